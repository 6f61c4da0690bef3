"""The pairs that a round hands on to be learnt from: its links, their rivals, and chance pairs."""

from typing import NamedTuple

import numpy as np

from linker._util.arrays import (
    Flags,
    Floats,
    Ints,
    dense_codes,
    order_of,
    pack,
    rank_in_run,
    run_starts,
    scramble,
    sigmoid,
    unpack,
)
from linker._util.threads import take
from linker.matching.clustering.assignment import best_scores
from linker.matching.clustering.clusters import Clusters, inside
from linker.matching.clustering.constraints import Constraints
from linker.matching.clustering.scored import RANKS, Scored
from linker.matching.features.levels import TrainingPairs
from linker.matching.pairs import Column, Counts, Pairs, Partition

_MOST_LINKS = 10_000
#: How much a runner-up counts as a wrong pair, and a pair drawn by chance.
_RUNNER_UP, _BY_CHANCE = 0.5, 0.6
#: A person's decision on a pair is worth this many of the run's own.
_DECIDED = 3.0
#: The median margin is found in a histogram with so many bins to a unit.
_MARGIN_BINS = 1024


class Examples(NamedTuple):
    """In every array here, the last axis is the pairs."""

    link: Flags
    #: Two rows: whether the pair is a wrong one to learn from, if a link holds that slot of it.
    rival: Flags
    logit: Floats


class TrainingSet(NamedTuple):
    sample: TrainingPairs
    #: For each link that opens the sample, an entity of its right end's stratum, drawn by chance.
    chance: Ints
    #: All the links at hand.
    left: Ints
    right: Ints


def most_links(source_count: int) -> int:
    """How many links are learnt from."""
    return _MOST_LINKS * max(1, round(source_count**0.5 - 0.5))


def linked_examples(part: Partition, scored: Scored, clusters: Clusters) -> Examples:
    together = inside(clusters.group, part.left, part.right)
    return _examples(scored, together, together)


def seed_examples(pairs: Pairs, scored: Column, clusters: Column | None) -> Column:
    """The links are the mutual best pairs that are likely, or lead by more than most do."""
    runner_up = pairs.by_slot(lambda part, own: best_scores(part, own.score, 2)[:, 1], scored)
    margin = pairs.map(_mutual_margins, scored, runner_up)
    counts = pairs.total(_count_margins, margin)
    middle = np.searchsorted(np.cumsum(counts.sums[0]), counts.sums.sum() / 2)
    usual = (counts.keys[middle] + 1) / _MARGIN_BINS if len(counts.keys) else np.inf
    return pairs.map(_seeds, scored, clusters, margin, usual)


def training_pairs(constraints: Constraints, part: Partition, examples: Examples) -> TrainingSet:
    """A sample of the examples' links and the known ones, with wrong pairs to set against it."""
    rows, most = np.flatnonzero(examples.link), most_links(len(part.duplicates))
    known_left, known_right = unpack(constraints.known_links())
    left = np.concatenate([part.left[rows], known_left])
    right = np.concatenate([part.right[rows], known_right])
    weight = np.concatenate([_worth(sigmoid(examples.logit[rows])), np.ones(len(known_left))])

    sample = _strata_in_turn(part.stratum, left, right)[:most]
    one, other = left[sample], right[sample]
    alike = order_of(dense_codes(pack(part.stratum[other], part.source[other]))[1])
    chance = np.empty_like(other)
    chance[alike] = np.roll(other[alike], 1)

    held = np.zeros(len(part.owner), np.bool_)
    held[part.slots[:, rows[sample[sample < len(rows)]]]] = True
    rivals = np.flatnonzero((examples.rival & take(held, part.slots)).any(axis=0))
    denied_left, denied_right = constraints.rejected[:most].T
    wrong = [
        (one, chance, _BY_CHANCE if len(sample) > 1 else 0.0),
        (part.left[rivals], part.right[rivals], _RUNNER_UP),
        (denied_left, denied_right, _DECIDED),
    ]
    as_wrong: Floats = np.concatenate([np.full(len(ends), worth) for ends, _, worth in wrong])
    pairs = TrainingPairs(
        np.concatenate([one, *(pairs[0] for pairs in wrong)]).astype(np.int32),
        np.concatenate([other, *(pairs[1] for pairs in wrong)]).astype(np.int32),
        np.concatenate([weight[sample], np.zeros(len(as_wrong))]),
        np.concatenate([np.zeros(len(sample)), as_wrong]),
    )
    return TrainingSet(pairs, chance, left, right)


def _worth(probability: Floats) -> Floats:
    """What each link teaches. Unlikely links count only as far as likely ones outweigh them.

    Otherwise look-alikes would teach that their differences do not matter, and so breed more.
    """
    is_likely = probability > 0.5
    share = probability[is_likely].sum() / max(probability.sum(), 1e-9)
    return probability * np.where(is_likely, 1, share**2)


def _examples(scored: Scored, link: Flags, together: Flags) -> Examples:
    wrong = scored.evidence.plausible & ~together & ~link
    return Examples(link, wrong & (scored.rank < RANKS), scored.logit)


def _mutual_margins(part: Partition, scored: Scored, runner_up: Floats) -> Floats:
    """Each pair's lead over its rivals; 0 unless it is the best of both its slots."""
    rivals = take(np.where(part.single, runner_up, -np.inf), part.slots)
    leads = ((scored.rank == 0) | ~take(part.single, part.slots)).all(axis=0)
    return (scored.score - rivals.max(axis=0).clip(-6)).clip(0) * leads


def _count_margins(part: Partition, margin: Floats) -> Counts:
    return Counts.of((margin[part.own & (margin > 0)] * _MARGIN_BINS).astype(np.int64))


def _seeds(
    part: Partition, scored: Scored, clusters: Clusters | None, margin: Floats, usual: float
) -> Examples:
    link = ((margin > 0) | scored.copies) & (scored.logit > 1)
    link |= (margin > usual) & (scored.logit > -1)
    together = link if clusters is None else inside(clusters.group, part.left, part.right)
    return _examples(scored, link, together)


def _strata_in_turn(stratum: Ints, left: Ints, right: Ints) -> Ints:
    """A fair order of the links, in which a small class is not lost behind a large one."""
    strata = dense_codes(pack(stratum[left], stratum[right]))[1]
    order = order_of(scramble(np.arange(len(left))))
    order = order[order_of(strata[order])]
    return order[order_of(rank_in_run(run_starts(strata[order])))]
