"""The candidate pairs with their evidence, kept from round to round."""

from collections.abc import Callable

import numpy as np

from linker._util.arrays import Array, Flags, Floats, Ints, positions_in, unpack
from linker._util.runtime import Runtime
from linker._util.threads import by_rows, in_blocks
from linker.matching.features.catalogue import LITERAL, PARTS, RELATIONAL
from linker.matching.features.scorer import Scorer

_BLOCK = 4096


class Pool:
    def __init__(self) -> None:
        #: Sorted, packed pairs.
        self.pairs: Ints = np.zeros(0, np.int64)
        self.left, self.right = unpack(self.pairs)
        #: A row for each of `PARTS`.
        self.parts = [np.zeros(0, np.float32) for _ in PARTS]
        #: Whether a pair's values were weighed by the latest model of the fields.
        self.current: Flags = np.zeros(0, np.bool_)
        #: Whether its literals, and its neighbours and types, are waiting to be weighed.
        self._requested: Flags = np.zeros(0, np.bool_)
        self._unsettled: Flags = np.zeros(0, np.bool_)

    def add(self, pairs: Ints) -> None:
        """Take in the sorted pairs that are new."""
        fresh = pairs[positions_in(self.pairs, pairs) < 0]
        if len(fresh):
            at = np.searchsorted(self.pairs, fresh) + np.arange(len(fresh))
            old = np.ones(len(self.pairs) + len(fresh), np.bool_)
            old[at] = False

            def spread(column: Array) -> Array:
                longer = np.zeros(len(old), column.dtype)
                if column.any():  # zeros that are never written take no memory
                    longer[old] = column
                return longer

            self._reshape(spread)
            self.pairs[at], self._requested[at], self._unsettled[at] = fresh, True, True
            self.left, self.right = unpack(self.pairs)

    def keep(self, chosen: Flags) -> None:
        count = np.count_nonzero(chosen)
        self._reshape(lambda rows: rows[chosen] if rows.any() else np.zeros(count, rows.dtype))
        self.left, self.right = unpack(self.pairs)

    def renumber(self, pairs: Ints) -> None:
        """The same pairs, in the same order, under other numbers for their nodes."""
        self.pairs, (self.left, self.right) = pairs, unpack(pairs)

    def clear(self) -> None:
        self.keep(np.zeros(len(self.pairs), np.bool_))

    def outdate(self) -> None:
        """Say that the model of the fields has changed."""
        self.current[:] = False

    def request(self, chosen: Flags) -> None:
        """Have these pairs' literals weighed again, unless the latest model has weighed them."""
        self._requested |= chosen & ~self.current

    def weigh_literals(self, scorer: Scorer, runtime: Runtime, floor: float | None = None) -> None:
        """Weigh the literals of the pairs that are new or have been requested.

        A pair whose score is under a `floor` before the costly features goes without them.
        """
        rows = np.flatnonzero(self._requested)
        self.current[rows], self._requested[:] = scorer.values is not None, False

        def weigh(start: int, stop: int) -> None:
            block = rows[start:stop]
            ends = self.left[block], self.right[block]
            if floor is None:
                parts = LITERAL.weigh(scorer, *ends)
            else:
                graph = np.sum([part[block] for part in self.parts[len(LITERAL.parts) :]], axis=0)
                least = floor - scorer.prior.baseline - graph
                parts, self.current[block] = LITERAL.weigh_hopeful(scorer, *ends, least)
            self._fill(block, 0, parts)

        runtime.blocks(weigh, len(rows), _BLOCK)

    def weigh_graph(self, scorer: Scorer, runtime: Runtime) -> None:
        """Weigh the neighbours and types of the pairs that are new or have been unsettled."""
        rows = np.flatnonzero(self._unsettled)

        def weigh(start: int, stop: int) -> None:
            block = rows[start:stop]
            parts = RELATIONAL.weigh(scorer, self.left[block], self.right[block])
            self._fill(block, len(LITERAL.parts), parts)

        runtime.blocks(weigh, len(rows), 2 * _BLOCK)
        self._unsettled[:] = False

    def unsettle(self, nodes: Flags | None = None) -> None:
        """Say that the graph's evidence has changed, for all pairs or for those of some nodes."""
        self._unsettled |= True if nodes is None else nodes[self.left] | nodes[self.right]

    def scores(self, scorer: Scorer) -> Floats:
        def total(rows: slice) -> Floats:
            score = np.full(rows.stop - rows.start, scorer.prior.baseline, np.float32)
            for part in self.parts:
                score += part[rows]
            return score

        return by_rows(total, len(self.pairs))

    def _reshape(self, change: Callable[[Array], Array]) -> None:
        self.pairs, self.current = change(self.pairs), change(self.current)
        self._requested, self._unsettled = change(self._requested), change(self._unsettled)

        def change_part(at: slice) -> None:
            self.parts[at.start] = change(self.parts[at.start])

        in_blocks(change_part, len(self.parts), 1)

    def _fill(self, rows: Ints, first: int, columns: Floats) -> None:
        for index, column in enumerate(columns.T, first):
            if column.any() or self.parts[index][rows].any():
                self.parts[index][rows] = column
