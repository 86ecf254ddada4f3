"""A slow, obvious simulator of everything that the general kernel does.

It keeps no heaps and no virtual times of the real queue: at every step it works out afresh how
fast each customer is being served, and moves to the next thing that happens.
"""

from dataclasses import dataclass, field
from itertools import count
from math import inf


@dataclass
class Source:
    gaps: object
    services: object = None
    station: int = 0
    priority: int = 1
    weight: object = 1
    population: int = 0


@dataclass
class Place:
    services: object = None
    servers: float = 1
    capacity: float = inf
    discipline: str = "fcfs"
    quantum: object = inf
    patience: object = None
    lots: object = None
    route: object = lambda: None
    delay: object = 0
    line: list = field(default_factory=list)
    serving: list = field(default_factory=list)
    drawn: float = 0
    fluid: list = field(default_factory=list)


@dataclass(eq=False)
class Visit:
    customer: int
    source: int
    arrival: object
    size: object
    left: object
    deadline: object
    order: int
    lot: float = 0
    turn: object = inf


def run(sources, places, customers):
    """Rows of (customer, station, arrival, departure, fate), in order of customer and time."""
    tickets, numbers, rows, now = count(), count(1), [], 0
    due = [
        (next(source.gaps), next(tickets), index, source.station, None)
        for index, source in enumerate(sources)
        for _ in range(source.population or 1)
    ]
    came = 0

    def expect(index):
        due.append(
            (now + next(sources[index].gaps), next(tickets), index, sources[index].station, None)
        )

    def go(visit, at, fate):
        rows.append((visit.customer, at, visit.arrival, now, fate))
        following = places[at].route() if fate == "served" else None
        if following is not None:
            due.append(
                (now + places[at].delay, next(tickets), visit.source, following, visit.customer)
            )
        elif sources[visit.source].population:
            expect(visit.source)

    while True:
        if came == customers:
            due = [each for each in due if each[4] is not None]
        for place in places:
            if place.discipline == "fcfs" or not _more_at_once(due, places, now):
                _choose(place, sources, now, tickets)
        events = [(time, 2, ticket, each, None) for each in due for time, ticket in [each[:2]]]
        speeds = {}
        for at, place in enumerate(places):
            speeds |= _speeds(place, sources)
            for visit in place.serving:
                if speeds[visit]:
                    events.append((now + visit.left / speeds[visit], 0, visit.order, visit, at))
                    events.append((visit.turn, 3, visit.order, visit, at))
            rank = 1 if place.discipline == "fcfs" else 4
            events += [(v.deadline, rank, v.order, v, at) for v in place.line]
            if place.discipline == "rr-slots" and place.line + place.serving:
                events.append((_slot(place, sources, now)[1], 3, 0, None, at))
        time, rank, _, what, at = min(
            events, key=lambda event: event[:3], default=(inf, 0, 0, 0, 0)
        )
        if time == inf:
            return sorted(rows, key=lambda row: (row[0], row[2], row[3]))
        for visit, speed in speeds.items():
            visit.left -= speed * (time - now)
        now = time
        if rank == 2:
            due.remove(what)
            _, _, index, at, customer = what
            source, place = sources[index], places[at]
            if customer is None:
                customer, came = next(numbers), came + 1
                if not source.population:
                    expect(index)
            size = next(source.services or place.services)
            deadline = now + next(place.patience) if place.patience else inf
            visit = Visit(customer, index, now, size, size, deadline, next(tickets))
            if len(place.line) + len(place.serving) >= place.capacity:
                go(visit, at, "lost")
                continue
            visit.lot = place.drawn + next(place.lots) if place.lots else 0
            place.line.append(visit)
            place.fluid.append(visit)
        elif rank == 3 and what:
            places[at].serving.remove(what)
            places[at].line.append(what)
        elif rank != 3:
            (places[at].serving if rank == 0 else places[at].line).remove(what)
            go(what, at, "served" if rank == 0 else "gave up")


def _more_at_once(due, places, now):
    ending = any(visit.left == 0 for place in places for visit in place.serving)
    return ending or any(each[0] == now for each in due)


def _speeds(place, sources):
    if place.discipline == "ps":
        return dict.fromkeys(place.serving, min(1, place.servers / max(len(place.serving), 1)))
    if place.discipline == "gps":
        return _shared(place.serving, sources)
    return dict.fromkeys(place.serving, 1)


def _shared(visits, sources):
    """The first of each class gets its weight's share."""
    heads = {visit.source: visit for visit in reversed(visits)}
    total = sum(sources[index].weight for index in heads)
    return {v: sources[v.source].weight / total * (heads[v.source] is v) for v in visits}


def _slot(place, sources, now):
    """Whose slot it is, and when it ends."""
    lengths = [place.quantum * source.weight for source in sources]
    end = now // sum(lengths) * sum(lengths)
    for index in count():
        end += lengths[index % len(lengths)]
        if end > now + 1e-11:
            return index % len(lengths), end


def _fluid_order(place, sources):
    """The order in which sharing would finish everybody so far, were nobody else to come."""
    coming, left, finished, now = list(place.fluid), {}, [], 0
    while coming or left:
        speeds = _shared(list(left), sources)
        end, first = min(
            ((now + left[v] / s, v) for v, s in speeds.items() if s),
            key=lambda x: x[0],
            default=(inf, None),
        )
        step = min(end, coming[0].arrival if coming else inf)
        left = {visit: left[visit] - speeds[visit] * (step - now) for visit in left}
        now = step
        if step == end:
            del left[first]
            finished.append(first)
        else:
            visit = coming.pop(0)
            left[visit] = visit.size
    return finished


def _choose(place, sources, now, tickets):
    rule, line, serving = place.discipline, place.line, place.serving
    if not (line or serving):
        place.fluid.clear()
    if rule in ("ps", "gps"):
        serving += line
        line.clear()
        return
    if rule == "rr-slots":
        everybody = sorted(line + serving, key=lambda visit: visit.order)
        serving[:] = [v for v in everybody if v.source == _slot(place, sources, now)[0]][:1]
        line[:] = [visit for visit in everybody if visit not in serving]
        for visit in serving:
            visit.deadline, visit.turn = inf, inf
        return
    rank = {
        "lcfs": lambda v: (0, -v.order),
        "siro": lambda v: (v.lot, 0),
        "sjf": lambda v: (v.size, v.order),
        "srpt": lambda v: (v.left, v not in serving, v.order),
        "priority": lambda v: (sources[v.source].priority, v.order),
        "wfq": lambda v: _fluid_order(place, sources).index(v),
    }.get(rule.removesuffix("-pr"), line.index)
    while line:
        if len(serving) == place.servers:
            if rule not in ("lcfs-pr", "priority-pr", "srpt"):
                return
            first, last = min(line, key=rank), max(serving, key=rank)
            if rank(first) > rank(last):
                return
            serving.remove(last)
            line.append(last)
        first = min(line, key=rank)
        line.remove(first)
        serving.append(first)
        first.deadline, place.drawn = inf, first.lot
        if rule == "rr":
            first.turn, first.order = now + place.quantum, next(tickets)
