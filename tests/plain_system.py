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
    batches: object = None
    pace: object = None
    """The factor on the arrival rate, as a function of the number at the station."""
    batch_left: int = 0
    owed: object = None
    """With a `pace`, what is left of the interarrival time."""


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
    joins: object = lambda present: True
    total_speed: object = None
    """The speed of all servers together, as a function of the number present."""
    cutoffs: tuple = ()
    speeds: tuple = ()
    up_times: object = None
    repairs: object = None
    setups: object = None
    vacations: object = None
    absence: str = "ready"
    back_at: object = inf
    up_left: dict = field(default_factory=dict)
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
    server: int = -1
    repaired_at: object = None


def run(sources, stations, customers):
    """Return rows of (customer, station, arrival, departure, fate), by customer and then time."""
    sequence, numbers, rows, now = count(), count(1), [], 0
    due, arrived = [], 0

    def schedule_arrival(index):
        source = sources[index]
        gap = 0 if source.batch_left else next(source.interarrivals)
        if source.pace and gap:
            source.owed = gap
        else:
            due.append((now + gap, next(sequence), index, source.station, None))

    for station in stations:
        if station.up_times:
            station.up_left = {k: next(station.up_times) for k in range(station.servers)}
        station.absence = "off" if station.setups else "ready"
        if station.vacations:
            station.absence, station.back_at = "vacation", 0
    for index, source in enumerate(sources):
        for _ in range(source.population or 1):
            schedule_arrival(index)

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
            if not (due or any(station.waiting + station.serving for station in stations)):
                return sorted(rows, key=lambda row: (row[0], row[2], row[3]))
        for station in stations:
            _come_and_go(station, now)
            if station.discipline == "fcfs" or not _has_more_events_now(due, stations, now):
                _schedule(station, sources, now, sequence)
        # Ties go by rank: 0 end of service, 1 or 4 end of patience, 2 arrival, 3 end of a quantum.
        events = [(time, 2, order, each, None) for each in due for time, order in [each[:2]]]
        speeds, paces = {}, {}
        for index, source in enumerate(sources):
            if source.owed is not None and arrived < customers:
                station = stations[source.station]
                paces[index] = source.pace(len(station.waiting + station.serving))
                time = now + source.owed / paces[index] if paces[index] else inf
                events.append((time, 2, 0, (time, 0, index, source.station, None), None))
        for station_index, station in enumerate(stations):
            speeds |= _speeds(station, sources)
            events.append((station.back_at, 0, -1, "back", station_index))
            for visit in station.serving if station.up_times else ():
                failure = now + station.up_left[visit.server]
                time = failure if visit.repaired_at is None else visit.repaired_at
                events.append((time, 3, visit.order, visit, station_index))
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
        time, rank, _, subject, station_index = min(events, key=lambda event: event[:3])
        for index, pace in paces.items():
            sources[index].owed -= pace * (time - now)
        for station in stations:
            for visit in station.serving if station.up_times else ():
                station.up_left[visit.server] -= (time - now) * (visit.repaired_at is None)
        for visit, speed in speeds.items():
            visit.remaining -= speed * (time - now)
        now = time
        if rank == 2:
            due = [each for each in due if each is not subject]
            _, _, index, station_index, customer = subject
            source, station = sources[index], stations[station_index]
            if customer is None:
                customer, arrived = next(numbers), arrived + 1
                if source.batches:
                    source.batch_left = (source.batch_left or next(source.batches)) - 1
                source.owed = None
                if not source.population:
                    schedule_arrival(index)
            size = next(source.services or station.services)
            deadline = now + next(station.patience) if station.patience else inf
            visit = Visit(customer, index, now, size, size, deadline, next(sequence))
            present = len(station.waiting) + len(station.serving)
            if not station.joins(present) or present >= station.capacity:
                leave(visit, station_index, "lost")
                continue
            visit.random_key = (
                station.last_random_key + next(station.random_keys) if station.random_keys else 0
            )
            station.waiting.append(visit)
            station.busy_period.append(visit)
        elif subject == "back":
            station = stations[station_index]
            is_needed = station.absence == "vacation" and station.waiting
            station.absence, station.back_at = "off" if is_needed else "ready", inf
        elif rank == 3 and stations[station_index].up_times:
            station = stations[station_index]
            if subject.repaired_at is None:
                subject.repaired_at = now + next(station.repairs)
            else:
                subject.repaired_at, station.up_left[subject.server] = None, next(station.up_times)
        elif rank == 3 and subject:
            stations[station_index].serving.remove(subject)
            stations[station_index].waiting.append(subject)
        elif rank != 3:
            (
                stations[station_index].serving if rank == 0 else stations[station_index].waiting
            ).remove(subject)
            leave(subject, station_index, "served" if rank == 0 else "gave up")


def _come_and_go(station, now):
    """Send away a server with setups or vacations who finds nobody, and start one that is off."""
    is_empty = not (station.waiting or station.serving)
    if station.absence == "ready" and is_empty and station.vacations:
        station.absence, station.back_at = "vacation", now + next(station.vacations)
    elif station.absence == "ready" and is_empty and station.setups:
        station.absence = "off"
    elif station.absence == "off" and not is_empty and station.setups:
        station.absence, station.back_at = "setup", now + next(station.setups)
    elif station.absence == "off" and not is_empty:
        station.absence = "ready"


def _has_more_events_now(due, stations, now):
    ending = any(visit.remaining == 0 for station in stations for visit in station.serving)
    ending |= any(station.back_at == now for station in stations)
    return ending or any(each[0] == now for each in due)


def _speeds(station, sources):
    """Return the rate at which each customer in service is being served."""
    if station.total_speed or station.speeds or station.up_times:
        present, serving = len(station.waiting + station.serving), station.serving
        share = (
            station.total_speed(present) / len(serving) if station.total_speed and serving else 1
        )
        speeds = {v: station.speeds[v.server] if station.speeds else share for v in serving}
        return {v: speed * (v.repaired_at is None) for v, speed in speeds.items()}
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
        "size-priority": lambda v: (sum(x < v.size for x in station.cutoffs), v.order),
        "wfq": lambda v: _gps_finish_order(station, sources).index(v),
    }.get(rule.removesuffix("-pr"), waiting.index)
    while waiting and station.absence == "ready":
        if len(serving) == station.servers:
            if rule not in ("lcfs-pr", "priority-pr", "size-priority-pr", "srpt"):
                return
            first, last = min(waiting, key=rank), max(serving, key=rank)
            if rank(first) > rank(last):
                return
            serving.remove(last)
            waiting.append(last)
        first = min(waiting, key=rank)
        waiting.remove(first)
        if station.speeds or station.up_times:
            free = [k for k in range(station.servers) if k not in [v.server for v in serving]]
            first.server = max(free, key=lambda k: station.speeds[k] if station.speeds else 1)
        serving.append(first)
        first.deadline, station.last_random_key = inf, first.random_key
        if rule == "rr":
            first.quantum_end, first.order = now + station.quantum, next(sequence)
