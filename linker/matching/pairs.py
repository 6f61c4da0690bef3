"""The candidate pairs as deciding sees them: in partitions, wherever those are kept.

A slot is one entity's place for a partner from one source, and each pair claims two. A partition
holds every pair of its own nodes, so a pair whose ends live apart is in two partitions. On one
machine there is a single partition, and each operation here is a plain call.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias, TypeVar

import numpy as np

from linker._util.arrays import Array, Flags, Floats, Ints, dense_codes, positions_in, tally
from linker._util.threads import by_rows, take
from linker.profiles.facts.distinctions import distinctions
from linker.profiles.records import Records

#: Stands for a value in each partition. Only the `work` that is given it may look inside.
Column: TypeAlias = Any
Outcome = TypeVar("Outcome")


class Partition(NamedTuple):
    #: For each pair, sorted: its two nodes, as rows of the node columns below.
    left: Ints
    right: Ints
    #: Two rows: the left entity's slot for each pair, and the right's.
    slots: Ints
    #: For each slot: its node, the source that it looks to, and whether it takes only one partner.
    owner: Ints
    towards: Ints
    single: Flags
    #: For each node: its rising number in the whole graph, and whether it lives here.
    node: Ints
    home: Flags
    source: Ints
    stratum: Ints
    distinction: Ints
    stratum_count: int
    #: For each source, whether it may hold one thing several times.
    duplicates: Flags

    @property
    def own(self) -> Flags:
        """Marks the pairs that this partition counts in a total."""
        return self.home[self.left]

    @property
    def own_slots(self) -> Flags:
        return self.home[self.owner]


#: The columns of `Partition` that come from the profiles. One that is listed here travels.
NODE_COLUMNS: dict[str, Callable[[Records], Array]] = {
    "source": lambda records: records.graph.source,
    "stratum": lambda records: records.kind,
    "distinction": lambda records: distinctions(records.facts),
}


def node_columns(records: Records) -> dict[str, Array]:
    return {name: column(records) for name, column in NODE_COLUMNS.items()}


def partition_of(
    left: Ints, right: Ints, nodes: Mapping[str, Array], stratum_count: int, duplicates: Flags
) -> Partition:
    """`nodes` has the `node_columns`, node and home."""
    slots = _slots_of(left, right, nodes["source"], duplicates)
    return Partition(
        left, right, *slots, **nodes, stratum_count=stratum_count, duplicates=duplicates
    )


def _slots_of(
    left: Ints, right: Ints, source: Ints, duplicates: Flags
) -> tuple[Ints, Ints, Ints, Flags]:
    """`Partition.slots`, `owner`, `towards` and `single`."""
    width = len(duplicates)
    dtype = np.int32 if len(source) * width < 2**31 else np.int64

    def claimed(rows: slice) -> Ints:
        ends = np.stack([left[rows], right[rows]])
        return (ends.astype(dtype) * width + source[ends[::-1]]).astype(dtype)

    slots, codes = dense_codes(by_rows(claimed, len(left)).ravel())
    owner, towards = (slots // width).astype(np.int32), (slots % width).astype(np.int32)
    # Between sources that both hold duplicates nothing is exclusive, yet an entity's best match
    # still stands out from the rest, so their slots are single too.
    single = ~duplicates[towards] | duplicates[source[owner]]
    return codes.reshape(2, -1), owner, towards, single


@dataclass(frozen=True)
class Counts:
    """A sparse histogram, which adds up across partitions."""

    keys: Ints
    #: A row for each thing that is summed, and a column for each of the sorted keys.
    sums: Floats

    @classmethod
    def of(cls, keys: Ints, *weights: Array | None) -> "Counts":
        """The sums of the weights by key. None, the default, counts the keys."""
        keys, codes = dense_codes(keys.astype(np.int64, copy=False))
        return cls(keys, np.stack([tally(codes, row, len(keys)) for row in weights or (None,)]))

    def at(self, keys: Ints) -> Floats:
        return take(np.pad(self.sums, ((0, 0), (0, 1))), positions_in(self.keys, keys))

    def __add__(self, other: "Counts") -> "Counts":
        return Counts.of(np.append(self.keys, other.keys), *np.hstack([self.sums, other.sums]))


class Pairs:
    """All pairs, here in one partition.

    Each operation calls `work(partition, *arguments)`, with the partition's own value in place of
    each `Column` among the arguments. `work` must be deterministic and leave them unchanged.
    """

    def __init__(self, partition: Partition) -> None:
        self.partition = partition

    def map(self, work: Callable[..., Any], *arguments: Any) -> Column:
        """For work that treats each pair alone. It may give anything."""
        return work(self.partition, *arguments)

    def by_slot(self, work: Callable[..., Any], *arguments: Any) -> Column:
        """For work that sums up each slot's pairs, in an array or a tuple of arrays with a row for
        each slot. The rows of slots that live elsewhere are replaced by what was found there."""
        return work(self.partition, *arguments)

    def by_node(self, work: Callable[..., Any], *arguments: Any) -> Column:
        """`by_slot`, with a row for each node."""
        return work(self.partition, *arguments)

    def total(self, work: Callable[..., Outcome], *arguments: Any) -> Outcome:
        """The sum over all partitions of a small array, `Counts`, or a tuple of those.

        `work` counts only the partition's `own` pairs, `own_slots` or `home` nodes.
        """
        return work(self.partition, *arguments)

    def run(self, program: Callable[..., Outcome], *arguments: Any) -> Outcome:
        """`program(self, *arguments)`, which gives a tuple of columns and small values.

        An engine may take all its steps in one place if the pairs are few.
        """
        return program(self, *arguments)
