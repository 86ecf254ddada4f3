"""Formulas that both compute a value and render themselves, so that the two cannot disagree.

A term gives its float `value`, its `exact` fraction where there is one, and its text or LaTeX, in
symbols or with the numbers put in. Where the textbook form would overflow or cancel, `with_value`
gives it the float from a stable method. Its fraction still comes from the form shown, and the tests
compare the two.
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
"""Levels of precedence, from the loosest to the tightest."""
_SUPERSCRIPTS = str.maketrans("0123456789nm", "⁰¹²³⁴⁵⁶⁷⁸⁹ⁿᵐ")
_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
_MAX_EXACT_COUNT = 60
"""The largest exponent, n of n!, or number of summands for which a fraction is computed."""
MAX_WRITTEN_OUT = 6
"""A sum or a product of up to this many terms is written out term by term."""

ValuesOf = Callable[["Term"], Floats]
"""Gives the values to use for a part of a formula, one for each of many calculations."""


@dataclass(frozen=True)
class Style:
    """How a term is rendered: as text or LaTeX, with symbols or numbers, and in which notation."""

    latex: bool = False
    with_numbers: bool = False
    symbols: Symbols = "LW"


class Term:
    """A node of a formula. Arithmetic on terms builds larger terms."""

    parts: tuple["Term", ...] = ()

    @cached_property
    def value(self) -> float:
        """The value as a float."""
        return self._value()

    @cached_property
    def exact(self) -> Fraction | None:
        """The value as a fraction, or None if it has none that is worth computing."""
        return self._exact()

    def _value(self) -> float:
        raise NotImplementedError

    def _exact(self) -> Fraction | None:
        return None

    @property
    def known_value(self) -> float | None:
        """The value if it has been supplied or computed already, and otherwise None."""
        return self.__dict__.get("value")

    def recompute(self, values_of: ValuesOf) -> Floats | float:
        """Apply the formula as it is written to other values of its parts.

        The result is NaN for a term that only a numerical method can compute.
        """
        return math.nan

    def render_with_precedence(self, style: Style) -> tuple[str, int]:
        """Return the term's text and the precedence of its outermost operation."""
        raise NotImplementedError

    def render(self, style: Style, min_precedence: int = SUM) -> str:
        """Return the term's text, in brackets if its precedence is below `min_precedence`."""
        text, own = self.render_with_precedence(style)
        if own >= min_precedence:
            return text
        return rf"\left({text}\right)" if style.latex else f"({text})"

    def with_value(self, value: float) -> "Term":
        """Set the term's value, in place of evaluating its formula, and return the term."""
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


def as_term(operand: Operand) -> Term:
    """Return a term as it is, and an integer as a `Number`."""
    return operand if isinstance(operand, Term) else Number(operand)


class Number(Term):
    """A constant, which has no exact fraction if it is marked as `rounded`.

    A float has one only if it equals a fraction whose denominator is at most 10,000.
    """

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

    def recompute(self, values_of: ValuesOf) -> float:
        return self.value

    def render_with_precedence(self, style: Style) -> tuple[str, int]:
        return write_number(self, style)


class Operation(Term):
    """A sum, difference, product, quotient or power of two terms."""

    _APPLY: dict[str, Callable[[Any, Any], Any]] = {  # noqa: RUF012
        "+": operator.add,
        "-": operator.sub,
        "*": operator.mul,
        "/": operator.truediv,
        "^": operator.pow,
    }

    def __init__(self, sign: str, left: Operand, right: Operand) -> None:
        self.sign, self.parts = sign, (as_term(left), as_term(right))

    def _value(self) -> float:
        return self._APPLY[self.sign](self.parts[0].value, self.parts[1].value)

    def _exact(self) -> Fraction | None:
        left, right = (part.exact for part in self.parts)
        if left is None or right is None or (self.sign == "^" and right > _MAX_EXACT_COUNT):
            return None
        return self._APPLY[self.sign](left, right)

    def recompute(self, values_of: ValuesOf) -> Floats:
        return self._APPLY[self.sign](*map(values_of, self.parts))

    def render_with_precedence(self, style: Style) -> tuple[str, int]:
        (left, right), sign = self.parts, self.sign
        if sign in "+-":
            shown = sign if style.latex else sign.replace("-", "−")
            after = right.render(style, int(sign == "-"))
            after = right.render(style, ATOM) if after.startswith(("-", "−")) else after
            return f"{left.render(style)} {shown} {after}", SUM
        if sign == "*":
            before_a_number = style.with_numbers or isinstance(right, Number)
            dot = (r" \cdot " if before_a_number else r"\,") if style.latex else "·"
            return left.render(style, PRODUCT) + dot + right.render(style, PRODUCT), PRODUCT
        if sign == "/" and style.latex:
            return rf"\frac{{{left.render(style)}}}{{{right.render(style)}}}", POWER
        if sign == "/":
            return f"{left.render(style, PRODUCT)} / {right.render(style, POWER)}", QUOTIENT
        if style.latex:
            return f"{{{left.render(style, ATOM)}}}^{{{right.render(style)}}}", POWER
        raised = right.render(style, ATOM)
        small = (
            raised.translate(_SUPERSCRIPTS)
            if raised.isdecimal() or raised in "nm"
            else f"^{raised}"
        )
        return left.render(style, ATOM) + small, POWER


class Call(Term):
    """A function of terms, rendered by templates that have #1, #2 … for the arguments.

    `apply` computes the value; without it, the value must come from `with_value`. `rational` says
    that `apply` maps fractions to fractions. An argument whose precedence is below `min_precedence`
    gets brackets, and `precedence` is that of the call itself.
    """

    def __init__(
        self,
        text: str,
        latex: str,
        *parts: Operand,
        apply: Callable[..., Any] | None = None,
        rational: bool = False,
        min_precedence: int = SUM,
        precedence: int = POWER,
    ) -> None:
        self._precedence = precedence
        self._templates, self.parts = (text, latex), tuple(map(as_term, parts))
        self._apply, self._rational, self._min_precedence = apply, rational, min_precedence

    def _value(self) -> float:
        if self._apply is None:
            raise NotImplementedError("a call without a function needs with_value")
        return float(self._apply(*(part.value for part in self.parts)))

    def _exact(self) -> Fraction | None:
        exacts = [part.exact for part in self.parts]
        result = (
            self._apply(*exacts) if self._apply and self._rational and None not in exacts else None
        )
        return None if result is None else Fraction(result)

    def recompute(self, values_of: ValuesOf) -> Floats | float:
        if (apply := self._apply) is None or not self.parts:
            return math.nan

        @cache
        def applied(*arguments: float) -> float:
            try:
                return float(apply(*arguments))
            except (ArithmeticError, TypeError, ValueError):  # outside the function's domain
                return math.nan

        return np.array(list(map(applied, *(values_of(part).tolist() for part in self.parts))))

    def render_with_precedence(self, style: Style) -> tuple[str, int]:
        def argument(mark: re.Match[str]) -> str:
            return self.parts[int(mark[1]) - 1].render(style, self._min_precedence)

        text = re.sub("#([1-9])", argument, self._templates[style.latex])
        return text, self._precedence


def factorial(n: Operand) -> Term:
    """Return the term n!. Above `_MAX_EXACT_COUNT` its value must be supplied."""

    def apply(count: float) -> int | None:
        return math.factorial(int(count)) if count <= _MAX_EXACT_COUNT else None

    return Call("#1!", "#1!", n, apply=apply, rational=True, min_precedence=ATOM)


def exp_minus(exponent: Term) -> Term:
    """Return the term exp(−exponent)."""
    return Call(
        "exp(−#1)", "e^{-#1}", exponent, apply=lambda x: math.exp(-x), min_precedence=PRODUCT
    )


def stated_formula(text: str, latex: str, *parts: Operand) -> Term:
    """Return a formula that is shown but not evaluated, so any value must come from `with_value`.

    `text` and `latex` are templates that have #1, #2 … for the `parts`.
    """
    return Call(text, latex, *parts, min_precedence=PRODUCT)


class Sum(Term):
    """The sum of `body(n)` for n from `first` to `last`.

    A short sum is written out term by term when the numbers are put in. An infinite one needs
    `with_value`.
    """

    def __init__(self, first: Operand, last: Operand, body: Callable[[Term], Term]) -> None:
        self._ends, self._body = (as_term(first), as_term(last)), body
        self._range = range(int(self._ends[0].value), int(min(self._ends[1].value, 2**62)) + 1)

    @cached_property
    def _terms(self) -> list[Term]:
        return [self._body(Number(n)) for n in self._range]

    @cached_property
    def parts(self) -> tuple[Term, ...]:  # pyright: ignore[reportIncompatibleVariableOverride]
        few = len(self._range) <= MAX_WRITTEN_OUT
        return (*self._ends, *(self._terms if few else [self._body(INDEX)]))

    def _value(self) -> float:
        return math.fsum(each.value for each in self._terms)

    def _exact(self) -> Fraction | None:
        if len(self._range) > _MAX_EXACT_COUNT:
            return None
        exacts = [each.exact for each in self._terms]
        return None if None in exacts else sum(filter(None, exacts), Fraction(0))

    def recompute(self, values_of: ValuesOf) -> Floats | float:
        return math.nan if len(self._range) > _MAX_EXACT_COUNT else sum(map(values_of, self._terms))

    def render_with_precedence(self, style: Style) -> tuple[str, int]:
        if style.with_numbers and len(self._range) <= MAX_WRITTEN_OUT:
            return " + ".join(each.render(style) for each in self._terms) or "0", SUM
        first, last = (Number(end.value) if style.with_numbers else end for end in self._ends)
        ends = (first.render(style), last.render(style))
        body = self._body(INDEX).render(style, QUOTIENT)
        if style.latex:
            return rf"\sum_{{n={ends[0]}}}^{{{ends[1]}}} {body}", PRODUCT
        return f"Σ[n = {ends[0]} … {ends[1]}] {body}", SUM


class Named(Term):
    """A step of the working: a symbol, what it means, and its definition.

    A `general` step, such as π_n, has a formula but no single value. A step without a meaning is a
    bare symbol, which the working does not list. `names` is the symbol as text and as LaTeX, or a
    function that gives both for a notation. `digits` is how many significant digits are shown.
    A step with a `section` stands under that heading, and its symbol already names its station.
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
        section: str = "",
    ) -> None:
        self._names, self.section = names, section
        self.meaning, self.dimension, self.note = meaning, dimension, note
        self.definition, self.general, self.digits = as_term(definition), general, digits
        self.parts = (self.definition,)

    def _value(self) -> float:
        return self.definition.value

    def _exact(self) -> Fraction | None:
        return None if self.general else self.definition.exact

    def recompute(self, values_of: ValuesOf) -> Floats:
        return values_of(self.definition)

    @cached_property
    def uses(self) -> tuple["Named", ...]:
        """The steps that its definition names."""
        return tuple(dict.fromkeys(_steps_in(self.parts)))

    def name(self, style: Style) -> str:
        """Return the step's symbol."""
        return (self._names(style.symbols) if callable(self._names) else self._names)[style.latex]

    def render_with_precedence(self, style: Style) -> tuple[str, int]:
        """Return the step's symbol or, in a style with numbers, its value; never its formula."""
        if style.with_numbers and not self.general:
            return write_number(self, style, self.digits)
        return self.name(style), ATOM

    def formula(self, style: Style) -> str:
        """Return the step's definition in symbols."""
        return self.definition.render(replace(style, with_numbers=False))


INDEX = Named(("n", "n"), "", 0, general=True)
"""The symbol n, as the index of a sum or of a general step."""


def _steps_in(terms: Iterable[Term]) -> Iterator[Named]:
    """Yield the steps that the terms use directly."""
    for each in terms:
        if not isinstance(each, Named):
            yield from _steps_in(each.parts)
        elif each.meaning:
            yield each


def with_subscript(names: tuple[str, str], number: int | None) -> tuple[str, str]:
    """Return a symbol's text and LaTeX with `number` as a subscript, unless it is None."""
    if number is None:
        return names
    latex = f"{{{names[1]}}}" if "_" in names[1] else names[1]
    return names[0] + str(number).translate(_SUBSCRIPTS), f"{latex}_{{{number}}}"


def total(terms: Iterable[Term]) -> Term:
    """Return the sum of the terms, or 0 if there are none.

    A sum of over 20 terms is evaluated at once, shows only its two ends, and has no exact fraction.
    """
    summands = list(terms)
    if len(summands) <= 20:
        return reduce(operator.add, summands) if summands else Number(0)
    abbreviated = Call(
        "#1 + … + #2",
        r"#1 + \dots + #2",
        summands[0],
        summands[-1],
        *summands[1:-1],
        precedence=SUM,
    )
    return abbreviated.with_value(math.fsum(each.value for each in summands))


def product(terms: Iterable[Term]) -> Term:
    """Return the product of one or more terms."""
    return reduce(lambda left, right: left * right, terms)


def simple_fraction(number: Term, largest: int) -> Fraction | None:
    """Return a term's exact value if its denominator is from 2 to `largest`, and otherwise None.

    A value of 1000 or more has no simple fraction.
    """
    exact = number.exact
    simple = exact is not None and 1 < exact.denominator <= largest and abs(exact) < 1000
    return exact if simple else None


def write_fraction(fraction: Fraction, style: Style) -> str:
    """Return a fraction as text or LaTeX."""
    return (
        rf"\frac{{{fraction.numerator}}}{{{fraction.denominator}}}"
        if style.latex
        else str(fraction)
    )


def write_decimal(value: float, style: Style, digits: int) -> tuple[str, int]:
    """Return a value to `digits` significant digits, and the precedence of that text.

    A value below 10⁹ keeps all the digits before its decimal point.
    """
    if value < 0:
        return ("-" if style.latex else "−") + write_decimal(-value, style, digits)[0], SUM
    if math.isinf(value):
        return r"\infty" if style.latex else "∞", ATOM
    as_integer = 10 ** (digits - 1) <= abs(value) < 1e9
    mantissa, _, exponent = (
        f"{value:.{0 if as_integer else digits}{'f' if as_integer else 'g'}}".partition("e")
    )
    if not exponent:
        return mantissa, ATOM
    if style.latex:
        return rf"{mantissa} \times 10^{{{int(exponent)}}}", PRODUCT
    return f"{mantissa}e{int(exponent)}", POWER


def write_number(number: Term, style: Style, digits: int = 5) -> tuple[str, int]:
    """Return a term's value as text, and the precedence of that text.

    The text is a decimal, or a small fraction if the decimal would have to be rounded.
    """
    fraction = simple_fraction(number, 100)
    if fraction is not None and Fraction(f"{number.value:.{digits}g}") != fraction:
        precedence = SUM if fraction < 0 else POWER if style.latex else QUOTIENT
        return write_fraction(fraction, style), precedence
    return write_decimal(number.value, style, digits)
