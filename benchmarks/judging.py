"""Running a public set, and scoring links against its reference."""

from collections.abc import Callable
from pathlib import Path

import polars as pl

import linker
from benchmarks.datasets import DataSet
from linker._util.runtime import Runtime
from linker.config.files import FileOptions
from linker.evaluation.catalogue import build_catalogue
from linker.evaluation.compare import Evaluation, compare
from linker.evaluation.links import read_links
from linker.read.batch import Reading
from linker.read.files import read_files

Judge = Callable[[pl.DataFrame], Evaluation]


def readings_of(paths: list[Path], runtime: Runtime) -> list[Reading]:
    return [read_files(path.name, str(path), FileOptions(), runtime)[0] for path in paths]


def judge_of(data: DataSet) -> Judge:
    """Pairs across sources and within the set's scope count."""
    reference, scope = read_links(data.reference), data.scope()
    catalogue = build_catalogue(readings_of(data.sources, Runtime()))
    judged = None if scope is None else pl.Series(scope)
    return lambda links: compare(links, reference, scope=judged, across=catalogue)


def links_of_triples(path: Path) -> pl.DataFrame:
    terms = pl.read_lines(path).to_series().str.split(" ")
    ends = {"left": terms.list.get(0), "right": terms.list.get(2)}
    return pl.DataFrame(ends).select(pl.all().str.strip_chars("<>"))


def warm_up(method: str | None = None) -> None:
    """Compiling and loading the kernels is a cost of the process, not of its first set."""
    linker.link(sorted(Path(__file__).parents[1].glob("fixtures/demo/[gh]*")), method=method)
