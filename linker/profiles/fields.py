"""Which fields correspond, in what unit, and which of their values are synonyms."""

from typing import NamedTuple

import numpy as np
import polars as pl

from linker._util.arrays import (
    Floats,
    Ints,
    dense_codes,
    entries_of,
    offsets_by_row,
    pack,
    positions_in,
    unpack,
)
from linker._util.kernel import inlined
from linker._util.runtime import Runtime
from linker.profiles.records import Records
from linker.profiles.values.quantities import NUMBER, TEXT, YEAR
from linker.profiles.values.similarity import similarities

#: Values compared in one fit, for each of the links and the chance pairs.
_BUDGET = 400_000
_LEAST_STRENGTH = 0.08
#: A field keeps the counterparts that are at least this share as strong as its best.
_SHARE_OF_BEST = 0.6


class FieldAlignment(NamedTuple):
    """Each field's counterparts, as sorted CSR rows."""

    offsets: Ints
    counterpart: Ints
    #: Turns the counterpart's unit into the field's.
    scale: Floats
    #: How much more alike the two are between linked entities than by chance, from 0 to 1.
    strength: Floats
    support: Ints
    #: For each field, bit n is set if a counterpart's number is n modulo 63.
    filter: Ints
    #: Two rows: sorted keys of values, and the key that each shares with its synonyms.
    synonyms: Ints


@inlined
def are_synonyms(synonyms: Ints, one: int, other: int) -> bool:
    return _meaning_of(synonyms, one) == _meaning_of(synonyms, other)


@inlined
def _meaning_of(synonyms: Ints, key: int) -> int:
    # Loading a kernel that calls `np.searchsorted` would import scipy.linalg.
    at, end = 0, synonyms.shape[1]
    while at < end:
        middle = (at + end) // 2
        at, end = (middle + 1, end) if synonyms[0, middle] < key else (at, middle)
    return synonyms[1, at] if at < synonyms.shape[1] and synonyms[0, at] == key else key


def align_fields(
    records: Records, left: Ints, right: Ints, chance: Ints, known: Ints, runtime: Runtime
) -> FieldAlignment:
    """Learn from links, in order of preference, and a `chance` partner for each left end.

    `known` holds packed pairs of fields that correspond whatever the links say.
    """
    sizes = np.diff(records.statements.offsets)
    budget = _BUDGET * (1 if records.dialect_count > 1 else len(records.duplicates) ** 0.7)
    count = np.searchsorted(np.cumsum(sizes[left] * sizes[right]), budget) + 1
    linked, unlinked = runtime.map(
        lambda other: _value_pairs(records, left[:count], other[:count]), (right, chance)
    )
    synonyms = _synonyms(records, linked)
    scales = _scales(records, linked)
    found = _agreement(records, linked, synonyms, scales).join(
        _agreement(records, unlinked, synonyms, scales), on="fields", how="left", suffix="_chance"
    )
    mean, by_chance = pl.col("mean"), pl.col("mean_chance").fill_null(0.05)
    strength = (mean - by_chance) / (1.01 - by_chance)
    spread = (pl.col("variance") + pl.col("variance_chance").fill_null(0) + 0.02) / pl.col(
        "support"
    )
    found = found.with_columns(strength=strength).filter(
        pl.col("strength") > _LEAST_STRENGTH, (mean - by_chance) > 3.5 * spread.sqrt()
    )
    found = _keep_strongest(records, found)

    learnt = found["fields"].to_numpy()
    first, second = unpack(np.concatenate([learnt, known]))
    keys = np.unique(np.concatenate([pack(first, second), pack(second, first)]))
    first, second = unpack(keys)
    unordered = pack(np.minimum(first, second), np.maximum(first, second))
    at, scaled = positions_in(learnt, unordered), positions_in(scales[0], unordered)
    scale = np.append(scales[1], 1.0)[scaled]
    return alignment_of(
        len(records.fields.path),
        keys,
        np.where(first <= second, scale, 1 / scale),
        np.append(found["strength"].to_numpy(), 0.0)[at],
        np.append(found["support"].to_numpy(), 0)[at].astype(np.int64),
        synonyms,
    )


def alignment_of(
    field_count: int, pairs: Ints, scale: Floats, strength: Floats, support: Ints, synonyms: Ints
) -> FieldAlignment:
    """From sorted, packed pairs of fields in both orders, and their columns."""
    (first, second), bits = unpack(pairs), np.zeros(field_count, np.int64)
    np.bitwise_or.at(bits, first, np.int64(1) << second % 63)
    offsets = offsets_by_row(first, field_count)
    return FieldAlignment(offsets, second, scale, strength, support, bits, synonyms)


def known_correspondences(records: Records, given: list[tuple[str, str]]) -> Ints:
    """Packed pairs of fields with the same path, or with paths that are `given` as alike."""
    paths = records.path_names.gather(records.fields.path)
    fields = pl.DataFrame({"path": paths}).with_row_index("field")
    alike = pl.DataFrame(given, {"path": pl.String, "other": pl.String}, orient="row")
    alike = pl.concat([alike, fields.select("path", other="path").unique()])
    pairs = fields.join(alike, on="path").join(fields, left_on="other", right_on="path")
    return pack(pairs["field"].to_numpy(), pairs["field_right"].to_numpy())


class _ValuePairs(NamedTuple):
    """Every value of one entity with every value of the other; the lower field comes first."""

    link: Ints
    fields: Ints
    first: Ints
    second: Ints
    similarity: Floats


def _value_pairs(records: Records, left: Ints, right: Ints) -> _ValuePairs:
    statements = records.statements
    link, first = entries_of(statements.offsets, left)
    owner, second = entries_of(statements.offsets, right[link])
    link, first = link[owner], first[owner]
    swap = statements.field[first] > statements.field[second]
    first, second = np.where(swap, second, first), np.where(swap, first, second)
    fields = pack(statements.field[first], statements.field[second])
    first, second = statements.value[first], statements.value[second]
    return _ValuePairs(link, fields, first, second, similarities(records.values, first, second))


def _synonyms(records: Records, pairs: _ValuePairs) -> Ints:
    """Values that look unlike but keep standing opposite one another mean the same."""
    values = records.values
    rows = pl.DataFrame(
        {"link": pairs.link, "a": values.key[pairs.first], "b": values.key[pairs.second]}
    )
    texts = (values.kind[pairs.first] == TEXT) & (values.kind[pairs.second] == TEXT)
    rows = rows.filter(texts).unique()
    rows = rows.filter(~(pl.col("a") == pl.col("b")).any().over("link", "a"))
    rows = rows.filter(~(pl.col("a") == pl.col("b")).any().over("link", "b"))
    seen = {
        side: rows.select("link", side).unique().group_by(side).len(f"{side}s") for side in "ab"
    }
    together = rows.group_by("a", "b").len("both").filter(pl.col("both") >= 4)
    together = together.join(seen["a"], on="a").join(seen["b"], on="b")
    # Values that nearly all entities have meet all the time, and mean nothing by it.
    links = int(pairs.link.max(initial=0)) + 1
    chance = pl.col("as") * pl.col("bs").cast(pl.Float64) / links
    kappa = (pl.col("both") - chance) / ((pl.col("as") + pl.col("bs")) / 2 - chance + 1)
    best = together.with_columns(kappa=kappa).filter(pl.col("kappa") > 0.5)
    best = best.sort("kappa", "a", "b", descending=[True, False, False])
    best = best.filter(pl.col("a").is_first_distinct(), pl.col("b").is_first_distinct())
    best = best.select(old=pl.max_horizontal("a", "b"), new=pl.min_horizontal("a", "b"))
    return np.array(best.sort("old", "new").to_numpy().T, np.int64, order="C")


def _numeric(records: Records, pairs: _ValuePairs) -> tuple[Ints, Floats]:
    """The rows that hold two numbers of one sign, and their ratio."""
    kind, x = records.values.kind, records.values.x
    is_number = (kind == NUMBER) | (kind == YEAR)
    rows = np.flatnonzero(is_number[pairs.first] & is_number[pairs.second])
    rows = rows[np.sign(x[pairs.first[rows]]) * np.sign(x[pairs.second[rows]]) > 0]
    return rows, x[pairs.first[rows]] / x[pairs.second[rows]]


def _scales(records: Records, pairs: _ValuePairs) -> tuple[Ints, Floats]:
    """Sorted pairs of fields whose numbers keep one ratio other than 1, and that ratio."""
    rows, ratio = _numeric(records, pairs)
    ratios = pl.DataFrame(
        {"fields": pairs.fields[rows], "ratio": ratio, "x": records.values.x[pairs.first[rows]]}
    )

    def steady(column: str) -> pl.Expr:
        return ((pl.col(column) / pl.col(column).median() - 1).abs() < 0.01).mean()

    scales = (
        ratios.group_by("fields")
        .agg(scale=pl.col("ratio").median(), kept=steady("ratio"), flat=steady("x"), n=pl.len())
        .filter(pl.col("n") >= 6, pl.col("kept") > 0.5, pl.col("kept") > pl.col("flat") + 0.3)
        .filter((pl.col("scale") - 1).abs() > 0.03)
        .sort("fields")
    )
    return scales["fields"].to_numpy(), scales["scale"].to_numpy()


def _agreement(
    records: Records, pairs: _ValuePairs, synonyms: Ints, scales: tuple[Ints, Floats]
) -> pl.DataFrame:
    """For each pair of fields, the mean and variance over links of their best similarity."""
    key = records.values.key[np.stack([pairs.first, pairs.second])]
    at = positions_in(synonyms[0], key)
    meaning = np.where(at < 0, key, np.append(synonyms[1], 0)[at])
    similarity = np.where(meaning[0] == meaning[1], 1, pairs.similarity)
    rows, ratio = _numeric(records, pairs)
    at = positions_in(scales[0], pairs.fields[rows])
    similarity[rows[at >= 0]] = np.abs(ratio[at >= 0] / scales[1][at[at >= 0]] - 1) < 0.01
    # Whole numbers add up to the same in any order, which floats do not.
    points = pl.col("points")
    return (
        pl.DataFrame(
            {"link": pairs.link, "fields": pairs.fields, "points": (similarity * 100).astype(int)}
        )
        .group_by("link", "fields")
        .agg(points.max())
        .group_by("fields")
        .agg(total=points.sum(), squares=(points * points).sum(), support=pl.len())
        .with_columns(mean=pl.col("total") / 100 / pl.col("support"))
        .with_columns(variance=pl.col("squares") / 1e4 / pl.col("support") - pl.col("mean") ** 2)
    )


def _keep_strongest(records: Records, found: pl.DataFrame) -> pl.DataFrame:
    found = found.sort("fields")
    first, second = unpack(found["fields"].to_numpy())
    support = found["support"].to_numpy()
    # A pair that is seldom seen together must not push out one that is seen all the time.
    merit = found["strength"].to_numpy() * support / (support + 10)
    dialect = records.fields.dialect
    towards = np.concatenate([pack(first, dialect[second]), pack(second, dialect[first])])
    keys, codes = dense_codes(towards)
    best = np.zeros(len(keys))
    np.maximum.at(best, codes, np.tile(merit, 2))
    return found.filter(merit >= _SHARE_OF_BEST * best[codes].reshape(2, -1).min(axis=0))
