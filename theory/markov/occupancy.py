"""The mean time that a chain spends in each state up to a time, by uniformization."""

import math

import numpy as np

from ...core.base.cancellation import checkpoint
from ...core.model import Floats
from ..numerics.guards import check_limit
from .linear import Rates
from .solver import is_quicker_by_squaring, poisson_weights

_MAX_PRODUCTS = 3e9
"""The limit on the steps of the calculation times the number of transitions."""


def occupancy(rates: Rates, stays: Floats | None, start: Floats, time: float) -> Floats:
    """Return the mean time in each state from time 0 to `time`, or raise Declined.

    In discrete time `stays` has each state's probability of staying, and the steps 0 to `time` − 1
    count. Nothing is subtracted, so small values are accurate too.
    """
    from scipy.sparse import diags_array

    outflow, is_discrete = rates.sum(axis=1), stays is not None
    if not (time and outflow.any()):
        return start * time
    fastest = 1.0 if is_discrete else 1.02 * float(outflow.max())
    step = rates / fastest + diags_array(stays if is_discrete else 1 - outflow / fastest)
    ticks, spent = fastest * time, np.zeros(len(start))
    if is_quicker_by_squaring(len(start), ticks):
        spent = _by_doubling(step.toarray(), start, ticks, is_discrete=is_discrete)
    else:
        check_limit(ticks * (step.nnz + 5000), _MAX_PRODUCTS, "operations")
        weights, forward = (
            np.ones(int(ticks)) if is_discrete else _poisson(ticks)[1],
            step.T.tocsr(),
        )
        for index, weight in enumerate(weights.tolist()):
            if index % 64 == 0:
                checkpoint()
                start = np.where(start < 1e-290, 0, start)  # subnormal numbers are slow
            spent, start = spent + weight * start, forward @ start
    return spent * (time / spent.sum())


def _by_doubling(step: Floats, start: Floats, ticks: float, *, is_discrete: bool) -> Floats:
    """Return the mean ticks in each state, from the matrices of a short time that is doubled."""
    repeats, within, total = math.ceil(ticks), np.eye(len(step)), np.zeros(len(step))
    if not is_discrete:
        power, short, within = within, np.zeros(step.shape), np.zeros(step.shape)
        for weight, tail in zip(*(each[:60] for each in _poisson(ticks / repeats)), strict=True):
            short, within, power = short + weight * power, within + tail * power, power @ step
        step = short
    while repeats:
        checkpoint()
        step = np.where(step < 1e-150, 0, step) / step.sum(axis=1, keepdims=True)
        if repeats % 2:
            total, start = total + start @ within, start @ step
        within, step, repeats = within + step @ within, step @ step, repeats // 2
    return total


def _poisson(mean: float) -> tuple[Floats, Floats]:
    """Return P(K = k) and P(K > k) of a Poisson count, for k from 0 until they are negligible."""
    from scipy.special import pdtrc

    weights = poisson_weights(mean)
    return weights, pdtrc(np.arange(len(weights)), mean)
