"""The default method with one kind of evidence left out. The product has no such switch."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from unittest.mock import patch

from linker.matching.features.catalogue import MEASURES
from linker.matching.model import prior

_PARTS = {
    "names": ["names", "terms", "sounds"],
    "differing words": ["differing words"],
    "words": ["words"],
    "letters": ["letters"],
    "numbers and codes": ["numbers and codes"],
    "key facts": ["identifiers", "dates, places and classes"],
    "values": ["values"],
    "values anywhere": ["values anywhere"],
    "neighbours": ["neighbours", "connections"],
    "types": ["types", "stated types"],
}
_WEIGHTS = {"crowding": "hubness", "third sources": "third_source"}
ABLATIONS = (*_PARTS, *_WEIGHTS)


@contextmanager
def without(name: str) -> Iterator[None]:
    """Its weights are set to zero, and nothing is fitted again."""
    whole = prior.shipped_prior()
    if name in _WEIGHTS:
        lesser = replace(whole, **{_WEIGHTS[name]: 0.0})
    else:
        left_out = {measure.name for measure in MEASURES if measure.part in _PARTS[name]}
        lesser = replace(whole, curves={k: v for k, v in whole.curves.items() if k not in left_out})
    with patch.object(prior, "_read_shipped", lambda: lesser):
        yield
