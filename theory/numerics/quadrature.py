"""Gauss-Legendre quadrature for functions of a distribution's tails, which may have corners."""

import math
from functools import cache

import numpy as np

from ...core.model import Distribution, Floats
from ...core.model.distributions.mixtures import Mixture

_SCORES = np.arange(-8, 8.1, 0.5)
"""The normal scores (standard deviations from the centre) whose quantiles are breakpoints."""


def breakpoints(distribution: Distribution) -> Floats:
    """Return times between which the distribution's tails are smooth and change slowly.

    The times are not always sorted.
    """
    from scipy.special import ndtr

    if atoms := distribution.atoms():
        return atoms[0]
    if isinstance(distribution, Mixture):
        return np.unique(np.concatenate([breakpoints(part) for part in distribution.parts]))
    top = 330 if math.isinf(distribution.variance) else 41
    octaves = distribution.mean * 2.0 ** np.arange(-40, top, 0.5)
    if distribution.phases() and distribution.name != "erlang":
        return octaves
    return np.append(octaves, distribution.quantile(ndtr(_SCORES), ndtr(-_SCORES)))


def gauss_legendre(edges: Floats, order: int) -> tuple[Floats, Floats]:
    """Return `order` quadrature points and their weights, in a row for each interval of `edges`."""
    points, weights = _standard_rule(order)
    half = np.diff(edges)[:, None] / 2
    return edges[:-1, None] + half * (1 + points), half * weights


@cache
def _standard_rule(order: int) -> tuple[Floats, Floats]:
    """Return the points and the weights for the interval from −1 to 1."""
    return np.polynomial.legendre.leggauss(order)
