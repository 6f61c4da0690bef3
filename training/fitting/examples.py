"""How much each pair of each snapshot counts, and a sample of the pairs that stands for all."""

import zlib
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from linker._util.arrays import Floats, Ints, sigmoid
from linker.matching.features.catalogue import MEASURES, PLAIN_PARTS
from training.fitting.snapshots import Run
from training.worlds import FAMILY as MADE

#: The made family counts as this many others, since it stands for every kind of data.
_MADE_FAMILIES = 4.0
#: A set as it was published counts as much as several of its variants. So does a source that has
#: none of the copies that it is said to have, whose few errors would otherwise weigh too little.
_WHOLE_SET, _NO_COPIES = 12.0, 3.0
#: The rows that are drawn from a snapshot of a variant.
_ROWS = 800
#: A task counts half when it has so many true pairs, and entities stand in for some of them.
_HALF_TASK, _ENTITY_WORTH = 12, 0.02
#: The measures that any reader sees, from this value on. In the worlds, whose truth is exact, a
#: pair that has one counts several times, and a wrong link more than a missed one.
_PLAIN = [
    at
    for at, measure in enumerate(MEASURES)
    if (measure.part in PLAIN_PARTS and measure.is_conflict)
    or measure.name in ("same_identifier", "same_contact", "acronym", "equal_in_other_language")
]
_PLAINLY, _PLAIN_MISS, _PLAIN_ERROR = 0.4, 6.0, 15.0


def pair_weights(runs: Sequence[Run]) -> list[float]:
    """For each run, the weight of a pair. Families count alike, and so do their larger tasks."""
    sizes = [run.true_pairs + _ENTITY_WORTH * run.entities for run in runs]
    totals: defaultdict[str, float] = defaultdict(float)
    for run, size in zip(runs, sizes, strict=True):
        totals[run.family] += _worth(run) * size / (size + _HALF_TASK)
    return [
        (_MADE_FAMILIES if run.family == MADE else 1.0)
        * _worth(run)
        / ((size + _HALF_TASK) * totals[run.family] * max(run.snapshot_count, 1))
        for run, size in zip(runs, sizes, strict=True)
    ]


def _worth(run: Run) -> float:
    return _WHOLE_SET if run.is_whole_set else _NO_COPIES if run.name.endswith("/single") else 1.0


def chance_of(run: Run, index: int) -> np.random.Generator:
    return np.random.default_rng(zlib.crc32(f"{run.name} {index}".encode()))


def sample(run: Run, index: int, judged: Ints, logit: Floats) -> tuple[Ints, Floats]:
    """Some of a snapshot's `judged` rows, the doubtful and misjudged first, and their weights."""
    snapshot = run.snapshots[index]
    size = _ROWS * (4 if run.is_whole_set else 0.4 if run.family == MADE else 1)
    is_true, worth = snapshot.is_true[judged], np.ones(len(judged))
    if run.family == MADE:
        is_plain = (snapshot.measures[:, _PLAIN].toarray()[judged] > _PLAINLY).any(axis=1)
        worth[is_plain] = np.where(is_true[is_plain], _PLAIN_MISS, _PLAIN_ERROR)
    appeal = np.sqrt(np.abs(is_true - sigmoid(logit[judged]))) + 0.01
    chance = np.ones(len(appeal))
    for _ in range(3 if len(appeal) > size else 0):
        chance = np.minimum(appeal, 1) * size / np.minimum(appeal, 1).sum()
        appeal = chance
    chance = chance.clip(max=1)
    rows = np.flatnonzero(chance_of(run, index).random(len(chance)) < chance)
    return judged[rows], worth[rows] / chance[rows]
