"""Fits the first stage: logistic regression on monotone, smooth curves of the measures."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg, optimize, sparse

from linker._util.arrays import Floats, Ints, sigmoid
from linker._util.kernel import kernel
from linker.matching.clustering.assignment import hubness_of, inner_circles
from linker.matching.features.catalogue import MEASURES
from linker.matching.model.curves import KNOTS
from linker.matching.model.prior import Prior
from linker.matching.pairs import Pairs
from training.fitting.examples import pair_weights, sample
from training.fitting.snapshots import Run

#: Penalties, against a weight of 1 for each family: on each step of a curve, on its bends, and on
#: a task's own intercept, which takes up how rare true pairs are among its candidates.
#: Bends cost much: free curves go flat where some sets have look-alikes, and then cannot rank the
#: close rivals of other data.
_RIDGE, _BEND, _INTERCEPT = 3e-4, 2.0, 0.005
#: An encoder's cosine says little until it is high, so its curves must be free to bend.
_BEND_OF_MEANING = 0.05
#: Tasks with fewer entities have no intercept of their own.
_OWN_INTERCEPT = 400
_STEPS = KNOTS - 1
_LOW, _HIGH = np.array([(measure.low, measure.high) for measure in MEASURES]).T


class Rows(NamedTuple):
    """A sample of one run's pairs."""

    measures: sparse.csr_array
    hubness: Floats
    is_true: Floats
    stands_for: Floats


def rows_of(run: Run, prior: Prior) -> Rows | None:
    """Hubness, and which pairs are doubtful, follow from the `prior` so far."""
    found = []
    for index, snapshot in enumerate(run.snapshots):
        pairs, score = Pairs(snapshot.partition), snapshot.evidence(prior).score
        duplicates = snapshot.partition.duplicates
        hubness = hubness_of(
            pairs, score, inner_circles(pairs, score, duplicates, duplicates & False)
        )
        judged = np.flatnonzero(snapshot.is_judged)
        rows, stands_for = sample(run, index, judged, score + prior.hubness * hubness)
        found.append((snapshot.measures[rows], hubness[rows], snapshot.is_true[rows], stands_for))
    if not found:
        return None
    measures, *columns = zip(*found, strict=True)
    return Rows(sparse.vstack(measures), *map(np.concatenate, columns))


def fit_curves(runs: Sequence[Run], samples: Sequence[Rows | None], prior: Prior) -> Prior:
    kept = [
        (run, rows, weight)
        for run, rows, weight in zip(runs, samples, pair_weights(runs), strict=True)
        if rows is not None
    ]
    weight = np.concatenate([rows.stands_for * weight for _, rows, weight in kept])
    is_true = np.concatenate([rows.is_true for _, rows, _ in kept]).astype(float)
    measures = sparse.vstack([rows.measures for _, rows, _ in kept], format="csr")
    task = np.repeat(np.arange(len(kept)), [len(rows.is_true) for _, rows, _ in kept])
    owners = np.flatnonzero([run.entities >= _OWN_INTERCEPT for run, _, _ in kept])
    intercepts = sparse.eye_array(len(kept), format="csr")[:, owners][task]
    linear = np.column_stack(
        [np.concatenate([rows.hubness for _, rows, _ in kept]), np.ones(len(task))]
    )
    design = sparse.hstack(
        [_at_knots(measures), sparse.csr_array(linear), intercepts], format="csr"
    )

    free = [at for at, measure in enumerate(MEASURES) if not measure.fixed]
    from_steps: Any = sparse.block_diag(
        [*(_from_steps(at) for at in range(len(MEASURES))), sparse.eye_array(2 + len(owners))]
    ).toarray()
    bends = np.diff(np.eye(_STEPS), axis=0)
    costs = (_BEND_OF_MEANING if MEASURES[at].part == "meaning" else _BEND for at in free)
    of_curves = [_RIDGE * np.eye(_STEPS) + cost * bends.T @ bends for cost in costs]
    # An intercept is held by its share of the data, so that small tasks are no freer than large.
    held = _INTERCEPT * np.bincount(task, weight * is_true)[owners] + 1e-4
    penalty = linalg.block_diag(*of_curves, np.diag([1e-3, 1e-6, *held]))
    direction = np.array([*np.repeat([MEASURES[at].direction for at in free], _STEPS), -1])
    direction = np.pad(direction, (0, 1 + len(owners)))
    bounds = np.where(direction > 0, 0, -np.inf), np.where(direction < 0, 0, np.inf)
    offset = measures @ np.array([measure.fixed for measure in MEASURES])
    fitted = from_steps @ _newton(design, from_steps, offset, is_true, weight, penalty, bounds)

    knots = fitted[: len(MEASURES) * KNOTS].reshape(-1, KNOTS)
    hubness, baseline = fitted[knots.size : knots.size + 2]
    curves = {MEASURES[at].name: knots[at].round(3).tolist() for at in free}
    return replace(
        prior, baseline=round(float(baseline), 3), curves=curves, hubness=round(float(hubness), 3)
    )


def _at_knots(measures: sparse.csr_array) -> sparse.csr_array:
    """Each measure as the shares of the two knots that it lies between."""
    low, high = _LOW[measures.indices], _HIGH[measures.indices]
    place = (measures.data - low) / (high - low) * _STEPS
    knot = place.astype(np.int32).clip(0, _STEPS - 1)
    columns = (measures.indices * KNOTS + knot)[:, None] + np.arange(2, dtype=np.int32)
    shares = np.column_stack([1 - place + knot, place - knot])
    shape = measures.shape[0], len(MEASURES) * KNOTS
    return sparse.csr_array((shares.ravel(), columns.ravel(), 2 * measures.indptr), shape)


def _from_steps(at: int) -> Floats:
    """Turns the steps between a curve's knots into weights, which are 0 where the measure is."""
    if MEASURES[at].fixed:
        return np.zeros((KNOTS, 0))
    sums = np.tri(KNOTS, _STEPS, -1)
    return sums - sums[np.abs(MEASURES[at].knots()).argmin()]


def _newton(
    design: sparse.csr_array,
    basis: Floats,
    offset: Floats,
    is_true: Floats,
    weight: Floats,
    penalty: Floats,
    bounds: tuple[Floats, Floats],
) -> Floats:
    def loss(values: Floats) -> float:
        logit = design @ (basis @ values) + offset
        return weight @ (np.logaddexp(0, logit) - is_true * logit) + values @ penalty @ values / 2

    values = np.zeros(basis.shape[1])
    design.sort_indices()
    for _ in range(30):
        chance = sigmoid(design @ (basis @ values) + offset)
        gradient = basis.T @ ((weight * (chance - is_true)) @ design) + penalty @ values
        upper = np.zeros((design.shape[1],) * 2)
        _add_products(
            design.indptr, design.indices, design.data, weight * chance * (1 - chance), upper
        )
        root = linalg.cholesky(basis.T @ (upper + np.triu(upper, 1).T) @ basis + penalty)
        target = root @ values - linalg.solve_triangular(root, gradient, trans="T")
        step, before = _bounded(root, target, bounds) - values, loss(values)
        while (after := loss(values + step)) > before + 1e-12:
            step /= 2
        values = values + step
        if before - after < 1e-3 * before:
            break
    return values


@kernel
def _add_products(offsets: Ints, column: Ints, value: Floats, weight: Floats, out: Floats) -> None:
    """The upper half of X'WX for a sparse X with sorted rows, without building WX."""
    for row in range(len(weight)):
        for i in range(offsets[row], offsets[row + 1]):
            line, factor = out[column[i]], weight[row] * value[i]
            for j in range(i, offsets[row + 1]):
                line[np.uint64(column[np.uint64(j)])] += factor * value[np.uint64(j)]


def _bounded(root: Floats, target: Floats, bounds: tuple[Floats, Floats]) -> Floats:
    """Least squares in which each unknown is free or has one sign."""
    signs = [np.flatnonzero(bounds[1] > 0), np.flatnonzero(bounds[0] < 0)]
    parts = optimize.nnls(
        np.hstack([root[:, signs[0]], -root[:, signs[1]]]), target, maxiter=10**5
    )[0]
    values = np.zeros(len(target))
    values[signs[0]] += parts[: len(signs[0])]
    values[signs[1]] -= parts[len(signs[0]) :]
    return values
