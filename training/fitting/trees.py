"""Fits the second stage: monotone boosted trees that correct what decoys and rivals say."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import lightgbm
import numpy as np
from scipy import optimize

from linker._util.arrays import Floats
from linker.matching.clustering.context import FEATURES
from linker.matching.clustering.scored import KEPT_OF_ESTIMATE, NO_PAIRS, estimate, open_pairs
from linker.matching.model.prior import Prior
from linker.matching.model.trees import Trees
from linker.matching.pairs import Pairs
from training.fitting.examples import chance_of, pair_weights, sample
from training.fitting.snapshots import Run
from training.worlds import FAMILY as MADE

_DEPTH = 5
_SETTINGS = {
    "objective": "binary",
    "learning_rate": 0.15,
    "max_depth": _DEPTH,
    "num_leaves": 2**_DEPTH,
    "min_sum_hessian_in_leaf": 15.0,
    "lambda_l2": 50.0,
    "max_delta_step": 3.0,
    "feature_fraction": 0.6,
    "max_bin": 63,
    "monotone_constraints": list(FEATURES.values()),
    "monotone_constraints_method": "intermediate",
    "deterministic": True,
    "force_row_wise": True,
    "num_threads": 1,
    "verbose": -1,
}
#: The weight of a family, which is about the number of independent pairs that it is worth.
_FAMILY = 20_000.0
#: The share of the snapshots whose scores are disturbed.
_DISTURBED = 0.4
#: What a real pair counts as a wrong one: references lack true pairs, and the trees are too
#: doubtful of data that they were not fitted to.
_UNLISTED = 0.5
_ESTIMATE, _SCORE, _SUPPORT = map(list(FEATURES).index, ("estimate", "score", "third_sources"))
_CONTRADICTIONS, _TERMS = map(list(FEATURES).index, ("contradictions", "terms"))


class Rows(NamedTuple):
    """A sample of one run's pairs."""

    features: Floats
    is_true: Floats
    stands_for: Floats


def rows_of(run: Run, prior: Prior) -> Rows:
    found: list[tuple[Any, ...]] = [
        (np.zeros((0, len(FEATURES)), np.float32), np.zeros(0), np.zeros(0))
    ]
    for index, snapshot in enumerate(run.snapshots):
        part, chance = snapshot.partition, chance_of(run, -index - 1)
        # Trees that saw only well-fitted scores would trust their level over the run's decoys.
        evidence = snapshot.evidence(prior, chance if chance.random() < _DISTURBED else None)
        decision, context = estimate(Pairs(part), evidence, prior, part.duplicates, NO_PAIRS)
        asked = open_pairs(decision.scored)
        rows, worth = sample(run, index, asked[snapshot.is_judged[asked]], decision.scored.logit)
        is_true = snapshot.is_true[rows]
        worth *= np.where(is_true | (run.family == MADE), 1, _UNLISTED)
        found.append((context.features(rows).T, is_true, worth))
    return Rows(*map(np.concatenate, zip(*found, strict=True)))


def stricter(run: Run, rows: Rows) -> Rows:
    """In the worlds, a wrong pair of things that plainly contradict each other counts twice.

    Terms are left as they are: their true pairs often differ by a word.
    """
    is_plain = (rows.features[:, _CONTRADICTIONS] < 0) & (rows.features[:, _TERMS] == 0)
    is_error = is_plain & (rows.is_true == 0) & (run.family == MADE)
    return rows._replace(stands_for=rows.stands_for * (1 + is_error))


def _joined(runs: Sequence[Run], samples: Sequence[Rows]) -> Rows:
    features, is_true, stands_for = map(np.concatenate, zip(*samples, strict=True))
    weight = np.repeat(pair_weights(runs), [len(rows.is_true) for rows in samples])
    return Rows(features, is_true, stands_for * weight * _FAMILY)


def fit_third_source(runs: Sequence[Run], samples: Sequence[Rows], prior: Prior) -> Prior:
    """What a third source's support adds to the score, among pairs that could have it."""
    chosen = [at for at, rows in enumerate(samples) if rows.features[:, _SUPPORT].any()]
    if not chosen:
        return prior
    features, is_true, weight = _joined([runs[at] for at in chosen], [samples[at] for at in chosen])
    # Inside a source, wrong copies vouch for each other.
    weight = weight * (features[:, list(FEATURES).index("inside_source")] == 0)
    support = features[:, _SUPPORT].astype(float)
    score = features[:, _SCORE] - prior.third_source * support

    def loss(values: Floats) -> float:
        logit = score + values[0] * support + values[1]
        return float(np.average(np.logaddexp(0, logit) - is_true * logit, weights=weight))

    return replace(
        prior, third_source=round(max(float(optimize.minimize(loss, [0, 0]).x[0]), 0), 2)
    )


def fit_trees(runs: Sequence[Run], samples: Sequence[Rows], prior: Prior, count: int) -> Prior:
    features, is_true, weight = _joined(runs, samples)
    data = lightgbm.Dataset(
        features, is_true, weight=weight, init_score=KEPT_OF_ESTIMATE * features[:, _ESTIMATE]
    )
    fitted = lightgbm.train(_SETTINGS, data, count).dump_model()["tree_info"]
    inner = 2**_DEPTH - 1
    trees = Trees(
        np.zeros((len(fitted), inner), np.uint8),
        np.zeros((len(fitted), inner), np.float32),
        np.zeros((len(fitted), inner + 1), np.float32),
    )

    def place(tree: int, at: int, node: dict[str, Any]) -> None:
        """A leaf above the last level is repeated down to it."""
        if at >= inner:
            trees.value[tree, at - inner] = round(node["leaf_value"], 3)
            return
        trees.feature[tree, at] = node.get("split_feature", 0)
        # A threshold just under 0 must stay under it.
        trees.threshold[tree, at] = np.floor(1000 * node.get("threshold", 0)) / 1000
        place(tree, 2 * at + 1, node.get("left_child", node))
        place(tree, 2 * at + 2, node.get("right_child", node))

    for tree, found in enumerate(fitted):
        place(tree, 0, found["tree_structure"])
    return replace(prior, context=tuple(FEATURES), trees=trees)
