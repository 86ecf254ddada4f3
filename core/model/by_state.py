"""A rate or a probability that depends on the number of customers present, n."""

import math
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..base.limits import MAX_PRESENT
from ..formulas.arithmetic import Real, apply, apply_to_arrays
from .distributions import Floats

_RANGE = 1e100
"""A formula's values are kept within this factor of 1, so that none overflows or underflows."""


class StateOperation(NamedTuple):
    """A sign or a function that is applied to its operands. The name "n" is the number present."""

    name: str
    operands: tuple["StateOperation | Real", ...] = ()


NUMBER_PRESENT = StateOperation("n")

SAMPLED_STATES = np.unique(
    np.append(np.arange(2048.0), np.geomspace(2048, MAX_PRESENT, 400).round())
)
"""The n at which a formula is examined: all the small ones, and a sample of the rest."""


@dataclass(frozen=True)
class ByState:
    """A function of the number present: a list whose last value repeats, or else a formula.

    Once it has reached 0 it stays 0, whatever a formula would give for a greater n.
    """

    first: int
    """The least n that has a value, which is 1 for a service rate and otherwise 0."""
    values: tuple[Fraction, ...] = ()
    formula: StateOperation | None = None
    text: str = field(default="", compare=False)
    """The formula as it was typed."""

    def at(self, n: int) -> Real:
        """Return the value for one n, as a fraction wherever it is a simple one."""
        if n < self.first or n >= (math.inf if self.end is None else self.end):
            return Fraction(0)
        value, as_float = self.as_typed_at(n), float(self.over(np.array([n]))[0])
        return value if math.isclose(value, as_float, rel_tol=1e-6) else as_float

    def over(self, states: Any) -> Floats:
        """Return the value for each n of an array."""
        states = np.asarray(states, float)
        values = np.clip(np.nan_to_num(self.as_typed_over(states)), 1 / _RANGE, _RANGE)
        return values * ((states >= self.first) & (self.end is None or states < self.end))

    def as_typed_at(self, n: int) -> Real:
        """Return what the list or the formula gives for one n, or NaN if that is undefined."""
        if self.formula is None:
            return self.values[min(n - self.first, len(self.values) - 1)]
        try:
            return _evaluate(self.formula, Fraction(n), apply)
        except ArithmeticError:
            return math.nan

    def as_typed_over(self, states: Floats) -> Floats:
        """Return what the list or the formula gives for each n. It may be negative or NaN."""
        if self.formula is None:
            last = len(self.values) - 1
            return self._listed[np.clip(states - self.first, 0, last).astype(int)]
        return _evaluate(self.formula, states, _apply_to_floats) + np.zeros(states.shape)

    @cached_property
    def _listed(self) -> Floats:
        return np.array(self.values, float)

    @cached_property
    def end(self) -> int | None:
        """The least n whose value is 0, negative or undefined, or None if there is none."""
        if self.formula is None:
            return next((n for n, x in enumerate(self.values, self.first) if x <= 0), None)
        states = SAMPLED_STATES[self.first :]
        values = self.as_typed_over(states)
        before = np.append(abs(values[0]), values[:-1])
        # A value that only overflows or underflows does so after one that is already extreme.
        is_gradual = (before != 0) & ~((before > 1 / _RANGE) & (before < _RANGE))
        is_gradual[0] = False
        for index in np.flatnonzero(~(values > 1e-12 * before) | np.isinf(values)).tolist():
            if is_gradual[index]:
                return None
            low, high = int(states[max(index - 1, 0)]), int(states[index])
            if self._is_positive(high):
                continue
            while high - low > 1:
                middle = (low + high) // 2
                low, high = (middle, high) if self._is_positive(middle) else (low, middle)
            return high if high <= low + 1 and self._is_abrupt(low, high) else None
        return None

    def _is_positive(self, n: int) -> bool:
        return self.as_typed_at(n) > 0

    def _is_abrupt(self, low: int, high: int) -> bool:
        """Return whether the value at `low` is of an ordinary size, or is the first of all."""
        return low == high or 1 / _RANGE < self.as_typed_at(low) < _RANGE

    @cached_property
    def greatest(self) -> float:
        """The greatest value for any n. For a formula it is the greatest that was found."""
        listed = np.arange(len(self.values) + 1) if self.values else SAMPLED_STATES
        return float(self.over(listed).max())

    def transformed(self, factor: Fraction, added: Fraction = Fraction(0)) -> "ByState":
        """Return the function that is `factor` times this one, plus `added`."""
        if self.formula is None:
            return replace(self, values=tuple(x * factor + added for x in self.values))
        formula = self.formula
        if added and self.end is not None:
            is_open = StateOperation(
                "min", (StateOperation("-", (Fraction(self.end), NUMBER_PRESENT)), 1.0)
            )
            open_state = StateOperation("min", (NUMBER_PRESENT, Fraction(self.end - 1)))
            formula = StateOperation(
                "*", (StateOperation("max", (is_open, 0.0)), _at(formula, open_state))
            )
        return replace(
            self, formula=StateOperation("+", (StateOperation("*", (formula, factor)), added))
        )


def _at(node: Any, state: StateOperation) -> Any:
    """Return a formula with `state` in place of n."""
    if not isinstance(node, StateOperation):
        return node
    if node == NUMBER_PRESENT:
        return state
    return StateOperation(node.name, tuple(_at(each, state) for each in node.operands))


def _evaluate(node: "StateOperation | Real", n: Any, calculate: Any) -> Any:
    if not isinstance(node, StateOperation):
        return node
    if node == NUMBER_PRESENT:
        return n
    return calculate(node.name, [_evaluate(each, n, calculate) for each in node.operands])


def _apply_to_floats(operation: str, values: list[Any]) -> Any:
    return apply_to_arrays(operation, [np.asarray(each, float) for each in values])
