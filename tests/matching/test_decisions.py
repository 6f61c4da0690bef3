"""Probabilities, thresholds, duplicates and many sources."""

import pytest

import linker
from benchmarks.generate import generate
from tests.matching.worlds import PLAIN, World, twins, words


def test_unrelated_sources_give_no_links():
    world = World()
    for index in range(300):
        world.add("a", index, f"{words(index)} River", a="River", length=index * 7 % 500)
        world.add("b", index, f"The {words(-1 - index)}", a="Album", tracks=index % 20)
    assert world.links() == set()


def test_a_tie_between_namesakes_is_not_guessed():
    world = World()
    world.add_plain()
    for source, key in (("a", 1), ("b", 1), ("b", 2), ("b", 3)):
        world.add(source, key, "Sam Taylor")
    assert world.links() == PLAIN
    assert len(world.links(threshold=0.3) - PLAIN) == 1


@pytest.fixture(scope="module")
def damaged(tmp_path_factory):
    """Links two generated sources with typing errors, namesakes and missing values."""
    folder = tmp_path_factory.mktemp("damaged")
    generate(folder, 20_000)
    return lambda **options: linker.link(sorted(folder.glob("*.nt.gz")), **options).links


def test_the_threshold_is_the_least_probability(damaged):
    found = [damaged(threshold=threshold) for threshold in (0.3, 0.6, 0.9)]
    assert len(found[0]) > len(found[1]) > len(found[2]) > 0
    for links, threshold in zip(found, (0.3, 0.6, 0.9), strict=True):
        assert links["probability"].min() >= threshold


def test_a_precision_picks_its_threshold(damaged):
    loose, strict = (damaged(precision=wanted) for wanted in (0.9, 0.998))
    assert len(loose) > len(strict) > 0
    assert loose["probability"].mean() >= 0.9
    assert strict["probability"].mean() == pytest.approx(0.998, abs=0.0005)


def add_copies(world, source, copies):
    for index in range(30):
        for copy in range(copies):
            town = words(f"town {index}", 1)[: None if copy < 2 else -1]
            world.add(source, f"{index}.{copy}", words(index), town=town)


def test_undeclared_duplicates_get_a_warning_and_declared_ones_their_links():
    world = World()
    add_copies(world, "a", 1)
    add_copies(world, "b", 3)
    assert "60 others are not; --duplicates b" in world.link().facts.warnings[0]
    result = world.link(duplicates="b")
    assert result.facts.warnings == ()
    groups = result.groups.group_by("group").agg("iri")["iri"].to_list()
    assert sorted(sorted(world.keys[iri] for iri in group) for group in groups) == sorted(
        [f"a:{index}.0", *(f"b:{index}.{copy}" for copy in range(3))] for index in range(30)
    )


def test_namesakes_of_other_years_are_no_copies_and_are_left_for_review():
    world, published = World(), "http://schema.org/datePublished"
    for key in range(60):
        world.add("a", key, words(key))
        world.add("b", key, words(key), **{published: 1950 + key})
        if key < 20:
            world.add("b", f"remake{key}", words(key), **{published: 2000 + key})
    assert world.links() == twins(range(20, 60))


def test_one_source_is_deduplicated():
    world = World("a")
    add_copies(world, "a", 2)
    for index in range(100, 130):
        world.add("a", index, words(index), town=words(f"town {index}", 1))
    assert world.links(duplicates="a") == {(f"a:{n}.0", f"a:{n}.1") for n in range(30)}


def test_seventy_sources_make_whole_groups():
    world = World(*(f"s{index}" for index in range(70)))
    for source in world.stores:
        for key in range(3):
            world.add(source, key, words(key))
    groups = world.link().groups.group_by("group").agg("iri")["iri"].to_list()
    keys = sorted(sorted(world.keys[iri].split(":")[1] for iri in group) for group in groups)
    assert keys == [[str(key)] * 70 for key in range(3)]


def test_a_third_source_joins_two_that_share_nothing():
    world = World("a", "b", "c")
    for index in range(30):
        name, phone = words(index), f"555 {index * 7919 % 9000 + 1000} {index * 31 + 200}"
        world.add("a", index, name)
        world.add("b", index, phone=phone)
        world.add("c", index, name, phone=phone)
    assert {link for link in world.links() if link[1][0] == "b"} == twins(range(30))


def test_a_run_that_cannot_fit_says_so_while_reading(cli, demo, monkeypatch):
    monkeypatch.setenv("LINKER_MEMORY", "0.00001")
    error = cli("link", *demo).error
    assert "more than the 1e-05 GB of memory" in error
    assert "--type" in error
