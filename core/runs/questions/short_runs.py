"""Many short runs from one start, for values at a time and for first passages."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from ...engine.dispatch import start_general_run
from ...model import Floats, GeneralNetwork, System
from ...model.questions import Question, Statistic
from ...model.questions.expressions import Variable, evaluate
from ...model.questions.samples import Cases
from ...stats.case_sums import CaseSums
from ...stats.intervals import BATCHES
from ..worker_pool import WorkerPool
from .log_readers import StatePath
from .steady_state import EVENTS_PER_READ, add_cases

_MAX_EVENTS_PER_GROUP = 1_000_000
"""A group begins no further run after this many events, and one run may take no more."""
_EVENTS_PER_TURN = 50_000
_FIRST_RUN = 2**34
"""The first run's replication index, far above that of any other kind of run."""


def observe_from_start(
    system: System,
    statistics: Sequence[Statistic],
    runs: int,
    seed: int,
    pool: WorkerPool,
    report: Callable[[int], None],
) -> dict[Question, list[CaseSums]]:
    """Return the sums of statistics that share a start, over 20 groups of up to `runs` in all.

    A statistic is left out if any run was too long to finish, or stopped in a deadlock before
    it was settled, since the others would be biased.
    """
    count, each = (BATCHES, math.ceil(runs / BATCHES)) if system.is_random else (1, 1)
    open_ones = list(statistics)
    groups = (
        _ShortRuns(system, statistics, seed, _FIRST_RUN + i * each, each) for i in range(count)
    )
    sums: dict[Question, list[CaseSums]] = {each: [] for each in statistics}
    for group in pool.run_all(groups, report):
        for statistic in open_ones:
            sums[statistic].append(group.sums.get(statistic, CaseSums()))
        if not (open_ones := [each for each in open_ones if each in group.sums]):
            break
    return {each: sums[each] for each in open_ones}


def _starts_as_given(system: System) -> bool:
    """Return whether only the `start` is present at time 0, and no job that never thinks."""
    classes = system.job_classes if isinstance(system, GeneralNetwork) else ()
    return not any(each.returns_at_once for each in classes)


class _ShortRuns:
    """Up to `runs` runs, one after another, as a `Resumable`. `progress` counts them."""

    def __init__(
        self, system: System, statistics: Sequence[Statistic], seed: int, first: int, runs: int
    ) -> None:
        self._system, self._seed, self._first, self._runs = system, seed, first, runs
        self._start, self._events = statistics[0].start, 0
        self.sums = {x: CaseSums(keeps_values=x.operator == "percentile") for x in statistics}
        """The sums of each statistic that every run so far has settled."""
        self.progress = 0
        self.done = False

    def take_turn(self) -> "_ShortRuns":
        """Make a few more runs."""
        stop = self._events + _EVENTS_PER_TURN
        while not self.done and self._events < stop:
            self._run_once()
            self.progress += 1
            is_spent = self._events > _MAX_EVENTS_PER_GROUP
            self.done = self.progress == self._runs or is_spent or not self.sums
        return self

    def _run_once(self) -> None:
        """Run until every statistic is settled, and drop any that takes too long."""
        from ...engine.events.records import NEVER

        index = self._first + self.progress
        run = start_general_run(self._system, self._seed, index, watched=True, present=self._start)
        variables = dict.fromkeys(x for each in self.sums for x in each.variables)
        # The start decides a first passage even if another customer arrives at time 0.
        at_start = np.zeros(1), np.zeros(1), {x: self._number_at_start(x) for x in variables}
        decided = [x for x in self.sums if x.is_passage and _starts_as_given(self._system)]
        waiting = [x for x in self.sums if not (x in decided and self._settle(x, *at_start))]
        path, events, has_ended = StatePath(self._system, list(variables), run.unit), 128, False
        while waiting and not (has_ended or run.overflowed):
            if run.events > _MAX_EVENTS_PER_GROUP + self._start:
                break
            first = run.log_count
            run.advance(NEVER, events=run.events + events)
            has_ended = run.is_over
            end = math.inf if has_ended else run.time if run.overflowed else None
            states = path.read(run.entries(first), end=end)
            waiting = [each for each in waiting if not self._settle(each, *states)]
            events = min(4 * events, EVENTS_PER_READ)
        self._events += run.events
        for statistic in waiting:
            del self.sums[statistic]

    def _number_at_start(self, variable: Variable) -> Floats:
        """Return N or Nq at time 0. Only a single queue without classes starts with anybody."""
        servers = (self._system.bottleneck.servers or math.inf) if variable.name == "Nq" else 0
        return np.array([max(self._start - servers, 0)], float)

    def _settle(self, statistic: Statistic, times: Floats, durations: Floats, cases: Cases) -> bool:
        """Add a run's value of a statistic if these states decide it, and return whether so."""
        sums, one = self.sums[statistic], np.ones(1)
        if statistic.time is not None:
            current = np.flatnonzero(times + durations > statistic.time * (1 + 1e-12))[:1]
            if len(current):
                add_cases(sums, statistic, {x: each[current] for x, each in cases.items()}, one)
            return bool(len(current))
        holds = evaluate(statistic.subject, cases)
        rival = evaluate(statistic.given, cases) if statistic.given else np.zeros(len(times), bool)
        decides = holds | rival | (np.isinf(durations) & (statistic.operator == "before"))
        if len(first := np.flatnonzero(decides)[:1]):
            values = times if statistic.operator == "time_to" else (holds & ~rival).astype(float)
            sums.add(values[first], one, 1, 1)
        return bool(len(first))
