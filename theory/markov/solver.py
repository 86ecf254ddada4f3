"""The Markov chain solver: classes of states, the long run, a given time, and first passages."""

import math
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.base.cancellation import checkpoint
from ...core.base.graphs import as_graph
from ...core.model import Chain, Floats
from ..numerics.guards import check_limit, normalize
from .linear import MAX_DENSE_STATES, Absorption, Rates, solve_balance

Mask = NDArray[np.bool_]
_MAX_PRODUCTS = 3e9
"""The limit on the steps of a transient calculation times the number of transitions."""
_MAX_SQUARED_STATES = 1000
SMALLEST_AT_A_TIME = 1e-135
"""A value at or up to a time has reliable digits only from this size on."""


class MarkovSolver:
    """Solves a finite chain. Any method raises Declined where its result would be unreliable.

    A chain in discrete time has probabilities for its rates, and stays put with what is missing.
    It then has the same long-run fractions and passage times as that chain in continuous time.
    """

    def __init__(self, rates: Rates, *, stays: Floats | None = None) -> None:
        """Make a solver. For discrete time, `stays` has each state's probability of staying."""
        self.rates, self._stays = rates, stays
        self.count: int = rates.shape[0]

    @classmethod
    def of(cls, chain: Chain) -> "MarkovSolver":
        """Return the solver of a listed chain."""
        from scipy.sparse import csr_array

        count = len(chain.states)
        sources, targets, rates = np.array(chain.transitions, float).reshape(-1, 3).T
        sources, targets, moves = sources.astype(int), targets.astype(int), sources != targets
        matrix = csr_array((rates[moves], (sources[moves], targets[moves])), (count, count))
        stays = np.bincount(sources[~moves], rates[~moves], count).astype(float)
        return cls(matrix, stays=stays if chain.is_discrete else None)

    @cached_property
    def labels(self) -> NDArray[np.intp]:
        """For each state, the number of its communicating class."""
        from scipy.sparse.csgraph import connected_components

        return connected_components(self.rates, connection="strong")[1]

    @cached_property
    def closed_classes(self) -> list[NDArray[np.intp]]:
        """The states of each class that is never left. All other states are transient."""
        sources, targets = (self.labels[each] for each in self.rates.nonzero())
        states = np.flatnonzero(~np.isin(self.labels, sources[sources != targets]))
        states = states[np.argsort(self.labels[states], kind="stable")]
        classes = np.split(states, np.flatnonzero(np.diff(self.labels[states])) + 1)
        return sorted(classes, key=lambda each: each[0])

    def period(self, states: NDArray[np.intp]) -> int:
        """Return the period of a closed class. It is 1 in continuous time."""
        from scipy.sparse.csgraph import shortest_path

        if self._stays is None or self._stays[states].any():
            return 1
        within = self.rates[states][:, states]
        depths = shortest_path(as_graph(within), unweighted=True, indices=0).astype(int)
        sources, targets = within.nonzero()
        return int(np.gcd.reduce(depths[sources] + 1 - depths[targets]))

    def reachable(self, start: Mask, *, stops: Mask | None = None) -> Mask:
        """Return the states that can be reached from any of `start`, without leaving `stops`."""
        return _reachable(self.rates if stops is None else self._stopped(stops), start)

    def long_run(self, start: Floats) -> Floats:
        """Return the long-run fraction of time in each state, from a distribution at time 0."""
        reached, pi = self.reachable(start > 0), np.zeros(self.count)
        classes = [each for each in self.closed_classes if reached[each[0]]]
        entered = np.ones(self.count)
        if len(classes) > 1:
            is_closed = np.isin(np.arange(self.count), np.concatenate(classes))
            entered = self.first_entered(start, is_closed)
        for states in classes:
            within = self.rates if len(states) == self.count else self.rates[states][:, states]
            pi[states] = entered[states].sum() * (solve_balance(within) if len(states) > 1 else 1)
        return normalize(pi)

    def first_entered(self, start: Floats, targets: Mask) -> Floats:
        """Return the probability that each state is the first of the `targets` to be entered.

        A start in a target counts. The probabilities add up to under 1 if none may ever be entered.
        """
        entered = start * targets
        if (inside := np.flatnonzero(self._on_the_way(start, targets))).size:
            equations = Absorption(self.rates, inside)
            entered += targets * (equations.times_spent(start[inside]) @ self.rates[inside])
        return entered

    def mean_times_to(self, start: Floats, targets: Mask) -> Floats:
        """Return the mean time from each state to a target, where a path from `start` leads.

        It is infinite where no target may ever be entered, and NaN for a state that is not visited.
        """
        visited = self.reachable(start > 0, stops=targets)
        stuck = ~_reachable(self.rates.T.tocsr(), targets)
        may_fail = _reachable(self._stopped(targets).T.tocsr(), stuck)
        times = np.where(targets, 0.0, np.where(may_fail, math.inf, math.nan))
        if (inside := np.flatnonzero(visited & ~targets & ~may_fail)).size:
            equations = Absorption(self.rates, inside)
            times[inside] = equations.rewards_until_leaving(np.ones(len(inside)))
        return times

    def at(self, start: Floats, time: float) -> Floats:
        """Return the distribution at a time, or after a whole number of steps.

        Nothing is subtracted, so probabilities down to `SMALLEST_AT_A_TIME` are accurate too.
        """
        from scipy.sparse import diags_array

        outflow = self.rates.sum(axis=1)
        if not (time and outflow.any()):
            return start
        fastest = 1.0 if self._stays is not None else 1.02 * float(outflow.max())
        stays = 1 - outflow / fastest if self._stays is None else self._stays
        step, ticks = self.rates / fastest + diags_array(stays), fastest * time
        if is_quicker_by_squaring(self.count, ticks):
            return self._by_squaring(start, step.toarray(), ticks)
        check_limit(ticks * (step.nnz + 5000), _MAX_PRODUCTS, "operations")
        weights = (
            np.arange(ticks + 1) == ticks if self._stays is not None else poisson_weights(ticks)
        )
        later, forward = np.zeros(self.count), step.T.tocsr()
        for index, weight in enumerate(weights.tolist()):
            if index % 64 == 0:
                checkpoint()
                start = np.where(start < 1e-290, 0, start)  # subnormal numbers are slow
            later += weight * start if weight else 0
            start = forward @ start
        return normalize(later)

    def _by_squaring(self, start: Floats, step: Floats, ticks: float) -> Floats:
        """Return the distribution after many ticks, by powers of the matrix of a short time."""
        repeats = math.ceil(ticks)
        if self._stays is None:
            power, short = np.eye(self.count), np.zeros(step.shape)
            for weight in poisson_weights(ticks / repeats, 60):
                short, power = short + weight * power, power @ step
            step = short
        while repeats:
            checkpoint()
            step = np.where(step < 1e-150, 0, step) / step.sum(axis=1, keepdims=True)
            start = start @ step if repeats % 2 else start
            step, repeats = step @ step, repeats // 2
        return normalize(start)

    def _on_the_way(self, start: Floats, targets: Mask) -> Mask:
        """Return the other states that lie on some path from `start` to a first target."""
        leads_there = _reachable(self.rates.T.tocsr(), targets)
        return self.reachable(start > 0, stops=targets) & leads_there & ~targets

    def _stopped(self, stops: Mask) -> Rates:
        """Return the rates without any that lead out of `stops`."""
        rates = self.rates.multiply(~stops[:, None]).tocsr()
        rates.eliminate_zeros()
        return rates


def _reachable(rates: Any, start: Mask) -> Mask:
    from scipy.sparse.csgraph import dijkstra

    if not start.any():
        return start
    distances = dijkstra(
        as_graph(rates), indices=np.flatnonzero(start), unweighted=True, min_only=True
    )
    return np.isfinite(distances)


def is_quicker_by_squaring(states: int, ticks: float) -> bool:
    """Return whether so many ticks are better made by powers of a dense matrix than one by one."""
    least = states if states <= MAX_DENSE_STATES else states**3 / 5000
    return states <= _MAX_SQUARED_STATES and ticks > least


def poisson_weights(mean: float, most: float = math.inf) -> Floats:
    """Return at `most` so many Poisson probabilities from 0, or until under 1e-150 is left."""
    from scipy.special import gammaln, xlogy

    counts = np.arange(math.ceil(min(mean + 27 * math.sqrt(mean) + 100, most)))
    return np.exp(xlogy(counts, mean) - mean - gammaln(counts + 1))
