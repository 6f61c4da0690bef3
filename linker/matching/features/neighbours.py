"""Evidence from the graph: neighbours that are linked to each other, or to something else."""

from typing import NamedTuple

import numpy as np

from linker._util.arrays import (
    Array,
    Flags,
    Floats,
    Ints,
    dense_codes,
    offsets_of,
    order_of,
    pack,
    positions_in,
    rank_in_run,
    rows_of,
    run_starts,
    scramble,
    tally,
    unpack,
)
from linker._util.kernel import kernel, prefetch
from linker._util.threads import by_rows, in_blocks, take
from linker.matching.features.levels import FUNCTIONAL_DIFFERS, KEY_AGREES, TrainingPairs
from linker.matching.features.terms import Terms
from linker.matching.model.curves import AGAINST, FOR, Measure
from linker.profiles.axioms import Keys
from linker.profiles.records import Records

MEASURES = (
    # Sums of the match weights that the run has learnt for its relations.
    Measure("neighbours_agree", "neighbours", FOR, 4.0),
    Measure("neighbours_linked_elsewhere", "neighbours", AGAINST, 4.0),
    Measure("neighbours_absent", "neighbours", AGAINST, 4.0),
    # The shared neighbours: each by how few others it has, and as a share of those that are
    # linked, of all, and of all that the entity with fewer has.
    Measure("rare_neighbours", "neighbours", FOR, 2.0),
    Measure("linked_neighbours_shared", "neighbours", FOR, 0.7),
    Measure("all_neighbours_shared", "neighbours", FOR, 0.7),
    Measure("fewer_neighbours_shared", "neighbours", FOR, 0.7),
)
#: A hub keeps the neighbours with the lowest scrambled group, so two hubs keep the same ones.
MOST_NEIGHBOURS = 100
#: A change in a link's confidence that is not worth weighing its neighbours again for.
_SLIGHT = 0.1
#: A neighbour's counterpart is a neighbour of the other entity; it is not, though the other has
#: neighbours of this sort; it is not, and the other has none.
SHARED, RIVALLED, ABSENT = range(3)


class Anchors(NamedTuple):
    """The links that evidence may lean on, for each node."""

    #: A number that tells groups apart. On Spark it is no row of the profiles at hand.
    group: Ints
    #: 0 for a node that stands alone.
    confidence: Floats
    #: The confidence that is left without the support of one of its neighbours.
    unaided: Floats
    #: Bit n is set if its group has a member in a source that is n modulo 63.
    reach: Ints


def settled_anchors(records: Records, old: Anchors, new: Anchors) -> tuple[Anchors, Flags]:
    """The new anchors less their slight changes, and the nodes whose evidence they alter."""
    moved = np.flatnonzero(old.group != new.group)
    touched = np.zeros(records.node_count, np.bool_)
    touched[old.group[moved]] = touched[new.group[moved]] = True

    def has_changed(at: slice) -> Flags:
        drifts = old.confidence[at] - new.confidence[at], old.unaided[at] - new.unaided[at]
        return touched[new.group[at]] | (np.maximum(*map(np.abs, drifts)) > _SLIGHT)

    changed = by_rows(has_changed, records.node_count)
    anchors = Anchors(*(np.where(changed, now, was) for now, was in zip(new, old, strict=True)))
    edges = np.flatnonzero(take(changed, records.edges.neighbour))
    changed[np.searchsorted(records.edges.offsets, edges, side="right") - 1] = True
    return anchors, changed


class Surroundings(NamedTuple):
    """Each node's linked neighbours, as CSR rows sorted by `key`."""

    offsets: Ints
    key: Ints
    relation: Ints
    neighbour: Ints
    degree: Array
    #: For each node, bit n is set if it has a linked neighbour by a relation that is n modulo 63.
    relations: Ints
    #: `Anchors.reach`.
    reach: Ints


class Meetings(NamedTuple):
    """A row for each linked neighbour of either entity of each pair."""

    pair: Ints
    entry: Ints
    #: The entry of the other entity that is in the same group, or -1.
    counterpart: Ints
    table_row: Ints
    #: The other entity's `Surroundings.relations`.
    others: Ints


class RelationModel(NamedTuple):
    #: Sorted, packed pairs of relations that lead to the same neighbours, in both orders.
    pairs: Ints
    support: Floats
    #: The share of the first relation's shared neighbours that the second reaches.
    share: Floats
    #: By relation, the bits of its counterparts.
    counterparts: Ints
    #: By table row and state.
    weights: Floats


def surroundings_of(records: Records, anchors: Anchors) -> Surroundings:
    edges, count = records.edges, records.node_count
    is_linked = anchors.confidence > 0

    def rows(nodes: slice) -> list[Array]:
        bounds = edges.offsets[nodes.start : nodes.stop + 1]
        own = slice(bounds[0], bounds[-1])
        chosen = np.flatnonzero(is_linked[edges.neighbour[own]])
        owner = rows_of(bounds)[chosen]
        key = scramble(anchors.group[edges.neighbour[own][chosen]])
        order = order_of(key)
        order = order[order_of(owner[order])]
        order = order[rank_in_run(run_starts(owner)) < MOST_NEIGHBOURS]
        owner, chosen = owner[order], chosen[order]
        relation, bits = edges.relation[own][chosen], np.zeros(len(bounds) - 1, np.int64)
        np.bitwise_or.at(bits, owner, np.int64(1) << relation % 63)
        sizes = np.bincount(owner, minlength=len(bits)).astype(np.uint8)
        far, degree = edges.neighbour[own][chosen], edges.degree[own][chosen]
        return [sizes, key[order], relation, far, degree, bits]

    blocks = in_blocks(rows, count)
    sizes, *columns = (np.concatenate([block.pop(0) for block in blocks]) for _ in range(6))
    return Surroundings._make([offsets_of(sizes), *columns, anchors.reach])


def meet(records: Records, around: Surroundings, left: Ints, right: Ints) -> Meetings:
    offsets = around.offsets
    room = int((offsets[left + 1] - offsets[left] + offsets[right + 1] - offsets[right]).sum())
    types: tuple[type, ...] = (np.int32, np.int64, np.int64, np.int32, np.int64)
    rows = Meetings(*(np.empty(room, dtype) for dtype in types))
    source = records.graph.source
    count = _meet(
        around, source, records.dialect_of_source, records.dialect_count, left, right, rows
    )
    return Meetings(*(column[:count] for column in rows))


def learn_relation_model(
    records: Records, around: Surroundings, sample: TrainingPairs
) -> RelationModel:
    rows = meet(records, around, sample.left, sample.right)
    as_link, as_wrong = sample.as_link[rows.pair], sample.as_wrong[rows.pair]
    relation_count = len(records.relations.path)
    row_count = relation_count * records.dialect_count
    shared = np.flatnonzero((rows.counterpart >= 0) & (as_link > 0))
    pairs, code = dense_codes(
        pack(around.relation[rows.entry[shared]], around.relation[rows.counterpart[shared]])
    )
    support = tally(code, as_link[shared], len(pairs))
    first, second = unpack(pairs)
    row = first * records.dialect_count + records.relations.dialect[second]
    share = support / (tally(row, support, row_count)[row] + 1)
    counterparts = counterparts_of(pairs, share, relation_count)

    cells = rows.table_row * 3 + _states(around, counterparts, rows)
    m, u = (tally(cells, w, 3 * row_count).reshape(-1, 3) for w in (as_link, as_wrong))

    def shares(counts: Floats, prior: list[float]) -> Floats:
        overall = counts.sum(0) + 20 * np.array(prior)
        counts = counts + 8 * overall / overall.sum()
        return counts / counts.sum(1, keepdims=True)

    m, u = shares(m, [0.6, 0.1, 0.3]), shares(u, [0.1, 0.5, 0.4])
    weights = np.log(m / u)
    weights[:, SHARED] = np.maximum(weights[:, SHARED], 0)
    weights[:, RIVALLED:] = np.minimum(weights[:, RIVALLED:], 0)
    return RelationModel(pairs, support, share, counterparts, weights.astype(np.float32))


def counterparts_of(pairs: Ints, share: Floats, relation_count: int) -> Ints:
    """`RelationModel.counterparts`."""
    (first, second), bits = unpack(pairs[share > 0.2]), np.zeros(relation_count, np.int64)
    np.bitwise_or.at(bits, first, np.int64(1) << second % 63)
    return bits


def _states(around: Surroundings, counterparts: Ints, rows: Meetings) -> Ints:
    rivalled = counterparts[around.relation[rows.entry]] & rows.others != 0
    return np.where(rows.counterpart >= 0, SHARED, np.where(rivalled, RIVALLED, ABSENT))


def neighbour_terms(
    records: Records,
    around: Surroundings,
    anchors: Anchors,
    model: RelationModel,
    keys: Keys,
    rows: Meetings,
    left: Ints,
    right: Ints,
) -> tuple[Ints, Terms]:
    """Each row's state, and the terms of `MEASURES`. Both sides have rows, which count half."""
    linked = anchors.group[left] == anchors.group[right]
    state = _states(around, model.counterparts, rows)
    neighbour = around.neighbour[rows.entry]
    shared = np.flatnonzero(state == SHARED)
    confidence = anchors.confidence[neighbour]
    ends = neighbour[shared], around.neighbour[rows.counterpart[shared]]
    # Where the pair is linked already, its neighbours owe some of their confidence to it.
    confidence[shared] = np.where(
        linked[rows.pair[shared]],
        np.minimum(*(anchors.unaided[end] for end in ends)),
        np.minimum(*(anchors.confidence[end] for end in ends)),
    )
    relations = around.relation[rows.entry[shared]], around.relation[rows.counterpart[shared]]
    fit = np.append(model.share, 0.0)[positions_in(model.pairs, pack(*relations))]
    weight = model.weights.take(rows.table_row * 3 + state) * confidence / 2
    weight[shared] *= np.minimum(1, 0.3 + 2 * fit)
    if keys.identifying.any() or keys.functional.any():
        relation = around.relation[rows.entry]
        weight += KEY_AGREES / 2 * confidence * (keys.identifying[relation] & (state == SHARED))
        rivalled = keys.functional[relation] & (state == RIVALLED)
        weight += FUNCTIONAL_DIFFERS / 2 * confidence * rivalled
    by_state = [np.abs(weight) * (state == one) for one in (SHARED, RIVALLED, ABSENT)]

    sure, offsets = confidence * (state == SHARED) / 2, records.edges.offsets
    sizes = [(offsets[end + 1] - offsets[end]).clip(1, MOST_NEIGHBOURS) for end in (left, right)]
    wholes = (
        tally(rows.pair, confidence / 2, len(left)) + 1,
        np.sqrt(sizes[0] * sizes[1]),
        np.minimum(*sizes) + 1,
    )
    rare = sure / np.sqrt(around.degree[rows.entry].clip(1), dtype=np.float32)
    shares = (sure / whole.astype(np.float32)[rows.pair] for whole in wholes)
    return state, Terms(rows.pair, np.stack([*by_state, rare, *shares], axis=1, dtype=np.float32))


@kernel
def _meet(
    around: Surroundings,
    source: Ints,
    dialect: Ints,
    dialect_count: int,
    left: Ints,
    right: Ints,
    out: Meetings,
) -> int:
    offsets, key, count = around.offsets, around.key, 0
    for pair in range(len(left)):
        later = right[min(pair + 8, len(left) - 1)]
        prefetch(around.relations, later)
        prefetch(source, later)
        for column in (key, around.relation, around.neighbour):
            prefetch(column, offsets[later])
        for side in range(2):
            node, other = (right[pair], left[pair]) if side else (left[pair], right[pair])
            j, end = offsets[other], offsets[other + 1]
            for i in range(offsets[node], offsets[node + 1]):
                while j < end and key[j] < key[i]:
                    j += 1
                if j == end and end - offsets[other] == MOST_NEIGHBOURS:
                    break
                repeated = i > offsets[node] and key[i] == key[i - 1]
                neighbour = around.neighbour[i]
                if (
                    repeated
                    or neighbour == other
                    or not around.reach[neighbour] >> source[other] % 63 & 1
                ):
                    continue
                out.pair[count], out.entry[count] = pair, i
                out.counterpart[count] = j if j < end and key[j] == key[i] else -1
                out.table_row[count] = around.relation[i] * dialect_count + dialect[source[other]]
                out.others[count] = around.relations[other]
                count += 1
    return count
