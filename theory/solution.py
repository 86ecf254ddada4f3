"""What theory says about a scenario, and the sheet on which a model writes it down."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np

from ..core.model import METRICS, Floats, Scenario, metrics_of
from ..core.model.formatting import number_text, report_text, scenario_text, table_text

Kind = Literal["exact", "approximation", "bound"]
Listing = Callable[[], Floats | None]

NEGLIGIBLE = 1e-13
"""An endless π_n is listed until no more than this is left."""


@dataclass(frozen=True)
class Value:
    """One metric. `value` is infinite where a heavy tail makes it so."""

    value: float
    kind: Kind
    method: str
    formula: str


@dataclass(frozen=True, eq=False)
class Solution:
    """The steady state of a scenario. A metric that theory cannot give is absent."""

    scenario: Scenario
    method: str
    metrics: Mapping[str, Value]
    notes: tuple[str, ...]
    _list_pi: Listing | None = field(repr=False)
    _list_pi_arrival: Listing | None = field(repr=False)

    @property
    def model(self) -> str:
        return self.scenario.notation

    @property
    def stable(self) -> bool:
        return self.scenario.stable

    @cached_property
    def pi(self) -> Floats:
        """The share of time with n customers present, from n = 0; empty where unknown."""
        return _listed(self._list_pi)

    @cached_property
    def pi_arrival(self) -> Floats:
        """The share of arrivals who find n customers; by PASTA, `pi` for Poisson arrivals."""
        return self.pi if self.scenario.arrival.is_exponential else _listed(self._list_pi_arrival)

    def without_pi(self) -> "Solution":
        """A light copy, for keeping many."""
        return replace(self, _list_pi=None, _list_pi_arrival=None)

    def to_dict(self) -> dict[str, Any]:
        """Strict JSON, which has no infinity: infinite metrics are named under "infinite"."""
        infinite = [key for key, value in self.metrics.items() if math.isinf(value.value)]
        return {
            "model": self.model,
            "stable": self.stable,
            "time_unit": self.scenario.time_unit,
            "load": self.scenario.server_load,
            "offered_load": self.scenario.offered_load,
            "metrics": {
                key: dict(vars(value)) for key, value in self.metrics.items() if key not in infinite
            },
            "infinite": infinite,
            "notes": list(self.notes),
            "pi": self.pi.tolist(),
            "pi_arrival": self.pi_arrival.tolist(),
            "classes": [],
            "stations": [],
        }

    def __str__(self) -> str:
        rows = [["metric", "", "value", "kind", "method"]]
        for metric in metrics_of(self.scenario):
            if value := self.metrics.get(metric.key):
                text = f"{number_text(value.value, 6)} {metric.unit(self.scenario.time_unit)}"
                rows.append([metric.key, metric.name, text, value.kind, value.method])
        states = [["n", "π_n", "found by arrivals"]]
        first = max(min(int(np.argmax(self.pi)) - 5, len(self.pi) - 11), 0) if len(self.pi) else 0
        differs = not self.scenario.arrival.is_exponential
        for n in range(first, min(first + 11, len(self.pi))):
            found = self.pi_arrival[n] if n < len(self.pi_arrival) else 0
            states.append([str(n), number_text(self.pi[n], 6), number_text(found, 6) * differs])
        if len(states) - 1 < len(self.pi):
            states.append(["…", "", ""])
        parts = [scenario_text(self.scenario), table_text(rows), table_text(states)]
        return report_text(parts, self.notes)


class Sheet:
    """Collects a model's values, each with its kind and formula, under the model's `method`."""

    def __init__(self, scenario: Scenario, method: str) -> None:
        self.scenario = scenario
        self.method = method
        self.values: dict[str, Value] = {}
        self.notes: list[str] = []

    def exact(self, key: str, value: float, formula: str, method: str = "") -> float:
        self.values[key] = Value(float(value), "exact", method or self.method, formula)
        return float(value)

    def approximate(self, key: str, value: float, formula: str, method: str = "") -> float:
        self.values[key] = Value(float(value), "approximation", method or self.method, formula)
        return float(value)

    def solution(self, pi: Listing | None = None, pi_arrival: Listing | None = None) -> Solution:
        """The listings run when first asked for: they can cost far more than the metrics."""
        metrics = {key: self.values[key] for key in METRICS if key in self.values}
        return Solution(self.scenario, self.method, metrics, tuple(self.notes), pi, pi_arrival)


def _listed(listing: Listing | None) -> Floats:
    shares = listing() if listing else None
    shares = np.empty(0) if shares is None else shares
    shares.flags.writeable = False
    return shares
