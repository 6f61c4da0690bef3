"""The multilingual extra, with the real model, and the promise of no network without it."""

import os
import socket
import sys
from pathlib import Path

import numpy as np
import pytest
from pyoxigraph import Literal

import linker
from linker.matching.blocking.meaning import nearest_by_meaning
from tests.matching.worlds import World, twins, words

TRANSLATIONS = [
    ("freedom of the press", "Pressefreiheit"),
    ("climate change", "изменение климата"),
    ("unemployment", "disoccupazione"),
    ("railway station", "gare ferroviaire"),
    ("health insurance", "seguro de salud"),
    ("primary school", "小学"),
    ("drinking water", "Trinkwasser"),
    ("minimum wage", "最低賃金"),
]


def translations():
    pytest.importorskip("onnxruntime", reason="needs the multilingual extra")
    world = World()
    for index, names in enumerate(TRANSLATIONS):
        for source, name in zip("ab", names, strict=True):
            world.add(source, index, name)
    return world


def test_translations_are_linked_only_with_the_encoder():
    world = translations()
    assert world.links() == set()
    assert world.links(multilingual=True) == twins(range(len(TRANSLATIONS)))


def test_a_later_run_encodes_no_name_again_and_gives_the_same_links(monkeypatch):
    world = translations()
    first = world.link(multilingual=True).links
    monkeypatch.delattr("linker.profiles.values.encoder._Network")
    assert world.link(multilingual=True).links.equals(first)


def test_a_damaged_cache_of_vectors_is_passed_over():
    world = translations()
    first = world.link(multilingual=True).links
    (stored,) = Path(os.environ["LINKER_CACHE"]).glob("embeddings-*/*.sqlite")
    stored.write_bytes(b"no database" * 100)
    assert world.link(multilingual=True).links.equals(first)


def test_no_connection_is_made_without_the_flag(demo, monkeypatch):
    def refuse(*arguments, **options):
        raise AssertionError("a socket was opened")

    monkeypatch.setattr(socket, "socket", refuse)
    assert len(linker.link(demo).links) > 50


def test_a_model_folder_that_lacks_a_file_is_named(cli, demo, tmp_path, monkeypatch):
    pytest.importorskip("onnxruntime", reason="needs the multilingual extra")
    monkeypatch.setenv("LINKER_ENCODER", str(tmp_path))
    error = cli("link", *demo, "--multilingual").error
    assert error == f"LINKER_ENCODER names {tmp_path}, which lacks config.json"


def test_a_missing_extra_names_its_install_command(cli, demo, monkeypatch):
    monkeypatch.setattr("linker.profiles.values.encoder.find_spec", lambda name: None)
    error = cli("link", *demo, "--multilingual").error
    assert all(part in error for part in ("pip install", sys.executable, " 'onnxruntime>="))


def test_the_approximate_search_finds_near_copies_in_the_other_source():
    pytest.importorskip("faiss", reason="needs the multilingual extra")
    chance, count = np.random.default_rng(0), 2000
    vectors = np.tile(chance.normal(size=(count, 32)), (2, 1))
    vectors = (vectors + 0.1 * chance.normal(size=vectors.shape)).astype(np.float32)
    vectors /= np.linalg.norm(vectors, axis=1, keepdims=True)
    nodes = np.arange(2 * count)
    pairs = nearest_by_meaning(nodes, vectors, nodes // count, np.zeros(2, bool), 1, exact=100)
    assert pairs.tolist() == [node << 32 | node + count for node in range(count)]


def test_a_name_in_the_iri_counts_beside_labels_that_the_other_source_cannot_read():
    world, expected = World(), set()
    for index in range(20):
        name, iri = words(index), f"http://a.example/{words(index).replace(' ', '_')}"
        world.add("a", iri, Literal(words(f"finnish {index}"), language="fi"))
        world.add("b", index, Literal(name, language="en"))
        expected.add((iri, world.iri("b", index)))
    assert set(world.link().links.select("left", "right").rows()) == expected


def test_an_entity_is_shown_by_its_name_in_the_language_that_the_sources_share():
    world = World()
    for index in range(20):
        for source, tag in zip("ab", ("de", "fr"), strict=True):
            own = Literal(f"A {words(f'{source}{index}')}", language=tag)
            world.add(source, index, [own, Literal(words(index), language="en")])
    assert set(world.link().groups["label"]) == {words(index) for index in range(20)}
