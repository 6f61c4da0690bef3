"""A run's candidate pairs with measures and truth, at its first, second and last round."""

import itertools
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import polars as pl
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from linker._util.arrays import Flags, Ints, pack, positions_in
from linker._util.runtime import Runtime
from linker.config.matching import MatchSettings
from linker.graph.model import Graph
from linker.matching.clustering.clusters import Clusters
from linker.matching.clustering.scored import NO_PAIRS, RANKS, Evidence
from linker.matching.features.catalogue import LITERAL, MEASURES, PARTS, RELATIONAL
from linker.matching.local import LocalEngine
from linker.matching.loop import FORGOTTEN, MOST_ROUNDS, Loop
from linker.matching.model.prior import Prior
from linker.matching.outcome import UserConstraints
from linker.matching.pairs import NODE_COLUMNS, Partition, partition_of
from training.tasks import Pair, Scores, Task
from training.worlds import FAMILY as MADE

_PART = np.array([PARTS.index(measure.part) for measure in MEASURES])
_BLOCK = 8192
#: The spread of the logarithm of a part's scale, and the mean and spread of a shift in the score.
_SCALE_ERROR, _SHIFT = 0.25, (-1.5, 2.0)
#: The parts that take the shift. A run with fewer nodes could not notice it, and gets less.
_SHIFTED, _SHIFTED_NODES = [PARTS.index("names"), PARTS.index("values")], 300


class Snapshot(NamedTuple):
    partition: Partition
    #: A row for each pair, and a column for each of `MEASURES`.
    measures: sparse.csr_array
    is_true: Flags
    is_judged: Flags

    def evidence(self, prior: Prior, chance: np.random.Generator | None = None) -> Evidence:
        """With a `chance`, the weights are as far off as they may be on data of an unseen kind."""
        curves, count = prior.curves_of(MEASURES), len(self.is_true)
        blocks = (self.measures[at : at + _BLOCK].toarray() for at in range(0, count, _BLOCK))
        parts = np.concatenate([curves.weigh(block, _PART) for block in blocks]).T
        if chance is not None:
            parts *= chance.lognormal(0, _SCALE_ERROR, (len(PARTS), 1))
            size = min(len(self.partition.node) / _SHIFTED_NODES, 1)
            parts[_SHIFTED] += size * chance.normal(*_SHIFT) / len(_SHIFTED)
        score = parts.sum(axis=0) + np.float32(prior.baseline)
        return Evidence(score, tuple(parts), np.ones(count, np.bool_), parts[:2])


class Run(NamedTuple):
    name: str
    family: str
    true_pairs: int
    entities: int
    snapshots: list[Snapshot]
    snapshot_count: int
    scores: Scores

    @property
    def is_whole_set(self) -> bool:
        return self.family != MADE and "/" not in self.name.removesuffix("/multilingual")


class Truth:
    def __init__(self, task: Task, graph: Graph) -> None:
        nodes = pl.DataFrame({"iri": graph.iris}).with_row_index("node")
        named = pl.DataFrame(
            [pair for group in task.groups for pair in itertools.combinations(group, 2)],
            {"iri": pl.String, "other": pl.String},
            orient="row",
        )
        found = named.join(nodes, on="iri").join(nodes, left_on="other", right_on="iri")
        one, other = np.sort(found.select("node", "node_right").to_numpy().astype(np.int32)).T
        self._pairs, self._source = np.unique(pack(one, other)), graph.source
        links = sparse.coo_array((np.ones(len(one)), (one, other)), (graph.node_count,) * 2)
        self._component = connected_components(links, directed=False)[1]
        self._in_scope = np.ones(graph.node_count, np.bool_)
        if task.scope is not None:
            self._in_scope = graph.iris.is_in(list(task.scope)).fill_null(False).to_numpy()

    def of(self, left: Ints, right: Ints) -> tuple[Flags, Flags]:
        """Whether each pair is true, and judged. References seldom list pairs inside a source."""
        copies = self._source[left] == self._source[right]
        copies &= self._component[left] == self._component[right]
        is_true = copies | (positions_in(self._pairs, pack(left, right)) >= 0)
        return is_true, self._in_scope[left] | self._in_scope[right]


class _RecordingLoop(Loop):
    engine: LocalEngine

    def __init__(self, engine: LocalEngine, truth: Truth, recorded: bool) -> None:
        super().__init__(engine)
        self._truth, self._recorded = truth, recorded
        self.snapshots: list[Snapshot] = []
        self.scorings = 0

    def score(self, found: list[Ints], favoured: Ints = NO_PAIRS) -> None:
        super().score(found, favoured)
        self.scorings += 1
        if self.scorings <= 2:
            self.record()

    def record(self) -> None:
        if not self._recorded:
            return
        part, scorer = self.pairs.partition, self.engine.scorer
        is_true, is_judged = self._truth.of(part.left, part.right)
        kept = (self.scored.score > FORGOTTEN) | (self.scored.rank.min(axis=0) < RANKS - 1)
        kept |= is_true
        left, right = part.left[kept], part.right[kept]
        if not len(left):
            return

        def measured(at: slice) -> sparse.csr_array:
            columns = [own.measure(scorer, left[at], right[at]) for own in (LITERAL, RELATIONAL)]
            return sparse.csr_array(np.hstack(columns))

        blocks = [measured(slice(at, at + _BLOCK)) for at in range(0, len(left), _BLOCK)]
        nodes = {name: getattr(part, name) for name in ("node", "home", *NODE_COLUMNS)}
        part = partition_of(left, right, nodes, part.stratum_count, part.duplicates)
        self.snapshots.append(Snapshot(part, sparse.vstack(blocks), is_true[kept], is_judged[kept]))


class Trial(NamedTuple):
    """A task made ready to be run, which does not depend on the prior. Running it spends it."""

    task: Task
    truth: Truth
    engine: LocalEngine
    multilingual: bool

    @classmethod
    def of(cls, task: Task, prior: Prior, *, multilingual: bool = False) -> "Trial":
        runtime = Runtime(1)
        graph, settings = task.graph(runtime), MatchSettings(duplicates=frozenset(task.duplicates))
        truth = Truth(task, graph)
        engine = LocalEngine(graph, settings, UserConstraints(), runtime, prior)
        return cls(task, truth, engine, multilingual)

    def run(self, prior: Prior, most_rounds: int = MOST_ROUNDS, *, recorded: bool = True) -> Run:
        task, engine = self.task, self.engine
        engine.prior, engine.scorer = prior, replace(engine.scorer, prior=prior)
        loop = _RecordingLoop(engine, self.truth, recorded)
        loop.settle(multilingual=self.multilingual, most_rounds=most_rounds)
        if loop.scorings > 2:
            loop.record()
        loop.cluster()
        return Run(
            name=task.name + "/multilingual" * self.multilingual,
            family=task.family,
            true_pairs=len(task.true_pairs)
            or sum(len(group) - 1 for group in task.groups) * (len(task.sources) == 1),
            entities=int(engine.records.graph.linkable.sum()),
            snapshots=loop.snapshots,
            snapshot_count=len(loop.snapshots),
            scores=task.scores(_links(engine.records.graph, loop.clusters)),
        )


def _links(graph: Graph, clusters: Clusters) -> list[Pair]:
    nodes = np.flatnonzero(graph.linkable & (clusters.membership > -np.inf))
    members = pl.DataFrame({"group": clusters.group[nodes], "iri": graph.iris.gather(nodes)})
    pairs = members.join(members, on="group").filter(pl.col("iri") < pl.col("iri_right"))
    return pairs.select("iri", "iri_right").rows()
