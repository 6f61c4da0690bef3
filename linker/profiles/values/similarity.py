"""How alike two values are, as text and as quantities."""

import math

import numpy as np

from linker._util.arrays import Array, Floats, Ints
from linker._util.kernel import inlined, kernel, wide
from linker.profiles.values.quantities import DAY, MONTH, NUMBER, PLACE, TEXT, YEAR
from linker.profiles.values.spelling import LAST_DIGIT
from linker.profiles.values.table import Values

#: Returned where a kind of comparison does not apply.
NOT_COMPARABLE = -1.0
#: The most that values which are not equal can score.
NEARLY = 0.99
_MOST_WORDS = 24
_DAYS_IN_YEAR = 365.2425


def new_scratch() -> Array:
    """The work space of `edit_distance`."""
    return np.zeros(64, np.int64)


@kernel
def edit_distance(chars: Array, a: int, a_size: int, b: int, b_size: int, masks: Array) -> int:
    """Edits, swaps included, between two strings; the first has 1 to 62 characters (Hyyrö)."""
    for at in range(a_size):
        masks[chars[a + at]] |= 1 << at
    rises, falls, same, before = -1, 0, 0, 0
    distance, last = a_size, 1 << (a_size - 1)
    for at in range(b_size):
        here = masks[chars[b + at]]
        swapped = ((~same & here) << 1) & before
        same = (((here & rises) + rises) ^ rises) | here | falls | swapped
        up, down = falls | ~(same | rises), same & rises
        distance += ((up & last) != 0) - ((down & last) != 0)
        up = (up << 1) | 1
        rises, falls, before = (down << 1) | ~(same | up), up & same, here
    for at in range(a_size):
        masks[chars[a + at]] = 0
    return distance


@inlined
def _word_likeness(chars: Array, a: int, a_size: int, b: int, b_size: int, masks: Array) -> float:
    """For two different words: typing errors, initials and cut-off words count in part."""
    if chars[a] <= LAST_DIGIT and chars[b] <= LAST_DIGIT:
        return 0.0
    shorter, longer = min(a_size, b_size), max(a_size, b_size)
    common = 0
    while common < shorter and chars[a + common] == chars[b + common]:
        common += 1
    if common == shorter:
        return 0.6 if shorter < 3 else 0.8
    if shorter < 4 or longer > 62 or 3 * (longer - shorter) > longer:
        return 0.0
    likeness = 1 - edit_distance(chars, a, a_size, b, b_size, masks) / longer
    return likeness if likeness > 0.65 else 0.0


@inlined
def _shared_words(values: Values, a: int, b: int, masks: Array) -> float:
    """The weighted share of words that pair up, in any order."""
    a_first, b_first = values.word_offsets[a], values.word_offsets[b]
    a_count = min(values.word_offsets[a + 1] - a_first, _MOST_WORDS)
    b_count = min(values.word_offsets[b + 1] - b_first, _MOST_WORDS)
    weight, ends = values.word_weight, values.word_end
    a_used = b_used = 0
    a_total = b_total = shared = 0.0
    for j in range(b_count):
        b_total += weight[b_first + j]
    for i in range(a_count):
        a_total += weight[a_first + i]
        for j in range(b_count):
            if values.word_hash[a_first + i] == values.word_hash[b_first + j] and (
                not b_used >> j & 1
            ):
                a_used, b_used = a_used | 1 << i, b_used | 1 << j
                shared += weight[a_first + i]
                break
    if a_count * b_count <= (100 if a_used else 16):
        for i in range(a_count):
            if a_used >> i & 1:
                continue
            a_start = wide(ends[a_first + i - 1]) if i else 0
            for j in range(b_count):
                if b_used >> j & 1:
                    continue
                b_start = wide(ends[b_first + j - 1]) if j else 0
                likeness = _word_likeness(
                    values.chars,
                    values.char_offsets[a] + a_start,
                    ends[a_first + i] - a_start,
                    values.char_offsets[b] + b_start,
                    ends[b_first + j] - b_start,
                    masks,
                )
                if likeness:
                    b_used |= 1 << j
                    shared += likeness * (weight[a_first + i] + weight[b_first + j]) / 2
                    break
    return shared / math.sqrt(a_total * b_total)


@inlined
def text_similarity(values: Values, a: int, b: int, masks: Array) -> float:
    """1 for equal values; otherwise the better of edit similarity and shared words."""
    if values.key[a] == values.key[b]:
        return 1.0
    a_start, b_start = values.char_offsets[a], values.char_offsets[b]
    a_size, b_size = values.char_offsets[a + 1] - a_start, values.char_offsets[b + 1] - b_start
    shorter, longer = min(a_size, b_size), max(a_size, b_size)
    both_quantities = values.kind[a] != TEXT and values.kind[b] != TEXT
    if shorter == 0:
        return NOT_COMPARABLE
    # Long whole numbers and dates can be mistyped; the digits of other quantities say nothing.
    if both_quantities and (shorter < 4 or values.x[a] % 1 != 0 or values.x[b] % 1 != 0):
        return NOT_COMPARABLE
    best = 0.0 if both_quantities else _shared_words(values, a, b, masks)
    if longer <= 62 and shorter > max(best, 0.4) * longer:
        edits = edit_distance(values.chars, a_start, a_size, b_start, b_size, masks)
        best = max(best, 1 - edits / longer)
    return min(best, NEARLY)


@inlined
def _on_log_scale(distance: float, nearest: float, farthest: float) -> float:
    return NEARLY * min(1.0, max(0.0, math.log(farthest / distance) / math.log(farthest / nearest)))


@kernel
def closeness(values: Values, a: int, b: int, scale: float) -> float:
    """1 for equal quantities, falling with the logarithm of their distance.

    `scale` turns b's unit into a's.
    """
    a_kind, b_kind, x, y = values.kind[a], values.kind[b], values.x[a], values.x[b]
    if a_kind == TEXT or b_kind == TEXT or (a_kind == PLACE) != (b_kind == PLACE):
        return NOT_COMPARABLE
    if a_kind == PLACE:
        east = ((values.y[a] - values.y[b] + 180) % 360 - 180) * math.cos(math.radians(x + y) / 2)
        kilometres = 111.2 * math.sqrt((x - y) ** 2 + east**2)
        return _on_log_scale(kilometres, 0.02, 1000.0) if kilometres else 1.0
    if max(a_kind, b_kind) >= MONTH:
        if min(a_kind, b_kind) == NUMBER:
            return NOT_COMPARABLE
        # A year or a month is a span of days, which agrees with any day inside it.
        days = 0.0
        if a_kind == DAY and b_kind == DAY:
            days = min(abs(x - y), abs(values.y[a] - y), abs(x - values.y[b]))
            if days == 0:
                return 1.0
        else:
            x = (x - 1969.5) * _DAYS_IN_YEAR if a_kind == YEAR else x + 15 * (a_kind == MONTH)
            y = (y - 1969.5) * _DAYS_IN_YEAR if b_kind == YEAR else y + 15 * (b_kind == MONTH)
            days = max(0.0, abs(x - y) - (183.5 if min(a_kind, b_kind) == YEAR else 15.5))
            days += 300.0 if days else 0.0
        return _on_log_scale(days, 0.5, 20000.0) if days else NEARLY
    y *= scale
    if x == y:
        return 1.0
    if x == 0 or y == 0:  # often stands for "unknown"
        return NOT_COMPARABLE
    if max(a_kind, b_kind) == YEAR and max(x, y) % 100 == min(x, y):  # '88
        return NEARLY
    return _on_log_scale(abs(x - y) / max(abs(x), abs(y)), 2e-5, 1.0)


@kernel
def _compare(values: Values, a: Ints, b: Ints, masks: Array, out: Floats) -> None:
    for at in range(len(a)):
        first, second = wide(a[at]), wide(b[at])
        near = closeness(values, first, second, 1.0)
        out[at] = near if near >= 0 else max(text_similarity(values, first, second, masks), 0.0)


def similarities(values: Values, a: Ints, b: Ints) -> Floats:
    """For each pair of values, their closeness if they are quantities, else as text."""
    out = np.empty(len(a), np.float32)
    _compare(values, a.astype(np.int32), b.astype(np.int32), new_scratch(), out)
    return out
