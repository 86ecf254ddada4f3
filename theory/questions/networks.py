"""Questions about a network whose customers follow the routes of their class.

The methods for a single queue see only what is true of a station here. A product form gives the
numbers present, and by the arrival theorem the times of one visit.
"""

import math
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from ...core.base.errors import InputError
from ...core.model import Distribution, GeneralNetwork
from ...core.model.features import (
    CLASSIC,
    NETWORK_FEATURES,
    SIZE_PRIORITY,
    STATION_FEATURES,
    handles,
)
from ...core.model.questions import Quantity, Statistic
from ...core.model.questions.expressions import Expression, Variable, rewrite
from ...core.model.questions.network_names import (
    can_be_blocked,
    offered_loads,
    service_of,
    wait_follows_from_arrival,
)
from ..models.waiting_times import erlang_waits
from ..numerics.guards import Declined, TailTooSmall
from ..product_form.exact import SteadyState
from ..product_form.joint import distribution, joint_distribution
from ..solution import Distributions, Solution, Value
from ..writing.givens import Givens
from ..writing.terms import Named, Number, Term, stated_formula, total
from . import counts, network_counts, times
from .network_counts import FLOOR, most_at
from .quantities import exact_metric, service_tail
from .steps import step

_HANDLED = CLASSIC | SIZE_PRIORITY | STATION_FEATURES | NETWORK_FEATURES
_ARRIVAL_THEOREM = "arrival theorem"


@handles(_HANDLED)
def quantity_value(network: GeneralNetwork, solution: Solution, quantity: Quantity) -> Value | None:
    """Return theory's value for a load or a busy period, or raise Declined."""
    if quantity.kind == "load":
        term, method = _load(network, quantity), "definition"
    else:
        term, method = _busy_period(network, solution, quantity.part), solution.method
    named = Named(quantity.names, quantity.meaning, term, dimension=quantity.dimension)
    return Value.of(named, "exact", method)


@handles(_HANDLED)
def solve(network: GeneralNetwork, solution: Solution, statistic: Statistic) -> tuple[Term, str]:
    """Return the term of a statistic and its method, or raise Declined."""
    if statistic.family == "draw":
        is_count = statistic.variables[0].is_count
        return (counts.solve if is_count else times.solve)(solution, statistic)
    if statistic.is_from_start:
        raise Declined("only the chain follows a network over time")
    if statistic.family == "customer":
        return _of_visits(network, solution, _at_only_station(network, statistic))
    if solution.product_form:
        return network_counts.solve(solution.product_form, statistic), network_counts.METHOD
    if statistic.part not in solution.parts:
        raise Declined("the network has no product form")
    return counts.solve(solution, statistic)


def _load(network: GeneralNetwork, quantity: Quantity) -> Term:
    """Return ρ or a of a station, of a class there, or else of the bottleneck."""
    part = quantity.part or network.bottleneck_node.name
    try:
        offered_loads(network, quantity.part)
    except InputError:
        raise Declined("the flows depend on the queues") from None
    index = network.index_of(network.split_part(part)[0])
    station = network.stations[index]
    erlangs = total(
        Number(each.arrival_rate) * Number(each.visits[index]) * Number(stop.service.exact_mean)
        for each in network.classes_of(part)
        if (stop := each.stops[index])
    )
    erlangs = erlangs * Number(station.repair_factor) if station.up else erlangs
    if quantity.of == "a" or not station.total_speed:
        return erlangs
    offered = step("a", "rate times visits times mean service time", erlangs)
    return offered / Number(station.total_speed)


def _busy_period(network: GeneralNetwork, solution: Solution, part: str) -> Term:
    """Return the fraction of time with somebody present, over the rate at which that begins."""
    if network.has_assumed_routes or not (state := solution.product_form):
        raise Declined("it does not know how often a busy period begins")
    empty = exact_metric(solution, "p0", part)
    if not FLOOR < empty.value < 1 - 1e-8:
        raise Declined("the system is hardly ever empty, or almost always")
    if not part:
        rates = (x.arrival_rate or (x.jobs or 0) / x.think_mean for x in network.job_classes)
        starting = step("Λ", "rate of arrivals while nobody is present", Number(sum(rates)), "rate")
        return (1 - empty) / (starting * empty)
    found = Number(float(distribution(state, part, at_arrivals=True)[0]))
    found = Named(("a₀", "a_0"), "fraction of arrivals who find nobody present", found)
    return (1 - empty) / (exact_metric(solution, "throughput", part) * found)


def _at_only_station(network: GeneralNetwork, statistic: Statistic) -> Statistic:
    """Return a statistic of whole stays as one of visits, if each stay is that one visit."""
    station, name = network.split_part(statistic.part)
    classes = network.classes_of(statistic.part)
    index = classes[0].visited[0]
    is_one_visit = all(
        each.visited == [index] and each.visits[index] == 1 and not each.routing_matrix.any()
        for each in classes
    )
    if station or not is_one_visit or network.stations[index].delay:
        return statistic
    part = ".".join(filter(None, (network.stations[index].name, name)))

    def moved(node: Expression) -> Expression:
        return replace(node, part=part) if isinstance(node, Variable) else node

    given = statistic.given and rewrite(statistic.given, moved)
    return replace(statistic, subject=rewrite(statistic.subject, moved), given=given)


def _of_visits(
    network: GeneralNetwork, solution: Solution, statistic: Statistic
) -> tuple[Term, str]:
    """Return a statistic of the times of one visit to a station, of all classes or of one."""
    part, method, service = statistic.part, "", None
    station = network.split_part(part)[0]
    if not station or can_be_blocked(network, part):
        raise Declined("it has no distribution of this time")
    with suppress(InputError):
        service = service_of(network, part)
    if service is None and any(each.name == "S" for each in statistic.variables):
        raise Declined("the service times differ by class")
    own = solution.parts.get(station)
    if own and solution.product_form and wait_follows_from_arrival(network, part):
        tails, method = _tails_at(solution.product_form, part, service), _ARRIVAL_THEOREM
        own = replace(own, metrics={}, distributions=tails)
    elif network.has_assumed_routes:
        raise Declined("this depends on the order of the visits")
    elif own and (part == station or len(network.classes_of(station)) == 1):
        own = own if service else replace(own, metrics={})  # its own mix of services is rough
    else:
        own = None
    term, _ = times.solve(replace(solution, parts={part: own} if own else {}), statistic)
    return term, method


def _tails_at(state: SteadyState, part: str, service: Distribution | None) -> Distributions:
    """Return the tails of the times of a visit that `wait_follows_from_arrival`."""
    network = state.network
    name = network.split_part(part)[0]
    most = most_at(network, name)
    if (network.stations[network.index_of(name)].servers or math.inf) >= most:
        sojourn = partial(service_tail, service) if service else None
        return Distributions(wait_tail=lambda _: Number(0), sojourn_tail=sojourn)
    if part == name and math.isfinite(most):
        found = distribution(state, part, at_arrivals=True)
    else:
        found = joint_distribution(state, [name], seen_by=part).marginal()
    words = "the probability of n there in the network without the arriving job"
    words = words if network.jobs else "the probability of n there"
    formula = stated_formula(words, rf"\text{{{words}}}")
    general = Named(("aₙ", "a_n"), "fraction of arrivals who find n", formula, general=True)
    given = Givens(network.queues[network.index_of(name)])  # only m and μ are used
    tails = erlang_waits(np.append(found, 0), general, None, given, Number(most))

    def reliable(key: str, time: Term) -> Term:
        probability = tails[key](time)
        if math.isinf(most) and probability.value < FLOOR:
            raise TailTooSmall(FLOOR)
        return probability

    return Distributions(
        wait_tail=partial(reliable, "wait_tail"), sojourn_tail=partial(reliable, "sojourn_tail")
    )
