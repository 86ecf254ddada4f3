"""Times on a lattice, which is a grid of evenly spaced nodes from 0, and tails read off it."""

import math
from collections.abc import Callable
from fractions import Fraction

import numpy as np

from ...core.model import Distribution, Floats
from ...core.model.distributions.mixtures import Mixture
from .quadrature import gauss_legendre

STENCIL = 7
"""The number of neighbouring nodes through which a polynomial is laid."""
_MAX_TICKS = 20_000
"""The most ticks into which a mean is divided, so that every corner falls on a node."""
_FIFTH_DIFFERENCES = np.diff(np.eye(STENCIL), 5)
_BARYCENTRIC_WEIGHTS = np.diff(np.eye(STENCIL), STENCIL - 1)[:, 0]


def common_tick(distribution: Distribution) -> float | None:
    """Return the longest time of which every fixed value and every bound is a multiple.

    The result is None if the distribution has no such corners, or if the tick would be too short.
    """
    corners = [x for x in _corners(distribution) if 0 < x < math.inf]
    if not corners:
        return None
    tick = corners[0]
    for corner in corners[1:]:
        ticks = Fraction(corner / tick).limit_denominator(_MAX_TICKS)
        if not math.isclose(ticks * tick, corner, rel_tol=1e-13):
            return None
        tick /= ticks.denominator
        if tick * _MAX_TICKS < distribution.mean:
            return None
    return tick


def _corners(distribution: Distribution) -> list[float]:
    """Return the times at which the survival function may have a jump or a corner."""
    if isinstance(distribution, Mixture):
        return [x for part in distribution.parts for x in _corners(part)]
    atoms = distribution.atoms()
    return atoms[0].tolist() if atoms else [distribution.shortest, distribution.longest]


def node_masses(
    survival: Callable[[Floats], Floats], breakpoints: Floats, step: float, cells: int
) -> Floats:
    """Return a mass for each of the `cells` + 1 nodes, in place of the times up to the last node.

    Each cell's probability is split between its two nodes so that its mean is kept. A second
    difference then takes out the variance that this adds, so a mass can be slightly negative.
    A value that lies on a node stays as it is. `survival` is smooth between the `breakpoints`.
    """
    nodes = np.arange(cells + 1.0)
    edges = np.union1d(nodes, breakpoints[breakpoints < cells * step] / step)
    points, weights = gauss_legendre(edges, 4)
    cell = edges[:-1].astype(int)
    areas = weights * survival(points.ravel() * step).reshape(points.shape)
    over = np.bincount(cell, areas.sum(axis=1))
    masses = -np.diff(over, prepend=1, append=survival(nodes[-1:] * step))
    half_variance = np.bincount(cell, (areas * (cell[:, None] + 0.5 - points)).sum(axis=1))
    at_inner_nodes = (half_variance[:-1] + half_variance[1:]) / 2
    at_inner_nodes[[0, -1]] += half_variance[[0, -1]] / 2
    return masses - np.convolve(at_inner_nodes, [1, -2, 1])


def interpolate(values: Floats, position: float) -> tuple[float, float]:
    """Return the value at a position between the nodes, and an estimate of its error.

    Of the runs of `STENCIL` nodes that contain the position, the smoothest is used. A corner on a
    node therefore does no harm, and one between nodes shows in the error.
    """
    cell = int(position)
    firsts = np.arange(max(cell + 2 - STENCIL, 0), min(cell, len(values) - STENCIL) + 1)
    runs = values[firsts[:, None] + np.arange(STENCIL)]
    roughness = np.abs(runs @ _FIFTH_DIFFERENCES).max(axis=1)
    best = int(roughness.argmin())
    error = float(roughness[best]) / 8
    if position - cell < 1e-30:
        return float(values[cell]), error
    weights = _BARYCENTRIC_WEIGHTS / (position - (firsts[best] + np.arange(STENCIL)))
    return float(weights @ runs[best] / weights.sum()), error
