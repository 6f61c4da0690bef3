"""A DBpedia edition as the things that its articles are about."""

import re

import polars as pl

from linker.config import vocab
from linker.config.shapes import ALIAS, DBPEDIA, QUALIFIER
from linker.graph.shapes.draft import Draft, is_in


def fold_dbpedia(draft: Draft) -> None:
    resources = draft.terms.str.contains(DBPEDIA["resourcePattern"]).arg_true()
    about_record = draft.by_pattern(DBPEDIA["aboutRecordPattern"])
    draft.values, draft.links = (t.filter(~about_record) for t in (draft.values, draft.links))
    _fold_pages(draft, resources)

    titles = draft.labels_of(resources)
    words = "|".join(re.escape(t.split(" ", 1)[1]) for t in DBPEDIA.all("disambiguationTitle"))
    lists = pl.concat(
        [
            draft.links.filter(draft.by(DBPEDIA["disambiguates"]))["s"],
            titles.filter(pl.col("text").str.contains(rf" \(({words})\)$"))["s"],
        ]
    )
    redirects = draft.final_targets(draft.links.filter(draft.by(DBPEDIA["redirectsTo"])))
    lent = draft.labels_of(redirects["s"])
    lent = lent.with_columns(pl.col("s").replace(redirects["s"], redirects["o"]))
    _drop_qualifiers(draft, titles)
    draft.add_aliases(lent)
    draft.remove(pl.concat([redirects["s"], lists]))
    draft.point_past(redirects, but=pl.lit(False))
    draft.links = draft.links.filter(~is_in("o", lists))
    _bar_categories_of_articles(draft, resources)


def _drop_qualifiers(draft: Draft, titles: pl.DataFrame) -> None:
    """Of two namesakes, the one with the plain title must not seem the better match."""
    titles = titles.filter(pl.col("text").str.contains(QUALIFIER))
    columns = draft.values.columns
    bare = titles.with_columns(o=draft.literals.add(titles["text"].str.replace(QUALIFIER, "")))
    whole = titles.with_columns(p=draft.predicate(ALIAS))
    others = draft.values.join(titles, on=columns, how="anti", maintain_order="left")
    draft.values = pl.concat([others, bare.select(columns), whole.select(columns)])


def _fold_pages(draft: Draft, resources: pl.Series) -> None:
    """An article's address still identifies its subject, but is not a thing beside it."""
    pages = pl.concat(
        [
            draft.links.filter(draft.by(DBPEDIA["hasPage"])).select("s", page="o"),
            draft.links.filter(draft.by(DBPEDIA["pageOf"])).select(s="o", page="s"),
        ]
    ).filter(is_in("s", resources), ~is_in("page", resources))
    draft.cite_pages(pages, DBPEDIA["hasPage"])
    draft.remove(pages["page"])


def _bar_categories_of_articles(draft: Draft, resources: pl.Series) -> None:
    """The category "Berlin" is no rival of the city."""
    is_category = is_in("o", draft.terms_named([DBPEDIA["categoryClass"]]))
    categories = draft.links.filter(draft.by(vocab.RDF_TYPE), is_category)["s"]
    titles = draft.labels_of(resources)
    of_articles = titles.filter(~is_in("s", categories))["o"]
    draft.bar(titles.filter(is_in("s", categories), is_in("o", of_articles))["s"])
