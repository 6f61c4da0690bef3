"""Counts the pairs that are sure to be wrong, which tell how many others are.

Go through the pairs from the best score down, and link each whose two slots are both still free.
A wrong pair does not care whether its slots are free, so it finds them so with a known chance. A
right pair always does. The pairs that find a slot taken are therefore decoys: their number says
how many wrong pairs must have come through, and the excess over that is right.

The entities of wrong pairs are no fair sample, though. One with many facts, or with a family of
look-alikes, is likelier both to be in a wrong pair and to have a link. The decoys show that too:
the more of them find both their slots taken rather than one, the fewer wrong pairs find none.

No partition sees all pairs, so the slots settle among themselves which pair takes each, and the
chance of a free slot comes from a histogram of the scores at which slots were taken.
"""

from typing import NamedTuple

import numpy as np

from linker._util.arrays import Flags, Floats, Ints, dense_codes, run_starts, scramble, tally
from linker._util.kernel import kernel, prefetch
from linker._util.threads import by_rows, take
from linker.matching.pairs import Column, Counts, Pairs, Partition

#: A chain in which each pair turns the next away is followed for so many pairs.
_PASSES = 6
#: The histograms have so many bins to a unit of score, and so many in all.
_BINS_TO_UNIT, _BINS = 16, 4096
#: The factor of the level of score below is worth so many decoys. The lowest level starts from
#: the usual factor, which stays where only one end of a pair can be taken.
_FACTOR_WORTH, _USUAL_FACTOR = 10.0, 1.5


class _Queue(NamedTuple):
    """The pairs that score enough to be counted."""

    rows: Ints
    slots: Ints
    #: Positive, and higher for a pair that comes earlier.
    priority: Ints
    copies: Flags


class _Outcome(NamedTuple):
    """For each pair of the queue."""

    free: Flags
    #: Whether both its slots are taken at its turn.
    both_taken: Flags
    #: Two rows: the share of the slots like each of its own that are taken by then.
    taken: Floats
    level: Ints


def count_decoys(
    pairs: Pairs, score: Column, copies: Column, lowest: float, step: float, levels: int
) -> Counts:
    """The pairs, the free ones among them, and the free ones to expect if all were wrong: with an
    allowance for entities that are taken more often than others, and without.

    A key is `strata_of` times `levels`, plus the steps by which the score exceeds `lowest`.
    """
    queue = pairs.map(_queue, score, copies, lowest)
    # For each slot, the priority of the pair that takes it.
    taker = None
    for _ in range(_PASSES):
        taker = pairs.by_slot(_takers, queue, taker)
    outcome = pairs.map(_outcome, queue, taker, *pairs.total(_count_slots, taker), step, levels)
    more, fewer, copies = pairs.total(_count_twice_refused, queue, outcome, levels)
    # Among copies, a pair that finds both its slots taken may well be right.
    factor = np.where(copies.any(axis=1, keepdims=True), 1, _factors(more, fewer))
    return pairs.total(_histogram, queue, outcome, factor, levels)


def strata_of(part: Partition, rows: Ints | slice) -> Ints:
    """A number for the two strata of each pair, which is odd for a pair inside one source."""
    left, right = part.left[rows], part.right[rows]
    one, other = take(part.stratum, left), take(part.stratum, right)
    both = np.minimum(one, other).astype(np.int64) * part.stratum_count + np.maximum(one, other)
    return 2 * both + (take(part.source, left) == take(part.source, right))


def _queue(part: Partition, score: Floats, copies: Flags, lowest: float) -> _Queue:
    rows = np.flatnonzero(score >= lowest)

    def priority(at: slice) -> Ints:
        # Positive floats sort as their bits do. Ties are broken by chance, to keep chains short.
        bits = (score[rows[at]] - lowest).astype(np.float32).view(np.int32).astype(np.int64)
        lot = scramble(scramble(part.node[part.left[rows[at]]]) ^ part.node[part.right[rows[at]]])
        return (bits + 1) << 31 | lot

    return _Queue(rows, take(part.slots, rows), by_rows(priority, len(rows)), copies[rows])


def _excess(priority: Ints) -> Floats:
    return ((priority >> 31) - 1).astype(np.int32).view(np.float32)


def _takers(part: Partition, queue: _Queue, before: Ints | None) -> Ints:
    taker = np.zeros(len(part.owner), np.int64)
    _take_slots(*queue[1:], part.single, taker.copy() if before is None else before, taker)
    return taker


def _populations(part: Partition, slots: Ints | slice) -> Ints:
    """Twice the stratum of each slot's entity, plus one if the slot looks to its own source."""
    owner = part.owner[slots]
    return 2 * part.stratum[owner] + (part.source[owner] == part.towards[slots])


def _bins(part: Partition, slots: Ints, priority: Ints) -> Ints:
    """Slots of one population that look to one source are alike. Their bins fall in score."""
    alike = _populations(part, slots).astype(np.int64) * len(part.duplicates) + part.towards[slots]
    fine = np.minimum(_excess(priority) * _BINS_TO_UNIT, _BINS - 1).astype(np.int64)
    return alike * _BINS + (_BINS - 1 - fine)


def _count_slots(part: Partition, taker: Ints) -> tuple[Floats, Counts]:
    """The entities of each population, and when slots were taken."""
    own, population = part.own_slots, _populations(part, slice(None))
    sizes = np.zeros(2 * part.stratum_count)
    for inside in (0, 1):
        chosen = np.flatnonzero(own & (population & 1 == inside))
        sizes += tally(population[chosen[run_starts(part.owner[chosen])]], count=len(sizes))
    slots = np.flatnonzero(own & (taker > 0))
    return sizes, Counts.of(_bins(part, slots, taker[slots]))


def _so_far(counts: Counts, bins: Ints, itself: Flags) -> Floats:
    """The count of like slots in earlier bins, and half of the others in the same bin."""
    keys, sums = np.append(-1, counts.keys), np.append(0, counts.sums[0])
    running = np.cumsum(sums)
    running -= np.maximum.accumulate((running - sums) * run_starts(keys // _BINS))
    # Slots are many and their bins few, so each bin is looked up once.
    bins, code = dense_codes(bins.ravel())
    at = np.searchsorted(keys, bins, side="right") - 1
    is_own = keys[at] == bins
    count = running[at] * (keys[at] // _BINS == bins // _BINS) - is_own * sums[at] / 2
    code = code.reshape(itself.shape)
    return count.take(code) - (is_own.take(code) & itself) / 2


def _outcome(
    part: Partition,
    queue: _Queue,
    taker: Ints,
    sizes: Floats,
    taken: Counts,
    step: float,
    levels: int,
) -> _Outcome:
    def share_taken(at: slice) -> Floats:
        slots, priority = queue.slots[:, at], queue.priority[at]
        count = _so_far(taken, _bins(part, slots, priority), taker[slots] == priority)
        return (count / sizes[_populations(part, slots)]).astype(np.float32)

    one, other = take(taker, queue.slots) > queue.priority
    level = np.minimum(_excess(queue.priority) / step, levels - 1).astype(np.int16)
    shares = by_rows(share_taken, len(queue.rows))
    return _Outcome(~(one | other), one & other, shares, level)


def _count_twice_refused(part: Partition, queue: _Queue, outcome: _Outcome, levels: int) -> Floats:
    """The two sums of a Mantel-Haenszel odds ratio: how much more often than by chance a decoy
    finds its other slot taken too. Each has a row for pairs across sources, and one for inside."""
    left, right = part.left[queue.rows], part.right[queue.rows]
    decoys = np.flatnonzero(part.home[left] & ~outcome.free & ~queue.copies)
    one, other = take(outcome.taken, decoys)
    by_chance = one * other / (one + other - one * other).clip(1e-6)
    cell = (part.source[left] == part.source[right]) * levels + outcome.level
    both = outcome.both_taken[decoys]
    sums = (both * (1 - by_chance), ~both * by_chance)
    counts = [tally(cell[decoys], own, 2 * levels) for own in sums]
    return np.stack([*counts, tally(cell[queue.copies], count=2 * levels)]).reshape(3, 2, levels)


def _factors(more: Floats, fewer: Floats) -> Floats:
    """How much greater the odds of being taken are for the slots of wrong pairs than for all."""
    factor, below = np.ones_like(more), np.full(2, _USUAL_FACTOR)
    for level in range(more.shape[1]):
        below = (more[:, level] + _FACTOR_WORTH * below) / (fewer[:, level] + _FACTOR_WORTH)
        factor[:, level] = below
    return factor.clip(1)


def _histogram(
    part: Partition, queue: _Queue, outcome: _Outcome, factor: Floats, levels: int
) -> Counts:
    counted = np.flatnonzero(part.home[part.left[queue.rows]] & (outcome.free | ~queue.copies))
    strata, level = strata_of(part, queue.rows[counted]), outcome.level[counted]
    taken = take(outcome.taken, counted)
    vacant = 1 - taken
    lesser = vacant / (vacant + factor[strata & 1, level] * taken)
    chances = lesser.prod(axis=0), vacant.prod(axis=0)
    return Counts.of(strata * levels + level, None, outcome.free[counted], *chances)


@kernel
def _take_slots(
    slots: Ints, priority: Ints, copies: Flags, single: Flags, before: Ints, taker: Ints
) -> None:
    """A slot goes to its first pair whose other slot, as far as is known, is still free."""
    for at in range(len(priority)):
        later = slots[1, min(at + 24, len(priority) - 1)]
        prefetch(before, later)
        prefetch(taker, later)
        for side in range(2):
            slot = slots[side, at]
            if single[slot] and (copies[at] or before[slots[1 - side, at]] <= priority[at]):
                taker[slot] = max(taker[slot], priority[at])
