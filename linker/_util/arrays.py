"""Array types, and the few array idioms that every stage uses."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from linker._util.threads import by_rows, take

Ints = NDArray[np.signedinteger[Any]]
Floats = NDArray[np.floating[Any]]
Flags = NDArray[np.bool_]
Array = NDArray[Any]


def offsets_of(lengths: Array) -> Ints:
    """CSR offsets for rows of these lengths."""
    offsets = np.zeros(len(lengths) + 1, np.int64)
    np.cumsum(lengths, out=offsets[1:])
    return offsets


def offsets_by_row(rows: Ints, row_count: int) -> Ints:
    """CSR offsets for entries that are sorted by `rows`."""
    return offsets_of(np.bincount(rows, minlength=row_count))


def rows_of(offsets: Ints) -> Ints:
    """The row of each CSR entry."""
    return np.repeat(np.arange(len(offsets) - 1, dtype=np.int32), np.diff(offsets))


def entries_of(offsets: Ints, rows: Ints) -> tuple[Ints, Ints]:
    """Every CSR entry of the given rows: its position in `rows`, and its index in the data."""
    starts = offsets[rows]
    lengths = offsets[rows + 1] - starts
    owner = np.repeat(np.arange(len(rows), dtype=np.int32), lengths)
    return owner, np.arange(len(owner)) + (starts - offsets_of(lengths)[:-1])[owner]


def tally(cells: Array, weights: Array | None = None, count: int = 0) -> Floats:
    """The sum of the weights, or the number of entries, in each of at least `count` cells."""
    return np.bincount(cells, weights, count).astype(np.float64, copy=False)


def pack(high: Array, low: Array) -> Ints:
    """Two non-negative 32-bit numbers as one key that sorts by the first, then the second."""
    return high.astype(np.int64) << 32 | low


def unpack(keys: Ints) -> tuple[Ints, Ints]:
    return (keys >> 32).astype(np.int32), (keys & 0xFFFFFFFF).astype(np.int32)


def run_starts(ordered: Array) -> Flags:
    """Marks the first of each run of equal values."""
    first = np.ones(len(ordered), np.bool_)
    first[1:] = ordered[1:] != ordered[:-1]
    return first


def distinct(keys: Ints) -> Ints:
    """The sorted distinct keys. Sorting is several times faster than `np.unique`'s hashing."""
    ordered = np.sort(keys)
    return ordered[run_starts(ordered)]


def positions_in(sorted_keys: Ints, keys: Ints) -> Ints:
    """The index of each key in `sorted_keys`, or -1."""
    if not len(sorted_keys):
        return np.full(keys.shape, -1, np.int64)
    if sorted_keys[0] >= 0 and sorted_keys[-1] < keys.size:
        # Small keys are looked up in a table, whose last entry stands for all that lie outside it.
        table = np.full(sorted_keys[-1] + 2, -1, np.int64)
        table[sorted_keys[::-1]] = np.arange(len(sorted_keys))[::-1]
        return by_rows(
            lambda at: table.take(keys[..., at].clip(-1, len(table) - 1)), keys.shape[-1]
        )

    def search(rows: slice) -> Ints:
        found = np.minimum(np.searchsorted(sorted_keys, keys[..., rows]), len(sorted_keys) - 1)
        return np.where(sorted_keys[found] == keys[..., rows], found, -1)

    return by_rows(search, keys.shape[-1])


def order_of(keys: Array) -> Ints:
    """A stable argsort of 32-bit keys, by way of the much faster plain sort."""
    numbered = by_rows(lambda at: pack(keys[at], np.arange(at.start, at.stop)), len(keys))
    numbered.sort()
    return numbered.astype(np.int32)


def descending(scores: Floats) -> Ints:
    """A stable argsort from the highest score down, at single precision."""
    bits = (0 - scores.astype(np.float32)).view(np.int32)
    return order_of(np.where(bits < 0, bits ^ 0x7FFFFFFF, bits))


def dense_codes(keys: Array) -> tuple[Array, Ints]:
    """The sorted distinct keys, and each key's index among them."""
    top = int(keys.max()) if len(keys) and keys.min() >= 0 else 2**63
    if top < 4 * len(keys):
        used = np.zeros(top + 1, np.bool_)
        used[keys] = True
        code = np.cumsum(used, dtype=np.int32) - 1
        return np.flatnonzero(used).astype(keys.dtype), take(code, keys)
    if 2**32 <= top < 2**63 and keys.dtype == np.int64:
        # Packed pairs of small numbers fit in far fewer bits.
        bits = (int(np.bitwise_or.reduce(keys)) & 0xFFFFFFFF).bit_length()
        if (top >> 32).bit_length() + bits < 32:
            narrow, codes = dense_codes((keys >> 32 << bits | keys).astype(np.int32))
            return pack(narrow >> bits, narrow & (1 << bits) - 1), codes
    order = order_of(keys) if top < 2**31 else np.argsort(keys)
    ordered = take(keys, order)
    first = run_starts(ordered)
    codes = np.empty(len(keys), np.int32)
    codes[order] = np.cumsum(first, dtype=np.int32) - 1
    return ordered[first], codes


def run_lengths(first: Flags) -> Ints:
    """For each entry, the length of its run; `first` marks where runs start."""
    lengths = np.diff(np.flatnonzero(first), append=len(first)).astype(np.int32)
    return np.repeat(lengths, lengths)


def rank_in_run(first: Flags) -> Ints:
    """For each entry, how many come before it in its run."""
    index = np.arange(len(first), dtype=np.int32)
    return index - np.maximum.accumulate(np.where(first, index, 0))


def scramble(numbers: Array) -> Ints:
    """A fixed permutation of 31-bit numbers, for samples that are fair and reproducible."""
    mixed = numbers.astype(np.uint32) * np.uint32(0x2C1B3C6D) & np.uint32(0x7FFFFFFF)
    mixed ^= mixed >> np.uint32(15)
    return (mixed * np.uint32(0x297A2D39) & np.uint32(0x7FFFFFFF)).astype(np.int32)


def sigmoid(logits: Floats) -> Floats:
    return 1 / (1 + np.exp(-np.clip(logits, -40, 40)))


def log_odds(probability: Floats) -> Floats:
    clipped = np.clip(probability, 1e-15, 1 - 1e-15, dtype=np.float64)
    return np.log(clipped / (1 - clipped))
