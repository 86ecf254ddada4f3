"""One pass through a table of customers, which courses call simulation by hand.

Every value is exact for that table: a mean over its customers, or an area divided by the time of
the last departure. None is a value of a steady state.
"""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cache, partial

import numpy as np

from ...core.base.errors import InputError
from ...core.base.formatting import plural
from ...core.model import Floats, Queue
from ...core.model.features import CLASSIC_QUEUE, handles
from ...core.model.finite_runs import check_finite_run, table_arrivals, table_length
from ..builder import SolutionBuilder
from ..customer_table import CustomerRow, OnePass
from ..solution import Distributions, Solution
from ..writing.terms import Named, Number, Operand, Term, total, with_subscript
from .event_by_event import work_through

METHOD = "one pass"
MAX_CUSTOMERS = 200_000
"""The most customers in a table, with each further turn of round robin counted as a customer."""
MAX_SHARING_CUSTOMERS = 1000
"""The most customers under processor sharing, whose exact times get ever longer denominators."""
_MAX_SUMMANDS = 20
"""A sum of more terms than this is given by its value alone."""


@handles(CLASSIC_QUEUE, "once", "no arrivals")
def solve(queue: Queue) -> Solution:
    """Return every metric of one pass through a valid table, or a note on why there is none."""
    builder = SolutionBuilder(queue, METHOD)
    if reason := _reason_to_decline(queue):
        builder.notes.append(f"Theory has no values, because {reason}. Simulation makes the pass.")
        return builder.solution()
    table = work_through(queue)
    meaning = "duration: the time of the last departure"
    duration = Named(("D", "D"), meaning, Number(table.duration), dimension="time", digits=7)
    for part in ("", *queue.parts):
        _Writer(builder, table, duration, part).write()
    builder.explanation.append(
        "The table is worked through event by event. At one instant, departures come before "
        "arrivals. Tₙ is the time with n customers present."
    )
    builder.notes += _notes(queue, table)
    return replace(builder.solution(_distributions(table, duration)), one_pass=table)


def one_pass_of(queue: Queue) -> Solution | None:
    """Return the solution that a queue would have with `once`.

    It is None if the queue's times are no valid table, or if theory declines that table.
    """
    table = queue.replace(once=True)
    try:
        check_finite_run(table)
    except InputError:
        return None
    solution = solve(table)
    return solution if solution and solution.one_pass else None


def _reason_to_decline(queue: Queue) -> str:
    """Return why the table is not worked through, as a clause, or else an empty string."""
    if queue.rule.by_class == "weight":
        return f'it does not work through a table under "{queue.discipline}"'
    limit = MAX_SHARING_CUSTOMERS if queue.rule.shares else MAX_CUSTOMERS
    if table_length(queue) > limit:
        return f"the table is past the limit of {limit:,} customers for exact arithmetic"
    sources = zip(queue.classes or [queue], table_arrivals(queue), strict=True)
    work = sum(each.service.mean * (queue.start + arrivals) for each, arrivals in sources)
    if queue.quantum and work / queue.quantum > limit:
        return f"the table is past the limit of {limit:,} turns for exact arithmetic"
    return ""


def _notes(queue: Queue, table: OnePass) -> list[str]:
    """Return what the values describe, and a remark if P(wait) is not the fraction who wait."""
    notes = [
        f"These values describe one pass through {plural(len(table.customers), 'customer')}, from "
        "time 0 to the last departure. They are not those of a steady state."
    ]
    admitted = [row for row in table.customers if row.fate != "lost"]
    delayed = sum(_is_delayed(row, table) for row in admitted)
    if (waited := table.with_wait) != delayed:
        notes.append(
            f"P(wait) counts the {plural(delayed, 'customer')} who found at least as many present "
            f"as there are servers. The number with a wait above 0 is {waited:,}."
        )
    return notes


def _is_delayed(row: CustomerRow, table: OnePass) -> bool:
    """Return whether a customer finds at least as many present as there are servers."""
    return table.servers is not None and row.found >= table.servers


class _Writer:
    """Writes the metrics of the queue, or of the class `part`."""

    def __init__(
        self, builder: SolutionBuilder, table: OnePass, duration: Named, part: str
    ) -> None:
        self._builder, self._table, self._duration, self._part = builder, table, duration, part
        self._rows = [row for row in table.customers if part in ("", row.part)]
        self._admitted = [row for row in self._rows if row.fate != "lost"]
        self._time_at = table.time_at[part]

    def write(self) -> None:
        """Write every metric that the queue or the class has."""
        table, duration, admitted = self._table, self._duration, self._admitted
        fates = Counter(row.fate for row in self._rows)
        area = self._area("n", "n", "area under the number present", lambda n: n)
        wait = table.waits[self._part]
        waits = self._sum("w", "waits", admitted, lambda row: row.wait, wait)
        stays = self._sum(
            "t", "times in the system", admitted, lambda row: row.time_in_system, area.exact
        )
        served = [row for row in admitted if row.fate == "served"]
        services = self._sum(
            "s", "service times received", served, lambda row: row.service, (area.exact or 0) - wait
        )
        customers = self._count("", "customers in the table", len(self._rows))
        entered = self._count("admitted", "customers admitted", len(admitted))
        entered = entered if fates["lost"] else customers
        delayed = sum(_is_delayed(row, table) for row in admitted)
        waiters = self._count("waiting", "customers who find every server busy", delayed)
        self._write("L", area / duration)
        self._write("Lq", waits / duration, "the area under the number waiting is the sum of waits")
        if admitted:
            self._write("W", stays / entered)
            self._write("Wq", waits / entered)
            self._write("p_wait", waiters / entered)
        if delayed:
            self._write("Wq_waiting", waits / waiters)
        for key, fate, meaning in (
            ("p_loss", "lost", "customers who find the system full"),
            ("p_abandon", "abandoned", "customers who abandon"),
        ):
            self._write(key, self._count(fate, meaning, fates[fate]) / customers)
        self._write("busy_servers", services / duration)
        if table.servers:
            self._write("utilization", services / (self._builder.given.m * duration))
        completed = self._count("served", "customers served", len(served))
        self._write(
            "throughput", (customers if len(served) == len(self._rows) else completed) / duration
        )
        self._write("lambda_W", stays / duration)
        self._write_states()
        if not self._part:
            self._write_for_queue(customers)

    def _write_states(self) -> None:
        """Write the fraction of time empty, and the variance of the number present."""
        empty = Number(self._time_at.get(0, 0))
        idle = self._step(("T₀", "T_0"), "time with nobody present", empty, "time")
        self._write("p0", idle / self._duration)
        squares = self._area(
            "n²", "n^2", "area under the square of the number present", lambda n: n * n
        )
        self._write_variance("var_L", squares, "L")

    def _write_for_queue(self, customers: Named) -> None:
        """Write the metrics that a class does not have."""
        table, servers = self._table, self._table.servers
        found = self._sum("f", "numbers found present", self._rows, lambda row: row.found, unit="")
        self._write("L_arrival", found / customers)
        meaning = "area under the service time still owed"
        work = self._step(("∫V", r"\int V"), meaning, Number(table.workload_area), "time²")
        self._write("workload", work / self._duration)
        squares = self._area(
            "q²",
            "q^2",
            "area under the square of the number waiting, q",
            lambda n: max(n - (servers or n), 0) ** 2,
        )
        self._write_variance("var_Lq", squares, "Lq")

    def _write_variance(self, key: str, squares: Named, of: str) -> None:
        variance = squares / self._duration - self._builder[self._key(of)] ** 2
        self._write(key, variance.with_value(float(variance.exact or 0)))

    def _key(self, metric: str) -> str:
        return f"{self._part}.{metric}" if self._part else metric

    def _write(self, metric: str, term: Term, note: str = "") -> None:
        """Write a metric that the system has, with its exact value rounded only once."""
        if self._builder.system.has_metric(metric, self._part):
            exact = term.exact
            term = term if exact is None else term.with_value(float(exact))
            self._builder.write(self._key(metric), term, note=note)

    def _step(self, names: tuple[str, str], meaning: str, term: Operand, unit: str = "") -> Named:
        """Return a step, whose symbol and meaning name the class if there is one."""
        if self._part:
            names = with_subscript(names, self._builder.system.index_of(self._part) + 1)
            meaning += f", of {self._part}"
        return Named(names, meaning, term, dimension=unit, digits=7)

    def _count(self, which: str, meaning: str, customers: int) -> Named:
        names = (f"C({which})", rf"C_{{\text{{{which}}}}}") if which else ("C", "C")
        return self._step(names, meaning, customers)

    def _sum(
        self,
        letter: str,
        meaning: str,
        rows: Sequence[CustomerRow],
        value_of: Callable[[CustomerRow], Fraction | int],
        known: Fraction | None = None,
        unit: str = "time",
    ) -> Named:
        """Return the step for a sum over customers. A long one is the `known` value, if given."""
        if len(rows) <= _MAX_SUMMANDS:
            term = _exact_total([Number(value_of(row)) for row in rows])
        else:
            term = Number(sum(map(value_of, rows)) if known is None else known)
        return self._step((f"Σ{letter}", rf"\sum {letter}"), f"sum of the {meaning}", term, unit)

    def _area(self, text: str, latex: str, meaning: str, height: Callable[[int], int]) -> Named:
        """Return the step for the sum over n of `height(n)` times the time with n present."""
        strips = [(height(n), time) for n, time in self._time_at.items() if height(n)]
        if len(strips) <= _MAX_SUMMANDS:
            term = _exact_total([each * Number(time) for each, time in strips])
        else:
            term = Number(sum(each * time for each, time in strips))
        return self._step((f"Σ{text}Tₙ", rf"\sum {latex} T_n"), meaning, term, "time")


def _exact_total(terms: list[Term]) -> Term:
    """Return the sum of a few exact terms, with its value rounded only once."""
    term = total(terms)
    return term.with_value(float(term.exact or 0))


def _distributions(table: OnePass, duration: Named) -> Distributions:
    """Return the fractions of the time in each state, and of the customers above each time."""
    time_at, customers = table.time_at[""], table.customers

    def fraction_of_time(symbol: str, meaning: str, time: Fraction | int) -> Term:
        names = f"T({symbol})", rf"T(N {symbol[1:]})".replace("≥", r"\ge")
        return Named(names, meaning, Number(time), dimension="time", digits=7) / duration

    def exactly(n: int) -> Term:
        return fraction_of_time(f"N = {n}", f"time with {n:,} present", time_at.get(n, 0))

    def at_least(n: int) -> Term:
        time = sum(each for present, each in time_at.items() if present >= n)
        return fraction_of_time(f"N ≥ {n}", f"time with {n:,} or more present", time)

    @cache
    def times_of(name: str) -> Floats:
        return np.array([float(getattr(row, name)) for row in customers if row.fate != "lost"])

    def tail(name: str, t: Term) -> Term:
        times = times_of(name)
        return Number(int(np.count_nonzero(times > t.value * (1 + 1e-14)))) / len(times)

    return Distributions(
        lambda: _fractions(time_at),
        lambda: _fractions(Counter(row.found for row in customers)),
        exactly,
        at_least,
        partial(tail, "wait"),
        partial(tail, "time_in_system"),
    )


def _fractions(weights: Mapping[int, Fraction] | Mapping[int, int]) -> Floats:
    """Return each state's fraction of the total weight, from the state 0 on."""
    whole = sum(weights.values())
    return np.array([float(weights.get(n, 0) / whole) for n in range(max(weights) + 1)])
