"""A pair in its run: its lead over its rivals, and how many entities like its own have links."""

from typing import NamedTuple

import numpy as np

from linker._util.arrays import Array, Flags, Floats, Ints, sigmoid
from linker.matching.clustering.assignment import best_scores
from linker.matching.clustering.decoys import strata_of
from linker.matching.features.catalogue import PARTS
from linker.matching.model.curves import EITHER, FOR
from linker.matching.pairs import Column, Counts, Pairs, Partition

#: What the prior's trees split on, and the direction in which each may move the log-odds.
FEATURES = {
    "estimate": FOR,
    "score": FOR,
    "curve": FOR,
    "cautious_curve": FOR,
    "share_kept": FOR,
    "third_sources": FOR,
    "lesser_margin": FOR,
    "greater_margin": FOR,
    "behind_in_open_slot": FOR,
    "open_slots": EITHER,
    "copy": EITHER,
    "inside_source": EITHER,
    "lesser_fill": FOR,
    "greater_fill": FOR,
    "likely_links": EITHER,
    **dict.fromkeys(PARTS, FOR),
}
#: A slot with no rival counts as having one with this score.
_NO_RIVAL = -12.0
#: The trees do not tell runs with more likely links apart, or they would learn single sets.
_MANY = 127


class Estimate(NamedTuple):
    """What is known of each pair before the trees have spoken."""

    #: With hubness and the support of other links.
    score: Floats
    support: Floats
    copies: Flags
    #: The log-odds by the decoys, and how much less they are by the cautious midpoint.
    curve: Floats
    doubt: Floats
    #: The share of the odds that rivals leave, and what comes of both.
    share: Floats
    logit: Floats


class Context(NamedTuple):
    part: Partition
    estimate: Estimate
    #: A row for each of `PARTS`.
    parts: Array
    #: For each slot: its two best scores, its best that is no copy, and its chance to be filled.
    leaders: Floats
    #: By the stratum and direction of slots: their number, and how many are likely to be filled.
    filled: Counts
    #: By two strata: the likely links.
    links: Counts

    def fill(self, rows: Ints) -> Floats:
        """Two rows: for each slot of these pairs, the filled share of the others like it."""
        slots = self.part.slots[:, rows]
        count, filled = self.filled.at(_like_slots(self.part, slots.ravel())).reshape(2, 2, -1)
        return ((filled - self.leaders[slots, 3] + 1) / (count + 1)).clip(0, 1)

    def features(self, rows: Ints) -> Floats:
        """A row for each of `FEATURES`, and a column for each of these pairs."""
        part, slots = self.part, self.part.slots[:, rows]
        score, support, copies, curve, doubt, share, logit = (own[rows] for own in self.estimate)
        best, second, best_other, _ = np.moveaxis(self.leaders[slots], 2, 0)
        single = part.single[slots]
        rival = np.where(copies, best_other, np.where(score >= best, second, best))
        margin = score - np.where(single, rival, _NO_RIVAL)
        behind = ((score - best) * np.logical_or(copies, ~single)).min(axis=0)
        # Among many sources each slot is seldom filled, though most entities have some partner.
        fill = 1 - (1 - self.fill(rows)) ** max(len(part.duplicates) - 1, 1)

        strata = strata_of(part, rows)
        links = np.log2(1 + self.links.at(strata)[0].clip(0, _MANY)).round()
        columns = (
            *(logit, score, curve, curve - doubt, np.log(share.clip(1e-6)), support),
            *(margin.min(axis=0), margin.max(axis=0), behind),
            *((~single).sum(axis=0), copies, strata % 2, fill.min(axis=0), fill.max(axis=0)),
            *(links, self.parts[:, rows]),
        )
        return np.vstack(columns, dtype=np.float32, casting="unsafe")


def context_of(pairs: Pairs, estimate: Column, parts: Column) -> Column:
    leaders = pairs.by_slot(_leaders, estimate)
    filled, links = pairs.total(_count, estimate, leaders)
    return pairs.map(Context, estimate, parts, leaders, filled, links)


def _leaders(part: Partition, estimate: Estimate) -> Floats:
    best = best_scores(part, estimate.score, 2, _NO_RIVAL)
    other = best[:, :1]
    if estimate.copies.any():
        other = best_scores(part, np.where(estimate.copies, -np.inf, estimate.score), 1, _NO_RIVAL)
    return np.hstack([best, other, sigmoid(best_scores(part, estimate.logit, 1, _NO_RIVAL))])


def _like_slots(part: Partition, slots: Ints) -> Ints:
    stratum = part.stratum[part.owner[slots]].astype(np.int64)
    return stratum * len(part.duplicates) + part.towards[slots]


def _count(part: Partition, estimate: Estimate, leaders: Floats) -> tuple[Counts, Counts]:
    slots, rows = np.flatnonzero(part.own_slots), np.flatnonzero(part.own & (estimate.logit > -2))
    return (
        Counts.of(_like_slots(part, slots), None, leaders[slots, 3]),
        Counts.of(strata_of(part, rows), sigmoid(estimate.logit[rows])),
    )
