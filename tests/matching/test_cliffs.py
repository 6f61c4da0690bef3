"""Each variant of the cliffs benchmark, on small made-up sources, held to the same limit."""

from functools import cache
from random import Random
from statistics import fmean

import pytest

from benchmarks.ablation import ABLATIONS, without
from benchmarks.cliffs import VARIANTS, figure
from training import variants
from training.tasks import Task, ordered, pairs_of
from training.worlds.sources import Fashion, Source
from training.worlds.things import Maker


@cache
def task_of(kind, count=400):
    """Two sources with names and several facts, which share three things in four.

    It has no namesakes: how alike the others are is not what the variants change.
    """
    chance = Random(f"cliffs {kind}")
    maker, fashion = Maker(chance), Fashion(chance, count)
    fashion.richness, fashion.identified, fashion.is_graph, fashion.is_tidy = 0.9, 0, False, False
    left, right = (Source(name, kind, fashion, chance) for name in "ab")
    things = [maker.thing(kind) for _ in range(count)]
    for source, held in ((left, things[count // 8 :]), (right, things[: -count // 8])):
        for thing in held:
            source.admit(thing)
            source.describe(thing)
    shared = things[count // 8 : -count // 8]
    groups = [left.iris[thing] + right.iris[thing] for thing in shared]
    return Task(kind, "made", {"a": left.triples(), "b": right.triples()}, (), groups)


@cache
def measured(name):
    return figure(task_of("person"), name, seeds=3)


def test_the_full_task_is_solved():
    assert measured("full") >= 0.95


@pytest.mark.parametrize("name", ["enriched", "overlap-5-enriched"])
def test_facts_that_say_nothing_of_identity_change_little(name):
    def mean_f1(variant):
        # At 5% overlap a single link moves F1 by more than the limit.
        tasks = (VARIANTS[variant].make(task_of("person"), seed) for seed in range(3))
        return fmean(task.f1(pairs_of(task.link())) for task in tasks)

    variant = VARIANTS[name]
    assert mean_f1(name) == pytest.approx(mean_f1(variant.against), abs=variant.limit)


@pytest.mark.parametrize("name", ["sample-5", "sample-20", "sample-100", "lopsided", "overlap-10"])
def test_few_true_pairs_are_found_as_well_as_many(name):
    assert measured(name) >= measured("full") - VARIANTS[name].limit


@pytest.mark.parametrize("name", ["no-overlap", "one-source"])
def test_little_is_linked_where_nothing_is_the_same(name):
    assert measured(name) < VARIANTS[name].limit


def test_unrelated_sources_stay_apart():
    task = variants.unrelated(task_of("person"), task_of("book"))
    assert task.linked_share(pairs_of(task.link())) < VARIANTS["unrelated"].limit


def test_an_entity_with_undeclared_copies_is_still_linked():
    task = variants.with_copies(task_of("person"))
    right = task.true_pairs.intersection(ordered(*pair) for pair in pairs_of(task.link()))
    linked = {iri for pair in right for iri in pair}
    copied = [group for group in task.groups if len(group) == 3]
    assert sum(not linked.isdisjoint(group) for group in copied) >= 0.95 * len(copied) > 0


@pytest.mark.parametrize("feature", ABLATIONS)
def test_no_one_feature_carries_the_result(feature):
    task = task_of("person", 80)
    with without(feature):
        assert task.f1(pairs_of(task.link())) >= measured("full") - 0.25
