"""An answer as a student wrote it: its value, and how many digits it commits to."""

import math
import re
from dataclasses import dataclass
from typing import Literal

from ...core import InputError, Scenario
from ...core.model.errors import quoted
from ...core.model.numbers import is_unlimited, read_number, split_number
from ...core.model.quantities import Quantity
from ...core.model.units import Clock

SLIP = 0.005
"""The share by which rounded intermediate steps may move an answer."""

_MOST_SLIP = 0.015
_ONE_DIGIT = 0.045
_ONE_WHOLE_DIGIT = 0.02
_COUNTED = re.compile(r"(customer|call|packet|job|request|server|erlang)s?|people", re.IGNORECASE)

Match = Literal["digits", "slip", "too few digits", "no"]


@dataclass(frozen=True)
class TypedAnswer:
    """`value` and `half_digit` are in the scenario's units; `number` is as typed."""

    value: float
    half_digit: float
    """Half a unit in the last place; 0 for a fraction, which is exact."""
    digits: int
    number: float
    is_share: bool

    def match(self, true: float, slip: float = SLIP) -> Match:
        if math.isinf(true) or math.isinf(self.value):
            return "digits" if true == self.value else "no"
        off = abs(self.value - true)
        if off <= 1e-9 * abs(true):
            return "digits"
        if off <= self.half_digit * (1 + 1e-9):
            return (
                "digits" if self._tells(off / abs(true) if true else math.inf) else "too few digits"
            )
        # Near 1 it is the distance from 1 that a probability is about.
        size = min(abs(true), 4 * abs(1 - true)) if self.is_share else abs(true)
        allowed = min(slip * size + self.half_digit * (self.digits > 1), _MOST_SLIP * size)
        return "slip" if off <= allowed else "no"

    def _tells(self, error: float) -> bool:
        """One digit is enough only where rounding happens to lose little, as 0.09 for 0.0909."""
        if self.digits == 0:
            return self.half_digit <= 5e-4  # 0.000
        whole = self.number == round(self.number)
        return self.digits > 1 or error <= (_ONE_WHOLE_DIGIT if whole else _ONE_DIGIT)


def read_answer(typed: object, quantity: Quantity, scenario: Scenario) -> TypedAnswer:
    is_share = quantity.dimension == "share"
    text = typed if isinstance(typed, str) else str(typed)
    text = text.strip().lstrip("≈~=").strip()
    if is_unlimited(text) or text.lower() == "unstable":
        return TypedAnswer(math.inf, 0, 0, math.inf, is_share)
    number, unit = split_number(text)
    if quantity.dimension in ("time", "rate"):
        if unit and scenario.time_unit is None:
            raise InputError(
                f"{quoted(text)} has a unit, but the model has none; set its time unit"
            )
        clock = Clock(scenario.time_unit)
        per_one = (clock.time if quantity.dimension == "time" else clock.rate)(f"1 {unit}")
    else:
        per_one = 1 if _COUNTED.fullmatch(unit) else read_number(f"1 {unit}")
    figures = "".join(text.split()).removesuffix("".join(unit.split())).lower()
    if "/" in figures:
        return TypedAnswer(float(number * per_one), 0, 99, float(number), is_share)
    significant = re.sub(r"[^0-9]", "", figures.partition("e")[0]).lstrip("0")
    if significant:
        last_place = abs(number) / int(significant)
    else:
        last_place = 10.0 ** -len(re.split(r"[.,]", f"{figures}.")[1].partition("e")[0])
    half = float(last_place * per_one) / 2
    return TypedAnswer(float(number * per_one), half, len(significant), float(number), is_share)
