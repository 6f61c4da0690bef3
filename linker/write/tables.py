"""The tables in a result folder's data/."""

from collections.abc import Callable, Iterator
from functools import partial
from io import BytesIO
from typing import IO

import numpy as np
import polars as pl

from linker.arrays import Ints
from linker.linkage.model import Linkage
from linker.linkage.trace import NEAR_MISS, Trace, least

Writer = Callable[[IO[bytes]], None]

PAIRS_IN_A_FILE, COMPARED_IN_A_FILE = 500_000, 20_000
#: Single comparisons are kept for two pairs an entity, within these bounds.
FEWEST_COMPARED, MOST_COMPARED = 2_000, 60_000
MOST_DESCRIBED = 60_000
PART_COLUMN = "part:"


def stored_files(result: Linkage) -> Iterator[tuple[str, Writer]]:
    """Each table is made only when its turn comes, so that few are in memory at once."""
    for name, table in _tables(result):
        yield f"data/{name}.parquet", partial(_write, table)


def _tables(result: Linkage) -> Iterator[tuple[str, pl.DataFrame]]:
    trace = result.trace
    yield "groups", result.groups
    yield "links", result.pairs
    yield "correspondences", result.correspondences
    yield "decisions", result.decisions
    if result.changes is not None:
        yield "changes", result.changes.triples
    if result.lineage is not None:
        yield "earlier", result.lineage.earlier
    yield "nodes", trace.nodes
    yield "stated", trace.stated
    score = np.zeros(len(trace.left), np.float32)
    for number, start in enumerate(range(0, max(len(score), 1), PAIRS_IN_A_FILE)):
        rows = np.arange(start, min(start + PAIRS_IN_A_FILE, len(score)))
        parts = trace.parts(rows)
        score[rows] = parts.sum(axis=1)
        columns = {name: getattr(trace, name)[rows] for name in ("left", "right", "probability")}
        columns |= {PART_COLUMN + name: parts[:, at] for at, name in enumerate(trace.part_names)}
        yield f"pairs/{number:04}", pl.DataFrame(columns)

    # Links and near misses by their distance from the threshold, then the rest by their score.
    linked = trace.group[trace.left] == trace.group[trace.right]
    distance = np.abs(trace.probability - np.float32(result.facts.threshold))
    rank = np.where(linked | (trace.probability >= NEAR_MISS), distance, 1e6 - score)
    wanted = least(rank, min(max(2 * sum(result.facts.linkable), FEWEST_COMPARED), MOST_COMPARED))
    yield "statements", trace.statements(_described(trace, wanted))
    if trace.comparisons is not None:
        for number, start in enumerate(range(0, len(wanted), COMPARED_IN_A_FILE)):
            rows = wanted[start : start + COMPARED_IN_A_FILE]
            yield f"comparisons/{number:04}", trace.comparisons(rows)


def _described(trace: Trace, doubtful: Ints) -> Ints:
    """The entities whose statements are kept: first the ends of the doubtful pairs."""
    rank = np.full(len(trace.entity), len(doubtful), np.float32)
    for end in (trace.left, trace.right):
        np.minimum.at(rank, trace.entity[end[doubtful]], np.arange(len(doubtful), dtype=np.float32))
    nodes = np.flatnonzero(trace.nodes["linkable"].to_numpy())
    return np.sort(nodes[least(rank[trace.entity[nodes]], MOST_DESCRIBED)])


def _write(table: pl.DataFrame, stream: IO[bytes]) -> None:
    # Python does the writing, so that a full disk is an OSError. One chunk gives the same bytes
    # however the table came about.
    buffer = BytesIO()
    table.rechunk().write_parquet(
        buffer, compression="zstd", compression_level=1, statistics=False, row_group_size=125_000
    )
    stream.write(buffer.getbuffer())
