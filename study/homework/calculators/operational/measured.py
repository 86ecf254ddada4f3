"""An exact number that knows the givens behind it, and how far their rounding could move it."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction

_MAX_FRACTION = 10_000
"""The largest product of the numerator and the denominator of a fraction that is written out."""


@dataclass(frozen=True)
class Measured:
    """A value that would lie from `low` to `high` if the givens in `sources` were not rounded."""

    exact: Fraction
    low: float
    high: float
    sources: frozenset[str] = frozenset()

    @classmethod
    def of(cls, exact: Fraction | int, margin: float = 0, source: str = "") -> "Measured":
        """Return a constant, or the value of the given `source`, which is ± `margin`."""
        value = float(exact)
        return cls(Fraction(exact), value - margin, value + margin, frozenset({source} - {""}))

    def __add__(self, other: "Measured") -> "Measured":
        ends = self.low + other.low, self.high + other.high
        return Measured(self.exact + other.exact, *ends, self.sources | other.sources)

    def __neg__(self) -> "Measured":
        return Measured(-self.exact, -self.high, -self.low, self.sources)

    def __sub__(self, other: "Measured") -> "Measured":
        return self + -other

    def __mul__(self, other: "Measured") -> "Measured":
        ends = [a and b and a * b for a in (self.low, self.high) for b in (other.low, other.high)]
        return Measured(
            self.exact * other.exact, min(ends), max(ends), self.sources | other.sources
        )

    def __truediv__(self, other: "Measured") -> "Measured":
        ends = (-math.inf, math.inf) if other.may_be_0 else (1 / other.high, 1 / other.low)
        return self * Measured(1 / other.exact, *ends, other.sources)

    @property
    def may_be_0(self) -> bool:
        """Whether the value is 0, or differs from 0 by no more than rounding explains."""
        return not self.exact or self.low <= 0 <= self.high


def sum_of(values: Iterable[Measured]) -> Measured:
    """Return the sum of some values, which is 0 for none."""
    return sum(values, Measured.of(0))


def product_of(values: Iterable[Measured]) -> Measured:
    """Return the product of some values, which is 1 for none."""
    product = Measured.of(1)
    for value in values:
        product *= value
    return product


def decimal_text(number: Fraction) -> str:
    """Return a number with up to six significant digits, or a whole number in full."""
    is_whole = number.denominator == 1 and abs(number) < 10**12
    return (str(number) if is_whole else f"{float(number):.6g}").replace("-", "−", number < 0)


def fraction_text(number: Fraction) -> str:
    """Return a short fraction for a number that `decimal_text` would round, or else ""."""
    is_short = (
        number.denominator > 1 and abs(number.numerator) * number.denominator <= _MAX_FRACTION
    )
    is_rounded = Fraction(f"{float(number):.6g}") != number
    return str(number).replace("-", "−") if is_short and is_rounded else ""


def operand_text(number: Fraction) -> str:
    """Return a number as it stands in a formula: a fraction or a negative one is in brackets."""
    text = fraction_text(number) or decimal_text(number)
    return f"({text})" if "/" in text or number < 0 else text
