"""Each node's nearest others by the cosine of shared keys, at a cost linear in the nodes."""

import math
from typing import NamedTuple

import numpy as np

from linker._util.arrays import (
    Array,
    Flags,
    Floats,
    Ints,
    distinct,
    offsets_of,
    order_of,
)
from linker._util.kernel import inlined, kernel, prefetch
from linker._util.memory import release_memory
from linker._util.runtime import Runtime
from linker._util.threads import take

#: A posting is one integer: a 31-bit key, a 29-bit node, and a weight in eighths.
NODE_MASK = (1 << 29) - 1
#: A key that the other sources lack tells less against a pair than one that they use.
UNSHARED = 0.25


#: More postings than this are sorted in shards, by the highest bits of their keys.
_FEW_POSTINGS, _SHARDS = 1_000_000, 16


class Effort(NamedTuple):
    """How hard to look, for each node."""

    #: Postings read, those of its rarest keys first.
    postings: int
    neighbours: int
    #: Neighbours after the second are dropped below this share of the best one's cosine.
    cutoff: float
    #: All are dropped below this cosine.
    floor: float = 0.0


class Index(NamedTuple):
    #: Only their nodes and weights are read.
    postings: Array
    #: The keys worth reading, as ranges of `postings`, the rarest first.
    starts: Ints
    sizes: Ints
    #: Each node's keys, as an index into `starts` times 8, plus the weight.
    offsets: Ints
    keys: Ints
    inverse_norm: Floats
    population: int


class _Met(NamedTuple):
    """A hash table of the nodes that one search has met, which stays in the processor's cache."""

    node: Ints
    product: Floats
    #: The slots in use, in the order of meeting.
    slots: Ints


def postings_of(keys: Array, nodes: Array, weights: Floats | float = 1.0) -> Ints:
    eighths = np.clip(np.round(8 * np.asarray(weights)) - 1, 0, 7).astype(np.int64)
    return keys.astype(np.int64) << 32 | nodes.astype(np.int64) << 3 | eighths


@inlined
def posting(key: int, node: int, weight: float) -> int:
    return key << 32 | node << 3 | min(7, max(0, int(8 * weight - 0.5)))


def nearest_pairs(
    postings: list[Ints],
    source: Ints,
    duplicates: Flags,
    effort: Effort,
    runtime: Runtime,
    asking: Flags | None = None,
) -> Ints:
    """Sorted, packed pairs with left < right, for all nodes or those `asking`.

    `postings` come in blocks, those of one key in the order of their nodes, and are used up.
    """
    index = _build_index(postings, source, duplicates, effort.postings, runtime)
    return search_index(index, source, duplicates, effort, runtime, asking)


def search_index(
    index: Index,
    source: Ints,
    duplicates: Flags,
    effort: Effort,
    runtime: Runtime,
    asking: Flags | None = None,
) -> Ints:
    searching = np.diff(index.offsets) > 0
    nodes = np.flatnonzero(searching if asking is None else searching & asking)
    bounds = np.searchsorted(source, np.arange(len(duplicates) + 1))
    # A search reads whole runs until its effort is spent, and the longest run is the last.
    most = effort.postings + int(index.sizes[-1:].sum())

    def search(start: int, stop: int) -> Ints:
        found = np.empty((stop - start) * effort.neighbours, np.int64)
        slots = 1 << (2 * most).bit_length()
        met = _Met(
            np.full(slots, -1, np.int32), np.zeros(slots, np.float32), np.empty(most, np.int32)
        )
        best, best_node = np.empty(effort.neighbours), np.empty(effort.neighbours, np.int64)
        scratch = (met, best, best_node)
        count = _search(
            index, source, bounds, duplicates, effort, nodes[start:stop], *scratch, found
        )
        return found[:count].copy()

    blocks = runtime.blocks(search, len(nodes), 2048)
    return distinct(np.concatenate(blocks))


def inverse_norms(node: Ints, weight: Ints, size: Ints, joins: Flags, population: int) -> Floats:
    """`Index.inverse_norm` from a row for each posting, whose keys were counted elsewhere."""
    squares = (np.log(1 + population / size) * (weight + 1)) ** 2 * np.where(joins, 1.0, UNSHARED)
    return (np.maximum(np.bincount(node, squares), 1e-9) ** -0.5).astype(np.float32)


def _build_index(
    postings: list[Ints], source: Ints, duplicates: Flags, longest: int, runtime: Runtime
) -> Index:
    count = len(source)
    shard_count = _SHARDS if sum(map(len, postings)) > _FEW_POSTINGS else 1

    def split(number: int) -> list[Ints]:
        block, postings[number] = postings[number], postings[number][:0].copy()
        shard = (block // (2**63 // _SHARDS)).astype(np.uint8) % shard_count
        ends = np.cumsum(np.bincount(shard, minlength=shard_count))
        return [block[rows] for rows in np.split(np.argsort(shard, kind="stable"), ends[:-1])]

    def scan(number: int) -> tuple[Array, Ints, Floats, Ints]:
        shard, shards[number] = np.concatenate(shards[number]), ()
        shard.sort()
        squares, key_counts = np.zeros(count, np.float32), np.zeros(count, np.int32)
        sizes = np.empty(len(shard) // 2, np.int32)
        runs = _find_runs(shard, source, duplicates, longest, squares, key_counts, sizes)
        return (
            shard[: sizes[:runs].sum()].astype(np.uint32),
            sizes[:runs].copy(),
            squares,
            key_counts,
        )

    kept, run_sizes = [], []
    squares, key_counts = np.zeros(count, np.float32), np.zeros(count, np.int32)
    shards = list(zip(*runtime.map(split, range(len(postings))), strict=True))
    for shard in runtime.map(scan, range(shard_count)):
        kept.append(shard[0])
        run_sizes.append(shard[1])
        squares += shard[2]
        key_counts += shard[3]
    if shard_count > 1:
        release_memory()
    sizes = np.concatenate(run_sizes)
    order, offsets = order_of(sizes), offsets_of(key_counts)
    index = Index(
        np.concatenate(kept),
        take(offsets_of(sizes), order),
        take(sizes, order),
        offsets,
        np.empty(offsets[-1], np.int32 if len(sizes) < 2**28 else np.int64),
        np.maximum(squares, 1e-9) ** -0.5,
        count,
    )
    del kept
    filled = offsets[:-1].copy()
    share = -(-count // runtime.threads) or 1
    runtime.blocks(lambda start, stop: _list_keys(index, start, stop, filled), count, share)
    return index


@kernel
def _find_runs(
    postings: Ints,
    source: Ints,
    duplicates: Flags,
    longest: int,
    squares: Floats,
    key_counts: Ints,
    sizes: Ints,
) -> int:
    """Move the keys that can join two nodes to the front, each node once, and add up norms."""
    runs = kept = at = 0
    while at < len(postings):
        key, start = postings[at] >> 32, kept
        while at < len(postings) and postings[at] >> 32 == key:
            ahead = postings[min(at + 24, len(postings) - 1)] >> 3 & NODE_MASK
            prefetch(source, ahead)
            prefetch(squares, ahead)
            prefetch(key_counts, ahead)
            item = postings[at]
            if kept > start and postings[kept - 1] >> 3 == item >> 3:
                kept, item = kept - 1, max(item, postings[kept - 1])
            postings[kept] = item
            kept, at = kept + 1, at + 1
        size = kept - start
        first = source[postings[start] >> 3 & NODE_MASK]
        joins = first != source[postings[kept - 1] >> 3 & NODE_MASK] or duplicates[first]
        useful = joins and 2 <= size <= longest
        idf = math.log(1 + len(source) / size)
        for index in range(start, kept):
            node = postings[index] >> 3 & NODE_MASK
            squares[node] += (idf * ((postings[index] & 7) + 1)) ** 2 * (1.0 if joins else UNSHARED)
            key_counts[node] += useful
        if useful:
            sizes[runs] = size
            runs += 1
        else:
            kept = start
    return runs


@kernel
def _list_keys(index: Index, start: int, stop: int, filled: Ints) -> None:
    for run in range(len(index.starts)):
        prefetch(index.postings, index.starts[min(run + 8, len(index.starts) - 1)])
        for at in range(index.starts[run], index.starts[run] + index.sizes[run]):
            node = index.postings[at] >> 3 & NODE_MASK
            if start <= node < stop:
                index.keys[filled[node]] = run << 3 | index.postings[at] & 7
                filled[node] += 1


@kernel
def _search(
    index: Index,
    source: Ints,
    bounds: Ints,
    duplicates: Flags,
    effort: Effort,
    nodes: Ints,
    met: _Met,
    best: Floats,
    best_node: Ints,
    found: Ints,
) -> int:
    count, mask = 0, np.uint64(len(met.node) - 1)
    for turn in range(len(nodes)):
        # The keys of the next node but one, and the postings of the next, are on their way.
        for ahead in range(1, min(3, len(nodes) - turn)):
            node = nodes[turn + ahead]
            for entry in range(index.offsets[node], index.offsets[node + 1]):
                run = index.keys[entry] >> 3
                if ahead == 1:
                    prefetch(index.postings, index.starts[run])
                else:
                    prefetch(index.starts, run)
                    prefetch(index.sizes, run)
        node = nodes[turn]
        own = source[node]
        low, high = (node, node + 1) if duplicates[own] else (bounds[own], bounds[own + 1])
        read = seen = 0
        for entry in range(index.offsets[node], index.offsets[node + 1]):
            run = index.keys[entry] >> 3
            size = index.sizes[run]
            if read >= effort.postings:
                break
            read += size
            weight = math.log(1 + index.population / size) ** 2 * ((index.keys[entry] & 7) + 1)
            for item in index.postings[index.starts[run] : index.starts[run] + size]:
                other = item >> 3 & NODE_MASK
                if not low <= other < high:
                    prefetch(index.inverse_norm, other)
                    slot = np.uint64(other * 0x2C1B3C6D >> 17) & mask
                    while (met.node[slot] >= 0) & (met.node[slot] != other):
                        slot = slot + np.uint64(1) & mask
                    met.slots[np.uint64(seen)] = slot
                    seen += met.node[slot] < 0
                    met.node[slot] = other
                    met.product[slot] += weight * ((item & 7) + 1)
        kept, floor = 0, effort.floor / index.inverse_norm[node]
        for at in range(seen):
            slot = np.uint64(met.slots[at])
            other = met.node[slot]
            cosine = met.product[slot] * index.inverse_norm[np.uint64(other)]
            met.node[slot], met.product[slot] = -1, 0
            if cosine >= floor and (kept < len(best) or cosine > best[kept - 1]):
                kept = min(kept + 1, len(best))
                place = kept - 1
                while place and best[place - 1] < cosine:
                    best[place], best_node[place] = best[place - 1], best_node[place - 1]
                    place -= 1
                best[place], best_node[place] = cosine, other
        for at in range(kept):
            if at < 2 or best[at] >= effort.cutoff * best[0]:
                found[count] = min(node, best_node[at]) << 32 | max(node, best_node[at])
                count += 1
    return count
