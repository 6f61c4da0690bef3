"""What only large runs do, brought about on small data."""

import os
import pty
import signal
import subprocess
import sys
import tempfile
from contextlib import suppress

import pytest

import linker
from benchmarks.generate import generate
from linker._util import spill, threads
from linker.matching import loop
from linker.matching.blocking import join, search
from linker.matching.features import text
from tests.matching.worlds import PLAIN, World, twins, words


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("generated")
    generate(folder, 30_000)
    return sorted(folder.glob("*.nt.gz"))


def written(files, folder, **options):
    linker.link(files, **options).write(folder)
    paths = [*folder.glob("*.nt"), *folder.glob("*.tsv"), *folder.rglob("*.parquet")]
    return {path.relative_to(folder): path.read_bytes() for path in paths}


@pytest.fixture(scope="module")
def plainly(files, tmp_path_factory):
    return written(files, tmp_path_factory.mktemp("plain"), threads=1)


def test_blocks_and_spilling_do_not_change_a_byte(files, plainly, tmp_path, monkeypatch):
    opened, open_file = [], tempfile.TemporaryFile

    def counted(**options):
        opened.append(options)
        return open_file(**options)

    monkeypatch.setattr(tempfile, "TemporaryFile", counted)
    monkeypatch.setattr(spill, "FEW_ROWS", 1)
    monkeypatch.setattr(threads, "_BLOCK", 1000)
    assert written(files, tmp_path, threads=3) == plainly
    assert opened


def test_an_index_in_shards_finds_the_same_links(files, monkeypatch):
    whole = linker.link(files).links.select("left", "right")
    monkeypatch.setattr(join, "_FEW_POSTINGS", 0)
    assert linker.link(files).links.select("left", "right").equals(whole)


def test_sparing_hopeless_pairs_the_costly_features_changes_hardly_a_link(files, monkeypatch):
    def run():
        compared.clear()
        return set(linker.link(files).links.select("left", "right").rows()), sum(compared)

    def counted(*arguments):
        compared.append(len(arguments[-1]))
        return compare_text(*arguments)

    compared, compare_text = [], text.compare_text
    monkeypatch.setattr(text, "compare_text", counted)
    monkeypatch.setattr(loop, "LARGE_POOL", 1000)
    links, pairs = run()
    monkeypatch.setattr(loop, "_CASCADE_FLOOR", None)
    all_links, all_pairs = run()
    assert pairs < 0.95 * all_pairs
    assert len(links ^ all_links) < 0.01 * len(all_links)


def test_columns_stay_in_memory_without_a_temporary_folder(files, plainly, tmp_path, monkeypatch):
    monkeypatch.setattr(spill, "FEW_ROWS", 1)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "missing"))
    assert written(files, tmp_path / "out") == plainly


@pytest.mark.parametrize("letters", [5, 6, 7, 8])
def test_longer_letter_groups_find_misspelt_names(letters, monkeypatch):
    monkeypatch.setattr(search, "_FEWEST_LETTERS", letters)
    world = World()
    world.add_plain()
    for index in range(10):
        name = words(f"long {index}", 3).replace(" ", "").title()
        world.add("a", index, name)
        world.add("b", index, name[:-2] + "x" + name[-1])
    assert world.links() == PLAIN | twins(range(10))


def test_ctrl_c_while_matching_leaves_nothing_behind(tmp_path):
    generate(tmp_path / "data", 200_000)
    sources = sorted((tmp_path / "data").glob("*.nt.gz"))
    command = [sys.executable, "-m", "linker", "link", *sources, "-o", tmp_path / "out"]
    screen, terminal = pty.openpty()
    shown = b""
    with subprocess.Popen(command, stderr=terminal, env=os.environ | {"TERM": "xterm"}) as run:
        os.close(terminal)
        while b"evidence" not in shown:
            shown += os.read(screen, 4096)
        run.send_signal(signal.SIGINT)
        with suppress(OSError):
            while chunk := os.read(screen, 4096):
                shown += chunk
    os.close(screen)
    assert run.returncode == 130
    assert shown.endswith(b"linker: interrupted\r\n")
    assert b"Traceback" not in shown
    assert [path.name for path in tmp_path.iterdir()] == ["data"]
