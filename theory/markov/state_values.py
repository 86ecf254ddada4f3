"""The values that a listed chain's answers are made of, each as a step of the working."""

import math
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import cache, cached_property, partial
from typing import NamedTuple

import numpy as np

from ...core.model import Chain, Floats
from ..numerics.guards import Declined
from ..writing.chain_equations import MAX_EQUATIONS, ChainEquations, Names, Solved, equation
from ..writing.terms import Named, Number, Style, Term, write_decimal
from .fractions import MAX_EXACT_STATES, exact_balance, exact_step, exact_totals
from .linear import Absorption, Rates
from .occupancy import occupancy
from .solver import MarkovSolver, Mask

_MAX_EXACT_STEPS = 30


class StateValues(NamedTuple):
    """A number for each state, and a function that gives one state's number as a step."""

    values: Floats
    step: Callable[[int], Named]
    letter: Names


class ChainValues:
    """Solves one chain for its probabilities and totals, and remembers them.

    Any method raises Declined where its result would be unreliable.
    """

    def __init__(self, chain: Chain) -> None:
        self.chain, self.equations = chain, ChainEquations(chain)
        self.indices = np.arange(len(chain.states))
        self._long_runs: dict[int, StateValues] = {}
        self._at_times: dict[tuple[int, float], StateValues] = {}

    @cached_property
    def solver(self) -> MarkovSolver:
        """The numerical solver of the chain."""
        return MarkovSolver.of(self.chain)

    def long_run(self, start: int) -> StateValues:
        """Return the long-run fraction of time in each state."""
        start = start if len(self.solver.closed_classes) > 1 else self.chain.start
        if start not in self._long_runs:
            self._long_runs[start] = self._long_run(start)
        return self._long_runs[start]

    def at(self, start: int, time: float, stops: Mask | None = None) -> StateValues:
        """Return the probability of each state at a time, for a chain that stays in any `stops`."""
        if stops is not None:
            return self._at(start, time, stops)
        if (start, time) not in self._at_times:
            self._at_times[start, time] = self._at(start, time, self.indices < 0)
        return self._at_times[start, time]

    def spent(self, start: int, time: float, stops: Mask) -> StateValues:
        """Return the mean time in each state up to a time, for a chain that stays in `stops`."""
        rates, stays = self._stopped(stops)
        spent = occupancy(rates, stays, self._only(start), time)
        is_discrete, end = self.chain.is_discrete, _time_names(time)
        right = f"∫[0 … {end[0]}] α·exp(Q·t) dt", rf"\int_0^{{{end[1]}}} \alpha\,e^{{Qt}}\,dt"
        if is_discrete:
            last = _time_names(time - 1)
            right = f"Σ[n = 0 … {last[0]}] α·Pⁿ", rf"\sum_{{n=0}}^{{{last[1]}}} \alpha\,P^n"
        what = "number of steps" if is_discrete else "time"
        meaning = f"mean {what} in each state, {self._start_text(start, stops)}"
        general = equation(("m", "m"), right, meaning, self.equations.matrix)
        paths = cache(partial(self._exact_paths, start, time, stops))

        def exact(state: int) -> Fraction | None:
            return sum((x[state] for x in paths()[:-1]), Fraction(0)) if paths() else None

        dimension = "" if is_discrete else "time"
        return self._steps(spent, ("m", "m"), f"mean {what} in", [general], exact, dimension)

    def total(self, start: int, rewards: Floats, stops: Mask, letter: str, meaning: str) -> Term:
        """Return the mean total of a reward per unit of time, until the chain enters `stops`.

        The total is infinite if the chain may stay for ever among states with a reward, all of
        which must then be above 0. `letter` and `meaning` are those of the total in the working.
        """
        if self.endless_states(start, rewards, stops).any():
            return Solved(math.inf)
        visited = self.solver.reachable(self.indices == start, stops=stops) & ~stops
        backward = MarkovSolver(self._stopped(stops)[0].T.tocsr())
        inside = np.flatnonzero(visited & backward.reachable((rewards != 0) & ~stops))
        if start not in inside:
            return Solved(0, exact=Fraction)
        totals = Absorption(self.solver.rates, inside).rewards_until_leaving(rewards[inside])
        if not np.isfinite(totals).all():
            raise Declined("its result is beyond the range of numbers")

        @cache
        def typed() -> dict[int, Fraction]:
            return {i: _as_fraction(rewards[i]) for i in inside.tolist()}

        fractions = cache(lambda: exact_totals(self.equations.exits, typed()) or {})
        by_state = dict(zip(inside.tolist(), totals.tolist(), strict=True))

        def solution() -> Iterator[Named]:
            yield from self.equations.first_step((letter, letter), typed(), meaning)
            for i in by_state if len(by_state) <= MAX_EQUATIONS else [start]:
                term = Solved(by_state[i], exact=lambda i=i: fractions().get(i))
                symbol = self.equations.symbol((letter, letter), i)
                yield Named(symbol, f"solution for {self.equations.name(i)}", term)

        return Solved(by_state[start], solution, lambda: fractions().get(start))

    def endless_states(self, start: int, rewards: Floats, stops: Mask) -> Mask:
        """Return the states with a reward that a path may visit for ever without a stop."""
        visited = self.solver.reachable(self.indices == start, stops=stops)
        endless = self.indices < 0
        for states in self.solver.closed_classes:
            endless[states] = not stops[states].any()
        return endless & visited & (rewards != 0)

    def probability_of_entering(self, start: int, targets: Mask, stops: Mask) -> Term:
        """Return the probability of entering any of the `targets` before any of the `stops`."""
        if (targets := targets & ~stops)[start] or stops[start]:
            return Solved(float(targets[start]), exact=lambda: Fraction(int(targets[start])))
        inflows, meaning = self.solver.rates @ targets, "the probability of getting there"
        term = self.total(start, inflows, targets | stops, "h", meaning)
        return term.with_value(min(term.value, 1))

    def _long_run(self, start: int) -> StateValues:
        solver, equations = self.solver, self.equations
        pi, reached = solver.long_run(self._only(start)), solver.reachable(self.indices == start)
        classes = {int(solver.labels[x[0]]): x for x in solver.closed_classes if reached[x[0]]}

        @cache
        def entering(label: int) -> Named | None:
            if len(classes) == 1:
                return None
            first, is_own = int(classes[label][0]), solver.labels == label
            term = self.probability_of_entering(start, is_own, self.indices < 0)
            where = "the class of " * (len(classes[label]) > 1) + equations.name(first)
            meaning = f"probability of ending in {where}, from {equations.name(start)}"
            return Named(equations.symbol(("a", "a"), first), meaning, term)

        balance = cache(lambda x: equations.balance(classes[x].tolist(), entering(x)))
        within = cache(lambda x: exact_balance(equations.exits, classes[x].tolist()))

        def exact(label: int, state: int) -> Fraction | None:
            share = entered.exact if (entered := entering(label)) else 1
            return own[state] * share if share is not None and (own := within(label)) else None

        @cache
        def step(state: int) -> Named:
            label, name = int(solver.labels[state]), equations.name(state)
            if label in classes:
                term = Solved(pi[state], partial(balance, label), partial(exact, label, state))
                note = ""
            else:
                term = Solved(0, exact=Fraction)
                note = "it is transient" if reached[state] else "it is never reached"
            meaning = f"long-run probability of {name}"
            return Named(equations.symbol(("π", r"\pi"), state), meaning, term, note=note)

        return StateValues(pi, step, ("π", r"\pi"))

    def _at(self, start: int, time: float, stops: Mask) -> StateValues:
        rates, stays = self._stopped(stops)
        later = MarkovSolver(rates, stays=stays).at(self._only(start), time)
        text, latex = _time_names(time)
        right = f"α·exp({text}·Q)", rf"\alpha\,e^{{{latex} \cdot Q}}"
        if self.chain.is_discrete:
            right = f"α·P^{text}", rf"\alpha\,P^{{{latex}}}"
        when = f"after {text} steps" if self.chain.is_discrete else f"at time {text}"
        meaning = f"probabilities of the states {when}, {self._start_text(start, stops)}"
        general = equation(("p", "p"), right, meaning, self.equations.matrix)
        paths = cache(partial(self._exact_paths, start, time, stops))

        def exact(state: int) -> Fraction | None:
            return paths()[-1][state] if paths() else None

        return self._steps(later, ("p", "p"), f"probability {when} of", [general], exact)

    def _steps(
        self,
        values: Floats,
        letter: Names,
        meaning: str,
        equations: list[Named],
        exact: Callable[[int], Fraction | None],
        dimension: str = "",
    ) -> StateValues:
        """Return values with their steps. A state's name follows the `meaning`."""

        @cache
        def step(state: int) -> Named:
            term = Solved(values[state], lambda: equations, partial(exact, state))
            symbol, name = self.equations.symbol(letter, state), self.equations.name(state)
            return Named(symbol, f"{meaning} {name}", term, dimension=dimension)

        return StateValues(values, step, letter)

    def _exact_paths(self, start: int, time: float, stops: Mask) -> list[list[Fraction]]:
        """Return the exact distribution at each step up to a time, if the chain allows that."""
        if not self.chain.is_discrete or time > _MAX_EXACT_STEPS or len(stops) > MAX_EXACT_STATES:
            return []
        exits = [{} if stops[i] else own for i, own in enumerate(self.equations.exits)]
        paths = [[Fraction(int(i == start)) for i in range(len(stops))]]
        for _ in range(int(time)):
            paths.append(exact_step(exits, paths[-1]))
        return paths

    def _start_text(self, start: int, stops: Mask) -> str:
        made = ", and the states that end the path are made absorbing" * bool(stops.any())
        return f"where α is 1 for {self.equations.name(start)} and 0 elsewhere{made}"

    def _only(self, state: int) -> Floats:
        return (self.indices == state).astype(float)

    @cached_property
    def _stays(self) -> Floats:
        return np.array([float(1 - self.equations.outflow(i)) for i in range(len(self.indices))])

    def _stopped(self, stops: Mask) -> tuple[Rates, Floats | None]:
        """Return the rates of the chain with absorbing `stops`, and its chances of staying."""
        rates = self.solver.rates.multiply(~stops[:, None]).tocsr()
        rates.eliminate_zeros()
        return rates, np.where(stops, 1.0, self._stays) if self.chain.is_discrete else None


def _as_fraction(value: float) -> Fraction:
    return Number(float(value)).exact or Fraction(f"{value:.15g}")


def _time_names(time: float) -> Names:
    text, latex = (write_decimal(time, Style(form), 10)[0] for form in (False, True))
    return text, latex
