"""F1, time, memory and configuration of the linker, Splink and pyJedAI, each a whole process.

python -m benchmarks.peers PYTHON FOLDER ... prints the table in docs/performance.md.

PYTHON is an interpreter that has the dependency group `peers`. A folder holds a set of records.
The peers get a table for each source, with the columns aligned, which the linker has to work out.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

import polars as pl

from benchmarks.datasets import DataSet
from benchmarks.generate_records import COLUMNS
from benchmarks.judging import judge_of, links_of_triples, warm_up
from benchmarks.tables import header, row
from training.tasks import read_task

PEERS = {"Splink": "with_splink.py", "pyJedAI": "with_pyjedai.py"}
_ALIGNED = {name: column for column, names in COLUMNS.items() for name in names}


def write_tables(data: DataSet, folder: Path) -> list[Path]:
    column = pl.col("predicate").str.extract(r"(\w+)$").replace(_ALIGNED)
    tables = {
        folder / f"{name}.csv": triples.filter("is_literal")
        .select(unique_id="subject", column=column, value="object")
        .pivot("column", index="unique_id", values="value", aggregate_function="first")
        for name, triples in read_task(data.folder, "").sources.items()
    }
    columns = pl.concat(tables.values(), how="diagonal").clear()
    for path, table in tables.items():
        pl.concat([columns, table], how="diagonal").write_csv(path)
    return list(tables)


def timed(command: list[object], out: Path, limit: float) -> tuple[float, float] | None:
    """Seconds and peak gigabytes, or None if the process was ended at the limit."""
    start = time.perf_counter()
    with out.open("wb") as stream, tempfile.TemporaryFile() as messages:
        process = subprocess.Popen(command, stdout=stream, stderr=messages, cwd=out.parent)
        timer = threading.Timer(limit, process.kill)
        timer.start()
        _, status, usage = os.wait4(process.pid, 0)
        timer.cancel()
        seconds = time.perf_counter() - start
        if status and seconds < limit:
            messages.seek(0)
            raise SystemExit(f"{command[1]} failed:\n{messages.read().decode()[-2000:]}")
    return None if status else (seconds, usage.ru_maxrss * 1024 / 1e9)


def links_of_groups(path: Path) -> pl.DataFrame:
    members = pl.read_csv(path, infer_schema=False).select("cluster_id", left="unique_id")
    pairs = members.join(members.rename({"left": "right"}), on="cluster_id")
    return pairs.filter(pl.col("left") < pl.col("right")).drop("cluster_id")


def lines_of(script: Path) -> int:
    """Of code, after the imports."""
    lines = [line.strip() for line in script.read_text().split('"""')[-1].splitlines()]
    return sum(bool(line) and not line.startswith(("#", "import ", "from ")) for line in lines)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("python", type=Path)
    parser.add_argument("folders", type=Path, nargs="+")
    parser.add_argument("--limit", type=float, default=600, help="seconds for one run")
    arguments = parser.parse_args()
    warm_up()
    header("set", "tool", "F1", "seconds", "peak GB", "lines of configuration")
    for data in (DataSet(folder.resolve()) for folder in arguments.folders):
        with tempfile.TemporaryDirectory() as name:
            out, groups, judge = Path(name, "out"), Path(name, "groups"), judge_of(data)
            tables = write_tables(data, Path(name))
            runs = {"linker": ([sys.executable, "-m", "linker", "link", "-q", *data.sources], 0)}
            for tool, file_name in PEERS.items():
                script = Path(__file__).with_name(file_name)
                command = [arguments.python.absolute(), script, groups, *tables]
                runs[tool] = command, lines_of(script)
            for tool, (command, lines) in runs.items():
                if cost := timed(command, out, arguments.limit):
                    links = links_of_groups(groups) if tool in PEERS else links_of_triples(out)
                    cells = judge(links).scores.f1, f"{cost[0]:.1f}", f"{cost[1]:.2f}"
                else:
                    cells = None, f"over {arguments.limit:.0f}", None
                row(data.name, tool, *cells, lines)


if __name__ == "__main__":
    main()
