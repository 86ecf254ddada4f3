"""Estimating a chain's long run, from replications or from the batches of one path.

A replication from a transient start first follows many short paths, to see how often they end in
each closed class. It then runs for long within each class that it has entered.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from ...engine.chain_paths import (
    ChainPath,
    ChainTally,
    JumpNumbers,
    JumpTable,
    PathRule,
    ShortPaths,
)
from ...engine.streams import generator
from ...model import Floats
from ...model.questions.chain_questions import ChainQuestion
from ...stats.case_sums import Resampled
from ...stats.chain_estimates import SLOW_TO_MIX, StateEvidence, resampled, with_least_margin
from ...stats.intervals import BATCHES, jackknife_sums
from ..settings import DEFAULT_CUSTOMERS, DEFAULT_REPLICATIONS, Settings
from ..worker_pool import Progress, WorkerPool
from .probes import Probes, probe

UNFINISHED = (
    "Some runs were still in the transient states when they were given up, so this figure may be "
    "off; give the runs more jumps."
)

_TURN = 1_000_000
"""The jumps in one turn of a replication."""
_JUMPS_PER_SHORT_PATH = 50
_MIN_SHORT_PATHS, _MAX_SHORT_PATHS = 50, 100_000
_MIN_RETURNS = 300
"""A reliable run lasts this many times as long as the longest way back to its usual state."""
_LONGEST_FOR_QUESTIONS = 2_500_000
"""The most jumps that a replication gets when it chooses its own length."""
_WARMUP = 0.1
"""The default warm-up, as a fraction of the run length."""


@dataclass(frozen=True, eq=False)
class LongRun:
    """What some groups, which are replications or batches, saw of the closed classes.

    Each array has a row for each group. `entered` counts the paths from the start that ended in
    each class, by its label.
    """

    table: JumpTable
    start: int
    time_at: Floats
    counts: Floats
    entered: Floats
    probes: Probes
    caveat: str | None = None

    @classmethod
    def of(
        cls,
        table: JumpTable,
        start: int,
        tallies: Sequence[ChainTally],
        entered: Floats,
        probes: Probes,
        caveat: str | None = None,
    ) -> "LongRun":
        """Return the long run of the groups' tallies."""
        time_at, counts = (np.array(each) for each in zip(*tallies, strict=True))
        return cls(table, start, time_at, counts, entered, probes, caveat)

    @cached_property
    def _class_times(self) -> Floats:
        """For the jackknife, the time observed in each state's class. A dead end has none."""
        labels = self.table.labels
        by_label = np.array([np.bincount(labels, row) for row in self.time_at], float)
        return np.maximum(jackknife_sums(by_label), 0)[:, labels]

    @cached_property
    def _class_shares(self) -> Floats:
        """For the jackknife, the share of the paths that ended in each state's class."""
        entered = jackknife_sums(self.entered)
        return _ratio(entered, entered.sum(axis=1, keepdims=True))[:, self.table.labels]

    @property
    def is_too_short(self) -> bool:
        """Whether a class was observed for too short a time to have forgotten where it began."""
        probes, observed = self.probes, self._class_times[0]
        shares = _ratio(probes.times, observed).sum(axis=1)
        return not probes.is_complete or shares.max(initial=0) * _MIN_RETURNS > 1

    @cached_property
    def evidence(self) -> StateEvidence:
        """The long-run fractions of time."""
        table, scale = self.table, _ratio(self._class_shares, self._class_times)
        shares = np.where(
            table.is_dead_end, self._class_shares, jackknife_sums(self.time_at) * scale
        )
        labels, counts = table.closed_labels(self.start), self.counts.sum(axis=0)
        moves = counts * (table.sources != table.targets)
        cases, trials = np.bincount(table.sources, moves, table.count), math.inf
        if len(labels) > 1:
            paths, is_alone = self.entered.sum(axis=0), np.bincount(table.labels) == 1
            own, trials = paths[table.labels], paths.sum()
            cases = np.where(is_alone[table.labels], own, np.minimum(cases, own))
        caveat = self.caveat or (SLOW_TO_MIX if self.is_too_short else None)
        cycle = 0.0
        if table.is_discrete and self.probes.is_complete:
            cycle = (self.probes.longest + 1) * len(self.time_at) * scale[0].max()
        return StateEvidence(
            np.maximum(shares, 0),
            cases.astype(float),
            np.isin(table.labels, labels).astype(float),
            self.probes.detours(1 / np.maximum(scale[0], 1e-300)),
            caveat,
            trials,
            cycle,
        )

    def estimate(self, question: ChainQuestion, confidence: float) -> Resampled | None:
        """Return the estimate of a question about the long run, or None if too little was seen."""
        if not self.entered.any():
            return None
        if question.operator not in ("flow", "holding_time"):
            return self.evidence.estimate(question, confidence)
        table, evidence, sources = self.table, self.evidence, question.subject.mask
        targets = question.other.mask if question.other else ~sources
        chosen = sources[table.sources] & targets[table.targets]
        chosen &= evidence.possible[table.sources] > 0
        scale = _ratio(self._class_shares, self._class_times)[:, table.sources[chosen]]
        counts = jackknife_sums(self.counts[:, chosen])
        flows = (counts * scale).sum(axis=1)
        rates = np.bincount(table.sources[chosen], table.rates[chosen], table.count)
        doubt = evidence.detours.effect(rates - flows[0])
        cases = min(counts[0].sum(), evidence.cases[rates > 0].sum() or math.inf)
        if question.operator == "flow":
            cases, caveat = (cases, evidence.caveat) if chosen.any() else (math.inf, None)
            found = resampled(flows, confidence, cases, doubt, caveat)
            margin = evidence.least_margin if found.values is None and chosen.any() else 0
            return with_least_margin(found, margin, (0, math.inf))
        if not (flows > 1e-12 * flows[0]).all():
            return None
        stays = evidence.shares @ sources / flows
        doubt = evidence.detours.effect(sources - stays[0] * rates) / flows[0]
        return resampled(stays, confidence, cases, doubt, evidence.caveat)


def probe_classes(table: JumpTable, tally: ChainTally, seed: int, most_jumps: float) -> Probes:
    """Probe the closed classes that a tally has seen. The ways lead to each one's busiest state."""
    visits = np.bincount(table.targets, tally.counts, table.count)
    order = np.lexsort((-visits, table.labels))
    hubs = np.zeros(table.count, bool)
    hubs[order[np.diff(table.labels[order], prepend=-1) > 0]] = True
    seen = np.isin(table.labels, table.labels[tally.time_at > 0]) & table.is_closed
    jumps = min(max(tally.counts.sum() / 30, 100), most_jumps)
    return probe(table, tally, seen, hubs, jumps, seed)


class _ChainReplication:
    """One replication, which is done in turns. Each class gets `parts` tallies of equal length."""

    def __init__(
        self, table: JumpTable, start: int, settings: Settings, index: int, parts: int
    ) -> None:
        self._table, self._start, self._settings, self._parts = table, start, settings, parts
        self._numbers = JumpNumbers(table, generator(settings.seed, index, 0))
        self.tallies = [ChainTally.empty(table) for _ in range(parts)]
        self.entered = np.zeros((parts, table.labels.max() + 1))
        self.progress, self.done, self.is_unfinished = 0, False, False
        self._paths: ShortPaths | None = None
        self._entries: list[int] | None = None
        """A state in each class that is still to be run."""
        self._path: ChainPath | None = None
        self._part = -1
        self._length = settings.time or settings.customers or DEFAULT_CUSTOMERS

    def take_turn(self) -> Self:
        """Make up to `_TURN` more jumps."""
        if self._entries is None:
            self._find_classes()
        elif self._entries:
            self._run_in_class(self._entries)
        self.done = self._entries == []
        return self

    def _find_classes(self) -> None:
        table, start = self._table, self._start
        if table.is_closed[start]:
            self.entered[:, table.labels[start]] = 1
            self._entries = [] if table.is_dead_end[start] else [start]
            return
        jumps = self._settings.customers or DEFAULT_CUSTOMERS
        is_choice = len(table.closed_labels(start)) > 1
        count = (
            min(max(jumps // _JUMPS_PER_SHORT_PATH, _MIN_SHORT_PATHS), _MAX_SHORT_PATHS)
            if is_choice
            else 1
        )
        starts = np.full(max(count, self._parts), start)
        paths = self._paths or ShortPaths(table, self._numbers, starts, PathRule(table.is_closed))
        self._paths, before, most = paths, paths.jumps, 20 * max(jumps, 1000)
        is_over = paths.advance(min(paths.jumps + _TURN, most)) or paths.jumps >= most
        self.progress += paths.jumps - before
        if is_over:
            ends = paths.ends[: paths.finished]
            np.add.at(self.entered, (np.arange(len(ends)) % self._parts, table.labels[ends]), 1)
            self.is_unfinished = is_choice and paths.finished < _MIN_SHORT_PATHS
            firsts = ends[np.unique(table.labels[ends], return_index=True)[1]]
            entries = firsts[~table.is_dead_end[firsts]].tolist()
            self._entries, self._length = entries, self._length / max(len(entries), 1)

    def _run_in_class(self, entries: list[int]) -> None:
        """Go on with the warm-up or the present part of the first of these states' classes."""
        path = self._path = self._path or ChainPath(self._table, self._numbers, entries[0])
        settings, before = self._settings, path.jumps
        warmup = _WARMUP * self._length if settings.warmup is None else settings.warmup
        end = warmup + self._length * (self._part + 1) / self._parts
        if settings.time:
            end = math.ceil(end) if self._table.is_discrete else end
            is_over = not path.advance(path.jumps + _TURN, end)
        else:
            path.advance(min(path.jumps + _TURN, math.ceil(end)))
            is_over, end = path.jumps >= end, path.entered_at
        self.progress += path.jumps - before
        if not is_over:
            return
        tally, running = path.take_tally(), end - path.entered_at
        tally.time_at[path.state] += running
        path.tally.time_at[path.state] -= running
        if self._part >= 0:
            self.tallies[self._part] = added([self.tallies[self._part], tally])
        self._part += 1
        if self._part == self._parts:
            self._path, self._part = None, -1
            entries.pop(0)


def added(tallies: Sequence[ChainTally]) -> ChainTally:
    """Return the sum of one or more tallies."""
    return ChainTally(*(np.sum(each, axis=0) for each in zip(*tallies, strict=True)))


def run_long(
    table: JumpTable, start: int, settings: Settings, pool: WorkerPool, progress: Progress
) -> tuple[LongRun, int]:
    """Run the replications, and return what they saw and the number of all their jumps.

    `settings.customers` counts jumps. A single replication is divided into batches.
    """
    count = settings.replications or DEFAULT_REPLICATIONS
    parts, groups = (BATCHES, BATCHES) if count == 1 else (1, min(count, BATCHES))
    tallies = [ChainTally.empty(table) for _ in range(groups)]
    entered, jumps, caveat = np.zeros((groups, table.labels.max() + 1)), 0, None
    length = settings.customers or DEFAULT_CUSTOMERS
    expected = (
        count * (1 + _WARMUP) * (settings.time / table.holds.min() if settings.time else length)
    )

    def replications() -> Iterator[_ChainReplication]:
        return (_ChainReplication(table, start, settings, x, parts) for x in range(count))

    runs = pool.run_all(replications(), lambda done: progress(done, max(expected, done, 1)))
    for index, run in enumerate(runs):
        for group, (tally, own) in enumerate(zip(run.tallies, run.entered, strict=True), index):
            tallies[group % groups] = added([tallies[group % groups], tally])
            entered[group % groups] += own
        jumps, caveat = jumps + run.progress, UNFINISHED if run.is_unfinished else caveat
    probes = probe_classes(table, added(tallies), settings.seed, math.inf)
    return LongRun.of(table, start, tallies, entered, probes, caveat), jumps


def run_until_reliable(
    table: JumpTable, start: int, settings: Settings, pool: WorkerPool, progress: Progress
) -> LongRun:
    """Run the replications, and run them again for longer, up to a limit, if they are too short."""
    run, length = run_long(table, start, settings, pool, progress)[0], settings.customers
    length = length or DEFAULT_CUSTOMERS
    if (run.is_too_short or run.caveat) and length < _LONGEST_FOR_QUESTIONS:
        longer = replace(settings, customers=_LONGEST_FOR_QUESTIONS)
        return run_long(table, start, longer, pool, progress)[0]
    return run


def _ratio(top: Floats, bottom: Floats) -> Floats:
    """Return a quotient that is 0 where the divisor is 0."""
    return top / np.where(bottom > 0, bottom, math.inf)
