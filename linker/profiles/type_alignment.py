"""Classes that correspond, by the tokens of their instances (Kejriwal and Miranker, 2016)."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import polars as pl

from linker._util.arrays import (
    Flags,
    Floats,
    Ints,
    dense_codes,
    distinct,
    entries_of,
    offsets_by_row,
    order_of,
    pack,
    rank_in_run,
    rows_of,
    run_starts,
    unpack,
)
from linker._util.kernel import inlined, kernel
from linker._util.runtime import Runtime
from linker.config.type_alignment import TypeOptions
from linker.graph.model import Graph
from linker.profiles.own_values import OwnValues, own_values
from linker.profiles.values.iri_names import local_names
from linker.profiles.values.spelling import spell, transliterate

#: Classes that say nothing of their instances, and would let every pair through a block.
_UNIVERSAL = (
    "http://www.w3.org/2002/07/owl#Thing",
    "http://www.w3.org/2002/07/owl#NamedIndividual",
    "http://www.w3.org/2000/01/rdf-schema#Resource",
)
MOST_TOKENS = 30_000
_LEAST_COUNT = 5
#: The size of the dense table of scores, and of the token lists, that a thread holds at once.
_CELLS, _INSTANCES = 1 << 22, 50_000


@dataclass(frozen=True)
class TypeAlignment:
    """A type is a class as one source uses it. Types are sorted by source, then IRI."""

    source: Ints
    iris: pl.Series
    instances: Ints
    #: The size of each type's profile.
    tokens: Ints
    #: For each of the graph's type facts, its type.
    type_of_fact: Ints
    #: The aligned types, sorted, with left < right.
    left: Ints
    right: Ints
    score: Floats


class _Table(NamedTuple):
    """Token weights as CSR rows: by type, or by token."""

    offsets: Ints
    column: Ints
    weight: Floats


class TypeBlock(NamedTuple):
    """Which pairs of nodes have aligned types. Call it with two arrays of nodes."""

    #: Each node's types, as CSR rows; none for a node that passes with any other.
    offsets: Ints
    types: Ints
    #: Sorted, packed pairs of types, in both orders. Each type is aligned with itself.
    aligned: Ints

    def __call__(self, left: Ints, right: Ints) -> Flags:
        passed = np.empty(len(left), np.bool_)
        _pass_all(self, left.astype(np.int32), right.astype(np.int32), passed)
        return passed


def align_types(
    graph: Graph, options: TypeOptions, runtime: Runtime, own: OwnValues | None = None
) -> TypeAlignment:
    """The pairs that reach the threshold and are among either type's best in the other source."""
    facts = graph.type_facts
    types, type_of_fact = dense_codes(pack(graph.source[rows_of(facts.offsets)], facts.object))
    source, classes = unpack(types)
    instances = np.bincount(type_of_fact, minlength=len(types))
    keys, counts = count_tokens(graph, own or own_values(graph, {}, runtime), type_of_fact, runtime)
    found = align_profiles(
        source, graph.classes.gather(classes), instances, keys, counts, options, runtime
    )
    return replace(found, type_of_fact=type_of_fact)


def align_profiles(
    source: Ints,
    iris: pl.Series,
    instances: Ints,
    keys: Ints,
    counts: Floats,
    options: TypeOptions,
    runtime: Runtime,
) -> TypeAlignment:
    """`align_types` from what `count_tokens` gives. It knows no facts."""
    count = len(source)
    least = np.full(count, options.min_count or _LEAST_COUNT)
    if options.min_count is None:
        least = np.minimum(least, np.ceil(instances / 100))
    least = np.where(iris.is_in(_UNIVERSAL).to_numpy(), np.inf, least)
    by_type, by_token = _profiles(keys, counts, least, options.measure)

    def best(start: int, stop: int) -> tuple[Ints, Floats]:
        score = _scores(by_type, by_token, options.measure, start, stop)
        score[source[start:stop, None] == source] = 0
        row, column = np.nonzero((score >= options.threshold) & (score > 0))
        order = np.lexsort((-score[row, column], source[column], row))
        row, column = row[order], column[order]
        kept = rank_in_run(run_starts(pack(row, source[column]))) < (options.top or count)
        row, column = row[kept], column[kept]
        ends = np.minimum(row + start, column), np.maximum(row + start, column)
        return pack(*ends), score[row, column]

    blocks = runtime.blocks(best, count, _CELLS // max(count, 1) + 1)
    pairs, score = map(np.concatenate, zip(*blocks, strict=True))
    pairs, first = np.unique(pairs, return_index=True)
    tokens = np.diff(by_type.offsets)
    return TypeAlignment(
        source, iris, instances, tokens, np.zeros(0, np.int32), *unpack(pairs), score[first]
    )


def type_block(graph: Graph, runtime: Runtime, own: OwnValues | None = None) -> TypeBlock:
    return block_of(graph, align_types(graph, TypeOptions(), runtime, own))


def block_of(graph: Graph, alignment: TypeAlignment) -> TypeBlock:
    """One class in two sources is aligned with itself. A node without a profiled type passes."""
    types = pl.DataFrame({"iri": alignment.iris}).with_row_index("type")
    twins = types.join(types, on="iri")
    left = np.concatenate([alignment.left, twins["type"].to_numpy()])
    right = np.concatenate([alignment.right, twins["type_right"].to_numpy()])
    known = alignment.tokens[alignment.type_of_fact] > 0
    return TypeBlock(
        offsets_by_row(rows_of(graph.type_facts.offsets)[known], graph.node_count),
        alignment.type_of_fact[known],
        distinct(np.concatenate([pack(left, right), pack(right, left)])),
    )


def open_block(node_count: int) -> TypeBlock:
    """The block that every pair passes."""
    return TypeBlock(
        np.zeros(node_count + 1, np.int64), np.zeros(0, np.int32), np.zeros(0, np.int64)
    )


def count_tokens(
    graph: Graph, own: OwnValues, type_of_fact: Ints, runtime: Runtime
) -> tuple[Ints, Floats]:
    """Sorted, packed types and tokens, and how many of the type's instances hold the token.

    An instance's tokens are the words of its values and of its predicates' names.
    """
    names = spell(transliterate(local_names(graph.predicates).fill_null("")))
    own_offsets = offsets_by_row(own.node, graph.node_count)
    described = (
        (own_offsets, own.value, own.values),
        (graph.literal_facts.offsets, graph.literal_facts.predicate, names),
        (graph.entity_facts.offsets, graph.entity_facts.predicate, names),
    )
    instance = rows_of(graph.type_facts.offsets)

    def count(start: int, stop: int) -> tuple[Ints, Ints]:
        held = []
        for offsets, texts, spelling in described:
            owner, fact = entries_of(offsets, instance[start:stop])
            text, word = entries_of(spelling.word_offsets, texts[fact])
            # Among a class's many words, one that shares 31 bits with another changes nothing.
            held.append(pack(owner[text], spelling.word_hash[word] >> 32))
        owner, token = unpack(distinct(np.concatenate(held)))
        return np.unique(pack(type_of_fact[start:stop][owner], token), return_counts=True)

    blocks = runtime.blocks(count, len(instance), _INSTANCES)
    keys, counts = map(np.concatenate, zip(*blocks, strict=True))
    keys, codes = dense_codes(keys)
    return keys, np.bincount(codes, counts, len(keys)).astype(np.float64)


def _profiles(keys: Ints, counts: Floats, least: Floats, measure: str) -> tuple[_Table, _Table]:
    owner, token = unpack(keys)
    order = np.lexsort((-counts, owner))
    order = order[rank_in_run(run_starts(owner)) < MOST_TOKENS]
    order = np.sort(order[counts[order] >= least[owner[order]]])
    owner, weight = owner[order], counts[order]
    tokens, token = dense_codes(token[order])
    if measure == "jaccard":
        weight = np.ones(len(weight))
    elif measure == "generalised-jaccard":
        weight = weight / np.bincount(owner, weight)[owner]
    else:
        weight = weight / np.sqrt(np.bincount(owner, weight**2))[owner]
    order = order_of(token)
    return (
        _Table(offsets_by_row(owner, len(least)), token, weight),
        _Table(offsets_by_row(token, len(tokens)), owner[order], weight[order]),
    )


def _scores(by_type: _Table, by_token: _Table, measure: str, start: int, stop: int) -> Floats:
    """The types from `start` to `stop` against all types."""
    sizes = np.diff(by_type.offsets)
    shared = np.zeros((stop - start, len(sizes)))
    _add_shared(by_type, by_token, measure == "log-tf", start, shared)
    if measure == "jaccard":
        shared /= np.maximum(sizes[start:stop, None] + sizes - shared, 1)
    elif measure == "generalised-jaccard":
        shared /= 2 - shared  # each profile adds up to 1, and max = sum - min
    else:
        shared = np.log2(1 + shared)
    return shared.round(9)


@kernel
def _add_shared(by_type: _Table, by_token: _Table, multiply: bool, start: int, out: Floats) -> None:
    for row in range(len(out)):
        for entry in range(by_type.offsets[start + row], by_type.offsets[start + row + 1]):
            token, own = by_type.column[entry], by_type.weight[entry]
            for at in range(by_token.offsets[token], by_token.offsets[token + 1]):
                other = by_token.weight[at]
                out[row, by_token.column[at]] += own * other if multiply else min(own, other)


@inlined
def passes(block: TypeBlock, left: int, right: int) -> bool:
    offsets = block.offsets
    for one in range(offsets[left], offsets[left + 1]):
        for other in range(offsets[right], offsets[right + 1]):
            key = np.int64(block.types[one]) << 32 | block.types[other]
            at = np.searchsorted(block.aligned, key)
            if at < len(block.aligned) and block.aligned[at] == key:
                return True
    return offsets[left] == offsets[left + 1] or offsets[right] == offsets[right + 1]


@kernel
def _pass_all(block: TypeBlock, left: Ints, right: Ints, out: Flags) -> None:
    for at in range(len(left)):
        out[at] = passes(block, left[at], right[at])
