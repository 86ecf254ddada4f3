"""The value of a formula that has only numbers in it, such as a student's 1 - exp(-2)."""

import math

from ..base.units import UnitConverter
from .arithmetic import Real, apply, operation_of, read_literal, time_power
from .parser import parse
from .syntax import Syntax


def constant_of(text: str, converter: UnitConverter) -> tuple[Real, float | None]:
    """Return a formula's value in the converter's unit, and the power of time in that unit."""

    def value_of(node: Syntax) -> tuple[Real, float | None]:
        if node.kind == "number":
            return read_literal(node, converter)
        if node.kind == "name" and node.word == "e":
            return math.e, 0
        if not (operation := operation_of(node)):
            raise node.span.error("is not a number; an answer has only numbers and functions")
        values, powers = zip(*map(value_of, node.parts), strict=True)
        try:
            return apply(operation, values), time_power(operation, powers, float(values[-1]))
        except ArithmeticError as error:
            raise node.span.error(str(error)) from None

    return value_of(parse(text))
