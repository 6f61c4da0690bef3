"""Evidence from single values: each against its best counterpart in an aligned field."""

from typing import NamedTuple

import numpy as np

from linker._util.arrays import Array, Flags, Floats, Ints, entries_of, tally
from linker._util.kernel import kernel, wide
from linker.matching.features.levels import (
    FUNCTIONAL_DIFFERS,
    KEY_AGREES,
    TrainingPairs,
    learn_weights,
    level_of,
)
from linker.matching.features.lookahead import look_ahead
from linker.matching.features.terms import Terms
from linker.matching.model.curves import AGAINST, FOR, Measure
from linker.profiles.axioms import Keys
from linker.profiles.fields import FieldAlignment, are_synonyms
from linker.profiles.records import Records
from linker.profiles.statements import MOST_IN_FIELD, NAME, Statements
from linker.profiles.values.quantities import TEXT
from linker.profiles.values.similarity import (
    NEARLY,
    NOT_COMPARABLE,
    closeness,
    new_scratch,
    text_similarity,
)
from linker.profiles.values.table import Values

#: Sums of the match weights that the run has learnt for its fields.
MEASURES = (
    Measure("values_agree", "values", FOR, 4.0),
    Measure("values_conflict", "values", AGAINST, 4.0),
    Measure("values_balance", "values", FOR, 4.0, -4.0),
    # How much rarer the equal values are than those that links usually share in their field.
    Measure("values_rarer", "values", FOR, 1.0, -1.0),
    Measure("rare_values_equal", "values", FOR, 2.0),
    Measure("values_found", "values anywhere", FOR, 4.0),
    Measure("values_not_found", "values anywhere", AGAINST, 4.0),
    Measure("found_balance", "values anywhere", FOR, 4.0, -4.0),
    # Names stand apart. They choose most of the links that the weights are learnt from, so their
    # own weights partly just confirm that choice.
    Measure("names_balance", "values", FOR, 2.0, -2.0),
    Measure("names_rarer", "values", FOR, 1.0, -1.0),
    Measure("names_found_balance", "values anywhere", FOR, 2.0, -2.0),
)
(
    _AGREE,
    _CONFLICT,
    _BALANCE,
    _RARER,
    _RARE_EQUAL,
    _FOUND,
    _NOT_FOUND,
    _FOUND_BALANCE,
    _NAMES_BALANCE,
    _NAMES_RARER,
    _NAMES_FOUND,
) = range(len(MEASURES))
#: The values of a functional property that are less alike than this contradict each other.
_DIFFERENT = 0.7
#: A field is left out of its entity's text once so many links show that its words are found in
#: a partner hardly more than in any other entity.
_ENOUGH_LINKS, _LEAST_GAIN = 5, 0.04
#: The most words of a value that is no remark, and the nodes that fields are judged by.
_SHORT_VALUE, _FIELD_SAMPLE = 8, 50_000


class Comparisons(NamedTuple):
    """A row for each statement of each pair, the left entity's first."""

    pair: Ints
    statement: Ints
    #: The field and the dialect that it is compared with, as a row of the model's tables.
    table_row: Ints
    #: The statement on the other side that is most like it, or -1.
    counterpart: Ints
    text: Floats
    closeness: Floats


class ValueModel(NamedTuple):
    alignment: FieldAlignment
    #: Weights by table row and level.
    text: Floats
    closeness: Floats
    found: Floats
    #: By table row, the mean rarity of the values that agree between linked entities.
    usual_rarity: Floats
    #: By field and schema group, whether the field has anything to do with that group's entities.
    useful: Flags


def compare_values(
    records: Records, alignment: FieldAlignment, left: Ints, right: Ints
) -> Comparisons:
    count = records.statement_count(left, right)
    types: tuple[type, ...] = (np.int32, np.int64, np.int32, np.int64, np.float32, np.float32)
    rows = Comparisons(*(np.empty(count, dtype) for dtype in types))
    dialects = np.stack([records.dialect(left), records.dialect(right)])
    _compare(
        records.statements,
        records.values,
        alignment,
        left,
        right,
        dialects,
        records.dialect_count,
        new_scratch(),
        rows,
    )
    return rows


def learn_value_model(
    records: Records,
    alignment: FieldAlignment,
    sample: TrainingPairs,
    links: int,
    rows: Comparisons,
    found: Floats,
) -> ValueModel:
    """The sample opens with so many `links`, and goes on with as many pairs drawn by chance."""
    count = len(records.fields.path) * records.dialect_count
    share = records.statements.share[rows.statement]
    as_link, as_wrong = sample.as_link[rows.pair] * share, sample.as_wrong[rows.pair] * share
    levels = (level_of(rows.text), level_of(rows.closeness, even=True), level_of(found))
    agreeing = as_link * (rows.text == 1)
    rarity = records.values.rarity[records.statements.value[rows.statement]]
    usual = (tally(rows.table_row, agreeing * rarity, count) + 0.7) / (
        tally(rows.table_row, agreeing, count) + 1
    )
    weights = (
        learn_weights(rows.table_row, count, level, as_link, as_wrong, expected=expected)
        for level, expected in zip(levels, (True, True, False), strict=True)
    )
    text, near, anywhere = weights
    # A difference counts once links have shown that the field agrees, or if it plainly should.
    support = tally(rows.table_row, as_link * (rows.counterpart >= 0), count)
    plain = np.repeat(_plain_fields(records), records.dialect_count)
    tried = ((support + _ENOUGH_LINKS * plain) / (support + _ENOUGH_LINKS))[:, None]
    for table in (text, near):
        table *= np.where(table < 0, tried, 1)
    useful = _useful_fields(records, links, rows, found)
    return ValueModel(alignment, text, near, anywhere, usual.astype(np.float32), useful)


def _plain_fields(records: Records) -> Floats:
    """For each field, the share of its values that any other source should state alike: the one
    short value of a thing, and not a remark, one of several, or where a thesaurus puts a term."""
    statements, words = records.statements, records.values.word_offsets
    nodes = np.arange(0, records.node_count, records.node_count // _FIELD_SAMPLE + 1)
    owner, at = entries_of(statements.offsets, nodes)
    is_short = words[statements.value[at] + 1] - words[statements.value[at]] <= _SHORT_VALUE
    is_plain = is_short & (statements.share[at] == 1) & (statements.weight[at] > 0)
    is_plain = is_plain & ~records.are_terms(nodes)[owner] | (statements.zone[at] == NAME)
    field, count = statements.field[at], len(records.fields.path)
    return tally(field, is_plain, count) / tally(field, count=count).clip(1)


def _useful_fields(records: Records, links: int, rows: Comparisons, found: Floats) -> Flags:
    count, means, support = len(records.fields.path) * records.dialect_count, [], []
    for first in (0, links):
        chosen = (rows.pair >= first) & (rows.pair < first + links) & (found >= 0)
        share = records.statements.share[rows.statement[chosen]] ** 2
        support.append(tally(rows.table_row[chosen], share, count))
        total = tally(rows.table_row[chosen], share * found[chosen], count)
        means.append(total / support[-1].clip(1e-9))
    useful = (support[0] < _ENOUGH_LINKS) | (means[0] - means[1] > _LEAST_GAIN)
    useful[rows.table_row[records.statements.zone[rows.statement] == NAME]] = True
    return useful.reshape(-1, records.dialect_count)


def value_terms(
    records: Records,
    model: ValueModel,
    keys: Keys,
    rows: Comparisons,
    found: Floats,
    translated: Flags,
    ends: tuple[Ints, Ints],
) -> Terms:
    """The terms of `MEASURES`. Each side of a pair has its rows, so each counts half.

    Texts that differ do not count against the pairs that are marked as `translated`.
    """
    levels = np.stack([level_of(rows.text), level_of(rows.closeness, even=True), level_of(found)])
    added = np.zeros((len(found), len(MEASURES)), np.float32)
    weights = model.text, model.closeness, model.found, model.usual_rarity
    own = records.values.rarity, records.values.kind
    _add_terms(records.statements, *own, *weights, *keys, rows, levels, translated, added)
    # A bare name speaks for both sides. What else its namesakes state cannot choose among them.
    offsets = records.statements.offsets
    counts = np.column_stack([offsets[end + 1] - offsets[end] for end in ends])
    if (is_bare := (counts == 1).astype(np.float32)).any():
        added *= np.repeat(1 + is_bare - is_bare[:, ::-1], counts.ravel())[:, None]
    return Terms(rows.pair, added)


@kernel
def _add_terms(
    statements: Statements,
    rarities: Floats,
    kinds: Array,
    by_text: Floats,
    by_closeness: Floats,
    by_found: Floats,
    usual_rarity: Floats,
    identifying: Flags,
    functional: Flags,
    rows: Comparisons,
    levels: Array,
    translated: Flags,
    out: Floats,
) -> None:
    field_end, best, most = 0, 0, 0.0
    for row in range(len(out)):
        at, table_row = rows.statement[row], rows.table_row[row]
        text, near = by_text[table_row, levels[0, row]], by_closeness[table_row, levels[1, row]]
        # Where only one way of comparing applies the other is 0; where both do, the kinder counts.
        weight = max(text, near) if levels[0, row] and levels[1, row] else text + near
        field, is_name = statements.field[at], statements.zone[at] == NAME
        share = 0.5 if is_name else statements.share[at] / 2
        rarity = rarer = 0.0
        if rows.text[row] == 1 and statements.weight[at] > 0:
            rarity = rarities[statements.value[at]]
            rarer = share * (rarity - usual_rarity[table_row])
            weight += KEY_AGREES * rarity * identifying[field]
        elif functional[field] and rows.counterpart[row] >= 0:
            weight += FUNCTIONAL_DIFFERS * (max(rows.text[row], rows.closeness[row]) < _DIFFERENT)
        weight, found = weight * share, by_found[table_row, levels[2, row]] * share
        if translated[rows.pair[row]] and kinds[statements.value[at]] == TEXT:
            weight, found = max(weight, 0.0), max(found, 0.0)
        if is_name:
            # Of a field's names only the best counts: a further language or synonym costs nothing.
            if row >= field_end:
                field_end, best, most = row + round(statements.share[at] ** -2), row, -np.inf
            if weight + found > most:
                out[best, _NAMES_BALANCE] = out[best, _NAMES_RARER] = out[best, _NAMES_FOUND] = 0
                out[row, _NAMES_BALANCE], out[row, _NAMES_RARER] = weight, rarer
                out[row, _NAMES_FOUND], best, most = found, row, weight + found
        else:
            out[row, _AGREE if weight > 0 else _CONFLICT] = abs(weight)
            out[row, _FOUND if found > 0 else _NOT_FOUND] = abs(found)
            out[row, _BALANCE], out[row, _FOUND_BALANCE] = weight, found
            out[row, _RARER], out[row, _RARE_EQUAL] = rarer, share * rarity**2


@kernel
def _compare(
    statements: Statements,
    values: Values,
    alignment: FieldAlignment,
    left: Ints,
    right: Ints,
    dialects: Ints,
    dialect_count: int,
    masks: Array,
    out: Comparisons,
) -> None:
    offsets, row = statements.offsets, 0
    for pair in range(len(left)):
        look_ahead(statements, values, right, pair, wide(MOST_IN_FIELD))
        a, b = left[pair], right[pair]
        a_rows = row - offsets[a]
        b_rows = a_rows + offsets[a + 1] - offsets[b]
        for side in range(2):
            node = b if side else a
            for at in range(offsets[node], offsets[node + 1]):
                out.pair[row], out.statement[row], out.counterpart[row] = pair, at, -1
                out.table_row[row] = statements.field[at] * dialect_count + dialects[1 - side, pair]
                out.text[row] = out.closeness[row] = NOT_COMPARABLE
                row += 1
        for i in range(offsets[a], offsets[a + 1]):
            field = statements.field[i]
            for j in range(offsets[b], offsets[b + 1]):
                other = statements.field[j]
                if not alignment.filter[field] >> other % 63 & 1:
                    continue
                low, high = alignment.offsets[field], alignment.offsets[field + 1] - 1
                while low < high:
                    middle = (low + high) // 2
                    if alignment.counterpart[middle] < other:
                        low = middle + 1
                    else:
                        high = middle
                if alignment.counterpart[low] != other:
                    continue
                x, y = wide(statements.value[i]), wide(statements.value[j])
                near = closeness(values, x, y, alignment.scale[low])
                text = text_similarity(values, x, y, masks)
                if alignment.scale[low] != 1 and near >= 0:
                    text = NOT_COMPARABLE
                elif text < 1 and are_synonyms(alignment.synonyms, values.key[x], values.key[y]):
                    text = NEARLY
                for side in range(2):
                    here = b_rows + j if side else a_rows + i
                    if max(text, near) > max(out.text[here], out.closeness[here]):
                        out.counterpart[here] = i if side else j
                    out.text[here] = max(out.text[here], text)
                    out.closeness[here] = max(out.closeness[here], near)
