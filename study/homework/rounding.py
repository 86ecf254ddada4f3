"""Decide whether an answer is a right working whose steps were rounded."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from ...core import Scenario
from ...core.model import Floats
from ...core.model.quantities import Quantity
from ...core.model.units import SECONDS_IN
from ...theory import Solution
from ...theory.questions import answer
from ...theory.writing.rounded_steps import DIGITS, RoundedCalculations
from ...theory.writing.terms import Named, Number, Term
from .typed_answer import TypedAnswer

_MEANS = ("L", "W", "Wq", "Lq")
"""Each follows from its neighbours in this ring, by Little's law or by the time in service."""

LARGEST_SLIP = 0.25
"""An answer that is further off than this share is not right, even if rounding explains it."""
_MARGIN = 1.25
_COMMON = 0.05
_WRONG_RANGE = 0.5


@dataclass(frozen=True)
class Slip:
    """Rounding the steps to so many `digits` moved the answer by the share `error`."""

    digits: int
    error: float
    is_common: bool
    """Whether many of the redone calculations give this very answer."""

    @property
    def is_forgiven(self) -> bool:
        return self.error <= LARGEST_SLIP

    @property
    def remark(self) -> str:
        cause = f"rounding the intermediate steps to {self.digits} digits"
        if not self.is_forgiven:
            return (
                f"The right method can give this number after {cause}, but it is too far off to "
                "count. Work it again with more digits."
            )
        how_far = "slightly off" if self.error < 0.02 else f"about {self.error:.0%} off"
        return f"It is {how_far}, as from {cause}; keep more digits on the way."


class RoundedWorkings:
    """The numbers that right workings of one quantity give when their steps are rounded."""

    def __init__(self, solution: Solution, quantity: Quantity, step: Named) -> None:
        self._solution, self._quantity, self._step = solution, quantity, step
        self._calculations = RoundedCalculations(_time_units(solution.scenario))

    def slip(self, typed: TypedAnswer) -> Slip | None:
        """Return the rounding that explains an answer, or None if none does."""
        true, calculations = self._step.value, self._calculations
        if not (true and math.isfinite(true) and typed.value > 0 and typed.half_digit):
            return None
        if typed.digits < 2:
            return None
        half_digit = typed.half_digit
        distance = abs(typed.value - true)
        error = distance / true
        matches = (np.abs(self._results - typed.value) <= half_digit * (1 + 1e-9)).any(axis=0)
        by_chance = 2 * half_digit / typed.value / _WRONG_RANGE
        shares = {digits: matches[calculations.digits == digits].mean() for digits in DIGITS}
        is_common = max(shares.values()) >= _COMMON
        for digits in DIGITS:
            if digits > 2 and distance <= self._reach(digits) + half_digit:
                return Slip(digits, error, is_common)
            if shares[digits] > (by_chance if digits == 2 else 0):
                return Slip(digits, error, is_common)
        return None

    def _reach(self, digits: int) -> float:
        """How far steps of so many significant digits move the result."""
        calculations = self._calculations
        results = self._results[0, (calculations.digits == digits) & ~calculations.in_decimals]
        distances = np.abs(results[np.isfinite(results)] - self._step.value)
        return _MARGIN * float(np.quantile(distances, 0.98)) if len(distances) else 0.0

    @cached_property
    def _results(self) -> Floats:
        others = list(_routes_by_littles_law(self._solution, self._quantity))
        return self._calculations.results([self._step] * max(len(others) // 2, 1) + others)


def _routes_by_littles_law(solution: Solution, quantity: Quantity) -> Iterator[Named]:
    """The ways to one of L, W, Wq and Lq from each of the others, both ways round their ring."""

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
        return Named(("", ""), "", Number(value), dimension=dimension)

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

    end = _MEANS.index(quantity.of)
    for direction in (1, -1):
        for length in range(1, len(_MEANS)):
            keys = [_MEANS[(end + direction * i) % len(_MEANS)] for i in range(length, -1, -1)]
            route = steps[keys[0]]
            for source, goal in zip(keys, keys[1:], strict=False):
                route = next_step(route, source, goal)
            yield route


def _time_units(scenario: Scenario) -> list[float]:
    """The units that a student may work in: the scenario's own, and the next one either way."""
    if scenario.time_unit is None:
        return [1.0]
    lengths: list[Fraction] = sorted(SECONDS_IN.values())
    own = lengths.index(SECONDS_IN[scenario.time_unit])
    return [float(length / lengths[own]) for length in lengths[max(own - 1, 0) : own + 2]]
