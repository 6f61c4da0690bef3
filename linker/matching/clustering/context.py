"""A pair in its run: its lead over its rivals, and how many entities like its own have links."""

from typing import NamedTuple

import numpy as np

from linker._util.arrays import Flags, Floats, Ints, sigmoid
from linker._util.threads import by_rows
from linker.matching.clustering.assignment import best_scores
from linker.matching.clustering.decoys import strata_of
from linker.matching.features.catalogue import PARTS, PLAIN_PARTS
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
    "lesser_sure_fill": FOR,
    "greater_sure_fill": FOR,
    "above_usual": FOR,
    **dict.fromkeys(PARTS, FOR),
    "crowding": FOR,
    "contradictions": FOR,
    "deviations_above_usual": FOR,
}
_PLAIN = [PARTS.index(part) for part in PLAIN_PARTS]
#: A slot with no rival counts as having one with this score.
_NO_RIVAL = -12.0
#: The trees do not tell runs with more likely links apart, or they would learn single sets.
_MANY = 127
#: The score of a link and its spread until the run has links of its own, and their worth in links.
_USUAL_SCORE, _USUAL_SPREAD, _USUAL_WORTH = 2.0, 3.0, 2.0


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
    #: An array for each of `PARTS`, and one for hubness.
    parts: tuple[Floats, ...]
    #: A column for each slot: its two best scores, and its best that is no copy.
    leaders: Floats
    #: For each slot, the share of the others like it that are likely to be filled.
    fill: Floats
    #: The same by scores alone. Look-alikes that pair off neatly can fool the decoys, not this.
    sure_fill: Floats
    #: For each slot, the mean and the standard deviation of the scores that fill those others.
    usual: Floats
    spread: Floats
    #: By two strata: the likely links.
    links: Counts

    def features(self, rows: Ints) -> Floats:
        """A row for each of `FEATURES`, and a column for each of these pairs."""
        part, slots = self.part, self.part.slots.take(rows, axis=1).astype(np.intp)
        score, support, copies, curve, doubt, share, logit = (own[rows] for own in self.estimate)
        best, second, best_other = self.leaders.take(slots, axis=1)
        single = part.single[slots]
        rival = np.where(copies, best_other, np.where(score >= best, second, best))
        margin = score - np.where(single, rival, _NO_RIVAL)
        behind = ((score - best) * np.logical_or(copies, ~single)).min(axis=0)
        fill, sure_fill = (in_any_source(part, own[slots]) for own in (self.fill, self.sure_fill))

        strata = strata_of(part, rows)
        links = np.log2(1 + self.links.at(strata)[0].clip(0, _MANY)).round()
        above_usual = score - self.usual[slots].mean(axis=0)
        parts = [own.take(rows) for own in self.parts]
        columns = (
            *(logit, score, curve, curve - doubt, np.log(share.clip(1e-6)), support),
            *(margin.min(axis=0), margin.max(axis=0), behind),
            *((~single).sum(axis=0), copies, strata % 2, fill.min(axis=0), fill.max(axis=0)),
            *(links, sure_fill.min(axis=0), sure_fill.max(axis=0)),
            above_usual,
            *parts,
            sum(np.minimum(parts[at], 0) for at in _PLAIN),
            above_usual / self.spread[slots].mean(axis=0),
        )
        return np.vstack(columns, dtype=np.float32, casting="unsafe")


def in_any_source(part: Partition, fill: Floats) -> Floats:
    """Among many sources each slot is seldom filled, though most entities have some partner."""
    return 1 - (1 - fill) ** max(len(part.duplicates) - 1, 1)


def context_of(pairs: Pairs, estimate: Column, parts: Column) -> Column:
    leaders = pairs.by_slot(_leaders, estimate)
    filled, links = pairs.total(_count, estimate, leaders)
    return pairs.map(_context, estimate, parts, leaders, filled, links)


def _context(
    part: Partition,
    estimate: Estimate,
    parts: tuple[Floats, ...],
    leaders: Floats,
    like: Counts,
    links: Counts,
) -> Context:
    def of_others(slots: slice) -> Floats:
        count, *sums = like.at(_like_slots(part, slots))
        filled, sure, scores, squares = np.subtract(sums, _claims(leaders[slots]))
        shares = (np.stack([filled, sure]) + 1) / (count + 1)
        usual = (scores + _USUAL_WORTH * _USUAL_SCORE) / (sure + _USUAL_WORTH)
        squares += _USUAL_WORTH * (_USUAL_SCORE**2 + _USUAL_SPREAD**2)
        spread = np.sqrt((squares / (sure + _USUAL_WORTH) - usual**2).clip(0.25))
        return np.vstack([shares.clip(0, 1), usual, spread], dtype=np.float32)

    fill, sure_fill, usual, spread = by_rows(of_others, len(leaders))
    best = leaders[:, :3].T.copy()
    return Context(part, estimate, parts, best, fill, sure_fill, usual, spread, links)


def _claims(leaders: Floats) -> Floats:
    """For some slots: the chance to be filled, that by the best score alone, and two moments."""
    best, sure = leaders[:, 0], sigmoid(leaders[:, 0])
    return np.stack([leaders[:, 3], sure, sure * best, sure * best**2])


def _leaders(part: Partition, estimate: Estimate) -> Floats:
    """A row for each slot: `Context.leaders`, and its chance to be filled."""
    best = best_scores(part, estimate.score, 2, _NO_RIVAL)
    other = best[:, :1]
    if estimate.copies.any():
        other = best_scores(part, np.where(estimate.copies, -np.inf, estimate.score), 1, _NO_RIVAL)
    return np.hstack([best, other, sigmoid(best_scores(part, estimate.logit, 1, _NO_RIVAL))])


def _like_slots(part: Partition, slots: Ints | slice) -> Ints:
    stratum = part.stratum[part.owner[slots]].astype(np.int64)
    return stratum * len(part.duplicates) + part.towards[slots]


def _count(part: Partition, estimate: Estimate, leaders: Floats) -> tuple[Counts, Counts]:
    slots, rows = np.flatnonzero(part.own_slots), np.flatnonzero(part.own & (estimate.logit > -2))
    return (
        Counts.of(_like_slots(part, slots), None, *_claims(leaders[slots])),
        Counts.of(strata_of(part, rows), sigmoid(estimate.logit[rows])),
    )
