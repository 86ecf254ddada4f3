"""The conditions under which a network with classes has a product form (BCMP)."""

from collections.abc import Iterator

from ..base.formatting import list_text
from .disciplines import DISCIPLINES
from .features import FEATURE_WORDS, features_of
from .general_network import GeneralNetwork
from .job_classes import JobClass

_HARMLESS = frozenset(
    {"servers", "capacity", "quantum", "cutoffs", "delay", "when_full", "discipline"}
)
_HARMLESS |= {"service.by_state", "patience"}
"""The features of a station that are harmless, or that have a test of their own below."""
NOT_EXPONENTIAL = "serves from a line, and its service times are not exponential"
UNEQUAL_MEANS = "serves from a line, and the classes have different mean service times there"
"""The two clauses, after a station's name, that processor sharing would make needless."""


def failed_conditions(network: GeneralNetwork) -> list[str]:
    """Return a clause for each condition of product form that fails; none if it has one."""
    failed = []
    for each in network.job_classes:
        whose = f" of {each.name}" if each.name else ""
        if any(x.batch or not x.arrival.is_exponential for x in each.sources):
            failed.append(f"the arrivals{whose} are not Poisson")
        rules = {x.dispatch for x in each.routings if len(x.routes) > 1}
        if "round-robin" in rules:
            failed.append(f"the routing{whose} is in turn, and not random")
        if "shortest-queue" in rules:
            failed.append(f"the routing{whose} depends on the lengths of the queues")
        if may_move_in_step(network, each) and any(network.can_wait_at(i) for i in each.visited):
            failed.append(f"every time{whose} takes fixed values, so jobs may move in step")
    failed += _stacks_that_trap(network)
    for index in range(len(network.stations)):
        failed += failed_at_station(network, index)
    return failed


def failed_at_station(network: GeneralNetwork, index: int) -> Iterator[str]:
    """Yield a clause for each condition that a station itself fails, whatever its arrivals."""
    station, classes = network.stations[index], network.classes_of(network.stations[index].name)
    name, rule = station.name, DISCIPLINES[station.discipline]
    services = [stop.service for each in classes if (stop := each.stops[index])]
    if (station.capacity or network.most_at[index]) < network.most_at[index]:
        yield f"{name} has a capacity, and can be full"
    if station.patience and network.can_wait_at(index):
        yield f"customers abandon at {name}"
    others = {x for x in features_of(station) if x.partition(" ")[0] not in _HARMLESS}
    if others:
        yield f"{name} has {list_text(sorted(FEATURE_WORDS.get(x, x) for x in others))}"
    if not all(each.independent for each in services):
        yield f"the service times at {name} are replayed from a trace"
    if not serves_from_a_line(network, index):
        return
    if rule.sees_sizes or (rule.by_class and len({each.priority for each in classes}) > 1):
        yield f"{name} chooses its customers by {'size' if rule.sees_sizes else 'priority'}"
    elif not all(each.is_exponential for each in services):
        yield f"{name} {NOT_EXPONENTIAL}"
    elif len({each.exact_mean for each in services}) > 1:
        yield f"{name} {UNEQUAL_MEANS}"


def serves_from_a_line(network: GeneralNetwork, index: int) -> bool:
    """Return whether customers can wait at a station whose discipline is not symmetric."""
    station = network.stations[index]
    is_stack = station.discipline == "lcfs-pr" and station.servers == 1
    return network.can_wait_at(index) and not (station.discipline == "ps" or is_stack)


def may_move_in_step(network: GeneralNetwork, job_class: JobClass) -> bool:
    """Return whether a class has no continuous time that would make its jobs forget their start.

    A single job forgets it anyway, unless there is another such job to keep in step with.
    """

    def is_on_a_lattice(each: JobClass) -> bool:
        return each.returns_at_once and all(stop.service.atoms() for stop in each.stops if stop)

    if not is_on_a_lattice(job_class):
        return False
    return sum(each.jobs or 0 for each in network.job_classes if is_on_a_lattice(each)) > 1


def _cannot_be_overtaken(network: GeneralNetwork, job_class: JobClass) -> bool:
    """Return whether a class's jobs are always in the lines or stacks of single servers."""
    stations = (network.stations[index] for index in job_class.visited)
    return job_class.returns_at_once and all(
        x.servers == 1 and not x.delay and x.discipline not in ("ps", "siro", "rr")
        for x in stations
    )


def _stacks_that_trap(network: GeneralNetwork) -> Iterator[str]:
    """Yield a clause for each last-come station at which a class may stay below another for ever.

    That needs jobs who never get past each other, or one who never leaves the station.
    """
    for index, station in enumerate(network.stations):
        if station.discipline in ("lcfs", "lcfs-pr") and network.can_wait_at(index):
            here = network.classes_of(station.name)
            stays = (
                any(x.returns_at_once and x.visited == [index] for x in here) and not station.delay
            )
            if len(here) > 1 and (stays or sum(_cannot_be_overtaken(network, x) for x in here) > 1):
                yield f"{station.name} serves the last first, so the order at the start may last"


def in_fixed_order(network: GeneralNetwork) -> list[JobClass]:
    """Return the classes whose jobs go round one loop with another's, and never overtake.

    The means of such a class are those of the product form, but not its distributions.
    """
    loops = [
        each
        for each in network.job_classes
        if _cannot_be_overtaken(network, each) and all(len(x.routes) < 2 for x in each.routings)
    ]
    return [x for x in loops if sum(x.visited == other.visited for other in loops) > 1]
