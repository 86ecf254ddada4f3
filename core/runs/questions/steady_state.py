"""Replications that sum a statistic over time, or over the customers, after the warm-up."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ...engine.dispatch import start_general_run, start_run
from ...model import Floats, GeneralNetwork, Network, Queue, System
from ...model.questions import Quantity, Question, Statistic
from ...model.questions.algebra import conjuncts, time_ranges
from ...model.questions.expressions import Calculation, Constant, Variable, rewrite, variables_of
from ...model.questions.names import distribution_of
from ...model.questions.network_names import can_be_blocked
from ...model.questions.samples import Cases, select_cases
from ...model.system import system_of
from ...model.tally import Customers, Tally
from ...stats.case_sums import CaseSums
from ...stats.intervals import BATCHES
from ..replication import equivalent_customers
from ..worker_pool import WorkerPool
from .log_readers import StatePath, Stays, Visits, is_class_of_network

if TYPE_CHECKING:
    from ...engine.dispatch import Run

EVENTS_PER_READ = 4096
"""The events between two readings of the log, which must be able to hold them."""
_NEAR = 0.02
"""A condition such as S = 2 on a continuous time is met by the times within this fraction of it."""


def observe_steady_state(
    system: System,
    questions: Sequence[Question],
    warmup: int,
    customers: int,
    replications: int,
    seed: int,
    pool: WorkerPool,
    report: Callable[[int], None],
) -> dict[Question, list[CaseSums]]:
    """Return the sums of each statistic or busy period, for each of up to 20 groups.

    The groups take the replications in rotation, or are the batches of a single one.
    """
    batches = 1 if replications > 1 else min(BATCHES, customers)
    ends = [warmup + math.ceil(customers * i / batches) for i in range(batches + 1)]
    runs = (_ObservedRun(system, questions, ends, seed, i) for i in range(replications))
    groups: dict[Question, list[CaseSums]] = {each: [] for each in questions}
    for index, run in enumerate(pool.run_all(runs, report)):
        for question, own in run.sums.items():
            if index < BATCHES:
                groups[question] += own
            else:
                groups[question][index % BATCHES].merge(own[0])
    return groups


def add_cases(
    sums: CaseSums, statistic: Statistic, cases: Cases, weights: Floats, count: float = 0
) -> None:
    """Add the cases that meet a statistic's condition.

    Together the cases stand for `count` observations, or by default for one each.
    """
    values, chosen = select_cases(statistic, cases, weights)
    all_weight = float(weights.sum())
    observed = count * chosen.sum() / all_weight if count and all_weight else len(values)
    sums.add(values, chosen, all_weight, observed)


def with_nearby_times(statistic: Statistic, system: System) -> Statistic:
    """Return a statistic whose condition can be met, where it fixes a continuous S or A.

    The cases near that value are taken, as if they had exactly that value. Those beyond a cutoff
    of priority by size are left out, since the wait jumps there.
    """
    for event in conjuncts(statistic.given):
        variable, *others = variables_of(event) or [Variable("N")]
        ranges = not others and variable.name in ("S", "A") and time_ranges(variable, [event])
        if not (ranges and len(ranges) == 1 and ranges[0].low == ranges[0].high > 0):
            continue
        time = ranges[0].low
        sides = distribution_of(variable, system).survival(time * np.array([1 - 1e-12, 1 + 1e-12]))
        if sides[0] - sides[1] > 1e-9:
            continue
        fixed = Constant(time)
        sojourn = Calculation("+", (replace(variable, name="Wq"), fixed))
        changes: dict[Any, Any] = {variable: fixed}
        if not (isinstance(system, GeneralNetwork) and can_be_blocked(system, variable.part)):
            changes[replace(variable, name="W")] = sojourn
        distance = Calculation("abs", (Calculation("-", (variable, fixed)),))
        given = Calculation("<", (distance, Constant(_NEAR * time)))
        for cutoff in (x for each in system.stations for x in each.cutoffs or ()):
            if variable.name == "S" and abs(cutoff - time) < _NEAR * time:
                side = Calculation("<=" if time <= cutoff else ">", (variable, Constant(cutoff)))
                given = Calculation("and", (given, side))
        for other in (each for each in conjuncts(statistic.given) if each != event):
            given = Calculation("and", (given, rewrite(other, lambda x, c=changes: c.get(x, x))))
        subject = rewrite(statistic.subject, lambda x, c=changes: c.get(x, x))
        return replace(statistic, subject=subject, given=given)
    return statistic


class _ObservedRun:
    """One replication, as a `Resumable`. `ends` has the last arrival of each stage."""

    def __init__(
        self, system: System, questions: Sequence[Question], ends: list[int], seed: int, index: int
    ) -> None:
        self._system, self._ends, self._stream = system, ends, (seed, index)
        self._statistics: dict[Question, Statistic] = {
            each: with_nearby_times(each, system)
            for each in questions
            if isinstance(each, Statistic)
        }
        self._logged = {x for x, each in self._statistics.items() if _needs_log(each, system)}
        self._run: Run | None = None
        self._readers: dict[Question, StatePath | Visits | Stays] = {}
        self._ended = 0
        """How many of the `ends` have been reached. The first is that of the warm-up."""
        self.sums = {each: [_new_sums(each) for _ in ends[1:]] for each in questions}
        self.progress = 0
        self.done = False

    def take_turn(self) -> "_ObservedRun":
        """Simulate some more customers, and add what they show."""
        run = self._run or self._start()
        last = run.arrivals + equivalent_customers(self._system, 300_000)
        while not self.done and run.arrivals < last:
            end = self._ends[self._ended]
            self._advance(run, min(end, last))
            if run.arrivals >= end or run.overflowed:
                if self._ended:
                    self._add_tally(run.tally())
                run.clear_tally()
                self._ended += 1
                self.done = self._ended == len(self._ends) or run.overflowed
        self.progress, self._run = run.arrivals, None if self.done else run
        return self

    def _start(self) -> "Run":
        system = self._system
        if not self._logged:
            return start_run(system, *self._stream)
        run = start_general_run(system, *self._stream, watched=True)
        for question in self._logged:
            each = self._statistics[question]
            customers = Stays if is_class_of_network(system, each.part) else Visits
            self._readers[question] = (
                StatePath(system, each.variables, run.unit)
                if each.family == "state"
                else customers(system, each.part, run.unit)
            )
        return run

    def _advance(self, run: Any, arrivals: int) -> None:
        """Run on to a number of arrivals or, where the log is read, for as long as it holds."""
        sink = self._add_customers if self._ended else None
        if not self._logged:
            run.advance(arrivals, sink=sink)
            return
        first, arrived = run.log_count, run.arrivals
        run.advance(arrivals, events=run.events + EVENTS_PER_READ, sink=sink)
        entries = run.entries(first)
        for question, reader in self._readers.items():
            if isinstance(reader, StatePath):
                _, weights, cases = reader.read(entries)
                self._add(question, cases, weights, run.arrivals - arrived)
            else:
                self._add_times(question, reader.read(entries))

    def _add(self, question: Question, cases: Cases, weights: Floats, count: float = 0) -> None:
        if self._ended:
            sums = self.sums[question][self._ended - 1]
            add_cases(sums, self._statistics[question], cases, weights, count)

    def _add_times(self, question: Question, columns: Mapping[str, Floats]) -> None:
        """Add customers, whose values `columns` has by the names of the variables."""
        statistic = self._statistics[question]
        if "N" in columns:
            servers = system_of(self._system, statistic.part).bottleneck.servers or math.inf
            columns = {**columns, "Nq": np.maximum(columns["N"] - servers, 0)}
        cases = {each: columns[each.name] for each in statistic.variables}
        self._add(question, cases, np.ones(len(columns["W"])))

    def _add_customers(self, customers: Customers) -> None:
        for question, statistic in self._statistics.items():
            if statistic.family == "customer" and question not in self._logged:
                admitted = customers.waits >= 0
                waits = customers.waits[admitted] * customers.unit
                services = customers.services[admitted] * customers.unit
                self._add_times(question, {"W": waits + services, "Wq": waits, "S": services})

    def _add_tally(self, tally: Tally) -> None:
        """Add the time in each state to the questions that need no more than that."""
        system = self._system
        for question in self.sums:
            part = question.part if isinstance(question, Quantity | Statistic) else ""
            own = tally.parts[system.index_of(part)] if part else tally
            states = own.lowest + np.arange(len(own.time_at), dtype=float)
            statistic = self._statistics.get(question)
            if statistic is None:  # a busy period begins with each arrival who finds nobody
                periods, busy = own.busy_periods, own.time_at[states > 0].sum()
                periods = own.found[states == 0].sum() if periods is None else periods
                self.sums[question][self._ended - 1].add_totals(busy, periods, own.found.sum())
            elif statistic.family == "state" and question not in self._logged:
                servers = system_of(system, part).bottleneck.servers or math.inf
                numbers = {"N": states, "Nq": np.maximum(states - servers, 0)}
                cases = {each: numbers[each.name] for each in statistic.variables}
                self._add(question, cases, own.time_at, own.found.sum())


def _new_sums(question: Question) -> CaseSums:
    return CaseSums(
        keeps_values=isinstance(question, Statistic) and question.operator == "percentile"
    )


def _needs_log(statistic: Statistic, system: System) -> bool:
    """Return whether a statistic needs more than a run's tallies and its customers' times."""
    variables = statistic.variables
    if statistic.family == "state":
        is_sum = isinstance(system, Network) and Variable("Nq") in variables
        return is_sum or len({each.part for each in variables}) > 1
    has_unserved_size = (
        isinstance(system, Queue) and system.can_abandon and Variable("S") in variables
    )
    return bool(statistic.part) or has_unserved_size or any(each.is_count for each in variables)
