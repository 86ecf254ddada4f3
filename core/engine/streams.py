"""Random streams: one for each source and replication, read in blocks."""

import math
from fractions import Fraction

import numpy as np

from ..model import Distribution, Floats, System

ARRIVALS, SERVICES, OBSERVERS, PATIENCE, LOTS, ROUTING = range(6)
KINDS = 8
"""The streams of the nth class or station are numbered from n times this."""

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


def common_tick(system: System) -> float | None:
    """A time of which every possible time in the scenario is a whole multiple.

    In floats 0.1 + 0.1 + 0.1 is not 0.3, so rounding would decide who goes first at a tie, and
    D/D/3/3 would lose customers. Counted in ticks, such times add up exactly.
    """
    atoms = [distribution.atoms() for distribution in system.sampled_times.values()]
    if not all(atoms):
        return None
    times = np.concatenate([system.fixed_times, *(each[0] for each in atoms if each)])
    shortest = float(times[times > 0].min())
    parts = 1
    while (ticks := times / shortest * parts).max() <= _MOST_TICKS:
        off = np.abs(ticks - np.rint(ticks)) > 2e-15 * ticks
        if not off.any():
            return shortest / parts
        parts *= _denominator(float(ticks[off][0]))
    return None


def in_ticks(time: float, tick: float) -> float:
    """A whole number where the time is one but for rounding."""
    ticks = time / tick
    whole = math.isfinite(ticks) and math.isclose(ticks, round(ticks), rel_tol=2e-15)
    return float(round(ticks)) if whole else ticks


def _denominator(ratio: float) -> int:
    """That of the simplest fraction which rounds to `ratio`."""
    most = 10
    while abs((near := Fraction(ratio).limit_denominator(most)) - ratio) > 2e-15 * ratio:
        most *= 10
    return max(near.denominator, 2)
