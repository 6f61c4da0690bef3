"""The single comparisons behind a pair's evidence, from the same code that weighed them."""

import numpy as np
import polars as pl

from linker._util.arrays import Array, Floats, Ints, tally
from linker.matching.features import facts, neighbours, values
from linker.matching.features.catalogue import Block
from linker.matching.features.fact_details import fact_details
from linker.matching.features.scorer import Scorer
from linker.matching.features.terms import Terms
from linker.matching.features.trust import trust_in
from linker.matching.features.values import ValueModel
from linker.matching.model.curves import Measure
from linker.matching.outcome import DETAIL_SCHEMA

_LIKENESS = ("different", "somewhat similar", "similar", "equal", "nothing to compare with")
_PRESENCE = ("not found", "partly found", "mostly found", "found", "no words")
#: What stands for a path beside each of the measures of key facts.
_KEY_FACTS = ("identifier", "contact", "identifier", *["date"] * 3, *["place"] * 2, "class")
_MEETING = ("linked to each other", "linked elsewhere", "no counterpart")


def value_details(scorer: Scorer, model: ValueModel, left: Ints, right: Ints) -> pl.DataFrame:
    records = scorer.records
    statements = records.statements
    block = Block(scorer, left, right)
    (rows, terms), found = block.by_values(model), block.by_text[1]
    parts = _by_part(block, values.MEASURES, terms)
    on_left = rows.statement < statements.offsets[left + 1][rows.pair]
    likeness = (np.maximum(rows.text, rows.closeness), found)
    counterparts = (rows.counterpart, np.full(len(found), -1))

    def side(statement: Ints) -> tuple[pl.Series, pl.Series]:
        paths = records.fields.path[statements.field[statement]]
        absent = statement < 0
        value = statements.value[statement]
        return _texts(records.path_names, paths, absent), _texts(records.texts, value, absent)

    tables = []
    for (name, part), degree, counterpart, words in zip(
        parts.items(), likeness, counterparts, (_LIKENESS, _PRESENCE), strict=True
    ):
        verdict = np.where(degree < 0, 4, np.searchsorted([0.4, 0.75, 1], degree, side="right"))
        kept, *ends, total = _merged(rows.pair, on_left, rows.statement, counterpart, part)
        sides = side(ends[0]), side(ends[1])
        tables.append(_table(rows.pair[kept], name, *sides, words, verdict[kept], total))
    return pl.concat(tables)


def key_fact_details(scorer: Scorer, left: Ints, right: Ints) -> pl.DataFrame:
    records, measures = scorer.records, facts.MEASURES
    measured = facts.compare_facts(records.facts, left, right).T * trust_in(measures, scorer.trust)
    weights = scorer.prior.curves_of(measures).weigh(measured)
    rows = fact_details(records.facts, records.graph, left, right)
    at = rows["measure"].cast(pl.Enum([measure.name for measure in measures])).to_physical()
    return rows.with_columns(
        evidence=pl.Series([measure.part for measure in measures]).gather(at),
        left_path=pl.Series(_KEY_FACTS).gather(at),
        right_path=pl.Series(_KEY_FACTS).gather(at),
        part=weights[rows["pair"].to_numpy(), at.to_numpy()],
    ).select(pl.col(name).cast(dtype) for name, dtype in DETAIL_SCHEMA.items())


def neighbour_details(scorer: Scorer, left: Ints, right: Ints) -> pl.DataFrame:
    records, around = scorer.records, scorer.around
    block = Block(scorer, left, right)
    rows, state, terms = block.by_neighbours()
    (part,) = _by_part(block, neighbours.MEASURES, terms).values()
    on_left = rows.entry < around.offsets[left + 1][rows.pair]

    def side(entry: Ints) -> tuple[pl.Series, pl.Series]:
        paths, nodes = records.relations.path[around.relation[entry]], around.neighbour[entry]
        absent = entry < 0
        return _texts(records.path_names, paths, absent), _texts(records.graph.iris, nodes, absent)

    kept, *ends, total = _merged(rows.pair, on_left, rows.entry, rows.counterpart, part)
    sides = side(ends[0]), side(ends[1])
    return _table(rows.pair[kept], "neighbours", *sides, _MEETING, state[kept], total)


def _by_part(block: Block, measures: tuple[Measure, ...], terms: Terms) -> dict[str, Floats]:
    shares = terms.shares(block.scorer.prior.curves_of(measures), block.size)
    parts: dict[str, Floats] = {}
    for measure, share in zip(measures, shares.T, strict=True):
        parts[measure.part] = parts.get(measure.part, 0) + share
    return parts


def _merged(
    pair: Ints, on_left: Array, own: Ints, counterpart: Ints, part: Floats
) -> tuple[Ints, Ints, Ints, Floats]:
    """Two rows that are each other's counterpart become one. Rows that say nothing are left out."""
    rows = pl.DataFrame(
        {
            "pair": pair,
            "left": np.where(on_left, own, counterpart),
            "right": np.where(on_left, counterpart, own),
        }
    )
    first = rows.with_row_index().select(pl.col("index").min().over("pair", "left", "right"))
    total = tally(first.to_series().to_numpy(), part, len(pair))
    kept = np.flatnonzero(total)
    return kept, rows["left"].to_numpy()[kept], rows["right"].to_numpy()[kept], total[kept]


def _texts(table: pl.Series, index: Ints, absent: Array) -> pl.Series:
    return table.gather(pl.Series(index).set(pl.Series(absent), None))


def _table(
    pair: Ints,
    evidence: str,
    left: tuple[pl.Series, pl.Series],
    right: tuple[pl.Series, pl.Series],
    words: tuple[str, ...],
    verdict: Ints,
    part: Floats,
) -> pl.DataFrame:
    return pl.DataFrame(
        {
            "pair": pair.astype(np.int64),
            "evidence": pl.repeat(evidence, len(pair), dtype=pl.String, eager=True),
            "left_path": left[0],
            "left_value": left[1],
            "right_path": right[0],
            "right_value": right[1],
            "verdict": pl.Series(words).gather(verdict),
            "part": part.astype(np.float32),
        }
    )
