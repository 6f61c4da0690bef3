"""From the evidence of all pairs to the log-odds that each is right."""

from typing import Any, NamedTuple

import numpy as np

from linker._util.arrays import Array, Flags, Floats, Ints, pack, positions_in, sigmoid
from linker._util.threads import by_rows, in_blocks, take
from linker.matching.clustering.assignment import (
    best_scores,
    hubness_of,
    inner_circles,
    ranks,
    suspected_of_duplicates,
    unrivalled_share,
)
from linker.matching.clustering.calibration import LOWEST_SCORE, Calibration, calibrate
from linker.matching.clustering.context import Context, Estimate, context_of
from linker.matching.clustering.shrinkage import shrunk
from linker.matching.features.third_sources import Witnesses, support_of, witnesses_of
from linker.matching.model.prior import Prior
from linker.matching.model.trees import Trees
from linker.matching.pairs import Column, Pairs, Partition

#: The log-odds in favour of a link of an earlier run that would otherwise be lost.
_EARLIER = np.float32(3.0)
#: How many of a slot's best pairs are told from the rest.
RANKS = 3
#: The trees are asked about the pairs above the first log-odds, and about a slot's best pair if
#: its score is above the second.
_OPEN_LOGIT, _OPEN_SCORE = -7.0, -14.0
#: Among more than a few sources, slots are seldom filled, and the decoys are too few to find
#: witnesses by. With more and more sources, a pair is then a witness from this score on.
_FEW_SOURCES, _WITNESS_SCORE = 5, -4.0
#: Log-odds beyond about this are squeezed, since no count of decoys can vouch for them.
_SQUEEZE = 6.0
#: The trees add to this share of the estimate, which keeps the order of the pairs in one leaf.
KEPT_OF_ESTIMATE = 0.3
#: The steps of a search by bisection, in log-odds.
_HALVED_STEPS = 2 ** np.arange(4, -7, -1, dtype=np.float32)
#: How much of a slot the probabilities of its best pairs claim. The runner-up's claims more, so
#: that a toss-up stays under a half: the best needs one and a half times its odds.
_CLAIMS = np.array([1, 1.25, 1], np.float32)
#: What a lead of one unit over a rival is worth in log-odds. Rivals share an entity, whose wealth
#: or want of facts moves both their scores, so a lead says more than the level of a score does.
_LEAD_WORTH = 2.0
NO_PAIRS = np.zeros(0, np.int64)


class Evidence(NamedTuple):
    """What the profiles say of each pair. In every array here, the last axis is the pairs."""

    score: Floats
    #: An array for each of `PARTS`.
    parts: tuple[Floats, ...]
    #: Whether its types allow it to be taken for a rival.
    plausible: Flags
    #: Two rows: what a single neighbour of either end added to the score.
    aid: Floats


class Scored(NamedTuple):
    evidence: Evidence
    #: The evidence's score plus `hubness`.
    score: Floats
    hubness: Floats
    #: What other links, and an earlier run, add to that.
    support: Floats
    favour: Floats
    #: What the pair's rivals take from its log-odds.
    rivals: Floats
    #: Marks the pairs that may share their slots with others, as copies of one thing.
    copies: Flags
    #: Two rows: the pair's place in its slots by `score`, from 0 to `RANKS`.
    rank: Array
    #: The log-odds that the pair is right.
    logit: Floats
    #: What they lose once the rounds end: it is good enough to grow by, but not to link by.
    provisional: Floats


class Decision(NamedTuple):
    scored: Column
    #: `Witnesses`; None where no group can have a third member.
    witnesses: Column | None
    #: For each source, whether it seems to hold duplicates that were not declared.
    suspected: Flags
    pair_count: int


def decide(
    pairs: Pairs, evidence: Column, prior: Prior, duplicates: Flags, favoured: Ints
) -> Decision:
    """The sorted, packed pairs that are `favoured` gain log-odds, but not in calibration."""
    decision, context = estimate(pairs, evidence, prior, duplicates, favoured)
    logit = pairs.map(_corrected, decision.scored, context, prior.trees)
    blended = shrunk(pairs, logit, context)
    excess = pairs.by_slot(_overclaim, decision.scored, blended)
    return decision._replace(scored=pairs.map(_exclusive, decision.scored, blended, excess))


def judged(_: Partition, scored: Scored) -> Scored:
    """For `Pairs.map`, once the rounds have ended."""
    return scored._replace(logit=scored.logit - scored.provisional)


def estimate(
    pairs: Pairs, evidence: Column, prior: Prior, duplicates: Flags, favoured: Ints
) -> tuple[Decision, Column]:
    """The decision that decoys and rivals give, and the `Context` in which trees correct it."""
    alone = pairs.map(lambda _, own: own.score, evidence)
    suspected = suspected_of_duplicates(pairs, alone) & ~duplicates
    copies = inner_circles(pairs, alone, duplicates, suspected)
    hubness = pairs.map(lambda _, own: prior.hubness * own, hubness_of(pairs, alone, copies))
    score = pairs.map(_sum, alone, hubness)
    curves = calibrate(pairs, score, copies)
    favour = pairs.map(_favour, favoured)

    def supported(witnesses: Column | None, curves: Column) -> Column:
        support = pairs.map(_support, witnesses)
        raised = pairs.map(
            lambda _, a, b, c: a + b + prior.third_source * c, score, favour, support
        )
        share = unrivalled_share(
            pairs, pairs.map(lambda _, a, b: _LEAD_WORTH * (a - b.common_midpoint), raised, curves)
        )
        return pairs.map(_estimate, raised, support, copies, curves, share)

    witnesses = None
    if len(duplicates) > 2 or duplicates.any():
        is_lenient = len(duplicates) > _FEW_SOURCES and not duplicates.any()
        found = supported(None, pairs.map(_lenient, curves) if is_lenient else curves)
        witnesses = pairs.by_node(lambda part, own: witnesses_of(part, sigmoid(own.logit)), found)
    found = supported(witnesses, curves)

    def scored(_: Partition, own: Estimate, rank: Array, *columns: Any) -> Scored:
        rivals = own.logit - _squeezed(own.curve)
        support = prior.third_source * own.support
        evidence, score, hubness, favour = columns
        logits = own.logit, np.zeros(len(score), np.float32)
        return Scored(evidence, score, hubness, support, favour, rivals, own.copies, rank, *logits)

    columns = ranks(pairs, score, RANKS), evidence, score, hubness, favour
    count = pairs.total(lambda part: int(part.own.sum()))
    parts = pairs.map(lambda _, own, hubness: (*own.parts, hubness), evidence, hubness)
    context = context_of(pairs, found, parts)
    return Decision(pairs.map(scored, found, *columns), witnesses, suspected, count), context


def open_pairs(scored: Scored) -> Ints:
    """The pairs that the trees are asked about."""
    leads = (scored.rank.min(axis=0) == 0) & (scored.score > _OPEN_SCORE)
    return np.flatnonzero(leads | (scored.logit > _OPEN_LOGIT))


def _corrected(_: Partition, scored: Scored, context: Context, trees: Trees) -> Floats:
    if not len(trees.value):
        return scored.logit
    logit, rows = scored.logit.copy(), open_pairs(scored)

    def correct(block: slice) -> None:
        at = rows[block]
        logit[at] = KEPT_OF_ESTIMATE * logit[at] + trees.predict(context.features(at))

    in_blocks(correct, len(rows), 8192)
    return logit


def _overclaim(part: Partition, scored: Scored, blended: Floats) -> Floats:
    """The trees judge each pair alone. This is how far the log-odds of each slot's pairs must fall
    for their `_CLAIMS` to add up to 1."""
    best = best_scores(part, np.where(scored.copies, -np.inf, blended[0]), RANKS, _OPEN_LOGIT)
    slots = np.flatnonzero(part.single & (best[:, 1] > _OPEN_LOGIT))
    slots = slots[sigmoid(best[slots]) @ _CLAIMS >= 1]
    best, excess = best[slots], np.zeros(len(best), np.float32)
    for step in _HALVED_STEPS:
        excess[slots] += step * (sigmoid(best - excess[slots, None] - step) @ _CLAIMS >= 1)
    # The search ends just short, where a toss-up could still pass a half.
    excess[slots] += _HALVED_STEPS[-1]
    return excess


def _exclusive(part: Partition, scored: Scored, blended: Floats, excess: Floats) -> Scored:
    logit, provisional = blended
    loss = take(excess, part.slots).max(axis=0) * ~scored.copies
    return scored._replace(logit=logit - loss, rivals=scored.rivals - loss, provisional=provisional)


def _lenient(part: Partition, curves: Calibration) -> Calibration:
    most = _WITNESS_SCORE * (1 - _FEW_SOURCES / len(part.duplicates))
    return curves._replace(midpoint=curves.midpoint.clip(max=most))


def _sum(_: Partition, first: Floats, *others: Floats) -> Floats:
    return sum(others, first)


def _favour(part: Partition, favoured: Ints) -> Floats:
    if not len(favoured):
        return np.zeros(len(part.left), np.float32)
    return _EARLIER * (
        positions_in(favoured, pack(part.node[part.left], part.node[part.right])) >= 0
    )


def _support(part: Partition, witnesses: Witnesses | None) -> Floats:
    if witnesses is None:
        return np.zeros(len(part.left), np.float32)
    return support_of(part, witnesses)


def _squeezed(logit: Floats) -> Floats:
    # `np.arcsinh` has no vector instructions, and takes six times as long.
    size = np.abs(logit) / _SQUEEZE
    return np.copysign(_SQUEEZE * np.log(size + np.sqrt(size * size + 1)), logit)


def _estimate(
    _: Partition, score: Floats, support: Floats, copies: Flags, curves: Calibration, share: Floats
) -> Estimate:
    # No decoys are counted below the lowest score, so the curve is not trusted there.
    curve = curves.slope * (score - curves.midpoint) - np.maximum(LOWEST_SCORE - score, 0)
    share = np.where(copies, 1, share)

    def logits(rows: slice) -> Floats:
        # From the odds against, so that the surest links keep their order instead of reaching 1.
        against = np.exp(-curve[rows].clip(-80, 80)) + (1 - share[rows]).clip(0)
        return _squeezed(np.log(share[rows].clip(1e-30)) - np.log(against))

    doubt = curves.slope * (curves.cautious_midpoint - curves.midpoint).clip(0)
    return Estimate(score, support, copies, curve, doubt, share, by_rows(logits, len(score)))
