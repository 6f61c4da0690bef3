"""Evidence from the two most alike names, word by word."""

import math
from typing import NamedTuple

import numpy as np
import polars as pl

from linker._util.arrays import Array, Flags, Floats, Ints, entries_of
from linker._util.kernel import inlined, kernel, wide
from linker.config import vocab
from linker.matching.features.lookahead import look_ahead
from linker.matching.model.curves import AGAINST, EITHER, FOR, Measure, conflict
from linker.profiles.records import Records
from linker.profiles.statements import NAME, Statements
from linker.profiles.values.similarity import edit_distance, new_scratch, text_similarity
from linker.profiles.values.spelling import (
    BRACKETED,
    CONTRAST,
    DOTTED,
    LAST_DIGIT,
    MINOR,
    PART_WORD,
)
from linker.profiles.values.table import Values

MEASURES = (
    Measure("both_named", "names", AGAINST),
    Measure("name_similarity", "names", FOR),
    conflict("names_unlike", "names"),
    # The same words, but for their order, plurals, marked short forms and minor words.
    Measure("same_name", "names", FOR),
    Measure("same_rare_name", "names", FOR),
    # By how seldom such names repeat inside a source: 1/3 for one in ten, 1 for one in a thousand.
    Measure("same_name_without_namesakes", "names", FOR),
    # No word is left over, on either side or on one, once initials and typing errors count.
    Measure("compatible_names", "names", FOR),
    Measure("name_within_name", "names", FOR),
    Measure("name_information", "names", FOR, 2.0),
    Measure("further_equal_names", "names", FOR, 2.0),
    Measure("acronym", "names", FOR),
    Measure("alias", "names", AGAINST),
    Measure("equal_in_other_language", "names", EITHER),
    # Names with no language in common are seldom the same, so a likeness says more.
    Measure("alike_across_languages", "names", FOR),
    Measure("reworded_across_languages", "names", FOR),
    # Each name has a word that the other lacks; or only one has.
    conflict("word_replaced", "names", 1.0),
    conflict("word_added", "names", 0.5),
    # The names are the same but for one word in the place of another, or one more at an end.
    # That is how the names of relatives differ, and seldom how two spellings of one name do.
    conflict("one_word_replaced", "differing words", 0.2),
    conflict("one_word_added", "differing words", 0.2),
    # Each of these is scaled by how much of the two names agrees.
    conflict("contrast_word", "differing words", 0.2),
    conflict("part_word", "differing words", 0.2),
    conflict("telling_word", "differing words", 0.2),
    conflict("qualifiers_differ", "differing words"),
    conflict("qualifier_added", "names"),
)
(
    _NAMED,
    SIMILARITY,
    _NAMES_UNLIKE,
    SAME,
    _SAME_RARE,
    _NO_NAMESAKES,
    _COMPATIBLE,
    _WITHIN,
    _INFORMATION,
    _FURTHER,
    _ACRONYM,
    _ALIAS,
    OTHER_LANGUAGE,
    _ALIKE_ACROSS,
    REWORDED_ACROSS,
    _REPLACED,
    _ADDED,
    _ONE_REPLACED,
    _ONE_ADDED,
    _CONTRAST,
    _PART,
    _TELLING,
    _QUALIFIERS,
    _QUALIFIER_ADDED,
) = range(len(MEASURES))

#: How two words that are spelt differently can still be one.
_UNRELATED, _MISSPELT, _SHORTENED, _SAME_WORD = range(4)
_MOST_COMPARISONS, _MOST_WORDS = 36, 24
#: Names that are less alike than this have no words worth pairing.
_UNLIKE = 0.25
#: Names that are this alike may well be two spellings of one.
_ALIKE = 0.75
_TELLING_SLOTS = 1 << 18
_SAMPLE = 60_000
#: Namesakes are counted apart for names of one word, two, and more.
_LENGTHS = 3
#: The share of names that are taken to repeat until a source shows otherwise, and its worth.
_USUAL_NAMESAKES, _PRIOR_NAMES = 0.03, 20.0
#: A word this long is more than a short form of the longer word that it begins.
_STEM = 5
_E, _I, _S, _Y = (ord(letter) - ord("a") + LAST_DIGIT + 1 for letter in "eisy")


class NameStatistics(NamedTuple):
    #: For each field, whether its names are aliases.
    is_alias: Flags
    #: By the low bits of a word's hash, out of 255: how often it alone tells two entities apart.
    telling: Array
    #: By field and length: the names, and those that another entity of the source has too.
    names: Floats
    namesakes: Floats


def name_statistics(records: Records) -> NameStatistics:
    paths = records.path_names.gather(records.fields.path)
    is_alias = paths.is_in(list(vocab.alias_predicates())).to_numpy().copy()
    statements, values, source = records.statements, records.values, records.graph.source
    nodes = np.flatnonzero(records.graph.linkable & ~records.duplicates[source])
    step = len(nodes) // _SAMPLE + 1
    owner, at = entries_of(statements.offsets, nodes[::step])
    named = statements.zone[at] == NAME
    node, value = nodes[::step][owner[named]], statements.value[at[named]]
    name, word = entries_of(values.word_offsets, value)
    hashes = values.word_hash[word]
    # The sum of the hashes stands for the words of a name in any order; it may wrap around.
    whole = source[node].astype(np.int64)
    np.add.at(whole, name, hashes)

    length = np.bincount(name, minlength=len(value)).clip(1, _LENGTHS) - 1
    cell, cells = statements.field[at[named]] * _LENGTHS + length, len(paths) * _LENGTHS
    shared = pl.col("node").min().over("whole") != pl.col("node").max().over("whole")
    repeats = pl.DataFrame({"node": node, "whole": whole}).select(shared).to_series().to_numpy()
    names = np.bincount(cell, minlength=cells)
    # A sample holds a name's namesake only by chance.
    namesakes = np.minimum(step * np.bincount(cell, repeats, cells), names)
    counts = (own.astype(np.float32).reshape(-1, _LENGTHS) for own in (names, namesakes))
    return NameStatistics(is_alias, _telling_words(node, whole, name, hashes), *counts)


def _telling_words(node: Ints, whole: Ints, name: Ints, hashes: Ints) -> Array:
    """Two entities of a source without duplicates whose names differ in one word show that the
    word matters. The first two columns have a row for each name, the others for each word."""
    long = np.bincount(name)[name] > 1
    rows = pl.concat(
        [
            pl.DataFrame({"rest": whole[name] - hashes, "word": hashes, "node": node[name]}).filter(
                long
            ),
            pl.DataFrame({"rest": whole, "word": np.full(len(whole), -1), "node": node}),
        ]
    )
    varied = (
        pl.col(c).min().over("rest") != pl.col(c).max().over("rest") for c in ("word", "node")
    )
    rows = rows.with_columns(telling=pl.all_horizontal(varied)).filter(pl.col("word") >= 0)
    slot = rows["word"].to_numpy() % _TELLING_SLOTS
    told = np.bincount(slot, rows["telling"].to_numpy(), _TELLING_SLOTS)
    return (255 * told / (np.bincount(slot, minlength=_TELLING_SLOTS) + 1)).astype(np.uint8)


def compare_names(records: Records, known: NameStatistics, left: Ints, right: Ints) -> Floats:
    out = np.zeros((len(left), len(MEASURES)), np.float32)
    ends = left.astype(np.int32), right.astype(np.int32)
    _compare(records.statements, records.values, known, *ends, new_scratch(), out)
    return out


@inlined
def _span(values: Values, value: int, index: int) -> tuple[int, int]:
    """Where a word of a value starts among the characters, and its length."""
    word = values.word_offsets[value] + index
    begin = wide(values.word_end[word - 1]) if index else 0
    return values.char_offsets[value] + begin, values.word_end[word] - begin


@inlined
def _kinship(
    chars: Array, a: int, a_size: int, b: int, b_size: int, flags: int, masks: Array
) -> int:
    """For two different words, the first no longer than the second, and the first's `flags`."""
    if chars[a] <= LAST_DIGIT or chars[b] <= LAST_DIGIT:
        return _UNRELATED
    common = 0
    while common < a_size and chars[a + common] == chars[b + common]:
        common += 1
    more, last = b_size - a_size, chars[b + b_size - 1]
    if common == a_size:
        ending = last == _S and (more == 1 or (more == 2 and chars[b + a_size] == _E))
        return (
            _SAME_WORD if (ending and a_size > 2) or (flags & DOTTED and a_size > 2) else _SHORTENED
        )
    differs_at_end = common == a_size - 1 and common > 1 and more == 2 and last == _S
    if differs_at_end and chars[a + common] == _Y and chars[b + common] == _I:
        return _SAME_WORD
    if common and 1 < a_size <= 4 and more > 1 and chars[a + a_size - 1] == last:
        # A contraction keeps the ends of its word: St, Mt, Jr, Intl.
        found = 0
        for at in range(b_size):
            found += found < a_size and chars[a + found] == chars[b + at]
        if found == a_size:
            return _SAME_WORD if flags & DOTTED or a_size == 2 else _SHORTENED
    if flags & CONTRAST or a_size < 4 or b_size > 62 or 3 * more > b_size:
        return _UNRELATED
    return _MISSPELT if 3 * edit_distance(chars, a, a_size, b, b_size, masks) <= b_size else 0


@inlined
def _is_acronym(values: Values, short: int, long: int) -> bool:
    """Whether one name's letters are the initials of the other, whose minor words are optional."""
    at, end = values.char_offsets[short], values.char_offsets[short + 1]
    first = values.word_offsets[long]
    words = values.word_offsets[long + 1] - first
    if (
        not 2 <= end - at <= min(words, 8)
        or words == values.char_offsets[long + 1] - values.char_offsets[long]
    ):
        return False
    for index in range(words):
        if at < end and values.chars[_span(values, long, index)[0]] == values.chars[at]:
            at += 1
        elif not values.word_flags[first + index] & (MINOR | BRACKETED):
            return False
    return at == end


class _Rest(NamedTuple):
    """The words of one name that have no partner in the other."""

    words: int
    #: 1 if the first or the last word is among them, and is more than an initial.
    at_end: float
    #: The share of the name's weight that does have one.
    agreeing: float
    information: float
    contrast: float
    part: float
    telling: float
    #: 1 if it has words in brackets, and none of them has a partner.
    qualifier: float


@inlined
def _rest_of(values: Values, telling: Array, value: int, paired: int) -> _Rest:
    first = values.word_offsets[value]
    words = bracketed = bracket_paired = 0
    agreeing = total = contrast = part = told = at_end = 0.0
    for index in range(min(values.word_offsets[value + 1] - first, _MOST_WORDS)):
        flags, weight = values.word_flags[first + index], values.word_weight[first + index]
        has_partner = paired >> index & 1
        if flags & CONTRAST and not has_partner:
            contrast = 1.0
        if flags & BRACKETED:
            bracketed, bracket_paired = 1, bracket_paired | has_partner
        elif has_partner:
            agreeing, total = agreeing + weight, total + weight
        elif not flags & MINOR:
            words, total = words + 1, total + weight
            part = max(part, 1.0 * (flags & PART_WORD != 0))
            is_outer = index == 0 or first + index + 1 == values.word_offsets[value + 1]
            at_end = max(at_end, 1.0 * (is_outer and _span(values, value, index)[1] > 1))
            told = max(told, telling[values.word_hash[first + index] % _TELLING_SLOTS] / 255)
    share = agreeing / total if total else 0.0
    qualifier = 1.0 * (bracketed > bracket_paired)
    return _Rest(words, at_end, share, agreeing, contrast, part, told, qualifier)


@inlined
def _pair_words(
    values: Values, telling: Array, a: int, b: int, masks: Array, out: Floats, pair: int
) -> None:
    a_first, b_first = values.word_offsets[a], values.word_offsets[b]
    a_count = min(values.word_offsets[a + 1] - a_first, _MOST_WORDS)
    b_count = min(values.word_offsets[b + 1] - b_first, _MOST_WORDS)
    hashes, joined, flags = values.word_hash, values.joined_hash, values.word_flags
    a_paired = b_paired = 0
    for i in range(a_count):
        for j in range(b_count):
            x, y = a_first + i, b_first + j
            if hashes[x] == hashes[y] and not (a_paired >> i | b_paired >> j) & 1:
                a_paired, b_paired = a_paired | 1 << i, b_paired | 1 << j
            elif i and joined[x] == hashes[y]:
                a_paired, b_paired = a_paired | 3 << i - 1, b_paired | 1 << j
            elif j and joined[y] == hashes[x]:
                a_paired, b_paired = a_paired | 1 << i, b_paired | 3 << j - 1
    whole_word, loosest, told = a_paired != 0, _SAME_WORD, 0.0
    for i in range(a_count if a_count * b_count <= 100 else 0):
        if a_paired >> i & 1:
            continue
        x, x_size = _span(values, a, i)
        best, partner = _UNRELATED, 0
        for j in range(b_count):
            if not b_paired >> j & 1:
                y, y_size = _span(values, b, j)
                if x_size <= y_size:
                    kin = _kinship(
                        values.chars, x, x_size, y, y_size, wide(flags[a_first + i]), masks
                    )
                else:
                    kin = _kinship(
                        values.chars, y, y_size, x, x_size, wide(flags[b_first + j]), masks
                    )
                if kin > best:
                    best, partner = kin, j
        if best:
            a_paired, b_paired = a_paired | 1 << i, b_paired | 1 << partner
            is_stem = min(x_size, _span(values, b, partner)[1]) >= _STEM
            whole_word, loosest = whole_word or best != _SHORTENED or is_stem, min(loosest, best)
        if best == _MISSPELT:
            # Austria is no typing error for Australia where the sources have both.
            slots = hashes[a_first + i] % _TELLING_SLOTS, hashes[b_first + partner] % _TELLING_SLOTS
            told = max(told, min(telling[slots[0]], telling[slots[1]]) / 255)
    one, other = _rest_of(values, telling, a, a_paired), _rest_of(values, telling, b, b_paired)
    agreeing = math.sqrt(max(one.agreeing, other.agreeing)) * whole_word
    if agreeing == 0:
        return
    fewer, more = min(one.words, other.words), max(one.words, other.words)
    out[pair, SAME] = more == 0 and loosest == _SAME_WORD
    out[pair, _COMPATIBLE], out[pair, _WITHIN] = more == 0, fewer == 0
    out[pair, _INFORMATION] = math.log1p(min(one.information, other.information))
    out[pair, _ADDED] = (fewer == 0) * (1 - 0.3**more)
    if more == 1 and loosest == _SAME_WORD:
        out[pair, _ONE_REPLACED] = fewer
        out[pair, _ONE_ADDED] = (1 - fewer) * max(one.at_end, other.at_end)
    out[pair, _CONTRAST] = agreeing * (one.contrast + other.contrast) / 2
    out[pair, _PART] = agreeing * max(one.part, other.part) / max(more, 1)
    out[pair, _TELLING] = agreeing * max(told, (one.telling + other.telling) / 2)
    out[pair, _QUALIFIERS] = agreeing * one.qualifier * other.qualifier
    out[pair, _QUALIFIER_ADDED] = agreeing * abs(one.qualifier - other.qualifier)


@inlined
def _names_of(statements: Statements, node: int) -> tuple[int, int, int]:
    """The range of a node's names, and their languages."""
    start = stop = statements.offsets[node]
    languages = 0
    while stop < statements.offsets[node + 1] and statements.zone[stop] == NAME:
        languages |= wide(statements.language[stop])
        stop += 1
    return start, stop, languages


@kernel
def _compare(
    statements: Statements,
    values: Values,
    known: NameStatistics,
    left: Ints,
    right: Ints,
    masks: Array,
    out: Floats,
) -> None:
    for pair in range(len(left)):
        look_ahead(statements, values, right, pair, wide(1))
        a_start, a_stop, a_languages = _names_of(statements, left[pair])
        b_start, b_stop, b_languages = _names_of(statements, right[pair])
        if a_start == a_stop or b_start == b_stop:
            continue
        best, similarity, aliases, a, b = -1.0, 0.0, 0.0, wide(0), wide(0)
        equal = across = acronym = compared = a_field = b_field = 0
        for i in range(a_start, a_stop):
            for j in range(b_start, b_stop):
                x, y = wide(statements.value[i]), wide(statements.value[j])
                is_equal = values.key[x] == values.key[y]
                one, other = statements.language[i], statements.language[j]
                # Where the two have a language in common, names count only within one.
                if a_languages & b_languages and one and other and not one & other:
                    across |= is_equal
                    continue
                equal, compared = equal + is_equal, compared + 1
                if not is_equal and (equal or compared > _MOST_COMPARISONS):
                    continue
                alike = max(text_similarity(values, x, y, masks), 0.0)
                if alike < 0.8:
                    acronym |= _is_acronym(values, x, y) or _is_acronym(values, y, x)
                alias = known.is_alias[statements.field[i]] / 2
                alias += known.is_alias[statements.field[j]] / 2
                if alike - alias / 200 > best:
                    best, similarity, aliases, a, b = alike - alias / 200, alike, alias, x, y
                    a_field, b_field = statements.field[i], statements.field[j]
        if similarity == 1:
            paired = (1 << _MOST_WORDS) - 1
            out[pair, SAME] = out[pair, _COMPATIBLE] = out[pair, _WITHIN] = 1
            information = _rest_of(values, known.telling, a, paired).information
            out[pair, _INFORMATION] = math.log1p(information)
        elif similarity > _UNLIKE:
            _pair_words(values, known.telling, a, b, masks, out, pair)
        out[pair, _NAMED], out[pair, SIMILARITY] = 1, similarity
        out[pair, _SAME_RARE] = out[pair, SAME] * min(values.rarity[a], values.rarity[b])
        if out[pair, SAME]:
            length = min(max(values.word_offsets[a + 1] - values.word_offsets[a], 1), _LENGTHS) - 1
            repeated = known.namesakes[a_field, length] + known.namesakes[b_field, length]
            named = known.names[a_field, length] + known.names[b_field, length]
            share = (repeated + _USUAL_NAMESAKES * _PRIOR_NAMES) / (named + _PRIOR_NAMES)
            out[pair, _NO_NAMESAKES] = min(-math.log10(share) / 3, 1.0)
        out[pair, _FURTHER] = math.log(max(min(equal, a_stop - a_start, b_stop - b_start), 1))
        out[pair, _ACRONYM] = acronym * (1 - out[pair, _COMPATIBLE])
        out[pair, _REPLACED] = 1 - max(out[pair, _WITHIN], out[pair, _ACRONYM])
        explained = max(out[pair, _WITHIN], out[pair, _ACRONYM], similarity / _ALIKE)
        out[pair, _NAMES_UNLIKE] = max(1 - explained, 0.0)
        out[pair, _ALIAS] = aliases * similarity * similarity
        out[pair, OTHER_LANGUAGE] = across * (1 - similarity)
        if a_languages and b_languages and not a_languages & b_languages:
            out[pair, _ALIKE_ACROSS] = similarity * (1 - out[pair, SAME])
            out[pair, REWORDED_ACROSS] = out[pair, _REPLACED]
