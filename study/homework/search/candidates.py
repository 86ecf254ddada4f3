"""The candidate values that a search tries before it bisects.

They run from the cheap end of a parameter's range, such as the fewest servers or the heaviest
traffic, to the expensive end.
"""

import math
from fractions import Fraction
from functools import partial
from itertools import pairwise

from ....core import InputError, Scenario
from ....core.base.limits import MAX_CAPACITY, MAX_SERVERS
from ....core.model import Queue, System
from ....core.model.features import STATE_DEPENDENT, STATION_FEATURES
from ....core.model.questions import Quantity, Question, Statistic
from ....core.model.questions.expressions import part_of
from ....theory import solve
from ....theory.questions import answer
from ...sweeps.available import find_sweep_parameter
from ...sweeps.parameter import SweepParameter
from .narrowing import last_holding

_MAX_FIRST_COUNT = 4096
"""The largest population, and the most waiting places without a closed form, tried at first."""


def scenario_at(scenario: Scenario, parameter: SweepParameter, value: float) -> Scenario:
    """Return the scenario with the parameter set to a value, or raise an InputError."""
    if value <= 0 and parameter.scales_times:
        raise InputError(f"the {parameter.label} must be more than 0")
    return Scenario.from_dict(parameter.document_with(scenario, Fraction(repr(value))))


def is_valid(scenario: Scenario, parameter: SweepParameter, value: float) -> bool:
    """Return whether the scenario is valid with the parameter set to a value."""
    try:
        scenario_at(scenario, parameter, value)
    except InputError:
        return False
    return True


def candidate_values(
    scenario: Scenario, parameter: SweepParameter, quantity: Question
) -> list[float]:
    """Return the values to try, from the cheap end to the expensive end, in growing steps.

    The range is narrower where each value would need a simulation or a numerical method. The list
    is empty if no allowed number of servers is stable.
    """
    values = _usual_candidates(scenario, parameter, quantity)
    if not scenario.system.features & STATION_FEATURES:
        return values
    # These features have limits of their own, such as the number of vacations for each customer.
    holds, is_count = partial(is_valid, scenario, parameter), parameter.kind == "count"
    valid = set(filter(holds, values))
    for pair in pairwise(values) if is_count else ():
        if pair[0] in valid and pair[1] not in valid:
            valid.add(last_holding(*pair, holds, is_count=True, digits=0))
            break
    return sorted(valid, reverse=bool(values) and values[0] > values[-1])


def _usual_candidates(
    scenario: Scenario, parameter: SweepParameter, quantity: Question
) -> list[float]:
    """Return the `candidate_values`, some of which may be past a limit of the model."""
    system = scenario.system
    is_simple = (
        isinstance(system, Queue) and system.has_state_independent_rates and not system.classes
    )
    # The methods for these features may end before the closed forms do, so the range starts narrow.
    is_simple &= not system.features & STATION_FEATURES
    exact = is_simple and _has_closed_form(scenario, parameter, quantity)
    if parameter.kind == "count":
        return _count_candidates(scenario, parameter, exact, quantity)
    if parameter.part or parameter.entry:
        return _candidates_around_example(parameter)
    # A class or station with less load than the bottleneck may stay stable under overload.
    is_less_loaded = _load_on(system, part_of(quantity)) < system.bottleneck.server_load * (
        1 - 1e-9
    )
    bounded = system.queue_is_unlimited and needs_steady_state(quantity) and not is_less_loaded
    return _load_candidates(system, parameter, exact, bounded=bounded)


def outer_candidates(
    scenario: Scenario, parameter: SweepParameter, candidates: list[float]
) -> tuple[list[float], list[float]]:
    """Return further values beyond the cheap end, and further values beyond the expensive end.

    Each list leads outward, towards the limits of what can be typed. The first list is empty for a
    whole-number parameter.
    """
    if parameter.kind == "count":
        most = (
            MAX_SERVERS
            if parameter.base_name in ("servers", "population")
            else MAX_CAPACITY - MAX_SERVERS
        )
        steps = [min(int(candidates[-1] + 1) * 4**power, most) for power in range(1, 11)]
        return [], [step for step in dict.fromkeys(steps) if step > candidates[-1]]
    lighter = 1e-3 if candidates[-1] < candidates[0] else 1e3
    light = [candidates[-1] * lighter**power for power in range(1, 9)]
    slack = scenario_at(scenario, parameter, candidates[0]).system.bottleneck.slack
    if slack <= 0 or not scenario.system.queue_is_unlimited:
        return [candidates[0] / lighter**power for power in range(1, 9)], light
    loads = [
        (1 - slack / 10**power) / (1 - slack) for power in range(1, 8) if slack / 10**power > 1e-10
    ]
    return [candidates[0] * (ratio if lighter < 1 else 1 / ratio) for ratio in loads], light


def sufficient_count(scenario: Scenario, parameter: SweepParameter) -> int | None:
    """Return the servers at which nobody waits, or the buffer size at which nobody is lost.

    Only a fixed capacity, a finite population or a rate of 0 gives such a count; otherwise it is
    None.
    """
    queue = parameter.queue_of(scenario)
    most = queue.replace(capacity=None).most_present
    if parameter.base_name == "servers":
        return _fixed_capacity(scenario, parameter) or most
    if most and parameter.base_name in ("capacity", "waiting-room"):
        return most - (queue.servers or 0) * (parameter.base_name == "waiting-room")
    return None


def needs_steady_state(question: Question) -> bool:
    """Return whether a question is about the long run, as E(N at 5) and the inputs are not."""
    return not all(
        isinstance(leaf, Statistic) and (leaf.is_from_start or leaf.family == "draw")
        for leaf in question.leaves
    )


def _candidates_around_example(parameter: SweepParameter) -> list[float]:
    """Return values up to a thousand times above and below the middle of `parameter.example`.

    A station's load runs from 0.99 to 0.001 instead. A value that overloads the system meets no
    target.
    """
    heavy_first = [10 ** (exponent / 4) for exponent in range(12, -13, -1)]
    if parameter.base_name == "load":
        return [load / (1 + load) for load in heavy_first[4:]]
    low, high = map(float, parameter.example.split(":")[:2])
    adds_load = parameter.base_name in ("arrival-rate", "service-time")
    return [math.sqrt(low * high) * (step if adds_load else 1 / step) for step in heavy_first]


def _has_closed_form(scenario: Scenario, parameter: SweepParameter, quantity: Question) -> bool:
    """Return whether theory has a closed form for the quantity over the parameter's range.

    The test uses a stable queue, and avoids the special cases of one server or no waiting places.
    """
    is_time_distribution = any(
        (isinstance(leaf, Quantity) and leaf.kind in ("over", "percentile"))
        or (isinstance(leaf, Statistic) and leaf.family == "customer")
        for leaf in quantity.leaves
    )
    if any(isinstance(leaf, Statistic) and leaf.is_from_start for leaf in quantity.leaves):
        return False  # its chain grows with the load
    if is_time_distribution and not scenario.service.is_exponential:
        # Theory computes such a distribution on a lattice, which fails near ρ = 1.
        return False
    if parameter.name == "servers":
        scenario = scenario_at(
            scenario, parameter, min(2, _fixed_capacity(scenario, parameter) or 2)
        )
    elif parameter.kind == "count":
        scenario = scenario_at(scenario, parameter, 2 + (scenario.servers or 0))
    solution = solve(scenario_at(scenario, find_sweep_parameter("offered-load", scenario), 0.5))
    values = [answer(solution, leaf) for leaf in quantity.leaves]
    return all(value and value.kind == "exact" for value in values) and not solution.is_numerical


def _fixed_capacity(scenario: Scenario, parameter: SweepParameter) -> int | None:
    """Return K if it was typed as a capacity, and so does not grow with the servers.

    The result is None otherwise, and also for a queue without waiting places, which keeps none.
    """
    queue = parameter.queue_of(scenario)
    return (
        queue.capacity
        if queue.waiting_room and "capacity" in parameter.table_of(scenario)
        else None
    )


def _load_on(system: System, part: str) -> float:
    """Return the load per server that decides whether a part, or else the system, is stable."""
    if isinstance(system, Queue):
        return float(system.competing_loads.get(part, system.server_load))
    return (system.parts[part] if part else system.bottleneck).server_load


def _fewest_stable_servers(queue: Queue, part: str) -> int:
    """Return the fewest servers with which a class, or else the whole queue, is stable."""
    erlangs = queue.offered_load
    if part in queue.competing_loads:
        erlangs = float(queue.competing_loads[part] * (queue.servers or 1))
    if erlangs.is_integer() and queue.replace(servers=int(erlangs)).has_steady_state(part):
        return int(erlangs)
    return math.floor(erlangs) + 1


def _fewest_servers_by_trial(scenario: Scenario, parameter: SweepParameter, part: str) -> int:
    """Return `_fewest_stable_servers` where the load does not tell; past the limit if none is."""

    def falls_behind(servers: float) -> bool:
        try:
            queue = parameter.queue_of(scenario_at(scenario, parameter, servers))
        except InputError:  # too many servers for the model
            return False
        return not queue.has_steady_state(part)

    return int(last_holding(0, MAX_SERVERS + 1, falls_behind, is_count=True, digits=0)) + 1


def _count_candidates(
    scenario: Scenario, parameter: SweepParameter, exact: bool, question: Question
) -> list[float]:
    """Return the candidates for a whole-number parameter. Each step is twice the one before.

    `exact` says that theory has a closed form, which allows a wider range.
    """
    queue, entry = parameter.queue_of(scenario), parameter.entry
    a, servers = queue.offered_load, queue.servers or 1
    if parameter.base_name == "servers":
        any_will_do = queue.most_present or queue.patience or not needs_steady_state(question)
        if any_will_do:
            least = 1
        elif queue.features & STATE_DEPENDENT:
            least = _fewest_servers_by_trial(scenario, parameter, part_of(question))
            a = max(a, least)
        else:
            least = _fewest_stable_servers(queue, part_of(question))
        batches = (each.batch for each in scenario.system.streams if each.batch)
        together = float(max((each.moment(2) / each.mean for each in batches), default=1))
        deviation = math.sqrt(a * together)
        spare = 40 * deviation + 200 if exact else 8 * deviation + 12 * together
        fixed = _fixed_capacity(scenario, parameter)
        most = min(math.ceil(a + spare), fixed or MAX_SERVERS, MAX_SERVERS)
    elif parameter.base_name in ("capacity", "waiting-room"):
        least = servers if parameter.base_name == "capacity" else 0
        most = least + (MAX_CAPACITY - servers if exact else _MAX_FIRST_COUNT)
    else:
        assert entry
        least, most = int(entry.least), int(min(entry.most, _MAX_FIRST_COUNT))
    steps = [least + 2**power - 1 for power in range(22)]
    return [*(step for step in steps if step < most), most] if least <= most else []


def _load_candidates(
    system: System, parameter: SweepParameter, exact: bool, *, bounded: bool
) -> list[float]:
    """Return the candidates for a rate, a mean time or a load, from heavy traffic to light.

    They are evenly spaced in the logarithm of the load ρ. If ρ is `bounded` by 1, they are evenly
    spaced in the logarithm of ρ / (1 − ρ).
    """
    top, bottom = ((9 if bounded else 6), -9) if exact else (2, -3)
    queue, candidates = system.bottleneck, []
    speed = float(queue.station.total_speed or 1)
    for exponent in range(2 * top, 2 * bottom - 1, -1):
        size = 10 ** (exponent / 2)  # the load, or its odds
        load = size / (1 + size) if bounded else size
        ratio = load * speed / queue.offered_load
        values = {
            "load": load,
            "offered-load": load * speed,
            "arrival-rate": system.arrival_rate * ratio,
            "arrival-time": system.arrival.mean / ratio,
            "service-rate": queue.service_rate / ratio,
            "service-time": queue.service.mean * ratio,
        }
        candidates.append(values[parameter.name])
    return candidates
