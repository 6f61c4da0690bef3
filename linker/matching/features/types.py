"""Evidence from classes: what the schemas state, and which kinds the links have joined."""

from typing import NamedTuple

import numpy as np

from linker._util.arrays import (
    Floats,
    Ints,
    dense_codes,
    distinct,
    entries_of,
    pack,
    positions_in,
    rows_of,
    scramble,
    tally,
    unpack,
)
from linker.matching.model.curves import AGAINST, FOR, Measure, conflict
from linker.profiles.axioms import class_axioms
from linker.profiles.records import Records
from linker.profiles.values.iri_names import local_names

STATED_MEASURES = (
    # No other evidence outweighs a stated disjointness.
    Measure("disjoint_classes", "stated types", AGAINST, fixed=-60.0),
    # The share of the two whose class the other's source has too, but did not give the other.
    conflict("classes_told_apart", "stated types"),
    # The same where no name speaks for the pair: a thing shares much with its parts.
    conflict("told_apart_and_unlike", "stated types"),
    # Nameless entities that use the same predicates, which stand in for a class.
    Measure("same_predicates", "stated types", FOR),
)
LEARNT_MEASURES = (Measure("classes_seldom_linked", "types", AGAINST, 8.0),)
_PRIOR_LINKS = 5.0
_BLOCK = 20_000


class StatedTypes:
    """What the sources say of two entities' classes."""

    def __init__(self, records: Records) -> None:
        self._graph, self._main = records.graph, records.main_class
        self._axioms = class_axioms(self._graph)
        facts = self._graph.type_facts
        node = rows_of(facts.offsets)
        names = local_names(self._graph.classes).str.to_lowercase()
        # A code before the name, as in E21_Person, is no part of it.
        names = names.str.replace_all(r"^[a-z]\d+ |\W", "")
        self._name = np.append(names.fill_null("").rank("dense").to_numpy().astype(np.int32), 0)
        source, used = unpack(records.classes_in_use)
        self._in_use = distinct(pack(source, self._name[used]))
        self._shape = records.shape
        # Entities of one source with the same classes need to be judged only once.
        classes = np.bincount(node, scramble(facts.object + 1), records.node_count).astype(np.int64)
        self._profile = dense_codes(classes * len(records.duplicates) + self._graph.source)[1]
        self._example = np.zeros(int(self._profile.max(initial=0)) + 1, np.int32)
        self._example[self._profile] = np.arange(records.node_count)

    def compare(self, left: Ints, right: Ints, name_similarity: Floats) -> Floats:
        width = np.int64(len(self._example))
        pairs, code = dense_codes(self._profile[left] * width + self._profile[right])
        one, other = self._example[pairs // width], self._example[pairs % width]
        blocks = range(0, len(pairs) + 1, _BLOCK)
        found = [self._judge(one[at : at + _BLOCK], other[at : at + _BLOCK]) for at in blocks]
        a, b = self._shape[left], self._shape[right]
        alike = np.bitwise_count(a & b) / np.bitwise_count(a | b).clip(1)
        disjoint, apart = np.concatenate(found, axis=1)[:, code]
        unlike = apart * (1 - 2 * name_similarity).clip(0)
        return np.stack([disjoint, apart, unlike, alike], axis=1, dtype=np.float32)

    def _judge(self, left: Ints, right: Ints) -> Floats:
        facts, source = self._graph.type_facts, self._graph.source
        pair, first = entries_of(facts.offsets, left)
        owner, second = entries_of(facts.offsets, right[pair])
        one, other = facts.object[first[owner]], facts.object[second]
        related, disjoint = (positions_in(stated, pack(one, other)) >= 0 for stated in self._axioms)
        related |= self._name[one] == self._name[other]
        related, disjoint = (
            np.bincount(pair[owner], hits, len(left)) > 0 for hits in (related, disjoint)
        )
        apart = ~related & (self._main[left] >= 0) & (self._main[right] >= 0)
        told = np.zeros(len(left), np.float32)
        for own, far in ((left, right), (right, left)):
            available = positions_in(self._in_use, pack(source[far], self._name[self._main[own]]))
            told += (apart & (available >= 0)) / 2
        return np.stack([disjoint, told], dtype=np.float32)


class KindCounts(NamedTuple):
    #: For each kind, its dialect and its linkable nodes.
    dialect: Ints
    population: Ints
    #: Sorted, packed pairs of kinds, in both orders, and the links between them.
    pairs: Ints
    links: Ints


def count_kinds(records: Records, left: Ints, right: Ints) -> KindCounts:
    kind = records.kind
    own, far = kind[np.concatenate([left, right])], kind[np.concatenate([right, left])]
    pairs, code = dense_codes(pack(own, far))
    return KindCounts(records.kinds.dialect, records.kinds.population, pairs, np.bincount(code))


class LearntKinds:
    """The logarithm of how much rarer than by chance links between two kinds are."""

    def __init__(self, records: Records, counts: KindCounts) -> None:
        self._width = records.dialect_count
        self._dialect, population = counts.dialect, counts.population + 1e-9
        self._share = population / np.bincount(self._dialect, population)[self._dialect]
        self._pairs, self._links = counts.pairs, np.append(counts.links, 0)
        rows = self._row(*unpack(counts.pairs))
        self._totals = tally(rows, counts.links, len(self._dialect) * self._width)

    def compare(self, one: Ints, other: Ints) -> Floats:
        """For the kinds of the two ends of each pair."""
        links = self._links[positions_in(self._pairs, pack(one, other))]
        lifts = [
            (links / self._share[far] + _PRIOR_LINKS)
            / (self._totals[self._row(own, far)] + _PRIOR_LINKS)
            for own, far in ((one, other), (other, one))
        ]
        return -np.log(np.minimum(np.maximum(*lifts), 1))[:, None]

    def _row(self, own: Ints, far: Ints) -> Ints:
        return own * self._width + self._dialect[far]
