"""The engine for one machine: one partition, whose arrays are handed over as they are."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from linker._util.arrays import Ints, distinct, pack
from linker._util.runtime import Runtime
from linker.config.matching import MatchSettings
from linker.graph.model import Graph
from linker.matching.blocking.search import by_meaning, by_neighbours, by_text
from linker.matching.clustering.clusters import Clusters, anchors_of, clustered
from linker.matching.clustering.constraints import Constraints
from linker.matching.clustering.scored import Scored
from linker.matching.clustering.training_pairs import Examples
from linker.matching.engine import Engine, Progress, first_scorer, sampled
from linker.matching.features.facts import identifier_pairs
from linker.matching.features.meaning import Meanings, embedded_names
from linker.matching.features.neighbours import settled_anchors
from linker.matching.features.pool import Pool
from linker.matching.features.scorer import Scorer
from linker.matching.model.prior import Prior, shipped_prior
from linker.matching.outcome import UserConstraints
from linker.matching.pairs import Pairs, node_columns, partition_of
from linker.profiles.records import build_records


class LocalEngine(Engine):
    def __init__(
        self,
        graph: Graph,
        settings: MatchSettings,
        user: UserConstraints,
        runtime: Runtime,
        prior: Prior | None = None,
    ) -> None:
        self.prior = prior or shipped_prior()
        self.constraints = constraints = Constraints(graph, settings, user, runtime)
        self.runtime, self.duplicates = runtime, constraints.duplicates
        self.source_names = [source.name for source in graph.sources]
        with runtime.stage("profiles"):
            self.records = build_records(graph, settings, runtime)
            given = Clusters(constraints.given, constraints.given_membership)
            self._anchors = anchors_of(given, graph.source)
            self.scorer = first_scorer(self.prior, self.records, self._anchors, settings)
            self._node_columns = node_columns(self.records)
            self.records.spill_sources()
        self.pool, self._earlier_links = Pool(), user.earlier
        #: The groups before the latest, and the nodes whose neighbours' links have changed.
        self._before, self._unsettled = constraints.given, graph.linkable

    def by_text(self, below: float | None = None) -> Ints:
        among = None if below is None else self._anchors.confidence < below
        found = by_text(self.records, self.runtime, among)
        if below is None:
            found = np.append(found, identifier_pairs(self.records.facts, self.records.graph))
        return found

    def by_neighbours(self, below: float) -> Ints:
        around, asking = self.scorer.around, self._unsettled & (self._anchors.confidence < below)
        return by_neighbours(self.records, around.offsets, around.key, asking, self.runtime)

    def by_embedding(self) -> Ints:
        meanings = Meanings(self.records, *embedded_names(self.records, self.runtime))
        self.scorer = replace(self.scorer, meanings=meanings)
        found = by_meaning(self.records, meanings.nodes, meanings.vectors)
        meanings.gauge(found)
        return found

    def by_rule(self, pairs: Pairs, work: Callable[..., Ints], *arguments: Any) -> Any:
        return pairs.map(work, *arguments)

    def count(self, found: list[Ints]) -> int:
        found[:] = [distinct(np.concatenate(found))]
        return len(found[0])

    def sample(self, found: list[Ints], share: float) -> Ints:
        return np.concatenate([sampled(pairs, share) for pairs in found])

    def compare(self, work: Callable[..., Any], found: list[Ints]) -> tuple[Pairs, Any]:
        self.count(found)
        pool, records = self.pool, self.records
        outcome = work(pool, self.constraints.admissible(found.pop()), self.scorer, self.runtime)
        node = np.arange(records.node_count, dtype=np.int32)
        nodes = self._node_columns | {"node": node, "home": np.ones(len(node), np.bool_)}
        strata = len(records.kinds.key)
        partition = partition_of(pool.left, pool.right, nodes, strata, self.duplicates)
        return Pairs(partition), outcome

    def update_pool(self, work: Callable[..., None], *arguments: Any) -> None:
        work(self.pool, *arguments)

    def cluster(self, pairs: Pairs, scored: Scored, threshold: float) -> tuple[Clusters, Progress]:
        ends = self.pool.left, self.pool.right
        earlier = self._before, self._anchors.group
        clusters, self._anchors = clustered(self.constraints, *ends, scored, threshold)
        self._before = earlier[1]
        changed = min(np.count_nonzero(old != clusters.group) for old in earlier)
        return clusters, Progress(int(np.count_nonzero(self._anchors.confidence)), int(changed))

    def follow_links(self, *, slight_changes: bool) -> None:
        anchors, changed = self._anchors, None
        if not slight_changes:
            anchors, changed = settled_anchors(self.records, self.scorer.anchors, anchors)
        self.scorer = self.scorer.with_anchors(anchors)
        self._unsettled = self.records.graph.linkable if changed is None else changed
        self.pool.unsettle(changed)

    def fit(
        self, work: Callable[..., Scorer], pairs: Pairs, examples: Examples, most: int, *given: Any
    ) -> int:
        self.scorer = work(self.scorer, self.constraints, pairs.partition, examples, *given)
        return int(np.count_nonzero(examples.link)) + len(self.constraints.known_links())

    def update_scorer(self, work: Callable[..., Scorer], *arguments: Any) -> Scorer:
        self.scorer = work(self.scorer, *arguments)
        return self.scorer

    def lost_links(self) -> tuple[Ints, Ints]:
        low, high = np.sort(self._earlier_links, axis=1).T
        lost = distinct(pack(low, high)[self._anchors.group[low] != self._anchors.group[high]])
        return lost, lost
