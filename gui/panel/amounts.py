"""Writing times, rates and sizes in the units that suit them, such as 2 ms for 1/30000 min."""

import math
from fractions import Fraction

from ...core import InputError
from ...core.base.numbers import split_number
from ...core.base.units import SECONDS_IN, TIME_POWERS, kind_of_unit, unit_for

_TIME_UNITS = ("day", "h", "min", "s", "ms", "µs", "ns")
_PERIODS = ("s", "min", "h", "day", "year")
_BITS_IN = {"Gbit": 10**9, "Mbit": 10**6, "kbit": 10**3, "bit": 1}


def amount_text(value: float | Fraction, kind: str, unit: str | None, digits: int = 0) -> str:
    """Return a value as a user would type it, in a unit that suits its size.

    Parameters
    ----------
    value
        The number, with its times in `unit`. A size is in bits.
    kind
        "time", "rate", "time²" or "size". Any other kind is a plain number.
    unit
        The time unit of the value. Without one, a time or a rate is written as a plain number.
    digits
        The significant digits to round to. By default the value is kept, as a fraction if need be.

    Examples
    --------
    >>> amount_text(1 / 30000, "time", "min"), amount_text(0.25, "rate", "min")
    ('2 ms', '15/h')
    >>> amount_text(1 / 7, "time", "min"), amount_text(1 / 7, "time", "min", digits=3)
    ('60/7 s', '8.57 s')
    """
    forms = _forms(float(value), kind, unit)
    if digits:
        number, suffix = forms[0]
        return _decimal_text(float(f"{number:.{digits}g}")) + suffix
    for number, suffix in forms:
        if math.isclose(float(f"{number:.6g}"), number, rel_tol=1e-14):
            return _decimal_text(number) + suffix
    number, suffix = forms[0]
    fraction = Fraction(number).limit_denominator(9999)
    if math.isclose(fraction, number, rel_tol=1e-14) and fraction.denominator > 1:
        return f"{fraction}{suffix.replace('/', ' per ')}"
    return _decimal_text(number) + suffix


def kind_of_text(text: str) -> str:
    """Return the kind of value that the unit after a typed number stands for, or ""."""
    try:
        return kind_of_unit(split_number(text)[1])
    except InputError:
        return ""


def _forms(value: float, kind: str, unit: str | None) -> list[tuple[float, str]]:
    """Return the ways to write a value with a number from 1 to 1000, the most natural one first.

    Each is a number and the text after it. If no unit gives such a number, the nearest is used.
    """
    if kind == "size":
        forms, most = [(value / bits, f" {name}") for name, bits in _BITS_IN.items()], 1e3
    elif unit and kind in TIME_POWERS:
        power, forms = TIME_POWERS[kind], []
        for each in (unit, *(_PERIODS if kind == "rate" else _TIME_UNITS)):
            number = value * float((SECONDS_IN[unit] / SECONDS_IN[each]) ** power)
            forms.append((number, " " * (kind != "rate") + unit_for(kind, each)))
        most = 1e3 ** abs(power)
    else:
        return [(value, "")]
    if value <= 0:
        return forms[:1]
    suitable = [form for form in forms if 1 - 1e-12 <= form[0] < most]
    return suitable or [min(forms, key=lambda form: abs(math.log(form[0] / math.sqrt(most))))]


def _decimal_text(number: float) -> str:
    return f"{number:.12g}"


def round_number(number: float) -> float:
    """Return the nearest number of two significant digits, or between 1 and 2 of steps of 0.05.

    Examples
    --------
    >>> round_number(4.287), round_number(0.01234), round_number(137)
    (4.3, 0.0125, 135.0)
    """
    decade = 10.0 ** math.floor(math.log10(number))
    step = decade / (20 if number < 2 * decade else 10)
    return float(f"{round(number / step) * step:.3g}")
