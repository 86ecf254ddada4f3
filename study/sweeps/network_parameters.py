"""The parameters that only networks have: jobs, think times, visits, demands and dispatch rules."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

from ...core import Scenario
from ...core.base.limits import MAX_POPULATION
from ...core.base.tables import Table
from ...core.document.network.locations import parts_with, with_part_value
from ...core.model import GeneralNetwork, System
from ...core.model.job_classes import DISPATCH_RULES, JobClass
from .network_times import stops_of
from .parameter import ParameterValue, SweepParameter, SweepStage, range_around
from .times import with_times_scaled

_MAX_JOB_STEPS = 40
"""The most points in the range that a sweep of the jobs starts from."""


@dataclass(frozen=True)
class NetworkKey(SweepParameter):
    """A key of a network's class, station or class at a station that is set as it is typed."""

    @property
    def stage(self) -> SweepStage:
        return SweepStage.SHAPE

    @property
    def time_key(self) -> str:
        return ""

    def document_with(self, scenario: Scenario, value: ParameterValue) -> Table:
        document: Table = scenario.to_dict() | {"time_unit": scenario.time_unit}
        return with_part_value(document, self.part, self.base_name.replace("-", "_"), value)


@dataclass(frozen=True)
class Demand(SweepParameter):
    """The demand of one class at a station. Its service time changes, and its visits do not."""

    @property
    def stage(self) -> SweepStage:
        return SweepStage.SCALE

    @property
    def time_key(self) -> str:
        return "service"

    def document_with(self, scenario: Scenario, value: ParameterValue) -> Table:
        network = scenario.system
        assert isinstance(network, GeneralNetwork)
        factor = Fraction(value) / _demand_at(network, self.part)
        return with_times_scaled(scenario, self.part, "service", factor)


def _demand_at(network: GeneralNetwork, part: str) -> Fraction:
    """Return the demand of a class at a station, or of a station that only one class visits."""
    index = network.index_of(network.split_part(part)[0])
    return network.classes_of(part)[0].demands[index]


def network_parameters(scenario: Scenario) -> dict[str, list[SweepParameter]]:
    """Return the parameters of a network that a single queue does not have, by their part."""
    network, rules = scenario.system, ", ".join(DISPATCH_RULES)
    by_part: dict[str, list[SweepParameter]] = {}
    if isinstance(network, GeneralNetwork):
        by_part = {x.name: list(_of_closed_class(network, x)) for x in network.closed_classes}
        for part in network.parts:
            station, name = network.split_part(part)
            if station and (name or not network.job_classes[0].name):
                by_part[part] = list(_of_stop(network, part))
    for part in parts_with(scenario.to_dict(), "dispatch"):
        if not part or (part in network.parts and not _ends_cycles(network, part)):
            rule = NetworkKey("dispatch", "dispatch rule", "dispatch", rules)
            by_part.setdefault(part, []).append(rule)
    return by_part


def _ends_cycles(network: System, part: str) -> bool:
    """Return whether a cycle can end at a part's station, where no rule may choose the way on."""
    if not (isinstance(network, GeneralNetwork) and network.split_part(part)[0]):
        return False
    ends = any(stop.routing.exit_probability for _, _, stop in stops_of(network, part))
    return ends and any(each.is_closed for each in network.classes_of(part))


def refused_keys(network: GeneralNetwork, index: int) -> list[str]:
    """Return the numeric keys that a station cannot have, given the rest of its network."""
    station = network.stations[index]
    classes = network.classes_of(station.name)
    must_stay = station.when_full == "lose" and any(each.returns_at_once for each in classes)
    needs_room = must_stay or any(each.has_assumed_routes for each in classes)
    keys = ["capacity", "waiting_room"] if needs_room else []
    return [*keys, "delay"] if network.blocking[index].any() else keys


def _of_closed_class(network: GeneralNetwork, job_class: JobClass) -> Iterator[SweepParameter]:
    yield NetworkKey("jobs", "number of jobs N", "count", _jobs_range(network, job_class))
    longest = float(2 * (job_class.think_mean or sum(job_class.demands)))
    yield NetworkKey("think-time", "think time Z", "time", f"0:{longest:.3g}")


def _jobs_range(network: GeneralNetwork, job_class: JobClass) -> str:
    """Return a range from one job to well past the knee, and past the present number."""
    pairs = list(zip(network.stations, job_class.demands, job_class.visits, strict=True))
    slowest = max(demand / x.total_speed if x.total_speed else 0 for x, demand, _ in pairs)
    cycle = job_class.think_mean + sum(demand + x.delay * visits for x, demand, visits in pairs)
    knee = float(cycle / slowest) if slowest else 0
    high = min(math.ceil(max(2.5 * knee, 1.25 * (job_class.jobs or 0), 8)), MAX_POPULATION)
    if job_class.returns_at_once:
        places = sum(network.stations[i].capacity or math.inf for i in job_class.visited)
        high = int(min(high, max(places - 1, job_class.jobs or 1)))
    step = math.ceil(high / _MAX_JOB_STEPS)
    return f"1:{high}:{step}" if step > 1 else f"1:{high}"


def _of_stop(network: GeneralNetwork, part: str) -> Iterator[SweepParameter]:
    """Yield the visits of one class to a station if they are given, and its demand if known."""
    station, _, stop = next(stops_of(network, part))
    if stop.visits is not None and stop.demand is None:
        yield NetworkKey("visits", "visits V", "number", range_around(float(stop.visits)))
    depends_on_state = network.leaves_some_unserved or "dispatch shortest-queue" in network.features
    own = network.stations[network.index_of(station)]
    if not (depends_on_state or own.service_by_state or own.speeds or own.up):
        yield Demand("demand", "demand D", "time", range_around(float(_demand_at(network, part))))
