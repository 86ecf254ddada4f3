"""What is asked of a live run, and what it answers."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ..engine.scene import Scene
from ..model import Floats
from ..stats.intervals import Estimate
from ..stats.times import TimeDistribution
from .past import Mark


@dataclass(frozen=True)
class AdvanceRequest:
    """A request to advance to the time `until` or by `events` events, within about `seconds`."""

    until: float = math.inf
    events: int | None = None
    seconds: float = 0.018
    metric: str = "L"
    """The metric whose running mean the snapshot should have."""
    distributions: bool = False
    """Whether the snapshot should have the distributions of waiting and sojourn time."""
    parts: tuple[str, ...] = ()
    """The classes or stations whose main metrics the snapshot should have."""
    max_estimate_age: float = 0.0
    """The seconds of real time for which an earlier snapshot's estimates may be reused."""

    @property
    def contents(self) -> tuple[object, ...]:
        """The fields that decide which estimates the snapshot has."""
        return self.metric, self.distributions, self.parts


@dataclass(frozen=True)
class RunningMean:
    """A metric's estimate and interval against the number of customers measured.

    `low` and `high` are NaN where there is no interval yet.
    """

    metric: str
    customers: Floats
    estimate: Floats
    low: Floats
    high: Floats


@dataclass(frozen=True)
class Snapshot:
    """The state and the estimates of a live run at one moment.

    A snapshot shares no data with the run, so it may cross threads. While `warming_up`, the
    estimates are those of the warm-up itself, and they are discarded at its end.
    """

    clock: float
    """The simulated time, which may be later than the latest event."""
    events: int
    scene: Scene
    warmup: int
    """The number of arrivals in the warm-up."""
    warming_up: bool
    measured: int
    """The number of arrivals that the estimates cover."""
    metrics: Mapping[str, Estimate]
    pi: Floats
    pi_arrival: Floats
    times: tuple[TimeDistribution, TimeDistribution] | None
    """The distributions of waiting and sojourn time, if they were requested and have data."""
    contents: tuple[object, ...]
    """The `contents` of the request, or empty if the estimates are an earlier snapshot's."""
    part_pi: Mapping[str, Floats]
    running_mean: RunningMean
    whole_path: tuple[Floats, Floats]
    """Times and numbers present, sampled over the whole run."""
    overflowed: bool
    finished: bool = False
    """Whether the last customer has left, in a table or in a queue without arrivals."""
    changed_at: float | None = None
    """When the model was last changed, or None. The warm-up and the estimates count from then."""
    present_at_change: int = 0
    marks: tuple[Mark, ...] = ()
    """The latest edits, oldest first."""
    unsettled_since: float | None = None
    """The start of the present overload or warm-up after a change, or of a series of those."""

    @property
    def ended(self) -> bool:
        """Whether the run can go no further."""
        return self.overflowed or self.finished

    def without_estimates(self) -> "Snapshot":
        """Return only the clock, the scene and the path, which may stand beside a changed model."""
        nothing = np.empty(0)
        return replace(
            self,
            warmup=0,
            warming_up=False,
            measured=0,
            metrics={},
            pi=nothing,
            pi_arrival=nothing,
            times=None,
            contents=(),
            part_pi={},
            running_mean=RunningMean(self.running_mean.metric, *[nothing] * 4),
            finished=False,
            changed_at=self.clock,
            present_at_change=self.scene.present,
        )
