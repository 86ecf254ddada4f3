"""Random streams: one for each random quantity and replication, read in blocks."""

import math
from fractions import Fraction

import numpy as np

from ..model import Distribution, Floats, System
from ..model.batches import BatchSize

ARRIVALS, SERVICES, OBSERVERS, PATIENCE, RANDOM_ORDER, ROUTING, HANDOVER = range(7)
"""The number of each kind of random stream, within one class or station."""
BATCH_SIZES, JOINING, SETUPS, VACATIONS, UP_TIMES, REPAIRS = range(2**20, 2**20 + 6)
"""Further kinds. They lie far above the others, so that those keep their numbers."""

STREAMS_PER_OWNER = 8
"""The streams of the class or station at index n are numbered from n times this."""

_MAX_TICKS = 1e10
"""A tick is used only if the longest possible time is at most this many ticks."""


def generator(seed: int, replication: int, stream: int) -> np.random.Generator:
    """Return the independent random generator of one stream of one replication."""
    sequence = np.random.SeedSequence(seed, spawn_key=(replication, stream))
    return np.random.Generator(np.random.SFC64(sequence))


class Stream:
    """The variates (random draws) of one distribution, as whole numbers of any `tick`.

    A stream with a `length` gives infinite times after that many variates.
    """

    def __init__(
        self,
        distribution: Distribution | BatchSize,
        rng: np.random.Generator,
        tick: float | None,
        length: int | None = None,
    ) -> None:
        self._length = length
        self._distribution = distribution
        self._rng = rng
        self._tick = tick
        self._drawn = 0
        self._first: Floats | None = None

    def put_first(self, values: Floats) -> None:
        """Have the stream give these values, as they are, before any more variates."""
        self._first = values if len(values) else None

    def fill(self, block: Floats) -> None:
        """Overwrite `block` with the stream's next variates."""
        if (first := self._first) is not None:
            count = min(len(first), len(block))
            block[:count], block = first[:count], block[count:]
            self.put_first(first[count:])
            if not len(block):
                return
        self._distribution.fill(block, self._rng, self._drawn)
        if self._length is not None:
            block[max(self._length - self._drawn, 0) :] = math.inf
        self._drawn += len(block)
        if self._tick:
            np.rint(block / self._tick, out=block)


def common_tick(system: System) -> float | None:
    """Return the tick: a time of which every possible time in the system is a whole multiple.

    It is None if a distribution is continuous, servers have speeds, or the tick would be too small.

    In floats 0.1 + 0.1 + 0.1 is not 0.3, so rounding would decide who goes first at a tie, and
    D/D/3/3 would lose customers. Counted in ticks, such times add up exactly.
    """
    atoms = [each.atoms() for each in system.sampled_times.values() if math.isfinite(each.mean)]
    if not all(atoms) or "speeds" in system.features:
        return None
    times = np.concatenate([system.timer_lengths, *(each[0] for each in atoms if each)])
    shortest = float(times[times > 0].min())
    divisions = 1
    while (ticks := times / shortest * divisions).max() <= _MAX_TICKS:
        inexact = np.abs(ticks - np.rint(ticks)) > 2e-15 * ticks
        if not inexact.any():
            return shortest / divisions
        divisions *= _denominator(float(ticks[inexact][0]))
    return None


def in_ticks(time: float, tick: float) -> float:
    """Convert a time to ticks, rounding it if it is a whole number but for floating-point error."""
    ticks = time / tick
    whole = math.isfinite(ticks) and math.isclose(ticks, round(ticks), rel_tol=2e-15)
    return float(round(ticks)) if whole else ticks


def _denominator(ratio: float) -> int:
    """Return the denominator of the simplest fraction that rounds to `ratio`, but at least 2."""
    limit = 10
    while abs((nearest := Fraction(ratio).limit_denominator(limit)) - ratio) > 2e-15 * ratio:
        limit *= 10
    return max(nearest.denominator, 2)
