"""Harder forms of a task. Each function gives a new task, the same for the same seed."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date, timedelta
from random import Random
from typing import TypeVar

import numpy as np
import polars as pl

from linker.config.vocab import OWL, RDF_TYPE, RDFS
from linker.read.batch import BATCH_SCHEMA
from training import words
from training.cutting import among, around, closed_groups, derived, entities_of, renamed, without
from training.tasks import Task, nodes_of, subjects_of

_Item = TypeVar("_Item")

_SUBJECT = pl.col("subject")
_IS_NAME = pl.col("is_literal") & pl.col("predicate").str.contains(r"(?i)(name|label|title)s?$")


def enriched(task: Task, seed: int = 0) -> Task:
    """Each source gains facts of its own that say nothing of identity."""
    chance = _chance(task, "enriched", seed)
    spoken = {tag for triples in task.sources.values() for tag in triples["language"].unique()}
    unspoken = [tag for tag in words.LANGUAGES if tag not in spoken]
    chance.shuffle(unspoken)
    sources = {}
    for index, (name, triples) in enumerate(task.sources.items()):
        languages = [unspoken[(4 * index + at) % len(unspoken)] for at in range(4)]
        # Two sources that use one predicate for their own records are the harder case.
        space = f"http://records.example/{name if seed % 2 else 'terms'}#"
        iris = sorted(entities_of(task, name).intersection(subjects_of(triples)))
        sources[name] = pl.concat([triples, *_own_facts(iris, name, space, languages, chance)])
    return derived(task, "enriched", sources)


def _own_facts(
    iris: list[str], source: str, space: str, languages: list[str], chance: Random
) -> list[pl.DataFrame]:
    draw, count = np.random.default_rng(chance.getrandbits(64)), len(iris)

    def phrases(pool: list[str], length: int) -> pl.Series:
        columns = (
            pl.Series(pool).gather(draw.integers(len(pool), size=count)) for _ in range(length)
        )
        return pl.select(pl.concat_str(columns, separator=" ")).to_series()

    facts = []
    for tag in languages:
        pool = [words.foreign(chance, tag).title() for _ in range(min(4 * count + 50, 3000))]
        facts.append(_facts(iris, RDFS + "label", phrases(pool, 2), language=tag))
    prose = [*words.english("noun"), *words.english("verb"), *["the", "of", "and", "in"] * 100]
    days = [str(date(2016, 1, 1) + timedelta(day)) for day in range(3000)]
    numbers = pl.Series(draw.permutation(count) + 1000).cast(pl.String)
    pages = pl.Series(draw.integers(10**7, 10**8, size=count)).cast(pl.String)
    return [
        *facts,
        _facts(iris, RDFS + "comment", phrases(prose, 30), language="en"),
        _facts(iris, space + "touched", phrases(days, 1)),
        _facts(iris, "http://purl.org/dc/terms/identifier", numbers),
        _facts(iris, RDFS + "seeAlso", f"https://pages-{source}.example/view/" + pages, False),
    ]


def overlap(task: Task, share: float, seed: int = 0) -> Task:
    """Only `share` of the true groups stay whole, and at least one unless it is 0.

    Each of the others stays in one source. Its look-alikes have no true partner to lose to.
    """
    chance = _chance(task, "overlap", seed)
    entities = {name: entities_of(task, name) for name in task.sources}
    groups = closed_groups(task)
    chance.shuffle(groups)
    struck: dict[str, set[str]] = {name: set() for name in task.sources}
    for turn, group in enumerate(groups[max(round(share * len(groups)), share > 0) :]):
        homes = [name for name in task.sources if not entities[name].isdisjoint(group)]
        for name in homes:
            if name != homes[turn % len(homes)]:
                struck[name].update(group)
    sources = {name: without(task.sources[name], struck[name], entities[name]) for name in struck}
    return derived(task, f"overlap-{share:g}", sources)


def sample(task: Task, count: int, seed: int = 0) -> Task:
    """`count` true groups with their surroundings, and a like share of unmatched entities.

    Neighbours that come along on two sides are true groups too. A source that is left with
    nothing is dropped.
    """
    chance = _chance(task, f"sample-{count}", seed)
    paired = {iri for pair in task.true_pairs for iri in pair}
    groups = [group for group in closed_groups(task) if not paired.isdisjoint(group)]
    share = min(count / max(len(groups), 1), 1.0)
    chosen = {iri for group in _some(groups, share, chance) for iri in group}
    sources = {}
    for name, triples in task.sources.items():
        entities = entities_of(task, name)
        unmatched = _some(sorted(entities - paired), share, chance)
        sources[name] = around(triples, (chosen & entities).union(unmatched), entities)
    return _without_empty_sources(derived(task, f"sample-{count}", sources))


def lopsided(task: Task, seed: int = 0, ratio: float = 0.01) -> Task:
    """The largest source stays, and each other is cut to a hundredth of it, or 3 true pairs."""
    chance = _chance(task, "lopsided", seed)
    entities = {name: entities_of(task, name) for name in task.sources}
    largest = max(entities, key=lambda name: len(entities[name]))
    paired = {
        iri for pair in task.true_pairs if not entities[largest].isdisjoint(pair) for iri in pair
    }
    size, sources = ratio * len(entities[largest]), {}
    for name in (name for name in task.sources if name != largest):
        order = sorted(entities[name])
        chance.shuffle(order)
        sure = [iri for iri in order if iri in paired][:3]
        cut = around(task.sources[name], {*sure, *order[: round(size)]}, entities[name])
        # Neighbours come along, so fewer entities are needed to reach the size.
        reached = len(entities[name].intersection(nodes_of(cut)))
        fewer = order[: round(size * min(size / max(reached, 1), 1))]
        sources[name] = around(task.sources[name], {*sure, *fewer}, entities[name])
    return _without_empty_sources(derived(task, "lopsided", sources))


def unrelated(task: Task, other: Task) -> Task:
    """The first source of one task and the last of another. It has the first one's family."""
    first, last = next(iter(task.sources)), next(reversed(other.sources))
    declared = {"a": first in task.duplicates, "b": last in other.duplicates}
    sources = {"a": task.sources[first], "b": other.sources[last]}
    duplicates = tuple(name for name in sources if declared[name])
    return Task(f"{task.name}/unrelated-{other.name}", task.family, sources, duplicates, [])


def stripped(task: Task, seed: int = 0) -> Task:
    """One source keeps only its names. If it has no name as a literal, it keeps only its IRIs."""
    name = _chance(task, "stripped", seed).choice(list(task.sources))
    names = task.sources[name].filter(_IS_NAME)
    if names.is_empty():
        iris = sorted(entities_of(task, name))
        names = _facts(iris, RDF_TYPE, [OWL + "Thing"] * len(iris), False)
    return derived(task, "stripped", {name: names})


def nameless(task: Task, share: float, seed: int = 0) -> Task:
    """In one source, `share` of the entities lose their names or have them in another script.

    Their IRIs, which may hold names too, become opaque.
    """
    chance = _chance(task, "nameless", seed)
    name = chance.choice(list(task.sources))
    script = chance.choice((None, None, *words.SCRIPTS))
    elsewhere = (nodes_of(task.sources[other]) for other in task.sources if other != name)
    hidden = _some(sorted(entities_of(task, name).difference(*elsewhere)), share, chance)
    triples, is_hidden = task.sources[name], _IS_NAME & among(_SUBJECT, hidden)
    parts = [triples.filter(~is_hidden)]
    if script is not None:
        names = triples.filter(is_hidden)
        texts = names["object"].map_elements(lambda text: words.in_script(text, script), pl.String)
        tag = next(tag for tag, its_script in words.LANGUAGES.items() if its_script == script)
        tags = pl.when(pl.col("language").is_not_null()).then(pl.lit(tag))
        parts.append(names.with_columns(object=texts, language=tags))
    opaque = _new_iris(hidden, name, chance)
    task = replace(
        task,
        groups=[[opaque.get(iri, iri) for iri in group] for group in task.groups],
        scope=None if task.scope is None else {opaque.get(iri, iri) for iri in task.scope},
    )
    return derived(task, f"nameless-{share:g}", {name: renamed(pl.concat(parts), opaque)})


def damaged(task: Task, seed: int = 0) -> Task:
    """One source loses some of its facts, and some words of its texts or has others for them."""
    chance = _chance(task, "damaged", seed)
    name, rate = chance.choice(list(task.sources)), chance.choice((0.2, 0.35, 0.5))
    draw = np.random.default_rng(chance.getrandbits(64))
    triples = task.sources[name].sort(pl.all())
    triples = triples.filter(_IS_NAME | pl.Series(draw.random(len(triples)) > rate))
    texts = triples.filter("is_literal").with_row_index()
    found = texts.select("index", word=pl.col("object").str.split(" ")).explode("word")
    lot = pl.Series(draw.random(len(found)))
    others = found["word"].gather(draw.permutation(len(found)))
    found = found.with_columns(word=others.zip_with(lot < rate / 2, found["word"]))
    found = found.filter((lot < rate / 2) | (lot > rate))
    found = found.group_by("index", maintain_order=True).agg(object=pl.col("word").str.join(" "))
    texts = found.join(texts.drop("object"), on="index", maintain_order="left")
    parts = [triples.filter(~pl.col("is_literal")), texts.select(triples.columns)]
    return derived(task, "damaged", {name: pl.concat(parts)})


def with_copies(task: Task, share: float = 0.3, seed: int = 0) -> Task:
    """In one source, `share` of the entities gain an undeclared copy that lacks a few facts."""
    chance = _chance(task, "copies", seed)
    clean = [name for name in task.sources if name not in task.duplicates]
    name = chance.choice(clean or list(task.sources))
    triples = task.sources[name]
    originals = _some(sorted(entities_of(task, name) & {*subjects_of(triples)}), share, chance)
    # A copy ends as its original does, since a name may live there.
    copy_of = {
        iri: f"http://copies.example/{name}/{iri.partition('://')[2] or iri}" for iri in originals
    }
    facts = triples.filter(among(_SUBJECT, originals))
    stays = pl.Series(np.random.default_rng(chance.getrandbits(64)).random(len(facts)) < 0.85)
    copies = facts.filter(_IS_NAME | stays).with_columns(_SUBJECT.replace(copy_of))
    grouped = {iri for group in task.groups for iri in group}
    groups = [*task.groups, *([iri] for iri in originals if iri not in grouped)]
    task = replace(
        task,
        duplicates=tuple(other for other in task.duplicates if other != name),
        groups=[[*group, *(copy_of[iri] for iri in group if iri in copy_of)] for group in groups],
        scope=task.scope and task.scope | {copy_of[iri] for iri in task.scope & copy_of.keys()},
    )
    return derived(task, "copies", {name: pl.concat([triples, copies])})


def declared(task: Task) -> Task:
    """Every source is declared to hold duplicates, as by a user who does not know which do."""
    return replace(task, name=f"{task.name}/declared", duplicates=tuple(task.sources))


def merged(task: Task) -> Task:
    """All sources as one that is declared to hold duplicates: the true pairs lie inside it."""

    def own_blanks(term: pl.Expr, name: str) -> pl.Expr:
        return term.str.replace("^_:", f"_:{name}")

    parts = (
        triples.with_columns(own_blanks(pl.col("subject", "object"), name))
        for name, triples in task.sources.items()
    )
    sources = {"all": pl.concat(parts)}
    return replace(task, name=f"{task.name}/merged", sources=sources, duplicates=("all",))


def single_source(task: Task, seed: int = 0) -> Task:
    """One source with no true copies, declared to hold duplicates: any link in it is wrong."""
    clean = [name for name in task.sources if name not in task.duplicates]
    name = _chance(task, "single", seed).choice(clean or list(task.sources))
    entities = entities_of(task, name)
    inside = (sorted(entities.intersection(group)) for group in closed_groups(task))
    copies = {iri for group in inside for iri in group[1:]}
    sources = {name: without(task.sources[name], copies, entities)}
    scope = None if task.scope is None else (task.scope & entities or entities) - copies
    return Task(f"{task.name}/single", task.family, sources, (name,), [], scope)


def _chance(task: Task, variant: str, seed: int) -> Random:
    return Random(f"{task.name} {variant} {seed}")


def _some(items: Sequence[_Item], share: float, chance: Random) -> list[_Item]:
    return chance.sample(items, round(share * len(items)))


def _new_iris(iris: list[str], source: str, chance: Random) -> dict[str, str]:
    return {iri: f"http://opaque.example/{source}/{chance.getrandbits(64):016x}" for iri in iris}


def _without_empty_sources(task: Task) -> Task:
    sources = {name: triples for name, triples in task.sources.items() if len(triples)}
    duplicates = tuple(name for name in task.duplicates if name in sources)
    return replace(task, sources=sources, duplicates=duplicates)


def _facts(
    subjects: list[str],
    predicate: str,
    objects: list[str] | pl.Series,
    is_literal: bool = True,
    language: str | None = None,
) -> pl.DataFrame:
    ends = pl.DataFrame({"subject": subjects, "object": objects})
    rest = {"predicate": predicate, "is_literal": is_literal, "language": language, "graph": None}
    facts = ends.with_columns(pl.lit(value).alias(column) for column, value in rest.items())
    return facts.select(BATCH_SCHEMA.names()).cast(BATCH_SCHEMA)
