"""The operations of formulas, on exact fractions, on floats and on arrays.

A fraction stays exact while it is short. No operation takes long, however large its operands.
"""

import math
import operator
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import reduce
from typing import Any

import numpy as np

from ..base.errors import InputError
from ..base.numbers import read_number, split_number
from ..base.units import UnitConverter, is_time_unit
from .syntax import Syntax

Real = Fraction | float

FUNCTIONS = ("min", "max", "floor", "ceil", "abs", "sqrt", "exp", "log", "ln", "log10")
"""The functions of numbers. `min` and `max` take two or more, and `log` is the natural one."""

_MAX_EXACT_BITS = 2000
"""A fraction whose numerator or denominator is longer than this becomes a float."""


def _whole(rounding: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """Return a floor or a ceiling for which 2.9999999999999996 counts as 3."""

    def rounded(x: Any) -> Any:
        nearest = np.rint(x)
        is_whole = np.abs(x - nearest) <= np.minimum(1e-12 * np.abs(nearest), 1e-3)
        return np.where(is_whole, nearest, rounding(x))

    return rounded


_ON_ARRAYS: dict[str, Callable[..., Any]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.float_power,
    "negate": np.negative,
    "min": lambda *values: reduce(np.minimum, values),
    "max": lambda *values: reduce(np.maximum, values),
    "floor": _whole(np.floor),
    "ceil": _whole(np.ceil),
    "abs": np.abs,
    "sqrt": np.sqrt,
    "exp": np.exp,
    "log": np.log,
    "ln": np.log,
    "log10": np.log10,
}

_ON_FRACTIONS: dict[str, Callable[..., Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "negate": operator.neg,
    "min": min,
    "max": max,
    "floor": math.floor,
    "ceil": math.ceil,
    "abs": abs,
}


def apply_to_arrays(operation: str, values: Sequence[Any]) -> Any:
    """Apply a sign or one of the `FUNCTIONS` item by item. An undefined result is NaN."""
    with np.errstate(all="ignore"):
        return _ON_ARRAYS[operation](*values)


def apply(operation: str, values: Sequence[Real]) -> Real:
    """Apply a sign or one of the `FUNCTIONS` to numbers, exactly where that is possible.

    An operand may be infinite. If the result is undefined or overflows, an ArithmeticError is
    raised whose message completes a sentence about the operation, as "divides by zero" does.
    """
    if (operation == "/" and not values[1]) or (operation == "^" and values[0] == 0 > values[1]):
        raise ArithmeticError("divides by zero")
    if operation in ("log", "ln", "log10") and values[0] <= 0:
        raise ArithmeticError("needs a value above 0")
    result = float(apply_to_arrays(operation, [float(value) for value in values]))
    if math.isnan(result):
        is_finite = all(map(math.isfinite, values))
        raise ArithmeticError("has no real value" if is_finite else "is undefined at infinity")
    if math.isinf(result) and all(map(math.isfinite, values)):
        raise ArithmeticError("is too large to calculate")
    fractions = [value for value in values if isinstance(value, Fraction)]
    exact = _exactly(operation, fractions) if len(fractions) == len(values) else None
    return result if exact is None or _bits(exact) > _MAX_EXACT_BITS else exact


def _exactly(operation: str, values: Sequence[Fraction]) -> Fraction | None:
    """Return the exact result, or None if it is irrational or would be very long."""
    if operation != "^":
        return Fraction(_ON_FRACTIONS[operation](*values)) if operation in _ON_FRACTIONS else None
    base, exponent = values
    is_short = exponent.denominator == 1 and abs(exponent) * _bits(base) <= _MAX_EXACT_BITS
    return base ** int(exponent) if is_short else None


def _bits(number: Fraction) -> int:
    return max(number.numerator.bit_length(), number.denominator.bit_length())


def operation_of(node: Syntax) -> str:
    """Return the sign or function that a node applies to numbers, or "" for any other node.

    An InputError is raised if a function has the wrong number of values.
    """
    if node.kind != "call":
        return node.kind if node.kind in _ON_ARRAYS else ""
    name = node.word.lower()
    if name not in FUNCTIONS:
        return ""
    if (len(node.parts) > 1) != (name in ("min", "max")):
        wanted = "two or more values, with commas between" if len(node.parts) == 1 else "one value"
        raise node.span.error(f"needs {wanted}")
    return name


def read_literal(node: Syntax, converter: UnitConverter) -> tuple[Fraction, int]:
    """Return a number in the converter's unit, and 1 for a time, −1 for a rate and otherwise 0."""
    try:
        number, unit = split_number(node.word)
        if unit in ("", "%"):
            return read_number(node.word), 0
        if unit.lower().startswith("erlang"):
            return number, 0
        if is_time_unit(unit.rstrip(".")):
            return converter.time(node.word), 1
        return converter.rate(node.word), -1
    except InputError as error:
        is_whole = node.span.text.strip() == node.span.source.strip()
        place = "" if is_whole else f"at character {node.span.start + 1}, "
        raise InputError(place + error.reason) from None


def time_power(
    operation: str, powers: Sequence[float | None], exponent: float | None = None
) -> float | None:
    """Return the power of time in the unit of a result, from the `powers` of its operands.

    A time has the power 1, a rate −1, and a count 0. None stands for a mixture, such as a time plus
    a count, which costs may be. `exponent` is the value of the exponent of ^, if it is fixed.
    """
    known = [power for power in powers if power is not None]
    if len(known) < len(powers):
        return None
    if operation in ("*", "/"):
        return known[0] + known[1] * (1 if operation == "*" else -1)
    if operation in ("^", "sqrt"):
        exponent = 0.5 if operation == "sqrt" else exponent
        return 0 if not any(known) else None if exponent is None else known[0] * exponent
    if operation in ("exp", "log", "ln", "log10"):
        return None if known[0] else 0
    return known[0] if len(set(known)) == 1 else None
