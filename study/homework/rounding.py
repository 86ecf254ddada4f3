"""Decide whether an answer is a right working whose steps were rounded."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...core import Scenario
from ...core.document.schema import REQUIRED_TIMES
from ...core.model import Queue
from ...core.model.quantities import Quantity
from ...theory import Solution
from ...theory.questions import answer
from ...theory.writing.rounded_steps import DIGITS, RoundedCalculations
from ...theory.writing.terms import Named, Number, Term, total
from .graded import Verdict
from .mistakes import given_unit
from .typed_answer import TypedAnswer

_MEANS = ("L", "W", "Wq", "Lq")
"""Each follows from its neighbours in this ring, by Little's law or by the time in service."""

_MOST_STATES = 20
_LARGEST_SLIP = 0.25
"""An answer that is off by more than this share is wrong, even if rounding explains it."""
_LARGEST_ACCEPTED = 0.1
"""One that is off by more than this is undecided at best."""
_MARGIN = 1.2
"""Widens the range that rounding reaches, for the routes that are not redone."""
_CONVINCING = {4: 0.1, 3: 0.1, 2: 1.0}
"""By digits, the share of calculations that must give an answer, per unit of its relative error.

So an answer that is 6% off is correct if 6% of the calculations with 2-digit steps give it. The
further off an answer is, the better rounding must explain it.
"""
_POSSIBLE = {4: 0.0, 3: 0.0, 2: 0.2}
"""The same, for rounding to remain a possibility."""
_COMMON = 0.02


@dataclass(frozen=True)
class Slip:
    """Rounding the steps to so many `digits` can move the answer by its relative `error`."""

    verdict: Verdict
    """Undecided if rounding explains the answer only weakly, and wrong if it is too far off."""
    digits: int
    error: float
    is_common: bool
    """Whether so many calculations give this very answer that no mistake need be considered."""

    @property
    def strength(self) -> tuple[bool, bool, int, float]:
        """Sorts the better explanations of one answer after the worse."""
        return self.verdict == "correct", self.is_common, self.digits, -self.error

    @property
    def remark(self) -> str:
        cause = f"rounding the intermediate steps to {self.digits} digits"
        if self.verdict == "correct":
            how_far = "slightly off" if self.error < 0.02 else f"about {self.error:.0%} off"
            return f"It is {how_far}, as from {cause}; keep more digits on the way."
        if self.verdict == "undecided":
            finding = f"It is off, which may come from {cause} or from a mistake."
        else:
            finding = f"It is too far off, though the right method can give it after {cause}."
        return f"{finding} Work it again with more digits."


class RoundedWorkings:
    """The numbers that right workings of one quantity give when their steps are rounded.

    `step` is the last step of the quantity's working in `solution`. `answer_unit` is the length of
    the time unit of the student's answer, measured in the scenario's.
    """

    def __init__(
        self, solution: Solution, quantity: Quantity, step: Named, answer_unit: float
    ) -> None:
        units = _time_units(solution.scenario, answer_unit)
        others = list(_routes_by_littles_law(solution, quantity))
        self._true = step.value
        self._calculations = RoundedCalculations(units, _other_ways(solution))
        self._results = self._calculations.results([step, *others])

    def slip(self, typed: TypedAnswer) -> Slip | None:
        """Return the rounding that best explains an answer, or None if none does."""
        if not (0 < self._true < math.inf and typed.half_digit and typed.digits > 1):
            return None
        error = abs(typed.value - self._true) / self._true
        beyond_last_digit = abs(typed.value - self._true) - typed.half_digit
        computed, rounded = np.abs(self._results - typed.value) <= typed.half_digit * (1 + 1e-9)
        matches = computed | rounded
        shares = {
            digits: max(matches[self._keeping(digits, kind)].mean() for kind in (False, True))
            for digits in DIGITS
        }
        if typed.is_padded and typed.digits == 3 and beyond_last_digit < 9 * typed.half_digit:
            shares[2] = 0.0  # 0.330 for 1/3 has a false digit, where 2-digit steps give 0.33
        is_common = bool(max(shares.values()) >= _COMMON)
        if error > _LARGEST_SLIP:
            likeliest = max(DIGITS, key=shares.__getitem__)
            return Slip("wrong", likeliest, error, True) if shares[likeliest] > error / 2 else None
        convincing = [digits for digits in DIGITS if shares[digits] > _CONVINCING[digits] * error]
        convincing += [
            digits
            for digits in (4, 3)
            if beyond_last_digit <= _MARGIN * self._reach(digits, in_decimals=False)
        ]
        if convincing:
            verdict = "correct" if error <= _LARGEST_ACCEPTED else "undecided"
            return Slip(verdict, max(convincing, key=shares.__getitem__), error, is_common)
        possible = [digits for digits in DIGITS if shares[digits] > _POSSIBLE[digits] * error]
        possible += [3] if beyond_last_digit <= self._reach(3, in_decimals=True) else []
        return (
            Slip("undecided", max(possible, key=shares.__getitem__), error, is_common)
            if possible
            else None
        )

    def _keeping(self, digits: int, in_decimals: bool) -> NDArray[np.bool_]:
        calculations = self._calculations
        return (calculations.digits == digits) & (calculations.in_decimals == in_decimals)

    def _reach(self, digits: int, *, in_decimals: bool) -> float:
        """How far this rounding moves the result, in all but the worst few calculations."""
        results = self._results[0, self._keeping(digits, in_decimals)]
        distances = np.abs(results[np.isfinite(results)] - self._true)
        return float(np.quantile(distances, 0.98)) if len(distances) else 0.0


def _routes_by_littles_law(solution: Solution, quantity: Quantity) -> Iterator[Named]:
    """The ways to one of L, W, Wq and Lq from another of them, both ways round their ring."""

    def step_of(key: str) -> Named | None:
        value = answer(solution, Quantity("metric", key, part=quantity.part))
        return value.step if value and 0 < value.value < math.inf else None

    steps = {key: step for key in _MEANS if (step := step_of(key))}
    if quantity.kind != "metric" or quantity.of not in steps or len(steps) < len(_MEANS):
        return

    def link(usual: Named | None, value: float, dimension: str) -> Named:
        """The working's own step if it has this value, and otherwise a new one."""
        if usual and math.isclose(usual.value, value, rel_tol=1e-6):
            return usual
        return _new_step(value, dimension)

    rate = link(step_of("throughput"), steps["L"].value / steps["W"].value, "rate")
    service = link(solution.givens.mean, steps["W"].value - steps["Wq"].value, "time")
    busy = link(step_of("busy_servers"), steps["L"].value - steps["Lq"].value, "")

    def next_step(known: Term, source: str, goal: str) -> Named:
        if source[0] != goal[0]:
            formula = known / rate if goal[0] == "W" else known * rate
        else:
            in_service = service if goal[0] == "W" else busy
            formula = known - in_service if goal.endswith("q") else known + in_service
        return Named((goal, goal), "", formula, dimension=steps[goal].dimension)

    # A student starts from a mean that has a formula of its own, which L has in most textbooks.
    starts = [
        (key, step)
        for key, step in steps.items()
        if key == "L" or not set(step.uses) & set(steps.values())
    ]
    if not quantity.part and (from_states := _mean_of_the_states(solution)):
        starts.append(("L", from_states))
    for key, start in starts:
        for direction in (1, -1):
            route, place = start, _MEANS.index(key)
            while _MEANS[place] != quantity.of:
                source, place = _MEANS[place], (place + direction) % len(_MEANS)
                route = next_step(route, source, _MEANS[place])
            yield route


def _mean_of_the_states(solution: Solution) -> Named | None:
    """L as the sum of n·π_n, where the states are few enough to add up by hand."""
    top = solution.system.most_present
    if top is None or top > _MOST_STATES:
        return None
    shares = [answer(solution, Quantity("exactly", "N", n)) for n in range(1, top + 1)]
    terms = [n * share.step for n, share in enumerate(shares, 1) if share and share.step]
    return Named(("L", "L"), "", total(terms)) if len(terms) == top else None


def _other_ways(solution: Solution) -> dict[Named, Term]:
    """Values that students often write down and round, though the working has no step for them."""
    queue, given = solution.system, solution.givens
    ways: dict[Named, Term] = {}
    for station in solution.parts.values():
        ways |= _other_ways(station)
    if not isinstance(queue, Queue):
        return ways
    # A time is turned into a rate, or a service rate into a time, and the formulas use that.
    for step, inverse in ((given.gap, given.lam), (given.mu, given.mean), (given.mean, given.mu)):
        if isinstance(step.definition, Number):
            ways[step] = 1 / _new_step(inverse.value, inverse.dimension)
    if (queue.servers or 0) > 1:  # ρ comes straight from λ / (mμ), and not from a rounded a
        ways[given.rho] = 1 * _new_step(given.rho.value, "")
    if queue.population:  # the formulas are written in the ratio λ / μ
        ways[given.mu] = Number(given.lam.value) / _new_step(given.lam.value / given.mu.value, "")
    if not queue.parts and 0 < queue.service.variance < math.inf:
        ways[given.second_moment] = _new_step(queue.service.variance, "time²") + given.mean**2
    return ways


def _new_step(value: float, dimension: str) -> Named:
    """A step that is worked out exactly from the problem's numbers, and may then be rounded."""
    return Named(("", ""), "", Number(value) * 1, dimension=dimension)


def _time_units(scenario: Scenario, answer_unit: float) -> list[float]:
    """The units that a student may work in: those of the problem's numbers and of the answer."""
    tables = [scenario.to_dict()]
    tables += [*tables[0].get("classes", ()), *tables[0].get("stations", ())]
    sources = (table[source] for table in tables for source in REQUIRED_TIMES if source in table)
    return sorted({1.0, answer_unit, *(float(given_unit(scenario, each)) for each in sources)})
