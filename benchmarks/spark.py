"""The Spark engine against the local one.

python -m benchmarks.spark scale FOLDER ...     time, shuffle and memory on two workers, by size
python -m benchmarks.spark accuracy [SET ...] [--master URL]     F1 on the public sets
"""

import argparse
import json
import os
import resource
import subprocess
import sys
import tempfile
import threading
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from multiprocessing import get_context
from pathlib import Path

import polars as pl

import linker
from benchmarks.datasets import DataSet, data_sets
from benchmarks.judging import judge_of, links_of_triples
from benchmarks.shards import link_in_shards
from benchmarks.tables import header, row
from linker._util.runtime import available_cores

_MEGABYTE = 1 << 20
#: Assumed for the estimate: the cluster, and what one shard's message to another costs.
_CORES, _MESSAGE_SECONDS = 200, 0.0003
Figures = dict[str, float]


def new_session(master: str, scratch: Path, **settings: str):
    from pyspark.sql import SparkSession

    from linker.engines.spark.session import OWN_SETTINGS

    os.environ.update(SPARK_LOCAL_IP="127.0.0.1", PYSPARK_PYTHON=sys.executable)
    # Compiling less, and collecting on one thread, suits three JVMs that share two cores.
    os.environ.setdefault("JAVA_TOOL_OPTIONS", "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC")
    settings |= {
        "spark.driver.memory": "1g",
        # Over TCP, a packet dropped between a JVM and its worker can stall a task for 15 minutes.
        "spark.python.unix.domain.socket.enabled": "true",
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
        "spark.log.level": "FATAL",
        "spark.checkpoint.dir": str(scratch / "checkpoints"),
    }
    return SparkSession.builder.master(master).config(map=OWN_SETTINGS | settings).getOrCreate()


class Watch(threading.Thread):
    """Samples the CPU time and memory of this process and all below it. Linux only."""

    def __init__(self) -> None:
        super().__init__(daemon=True)
        self.ticks: dict[tuple[int, bool], int] = {}
        self.peak = 0

    def run(self) -> None:
        while True:
            stats = {}
            for folder in Path("/proc").glob("[0-9]*"):
                with suppress(OSError):  # it has ended
                    name, _, stat = (folder / "stat").read_text().rpartition(")")
                    stats[int(folder.name)] = name.endswith("(java"), stat.split()
            family, memory = [os.getpid()], 0
            for process in family:
                family += [child for child, (_, stat) in stats.items() if int(stat[1]) == process]
                is_java, stat = stats[process]
                self.ticks[process, is_java] = int(stat[11]) + int(stat[12])
                memory += int(stat[21]) * resource.getpagesize()
            self.peak = max(self.peak, memory)
            time.sleep(1)

    def cpu_seconds(self, *, java: bool) -> float:
        ticks = sum(ticks for (_, is_java), ticks in list(self.ticks.items()) if is_java == java)
        return ticks / os.sysconf("SC_CLK_TCK")


def peak_megabytes(process: int) -> int:
    status = Path(f"/proc/{process}/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) // 1024


def logged(folder: Path) -> Counter[str]:
    totals: Counter[str] = Counter()
    for path in folder.rglob("events_*"):
        for event in map(json.loads, path.read_text().splitlines()):
            totals["stages"] += event["Event"] == "SparkListenerStageCompleted"
            if metrics := event.get("Task Metrics"):
                totals["tasks"] += 1
                totals["shuffle"] += metrics["Shuffle Write Metrics"]["Shuffle Bytes Written"]
    return totals


def on_spark(data: DataSet, settings: dict[str, str]) -> Figures:
    from linker.spark import link

    with tempfile.TemporaryDirectory() as name:
        scratch, watch = Path(name), Watch()
        (scratch / "events").mkdir()
        settings = {
            "spark.eventLog.enabled": "true",
            "spark.eventLog.compress": "false",
            "spark.eventLog.dir": str(scratch / "events"),
            "spark.executor.memory": "768m",
        } | settings
        watch.start()
        start = time.perf_counter()
        with new_session("local-cluster[2,1,768]", scratch, **settings) as session:
            session.conf.set("spark.linker.driverRows", "0")  # the links only, as locally
            link(session, data.sources, duplicates=data.duplicates).write(scratch / "out")
            java = session._jvm.java.lang.ProcessHandle.current().pid()
            figures = {
                "seconds": time.perf_counter() - start,
                "CPU seconds": watch.cpu_seconds(java=True) + watch.cpu_seconds(java=False),
                "of those, in the JVMs": watch.cpu_seconds(java=True),
                "driver's peak, JVM (MB)": peak_megabytes(java),
                "driver's peak, Python (MB)": peak_megabytes(os.getpid()),
                "all processes' peak (MB)": watch.peak / _MEGABYTE,
            }
        totals = logged(scratch / "events")
        account = json.loads((scratch / "out" / "spark-run.json").read_text())
        print(data.name, "seconds:", account["timings"], file=sys.stderr)
        return {
            "triples": sum(source["triples"] for source in account["sources"]),
            **figures,
            "shuffle written (MB)": totals["shuffle"] / _MEGABYTE,
            **{key: account[key] for key in ("shards", "rounds")},
            **{key: totals[key] for key in ("stages", "tasks")},
            "F1": f1_of(data, sorted((scratch / "out" / "links").glob("part-*"))),
        }


def locally(data: DataSet) -> Figures:
    command = [sys.executable, "-m", "linker", "link", "-q", *data.sources]
    command += [flag for name in data.duplicates for flag in ("--duplicates", name)]
    with tempfile.NamedTemporaryFile() as links:
        start = time.perf_counter()
        subprocess.run(command, stdout=links, check=True)
        seconds, usage = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN)
        return {
            "local: seconds": seconds,
            "local: CPU seconds": usage.ru_utime + usage.ru_stime,
            "local: peak (MB)": usage.ru_maxrss / 1024,
            "local: F1": f1_of(data, [Path(links.name)]),
        }


def f1_of(data: DataSet, files: list[Path]) -> float:
    return judge_of(data)(pl.concat(map(links_of_triples, files))).scores.f1


def apart(work, *arguments) -> Figures:
    """In a process of its own, so that no run's peaks count for the next."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        figures = pool.submit(work, *arguments).result()
    print(figures, file=sys.stderr)
    return figures


def scale(sets: list[DataSet], settings: dict[str, str]) -> None:
    runs = [apart(locally, data) | apart(on_spark, data, settings) for data in sets]
    header("measured", *(data.name for data in sets))
    for label in sorted(runs[0], key=lambda label: label.startswith("local")):
        row(label, *(f"{run[label]:{'.4f' if 'F1' in label else ',.0f'}}" for run in runs))
    largest = max(runs, key=lambda run: run["triples"])
    print()
    estimate(largest)
    print()
    when_it_pays(largest)


def estimate(run: Figures) -> None:
    """From the largest run: all grows with the triples, and messages with their square."""
    columns = []
    for triples in (1e9, 1e10):
        times = triples / run["triples"]
        shards, data = run["shards"] * times, run["CPU seconds"] * times / 3600
        messages = shards**2 * run["stages"] * _MESSAGE_SECONDS / 3600
        columns.append(
            {
                "shards": shards,
                "CPU hours for the data": data,
                "CPU hours for messages": messages,
                f"hours on {_CORES:,} cores": (data + messages) / _CORES,
                "shuffle written (TB)": run["shuffle written (MB)"] * times / _MEGABYTE,
            }
        )
    header("estimate, not measured", "1 billion triples", "10 billion triples")
    for label in columns[0]:
        row(label, *(roughly(column[label]) for column in columns))


def when_it_pays(run: Figures) -> None:
    header("when Spark pays", f"by the run of {roughly(run['triples'] / 1e6)} million triples")
    cost = run["CPU seconds"]
    row(
        "its CPU time, as a multiple of the local engine's",
        roughly(cost / run["local: CPU seconds"]),
    )
    cores = roughly(cost / run["local: seconds"])
    row(f"estimate: cores that it needs to tie with {available_cores()} local ones", cores)


def roughly(figure: float) -> str:
    return f"{float(f'{figure:.2g}'):,g}"


def accuracy(sets: list[DataSet], master: str | None) -> None:
    """Without a master, the shards take turns in this process, which gives the same links."""
    from linker.spark import link

    with tempfile.TemporaryDirectory() as scratch:
        session = master and new_session(master, Path(scratch), **{"spark.linker.shards": "2"})
        header("set", "F1 local", "F1 in shards", "links that differ")
        for data in sets:
            local = linker.link(data.sources, duplicates=data.duplicates).links
            if session:
                found = link(session, data.sources, duplicates=data.duplicates)
                links = pl.DataFrame(found.links.toArrow())
            else:
                links = link_in_shards(data.sources, 2, data.duplicates)
            ends = pl.min_horizontal("left", "right"), pl.max_horizontal("left", "right").alias("b")
            differing = pl.concat(side.select(*ends) for side in (local, links))
            judge = judge_of(data)
            scores = (f"{judge(side).scores.f1:.4f}" for side in (local, links))
            row(data.name, *scores, f"{differing.is_unique().sum():,} of {len(local):,}")
        if session:
            session.stop()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    commands = parser.add_subparsers(dest="command", required=True)
    sized, public = commands.add_parser("scale"), commands.add_parser("accuracy")
    sized.add_argument("folders", type=Path, nargs="+", help="made by benchmarks.generate")
    sized.add_argument("--conf", action="append", default=[], metavar="NAME=VALUE")
    public.add_argument("sets", nargs="*")
    public.add_argument("--master")
    arguments = parser.parse_args()
    if arguments.command == "scale":
        settings = dict(setting.split("=", 1) for setting in arguments.conf)
        scale([DataSet(folder) for folder in arguments.folders], settings)
    else:
        accuracy(data_sets(arguments.sets), arguments.master)


if __name__ == "__main__":
    main()
