"""A scenario in words: how the input was understood."""

import math

from ..base.formatting import counted, printable
from ..scenario import Scenario
from .distributions import Distribution
from .network import Network
from .nodes import Node


def moments_text(distribution: Distribution, unit: str | None) -> str:
    mean = f"mean {distribution.mean:.4g}{f' {unit}' if unit else ''}"
    scv = distribution.scv
    return f"{mean}, infinite variance" if math.isinf(scv) else f"{mean}, scv {scv:.4g}"


def load_text(scenario: Scenario, separator: str = ", ") -> str:
    """ρ with digits enough that a load just off 1 never reads as 1."""
    gap = abs(scenario.slack)
    digits = 4 if gap == 0 or gap > 1e-3 else 2 - math.floor(math.log10(gap))
    erlangs = f"{scenario.offered_load:.{digits + 2}g}"
    offered = f"offered load {erlangs} erlang{'' if erlangs == '1' else 's'}"
    if isinstance(scenario, Network):
        worst = scenario.bottleneck
        return f"bottleneck {worst.name}{separator}{load_text(worst.queue, separator)}"
    if scenario.population:
        offered += ", with every source idle"
    if scenario.servers is None:
        return offered
    return f"ρ = {scenario.server_load:.{digits}g} per server{separator}{offered}"


def room_text(scenario: Scenario) -> str:
    """The buffer in both readings, since textbooks disagree on Kendall's fourth place."""
    if scenario.servers is None:
        return "a server for everyone: nobody waits"
    if scenario.population and not scenario.can_lose:
        return f"room for all {counted(scenario.population, 'source')}"
    if scenario.capacity is None:
        return "unlimited waiting places, K = ∞"
    places = counted(scenario.capacity - scenario.servers, "waiting place")
    return f"{places}, K = {scenario.capacity:,} in all"


def scenario_text(scenario: Scenario) -> str:
    """The heading of a printed result: how the input was understood."""
    title = printable(scenario.title)
    lines = [f"{title}: {scenario.notation}" if title else scenario.notation]
    if scenario.stations:
        lines += [station_text(scenario, station) for station in scenario.stations]
        return "\n  ".join(lines)

    def times(distribution: Distribution) -> str:
        return f"{distribution.name}, {moments_text(distribution, scenario.time_unit)}"

    for each in scenario.classes:
        rank = scenario.rule.by_class
        rank = f", {rank} {getattr(each, rank):g}" if rank else ""
        lines.append(
            f"{each.name}{rank}: gaps {times(each.arrival)}; service {times(each.service)}"
        )
    if not scenario.classes:
        sources = scenario.population and counted(scenario.population, "source")
        gaps = f"idle time of each of {sources}" if sources else "between arrivals"
        lines += [f"{gaps}: {times(scenario.arrival)}", f"service time: {times(scenario.service)}"]
    if scenario.patience:
        lines.append(f"patience: {times(scenario.patience)}")
    if scenario.discipline != "fcfs":
        lines.append(f"discipline: {discipline_text(scenario)}")
    return "\n  ".join([*lines, f"{room_text(scenario)}; {load_text(scenario)}"])


def discipline_text(scenario: Scenario) -> str:
    quantum = f"{scenario.quantum or 0:.6g} {scenario.time_unit or ''}".rstrip()
    return scenario.rule.title + (f", quantum {quantum}" if scenario.rule.has_quantum else "")


def station_text(network: Scenario, station: Node) -> str:
    queue, unit = station.queue, network.time_unit
    kendall = queue.notation.partition("/")[2]
    parts = [f"{station.name}: ·/{kendall}, service {moments_text(queue.service, unit)}"]
    if outside := station.outside:
        parts.append(
            f"from outside {outside.symbol} at {1 / outside.mean:.6g}{f'/{unit}' if unit else ''}"
        )
    if queue.servers:
        parts.append(f"ρ = {queue.server_load:.4g}")
    if station.delay:
        parts.append(f"then a delay of {station.delay:.6g} {unit or ''}".rstrip())
    routes = [f"{float(share):.6g} to {network.stations[to].name}" for to, share in station.routing]
    return "; ".join([*parts, ", ".join(routes) or "then out"])
