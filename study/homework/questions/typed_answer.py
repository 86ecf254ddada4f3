"""Read an answer as a student wrote it: its value, and how many digits it commits to."""

import math
import re
from dataclasses import dataclass
from typing import Literal

from ....core import InputError
from ....core.base.errors import quote
from ....core.base.numbers import is_unlimited, read_number, split_number, with_exponent
from ....core.base.phrases import in_digits
from ....core.base.units import UnitConverter, is_time_unit
from ....core.document.field_formulas import Amount, calculate, is_formula
from ....core.formulas.tokens import CURRENCIES
from ....core.model.questions import Quantity, Question

_TOLERANCE = 0.005
"""The relative error that rounded intermediate steps may add to an answer."""
_MAX_NEAR_ERROR = 0.015
"""The largest relative error of a near answer, including the rounding of its own last digit."""
_MAX_ONE_DIGIT_ERROR = 0.045
"""The largest relative error at which an answer of one significant digit is accepted."""
_MAX_ONE_DIGIT_INTEGER_ERROR = 0.02
"""The same limit for a one-digit answer that is a whole number."""
_COUNT_NOUN = re.compile(r"(customer|call|packet|job|request|server|erlang)s?|person|people", re.I)
"""Words that may follow a number without changing its value, as in "9 customers"."""
_SCALE_WORD = re.compile(r"(ten|dozen|hundred|thousand|\w*illion|\w*th|\w*cent|year)s")
"""Plurals that would change a number's value, and so must not be ignored as nouns are."""
_NUMBER_WITH_POWER = re.compile(
    r"[-−]?[0-9.,/ ]+[×x*·] ?10(\^\(?[-+−]?[0-9]+\)?|[⁻⁰¹²³⁴-⁹]+)[^*^+]*"
)
"""A number such as 2.5×10^-3, whose digits count, though it may look like a calculation."""

Match = Literal["same digits", "near", "too few digits", "different"]
"""How an answer compares with a value.

The value rounds to the answer ("same digits"), or does so only because the answer is too coarse
("too few digits"). Otherwise the answer is within a tolerance of the value ("near"), or is not.
"""


@dataclass(frozen=True)
class TypedAnswer:
    """The value of an answer, and the precision with which it was typed."""

    value: float
    """The answer in the scenario's units."""
    half_digit: float
    """Half a unit of the last digit, in the scenario's units. It is 0 for an exact fraction."""
    digits: int
    """The number of significant digits. It is 0 for zero and infinity, and 99 for a fraction."""
    number: float
    """The number as it was typed, without its unit."""
    is_probability_or_load: bool
    """Whether the quantity is a fraction or ρ, whose tolerance shrinks as the value nears 1."""
    is_time_or_rate: bool = False
    time_unit: float = 1.0
    """The length of the time unit in which the answer was typed, in the scenario's time unit."""
    has_trailing_zero: bool = False
    """Whether the last digit is a zero after the decimal mark."""

    def match(self, value: float, tolerance: float = _TOLERANCE) -> Match:
        """Return how closely the answer agrees with the right `value`.

        It is "near" within the relative `tolerance` plus half its last digit, but never beyond 1.5%
        in all. A one-digit answer gets only the `tolerance`.
        """
        if math.isinf(value) or math.isinf(self.value):
            return "same digits" if value == self.value else "different"
        distance = abs(self.value - value)
        if distance <= 1e-9 * abs(value):
            return "same digits"
        if distance <= self.half_digit * (1 + 1e-9):
            error = distance / abs(value) if value else math.inf
            return "same digits" if self._has_enough_digits(error) else "too few digits"
        size = min(abs(value), 4 * abs(1 - value)) if self.is_probability_or_load else abs(value)
        last_digit = self.half_digit * (self.digits > 1)
        allowed = min(tolerance * size + last_digit, _MAX_NEAR_ERROR * size)
        return "near" if distance <= allowed else "different"

    def _has_enough_digits(self, error: float) -> bool:
        """Return whether the answer is precise enough, given the relative error of its rounding.

        One digit is enough only where rounding happens to lose little, as in 0.09 for 0.0909. Zero
        is enough if it is written as 0.000 or finer, unless the quantity is a time or a rate.
        """
        if self.digits == 0:
            return self.half_digit <= 5e-4 and not self.is_time_or_rate
        is_whole = self.number == round(self.number)
        limit = _MAX_ONE_DIGIT_INTEGER_ERROR if is_whole else _MAX_ONE_DIGIT_ERROR
        return self.digits > 1 or error <= limit


def read_answer(typed: object, quantity: Question, time_unit: str | None) -> TypedAnswer:
    """Read an answer such as "0.67", "2/3", "40 s", "8.5%", "9 cars", "1 - exp(-2)" or "inf".

    "unstable" is read as infinity. `time_unit` is the scenario's. Raises InputError if the text is
    not a number, or if its unit does not suit the quantity.
    """
    is_rho = isinstance(quantity, Quantity) and quantity.of == "rho"
    is_probability_or_load = quantity.dimension == "fraction" or is_rho
    time_unit = quantity.answer_unit(time_unit)
    is_time_or_rate = quantity.dimension in ("time", "rate")
    text = typed if isinstance(typed, str) else str(typed)
    text = text.strip().lstrip("≈~=").strip().strip(CURRENCIES).strip()
    if is_formula(text, ["e"]) and not _NUMBER_WITH_POWER.fullmatch(text):
        value = _calculated(text, quantity, time_unit)
        return TypedAnswer(value, 0, 99, value, is_probability_or_load)
    text = with_exponent(text)
    if is_unlimited(text) or text.lower() == "unstable":
        return TypedAnswer(math.inf, 0, 0, math.inf, is_probability_or_load)
    text = in_digits(" ".join(text.split()))
    number, unit = split_number(text)
    if is_time_or_rate:
        if unit and time_unit is None:
            raise InputError(f"{quote(text)} has a unit, but the model has none; set its time unit")
        converter = UnitConverter(time_unit)
        read = converter.time if quantity.dimension == "time" else converter.rate
        read(text)  # so that an error quotes what was typed
        unit_size = read(f"1 {unit}")
    elif (
        _COUNT_NOUN.fullmatch(unit)
        or unit == quantity.unit(time_unit) != ""
        or (_is_plural_noun(unit) and quantity.dimension != "fraction")
    ):
        unit_size = 1
    else:
        read_number(text)
        unit_size = read_number(f"1 {unit}")
    numeral = "".join(text.split()).removesuffix("".join(unit.split())).lower()
    if "/" in numeral:
        return TypedAnswer(float(number * unit_size), 0, 99, float(number), is_probability_or_load)
    significant = re.sub(r"[^0-9]", "", numeral.partition("e")[0]).lstrip("0")
    if significant:
        last_digit = abs(number) / int(significant)
    else:
        last_digit = 10.0 ** -len(re.split(r"[.,]", f"{numeral}.")[1].partition("e")[0])
    half_digit = float(last_digit * unit_size) / 2
    unit_length = float(unit_size) ** {"time": 1, "rate": -1}.get(quantity.dimension, 0)
    return TypedAnswer(
        float(number * unit_size),
        half_digit,
        len(significant),
        float(number),
        is_probability_or_load,
        is_time_or_rate,
        unit_length,
        bool(re.search(r"[.,][0-9]*0(e|$)", numeral)),
    )


def _calculated(text: str, quantity: Question, time_unit: str | None) -> float:
    """Return the value of an answer that is a calculation with numbers alone."""
    number = calculate(text, {"e": Amount(math.e)})
    if "is not a parameter" in number.problem:
        raise InputError(f"{quote(text)} is not a number; an answer has only numbers and functions")
    return float(UnitConverter.of(time_unit).read(quantity.dimension, number))


def _is_plural_noun(word: str) -> bool:
    """Return whether a word is a plural noun such as "cars", and no time unit or multiplier."""
    word = word.lower()
    plural = word.isalpha() and len(word) > 3 and word.endswith("s")
    return plural and not (_SCALE_WORD.fullmatch(word) or is_time_unit(word))
