"""The odds that a link with a given score is right, found without labels, from the decoys."""

from typing import NamedTuple

import numpy as np

from linker._util.arrays import (
    Floats,
    Ints,
    dense_codes,
    descending,
    distinct,
    positions_in,
    tally,
)
from linker._util.threads import by_rows
from linker.matching.clustering.decoys import count_decoys, strata_of
from linker.matching.pairs import Column, Pairs, Partition

#: Below the lowest score, wrong pairs are too many for the candidates to hold them all.
LOWEST_SCORE, _HIGHEST, _STEP = -7.0, 16.0, 0.5
_SCORES = np.arange(LOWEST_SCORE, _HIGHEST, _STEP) + _STEP / 2
_MIDPOINT, _SLOPE = (
    grid.ravel() for grid in np.meshgrid(np.arange(-12, 12, 0.2), 0.2 * 1.3 ** np.arange(9))
)
_ODDS = np.exp(_SLOPE * (_SCORES[:, None] - _MIDPOINT)).astype(np.float32)
#: The shares of pairs, right or wrong, that may lose a slot to a close relative. Without them, one
#: such loss among few links would have to stand for very many wrong pairs.
_BLOCKED = (0.0, 0.05, 0.2)
#: What is expected of a curve before any pair is seen, and how far it may stray: for all pairs,
#: and for two strata against the curve of all.
_USUAL_MIDPOINT, _USUAL_SLOPE = 0.0, 1.0
_OVERALL_SPREAD, _STRATUM_SPREAD, _LOG_SLOPE_SPREAD = 2.0, 1.5, 0.4
#: The model is rough, so no level of score counts as more than this many pairs.
_MOST_WORTH = 400
_MOST_STRATA = 100


class Calibration(NamedTuple):
    """For each pair: a link has log-odds `slope * (score - midpoint)`, rivals aside."""

    midpoint: Floats
    slope: Floats
    #: The midpoint of all strata together, by which rivals are compared. By their own, the stratum
    #: that happened to win some ties would have fewer decoys, and so win them all.
    common_midpoint: Floats
    #: The midpoint without the allowance for families of look-alikes, which is a rough guess.
    cautious_midpoint: Floats


def calibrate(pairs: Pairs, score: Column, copies: Column) -> Column:
    """A `Calibration` with a curve for each two strata, and others for pairs inside a source.

    Strata that have few pairs stay near the curve of all. Pairs marked as `copies` may share a
    slot, so they are no decoys.
    """
    counts = count_decoys(pairs, score, copies, LOWEST_SCORE, _STEP, len(_SCORES))
    strata, level = np.divmod(counts.keys, len(_SCORES))
    known = distinct(strata)
    # The two last columns are for the strata, across sources and inside one, that had no pair.
    curves = np.zeros((4, len(known) + 2), np.float32)
    for inside in (0, 1):
        chosen = strata % 2 == inside
        own, stratum = dense_codes(strata[chosen])
        total, free, *chances = counts.sums[:, chosen]
        usual, cautious = (
            _fit_curves(len(own) + 1, stratum, level[chosen], total, free, chance)
            for chance in chances
        )
        curves[:, np.append(positions_in(known, own), inside - 2)] = *usual, cautious[0]
    return pairs.map(_curves_of, known, curves)


def _curves_of(part: Partition, known: Ints, curves: Floats) -> Calibration:
    def of_rows(rows: slice) -> Floats:
        strata = strata_of(part, rows)
        at = positions_in(known, strata)
        return curves[:, np.where(at < 0, strata % 2 - 2, at)]

    return Calibration(*by_rows(of_rows, len(part.left)))


def _fit_curves(
    count: int, stratum: Ints, level: Ints, pairs: Floats, free: Floats, chance: Floats
) -> tuple[Floats, Floats, Floats]:
    """For each of `count` strata: a midpoint, a slope, and the midpoint of all.

    A row stands for so many `pairs`."""
    rank = np.minimum(np.argsort(descending(tally(stratum, free, count))), _MOST_STRATA)
    cell, cells = rank[stratum] * len(_SCORES) + level, (rank.max() + 1) * len(_SCORES)
    counts = [tally(cell, w, cells).reshape(-1, len(_SCORES)) for w in (pairs, free, chance)]
    fits = np.array([_log_likelihoods(*row) for row in zip(*counts, strict=True)])
    usual = _log_prior(_USUAL_MIDPOINT, _OVERALL_SPREAD, _USUAL_SLOPE)
    overall = np.argmax(fits.sum(0) + usual)
    own = np.argmax(fits + _log_prior(_MIDPOINT[overall], _STRATUM_SPREAD, _SLOPE[overall]), axis=1)
    return _MIDPOINT[own][rank], _SLOPE[own][rank], np.full(count, _MIDPOINT[overall])


def _log_prior(midpoint: float, spread: float, slope: float) -> Floats:
    return (
        -(
            ((_MIDPOINT - midpoint) / spread) ** 2
            + (np.log(_SLOPE / slope) / _LOG_SLOPE_SPREAD) ** 2
        )
        / 2
    )


def _log_likelihoods(total: Floats, free: Floats, expected: Floats) -> Floats:
    """For each curve of the grid, how well it explains the free pairs at each level of score."""
    used = total > 0
    total, free, chance = total[used], free[used], expected[used] / total[used]
    worth = 1 / (1 + np.minimum(free, total - free) / _MOST_WORTH)

    # The logarithms take most of the time, and single precision is enough for them.
    odds, each = _ODDS[used], []
    for blocked in _BLOCKED:
        # Relatives lower the chance of a wrong pair only where it is near that of a right one.
        # Lowering it everywhere would leave an excess of free pairs, which would pass for right.
        unblocked = (chance / (1 - blocked)).clip(max=1).astype(np.float32)[:, None]
        is_free = (1 - blocked) * unblocked * (1 + odds) / (1 + unblocked * odds)
        is_lost = blocked + (1 - blocked) * (1 - unblocked) / (1 + unblocked * odds)
        of_free = (worth * free)[:, None] * np.log(is_free + 1e-30)
        each.append((of_free + (worth * (total - free))[:, None] * np.log(is_lost + 1e-9)).sum(0))
    return np.asarray(np.logaddexp.reduce(each))
