"""Formulas that both compute a value and write themselves, so the two cannot disagree.

A term gives its float `value`, its `exact` fraction where there is one, and its text or LaTeX, in
symbols or with the numbers put in. Where the textbook form would overflow or cancel, `valued` gives
it the float from a stable method; its fraction still comes from the form shown, and tests hold the
two together.
"""

import math
import operator
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache, cached_property, reduce
from typing import Any

import numpy as np

from ...core.model import Floats
from ...core.model.metrics import Symbols

SUM, QUOTIENT, PRODUCT, POWER, ATOM = range(5)
_RAISED = str.maketrans("0123456789nm", "⁰¹²³⁴⁵⁶⁷⁸⁹ⁿᵐ")
_LOWERED = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
_LARGEST_EXACT = 60
"""Of a power, a factorial or the length of a sum. Beyond it no fraction is simple."""
MOST_WRITTEN_OUT = 6
"""A sum or a product of up to this many terms is written out term by term."""

ValuesOf = Callable[["Term"], Floats]
"""Gives the values to use for a part of a formula, one for each of many calculations."""


@dataclass(frozen=True)
class Style:
    latex: bool = False
    filled: bool = False
    symbols: Symbols = "LW"


class Term:
    parts: tuple["Term", ...] = ()

    @cached_property
    def value(self) -> float:
        return self._value()

    @cached_property
    def exact(self) -> Fraction | None:
        return self._exact()

    def _value(self) -> float:
        raise NotImplementedError

    def _exact(self) -> Fraction | None:
        return None

    @property
    def known_value(self) -> float | None:
        """The value if it has been supplied or computed already, and otherwise None."""
        return self.__dict__.get("value")

    def recomputed(self, values_of: ValuesOf) -> Floats | float:
        """Apply the formula as it is written to other values of its parts.

        The result is NaN for a term that only a numerical method can compute.
        """
        return math.nan

    def write(self, style: Style) -> tuple[str, int]:
        """The text, and how tightly it binds."""
        raise NotImplementedError

    def written(self, style: Style, binding: int = SUM) -> str:
        """In brackets if it binds less tightly than that."""
        text, own = self.write(style)
        if own >= binding:
            return text
        return rf"\left({text}\right)" if style.latex else f"({text})"

    def valued(self, value: float) -> "Term":
        self.__dict__["value"] = float(value)
        return self

    def __add__(self, other: "Operand") -> "Term":
        return Operation("+", self, other)

    def __radd__(self, other: int) -> "Term":
        return Operation("+", other, self)

    def __sub__(self, other: "Operand") -> "Term":
        return Operation("-", self, other)

    def __rsub__(self, other: int) -> "Term":
        return Operation("-", other, self)

    def __mul__(self, other: "Operand") -> "Term":
        return Operation("*", self, other)

    def __rmul__(self, other: int) -> "Term":
        return Operation("*", other, self)

    def __truediv__(self, other: "Operand") -> "Term":
        return Operation("/", self, other)

    def __rtruediv__(self, other: int) -> "Term":
        return Operation("/", other, self)

    def __pow__(self, other: "Operand") -> "Term":
        return Operation("^", self, other)


Operand = Term | int


def term(operand: Operand) -> Term:
    return operand if isinstance(operand, Term) else Number(operand)


class Number(Term):
    """A float counts as exact if it is a simple fraction, unless it is said to be `rounded`."""

    def __init__(self, number: float | Fraction, *, rounded: bool = False) -> None:
        self._number, self._rounded = number, rounded

    def _value(self) -> float:
        return float(self._number)

    def _exact(self) -> Fraction | None:
        if self._rounded or math.isinf(self.value):
            return None
        if not isinstance(self._number, float):
            return Fraction(self._number)
        near = Fraction(self._number).limit_denominator(10_000)
        return near if math.isclose(near, self._number, rel_tol=1e-14) else None

    def recomputed(self, values_of: ValuesOf) -> float:
        return self.value

    def write(self, style: Style) -> tuple[str, int]:
        return write_number(self, style)


class Operation(Term):
    _APPLY: dict[str, Callable[[Any, Any], Any]] = {  # noqa: RUF012
        "+": operator.add,
        "-": operator.sub,
        "*": operator.mul,
        "/": operator.truediv,
        "^": operator.pow,
    }

    def __init__(self, sign: str, left: Operand, right: Operand) -> None:
        self.sign, self.parts = sign, (term(left), term(right))

    def _value(self) -> float:
        return self._APPLY[self.sign](self.parts[0].value, self.parts[1].value)

    def _exact(self) -> Fraction | None:
        left, right = (part.exact for part in self.parts)
        if left is None or right is None or (self.sign == "^" and right > _LARGEST_EXACT):
            return None
        return self._APPLY[self.sign](left, right)

    def recomputed(self, values_of: ValuesOf) -> Floats:
        return self._APPLY[self.sign](*map(values_of, self.parts))

    def write(self, style: Style) -> tuple[str, int]:
        (left, right), sign = self.parts, self.sign
        if sign in "+-":
            shown = sign if style.latex else sign.replace("-", "−")
            return f"{left.written(style)} {shown} {right.written(style, int(sign == '-'))}", SUM
        if sign == "*":
            before_a_number = style.filled or isinstance(right, Number)
            dot = (r" \cdot " if before_a_number else r"\,") if style.latex else "·"
            return left.written(style, PRODUCT) + dot + right.written(style, PRODUCT), PRODUCT
        if sign == "/" and style.latex:
            return rf"\frac{{{left.written(style)}}}{{{right.written(style)}}}", POWER
        if sign == "/":
            return f"{left.written(style, PRODUCT)} / {right.written(style, POWER)}", QUOTIENT
        if style.latex:
            return f"{{{left.written(style, ATOM)}}}^{{{right.written(style)}}}", POWER
        raised = right.written(style, ATOM)
        small = raised.translate(_RAISED) if raised.isdecimal() or raised in "nm" else f"^{raised}"
        return left.written(style, ATOM) + small, POWER


class Call(Term):
    """A function of terms. The templates have #1, #2 … for the arguments."""

    def __init__(
        self,
        text: str,
        latex: str,
        *parts: Operand,
        apply: Callable[..., Any] | None = None,
        rational: bool = False,
        binding: int = SUM,
        binds: int = POWER,
    ) -> None:
        """Arguments that bind less than `binding` get brackets; `binds` is its own."""
        self._binds = binds
        self._templates, self.parts = (text, latex), tuple(map(term, parts))
        self._apply, self._rational, self._binding = apply, rational, binding

    def _value(self) -> float:
        if self._apply is None:
            raise NotImplementedError("a call without a function must be valued")
        return float(self._apply(*(part.value for part in self.parts)))

    def _exact(self) -> Fraction | None:
        exacts = [part.exact for part in self.parts]
        result = (
            self._apply(*exacts) if self._apply and self._rational and None not in exacts else None
        )
        return None if result is None else Fraction(result)

    def recomputed(self, values_of: ValuesOf) -> Floats | float:
        if (apply := self._apply) is None or not self.parts:
            return math.nan

        @cache
        def applied(*arguments: float) -> float:
            try:
                return float(apply(*arguments))
            except (ArithmeticError, TypeError, ValueError):  # outside the function's domain
                return math.nan

        return np.array(list(map(applied, *(values_of(part).tolist() for part in self.parts))))

    def write(self, style: Style) -> tuple[str, int]:
        def argument(mark: re.Match[str]) -> str:
            return self.parts[int(mark[1]) - 1].written(style, self._binding)

        text = re.sub("#([1-9])", argument, self._templates[style.latex])
        return text, self._binds


def factorial(n: Operand) -> Term:
    def apply(count: float) -> int | None:
        return math.factorial(int(count)) if count <= _LARGEST_EXACT else None

    return Call("#1!", "#1!", n, apply=apply, rational=True, binding=ATOM)


def decay(exponent: Term) -> Term:
    return Call("exp(−#1)", "e^{-#1}", exponent, apply=lambda x: math.exp(-x), binding=PRODUCT)


def phrase(text: str, latex: str, *parts: Operand) -> Term:
    """A definition that is stated, and worked out by a numerical method."""
    return Call(text, latex, *parts, binding=PRODUCT)


class Sum(Term):
    """Written out term by term when the numbers are put in, if the terms are few.

    An endless one must be `valued`.
    """

    def __init__(self, first: Operand, last: Operand, body: Callable[[Term], Term]) -> None:
        self._ends, self._body = (term(first), term(last)), body
        self._range = range(int(self._ends[0].value), int(min(self._ends[1].value, 2**62)) + 1)

    @cached_property
    def _terms(self) -> list[Term]:
        return [self._body(Number(n)) for n in self._range]

    @cached_property
    def parts(self) -> tuple[Term, ...]:  # pyright: ignore[reportIncompatibleVariableOverride]
        few = len(self._range) <= MOST_WRITTEN_OUT
        return (*self._ends, *(self._terms if few else [self._body(INDEX)]))

    def _value(self) -> float:
        return math.fsum(each.value for each in self._terms)

    def _exact(self) -> Fraction | None:
        if len(self._range) > _LARGEST_EXACT:
            return None
        exacts = [each.exact for each in self._terms]
        return None if None in exacts else sum(filter(None, exacts), Fraction(0))

    def recomputed(self, values_of: ValuesOf) -> Floats | float:
        return math.nan if len(self._range) > _LARGEST_EXACT else sum(map(values_of, self._terms))

    def write(self, style: Style) -> tuple[str, int]:
        if style.filled and len(self._range) <= MOST_WRITTEN_OUT:
            return " + ".join(each.written(style) for each in self._terms) or "0", SUM
        first, last = (Number(end.value) if style.filled else end for end in self._ends)
        ends = (first.written(style), last.written(style))
        body = self._body(INDEX).written(style, QUOTIENT)
        if style.latex:
            return rf"\sum_{{n={ends[0]}}}^{{{ends[1]}}} {body}", PRODUCT
        return f"Σ[n = {ends[0]} … {ends[1]}] {body}", SUM


class Named(Term):
    """A step of the working: a symbol, what it means, and its definition.

    A `general` one, such as π_n, has a formula but no single value.
    """

    def __init__(
        self,
        names: tuple[str, str] | Callable[[Symbols], tuple[str, str]],
        meaning: str,
        definition: Operand,
        *,
        dimension: str = "",
        note: str = "",
        general: bool = False,
        digits: int = 5,
    ) -> None:
        self._names = names
        self.meaning, self.dimension, self.note = meaning, dimension, note
        self.definition, self.general, self.digits = term(definition), general, digits
        self.parts = (self.definition,)

    def _value(self) -> float:
        return self.definition.value

    def _exact(self) -> Fraction | None:
        return self.definition.exact

    def recomputed(self, values_of: ValuesOf) -> Floats:
        return values_of(self.definition)

    @cached_property
    def uses(self) -> tuple["Named", ...]:
        """The steps that its definition names."""
        return tuple(dict.fromkeys(_named_in(self.parts)))

    def name(self, style: Style) -> str:
        return (self._names(style.symbols) if callable(self._names) else self._names)[style.latex]

    def write(self, style: Style) -> tuple[str, int]:
        if style.filled and not self.general:
            return write_number(self, style, self.digits)
        return self.name(style), ATOM

    def formula(self, style: Style) -> str:
        return self.definition.written(replace(style, filled=False))


INDEX = Named(("n", "n"), "", 0, general=True)


def _named_in(terms: Iterable[Term]) -> Iterator[Named]:
    for each in terms:
        if not isinstance(each, Named):
            yield from _named_in(each.parts)
        elif each.meaning:
            yield each


def subscripted(names: tuple[str, str], number: int | None) -> tuple[str, str]:
    if number is None:
        return names
    latex = f"{{{names[1]}}}" if "_" in names[1] else names[1]
    return names[0] + str(number).translate(_LOWERED), f"{latex}_{{{number}}}"


def total(terms: Iterable[Term]) -> Term:
    """Their sum, which in a long one is worked out at once and written by its ends."""
    listed = list(terms)
    if len(listed) <= 20:
        return reduce(operator.add, listed) if listed else Number(0)
    whole = Call("#1 + … + #2", r"#1 + \dots + #2", listed[0], listed[-1], *listed[1:-1], binds=SUM)
    return whole.valued(math.fsum(each.value for each in listed))


def product(terms: Iterable[Term]) -> Term:
    """Return the product of one or more terms."""
    return reduce(lambda left, right: left * right, terms)


def simple_fraction(number: Term, largest: int) -> Fraction | None:
    """Its exact value, if that is a fraction with a denominator up to `largest`."""
    exact = number.exact
    simple = exact is not None and 1 < exact.denominator <= largest and abs(exact) < 1000
    return exact if simple else None


def write_fraction(fraction: Fraction, style: Style) -> str:
    return (
        rf"\frac{{{fraction.numerator}}}{{{fraction.denominator}}}"
        if style.latex
        else str(fraction)
    )


def write_decimal(value: float, style: Style, digits: int) -> tuple[str, int]:
    if math.isinf(value):
        return r"\infty" if style.latex else "∞", ATOM
    whole = 10 ** (digits - 1) <= abs(value) < 1e9
    mantissa, _, exponent = f"{value:.{0 if whole else digits}{'f' if whole else 'g'}}".partition(
        "e"
    )
    if not exponent:
        return mantissa, ATOM
    if style.latex:
        return rf"{mantissa} \times 10^{{{int(exponent)}}}", PRODUCT
    return f"{mantissa}e{int(exponent)}", POWER


def write_number(number: Term, style: Style, digits: int = 5) -> tuple[str, int]:
    """As a decimal, or as a small fraction if the decimal would have to be rounded."""
    fraction = simple_fraction(number, 100)
    if fraction is not None and Fraction(f"{number.value:.{digits}g}") != fraction:
        return write_fraction(fraction, style), POWER if style.latex else QUOTIENT
    return write_decimal(number.value, style, digits)
