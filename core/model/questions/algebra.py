"""The form of expressions in random quantities: polynomials, and events as ranges of values."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from ...formulas.syntax import COMPARISONS
from .expressions import Calculation, Expression, Variable, constant_value, evaluate, walk

Monomial = frozenset[tuple[Variable, int]]
"""A product of variables, each with its power. The empty one is the number 1."""
Polynomial = dict[Monomial, float]
"""The coefficient of each monomial."""

_MAX_DEGREE = 8


class ValueRange(NamedTuple):
    """The values from `low` to `high`. The flags say whether each end belongs to it."""

    low: float
    high: float
    with_low: bool = True
    with_high: bool = True


def polynomial_of(node: Expression) -> Polynomial | None:
    """Return an expression as a polynomial in its variables, or None if it is no such thing."""
    if isinstance(node, Variable):
        return {frozenset({(node, 1)}): 1.0}
    if (value := constant_value(node)) is not None:
        return {frozenset(): float(value)}
    if not isinstance(node, Calculation) or (left := polynomial_of(node.operands[0])) is None:
        return None
    if node.operation == "negate":
        return _times(left, {frozenset(): -1.0})
    fixed = constant_value(node.operands[-1])
    if node.operation == "/":
        return _times(left, {frozenset(): 1 / float(fixed)}) if fixed else None
    if node.operation == "^":
        if fixed not in range(_MAX_DEGREE + 1):
            return None
        result: Polynomial | None = {frozenset(): 1.0}
        for _ in range(int(fixed or 0)):
            result = result and _times(result, left)
        return result
    if node.operation not in "+-*" or (right := polynomial_of(node.operands[1])) is None:
        return None
    if node.operation == "*":
        return _times(left, right)
    sign = 1 if node.operation == "+" else -1
    sums = {term: left.get(term, 0) + sign * right.get(term, 0) for term in [*left, *right]}
    return {term: value for term, value in sums.items() if value} or {frozenset(): 0.0}


def degree_of(polynomial: Polynomial) -> int:
    """Return the highest total power of any of its monomials."""
    return max(sum(power for _, power in term) for term in polynomial)


def _times(left: Polynomial, right: Polynomial) -> Polynomial | None:
    """Return the product of two polynomials, or None if it would be very large."""
    if degree_of(left) + degree_of(right) > _MAX_DEGREE or len(left) * len(right) > 1000:
        return None
    result: Polynomial = {}
    for (first, a), (second, b) in product(left.items(), right.items()):
        term = frozenset((Counter(dict(first)) + Counter(dict(second))).items())
        result[term] = result.get(term, 0) + a * b
    return result


def conjuncts(event: Expression | None) -> Iterator[Expression]:
    """Yield the events that "and" joins into this one. None yields nothing."""
    if isinstance(event, Calculation) and event.operation == "and":
        for operand in event.operands:
            yield from conjuncts(operand)
    elif event is not None:
        yield event


def boundaries_of(events: Sequence[Expression]) -> list[tuple[Variable, float]] | None:
    """Return each value of a variable at which some events may change between true and false.

    The result is None unless every comparison is linear in a single variable.
    """
    boundaries = []
    for node in (node for event in events for node in walk(event)):
        if not (isinstance(node, Calculation) and node.operation in COMPARISONS):
            continue
        difference = polynomial_of(Calculation("-", node.operands))
        if difference is None or degree_of(difference) > 1:
            return None
        offset = difference.pop(frozenset(), 0.0)
        if len(difference) > 1:
            return None
        for term, slope in difference.items():
            if slope and math.isfinite(root := -offset / slope):
                boundaries.append((next(iter(term))[0], root))
    return boundaries


def time_ranges(variable: Variable, events: Sequence[Expression]) -> list[ValueRange] | None:
    """Return the ranges of a time in which all of some events about it hold, in rising order.

    The result is None unless every comparison is linear.
    """
    if (boundaries := boundaries_of(events)) is None:
        return None
    ends = [*sorted({0.0, *(value for _, value in boundaries if value > 0)}), math.inf]
    pieces = []
    for low, high in pairwise(ends):
        pieces += [ValueRange(low, low), ValueRange(low, high, with_low=False, with_high=False)]
    inside = np.array([min((low + high) / 2, 2 * low + 1) for low, high, *_ in pieces])
    holds = np.ones(len(pieces), bool)
    for event in events:
        holds &= evaluate(event, {variable: inside})
    ranges: list[ValueRange] = []
    for index in np.flatnonzero(holds):
        piece = pieces[index]
        if index and holds[index - 1]:
            piece = ranges.pop()._replace(high=piece.high, with_high=piece.with_high)
        ranges.append(piece)
    return ranges
