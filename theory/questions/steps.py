"""The kinds of term that only questions need, and the error for a question without an answer."""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import partial

from ...core.formulas.arithmetic import apply, apply_to_arrays
from ...core.model import Floats
from ...core.model.questions.base import symbol_names
from ..numerics.guards import Declined, TailTooSmall, Undefined
from ..writing.terms import (
    ATOM,
    POWER,
    PRODUCT,
    SUM,
    Call,
    Named,
    Number,
    Operand,
    Operation,
    Style,
    Term,
    ValuesOf,
)

_LOGARITHMS = ("log", "ln", "log10")
_TEMPLATES = {
    "negate": ("−{}", "-{}"),
    "floor": ("⌊{}⌋", r"\lfloor {} \rfloor"),
    "ceil": ("⌈{}⌉", r"\lceil {} \rceil"),
    "abs": ("|{}|", r"\left|{}\right|"),
    "sqrt": ("√({})", r"\sqrt{{{}}}"),
    "log10": ("log₁₀({})", r"\log_{{10}}({})"),
}
"""How the functions are written, as text and as LaTeX, where that is not name(values)."""


def step(text: str, meaning: str, definition: Operand, dimension: str = "") -> Named:
    """Return a step whose symbol is the text of a question, such as "P(N >= 3)"."""
    return Named(partial(symbol_names, text), meaning, definition, dimension=dimension)


def in_words(words: str, *parts: Operand) -> Term:
    """Return a formula that is stated in words, with #1, #2 … for its parts. It needs a value."""
    pieces = [words.split("#")[0], *(f"#{each}" for each in words.split("#")[1:])]
    latex = "".join(
        f"{each[:2]}{symbol_names(each[2:], 'LW')[1]}" if index else symbol_names(each, "LW")[1]
        for index, each in enumerate(pieces)
    )
    return Call(words, latex, *parts, min_precedence=PRODUCT)


def scaled(coefficient: float, term: Term) -> Term:
    """Return a term times a number, without writing a factor of 1."""
    if isinstance(term, Number) and term.value == 1:
        return Number(coefficient)
    return term if coefficient == 1 else Number(coefficient) * term


def require_possible(condition: Term) -> Term:
    """Return the probability of a condition, or raise Undefined if it is 0."""
    if condition.value <= 0:
        raise Undefined("its condition never holds, or too rarely for a number to show")
    return condition


def excess_over(probability: float, tail: Callable[[], Term]) -> float:
    """Return a tail minus the probability at a percentile, for the search for that percentile.

    Where the tail stays at exactly that probability, the result is below 0, so the search finds the
    earliest such time. For a tail that is too small to calculate, only the sign is right.
    """
    try:
        return tail().value - probability * (1 + 1e-12)
    except TailTooSmall as small:
        if small.bound >= probability:
            raise
        return -probability


def variance_from(second_moment: Term, mean: Term) -> Term:
    """Return E[X²] − E[X]², or raise Declined if the subtraction would lose its digits."""
    second_moment = step("E(X²)", "mean of the square of the value X", second_moment)
    variance = second_moment - step("E(X)", "mean of the value X", mean) ** 2
    if math.isinf(second_moment.value):
        return variance.with_value(math.inf)
    if abs(variance.value) <= 1e-14 * second_moment.value:
        return variance.with_value(0)
    if variance.value < 1e-8 * second_moment.value:
        raise Declined("rounding errors would spoil its result at these parameters")
    return variance


class Underflowed(Call):
    """A probability that is too small for a float, and so is 0, but whose logarithm is known."""

    def __init__(self, formula: Term, logarithm: float) -> None:
        super().__init__("#1", "#1", formula, precedence=SUM)
        self.logarithm = logarithm
        self.with_value(0)

    @property
    def size_text(self) -> str:
        """The true value, as in 7.02e-522."""
        exponent = math.floor(self.logarithm / math.log(10))
        return f"{math.exp(self.logarithm - exponent * math.log(10)):.4g}e{exponent}"


def underflow_in(term: Term) -> Underflowed | None:
    """Return the `Underflowed` term that a step stands for, if it stands for one."""
    while isinstance(term, Named):
        term = term.definition
    return term if isinstance(term, Underflowed) else None


class FormulaOperation(Operation):
    """An operation or a function of a user's formula, which may have any operands.

    Making one raises an ArithmeticError if it has no value.
    """

    def __init__(self, operation: str, operands: list[Term]) -> None:
        self.sign, self.parts = operation, tuple(operands)
        tiny = underflow_in(operands[0]) if operation in _LOGARITHMS else None
        if tiny:
            self.with_value(tiny.logarithm / (math.log(10) if operation == "log10" else 1))
        else:
            self.with_value(float(apply(operation, [each.value for each in operands])))

    def _exact(self) -> Fraction | None:
        operands = [each.exact for each in self.parts if each.exact is not None]
        try:
            result = apply(self.sign, operands) if len(operands) == len(self.parts) else None
        except ArithmeticError:
            return None
        agrees = isinstance(result, Fraction) and math.isclose(result, self.value, rel_tol=1e-9)
        return result if agrees and isinstance(result, Fraction) else None

    def recompute(self, values_of: ValuesOf) -> Floats:
        return apply_to_arrays(self.sign, [*map(values_of, self.parts)])

    def render_with_precedence(self, style: Style) -> tuple[str, int]:
        if self.sign in ("+", "-", "*", "/", "^"):
            return super().render_with_precedence(style)
        usual = f"{self.sign}({{}})", rf"\{self.sign}({{}})"
        is_negation = self.sign == "negate"
        operands = (each.render(style, PRODUCT if is_negation else SUM) for each in self.parts)
        if (
            style.with_numbers
            and (tiny := underflow_in(self.parts[0]))
            and self.sign in _LOGARITHMS
        ):
            operands = iter([tiny.size_text])
        text = _TEMPLATES.get(self.sign, usual)[style.latex].format(", ".join(operands))
        return text, SUM if is_negation else POWER if self.sign == "sqrt" else ATOM
