"""The usual mistakes in networks: think times, demands, mean value analysis and the bounds.

The hints follow the rules of `mistakes.py`. Only what was given, and true values, go into them.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache

from ....core import InputError, Scenario
from ....core.base.tables import Table
from ....core.document.network.locations import locate_parts, parts_with, with_part_value
from ....core.model import GeneralNetwork
from ....core.model.bounds import best_visit
from ....core.model.features import (
    CLASSIC,
    NETWORK_FEATURES,
    SIZE_PRIORITY,
    STATION_FEATURES,
    handles,
)
from ....core.model.job_classes import JobClass, part_name
from ....core.model.questions import Quantity, Question, Statistic
from ....core.model.questions.algebra import conjuncts
from ....core.model.questions.expressions import variables_of
from ....theory import Solution, solve
from ....theory.questions import answer
from ...sweeps.times import with_times_scaled
from .mistakes import Mistake, Problem

_ANY_NETWORK = CLASSIC | SIZE_PRIORITY | STATION_FEATURES | NETWORK_FEATURES
_MAX_CHANGES = 24
"""The most stations, or classes at stations, that one mistake is tried on."""
_SWAPS = {
    ("W", "residence"): (
        "residence for W",
        "That is the time over all the visits to the station. Its W is the time of one visit.",
    ),
    ("residence", "W"): (
        "W for residence",
        "That is the time of one visit. The residence time is that times the visits.",
    ),
    ("residence", "demand"): (
        "demand for residence",
        "That is the demand, which has only the service. The residence time has the waits too.",
    ),
    ("demand", "residence"): (
        "residence for demand",
        "That is the residence time, which has the waits too. The demand has only the service.",
    ),
}
"""The name and the hint for each pair of the metric that is asked for and the one that is given."""
_SERVICE_FOR_DEMAND = (
    "That takes the service time of one visit for the demand. The demand is the visits times the "
    "service time."
)


def network_mistakes(problem: Problem) -> Iterator[Mistake]:
    """Yield the mistakes that only a network allows, likelier ones first."""
    if not problem.scenario.stations:
        return
    yield from _per_visit_mistakes(problem) or ()
    if isinstance(problem.scenario.system, GeneralNetwork):
        for generate in (
            _think_time_mistakes,
            _part_mistakes,
            _demand_mistakes,
            _recursion_mistakes,
            _bound_mistakes,
            _open_queue_mistakes,
            _independence_mistakes,
            _server_mistakes,
            _rule_mistakes,
        ):
            yield from generate(problem) or ()


def _network(problem: Problem) -> GeneralNetwork:
    network = problem.scenario.system
    assert isinstance(network, GeneralNetwork)
    return network


def _asked(problem: Problem) -> tuple[str, str, str]:
    """Return the key, the station and the class of the metric that is asked for, or all ""."""
    part = problem.plain.part if problem.plain and problem.key else ""
    return problem.key, *problem.scenario.system.split_part(part)


def _true_metric(problem: Problem, key: str, *names: str) -> float:
    """Return the true value of a metric of a station, a class or both, or NaN if it is unknown."""
    value = problem.true_value(Quantity("metric", key, part=part_name(*names)))
    return math.nan if value is None else value


def _closed_class(problem: Problem) -> JobClass | None:
    """Return the class that the question is about, if that is a single closed one."""
    first, *others = _network(problem).classes_of(getattr(problem.quantity, "part", ""))
    return first if first.is_closed and not others else None


def _with_key(scenario: Scenario, part: str, key: str, value: object) -> Scenario:
    """Return the scenario with one key of a part changed, or raise an InputError."""
    document: Table = scenario.to_dict() | {"time_unit": scenario.time_unit}
    return Scenario.from_dict(with_part_value(document, part, key, value))


@lru_cache(maxsize=8)
def _solved(
    change: Callable[..., Scenario], scenario: Scenario, *arguments: object
) -> Solution | None:
    """Return the solution of a changed scenario, or None if the change makes it invalid."""
    try:
        return solve(change(scenario, *arguments))
    except InputError:
        return None


def _value_in(solution: Solution | None, question: Question) -> float:
    """Return theory's answer in a changed scenario, exact or not, or NaN if it has none."""
    value = solution and answer(solution, question)
    return value.value if value else math.nan


@handles(_ANY_NETWORK)
def _per_visit_mistakes(problem: Problem) -> Iterator[Mistake]:
    """Yield the mistakes of mixing up one visit with all visits, or a station with the network."""
    (key, station, name), network = _asked(problem), problem.scenario.system
    is_general = isinstance(network, GeneralNetwork)
    for (asked, given), (mistake, hint) in _SWAPS.items():
        if station and key == asked and (is_general or key != "W"):
            yield Mistake(mistake, hint, _true_metric(problem, given, station, name))
    if key == "demand" and (visits := _true_metric(problem, "visits", station, name)):
        one_visit = _true_metric(problem, "demand", station, name) / visits
        yield Mistake("service time for demand", _SERVICE_FOR_DEMAND, one_visit)
    if key == "throughput" and station:
        hint = "That is the network's throughput. A station's is that times the visits to it."
        yield Mistake("network's throughput", hint, _true_metric(problem, key, name))
    own = [x.name for x in network.stations if not name or f"{x.name}.{name}" in network.parts]
    for each in own[:_MAX_CHANGES] if key == "throughput" and not station else ():
        hint = (
            f"That is the throughput of {each}, which counts visits. Divide it by the visits to "
            "that station."
        )
        yield Mistake("station's throughput", hint, _true_metric(problem, key, each, name))
    if is_general and key in ("W", "Wq") and not station:
        hint = "That adds each station's time once. Weight it by the visits, or use Little's law."
        times = (_true_metric(problem, key, each, name) for each in own)
        yield Mistake("visits ignored", hint, sum(x for x in times if not math.isnan(x)))


@handles(_ANY_NETWORK)
def _think_time_mistakes(problem: Problem) -> Iterator[Mistake]:
    """Yield the mistakes of counting the think time where it does not belong, and the reverse."""
    (key, station, name), own = _asked(problem), _closed_class(problem)
    if own and own.jobs and own.think_time and not station:
        jobs, think, response = own.jobs, float(own.think_mean), _true_metric(problem, "W", name)
        if key in ("W", "W_bound"):
            hint = "That includes the think time. The response time is N/X − Z."
            yield Mistake("think time left in", hint, _true_metric(problem, key, name) + think)
            hint = "That takes off the think time, which the time at the stations does not include."
            yield Mistake(
                "think time taken off twice", hint, _true_metric(problem, key, name) - think
            )
        if key == "L":
            hint = "That includes the jobs that are thinking. L counts only those at the stations."
            yield Mistake("think time left in", hint, jobs)
        if key == "throughput" and response:
            hint = "That leaves the think time out of the cycle. The throughput is N/(W + Z)."
            yield Mistake("think time left out", hint, jobs / response)
            hint = "That counts the think time twice. The throughput is N/(W + Z)."
            yield Mistake("think time left in", hint, jobs / (response + 2 * think))
    if "think_time" in problem.features:
        hint = "That leaves out the think time: it is the value for jobs that return at once."
        value = _value_in(_solved(_without_thinking, problem.scenario), problem.quantity)
        yield Mistake("think time left out", hint, value)


def _without_thinking(scenario: Scenario) -> Scenario:
    for part in parts_with(scenario.to_dict(), "think_time"):
        scenario = _with_key(scenario, part, "think_time", 0)
    return scenario


@handles(_ANY_NETWORK)
def _part_mistakes(problem: Problem) -> Iterator[Mistake]:
    """Yield the mistake of giving the value for all classes in place of one class's value."""
    key, station, name = _asked(problem)
    if name:
        hint = f"That is the value for all classes together, and not for {name} alone."
        yield Mistake("overall mean for one class", hint, _true_metric(problem, key, station))


@handles(_ANY_NETWORK)
def _demand_mistakes(problem: Problem) -> Iterator[Mistake]:
    """Yield the mistake of solving the network with each service time as the whole demand."""
    (key, station, name), solution = _asked(problem), _solved(_as_single_visits, problem.scenario)
    if key in ("demand", "visits"):
        return
    asked = [problem.quantity]
    if station and key == "W":  # a student who counts one visit has no time per visit apart
        asked.append(Quantity("metric", "residence", part=part_name(station, name)))
    for each in asked:
        yield Mistake("service time for demand", _SERVICE_FOR_DEMAND, _value_in(solution, each))


def _as_single_visits(scenario: Scenario) -> Scenario:
    """Return the scenario in which each demand is only what the service time of a visit was."""
    network = scenario.system
    assert isinstance(network, GeneralNetwork)
    changes = [
        (part_name(network.stations[index].name, each.name), each.visits[index])
        for each in network.job_classes
        for index in each.visited
        if each.visits[index] != 1
    ]
    if not 0 < len(changes) <= _MAX_CHANGES:
        raise InputError("there are no visits to leave out, or too many")
    for part, visits in changes:
        scenario = Scenario.from_dict(with_times_scaled(scenario, part, "service", 1 / visits))
    return scenario


@handles(_ANY_NETWORK)
def _recursion_mistakes(problem: Problem) -> Iterator[Mistake]:
    """Yield the mistakes of taking the wrong row in mean value analysis.

    With the queues of N jobs in place of those of N − 1, the times are those of N + 1 jobs.
    """
    key, own = problem.key, _closed_class(problem)
    if not (own and own.jobs):
        return
    more = _solved(_with_key, problem.scenario, own.name, "jobs", own.jobs + 1)
    value = _value_in(more, problem.quantity)
    hint = (
        "That uses the queues with N jobs where mean value analysis needs those with N − 1. An "
        "arriving job does not find itself."
    )
    if key in ("throughput", "L", "Lq", "utilization", "busy_servers"):
        value *= own.jobs / (own.jobs + 1)  # X = N/(W + Z), and the others are in proportion to X
    if key and key not in ("throughput_bound", "W_bound", "p0", "var_L", "var_Lq"):
        yield Mistake("queue at N for N − 1", hint, value)
    for step, words in ((-1, "fewer"), (1, "more")):
        other = _solved(_with_key, problem.scenario, own.name, "jobs", own.jobs + step)
        hint = f"That is the value with one job {words}. Check the number of steps."
        if step < 0 or not math.isclose(_value_in(other, problem.quantity), value) or not key:
            yield Mistake("one job off", hint, _value_in(other, problem.quantity))


@handles(_ANY_NETWORK)
def _bound_mistakes(problem: Problem) -> Iterator[Mistake]:
    """Yield the mistakes of giving an asymptote for the true value, or for the tighter bound."""
    (key, station, _), network = _asked(problem), _network(problem)
    if not (network.has_bounds and key):
        return
    own, jobs = network.job_classes[0], network.jobs
    visits = [(own.visits[i], best_visit(network, i), network.stations[i]) for i in own.visited]
    total = float(sum(count * (best.stay + Fraction(x.delay)) for count, best, x in visits))
    slowest, think = float(max(count * best.gap for count, best, _ in visits)), own.think_mean
    rates = jobs / (total + think), 1 / slowest
    times = total, jobs * slowest - think
    hint = "That is an asymptotic bound, which the true value only approaches."
    if key in ("throughput", "utilization", "busy_servers"):
        factor = _true_metric(problem, key, station) / _true_metric(problem, "throughput")
        yield from (Mistake("bound for value", hint, factor * each) for each in rates)
    if key == "W" and not station:
        yield from (Mistake("bound for value", hint, each) for each in times)
    if key in ("throughput_bound", "W_bound"):
        hint = "That is only one of the two asymptotes. The bound is the tighter of the two."
        for each in rates if key == "throughput_bound" else times:
            yield Mistake("other asymptote", hint, each)
        hint = "That is the true value. The bound needs only the demands, N and Z."
        yield Mistake("value for bound", hint, _true_metric(problem, key.removesuffix("_bound")))


@handles(_ANY_NETWORK)
def _open_queue_mistakes(problem: Problem) -> Iterator[Mistake]:
    """Yield the mistake of using the M/M/1 formulas, at the true utilization, for closed jobs."""
    (key, station, name), network = _asked(problem), _network(problem)
    if not network.jobs or key not in ("L", "Lq", "W", "Wq", "residence"):
        return

    def as_open(at: str) -> float:
        """Return the metric at a station; for the network's W or Wq, over all the visits."""
        servers = network.stations[network.index_of(at)].servers
        load = {None: 0.0, 1: _true_metric(problem, "utilization", at)}.get(servers, math.nan)
        in_service = _true_metric(problem, "busy_servers" if key[0] == "L" else "demand", at, name)
        if station and key[0] == "W":
            in_service /= _true_metric(problem, "visits", at, name)
        return in_service * (load if "q" in key else 1) / (1 - load) if load < 1 else math.nan

    visited = {x for each in network.classes_of(name) for x in each.visited}
    stations = [station] if station else [network.stations[index].name for index in visited]
    hint = (
        "That treats each station as an open M/M/1 queue. In a closed network the jobs are "
        "limited, so the queues are shorter."
    )
    yield Mistake("open M/M/1", hint, sum(map(as_open, stations)))


@handles(_ANY_NETWORK)
def _independence_mistakes(problem: Problem) -> Iterator[Mistake]:
    """Yield the mistake of multiplying the probabilities of events at different stations."""
    statistic = problem.quantity
    if not (isinstance(statistic, Statistic) and statistic.operator == "P"):
        return
    events = list(conjuncts(statistic.subject))
    parts = [frozenset(each.part for each in variables_of(event)) for event in events]
    if not statistic.given and len(set(parts)) == len(parts) > 1:
        chances = (problem.true_value(replace(statistic, subject=each)) for each in events)
        hint = "That multiplies the stations' probabilities, but here they depend on each other."
        value = math.prod(math.nan if each is None else each for each in chances)
        yield Mistake("stations taken as independent", hint, value)


@handles(_ANY_NETWORK)
def _server_mistakes(problem: Problem) -> Iterator[Mistake]:
    """Yield the mistakes of replacing the servers of each station by one, fast or not."""
    if not any((each.servers or 1) > 1 for each in _network(problem).stations):
        return
    hint = (
        "That treats a station's m servers as one fast server of rate mμ. Each job is served at "
        "the rate μ only."
    )
    fast = _solved(_with_single_servers, problem.scenario, True)
    yield Mistake("one fast server", hint, _value_in(fast, problem.quantity))
    hint = "That gives every station one server. Some have several."
    plain = _solved(_with_single_servers, problem.scenario, False)
    yield Mistake("servers ignored", hint, _value_in(plain, problem.quantity))


def _with_single_servers(scenario: Scenario, is_fast: bool) -> Scenario:
    for station in scenario.system.stations:
        if (servers := station.servers or 1) > 1:
            scenario = _with_key(scenario, station.name, "servers", 1)
            factor = Fraction(1, servers if is_fast else 1)
            scaled = with_times_scaled(scenario, station.name, "service", factor)
            scenario = Scenario.from_dict(scaled)
    return scenario


@handles(_ANY_NETWORK)
def _rule_mistakes(problem: Problem) -> Iterator[Mistake]:
    """Yield the mistakes of ignoring that a station blocks, or how a route is chosen."""
    if "when_full block" in problem.features:
        hint = "That loses whoever finds the next station full. Here they wait, and keep a server."
        losing = _solved(_with_default, problem.scenario, "when_full")
        yield Mistake("blocking ignored", hint, _value_in(losing, problem.quantity))
    if any(each.startswith("dispatch") for each in problem.features):
        hint = (
            "That splits the customers at random. Here they go in turn, or to the shortest queue."
        )
        at_random = _solved(_with_default, problem.scenario, "dispatch")
        yield Mistake("dispatch ignored", hint, _value_in(at_random, problem.quantity))


def _with_default(scenario: Scenario, key: str) -> Scenario:
    for part, (_, table) in locate_parts(scenario.to_dict()).items():
        if key in table:
            scenario = _with_key(scenario, part, key, None)
    return scenario
