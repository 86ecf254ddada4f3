"""One endless run that is watched: it advances a little on request and says where it stands."""

import math
import time
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, cast

import numpy as np

from ..engine.dispatch import fits_fcfs_kernel, start_run
from ..engine.scene import Scene
from ..model import Floats, System, metrics_of
from ..model.distributions import Trace
from ..stats.evidence import Evidence
from ..stats.histogram import StateHistogram
from ..stats.intervals import Estimate
from ..stats.relaxation import warmup_needed
from ..stats.sums import by_time, sum_up
from ..stats.times import TimeBins, TimeDistribution
from .record import RunRecord
from .replication import turn_of

if TYPE_CHECKING:
    from ..engine.dispatch import Run
    from ..engine.fcfs_run import FcfsRun

CONFIDENCE = 0.95

_LONGEST_WARMUP = 50_000_000
_STRIDE = 131_072
"""Customers between two looks at the clock."""
_ALL_BINNED = 20_000_000
_SLICES_PER_POINT = 4
_FEWEST_BATCHES = 10


@dataclass(frozen=True)
class AdvanceRequest:
    """Advance to the time `until`, or by `events` events, but for about `seconds` at most."""

    until: float = math.inf
    events: int | None = None
    seconds: float = 0.018
    metric: str = "L"
    """Whose running mean the snapshot should have."""
    distributions: bool = False
    """Whether it should have those of waiting and sojourn time."""
    parts: tuple[str, ...] = ()
    """The classes or stations whose main metrics it should have."""
    patience: float = 0.0
    """Seconds for which an earlier snapshot's estimates will do."""

    @property
    def contents(self) -> tuple[object, ...]:
        return self.metric, self.distributions, self.parts


@dataclass(frozen=True)
class RunningMean:
    """An estimate and its interval as the measured customers mount; NaN before there is one."""

    metric: str
    customers: Floats
    estimate: Floats
    low: Floats
    high: Floats


@dataclass(frozen=True)
class Snapshot:
    """Shares nothing with the run, so it may cross threads.

    While `warming_up`, the figures are those of the warm-up itself; they are dropped at its end.
    """

    clock: float
    events: int
    scene: Scene
    warmup: int
    warming_up: bool
    measured: int
    metrics: Mapping[str, Estimate]
    pi: Floats
    pi_arrival: Floats
    times: tuple[TimeDistribution, TimeDistribution] | None
    contents: tuple[object, ...]
    """Those of its order; empty if its estimates are an earlier snapshot's."""
    part_pi: Mapping[str, Floats]
    running_mean: RunningMean
    whole_path: tuple[Floats, Floats]
    """Times and numbers present, sampled over the whole run."""
    overflowed: bool


class LiveRun:
    """Cheap to make: the kernel is loaded by the first `advance`, on the thread that calls it.

    It follows the same path as the first replication of `simulate` with the same seed.
    """

    def __init__(self, system: System, seed: int) -> None:
        self.system = system
        self.seed = seed
        replay = isinstance(system.arrival, Trace)
        self._stride = turn_of(system, _STRIDE)
        self.warmup = (
            0 if replay else math.ceil(min(warmup_needed(system), turn_of(system, _LONGEST_WARMUP)))
        )
        self._station: Run | None = None
        self._record = RunRecord(system, TimeBins())
        self._start = 0
        self._slice_end = 1
        self._clock = 0.0
        self._last: Snapshot | None = None
        self._estimated_at = 0.0
        self._points: dict[str, list[tuple[float, float, float, float]]] = {}
        self._path: list[tuple[float, float]] = [(0.0, 0.0)]

    def advance(self, order: AdvanceRequest) -> Snapshot:
        station = self._started()
        deadline = time.perf_counter() + order.seconds
        events = None if order.events is None else station.events + order.events
        while True:
            began = time.perf_counter()
            stopped = not self.stride(order.until, events)
            now = time.perf_counter()
            if stopped or now + (now - began) / 2 > deadline:  # as near to it as strides allow
                break
        on_time = stopped and order.events is None and not station.overflowed
        self._clock = max(self._clock, station.time, order.until if on_time else 0)
        last = self._last
        if last and last.contents == order.contents:
            if last.events == station.events:
                return replace(last, clock=self._clock)
            if time.perf_counter() < self._estimated_at + order.patience and not station.overflowed:
                moved = {"scene": station.scene(), "whole_path": self._whole_path(station)}
                return replace(last, clock=self._clock, events=station.events, contents=(), **moved)
        self._last, self._estimated_at = self._snapshot(station, order), time.perf_counter()
        return self._last

    def stride(self, until: float = math.inf, events: int | None = None) -> bool:
        """Go on for some milliseconds, without a snapshot. Returns whether nothing cut it short."""
        station = self._started()
        target = min(self._slice_end, station.arrivals + self._stride)
        sink = self._record.add_customers if self._bins_times else None
        station.advance(target, until, events, sink)
        if station.arrivals == self._slice_end:
            self._close_slice(station)
        return station.arrivals == target

    def _started(self) -> "Run":
        if self._station is None:
            self._station = start_run(self.system, self.seed, watched=True)
            self._count_on_leaving(True)
        return self._station

    def _count_on_leaving(self, wanted: bool) -> None:
        """From an empty start, the figures have only the waits and services that are over.

        The lean kernel knows a customer's times on arrival. After a warm-up they count at once, as
        in `simulate`, since the steady state is the same at any time.
        """
        if fits_fcfs_kernel(self.system):
            cast("FcfsRun", self._station).counts_on_leaving = wanted

    @property
    def _bins_times(self) -> bool:
        """That costs a third as much as simulating, so a long run takes a sample of its slices."""
        return self._slice_end - self._start <= _ALL_BINNED or self._record.count % 8 == 0

    @property
    def _warming_up(self) -> bool:
        return self._start < self.warmup

    def _close_slice(self, station: "Run") -> None:
        """Each slice adds 1% to the run, so their number grows with its logarithm."""
        tally = station.tally()
        self._record.add(tally, by_time(tally))
        station.clear_tally()
        self._path.append((station.time, station.present))
        if station.arrivals == self.warmup:
            self._record = RunRecord(self.system, TimeBins())
            self._start = self.warmup
            self._points = {}
            self._count_on_leaving(False)
        self._slice_end += max((station.arrivals - self._start) // 100, 1)
        if self._warming_up:
            self._slice_end = min(self._slice_end, self.warmup)

    def _snapshot(self, station: "Run", order: AdvanceRequest) -> Snapshot:
        tally = station.tally()
        slices = np.vstack([self._record.slices, sum_up(tally, by_time(tally), self.system)])
        evidence, bins = self._evidence(slices), self._record.times
        distributions = None
        if order.distributions and bins:
            distributions = bins.distributions(
                CONFIDENCE,
                evidence.distribution_caveat,
                evidence.time_widening,
                intervals=evidence.has_intervals,
            )
        return Snapshot(
            clock=self._clock,
            events=station.events,
            contents=order.contents,
            scene=station.scene(),
            warmup=self.warmup,
            warming_up=self._warming_up,
            measured=station.arrivals - self._start,
            metrics=evidence.estimates(
                CONFIDENCE, [m.key for m in metrics_of(self.system, order.parts)]
            ),
            part_pi={
                name: _shares(histogram, part.lowest, part.time_at)
                for (name, histogram), part in zip(
                    self._record.parts.items(), tally.parts, strict=True
                )
                if name in order.parts
            },
            pi=_shares(self._record.sampled, tally.lowest, tally.time_at),
            pi_arrival=_shares(self._record.by_arrival, tally.lowest, tally.found),
            times=distributions,
            running_mean=self._running_mean(order.metric, slices),
            whole_path=self._whole_path(station),
            overflowed=station.overflowed,
        )

    def _whole_path(self, station: "Run") -> tuple[Floats, Floats]:
        times, counts = np.array([*self._path, (station.time, station.present)]).T
        return times, counts

    def _evidence(self, slices: Floats) -> Evidence:
        return Evidence(self.system, (slices,), self._start)

    def _running_mean(self, metric: str, slices: Floats) -> RunningMean:
        points = self._points.setdefault(metric, [])
        while (count := _slices_at_point(len(points))) < len(slices):
            points.append(self._point(metric, slices[:count]))
        known = np.array([*points, self._point(metric, slices)])
        return RunningMean(metric, *known[(known[:, 0] > 0) & ~np.isnan(known[:, 1])].T)

    def _point(self, metric: str, slices: Floats) -> tuple[float, float, float, float]:
        evidence = self._evidence(slices)
        customers, found = evidence.arrivals, evidence.estimate(metric, CONFIDENCE)
        if found is None or self._warming_up or len(evidence.groups) < _FEWEST_BATCHES:
            return customers, found.estimate if found else math.nan, math.nan, math.nan
        return customers, found.estimate, found.low, found.high


def _shares(closed: StateHistogram, lowest: int, latest: Floats) -> Floats:
    histogram = StateHistogram()
    histogram.merge(closed)
    histogram.add(lowest, latest)
    return histogram.shares()


def _slices_at_point(index: int) -> int:
    """A point for each of the first slices, which are single customers, and then fewer."""
    return index + 1 + max(index - 40, 0) * (_SLICES_PER_POINT - 1)
