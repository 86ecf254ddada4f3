"""Describing a system in words, so that users can see how their input was understood."""

import math

import numpy as np

from ..base.formatting import list_text, plural, printable_text
from ..base.parameters import parameters_of
from .by_state import ByState
from .chain import Chain
from .components import Source, Station
from .distributions import Distribution
from .distributions.never import Never
from .finite_runs import table_length
from .general_network import GeneralNetwork
from .job_classes import JobClass, Routing, Stop
from .network import Network
from .nodes import Node
from .queue import Queue
from .system import System


def moments_text(distribution: Distribution, unit: str | None) -> str:
    """Return the mean and the scv of a distribution, as in "mean 4 min, scv 1"."""
    if isinstance(distribution, Never):
        return "rate 0: nobody arrives"
    mean = f"mean {distribution.mean:.4g}{f' {unit}' if unit else ''}"
    scv = distribution.scv
    return f"{mean}, infinite variance" if math.isinf(scv) else f"{mean}, scv {scv:.4g}"


def load_text(system: System, separator: str = ", ") -> str:
    """Return ρ and the offered load, with enough digits that a load near 1 never reads as 1.

    A network gives the name and the load of its bottleneck. Unlimited servers have no ρ. A table
    gives its length instead, since ρ says nothing about one pass.
    """
    if not system.has_known_load:
        return "the load is not known"
    if isinstance(system, GeneralNetwork) and system.jobs:
        jobs = plural(system.jobs, "job")
        if not system.has_bounds:
            return jobs
        return f"{jobs}{separator}bottleneck {system.bottleneck_node.name}"
    if not system.has_one_load:
        return "the load depends on the number present"
    if isinstance(system, Network):
        node = system.bottleneck_node
        load = load_text(node.queue, separator).replace("ρ =", f"ρ {load_sign(system, node)}")
        return f"bottleneck {node.name}{separator}{load}"
    if system.once:
        return f"one pass through {plural(table_length(system), 'customer')}"
    if "no arrivals" in system.features:
        return "no load"
    distance = abs(system.slack)
    digits = 4 if distance == 0 or distance > 1e-3 else 2 - math.floor(math.log10(distance))
    erlangs = f"{system.offered_load:.{digits + 2}g}"
    offered = f"offered load {erlangs} erlang{'' if erlangs == '1' else 's'}"
    if system.population:
        offered += ", with every source idle"
    if system.servers is None:
        return offered
    return f"ρ = {system.server_load:.{digits}g} per server{separator}{offered}"


def load_sign(network: System, station: Node) -> str:
    """Return "=", or "≈" if a station's load rests on an estimate of the rate that reaches it."""
    assert isinstance(network, Network)
    return "=" if network.has_exact_rate(network.index_of(station.name)) else "≈"


def capacity_text(queue: Queue) -> str:
    """Return both the waiting places and the capacity K, as textbooks disagree on what K counts."""
    if queue.servers is None:
        return "a server for everyone: nobody waits"
    if queue.population and not queue.can_lose:
        return f"room for all {plural(queue.population, 'source')}"
    if queue.capacity is None:
        return "unlimited waiting places, K = ∞"
    places = plural(queue.capacity - queue.servers, "waiting place")
    return f"{places}, K = {queue.capacity:,} in all"


def system_text(system: System, title: str = "") -> str:
    """Return the heading of a printed result, which describes the system in a few lines."""
    title = printable_text(title)
    lines = [f"{title}: {system.notation}" if title else system.notation]
    if isinstance(system, GeneralNetwork):
        lines += [class_text(system, each) for each in system.job_classes]
    if isinstance(system, Network):
        lines += [station_text(system, station) for station in system.nodes]
        return "\n  ".join(lines)

    unit, station = system.time_unit, system.station

    def describe(distribution: Distribution) -> str:
        if isinstance(distribution, Never):
            return "none, since nobody arrives"
        return f"{distribution.name}, {moments_text(distribution, unit)}"

    for each in system.classes:
        rank = system.rule.by_class
        rank = f", {rank} {getattr(each, rank):g}" if rank else ""
        times = [] if each.source.arrival_by_state else [f"interarrival {describe(each.arrival)}"]
        times += [*source_phrases(each.source, unit), f"service {describe(each.service)}"]
        lines.append(f"{each.name}{rank}: {'; '.join(times)}")
    if not system.classes:
        sources = system.population and plural(system.population, "source")
        arrival_label = f"idle time of each of {sources}" if sources else "interarrival time"
        if not system.source.arrival_by_state:
            lines.append(f"{arrival_label}: {describe(system.arrival)}")
        lines += source_phrases(system.source, unit)
        if not station.service_by_state:
            lines.append(f"service time: {describe(system.service)}")
    lines += station_phrases(station, unit)
    if system.patience:
        lines.append(f"patience: {describe(system.patience)}")
    if system.discipline != "fcfs":
        lines.append(f"discipline: {discipline_text(system)}")
    if system.start:
        lines.append(f"{system.start:,} present at time 0")
    return "\n  ".join([*lines, f"{capacity_text(system)}; {load_text(system)}"])


def source_phrases(source: Source, unit: str | None) -> list[str]:
    """Return a phrase for a source's rate by state and for its batches, if it has them."""
    rates, batch = source.arrival_by_state, source.batch
    phrases = [f"arrival rate with n present: {rates_text(rates, unit)}"] if rates else []
    return phrases + ([f"batch size: {batch}"] if batch else [])


def station_phrases(station: Station, unit: str | None) -> list[str]:
    """Return a phrase for each of the `STATION_FEATURES` that a station itself has."""
    phrases = []
    if rates := station.service_by_state:
        phrases.append(f"total service rate with n present: {rates_text(rates, unit)}")
    if station.join:
        phrases.append(f"probability of joining with n present: {rates_text(station.join, None)}")
    if station.speeds:
        phrases.append(f"server speeds: {', '.join(f'{x:.6g}' for x in station.speeds)}")
    for entry in parameters_of(Station).values():
        if entry.field in ("setup", "vacation", "up", "repair") and (
            time := getattr(station, entry.field)
        ):
            phrases.append(f"{entry.label}: {time.name}, {moments_text(time, unit)}")
    return phrases


def rates_text(values: ByState, unit: str | None) -> str:
    """Return any formula and the first values, as in "5/(n+1) = 5, 2.5, 1.667, … from n = 0"."""
    count = min(len(values.values), 8) or 3
    first = ", ".join(f"{x:.4g}" for x in values.over(values.first + np.arange(count)))
    formula = f"{printable_text(values.text)} = " if values.formula else ""
    return f"{formula}{first}, …{f' per {unit}' if unit else ''} from n = {values.first}"


def chain_text(chain: Chain, title: str = "") -> str:
    """Return the heading of a printed result about a Markov chain."""
    title, names = printable_text(title), [*map(printable_text, chain.states[:12])]
    time = "discrete" if chain.is_discrete else "continuous"
    lines = [
        f"{title}: {chain.notation}" if title else chain.notation,
        f"states: {', '.join(names)}" + ", …" * (len(chain.states) > len(names)),
        f"{plural(len(chain.transitions), 'transition')} in {time} time; "
        f"starts in {printable_text(chain.states[chain.start])}",
    ]
    if chain.rewards:
        lines.append(f"rewards: {', '.join(each.name for each in chain.rewards)}")
    return "\n  ".join(lines)


def discipline_text(queue: Queue) -> str:
    """Return the title of a queue's discipline, with its quantum or its cutoffs if it has any."""
    setting = f"{discipline_setting(queue)} {queue.time_unit or ''}".rstrip()
    return queue.rule.title + (f", {setting}" if discipline_setting(queue) else "")


def discipline_setting(queue: Queue) -> str:
    """Return a queue's quantum or cutoffs without their unit, as in "quantum 2", or else ""."""
    if cutoffs := queue.station.cutoffs:
        word = "cutoffs" if len(cutoffs) > 1 else "cutoff"
        return f"{word} {list_text([f'{x:.6g}' for x in cutoffs])}"
    return f"quantum {queue.quantum:.6g}" if queue.quantum else ""


def station_text(network: System, station: Node) -> str:
    """Return one line on a station of a network: its service, arrivals, load, delay and routes."""
    if isinstance(network, GeneralNetwork):
        return _text_with_stops(network, station)
    queue, unit = station.queue, network.time_unit
    kendall = queue.notation.partition("/")[2]
    service = "" if queue.station.service_by_state else moments_text(queue.service, unit)
    parts = [f"{station.name}: ·/{kendall}" + f", service {service}" * bool(service)]
    parts += station_phrases(queue.station, unit)
    for source in (x for x in network.sources if x.station == network.index_of(station.name)):
        rate = f"{1 / source.arrival.mean:.6g}{f'/{unit}' if unit else ''}"
        parts += [f"from outside {source.arrival.symbol} at {rate}"] * (not source.arrival_by_state)
        parts += source_phrases(source, unit)
    if queue.servers and network.has_one_load:
        parts.append(f"ρ {load_sign(network, station)} {queue.server_load:.4g}")
    if station.delay:
        parts.append(f"then a delay of {station.delay:.6g} {unit or ''}".rstrip())
    routes = [
        f"{float(probability):.6g} to {network.stations[to].name}"
        for to, probability in station.routing
    ]
    return "; ".join([*parts, ", ".join(routes) or "then exit"])


def class_text(network: GeneralNetwork, job_class: JobClass) -> str:
    """Return one line on the jobs or the arrivals of a network's class, and on where they enter."""
    unit, parts = network.time_unit, []
    if job_class.jobs:
        think = f"{float(job_class.think_mean):.6g} {unit or ''}".rstrip()
        jobs = plural(job_class.jobs, "job")
        parts.append(f"{jobs}, think time {think}" if job_class.think_time else jobs)
    has_visits = any(stop and stop.visits for stop in job_class.stops)
    for source, routing in job_class.entries:
        where = "" if has_visits else f", {_routes_text(network, routing)}"
        if source:
            rate = f"{1 / source.arrival.mean:.6g}{f'/{unit}' if unit else ''}"
            parts.append(f"from outside {source.arrival.symbol} at {rate}{where}")
            parts += source_phrases(source, unit)
        elif len(routing.routes) > 1 and where:
            parts.append(f"first {_routes_text(network, routing)}")
    if any(queue.rule.by_class for queue in network.queues):
        parts.append(f"priority {job_class.priority}")
    line = "; ".join(parts)
    return f"{job_class.name}: {line}" if job_class.name else line


def _text_with_stops(network: GeneralNetwork, node: Node) -> str:
    """Return the line on a station of a network with classes, with a further one for each class."""
    index, unit = network.index_of(node.name), network.time_unit
    station = network.stations[index]
    kendall = node.queue.replace(population=None).notation.partition("/")[2]
    parts = [f"{node.name}: ·/{kendall}", *station_phrases(station, unit)]
    if network.blocking[:, index].any():
        parts.append("blocks when full")
    if station.servers and network.has_one_load:
        parts.append(f"ρ {load_sign(network, node)} {node.queue.server_load:.4g}")
    if station.delay:
        parts.append(f"then a delay of {station.delay:.6g} {unit or ''}".rstrip())
    lines = []
    for each in network.job_classes:
        if stop := each.stops[index]:
            own = "; ".join(_stop_phrases(network, station, stop, each))
            lines.append(f"\n    {each.name}: {own}" if each.name else f"; {own}")
    return "; ".join(parts) + "".join(lines)


def _stop_phrases(
    network: GeneralNetwork, station: Station, stop: Stop, job_class: JobClass
) -> list[str]:
    """Return phrases for a class's service time at a station, and for its visits or routes."""
    unit = network.time_unit
    if stop.demand and stop.visits == 1:
        return [f"demand {float(stop.demand):.6g} {unit or ''}".rstrip()]
    phrases = [] if station.service_by_state else [f"service {moments_text(stop.service, unit)}"]
    if stop.visits:
        return [*phrases, f"visits {float(stop.visits):.6g}"]
    end = "then the cycle ends" if job_class.is_closed else "then exit"
    return [*phrases, _routes_text(network, stop.routing) or end]


def _routes_text(network: GeneralNetwork, routing: Routing) -> str:
    """Return a routing in words, as in "0.3 to disk, 0.7 to tape", or "" if it has no routes."""
    names = [network.stations[route.to].name for route in routing.routes]
    if routing.dispatch == "random":
        pairs = zip(routing.routes, names, strict=True)
        return ", ".join(f"{float(route.probability):.6g} to {name}" for route, name in pairs)
    share = f"{float(1 - routing.exit_probability):.6g} " if routing.exit_probability else ""
    rule = "in turn to" if routing.dispatch == "round-robin" else "to the shortest of"
    return f"{share}{rule} {list_text(names)}"
