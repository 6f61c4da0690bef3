"""The model of a run: the prior, and all that has been learnt of these sources."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from linker._util.arrays import Flags, Floats, Ints
from linker._util.runtime import Runtime
from linker._util.threads import together
from linker.matching.features import text
from linker.matching.features.levels import TrainingPairs
from linker.matching.features.meaning import Meanings
from linker.matching.features.names import NameStatistics, name_statistics
from linker.matching.features.neighbours import (
    Anchors,
    RelationModel,
    Surroundings,
    learn_relation_model,
    surroundings_of,
)
from linker.matching.features.types import LearntKinds, StatedTypes, count_kinds
from linker.matching.features.values import (
    Comparisons,
    ValueModel,
    compare_values,
    learn_value_model,
)
from linker.matching.model.prior import Prior
from linker.profiles.axioms import Keys, equivalent_predicates, keys_of
from linker.profiles.fields import align_fields, known_correspondences
from linker.profiles.records import Records


def sample_statistics(records: Records) -> dict[str, Any]:
    """The fields of `Scorer` that describe all the data, and that a fair sample of it can tell."""
    return {"grams": text.gram_weights(records), "names": name_statistics(records)}


@dataclass(frozen=True)
class Scorer:
    prior: Prior
    records: Records
    grams: Floats
    names: NameStatistics
    stated_types: StatedTypes
    field_keys: Keys
    relation_keys: Keys
    known_fields: Ints
    anchors: Anchors
    around: Surroundings
    relations: RelationModel
    values: ValueModel | None = None
    kinds: LearntKinds | None = None
    meanings: Meanings | None = None
    #: By the name of a conflict, how far it counts in this run, from 0 to 1.
    trust: Mapping[str, float] | None = None

    @classmethod
    def from_prior(
        cls,
        prior: Prior,
        records: Records,
        anchors: Anchors,
        correspondences: list[tuple[str, str]],
        sampled: Mapping[str, Any] | None = None,
    ) -> "Scorer":
        """`sampled` has the `sample_statistics`, where these records are only part of the data."""
        graph, around = records.graph, surroundings_of(records, anchors)
        statistics, stated = together(
            lambda: sampled or sample_statistics(records), lambda: StatedTypes(records)
        )
        nothing = TrainingPairs(*np.zeros((2, 0), np.int32), *np.zeros((2, 0)))
        return cls(
            prior,
            records,
            statistics["grams"],
            statistics["names"],
            stated,
            keys_of(graph, records.path_names.gather(records.fields.path)),
            keys_of(graph, records.path_names.gather(records.relations.path)),
            known_correspondences(records, correspondences + equivalent_predicates(graph)),
            anchors,
            around,
            learn_relation_model(records, around, nothing),
        )

    @property
    def useful(self) -> Flags:
        """`ValueModel.useful`. Until fields have been learnt, all are."""
        if self.values is not None:
            return self.values.useful
        return np.ones((len(self.records.fields.path), self.records.dialect_count), np.bool_)

    def with_relations(self, sample: TrainingPairs) -> "Scorer":
        return replace(self, relations=learn_relation_model(self.records, self.around, sample))

    def with_kinds(self, left: Ints, right: Ints) -> "Scorer":
        """Learn from all the links at hand."""
        counts = count_kinds(self.records, left, right)
        return replace(self, kinds=LearntKinds(self.records, counts))

    def with_anchors(self, anchors: Anchors) -> "Scorer":
        return replace(self, anchors=anchors, around=surroundings_of(self.records, anchors))

    def with_fields(self, sample: TrainingPairs, chance: Ints, runtime: Runtime) -> "Scorer":
        """Learn fields anew. The sample opens with its links, and `chance` stands opposite them."""
        records, links, useful = self.records, slice(len(chance)), self.useful
        alignment = align_fields(
            records, sample.left[links], sample.right[links], chance, self.known_fields, runtime
        )

        def compare(start: int, stop: int) -> tuple[Comparisons, Floats]:
            left, right = sample.left[start:stop], sample.right[start:stop]
            rows = compare_values(records, alignment, left, right)
            found = text.compare_text(records, self.grams, useful, left, right)[1]
            return rows._replace(pair=rows.pair + start), found

        blocks = runtime.blocks(compare, len(sample.left), 4096)
        rows = Comparisons(*map(np.concatenate, zip(*(block[0] for block in blocks), strict=True)))
        found = np.concatenate([block[1] for block in blocks])
        values = learn_value_model(records, alignment, sample, len(chance), rows, found)
        return replace(self, values=values)
