"""One spelling for text, and its words and hashes as flat arrays."""

import unicodedata
from functools import cache, partial
from typing import NamedTuple

import numpy as np
import polars as pl
from anyascii import anyascii

from linker._util.arrays import Array, Ints, offsets_of
from linker._util.kernel import kernel, wide
from linker._util.threads import together
from linker.config import vocab

#: The opening of a long text tells entities apart as well as the whole, at a bounded cost.
LONGEST_TEXT = 800
#: Characters are coded 1 to 10 for the digits and 11 to 36 for the letters.
LAST_DIGIT = 10
IDEOGRAPH = r"[\p{Han}]"
#: The bits of `Spelling.word_flags`: the word is in brackets, ends in a full stop, or is one of
#: the minor, contrasting or part words of `vocab/words.ttl`.
BRACKETED, DOTTED, MINOR, CONTRAST, PART_WORD = 1, 2, 4, 8, 16

_SLOTS = 2048
_PLACEHOLDER = r"(?i)^\W*(null|n/a|nan|unknown|undefined|\\N)?\W*$"
_ROMAN = "ii iii iv v vi vii viii ix x xi xii xiii xiv xv xvi xvii xviii xix xx".split()  # noqa: SIM905


class Spelling(NamedTuple):
    """Texts without spaces or punctuation, and where their words end.

    Hashes have 63 bits, so that equal hashes can stand for equal texts: with 31 bits, ten million
    values would hold thousands of clashes.
    """

    chars: Array  # uint8
    char_offsets: Ints
    word_offsets: Ints
    word_end: Array  # uint16, counted from the start of the text
    word_flags: Array  # uint8
    word_hash: Ints
    #: The hash of each word written as one with the word before it.
    joined_hash: Ints
    #: A hash of the whole text. A word and a text of the same letters hash alike.
    key: Ints


def transliterate(texts: pl.Series) -> pl.Series:
    """ASCII for any script. Each ideograph becomes a word, as its script has no spaces."""
    foreign = (texts.str.len_bytes() != texts.str.len_chars()).arg_true()
    if foreign.is_empty():
        return texts
    subset = texts.gather(foreign)
    characters = subset.str.extract_all(r"[^\x00-\x7f]").explode().unique().sort()
    spelled = [
        f" {anyascii(character)} " if ideograph else _letters_of(character)
        for character, ideograph in zip(characters, characters.str.contains(IDEOGRAPH), strict=True)
    ]
    return texts.clone().scatter(foreign, subset.str.replace_many(characters.to_list(), spelled))


def _letters_of(character: str) -> str:
    # Signs such as ® and ° would otherwise add letters to the word before them.
    spelled = anyascii(character)
    kind = unicodedata.category(character)
    return spelled if kind[0] in "LMN" or kind == "Cf" or not spelled.strip("()").isalpha() else " "


def spell(texts: pl.Series) -> Spelling:
    """Split ASCII texts. Placeholders for a missing value, such as "null", get no words."""
    texts = texts.str.head(LONGEST_TEXT)
    texts = texts.set(texts.str.contains(_PLACEHOLDER), "")
    raw = np.frombuffer(texts.str.join("").item().encode(), np.uint8)
    raw_offsets = offsets_of(texts.str.len_bytes().to_numpy())
    count, most_words = len(texts), len(raw) // 2 + len(texts)
    spelling = Spelling(
        np.empty(len(raw) + count, np.uint8),
        np.zeros(count + 1, np.int64),
        np.zeros(count + 1, np.int64),
        np.empty(most_words, np.uint16),
        np.empty(most_words, np.uint8),
        np.empty(most_words, np.int64),
        np.empty(most_words, np.int64),
        np.empty(count, np.int64),
    )
    _split(raw, raw_offsets, _character_codes(), _known_words(), spelling)
    words = spelling.word_offsets[-1]
    return spelling._replace(
        chars=spelling.chars[: spelling.char_offsets[-1]].copy(),
        word_end=spelling.word_end[:words].copy(),
        word_flags=spelling.word_flags[:words].copy(),
        word_hash=spelling.word_hash[:words].copy(),
        joined_hash=spelling.joined_hash[:words].copy(),
    )


def join_spellings(parts: list[Spelling]) -> Spelling:
    def joined(name: str) -> Array:
        arrays = [getattr(part, name) for part in parts]
        if name.endswith("offsets"):
            return offsets_of(np.concatenate([np.diff(offsets) for offsets in arrays]))
        return np.concatenate(arrays)

    return Spelling(*together(*(partial(joined, name) for name in Spelling._fields)))


def _character_codes() -> Array:
    codes = np.zeros(256, np.uint8)
    for code, character in enumerate("0123456789abcdefghijklmnopqrstuvwxyz", 1):
        codes[ord(character)] = codes[ord(character.upper())] = code
    return codes


class _KnownWords(NamedTuple):
    """A hash table with open addressing, in which 0 marks a free slot."""

    hash: Ints
    flags: Array
    #: The value of a Roman numeral, or 0.
    number: Array


@cache
def _known_words() -> _KnownWords:
    known = _KnownWords(np.zeros(_SLOTS, np.int64), *np.zeros((2, _SLOTS), np.uint8))
    entries = [
        *((word, MINOR, 0) for word in vocab.minor_words()),
        *((word, CONTRAST, 0) for word in vocab.contrast_words()),
        *((word, PART_WORD, 0) for word in vocab.part_words()),
        # V and X may as well be initials.
        *((word, 0, number) for number, word in enumerate(_ROMAN, 2) if len(word) > 1),
    ]
    for word, flags, number in entries:
        chars = _character_codes()[np.frombuffer(word.encode(), np.uint8)]
        hashed = hash_of(chars, 0, len(chars))
        slot = _slot_of(known.hash, hashed)
        known.hash[slot], known.flags[slot], known.number[slot] = hashed, flags, number
    return known


@kernel
def hash_of(chars: Array, start: int, stop: int) -> int:
    value = np.uint64(0)
    for at in range(start, stop):
        value = (value ^ np.uint64(chars[at])) * np.uint64(0x9E3779B97F4A7C15)
        value ^= value >> np.uint64(29)
    return wide(value >> np.uint64(1))


@kernel
def _slot_of(hashes: Ints, word: int) -> int:
    slot = word & (_SLOTS - 1)
    while hashes[slot] and hashes[slot] != word:
        slot = (slot + 1) & (_SLOTS - 1)
    return slot


@kernel
def _split(raw: Array, raw_offsets: Ints, codes: Array, known: _KnownWords, out: Spelling) -> None:
    chars, size, words = out.chars, wide(0), 0
    for text in range(len(raw_offsets) - 1):
        first = before = start = size
        stop, bracketed = raw_offsets[text + 1], 0
        for at in range(raw_offsets[text], stop + 1):
            sign = raw[at] if at < stop else 0
            if codes[sign]:
                chars[size] = codes[sign]
                size += 1
                continue
            if size > start:
                word = hash_of(chars, start, size)
                slot = _slot_of(known.hash, word)
                if known.number[slot]:
                    size = start
                    if known.number[slot] >= 10:
                        chars[size] = known.number[slot] // 10 + 1
                        size += 1
                    chars[size] = known.number[slot] % 10 + 1
                    size += 1
                    word = hash_of(chars, start, size)
                # Leading zeros do not make another word: "007" is "7".
                digits = start
                while digits < size - 1 and chars[digits] == 1:
                    digits += 1
                out.word_hash[words] = hash_of(chars, digits, size) if digits > start else word
                out.joined_hash[words] = hash_of(chars, before, size)
                out.word_end[words] = size - first
                out.word_flags[words] = known.flags[slot] | bracketed | DOTTED * (sign == ord("."))
                words += 1
                before, start = start, size
            if sign == ord("(") or sign == ord("["):
                bracketed = BRACKETED * (size > first)
            elif sign == ord(")") or sign == ord("]"):
                bracketed = 0
        out.key[text] = hash_of(chars, first, size)
        out.char_offsets[text + 1], out.word_offsets[text + 1] = size, words
