"""For a thing, another that is easily taken for it."""

import re
from collections.abc import Callable
from datetime import date, timedelta

from training import words
from training.worlds.things import SCHEMES, TERMS, WORKS, Maker, Thing

_OPPOSITES = (
    ("North", "South", "East", "West"),
    ("Northern", "Southern", "Eastern", "Western"),
    ("Upper", "Lower"),
    ("Old", "New"),
    ("Great", "Little"),
    ("Early", "Middle", "Late"),
    ("Inner", "Outer"),
    ("Left", "Right"),
    ("First", "Second", "Third"),
)
_GENERATIONS = (("Jr.", "Sr."), ("Jr", "Sr"), ("the Elder", "the Younger"), ("II", "III", "IV"))
_SERIES = (("1", "2", "3", "4"), ("I", "II", "III"), ("A", "B", "C"), ("1996", "2004", "2012"))
_PARTS = {
    "organisation": ("Hospital", "Library", "Press", "Foundation", "Archives", "Medical School"),
    "place": ("Airport", "Station", "County", "Castle", "Harbour", "Cathedral", "Park"),
    "product": ("Case", "Charger", "Pro", "Mini", "Upgrade", "Refill"),
    "film": ("2", "II", "3", "Returns"),
    "book": ("2", "II", "III", "Revisited"),
}
_DATES = ("born", "died", "founded", "published", "began")
_SHARED = ("place", "creator", "broader", "topic", "region")


def lookalike(thing: Thing, maker: Maker) -> Thing:
    """A different thing. The first may be renamed, or marked to show what tells the two apart."""
    is_term = thing.kind in TERMS
    weights: dict[Callable[[Thing, Thing, Maker], None], float] = {
        _other_date: 3 * any(name in thing.facts for name in _DATES),
        _other_place: 4 * ("point" in thing.facts) + 1.5 * ("place" in thing.facts),
        _other_identifier: 0.5 if is_term else 2.5,
        _other_kind: 0.2 if is_term else 1.5,
        _plain_namesake: 0.1,
        _opposite: 2,
        _other_word: 2.5 * (" " in thing.name),
        _other_number: thing.kind != "person",
        _other_qualifier: 0.8 * (thing.kind != "person"),
        _part: 2.5 * (thing.kind != "person"),
        _same_initials: 0.7 * (thing.kind in ("person", "organisation")),
        _false_friend: 2 * (thing.kind == "concept"),
        _near_spelling: 0.3,
    }
    (change,) = maker.chance.choices(list(weights), list(weights.values()))
    other = Thing(thing.kind, thing.name, maker.facts(thing.kind), maker.identifiers(thing.kind))
    change(thing, other, maker)
    return other


def _tell(thing: Thing, other: Thing, *fields: str) -> None:
    thing.telling.update(fields)
    other.telling.update(fields)


def _relate(thing: Thing, other: Thing, maker: Maker, name: str) -> None:
    """Relatives have distinct names, and share a place, a creator or a broader term."""
    other.name = name if maker.claim(name) else maker.thing(thing.kind).name
    if maker.chance.random() < 0.4:
        # Nothing but their names tells these apart, and no other thing is from their town.
        for one in (thing, other):
            one.facts = {field: value for field, value in one.facts.items() if field in _SHARED}
        if "place" in thing.facts:
            thing.facts["place"] = maker.thing("place")
    for shared in _SHARED:
        if shared in thing.facts and maker.chance.random() < 0.8:
            other.facts[shared] = thing.facts[shared]
    if "point" in thing.facts and maker.chance.random() < 0.6:
        other.facts["point"] = tuple(maker.chance.gauss(at, 0.1) for at in thing.facts["point"])
    for scheme, rate in (("issn", 0.8), ("phone", 0.1), ("homepage", 0.05)):
        if scheme in thing.identifiers and maker.chance.random() < rate:
            other.identifiers[scheme] = thing.identifiers[scheme]


def _other_date(thing: Thing, other: Thing, maker: Maker) -> None:
    fields = [name for name in _DATES if name in thing.facts]
    shift = timedelta(365 * 4 * 80 ** maker.chance.random())
    if thing.facts[fields[-1]] + shift > date(2025, 1, 1) or maker.chance.random() < 0.5:
        shift = -shift
    other.facts.pop("died", None)
    for name in fields:
        other.facts[name] = thing.facts[name] + shift + timedelta(maker.chance.randrange(300))
    _tell(thing, other, maker.chance.choice((fields[0], *fields)))


def _other_place(thing: Thing, other: Thing, maker: Maker) -> None:
    if "place" in thing.facts:
        other.facts["place"] = maker.thing("place")
    elif maker.chance.random() < 0.5:
        other.facts["point"] = maker.chance.uniform(-55, 70), maker.chance.uniform(-175, 175)
    _tell(thing, other, "place", "point")


def _other_identifier(thing: Thing, other: Thing, maker: Maker) -> None:
    _tell(thing, other, maker.chance.choice(SCHEMES[thing.kind]))


def _other_kind(thing: Thing, other: Thing, maker: Maker) -> None:
    alike = next((kinds for kinds in (WORKS, TERMS) if thing.kind in kinds), (thing.kind,))
    other.kind = maker.chance.choice([kind for kind in SCHEMES if kind not in (*alike, "class")])
    other.facts, other.identifiers = maker.facts(other.kind), maker.identifiers(other.kind)
    _tell(thing, other, "type")


def _plain_namesake(thing: Thing, other: Thing, maker: Maker) -> None:
    """The sources say whatever they happen to say of the two, which may not tell them apart."""


def _opposite(thing: Thing, other: Thing, maker: Maker) -> None:
    is_person = thing.kind == "person"
    pair = maker.chance.sample(maker.chance.choice(_GENERATIONS if is_person else _OPPOSITES), 2)
    if thing.kind in TERMS:
        pair = [word.lower() for word in pair]
    names = [f"{thing.name} {word}" if is_person else f"{word} {thing.name}" for word in pair]
    if maker.chance.random() < 0.85 and maker.claim(names[0]):
        thing.name = names[0]
    _relate(thing, other, maker, names[1])


def _other_word(thing: Thing, other: Thing, maker: Maker) -> None:
    parts = thing.name.split()
    at = maker.chance.choice([at for at, part in enumerate(parts) if len(part) > 3] or [0])
    if thing.kind == "person":
        word = maker.personal("last" if at == len(parts) - 1 else "first")
    else:
        word = maker.word("noun" if at else "adjective")
    parts[at] = word.title() if parts[at][0].isupper() else word
    _relate(thing, other, maker, " ".join(parts))


def _other_number(thing: Thing, other: Thing, maker: Maker) -> None:
    name = re.sub(r"\d+", lambda found: str(int(found[0]) + maker.chance.randint(1, 9)), thing.name)
    if name == thing.name:
        is_work = thing.kind in WORKS
        unit = maker.chance.choice(("", "", "no. ", "Part ", "Volume ")[: 5 if is_work else 3])
        first, second = maker.chance.sample(maker.chance.choice(_SERIES), 2)
        name = f"{thing.name} {unit}{second}"
        if maker.claim(numbered := f"{thing.name} {unit}{first}"):
            thing.name = numbered
    _relate(thing, other, maker, name)


def _other_qualifier(thing: Thing, other: Thing, maker: Maker) -> None:
    names = [f"{thing.name} ({words.made_up(maker.chance).title()})" for _ in range(2)]
    if maker.claim(names[0]):
        thing.name = names[0]
    other.name = names[1] if maker.claim(names[1]) else maker.thing(thing.kind).name


def _part(thing: Thing, other: Thing, maker: Maker) -> None:
    noun, adjective = maker.word(), maker.word("adjective")
    if thing.kind in TERMS:
        names = [f"{adjective} {thing.name}", f"{thing.name} {noun}", f"{noun} of {thing.name}"]
    else:
        names = [f"{thing.name} {part}" for part in _PARTS.get(thing.kind, ())]
        names += [f"{thing.name} {noun.title()}"] * 2 + [f"{noun.title()} of {thing.name}"]
    _relate(thing, other, maker, maker.chance.choice(names))
    if thing.kind in TERMS:
        other.facts["broader"] = thing


def _same_initials(thing: Thing, other: Thing, maker: Maker) -> None:
    parts = thing.name.split()
    for at in range(1 if thing.kind == "person" else len(parts)):
        if parts[at][0].isupper():
            parts[at] = parts[at][0] + words.made_up(maker.chance)
    other.name = " ".join(parts)
    _tell(thing, other, "born", "place")


def _false_friend(thing: Thing, other: Thing, maker: Maker) -> None:
    other.name = maker.thing(thing.kind).name
    other.labels = dict.fromkeys(words.LANGUAGES, thing.name)
    _tell(thing, other, "translation")


def _near_spelling(thing: Thing, other: Thing, maker: Maker) -> None:
    name = words.with_typo(thing.name, maker.chance)
    other.name = name if maker.claim(name) else maker.thing(thing.kind).name
