"""The stream that one route gets from a renewal stream that is split at random or in turn.

It is a renewal stream too. Its interarrival time is the sum of a geometric number of the stream's
times, or of as many as there are routes. Poisson arrivals that are split in turn are thus Erlang.
"""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from ...core.model import Distribution, Floats
from ...core.model.distributions.continuous import Gamma, GammaShaped
from ...core.model.distributions.finite import Deterministic, Discrete
from ...core.model.distributions.phase_type import MAX_PHASES, Erlang, Exponential
from ..numerics.transforms import phases_of

_MAX_ATOMS = 2000


def at_random(interarrival: Distribution, probability: Fraction) -> Distribution | None:
    """Return the time between those who take a route with a probability, or None if unknown."""
    if probability == 1:
        return interarrival
    mean, p = interarrival.exact_mean / probability, float(probability)
    if interarrival.is_exponential:
        return Exponential(mean)
    if isinstance(interarrival, Deterministic) and (count := -45 / math.log1p(-p)) < _MAX_ATOMS:
        sizes = np.arange(1, math.ceil(count) + 1)  # the chance of a larger size is under 1e-19
        times = tuple(float(interarrival.exact_mean * size) for size in sizes.tolist())
        return Discrete(times, tuple((p * (1 - p) ** (sizes - 1)).tolist()))
    if not (interarrival.independent and (phases := phases_of(interarrival))):
        return None
    restarts = np.outer(-phases.generator.sum(axis=1), phases.start)
    return SplitPhases.of(mean, phases.start, phases.generator + (1 - p) * restarts)


def in_turn(interarrival: Distribution, routes: int) -> Distribution | None:
    """Return the time between those who take one of so many routes, or None if it is unknown."""
    mean = interarrival.exact_mean * routes
    if interarrival.is_exponential or isinstance(interarrival, Erlang):
        return Erlang(mean, routes * round(1 / interarrival.scv))
    if isinstance(interarrival, GammaShaped):
        return Gamma(mean, interarrival.scv / routes)
    if isinstance(interarrival, Deterministic):
        return Deterministic(mean)
    phases = phases_of(interarrival) if interarrival.independent else None
    if not phases or routes * len(phases.start) > MAX_PHASES:
        return None
    restarts = np.outer(-phases.generator.sum(axis=1), phases.start)
    generator = np.kron(np.eye(routes), phases.generator) + np.kron(np.eye(routes, k=1), restarts)
    return SplitPhases.of(mean, np.kron(np.eye(routes)[0], phases.start), generator)


@dataclass(frozen=True, repr=False)
class SplitPhases(Distribution):
    """Any phase-type time. Users never type it, and the engine never samples it."""

    name = "phase-type"

    scale: Fraction
    """The mean."""
    start: tuple[float, ...]
    generator: tuple[tuple[float, ...], ...]

    @classmethod
    def of(cls, mean: Fraction, start: Floats, generator: Floats) -> "SplitPhases":
        """Return the time with these initial probabilities and this sub-generator."""
        return cls(mean, tuple(start.tolist()), tuple(map(tuple, generator.tolist())))

    @property
    def mean(self) -> float:
        return float(self.scale)

    @property
    def exact_mean(self) -> Fraction:
        return self.scale

    @property
    def scv(self) -> float:
        return self.moment(2) / self.mean**2 - 1

    def _letter(self) -> str:
        return "PH"

    def phases(self) -> tuple[Floats, Floats]:
        return np.array(self.start), np.array(self.generator)

    def moment(self, order: int) -> float:
        return float(np.array(self.start) @ self._remaining_moments(order))

    def fill(self, out: Floats, rng: np.random.Generator, drawn: int) -> None:
        raise NotImplementedError("the simulation splits the stream itself")

    def survival(self, times: Floats) -> Floats:
        return self._phase_probabilities(times).sum(axis=1)

    def partial_moment(self, order: int, times: Floats) -> Floats:
        in_phase = self._phase_probabilities(times)
        beyond = sum(
            math.comb(order, n) * times ** (order - n) * (in_phase @ self._remaining_moments(n))
            for n in range(order + 1)
        )
        return np.maximum(self.moment(order) - beyond, 0)

    def _remaining_moments(self, order: int) -> Floats:
        """Return a moment of the time that is left in each phase."""
        moments = np.ones(len(self.start))
        for n in range(1, order + 1):
            moments = n * np.linalg.solve(-np.array(self.generator), moments)
        return moments

    def _phase_probabilities(self, times: Floats) -> Floats:
        """Return the probability of being in each phase at each time."""
        from scipy.linalg import expm

        start, generator = self.phases()
        horizon = 800 * self._remaining_moments(1).max()  # no probability remains by then
        return start @ expm(np.minimum(times, horizon)[:, None, None] * generator)
