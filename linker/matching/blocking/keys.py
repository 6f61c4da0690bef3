"""The keys under which entities are looked up: words, whole values, places and letter groups."""

import math

import numpy as np

from linker._util.arrays import Array, Flags, Ints
from linker._util.kernel import inlined, kernel
from linker._util.runtime import Runtime
from linker.matching.blocking.join import posting
from linker.profiles.records import Records
from linker.profiles.statements import NAME, OWN, Statements
from linker.profiles.values.quantities import PLACE, TEXT
from linker.profiles.values.spelling import BRACKETED, MINOR, hash_of
from linker.profiles.values.table import Values

_BLOCK = 20_000
#: A key has 31 bits. Keys that clash only add a candidate.
_BASE, _MASK = 1_000_003, 0x7FFFFFFF
_SHORTEST_ACRONYM, _LONGEST_ACRONYM = 3, 8
_MOST_WORDS = 60
_MOST_JOINED_WORDS = 12
_MOST_PAIRED_WORDS = 4
_MOST_GRAMS = 64
#: Words and values that are less rare than this are also looked up in twos.
_COMMON = 0.7
#: The side, in degrees, of the cells of two grids that are set off from one another.
_CELL = 0.1


def text_postings(records: Records, chosen: Flags, runtime: Runtime, letters: int) -> Ints:
    return np.concatenate(posting_blocks(records, chosen, runtime, letters))


def posting_blocks(records: Records, chosen: Flags, runtime: Runtime, letters: int) -> list[Ints]:
    """Postings of the chosen nodes; unless `letters` is 0, also for so many of a name in a row."""
    statements, values = records.statements, records.values

    def collect(start: int, stop: int) -> Ints:
        own = slice(statements.offsets[start], statements.offsets[stop])
        value = statements.value[own]
        words = np.minimum(values.word_offsets[value + 1] - values.word_offsets[value], _MOST_WORDS)
        room = 2 * words.sum() + 13 * len(value)
        room += bool(letters) * _MOST_GRAMS * np.count_nonzero(statements.zone[own] == NAME)
        out = np.empty(room, np.int64)
        initials = np.empty(_MOST_WORDS, np.uint8)
        return out[
            : _collect(statements, values, chosen, letters, start, stop, initials, out)
        ].copy()

    return runtime.blocks(collect, records.node_count, _BLOCK)


@inlined
def _both(one: int, other: int) -> int:
    """One key for two, in either order."""
    one, other = one & _MASK, other & _MASK
    return ((one + 1) * (other + 1) * _BASE >> 16) + one + other & _MASK


@kernel
def _collect(
    statements: Statements,
    values: Values,
    chosen: Flags,
    letters: int,
    start: int,
    stop: int,
    initials: Array,
    out: Ints,
) -> int:
    count = 0
    for node in range(start, stop):
        if not chosen[node]:
            continue
        first_word = last_word = -1
        for at in range(statements.offsets[node], statements.offsets[node + 1]):
            value, weight = statements.value[at], np.float64(statements.weight[at])
            if weight == 0:
                continue
            key, zone = values.key[value] & _MASK, statements.zone[at]
            out[count] = posting(key, node, weight)
            count += 1
            if zone != NAME and values.rarity[value] < _COMMON:
                # Namesakes may differ only in values that are too common to be looked up alone.
                for name in (first_word, last_word):
                    if name >= 0 and values.word_weight[name] < _COMMON:
                        out[count] = posting(_both(values.word_hash[name], key), node, weight / 2)
                        count += 1
            if values.kind[value] == PLACE:
                for grid in range(2):
                    row = math.floor(values.x[value] / _CELL + grid / 2)
                    column = math.floor(values.y[value] / _CELL + grid / 2)
                    cell = ((row * 8191 + column) * 2 + grid) * 0x2C1B3C6D & _MASK
                    out[count] = posting(cell, node, weight)
                    count += 1
            first, text = values.word_offsets[value], values.char_offsets[value]
            words = min(values.word_offsets[value + 1] - first, _MOST_WORDS)
            if values.kind[value] != TEXT:
                words = min(words, 1)
            for word in range(words):
                out[count] = posting(values.word_hash[first + word] & _MASK, node, weight)
                count += 1
                if word and words <= _MOST_JOINED_WORDS and zone <= OWN:
                    joined = values.joined_hash[first + word] & _MASK
                    out[count] = posting(joined, node, weight / 2)
                    count += 1
            if zone == NAME and words:
                if first_word < 0:
                    first_word, last_word = first, first + words - 1
                # Two common words are rare together, in whatever order and company.
                for one in range(first, first + min(words, _MOST_PAIRED_WORDS)):
                    for other in range(first, one):
                        if max(values.word_weight[one], values.word_weight[other]) < _COMMON:
                            pair = _both(values.word_hash[one], values.word_hash[other])
                            out[count] = posting(pair, node, weight)
                            count += 1
            if letters and zone == NAME:
                size = begin = 0
                for word in range(first, first + words):
                    initials[size] = values.chars[text + begin]
                    size += values.word_flags[word] & (MINOR | BRACKETED) == 0
                    begin = values.word_end[word]
                if _SHORTEST_ACRONYM <= size <= _LONGEST_ACRONYM:
                    out[count] = posting(hash_of(initials, 0, size) & _MASK, node, weight / 2)
                    count += 1
                gram = 0
                for char in range(text, min(values.char_offsets[value + 1], text + _MOST_GRAMS)):
                    gram = (gram << 6 | values.chars[char]) & (1 << 6 * letters) - 1
                    folded = (gram + (gram >> 30) * 0x2C1B3C6D) & _MASK
                    out[count] = posting(folded ^ 0x5BD1E995, node, weight * 0.6)
                    count += char >= text + letters - 1
    return count
