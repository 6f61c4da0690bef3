"""The default method: one joint, consistent assignment across all sources."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from linker._util.arrays import Flags, Floats, Ints, pack, positions_in, sigmoid
from linker._util.memory import release_memory
from linker._util.runtime import Runtime
from linker.config.matching import DEFAULT_THRESHOLD, MatchSettings
from linker.graph.model import Graph
from linker.matching.clustering.clusters import Clusters, inside, probabilities
from linker.matching.clustering.correspondences import MOST_LINKS, correspondences
from linker.matching.clustering.scored import Scored
from linker.matching.engine import Engine
from linker.matching.features.catalogue import PARTS
from linker.matching.features.details import key_fact_details, neighbour_details, value_details
from linker.matching.features.pool import Pool
from linker.matching.features.scorer import Scorer
from linker.matching.local import LocalEngine
from linker.matching.loop import Loop
from linker.matching.model.prior import Prior
from linker.matching.outcome import CORRESPONDENCE_SCHEMA, Matching, UserConstraints
from linker.matching.pairs import Counts, Partition
from linker.matching.schemas.settle import settle_schemas

#: `--precision` takes no link that is less likely than this, however low the precision asked.
LEAST_THRESHOLD = 0.25
#: It tells probabilities apart to six places, so that there are only so many.
_PLACES = 1e6
#: For the two ends of some pairs: a scorer that holds them, and their rows in its profiles.
ScorerFor = Callable[[Ints, Ints], tuple[Scorer, Ints, Ints]]


class Conclusion(NamedTuple):
    loop: Loop
    threshold: float


def conclude(
    engine: Engine, settings: MatchSettings, model: Mapping[str, Any] | None
) -> Conclusion:
    """The whole method, on any engine."""
    loop = Loop(engine, model)
    loop.settle(multilingual=settings.multilingual)
    threshold = DEFAULT_THRESHOLD if settings.threshold is None else settings.threshold
    if settings.precision is not None:
        threshold = _threshold_for(loop, settings.precision)
    loop.cluster(threshold)
    # Only links that would be lost are favoured, so that unchanged data gives unchanged links.
    lost, candidates = engine.lost_links()
    if len(lost):
        loop.score([candidates], favoured=lost)
        loop.cluster(threshold)
    if loop.suspected.any():
        others = loop.pairs.total(_unlinked_copies, loop.scored, loop.clusters)
        for source in np.flatnonzero(loop.suspected & (others > 0)):
            name = engine.source_names[source]
            engine.runtime.warn(
                f"{name} seems to hold many things more than once: the best copy of each is "
                f"linked, and {others[source]:,} others are not; --duplicates {name} links them too"
            )
    return Conclusion(loop, threshold)


def _unlinked_copies(part: Partition, scored: Scored, clusters: Clusters) -> Ints:
    """By source, the entities without a link that are likely the same as a linked one."""
    likely = np.flatnonzero(scored.copies & (sigmoid(scored.logit) > LEAST_THRESHOLD))
    ends = np.stack([part.left[likely], part.right[likely]])
    is_linked = clusters.membership[ends] > -np.inf
    nodes = np.unique(ends[~is_linked & is_linked[::-1] & part.home[ends]])
    return np.bincount(part.source[nodes], minlength=len(part.duplicates))


def score_parts(pool: Pool, scored: Scored, prior: Prior) -> dict[str, Floats]:
    """The columns that add up to each pair's log-odds before rivals, as `explain` names them."""
    counted = scored.score + scored.support + scored.favour
    return dict(zip(PARTS, pool.parts, strict=True)) | {
        "crowding": scored.hubness,
        "third sources": scored.support,
        "earlier run": scored.favour,
        "calibration": scored.logit - scored.rivals - counted,
        "baseline": np.full(len(counted), prior.baseline, np.float32),
    }


def _details(
    scorer_for: ScorerFor, left: Ints, right: Ints, current: Flags, rows: Ints
) -> pl.DataFrame:
    """Hopeless pairs keep the weights of an early round, which cannot be broken down again."""
    scorer, left, right = scorer_for(left[rows], right[rows])
    tables = [(rows, neighbour_details(scorer, left, right))]
    if scorer.values is not None:
        at = current[rows]
        tables.insert(0, (rows[at], value_details(scorer, scorer.values, left[at], right[at])))
        tables.append((rows[at], key_fact_details(scorer, left[at], right[at])))
    return pl.concat(
        table.with_columns(pair=pl.Series(pairs, dtype=pl.Int64).gather(table["pair"]))
        for pairs, table in tables
    ).sort("pair", maintain_order=True)


def match(
    graph: Graph, settings: MatchSettings, user: UserConstraints, runtime: Runtime
) -> Matching:
    engine = LocalEngine(graph, settings, user, runtime)
    matching = _matching(engine, *conclude(engine, settings, user.model))
    matching = settle_schemas(matching, engine.constraints, runtime)
    # The labels' text is better fetched once the engine has been let go of.
    records = engine.records
    del engine
    release_memory()
    return replace(matching, labels=records.labels())


def score_pairs(graph: Graph, settings: MatchSettings, pairs: Ints, runtime: Runtime) -> Floats:
    """For each pair of nodes (n by 2), the probability that it is right; 0 where it is barred."""
    engine = LocalEngine(graph, settings, UserConstraints(), runtime)
    loop, (low, high) = Loop(engine), np.sort(pairs, axis=1).T
    loop.settle(multilingual=settings.multilingual)
    loop.score([pack(low, high)])
    loop.cluster()
    probability = loop.pairs.map(probabilities, loop.scored, loop.clusters, DEFAULT_THRESHOLD)
    given = engine.constraints.given
    scored = np.append(probability, 0)[positions_in(engine.pool.pairs, pack(low, high))]
    return np.where(given[low] == given[high], 1.0, scored)


def bare_matching(
    left: Ints, right: Ints, probability: Floats, clusters: Clusters, threshold: float
) -> Matching:
    """Enough to write the links, without their reasons or labels."""
    return Matching(
        group=clusters.group,
        left=left,
        right=right,
        probability=probability,
        parts=(),
        part_names=(),
        threshold=threshold,
        membership=sigmoid(clusters.membership) * (clusters.membership > -np.inf),
        calibrated=True,
        correspondences=CORRESPONDENCE_SCHEMA.to_frame(),
        labels=pl.Series(dtype=pl.String),
    )


def matching_of(
    pool: Pool,
    part: Partition,
    scored: Scored,
    clusters: Clusters,
    prior: Prior,
    threshold: float,
    rounds: int,
    scorer_for: ScorerFor,
) -> Matching:
    """From all pairs in one partition."""
    parts = score_parts(pool, scored, prior)
    parts = {name: part for name, part in parts.items() if part.any() or name == "baseline"}
    left, right, probability = (
        pool.left,
        pool.right,
        probabilities(part, scored, clusters, threshold),
    )
    links = np.flatnonzero(
        inside(clusters.group, left, right) & (part.source[left] != part.source[right])
    )
    links = links[:: len(links) // MOST_LINKS + 1]
    return replace(
        bare_matching(left, right, probability, clusters, threshold),
        parts=list(parts.values()),
        part_names=tuple(parts),
        correspondences=correspondences(*scorer_for(left[links], right[links])),
        details=partial(_details, scorer_for, left, right, pool.current),
        rounds=rounds,
    )


def _matching(engine: LocalEngine, loop: Loop, threshold: float) -> Matching:
    scorer, found = engine.scorer, (loop.pairs.partition, loop.scored, loop.clusters)
    with engine.runtime.stage("deciding"):
        matching = matching_of(
            engine.pool, *found, engine.prior, threshold, loop.rounds, lambda *ends: (scorer, *ends)
        )
        return replace(matching, model=loop.model())


def _threshold_for(loop: Loop, precision: float) -> float:
    """The lowest threshold at which the links' mean probability is still `precision`."""
    loop.cluster(LEAST_THRESHOLD)
    counts = loop.pairs.total(_links_by_probability, loop.scored, loop.clusters)
    probability, links = counts.keys[::-1] / _PLACES, counts.sums[0, ::-1]
    enough = np.cumsum(probability * links) >= precision * np.cumsum(links)
    if enough.all():
        return LEAST_THRESHOLD
    return min(1.0, float(probability[np.argmin(enough)]) + 1 / _PLACES) if enough[0] else precision


def _links_by_probability(part: Partition, scored: Scored, clusters: Clusters) -> Counts:
    probability = probabilities(part, scored, clusters, LEAST_THRESHOLD)
    linked = part.own & inside(clusters.group, part.left, part.right)
    return Counts.of(np.rint(probability[linked].astype(float) * _PLACES).astype(np.int64))
