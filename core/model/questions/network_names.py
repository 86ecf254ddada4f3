"""What the names of questions mean in a network whose customers follow the routes of a class.

Everything here is read from the classes and the stations as they were given, and never from the
stand-ins that size a run. Each InputError completes a sentence about the name.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

from ...base.errors import InputError
from ..components import Source, Station
from ..distributions import Distribution
from ..general_network import GeneralNetwork
from ..job_classes import JobClass, part_name
from ..product_form import failed_conditions
from .expressions import Constant


def station_of(network: GeneralNetwork, part: str, name: str) -> Station:
    """Return the station of a part. `name` is what is asked of it, for the error if it has none."""
    if station := network.split_part(part)[0]:
        return network.stations[network.index_of(station)]
    first = network.stations[network.classes_of(part)[0].visited[0]].name
    example = f"{part_name(first, part)}.{name}"
    raise InputError(f"belongs to a station; name one, as in {example}")


def service_of(network: GeneralNetwork, part: str, name: str = "S") -> Distribution:
    """Return the service time at a station, which all the classes of the part must share."""
    station, classes = station_of(network, part, name), network.classes_of(part)
    index = network.index_of(station.name)
    first, *others = (stop.service for each in classes if (stop := each.stops[index]))
    if any(each != first for each in others):
        raise InputError(f"differs by class; name one, as in {part}.{classes[0].name}.{name}")
    return first


def closed_input(network: GeneralNetwork, key: str, part: str) -> Constant:
    """Return the "jobs" or the "think_time" of a class, or of all the closed classes."""
    if network.split_part(part)[0]:
        instead = f"{part}.L" if key == "jobs" else key
        raise InputError(f"does not belong to a station; ask for {instead}")
    classes = [each for each in network.classes_of(part) if each.is_closed]
    if not classes:
        raise InputError(f"belongs to a closed class, and {part} is open")
    name, of_part = (f"{part}.{key}", f" of {part}") if part else (key, "")
    if key == "jobs":
        jobs = sum(each.jobs or 0 for each in classes)
        return Constant(Fraction(jobs), 0, name, f"number of jobs{of_part}")
    if len({each.think_mean for each in classes}) > 1:
        raise InputError(f"differs by class; name one, as in {classes[0].name}.{key}")
    return Constant(classes[0].think_mean, 1, name, f"mean think time{of_part}")


def sources_of(network: GeneralNetwork, part: str) -> list[Source]:
    """Return the sources whose customers are exactly those who arrive at a part."""
    station, name = network.split_part(part)
    classes = network.classes_of(part)
    if any(each.is_closed for each in classes):
        if station:
            raise InputError(f"is not given where jobs circulate; their rate is {part}.throughput")
        if name or not network.open_classes:
            rate = f"{name}.throughput" if name else "throughput"
            raise InputError(f"is not given for jobs that circulate; the rate of cycles is {rate}")
        example = network.open_classes[0].name
        raise InputError(f'belongs to an open class; put its name first, as "{example}." does')
    if not station:
        return [source for each in classes for source in each.sources]
    only, index = classes[0], network.index_of(station)
    if only.name:
        raise InputError("is known for a class as a whole, and not at a station")
    own = [source for owner, source in streams_of(network) if owner == station]
    if not own or only.has_assumed_routes or only.routing_matrix[:, index].any():
        raise InputError("is known only for a station that one source feeds, and nothing else")
    return own


def streams_of(network: GeneralNetwork) -> Iterator[tuple[str, Source]]:
    """Yield each source after the name of its class, or of the one station it feeds, or ""."""
    for each in network.open_classes:
        for source, routing in each.entries:
            assert source
            is_direct = [route.probability for route in routing.routes] == [1]
            station = network.stations[source.station].name if is_direct else ""
            yield each.name or station, source


def offered_loads(network: GeneralNetwork, part: str) -> dict[str, Fraction]:
    """Return the load in erlangs on the station of a part, or for "" on each, by its name."""
    if network.split_part(part)[1]:
        station_of(network, part, "rho")
    as_given = replace(network, solved_flows=None) if network.solved_flows else network
    loads = {}
    for index, station in enumerate(network.stations):
        if network.split_part(part)[0] not in ("", station.name):
            continue
        rates = [each.arrival_rate * each.visits[index] for each in network.job_classes]
        is_known = as_given.has_exact_rate(index)
        if not (is_known and math.isclose(sum(rates), as_given.arrival_rates[index])):
            raise InputError(
                f"is not given, because the flow to {station.name} depends on the queues; ask for "
                f"{station.name}.utilization"
            )
        demands = (each.arrival_rate * each.demands[index] for each in network.classes_of(part))
        loads[station.name] = sum(demands, Fraction(0)) * station.repair_factor
    return loads


def returns_at_once(network: GeneralNetwork, index: int) -> bool:
    """Return whether a customer who leaves a station may be back there at the same instant."""

    def returns(each: JobClass) -> bool:
        ends = (stop := each.stops[index]) and stop.routing.exit_probability
        begins_again = each.returns_at_once and ends and each.entry_fractions[index]
        return bool(each.routing_matrix[index, index] or begins_again)

    return not network.stations[index].delay and any(map(returns, network.job_classes))


def can_be_blocked(network: GeneralNetwork, part: str) -> bool:
    """Return whether a served customer may have to stay at the station of a part."""
    station = network.split_part(part)[0]
    return bool(station and network.blocking[network.index_of(station)].any())


def wait_follows_from_arrival(network: GeneralNetwork, part: str) -> bool:
    """Return whether the times of a visit to a part follow from the arrival theorem.

    They then depend on the visit counts alone, whatever the order of the visits.
    """
    if not (name := network.split_part(part)[0]) or failed_conditions(network):
        return False
    index = network.index_of(name)
    station = network.stations[index]
    can_wait = network.can_wait_at(index)
    return not station.service_by_state and (station.discipline == "fcfs" or not can_wait)
