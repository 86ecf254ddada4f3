"""What theory says about a scenario."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np

from ..core.base.display import Record, TabularResult
from ..core.base.formatting import number_text, report_text, rounded_text, table_text
from ..core.model import METRICS, Floats, Network, Queue, System, metrics_of
from ..core.model.describing import system_text
from ..core.model.metrics import by_part
from ..core.scenario import Scenario
from .writing.givens import RESIDUAL, Givens
from .writing.terms import Named, Number, Style, Term

Kind = Literal["exact", "approximation", "bound"]
Listing = Callable[[], Floats | None]


@dataclass(frozen=True)
class Value:
    """One metric. `value` is infinite where a heavy tail makes it so."""

    value: float
    kind: Kind
    method: str
    written: str = field(default="", repr=False, compare=False)
    """The formula, where there is no `step` to write it."""
    step: Named | None = field(default=None, repr=False, compare=False)
    caveat: str | None = None
    """Why not to trust an approximation, where its method is known to be poor."""

    @classmethod
    def of(cls, step: Named, kind: Kind, method: str) -> "Value":
        return cls(step.value, kind, method, step=step)

    @property
    def formula(self) -> str:
        return formula_text(self.step, Style()) if self.step else self.written

    def to_dict(self) -> dict[str, Any]:
        keys = ("value", "kind", "method", "formula", *["caveat"] * bool(self.caveat))
        return {key: getattr(self, key) for key in keys}

    def text(self, digits: int = 4) -> str:
        """Return the value for a table: an exact one to `digits` significant digits.

        An approximation or a bound is marked, and has three digits, or two if it has a caveat.
        """
        if self.kind == "exact":
            return number_text(self.value, digits)
        if self.kind == "bound":
            return f"≤ {rounded_text(self.value, 3, up=True)}"
        return f"≈ {rounded_text(self.value, 2 if self.caveat else 3)}"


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


@dataclass(frozen=True, eq=False, repr=False)
class Solution(TabularResult):
    """The steady state of a scenario. A metric that theory cannot give is absent."""

    system: System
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
    asked_about: Scenario | None = field(default=None, repr=False)
    """None for a station, and for a simpler queue that was solved in place of the real one."""

    @property
    def scenario(self) -> Scenario:
        """The scenario that was solved."""
        assert self.asked_about
        return self.asked_about

    @property
    def queue(self) -> Queue:
        """The system, for code that is about a single queue."""
        assert isinstance(self.system, Queue)
        return self.system

    @property
    def model(self) -> str:
        return self.system.notation

    @property
    def stable(self) -> bool:
        return self.system.stable

    @cached_property
    def pi(self) -> Floats:
        """The share of time with n customers present, from n = 0; empty where unknown."""
        return _listed(self.distributions.pi)

    @cached_property
    def pi_arrival(self) -> Floats:
        """The share of arrivals who find n customers; by PASTA, `pi` for Poisson arrivals."""
        poisson = self.system.has_poisson_arrivals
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
        system, known = self.system, self.system.has_known_load
        network = system if isinstance(system, Network) else None
        parts = [
            {"name": name, **self._metrics_dict(name), "stable": system.has_steady_state(name)}
            for name in system.parts
        ]
        for part, station in zip(parts, network.nodes if network else (), strict=False):
            pi = self.parts[station.name].pi.tolist() if station.name in self.parts else []
            part |= {"load": station.queue.server_load, "stable": station.queue.stable, "pi": pi}
        return {
            "model": self.model,
            "stable": self.stable if known else None,
            "time_unit": self.system.time_unit,
            "load": system.bottleneck.server_load if known else None,
            "offered_load": system.bottleneck.offered_load if known else None,
            **self._metrics_dict(""),
            "notes": list(self.notes),
            "pi": self.pi.tolist(),
            "pi_arrival": self.pi_arrival.tolist(),
            "classes": parts if system.classes else [],
            "stations": parts if network else [],
            "bottleneck": network and network.bottleneck_node.name,
        }

    def records(self) -> list[Record]:
        """Return a row for each metric of the printed table, which `pandas.DataFrame` accepts.

        Returns
        -------
        list of dict
            Each row has `metric`, `name`, `value`, `unit`, `kind`, `method` and `caveat`.

        Examples
        --------
        >>> from queuescope import Scenario, solve
        >>> queue = Scenario.from_kendall("M/M/1", arrival_rate=1, service_rate=2)
        >>> first = solve(queue).records()[0]
        >>> first["metric"], first["value"], first["kind"]
        ('L', 1.0, 'exact')
        """
        return [
            {
                "metric": metric.key,
                "name": metric.name,
                "value": value.value,
                "unit": metric.unit(self.system.time_unit),
                "kind": value.kind,
                "method": value.method,
                "caveat": value.caveat,
            }
            for metric in metrics_of(self.system)
            if (value := self.metrics.get(metric.key))
        ]

    def _headline(self) -> str:
        main = [
            f"{row['metric']} {'= ' * (row['kind'] == 'exact')}"
            + f"{self.metrics[row['metric']].text()} {row['unit']}".rstrip()
            for row in self.records()
            if row["metric"] in ("L", "W")
        ]
        absent = "no values" if self.stable else "no steady state"
        return f"{self.model}: {', '.join(main) or absent}"

    def _footnotes(self) -> tuple[str, ...]:
        return self.notes

    def _metrics_dict(self, part: str) -> dict[str, Any]:
        values = by_part(self.metrics, part)
        infinite = [key for key, value in values.items() if math.isinf(value.value)]
        finite = {key: value.to_dict() for key, value in values.items() if key not in infinite}
        return {"metrics": finite, "infinite": infinite}

    def __str__(self) -> str:
        rows = [["metric", "", "value", "kind", "method"]]
        for metric in metrics_of(self.system):
            if value := self.metrics.get(metric.key):
                text = f"{value.text(6)} {metric.unit(self.system.time_unit)}"
                rows.append([metric.key, metric.name, text, value.kind, value.method])
        states = [["n", "π_n", "found by arrivals"]]
        first = max(min(int(np.argmax(self.pi)) - 5, len(self.pi) - 11), 0) if len(self.pi) else 0
        differs = not self.system.has_poisson_arrivals
        for n in range(first, min(first + 11, len(self.pi))):
            found = self.pi_arrival[n] if n < len(self.pi_arrival) else 0
            states.append([str(n), number_text(self.pi[n], 6), number_text(found, 6) * differs])
        if len(states) - 1 < len(self.pi):
            states.append(["…", "", ""])
        parts = [
            str(self.asked_about or system_text(self.system)),
            table_text(rows),
            table_text(states),
        ]
        return report_text(parts, self.notes)


def formula_text(step: Named, style: Style) -> str:
    """On one line, with that of the queue, the wait or the residual where it is built on one."""
    if isinstance(step.definition, Number):
        return step.note or step.formula(style)
    queue = (METRICS["Lq"].name, METRICS["Wq"].name, RESIDUAL)
    behind = next((used for name in queue for used in step.uses if used.meaning == name), None)
    if behind is None or isinstance(behind.definition, Number):
        return step.formula(style)
    return f"{step.formula(style)}; {behind.name(style)} = {formula_text(behind, style)}"


def _listed(listing: Listing | None) -> Floats:
    shares = listing() if listing else None
    shares = np.empty(0) if shares is None else shares
    shares.flags.writeable = False
    return shares
