"""No link that any reader would laugh at, and none missed that any reader would see.

Each case is tried alone, and with the other cases of its kind among few and many plain entities.
"""

import tempfile
import tomllib
from functools import cache
from pathlib import Path
from random import Random

import pytest

import linker
from training.worlds.things import Maker

CASES = tomllib.loads(Path(__file__).with_name("cases.toml").read_text("utf-8"))
PREFIXES = """
@prefix crm: <http://www.cidoc-crm.org/cidoc-crm/> . @prefix dbo: <http://dbpedia.org/ontology/> .
@prefix foaf: <http://xmlns.com/foaf/0.1/> . @prefix owl: <http://www.w3.org/2002/07/owl#> .
@prefix geo: <http://www.w3.org/2003/01/geo/wgs84_pos#> . @prefix s: <http://schema.org/> .
@prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> .
@prefix skos: <http://www.w3.org/2004/02/skos/core#> .
@prefix wdt: <http://www.wikidata.org/prop/direct/> .
"""
#: For each kind of case, the kind of the things around it, and how both sources describe them.
PLAIN = {
    "person": ("person", 'a s:Person; s:name "{name}"; s:birthDate "{born}"'),
    "body": ("organisation", 'a s:Organization; s:name "{name}"; s:addressLocality "{place.name}"'),
    "place": (
        "place",
        'a s:Place; s:name "{name}"; s:latitude {point[0]:.3f}; s:longitude {point[1]:.3f}',
    ),
    "work": ("book", 'a s:Book; s:name "{name}"; s:datePublished "{published}"'),
    "concept": ("concept", 'a skos:Concept; skos:prefLabel "{name}"@en'),
}


def plain_entities(among, count):
    """Turtle for each source. Half of the things are in both."""
    kind, template = PLAIN[among]
    maker, sides = Maker(chance := Random(among)), {"a": "", "b": ""}
    for number in range(count):
        thing = maker.thing(kind)
        facts = template.format(name=thing.name, **thing.facts)
        for side in ("ab", "a", "ab", "b")[number % 4]:
            sides[side] += f"<http://{side}.example/{chance.getrandbits(48):x}> {facts} .\n"
    return sides


def space(side, name):
    """The namespace of a case. It is a number, since a name in an IRI would be evidence."""
    return f"http://{side}.example/{list(CASES).index(name)}/"


@cache
def links(names, count):
    sides = plain_entities(CASES[names[0]]["among"], count)
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, f"{side}.ttl") for side in sides]
        for path, side in zip(paths, sides, strict=True):
            cases = (f"@prefix : <{space(side, name)}> . {CASES[name][side]}" for name in names)
            path.write_text("\n".join([PREFIXES, *cases, sides[side]]), "utf-8")
        return set(linker.link(paths).links.select("left", "right").rows())


@pytest.mark.parametrize("count", [0, 20, 300])
@pytest.mark.parametrize("name", CASES)
def test_a_reader_would_agree(name, count):
    case = CASES[name]
    alike = tuple(other for other in CASES if CASES[other]["among"] == case["among"])
    found = links(alike if count else (name,), count)

    def is_linked(pair):
        left, right = pair.split()
        return (space("a", name) + left, space("b", name) + right) in found

    same, different = case.get("same", []), case.get("different", [])
    assert [pair for pair in same + different if is_linked(pair)] == same
