"""The links as a Simple Standard for Sharing Ontological Mappings (SSSOM) table."""

import json
import os
import re
from typing import IO

import polars as pl

from linker.linkage.model import Linkage
from linker.settings.publishing import is_iri
from linker.settings.version import VERSION
from linker.write.names import slugs
from linker.write.provenance import TOOL, link_set_iri, publication_time
from linker.write.text import cells, decimals, joined, slices, valid_iris, write_texts

BUILT_IN_PREFIXES = {
    "linkml": "https://w3id.org/linkml/",
    "owl": "http://www.w3.org/2002/07/owl#",
    "rdf": "http://www.w3.org/1999/02/22-rdf-syntax-ns#",
    "rdfs": "http://www.w3.org/2000/01/rdf-schema#",
    "semapv": "https://w3id.org/semapv/vocab/",
    "skos": "http://www.w3.org/2004/02/skos/core#",
    "sssom": "https://w3id.org/sssom/",
    "xsd": "http://www.w3.org/2001/XMLSchema#",
}
NO_LICENCE = "https://w3id.org/sssom/license/unspecified"
MOST_EXTRA_PREFIXES = 2000
COLUMNS = (
    "subject_id\tsubject_label\tpredicate_id\tobject_id\tobject_label"
    "\tmapping_justification\tconfidence\n"
)


def write_sssom(result: Linkage, stream: IO[bytes]) -> None:
    options = result.options
    terms = {"predicate": options.predicate}
    if options.creator and is_iri(options.creator):
        terms["creator"] = options.creator
    iris = pl.concat(
        [
            result.groups.select(owner=pl.col("source").cast(pl.String), iri="iri"),
            pl.DataFrame({"owner": list(terms), "iri": list(terms.values())}),
        ]
    )
    prefixes, curies = _compact(iris.with_columns(valid_iris(iris["iri"])))
    predicate, *creator = curies.tail(len(terms))
    stream.write((_metadata(result, prefixes, creator) + COLUMNS).encode())
    ends = joined(curies.head(result.groups.height), "\t", cells(result.groups["label"]))
    for part in slices(result.pairs):
        link = ends.gather(part["left"]), f"\t{predicate}\t", ends.gather(part["right"])
        confidence = decimals(part["probability"])
        write_texts(stream, joined(*link, "\tsemapv:CompositeMatching\t", confidence, "\n"))


def _compact(iris: pl.DataFrame) -> tuple[dict[str, str], pl.Series]:
    """A prefix map, and each IRI as a CURIE.

    The IRIs that a source has from one host share a prefix, so the map stays short even where
    identifiers hold slashes.
    """
    iri = pl.col("iri")
    start = iri.str.extract(r"^[^:]*:(?://[^/#?]*)?", 0).fill_null("")
    # A CURIE may hold any letter, but the sssom package takes only ASCII after the colon.
    foreign = iris["iri"].str.extract(r"^.*[^ -~]", 0)
    if foreign.drop_nulls().n_unique() <= MOST_EXTRA_PREFIXES:
        start = pl.coalesce(foreign, start)
    iris = iris.with_columns(start=start)
    spans = (
        iris.group_by("owner", "start", maintain_order=True)
        .agg(least=iri.min(), most=iri.max())
        .rows()
    )
    namespaces = [
        _namespace(least, most) if start.isascii() else start for _, start, least, most in spans
    ]
    prefix_of = {namespace: prefix for prefix, namespace in BUILT_IN_PREFIXES.items()}
    owners = {
        namespace: span[0]
        for namespace, span in zip(namespaces, spans, strict=True)
        if namespace not in prefix_of
    }
    # A prefix is an XML name, and some readers take no hyphen either.
    words = (re.sub(r"^(?=\d)", "s", slug.replace("-", "_")) for slug in slugs(owners.values()))
    prefix_of.update(zip(owners, slugs(words, taken=BUILT_IN_PREFIXES), strict=True))
    table = pl.DataFrame(
        [
            (owner, start, prefix_of[namespace], len(namespace))
            for (owner, start, _, _), namespace in zip(spans, namespaces, strict=True)
        ],
        schema=["owner", "start", "prefix", "length"],
        orient="row",
    )
    curies = iris.join(table, on=["owner", "start"], maintain_order="left").select(
        pl.concat_str("prefix", pl.lit(":"), iri.str.slice(pl.col("length")))
    )
    used = {*namespaces, BUILT_IN_PREFIXES["semapv"]}
    return {prefix_of[namespace]: namespace for namespace in used}, curies.to_series()


def _namespace(least: str, most: str) -> str:
    """The common start of two IRIs, up to a separator, that leaves each a local part."""
    common = os.path.commonprefix([least[:-1], most[:-1]])  # noqa: RUF071 - not paths
    found = re.match(r".*[/#:]", common)
    return found[0] if found else common


def _metadata(result: Linkage, prefixes: dict[str, str], creator_ids: list[str]) -> str:
    options, time = result.options, publication_time()
    lines = ["curie_map:", *(f"  {_yaml(p)}: {_yaml(prefixes[p])}" for p in sorted(prefixes))]
    slots = {
        "mapping_set_id": link_set_iri(result),
        "mapping_set_title": options.title,
        "license": options.license or NO_LICENCE,
        "mapping_tool": TOOL,
        "mapping_tool_version": VERSION,
        "mapping_date": time.date().isoformat() if time else None,
    }
    lines += [f"{slot}: {_yaml(value)}" for slot, value in slots.items() if value]
    if creator_ids:
        lines += ["creator_id:", f"  - {_yaml(creator_ids[0])}"]
    elif options.creator:
        lines += ["creator_label:", f"  - {_yaml(options.creator)}"]
    return "".join(f"#{line}\n" for line in lines)


def _yaml(text: str) -> str:
    """A double-quoted scalar on one line."""
    quoted = json.dumps(text, ensure_ascii=False)
    return re.sub(r"[\x7f-\x9f\u2028\u2029\ufffe\uffff]", lambda c: f"\\u{ord(c[0]):04x}", quoted)
