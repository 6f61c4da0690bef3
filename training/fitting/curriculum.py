"""The variants of each public set that the prior is fitted to."""

from collections.abc import Callable, Iterator

from training import variants
from training.tasks import Task

#: Variants are made from so many of a set's true groups, which is enough to show each situation.
_BASE = 800
#: Look-alikes with no partner to lose to show only among more.
_WIDE_BASE = 2500
#: The references of smaller sets leave out too many true pairs to be thinned further.
_LEAST_TRUE_PAIRS = 100
#: The triples of the largest set whose names are encoded, which takes long.
_MOST_ENCODED = 30_000
#: Below this precision on a whole set, its reference may well lack true pairs. They would stay in
#: a thinned variant as wrong ones, and weigh ten times as much.
_LEAST_PRECISION = 0.9

#: Not the seed of `benchmarks.cliffs`, whose very cuts the prior would otherwise have seen.
_SEED = 7

_Variant = Callable[[Task], Task]
#: Each set has the first two of either list, and every second set each of the others.
_CHANGED: tuple[_Variant, ...] = (
    lambda task: variants.nameless(task, 0.8),
    variants.damaged,
    variants.enriched,
    variants.stripped,
    variants.with_copies,
    variants.declared,
)
_THINNED: tuple[_Variant, ...] = (
    variants.single_source,
    lambda task: variants.damaged(variants.overlap(task, 0.4)),
    lambda task: variants.enriched(variants.overlap(task, 0.05)),
    variants.lopsided,
)


def is_translated(task: Task) -> bool:
    """Whether it is worth a run with the encoder too: small, and with names in two languages."""
    tags = {tag for triples in task.sources.values() for tag in triples["language"].unique() if tag}
    return len(tags) > 1 and sum(map(len, task.sources.values())) < _MOST_ENCODED


def variants_of(task: Task, place: int, precision: float) -> Iterator[Task]:
    """For the set at this `place` among all, on which a run had this `precision`."""
    if len(task.true_pairs) < _LEAST_TRUE_PAIRS:
        return
    for count in (5, 20, 100):
        yield variants.sample(task, count)
    base, is_complete = _at_most(task, _BASE), precision >= _LEAST_PRECISION
    for chosen in (_CHANGED, _THINNED) if is_complete else (_CHANGED,):
        for index, variant in enumerate(chosen):
            if index < 2 or (index + place + 1) % 2:
                yield variant(base)
    if is_complete:
        wide = _at_most(task, _WIDE_BASE)
        yield from (variants.overlap(wide, share, _SEED) for share in (0.0, 0.08, 0.25))


def _at_most(task: Task, groups: int) -> Task:
    return variants.sample(task, groups) if len(task.groups) > 1.5 * groups else task
