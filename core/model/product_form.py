"""The conditions under which a network with classes has a product form (BCMP)."""

from collections.abc import Iterator

from ..base.formatting import list_text
from .disciplines import DISCIPLINES
from .features import features_of
from .general_network import GeneralNetwork

_HARMLESS = frozenset(
    {"servers", "capacity", "quantum", "cutoffs", "delay", "when_full", "discipline"}
)
_HARMLESS |= {"service.by_state", "patience"}
"""The features of a station that are harmless, or that have a test of their own below."""
_IN_WORDS = {"join": "balking", "speeds": "unequal servers", "setup": "setups"}
_IN_WORDS |= {"vacation": "vacations"}


def failed_conditions(network: GeneralNetwork) -> list[str]:
    """Return a clause for each condition of product form that fails; none if it has one."""
    failed = []
    for each in network.job_classes:
        whose = f" of {each.name}" if each.name else ""
        if any(x.batch or not x.arrival.is_exponential for x in each.sources):
            failed.append(f"the arrivals{whose} are not Poisson")
        rules = {x.dispatch for x in each.routings}
        failed += [f"the routing{whose} is in turn, and not random"] * ("round-robin" in rules)
        if "shortest-queue" in rules:
            failed.append(f"the routing{whose} depends on the lengths of the queues")
    for index in range(len(network.stations)):
        failed += failed_at_station(network, index)
    return failed


def failed_at_station(network: GeneralNetwork, index: int) -> Iterator[str]:
    """Yield a clause for each condition that a station itself fails, whatever its arrivals."""
    station, classes = network.stations[index], network.classes_of(network.stations[index].name)
    name, rule = station.name, DISCIPLINES[station.discipline]
    services = [stop.service for each in classes if (stop := each.stops[index])]
    can_wait = station.servers is not None and station.servers < network.most_at[index]
    if (station.capacity or network.most_at[index]) < network.most_at[index]:
        yield f"{name} has a capacity, and can be full"
    if station.patience and can_wait:
        yield f"customers abandon at {name}"
    others = {x for x in features_of(station) if x.partition(" ")[0] not in _HARMLESS}
    if others:
        yield f"{name} has {list_text(sorted(_IN_WORDS.get(x, x) for x in others))}"
    if not all(each.independent for each in services):
        yield f"the service times at {name} are replayed from a trace"
    if not can_wait or rule.name == "ps" or (rule.name == "lcfs-pr" and station.servers == 1):
        return
    if rule.sees_sizes or (rule.by_class and len({each.priority for each in classes}) > 1):
        yield f"{name} chooses its customers by {'size' if rule.sees_sizes else 'priority'}"
    elif not all(each.is_exponential for each in services):
        yield f"{name} serves from a line, and its service times are not exponential"
    elif len({each.exact_mean for each in services}) > 1:
        yield f"{name} serves from a line, and the classes have different mean service times there"
