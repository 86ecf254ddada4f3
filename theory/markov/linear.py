"""The linear equations of a Markov chain.

Small chains use the elimination of Grassmann, Taksar and Heyman, which never subtracts, so that
even tiny probabilities keep all their digits. Large chains use a sparse LU decomposition.
"""

from typing import Any

import numpy as np

from ...core.base.cancellation import checkpoint
from ...core.model import Floats
from ..numerics.guards import TOLERANCE, Declined, normalize

MAX_DENSE_STATES = 400

Rates = Any
"""A SciPy CSR array of the rates between different states. Its diagonal is empty."""


def solve_balance(rates: Rates) -> Floats:
    """Return the stationary distribution of an irreducible chain, or raise Declined."""
    count = rates.shape[0]
    if count <= MAX_DENSE_STATES:
        return _balance_by_elimination(rates.toarray())
    pi = np.ones(count)
    for _ in range(3):  # the equations are best scaled if the likeliest state is held fixed
        fixed = int(np.argmax(np.nan_to_num(np.abs(pi))))
        others = np.flatnonzero(np.arange(count) != fixed)
        equations = Absorption(rates, others)
        pi = np.insert(equations.times_spent(rates[[fixed]].toarray()[0, others]), fixed, 1)
        if np.abs(pi).max() <= 1e3:
            break
    pi = normalize(np.maximum(pi, 0))
    outflow = pi * rates.sum(axis=1)
    if not np.abs(pi @ rates - outflow).sum() <= TOLERANCE * 1e-3 * outflow.sum():
        raise Declined("rounding errors would spoil its result at these parameters")
    return pi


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
        from scipy.sparse.linalg import splu

        checkpoint()
        rows, is_outside = rates[inside], np.ones(rates.shape[0])
        is_outside[inside] = 0
        self._outflow, self._sparse, self._dense = rows.sum(axis=1), None, np.empty((0, 0))
        if len(inside) <= MAX_DENSE_STATES:
            self._dense = _factors_without_subtraction(rows[:, inside].toarray(), rows @ is_outside)
            return
        try:
            self._sparse = splu(
                (diags_array(self._outflow) - rows[:, inside]).tocsc(),
                permc_spec="MMD_AT_PLUS_A",
                diag_pivot_thresh=0,
                options={"SymmetricMode": True},
            )
        except RuntimeError:
            raise Declined("rounding errors would spoil its result at these parameters") from None

    def rewards_until_leaving(self, rewards: Floats) -> Floats:
        """Return the mean total, from each state inside, of a reward per unit of time.

        Raises Declined if leaving takes so many jumps that rounding errors would show.
        """
        from scipy.linalg import solve_triangular

        if self._sparse:
            if not np.abs(self._sparse.solve(self._outflow)).max() < TOLERANCE / 1e-15:
                raise Declined("rounding errors would spoil its result at these parameters")
            return self._sparse.solve(rewards)
        partial = solve_triangular(self._dense, rewards, lower=True, unit_diagonal=True)
        return solve_triangular(self._dense, partial, check_finite=False)

    def times_spent(self, start: Floats) -> Floats:
        """Return the mean time in each state inside, for these probabilities of starting there."""
        from scipy.linalg import solve_triangular

        if self._sparse:
            return self._sparse.solve(start, trans="T")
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
