"""Measures that sum up single comparisons, and each comparison's share of what they weigh."""

from typing import NamedTuple

import numpy as np

from linker._util.arrays import Floats, Ints
from linker._util.kernel import kernel
from linker.matching.model.curves import Curves


class Terms(NamedTuple):
    #: For each comparison, its pair.
    pair: Ints
    #: What each comparison (row) adds to each measure.
    added: Floats

    def measures(self, pair_count: int) -> Floats:
        """Comparisons are correlated, so their sums count logarithmically."""
        return _logarithmic(self._sums(pair_count))

    def shares(self, curves: Curves, pair_count: int) -> Floats:
        """The weight of each measure (column), as spread over the comparisons."""
        sums = self._sums(pair_count)
        rate = curves.weigh(_logarithmic(sums)) / np.where(sums == 0, 1, sums)
        return self.added * rate[self.pair]

    def _sums(self, pair_count: int) -> Floats:
        sums = np.zeros((pair_count, self.added.shape[1]), np.float32)
        _add_up(self.pair, self.added, sums)
        return sums


@kernel
def _add_up(pair: Ints, added: Floats, sums: Floats) -> None:
    for row in range(len(pair)):
        for measure in range(added.shape[1]):
            sums[pair[row], measure] += added[row, measure]


def _logarithmic(sums: Floats) -> Floats:
    # `np.log1p` has no vector instructions, and takes six times as long.
    return np.copysign(np.log(1 + np.abs(sums)), sums)
