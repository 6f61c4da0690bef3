"""The second stage: shallow boosted trees, evaluated without the library that fitted them."""

from typing import NamedTuple

import numpy as np

from linker._util.arrays import Array, Floats
from linker._util.kernel import kernel

#: Rows that go through the trees together. Their features stay in the processor's cache.
_BATCH = 256


class Trees(NamedTuple):
    """Complete binary trees, a row each. Node n has the children 2n + 1 and 2n + 2."""

    #: For each inner node. A row goes to the second child if its feature exceeds the threshold.
    feature: Array  # uint8
    threshold: Floats
    #: For each leaf.
    value: Floats

    def predict(self, features: Floats) -> Floats:
        """The summed output for each column of `features`."""
        out = np.zeros(features.shape[1], np.float32)
        _predict(self, np.ascontiguousarray(features, np.float32), np.empty(_BATCH, np.int32), out)
        return out


@kernel
def _predict(trees: Trees, features: Floats, node: Array, out: Floats) -> None:
    """Every node looks at every row. With vector instructions, that beats following the paths."""
    inner = trees.feature.shape[1]
    for start in range(0, len(out), _BATCH):
        sums = out[start : start + _BATCH]
        for tree in range(len(trees.feature)):
            for row in range(len(sums)):
                node[row] = 0
            for at in range(inner):
                values = features[trees.feature[tree, at]][start:]
                threshold = trees.threshold[tree, at]
                here, low, high = np.int32(at), np.int32(2 * at + 1), np.int32(2 * at + 2)
                for row in range(len(sums)):
                    child, now = high if values[row] > threshold else low, node[row]
                    node[row] = max(now, child if now == here else np.int32(0))
            leaves = trees.value[tree]
            for row in range(len(sums)):
                sums[row] += leaves[np.uint32(node[row] - inner)]
