"""The live run: one run of no set length, which advances on request and returns snapshots."""

import math
import time
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple, cast

import numpy as np

from ..engine.dispatch import is_watched_on_fcfs_kernel, start_watched_run
from ..engine.handover import Handover
from ..engine.scene import Scene
from ..model import Floats, System, metrics_of
from ..model.distributions import Trace
from ..model.finite_runs import has_finite_run, start_of
from ..stats.caveats import since_a_change
from ..stats.evidence import Evidence
from ..stats.histogram import StateHistogram
from ..stats.intervals import Estimate
from ..stats.relaxation import warmup_from_start, warmup_needed
from ..stats.sums import row_of_sums, time_weights
from ..stats.time_bins import TimeBins
from .past import Past, Path
from .record import RunRecord
from .replication import equivalent_customers
from .snapshot import AdvanceRequest, RunningMean, Snapshot

if TYPE_CHECKING:
    from ..engine.dispatch import Run
    from ..engine.fcfs_run import FcfsRun

__all__ = ["CONFIDENCE", "AdvanceRequest", "LiveRun", "RunningMean", "Snapshot", "Takeover"]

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
_PER_ARRIVAL = ("Wq_waiting", "p_abandon")
"""The metrics that divide a sum over those who left by a count of those who arrived."""


class Takeover(NamedTuple):
    """What a run needs to carry on from a run of another model."""

    past: Past
    handover: Handover
    replication: int
    """The index of its random streams."""
    extra_warmup: float
    """The arrivals that the customers of the handover add to the warm-up."""


class LiveRun:
    """A run that follows the same path as the first replication of `simulate` with its seed.

    Unlike that replication, it begins with the system's `start` present.

    It is cheap to create: the first `advance` loads the kernel, on the thread that calls it. With a
    `takeover` it instead carries on from another run, and loads the kernel at once.
    """

    def __init__(self, system: System, seed: int, takeover: Takeover | None = None) -> None:
        self.system = system
        self.seed = seed
        self.past = past = takeover.past if takeover else None
        self.uses_fcfs_kernel = is_watched_on_fcfs_kernel(system)
        self._chunk = equivalent_customers(system, _CHUNK)
        needed = warmup_needed(system) if takeover else warmup_from_start(system)
        needed = (
            0 if "jobs" not in system.features and isinstance(system.arrival, Trace) else needed
        )
        self._extra_warmup = math.ceil(takeover.extra_warmup) if takeover else 0
        longest = equivalent_customers(system, _MAX_WARMUP)
        self.warmup = math.ceil(min(needed, longest)) + self._extra_warmup
        self._run: Run | None = None
        self._record = RunRecord(system, TimeBins())
        self._earlier_arrivals = self._measured_from = past.arrivals if past else 0
        self._earlier_events = past.events if past else 0
        self._slice_end = self._earlier_arrivals + 1
        self._clock = past.time if past else 0.0
        self._last: Snapshot | None = None
        self._estimated_at = 0.0
        self._points: dict[str, list[tuple[float, float, float, float]]] = {}
        self._path = [(past.time, past.present) if past else (0.0, start_of(system))]
        if takeover:
            self._run = start_watched_run(system, seed, takeover.replication, takeover.handover)
            self._count_on_leaving(True)

    @property
    def clock(self) -> float:
        """The simulated time, which may be later than the latest event."""
        return max(self._clock, self._run.time if self._run else 0)

    @property
    def events(self) -> int:
        """The number of events so far, under this model and earlier ones."""
        return self._earlier_events + (self._run.events if self._run else 0)

    @property
    def present(self) -> int:
        """The number of customers in the system."""
        return self._ensure_run().present

    @property
    def overflowed(self) -> bool:
        """Whether the run has stopped for good, at the limit on customers present or on memory."""
        return self._run is not None and self._run.overflowed

    @property
    def unsettled_since(self) -> float | None:
        """The time since which the run has been overloaded, or warming up after a change."""
        if not self.system.stable or has_finite_run(self.system):
            return self.past.unsettled_since if self.past else 0.0
        return self.past.unsettled_since if self.past and self._warming_up else None

    def scene(self) -> Scene:
        """Return the current state for a picture."""
        scene = self._ensure_run().scene()
        return self.past.before(scene) if self.past else scene

    def whole_path(self) -> Path:
        """Return the time and the number present at the start, at each slice's end, and now."""
        run = self._ensure_run()
        times, counts = np.array([*self._path, (run.time, run.present)]).T
        if not self.past:
            return times, counts
        earlier = self.past.whole_path
        times = np.maximum(times, self.past.time)
        return np.append(earlier[0], times), np.append(earlier[1], counts)

    def handover(self) -> Handover:
        """Return the state at the run's clock, for a run of another model."""
        return self._ensure_run().handover(self.clock)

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
            if last.events == self.events:
                return replace(last, clock=self._clock)
            if time.perf_counter() < self._estimated_at + request.max_estimate_age and not ended:
                current = {"scene": self.scene(), "whole_path": self.whole_path()}
                return replace(last, clock=self._clock, events=self.events, contents=(), **current)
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
            self._run = start_watched_run(self.system, self.seed)
            self._count_on_leaving(True)
            while self._run.arrivals < present and self.advance_chunk(0, present):
                pass
        return self._run

    @property
    def _finished(self) -> bool:
        """Whether the run has no event left."""
        return has_finite_run(self.system) and self._ensure_run().is_over

    def _count_on_leaving(self, wanted: bool) -> None:
        """Set whether the FCFS kernel counts a customer's times on leaving or on arrival.

        At first the estimates include only the waits and services that are over. After a warm-up
        the times count on arrival, as in `simulate`, since the steady state is the same at any
        time.
        """
        if self.uses_fcfs_kernel:
            cast("FcfsRun", self._run).counts_on_leaving = wanted

    @property
    def _bins_times(self) -> bool:
        """Whether the current slice's waiting and sojourn times go into the histograms.

        Binning costs a third as much as simulating, so a long run bins only every eighth slice.
        """
        measured = self._slice_end - self._measured_from
        return measured <= _BIN_ALL_UNTIL or self._record.count % 8 == 0

    @property
    def _discarded(self) -> int:
        return self._measured_from - self._earlier_arrivals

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
        if self.past or run.arrivals > start_of(self.system):
            self._path.append((run.time, run.present))
        warmup_end = self._earlier_arrivals + self.warmup
        if run.arrivals == warmup_end:
            self._record = RunRecord(self.system, TimeBins())
            self._measured_from = warmup_end
            self._points = {}
            self._count_on_leaving(False)
        self._slice_end += max((run.arrivals - self._measured_from) // 100, 1)
        if self._warming_up:
            self._slice_end = min(self._slice_end, warmup_end)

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
                since_a_change(evidence.times_caveat) if self.past else evidence.times_caveat,
                evidence.time_widening,
                intervals=evidence.has_intervals,
            )
        return Snapshot(
            clock=self._clock,
            events=self.events,
            contents=request.contents,
            scene=self.scene(),
            warmup=self.warmup,
            warming_up=self._warming_up,
            measured=run.arrivals - self._measured_from,
            metrics=self._estimates(evidence, request.parts),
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
            whole_path=self.whole_path(),
            overflowed=run.overflowed,
            finished=self._finished,
            changed_at=self.past.time if self.past else None,
            present_at_change=self.past.present if self.past else 0,
            marks=self.past.marks if self.past else (),
            unsettled_since=self.unsettled_since,
        )

    def _estimates(self, evidence: Evidence, parts: tuple[str, ...]) -> dict[str, Estimate]:
        """Return the estimates that have a meaning, for the system and for these parts."""
        estimates = evidence.estimates(CONFIDENCE, [m.key for m in metrics_of(self.system, parts)])
        if not self.past:
            return estimates
        return {
            key: replace(each, caveat=since_a_change(each.caveat))
            for key, each in estimates.items()
            if self._has_meaning(key)
        }

    def _has_meaning(self, key: str) -> bool:
        """Return whether a metric is not upset by customers who arrived before it was measured."""
        part, _, base = key.rpartition(".")
        if not (self.past and self.past.present and base in _PER_ARRIVAL):
            return True
        is_steady = self.system.has_steady_state(part) and not has_finite_run(self.system)
        return is_steady and not self._warming_up

    def _evidence(self, slices: Floats) -> Evidence:
        """Return these slices as the evidence of a single run."""
        return Evidence(self.system, (slices,), max(self._discarded - self._extra_warmup, 0))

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
        estimate = estimate if self._has_meaning(metric) else None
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
