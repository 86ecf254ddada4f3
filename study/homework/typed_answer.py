"""An answer as a student wrote it: its value, and how many digits it commits to."""

import math
import re
from dataclasses import dataclass
from typing import Literal

from ...core import InputError, Scenario
from ...core.base.errors import quoted
from ...core.base.numbers import is_unlimited, read_number, split_number, with_exponent
from ...core.base.units import Clock, is_time_unit
from ...core.model.quantities import Quantity

SLIP = 0.005
"""The share by which rounded intermediate steps may move an answer."""

_MOST_SLIP = 0.015
_ONE_DIGIT = 0.045
_ONE_WHOLE_DIGIT = 0.02
_COUNTED = re.compile(r"(customer|call|packet|job|request|server|erlang)s?|person|people", re.I)
_NO_NOUN = re.compile(r"(ten|dozen|hundred|thousand|\w*illion|\w*th|\w*cent|year)s")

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
    """Or a load per server: near 1, it is the distance from 1 that these are about."""
    has_unit: bool = False
    time_unit: float = 1.0
    """The length of the time unit that it was typed in, measured in the scenario's."""
    is_padded: bool = False
    """Whether its last digit is a zero after the decimal mark."""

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
        size = min(abs(true), 4 * abs(1 - true)) if self.is_share else abs(true)
        allowed = min(slip * size + self.half_digit * (self.digits > 1), _MOST_SLIP * size)
        return "slip" if off <= allowed else "no"

    def _tells(self, error: float) -> bool:
        """One digit is enough only where rounding happens to lose little, as 0.09 for 0.0909."""
        if self.digits == 0:
            return self.half_digit <= 5e-4 and not self.has_unit  # 0.000
        whole = self.number == round(self.number)
        return self.digits > 1 or error <= (_ONE_WHOLE_DIGIT if whole else _ONE_DIGIT)


def read_answer(typed: object, quantity: Quantity, scenario: Scenario) -> TypedAnswer:
    is_share = quantity.dimension == "share" or quantity.of == "rho"
    has_unit = quantity.dimension in ("time", "rate")
    text = typed if isinstance(typed, str) else str(typed)
    text = with_exponent(text.strip().lstrip("≈~=").strip())
    if is_unlimited(text) or text.lower() == "unstable":
        return TypedAnswer(math.inf, 0, 0, math.inf, is_share)
    number, unit = split_number(text)
    if has_unit:
        if unit and scenario.time_unit is None:
            raise InputError(
                f"{quoted(text)} has a unit, but the model has none; set its time unit"
            )
        clock = Clock(scenario.time_unit)
        read = clock.time if quantity.dimension == "time" else clock.rate
        read(text)  # so that an error quotes what was typed
        per_one = read(f"1 {unit}")
    elif _COUNTED.fullmatch(unit) or (_is_a_plural(unit) and quantity.dimension != "share"):
        per_one = 1
    else:
        read_number(text)
        per_one = read_number(f"1 {unit}")
    figures = "".join(text.split()).removesuffix("".join(unit.split())).lower()
    if "/" in figures:
        return TypedAnswer(float(number * per_one), 0, 99, float(number), is_share)
    significant = re.sub(r"[^0-9]", "", figures.partition("e")[0]).lstrip("0")
    if significant:
        last_place = abs(number) / int(significant)
    else:
        last_place = 10.0 ** -len(re.split(r"[.,]", f"{figures}.")[1].partition("e")[0])
    half = float(last_place * per_one) / 2
    time_unit = float(per_one) ** {"time": 1, "rate": -1}.get(quantity.dimension, 0)
    return TypedAnswer(
        float(number * per_one),
        half,
        len(significant),
        float(number),
        is_share,
        has_unit,
        time_unit,
        bool(re.search(r"[.,][0-9]*0(e|$)", figures)),
    )


def _is_a_plural(word: str) -> bool:
    """What is counted, such as "cars"; no unit of time, and no multiplier."""
    word = word.lower()
    plural = word.isalpha() and len(word) > 3 and word.endswith("s")
    return plural and not (_NO_NOUN.fullmatch(word) or is_time_unit(word))
