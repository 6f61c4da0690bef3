"""Every feature of a pair. A new one is a function here, and a line in one of the two lists."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from linker._util.arrays import Flags, Floats, Ints
from linker.matching.features import (
    connections,
    facts,
    meaning,
    names,
    neighbours,
    sounds,
    text,
    types,
    values,
)
from linker.matching.features.scorer import Scorer
from linker.matching.features.terms import Terms
from linker.matching.features.trust import trust_in
from linker.matching.model.curves import AGAINST, FOR, Measure


class Block:
    """Some pairs, with the comparisons that several features or their explanations share."""

    def __init__(self, scorer: Scorer, left: Ints, right: Ints) -> None:
        self.scorer, self.records, self.ends = scorer, scorer.records, (left, right)
        self.size = len(left)

    @cached_property
    def in_other_scripts(self) -> Flags:
        """Such a pair's texts may agree, but their differences say nothing."""
        return sounds.in_other_scripts(self.records.sounds, *self.ends)

    @cached_property
    def are_terms(self) -> Flags:
        return self.records.are_terms(self.ends[0]) & self.records.are_terms(self.ends[1])

    @cached_property
    def by_names(self) -> Floats:
        found = names.compare_names(self.records, self.scorer.names, *self.ends)
        found[self.in_other_scripts] *= [measure.direction != AGAINST for measure in names.MEASURES]
        return found

    @cached_property
    def by_text(self) -> tuple[Floats, Floats]:
        return text.compare_text(self.records, self.scorer.grams, self.scorer.useful, *self.ends)

    def by_values(self, model: values.ValueModel) -> tuple[values.Comparisons, Terms]:
        rows = values.compare_values(self.records, model.alignment, *self.ends)
        keys, found = self.scorer.field_keys, self.by_text[1]
        return rows, values.value_terms(
            self.records, model, keys, rows, found, self.in_other_scripts, self.ends
        )

    def by_neighbours(self) -> tuple[neighbours.Meetings, Ints, Terms]:
        scorer = self.scorer
        rows = neighbours.meet(self.records, scorer.around, *self.ends)
        learnt = scorer.around, scorer.anchors, scorer.relations, scorer.relation_keys
        return rows, *neighbours.neighbour_terms(self.records, *learnt, rows, *self.ends)


class Feature(NamedTuple):
    measures: tuple[Measure, ...]
    #: Gives a row for each pair and a column for each measure, or None where it does not apply.
    compare: Callable[[Block], Floats | None]
    #: Whether a large run spares it the pairs that the other features have found hopeless.
    is_costly: bool = False


#: A concept, class or property has little to it but its name, and seldom a namesake. These are a
#: part of their own so that the trees can tell such pairs from pairs of things.
_TERM_NAMES = (Measure("both_terms", "terms", AGAINST), Measure("same_term", "terms", FOR))


def _term_names(block: Block) -> Floats:
    return np.column_stack([block.are_terms, block.are_terms * block.by_names[:, names.SAME]])


def _sounds(block: Block) -> Floats | None:
    return sounds.compare_sounds(block.records.sounds, *block.ends, block.in_other_scripts)


def _meaning(block: Block) -> Floats | None:
    meanings, found = block.scorer.meanings, block.by_names
    if meanings is None:
        return None
    # The encoder reads no language tags, so to it a false friend is the same word.
    spelling = found[:, names.SIMILARITY] + found[:, names.OTHER_LANGUAGE]
    return meanings.compare(
        *block.ends, spelling, block.are_terms * found[:, names.REWORDED_ACROSS]
    )


def _stated_types(block: Block) -> Floats:
    return block.scorer.stated_types.compare(*block.ends, block.by_names[:, names.SIMILARITY])


def _values(block: Block) -> Floats | None:
    model = block.scorer.values
    return None if model is None else block.by_values(model)[1].measures(block.size)


#: Until fields have been learnt, an entity's text as a whole stands in for them.
_STAND_INS = (
    Measure("no_fields_yet", "values", AGAINST),
    Measure("letters_for_fields", "values", FOR),
    Measure("words_for_fields", "values", FOR, 3.0),
    Measure("names_for_fields", "values", FOR),
)


def _stand_ins(block: Block) -> Floats | None:
    if block.scorer.values is not None:
        return None
    whole = block.by_text[0][:, [text.LETTERS, text.OTHER_WORDS]]
    return np.column_stack([np.ones(block.size), whole, block.by_names[:, names.SIMILARITY]])


def _connections(block: Block) -> Floats:
    return connections.compare_connections(block.records, *block.ends)


def _learnt_types(block: Block) -> Floats | None:
    kinds, kind = block.scorer.kinds, block.records.kind
    return None if kinds is None else kinds.compare(*(kind[end] for end in block.ends))


class Features:
    """Features that are weighed together."""

    def __init__(self, *features: Feature) -> None:
        self._features = features
        self.measures = tuple(measure for feature in features for measure in feature.measures)
        self.parts = tuple(dict.fromkeys(measure.part for measure in self.measures))
        self._part = np.array([self.parts.index(measure.part) for measure in self.measures])

    def measure(self, scorer: Scorer, left: Ints, right: Ints) -> Floats:
        """A row for each pair, and a column for each of `measures`, with conflicts discounted."""
        return self._trusted(Block(scorer, left, right), (False, True))

    def measure_in_full(self, scorer: Scorer, left: Ints, right: Ints) -> Floats:
        return self._measured(Block(scorer, left, right), (False, True))

    def weigh(self, scorer: Scorer, left: Ints, right: Ints) -> Floats:
        """A row for each pair, and a column for each of `parts`."""
        return self._weighed(Block(scorer, left, right), (False, True))

    def weigh_hopeful(
        self, scorer: Scorer, left: Ints, right: Ints, least: Floats
    ) -> tuple[Floats, Flags]:
        """`weigh`, but only the pairs that get their `least` from the other features meet the
        costly ones. Those pairs are marked."""
        parts = self._weighed(Block(scorer, left, right), (False,))
        hopeful = parts.sum(axis=1) >= least
        parts[hopeful] += self._weighed(Block(scorer, left[hopeful], right[hopeful]), (True,))
        return parts, hopeful

    def _measured(self, block: Block, costly: tuple[bool, ...]) -> Floats:
        out, at = np.zeros((block.size, len(self.measures)), np.float32), 0
        for feature in self._features:
            if feature.is_costly in costly and (found := feature.compare(block)) is not None:
                out[:, at : at + len(feature.measures)] = found
            at += len(feature.measures)
        return out

    def _trusted(self, block: Block, costly: tuple[bool, ...]) -> Floats:
        measured = self._measured(block, costly)
        measured *= trust_in(self.measures, block.scorer.trust)
        return measured

    def _weighed(self, block: Block, costly: tuple[bool, ...]) -> Floats:
        curves = block.scorer.prior.curves_of(self.measures)
        return curves.weigh(self._trusted(block, costly), self._part)


#: These change only when fields are learnt anew.
LITERAL = Features(
    Feature(names.MEASURES, lambda block: block.by_names),
    Feature(_TERM_NAMES, _term_names),
    Feature(sounds.MEASURES, _sounds),
    Feature(text.MEASURES, lambda block: block.by_text[0], is_costly=True),
    Feature(facts.MEASURES, lambda block: facts.compare_facts(block.records.facts, *block.ends).T),
    Feature(meaning.MEASURES, _meaning),
    Feature(types.STATED_MEASURES, _stated_types),
    Feature(values.MEASURES, _values, is_costly=True),
    Feature(_STAND_INS, _stand_ins),
    Feature(connections.MEASURES, _connections),
)
#: These follow the links of each round.
RELATIONAL = Features(
    Feature(neighbours.MEASURES, lambda block: block.by_neighbours()[2].measures(block.size)),
    Feature(types.LEARNT_MEASURES, _learnt_types),
)
MEASURES, PARTS = LITERAL.measures + RELATIONAL.measures, LITERAL.parts + RELATIONAL.parts
#: The parts whose conflicts any reader sees.
PLAIN_PARTS = ("differing words", "numbers and codes", "identifiers", "dates, places and classes")
