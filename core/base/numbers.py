"""Reading numbers as people type them (0.5, 0,5, 1/3, 2e6, 80%) into exact fractions."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from numbers import Integral, Real
from typing import cast

from .errors import InputError, quote
from .limits import LARGEST_NUMBER, SMALLEST_NUMBER
from .phrases import in_digits

Typed = float | str
"""A number, or its text as typed."""

_DECIMAL = r"[+-]?(?:[0-9]|[.,][0-9])(?:[0-9.,]|[_ ](?=[0-9]{3}(?![0-9])))*(?:[eE][+-]?[0-9]+)?"
_LEADING_NUMBER = re.compile(rf"({_DECIMAL})(?: ?/ ?({_DECIMAL}))? ?(.*)")
_MIXED_NUMBER = re.compile(r"([0-9]{1,9}) ([1-9][0-9]?)/([0-9]{1,3})(?![0-9.,eE]) ?(.{0,60})")
_POWER_OF_TEN = re.compile(r"(?<=[0-9]) ?[×x*·] ?10(?:\^\(?([+-]?[0-9]+)\)?|(⁻?[⁰¹²³⁴-⁹]+))")
_FROM_SUPERSCRIPT = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789")
_FIRST_DIGIT_GROUP = r"[+-]?[1-9][0-9]{0,2}"
_UNLIMITED = frozenset({"inf", "+inf", "infinity", "infinite", "unlimited", "∞"})
_MAX_NUMBER_CHARACTERS = 120


@dataclass(frozen=True)
class Calculated:
    """A typed `text`, such as a formula, that is read as a `number` followed by a `unit`.

    If it has a `problem`, reading it raises an InputError with that reason.
    """

    text: str
    number: Fraction = Fraction(0)
    unit: str = ""
    problem: str = ""

    def __str__(self) -> str:
        size = f"{Decimal(self.number.numerator) / self.number.denominator:.6g}"
        return f"{self.text.strip()} = {size} {self.unit}".replace(" /", "/").rstrip()


def split_number(value: object) -> tuple[Fraction, str]:
    """Return the number that `value` starts with, and the text after it, such as a unit.

    The number may be worded, as in "half an hour", which gives 1/2 and "hour".
    An InputError is raised if there is no number, or if its size is past the limits.
    """
    if type(value) in (int, float) and SMALLEST_NUMBER <= cast(float, value) <= LARGEST_NUMBER:
        return Fraction(Decimal(repr(value))), ""  # the usual case needs no parsing of text
    if isinstance(value, Calculated):
        if value.problem:
            raise InputError(value.problem)
        number, rest = value.number, value.unit
    elif isinstance(value, bool) or not isinstance(value, str | Real | Decimal):
        raise InputError(f"{quote(value)} is not a number; write one such as 0.5, 1/3 or 2e6")
    elif isinstance(value, Fraction | Integral):
        number, rest = Fraction(value if isinstance(value, Fraction) else int(value)), ""
    else:
        # A float is read by its shortest decimal form, so that 0.1 is one tenth.
        number, rest = _split_text(value if isinstance(value, str) else repr(float(value)))
    if number and not SMALLEST_NUMBER <= float(min(abs(number), 10**99)) <= LARGEST_NUMBER:
        raise _range_error(value)
    return number, rest


def read_number(value: object) -> Fraction:
    """Read a number that has no unit. A percent sign divides it by 100."""
    number, rest = split_number(value)
    if rest == "%":
        return number / 100
    if rest:
        raise InputError(f"{quote(value)} must be a plain number; remove {quote(rest)}")
    return number


COUNT_WITH_NOUN = re.compile(
    r"\s*([0-9]+)\s+(?:(?:server|teller|agent|operator|clerk|cashier|doctor|channel|trunk|line"
    r"|circuit|machine|source|customer|(?:waiting )?place|seat|chair|car|packet|job)s?|people)\s*",
    re.IGNORECASE,
)


def read_count(value: object, least: int, most: int) -> int:
    """Read a whole number from `least` to `most`. What is counted may follow, as in "3 tellers"."""
    counted = isinstance(value, str) and COUNT_WITH_NOUN.fullmatch(value)
    number = read_number(counted[1] if counted else value)
    if number.denominator != 1 or number < least:
        raise InputError(f"{quote(value)} must be a whole number, {least} or more")
    if number > most:
        raise InputError(f"{quote(value)} is past the limit of {most:,}")
    return int(number)


def with_exponent(text: str) -> str:
    """Return text with powers of ten in e-notation, so that 2×10^-7 and 2·10⁻⁷ become 2e-7.

    A power after a fraction, as in 1/2×10^3, is ambiguous and raises an InputError.
    """

    def exponent(power: re.Match[str]) -> str:
        if re.search(r"[0-9] ?/ ?[0-9.,_ ]+$", text[: power.start()][-_MAX_NUMBER_CHARACTERS:]):
            raise InputError(f"{quote(text)} can be read in two ways; write it without a fraction")
        return f"e{power[1] or power[2].translate(_FROM_SUPERSCRIPT)}"

    return _POWER_OF_TEN.sub(exponent, text.replace("−", "-"))


def is_unlimited(value: object) -> bool:
    """Return whether a value is infinity, or a word for it such as "inf" or "unlimited"."""
    if isinstance(value, str):
        return value.strip().lower() in _UNLIMITED
    return isinstance(value, float) and value == math.inf


def split_list(value: object) -> list[object]:
    """Return the items of a list, which may be typed as one text: "1; 2", "1, 2" or "1 2".

    One number is a list of one. Text that could be split in several ways raises an InputError.
    """
    if isinstance(value, Real | Calculated) and not isinstance(value, bool):
        return [value]
    if not isinstance(value, str):
        if isinstance(value, Iterable) and not isinstance(value, Mapping | bytes):
            return list(value)
        raise InputError(f"{quote(value)} is not a list; write one such as [1, 2, 3]")
    text = value.strip().strip("[]").strip()
    if re.search(r"[;\n\t]", text):
        items = re.split(r"[;\n\t]", text)
    elif ", " in text:
        items = text.rstrip(",").split(", ")
    elif len(numbers := [word for word in text.split() if re.match(r"[+-]?[.,]?[0-9]", word)]) > 1:
        items = text.split()
        if len(numbers) < len(items) or any(re.match(r"0[0-9]", item) for item in items):
            raise InputError(f"{quote(text)} can be read in several ways; end each number with ;")
    elif ("," in text and "." in text) or (text.count(",") > 1 and not _has_leading_zero(text)):
        items = text.split(",")
    elif "," in text:
        raise InputError(f"{quote(text)} may have decimal commas; end each number with ;")
    else:
        items = [text]
    items = [item.strip() for item in items if item.strip()]
    with_unit = [item[-1].isalpha() for item in items]
    if len(items) > 1 and with_unit[-1] and not any(with_unit[:-1]):
        raise InputError(f"only the last of {quote(text)} has a unit; give each one its own")
    return list(items)


def _has_leading_zero(text: str) -> bool:
    """Return whether any item but the last starts with 0, a hint at decimal commas: 0,5,1,5."""
    return bool(re.search(r"(^|,)0[0-9]*,", text))


def _split_text(typed: str) -> tuple[Fraction, str]:
    """Return the decimal, fraction or mixed number that starts a text, and the text after it."""
    text = " ".join(typed.replace("−", "-").split())
    if not text:
        raise InputError("this is empty; write a number such as 0.5, 1/3 or 2e6")
    if text.lower().lstrip("-") in _UNLIMITED:
        raise InputError(f"{quote(typed)} is not finite; write a finite number")
    text = in_digits(text) if len(text) <= _MAX_NUMBER_CHARACTERS else text
    if (mixed := _MIXED_NUMBER.fullmatch(text)) and int(mixed[2]) < int(mixed[3]):
        return int(mixed[1]) + Fraction(int(mixed[2]), int(mixed[3])), mixed[4]
    match = (
        _LEADING_NUMBER.fullmatch(with_exponent(text))
        if len(text) <= _MAX_NUMBER_CHARACTERS
        else None
    )
    if not match:
        raise InputError(f"{quote(typed)} is not a number; write one such as 0.5, 1/3 or 2e6")
    numerator, denominator, rest = match.groups()
    divisor = _read_decimal(denominator) if denominator else 1
    if divisor == 0:
        raise InputError(f"{quote(typed)} divides by zero")
    return _read_decimal(numerator) / divisor, rest


def _read_decimal(typed: str) -> Fraction:
    """Read a decimal number that may have a decimal comma, thousands separators or an exponent.

    A number such as 1,234, whose comma could be either mark, raises an InputError.
    """
    digits, _, exponent = typed.lower().replace("_", "").replace(" ", "").partition("e")
    if len(exponent.lstrip("+-0")) > 3:
        raise _range_error(typed)
    if re.fullmatch(_FIRST_DIGIT_GROUP + r",[0-9]{3}", digits):
        thousands, decimal = digits.replace(",", ""), float(digits.replace(",", "."))
        raise InputError(
            f"{quote(typed)} could mean {thousands} or {decimal:.9g}; write the one you mean"
        )
    if re.fullmatch(_FIRST_DIGIT_GROUP + r"(,[0-9]{3})+(\.[0-9]*)?", digits):
        digits = digits.replace(",", "")
    elif re.fullmatch(_FIRST_DIGIT_GROUP + r"((\.[0-9]{3})+,[0-9]*|(\.[0-9]{3}){2,})", digits):
        digits = digits.replace(".", "")
    digits = digits.replace(",", ".")
    if digits.count(".") > 1:
        raise InputError(f"{quote(typed)} has more than one decimal mark")
    return Fraction(digits) * Fraction(10) ** int(exponent or 0)


def _range_error(value: object) -> InputError:
    return InputError(
        f"{quote(value)} is past the limits; keep a number's size between "
        f"{SMALLEST_NUMBER:g} and {LARGEST_NUMBER:g}"
    )
