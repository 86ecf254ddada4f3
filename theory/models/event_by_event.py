"""Works through a table of customers event by event, as by hand, in exact arithmetic.

Times are whole multiples of one small unit, except under processor sharing, which divides them.
Events at one instant happen in this order: departures, abandonments, arrivals, ends of turns.
Under a discipline other than `fcfs`, the servers choose after the instant's arrivals, and a
customer abandons only after that choice.
"""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import cache
from itertools import chain, count
from typing import Any, Literal

from ...core.base.cancellation import checkpoint
from ...core.model import Distribution, Queue
from ...core.model.distributions import Trace
from ...core.model.finite_runs import table_arrivals, table_length
from ..customer_table import ComingEvent, CustomerRow, OnePass, PassEvent, PassEventKind

MAX_LISTED_EVENTS = 3000
_MAX_COMING = 8
"""The most coming events that are listed with an event."""
_SHORT_DECIMAL = 14
"""A time that is written in this many characters is taken as that decimal."""
_ROUNDING = 2e-15
_MAX_SEARCHES = 500

_DEPARTURE, _EARLY_ABANDONMENT, _ARRIVAL, _END_OF_TURN, _LATE_ABANDONMENT = range(5)
_KINDS: tuple[PassEventKind, ...] = (
    "departure",
    "abandonment",
    "arrival",
    "end of turn",
    "abandonment",
)
"""The kind of event for each of the ranks above, which order the events of one instant."""

Ticks = Any
"""A time in the small unit: an integer, or under processor sharing a fraction."""


@dataclass(slots=True, eq=False)
class _Customer:
    """A customer's state. `timer` is the number of their one valid calendar entry, or 0."""

    source: int
    service: Ticks
    is_initial: bool
    number: int = 0
    arrival: Ticks = 0
    found: int = 0
    remaining: Ticks = 0
    """The service that was owed when the customer last began to wait or to be served."""
    since: Ticks = 0
    place: int = 0
    """The place in the line among customers whom the discipline ranks equally."""
    timer: int = 0
    start: Ticks = None
    departure: Ticks = 0
    fate: Literal["served", "lost", "abandoned"] = "served"
    server: int | None = None
    idle_before: Ticks = None


def work_through(queue: Queue) -> OnePass:
    """Return the pass through a valid table, under a discipline without weights."""
    return (_SharedPass if queue.rule.shares else _Pass)(queue).run()


def _ratios_of(times: Iterable[float]) -> dict[float, tuple[int, int]]:
    """Return the numerator and denominator of the fraction that each time was typed as.

    That is 1/10 for 0.1, and 1/3 for 20 s in minutes. A long decimal counts as a simple fraction
    that it equals but for rounding. The search for one is slow, so the denominators found so far
    are tried first, and the number of searches is limited.
    """
    ratios, denominator, searches = {}, 1, 0
    for time in dict.fromkeys(times):
        text = repr(time)
        ratios[time] = Decimal(text).as_integer_ratio()
        if len(text) <= _SHORT_DECIMAL:
            continue
        numerator = round(time * denominator)
        if math.isclose(numerator / denominator, time, rel_tol=_ROUNDING):
            ratios[time] = numerator, denominator
        elif (searches := searches + 1) <= _MAX_SEARCHES:
            # Under this limit, about one time in a thousand matches a fraction by chance.
            simple = Fraction(time).limit_denominator(math.ceil(1e6 / math.sqrt(time)))
            if math.isclose(simple, time, rel_tol=_ROUNDING):
                ratios[time] = simple.as_integer_ratio()
                common = math.lcm(denominator, simple.denominator)
                denominator = common if common <= 10**9 else denominator
    return ratios


class _Pass:
    """One pass under a discipline that ranks the waiting customers, and may interrupt services."""

    def __init__(self, queue: Queue) -> None:
        self._queue, self._servers = queue, queue.servers or table_length(queue)
        self._discipline = queue.discipline
        self._read_table(queue)
        self._clock: Ticks = 0
        self._numbers = count(1)
        self._calendar: list[tuple[Ticks, int, int, _Customer]] = []
        self._line: list[tuple[Ticks, int, _Customer]] = []
        self._interruptible: list[tuple[Ticks, int, int, _Customer]] = []
        self._free_servers = [(server, 0) for server in range(1, self._servers + 1)[: self._length]]
        """A heap of the free servers' numbers, each with the time at which it came free."""
        self._arrived: list[_Customer] = []
        self._present = 0
        self._present_of = [0] * len(queue.classes)
        self._times_at: list[dict[int, Ticks]] = [defaultdict(int) for _ in ("", *queue.classes)]
        self._workload: Ticks = 0
        self._twice_workload_area: Ticks = 0
        self._events: list[PassEvent] = []

    def _read_table(self, queue: Queue) -> None:
        """Convert the table's times to ticks."""

        def column(times: Distribution, length: int) -> list[float]:
            if isinstance(times, Trace):
                return list(times.values)
            return [float(times.mean)] * length

        sources = list(zip(queue.classes or [queue], table_arrivals(queue), strict=True))
        self._length, patience = table_length(queue), queue.times.get("patience")
        columns = [
            [queue.quantum or 0.0],
            column(patience, self._length) if patience else [],
            *(column(each.arrival, arrivals) for each, arrivals in sources),
            *(column(each.service, queue.start + arrivals) for each, arrivals in sources),
        ]
        ratios = _ratios_of(chain(*columns))
        per_unit = math.lcm(*{denominator for _, denominator in ratios.values()})
        in_ticks = {time: top * (per_unit // bottom) for time, (top, bottom) in ratios.items()}
        ticks = [[in_ticks[time] for time in each] for each in columns]
        (self._quantum,), self._patience = ticks[:2]
        self._interarrivals = [iter(each) for each in ticks[2 : 2 + len(sources)]]
        self._services = [iter(each) for each in ticks[2 + len(sources) :]]
        self._per_unit = per_unit

    def run(self) -> OnePass:
        """Carry out every event, and return the result."""
        for _ in range(self._queue.start):
            self._set_timer(_Customer(0, next(self._services[0]), True), 0, _ARRIVAL)
        for source in range(len(self._interarrivals)):
            self._schedule_arrival(source)
        chooses_at_once = self._discipline in ("fcfs", "ps")
        while self._next_entry():
            time, rank, timer, customer = heapq.heappop(self._calendar)
            customer.timer = 0
            if time > self._clock:
                self._pass_time(time - self._clock)
                self._clock = time
            self._carry_out(rank, customer)
            following = self._next_entry()
            if chooses_at_once or not following or following[:2] > (time, _ARRIVAL):
                self._choose()
            if len(self._events) < MAX_LISTED_EVENTS:
                self._list_event("loss" if customer.fate == "lost" else _KINDS[rank], customer)
            if timer % 1024 == 0:
                checkpoint()
        return self._result()

    def _next_entry(self) -> tuple[Ticks, int, int, _Customer] | None:
        """Drop cancelled entries from the top of the calendar, and return its first entry."""
        calendar = self._calendar
        while calendar and calendar[0][2] != calendar[0][3].timer:
            heapq.heappop(calendar)
        return calendar[0] if calendar else None

    def _set_timer(self, customer: _Customer, delay: Ticks, rank: int) -> None:
        """Schedule a customer's next event, in place of any other."""
        customer.timer = next(self._numbers)
        heapq.heappush(self._calendar, (self._clock + delay, rank, customer.timer, customer))

    def _schedule_arrival(self, source: int) -> None:
        """Schedule a source's next arrival, if the table has one."""
        if (interarrival := next(self._interarrivals[source], None)) is not None:
            customer = _Customer(source, next(self._services[source]), False)
            self._set_timer(customer, interarrival, _ARRIVAL)

    def _pass_time(self, elapsed: Ticks) -> None:
        """Add the time until the next event to the times in each state, and to the workload."""
        for time_at, present in zip(
            self._times_at, (self._present, *self._present_of), strict=True
        ):
            time_at[present] += elapsed
        work_done = min(self._present, self._servers) * elapsed
        self._twice_workload_area += (2 * self._workload - work_done) * elapsed
        self._workload -= work_done

    def _carry_out(self, rank: int, customer: _Customer) -> None:
        if rank == _ARRIVAL:
            self._arrive(customer)
        elif rank == _END_OF_TURN:
            customer.place = next(self._numbers)
            self._interrupt(customer)
        else:
            customer.departure = self._clock
            self._count(customer, -1)
            if rank == _DEPARTURE:
                self._release_server(customer)
            else:
                customer.fate = "abandoned"
                self._workload -= customer.service

    def _count(self, customer: _Customer, change: int) -> None:
        """Change the number present, and that of the customer's class."""
        self._present += change
        if self._present_of:
            self._present_of[customer.source] += change

    def _arrive(self, customer: _Customer) -> None:
        self._arrived.append(customer)
        customer.number, customer.arrival = len(self._arrived), self._clock
        customer.found, customer.remaining = self._present, customer.service
        if not customer.is_initial:
            self._schedule_arrival(customer.source)
        if self._present == self._queue.capacity:
            customer.fate, customer.departure = "lost", self._clock
            return
        customer.place = next(self._numbers)
        self._join_line(customer)
        self._count(customer, 1)
        self._workload += customer.service
        if self._patience:
            rank = _EARLY_ABANDONMENT if self._discipline == "fcfs" else _LATE_ABANDONMENT
            self._set_timer(customer, self._patience[customer.number - 1], rank)

    def _urgency(self, customer: _Customer) -> Ticks:
        """Return the key by which the discipline ranks a customer. The lowest goes first."""
        if self._discipline in ("lcfs", "lcfs-pr"):
            return -customer.number
        if self._discipline in ("sjf", "srpt"):
            return customer.remaining
        if self._discipline in ("priority", "priority-pr"):
            return self._queue.classes[customer.source].priority
        return 0

    def _join_line(self, customer: _Customer) -> None:
        heapq.heappush(self._line, (self._urgency(customer), customer.place, customer))

    def _choose(self) -> None:
        """Start the services that can start, and interrupt those that must give way."""
        line = self._line
        while line:
            urgency, _, first = line[0]
            if first.fate == "abandoned":
                heapq.heappop(line)
            elif self._free_servers:
                heapq.heappop(line)
                self._serve(first)
            elif outranked := self._outranked_by(urgency):
                self._interrupt(outranked)
            else:
                return

    def _outranked_by(self, urgency: Ticks) -> _Customer | None:
        """Return the customer in service who must give way to one of this urgency, if any."""
        in_service = self._interruptible
        while in_service and in_service[0][2] != in_service[0][3].timer:
            heapq.heappop(in_service)
        if not in_service:
            return None
        least_urgent = -in_service[0][0] - (self._clock if self._discipline == "srpt" else 0)
        return in_service[0][3] if urgency < least_urgent else None

    def _serve(self, customer: _Customer) -> None:
        """Start or resume a service, on the free server with the lowest number."""
        customer.server, free_since = heapq.heappop(self._free_servers)
        customer.idle_before = (customer.idle_before or 0) + self._clock - free_since
        customer.start = self._clock if customer.start is None else customer.start
        customer.since = self._clock
        if 0 < self._quantum < customer.remaining:
            self._set_timer(customer, self._quantum, _END_OF_TURN)
        else:
            self._set_timer(customer, customer.remaining, _DEPARTURE)
        if self._discipline in ("lcfs-pr", "srpt", "priority-pr"):
            # The remaining times all shrink together, so the ends of the services rank them.
            key = self._urgency(customer) + (self._clock if self._discipline == "srpt" else 0)
            heapq.heappush(self._interruptible, (-key, -customer.place, customer.timer, customer))

    def _release_server(self, customer: _Customer) -> None:
        heapq.heappush(self._free_servers, (customer.server or 0, self._clock))

    def _interrupt(self, customer: _Customer) -> None:
        """Stop a service, and put the customer back in the line."""
        customer.remaining -= self._clock - customer.since
        customer.timer = 0
        self._release_server(customer)
        self._join_line(customer)

    def _list_event(self, kind: PassEventKind, customer: _Customer) -> None:
        """Add the event that has just happened to the event list."""
        coming, arrivals = [], count(len(self._arrived) + 1)
        for time, rank, _, other in self._coming_entries():
            number = other.number or next(arrivals)
            coming.append(ComingEvent(Fraction(time, self._per_unit), _KINDS[rank], number))
            if len(coming) == _MAX_COMING:
                break
        now, waiting = Fraction(self._clock, self._per_unit), max(self._present - self._servers, 0)
        self._events.append(
            PassEvent(now, kind, customer.number, self._present, waiting, tuple(coming))
        )

    def _coming_entries(self) -> Iterator[tuple[Ticks, int, int, _Customer]]:
        """Yield the valid entries of the calendar in order, by walking down its heap."""
        calendar = self._calendar
        frontier = [(entry, 0) for entry in calendar[:1]]
        while frontier:
            entry, index = heapq.heappop(frontier)
            if entry[2] == entry[3].timer:
                yield entry
            for child in range(2 * index + 1, min(2 * index + 3, len(calendar))):
                heapq.heappush(frontier, (calendar[child], child))

    def _result(self) -> OnePass:
        """Return the finished pass, with its times in the scenario's unit."""
        per_unit, parts = self._per_unit, ("", *self._queue.parts)

        @cache
        def time(ticks: Ticks) -> Any:
            return None if ticks is None else Fraction(ticks, per_unit)

        rows, waits, with_wait = [], dict.fromkeys(parts, 0), 0
        for each in self._arrived:
            part = parts[each.source + 1] if self._present_of else ""
            rows.append(
                CustomerRow(
                    each.number,
                    part,
                    time(each.arrival),
                    time(each.service),
                    each.found,
                    each.fate,
                    time(each.start),
                    time(each.departure),
                    each.server,
                    time(each.idle_before),
                )
            )
            wait = each.departure - each.arrival - each.service * (each.fate == "served")
            waits[part] += wait
            with_wait += wait > 0
        waits[""] = sum(waits.values())
        return OnePass(
            tuple(rows),
            self._queue.servers,
            {
                part: {n: time(time_at[n]) for n in sorted(time_at)}
                for part, time_at in zip(parts, self._times_at, strict=True)
            },
            {part: time(wait) for part, wait in waits.items()},
            with_wait,
            Fraction(self._twice_workload_area, 2 * per_unit**2),
            tuple(self._events),
        )


class _SharedPass(_Pass):
    """One pass under processor sharing. The line has all who are present, by when they finish."""

    _received: Ticks = 0
    """The service that a customer would have received by now, if present since time 0."""
    _empty_since: Ticks = 0
    _timed: _Customer | None = None
    """The customer who will finish first, whose departure alone is on the calendar."""

    def _pass_time(self, elapsed: Ticks) -> None:
        super()._pass_time(elapsed)
        if self._present:
            self._received += elapsed * min(Fraction(self._servers, self._present), 1)

    def _join_line(self, customer: _Customer) -> None:
        customer.start = self._clock
        if self._queue.servers == 1:
            customer.idle_before = 0 if self._present else self._clock - self._empty_since
        heapq.heappush(self._line, (self._received + customer.service, customer.place, customer))

    def _choose(self) -> None:
        if self._timed:
            self._timed.timer = 0
        if self._line:
            finish, _, self._timed = self._line[0]
            slowdown = max(Fraction(self._present, self._servers), 1)
            self._set_timer(self._timed, (finish - self._received) * slowdown, _DEPARTURE)

    def _release_server(self, customer: _Customer) -> None:
        heapq.heappop(self._line)
        self._empty_since = self._clock
