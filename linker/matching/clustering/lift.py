"""Lets a run's decoys overrule the trees on how many links there are, where they can tell.

The trees know which scores were right in other data. Where a run's true pairs all score less, they
rank its pairs well but link too few. The decoys count the links of this very run.
"""

from typing import NamedTuple

import numpy as np

from linker._util.arrays import Floats, Ints, positions_in, sigmoid
from linker.matching.clustering.context import Context
from linker.matching.clustering.decoys import strata_of
from linker.matching.pairs import Column, Counts, Pairs, Partition

#: The lifts that are tried, in log-odds. Between them, the number of links is taken to be linear.
_LIFTS = np.arange(4, dtype=np.float32)
#: A unit of lift must be paid for with so many missing links, so small runs get next to none.
_LINKS_FOR_LIFT = 20.0
#: Beyond these log-odds, the two agree as far as the number of links goes.
_NEGLIGIBLE, _SURE = -7.0, 3.0


class _Lifts(NamedTuple):
    #: Sorted, as `strata_of` gives them.
    strata: Ints
    lift: Floats


def lifted(pairs: Pairs, logit: Column, context: Column) -> Column:
    """The log-odds, raised for each two strata until they expect as many links as the decoys."""
    counts = pairs.total(_missing_links, logit, context)
    missing = counts.sums - _LINKS_FOR_LIFT * _LIFTS[:, None]
    lift = (missing[:-1] / (missing[:-1] - missing[1:])).clip(0, 1).sum(axis=0)
    return pairs.map(_raised, logit, _Lifts(counts.keys, lift.round(2).astype(np.float32)))


def _missing_links(part: Partition, logit: Floats, context: Context) -> Counts:
    """At each lift. Decoys exist only as far as slots are filled, and a pair counts that much."""
    estimate = np.minimum(context.estimate.logit, context.estimate.curve - context.estimate.doubt)
    rows = np.flatnonzero(part.own & (np.maximum(logit, estimate) > _NEGLIGIBLE))
    rows = rows[~context.estimate.copies[rows] & part.single[part.slots[:, rows]].all(axis=0)]
    raised = logit[rows] + _LIFTS[:, None]
    missing = sigmoid(estimate[rows].clip(max=_SURE)) - sigmoid(raised.clip(max=_SURE))
    return Counts.of(strata_of(part, rows), *missing * context.fill(rows).max(axis=0))


def _raised(part: Partition, logit: Floats, lifts: _Lifts) -> Floats:
    if not lifts.lift.any():
        return logit
    at = positions_in(lifts.strata, strata_of(part, slice(None)))
    return logit + np.append(lifts.lift, np.float32(0))[at]
