"""Made-up worlds: sources whose truth is known, with the hard cases that real sources have."""

from random import Random
from string import ascii_lowercase

from training.tasks import Task
from training.worlds.lookalikes import lookalike
from training.worlds.sources import Fashion, Source
from training.worlds.things import SCHEMES, WORKS, Maker, Thing

FAMILY = "made"

_KINDS = {
    **{"person": 6, "organisation": 5, "place": 4, "book": 2, "article": 1, "film": 1},
    **{"event": 0.5, "product": 1.5, "concept": 5, "class": 1.5},
}
#: The bounds of the number of things in a world, and how common such worlds are.
_SIZES = {(1, 1): 25, (2, 5): 20, (6, 40): 26, (41, 200): 20, (201, 700): 9}
#: In one world of so many, things come in series; the sources are vocabularies of different fields,
#: with few terms in common; and they are lists that write alike, where a small difference tells.
_SERIAL, _SPARSE, _TIDY = 11, 13, 7


def world(seed: int) -> Task:
    """The same task for the same seed."""
    chance = Random(f"world {seed}")
    (kind,) = chance.choices(list(_KINDS), list(_KINDS.values()))
    size = chance.randint(*chance.choices(list(_SIZES), list(_SIZES.values()))[0])
    is_serial = seed % _SERIAL == _SERIAL - 1
    if is_serial:
        kind, size = chance.choice((*WORKS, "event", "product")), chance.randint(40, 500)
    is_sparse = not is_serial and seed % _SPARSE == _SPARSE - 1
    if is_sparse:
        kind, size = chance.choice(("concept",) * 3 + ("class",)), chance.randint(200, 1200)
    is_list = not (is_serial or is_sparse) and seed % _TIDY == _TIDY - 1
    if is_list:
        size = chance.randint(20, 350)
    maker, fashion = Maker(chance), Fashion(chance, size, is_tidy=is_list)
    count = chance.choice((2, 2, 2, 5, 10, 16) if fashion.clutter else (2,) * 12 + (3, 3, 4))
    if is_sparse:
        count, fashion.clutter = 2, 0
    if fashion.clutter and not is_serial and chance.random() < 0.5:
        kind = "product"
    if is_serial:
        count, fashion.richness, fashion.clutter = chance.choice((2, 2, 3, 5)), 0.9, 0
    sources = [Source(name, kind, fashion, chance) for name in ascii_lowercase[:count]]
    if size > 20 and not fashion.is_tidy and chance.random() < 0.22:
        sources[-1].language = fashion.languages[-1]
    (copying,) = chance.choices(([], sources[-1:], sources), (86, 7, 7) if size > 5 else (1, 0, 0))
    copies = chance.choice(((1, 1, 2, 3), (1,) * 6 + (2,)))

    if is_serial:
        homes = _serial_homes(kind, size, sources, maker)
    else:
        homes = _homes(kind, size, sources, maker, fashion, is_sparse)
    if size > 5 and (fashion.is_graph or sources[-1].language):
        _connect(list(homes), chance)
    for source in sources:
        held = [thing for thing in homes if source in homes[thing]] or [maker.thing(kind)]
        for thing in held:
            source.admit(thing, chance.choice(copies) if source in copying else 1)
        for thing in held:
            source.describe(thing)

    groups: dict[Thing, list[str]] = {}
    for source in sources:
        for thing, iris in source.iris.items():
            groups.setdefault(thing, []).extend(iris)
    return Task(
        f"world-{seed}",
        FAMILY,
        {source.name: source.triples() for source in sources},
        tuple(source.name for source in copying),
        [group for group in groups.values() if len(group) > 1],
    )


def _homes(
    kind: str, size: int, sources: list[Source], maker: Maker, fashion: Fashion, is_sparse: bool
) -> dict[Thing, list[Source]]:
    """The things of a world, each with the sources that describe it."""
    chance = maker.chance
    if size <= 5:
        overlap, confusable, identified = 0.55, 0.9, 0.25
    elif is_sparse:
        overlap, confusable, identified = chance.choice((0.01, 0.03, 0.08)), 0.02, 0.01
    else:
        overlap = chance.choice((0, 0.03, 0.1, 0.3, 0.6, 0.6, 0.9, 1))
        confusable, identified = chance.choice((0.02, 0.1, 0.2, 0.5)), chance.choice((0.01, 0.05))
    # Where only things without a partner have look-alikes, no decoy warns of them.
    is_unwarned = size > 5 and fashion.is_tidy and not is_sparse and chance.random() < 0.7
    if is_unwarned:
        overlap, confusable = chance.choice((0.5, 0.6, 0.8, 0.9)), chance.choice((0.1, 0.3, 0.7))
    spread = 0.6 if len(sources) < 5 else chance.choice((0.05, 0.15, 0.3))
    is_mixed = kind not in ("concept", "class") and chance.random() < 0.2
    shares = [chance.choice((1, 1, 1, 0.1)) for _ in sources]
    homes: dict[Thing, list[Source]] = {}
    for _ in range(size):
        other_kind = chance.choice(list(_KINDS)[:-2])
        thing = maker.thing(other_kind if is_mixed and chance.random() < 0.5 else kind)
        (first,) = chance.choices(sources, shares)
        second = chance.choice([source for source in sources if source is not first])
        if chance.random() >= overlap:
            homes[thing] = [first]
            if chance.random() < confusable:
                homes[lookalike(thing, maker)] = [second]
            continue
        homes[thing] = [
            one for one in sources if one in (first, second) or chance.random() < spread
        ]
        if chance.random() < identified:
            # Known by an identifier, and in one source perhaps under quite another name.
            thing.telling.add(chance.choice(SCHEMES[thing.kind]))
            thing.aliases = [maker.thing(thing.kind).name]
        elif chance.random() < 2 * identified:
            # Without these, the mere presence of a date or a place would betray a namesake.
            thing.telling.add(chance.choice([*thing.facts, "type", "translation"]))
        if size > 1 and not is_unwarned and chance.random() < confusable / 4:
            homes[lookalike(thing, maker)] = chance.choice(([first], [second], [first, second]))
    return homes


def _serial_homes(
    kind: str, size: int, sources: list[Source], maker: Maker
) -> dict[Thing, list[Source]]:
    """The same for the chapters of books, say, which share all but a name and a few numbers."""
    homes: dict[Thing, list[Source]] = {}
    chance = maker.chance
    overlap, longest = chance.choice((0.2, 0.5, 0.8)), chance.choice((3, 6, 12))
    while len(homes) < size:
        whole = maker.thing(kind)
        for part in range(1, 1 + chance.randint(1, longest)):
            thing = maker.thing(kind)
            own = {"series": whole.name, "part": str(part), "size": chance.randint(60, 900)}
            thing.facts = whole.facts | own
            del thing.facts["about"]
            count = chance.randint(2, len(sources)) if chance.random() < overlap else 1
            homes[thing] = chance.sample(sources, count)
    return homes


def _connect(things: list[Thing], chance: Random) -> None:
    """Relate things to one another, a few of them to many."""
    degree = chance.choice((0, 1, 2, 4))
    for thing in things:
        for _ in range(chance.randint(0, 2 * degree)):
            other = things[int(len(things) * chance.random() ** 2)]
            if other is not thing:
                thing.related.append(other)
