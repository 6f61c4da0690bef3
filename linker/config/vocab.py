"""What is known of well-known vocabularies, loaded from the Turtle that ships with the package."""

import re
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from types import MappingProxyType

RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"
RDFS = "http://www.w3.org/2000/01/rdf-schema#"
OWL = "http://www.w3.org/2002/07/owl#"
XSD = "http://www.w3.org/2001/XMLSchema#"
RDF_TYPE = f"{RDF}type"
SAME_AS = f"{OWL}sameAs"
DIFFERENT_FROM = f"{OWL}differentFrom"
LABEL = f"{RDFS}label"
SUBCLASS_OF = f"{RDFS}subClassOf"
DISJOINT_WITH = f"{OWL}disjointWith"
ON_PROPERTY = f"{OWL}onProperty"
#: These stand for predicates where the IRI of a class or property gives its name, or an alias.
LOCAL_NAME = "urn:rdf-linker:term:localName"
LOCAL_ALIAS = "urn:rdf-linker:term:otherLocalName"
#: Stands for a predicate where a background vocabulary gives an entity a further name.
BACKGROUND_NAME = "urn:rdf-linker:term:backgroundName"

_ROLE = "urn:rdf-linker:role:"


def folder() -> Path:
    """The vocabulary files: inside the package when installed, beside it in a checkout."""
    package = Path(__file__).parents[1]
    shipped = package / "_vocab"
    return shipped if shipped.is_dir() else package.parent / "vocab"


@cache
def _roles() -> Mapping[str, frozenset[str]]:
    import pyoxigraph

    members: dict[str, set[str]] = {}
    for name in ("predicates.ttl", "schema.ttl", "labels.ttl", "words.ttl"):
        for quad in pyoxigraph.parse(path=folder() / name):
            if quad.predicate.value == f"{RDFS}member":
                role, iri = str(quad.subject)[1:-1], str(quad.object)[1:-1]
                spellings = {iri, iri.replace("https://schema.org/", "http://schema.org/")}
                members.setdefault(role.removeprefix(_ROLE), set()).update(spellings)
    return {role: frozenset(iris) for role, iris in members.items()}


def descriptions(file: str) -> dict[str, dict[str, list[str]]]:
    """A file's values by subject and predicate, both under their local names."""
    import pyoxigraph

    found: dict[str, dict[str, list[str]]] = {}
    for quad in pyoxigraph.parse(path=folder() / file):
        subject, key = (re.split("[:#]", str(t)[1:-1])[-1] for t in (quad.subject, quad.predicate))
        assert isinstance(quad.object, pyoxigraph.NamedNode | pyoxigraph.Literal)
        found.setdefault(subject, {}).setdefault(key, []).append(quad.object.value)
    return found


@cache
def prefixes() -> Mapping[str, str]:
    """Namespaces by the prefixes that need no declaration."""
    import pyoxigraph

    parser = pyoxigraph.parse(path=folder() / "prefixes.ttl")
    list(parser)
    return MappingProxyType(dict(sorted(parser.prefixes.items())))


def members(role: str) -> frozenset[str]:
    """The IRIs that have a role, which the vocabulary files explain."""
    return _roles()[role]


@cache
def _table(name: str, role: str) -> Mapping[str, str]:
    import pyoxigraph

    quads = pyoxigraph.parse(path=folder() / name)
    rows = (quad for quad in quads if quad.predicate.value == _ROLE + role)
    return MappingProxyType({str(q.subject)[1:-1]: str(q.object)[1:-1] for q in rows})


def folded_predicates() -> Mapping[str, str]:
    """For a link to a label node, or the class of one, the predicate that takes its text."""
    return _table("labels.ttl", "foldsInto")


def reversed_predicates() -> Mapping[str, str]:
    """For a predicate that points down a hierarchy, the one that points up."""
    return _table("schema.ttl", "reversesInto")


def name_predicates() -> frozenset[str]:
    return _roles()["name"]


def alias_predicates() -> frozenset[str]:
    return _roles()["alias"]


def minor_words() -> frozenset[str]:
    return _roles()["minorWord"]


def contrast_words() -> frozenset[str]:
    return _roles()["contrastWord"]


def part_words() -> frozenset[str]:
    return _roles()["partWord"]


def identifier_predicates() -> frozenset[str]:
    return _roles()["identifier"]


def ignored_predicates() -> frozenset[str]:
    return _roles()["ignored"]


def latitude_predicates() -> frozenset[str]:
    return _roles()["latitude"]


def longitude_predicates() -> frozenset[str]:
    return _roles()["longitude"]


def meta_types() -> frozenset[str]:
    """Types that everything has."""
    return _roles()["metaType"]


def definition_types() -> frozenset[str]:
    """Types of classes, properties and the other parts of a vocabulary."""
    return _roles()["definitionType"]


def defining_predicates() -> frozenset[str]:
    """Predicates whose subject is part of a vocabulary."""
    return _roles()["definingPredicate"]


def axiom_predicates() -> frozenset[str]:
    """Predicates that relate two classes or two properties."""
    return _roles()["axiomPredicate"]


def axiom_types() -> frozenset[str]:
    """Types of properties that matching may use."""
    return _roles()["axiomType"]
