"""The ways in which sources write one name."""

from collections.abc import Callable
from random import Random

from anyascii import anyascii

from training import words
from training.worlds.things import TERMS, WORKS, Thing

#: Gives the name in another form, or as it is where the form does not apply.
Form = Callable[[str, Thing, Random], str]

_SHORT = {
    **{"Saint": "St.", "Mount": "Mt.", "Fort": "Ft.", "University": "Univ.", "and": "&"},
    **{"Institute": "Inst.", "Company": "Co.", "Brothers": "Bros.", "Society": "Soc."},
    **{"International": "Intl.", "National": "Natl.", "Academy": "Acad.", "Museum": "Mus."},
    **{"North": "N.", "South": "S.", "Volume": "Vol.", "Street": "St", "College": "Coll."},
    **{"II": "2", "III": "3", "First": "1st", "Second": "2nd", "Royal": "Roy.", "Island": "Is."},
}
_LEGAL_FORMS = (" Ltd", " Ltd.", ", Inc.", " GmbH", " AG", " S.A.", " LLC", " plc", " Limited")
_SUFFIXES = ("Jr.", "Sr.", "Jr", "Sr", "the", "II", "III", "IV")


def _person(name: str) -> tuple[list[str], str, str]:
    """Given names, family name, and what follows, such as " Jr."."""
    parts = name.split()
    end = next((at for at, part in enumerate(parts) if at and part in _SUFFIXES), len(parts))
    return parts[: end - 1], parts[end - 1], "".join(f" {part}" for part in parts[end:])


def inverted(name: str, thing: Thing, chance: Random) -> str:
    given, family, rest = _person(name)
    return f"{family}, {' '.join(given)}{rest}" if given else name


def initials(name: str, thing: Thing, chance: Random) -> str:
    given, family, rest = _person(name)
    dotted, bare = " ".join(f"{one[0]}." for one in given), "".join(one[0] for one in given)
    forms = (f"{dotted} {family}", f"{family}, {dotted}") * 2 + (f"{family} {bare}",)
    return chance.choice(forms) + rest if given else name


def fewer_given_names(name: str, thing: Thing, chance: Random) -> str:
    given, family, rest = _person(name)
    if len(given) > 1:
        given[1:] = chance.choice(([], [f"{given[1][0]}."]))
    elif given and chance.random() < 0.3:
        given = [given[0][:4]]
    return " ".join([*given, family]) + rest


def titled(name: str, thing: Thing, chance: Random) -> str:
    return f"{chance.choice(('Dr.', 'Prof.', 'Sir'))} {name}"


def life_dates(name: str, thing: Thing, chance: Random) -> str:
    if "born" not in thing.facts:
        return name
    born, died = thing.facts["born"].year, thing.facts["died"].year if "died" in thing.facts else ""
    name = chance.choice((name, inverted(name, thing, chance)))
    return name + chance.choice((f" ({born}-{died})", f" ({born}–{died})", f", {born}-{died}"))


def acronym(name: str, thing: Thing, chance: Random) -> str:
    letters = "".join(part[0] for part in name.split() if part[0].isupper())
    return chance.choice((letters, letters, f"{name} ({letters})")) if len(letters) > 2 else name


def shortened(name: str, thing: Thing, chance: Random) -> str:
    short = " ".join(_SHORT.get(part, part) for part in name.split())
    return short if chance.random() < 0.7 else short.replace(".", "")


def legal_form(name: str, thing: Thing, chance: Random) -> str:
    return name + chance.choice(_LEGAL_FORMS)


def reordered(name: str, thing: Thing, chance: Random) -> str:
    head, joint, tail = name.partition(" of ")
    if joint:
        return f"{tail} {head}"
    first, _, rest = name.partition(" ")
    return f"{rest}, {first}" if rest else name


def article(name: str, thing: Thing, chance: Random) -> str:
    return name.removeprefix("The ") if name.startswith("The ") else f"The {name}"


def qualified(name: str, thing: Thing, chance: Random) -> str:
    facts = thing.facts
    qualifiers = [thing.kind, *(facts[key] for key in ("region", "topic") if key in facts)]
    qualifiers += [facts[key].name for key in ("place", "broader") if key in facts]
    if "published" in facts:
        qualifiers += [facts["published"].year, f"{facts['published'].year} {thing.kind}"]
    if thing.kind == "place" and chance.random() < 0.4:
        return f"{name}, {facts['region']}"
    # Most sources would qualify a name in the same way.
    usual = Random(thing.name).choice(qualifiers)
    return f"{name} ({usual if chance.random() < 0.7 else chance.choice(qualifiers)})"


def plural(name: str, thing: Thing, chance: Random) -> str:
    head, joint, tail = name.partition(" of ")
    return words.plural(head) + joint + tail if head[-3:].isalpha() and len(head) > 2 else name


def subtitled(name: str, thing: Thing, chance: Random) -> str:
    return f"{name}: {words.sentence(chance, chance.randint(2, 4)).rstrip('.')}"


def with_series(name: str, thing: Thing, chance: Random) -> str:
    series, part = thing.facts["series"], thing.facts["part"]
    forms = (f"{series}: {name}", f"{name} ({series})", f"{name} / {series}", f"{part}. {name}")
    return chance.choice(forms)


def advertised(name: str, thing: Thing, chance: Random) -> str:
    parts = name.replace("-", chance.choice(("", " ", "-"))).split()
    if len(parts) > 3 and chance.random() < 0.4:
        del parts[-2]
    return " ".join([*parts, *chance.sample(words.english("adjective")[:40], chance.randint(0, 3))])


def cluttered(name: str, rate: float, filler: list[str], chance: Random) -> str:
    """As a seller or a tagger words it: some words lost, some moved, and stock words added."""
    parts = [part for part in name.split() if chance.random() > rate / 2] or name.split()
    if chance.random() < rate:
        parts.insert(chance.randrange(len(parts)), parts.pop())
    for _ in range(int(chance.expovariate(1 / (6 * rate)) + 0.5)):
        word = filler[int(len(filler) * chance.random() ** 3)]
        parts.insert(chance.choice((0, len(parts), chance.randint(0, len(parts)))), word)
    return " ".join(parts)


def misspelt(name: str, thing: Thing, chance: Random) -> str:
    return words.with_typo(name, chance)


def plain(name: str, thing: Thing, chance: Random) -> str:
    name = anyascii(name)
    return chance.choice((name, name.upper(), name.lower(), name.title(), name.replace(" ", "-")))


def forms_of(kind: str) -> tuple[Form, ...]:
    """The forms that names of a kind take. A form that is listed twice is twice as common."""
    if kind == "person":
        own: tuple[Form, ...] = (inverted, initials, fewer_given_names, life_dates) * 2 + (titled,)
    elif kind == "organisation":
        own = (acronym, shortened, legal_form) * 2 + (reordered, article)
    elif kind in WORKS:
        own = (article, subtitled, shortened, qualified)
    elif kind in TERMS:
        own = (plural, plural, plural, reordered)
    else:
        own = {"product": (advertised,) * 4, "event": (acronym, shortened)}.get(
            kind, (shortened, shortened, qualified)
        )
    return (*own, qualified, misspelt, plain)


def translated(thing: Thing, language: str, cognates: float, translator: str = "") -> str:
    """Word for word, the same for each translator. A share of the words stay nearly as they are."""
    if language in thing.labels:
        return thing.labels[language]
    parts = []
    for part in thing.name.split():
        chance = Random(f"{language}{translator} {part.lower()}")
        if part.isalpha() and len(part) > 1:
            is_cognate = chance.random() < cognates
            near = chance.choice((part, part + chance.choice("aeo"), words.with_typo(part, chance)))
            other = near if is_cognate else words.made_up(chance)
            part = other.title() if part[0].isupper() else other
        parts.append(part)
    return words.in_script(" ".join(parts), words.LANGUAGES[language])
