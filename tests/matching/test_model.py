"""What the fitted model does beyond single cases: scripts, mentions, copies and hashes."""

import math
import random

import pytest

from linker.matching.clustering.context import FEATURES
from linker.matching.features.catalogue import MEASURES
from linker.matching.model.prior import shipped_prior
from tests.matching.worlds import PLAIN, Ref, World, twins, words
from training.words import in_script


def test_the_shipped_prior_was_fitted_to_these_features():
    prior = shipped_prior()
    assert list(prior.curves) == [measure.name for measure in MEASURES if not measure.fixed]
    assert prior.context == tuple(FEATURES)


def test_words_whose_short_hashes_clash_are_not_equal():
    world = World()
    world.add_plain()
    world.add("a", "x", "lofubifudo")
    world.add("b", "y", "ramusoguke")
    assert world.links() == PLAIN


def test_pages_that_linked_entities_point_to_are_not_linked():
    world = World()
    for key in range(40):
        for source, page in (("a", 7000 + key), ("b", 91000 - 7 * key)):
            world.add(source, key, words(key), page=Ref(f"http://{source}-pages.example/{page}"))
    assert world.links() == twins(range(40))


def test_links_spread_from_a_few_seeds_to_names_in_another_script():
    world, chance, count = World(), random.Random(1), 300
    for key in range(count):
        friends = [Ref(chance.randrange(count)) for _ in range(3)]
        world.add("a", key, words(key), knows=friends)
        world.add("b", key, words(key) if key < 10 else in_script(words(key), "kana"), met=friends)
    found = world.links()
    assert found <= twins(range(count))
    assert len(found) >= 0.95 * count


def test_the_best_of_undeclared_copies_is_linked_and_the_others_are_counted():
    world = World()
    for key in range(60):
        facts = {"town": words(f"town {key}", 1), "motto": words(f"motto {key}", 3)}
        for source, own in (("a", key), ("b", key), *[("b", f"copy {key}")] * (key < 25)):
            world.add(source, own, words(key), **facts)
    result = world.link()
    assert result.links.height == 60
    assert [warning for warning in result.facts.warnings if "25 others are not" in warning]


def test_explain_adds_up_to_the_probability_of_a_pair_with_a_rival():
    world = World()
    world.add_plain()
    for source, key in (("a", "x"), ("b", "x"), ("b", "namesake")):
        world.add(source, key, "Odile Varnhagen")
    pair = world.link().explain(world.iri("a", "x"), world.iri("b", "x"))
    assert (pair.linked, pair.reason) == (False, "undecided")
    lines = [line.split(None, 1) for line in str(pair).splitlines() if line[2:10].strip()]
    figure = {words[1].split(":")[0]: words[0] for words in lines if len(words) == 2}
    rest = float(figure["competitors, and the other links of its group"])
    log_odds = math.log(pair.probability / (1 - pair.probability))
    assert sum(pair.parts.values()) + rest == pytest.approx(log_odds, abs=0.002)


def born_apart():
    world = World()
    world.add_plain()
    for source, year in (("a", 1735), ("b", 1947)):
        world.add(
            source, "x", "Odile Varnhagen", **{"http://schema.org/birthDate": f"{year}-05-01"}
        )
    return world.link().explain(world.iri("a", "x"), world.iri("b", "x"))


def test_the_only_two_dates_of_a_run_part_two_namesakes():
    assert not born_apart().linked


def test_explain_names_a_contradiction_in_plain_words():
    pair = born_apart()
    (row,) = (row for row in pair.comparisons if row.evidence == "dates, places and classes")
    assert row.verdict == "born 212 years apart"
    assert row.part < -3
    assert row.part == pytest.approx(pair.parts["dates, places and classes"], abs=0.002)


def test_a_run_whose_links_often_differ_in_their_dates_discounts_that():
    world, chance = World(), random.Random(2)
    for key in range(120):
        for source in "ab":
            born = {"http://schema.org/birthDate": str(chance.randint(1700, 1990))}
            motto, town = words(f"motto {key}", 3), words(f"town {key}", 1)
            world.add(source, key, words(key), motto=motto, town=town, **born)
    assert world.links() == twins(range(120))
