"""From a matching over nodes to groups and links over IRIs."""

import hashlib
from collections.abc import Mapping
from functools import partial

import numpy as np
import polars as pl

from linker.arrays import Floats, Ints, offsets_of, run_starts
from linker.decide.outcome import Matching
from linker.errors import LinkerError
from linker.graph.model import Graph
from linker.linkage.model import RunFacts
from linker.linkage.trace import trace_of
from linker.result.model import Result
from linker.runtime import Runtime
from linker.settings.publishing import PublishOptions

#: More links than this come from a few huge groups, and would fill memory and disk.
MOST_LINKS = 500_000_000
GROUPS_AT_ONCE = 200_000


def build_result(
    graph: Graph,
    matching: Matching,
    settings: Mapping[str, object],
    runtime: Runtime,
    options: PublishOptions,
) -> Result:
    names = [source.name for source in graph.sources]
    options.check_sources(names)
    with runtime.stage("collecting links"):
        members = _Members(graph, matching)
        if options.star is None:
            left, right, probability = _all_pairs(members)
        else:
            left, right, probability = _stars(members, graph, names.index(options.star))
        pairs = pl.DataFrame(
            {
                "left": members.row[left],
                "right": members.row[right],
                "probability": np.clip(probability, 0, 1, out=probability),
            }
        )
        groups = _group_table(members, graph, matching)
    facts = RunFacts(
        sources=graph.sources,
        linkable=tuple(np.bincount(graph.source[graph.linkable], minlength=len(names)).tolist()),
        settings=dict(settings),
        threshold=float(matching.threshold),
        calibrated=bool(matching.calibrated),
        rounds=int(matching.rounds),
        warnings=tuple(runtime.warnings),
        timings=dict(runtime.timings),
    )
    trace = partial(trace_of, graph, matching)
    return Result(groups, pairs, matching.correspondences, facts, options, trace)


class _Members:
    """The linkable nodes of groups that have two IRIs or more. An entity is one of those IRIs."""

    def __init__(self, graph: Graph, matching: Matching) -> None:
        nodes = np.flatnonzero(graph.linkable)
        first = np.full(graph.node_count, graph.node_count, np.int32)
        np.minimum.at(first, graph.identity[nodes], nodes.astype(np.int32))
        leads = first[graph.identity[nodes]] == nodes
        sizes = np.bincount(matching.group[nodes[leads]], minlength=graph.node_count)
        nodes = nodes[sizes[matching.group[nodes]] > 1]

        #: For each row of the groups table, its node.
        self.nodes = nodes[np.argsort(matching.group[nodes], kind="stable")]
        identity = graph.identity[self.nodes]
        #: For each entity, its first row.
        self.row = np.flatnonzero(first[identity] == self.nodes).astype(np.uint32)
        starts = run_starts(matching.group[self.nodes[self.row]])
        #: For each entity, its group, numbered from 0; and each group's range of entities.
        self.group = np.cumsum(starts) - 1
        self.offsets = np.append(np.flatnonzero(starts), len(self.row))

        entity_of = np.full(graph.node_count, -1, np.int32)
        entity_of[identity[self.row]] = np.arange(len(self.row))
        #: For each row, its entity.
        self.entity = entity_of[identity]
        self.membership = np.zeros(len(self.row), np.float32)
        np.maximum.at(
            self.membership, self.entity, matching.membership[self.nodes].astype(np.float32)
        )

        inside = np.flatnonzero(matching.group[matching.left] == matching.group[matching.right])
        one = entity_of[graph.identity[matching.left[inside]]]
        other = entity_of[graph.identity[matching.right[inside]]]
        kept = (one >= 0) & (other >= 0) & (one != other)
        #: The pairs of entities that were scored, low < high.
        self.low, self.high = np.minimum(one, other)[kept], np.maximum(one, other)[kept]
        self.scored = matching.probability[inside[kept]].astype(np.float32)

    def probabilities(self, left: Ints, right: Ints, links: Ints, scored: Floats) -> Floats:
        """The weaker membership of each link's ends, but for the `links` that were scored."""
        probability = np.minimum(self.membership[left], self.membership[right])
        probability[links] = 0
        np.maximum.at(probability, links, scored)
        return probability


def _all_pairs(members: _Members) -> tuple[Ints, Ints, Floats]:
    entities = np.arange(len(members.row), dtype=np.int32)
    later = members.offsets[members.group + 1] - entities - 1
    offsets = offsets_of(later)
    if offsets[-1] > MOST_LINKS:
        raise LinkerError(
            f"the groups hold {offsets[-1]:,} pairs (the largest has {later.max() + 1:,} members):"
            " use --star SOURCE to link each member to one IRI instead"
        )
    left = np.repeat(entities, later)
    shift = (offsets[:-1] - entities - 1).astype(np.int32)
    right = np.arange(len(left), dtype=np.int32)
    right -= shift[left]
    links = shift[members.low] + members.high
    return left, right, members.probabilities(left, right, links, members.scored)


def _stars(members: _Members, graph: Graph, preferred: int) -> tuple[Ints, Ints, Floats]:
    """Links to each group's first IRI from the preferred source, or else to its first IRI."""
    centres = members.offsets[:-1].copy()
    offered = members.entity[graph.source[members.nodes] == preferred]
    offered = offered[run_starts(members.group[offered])]
    centres[members.group[offered]] = offered
    centre = centres[members.group]
    is_point = centre != np.arange(len(centre))
    left, right = np.flatnonzero(is_point), centre[is_point]
    direct = ~is_point[members.low] | ~is_point[members.high]
    points = np.where(is_point[members.low], members.low, members.high)[direct]
    links = np.searchsorted(left, points)
    return left, right, members.probabilities(left, right, links, members.scored[direct])


def _group_table(members: _Members, graph: Graph, matching: Matching) -> pl.DataFrame:
    iris = graph.iris.gather(members.nodes)
    names = [source.name for source in graph.sources]
    identifiers = group_identifiers(iris.gather(members.row), members.offsets)
    return pl.DataFrame(
        {
            "group": identifiers.gather(members.group[members.entity]),
            "source": pl.Series(names, dtype=pl.Enum(names)).gather(graph.source[members.nodes]),
            "iri": iris,
            "label": matching.labels.cast(pl.String).gather(members.nodes),
            "probability": np.clip(members.membership, 0, 1)[members.entity]
            .astype(np.float64)
            .round(6),
        }
    )


def group_identifiers(iris: pl.Series, offsets: Ints) -> pl.Series:
    """For each range of `iris`, the start of the SHA-256 of its sorted lines.

    Polars' own hashes are faster, but change from one release to the next.
    """
    identifiers = pl.Series(dtype=pl.String)
    for start in range(0, len(offsets) - 1, GROUPS_AT_ONCE):
        bounds = offsets[start : start + GROUPS_AT_ONCE + 1]
        group = np.repeat(np.arange(len(bounds) - 1), np.diff(bounds))
        texts = (
            pl.DataFrame({"group": group, "iri": iris[int(bounds[0]) : int(bounds[-1])]})
            .sort("group", "iri")
            .group_by("group", maintain_order=True)
            .agg("iri")["iri"]
            .list.join("\n")
            .cast(pl.Binary)
        )
        digests = [hashlib.sha256(text).hexdigest()[:16] for text in texts.to_list()]
        # The letter keeps spreadsheets from reading an identifier as a number.
        identifiers.append("g" + pl.Series(digests, dtype=pl.String))
    return identifiers.rechunk()
