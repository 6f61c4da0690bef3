"""Time and memory of whole `linker link` processes on generated data, against a plain parse.

python -m benchmarks.scale FOLDER [CASE ...] [--repeats N] [--plot FILE]

Data is generated into FOLDER unless it is there already, and the figures are kept there too, so
that cases can be run one at a time.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path
from statistics import median
from typing import NamedTuple

import polars as pl

from benchmarks.datasets import SHARED, DataSet
from benchmarks.generate import generate
from benchmarks.generate_graph import Stress
from benchmarks.reading import iterate
from benchmarks.tables import header, row

MILLION = 1_000_000


class Case(NamedTuple):
    data: str
    recipe: dict[str, object]
    threads: int = 2


def _stressed(name: str, **stress: int) -> Case:
    return Case(f"graph-1m-{name}", {"triples": MILLION, "stress": Stress(**stress)})


CASES = {
    "100k": Case("graph-100k", {"triples": 100_000}),
    "1m": Case("graph-1m", {"triples": MILLION}),
    "10m": Case("graph-10m", {"triples": 10 * MILLION}),
    "10m-one-thread": Case("graph-10m", {"triples": 10 * MILLION}, threads=1),
    "10m-100-sources": Case("graph-10m-100", {"triples": 10 * MILLION, "sources": 100}),
    "100m": Case("graph-100m", {"triples": 100 * MILLION}),
    "records": Case("records-1m", {"triples": MILLION, "kind": "records"}),
    "hub": _stressed("hub", hub=MILLION),
    "shared-value": _stressed("shared-value", shared_value=MILLION),
    "predicates": _stressed("predicates", predicates=10_000),
    "long-literal": _stressed("long-literal", long_literal=MILLION),
}
SIZES = ("100k", "1m", "10m", "100m")


def run_linker(sources: list[Path], out: Path, *flags: str, **environment: str) -> dict:
    command = [sys.executable, "-m", "linker", "link", "--quiet", *sources, "-o", out, *flags]
    start = time.perf_counter()
    process = subprocess.Popen(command, env=os.environ | environment)
    _, status, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - start
    if status:
        raise SystemExit(f"linker failed on {sources[0].parent}")
    stages = Counter()
    for stage, spent in json.loads((out / "run.json").read_text())["timings"].items():
        stages[stage.split()[0]] += spent
    return {
        "seconds": seconds,
        "cpu": usage.ru_utime + usage.ru_stime,
        "gigabytes": usage.ru_maxrss * 1024 / 1e9,
        "stages": stages,
    }


def pair_f1(groups: Path, reference: Path) -> float:
    """From the sizes of groups and of their overlaps, which spares listing all pairs."""
    found = pl.scan_csv(groups, separator="\t", infer_schema=False).select("group", "iri")
    true = pl.scan_lines(reference).select(iri=pl.col("line").str.split("\t"))
    true = true.with_row_index("truth").explode("iri")

    def pairs(members: pl.LazyFrame, *keys: str) -> int:
        size = pl.col("len").cast(pl.Int64)
        return members.group_by(keys).len().select((size * (size - 1) // 2).sum()).collect().item()

    right = pairs(found.join(true, on="iri"), "group", "truth")
    return 2 * right / (pairs(found, "group") + pairs(true, "truth"))


def measure(case: Case, folder: Path) -> dict:
    data = DataSet(folder / case.data)
    if not data.reference.exists():
        generate(data.folder, **case.recipe)
    baseline = iterate(data.sources)
    out = folder / "out"
    figures = run_linker(data.sources, out, "--threads", str(case.threads))
    figures |= {"triples": baseline.triples, "baseline": baseline.seconds}
    figures["f1"] = pair_f1(out / "groups.tsv", data.reference)
    shutil.rmtree(out)
    return figures


def middle_run(case: Case, folder: Path, repeats: int) -> dict:
    """Each run follows a baseline of its own, since a shared machine's speed drifts."""
    runs = [measure(case, folder) for _ in range(repeats)]
    runs.sort(key=lambda run: run["seconds"] / run["baseline"])
    print(case, [f"{run['seconds']:.1f} / {run['baseline']:.1f}" for run in runs], file=sys.stderr)
    return runs[repeats // 2]


def start_up(repeats: int) -> None:
    """A small run with no compiled kernels, as after installing, and then with them."""
    sources, first, later = DataSet(SHARED / "restaurants").sources, [], []
    for _ in range(repeats):
        with tempfile.TemporaryDirectory() as scratch:
            out, cache = Path(scratch, "out"), str(Path(scratch, "cache"))
            for seconds in (first, *[later] * 5):
                seconds.append(run_linker(sources, out, NUMBA_CACHE_DIR=cache)["seconds"])
    print(f"restaurants: first run {median(first):.1f} s, then {median(later):.2f} s\n")


def print_tables(results: dict[str, dict]) -> None:
    header("case", "triples", "baseline s", "seconds", "to baseline", "CPU s", "peak GB", "F1")
    for name in filter(results.get, CASES):
        run = results[name]
        times = (run["baseline"], run["seconds"], run["seconds"] / run["baseline"], run["cpu"])
        cells = (f"{figure:.1f}" for figure in times)
        row(name, f"{run['triples']:,}", *cells, f"{run['gigabytes']:.2f}", run["f1"])
    print()
    sizes = list(filter(results.get, SIZES))
    header("stage", *sizes)
    for stage in results[sizes[-1]]["stages"] if sizes else ():
        seconds = [f"{results[size]['stages'].get(stage, 0):.1f}" for size in sizes]
        if any(map(float, seconds)):
            row(stage, *seconds)


def plot(results: dict[str, dict], path: Path) -> None:
    from matplotlib.figure import Figure

    runs = [results[size] for size in SIZES if size in results]
    triples = [run["triples"] for run in runs]
    figure = Figure(figsize=(8, 3.2), layout="constrained")
    timing, memory = figure.subplots(1, 2)
    timing.loglog(triples, [run["seconds"] for run in runs], "o-", label="linker, two threads")
    timing.loglog(triples, [run["baseline"] for run in runs], "s--", label="only parsing, one")
    timing.legend(frameon=False)
    memory.loglog(triples, [run["gigabytes"] for run in runs], "o-")
    for axes, label in ((timing, "seconds"), (memory, "peak memory, GB")):
        axes.set(xlabel="triples", ylabel=label)
        axes.grid(alpha=0.3)
    figure.savefig(path, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("cases", nargs="*", help=f"start-up, {', '.join(CASES)}; all by default")
    parser.add_argument("--repeats", type=int, default=1, help="the median run is kept")
    parser.add_argument("--plot", type=Path)
    arguments = parser.parse_args()
    store = arguments.folder / "figures.json"
    results = json.loads(store.read_text()) if store.exists() else {}
    for name in arguments.cases or ["start-up", *CASES]:
        if name == "start-up":
            start_up(arguments.repeats)
        else:
            results[name] = middle_run(CASES[name], arguments.folder, arguments.repeats)
            store.write_text(json.dumps(results, indent=1))
    print_tables(results)
    if arguments.plot:
        plot(results, arguments.plot)


if __name__ == "__main__":
    main()
