"""The sparse equations of a large chain, solved with a proven bound on the error of every unknown.

The matrix has the outflows on its diagonal and minus the rates elsewhere, so its inverse has no
negative entry. A vector y that the matrix maps to more than the residual then bounds the error. A
narrow chain is decomposed by LU. A chain of three or more dimensions would fill that in, and is
solved by BiCGSTAB with Gauss-Seidel sweeps as the preconditioner.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from ...core.base.cancellation import checkpoint
from ...core.base.graphs import as_graph
from ...core.model import Floats
from ..numerics.guards import Declined

ROUNDING = "rounding errors would spoil its result at these parameters"
MAX_FILLED_STATES = 4000
"""A chain of up to this many states can be decomposed even if it fills in."""
_FLOOR = 1e-260
"""The error of a smaller unknown is measured against this."""
_MAX_LU_WORK = 8e7
"""The limit for LU on the states times the width of the chain."""
_MAX_PRODUCTS = 1.2e9
"""The limit on the iterations times the entries of the matrix."""


class Sweeps:
    """Symmetric Gauss-Seidel sweeps. They never subtract, so they suit small probabilities."""

    def __init__(self, matrix: Any) -> None:
        from scipy.sparse import tril, triu

        self._diagonal = matrix.diagonal()
        self._below, self._above = -tril(matrix, -1).tocsr(), -triu(matrix, 1).tocsr()
        self._lower, self._upper = (_decompose(x(matrix), "NATURAL") for x in (tril, triu))

    def improve(self, x: Floats, right: Floats | float, count: int) -> Floats:
        """Return an estimate of the solution after some more sweeps."""
        for _ in range(count):
            checkpoint()
            x = self._lower.solve(right + self._above @ x)
            x = self._upper.solve(right + self._below @ x)
            x[x < 1e-290] = 0  # subnormal numbers are slow
        return x

    def precondition(self, right: Floats) -> Floats:
        """Return the result of one sweep from 0."""
        return self._upper.solve(self._diagonal * self._lower.solve(right))


class SparseEquations:
    """The equations `matrix @ x = right`, for right sides without a negative entry."""

    def __init__(self, matrix: Any, *, is_narrow: bool) -> None:
        self._matrix, self._diagonal = matrix.tocsr(), matrix.diagonal()
        self._lu = _decompose(matrix, "MMD_AT_PLUS_A") if is_narrow else None
        self._sweeps = None if is_narrow else Sweeps(self._matrix)
        self._iterations_left = min(_MAX_PRODUCTS / matrix.nnz, 20_000)

    def estimate(self, right: Floats, guess: Floats | None = None) -> Floats:
        """Return a first estimate of the solution, whose error is not known."""
        if self._sweeps:
            return self._sweeps.improve(0 * right if guess is None else guess, right, 20)
        return self._correction(right, right, 0)

    def solve(
        self,
        right: Floats,
        x: Floats | None = None,
        exact_residual: Callable[[Floats], Floats] | None = None,
    ) -> Floats:
        """Return the solution with relative errors under 10⁻⁹, or raise Declined.

        `x` is an estimate. Without a residual that is free of rounding errors, the chain must
        leave within about a million jumps.
        """
        x = self.estimate(right) if x is None else x
        rounding, jumps, bounded = 0 if exact_residual else 4e-16, 0.0, x
        for _ in range(40 if self._sweeps else 6):
            if not np.isfinite(x).all():
                break
            size = np.maximum(x, _FLOOR)
            residual = exact_residual(x) if exact_residual else right - self._matrix @ x
            imbalance = max(np.abs(residual / (size * self._diagonal)).max(), 1e-300)
            needed = 1e-10 / jumps / imbalance if jumps else 1e-3
            change = self._correction(residual, size, min(max(needed, 1e-10), 1e-2))
            x = np.maximum(x + change, x / 100)
            if not (np.abs(change) < 0.3 * size).all():
                x = self._sweeps.improve(x, right, 10) if self._sweeps else x
                continue
            if not (jumps and np.abs(size / bounded - 1).max() < 0.4):
                jumps, bounded = self._error_per_residual(size), size
            left = np.abs((residual - self._matrix @ change) / (size * self._diagonal)).max()
            if (left + 1e-15 * np.abs(change / size).max() + rounding) * jumps < 1e-9:
                return x
            if rounding * jumps >= 1e-9:
                break
        raise Declined(ROUNDING)

    def _error_per_residual(self, size: Floats) -> float:
        """Return a bound on the relative error for each unit of the relative residual."""
        flows = size * self._diagonal
        bound = self._correction(flows, size, 0.3 / np.sqrt(len(size)))
        least, most = (self._matrix @ bound / flows).min(), (bound / size).max()
        if not (least > 0.3 and 0 < most < 1e14):
            raise Declined(ROUNDING)
        return 3 * most / least  # the factor allows for later changes of the sizes

    def _correction(self, residual: Floats, size: Floats, tolerance: float) -> Floats:
        """Return about the solution for any right side, where the unknowns have about a `size`."""
        from scipy.sparse.linalg import LinearOperator, bicgstab

        checkpoint()
        if not (sweeps := self._sweeps):
            assert self._lu
            return self._lu.solve(residual)
        flows = size * self._diagonal
        if not (norm := float(np.abs(residual / flows).max())):
            return 0 * residual

        def apply(scaled: Floats) -> Floats:
            checkpoint()
            self._iterations_left -= 1
            if self._iterations_left < 0:
                raise Declined("the iteration for its equations would take too long")
            return self._matrix @ sweeps.precondition(scaled * flows) / flows

        operator: Any = LinearOperator
        with np.errstate(all="ignore"):
            scaled, _ = bicgstab(
                operator(self._matrix.shape, apply, dtype=float),
                residual / flows / norm,
                rtol=tolerance,
                maxiter=2000,
            )
        return sweeps.precondition(scaled * flows) * norm


def is_narrow(rates: Any) -> bool:
    """Return whether the LU decomposition of a chain is quick.

    Its width is the most states that have the same distance from a state at its edge. A chain of
    two dimensions is about as wide as the greatest distance, and one of three is far wider.
    """
    from scipy.sparse.csgraph import dijkstra

    count = rates.shape[0]
    if count <= (MAX_FILLED_STATES if rates.nnz > 40 * count else 1500):
        return True
    distances = np.zeros(1)
    for _ in range(2):
        checkpoint()
        edge = int(np.argmax(distances))
        distances = dijkstra(as_graph(rates), directed=False, indices=edge, unweighted=True)
        distances = np.where(np.isfinite(distances), distances, -1)
    width = int(np.bincount(distances.astype(int) + 1).max())
    return width <= 150 or (width <= 2 * distances.max() and count * width <= _MAX_LU_WORK)


def _decompose(matrix: Any, order: str) -> Any:
    from scipy.sparse.linalg import splu

    checkpoint()
    options: Any = {"diag_pivot_thresh": 0, "options": {"SymmetricMode": True}}
    try:
        return splu(matrix.tocsc(), order, relax=1, panel_size=4, **options)
    except RuntimeError:
        raise Declined(ROUNDING) from None


def net_inflows(rates: Any, weights: Floats) -> Floats:
    """Return the flow into each state minus the flow out, for rates in COO form.

    Each flow is rounded once, as if its rate were slightly different, which hardly changes the
    stationary distribution. The flows are then split so that their leading parts add up exactly.
    """
    count, flows = len(weights), weights[rates.row] * rates.data
    totals = np.bincount(rates.row, np.abs(flows), count)
    totals += np.bincount(rates.col, np.abs(flows), count)
    powers, leading, rest = np.ldexp(4.0, np.frexp(totals)[1]), np.zeros(count), np.zeros(count)
    for states, sign in ((rates.col, 1), (rates.row, -1)):
        coarse = (flows + powers[states]) - powers[states]
        leading += sign * np.bincount(states, coarse, count)
        rest += sign * np.bincount(states, flows - coarse, count)
    return leading + rest
