"""Small made-up sources. `a:N` and `b:N` are the same thing, under IRIs that do not show it."""

import hashlib
import random

import pyoxigraph as ox

import linker

RDF_TYPE = "http://www.w3.org/1999/02/22-rdf-syntax-ns#type"
LABEL = "http://www.w3.org/2000/01/rdf-schema#label"
OWL = "http://www.w3.org/2002/07/owl#"


def words(seed, count=2):
    """A made-up name, the same for the same seed."""
    chance = random.Random(f"words {seed}")

    def word():
        syllables = (chance.choice("bdfgklmnprstvz") + chance.choice("aeiou") for _ in range(3))
        return "".join(syllables).title()

    return " ".join(word() for _ in range(count))


class Ref(str):
    """Marks an object as a thing of the same source, or a full IRI, rather than a literal."""


class World:
    def __init__(self, *names):
        self.stores = {name: ox.Store() for name in names or "ab"}
        self.keys = {}

    def iri(self, source, key):
        if str(key).startswith("http"):
            return str(key)
        iri = f"http://{source}.example/{hashlib.sha1(f'{source}{key}'.encode()).hexdigest()[:16]}"
        self.keys[iri] = f"{source}:{key}"
        return iri

    def add(self, source, key, label=None, a=None, **facts):
        """Predicates are the source's own, unless they are full IRIs."""
        kind = a and Ref(a if a.startswith("http") else f"http://{source}.example/terms#{a}")
        for predicate, objects in {LABEL: label, RDF_TYPE: kind, **facts}.items():
            if not predicate.startswith("http"):
                predicate = f"http://{source}.example/terms#{predicate}"
            for value in objects if isinstance(objects, list) else [objects]:
                if value is not None:
                    term = value if isinstance(value, ox.Literal) else ox.Literal(str(value))
                    if isinstance(value, Ref):
                        term = ox.NamedNode(self.iri(source, value))
                    subject = ox.NamedNode(self.iri(source, key))
                    self.stores[source].add(ox.Quad(subject, ox.NamedNode(predicate), term))

    def add_plain(self, count=30):
        """Things that every source has, under one distinct name."""
        for source in self.stores:
            for index in range(count):
                self.add(source, f"plain{index}", words(index))

    def link(self, **options):
        sources = [linker.Source(store, name=name) for name, store in self.stores.items()]
        return linker.link(sources, **options)

    def links(self, **options):
        rows = self.link(**options).links.select("left", "right").rows()
        return {tuple(sorted(self.keys.get(end, end) for end in row)) for row in rows}


def twins(keys):
    return {(f"a:{key}", f"b:{key}") for key in keys}


PLAIN = twins(f"plain{index}" for index in range(30))
