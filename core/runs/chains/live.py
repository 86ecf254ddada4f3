"""The live run of a chain: one path of no set length, which advances on request."""

import math
import time
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...base.formatting import plural
from ...engine.chain_paths import ChainPath, ChainTally, Indices, JumpNumbers, JumpTable
from ...engine.streams import generator
from ...model import Chain, Floats
from ...model.questions.chain_questions import ChainQuestion, chain_rows
from ...stats.chain_estimates import NOT_ABSORBED, ONE_PATH, Detours, StateEvidence
from ...stats.intervals import BATCHES, Estimate, jackknife_sums
from ..live import CONFIDENCE
from ..snapshot import AdvanceRequest
from .long_run import LongRun, added, probe_classes
from .probes import Probes, detour_weights

_CHUNK = 65_536
"""The jumps between two checks of the real time."""
_PATH_LENGTH = 512
_MAX_PROBE_JUMPS = 200_000


@dataclass(frozen=True, eq=False)
class ChainSnapshot:
    """The state and the estimates of a chain's live run. It shares no data with the run."""

    clock: float
    """The simulated time, which may be later than the latest jump."""
    events: int
    state: int
    entered_at: float
    next_time: float
    next_state: int | None
    """The state that the coming jump enters, or None if there is no such jump."""
    next_is_restart: bool
    path: tuple[Floats, Indices]
    """The times of the latest jumps, and the state from each of those times on."""
    time_shares: Floats
    """The fraction of the whole run's time in each state."""
    restarts: bool
    """Whether every path is absorbed, so that the run begins again at the start each time."""
    pi: Floats
    """The estimate of the long-run fractions of time, which is all 0 while there is none."""
    metrics: Mapping[str, Estimate]
    """The estimates of the `chain_rows`, by their keys."""
    measured: int = 0
    """The jumps that the estimates cover."""
    runs: int = 0
    """The paths that have been absorbed, if the run `restarts`."""

    @property
    def ended(self) -> bool:
        """Whether the run can go no further."""
        return self.next_state is None

    @property
    def summary(self) -> str:
        """A sentence on what the estimates come from."""
        if self.restarts:
            runs = plural(self.runs, "run")
            return f"Where {runs} from the start ended; 95% intervals from independent runs."
        return f"One run of {plural(self.measured, 'jump')}; 95% intervals from batch means."

    def without_estimates(self) -> "ChainSnapshot":
        """Return only the clock, the state and the path."""
        nothing = np.zeros(len(self.pi))
        return replace(self, pi=nothing, time_shares=nothing, metrics={}, measured=0, runs=0)


def typical_step(chain: Chain) -> float:
    """Return a typical time between two jumps: the median of the states' mean holding times."""
    outflows = [0.0] * len(chain.states)
    for source, _, rate in chain.transitions:
        outflows[source] += float(rate)
    return float(np.median([1 / each for each in outflows if each] or [1]))


class LiveChainRun:
    """One path of a chain from its start. Its estimates leave out the time in transient states.

    If the path is sure to be absorbed, it pauses there and then begins again, and the estimates
    come from where those runs end. It is cheap to create: the first `advance` loads the kernel.
    """

    def __init__(self, chain: Chain, seed: int) -> None:
        self.chain, self.seed = chain, seed
        self._clock, self._events = 0.0, 0
        self._recent = np.zeros(1), np.array([float(chain.start)])
        self._batches: list[ChainTally] = []
        self._batch_length, self._batch_end = 1, 1
        self._discarded: ChainTally | None = None
        """What came before the path entered a closed class, once it has."""
        self._probes: tuple[int, Probes] | None = None
        self._last: ChainSnapshot | None = None
        self._estimated_at = 0.0

    @property
    def clock(self) -> float:
        """The simulated time, which may be later than the latest jump."""
        return self._clock

    @property
    def events(self) -> int:
        """The number of jumps so far."""
        return self._events

    @cached_property
    def _table(self) -> JumpTable:
        return JumpTable.of(self.chain)

    @cached_property
    def _restarts(self) -> bool:
        table, start = self._table, self.chain.start
        sizes = np.bincount(table.labels)[table.closed_labels(start)]
        return not table.is_closed[start] and bool((sizes == 1).all())

    @cached_property
    def _path(self) -> ChainPath:
        """The path. If it restarts, each absorbing state has one transition, to the start."""
        table, chain = self._table, self.chain
        if self._restarts:
            rate, ends = 1 / typical_step(chain), np.flatnonzero(table.is_closed).tolist()
            jumps = [tuple(x) for x in chain.transitions if not table.is_closed[x.source]]
            jumps += [(end, chain.start, rate) for end in ends]
            table = JumpTable(table.count, sorted(jumps), is_discrete=chain.is_discrete)
        path = ChainPath(table, JumpNumbers(table, generator(self.seed, 0, 0)), chain.start)
        path.on_jumps = self._remember
        return path

    def advance(self, request: AdvanceRequest) -> ChainSnapshot:
        """Simulate as far as the request asks or its real time allows, and return a snapshot.

        The previous estimates are reused if they are younger than the request's `max_estimate_age`.
        """
        events = None if request.events is None else self._path.jumps + request.events
        deadline = time.perf_counter() + request.seconds
        while (goes_on := self.advance_chunk(request.until, events)) and (
            time.perf_counter() < deadline
        ):
            pass
        if not goes_on and events is None and self._path.next_jump():
            self._clock = max(self._clock, request.until)
        return self._snapshot(request.max_estimate_age)

    def advance_chunk(self, until: float = math.inf, events: int | None = None) -> bool:
        """Simulate for up to a few milliseconds, without taking a snapshot.

        Return False if the time `until`, the total of `events` or its end stopped the run.
        """
        path, table = self._path, self._table
        most = min(path.jumps + _CHUNK, math.inf if events is None else events)
        if self._discarded is None and not self._restarts:
            goes_on = path.advance(most, until, table.is_closed)
            if table.is_closed[path.state]:
                self._discarded, goes_on = path.take_tally(), True
                self._batch_end = path.jumps + 1
        else:
            goes_on = path.advance(min(most, self._batch_end), until)
            if path.jumps == self._batch_end:
                self._close_batch()
        self._clock, self._events = max(self._clock, path.entered_at), path.jumps
        return goes_on and path.jumps != events

    def _close_batch(self) -> None:
        """Keep the finished batch. Once there are too many, neighbours are joined in pairs."""
        batches = self._batches = [*self._batches, self._path.take_tally()]
        if len(batches) == 2 * BATCHES:
            self._batches = [added(batches[i : i + 2]) for i in range(0, len(batches), 2)]
            self._batch_length *= 2
        self._batch_end += self._batch_length

    def _remember(self, times: Floats, states: Floats) -> None:
        pairs = zip(self._recent, (times, states), strict=True)
        times, states = (np.append(a, b[-_PATH_LENGTH:])[-_PATH_LENGTH:] for a, b in pairs)
        self._recent = times, states

    def _snapshot(self, max_estimate_age: float) -> ChainSnapshot:
        path, last, coming = self._path, self._last, self._path.next_jump()
        time_at = added([*filter(None, [self._discarded]), *self._batches, path.tally]).time_at
        time_at[path.state] += self._clock - path.entered_at
        snapshot = ChainSnapshot(
            self._clock,
            path.jumps,
            path.state,
            path.entered_at,
            *(coming or (math.inf, None)),
            self._restarts and bool(self._table.is_closed[path.state]),
            (self._recent[0].copy(), self._recent[1].astype(np.int64)),
            time_at / (time_at.sum() or 1),
            self._restarts,
            np.zeros(len(time_at)),
            {},
        )
        is_recent = coming and time.perf_counter() < self._estimated_at + max_estimate_age
        if not (last and (last.events == path.jumps or is_recent)):
            last = self._last = self._with_estimates(snapshot)
            self._estimated_at = time.perf_counter()
        estimates = {name: getattr(last, name) for name in ("pi", "metrics", "measured", "runs")}
        return replace(snapshot, **estimates)

    def _with_estimates(self, snapshot: ChainSnapshot) -> ChainSnapshot:
        groups = [*self._batches[:-1], added([*self._batches[-1:], self._path.tally])]
        measured = int(sum(each.counts.sum() for each in groups))
        evidence = self._of_ends(groups) if self._restarts else self._of_path(groups, measured)
        if evidence is None:
            return snapshot
        found = ((row.key, evidence.estimate(row, CONFIDENCE)) for row in self._rows)
        metrics = {key: each.estimate for key, each in found if each}
        runs = int(evidence.trials) if self._restarts else 0
        return replace(
            snapshot, pi=evidence.shares[0], metrics=metrics, measured=measured, runs=runs
        )

    @cached_property
    def _rows(self) -> tuple[ChainQuestion, ...]:
        return chain_rows(self.chain)

    def _of_ends(self, groups: list[ChainTally]) -> StateEvidence | None:
        """Return the shares of the states in which the runs have ended, if any has."""
        table, own = self._table, self._path.table
        ends = np.array([np.bincount(own.targets, x.counts, own.count) for x in groups], float)
        ends = ends * table.is_closed
        if not (runs := ends.sum()):
            return None
        sums = jackknife_sums(ends)[: None if np.count_nonzero(ends.sum(axis=1)) > 1 else 1]
        possible = np.isin(table.labels, table.closed_labels(self.chain.start))
        weights = detour_weights(own, added(groups), table.is_closed) * table.is_closed
        detours = Detours(weights / runs)
        shares = sums / sums.sum(axis=1, keepdims=True)
        return StateEvidence(shares, sums[0], 1.0 * possible, detours, trials=runs)

    def _of_path(self, groups: list[ChainTally], measured: int) -> StateEvidence | None:
        """Return the shares of the path's time, if it has spent any."""
        table, state, total = self._table, self._path.state, added(groups)
        is_choice = len(table.closed_labels(self.chain.start)) > 1
        if self._discarded is None or is_choice or len(groups) < 2:
            caveat = NOT_ABSORBED if self._discarded is None else ONE_PATH if is_choice else None
            times = 1.0 * table.only(state) if table.is_dead_end[state] else total.time_at
            is_fixed = table.is_dead_end[self.chain.start]
            possible = times if is_fixed else np.ones(table.count)
            shares, none = times[None] / (times.sum() or 1), Detours(0 * times)
            return StateEvidence(shares, 0 * times, possible, none, caveat) if times.any() else None
        if not self._probes or measured > 1.5 * self._probes[0]:
            self._probes = measured, probe_classes(table, total, self.seed, _MAX_PROBE_JUMPS)
        entered = np.zeros((len(groups), table.labels.max() + 1))
        entered[:, table.labels[state]] = 1
        return LongRun.of(table, state, groups, entered, self._probes[1]).evidence
