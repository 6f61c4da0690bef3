"""Identifier schemes: those that ship in `vocab/identifiers.toml`, and those that a spec adds."""

import re
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass
from functools import cache
from importlib import import_module
from typing import Any

from linker.config import vocab
from linker.config.prefixes import expand

#: The kinds of thing that cannot meet.
CATEGORIES = ("person", "organisation", "place", "work", "event", "concept")
_PATTERNS = ("pattern", "resolvers", "suffix", "words", "unmistakable", "ignore", "not_of")


@dataclass(frozen=True)
class IdentifierScheme:
    """Patterns are regular expressions in polars' syntax, and ignore letter case."""

    name: str
    #: The identifier itself.
    pattern: str = r"[^/#?]+"
    #: What may stand before it in an IRI, after `https://www.`.
    resolvers: tuple[str, ...] = ()
    #: What may follow it.
    suffix: str = r"/|/?[#?].*|\.(?:html|rdf|json)|/about(?:/.*)?"
    #: Words that name the scheme, in a predicate's local name or before the identifier.
    words: str = ""
    predicates: tuple[str, ...] = ()
    #: The spellings that are recognised where nothing names the scheme.
    unmistakable: str = ""
    #: The module of python-stdnum that such spellings must satisfy.
    check: str = ""
    #: Replacements that lead to the one spelling that is compared, then characters to leave out.
    rewrite: tuple[tuple[str, str], ...] = ()
    ignore: str = r"[-+ ]"
    #: The scheme whose identifiers include this one's, as every ISBN is a GTIN.
    numbering: str = ""
    #: The categories of things that have one; empty if anything may.
    identifies: tuple[str, ...] = ()
    #: Words for classes whose members carry the identifier of something that they are part of.
    not_of: str = ""
    #: Whether a thing has only one, so that two different ones speak against a pair.
    one_each: bool = True
    #: Whether it is a way to reach the thing, which related things may share.
    contact: bool = False
    #: Up to 1: how surely two things that alone have one are the same.
    weight: float = 1.0

    @classmethod
    def of(cls, table: Mapping[str, Any]) -> "IdentifierScheme":
        return cls(**{key: _frozen(value) for key, value in table.items()})


def _frozen(value: Any) -> Any:
    return tuple(map(_frozen, value)) if isinstance(value, list) else value


@cache
def known_schemes() -> tuple[IdentifierScheme, ...]:
    tables = tomllib.loads((vocab.folder() / "identifiers.toml").read_text("utf-8"))
    return tuple(map(IdentifierScheme.of, tables["identifier"]))


def schemes_with(added: tuple[IdentifierScheme, ...]) -> tuple[IdentifierScheme, ...]:
    """A spec's schemes are tried first, and one that bears a known name takes that one's place."""
    by_name = {scheme.name: scheme for scheme in added}
    known = [by_name.pop(scheme.name, scheme) for scheme in known_schemes()]
    return (*by_name.values(), *known)


def scheme_in_spec(table: Mapping[str, Any], prefixes: Mapping[str, str]) -> IdentifierScheme:
    """A table with a known scheme's name adds to that scheme's lists and sets its other keys."""
    keys = dict(table)
    keys["predicates"] = [expand(iri, prefixes) for iri in table.get("predicates", ())]
    # People copy a resolver from the address bar.
    keys["resolvers"] = [
        lead.removeprefix("https://").removeprefix("http://").removeprefix("www.")
        for lead in table.get("resolvers", ())
    ]
    if known := _known(keys.pop("name")):
        lists = {key: [*getattr(known, key), *keys[key]] for key in ("resolvers", "predicates")}
        return IdentifierScheme.of(asdict(known) | keys | lists)
    return IdentifierScheme.of(keys | {"name": table["name"]})


def _known(name: str) -> IdentifierScheme | None:
    return next((s for s in known_schemes() if s.name.lower() == name.lower()), None)


def faults_of(table: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    """What is wrong with a spec's table: the key, and the cause."""
    import polars as pl

    finders = ("predicates", "resolvers", "words", "unmistakable")
    if not (_known(table["name"]) or any(table.get(key) for key in finders)):
        yield "name", f"nothing says where to find it: give one of {', '.join(finders)}"
    patterns = [("rewrite", old) for old, _ in table.get("rewrite", ())]
    for key in _PATTERNS:
        value = table.get(key, [])
        patterns += [(key, pattern) for pattern in ([value] if isinstance(value, str) else value)]
    for key, pattern in patterns:
        try:
            pl.Series([""]).str.contains(pattern)
        except pl.exceptions.ComputeError as error:
            cause = str(error).partition("\nerror: ")[2].partition("\n")[0] or "it is too large"
            yield key, f"'{pattern}' is not a regular expression: {cause}"
        names = re.findall(r"\(\?P?<(\w+)>", pattern)
        if key != "rewrite" and names not in ([], ["edition"] * (key == "resolvers")):
            yield key, "only a resolver may have a named group, and only (?P<edition>...)"
    for category in table.get("identifies", ()):
        if category not in CATEGORIES:
            yield "identifies", f"'{category}' is none of {', '.join(CATEGORIES)}"
    if check := table.get("check"):
        try:
            is_check = hasattr(import_module(f"stdnum.{check}"), "is_valid")
        except ImportError:
            is_check = False
        if not is_check:
            yield "check", f"python-stdnum has no module '{check}'"
