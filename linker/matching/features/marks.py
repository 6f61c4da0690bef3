"""A small hash table that holds one entity's words while another's are looked up in it."""

from typing import NamedTuple

import numpy as np

from linker._util.arrays import Array, Ints
from linker._util.kernel import inlined
from linker.profiles.statements import Statements
from linker.profiles.values.table import Values

_SLOTS = 1 << 13
#: Keeps the table at most half full, counting each word and its join with the one before.
_MOST_WORDS = _SLOTS // 4
_GRAM_MASK = (1 << 16) - 1
#: Stamps are kept in 16 bits, so that the tables stay in the processor's cache.
MOST_STAMPS = 60_000


class Marks(NamedTuple):
    """Entries are valid when they carry the owner's stamp, so nothing is ever cleared."""

    words: Ints
    stamps: Array
    grams: Array


def new_marks() -> Marks:
    return Marks(
        np.zeros(_SLOTS, np.int64), np.zeros(_SLOTS, np.uint16), np.zeros(_GRAM_MASK + 1, np.uint16)
    )


@inlined
def _slot_of(words: Ints, stamps: Array, stamp: int, word: int) -> int:
    """Where the word is, or would go."""
    slot = word & (_SLOTS - 1)
    while stamps[slot] == stamp and words[slot] != word:
        slot = (slot + 1) & (_SLOTS - 1)
    return slot


@inlined
def _gram_slot(window: int) -> int:
    return ((window & 0xFFFFFF) * 0x2C1B3C6D >> 18) & _GRAM_MASK


@inlined
def mark(marks: Marks, stamp: int, statements: Statements, values: Values, node: int) -> None:
    """Enter the node's words, pairs of words written as one, and groups of four letters."""
    room = _MOST_WORDS
    for at in range(statements.offsets[node], statements.offsets[node + 1]):
        if statements.weight[at] == 0:
            continue
        value = statements.value[at]
        first, text = values.word_offsets[value], values.char_offsets[value]
        words = min(values.word_offsets[value + 1] - first, room)
        room -= words
        for word in range(first, first + words):
            for key in (values.word_hash[word], values.joined_hash[word]):
                slot = _slot_of(marks.words, marks.stamps, stamp, key)
                marks.words[slot], marks.stamps[slot] = key, stamp
        window = 0
        for char in range(text, values.char_offsets[value + 1]):
            window = window << 6 | values.chars[char]
            marks.grams[_gram_slot(window)] = stamp


@inlined
def find_word(marks: Marks, stamp: int, values: Values, value: int, word: int) -> float:
    """How fully a word of a value is found in the marked entity: whole, joined, or in pieces."""
    following = min(word + 1, values.word_offsets[value + 1] - 1)
    for key in (values.word_hash[word], values.joined_hash[word], values.joined_hash[following]):
        if marks.stamps[_slot_of(marks.words, marks.stamps, stamp, key)] == stamp:
            return 1.0
    text = values.char_offsets[value]
    begin = text + (values.word_end[word - 1] if word > values.word_offsets[value] else 0)
    end = text + values.word_end[word]
    window = found = 0
    for char in range(begin, end):
        window = window << 6 | values.chars[char]
        found += char >= begin + 3 and marks.grams[_gram_slot(window)] == stamp
    return 0.9 * found / (end - begin - 3) if found else 0.0
