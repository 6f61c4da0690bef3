"""Counts the pairs that are sure to be wrong, which tell how many others are.

Go through the pairs from the best score down, and link each whose two slots are both still free.
A wrong pair does not care whether its slots are free, so it finds them so with a known chance. A
right pair always does. The pairs that find a slot taken are therefore decoys: their number says
how many wrong pairs must have come through, and the excess over that is right.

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
#: Things come in families, so an entity with one look-alike is likely to have another, and the
#: decoys overstate the wrong links. This is the largest factor allowed for. It is less where
#: copies are not counted as decoys, since the closest look-alikes then pass for copies too.
_MOST_CLUSTERING, _MOST_CLUSTERING_AMONG_COPIES = 1.8, 1.2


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
    #: The chance that a wrong pair would find both slots free at its turn.
    chance: Floats
    #: Two rows: how many slots like each of its own are taken by then.
    taken: Floats


def count_decoys(
    pairs: Pairs, score: Column, copies: Column, lowest: float, step: float, levels: int
) -> Counts:
    """The pairs, the free ones among them, and the free ones to expect if all were wrong: with an
    allowance for families of look-alikes, and without.

    A key is `strata_of` times `levels`, plus the steps by which the score exceeds `lowest`.
    """
    queue = pairs.map(_queue, score, copies, lowest)
    # For each slot, the priority of the pair that takes it, and of the first that it turns away.
    taker = None
    for _ in range(_PASSES):
        taker = pairs.by_slot(_takers, queue, taker)
    refused = pairs.by_slot(_first_refused, queue, taker)
    sizes, taken, contested = pairs.total(_count_slots, taker, refused)
    outcome = pairs.map(_outcome, queue, taker, sizes, taken)
    again, afresh, with_copies = pairs.total(_repeats, queue, outcome, taker, refused, contested)
    most = np.where(with_copies > 0, _MOST_CLUSTERING_AMONG_COPIES, _MOST_CLUSTERING)
    clustering = np.clip((again + 1) / (afresh + 1), 1, most)
    return pairs.total(_histogram, queue, outcome, clustering, step, levels)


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


def _is_free(queue: _Queue, taker: Ints) -> Flags:
    return np.asarray((take(taker, queue.slots) <= queue.priority).all(axis=0))


def _refusals(queue: _Queue, taker: Ints) -> tuple[Ints, Ints]:
    """The sides and the pairs at which a taken slot turns a pair away."""
    side, pair = np.nonzero((take(taker, queue.slots) > queue.priority) & ~queue.copies)
    return side, pair


def _first_refused(part: Partition, queue: _Queue, taker: Ints) -> Ints:
    first, (side, pair) = np.zeros(len(part.owner), np.int64), _refusals(queue, taker)
    np.maximum.at(first, queue.slots[side, pair], queue.priority[pair])
    return first


def _populations(part: Partition, slots: Ints | slice) -> Ints:
    """Twice the stratum of each slot's entity, plus one if the slot looks to its own source."""
    owner = part.owner[slots]
    return 2 * part.stratum[owner] + (part.source[owner] == part.towards[slots])


def _bins(part: Partition, slots: Ints, priority: Ints) -> Ints:
    """Slots of one population that look to one source are alike. Their bins fall in score."""
    alike = _populations(part, slots).astype(np.int64) * len(part.duplicates) + part.towards[slots]
    fine = np.minimum(_excess(priority) * _BINS_TO_UNIT, _BINS - 1).astype(np.int64)
    return alike * _BINS + (_BINS - 1 - fine)


def _count_slots(part: Partition, taker: Ints, refused: Ints) -> tuple[Floats, Counts, Counts]:
    """The entities of each population, and when slots were taken and first turned a pair away."""
    own, population = part.own_slots, _populations(part, slice(None))
    sizes = np.zeros(2 * part.stratum_count)
    for inside in (0, 1):
        chosen = np.flatnonzero(own & (population & 1 == inside))
        sizes += tally(population[chosen[run_starts(part.owner[chosen])]], count=len(sizes))

    def counted(priority: Ints) -> Counts:
        slots = np.flatnonzero(own & (priority > 0))
        return Counts.of(_bins(part, slots, priority[slots]))

    return sizes, counted(taker), counted(refused)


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


def _outcome(part: Partition, queue: _Queue, taker: Ints, sizes: Floats, taken: Counts) -> _Outcome:
    def before(at: slice) -> Floats:
        slots, priority = queue.slots[:, at], queue.priority[at]
        count = _so_far(taken, _bins(part, slots, priority), taker[slots] == priority)
        vacant = 1 - count / sizes[_populations(part, slots)]
        return np.vstack([vacant.prod(axis=0), count], dtype=np.float32)

    found = by_rows(before, len(queue.rows))
    return _Outcome(_is_free(queue, taker), found[0], found[1:])


def _repeats(
    part: Partition, queue: _Queue, outcome: _Outcome, taker: Ints, first: Ints, contested: Counts
) -> Floats:
    """Evidence that a slot that has turned one pair away is likelier to do so again, evidence
    against it, and the number of copies. A column is for pairs across sources, one for inside."""
    side, pair = _refusals(queue, taker)
    own = part.home[part.owner[queue.slots[side, pair]]]
    side, pair = side[own], pair[own]
    slots, priority = queue.slots[side, pair], queue.priority[pair]
    is_first, inside = first[slots] == priority, _populations(part, slots) & 1
    share = _so_far(contested, _bins(part, slots, priority), is_first)
    share = (share / outcome.taken[side, pair].clip(1)).clip(0, 1)
    copies = _populations(part, queue.slots[0, queue.copies]) & 1
    weights = (1 - share) * ~is_first, share * is_first
    return np.stack([*(tally(inside, weight, 2) for weight in weights), tally(copies, count=2)])


def _histogram(
    part: Partition, queue: _Queue, outcome: _Outcome, clustering: Floats, step: float, levels: int
) -> Counts:
    counted = np.flatnonzero(part.home[part.left[queue.rows]] & (outcome.free | ~queue.copies))
    strata, chance = strata_of(part, queue.rows[counted]), outcome.chance[counted]
    level = np.minimum(_excess(queue.priority[counted]) / step, levels - 1).astype(np.int64)
    lesser = chance / (chance + clustering[strata & 1] * (1 - chance))
    return Counts.of(strata * levels + level, None, outcome.free[counted], lesser, chance)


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
