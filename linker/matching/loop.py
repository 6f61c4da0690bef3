"""The default method's loop, for any engine: candidates, features, scores, groups, fit, repeat."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from linker._util.arrays import Flags, Ints
from linker._util.columns import mapped
from linker._util.runtime import Runtime
from linker.config.matching import DEFAULT_THRESHOLD
from linker.matching.clustering.constraints import Constraints
from linker.matching.clustering.scored import NO_PAIRS, Evidence, Scored, decide, judged
from linker.matching.clustering.training_pairs import (
    Examples,
    linked_examples,
    most_links,
    seed_examples,
    training_pairs,
)
from linker.matching.engine import Candidates, Engine, Progress
from linker.matching.features.catalogue import LITERAL, PARTS
from linker.matching.features.pool import Pool
from linker.matching.features.scorer import Scorer
from linker.matching.features.third_sources import implied_pairs
from linker.matching.features.trust import learn_trust
from linker.matching.pairs import Column, Partition
from linker.matching.run_model import adopted, described

MOST_ROUNDS = 30
#: With so many linked entities, a round costs enough to be worth sparing.
_MANY_LINKED = 10_000
#: Fields are fitted after each of the first rounds, or fewer with many linked entities.
_FIELD_FITS, _FEWER_FIELD_FITS = 3, 2
#: Relations are fitted after every round. With plenty of links they are twice, and fields once.
RELATION_FITS, PLENTY_OF_LINKS = 2, 20_000
#: Fields are fitted again when the links have grown by this factor: the first links, which
#: names chose, overstate how often names agree.
_GROWTH = 1.2
#: Until the rounds end, a link that is only this probable already speaks for its neighbours.
TENTATIVE = 0.15
_TRUST_SAMPLE = 10_000
#: The rounds end when this share of the linked entities, or less, has changed group.
_SETTLED = 0.002
#: With many linked entities, they also end once the changes to come would be this share.
_STILL_TO_CHANGE = 0.012
#: A pair below this score is compared again only if it is among the best of one of its entities.
HOPELESS = -6.0
#: A large pool forgets the pairs below this score that nothing else speaks for.
LARGE_POOL, FORGOTTEN = 350_000, -10.0
#: In a large pool, a pair that is below this score without the costly features is spared them.
_CASCADE_FLOOR = -9.0
#: The pairs that a large pool fits its fields to.
POOL_SAMPLE = 50_000
#: A link this sure needs no further candidates, and a rival with less for its types is none.
SURE, PLAUSIBLE_TYPES = 0.9, -2.5


class Loop:
    """A run. After `settle`, its `pairs` have the columns `scored` and `clusters`."""

    scored: Column
    _witnesses: Column | None

    def __init__(self, engine: Engine, model: Mapping[str, Any] | None = None) -> None:
        """`model` is an earlier run's, to start from."""
        self.engine, self.rounds, self._plenty = engine, 1, False
        self._stage, self._source_count = engine.runtime.stage, len(engine.duplicates)
        #: The links that the scorer was fitted to, and whether those were an earlier run's.
        self._fitted_to, self._adopted = int(model["links"]) if model else 0, bool(model)
        self._floor: float | None = None
        self._settled = False
        if model:
            with self._stage("learning"):
                engine.update_scorer(adopted, model, engine.runtime)

    def model(self) -> dict[str, Any]:
        return described(self.engine.update_scorer(lambda scorer: scorer), self._fitted_to)

    def settle(self, *, multilingual: bool, most_rounds: int = MOST_ROUNDS) -> None:
        """Go on until few links change."""
        engine = self.engine
        with self._stage("candidates"):
            found = [engine.by_text(), self._by_neighbours()]
        if multilingual:
            with self._stage("meanings"):
                found.append(engine.by_embedding())
        # The first round whose links are good enough to say which entities are left over.
        informed = 1 if self._fit_fields_to_sample(found) else 2
        self.score(found)
        linked, changed = self.cluster(TENTATIVE)
        fitted_to = linked
        while self.rounds < most_rounds:
            early = self.rounds <= (_FIELD_FITS if linked < _MANY_LINKED else _FEWER_FIELD_FITS)
            fields = early or linked > _GROWTH * fitted_to
            fitted_to = linked if fields else fitted_to
            self._fit(fields)
            with self._stage("candidates"):
                if self._witnesses is not None:
                    found.append(engine.by_rule(self.pairs, implied_pairs, self._witnesses))
                self._prune()
                found.append(self._by_neighbours())
                if self.rounds == informed:
                    # With the linked entities out of the way, fainter likenesses come to light.
                    found.append(engine.by_text(SURE))
            self.score(found)
            self.rounds += 1
            before, (linked, changed) = changed, self.cluster(TENTATIVE)
            if self.rounds > informed and _is_settled(self.rounds, linked, changed, before):
                break
        self.scored, self._settled = self.pairs.map(judged, self.scored), True

    def score(self, found: list[Candidates], favoured: Ints = NO_PAIRS) -> None:
        """Add the candidates, which are used up, and score every pair anew."""
        with self._stage("evidence"):
            self.pairs, evidence = self.engine.compare(partial(_compare, self._floor), found)
        with self._stage("deciding"):
            prior, duplicates = self.engine.prior, self.engine.duplicates
            decision = self.pairs.run(decide, evidence, prior, duplicates, favoured)
        self.scored, self._witnesses, self.suspected, self._pair_count = decision
        if self._settled:
            self.scored = self.pairs.map(judged, self.scored)

    def cluster(self, threshold: float = DEFAULT_THRESHOLD) -> Progress:
        with self._stage("deciding"):
            self.clusters, progress = self.engine.cluster(self.pairs, self.scored, threshold)
        return progress

    def _by_neighbours(self) -> Candidates:
        # Among many sources, an entity that is linked to one still lacks the others.
        everyone = self._source_count > 2 and self.rounds < 2
        return self.engine.by_neighbours(np.inf if everyone else SURE)

    def _fit_fields_to_sample(self, found: list[Candidates]) -> bool:
        """Spares a large pool from being compared twice, before fields are known and after."""
        with self._stage("candidates"):
            count = self.engine.count(found)
        if count <= LARGE_POOL:
            return False
        # Many sources have many fields, and each needs its examples.
        share = POOL_SAMPLE * self._source_count**0.5 / count
        self.score([self.engine.sample(found, share)])
        with self._stage("learning"):
            self._plenty = self._fit_scorer(relations=False, fields=True) / share > PLENTY_OF_LINKS
        self.engine.update_pool(Pool.clear)
        self._floor = _CASCADE_FLOOR
        return True

    def _fit(self, fields: bool) -> None:
        """Take up the latest links. Once all is fitted, only what they change is looked at."""
        with self._stage("learning"):
            fitting = not self._plenty or self.rounds <= RELATION_FITS
            self.engine.follow_links(slight_changes=fitting)
            if fitting:
                fields = fields and not self._plenty
                self._plenty = self._fit_scorer(relations=True, fields=fields) > PLENTY_OF_LINKS
                if fields:
                    self.engine.update_pool(Pool.outdate)

    def _fit_scorer(self, *, relations: bool, fields: bool) -> int:
        """Gives the number of links that there were to learn from."""
        if self.rounds == 1:
            examples = seed_examples(self.pairs, self.scored, self.clusters if relations else None)
        else:
            examples = self.pairs.map(linked_examples, self.scored, self.clusters)
        most, runtime = most_links(self._source_count), self.engine.runtime
        if self._adopted:
            # An earlier run's model stands until this run has more links than it was fitted to.
            if self.pairs.total(_count_links, examples) <= self._fitted_to:
                return self.engine.fit(_with_kinds, self.pairs, examples, most)
            self._adopted, fields = False, True
            self.engine.update_pool(Pool.outdate)
        given = relations, fields, runtime
        self._fitted_to = self.engine.fit(_fitted, self.pairs, examples, most, *given)
        return self._fitted_to

    def _prune(self) -> None:
        large = self._pair_count > LARGE_POOL
        outlook = self.pairs.map(_outlook, self.scored, large)
        # On one machine these hold the pool's arrays, which are about to be replaced.
        del self.pairs, self.scored, self.clusters, self._witnesses
        self.engine.update_pool(_prune, outlook, large)


def _is_settled(rounds: int, linked: int, changed: int, before: int) -> bool:
    """`before` is what changed a round earlier. Changes are taken to keep falling at that rate."""
    if linked >= _MANY_LINKED and changed**2 <= _STILL_TO_CHANGE * linked * (before - changed):
        return True
    return changed <= _SETTLED * linked * max(1, rounds - 5)


def _compare(
    floor: float | None, pool: Pool, candidates: Ints, scorer: Scorer, runtime: Runtime
) -> Evidence:
    pool.add(candidates)
    pool.weigh_graph(scorer, runtime)
    pool.weigh_literals(scorer, runtime, floor)
    if scorer.values is not None:
        pool.request(pool.scores(scorer) > HOPELESS)
        pool.weigh_literals(scorer, runtime)
    parts = dict(zip(PARTS, pool.parts, strict=True))
    # What one neighbour gave to a pair, taken as an even share of what all of them gave.
    neighbours = np.diff(scorer.around.offsets).clip(1).astype(np.float32)
    aid = np.stack([neighbours[pool.left], neighbours[pool.right]])
    np.divide(parts["neighbours"].clip(0), aid, out=aid)
    plausible = parts["types"] + parts["stated types"] > PLAUSIBLE_TYPES
    return Evidence(pool.scores(scorer), tuple(pool.parts), plausible, aid)


def _fitted(
    scorer: Scorer,
    constraints: Constraints,
    part: Partition,
    examples: Examples,
    relations: bool,
    fields: bool,
    runtime: Runtime,
) -> Scorer:
    sample, chance, left, right = training_pairs(constraints, part, examples)
    scorer = scorer.with_kinds(left, right)
    if relations:
        scorer = scorer.with_relations(sample)
    if not fields:
        return scorer
    few = mapped(lambda rows: rows[:: len(rows) // _TRUST_SAMPLE + 1], sample)
    measured = LITERAL.measure_in_full(replace(scorer, values=None), few.left, few.right)
    trust = learn_trust(LITERAL.measures, measured, few.as_link, few.as_wrong)
    return replace(scorer.with_fields(sample, chance, runtime), trust=trust)


def _count_links(part: Partition, examples: Examples) -> int:
    return int(np.count_nonzero(examples.link & part.own))


def _with_kinds(
    scorer: Scorer, constraints: Constraints, part: Partition, examples: Examples
) -> Scorer:
    """Which classes are linked depends on the data at hand, so no stored model says it."""
    _, _, left, right = training_pairs(constraints, part, examples)
    return scorer.with_kinds(left, right)


def _outlook(_: Partition, scored: Scored, large: bool) -> tuple[Flags, Flags]:
    """Marks the promising pairs, and those that are not to be forgotten by their score alone."""
    promising = (scored.score > HOPELESS) | (scored.rank.min(axis=0) < (1 if large else 2))
    return promising, (scored.score > FORGOTTEN) | (not large)


def _prune(pool: Pool, outlook: tuple[Flags, Flags], large: bool) -> None:
    """Have the promising pairs compared by the latest model, and thin a large pool."""
    promising, remembered = outlook
    pool.request(promising & remembered)
    if large:
        pool.keep(promising | remembered | (pool.parts[PARTS.index("neighbours")] > 0))
