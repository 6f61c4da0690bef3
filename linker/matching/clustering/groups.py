"""Consistent groups from scored pairs: transitive, and with one entity from each source."""

import math
from typing import NamedTuple

import numpy as np

from linker._util.arrays import Floats, Ints, descending, offsets_by_row, order_of
from linker._util.kernel import inlined, kernel, prefetch
from linker._util.threads import by_rows, take

#: One pair cannot outvote all the others between two groups, however sure it is.
_LOUDEST = 4.0
#: Each pair is judged alone, and many pairs that are fairly alike say more than one does. Their
#: mean gains so much for each doubling of their number, from a few on.
_FOR_DOUBLING, _FEW_VOTERS = 0.4, 3


class Forest(NamedTuple):
    """Groups while they grow. Small groups are relabelled into large ones, so no path is long."""

    root: Ints
    #: Members form a ring.
    next: Ints
    size: Ints
    #: For each node, the source whose one place in the group it takes, or -1.
    claim: Ints
    #: For each node, the log-odds of the merge that brought it into a group.
    membership: Floats
    #: Work space, by source.
    taken: Ints


class Adjacency(NamedTuple):
    offsets: Ints
    other: Ints
    vote: Floats


def _adjacency(left: Ints, right: Ints, vote: Floats, node_count: int) -> Adjacency:
    start = np.concatenate([left, right])
    order = order_of(start)
    other = take(np.concatenate([right, left], dtype=np.int32), order)
    votes = take(np.tile(vote.astype(np.float32), 2), order)
    return Adjacency(offsets_by_row(start, node_count), other, votes)


def form_groups(
    claim: Ints,
    left: Ints,
    right: Ints,
    logit: Floats,
    least: float,
    *,
    same: Ints,
    different: Ints,
    votes: Floats | None = None,
) -> tuple[Ints, Floats]:
    """Each node's group, named by its first node, and the log-odds that it belongs there.

    `claim` is each node's source, or -1 if it does not count towards uniqueness.

    The pairs in `same` (n by 2) are joined first, whatever their sources. Then pairs from
    `least` up merge their groups, the surest first, unless the groups share a source or a pair
    in `different`, or the `votes` of all pairs between them, in log-odds, average under `least`.
    """
    count = len(claim)
    nodes = np.arange(count, dtype=np.int32)
    forest = Forest(
        nodes.copy(),
        nodes.copy(),
        np.ones(count, np.int32),
        claim,
        np.full(count, -np.inf, np.float32),
        np.full(int(claim.max(initial=0)) + 1, -1, np.int64),
    )
    chosen = np.flatnonzero(logit >= least)
    chosen = chosen[descending(logit[chosen])]
    # Only pairs between nodes that will be in some group can have a say in a merge.
    active = np.zeros(count, np.bool_)
    one = np.concatenate([same[:, 0], take(left, chosen)], dtype=np.int32)
    other = np.concatenate([same[:, 1], take(right, chosen)], dtype=np.int32)
    active[one] = active[other] = True
    voters, cast = chosen[:0], np.zeros(0, np.float32)
    if votes is not None:
        both_active = by_rows(lambda at: active[left[at]] & active[right[at]], len(left))
        voters = np.flatnonzero(both_active)
        cast = (votes[voters] - least).clip(-_LOUDEST, _LOUDEST)
    adjacency = _adjacency(
        np.concatenate([left[voters], different[:, 0]]),
        np.concatenate([right[voters], different[:, 1]]),
        np.concatenate([cast, np.full(len(different), -np.inf, np.float32)]),
        count,
    )
    sureness = np.concatenate([np.full(len(same), np.inf), logit[chosen]], dtype=np.float32)
    _merge_all(forest, adjacency, one, other, sureness)
    first = np.full(count, count, np.int32)
    np.minimum.at(first, forest.root, nodes)
    return take(first, forest.root), forest.membership


@inlined
def _share_a_source(forest: Forest, small: int, large: int, stamp: int) -> bool:
    for root in (small, large):
        node = root
        for _ in range(forest.size[root]):
            claim = forest.claim[node]
            if claim >= 0:
                if root == large and forest.taken[claim] == stamp:
                    return True
                if root == small:
                    forest.taken[claim] = stamp
            node = forest.next[node]
        if forest.size[small] == 1 and forest.claim[small] < 0:
            break
    return False


@kernel
def _merge_all(
    forest: Forest, adjacency: Adjacency, left: Ints, right: Ints, logit: Floats
) -> None:
    for at in range(len(left)):
        later = min(at + 12, len(left) - 1)
        for node in (left[later], right[later]):
            for column in (forest.root, forest.next, forest.size, forest.claim):
                prefetch(column, node)
            prefetch(forest.membership, node)
            prefetch(adjacency.offsets, node)
        edge = adjacency.offsets[left[min(at + 6, len(left) - 1)]]
        prefetch(adjacency.other, edge)
        prefetch(adjacency.vote, edge)
        small, large = forest.root[left[at]], forest.root[right[at]]
        if small == large:
            continue
        if forest.size[small] > forest.size[large]:
            small, large = large, small
        if logit[at] < np.inf:
            if _share_a_source(forest, small, large, at):
                continue
            node, margin, voters = small, 0.0, 0
            for _ in range(forest.size[small]):
                for edge in range(adjacency.offsets[node], adjacency.offsets[node + 1]):
                    if forest.root[adjacency.other[edge]] == large:
                        margin, voters = margin + adjacency.vote[edge], voters + 1
                node = forest.next[node]
            if margin + voters * _FOR_DOUBLING * math.log2(max(voters / _FEW_VOTERS, 1)) < 0:
                continue
        for end in (left[at], right[at]):
            forest.membership[end] = max(forest.membership[end], logit[at])
        node = small
        for _ in range(forest.size[small]):
            forest.root[node] = large
            node = forest.next[node]
        forest.next[small], forest.next[large] = forest.next[large], forest.next[small]
        forest.size[large] += forest.size[small]
