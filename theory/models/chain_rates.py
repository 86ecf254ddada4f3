"""The rates of a chain of the number present, as terms of the working.

Each method takes the state n as a `Number`, or as the `INDEX` of a general formula.
"""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ...core.model import Floats, Queue
from ...core.model.by_state import NUMBER_PRESENT, SAMPLED_STATES, ByState, StateOperation
from ..writing.givens import Givens
from ..writing.terms import INDEX, Call, Named, Number, Operation, Term, stated_formula, total
from .birth_death import StateSteps, step_for_state

ARRIVAL_RATE, SERVICE_RATE = ("λₙ", r"\lambda_n"), ("μₙ", r"\mu_n")
_MAX_LISTED = 8
"""The most values of a list that its general step shows."""


class ChainRates:
    """The rates at which a queue gains and loses customers while n are present.

    Where the number present does not say which servers work, `partly_busy` has the mean rate of
    completions with 1, 2, … m − 1 present, and `all_busy` the rate from m on.
    """

    def __init__(
        self,
        queue: Queue,
        given: Givens,
        partly_busy: Sequence[Named] = (),
        all_busy: Named | None = None,
    ) -> None:
        self.queue, self._given = queue, given
        self._partly_busy, self._all_busy = partly_busy, all_busy
        station = queue.station
        self._arrivals = self._arrival_steps() if "arrival.by_state" in queue.features else None
        self._service = station.service_by_state and _steps_by_state(
            station.service_by_state, SERVICE_RATE, "total service rate with n present", "rate"
        )
        self.joins = station.join and _steps_by_state(
            station.join, ("bₙ", "b_n"), "probability that an arrival who finds n joins", ""
        )
        """Gives the probability of joining. It is None without balking."""

    @property
    def arrivals_vary(self) -> bool:
        """Whether the arrival rate depends on the number present."""
        return bool(self._arrivals or self.queue.population)

    def arrivals(self, n: Term) -> Term:
        """Return the rate of arrivals, or of batches, whether or not they join."""
        given = self._given
        if self._arrivals:
            return self._arrivals(n)
        if not self.queue.population:
            return given.lam
        return (given.population - n if n is INDEX or n.value else given.population) * given.lam

    def births(self, n: Term) -> Term:
        """Return the rate at which arrivals join, for an n below the capacity."""
        return self.arrivals(n) * self.joins(n) if self.joins else self.arrivals(n)

    def completions(self, n: Term) -> Term:
        """Return the rate at which services end."""
        given, servers = self._given, self.queue.servers
        if self._service:
            return self._service(n)
        if self._all_busy:
            if n is INDEX:
                return self._completions_of_unequal_servers
            count = int(n.value)
            return self._partly_busy[count - 1] if count < given.m.value else self._all_busy
        if n is INDEX and servers:
            return stated_formula("min(n, #1)·#2", r"\min(n, #1)\,#2", given.m, given.mu)
        if n is INDEX or n.value <= (servers or math.inf):
            return n * given.mu if n is INDEX or n.value > 1 else given.mu
        return given.m * given.mu

    def deaths(self, n: Term) -> Term:
        """Return the rate at which customers leave, served or not."""
        if n is INDEX:
            return self._general_deaths
        waiting = int(n.value - self._given.m.value) * self.queue.can_abandon
        served = self.completions(n)
        return served + waiting * self._given.theta if waiting > 0 else served

    @cached_property
    def general_births(self) -> Named:
        """The general step for λₙ, which leaves out any balking."""
        rate = self.arrivals(INDEX)
        if self._arrivals and isinstance(rate, Named):
            return rate
        meaning = "arrival rate with n present" if self.joins else "rate from n present to n + 1"
        return Named(ARRIVAL_RATE, meaning, rate, general=True)

    def ratios(self, states: Floats) -> Floats:
        """Return the rate up from each state, divided by the rate back down to it."""
        rates = self.queue.state_rates
        return rates.joining(states) / self._with_partly_busy(rates.leaving(states + 1), states + 1)

    def completion_rates(self, states: Floats) -> Floats:
        """Return the rate at which services end in each state."""
        return self._with_partly_busy(self.queue.state_rates.completions(states), states)

    def constant_from(self) -> int | None:
        """Return the least n ≥ m from which no rate up or back down changes, or else None."""
        queue, rates = self.queue, self.queue.state_rates
        if queue.most_present:
            return None
        states = np.union1d(SAMPLED_STATES, np.arange(longest_list(queue) + 1))
        table = np.array(
            [rates.from_outside(states), rates.joining(states), rates.leaving(states + 1)]
        )
        changes = np.flatnonzero((table != table[:, -1:]).any(axis=0))
        first = int(changes[-1]) + 1 if changes.size else 0
        return max(first, queue.servers or 1) if states[first] == first else None

    def _with_partly_busy(self, rates: Floats, states: Floats) -> Floats:
        for n, step in enumerate(self._partly_busy, 1):
            rates[states == n] = step.value
        return rates

    @cached_property
    def _general_deaths(self) -> Term:
        given, rate = self._given, self.completions(INDEX)
        if self.queue.can_abandon:
            rate += stated_formula(
                "max(n − #1, 0)·#2", r"\max(n - #1,\ 0)\,#2", given.m, given.theta
            )
        if self._service or self._all_busy:
            return rate
        return Named(SERVICE_RATE, "rate from n present to n − 1", rate, general=True)

    @cached_property
    def _completions_of_unequal_servers(self) -> Named:
        assert self._all_busy
        rates = _listed([*self._partly_busy, self._all_busy], 1)
        return Named(SERVICE_RATE, "mean service rate with n present", rates, general=True)

    def _arrival_steps(self) -> StateSteps:
        """Return the steps for an arrival rate by state. That of classes is their sum."""
        queue = self.queue
        what = "batches" if "batch" in queue.features else "all classes" * bool(queue.classes)
        meaning = f"arrival rate{f' of {what}' * bool(what)} with n present"
        if rates := queue.source.arrival_by_state:
            return _steps_by_state(rates, ARRIVAL_RATE, meaning, "rate")

        def of_classes(n: Term) -> Term:
            return total(
                Number(each.arrival.exact_rate)
                if each.arrival_by_state is None
                else _in_brackets(_as_typed(each.arrival_by_state))
                if n is INDEX
                else Number(each.arrival_by_state.at(int(n.value)))
                for each in queue.streams
            )

        return _steps(
            Named(ARRIVAL_RATE, meaning, of_classes(INDEX), general=True), of_classes, "rate"
        )


def longest_list(queue: Queue) -> int:
    """Return the length of the longest list of values by state, or 0 if there is none."""
    station = queue.station
    values = (station.join, station.service_by_state, *(x.arrival_by_state for x in queue.streams))
    return max(len(each.values) if each else 0 for each in values)


def _steps_by_state(
    values: ByState, names: tuple[str, str], meaning: str, dimension: str
) -> StateSteps:
    """Return the steps for a value by state: the general one as typed, and a given for each n."""
    general = Named(names, meaning, _as_typed(values), general=True)
    return _steps(general, lambda n: Number(values.at(int(n.value))), dimension)


def _steps(general: Named, formula: StateSteps, dimension: str) -> StateSteps:
    """Return a function that gives `general`, or for a number n the one step with its `formula`."""
    steps: dict[int, Named] = {}

    def step(n: Term) -> Term:
        if n is not INDEX and (count := int(n.value)) not in steps:
            steps[count] = step_for_state(general, count, formula(n), dimension)
        return general if n is INDEX else steps[int(n.value)]

    return step


def _as_typed(values: ByState) -> Term:
    """Return a formula in n or a list, as a term that is only shown."""
    if values.formula is None:
        return _listed([Number(each) for each in values.values], values.first)
    return _formula_term(values.formula)


def _in_brackets(term: Term) -> Term:
    return Call("(#1)", r"\left(#1\right)", term)


def _listed(terms: Sequence[Term], first: int) -> Term:
    """Return a list of values from n = `first`, whose last value repeats."""
    is_cut = len(terms) > _MAX_LISTED
    shown = terms[:_MAX_LISTED] if is_cut else [*terms, terms[-1]]
    marks = ", ".join(f"#{i}" for i in range(1, len(shown) + 1))
    latex = marks.replace(" ", r"\ ") + rf",\ \dots\ \text{{from}}\ n = {first}"
    return Call(f"{marks}, … from n = {first}", latex, *shown)


def _formula_term(node: Any) -> Term:
    """Return a part of a formula in n as a term."""
    if not isinstance(node, StateOperation):
        return Number(node)
    if node == NUMBER_PRESENT:
        return INDEX
    first, *others = map(_formula_term, node.operands)
    if (node.name, node.operands[-1]) in (("*", 1), ("+", 0)):  # left by a change of unit
        return first
    if node.name in ("+", "-", "*", "/", "^"):
        return Operation(node.name, first, others[0])
    for other in others:
        first = Call("#1, #2", "#1, #2", first, other)
    if node.name == "negate":
        return _in_brackets(stated_formula("−#1", "-#1", first))
    latex = r"\sqrt{#1}" if node.name == "sqrt" else rf"\mathrm{{{node.name}}}(#1)"
    return Call(f"{node.name}(#1)", latex, first)
