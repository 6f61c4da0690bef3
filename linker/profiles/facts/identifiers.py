"""Each node's identifiers, and how far the data lets them be trusted."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from linker._util.arrays import Array, Flags, Ints, rows_of
from linker.config.identifiers import IdentifierScheme
from linker.graph.dictionary import compact
from linker.graph.model import Graph
from linker.profiles.facts.classes import bits_of
from linker.profiles.facts.mentions import DOUBTFUL, OWN, POSSIBLE, STATED, find_mentions
from linker.profiles.facts.model import ANY_CATEGORY, CONCEPT, Identifiers
from linker.profiles.facts.rows import as_rows, looked_up
from linker.profiles.facts.spellings import passes_check
from linker.profiles.facts.terms import Terms

_MOST_IDENTIFIERS = 64
#: So many values of a column are checked, and this share of them must pass. One in ten of any
#: numbers would.
_CHECKED, _PASSING = 40, 0.7
#: So many entities of a source with duplicates may share an identifier at no cost.
_COPIES = 5
#: An identifier that weighs less identifies nothing.
_LEAST_WEIGHT = 0.1
_COLUMN = ("source", "predicate", "scheme")
_SCHEMA = pl.Schema(
    {
        "node": pl.Int32,
        "key": pl.Int64,
        "register": pl.Int32,
        "scheme": pl.Int16,
        "weight": pl.Float32,
        "sole": pl.Float32,
        "is_contact": pl.Boolean,
        "is_own": pl.Boolean,
        "text": pl.String,
    }
)


def node_identifiers(
    graph: Graph,
    predicates: Terms,
    schemes: Sequence[IdentifierScheme],
    categories: Array,
    duplicates: Flags,
) -> tuple[Identifiers, pl.Series]:
    """With `KeyFacts.written`."""
    rows = find_mentions(graph, predicates, schemes)
    if rows.is_empty():
        return _as_arrays(pl.DataFrame(schema=_SCHEMA), graph)

    def of_scheme(values: list[bool] | list[str] | list[float]) -> pl.Expr:
        return looked_up(np.array(values), "scheme")

    rows = _checked(rows.with_columns(source=looked_up(graph.source, "node")), schemes)
    rows = _of_right_kind(rows, graph, schemes, categories)
    numbering = of_scheme([scheme.numbering or scheme.name for scheme in schemes])
    register = pl.concat_str(of_scheme([scheme.name for scheme in schemes]), "edition").hash(1)
    rows = rows.select(
        *_COLUMN,
        "node",
        "standing",
        text=pl.when(pl.col("standing") != OWN).then("text"),
        key=pl.concat_str(numbering, "edition", "value", separator=" ").hash(1) // 2,
        register=register // 2**33,
        is_own=pl.col("standing") == OWN,
        is_contact=of_scheme([scheme.contact for scheme in schemes]),
    )
    # What has an identifier for certain only refers to others of that scheme.
    is_sure = pl.col("standing") >= STATED
    rows = rows.filter(is_sure | ~is_sure.any().over("node", "register"))
    rows = rows.group_by(pl.exclude("text")).agg(pl.min("text"))
    is_general = of_scheme([not (scheme.identifies or scheme.contact) for scheme in schemes])
    rows = _weighed(rows, is_general, looked_up(np.where(duplicates, _COPIES, 1), "source"))
    rows = rows.with_columns(pl.col("weight") * of_scheme([scheme.weight for scheme in schemes]))
    rows = rows.sort(-pl.col("weight"), "is_own", "is_contact", "scheme", "text")
    rows = rows.unique(["node", "key"], keep="first").filter(pl.col("weight") >= _LEAST_WEIGHT)
    one_each = of_scheme([scheme.one_each for scheme in schemes])
    rows = rows.with_columns(sole=one_each * pl.col("weight") / pl.len().over("node", "register"))
    return _as_arrays(rows.select(*_SCHEMA).cast(_SCHEMA), graph)


def _as_arrays(rows: pl.DataFrame, graph: Graph) -> tuple[Identifiers, pl.Series]:
    numbered = rows.drop("text").with_columns(row=pl.int_range(pl.len()))
    *columns, kept = as_rows(numbered, graph, _MOST_IDENTIFIERS)
    return Identifiers(*columns), compact(rows["text"].gather(kept))


def _checked(rows: pl.DataFrame, schemes: Sequence[IdentifierScheme]) -> pl.DataFrame:
    """Keeps bare numbers only in the columns whose check digits bear out the scheme."""
    has_check = looked_up(np.array([bool(scheme.check) for scheme in schemes]), "scheme")
    doubted = pl.col("is_bare") & has_check
    samples = rows.filter(doubted).group_by(_COLUMN).agg(pl.col("text").unique().bottom_k(_CHECKED))
    passed = [
        np.mean([passes_check(text, schemes[scheme]) for text in texts]) >= _PASSING
        for scheme, texts in samples.select("scheme", "text").iter_rows()
    ]
    good = samples.filter(pl.Series(passed, dtype=pl.Boolean))
    return pl.concat([rows.filter(~doubted), rows.filter(doubted).join(good, _COLUMN, "semi")])


def _of_right_kind(
    rows: pl.DataFrame, graph: Graph, schemes: Sequence[IdentifierScheme], categories: Array
) -> pl.DataFrame:
    """An ORCID on a book is its author's, and an ISSN on an article is its journal's."""
    node, scheme = rows["node"].to_numpy(), rows["scheme"].to_numpy()
    allowed = np.array([bits_of(s.identifies) or ANY_CATEGORY for s in schemes])[scheme]
    kind = categories[node] & (ANY_CATEGORY - CONCEPT)
    fits = (kind == 0) | (kind & allowed != 0) | (rows["standing"] >= STATED).to_numpy()
    for at in np.unique(scheme):
        if schemes[at].not_of:
            parts = Terms(graph.classes).matching(words=f"(?:{schemes[at].not_of})$")
            is_part = np.zeros(graph.node_count, np.bool_)
            is_part[rows_of(graph.type_facts.offsets)[parts[graph.type_facts.object]]] = True
            fits &= (scheme != at) | ~is_part[node]
    return rows.filter(fits)


def _weighed(rows: pl.DataFrame, is_general: pl.Expr, copies: pl.Expr) -> pl.DataFrame:
    standing, size = pl.col("standing"), pl.len().over(_COLUMN)
    holders = pl.col("node").n_unique().over("source", "key", "is_own")
    rows = rows.with_columns(unshared=(copies / holders).clip(upper_bound=1))
    # Where most values of a column are shared, the others are unshared only by chance.
    # Whole thousandths add up to the same in any order.
    thousandths = (1000 * pl.col("unshared")).cast(pl.Int64).sum().over(_COLUMN)
    column = (thousandths / size / 800).clip(upper_bound=1)
    # A predicate that may lead to other things earns trust by leading to a new one each time.
    is_guess = (standing == DOUBTFUL) | ((standing == POSSIBLE) & is_general)
    trust = pl.when(is_guess).then((size + 20) / (size + 40) * column**2).otherwise(1)
    several = pl.when(standing < STATED).then(pl.len().over("node", *_COLUMN)).otherwise(1)
    return rows.with_columns(weight=pl.col("unshared") * column * trust / several)


def shared_among(ids: Identifiers, holders: Ints, has_duplicates: Flags) -> Identifiers:
    """For identifiers that were weighed in a sample: as the holders in their whole source allow."""
    weight = np.minimum(ids.weight, np.where(has_duplicates, _COPIES, 1) / holders)
    weight = (weight * (weight >= _LEAST_WEIGHT)).astype(np.float32)
    return ids._replace(weight=weight, sole=ids.sole * weight / ids.weight)
