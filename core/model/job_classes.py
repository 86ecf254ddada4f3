"""The classes of a network: where their customers enter, and what they do at each station.

A customer of an open class comes from outside and leaves again. A closed class has a fixed number
of jobs, each of which thinks, makes one cycle through the stations, and thinks again.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..base.limits import MAX_POPULATION, MAX_STEPS
from .components import Key, Route, Source
from .distributions import Distribution, Floats
from .traffic import rate_as_fraction, reachability, solve_traffic_equations

DISPATCH_RULES = {
    "random": "At random",
    "round-robin": "In turn (round robin)",
    "shortest-queue": "To the shortest queue",
}
"""The title of each way to choose among several routes, by its name in a file."""


# fmt: off
@dataclass(frozen=True)
class Routing:
    """The stations to which a customer may go next, and how one of them is chosen.

    A customer who takes no route leaves the network, or ends a cycle. Under any rule but "random"
    the routes have equal probabilities, whose sum is the probability that one of them is taken.
    Each class takes its own turns. The shortest queue is the station with the fewest present, and
    ties are broken at random.
    """

    routes: tuple[Route, ...] = ()
    dispatch: Annotated[str, Key(
        "word", "dispatch", choices=tuple(DISPATCH_RULES), only_in_networks=True,
        summary="Customers go to the stations in turn, or to the shortest queue",
        help="How one of the routes is chosen: random, round-robin or shortest-queue.")] = "random"

    @property
    def exit_probability(self) -> Fraction:
        """The probability that none of the routes is taken."""
        return 1 - sum((route.probability for route in self.routes), Fraction(0))


@dataclass(frozen=True)
class Stop:
    """The service time of one class at one station, and where its customers go afterwards."""

    service: Distribution
    routing: Routing
    visits: Annotated[Fraction | None, Key(
        "number", "visits", symbol="V", most=MAX_STEPS, only_in_networks=True, searchable=False,
        summary="The mean number of visits, in place of routes",
        help="Mean visits per cycle or per customer, in place of a routing.")] = None
    """The visits as they were given, or None if they follow from the routes."""
    demand: Annotated[Fraction | None, Key(
        "time", "demand", symbol="D", only_in_networks=True,
        summary="The total service time over all visits",
        help="Total service time per cycle or per customer, in place of visits and service."),
    ] = field(default=None, compare=False)
    """The demand if it was given in place of the service time, which is then exponential."""


class Entry(NamedTuple):
    """A way into a network. A closed class has one, without a source, where each cycle begins."""

    source: Source | None
    """Its `station` is the first of the routes. The members of a batch choose one by one."""
    routing: Routing


@dataclass(frozen=True)
class JobClass:
    """One class of a network. A network without [[classes]] has a single one, whose name is ""."""

    name: str
    entries: tuple[Entry, ...]
    stops: tuple[Stop | None, ...]
    """What the class does at each station, or None where it never comes."""
    jobs: Annotated[int | None, Key(
        "count", "jobs", symbol="N", least=1, most=MAX_POPULATION, example=5,
        only_in_networks=True, help="The number of jobs in a closed network.")] = None
    think_time: Annotated[Distribution | None, Key(
        "time", "think time", symbol="Z", only_in_networks=True,
        summary="A job pauses between one cycle and the next, as a user at a terminal does",
        help="The mean time between a job's cycles, which is exponential.")] = None
    priority: int = 1
    # fmt: on

    @property
    def is_closed(self) -> bool:
        return self.jobs is not None

    @property
    def returns_at_once(self) -> bool:
        """Whether the class is closed and has no think time, so that all its jobs are present."""
        return self.is_closed and not self.think_time

    @property
    def think_mean(self) -> Fraction:
        """The mean think time, Z, which may be 0."""
        return self.think_time.exact_mean if self.think_time else Fraction(0)

    @property
    def sources(self) -> list[Source]:
        """The sources of an open class."""
        return [entry.source for entry in self.entries if entry.source]

    @cached_property
    def arrival_rate(self) -> Fraction:
        """The rate of the customers from outside, which is 0 for a closed class."""
        return sum((source.customer_rate for source in self.sources), Fraction(0))

    @property
    def visited(self) -> list[int]:
        """The indices of the stations to which the class comes."""
        return [index for index, stop in enumerate(self.stops) if stop]

    @property
    def routings(self) -> list[Routing]:
        """The routing of each entry and of each stop."""
        return [each.routing for each in (*self.entries, *self.stops) if each]

    @cached_property
    def has_assumed_routes(self) -> bool:
        """Whether only visits were given, so that the routes are just one way to make those."""
        visits = [stop.visits for stop in self.stops if stop and stop.visits is not None]
        return bool(visits) and visits != [1]

    @cached_property
    def routing_matrix(self) -> Floats:
        """Entry [i, j] is the probability of going from station i to j within one cycle or stay."""
        return self._matrices(_as_given)[1]

    @cached_property
    def entry_fractions(self) -> Floats:
        """The fraction of the customers or cycles that begins at each station."""
        return self._matrices(_as_given)[0]

    @cached_property
    def reach(self) -> NDArray[np.bool_]:
        """Entry [i, j] says whether moves within one cycle or stay lead from station i to j."""
        return reachability(self.routing_matrix)

    @cached_property
    def visits(self) -> tuple[Fraction, ...]:
        """The mean visits to each station per cycle or customer, if nobody is lost.

        Where the shortest queue is chosen, these are the visits under an even split.
        """
        if any(stop and stop.visits for stop in self.stops):
            return tuple((stop and stop.visits) or Fraction(0) for stop in self.stops)
        solved = self.visits_with(_as_given).tolist()
        return tuple(
            rate_as_fraction(count) if stop else Fraction(0)
            for stop, count in zip(self.stops, solved, strict=True)
        )

    @cached_property
    def demands(self) -> tuple[Fraction, ...]:
        """The `visits` to each station times the mean service time there, without any repairs."""
        return tuple(
            count * stop.service.exact_mean if stop else Fraction(0)
            for stop, count in zip(self.stops, self.visits, strict=True)
        )

    def visits_with(self, probabilities: Callable[[Routing], Sequence[float]]) -> Floats:
        """Return the visits to each station if each routing had these `probabilities`."""
        first, matrix = self._matrices(probabilities)
        return solve_traffic_equations(first, matrix, np.ones(len(first)))

    def _matrices(
        self, probabilities: Callable[[Routing], Sequence[float]]
    ) -> tuple[Floats, Floats]:
        """Return the entry fractions and the routing matrix for these `probabilities`."""
        first, matrix = np.zeros(len(self.stops)), np.zeros((len(self.stops),) * 2)
        for source, routing in self.entries:
            share = float(source.customer_rate / self.arrival_rate) if source else 1.0
            first[[to for to, _ in routing.routes]] += share * np.array(probabilities(routing))
        for row, stop in zip(matrix, self.stops, strict=True):
            if stop:
                row[[to for to, _ in stop.routing.routes]] = probabilities(stop.routing)
        return first, matrix

    def __repr__(self) -> str:
        size = f"jobs {self.jobs}" if self.jobs else f"arrival rate {float(self.arrival_rate):.4g}"
        return f"<Class {self.name}: {size}>"


def _as_given(routing: Routing) -> list[float]:
    return [float(route.probability) for route in routing.routes]


def part_name(*names: str) -> str:
    """Return the name of a part, such as "cpu.batch". The station or the class may be ""."""
    return ".".join(filter(None, names))


def routes_for_visits(visits: Sequence[Fraction]) -> tuple[Routing, list[Routing]]:
    """Return an entry, and a routing for each station, that make these mean numbers of visits.

    Single visits are made in the order of the stations. Otherwise each station is drawn in
    proportion to its visits, a geometric number of times. With less than one visit in all, some
    customers or cycles visit no station.
    """
    visited = [index for index, count in enumerate(visits) if count]
    if all(visits[index] == 1 for index in visited):
        steps = [Routing((Route(index, Fraction(1)),)) for index in visited]
        following = dict(zip(visited, steps[1:], strict=False))
        return steps[0], [following.get(index, Routing()) for index in range(len(visits))]
    total = max(sum(visits, Fraction(0)), Fraction(1))

    def in_proportion(probability: Fraction) -> Routing:
        return Routing(tuple(Route(i, probability * visits[i] / total) for i in visited))

    onward = in_proportion(1 - 1 / total) if total > 1 else Routing()
    return in_proportion(Fraction(1)), [onward] * len(visits)
