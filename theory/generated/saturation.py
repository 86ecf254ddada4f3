"""Whether an unlimited queue keeps up where blocking, dispatch or closed jobs hold it up.

While the queue is very long, its length affects nothing, and the rest of the network is a finite
chain. The queue keeps up exactly if, in that chain's steady state, it serves customers faster than
they come. This is Neuts's drift condition.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...core.model import GeneralNetwork
from ...core.model.traffic import reachability
from ..markov.solver import MarkovSolver, Mask
from ..numerics.guards import Declined
from .class_events import NetworkEvents
from .class_rules import NetworkRules
from .events import Truncation
from .exploring import check_size, explore
from .lines import CountedLine
from .moves import Moves

_MAX_STATES = 20_000


class Saturation(NamedTuple):
    """The rates of a station's open class while its queue is very long."""

    arriving: float
    served: float

    @property
    def keeps_up(self) -> bool:
        return self.arriving < self.served * (1 - 1e-11)


@lru_cache(maxsize=8)
def saturation(network: GeneralNetwork, index: int) -> Saturation | None:
    """Return the rates at an unlimited station, or None if no finite chain has them."""
    with suppress(Declined):
        return _saturation(NetworkRules(network), index)
    return None


def _saturation(rules: NetworkRules, index: int) -> Saturation:
    network, station, limits = rules.network, rules.stations[index], rules.natural_limits()
    own, *others = (c for c in np.unique(station.class_of).tolist() if c not in rules.closed)
    line, keys = next(x for x in station.lines if own in x.classes), station.station
    is_plain = not (keys.join or keys.patience or keys.service_by_state or station.rule.shares)
    is_counted = isinstance(line, CountedLine) and len(line.classes) == 1
    batch = max((each.batch.largest for each in network.sources if each.batch), default=1)
    if others or not (is_plain and is_counted and keys.servers and math.isfinite(batch)):
        raise Declined("the station is not the same at every length of its queue")
    from_upstream = _rate_from_unlimited(network, index, np.isinf(limits))
    costs = [np.zeros(int(each) + 1 if math.isfinite(each) else 1) for each in limits]
    check_size(rules, Truncation(costs), _MAX_STATES)
    level = sum(map(len, costs)) + keys.servers + network.jobs + int(batch) + 10
    costs[index] = np.zeros(3 * level)
    events, column = NetworkEvents(rules, Truncation(costs)), line.counts.start
    origins, gains = [], []

    def at_level(moves: Moves) -> Moves:
        moves.states[:, [column, station.present]] -= moves.states[:, [column]] - level
        return moves

    def moves_from(states: Moves) -> Iterator[Moves]:
        for moves in events.moves_from(states):
            origins.append(moves.origins)
            gains.append(moves.rates * (moves.states[:, column] - level))
            yield at_level(moves.times(1))

    first = events.first_states(0)
    for _ in range(keys.servers):
        first = station.admit(first, own).merged()
    _, rates, start = explore(rules, Truncation(costs), at_level(first), moves_from, _MAX_STATES)
    solver = MarkovSolver(rates)
    reached = solver.reachable(start > 0)
    if sum(reached[each[0]] for each in solver.closed_classes) > 1:
        raise Declined("its long run depends on chance")
    pi = solver.long_run(start)
    at, ends, classes = map(np.concatenate, zip(*events.completions[index], strict=True))
    served = float(pi[at] @ (ends * (classes == own)))
    growth = float(pi[np.concatenate(origins)] @ np.concatenate(gains))
    return Saturation(served + growth + from_upstream, served)


def _rate_from_unlimited(network: GeneralNetwork, index: int, is_unlimited: Mask) -> float:
    """Return the rate at which the other unlimited stations send customers straight to this one.

    The finite chain leaves those stations out, so Declined is raised if they matter in another way.
    """
    direct = _influences(network)
    matters = reachability(direct.astype(float))[:, index]
    is_other = np.arange(len(matters)) != index
    rate = 0.0
    for other in np.flatnonzero(is_unlimited & matters & is_other).tolist():
        stops = [(each, stop) for each in network.job_classes if (stop := each.stops[other])]
        if (
            (direct[other] & matters & ~is_unlimited).any()
            or network.stations[other].name not in network.stable_parts
            or not network.has_exact_rate(other)
            or network.queues[other].leaves_some_unserved
            or network.queues[other].features & {"join"}
            or any(stop.routing.dispatch == "shortest-queue" for _, stop in stops)
            or _rivals(network)[other].any()
        ):
            raise Declined("it depends on another unlimited queue")
        for each, _ in stops:
            rate += (
                float(each.arrival_rate * each.visits[other]) * each.routing_matrix[other, index]
            )
    return rate


def _rivals(network: GeneralNetwork) -> Mask:
    """Return a matrix that marks the pairs of stations among which the shortest is chosen."""
    rivals = np.zeros((len(network.stations),) * 2, bool)
    for routing in (x for each in network.job_classes for x in each.routings):
        if routing.dispatch == "shortest-queue":
            targets = [route.to for route in routing.routes]
            rivals[np.ix_(targets, targets)] = True
    return rivals


def _influences(network: GeneralNetwork) -> Mask:
    """Return a matrix whose entry [i, j] says whether station i directly affects station j."""
    direct = network.blocking.T | _rivals(network)
    for each in network.job_classes:
        direct |= each.routing_matrix > 0
        if each.is_closed:
            direct[np.ix_(each.visited, each.visited)] = True
    return direct
