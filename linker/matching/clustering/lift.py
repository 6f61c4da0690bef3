"""Lets a run's decoys overrule the trees, where they can tell.

The trees know which scores were right in other data. The decoys speak of this very run, and the
more surely the more there are and the more of its slots are filled. Where a run's true pairs all
score less than usual, the trees rank them well but link too few, and the decoys count how many.
"""

import numpy as np

from linker._util.arrays import Flags, Floats, Ints, sigmoid
from linker._util.threads import take
from linker.matching.clustering.calibration import LOWEST_SCORE
from linker.matching.clustering.context import Context
from linker.matching.clustering.decoys import strata_of
from linker.matching.pairs import Column, Counts, Pairs, Partition

#: The lifts that are tried, in log-odds. Between them, the number of links is taken to be linear.
_LIFTS = np.arange(4, dtype=np.float32)
#: A unit of lift must be paid for with so many missing links, so small runs get next to none.
_LINKS_FOR_LIFT = 20.0
#: Beyond these log-odds, the two agree as far as the number of links goes.
_NEGLIGIBLE, _SURE = -7.0, 3.0
#: With so many decoys at about a pair's score, they have half the say that its slots allow.
_HALF_SAY = 100.0


def lifted(pairs: Pairs, logit: Column, context: Column) -> Column:
    """The log-odds, drawn towards the decoys' estimate, and then raised for each two strata until
    they expect as many links as the decoys."""
    logit = pairs.map(_blended, logit, context, pairs.total(_count_outscored, context))
    counts = pairs.total(_missing_links, logit, context)
    missing = counts.sums - _LINKS_FOR_LIFT * _LIFTS[:, None]
    lift = (missing[:-1] / (missing[:-1] - missing[1:])).clip(0, 1).sum(axis=0)
    return pairs.map(_raised, logit, context, Counts(counts.keys, lift.round(2)[None]))


def _exclusive_pairs(part: Partition, context: Context, among: Flags) -> Ints:
    """Those that hold both their slots alone. Decoys say little of the others."""
    rows = np.flatnonzero(among & ~context.estimate.copies)
    return rows[take(part.single, take(part.slots, rows)).all(axis=0)]


def _greater(part: Partition, by_slot: Floats, rows: Ints) -> Floats:
    """The greater of each pair's two slots' values."""
    return np.asarray(take(by_slot, take(part.slots, rows)).max(axis=0))


def _levels(score: Floats) -> Ints:
    return (score - LOWEST_SCORE).astype(np.int64).clip(0)


def _count_outscored(part: Partition, context: Context) -> Counts:
    """By level of score, the pairs that are not the best of both their slots."""
    score = context.estimate.score
    rows = _exclusive_pairs(part, context, part.own & (score > LOWEST_SCORE))
    rows = rows[score[rows] < _greater(part, context.leaders[0], rows)]
    return Counts.of(_levels(score[rows]))


def _blended(part: Partition, logit: Floats, context: Context, outscored: Counts) -> Floats:
    estimate = context.estimate.logit
    rows = _exclusive_pairs(part, context, np.maximum(logit, estimate) > _NEGLIGIBLE)
    decoys = outscored.at(_levels(context.estimate.score[rows]))[0]
    say = decoys / (decoys + _HALF_SAY) * np.sqrt(_greater(part, context.fill, rows))
    blended = logit.copy()
    blended[rows] += say * (estimate[rows] - logit[rows])
    return blended


def _missing_links(part: Partition, logit: Floats, context: Context) -> Counts:
    """At each lift. Decoys exist only as far as slots are filled, and a pair counts that much."""
    estimate = np.minimum(context.estimate.logit, context.estimate.curve - context.estimate.doubt)
    rows = _exclusive_pairs(part, context, part.own & (np.maximum(logit, estimate) > _NEGLIGIBLE))
    raised = logit[rows] + _LIFTS[:, None]
    missing = sigmoid(estimate[rows].clip(max=_SURE)) - sigmoid(raised.clip(max=_SURE))
    return Counts.of(strata_of(part, rows), *missing * _greater(part, context.fill, rows))


def _raised(part: Partition, logit: Floats, context: Context, lifts: Counts) -> Floats:
    """No pair rises above what the decoys themselves say of it."""
    if not lifts.sums.any():
        return logit
    lift = lifts.at(strata_of(part, slice(None)))[0].astype(np.float32)
    return logit + np.minimum(lift, context.estimate.logit - logit).clip(0)
