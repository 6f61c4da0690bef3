"""The things of a made-up world, as they truly are, before any source describes them."""

from dataclasses import dataclass, field
from datetime import date, timedelta
from random import Random
from typing import Any

from training import words
from training.worlds.identifiers import new_identifier

#: For each kind of thing, the identifier schemes that it may have.
SCHEMES = {
    "person": ("orcid", "isni", "viaf", "gnd", "lccn", "wikidata", "wikipedia", "email"),
    "organisation": ("ror", "lei", "isni", "wikidata", *["homepage"] * 5, "phone", "email"),
    "place": ("geonames", "wikidata", "wikipedia"),
    "book": ("isbn", "isbn", "wikidata"),
    "article": ("doi",),
    "film": ("imdb", "wikidata", "wikipedia"),
    "event": ("wikidata", "homepage"),
    "product": ("gtin",),
    "concept": ("wikidata", "gnd"),
    "class": ("wikidata",),
}
WORKS = ("book", "article", "film")
TERMS = ("concept", "class")

INSTITUTIONS = ("University", "Institute", "Museum", "Society", "College", "Academy", "Council")
_TRADES = ("Motors", "Bank", "Foods", "Systems", "Brothers", "Press", "Mining", "Company")
_RANKS = ("National", "Royal", "International", "Federal", "European", "Central", "American")
_LANDMARKS = ("Saint {}", "Mount {}", "Fort {}", "Lake {}", "Port {}", "{} Island", "{} Valley")


@dataclass(eq=False)
class Thing:
    kind: str
    name: str
    #: By field: a date, a point, a number, a text, or another thing.
    facts: dict[str, Any] = field(default_factory=dict)
    identifiers: dict[str, str] = field(default_factory=dict)
    #: Other names, unlike the first.
    aliases: list[str] = field(default_factory=list)
    #: Labels by language, where they are not the word-for-word translation.
    labels: dict[str, str] = field(default_factory=dict)
    related: list["Thing"] = field(default_factory=list)
    #: The fields that nearly every source states, as catalogues do to tell namesakes apart.
    telling: set[str] = field(default_factory=set)


class Maker:
    """Makes things, most with distinct names. The world's habits are drawn once, from `chance`."""

    def __init__(self, chance: Random) -> None:
        self.chance = chance
        self._made: dict[str, list[Thing]] = {}
        self._names: set[str] = set()
        self._invented = chance.choice((0, 0.1, 0.5, 1))
        self._country = chance.randrange(len(words.personal_names("last")))
        self._last_year = chance.choice((1900, 2000, 2020))
        self._years = chance.choice((15, 80, 300, 300))
        self._centre = chance.uniform(-40, 55), chance.uniform(-120, 120)
        self._degrees = chance.choice((1, 5, 25, 25))
        self._reuse = chance.choice((0.3, 0.7, 0.9))
        self._shortest = chance.choice((0.2, 0.5, 1))
        #: The share of things, terms aside, that bear the name of an earlier one.
        self._namesakes = chance.choice((0, 0, 0, 0.03, 0.1, 0.3))

    def thing(self, kind: str) -> Thing:
        name = self.name(kind)
        while not self.claim(name):
            name = self.name(kind) if self.chance.random() < 0.8 else f"{self.word()} {name}"
        if kind in self._made and kind not in TERMS and self.chance.random() < self._namesakes:
            name = self.chance.choice(self._made[kind]).name
        thing = Thing(kind, name, self.facts(kind), self.identifiers(kind))
        if self.chance.random() < 0.3 and self.claim(alias := self.name(kind)):
            thing.aliases.append(alias)
        self._made.setdefault(kind, []).append(thing)
        return thing

    def claim(self, name: str) -> bool:
        """Reserve a name, and say whether it was free."""
        key = " ".join(sorted(word.rstrip("s") for word in name.lower().split()))
        is_free = key not in self._names
        self._names.add(key)
        return is_free

    def word(self, part_of_speech: str = "noun") -> str:
        if self.chance.random() < self._invented:
            return words.made_up(self.chance)
        return self.chance.choice(words.english(part_of_speech))

    def personal(self, part: str) -> str:
        if self.chance.random() < self._invented:
            return words.made_up(self.chance).title()
        return self.chance.choice(words.personal_names(part)[self._country])

    def name(self, kind: str) -> str:
        pick = self.chance.choice
        proper, family = words.made_up(self.chance).title(), self.personal("last")
        noun, other, adjective = (self.word(part) for part in ("noun", "noun", "adjective"))
        is_short = self.chance.random() < self._shortest
        if kind in TERMS:
            longer = (f"{adjective} {noun}", f"{other} {noun}", f"{noun} of {adjective} {other}")
            return noun if is_short else pick(longer)
        noun, other, adjective = noun.title(), other.title(), adjective.title()
        body, rank = pick(INSTITUTIONS), pick(_RANKS)
        match kind:
            case "person":
                given = [self.personal("first") for _ in range(pick((1, 1, 2)))]
                return " ".join([*given, family])
            case "organisation":
                short = (f"{proper} {body}", f"{family} {pick(_TRADES)}", f"{body} of {proper}")
                long = (f"{rank} {body} of {adjective} {noun}", f"{proper} {noun} {body}")
                return pick((*short, *long, f"{body} for {noun} and {other}", proper))
            case "place":
                known = pick(words.towns())
                return pick((proper, proper, proper, known, pick(_LANDMARKS).format(proper)))
            case "article":
                return words.sentence(self.chance, self.chance.randint(4, 11)).rstrip(".")
            case "event":
                return pick((f"{proper} {noun} Festival", f"{rank} Congress on {noun}"))
            case "product":
                code = f"{proper[:2].upper()}-{self.chance.randint(10, 9999)}"
                traits = [self._one_of_few(f"trait {at}") for at in range(pick((0, 0, 2, 3)))]
                return " ".join([self._brand(), pick((code, other)), adjective, noun, *traits])
        titles = (f"The {adjective} {noun}", f"{noun} of {proper}", f"{noun} and {other}")
        return pick((*titles, f"{adjective} {noun}", noun, f"A {noun} in the {other}"))

    def facts(self, kind: str) -> dict[str, Any]:
        chance, day = self.chance, self.day()
        facts: dict[str, Any] = {"about": words.sentence(chance, chance.randint(6, 25))}
        if kind == "person":
            died = day + timedelta(chance.randint(9000, 33000))
            facts |= {"born": day, "place": self.some("place"), "topic": self._topic()}
            facts |= {"died": died} if died.year < 2025 else {}
        elif kind == "organisation":
            street = f"{chance.randint(1, 200)} {self.personal('last')} Street"
            facts |= {"founded": day, "place": self.some("place"), "street": street}
        elif kind == "place":
            facts |= {"point": self.point(), "size": int(10 ** chance.uniform(2, 6))}
            facts["region"] = self._topic().title()
        elif kind in WORKS:
            facts |= {"published": day, "creator": self.some("person"), "topic": self._topic()}
            facts["size"] = chance.randint(60, 400)
        elif kind == "event":
            facts |= {"began": day, "place": self.some("place")}
        elif kind == "product":
            facts |= {"size": chance.randint(5, 2000), "topic": self._topic()}
        elif earlier := self._made.get(kind):
            facts["broader"] = chance.choice(earlier[: 1 + len(earlier) // 4])
        return facts

    def identifiers(self, kind: str) -> dict[str, str]:
        identifiers = {scheme: new_identifier(scheme, self.chance) for scheme in SCHEMES[kind]}
        if kind == "article":
            # A world has few journals, so many articles share an ISSN.
            journal = Random(f"{self._centre} {int(self.chance.expovariate(1))}")
            identifiers["issn"] = new_identifier("issn", journal)
        return identifiers

    def day(self) -> date:
        return date(self._last_year, 12, 31) - timedelta(self.chance.randrange(365 * self._years))

    def point(self) -> tuple[float, float]:
        latitude, longitude = (
            middle + self.chance.uniform(-1, 1) * self._degrees for middle in self._centre
        )
        return latitude, longitude

    def some(self, kind: str) -> Thing:
        """A thing to refer to: often one that others refer to as well."""
        earlier = self._made.get(kind)
        if earlier and self.chance.random() < self._reuse:
            return self.chance.choice(earlier)
        return self.thing(kind)

    def _topic(self) -> str:
        return self._one_of_few("topic")

    def _brand(self) -> str:
        return self._one_of_few("brand").title()

    def _one_of_few(self, what: str) -> str:
        return words.made_up(Random(f"{self._centre} {what} {int(self.chance.expovariate(0.25))}"))
