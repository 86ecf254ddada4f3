"""Random streams: one for each source and replication, read in blocks."""

from fractions import Fraction

import numpy as np

from ..model import Distribution, Floats, Scenario

ARRIVALS, SERVICES, OBSERVERS = range(3)

_MOST_TICKS = 1e10


def generator(seed: int, replication: int, source: int) -> np.random.Generator:
    sequence = np.random.SeedSequence(seed, spawn_key=(replication, source))
    return np.random.Generator(np.random.SFC64(sequence))


class Stream:
    """The variates of one distribution; in whole ticks if there is a `tick`."""

    def __init__(
        self, distribution: Distribution, rng: np.random.Generator, tick: float | None
    ) -> None:
        self._distribution = distribution
        self._rng = rng
        self._tick = tick
        self._drawn = 0

    def fill(self, block: Floats) -> None:
        self._distribution.fill(block, self._rng, self._drawn)
        self._drawn += len(block)
        if self._tick:
            np.rint(block / self._tick, out=block)


def common_tick(scenario: Scenario) -> float | None:
    """A time of which every possible interarrival and service time is a whole multiple.

    In floats 0.1 + 0.1 + 0.1 is not 0.3, so rounding would decide who goes first at a tie, and
    D/D/3/3 would lose customers. Counted in ticks, such times add up exactly.
    """
    gaps, services = scenario.arrival.atoms(), scenario.service.atoms()
    if gaps is None or services is None:
        return None
    times = np.concatenate([gaps[0], services[0]])
    shortest = float(times[times > 0].min())
    parts = 1
    while (ticks := times / shortest * parts).max() <= _MOST_TICKS:
        off = np.abs(ticks - np.rint(ticks)) > 2e-15 * ticks
        if not off.any():
            return shortest / parts
        parts *= _denominator(float(ticks[off][0]))
    return None


def _denominator(ratio: float) -> int:
    """That of the simplest fraction which rounds to `ratio`."""
    most = 10
    while abs((near := Fraction(ratio).limit_denominator(most)) - ratio) > 2e-15 * ratio:
        most *= 10
    return max(near.denominator, 2)
