"""The passes that lead from no weights at all to a prior.

Measures such as learnt match weights and linked neighbours exist only in a run, which needs a
prior. So each pass runs the tasks with the prior so far, and fits the next to what it saw.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from linker.matching.model.prior import Prior
from linker.matching.model.trees import Trees
from training.fitting import curves, trees
from training.fitting.snapshots import Run
from training.fitting.trials import Trials

BLANK = Prior(
    0.0, {}, 0.0, 0.0, (), Trees(np.zeros((0, 1), np.uint8), *np.zeros((2, 0, 1), np.float32))
)
WORLDS, _FIRST_WORLDS, _MERGED_WORLDS = 1000, 150, 60
#: Real pairs score less than made ones. Without this much more, and with the trees of the worlds,
#: many runs on real data would never grow, and so show nothing of their later rounds.
_BOLDNESS = 1.0
_TREES, _LAST_TREES = 120, 160


def fit(trials: Trials, runs: Sequence[Run], prior: Prior, *, is_last: bool = False) -> Prior:
    """Earlier priors serve to show how runs go, so only the last needs to be strict."""
    prior = curves.fit_curves(runs, trials.map(curves.rows_of, runs, prior), prior)
    samples = trials.map(trees.rows_of, runs, prior)
    if is_last:
        samples = list(map(trees.stricter, runs, samples))
    prior = trees.fit_trees(runs, samples, prior, _LAST_TREES if is_last else _TREES)
    return trees.fit_third_source(runs, samples, prior)


def from_worlds(trials: Trials, worlds: Sequence[str]) -> Prior:
    """A prior that has seen no public set. A first round has no learnt measures to weigh."""
    prior = BLANK
    for rounds in (1, 2, 4):
        prior = fit(trials, trials.run(worlds[:_FIRST_WORLDS], prior, rounds), prior)
    return prior


def first_pass(trials: Trials) -> tuple[list[Run], Prior]:
    """All tasks, run with a prior from made worlds alone; and that prior.

    So no run owes anything to another family, which can then be left out of a fit.
    """
    worlds = trials.add_worlds(WORLDS, BLANK)
    prior = from_worlds(trials, worlds)
    bold = replace(prior, baseline=prior.baseline + _BOLDNESS, trees=BLANK.trees)
    sets = trials.run(trials.add_sets(prior), bold)
    variants = trials.add_variants(sets, prior)
    samples = [name for name in variants if name.endswith("/sample-100")]
    merged = trials.add_merged([*samples, *worlds[:_MERGED_WORLDS]], prior)
    return sets + trials.run(variants, bold) + trials.run([*worlds, *merged], prior), prior


def final_prior(trials: Trials, runs: Sequence[Run], prior: Prior) -> Prior:
    """From the first pass, and a second in which the whole sets go as they will for users."""
    prior = fit(trials, runs, prior)
    again = trials.run([run.name for run in runs if run.is_whole_set], prior)
    others = [run for run in runs if not run.is_whole_set]
    return fit(trials, [*again, *others], prior, is_last=True)
