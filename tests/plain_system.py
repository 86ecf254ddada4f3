"""A slow, obvious simulator of everything that the general kernel does.

It keeps no heaps and no virtual times of the real queue: at every step it computes afresh how
fast each customer is being served, and moves to the next event.
"""

from dataclasses import dataclass, field
from itertools import count
from math import inf


@dataclass
class Source:
    """A class or a stream of customers. Its times are iterators."""

    interarrivals: object
    services: object = None
    station: int = 0
    priority: int = 1
    weight: object = 1
    population: int = 0


@dataclass
class Station:
    """A station's settings, and then its state during a run. Its times are iterators."""

    services: object = None
    servers: float = 1
    capacity: float = inf
    discipline: str = "fcfs"
    quantum: object = inf
    patience: object = None
    random_keys: object = None
    route: object = lambda: None
    delay: object = 0
    waiting: list = field(default_factory=list)
    serving: list = field(default_factory=list)
    last_random_key: float = 0
    busy_period: list = field(default_factory=list)


@dataclass(eq=False)
class Visit:
    """One customer at one station. `deadline` is when the customer's patience ends."""

    customer: int
    source: int
    arrival: object
    size: object
    remaining: object
    deadline: object
    order: int
    random_key: float = 0
    quantum_end: object = inf


def run(sources, stations, customers):
    """Return rows of (customer, station, arrival, departure, fate), by customer and then time."""
    sequence, numbers, rows, now = count(), count(1), [], 0
    due = [
        (next(source.interarrivals), next(sequence), index, source.station, None)
        for index, source in enumerate(sources)
        for _ in range(source.population or 1)
    ]
    arrived = 0

    def schedule_arrival(index):
        due.append(
            (
                now + next(sources[index].interarrivals),
                next(sequence),
                index,
                sources[index].station,
                None,
            )
        )

    def leave(visit, station_index, fate):
        rows.append((visit.customer, station_index, visit.arrival, now, fate))
        following = stations[station_index].route() if fate == "served" else None
        if following is not None:
            due.append(
                (
                    now + stations[station_index].delay,
                    next(sequence),
                    visit.source,
                    following,
                    visit.customer,
                )
            )
        elif sources[visit.source].population:
            schedule_arrival(visit.source)

    while True:
        if arrived == customers:
            due = [each for each in due if each[4] is not None]
        for station in stations:
            if station.discipline == "fcfs" or not _has_more_events_now(due, stations, now):
                _schedule(station, sources, now, sequence)
        # Ties go by rank: 0 end of service, 1 or 4 end of patience, 2 arrival, 3 end of a quantum.
        events = [(time, 2, order, each, None) for each in due for time, order in [each[:2]]]
        speeds = {}
        for station_index, station in enumerate(stations):
            speeds |= _speeds(station, sources)
            for visit in station.serving:
                if speeds[visit]:
                    events.append(
                        (
                            now + visit.remaining / speeds[visit],
                            0,
                            visit.order,
                            visit,
                            station_index,
                        )
                    )
                    events.append((visit.quantum_end, 3, visit.order, visit, station_index))
            rank = 1 if station.discipline == "fcfs" else 4
            events += [(v.deadline, rank, v.order, v, station_index) for v in station.waiting]
            if station.discipline == "rr-slots" and station.waiting + station.serving:
                events.append((_current_slot(station, sources, now)[1], 3, 0, None, station_index))
        time, rank, _, subject, station_index = min(
            events, key=lambda event: event[:3], default=(inf, 0, 0, 0, 0)
        )
        if time == inf:
            return sorted(rows, key=lambda row: (row[0], row[2], row[3]))
        for visit, speed in speeds.items():
            visit.remaining -= speed * (time - now)
        now = time
        if rank == 2:
            due.remove(subject)
            _, _, index, station_index, customer = subject
            source, station = sources[index], stations[station_index]
            if customer is None:
                customer, arrived = next(numbers), arrived + 1
                if not source.population:
                    schedule_arrival(index)
            size = next(source.services or station.services)
            deadline = now + next(station.patience) if station.patience else inf
            visit = Visit(customer, index, now, size, size, deadline, next(sequence))
            if len(station.waiting) + len(station.serving) >= station.capacity:
                leave(visit, station_index, "lost")
                continue
            visit.random_key = (
                station.last_random_key + next(station.random_keys) if station.random_keys else 0
            )
            station.waiting.append(visit)
            station.busy_period.append(visit)
        elif rank == 3 and subject:
            stations[station_index].serving.remove(subject)
            stations[station_index].waiting.append(subject)
        elif rank != 3:
            (
                stations[station_index].serving if rank == 0 else stations[station_index].waiting
            ).remove(subject)
            leave(subject, station_index, "served" if rank == 0 else "gave up")


def _has_more_events_now(due, stations, now):
    ending = any(visit.remaining == 0 for station in stations for visit in station.serving)
    return ending or any(each[0] == now for each in due)


def _speeds(station, sources):
    """Return the rate at which each customer in service is being served."""
    if station.discipline == "ps":
        return dict.fromkeys(
            station.serving, min(1, station.servers / max(len(station.serving), 1))
        )
    if station.discipline == "gps":
        return _gps_speeds(station.serving, sources)
    return dict.fromkeys(station.serving, 1)


def _gps_speeds(visits, sources):
    """Return the service rates under GPS, where the first of each class gets the class's share."""
    heads = {visit.source: visit for visit in reversed(visits)}
    total = sum(sources[index].weight for index in heads)
    return {v: sources[v.source].weight / total * (heads[v.source] is v) for v in visits}


def _current_slot(station, sources, now):
    """Return the index of the class whose slot it is, and the time at which the slot ends."""
    lengths = [station.quantum * source.weight for source in sources]
    end = now // sum(lengths) * sum(lengths)
    for index in count():
        end += lengths[index % len(lengths)]
        if end > now + 1e-11:
            return index % len(lengths), end


def _gps_finish_order(station, sources):
    """Return the busy period's visits in the order in which GPS would finish them."""
    coming, remaining, finished, now = list(station.busy_period), {}, [], 0
    while coming or remaining:
        speeds = _gps_speeds(list(remaining), sources)
        end, first = min(
            ((now + remaining[v] / s, v) for v, s in speeds.items() if s),
            key=lambda x: x[0],
            default=(inf, None),
        )
        step = min(end, coming[0].arrival if coming else inf)
        remaining = {visit: remaining[visit] - speeds[visit] * (step - now) for visit in remaining}
        now = step
        if step == end:
            del remaining[first]
            finished.append(first)
        else:
            visit = coming.pop(0)
            remaining[visit] = visit.size
    return finished


def _schedule(station, sources, now, sequence):
    """Move customers between waiting and service as the discipline demands."""
    rule, waiting, serving = station.discipline, station.waiting, station.serving
    if not (waiting or serving):
        station.busy_period.clear()
    if rule in ("ps", "gps"):
        serving += waiting
        waiting.clear()
        return
    if rule == "rr-slots":
        everybody = sorted(waiting + serving, key=lambda visit: visit.order)
        serving[:] = [v for v in everybody if v.source == _current_slot(station, sources, now)[0]][
            :1
        ]
        waiting[:] = [visit for visit in everybody if visit not in serving]
        for visit in serving:
            visit.deadline, visit.quantum_end = inf, inf
        return
    rank = {
        "lcfs": lambda v: (0, -v.order),
        "siro": lambda v: (v.random_key, 0),
        "sjf": lambda v: (v.size, v.order),
        "srpt": lambda v: (v.remaining, v not in serving, v.order),
        "priority": lambda v: (sources[v.source].priority, v.order),
        "wfq": lambda v: _gps_finish_order(station, sources).index(v),
    }.get(rule.removesuffix("-pr"), waiting.index)
    while waiting:
        if len(serving) == station.servers:
            if rule not in ("lcfs-pr", "priority-pr", "srpt"):
                return
            first, last = min(waiting, key=rank), max(serving, key=rank)
            if rank(first) > rank(last):
                return
            serving.remove(last)
            waiting.append(last)
        first = min(waiting, key=rank)
        waiting.remove(first)
        serving.append(first)
        first.deadline, station.last_random_key = inf, first.random_key
        if rule == "rr":
            first.quantum_end, first.order = now + station.quantum, next(sequence)
