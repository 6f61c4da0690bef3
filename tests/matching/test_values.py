"""Namesakes that only one value tells apart, which the two sources spell differently."""

import random
from datetime import date, timedelta

import pytest

from tests.matching.worlds import PLAIN, Ref, World, twins, words

COUNT = 60


def day(index):
    return date(1900, 1, 1) + timedelta(days=random.Random(index).randrange(400) + 617 * index)


def amount(index):
    return round(1100 * 1.09**index + random.Random(index).random() * 20)


def place(index):
    chance = random.Random(index)
    return round(chance.uniform(-60, 60), 4), round(chance.uniform(-170, 170), 4)


def code(index):
    return f"KX{amount(index)}", f"{'bcdfg'[index % 5]}{index * 37 % 100:02}"


def chinese(index):
    return "".join(random.Random(index).sample("山水火木金土日月风云龙虎花草江河湖海天地", 4))


SPELLINGS = {
    "day first": (lambda i: {"born": day(i)}, lambda i: {"dob": f"{day(i):%d.%m.%Y}"}),
    "month first": (lambda i: {"born": day(i)}, lambda i: {"dob": f"{day(i):%m/%d/%Y}"}),
    "month names": (
        lambda i: {"born": f"{day(i):%Y%m%d}"},
        lambda i: {"on": f"{day(i):%B %d, %Y}"},
    ),
    "year only": (lambda i: {"born": f"{day(i)}T00:00:00Z"}, lambda i: {"year": day(i).year}),
    "units": (lambda i: {"long": f"{amount(i)} m"}, lambda i: {"span": f"{amount(i) / 1000} km"}),
    "unstated unit": (
        lambda i: {"metres": amount(i)},
        lambda i: {"feet": round(amount(i) / 0.3048)},
    ),
    "decimal comma": (
        lambda i: {"price": f"{amount(i):,}.50"},
        lambda i: {"preis": f"{amount(i):,}".replace(",", ".") + ",5 €"},
    ),
    "duration": (
        lambda i: {"length": f"{amount(i) // 60}:{amount(i) % 60:02}"},
        lambda i: {"time": f"PT{amount(i)}S"},
    ),
    "coordinates": (
        lambda i: {"lat": place(i)[0], "long": place(i)[1]},
        lambda i: {"shape": f"POINT({place(i)[1] + 0.003:.3f} {place(i)[0] - 0.002:.3f})"},
    ),
    "model number": (lambda i: {"model": "-".join(code(i))}, lambda i: {"mpn": "".join(code(i))}),
    "initials": (
        lambda i: {"author": words(i + 500)},
        lambda i: {"by": "{1}, {0[0]}.".format(*words(i + 500).split())},
    ),
    "split field": (
        lambda i: {"address": words(i + 500)},
        lambda i: dict(zip(("street", "town"), words(i + 500).split(), strict=True)),
    ),
    "wrong field": (
        lambda i: {"artist": words(i + 500), "album": "Songs"},
        lambda i: dict(
            zip(("x", "y")[:: 1 - 2 * (i % 7 == 0)], (words(i + 500), "Songs"), strict=True)
        ),
    ),
    "no spaces": (lambda i: {"at": chinese(i)}, lambda i: {"in": f"在{chinese(i)}市"}),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_one_value_tells_namesakes_apart(spelling):
    world = World()
    for source, facts in zip("ab", SPELLINGS[spelling], strict=True):
        for index in range(COUNT):
            # The first twenty are ten pairs of namesakes.
            name = words(index % 10 if index < 20 else index)
            world.add(source, index, name, **facts(index))
    assert world.links() == twins(range(COUNT))


def sonatas():
    world = World()
    world.add_plain()
    for number in (1, 2):
        world.add("a", number, f"Piano Sonata opus 27 no. {number}")
    world.add("b", 2, "Piano sonata, Op. 27, No. II")
    world.add("b", 3, "Piano Sonata opus 27 no. 3")
    return world.links()


def test_a_number_picks_one_of_a_series():
    assert sonatas() >= PLAIN | twins([2])


def test_names_that_differ_in_a_number_are_different_things():
    assert sonatas() == PLAIN | twins([2])


def test_scripts_are_transliterated():
    world = World()
    world.add_plain()
    names = [("Владимир Набоков", "Vladimir Nabokov"), ("北京", "Beijing"), ("Łódź", "LODZ")]
    for index, spellings in enumerate(names):
        for source, name in zip("ab", spellings, strict=True):
            world.add(source, index, name)
    assert world.links() == PLAIN | twins(range(3))


def test_a_word_like_iri_is_a_name_with_its_number():
    world, names = World(), [words(index).replace(" ", "_") for index in range(20)]
    names += ["Apollo_11", "Apollo_12", "Caf%C3%A9_M%C3%BCller"]
    for name in names:
        world.add("a", f"http://a.example/wiki/{name}", a="Thing")
        world.add("b", name, name.replace("_", " ").replace("%C3%A9", "é").replace("%C3%BC", "ü"))
    assert world.links() == {(f"b:{name}", f"http://a.example/wiki/{name}") for name in names}


def test_serial_numbers_are_no_evidence():
    world = World()
    for source in "ab":
        for index in range(1, 40):
            here, following = (f"http://{source}.example/Person{n}" for n in (index, index + 1))
            world.add(source, here, a="Person", row=index, knows=Ref(following))
    assert world.links() == set()


def test_placeholders_are_not_shared_values():
    world = World()
    world.add_plain()
    for source in "ab":
        world.add(source, "nobody", "N/A", note="unknown")
    assert world.links() == PLAIN
