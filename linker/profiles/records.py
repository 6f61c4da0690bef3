"""Each entity as matching sees it: values in fields, and neighbours along relations."""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
import polars as pl

from linker._util.arrays import (
    Flags,
    Ints,
    dense_codes,
    distinct,
    order_of,
    pack,
    rows_of,
    run_starts,
)
from linker._util.memory import release_memory
from linker._util.runtime import Runtime
from linker._util.spill import Spilling
from linker._util.threads import together
from linker.config.matching import MatchSettings
from linker.config.shapes import ALIAS
from linker.graph.model import INSTANCE, Graph
from linker.profiles.facts import KeyFacts, build_facts
from linker.profiles.facts.model import CONCEPT
from linker.profiles.own_values import OwnValues, own_values
from linker.profiles.paths import terrain_of
from linker.profiles.sounds import Sounds, sounds_of
from linker.profiles.statements import Edges, Routes, Statements, describe
from linker.profiles.values.table import Values, weigh
from linker.profiles.whole import Whole

#: Beyond this many sources, each pair of them has too few links to learn from on its own.
MOST_SEPARATE_SOURCES = 8


class Kinds(NamedTuple):
    """A row for each kind."""

    #: Sorted, and the same in any part of the data.
    key: Ints
    dialect: Ints
    #: Its linkable nodes.
    population: Ints


@dataclass(frozen=True)
class Records(Spilling):
    """`profiles.pieces` says what a new column must look like to travel between machines."""

    graph: Graph
    #: For each source: sources of one dialect share everything that is learnt.
    dialect_of_source: Ints
    #: For each source, whether it may hold one thing several times.
    duplicates: Flags
    #: The text of each value.
    texts: pl.Series
    values: Values
    statements: Statements
    edges: Edges
    fields: Routes
    relations: Routes
    #: Each path, written as in `CORRESPONDENCE_SCHEMA`.
    path_names: pl.Series
    #: For each node, the value that names it best, or -1.
    label: Ints
    #: For each node, its main class, or -1.
    main_class: Ints
    #: For each node, its kind: a dialect, a main class, and the field of its name.
    kind: Ints
    kinds: Kinds
    #: For each nameless node, a bit for each predicate that it has or that leads to it; else 0.
    shape: Ints
    #: Sorted, packed sources and the classes that they use.
    classes_in_use: Ints
    facts: KeyFacts
    sounds: Sounds

    @property
    def node_count(self) -> int:
        return self.graph.node_count

    @property
    def dialect_count(self) -> int:
        return int(self.dialect_of_source.max()) + 1

    def dialect(self, nodes: Ints) -> Ints:
        return self.dialect_of_source[self.graph.source[nodes]]

    def are_terms(self, nodes: Ints) -> Flags:
        """Marks the concepts, classes and properties."""
        return (self.facts.categories[nodes] == CONCEPT) | (self.graph.kind[nodes] != INSTANCE)

    def statement_count(self, left: Ints, right: Ints) -> int:
        offsets = self.statements.offsets
        return int((offsets[left + 1] - offsets[left] + offsets[right + 1] - offsets[right]).sum())

    def spill_sources(self) -> None:
        """Put away what is needed again only to show the results."""
        self.spill("texts", "label")
        for facts in (self.graph.literal_facts, self.graph.entity_facts):
            facts.spill("offsets", "predicate", "object")

    def labels(self) -> pl.Series:
        return self.texts.gather(pl.Series(self.label).replace(-1, None))


def build_records(
    graph: Graph, settings: MatchSettings, runtime: Runtime, whole: Whole | None = None
) -> Records:
    """Where the graph is part of a `whole`, only its sampled nodes get values and edges."""
    dialects = dialects_of(len(graph.sources))
    dialect, facts = dialects[graph.source], build_facts(graph, settings)
    own = own_values(graph, settings.name_predicates, runtime, whole.serials if whole else None)
    label_fact = label_facts(own, graph.node_count, np.bincount(own.predicate[own.is_name]))
    named = label_fact >= 0
    label, name_predicate = (np.full(graph.node_count, -1, np.int32) for _ in range(2))
    label[named] = own.value[label_fact[named]]
    name_predicate[named] = own.predicate[label_fact[named]]
    types = graph.type_facts
    terrain, main_class, shape, sounds = together(
        lambda: terrain_of(graph, named, whole),
        lambda: main_classes(graph, whole.class_sizes if whole else np.bincount(types.object)),
        lambda: _shapes(graph) * ~named,
        partial(sounds_of, own, label),
    )
    classes, predicates = len(graph.classes) + 1, len(own.predicates) + 1
    keys, kind = dense_codes(
        (dialect.astype(np.int64) * classes + main_class + 1) * predicates + name_predicate + 1
    )
    population = np.bincount(kind[graph.linkable], minlength=len(keys))
    del label_fact, name_predicate
    graph.spill("iris", "literals")
    statements, fields, edges, relations, path_names = describe(
        terrain, own, dialect, runtime, whole.sampled if whole else None
    )
    texts, values = own.texts, own.values
    del terrain, own
    release_memory()
    uses = np.bincount(statements.value, minlength=len(texts))
    return Records(
        graph=graph,
        dialect_of_source=dialects,
        duplicates=np.array([source.name in settings.duplicates for source in graph.sources]),
        texts=texts,
        values=weigh(values, uses, int(np.count_nonzero(np.diff(statements.offsets)))),
        statements=statements,
        edges=edges,
        fields=fields,
        relations=relations,
        path_names=pl.Series(path_names, dtype=pl.String),
        label=label,
        main_class=main_class,
        kind=kind,
        kinds=Kinds(keys, keys // (classes * predicates), population),
        shape=shape,
        classes_in_use=distinct(pack(graph.source[rows_of(types.offsets)], types.object)),
        facts=facts,
        sounds=sounds,
    )


def dialects_of(source_count: int) -> Ints:
    return np.arange(source_count, dtype=np.int32) * (source_count <= MOST_SEPARATE_SOURCES)


def label_facts(own: OwnValues, node_count: int, uses: Ints) -> Ints:
    """For each node, a name under the most used predicate, in a shared language if any; or -1."""
    names = np.flatnonzero(own.is_name)
    if (rank := own.language_rank(own.language[names])).any():
        names = names[order_of(rank)]
    # Aliases may outnumber labels, as the redirects of DBpedia do, and are still a last resort.
    uses = uses * np.array([iri != ALIAS for iri in own.predicates[: len(uses)]], np.bool_)
    names = names[order_of(uses.max(initial=0) - uses[own.predicate[names]])]
    names = names[order_of(own.node[names])]
    names = names[run_starts(own.node[names])]
    label = np.full(node_count, -1, np.int64)
    label[own.node[names]] = names
    return label


def main_classes(graph: Graph, sizes: Ints) -> Ints:
    """The most specific of a node's classes that is common enough to learn something about."""
    node, classes = rows_of(graph.type_facts.offsets), graph.type_facts.object
    size = sizes[classes]
    order = order_of(np.where(size >= 20, size, sizes.sum() + 20 - size))
    order = order[order_of(node[order])]
    order = order[run_starts(node[order])]
    main = np.full(graph.node_count, -1, np.int32)
    main[node[order]] = classes[order]
    return main


def _shapes(graph: Graph) -> Ints:
    literals, edges = graph.literal_facts, graph.entity_facts
    shape = np.zeros(graph.node_count, np.int64)
    for nodes, step in (
        (rows_of(literals.offsets), 2 * literals.predicate),
        (rows_of(edges.offsets), 2 * edges.predicate),
        (edges.object, 2 * edges.predicate + 1),
    ):
        np.bitwise_or.at(shape, nodes, np.int64(1) << step % 63)
    return shape
