"""The live run: one run of no set length, which advances on request and returns snapshots."""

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
from ..model.finite_runs import has_finite_run, start_of
from ..stats.evidence import Evidence
from ..stats.histogram import StateHistogram
from ..stats.intervals import Estimate
from ..stats.relaxation import warmup_from_start
from ..stats.sums import row_of_sums, time_weights
from ..stats.time_bins import TimeBins
from ..stats.times import TimeDistribution
from .record import RunRecord
from .replication import equivalent_customers

if TYPE_CHECKING:
    from ..engine.dispatch import Run
    from ..engine.events.general_run import GeneralRun
    from ..engine.fcfs_run import FcfsRun

CONFIDENCE = 0.95

_MAX_WARMUP = 50_000_000
"""The most arrivals in a warm-up on the FCFS kernel. The slower general kernel gets fewer."""
_CHUNK = 131_072
"""The customers that the FCFS kernel simulates between two checks of the real time."""
_BIN_ALL_UNTIL = 20_000_000
"""After this many measured arrivals, only every eighth slice's times go into the histograms."""
_SLICES_PER_POINT = 4
"""The slices between two points of the running mean, after its first points."""
_MIN_BATCHES = 10
"""With fewer batches than this, a point of the running mean has no interval."""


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

    @property
    def ended(self) -> bool:
        """Whether the run can go no further."""
        return self.overflowed or self.finished


class LiveRun:
    """A run that follows the same path as the first replication of `simulate` with its seed.

    Unlike that replication, it begins with the system's `start` present.

    It is cheap to create: the first `advance` loads the kernel, on the thread that calls it.
    """

    def __init__(self, system: System, seed: int) -> None:
        self.system = system
        self.seed = seed
        self.uses_fcfs_kernel = fits_fcfs_kernel(system) and not start_of(system)
        replay = isinstance(system.arrival, Trace)
        self._chunk = equivalent_customers(system, _CHUNK)
        self.warmup = (
            0
            if replay
            else math.ceil(
                min(warmup_from_start(system), equivalent_customers(system, _MAX_WARMUP))
            )
        )
        self._run: Run | None = None
        self._record = RunRecord(system, TimeBins())
        self._discarded = 0
        self._slice_end = 1
        self._clock = 0.0
        self._last: Snapshot | None = None
        self._estimated_at = 0.0
        self._points: dict[str, list[tuple[float, float, float, float]]] = {}
        self._path: list[tuple[float, float]] = [(0.0, start_of(system))]

    def advance(self, request: AdvanceRequest) -> Snapshot:
        """Simulate as far as the request asks or its real time allows, and return a snapshot.

        The previous estimates are reused if no event has happened, or if they are younger than the
        request's `max_estimate_age`.
        """
        run = self._ensure_run()
        deadline = time.perf_counter() + request.seconds
        events = None if request.events is None else run.events + request.events
        while True:
            began = time.perf_counter()
            stopped = not self.advance_chunk(request.until, events)
            now = time.perf_counter()
            if stopped or now + (now - began) / 2 > deadline:  # stop nearest to the deadline
                break
        ended = run.overflowed or self._finished
        on_time = stopped and request.events is None and not ended
        self._clock = max(self._clock, run.time, request.until if on_time else 0)
        last = self._last
        if last and last.contents == request.contents:
            if last.events == run.events:
                return replace(last, clock=self._clock)
            if time.perf_counter() < self._estimated_at + request.max_estimate_age and not ended:
                current = {"scene": run.scene(), "whole_path": self._whole_path(run)}
                return replace(last, clock=self._clock, events=run.events, contents=(), **current)
        self._last, self._estimated_at = self._snapshot(run, request), time.perf_counter()
        return self._last

    def advance_chunk(self, until: float = math.inf, events: int | None = None) -> bool:
        """Simulate for up to a few milliseconds, without taking a snapshot.

        Return False if the time `until`, the total of `events` or its end stopped the run.
        """
        run = self._ensure_run()
        target = min(self._slice_end, run.arrivals + self._chunk)
        sink = self._record.add_customers if self._bins_times else None
        run.advance(target, until, events, sink)
        if run.arrivals == self._slice_end:
            self._close_slice(run)
        return run.arrivals == target

    def _ensure_run(self) -> "Run":
        """Return the kernel's run, and start it with its initial customers on the first call."""
        if self._run is None:
            present = start_of(self.system)
            self._run = start_run(self.system, self.seed, watched=True, present=present)
            self._count_on_leaving(True)
            while self._run.arrivals < present and self.advance_chunk(0, present):
                pass
        return self._run

    @property
    def _finished(self) -> bool:
        """Whether the run has no event left."""
        return has_finite_run(self.system) and cast("GeneralRun", self._run).is_over

    def _count_on_leaving(self, wanted: bool) -> None:
        """Set whether the FCFS kernel counts a customer's times on leaving or on arrival.

        From an empty start, the estimates include only the waits and services that are over. After
        a warm-up the times count on arrival, as in `simulate`, since the steady state is the same
        at any time.
        """
        if self.uses_fcfs_kernel:
            cast("FcfsRun", self._run).counts_on_leaving = wanted

    @property
    def _bins_times(self) -> bool:
        """Whether the current slice's waiting and sojourn times go into the histograms.

        Binning costs a third as much as simulating, so a long run bins only every eighth slice.
        """
        return self._slice_end - self._discarded <= _BIN_ALL_UNTIL or self._record.count % 8 == 0

    @property
    def _warming_up(self) -> bool:
        return self._discarded < self.warmup

    def _close_slice(self, run: "Run") -> None:
        """Record the finished slice, discard the warm-up if it is over, and start the next slice.

        Each slice adds 1% to the run, so the number of slices grows with the logarithm of its
        length.
        """
        tally = run.tally()
        self._record.add(tally, time_weights(tally))
        run.clear_tally()
        if run.arrivals > start_of(self.system):
            self._path.append((run.time, run.present))
        if run.arrivals == self.warmup:
            self._record = RunRecord(self.system, TimeBins())
            self._discarded = self.warmup
            self._points = {}
            self._count_on_leaving(False)
        self._slice_end += max((run.arrivals - self._discarded) // 100, 1)
        if self._warming_up:
            self._slice_end = min(self._slice_end, self.warmup)

    def _snapshot(self, run: "Run", request: AdvanceRequest) -> Snapshot:
        """Return a snapshot with fresh estimates, which include the unfinished slice."""
        tally = run.tally()
        slices = np.vstack(
            [self._record.slices, row_of_sums(tally, time_weights(tally), self.system)]
        )
        evidence, bins = self._evidence(slices), self._record.times
        distributions = None
        if request.distributions and bins:
            distributions = bins.distributions(
                CONFIDENCE,
                evidence.times_caveat,
                evidence.time_widening,
                intervals=evidence.has_intervals,
            )
        return Snapshot(
            clock=self._clock,
            events=run.events,
            contents=request.contents,
            scene=run.scene(),
            warmup=self.warmup,
            warming_up=self._warming_up,
            measured=run.arrivals - self._discarded,
            metrics=evidence.estimates(
                CONFIDENCE, [m.key for m in metrics_of(self.system, request.parts)]
            ),
            part_pi={
                name: _probabilities(histogram, part.lowest, part.time_at)
                for (name, histogram), part in zip(
                    self._record.parts.items(), tally.parts, strict=True
                )
                if name in request.parts
            },
            pi=_probabilities(self._record.sampled, tally.lowest, tally.time_at),
            pi_arrival=_probabilities(self._record.by_arrival, tally.lowest, tally.found),
            times=distributions,
            running_mean=self._running_mean(request.metric, slices),
            whole_path=self._whole_path(run),
            overflowed=run.overflowed,
            finished=self._finished,
        )

    def _whole_path(self, run: "Run") -> tuple[Floats, Floats]:
        """Return the time and the number present at the start, at each slice's end, and now."""
        times, counts = np.array([*self._path, (run.time, run.present)]).T
        return times, counts

    def _evidence(self, slices: Floats) -> Evidence:
        """Return these slices as the evidence of a single run."""
        return Evidence(self.system, (slices,), self._discarded)

    def _running_mean(self, metric: str, slices: Floats) -> RunningMean:
        """Return a metric's running mean. Its points for finished slices are computed only once."""
        points = self._points.setdefault(metric, [])
        while (count := _slices_at_point(len(points))) < len(slices):
            points.append(self._running_point(metric, slices[:count]))
        known = np.array([*points, self._running_point(metric, slices)])
        return RunningMean(metric, *known[(known[:, 0] > 0) & ~np.isnan(known[:, 1])].T)

    def _running_point(self, metric: str, slices: Floats) -> tuple[float, float, float, float]:
        """Return the customers in these slices, and the metric's estimate, low and high."""
        evidence = self._evidence(slices)
        customers, estimate = evidence.arrivals, evidence.estimate(metric, CONFIDENCE)
        if estimate is None or self._warming_up or len(evidence.groups) < _MIN_BATCHES:
            return customers, estimate.estimate if estimate else math.nan, math.nan, math.nan
        return customers, estimate.estimate, estimate.low, estimate.high


def _probabilities(closed: StateHistogram, lowest: int, latest: Floats) -> Floats:
    """Return the state probabilities of the closed slices together with the `latest` weights."""
    histogram = StateHistogram()
    histogram.merge(closed)
    histogram.add(lowest, latest)
    return histogram.probabilities()


def _slices_at_point(index: int) -> int:
    """Return how many slices the running mean's point at `index` covers.

    The first slices are single customers and get a point each. Later points are further apart.
    """
    return index + 1 + max(index - 40, 0) * (_SLICES_PER_POINT - 1)
