"""Pairs that exclude one another: an entity takes at most one partner in each other source."""

from functools import reduce
from typing import NamedTuple

import numpy as np

from linker._util.arrays import Array, Flags, Floats, Ints, run_starts
from linker._util.kernel import kernel, prefetch, wide
from linker._util.threads import by_rows, take
from linker.matching.pairs import Column, Pairs, Partition
from linker.profiles.facts.distinctions import are_distinct

PASSES = 5
#: Pairs with lower log-odds take no part in the competition.
NEGLIGIBLE = -9.0
#: Pairs with lower scores do not make an entity a hub.
_NO_HUBNESS = -10.0
#: How many of a slot's pairs are searched for a drop, and the score after its last pair.
_CIRCLE, _NO_LIKENESS = 10, -9.0
#: A slot's second pair is its first's twin if it scores at most this much less. So is one above
#: the second score, since a copy that lacks an identifier or a date falls far behind.
_TWIN, _SURE_TWIN = 2.5, 5.0
#: What a spread of scores inside a circle costs, against the drop after it.
_LOOSENESS = 0.5


def best_scores(part: Partition, score: Floats, depth: int, above: float = -np.inf) -> Floats:
    """For `Pairs.by_slot`: each slot's best scores, and `above` where no more exceed that."""
    return _leaders(part, score, depth, above, np.zeros((0, depth), np.int32))


def ranks(pairs: Pairs, score: Column, depth: int) -> Column:
    """Two rows: each pair's place in both its slots, from 0 to `depth`. Ties go by pair."""
    return pairs.map(_ranks, pairs.by_slot(_best_partners, score, depth))


def hubness_of(pairs: Pairs, score: Column, copies: Column) -> Column:
    """For each pair, how much its entities resemble many others; 0 if they resemble none."""

    def of_slots(part: Partition, score: Floats, copies: Flags) -> Floats:
        # An entity's copies, its likely match and that one's decoy do not make it a hub.
        best = best_scores(part, np.where(copies, -np.inf, score), 6, _NO_HUBNESS)
        # `mean` along such short rows takes ten times as long.
        return by_rows(lambda slots: reduce(np.add, best[slots, 2:].T) / 4, len(best))

    def of_pairs(part: Partition, level: Floats) -> Floats:
        both = by_rows(lambda rows: level.take(part.slots[:, rows]).mean(axis=0), len(part.left))
        return both - _NO_HUBNESS

    return pairs.map(of_pairs, pairs.by_slot(of_slots, score, copies))


def suspected_of_duplicates(pairs: Pairs, score: Column) -> Flags:
    """For each source, whether its entities often come as twins to one entity of another."""
    favourite = pairs.by_slot(_best_partners, score, 1, 0.0)
    sizes, matched, twinned = pairs.total(_count_twins, score, favourite)
    return twinned >= np.maximum(np.maximum(0.2 * matched, 0.03 * sizes), 5)


def inner_circles(pairs: Pairs, score: Column, duplicates: Flags, suspected: Flags) -> Column:
    """Marks the pairs that both their slots rank above their clearest drop in score, among
    sources with `duplicates` or with an end in a `suspected` one.

    The copies of one thing are alike, and far ahead of everything else. Look-alikes trail off.
    """
    if not (duplicates | suspected).any():
        return pairs.map(lambda part: np.zeros(len(part.left), np.bool_))

    def marked(part: Partition, score: Floats, floor: Floats) -> Flags:
        sources = part.towards[part.slots]
        allowed = duplicates[sources].all(axis=0) | suspected[sources].any(axis=0)
        return allowed & (score >= floor[part.slots].max(axis=0))

    return pairs.map(marked, score, pairs.by_slot(_circle_floors, score))


class _Rivals(NamedTuple):
    """The pairs that compete for a slot."""

    rows: Ints
    slots: Ints
    odds: Floats


def unrivalled_share(pairs: Pairs, logit: Column) -> Column:
    """The share of its probability that each pair keeps once its rivals have had theirs.

    Belief propagation over the slots finds it, so a rival that is better off elsewhere is none.
    """
    rivals = pairs.map(_rivals, logit, pairs.by_slot(_contested, logit))
    # For either side of each rival, the chance that no other pair holds its slot.
    free = [pairs.map(lambda _, own: np.ones(len(own.rows)), rivals)] * 2
    for side in (0, 1) * PASSES:
        claims = pairs.by_slot(_claims, rivals, *free)
        free[side] = pairs.map(_free, rivals, claims, side, free[1 - side])
    return pairs.map(_share_kept, logit, rivals, *free)


def _leaders(part: Partition, score: Floats, depth: int, above: float, pair: Ints) -> Floats:
    best = np.full((len(part.owner), depth), above, np.float32)
    _lead(part.slots, score.astype(np.float32, copy=False), above, pair, best)
    return best


def _best_partners(part: Partition, score: Floats, depth: int, above: float = -np.inf) -> Ints:
    """For each slot, the nodes at the far ends of its best pairs, or -1."""
    pair = np.full((len(part.owner), depth), -1, np.int32)
    _leaders(part, score, depth, above, pair)
    _name_partners(part.left, part.right, part.owner, part.node, pair)
    return pair


def _ranks(part: Partition, partners: Ints) -> Array:
    rank = np.empty(part.slots.shape, np.int8)
    _find_ranks(part.left, part.right, part.slots, part.node, partners, rank)
    return rank


def _count_twins(part: Partition, score: Floats, favourite: Ints) -> Ints:
    """By source: its entities that have a pair, the slots towards it that have a good match, and
    those with a second, nearly as good, with an entity that has nowhere better to go and that is
    no mere namesake of the first."""
    pair = np.full((len(part.owner), 2), -1, np.int32)
    best, own = _leaders(part, score, 2, 0.0, pair), part.own_slots
    twinned = np.flatnonzero(own & (best[:, 1] > (best[:, 0] - _TWIN).clip(0, _SURE_TWIN)))
    partners = part.left[pair[twinned].T] + part.right[pair[twinned].T] - part.owner[twinned]
    alike = np.equal(*part.stratum[partners]) & ~are_distinct(*part.distinction[partners])
    twinned = twinned[alike]
    far_slot = part.slots[:, pair[twinned, 1]].sum(0) - twinned
    twinned = twinned[favourite[far_slot, 0] == part.node[part.owner[twinned]]]
    sources = (
        part.source[part.owner[own & run_starts(part.owner)]],
        part.towards[own & (best[:, 0] > 0)],
        part.towards[twinned],
    )
    return np.stack([np.bincount(found, minlength=len(part.duplicates)) for found in sources])


def _circle_floors(part: Partition, score: Floats) -> Floats:
    best = best_scores(part, score, _CIRCLE + 1, _NO_LIKENESS)
    # A slot with more copies than it lists sees no drop among them.
    best[:, -1] = np.where(best[:, 0] - best[:, -1] < 2, _NO_LIKENESS, best[:, -1])
    clarity = best[:, :-1] - best[:, 1:] - _LOOSENESS * (best[:, :1] - best[:, :-1])
    last = clarity.argmax(axis=1)
    return best[np.arange(len(best)), last] - 2 * (last == _CIRCLE - 1)


def _contested(part: Partition, logit: Floats) -> Flags:
    claimed = part.slots.compress(logit > NEGLIGIBLE, axis=1).ravel()
    return part.single & (np.bincount(claimed, minlength=len(part.owner)) > 1)


def _rivals(part: Partition, logit: Floats, contested: Flags) -> _Rivals:
    rows = np.flatnonzero(logit > NEGLIGIBLE)
    rows = rows[take(contested, take(part.slots, rows)).any(axis=0)]
    slots = take(part.slots, rows)
    slots[~take(contested, slots)] = -1
    return _Rivals(rows, slots, np.exp(np.minimum(logit[rows], 30), dtype=np.float64))


def _claims(part: Partition, rivals: _Rivals, left_free: Floats, right_free: Floats) -> Floats:
    claims = np.zeros(len(part.owner))
    _add_claims(rivals.slots, rivals.odds, left_free, right_free, claims)
    return claims


def _free(_: Partition, rivals: _Rivals, claims: Floats, side: int, far_free: Floats) -> Floats:
    free = np.ones(len(far_free))
    _leave_free(rivals.slots[side], rivals.odds, far_free, claims, free)
    return free


def _share_kept(_: Partition, logit: Floats, rivals: _Rivals, *free: Floats) -> Floats:
    share, both = np.ones(len(logit), np.float32), free[0] * free[1]
    share[rivals.rows] = both * (1 + rivals.odds) / (1 + rivals.odds * both)
    return share


@kernel
def _lead(slots: Ints, score: Floats, above: float, pair: Ints, best: Floats) -> None:
    """`pair` is left alone if it has no rows."""
    last = best.shape[1] - 1
    for at in range(len(score)):
        # The pairs are sorted by their left ends, so only the right slots lie far apart.
        later = wide(slots[1, min(at + 24, len(score) - 1)]) * best.shape[1]
        prefetch(best, later + last)
        prefetch(pair, later)
        if score[at] > above:
            for side in range(2):
                slot, place = slots[side, at], last
                if score[at] > best[slot, last]:
                    while place and best[slot, place - 1] < score[at]:
                        best[slot, place] = best[slot, place - 1]
                        if len(pair):
                            pair[slot, place] = pair[slot, place - 1]
                        place -= 1
                    best[slot, place] = score[at]
                    if len(pair):
                        pair[slot, place] = at


@kernel
def _name_partners(left: Ints, right: Ints, owner: Ints, node: Ints, pair: Ints) -> None:
    for slot in range(len(pair)):
        for place in range(pair.shape[1]):
            at = pair[slot, place]
            if at >= 0:
                pair[slot, place] = node[left[at] + right[at] - owner[slot]]


@kernel
def _find_ranks(
    left: Ints, right: Ints, slots: Ints, node: Ints, partners: Ints, rank: Array
) -> None:
    for at in range(len(left)):
        for side in range(2):
            far, place = node[left[at] if side else right[at]], 0
            while place < partners.shape[1] and partners[slots[side, at], place] != far:
                place += 1
            rank[side, at] = place


@kernel
def _add_claims(slots: Ints, odds: Floats, left: Floats, right: Floats, claims: Floats) -> None:
    """A pair claims a slot as far as its other slot is free. Slot -1 has no rival in it."""
    for at in range(len(odds)):
        if slots[0, at] >= 0:
            claims[slots[0, at]] += odds[at] * right[at]
        if slots[1, at] >= 0:
            claims[slots[1, at]] += odds[at] * left[at]


@kernel
def _leave_free(slots: Ints, odds: Floats, far: Floats, claims: Floats, free: Floats) -> None:
    for at in range(len(odds)):
        if slots[at] >= 0:
            free[at] = 1 / (1 + max(claims[slots[at]] - odds[at] * far[at], 0.0))
