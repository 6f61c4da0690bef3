"""Draws the trees' log-odds back towards the decoys' estimate, where a run has enough to tell.

The trees know which scores were right in other data. The decoys speak of this very run, and the
more surely the more there are and the more of its entities have a link.
"""

import numpy as np

from linker._util.arrays import Flags, Floats, Ints
from linker._util.threads import take
from linker.matching.clustering.calibration import LOWEST_SCORE
from linker.matching.clustering.context import Context, in_any_source
from linker.matching.pairs import Column, Counts, Pairs, Partition

#: Below these log-odds, it does not matter which of the two is right.
_NEGLIGIBLE = -7.0
#: With so many decoys at about a pair's score, they have half the say that its slots allow.
_HALF_SAY = 50.0
#: A pair that scores this far under the usual link may be of another sort, and that far, it is.
_UNUSUAL, _ALIEN = 3.0, 6.0


def shrunk(pairs: Pairs, logit: Column, context: Column) -> Column:
    """Two rows: the log-odds, and how much of them is `Scored.provisional`."""
    return pairs.map(_blended, logit, context, pairs.total(_count_outscored, context))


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
    fill = in_any_source(part, _greater(part, context.fill, rows))
    say = decoys / (decoys + _HALF_SAY) * np.sqrt(fill)
    blended = np.stack([logit, np.zeros_like(logit)])
    blended[0, rows] += say * (estimate[rows] - logit[rows])
    # Families of look-alikes that pair off among themselves fool the allowance for entities that
    # are taken more often than others. It is not believed of pairs unlike the run's other links.
    behind = _greater(part, context.usual, rows) - context.estimate.score[rows]
    unlike = ((behind - _UNUSUAL) / (_ALIEN - _UNUSUAL)).clip(0, 1)
    blended[1, rows] = say * unlike * context.estimate.doubt[rows]
    return blended
