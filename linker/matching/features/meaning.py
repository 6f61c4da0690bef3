"""Evidence from what two names mean, across languages."""

import numpy as np

from linker._util.arrays import (
    Floats,
    Ints,
    descending,
    entries_of,
    offsets_by_row,
    order_of,
    rank_in_run,
    run_starts,
    unpack,
)
from linker._util.kernel import kernel
from linker._util.runtime import Runtime
from linker.matching.model.curves import AGAINST, FOR, Measure
from linker.profiles.records import Records
from linker.profiles.statements import NAME
from linker.profiles.values.encoder import load_encoder
from linker.profiles.values.similarity import similarities

#: Each is scaled by how far the run needs meaning.
MEASURES = (
    Measure("both_encoded", "meaning", AGAINST),
    Measure("meaning", "meaning", FOR),
    # Names that are spelled alike are alike to the encoder too, and have had their due.
    Measure("meaning_beyond_spelling", "meaning", FOR),
    Measure("all_names_meaning", "meaning", FOR),
    # Unlike proper names, terms are translated, and their spelling then says nothing.
    Measure("meaning_of_translated_terms", "meaning", FOR),
)
#: Unrelated names have cosines up to about this.
_UNRELATED = 0.3
_SYNONYMOUS, _SPELLED_ALIKE = 0.7, 0.8
#: Meaning counts in full when this share of synonymous names is spelled differently.
_FULL_NEED = 0.5
#: How many candidates `gauge` looks at.
GAUGED = 50_000
_MOST_NAMES = 12


def embedded_names(records: Records, runtime: Runtime) -> tuple[Ints, Floats]:
    """For each name of an entity, in the order of the entities: the entity, and a vector."""
    statements, nodes = records.statements, np.flatnonzero(records.graph.linkable)
    owner, at = entries_of(statements.offsets, nodes)
    kept = (statements.zone[at] == NAME) & (rank_in_run(run_starts(owner)) < _MOST_NAMES)
    names = records.texts.gather(statements.value[at[kept]])
    unique = names.unique().sort()
    vectors = load_encoder(runtime).encode(unique)[unique.search_sorted(names).to_numpy()]
    return nodes[owner[kept]], vectors


class Meanings:
    def __init__(self, records: Records, nodes: Ints, vectors: Floats, need: float = 1.0) -> None:
        self._records, self.nodes, self.vectors = records, nodes, vectors
        #: How far meaning is to count, from 0 to 1.
        self.need = need
        self._offsets = offsets_by_row(nodes, records.node_count)

    def gauge(self, pairs: Ints) -> None:
        """Set `need` from packed candidates: where the names that mean the same are mostly spelled
        alike too, as those of people and places are, the encoder adds more noise than knowledge."""
        left, right = unpack(pairs[(pairs >> 32) % (len(pairs) // GAUGED + 1) == 0])
        source = self._records.graph.source
        alone = len(self._records.duplicates) == 1
        across = left != right if alone else source[left] != source[right]
        left, right = left[across], right[across]
        likeness = self._likeness(left, right)[0]
        order = descending(likeness)
        order = order[order_of(left[order])]
        best = order[run_starts(left[order]) & (likeness[order] > _SYNONYMOUS)]
        if len(best):
            label = self._records.label
            spelled = similarities(self._records.values, label[left[best]], label[right[best]])
            self.need = min(1.0, float(np.mean(spelled < _SPELLED_ALIKE)) / _FULL_NEED) ** 2

    def compare(
        self, left: Ints, right: Ints, name_similarity: Floats, translated: Floats
    ) -> Floats:
        best, usual = self._likeness(left, right)
        offsets = self._offsets
        encoded = (offsets[left] < offsets[left + 1]) & (offsets[right] < offsets[right + 1])
        measures = encoded, best, best * (1 - name_similarity), usual, best * translated
        return self.need * np.stack(measures, axis=1, dtype=np.float32)

    def _likeness(self, left: Ints, right: Ints) -> Floats:
        """Of the best two names, and the mean of all: from 0 for unrelated names, or none, to 1."""
        cosines = np.zeros((2, len(left)), np.float32)
        _cosines(self._offsets, self.vectors, left, right, cosines)
        return np.clip((cosines - _UNRELATED) / (1 - _UNRELATED), 0, 1)


@kernel
def _cosines(offsets: Ints, vectors: Floats, left: Ints, right: Ints, out: Floats) -> None:
    for pair in range(len(left)):
        a, b = left[pair], right[pair]
        count = (offsets[a + 1] - offsets[a]) * (offsets[b + 1] - offsets[b])
        for i in range(offsets[a], offsets[a + 1]):
            for j in range(offsets[b], offsets[b + 1]):
                cosine = np.float32(0)
                for at in range(vectors.shape[1]):
                    cosine += vectors[i, at] * vectors[j, at]
                out[0, pair] = max(out[0, pair], cosine)
                out[1, pair] += cosine / count
