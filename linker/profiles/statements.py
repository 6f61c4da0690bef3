"""Gathers each entity's values, its own and those along short paths, and its neighbours."""

from typing import NamedTuple

import numpy as np

from linker._util.arrays import (
    Array,
    Flags,
    Floats,
    Ints,
    dense_codes,
    distinct,
    entries_of,
    offsets_by_row,
    offsets_of,
    order_of,
    rank_in_run,
    run_lengths,
    run_starts,
)
from linker._util.runtime import Runtime
from linker.profiles.own_values import OwnValues
from linker.profiles.paths import HERE, Paths, Terrain, spell_path, walk

#: Where a value stands: it is the entity's name, another value of its own, a value of a
#: nameless part of it, or the name of a neighbour.
NAME, OWN, PART, NEIGHBOUR = range(4)
_ZONE_WEIGHT = np.array([1.0, 0.6, 0.6, 0.5], np.float32)
MOST_IN_FIELD = 16
_MOST_STATEMENTS = 64
#: A neighbour with a name in each of a hundred languages must not multiply its cost.
_MOST_NEIGHBOUR_NAMES = 3
_BLOCK = 16_384


class Statements(NamedTuple):
    """A CSR row for each node, sorted by zone and field."""

    offsets: Ints
    field: Ints
    value: Ints
    zone: Array  # uint8
    #: How much the value counts in its entity's text; 0 for a row number.
    weight: Floats
    #: 1 over the square root of the number of values in its field.
    share: Floats
    #: A mask of the languages under which the value is stated, or 0.
    language: Array  # uint32


class Edges(NamedTuple):
    """A CSR row for each node, sorted by relation."""

    offsets: Ints
    relation: Ints
    neighbour: Ints
    #: How many edges the neighbour has, up to 255: a shared hub says less than a shared leaf.
    degree: Array  # uint8


class Routes(NamedTuple):
    """What the numbers of fields, or of relations, stand for."""

    dialect: Ints
    path: Ints


class Descriptions(NamedTuple):
    statements: Statements
    fields: Routes
    edges: Edges
    relations: Routes
    #: Each path, written as in `CORRESPONDENCE_SCHEMA`.
    path_names: list[str]


def describe(
    terrain: Terrain, own: OwnValues, dialect: Ints, runtime: Runtime, among: Flags | None = None
) -> Descriptions:
    """Works through the nodes, or those `among` them, in blocks that number their own paths."""
    count = len(dialect)
    wanted = terrain.has_iri if among is None else terrain.has_iri & among
    # For each zone, the facts that a visited node gives, as CSR rows.
    offered = {}
    for zone, facts in ((PART, np.arange(len(own.node))), (NEIGHBOUR, np.flatnonzero(own.is_name))):
        facts = facts[terrain.passable[own.node[facts]] == (zone == PART)]
        most = MOST_IN_FIELD if zone == PART else _MOST_NEIGHBOUR_NAMES
        if (rank := own.language_rank(own.language[facts])).any():
            facts = facts[order_of(rank)]
            facts = facts[order_of(own.node[facts])]
        facts = facts[rank_in_run(run_starts(own.node[facts])) < most]
        offered[zone] = offsets_by_row(own.node[facts], count), facts
    own_offsets = offsets_by_row(own.node, count)

    def block(start: int, stop: int) -> tuple[Paths, list[Array], list[Array]]:
        paths = Paths()
        origins = (start + np.flatnonzero(wanted[start:stop])).astype(np.int32)
        described_by, neighbours = walk(terrain, origins, paths)
        owner, fact = entries_of(own_offsets, origins)
        zone = np.where(own.is_name[fact], NAME, OWN)
        found = [(origins[owner], np.full(len(fact), HERE, np.int32), fact, zone)]
        for far_zone, (offsets, facts) in offered.items():
            owner, at = entries_of(offsets, described_by.node)
            zone = np.full(len(owner), far_zone)
            found.append((described_by.origin[owner], described_by.path[owner], facts[at], zone))
        node, path, fact, zone = map(np.concatenate, zip(*found, strict=True))
        path = paths.extend(path, 2 * own.predicate[fact])
        statements = _statements(own, node - start, path, fact, zone, stop - start)
        order = order_of(neighbours.path)
        order = order[order_of(neighbours.origin[order])]
        sizes = np.bincount(neighbours.origin - start, minlength=stop - start)
        far = neighbours.node[order]
        return paths, statements, [sizes, neighbours.path[order], far, terrain.degree[far]]

    paths, statements, edges = zip(*runtime.blocks(block, count, _BLOCK), strict=True)
    steps = sorted({steps for own_paths in paths for steps in own_paths.steps})
    number = {path: index for index, path in enumerate(steps)}
    numbers = [np.array([number[path] for path in own_paths.steps]) for own_paths in paths]
    fields, statement_columns = _join_blocks(statements, numbers, dialect)
    relations, edge_columns = _join_blocks(edges, numbers, dialect)
    names = [spell_path(path, own.predicates) for path in steps]
    return Descriptions(
        Statements(*statement_columns), fields, Edges(*edge_columns), relations, names
    )


def _statements(
    own: OwnValues, node: Ints, path: Ints, fact: Ints, zone: Ints, count: int
) -> list[Array]:
    """The columns of `Statements`, with sizes for offsets and paths for fields."""
    # Sorting by the value's hash makes two entities that are cut short keep the same values.
    key = own.values.key[own.value[fact]]
    place = (node.astype(np.int64) * 4 + zone) * (path.max(initial=0) + 1) + path
    order = order_of(key >> 32)
    order = order[order_of(dense_codes(place)[1][order])]
    new_field = run_starts(place[order])
    fresh = new_field | run_starts(key[order])
    language = np.zeros(len(fact), np.uint32)
    if len(order) and own.language[fact].any():
        # A value under several tags is one statement, and the preferred languages come first.
        starts = np.flatnonzero(fresh)
        language[order[starts]] = np.bitwise_or.reduceat(own.language[fact[order]], starts)
    order, new_field = order[fresh], new_field[fresh]
    if language.any():
        rank = own.language_rank(language[order])
        order = order[order_of(np.cumsum(new_field, dtype=np.int32) * 33 + rank)]
    kept = rank_in_run(new_field) < MOST_IN_FIELD
    order, new_field = order[kept], new_field[kept]
    kept = rank_in_run(run_starts(node[order])) < _MOST_STATEMENTS
    order, new_field = order[kept], new_field[kept]

    value, zones = own.value[fact[order]], zone[order].astype(np.uint8)
    share = run_lengths(new_field).astype(np.float32) ** -0.5
    words = own.values.word_offsets[value + 1] - own.values.word_offsets[value]
    weight = _ZONE_WEIGHT[zones] * np.sqrt(share) * np.maximum(words / 8, 1) ** -0.5
    weight[own.is_serial[fact[order]]] = 0
    sizes = np.bincount(node[order], minlength=count)
    return [sizes, path[order], value, zones, weight.astype(np.float32), share, language[order]]


def _join_blocks(
    blocks: tuple[list[Array], ...], numbers: list[Ints], dialect: Ints
) -> tuple[Routes, list[Array]]:
    """Joins columns that open with row sizes and paths; paths become routes. Empties the blocks."""
    width, used = int(dialect.max(initial=0)) + 1, []
    for index, (block, number) in enumerate(zip(blocks, numbers, strict=True)):
        dialects = np.repeat(dialect[index * _BLOCK : (index + 1) * _BLOCK], block[0])
        block[1] = (number[block[1]] * width + dialects).astype(np.int32)
        used.append(distinct(block[1]))
    keys = distinct(np.concatenate(used))
    code = np.zeros(keys.max(initial=0) + 1, np.int32)
    code[keys] = np.arange(len(keys))
    columns = [np.concatenate([block.pop(0) for block in blocks]) for _ in range(len(blocks[0]))]
    return Routes(keys % width, keys // width), [
        offsets_of(columns[0]),
        code[columns[1]],
        *columns[2:],
    ]
