"""A slow, obvious simulator of networks with classes, closed jobs, dispatch and blocking.

It works on a scenario's table, whose times are all traces. Where a choice is random, it asks
`next_station` which way the customer went, and checks that the rule allows that.
"""

from dataclasses import dataclass
from itertools import cycle
from math import inf


@dataclass(eq=False)
class Job:
    kind: str
    number: int = 0
    at: str | None = None
    arrived: float = 0
    size: float = 0
    ends: float | None = None
    """When its service ends, or None while it waits."""
    wants: str | None = None
    ends_cycle: bool = False


class PlainNetwork:
    """A run, whose `rows` are the (customer, station, arrival, departure) of each past visit."""

    def __init__(self, table, next_station):
        self.classes = {each["name"]: each for each in table["classes"]}
        self.stations = {each["name"]: each for each in table["stations"]}
        self.next_station, self.now, self.customers = next_station, 0.0, 0
        self.rows, self.blocked, self.turns, self.times = [], [], {}, {}
        self.present = {name: [] for name in self.stations}
        self.blocked_time = dict.fromkeys(self.stations, 0.0)
        self.arrivals = {
            name: self.draw(each["arrival"])
            for name, each in self.classes.items()
            if "arrival" in each
        }
        for name, each in self.classes.items():
            for _ in range(each.get("jobs", 0)):
                self.enter(Job(name))

    def draw(self, trace):
        return next(self.times.setdefault(id(trace), cycle(trace["values"])))

    def is_full(self, name):
        return len(self.present[name]) >= self.stations[name].get("capacity", inf)

    def choose(self, table, key, job, is_new):
        """Return the station that a table's routes lead to, or None for the exit."""
        names, rule = list(table.get(key, ())), table.get("dispatch")
        if not names or (len(names) == 1 and table[key][names[0]] == 1):
            return next(iter(names), None)
        if rule == "round-robin":
            return next(self.turns.setdefault(id(table), cycle(sorted(names))))
        chosen = self.next_station(job, is_new, self.customers + 1)
        assert chosen in names or (chosen is None and sum(table[key].values()) < 1)
        if rule == "shortest-queue":
            lengths = {name: len(self.present[name]) - (name == job.at) for name in names}
            assert lengths[chosen] == min(lengths.values())
        return chosen

    def enter(self, job, station=None):
        station = station or self.choose(self.classes[job.kind], "enters", job, True)
        self.customers += 1
        job.number = self.customers
        self.arrive(job, station)

    def arrive(self, job, station):
        job.size = self.draw(self.stations[station]["classes"][job.kind]["service"])
        job.at, job.arrived, job.ends = station, self.now, None
        if not self.is_full(station):
            self.present[station].append(job)

    def move(self, job):
        self.present[job.at].remove(job)
        self.rows.append((job.number, job.at, job.arrived, self.now))
        if job.ends_cycle:
            self.enter(job, job.wants)
        elif job.wants:
            if job.wants != job.at and self.is_full(job.wants):
                self.unblock()  # at one instant, departures come before arrivals
            self.arrive(job, job.wants)

    def finish(self, job):
        job.wants = self.choose(self.stations[job.at]["classes"][job.kind], "routing", job, False)
        job.ends_cycle = not job.wants and "jobs" in self.classes[job.kind]
        if job.ends_cycle:
            job.wants = self.choose(self.classes[job.kind], "enters", job, True)
        target = self.stations.get(job.wants, {})
        if target.get("when_full") == "block" and job.wants != job.at and self.is_full(job.wants):
            job.ends = inf
            self.blocked.append(job)
        else:
            self.move(job)

    def unblock(self):
        while free := [job for job in self.blocked if not self.is_full(job.wants)]:
            self.blocked.remove(free[0])
            self.move(free[0])

    def settle(self):
        """Let blocked jobs take free places, and then waiting jobs free servers."""
        self.unblock()
        for name, jobs in self.present.items():
            station = self.stations[name]
            waiting = [job for job in jobs if job.ends is None]
            if station.get("discipline") == "priority":
                waiting.sort(key=lambda job: list(self.classes).index(job.kind))
            for job in waiting[: station.get("servers", 1) - len(jobs) + len(waiting)]:
                job.ends = self.now + job.size

    def run(self, until):
        """Run up to the time `until`."""
        while True:
            self.settle()
            events = [(x.ends, x) for jobs in self.present.values() for x in jobs if x.ends]
            events += [(time, name) for name, time in self.arrivals.items()]
            time, subject = min([(until, None), *events], key=lambda event: event[0])
            for job in self.blocked:
                self.blocked_time[job.at] += time - self.now
            self.now = time
            if subject is None:
                return self
            if isinstance(subject, Job):
                self.finish(subject)
            else:
                self.arrivals[subject] += self.draw(self.classes[subject]["arrival"])
                self.enter(Job(subject))
