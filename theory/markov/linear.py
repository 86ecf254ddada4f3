"""The linear equations of a Markov chain.

Small chains use the elimination of Grassmann, Taksar and Heyman, which never subtracts, so that
even tiny probabilities keep all their digits. Large chains use the methods of `sparse.py`.
"""

from functools import cached_property
from typing import Any

import numpy as np

from ...core.base.cancellation import checkpoint
from ...core.model import Floats
from ..numerics.guards import Declined, normalize
from .sparse import SparseEquations, Sweeps, is_narrow, net_inflows

MAX_DENSE_STATES = 400
_MAX_FILLED_STATES = 4000
"""A chain of up to this many states is decomposed even if it fills in, should iteration fail."""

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
        if narrow or rates.shape[0] > _MAX_FILLED_STATES:
            raise
    return _sparse_balance(rates, narrow=True)


def _sparse_balance(rates: Rates, *, narrow: bool) -> Floats:
    from scipy.sparse import diags_array

    count, outflow, flows = rates.shape[0], rates.sum(axis=1), rates.tocoo()
    matrix = (diags_array(outflow) - rates).T.tocsr()
    pi = Sweeps(matrix).improve(np.arange(1.0, count + 1) ** -2, 0, 5 if narrow else 30)
    for _ in range(4):  # the equations are best scaled if the state most visited is held fixed
        fixed = int(np.argmax(np.nan_to_num(np.abs(pi)) * outflow))
        others = np.flatnonzero(np.arange(count) != fixed)
        equations = SparseEquations(matrix[others][:, others], is_narrow=narrow)
        right = rates[[fixed]].toarray()[0, others]
        with np.errstate(all="ignore"):
            pi = np.insert(equations.estimate(right, pi[others] / pi[fixed]), fixed, 1)
        if (np.abs(pi) * outflow).max() <= (1e6 if narrow else 10) * outflow[
            fixed
        ] and pi.min() >= 0:
            break

    def residual(weights: Floats) -> Floats:
        return net_inflows(flows, np.insert(weights, fixed, 1))[others]

    return normalize(np.insert(equations.solve(right, pi[others], residual), fixed, 1))


def _balance_by_elimination(rates: Floats) -> Floats:
    for k in range(len(rates) - 1, 0, -1):
        rates[:k, k] /= rates[k, :k].sum()
        rates[:k, :k] += np.outer(rates[:k, k], rates[k, :k])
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
        self._is_sparse, self._dense = len(inside) > MAX_DENSE_STATES, np.empty((0, 0))
        self._matrix = diags_array(rows.sum(axis=1)) - rows[:, inside]
        if not self._is_sparse:
            self._dense = _factors_without_subtraction(rows[:, inside].toarray(), rows @ is_outside)

    @cached_property
    def _is_narrow(self) -> bool:
        return is_narrow(abs(self._matrix))

    def _solve_sparse(self, matrix: Any, right: Floats) -> Floats:
        """Return the solution for a right side of any signs, as a difference of two."""
        equations = SparseEquations(matrix, is_narrow=self._is_narrow)
        gains, costs = (
            equations.solve(each) if each.any() else each
            for each in (np.maximum(right, 0.0), np.maximum(-right, 0.0))
        )
        return gains - costs

    def rewards_until_leaving(self, rewards: Floats) -> Floats:
        """Return the mean total, from each state inside, of a reward per unit of time.

        Raises Declined if leaving takes so many jumps that rounding errors would show.
        """
        from scipy.linalg import solve_triangular

        if self._is_sparse:
            return self._solve_sparse(self._matrix, rewards)
        partial = solve_triangular(self._dense, rewards, lower=True, unit_diagonal=True)
        return solve_triangular(self._dense, partial, check_finite=False)

    def times_spent(self, start: Floats) -> Floats:
        """Return the mean time in each state inside, for these probabilities of starting there.

        Raises Declined as `rewards_until_leaving` does.
        """
        from scipy.linalg import solve_triangular

        if self._is_sparse:
            return self._solve_sparse(self._matrix.T, start)
        partial = solve_triangular(self._dense, start, trans="T")
        options: Any = {"lower": True, "unit_diagonal": True, "check_finite": False}
        return solve_triangular(self._dense, partial, trans="T", **options)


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
        rates[k + 1 :, k + 1 :] += np.outer(rates[k + 1 :, k], rates[k, k + 1 :])
        exits[k + 1 :] += rates[k + 1 :, k] * exits[k]
    factors = -rates
    np.fill_diagonal(factors, pivots)
    return factors
