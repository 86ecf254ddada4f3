"""Redo a working as people do by hand, with the values of its steps rounded on the way.

People differ in what they round. One writes down every step, another keeps some in the calculator,
and a third also rounds each term of a sum. So the working is redone many times at once, as arrays,
and each of those calculations has habits of its own. The habits come from a fixed seed, so the same
working always gives the same results.
"""

import math
from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np
from numpy.typing import NDArray

from ...core.model import Floats
from ...core.model.questions.base import TIME_POWERS
from .terms import Named, Number, Operation, Sum, Term

DIGITS = (4, 3, 2)
"""The numbers of digits that steps are rounded to, as significant digits or as decimal places."""

_CALCULATIONS = 6000
_MAX_COPIED_DIGITS = 4
"""A given number of up to this many digits is copied from the problem, and so is not rounded."""


class RoundedCalculations:
    """Many calculations by hand. Each attribute is an array with an entry for each of them.

    Parameters
    ----------
    time_units
        The lengths of the time units that a person may work in, measured in the scenario's unit.
    other_ways
        For some steps, another formula that some people use. It must not contain the step itself.

    Attributes
    ----------
    digits
        How many digits the calculation keeps.
    in_decimals
        Whether those digits are decimal places. Otherwise they are significant digits.
    """

    def __init__(self, time_units: Sequence[float], other_ways: Mapping[Named, Term]) -> None:
        self._other_ways = other_ways
        self._random = random = np.random.default_rng(0)
        # The first calculation rounds nothing. It shows which formulas can be redone as written.
        size = _CALCULATIONS + 1
        self._digits = random.choice(DIGITS, size)
        self._in_decimals = random.random(size) < 0.5
        self._time_unit = random.choice(time_units, size)
        self._rounds_steps = random.choice((1.0, 1.0, 0.6), size)
        self._rounds_factors = random.choice((0.0, 0.0, 0.5), size)
        self._rounds_summands = random.choice((0.0, 1.0), size)
        self._rounds_givens = random.choice((0.0, 1.0), size)
        self._skips_steps = random.choice((0.0, 0.0, 0.4), size)
        self._results: dict[Named, Floats] = {}
        self.digits: NDArray[np.int_] = self._digits[1:]
        self.in_decimals: NDArray[np.bool_] = self._in_decimals[1:]

    def results(self, routes: Sequence[Named]) -> Floats:
        """Return what each calculation gets for one value: a row as computed, and a row rounded.

        `routes` are different formulas for that value, and each calculation follows one of them.
        A result is NaN or infinite where rounding ruins the calculation, as ρ = 1.00 does.
        """
        with np.errstate(all="ignore"):
            by_route = np.array([(self._evaluate(x), self._write_down(x)) for x in routes])
        followed = self._random.integers(len(routes), size=_CALCULATIONS)
        return by_route[followed, :, np.arange(1, _CALCULATIONS + 1)].T

    def _evaluate(self, term: Term) -> Floats:
        """Return the term's formula applied to its parts as they were written down.

        A term whose formula does not reproduce its known value keeps that value in every
        calculation.
        """
        result = term.recompute(partial(self._part_values, term))
        values = np.broadcast_to(result, self._digits.shape).astype(float)
        known = term.known_value
        if known is not None and not math.isclose(values[0], known, rel_tol=1e-6):
            return np.full(len(values), known)  # it is looked up, or comes from a computer
        return values

    def _part_values(self, formula: Term, part: Term) -> Floats:
        """Return the values with which a part enters a formula.

        Besides the steps, people write down the terms of a sum, powers and denominators.
        """
        if isinstance(part, Named):
            return self._step_values(part)
        values = self._evaluate(part)
        if isinstance(part, Number) or isinstance(formula, Named):
            return values
        if isinstance(formula, Sum) or _operator_of(formula) in ("+", "-"):
            return self._round_where(values, self._draw(self._rounds_summands))
        if _operator_of(part) in ("^", "") or (
            _operator_of(formula) == "/" and part is formula.parts[1]
        ):
            return self._round_where(values, self._draw(self._rounds_factors))
        return values

    def _step_values(self, step: Named) -> Floats:
        """Return the values with which a step enters later formulas."""
        if step not in self._results:
            self._results[step] = values = self._write_down(step)
            if other_way := self._other_ways.get(step):
                follows = self._draw(np.full(len(values), 0.4))
                self._results[step] = np.where(follows, self._evaluate(other_way), values)
        values = self._results[step]
        # Many formulas have a form in λ and μ, which goes back to the givens and skips this step.
        return np.where(self._draw(self._skips_steps), values[0], values)

    def _write_down(self, step: Named) -> Floats:
        """Return a step's values after each calculation has rounded them in its own time unit."""
        unit = self._time_unit ** TIME_POWERS.get(step.dimension, 0)
        values = self._evaluate(step) / unit
        if isinstance(step.definition, Number):
            is_long = ~np.isclose(
                _round(values, _decimal_places(values, _MAX_COPIED_DIGITS)), values, 1e-12, 0
            )
            return unit * self._round_where(values, is_long & self._draw(self._rounds_givens))
        return unit * self._round_where(values, self._draw(self._rounds_steps))

    def _round_where(self, values: Floats, wanted: NDArray[np.bool_]) -> Floats:
        """Round the `wanted` values. Whole numbers, such as m and n!, are never rounded."""
        wanted = wanted & (values != np.rint(values))
        chosen = values[wanted]
        digits = self._digits[wanted]
        places = np.where(self._in_decimals[wanted], digits, _decimal_places(chosen, digits))
        rounded = values.copy()
        # A half, as in 0.625, is rounded up by some people and down by others.
        rounded[wanted] = _round(chosen * (1 + self._random.normal(0, 1e-12, len(chosen))), places)
        return rounded

    def _draw(self, probabilities: Floats) -> NDArray[np.bool_]:
        """Draw whether a habit applies in each calculation. It never applies in the first."""
        happens = self._random.random(len(probabilities)) < probabilities
        happens[0] = False
        return happens


def _operator_of(term: Term) -> str:
    """Return the operator of an `Operation`, such as "+", and "" for any other term."""
    return term.sign if isinstance(term, Operation) else ""


def _decimal_places(values: Floats, significant_digits: NDArray[np.int_] | int) -> Floats:
    """Return the decimal places that leave this many significant digits."""
    return np.subtract(significant_digits - 1, np.floor(np.log10(np.abs(values))), dtype=float)


def _round(values: Floats, places: Floats) -> Floats:
    scale = 10.0**places
    return np.rint(values * scale) / scale
