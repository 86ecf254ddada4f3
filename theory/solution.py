"""The result of theory: a solution, its values and its distributions."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np

from ..core.base.display import Record, TabularResult
from ..core.base.formatting import number_text, report_text, rounded_text, table_text
from ..core.model import (
    METRICS,
    Chain,
    Floats,
    GeneralNetwork,
    Model,
    Network,
    Queue,
    System,
    metrics_of,
)
from ..core.model.bottlenecks import bottleneck_names
from ..core.model.descriptions import system_text
from ..core.model.metrics import nested_parts, values_of_part
from ..core.model.questions.rows import table_metrics
from ..core.scenario import Scenario
from .customer_table import OnePass
from .product_form.exact import SteadyState
from .product_form.tables import MeanValueTable
from .writing.givens import RESIDUAL, Givens
from .writing.terms import Named, Number, Style, Term

Kind = Literal["exact", "approximation", "bound"]
LazyProbabilities = Callable[[], Floats | None]


@dataclass(frozen=True)
class Value:
    """The value that theory gives for one metric or question.

    Attributes
    ----------
    value : float
        The number, in the scenario's time unit. It is infinite where a heavy tail makes it so.
    kind : {"exact", "approximation", "bound"}
        How far the number can be trusted. A bound is an upper bound.
    method : str
        The name of the result that gave the number, such as "Erlang C".
    formula : str
        The formula on one line.
    caveat : str or None
        Why not to trust an approximation, where its method is known to be poor.
    """

    value: float
    kind: Kind
    method: str
    stored_formula: str = field(default="", repr=False, compare=False)
    """The formula of a value that has no `step`."""
    step: Named | None = field(default=None, repr=False, compare=False)
    caveat: str | None = None

    @classmethod
    def of(cls, step: Named, kind: Kind, method: str) -> "Value":
        """Return the value of a step."""
        return cls(step.value, kind, method, step=step)

    @property
    def formula(self) -> str:
        """The formula on one line."""
        return formula_text(self.step, Style()) if self.step else self.stored_formula

    def to_dict(self) -> dict[str, Any]:
        """Return the value as plain data.

        Returns
        -------
        dict
            It has `value`, `kind`, `method` and `formula`, and `caveat` if there is one.

        Examples
        --------
        >>> from queuescope import Scenario, solve
        >>> queue = Scenario.from_kendall("M/M/1", arrival_rate=1, service_rate=2)
        >>> solve(queue).metrics["L"].to_dict()
        {'value': 1.0, 'kind': 'exact', 'method': 'M/M/1 formula', 'formula': 'ρ / (1 − ρ)'}
        """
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
    """The distributions that a model knows besides its metrics.

    Each is a function, which is evaluated only on demand. A field is None, or its function returns
    None, where the model has no value.
    """

    pi: LazyProbabilities | None = None
    pi_arrival: LazyProbabilities | None = None
    exactly: Callable[[int], Term | None] | None = None
    """P(N = n)."""
    at_least: Callable[[int], Term | None] | None = None
    """P(N ≥ n), for n from 1."""
    wait_tail: Callable[[Term], Term] | None = None
    """P(Wq > t). Both tails raise Declined at a t where the result would be unreliable."""
    sojourn_tail: Callable[[Term], Term] | None = None
    """P(W > t)."""
    is_from_chain: bool = False
    """Whether `pi` and `pi_arrival` are those of a generated chain."""
    is_by_arrival_theorem: bool = False
    """Whether they are those of a product-form network, whose jobs do not find `pi`."""


@dataclass(frozen=True, eq=False, repr=False)
class Solution(TabularResult):
    """The steady state of a scenario, as `solve` returns it.

    Attributes
    ----------
    scenario : Scenario
        The scenario that was solved.
    model : str
        Its Kendall notation, or the size of a network.
    stable : bool
        Whether there is a steady state. If not, only stable classes or stations have metrics.
    method : str
        The name of the main method, such as "Erlang C". It may be empty if no method applies.
    metrics : mapping of str to Value
        The values by key, such as "Wq", or "q2.L" for a class or a station. A metric that theory
        cannot give is absent.
    pi : numpy.ndarray
        The fraction of time with n customers present, from n = 0. It is empty where unknown. For a
        Markov chain it has the long-run fraction of time in each state.
    pi_arrival : numpy.ndarray
        The fraction of arrivals who find n customers present. It is empty where unknown.
    notes : tuple of str
        Remarks, such as why a value is missing or an approximation is poor.

    Notes
    -----
    The solution of a Markov chain has the metrics "P(state)" and the name of each reward. It also
    has `states`, their names in the order of `pi`, and a `classification`, which has
    `is_irreducible`, `closed_classes`, `periods`, `transient_states` and `absorbing_states`.
    """

    system: System
    method: str
    metrics: Mapping[str, Value]
    notes: tuple[str, ...]
    givens: Givens = field(repr=False)
    distributions: Distributions = field(repr=False)
    explanation: tuple[str, ...] = field(default=(), repr=False)
    """How the method works, where its steps do not say so."""
    is_numerical: bool = field(default=False, repr=False)
    """Whether the method is numerical, and so has limits that a closed form does not have."""
    parts: Mapping[str, "Solution"] = field(default_factory=dict, repr=False)
    """The solution of each station of a network. Its metrics are in `metrics` too, as "q1.L"."""
    traffic: tuple[Named, ...] = field(default=(), repr=False)
    """The steps of a network's traffic equations."""
    one_pass: OnePass | None = field(default=None, repr=False)
    """With `once`, what happens to each customer of the table."""
    shapes: tuple["Solution", ...] = field(default=(), repr=False)
    """If only two moments of a time are known, the solutions for a gamma and for two trials."""
    chain: Chain | None = field(default=None, repr=False)
    """The Markov chain behind the model, if that was solved and is small enough to show."""
    chain_steps: tuple[Named, ...] = field(default=(), repr=False)
    """If that chain was solved, the steps for the probabilities of its states."""
    product_form: SteadyState | None = field(default=None, repr=False)
    """The exact steady state of a network with classes, from which its distributions follow."""
    recursion: MeanValueTable | None = field(default=None, repr=False)
    """The rows of mean value analysis, if that gave the values."""
    can_deadlock: bool = field(default=False, repr=False)
    """Whether the network's chain shows that it can end in deadlock."""
    solved_scenario: Scenario | None = field(default=None, repr=False)
    """The scenario, or None for a station or a simpler queue that was solved on the way."""

    @property
    def scenario(self) -> Scenario:
        """The scenario that was solved."""
        assert self.solved_scenario
        return self.solved_scenario

    @property
    def solved_model(self) -> Model:
        """The queue, network or listed chain that was solved."""
        return self.system

    @property
    def queue(self) -> Queue:
        """The system, for code that is about a single queue."""
        assert isinstance(self.system, Queue)
        return self.system

    @property
    def model(self) -> str:
        """The Kendall notation, or the size of a network."""
        return self.solved_model.notation

    @property
    def stable(self) -> bool:
        """Whether the system has a steady state."""
        return self.system.stable and not self.can_deadlock

    @cached_property
    def pi(self) -> Floats:
        """The fraction of time with n customers present, from n = 0; empty where unknown."""
        return _read_only_array(self.distributions.pi)

    @cached_property
    def pi_arrival(self) -> Floats:
        """The fraction of arrivals who find n customers. With Poisson arrivals it is `pi`."""
        is_own = self.distributions.is_from_chain or self.distributions.is_by_arrival_theorem
        poisson = self.system.has_poisson_arrivals and not is_own
        return self.pi if poisson else _read_only_array(self.distributions.pi_arrival)

    def metrics_only(self) -> "Solution":
        """Return a small copy without distributions or working, for a caller that keeps many."""
        metrics = {
            key: replace(value, stored_formula=value.formula, step=None)
            for key, value in self.metrics.items()
        }
        return replace(
            self,
            metrics=metrics,
            distributions=Distributions(),
            parts={},
            traffic=(),
            shapes=(),
            chain_steps=(),
            product_form=None,
            recursion=None,
        )

    def to_dict(self) -> dict[str, Any]:
        """Return the solution as plain data that strict JSON can hold.

        Returns
        -------
        dict
            The data that `queuescope solve --json` prints. JSON has no infinity, so an infinite
            metric is left out of "metrics" and named under "infinite".

        Examples
        --------
        >>> from queuescope import Scenario, solve
        >>> queue = Scenario.from_kendall("M/M/1", arrival_rate=1, service_rate=2)
        >>> data = solve(queue).to_dict()
        >>> data["model"], data["load"], data["metrics"]["L"]["value"]
        ('M/M/1', 0.5, 1.0)
        """
        system, known = self.system, self.system.has_known_load
        has_one_load = system.has_one_load
        network = system if isinstance(system, Network) else None
        parts = [
            {"name": name, **self._metrics_dict(name), "stable": system.has_steady_state(name)}
            for name in system.parts
        ]
        for part, station in zip(parts, network.nodes if network else (), strict=False):
            pi = self.parts[station.name].pi.tolist() if station.name in self.parts else []
            part |= {"load": station.queue.server_load, "stable": station.queue.stable, "pi": pi}
            if isinstance(system, GeneralNetwork):  # its queues are only stand-ins
                has_load = has_one_load and system.has_exact_rate(system.index_of(station.name))
                part["load"] = part["load"] if has_load else None
                part["stable"] = system.has_steady_state(station.name)
        if self.can_deadlock:
            parts = [part | {"stable": False} for part in parts]
        if not known:
            parts = [part | dict.fromkeys(part.keys() & {"load", "stable"}) for part in parts]
        return {
            "model": self.model,
            "stable": self.stable if known else None,
            "time_unit": self.system.time_unit,
            "load": system.bottleneck.server_load if has_one_load else None,
            "offered_load": system.bottleneck.offered_load if has_one_load else None,
            **self._metrics_dict(""),
            "notes": list(self.notes),
            "pi": self.pi.tolist(),
            "pi_arrival": self.pi_arrival.tolist(),
            **nested_parts(system, parts),
            "bottleneck": next(iter(bottlenecks(self)), None),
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
                "unit": metric.unit(self.solved_model.time_unit),
                "kind": value.kind,
                "method": value.method,
                "caveat": value.caveat,
            }
            for metric in table_metrics(self.solved_model)
            if (value := self.metrics.get(metric.key))
        ]

    def _headline(self) -> str:
        """Return one line with the model and its L and W, or with why it has neither."""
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
        """Return the finite metrics of a part, or overall, and the keys of the infinite ones."""
        values = values_of_part(self.metrics, part)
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
            at_arrival = self.pi_arrival[n] if n < len(self.pi_arrival) else 0
            states.append(
                [str(n), number_text(self.pi[n], 6), number_text(at_arrival, 6) * differs]
            )
        if len(states) - 1 < len(self.pi):
            states.append(["…", "", ""])
        parts = [
            str(self.solved_scenario or system_text(self.system)),
            table_text(rows),
            table_text(states),
        ]
        return report_text(parts, self.notes)


def bottlenecks(solution: Solution) -> tuple[str, ...]:
    """Return the names of a network's stations with the highest load; none if that is not known."""
    network = solution.solved_model
    if not isinstance(network, Network):
        return ()
    return bottleneck_names(network, {key: x.value for key, x in solution.metrics.items()})


def formula_text(step: Named, style: Style) -> str:
    """Return a step's formula on one line, or its note if the step is a bare number with a note.

    If the step uses Lq, Wq or the residual service time, the formula of that follows.
    """
    if isinstance(step.definition, Number):
        return step.note or step.formula(style)
    meanings = (METRICS["Lq"].name, METRICS["Wq"].name, RESIDUAL)
    basis = next((used for name in meanings for used in step.uses if used.meaning == name), None)
    if basis is None or isinstance(basis.definition, Number):
        return step.formula(style)
    return f"{step.formula(style)}; {basis.name(style)} = {formula_text(basis, style)}"


def _read_only_array(compute: LazyProbabilities | None) -> Floats:
    """Return the probabilities as a read-only array, which is empty if they are unknown."""
    probabilities = compute() if compute else None
    probabilities = np.empty(0) if probabilities is None else probabilities
    probabilities.flags.writeable = False
    return probabilities
