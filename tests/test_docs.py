"""The manual against the product: its links, its flags and the README's examples."""

import re
import shlex

import pytest
import typer

from linker.cli.app import make_app
from tests.conftest import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), *ROOT.glob("fixtures/**/README.md")]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


def anchors(page):
    titles = re.findall(r"(?m)^#+ (.*)", page.read_text("utf-8"))
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}


@pytest.fixture(scope="module")
def flags():
    """By command."""
    commands = typer.main.get_command(make_app()).commands
    return {
        name: {"--help", *(flag for p in command.params for flag in (*p.opts, *p.secondary_opts))}
        for name, command in commands.items()
    }


@each_page
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists()
        assert not anchor or anchor in anchors(target)


@each_page
def test_examples_use_flags_that_exist(page, flags):
    examples = re.findall(r"(?m)(?:^ *\$? ?|`|\| )linker ([a-z-]+)( [^`\n#|]*)", page.read_text())
    for command, rest in examples:
        if command in flags:
            assert set(re.findall(r"(?<= )--?[a-z][a-z-]*", rest)) <= flags[command]


def test_every_flag_is_in_the_manual(flags):
    manual = "".join(page.read_text("utf-8") for page in PAGES)
    named = set(re.findall(r"--?[a-z][a-z-]*", manual))
    wanted = {flag for own in flags.values() for flag in own if flag.startswith("-")}
    assert {flag for flag in wanted - named if not flag.startswith("--no-")} == set()


def test_the_first_screen_runs_as_it_stands(cli, tmp_path, monkeypatch, capsysbinary):
    (tmp_path / "fixtures").symlink_to(ROOT / "fixtures")
    monkeypatch.chdir(tmp_path)
    readme = (ROOT / "README.md").read_text("utf-8")
    shell, python = re.findall(r"(?s)```\w+\n(.*?)```", readme)[:2]
    commands = re.findall(r"(?m)^linker (.*)", shell)
    ran = [cli(*shlex.split(command, comments=True)) for command in commands]
    assert [run.status for run in ran] == [0, 0]
    assert "Linked to 2 entities" in ran[1].out
    links = (tmp_path / "out" / "links.nt").read_bytes()
    exec(python, {})
    assert b"probability" in capsysbinary.readouterr().out
    assert (tmp_path / "out" / "links.nt").read_bytes() == links
