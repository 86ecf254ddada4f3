"""What theory says about a scenario, and the sheet on which a model writes it down."""

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np

from ..core.model import METRICS, Floats, Scenario, metrics_of
from ..core.model.formatting import number_text, report_text, scenario_text, table_text
from ..core.model.metrics import Symbols, by_part, metric_of
from ..core.model.network import Network
from .givens import Givens
from .numerical import checked
from .terms import Named, Number, Operand, Style, Term, subscripted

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
    written: str = field(default="", repr=False, compare=False)
    """The formula, where there is no `step` to write it."""
    step: Named | None = field(default=None, repr=False, compare=False)

    @classmethod
    def of(cls, step: Named, kind: Kind, method: str) -> "Value":
        return cls(step.value, kind, method, step=step)

    @property
    def formula(self) -> str:
        return formula_text(self.step, Style()) if self.step else self.written

    def to_dict(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in ("value", "kind", "method", "formula")}


@dataclass(frozen=True)
class Distributions:
    """What a model knows beyond the metrics; each runs when asked, and may answer None."""

    pi: Listing | None = None
    pi_arrival: Listing | None = None
    exactly: Callable[[int], Term | None] | None = None
    """P(N = n)."""
    at_least: Callable[[int], Term | None] | None = None
    """P(N ≥ n), for n from 1."""
    wait_over: Callable[[Term], Term] | None = None
    """P(Wq > t). Like the next, it raises Declined at a t where it cannot be sure."""
    stay_over: Callable[[Term], Term] | None = None
    """P(W > t)."""


@dataclass(frozen=True, eq=False)
class Solution:
    """The steady state of a scenario. A metric that theory cannot give is absent."""

    scenario: Scenario
    method: str
    metrics: Mapping[str, Value]
    notes: tuple[str, ...]
    givens: Givens = field(repr=False)
    distributions: Distributions = field(repr=False)
    explanation: tuple[str, ...] = field(default=(), repr=False)
    """How the method works, where its steps do not say so."""
    is_numerical: bool = field(default=False, repr=False)
    """Whether its method has limits that a closed form has not."""
    parts: Mapping[str, "Solution"] = field(default_factory=dict, repr=False)
    """Of a network's stations, each by itself. Their metrics are in `metrics` too, as "q1.L"."""
    traffic: tuple[Named, ...] = field(default=(), repr=False)
    """The steps of a network's traffic equations."""

    @property
    def model(self) -> str:
        return self.scenario.notation

    @property
    def stable(self) -> bool:
        return self.scenario.stable

    @cached_property
    def pi(self) -> Floats:
        """The share of time with n customers present, from n = 0; empty where unknown."""
        return _listed(self.distributions.pi)

    @cached_property
    def pi_arrival(self) -> Floats:
        """The share of arrivals who find n customers; by PASTA, `pi` for Poisson arrivals."""
        poisson = self.scenario.has_poisson_arrivals
        return self.pi if poisson else _listed(self.distributions.pi_arrival)

    def without_pi(self) -> "Solution":
        """A light copy, with the metrics alone, for keeping many."""
        metrics = {
            key: replace(value, written=value.formula, step=None)
            for key, value in self.metrics.items()
        }
        return replace(self, metrics=metrics, distributions=Distributions(), parts={}, traffic=())

    def to_dict(self) -> dict[str, Any]:
        """Strict JSON, which has no infinity: infinite metrics are named under "infinite"."""
        scenario = self.scenario
        parts = [{"name": name, **self._metrics_dict(name)} for name in scenario.parts]
        for part, station in zip(parts, scenario.stations, strict=False):
            pi = self.parts[station.name].pi.tolist() if self.parts else []
            part |= {"load": station.queue.server_load, "stable": station.queue.stable, "pi": pi}
        return {
            "model": self.model,
            "stable": self.stable,
            "time_unit": self.scenario.time_unit,
            "load": self.scenario.server_load,
            "offered_load": self.scenario.offered_load,
            **self._metrics_dict(""),
            "notes": list(self.notes),
            "pi": self.pi.tolist(),
            "pi_arrival": self.pi_arrival.tolist(),
            "classes": parts if scenario.classes else [],
            "stations": parts if scenario.stations else [],
            "bottleneck": scenario.bottleneck.name if isinstance(scenario, Network) else None,
        }

    def _metrics_dict(self, part: str) -> dict[str, Any]:
        values = by_part(self.metrics, part)
        infinite = [key for key, value in values.items() if math.isinf(value.value)]
        finite = {key: value.to_dict() for key, value in values.items() if key not in infinite}
        return {"metrics": finite, "infinite": infinite}

    def __str__(self) -> str:
        rows = [["metric", "", "value", "kind", "method"]]
        for metric in metrics_of(self.scenario):
            if value := self.metrics.get(metric.key):
                text = f"{number_text(value.value, 6)} {metric.unit(self.scenario.time_unit)}"
                rows.append([metric.key, metric.name, text, value.kind, value.method])
        states = [["n", "π_n", "found by arrivals"]]
        first = max(min(int(np.argmax(self.pi)) - 5, len(self.pi) - 11), 0) if len(self.pi) else 0
        differs = not self.scenario.has_poisson_arrivals
        for n in range(first, min(first + 11, len(self.pi))):
            found = self.pi_arrival[n] if n < len(self.pi_arrival) else 0
            states.append([str(n), number_text(self.pi[n], 6), number_text(found, 6) * differs])
        if len(states) - 1 < len(self.pi):
            states.append(["…", "", ""])
        parts = [scenario_text(self.scenario), table_text(rows), table_text(states)]
        return report_text(parts, self.notes)


class Sheet:
    """Collects a model's metrics, each as a step of the working, under the model's `method`."""

    def __init__(self, scenario: Scenario, method: str) -> None:
        self.scenario = scenario
        self.method = method
        self.given = Givens(scenario)
        self.rate: Term = self.given.lam
        """Of admitted customers."""
        self.notes: list[str] = []
        self.explanation: list[str] = []
        self._checked = False
        self.steps: dict[str, Named] = {}
        self._values: dict[str, Value] = {}
        self._kinds: dict[Named, Kind] = {}

    @classmethod
    def after(
        cls, scenario: Scenario, solution: Solution, keys: Collection[str] = METRICS
    ) -> "Sheet":
        """One that takes over these values from the solution of a queue that has the same."""
        sheet = cls(scenario, solution.method)
        sheet.given, sheet.notes = solution.givens, list(solution.notes)
        sheet.explanation, sheet._checked = list(solution.explanation), solution.is_numerical
        sheet.rate = sheet.given.lam
        for key, value in solution.metrics.items():
            sheet.take(key if key in keys and scenario.measures(key) else "", value)
        return sheet

    def take(self, key: str, value: Value) -> None:
        """A value from another solution, under `key`; with none, only to be built on."""
        if value.step:
            self._kinds[value.step] = value.kind
            if key:
                self.steps[key], self._values[key] = value.step, value

    def __getitem__(self, key: str) -> Named:
        return self.steps[key]

    def write(
        self,
        key: str,
        term: Operand,
        method: str = "",
        note: str = "",
        *,
        kind: Kind = "exact",
    ) -> Named:
        """Whatever is built on an approximation or on an upper bound is one too."""
        metric = metric_of(key)
        admitted = key == "throughput" and not self.scenario.can_abandon
        meaning = metric.name + ", the admitted rate" * admitted
        place = list(self.scenario.parts).index(metric.part) + 1 if metric.part else None
        meaning += f", of {metric.part}" * bool(place)

        def names(symbols: Symbols) -> tuple[str, str]:
            return subscripted(metric.base.names(symbols), place)

        step = Named(names, meaning, term, dimension=metric.dimension, note=note or method)
        kind = self.inherit(step, kind)
        self.steps[key], self._values[key] = step, Value.of(step, kind, method or self.method)
        return step

    def verify(self, what: str, *sides: tuple[Any, Any]) -> None:
        """A numerical method's check of itself. Raises Declined if it fails."""
        residual = max(checked(*sides), 1e-16)
        self.explanation.append(f"Check: {what}; the relative residual is {residual:.0e}.")
        self._checked = True

    def inherit(self, step: Named, kind: Kind = "exact") -> Kind:
        """A step's kind: its own, or that of the least exact among those it uses."""
        kinds: list[Kind] = [kind, *(self._kinds.get(used, "exact") for used in step.uses)]
        self._kinds[step] = min(kinds, key=("approximation", "bound", "exact").index)
        return self._kinds[step]

    def renamed(self, step: Named, number: int, meaning: str) -> Named:
        """A station's step under a symbol with the station's number."""

        def names(symbols: Symbols) -> tuple[str, str]:
            text, latex = (step.name(Style(latex, symbols=symbols)) for latex in (False, True))
            return subscripted((text, latex), number)

        alias = Named(names, meaning, step, dimension=step.dimension)
        self.inherit(alias)
        return alias

    def solution(self, distributions: Distributions | None = None) -> Solution:
        metrics = {key: self._values[key] for key in METRICS if key in self._values} | self._values
        known = distributions or Distributions()
        notes, explanation = tuple(self.notes), tuple(self.explanation)
        return Solution(
            self.scenario,
            self.method,
            metrics,
            notes,
            self.given,
            known,
            explanation,
            self._checked,
        )


def formula_text(step: Named, style: Style) -> str:
    """On one line, with the formula of the queue or the wait where it is built on one."""
    if isinstance(step.definition, Number):
        return step.note or step.formula(style)
    queue = (METRICS[key].name for key in ("Lq", "Wq"))
    behind = next((used for name in queue for used in step.uses if used.meaning == name), None)
    if behind is None or isinstance(behind.definition, Number):
        return step.formula(style)
    return f"{step.formula(style)}; {behind.name(style)} = {formula_text(behind, style)}"


def _listed(listing: Listing | None) -> Floats:
    shares = listing() if listing else None
    shares = np.empty(0) if shares is None else shares
    shares.flags.writeable = False
    return shares
