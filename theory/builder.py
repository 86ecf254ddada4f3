"""The builder with which a model records its values, each as a step of the working."""

from collections.abc import Collection
from typing import Any

from ..core.model import METRICS, Queue, System
from ..core.model.features import Features
from ..core.model.metrics import Symbols, metric_of
from .numerics.guards import check_identities
from .solution import Distributions, Kind, Solution, Value
from .writing.givens import Givens
from .writing.terms import Named, Operand, Style, Term, with_subscript


class SolutionBuilder:
    """Collects a model's metrics, each as a step of the working, under the model's `method`."""

    def __init__(self, system: System, method: str) -> None:
        self.system = system
        self.method = method
        self.given = Givens(system.bottleneck)
        """The given numbers of a single queue. A network's steps use its stations' own."""
        self.admitted_rate: Term = self.given.customer_rate
        """The rate of admitted customers."""
        self.notes: list[str] = []
        self.explanation: list[str] = []
        self._is_numerical = False
        self.steps: dict[str, Named] = {}
        self._values: dict[str, Value] = {}
        self._kinds: dict[Named, Kind] = {}
        self._caveats: dict[Named, str] = {}

    @property
    def features(self) -> Features:
        """The features of the system, so that a function which writes steps can declare its own."""
        return self.system.features

    @property
    def queue(self) -> Queue:
        """The system, for code that is about a single queue."""
        assert isinstance(self.system, Queue)
        return self.system

    @classmethod
    def from_solution(
        cls, system: System, solution: Solution, keys: Collection[str]
    ) -> "SolutionBuilder":
        """Return a builder that starts with the metrics `keys` of another queue's solution.

        The builder also takes over that solution's method, given numbers, notes and explanation.
        """
        builder = cls(system, solution.method)
        builder.given, builder.notes = solution.givens, list(solution.notes)
        builder.explanation, builder._is_numerical = (
            list(solution.explanation),
            solution.is_numerical,
        )
        builder.admitted_rate = builder.given.customer_rate
        for key, value in solution.metrics.items():
            builder.adopt(key if key in keys and system.has_metric(key) else "", value)
        return builder

    def adopt(self, key: str, value: Value) -> None:
        """Add a value from another solution as the metric `key`.

        If `key` is empty, only the value's kind and caveat are recorded, for the steps that use it.
        A value without a step is ignored.
        """
        if value.step:
            self._kinds[value.step] = value.kind
            if value.caveat:
                self._caveats[value.step] = value.caveat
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
        """Record `term` as the metric `key`, in place of any earlier value, and return its step.

        `method` defaults to the builder's, and `note` is a remark that the working shows. A value
        that is built on an approximation or on an upper bound is one too.
        """
        metric = metric_of(key)
        is_admitted_rate = key == "throughput" and not self.system.can_abandon
        meaning = metric.name + (", the admitted rate" if is_admitted_rate else "")
        number = self.system.index_of(metric.part) + 1 if metric.part else None
        if number:
            meaning += f", of {metric.part}"

        def names(symbols: Symbols) -> tuple[str, str]:
            return with_subscript(metric.base.names(symbols), number)

        step = Named(names, meaning, term, dimension=metric.dimension, note=note or method)
        kind = self.record_kind(step, kind)
        value = Value(step.value, kind, method or self.method, "", step, self._caveats.get(step))
        self.steps[key], self._values[key] = step, value
        return step

    def verify(self, what: str, *sides: tuple[Any, Any]) -> None:
        """Check identities that a numerical result must satisfy, and add that to the explanation.

        Each of `sides` is a pair that must be equal, and `what` describes them. The solution is
        marked as numerical. Raises Declined if the check fails.
        """
        residual = max(check_identities(*sides), 1e-16)
        self.explanation.append(f"Check: {what}; the relative residual is {residual:.0e}.")
        self._is_numerical = True

    def record_kind(self, step: Named, kind: Kind = "exact", caveat: str | None = None) -> Kind:
        """Record and return a step's kind: the least exact of `kind` and its inputs' kinds.

        Its inputs are the steps that it uses. Its caveat is recorded too: `caveat`, or else the
        first that an input has.
        """
        if caveat := next(filter(None, [caveat, *map(self._caveats.get, step.uses)]), None):
            self._caveats[step] = caveat
        kinds: list[Kind] = [kind, *(self._kinds.get(used, "exact") for used in step.uses)]
        self._kinds[step] = min(kinds, key=("approximation", "bound", "exact").index)
        return self._kinds[step]

    def station_alias(self, step: Named, number: int, meaning: str) -> Named:
        """Return a copy of a station's step whose symbol has the station's number.

        A step whose symbol has it already is returned itself.
        """
        if step.section:
            return step

        def names(symbols: Symbols) -> tuple[str, str]:
            text, latex = (step.name(Style(latex, symbols=symbols)) for latex in (False, True))
            return with_subscript((text, latex), number)

        alias = Named(names, meaning, step, dimension=step.dimension)
        self.record_kind(alias)
        return alias

    def solution(self, distributions: Distributions | None = None) -> Solution:
        """Return the finished solution, with its metrics in the order of `METRICS`."""
        metrics = {key: self._values[key] for key in METRICS if key in self._values} | self._values
        notes, explanation = tuple(self.notes), tuple(self.explanation)
        return Solution(
            self.system,
            self.method,
            metrics,
            notes,
            self.given,
            distributions or Distributions(),
            explanation,
            self._is_numerical,
        )
