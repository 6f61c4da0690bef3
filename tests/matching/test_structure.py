"""Neighbours, paths and axioms."""

import random

import pytest

from tests.matching.worlds import OWL, PLAIN, RDF_TYPE, Ref, World, twins, words

RDFS = "http://www.w3.org/2000/01/rdf-schema#"


def term(source, name):
    return f"http://{source}.example/terms#{name}"


def test_entities_without_text_are_matched_through_their_neighbours():
    world, chance = World(), random.Random(0)
    world.add_plain()
    for index in range(15):
        members = [Ref(f"plain{member}") for member in chance.sample(range(30), 4)]
        world.add("a", index, a="Team", member=members)
        world.add("b", index, a="Squad")
        for member in members:
            world.add("b", member, playsIn=Ref(index))
    assert world.links() == PLAIN | twins(range(15))


@pytest.mark.parametrize("route", ["direct", "inverse", "through an event"])
def test_namesakes_are_told_apart_by_a_relation(route):
    world = World()
    for source in "ab":
        for index in range(40):
            world.add(source, index, words(index % 5 if index < 10 else index), a="Person")
            # The towns are named in different languages, and linked by their codes.
            name = words(f"{source} town {index}")
            codes = {kind: words(f"{kind} {index}", 1) for kind in ("code", "station", "airport")}
            world.add(source, f"town{index}", name, a="Town", **codes)
    for index in range(40):
        town = Ref(f"town{index}")
        world.add("a", index, bornIn=town)
        if route == "direct":
            world.add("b", index, origin=town)
        elif route == "inverse":
            world.add("b", town, native=Ref(index))
        else:
            world.add("b", index, birth=Ref(f"birth{index}"))
            world.add("b", f"birth{index}", a="Birth", where=town)
    assert world.links() == twins([*range(40), *(f"town{index}" for index in range(40))])
    relations = world.link().correspondences.filter(kind="relation", left=term("a", "bornIn"))
    paths = {"direct": ["origin"], "inverse": ["^native"], "through an event": ["birth where"]}
    assert relations["right"].str.replace_all(term("b", ""), "").to_list() == paths[route]


def test_a_part_is_not_linked_to_the_thing_that_contains_it():
    world = World()
    for index in range(40):
        street, city = words(f"street {index}"), words(f"city {index % 8}", 1)
        for source in "ab":
            world.add(source, index, words(index), a="Shop", address=Ref(f"at{index}"))
        world.add("a", f"at{index}", a="Address", street=street, city=Ref(f"city{index}"))
        world.add("a", f"city{index}", city, a="City")
        world.add("b", f"at{index}", a="Address", street=street, city=city)
    assert world.links() == twins([*range(40), *(f"at{index}" for index in range(40))])


def test_a_shared_iri_is_evidence_and_no_link():
    world = World()
    world.add_plain()
    for source in "ab":
        for index in range(20):
            country = f"http://atlas.example/{index}"
            world.add(source, country, words(f"country {index}"))
            world.add(source, index, words(100 + index // 2), country=Ref(country))
    assert world.links() == PLAIN | twins(range(20))


def test_same_as_in_the_data_is_followed_through_a_third_iri():
    world = World()
    world.add_plain()
    for source in "ab":
        world.add(source, 1, words(source), **{OWL + "sameAs": Ref("http://hub.example/1")})
    assert world.links() == PLAIN | twins([1])


def test_same_as_in_the_data_does_not_break_uniqueness():
    world = World()
    world.add_plain()
    world.add("b", 1, words("b"))
    for key in (1, 2):
        world.add("a", key, words(f"a{key}"), **{OWL + "sameAs": Ref(world.iri("b", 1))})
    result = world.link()
    assert len(result.links) == len(PLAIN) + 1
    assert "1 owl:sameAs statements in the data were not followed" in result.facts.warnings[0]


def test_different_from_in_the_data_bars_a_link():
    world = World()
    world.add_plain()
    world.add("a", "plain0", **{OWL + "differentFrom": Ref(world.iri("b", "plain0"))})
    assert world.links() == PLAIN - twins(["plain0"])


def test_disjoint_classes_bar_a_link_and_subclasses_do_not():
    world = World()
    world.add_plain()
    film, book, novel = (f"http://kinds.example/{name}" for name in ("Film", "Book", "Novel"))
    world.add("a", film, **{OWL + "disjointWith": Ref(book)})
    world.add("a", novel, **{RDFS + "subClassOf": Ref(book)})
    for key, kinds in {"barred": (film, novel), "included": (book, novel)}.items():
        for source, kind in zip("ab", kinds, strict=True):
            world.add(source, key, words(key), a=kind)
    assert world.links() == PLAIN | twins(["included"])


@pytest.mark.parametrize("axiom", ["InverseFunctionalProperty", "FunctionalProperty"])
def test_property_axioms_weigh_in(axiom):
    """One value in common counts for more where it identifies, a clash where only one can be."""
    key = "http://keys.example/key"
    values = ("x7q2", "x7q2") if axiom.startswith("Inverse") else ("north", "blue")

    def score(stated):
        world = World()
        world.add_plain()
        for source, value in zip("ab", values, strict=True):
            world.add(source, 1, f"Common Name {words(source, 1)}", **{key: value})
        if stated:
            world.add("a", key, **{RDF_TYPE: Ref(OWL + axiom)})
        return world.link().explain(world.iri("a", 1), world.iri("b", 1)).parts["values"]

    change = score(stated=True) - score(stated=False)
    assert change > 1 if axiom.startswith("Inverse") else change < -1


def test_a_thing_is_no_copy_of_the_nameless_parts_that_reach_its_values():
    world = World("a")
    for index in range(40):
        facts = {"note": words(f"note {index}", 4), "casting": words(f"casting {index}")}
        world.add("a", index, words(index), a="Expression", **facts)
        world.add("a", f"work{index}", realisedIn=Ref(index))
        world.add("a", f"creation{index}", created=Ref(index), realised=Ref(f"work{index}"))
    assert world.links(duplicates=["a"]) == set()


def test_a_node_that_holds_one_value_is_not_taken_for_its_nameless_owner():
    world = World()
    for index in range(60):
        facts = {"note": words(f"note {index}", 6), "size": 1000 + 37 * index}
        world.add("a", index, words(100 + index), **facts)
        world.add("b", index, called=Ref(f"value{index}"), **facts)
        world.add("b", f"value{index}", text=words(100 + index))
    world.add_plain()
    assert world.links() == PLAIN | twins(range(60))
