"""The linear equations of a Markov chain.

Small chains use the elimination of Grassmann, Taksar and Heyman, which never subtracts, so that
even tiny probabilities keep all their digits. Large chains use the methods of `sparse.py`, and fall
back on the elimination where those are unreliable.
"""

from functools import cached_property
from typing import Any

import numpy as np

from ...core.base.cancellation import checkpoint
from ...core.model import Floats
from ..numerics.guards import Declined, normalize
from .sparse import MAX_FILLED_STATES, SparseEquations, Sweeps, is_narrow, net_inflows

MAX_DENSE_STATES = 400
_MAX_ELIMINATED_STATES, _MAX_PRODUCTS = 3000, 3e8
"""The limits of the elimination, where it stands in for the methods for large chains."""

Rates = Any
"""A SciPy CSR array of the rates between different states. Its diagonal is empty."""


def solve_balance(rates: Rates) -> Floats:
    """Return the stationary distribution of an irreducible chain, or raise Declined."""
    if rates.shape[0] <= MAX_DENSE_STATES:
        return _balance_by_elimination(rates.toarray())
    narrow = is_narrow(rates)
    try:
        return _sparse_balance(rates, narrow=narrow)
    except Declined:
        if _can_eliminate(rates):
            return _balance_by_elimination(rates.toarray())
        if narrow or rates.shape[0] > MAX_FILLED_STATES:
            raise
    return _sparse_balance(rates, narrow=True)


def _can_eliminate(rates: Rates) -> bool:
    """Return whether the elimination is quick, as it is if transitions join nearby states."""
    sources, targets = rates.nonzero()
    down, up = ((each.max(initial=0) + 1.0) for each in (sources - targets, targets - sources))
    return rates.shape[0] <= _MAX_ELIMINATED_STATES and rates.shape[0] * down * up <= _MAX_PRODUCTS


def _add_products(matrix: Floats, column: Floats, row: Floats) -> None:
    """Add the outer product of two vectors to a matrix, and skip the zeros at their ends."""
    checkpoint()
    rows, columns = np.flatnonzero(column), np.flatnonzero(row)
    if rows.size and columns.size:
        down, across = slice(rows[0], rows[-1] + 1), slice(columns[0], columns[-1] + 1)
        matrix[down, across] += np.outer(column[down], row[across])


def _sparse_balance(rates: Rates, *, narrow: bool) -> Floats:
    from scipy.sparse import diags_array

    count, outflow, flows = rates.shape[0], rates.sum(axis=1), rates.tocoo()
    matrix = (diags_array(outflow) - rates).T.tocsr()
    pi = Sweeps(matrix).improve(np.arange(1.0, count + 1) ** -2, 0, 5 if narrow else 30)
    attempts = 0
    while True:  # the equations are best scaled if the state most visited is held fixed
        fixed = int(np.argmax(np.nan_to_num(np.abs(pi)) * outflow))
        others = np.flatnonzero(np.arange(count) != fixed)
        equations = SparseEquations(matrix[others][:, others], is_narrow=narrow)
        right = rates[[fixed]].toarray()[0, others]
        with np.errstate(all="ignore"):
            pi = np.insert(equations.estimate(right, pi[others] / pi[fixed]), fixed, 1)
        is_scaled = (np.abs(pi) * outflow).max() <= (1e6 if narrow else 10) * outflow[fixed]
        if (is_scaled and pi.min() >= 0) or (attempts := attempts + 1) == 4:
            break

    def residual(weights: Floats) -> Floats:
        return net_inflows(flows, np.insert(weights, fixed, 1))[others]

    return normalize(np.insert(equations.solve(right, pi[others], residual), fixed, 1))


def _balance_by_elimination(rates: Floats) -> Floats:
    for k in range(len(rates) - 1, 0, -1):
        if not (pivot := rates[k, :k].sum()) > 1e-270:
            raise Declined("its result is beyond the range of numbers")
        rates[:k, k] /= pivot
        _add_products(rates, rates[:k, k], rates[k, :k])
    weights = np.ones(len(rates))
    for k in range(1, len(rates)):
        weights[k] = weights[:k] @ rates[:k, k]
        weights[: k + 1] /= max(weights[k], 1)
    return normalize(weights)


class Absorption:
    """The equations of a chain until it leaves the states `inside`, as it must from each."""

    def __init__(self, rates: Rates, inside: Any) -> None:
        from scipy.sparse import diags_array

        checkpoint()
        rows, is_outside = rates[inside], np.ones(rates.shape[0])
        is_outside[inside] = 0
        self._within, self._exits = rows[:, inside], rows @ is_outside
        self._matrix = diags_array(rows.sum(axis=1)) - self._within

    @cached_property
    def _dense(self) -> Floats:
        return _factors_without_subtraction(self._within.toarray(), self._exits.copy())

    @cached_property
    def _is_narrow(self) -> bool:
        return is_narrow(abs(self._matrix))

    def _solve_sparse(self, matrix: Any, right: Floats) -> Floats | None:
        """Return the solution for a right side of any signs, or None to use the elimination."""
        if len(right) <= MAX_DENSE_STATES:
            return None
        try:
            equations = SparseEquations(matrix, is_narrow=self._is_narrow)
            gains, costs = (
                equations.solve(each) if each.any() else each
                for each in (np.maximum(right, 0.0), np.maximum(-right, 0.0))
            )
        except Declined:
            if _can_eliminate(self._within):
                return None
            raise
        return gains - costs

    def rewards_until_leaving(self, rewards: Floats) -> Floats:
        """Return the mean total, from each state inside, of a reward per unit of time.

        Raises Declined if leaving takes so many jumps that rounding errors would show.
        """
        from scipy.linalg import solve_triangular

        if (solution := self._solve_sparse(self._matrix, rewards)) is not None:
            return solution
        partial = solve_triangular(self._dense, rewards, lower=True, unit_diagonal=True)
        return solve_triangular(self._dense, partial, check_finite=False)

    def times_spent(self, start: Floats) -> Floats:
        """Return the mean time in each state inside, for these probabilities of starting there.

        Raises Declined as `rewards_until_leaving` does.
        """
        from scipy.linalg import solve_triangular

        if (solution := self._solve_sparse(self._matrix.T, start)) is not None:
            return solution
        partial = solve_triangular(self._dense, start, trans=1)
        options: Any = {"lower": True, "unit_diagonal": True, "check_finite": False}
        return solve_triangular(self._dense, partial, trans=1, **options)


def _factors_without_subtraction(rates: Floats, exits: Floats) -> Floats:
    """Return the LU factors of minus the generator among some states, in one matrix.

    `exits` are their rates to all other states. Each pivot is found as a sum of rates.
    """
    pivots = np.empty(len(rates))
    for k in range(len(rates)):
        pivots[k] = rates[k, k + 1 :].sum() + exits[k]
        if not pivots[k] > 1e-290:
            raise Declined("its result is beyond the range of numbers")
        rates[k + 1 :, k] /= pivots[k]
        _add_products(rates[k + 1 :, k + 1 :], rates[k + 1 :, k], rates[k, k + 1 :])
        exits[k + 1 :] += rates[k + 1 :, k] * exits[k]
    factors = -rates
    np.fill_diagonal(factors, pivots)
    return factors
