"""The values that a node has itself: its literals, the name in its IRI, and its place."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from linker._util.arrays import Array, Flags, Ints, order_of, pack, rows_of
from linker._util.memory import release_memory
from linker._util.runtime import Runtime
from linker._util.threads import take, together
from linker.config import vocab
from linker.graph.languages import language_code, language_masks
from linker.graph.model import Graph
from linker.profiles.names import name_facts
from linker.profiles.values.iri_names import local_names, names_in_iris
from linker.profiles.values.quantities import NUMBER, YEAR
from linker.profiles.values.table import Values, is_empty, read_values

#: Stand where a predicate would, for values that no single triple states.
IRI_NAME, COORDINATES = "(IRI)", "(coordinates)"


@dataclass(frozen=True)
class OwnValues:
    """Parallel arrays sorted by node, and the tables that they index."""

    node: Ints
    predicate: Ints
    value: Ints
    is_name: Flags
    #: A mask of the languages under which the value is stated, or 0.
    language: Array
    #: The bits of all languages, those that are most worth comparing first.
    preferred_languages: Array
    #: Whether the value is one of a run of row numbers, which other sources have too, by chance.
    is_serial: Flags
    predicates: list[str]
    texts: pl.Series
    values: Values

    def language_rank(self, language: Array) -> Ints:
        """For each mask, 0 for no language, and else the place of the most preferred one."""
        rank = np.zeros(len(language), np.int32)
        if language.any():
            for place in range(len(self.preferred_languages), 0, -1):
                rank[language & self.preferred_languages[place - 1] != 0] = place
        return rank


def own_values(
    graph: Graph,
    name_predicates: Mapping[str, Sequence[str]],
    runtime: Runtime,
    serials: Ints | None = None,
) -> OwnValues:
    """`serials` has the packed sources and predicates that count up, if those are known."""
    facts = graph.literal_facts
    node = rows_of(facts.offsets)
    is_name, (places, spent) = together(
        lambda: name_facts(graph, name_predicates), lambda: _places(graph, node)
    )
    names_found = _names_in_iris(graph, node[is_name & ~_are_foreign(graph)])

    made = pl.concat([names_found, places])
    from_iri = np.arange(len(made)) < len(names_found)
    texts = pl.concat([graph.literals, made["text"].alias(graph.literals.name)]).rechunk()
    columns: list[Array] = [
        np.concatenate([stated[~spent], extra.astype(stated.dtype)])
        for stated, extra in (
            (node, made["node"].to_numpy()),
            (facts.predicate, len(graph.predicates) + ~from_iri),
            (facts.object, len(graph.literals) + np.arange(len(made))),
            (is_name, from_iri),
            (graph.literal_language, np.zeros(len(made))),
        )
    ]
    order = order_of(columns[0])
    # Values are numbered as entities use them, so that one entity's lie together in memory.
    first_use = np.full(len(texts), len(order), np.int32)
    np.minimum.at(first_use, take(columns[2], order), np.arange(len(order), dtype=np.int32))
    used = order_of(first_use)[: np.count_nonzero(first_use < len(order))]
    number = np.zeros(len(texts), np.int32)
    number[used] = np.arange(len(used))
    columns[2], texts = take(number, columns[2]), texts.gather(used)
    del first_use, used, number
    values = read_values(texts, runtime)
    release_memory()
    unwanted = take(is_empty(values), columns[2])
    unwanted[_repeated_iri_names(columns, values, len(graph.predicates))] = True
    order = order[~take(unwanted, order)]
    node, predicate, value, is_name, language = (take(columns.pop(0), order) for _ in range(5))
    predicates = [*graph.predicates, IRI_NAME, COORDINATES]
    serial = _serials(pack(graph.source[node], predicate), value, values, serials)
    preferred = _preferred_languages(graph)
    return OwnValues(
        node, predicate, value, is_name, language, preferred, serial, predicates, texts, values
    )


def _language_uses(graph: Graph) -> Ints:
    """For each source, how often it uses each language code."""
    uses = np.zeros((len(graph.sources), 33), np.int64)
    for row, source in enumerate(graph.sources):
        for tag, count in source.languages.items():
            uses[row, language_code(tag)] += count
    return uses


def _preferred_languages(graph: Graph) -> Array:
    """A language is worth as much as the source that uses it second most uses it."""
    uses = np.sort(np.pad(_language_uses(graph), ((1, 0), (0, 0))), axis=0)
    return language_masks(1 + np.lexsort((-uses[-1, 1:], -uses[-2, 1:])))


def _are_foreign(graph: Graph) -> Flags:
    """Marks the literal facts in a language that no other source uses, though all name theirs.

    The name in an IRI may then be the only one that the others can read.
    """
    is_used = _language_uses(graph)[:, 1:] > 0
    if len(is_used) < 2 or not is_used.any(axis=1).all():
        return np.zeros(len(graph.literal_facts.object), np.bool_)
    shared = np.bitwise_or.reduce(language_masks(1 + np.flatnonzero(is_used.sum(axis=0) > 1)))
    return (graph.literal_language != 0) & (graph.literal_language & shared == 0)


def _repeated_iri_names(columns: list[Array], values: Values, iri_name: int) -> Ints:
    """The rows whose name from an IRI is a stated name of the same node too."""
    node, predicate, value, is_name, language = columns
    rows = np.flatnonzero(predicate == iri_name)
    stated = np.flatnonzero(is_name & (language != 0)) if len(rows) else rows

    def names(at: Ints) -> pl.DataFrame:
        return pl.DataFrame({"row": at, "node": node[at], "key": values.key[value[at]]})

    return names(rows).join(names(stated), ["node", "key"], "semi")["row"].to_numpy()


def _names_in_iris(graph: Graph, named: Ints) -> pl.DataFrame:
    unnamed = graph.iris.is_not_null().to_numpy().copy()
    unnamed[named] = False
    nameless = np.flatnonzero(unnamed).astype(np.int32)
    names = names_in_iris(graph.iris.gather(nameless), pl.Series(graph.source[nameless]))
    return pl.DataFrame({"node": nameless, "text": names}).drop_nulls()


def counts_up(
    count: pl.Expr, different: pl.Expr, least: pl.Expr, most: pl.Expr, whole: pl.Expr
) -> pl.Expr:
    """Whether a column holds nearly every whole number of a range, once each."""
    return whole & (least <= count) & (different > 0.9 * count) & (most - least < 3 * count)


def _serials(column: Ints, value: Ints, values: Values, known: Ints | None) -> Flags:
    """Marks the values of columns that count up."""
    rows = np.flatnonzero((values.kind[value] == NUMBER) | (values.kind[value] == YEAR))
    x = pl.col("x")
    numbers = pl.DataFrame({"column": column[rows], "x": values.x[value[rows]]})
    counting = counts_up(pl.len(), x.n_unique(), x.min(), x.max(), (x == x.round()).all())
    counting = counting.over("column") if known is None else pl.col("column").is_in(known.tolist())
    serial = np.zeros(len(value), np.bool_)
    serial[rows] = numbers.select(counting).to_series().to_numpy()
    return serial


def _places(graph: Graph, node: Ints) -> tuple[pl.DataFrame, Flags]:
    """A point for each node with a latitude and a longitude, and the facts that it replaces."""
    facts, words = graph.literal_facts, local_names(graph.predicates)

    def degrees(known: frozenset[str], word: str, limit: int) -> pl.DataFrame:
        predicates = graph.predicates.is_in(list(known)) | words.str.contains(rf"(?i)\b{word}$")
        rows = np.flatnonzero(predicates.to_numpy()[facts.predicate])
        number = graph.literals.gather(facts.object[rows]).str.strip_chars().str.replace(",", ".")
        found = pl.DataFrame({"node": node[rows], "row": rows, "at": number})
        found = found.filter(pl.col("at").cast(pl.Float64, strict=False).abs() <= limit)
        return found.unique("node", keep="first", maintain_order=True)

    north = degrees(vocab.latitude_predicates(), r"lat(itud\w?)?", 90)
    east = degrees(vocab.longitude_predicates(), r"(lng|lon|long|long\w*tud\w?)", 360)
    both = north.join(east, on="node", suffix="_east", maintain_order="left")
    spent = np.zeros(len(node), np.bool_)
    spent[both["row"].to_numpy()] = spent[both["row_east"].to_numpy()] = True
    return both.select("node", text=pl.format("POINT({} {})", "at_east", "at")), spent
