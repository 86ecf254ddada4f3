"""Decide whether an answer comes from a right working whose steps were rounded."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ....core import Scenario
from ....core.document.schema import REQUIRED_DISTRIBUTIONS
from ....core.model import Queue
from ....core.model.questions import Quantity, Question
from ....theory import Solution
from ....theory.questions import answer
from ....theory.writing.rounded_steps import DIGITS, RoundedCalculations
from ....theory.writing.terms import Named, Number, Term, total
from ..questions.typed_answer import TypedAnswer
from .mistakes import typed_time_unit_ratio
from .result import Verdict

_MEANS = ("L", "W", "Wq", "Lq")
"""A ring in which each mean follows from its neighbours, by Little's law or the service time."""

_MAX_STATES_BY_HAND = 20
"""The largest capacity for which a student is taken to add up n·π_n by hand."""
_WRONG_ABOVE = 0.25
"""An answer with a larger relative error is wrong, even if rounding explains it."""
_UNDECIDED_ABOVE = 0.1
"""An answer with a larger relative error is undecided at best."""
_RANGE_MARGIN = 1.2
"""The factor on the largest error that rounding causes, to allow for other ways of working."""
_MIN_CONVINCING_FRACTION = {4: 0.1, 3: 0.1, 2: 1.0}
"""By digits, the fraction of calculations that must give an answer, per unit of its relative error.

So an answer that is 6% off is correct if 6% of the calculations with 2-digit steps give it. The
further off an answer is, the better rounding must explain it.
"""
_MIN_POSSIBLE_FRACTION = {4: 0.0, 3: 0.0, 2: 0.2}
"""Like `_MIN_CONVINCING_FRACTION`, but only for rounding to remain a possible explanation."""
_MIN_COMMON_FRACTION = 0.02
"""An answer is a common result of rounding if this fraction of the calculations give it."""


@dataclass(frozen=True)
class RoundingExplanation:
    """The finding that steps rounded to `digits` digits can cause an answer's relative `error`."""

    verdict: Verdict
    """Undecided if rounding explains the answer only weakly, and wrong if it is too far off."""
    digits: int
    error: float
    is_common: bool
    """Whether so many calculations give this answer that no mistake need be considered."""

    @property
    def strength(self) -> tuple[bool, bool, int, float]:
        """A sort key that is greater for a better explanation of the same answer."""
        return self.verdict == "correct", self.is_common, self.digits, -self.error

    @property
    def remark(self) -> str:
        """What the student is told about the rounding."""
        cause = f"rounding the intermediate steps to {self.digits} digits"
        if self.verdict == "correct":
            how_far = "slightly off" if self.error < 0.02 else f"about {self.error:.0%} off"
            return f"It is {how_far}, probably from {cause}; keep more digits in the working."
        if self.verdict == "undecided":
            finding = f"It is off, which may come from {cause} or from a mistake."
        else:
            finding = f"It is too far off, though the right method can give it after {cause}."
        return f"{finding} Calculate it again with more digits."


class RoundedWorkings:
    """The numbers that right workings of one quantity give when their steps are rounded.

    `step` is the last step of the quantity's working in `solution`. `answer_unit` is the length of
    the time unit of the student's answer, measured in the scenario's time unit.
    """

    def __init__(
        self, solution: Solution, quantity: Question, step: Named, answer_unit: float
    ) -> None:
        units = _time_units(solution.scenario, answer_unit)
        other_routes = list(_routes_by_littles_law(solution, quantity))
        self._true_value = step.value
        self._calculations = RoundedCalculations(units, _alternative_formulas(solution))
        self._results = self._calculations.results([step, *other_routes])

    def explain(self, typed: TypedAnswer) -> RoundingExplanation | None:
        """Return the rounding that best explains an answer, or None if none does.

        It is always None for a fraction, for an answer of under two digits, and for a true value of
        0 or infinity.
        """
        if not (0 < abs(self._true_value) < math.inf and typed.half_digit and typed.digits > 1):
            return None
        error = abs(typed.value - self._true_value) / abs(self._true_value)
        beyond_last_digit = abs(typed.value - self._true_value) - typed.half_digit
        computed, rounded = np.abs(self._results - typed.value) <= typed.half_digit * (1 + 1e-9)
        matches = computed | rounded
        fractions = {
            digits: max(matches[self._mask(digits, decimals)].mean() for decimals in (False, True))
            for digits in DIGITS
        }
        if (
            typed.has_trailing_zero
            and typed.digits == 3
            and beyond_last_digit < 9 * typed.half_digit
        ):
            # The last digit of 0.330 for 1/3 is false: 2-digit steps would give 0.33.
            fractions[2] = 0.0
        is_common = bool(max(fractions.values()) >= _MIN_COMMON_FRACTION)
        if error > _WRONG_ABOVE:
            likeliest = max(DIGITS, key=fractions.__getitem__)
            is_explained = fractions[likeliest] > error / 2
            return RoundingExplanation("wrong", likeliest, error, True) if is_explained else None
        convincing = [
            digits
            for digits in DIGITS
            if fractions[digits] > _MIN_CONVINCING_FRACTION[digits] * error
        ]
        convincing += [
            digits
            for digits in (4, 3)
            if beyond_last_digit <= _RANGE_MARGIN * self._largest_shift(digits, in_decimals=False)
        ]
        if convincing:
            verdict = "correct" if error <= _UNDECIDED_ABOVE else "undecided"
            return RoundingExplanation(
                verdict, max(convincing, key=fractions.__getitem__), error, is_common
            )
        possible = [
            digits
            for digits in DIGITS
            if fractions[digits] > _MIN_POSSIBLE_FRACTION[digits] * error
        ]
        possible += [3] if beyond_last_digit <= self._largest_shift(3, in_decimals=True) else []
        if not possible:
            return None
        return RoundingExplanation(
            "undecided", max(possible, key=fractions.__getitem__), error, is_common
        )

    def _mask(self, digits: int, in_decimals: bool) -> NDArray[np.bool_]:
        """Return a mask of the calculations that keep `digits` decimals, or significant digits."""
        calculations = self._calculations
        return (calculations.digits == digits) & (calculations.in_decimals == in_decimals)

    def _largest_shift(self, digits: int, *, in_decimals: bool) -> float:
        """Return how far this rounding moves the result, leaving out the worst 2% of cases."""
        results = self._results[0, self._mask(digits, in_decimals)]
        distances = np.abs(results[np.isfinite(results)] - self._true_value)
        return float(np.quantile(distances, 0.98)) if len(distances) else 0.0


def _routes_by_littles_law(solution: Solution, quantity: Question) -> Iterator[Named]:
    """Yield other workings of L, W, Wq or Lq, each as its last step, that start from some mean.

    They go both ways round `_MEANS`. There are none unless all four means are positive and finite.
    """

    if not (isinstance(quantity, Quantity) and quantity.kind == "metric"):
        return

    def step_of(key: str) -> Named | None:
        """Return the last step of a metric's working, if the metric is positive and finite."""
        value = answer(solution, Quantity("metric", key, part=quantity.part))
        return value.step if value and 0 < value.value < math.inf else None

    steps = {key: step for key in _MEANS if (step := step_of(key))}
    if quantity.of not in steps or len(steps) < len(_MEANS):
        return

    def own_or_new_step(usual: Named | None, value: float, dimension: str) -> Named:
        """Return the working's own step if it has this value, and otherwise a new step."""
        if usual and math.isclose(usual.value, value, rel_tol=1e-6):
            return usual
        return _new_step(value, dimension)

    rate = own_or_new_step(step_of("throughput"), steps["L"].value / steps["W"].value, "rate")
    service = own_or_new_step(
        solution.givens.mean_service, steps["W"].value - steps["Wq"].value, "time"
    )
    busy = own_or_new_step(step_of("busy_servers"), steps["L"].value - steps["Lq"].value, "")

    def next_step(known: Term, origin: str, goal: str) -> Named:
        """Return the step from the mean `origin`, whose value is `known`, to its neighbour."""
        if origin[0] != goal[0]:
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
    if not quantity.part and (from_states := _mean_from_states(solution)):
        starts.append(("L", from_states))
    for key, start in starts:
        for direction in (1, -1):
            route, index = start, _MEANS.index(key)
            while _MEANS[index] != quantity.of:
                origin, index = _MEANS[index], (index + direction) % len(_MEANS)
                route = next_step(route, origin, _MEANS[index])
            yield route


def _mean_from_states(solution: Solution) -> Named | None:
    """Return L as the sum of n·π_n, or None unless the states are few enough to add by hand."""
    capacity = solution.system.most_present
    if capacity is None or capacity > _MAX_STATES_BY_HAND:
        return None
    pi = [answer(solution, Quantity("exactly", "N", n)) for n in range(1, capacity + 1)]
    terms = [n * pi_n.step for n, pi_n in enumerate(pi, 1) if pi_n and pi_n.step]
    return Named(("L", "L"), "", total(terms)) if len(terms) == capacity else None


def _alternative_formulas(solution: Solution) -> dict[Named, Term]:
    """Return, for some steps, another formula that students often use.

    Each formula contains a value that students write down and round, though the working has no
    step for that value.
    """
    queue = solution.solved_model
    formulas: dict[Named, Term] = {}
    for station in solution.parts.values():
        formulas |= _alternative_formulas(station)
    if not isinstance(queue, Queue):
        return formulas
    given = solution.givens
    # A time is turned into a rate, or a service rate into a time, and the formulas use that.
    for step, inverse in (
        (given.mean_interarrival, given.lam),
        (given.mu, given.mean_service),
        (given.mean_service, given.mu),
    ):
        if isinstance(step.definition, Number):
            formulas[step] = 1 / _new_step(inverse.value, inverse.dimension)
    if (queue.servers or 0) > 1:  # ρ comes straight from λ / (mμ), without a rounded offered load
        formulas[given.rho] = 1 * _new_step(given.rho.value, "")
    if queue.population:  # the formulas are written in the ratio λ / μ
        formulas[given.mu] = Number(given.lam.value) / _new_step(
            given.lam.value / given.mu.value, ""
        )
    if not queue.parts and 0 < queue.service.variance < math.inf:
        formulas[given.second_moment] = (
            _new_step(queue.service.variance, "time²") + given.mean_service**2
        )
    return formulas


def _new_step(value: float, dimension: str) -> Named:
    """Return a step that is calculated exactly from the problem's numbers, and may be rounded."""
    return Named(("", ""), "", Number(value) * 1, dimension=dimension)


def _time_units(scenario: Scenario, answer_unit: float) -> list[float]:
    """Return the lengths of the time units in which a student may work.

    Those are the units of the scenario, of the problem's numbers and of the answer.
    """
    tables = [scenario.to_dict()]
    tables += [*tables[0].get("classes", ()), *tables[0].get("stations", ())]
    times = (table[key] for table in tables for key in REQUIRED_DISTRIBUTIONS if key in table)
    return sorted(
        {1.0, answer_unit, *(float(typed_time_unit_ratio(scenario, each)) for each in times)}
    )
