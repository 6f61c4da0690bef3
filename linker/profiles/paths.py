"""Walks through nearly nameless nodes, such as addresses and events, to what lies behind them."""

from typing import NamedTuple

import numpy as np

from linker._util.arrays import (
    Array,
    Flags,
    Ints,
    dense_codes,
    entries_of,
    offsets_by_row,
    order_of,
    pack,
    positions_in,
    rank_in_run,
    rows_of,
    run_lengths,
    run_starts,
)
from linker.graph.model import Graph
from linker.profiles.whole import Whole

LONGEST_WALK = 3
#: A nameless node with more neighbours than this is a thing of its own, not a part of another.
_MOST_NEIGHBOURS = 12
_MOST_VISITS = 24
#: A node with more edges than this is not described by what points at it.
FEW_EDGES = 4 * _MOST_NEIGHBOURS
#: The path of no steps.
HERE = 0


class Paths:
    """Numbers the paths met so far. A step is twice a predicate, plus one if it runs backwards."""

    def __init__(self) -> None:
        self.steps: list[tuple[int, ...]] = [()]
        self._numbers: dict[tuple[int, ...], int] = {(): HERE}

    def extend(self, path: Ints, step: Ints) -> Ints:
        width = int(step.max(initial=0)) + 1
        keys, codes = dense_codes(path.astype(np.int64) * width + step)
        numbers = []
        for key in keys.tolist():
            steps = (*self.steps[key // width], key % width)
            if steps not in self._numbers:
                self._numbers[steps] = len(self.steps)
                self.steps.append(steps)
            numbers.append(self._numbers[steps])
        return np.array(numbers, np.int32)[codes]


def spell_path(steps: tuple[int, ...], predicates: list[str]) -> str:
    return " ".join("^" * (step & 1) + predicates[step >> 1] for step in steps)


class Visits(NamedTuple):
    """Nodes reached from others, and by which path."""

    origin: Ints
    path: Ints
    node: Ints

    def where(self, chosen: Flags | Ints) -> "Visits":
        return Visits(*(column[chosen] for column in self))


def _joined(parts: list[Visits]) -> Visits:
    return Visits(*(np.concatenate(columns) for columns in zip(*parts, strict=True)))


class Terrain(NamedTuple):
    """Every edge in both directions, as CSR rows, and what a walk needs to know of each node."""

    offsets: Ints
    step: Ints
    end: Ints
    has_iri: Flags
    named: Flags
    #: Whether the node is a mere part of others, to be walked through.
    passable: Flags
    #: Its edges in all the data, up to 255.
    degree: Array  # uint8


def terrain_of(graph: Graph, named: Flags, whole: Whole | None = None) -> Terrain:
    facts = graph.entity_facts
    subject = rows_of(facts.offsets)
    start = np.concatenate([subject, facts.object])
    order = order_of(start)
    step = np.concatenate([2 * facts.predicate, 2 * facts.predicate + 1])[order]
    end = np.concatenate([facts.object, subject])[order]
    offsets = offsets_by_row(start, graph.node_count)
    degree = np.diff(offsets)
    has_iri = graph.iris.is_not_null().to_numpy()
    shared = np.bincount(graph.identity, minlength=graph.node_count)[graph.identity] > 1
    incoming = degree - np.diff(facts.offsets)
    if whole is not None:
        far = has_iri & ~whole.sampled
        degree[far], incoming[far], shared[far] = (
            column[far] for column in (whole.degree, whole.incoming, whole.shared)
        )
    passable = is_passable(has_iri, named, shared, degree, incoming)
    return Terrain(
        offsets, step, end, has_iri, named, passable, degree.clip(0, 255).astype(np.uint8)
    )


def is_passable(has_iri: Flags, named: Flags, shared: Flags, degree: Ints, incoming: Ints) -> Flags:
    part = ~named & ~shared & (degree <= _MOST_NEIGHBOURS) & (incoming <= 4)
    return part | (~has_iri & (degree <= _MOST_VISITS))


def walk(terrain: Terrain, origins: Ints, paths: Paths) -> tuple[Visits, Visits]:
    """The nodes whose text describes each origin, and those whose links are evidence for its own.

    Each is reached by its shortest path.
    """
    offsets, step, end, has_iri, named, passable, degree = terrain
    owner, edge = entries_of(offsets, origins)
    here = np.full(len(edge), HERE, np.int32)
    first = Visits(origins[owner], paths.extend(here, step[edge]), end[edge])
    apart = first.origin != first.node
    # What points at a named node says little about it, unless it is a nameless part.
    few = (offsets[origins + 1] - offsets[origins] <= FEW_EDGES)[owner]
    telling = (step[edge] & 1 == 0) | (few & (passable[first.node] | ~named[first.origin]))
    # A nameless leaf, such as a node that holds one value, would pass for its nameless owner.
    is_leaf = ~named[first.origin] & (degree[first.origin] == 1) & (step[edge] & 1 == 1)
    telling &= ~(is_leaf & passable[first.node])
    # A named node's parts are linked because it is, so their links must not support its own.
    own_part = named[first.origin] & passable[first.node]
    neighbours = [first.where(apart & has_iri[first.node] & ~own_part)]
    frontier = _capped(first.where(apart & telling))
    described_by = [frontier]
    for _ in range(LONGEST_WALK - 1):
        frontier = frontier.where(passable[frontier.node])
        seen = np.sort(np.concatenate([pack(part.origin, part.node) for part in described_by]))
        owner, edge = entries_of(offsets, frontier.node)
        origin, node = frontier.origin[owner], end[edge]
        fresh = (origin != node) & (positions_in(seen, pack(origin, node)) < 0)
        # Back along the same predicate lie siblings, which do not describe the origin.
        last_step = np.array([steps[-1] if steps else -1 for steps in paths.steps])
        fresh &= step[edge] != last_step[frontier.path[owner]] ^ 1
        path = paths.extend(frontier.path[owner[fresh]], step[edge[fresh]])
        frontier = _capped(Visits(origin[fresh], path, node[fresh]))
        described_by.append(frontier)
        neighbours.append(frontier.where(has_iri[frontier.node] & ~passable[frontier.node]))
    return _joined(described_by), _joined(neighbours)


def _capped(visits: Visits) -> Visits:
    """One visit for each origin and node, and the least crowded paths first."""
    visits = visits.where(order_of(visits.path))
    visits = visits.where(order_of(visits.origin))
    index = np.unique(pack(visits.origin, visits.node), return_index=True)[1]
    visits = visits.where(np.sort(index))
    crowd = run_lengths(run_starts(pack(visits.origin, visits.path)))
    visits = visits.where(order_of(crowd))
    visits = visits.where(order_of(visits.origin))
    return visits.where(rank_in_run(run_starts(visits.origin)) < _MOST_VISITS)
