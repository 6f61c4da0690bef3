"""A source: its habits, and the triples in which it describes things."""

from datetime import date, timedelta
from functools import lru_cache
from random import Random

import polars as pl

from linker.config.vocab import RDF_TYPE, RDFS
from linker.read.batch import BATCH_SCHEMA
from training import words
from training.worlds import names
from training.worlds.identifiers import CHANGING, new_identifier, written
from training.worlds.things import SCHEMES, TERMS, Thing
from training.worlds.vocabularies import VOCABULARIES

_FOR_TERMS = {"concept": "skos", "class": "owl"}
_FOR_THINGS = ("schema",) * 4 + ("dbpedia", "wikidata", "foaf") * 2 + ("cidoc", "bibframe")
#: The local names of a source's own predicates, where they are not the field's.
_OWN_NAMES = {
    "name": ("name", "label", "title", "fullName"),
    "born": ("born", "dateOfBirth", "birth_date"),
    "died": ("died", "dateOfDeath"),
    "published": ("published", "year", "date"),
    "homepage": ("homepage", "website", "url"),
    "latitude": ("lat", "latitude"),
    "longitude": ("lon", "longitude"),
}


class Fashion:
    """What the sources of one world have in common."""

    def __init__(self, chance: Random, size: int, is_tidy: bool = False) -> None:
        self.seed = chance.getrandbits(64)
        self.vocabulary = chance.choice(_FOR_THINGS)
        self.languages = chance.sample(list(words.LANGUAGES), len(words.LANGUAGES))
        self.cognates = chance.choice((0.1, 0.4, 0.8))
        #: The share of fields, and of identifier schemes, that the sources care about.
        self.richness = chance.choice((0, 0.2, 0.5, 0.9))
        self.identified = chance.choice((0, 0, 0, 0.2, 0.6))
        #: The share of terms that a source puts under a broader term of its own choice.
        self.rearranged = chance.choice((0, 0.3, 0.8, 1))
        #: Whether places and creators are entities rather than texts.
        self.is_graph = chance.random() < (0.4 if size > 5 else 0.08)
        #: Whether the sources were copied from one another, and so write alike.
        self.is_tidy = chance.random() < 0.35 or is_tidy
        #: How freely names are worded, from 0 to 1, and the words that they are padded with.
        is_free = size > 20 and not self.is_tidy and chance.random() < 0.3
        self.clutter = chance.choice((0.15, 0.3, 0.5)) * is_free
        #: The share of translations in which a source chooses words of its own.
        self.synonyms = chance.choice((0.1, 0.4, 0.7)) * (not self.is_tidy)
        self.filler = [words.made_up(chance) for _ in range(3 * size * is_free)]


class Source:
    def __init__(self, name: str, kind: str, fashion: Fashion, chance: Random) -> None:
        self.name, self._fashion, self._chance = name, fashion, chance
        #: The IRIs of each thing described. There are several where the source holds copies.
        self.iris: dict[Thing, list[str]] = {}
        #: The language of the names, if it is not English.
        self.language: str | None = None
        self._rows: list[tuple[str, str, str, bool, str | None, None]] = []
        self._space = f"http://{name}.example/"
        self._seed = fashion.seed if fashion.is_tidy else chance.getrandbits(64)
        # Even in a tidy world, a few names are written in another way.
        pick = Random(self._seed).choice
        self._variety = pick((0.01, 0.04) if fashion.is_tidy else (0.05, 0.2, 0.4, 0.7))
        vocabulary = _FOR_TERMS.get(kind) or pick((fashion.vocabulary, pick(_FOR_THINGS)))
        is_own = kind not in TERMS and pick((True, False, False, False))
        self._terms = {} if is_own else VOCABULARIES[vocabulary]
        self._is_opaque = pick((True, False, False, False))
        self._tag = "en" if kind == "concept" else pick(("en", None, None))
        self._errors = pick((0.002, 0.01) if fashion.is_tidy else (0.01, 0.02, 0.05, 0.15))
        self._coverage = pick((1, 1, 0.9, 0.5))
        self._is_typed = kind in TERMS or pick((True,) * 5 + (False,))
        self._translations = pick((0, 0, 1, 2, 6, 20) if kind == "concept" else (0,) * 7 + (1, 5))
        self._has_label_nodes = "label" in self._terms and chance.random() < 0.25

    def triples(self) -> pl.DataFrame:
        return pl.DataFrame(self._rows, BATCH_SCHEMA, orient="row").unique(maintain_order=True)

    def admit(self, thing: Thing, copies: int = 1) -> None:
        """Give a thing its IRIs, so that others can refer to it before it is described."""
        self.iris[thing] = [self._node() for _ in range(copies)]

    def describe(self, thing: Thing) -> None:
        for subject in self.iris[thing]:
            if self._is_typed or "type" in thing.telling:
                kind = self._terms.get(thing.kind) or self._own(thing.kind.title())
                if "type" in thing.telling and self._chance.random() < 0.8:
                    kind = self._terms.get(thing.kind) or _known_class(thing.kind)
                self._add(subject, self._terms.get("type", RDF_TYPE), kind, is_literal=False)
            self._names(subject, thing)
            self._facts(subject, thing)
            self._identifiers(subject, thing)
            self._bookkeeping(subject)

    def _names(self, subject: str, thing: Thing) -> None:
        chance, fashion = self._chance, self._fashion
        name, tag = self._name(thing), self.language or self._tag
        if "series" in thing.facts and self._habit("series in name", 0.6):
            name = names.with_series(name, thing, Random(f"{self._seed} series"))
        has_identifier = not thing.telling.isdisjoint(SCHEMES[thing.kind])
        if thing.aliases and chance.random() < (0.7 if has_identifier else self._errors):
            name = thing.aliases[0]
        given, _, family = thing.name.rpartition(" ")
        if thing.kind == "person" and not self.language and self._habit("split", 0.1):
            self._add(subject, self._term("given"), given)
            self._add(subject, self._term("family"), family)
        elif self._has_label_nodes:
            self._label_node(subject, "label", self._terms["label_text"], name, tag)
        else:
            self._add(subject, self._term("name"), name, tag)
        if self._habit("aliases", 0.35):
            for alias in (*thing.aliases, self._name(thing)):
                if alias != name and "synonym" in self._terms and self._habit("synonyms", 0.5):
                    self._label_node(subject, "synonym", RDFS + "label", alias, tag)
                elif alias != name:
                    self._add(subject, self._term("alias"), alias, tag)
        first = self._seed % 3
        languages = fashion.languages[first : first + self._translations]
        if chance.random() < 0.02:
            languages = fashion.languages[: chance.randint(3, 25)]
        if "translation" in thing.telling:
            languages = [fashion.languages[0], *languages]
        for language in languages:
            if language != tag:
                cognates = fashion.cognates if thing.kind in TERMS else 0.9
                is_own = thing.kind in TERMS and chance.random() < fashion.synonyms
                label = names.translated(thing, language, cognates, self.name * is_own)
                self._add(subject, self._term("name"), label, language)

    def _name(self, thing: Thing) -> str:
        if self.language:
            return names.translated(thing, self.language, self._fashion.cognates)
        forms, name = names.forms_of(thing.kind), thing.name
        if self._fashion.clutter:
            return names.cluttered(name, self._fashion.clutter, self._fashion.filler, self._chance)
        if not self._fashion.is_tidy and self._habit(f"{thing.kind} form", 0.25):
            usual = Random(f"{self._seed} {thing.kind}").choice(forms)
            if usual not in (names.misspelt, names.acronym, names.titled):
                return usual(name, thing, self._chance)
        if self._chance.random() < self._variety:
            name = self._chance.choice(forms)(name, thing, self._chance)
        if self._chance.random() < self._errors:
            name = words.with_typo(name, self._chance)
        return name

    def _label_node(self, subject: str, role: str, text: str, name: str, tag: str | None) -> None:
        node = self._node()
        self._add(subject, self._terms[role], node, is_literal=False)
        self._add(node, RDF_TYPE, self._terms[f"{role}_class"], is_literal=False)
        self._add(node, text, name, tag)

    def _facts(self, subject: str, thing: Thing) -> None:
        for field, value in thing.facts.items():
            share = 0.8 if field == "broader" else self._fashion.richness
            if not self._states(thing, field, share):
                continue
            predicate = self._term("location" if field == "place" else field)
            if field == "broader" and self._chance.random() < self._fashion.rearranged:
                value = self._chance.choice(list(self.iris)[: 1 + len(self.iris) // 4])
            if isinstance(value, Thing):
                self._reference(subject, predicate, value, field)
            elif isinstance(value, date):
                self._add(subject, predicate, self._date(value))
            elif field == "point":
                self._point(subject, *value)
            elif field == "size":
                drift = 1 if self._habit("exact", 0.6) else self._chance.uniform(0.9, 1.1)
                self._add(subject, predicate, str(round(value * drift)))
            elif field == "about" and not self._habit("quotes", 0.2):
                remark = words.sentence(self._chance, self._chance.randint(5, 30))
                self._add(subject, predicate, remark, self._tag)
            else:
                self._add(subject, predicate, value)
        for other in thing.related:
            if other in self.iris and self._chance.random() < 0.8 * self._coverage:
                self._add(subject, self._term("related"), self.iris[other][0], is_literal=False)

    def _reference(self, subject: str, predicate: str, other: Thing, field: str) -> None:
        if other not in self.iris and field != "broader":
            if not self._fashion.is_graph or self._habit("flat", 0.2):
                self._add(subject, predicate, self._name(other))
                return
            self.admit(other)
            self.describe(other)
        if other in self.iris:
            self._add(subject, predicate, self.iris[other][0], is_literal=False)

    def _date(self, day: date) -> str:
        chance = self._chance
        if chance.random() < self._errors:
            years = chance.choice((0, 0, 0, 1, 1, 1, 2, 10, chance.choice((30, 100))))
            day += timedelta(chance.choice((-1, 1)) * (365 * years or chance.randint(1, 60)))
        if self._habit("years", 0.3) or chance.random() < self._variety / 3:
            return str(day.year)
        return f"{day}T00:00:00Z" if self._habit("times", 0.15) else str(day)

    def _point(self, subject: str, latitude: float, longitude: float) -> None:
        chance, habit = self._chance, Random(f"{self._seed} point")
        spread, digits = habit.choice((0, 0.001, 0.005, 0.02)), habit.choice((2, 3, 4, 5))
        if chance.random() < 3 * self._errors:
            spread = chance.choice((0.01, 0.01, 0.03, 0.03, 0.1, 0.3))
        if chance.random() < self._errors / 4:
            longitude = -longitude
        north, east = (f"{chance.gauss(at, spread):.{digits}f}" for at in (latitude, longitude))
        if "point" in self._terms:
            self._add(subject, self._terms["point"], f"Point({east} {north})")
        else:
            self._add(subject, self._term("latitude"), north)
            self._add(subject, self._term("longitude"), east)

    def _identifiers(self, subject: str, thing: Thing) -> None:
        chance = self._chance
        for scheme, value in thing.identifiers.items():
            if not self._states(
                thing, scheme, 0.6 if scheme == "issn" else self._fashion.identified
            ):
                continue
            if chance.random() < self._errors * (1.5 if scheme in CHANGING else 0.3):
                value = new_identifier(scheme, chance)
            habit = Random(f"{self._seed} {scheme}").randrange(840)
            if scheme in thing.telling:
                habit = chance.randrange(840)
            text, is_literal = written(scheme, value, habit)
            is_link = not is_literal and scheme not in (*CHANGING, "issn")
            self._add(subject, self._term("same" if is_link else scheme), text, None, is_literal)

    def _bookkeeping(self, subject: str) -> None:
        if self._habit("modified", 0.15):
            day = date(2024, 1, 1) - timedelta(self._chance.randrange(500))
            self._add(subject, self._term("modified"), str(day))
        if self._habit("numbered", 0.15):
            self._add(subject, self._term("number"), str(self._chance.randint(1, 3000)))

    def _states(self, thing: Thing, field: str, share: float) -> bool:
        """Whether this description has the field. `share` of all fields are usual in the world."""
        if field in thing.telling:
            return self._chance.random() < 0.96
        is_usual = _fixed(f"{self._fashion.seed} {field}") < share
        is_kept = self._habit(field, 0.85 if is_usual else 0.1 * (not self._fashion.is_tidy))
        return self._chance.random() < (self._coverage if is_kept else 0.01)

    def _habit(self, name: str, share: float) -> bool:
        """Whether this source has a habit that `share` of all sources have."""
        return _fixed(f"{self._seed} {name} habit") < share

    def _term(self, field: str) -> str:
        return self._terms.get(field) or self._own(field)

    def _own(self, field: str) -> str:
        chance = Random(f"{self._seed} {field} term")
        if self._is_opaque and (field != "name" or self._habit("unnamed", 0.5)):
            return f"{self._space}terms#p{chance.randrange(10000)}"
        return f"{self._space}terms#{chance.choice(_OWN_NAMES.get(field, (field,)))}"

    def _node(self) -> str:
        return f"{self._space}{self._chance.getrandbits(48):012x}"

    def _add(
        self,
        subject: str,
        predicate: str,
        value: str,
        language: str | None = None,
        is_literal: bool = True,
    ) -> None:
        self._rows.append((subject, predicate, value, is_literal, language, None))


@lru_cache(1024)
def _fixed(key: str) -> float:
    """A random number from 0 to 1, the same for the same key."""
    return Random(key).random()


def _known_class(kind: str) -> str:
    return VOCABULARIES[_FOR_TERMS.get(kind, "schema")][kind]
