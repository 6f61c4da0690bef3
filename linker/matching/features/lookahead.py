"""Has the values of the next pairs fetched from memory while a kernel compares this one.

Pairs are sorted by their left ends, so only the right ends lie far apart in a large run. On
4 million triples, this saves over a third of the time for names, and a fifth for other values.
"""

from linker._util.arrays import Ints
from linker._util.kernel import inlined, prefetch
from linker.profiles.statements import Statements
from linker.profiles.values.table import Values


@inlined
def look_ahead(statements: Statements, values: Values, right: Ints, pair: int, most: int) -> None:
    """For the first `most` statements of each. Each step reads what an earlier call asked for."""
    last, offsets = len(right) - 1, statements.offsets
    prefetch(offsets, right[min(pair + 8, last)])
    first = offsets[right[min(pair + 6, last)]]
    prefetch(statements.value, first)
    prefetch(statements.field, first)
    prefetch(statements.zone, first)
    prefetch(statements.weight, first)
    prefetch(statements.language, first)
    node = right[min(pair + 4, last)]
    for at in range(offsets[node], min(offsets[node + 1], offsets[node] + most)):
        value = statements.value[at]
        prefetch(values.char_offsets, value)
        prefetch(values.word_offsets, value)
        prefetch(values.key, value)
        prefetch(values.kind, value)
        prefetch(values.rarity, value)
    node = right[min(pair + 2, last)]
    for at in range(offsets[node], min(offsets[node + 1], offsets[node] + most)):
        word = values.word_offsets[statements.value[at]]
        prefetch(values.chars, values.char_offsets[statements.value[at]])
        prefetch(values.word_hash, word)
        prefetch(values.joined_hash, word)
        prefetch(values.word_end, word)
        prefetch(values.word_flags, word)
        prefetch(values.word_weight, word)
