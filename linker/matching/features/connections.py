"""Evidence from how much the sources say of two entities, whatever it is."""

import numpy as np

from linker._util.arrays import Floats, Ints
from linker.matching.model.curves import AGAINST, Measure, conflict
from linker.profiles.records import Records

MEASURES = (
    # Either has no name and no statement of its own, and is mentioned once: nothing can identify
    # it. Two pages that linked entities point to have a neighbour in common, and no more.
    Measure("mentioned_once", "connections", AGAINST, fixed=-20.0),
    # 1/n for such an entity that is mentioned n times.
    Measure("only_mentioned", "connections", AGAINST),
    # Inside a source, the share of predicates that a nameless entity does not have in common with
    # the other. A thing and its nameless parts reach the same values, but are not built alike.
    Measure("built_differently", "connections", AGAINST),
    # Both have neighbours: 1 if one has thirty times as many.
    conflict("unequal_degree", "connections"),
)


def compare_connections(records: Records, left: Ints, right: Ints) -> Floats:
    ends = np.stack([left, right])
    degree = (records.edges.offsets[ends + 1] - records.edges.offsets[ends]).astype(np.float32)
    # Only nameless entities have a shape.
    shape = records.shape[ends]
    is_bare = (shape != 0) & ~records.graph.described[ends]
    unequal = np.abs(np.log((degree[0] + 1) / (degree[1] + 1))) / np.log(np.float32(30))
    mentioned = (is_bare / degree.clip(1)).max(axis=0)
    unlike = np.bitwise_count(shape[0] ^ shape[1]) / np.bitwise_count(shape[0] | shape[1]).clip(1)
    unlike *= np.equal(*records.graph.source[ends])
    columns = mentioned == 1, mentioned, unlike, unequal.clip(max=1) * degree.all(axis=0)
    return np.stack(columns, axis=1)
