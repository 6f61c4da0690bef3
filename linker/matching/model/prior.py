"""What was fitted beforehand, as one immutable value. `make model` writes the shipped one."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import numpy as np

from linker.matching.model.curves import Curves, Measure
from linker.matching.model.trees import Trees

SHIPPED = Path(__file__).with_name("prior.json")
_VERSION = 1


@dataclass(frozen=True)
class Prior:
    #: The score of a pair about which nothing is known.
    baseline: float
    #: By measure, the weights at its knots.
    curves: Mapping[str, Sequence[float]]
    #: What a unit of hubness, and a sure link of both ends to a third entity, add to a score.
    hubness: float
    third_source: float
    #: The names of the features that the trees split on, in order.
    context: tuple[str, ...]
    trees: Trees

    def curves_of(self, measures: tuple[Measure, ...]) -> Curves:
        if measures not in self._tables:
            self._tables[measures] = Curves.of(measures, self.curves)
        return self._tables[measures]

    @cached_property
    def _tables(self) -> dict[tuple[Measure, ...], Curves]:
        return {}

    def to_json(self) -> dict[str, Any]:
        def short(numbers: Any) -> list[float]:
            return [float(f"{number:.5g}") for number in numbers]

        return {
            "version": _VERSION,
            "baseline": round(self.baseline, 4),
            "hubness": round(self.hubness, 4),
            "third_source": round(self.third_source, 4),
            "curves": {name: short(weights) for name, weights in self.curves.items()},
            "context": list(self.context),
            "trees": [
                {"feature": feature.tolist(), "threshold": short(threshold), "value": short(value)}
                for feature, threshold, value in zip(*self.trees, strict=True)
            ],
        }

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> "Prior":
        if data["version"] != _VERSION:
            raise ValueError(f"its prior has version {data['version']}, not {_VERSION}")
        columns = (("feature", np.uint8), ("threshold", np.float32), ("value", np.float32))
        trees: list[Any] = [
            np.array([tree[name] for tree in data["trees"]], dtype, ndmin=2)[: len(data["trees"])]
            for name, dtype in columns
        ]
        base, hubness, third = (float(data[n]) for n in ("baseline", "hubness", "third_source"))
        return cls(base, data["curves"], hubness, third, tuple(data["context"]), Trees(*trees))


def shipped_prior() -> Prior:
    return _read_shipped()


@cache
def _read_shipped() -> Prior:
    return Prior.from_json(json.loads(SHIPPED.read_text("utf-8")))
