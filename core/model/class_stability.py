"""Which stations of a network with classes keep up, as far as the mean rates can tell.

Only open classes can overload a station. One whose load is below 1 even if nobody is lost keeps
up, unless blocking, the choice of the shortest queue or a closed class of higher priority takes
some of its time. Those cases are in doubt unless a simple bound settles them.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .components import Station
from .disciplines import DISCIPLINES
from .distributions import Floats
from .job_classes import JobClass, Routing
from .rough_flows import RoughFlows, parallel_speed
from .traffic import reachability

Mask = NDArray[np.bool_]
_ROUNDING = 1e-12


class Stability(NamedTuple):
    """A mask over the stations for each finding."""

    overloaded: Mask
    in_doubt: Mask
    has_exact_rate: Mask
    """The open classes reach the station at a rate that the routes alone determine."""
    cannot_all_keep_up: bool
    """Some station is overloaded, even if it is in doubt which."""


def stability_of(
    stations: Sequence[Station],
    classes: Sequence[JobClass],
    flows: RoughFlows,
    *,
    is_unlimited: Mask,
    keeps_up: Mask,
    loses: Mask,
    blocking: Mask,
) -> Stability:
    """Return what is known about the stability of each station.

    `is_unlimited` marks the stations whose queue can grow, `keeps_up` those that would be stable
    alone with all the open classes' `flows`, and `loses` those that turn customers away.
    """
    open_classes = [each for each in classes if not each.is_closed]
    reach = np.zeros((len(stations),) * 2, bool)
    for each in open_classes:
        reach |= each.reach
    most_rates = [float(each.arrival_rate) * _most_visits(each) for each in open_classes]
    highest = _highest_loads(stations, open_classes, most_rates)
    open_rates = np.array([not each.is_closed for each in classes]) @ flows.rates
    depends_on_split = sum(most_rates) > open_rates * (1 + _ROUNDING)
    shares_evenly = _shares_evenly(stations, open_classes, is_unlimited)
    blocked_chain = reachability(blocking.astype(float)) | np.eye(len(stations), dtype=bool)
    is_held_up = blocking.any(axis=1) & (
        blocked_chain @ _work_in_blocking(stations, classes, highest) >= 1
    )
    is_doubtful = is_held_up | _may_starve(stations, classes, reach)
    is_doubtful |= depends_on_split & ~shares_evenly & (highest >= 1)
    falls_behind = is_unlimited & ~keeps_up
    is_thinned = reach[loses | falls_behind | (is_unlimited & is_doubtful)].any(axis=0)
    # Feedback alone cannot relieve a station: if it kept up, it would get the whole flow.
    others = reach & ~np.eye(len(stations), dtype=bool)
    is_relieved = others[falls_behind | (is_unlimited & is_doubtful)].any(axis=0)
    may_get_less = reach[loses].any(axis=0) | (depends_on_split & ~shares_evenly)
    overloaded = falls_behind & ~(is_relieved | may_get_less)
    # Stations in a loop may relieve each other, but only if one of them is overloaded.
    cannot_all_keep_up = bool((falls_behind & ~may_get_less).any())
    is_plain = not (is_doubtful | depends_on_split | may_get_less).any()
    if is_plain and not overloaded.any() and _pass_on_their_rates(stations, open_classes):
        busiest = np.argmax(highest * falls_behind)
        overloaded[busiest] = falls_behind[busiest]
    in_doubt = is_unlimited & ~overloaded & (falls_behind | is_doubtful)
    return Stability(overloaded, in_doubt, ~(is_thinned | depends_on_split), cannot_all_keep_up)


def _pass_on_their_rates(stations: Sequence[Station], classes: Sequence[JobClass]) -> bool:
    """Return whether there is one class, which every overloaded station serves at a known rate.

    The flows are then at least those that just saturate the busiest station, so nothing saves it.
    """
    return len(classes) == 1 and all(
        not station.service_by_state
        and not DISCIPLINES[station.discipline].sees_sizes
        and (station.discipline == "fcfs" or stop.service.is_exponential)
        for station, stop in zip(stations, classes[0].stops, strict=True)
        if stop
    )


def _shortest_queue_routings(classes: Sequence[JobClass]) -> list[Routing]:
    return [x for each in classes for x in each.routings if x.dispatch == "shortest-queue"]


def _highest_loads(
    stations: Sequence[Station], classes: Sequence[JobClass], most_rates: Sequence[Floats]
) -> Floats:
    """Return a bound on each station's load from open classes, however the shortest is chosen."""
    work = np.zeros(len(stations))
    for each, rates in zip(classes, most_rates, strict=True):
        means = [stop.service.mean if stop else 0 for stop in each.stops]
        work += rates * means
    return work * [float(x.repair_factor) / parallel_speed(x, math.inf) for x in stations]


def _most_visits(job_class: JobClass) -> Floats:
    """Return the most visits to each station that any choice among the shortest queues can give."""
    if not _shortest_queue_routings([job_class]):
        return np.array(job_class.visits, float)
    count = len(job_class.stops)
    visits = np.zeros((count, count))  # entry [i, j]: the visits to j from a stop at i onwards

    def onward(routing: Routing) -> Any:
        rows = visits[[route.to for route in routing.routes]]
        if routing.dispatch == "shortest-queue":
            return rows.max(axis=0) * float(1 - routing.exit_probability)
        return np.array([float(route.probability) for route in routing.routes]) @ rows

    before = visits
    for _ in range(max(20_000 // count, 50)):  # value iteration, from below
        before = visits.copy()
        for index, stop in reversed(list(enumerate(job_class.stops))):
            if stop:
                visits[index] = onward(stop.routing) + (np.arange(count) == index)
        if np.allclose(visits, before, 1e-14, 0):
            break
    growing = ~np.isclose(visits, before, 1e-9, 0).all(axis=0)
    most = sum(
        float(source.customer_rate / job_class.arrival_rate) * onward(routing)
        for source, routing in job_class.entries
        if source
    )
    return np.where(growing, 1e30, most)


def _shares_evenly(
    stations: Sequence[Station], classes: Sequence[JobClass], is_unlimited: Mask
) -> Mask:
    """Return the stations with unlimited queues that one choice of the shortest alone feeds.

    Such a group keeps up, all of it or none, if its total rate is more than the total flow.
    """
    marks = np.zeros(len(stations), bool)
    for routing in (choices := _shortest_queue_routings(classes)):
        group = [route.to for route in routing.routes]
        feeding = [
            x for each in classes for x in each.routings if {r.to for r in x.routes} & {*group}
        ]
        is_first = len(choices) == 1 or any(
            routing is x.routing for c in classes for x in c.entries
        )
        returns = any(each.reach[np.ix_(group, group)].any() for each in classes)
        is_plain = not any(stations[index].service_by_state for index in group)
        if len(feeding) == 1 and is_first and not returns and is_plain:
            marks[group] = is_unlimited[group].all()
    return marks


def _work_in_blocking(
    stations: Sequence[Station], classes: Sequence[JobClass], loads: Floats
) -> Floats:
    """Return each station's load on its slowest server alone, or 1 if a closed class visits it.

    While a station is blocked, at least one server further on works. It therefore keeps up if
    these loads add up to less than 1 over the stations that can hold it up.
    """
    slowest = [
        parallel_speed(x, math.inf) / min(x.speeds or [1]) if x.servers else 0 for x in stations
    ]
    is_unknown = [
        bool(x.setup or x.vacation or x.service_by_state or not x.servers)
        or any(each.is_closed and each.stops[index] for each in classes)
        for index, x in enumerate(stations)
    ]
    return np.where(is_unknown, 1.0, loads * np.minimum(slowest, 1e30))


def _may_starve(stations: Sequence[Station], classes: Sequence[JobClass], reach: Mask) -> Mask:
    """Return the stations whose discipline may hold an open class back at a load below 1.

    Closed jobs that are served first may never leave it a turn. And where classes with different
    service times cross in a loop, stations that choose by size can starve each other in turn.
    """
    marks = np.zeros(len(stations), bool)
    in_loop = np.diag(reachability(reach.astype(float)))
    for index, station in enumerate(stations):
        rule, here = DISCIPLINES[station.discipline], [x for x in classes if x.stops[index]]
        closed, others = ([x.priority for x in here if x.is_closed == c] for c in (True, False))
        if closed and others:
            is_ahead = bool(rule.by_class) and min(closed) < max(others)
            is_stack = rule.name == "lcfs" or (rule.name == "lcfs-pr" and station.servers != 1)
            marks[index] = is_ahead or rule.sees_sizes or is_stack
        marks[index] |= rule.sees_sizes and len(others) > 1 and in_loop[index]
    return marks
