"""Evidence from an entity's text as a whole, whatever field it stands in."""

import math
from typing import NamedTuple

import numpy as np

from linker._util.arrays import Array, Flags, Floats, Ints
from linker._util.kernel import inlined, kernel, wide
from linker.matching.features.lookahead import look_ahead
from linker.matching.features.marks import MOST_STAMPS, Marks, find_word, mark, new_marks
from linker.matching.model.curves import FOR, Measure, conflict
from linker.profiles.records import Records
from linker.profiles.statements import MOST_IN_FIELD, NAME, OWN, Statements
from linker.profiles.values.quantities import TEXT
from linker.profiles.values.spelling import LAST_DIGIT
from linker.profiles.values.table import Values

MEASURES = (
    # The logarithm of the rarity of all the words that the two share, and of those beside names.
    Measure("shared_words", "words", FOR, 3.0),
    Measure("shared_other_words", "words", FOR, 3.0),
    # The share of all words, by rarity, that the other has too: at best, and both ways.
    Measure("words_within", "words", FOR),
    Measure("words_both_ways", "words", FOR),
    # How fully one's name is found anywhere in the other, and the same both ways.
    Measure("name_found", "names", FOR),
    Measure("names_found", "names", FOR),
    # The cosine of their groups of three letters, and the share that the shorter one has.
    Measure("letters", "letters", FOR),
    Measure("letters_within", "letters", FOR),
    # Each name has a number that the other entity lacks; and that is all that they differ in.
    conflict("numbers_differ", "numbers and codes"),
    conflict("only_numbers_differ", "numbers and codes", 0.2),
    conflict("number_added", "numbers and codes", 0.2),
    # How rare a code, such as a model number, they share, and whether each has one of its own.
    Measure("shared_code", "numbers and codes", FOR),
    conflict("codes_differ", "numbers and codes"),
)
(
    WORDS,
    OTHER_WORDS,
    _WORDS_WITHIN,
    _WORDS_BOTH_WAYS,
    _NAME_FOUND,
    _NAMES_FOUND,
    LETTERS,
    _LETTERS_WITHIN,
    _NUMBERS,
    _SERIES,
    _NUMBER_ADDED,
    _CODE,
    _CODES,
) = range(len(MEASURES))

_ALPHABET = 37
_GRAMS = _ALPHABET**3
_SHORT_TEXT = 120
_ALL_LANGUAGES = 2**32 - 1
_SHORTEST_CODE = 5


class _Cover(NamedTuple):
    """How much of one entity is found in another."""

    words: float
    other_words: float
    share: float
    name: float
    #: 1 if the words of a name, but for its numbers and the shortest, are all found; else 0.
    wording: float
    missing_number: float
    code: float
    missing_code: float


def gram_weights(records: Records) -> Floats:
    """The squared inverse document frequency of each group of three letters, from a sample."""
    nodes = np.flatnonzero(np.diff(records.statements.offsets))
    nodes = nodes[:: len(nodes) // MOST_STAMPS + 1]
    counts = np.zeros(_GRAMS, np.float32)
    useful = np.ones((len(records.fields.path), 1), np.bool_)
    stamps, listed = _new_stamps(), _new_list()
    _count_grams(records.statements, records.values, useful, nodes, stamps, listed, counts)
    return np.log1p((len(nodes) + 20) / np.maximum(counts, 1)) ** 2


def compare_text(
    records: Records, grams: Floats, useful: Flags, left: Ints, right: Ints
) -> tuple[Floats, Floats]:
    """The measures of each pair, and how fully each of its statements is found on the other side.

    Statements are listed pair by pair, the left entity's first. `useful` says for each field and
    schema group whether its values have anything to do with those of the group's entities.
    """
    measures = np.zeros((len(left), len(MEASURES)), np.float32)
    found = np.empty(records.statement_count(left, right), np.float32)
    row = 0
    for start in range(0, len(left), MOST_STAMPS):
        block = slice(start, start + MOST_STAMPS)
        a, b = left[block].astype(np.int32), right[block].astype(np.int32)
        stamped = (new_marks(), new_marks(), _new_stamps(), _new_stamps())
        pairs = np.stack([a, b, records.dialect(a), records.dialect(b)], dtype=np.int32)
        rest = (_new_list(), measures[block], found[row:])
        row += _compare(records.statements, records.values, grams, useful, pairs, *stamped, *rest)
    return measures, found


def _new_stamps() -> Array:
    return np.zeros(_GRAMS, np.uint16)


def _new_list() -> Ints:
    return np.empty(_GRAMS + 1, np.int32)


class _Reader(NamedTuple):
    """What decides which of an entity's statements can be compared with another entity."""

    dialect: int
    languages: int


@inlined
def _languages(statements: Statements, node: int) -> int:
    """Those of a node's names. A name without a tag may be in any."""
    languages = 0
    for at in range(statements.offsets[node], statements.offsets[node + 1]):
        if statements.zone[at] != NAME:
            break
        languages |= wide(statements.language[at]) or _ALL_LANGUAGES
    return languages


@inlined
def _counts(statements: Statements, useful: Flags, at: int, reader: _Reader) -> bool:
    foreign = (statements.language[at] != 0) & (statements.language[at] & reader.languages == 0)
    return (statements.weight[at] > 0) & useful[statements.field[at], reader.dialect] & ~foreign


@inlined
def _list_grams(
    statements: Statements,
    values: Values,
    useful: Flags,
    node: int,
    reader: _Reader,
    stamps: Array,
    stamp: int,
    out: Ints,
) -> int:
    """List and stamp the distinct letter groups of the node's names and short values."""
    count = 0
    for at in range(statements.offsets[node], statements.offsets[node + 1]):
        value = statements.value[at]
        text = char = values.char_offsets[value]
        is_long = values.char_offsets[value + 1] - text > _SHORT_TEXT
        if not _counts(statements, useful, at, reader) or (is_long and statements.zone[at] != NAME):
            continue
        for word in range(values.word_offsets[value], values.word_offsets[value + 1]):
            end = text + values.word_end[word]
            two_back, one_back = 0, wide(values.chars[char])
            for ahead in range(char + 1, end + 1):
                letter = wide(values.chars[ahead]) if ahead < end else 0
                out[count] = gram = (two_back * _ALPHABET + one_back) * _ALPHABET + letter
                count += stamps[gram] != stamp
                stamps[gram], two_back, one_back = stamp, one_back, letter
            char = end
    return count


@kernel
def _count_grams(
    statements: Statements,
    values: Values,
    useful: Flags,
    nodes: Ints,
    stamps: Array,
    listed: Ints,
    counts: Floats,
) -> None:
    for index in range(len(nodes)):
        node, reader = wide(nodes[index]), _Reader(wide(0), wide(_ALL_LANGUAGES))
        for at in range(
            _list_grams(statements, values, useful, node, reader, stamps, index + 1, listed)
        ):
            counts[listed[at]] += 1


@inlined
def _cover(
    statements: Statements,
    values: Values,
    useful: Flags,
    node: int,
    reader: _Reader,
    other: Marks,
    stamp: int,
    found: Floats,
    row: int,
) -> _Cover:
    words = other_words = missing_number = code = missing_code = own_total = own_covered = 0.0
    name, wording, all_words = -1.0, 0.0, 0.0
    for at in range(statements.offsets[node], statements.offsets[node + 1]):
        value = wide(statements.value[at])
        counts = _counts(statements, useful, at, reader)
        is_name = counts and statements.zone[at] == NAME
        total = covered = 0.0
        found_words = lost_words = 0
        char = text = values.char_offsets[value]
        for word in range(values.word_offsets[value], values.word_offsets[value + 1]):
            credit, rarity = find_word(other, stamp, values, value, word), values.word_weight[word]
            total, covered = total + rarity, covered + rarity * credit
            end, has_digit = text + values.word_end[word], False
            if is_name:
                for letter in range(char, end):
                    has_digit |= values.chars[letter] <= LAST_DIGIT
            if has_digit and end - char >= _SHORTEST_CODE:
                code = max(code, credit * credit * rarity)
                missing_code = max(missing_code, 1 - credit)
            elif has_digit:
                missing_number = max(missing_number, 1 - credit)
            else:
                found_words += credit > 0.5
                lost_words += credit <= 0.5 and end - char > 2
            char = end
        found[row] = covered / total if total and statements.weight[at] else -1.0
        covered *= counts
        weight = statements.weight[at] * (1.0 if values.kind[value] == TEXT else 0.5)
        shared, all_words = covered * weight, all_words + total * weight * counts
        words, other_words = words + shared, other_words + shared * (not is_name)
        if is_name:
            name = max(name, found[row])
            wording = max(wording, 1.0 * (found_words > 0 and lost_words == 0))
        elif statements.zone[at] == OWN and counts:
            own_total, own_covered = own_total + total, own_covered + covered
        row += 1
    if name < 0:  # a nameless entity is known by its own values
        name = own_covered / own_total if own_total else 0.0
    share = words / all_words if all_words else 0.0
    return _Cover(words, other_words, share, name, wording, missing_number, code, missing_code)


@kernel
def _compare(
    statements: Statements,
    values: Values,
    weights: Floats,
    useful: Flags,
    pairs: Ints,
    a_marks: Marks,
    b_marks: Marks,
    a_grams: Array,
    b_grams: Array,
    listed: Ints,
    out: Floats,
    found: Floats,
) -> int:
    """`pairs` has four rows: the left and right ends, and their schema groups."""
    offsets, row, a_stamp, a_norm = statements.offsets, wide(0), wide(0), 0.0
    gram_stamp, earlier = wide(0), _Reader(wide(-1), wide(0))
    for pair in range(pairs.shape[1]):
        a, b, stamp = wide(pairs[0, pair]), wide(pairs[1, pair]), pair + 1
        look_ahead(statements, values, pairs[1], pair, wide(MOST_IN_FIELD))
        a_languages, b_languages = _languages(statements, a), _languages(statements, b)
        if not a_languages & b_languages:
            a_languages = b_languages = _ALL_LANGUAGES
        by_a = _Reader(wide(pairs[2, pair]), wide(a_languages))
        by_b = _Reader(wide(pairs[3, pair]), wide(b_languages))
        if pair == 0 or pairs[0, pair - 1] != a:
            a_stamp = stamp
            mark(a_marks, stamp, statements, values, a)
        if (
            a_stamp == stamp
            or by_b.dialect != earlier.dialect
            or by_b.languages != earlier.languages
        ):
            gram_stamp, earlier, a_norm = stamp, by_b, 0.0
            for at in range(
                _list_grams(statements, values, useful, a, by_b, a_grams, stamp, listed)
            ):
                a_norm += weights[listed[at]]
        mark(b_marks, stamp, statements, values, b)
        b_norm = shared = 0.0
        for at in range(_list_grams(statements, values, useful, b, by_a, b_grams, stamp, listed)):
            b_norm += weights[listed[at]]
            shared += weights[listed[at]] * (a_grams[listed[at]] == gram_stamp)
        of_a = _cover(statements, values, useful, a, by_b, b_marks, stamp, found, row)
        row += offsets[a + 1] - offsets[a]
        of_b = _cover(statements, values, useful, b, by_a, a_marks, a_stamp, found, row)
        row += offsets[b + 1] - offsets[b]
        out[pair, WORDS] = math.log1p(min(of_a.words, of_b.words))
        out[pair, OTHER_WORDS] = math.log1p(min(of_a.other_words, of_b.other_words))
        out[pair, _WORDS_WITHIN] = max(of_a.share, of_b.share)
        out[pair, _WORDS_BOTH_WAYS] = math.sqrt(of_a.share * of_b.share)
        out[pair, _NAME_FOUND] = max(of_a.name, of_b.name)
        out[pair, _NAMES_FOUND] = math.sqrt(of_a.name * of_b.name)
        if shared:
            out[pair, LETTERS] = shared / math.sqrt(a_norm * b_norm)
            out[pair, _LETTERS_WITHIN] = shared / min(a_norm, b_norm)
        out[pair, _NUMBERS] = min(of_a.missing_number, of_b.missing_number)
        out[pair, _SERIES] = out[pair, _NUMBERS] * min(of_a.wording, of_b.wording)
        added = max(of_a.missing_number, of_b.missing_number) - out[pair, _NUMBERS]
        out[pair, _NUMBER_ADDED] = added * min(of_a.wording, of_b.wording)
        out[pair, _CODE] = max(of_a.code, of_b.code)
        out[pair, _CODES] = min(of_a.missing_code, of_b.missing_code)
    return row
