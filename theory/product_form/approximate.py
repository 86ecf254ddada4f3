"""Approximate mean value analysis: Bard-Schweitzer, and Chandy and Neuse's Linearizer.

Both estimate the queues with one job fewer from those of the network itself, and so need no
recursion over the populations. With several servers the mean queue is not enough. An arrival is
then taken to find the distribution that the station has at that mean if the other jobs all think,
as in the machine repair model.
"""

from functools import cached_property

import numpy as np

from ...core.base.cancellation import checkpoint
from ...core.model import Floats, GeneralNetwork
from ..numerics.guards import Declined, check_limit
from .centers import Center, centers_of
from .means import Means, jobs_of

SCHWEITZER, LINEARIZER = "Bard-Schweitzer", "Linearizer"
_PASSES = 3
"""How often Linearizer corrects its estimates, as its authors recommend."""
_MAX_STATES = 30_000
_POINTS = 400


class _Visit:
    """The waiting and the service of a visit to a center, by the mean number of jobs found.

    Both are in units of the mean service time of a lone customer. The visitor is a job of a closed
    class, or with `is_open` a customer who can find all the jobs there.
    """

    def __init__(self, center: Center, servers: float, is_by_state: bool, is_open: bool) -> None:
        self._most = center.most + is_open
        self._center, self._servers, self._is_by_state = center, servers, is_by_state
        if is_by_state and (center.open_load or (np.diff(center.rates) < 0).any()):
            raise Declined("it does not handle these service rates by state")

    @cached_property
    def _table(self) -> tuple[Floats, Floats, Floats]:
        """Mean numbers found, with the waiting and the service at each. Beyond, both are linear."""
        center = self._center
        if center.is_delay:
            return np.array([0.0, 1.0]), np.zeros(2), np.ones(2)
        rates = center.closed_rates
        size = max(min(self._most, 2 * len(rates) + 500), 2) if len(rates) > 1 else 2
        check_limit(size, _MAX_STATES, "states at one station")
        with_own = np.arange(1.0, size + 1)
        rates = rates[np.minimum(np.arange(size), len(rates) - 1)]
        serving = (
            np.minimum(with_own, self._servers) / rates if self._is_by_state else np.ones(size)
        )
        waiting = np.maximum(with_own / rates - serving, 0)
        if size == 2:
            return with_own - 1, waiting, serving
        others = np.maximum(self._most - with_own[:-1], 1)
        steps = np.log(others) - np.log(rates[:-1])
        found = _distributions(np.append(0, np.cumsum(steps)))
        means, kept = np.unique((found @ (with_own - 1)).round(9), return_index=True)
        return means, found[kept] @ waiting, found[kept] @ serving

    def at(self, found: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the waiting, the service, and the slope of their sum."""
        means, *columns = self._table
        left = np.clip(np.searchsorted(means, found) - 1, 0, len(means) - 2)
        slopes = [(x[left + 1] - x[left]) / (means[left + 1] - means[left]) for x in columns]
        waiting, serving = (
            x[left] + slope * (found - means[left])
            for x, slope in zip(columns, slopes, strict=True)
        )
        return waiting, serving, slopes[0] + slopes[1]


def _distributions(log_weights: Floats) -> Floats:
    """Return distributions in proportion to weightₖ·yᵏ, for many y from 0 to infinity."""
    counts = np.arange(len(log_weights))

    def tilted(logs: Floats) -> Floats:
        exponents = log_weights + logs[:, None] * counts
        weights = np.exp(exponents - exponents.max(axis=1, keepdims=True))
        return weights / weights.sum(axis=1, keepdims=True)

    steps = -np.diff(log_weights)
    logs = np.linspace(steps.min() - 6, steps.max() + 6, _POINTS // 2)
    for _ in range(2):  # spread the points more evenly over the means
        checkpoint()
        means = np.maximum.accumulate(tilted(logs) @ counts)
        wanted = np.expm1(np.linspace(0, np.log1p(means[-1]), _POINTS // 2))
        logs = np.union1d(logs[::2], np.interp(wanted, means, logs))
    return np.vstack([counts == 0, tilted(logs), counts == counts[-1]])


class _FixedPoint:
    """The equations of a network. Entry [i, r] of an array is for center i and closed class r."""

    def __init__(self, network: GeneralNetwork) -> None:
        self.network, self.jobs = network, np.array(jobs_of(network), float)
        self.centers = centers_of(network, jobs_of(network))
        self.demands = np.array([each.demands for each in self.centers])
        stations = [(x.servers or np.inf, bool(x.service_by_state)) for x in network.stations]
        pairs = [*zip(self.centers, [*stations, (np.inf, False), (np.inf, False)], strict=True)]
        self._of_jobs = [_Visit(x, *station, is_open=False) for x, station in pairs]
        self._of_open = [_Visit(x, *station, is_open=True) for x, station in pairs]

    def times(self, found: Floats, *, is_open: bool = False) -> Floats:
        """Return the three arrays of `_Visit.at` for all centers."""
        visits = self._of_open if is_open else self._of_jobs
        rows = [visit.at(row) for visit, row in zip(visits, found, strict=True)]
        return np.array(rows).swapaxes(0, 1)

    def found(self, fractions: Floats, jobs: Floats, changes: Floats) -> Floats:
        """Return the number that a job finds, from the fraction of each class at each center.

        `changes[i, s, r]` is how the fraction of class s changes when a job of class r is removed.
        """
        others = np.maximum(jobs[:, None] - np.eye(len(jobs)), 0)
        return np.maximum(fractions @ others + (changes * others).sum(axis=1), 0)

    def solve(self, fractions: Floats, jobs: Floats, changes: Floats) -> Floats:
        """Return the fractions that reproduce themselves, starting from these.

        Plain iteration needs about as many rounds as there are jobs when two stations are nearly
        as slow. So each round goes further, until the rounds are those of Newton's method.
        """
        weight, before = 0.0, np.inf
        for _ in range(300):
            checkpoint()
            waiting, serving, slopes = self.times(self.found(fractions, jobs, changes))
            cycles = (stays := self.demands * (waiting + serving)).sum(axis=0)
            result = stays / cycles
            if (error := np.abs(result - fractions).max()) < 1e-14:
                return result
            gains = weight * self.demands * slopes / cycles * (jobs > 0)
            step = _linear_step(result - fractions, gains, result, jobs)
            fractions = np.maximum(fractions + step, fractions / 10)
            fractions /= fractions.sum(axis=0)
            weight = max(1 - (1 - weight) * (0.25 if error < before * 1.5 else 8), 0)
            before = error
        raise Declined("its iteration does not converge")


def _linear_step(residual: Floats, gains: Floats, fractions: Floats, jobs: Floats) -> Floats:
    """Return d, where d = residual + gains·e − fractions·Σᵢ gains·e, and e = Σᵣ jobs·d − d."""
    own, direct, shared = (x / (1 + gains) for x in (residual, gains, fractions))
    matrix = np.block(
        [
            [np.diag(1 - direct @ jobs), shared * jobs],
            [-direct.T, np.diag(1 - (gains * shared).sum(axis=0))],
        ]
    )
    try:
        solved = np.linalg.solve(matrix, np.append(own @ jobs, -(gains * own).sum(axis=0)))
    except np.linalg.LinAlgError:
        return residual
    return own + direct * solved[: len(own), None] - shared * solved[len(own) :]


def approximate_means(network: GeneralNetwork, method: str) -> Means:
    """Return the means of a network with closed classes by `SCHWEITZER` or `LINEARIZER`."""
    equations = _FixedPoint(network)
    jobs, demands = equations.jobs, equations.demands
    changes = np.zeros((*demands.shape, len(jobs)))
    fractions = equations.solve(demands / demands.sum(axis=0), jobs, changes)
    for _ in range(_PASSES if method == LINEARIZER else 0):
        fewer = [equations.solve(fractions, jobs - one, changes) for one in np.eye(len(jobs))]
        changes = np.stack(fewer, axis=2) - fractions[:, :, None]
        fractions = equations.solve(fractions, jobs, changes)
    found = np.column_stack([equations.found(fractions, jobs, changes), fractions @ jobs])
    of_open = equations.times(found[:, -1:], is_open=bool(network.open_classes))
    waiting, serving, _ = np.concatenate([equations.times(found[:, :-1]), of_open], axis=2)
    stays = waiting + serving
    rates = iter(jobs / (demands * stays[:, :-1]).sum(axis=0))
    axes, classes = iter(range(len(jobs))), network.job_classes
    columns = [next(axes) if each.is_closed else -1 for each in classes]
    with_open = found + stays * [[each.open_load] for each in equations.centers]
    return Means(
        network,
        jobs_of(network),
        np.array([next(rates) if x.is_closed else float(x.arrival_rate) for x in classes]),
        *(each[:-2, columns].T for each in (waiting, serving, with_open, found)),
    )
