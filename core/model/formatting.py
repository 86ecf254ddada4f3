"""Numbers, scenarios and tables as text, with no more digits than they have earned."""

import math
import textwrap
from collections.abc import Iterable, Sequence

from .distributions import Distribution
from .network import Network, Station
from .scenario import Scenario


def number_text(value: float, digits: int = 4) -> str:
    """`digits` significant digits, trailing zeros kept."""
    if math.isinf(value):
        return "∞"
    if value == 0:
        return "0"
    exponent = int(f"{value:.{digits - 1}e}".partition("e")[2])
    if -4 <= exponent < 9:
        return f"{value:.{max(digits - 1 - exponent, 0)}f}"
    return f"{value / 10.0**exponent:.{digits - 1}f}e{exponent}"


def interval_text(estimate: float, low: float, high: float) -> str:
    """As 3.98 ± 0.06 or 3.982 ± 0.016: a margin of 3 to 29 in the last place."""
    margin = max(high - estimate, estimate - low)
    if margin <= 1e-9 * abs(estimate):
        return number_text(estimate)
    exponent = math.floor(math.log10(max(abs(estimate), margin)))
    if -4 <= exponent < 7:
        exponent = 0
    estimate, margin = estimate / 10.0**exponent, margin / 10.0**exponent
    places = max(_last_place(margin), 0)
    text = f"{estimate:.{places}f} ± {margin:.{places}f}"
    return f"({text})e{exponent}" if exponent else text


def earned_digits(estimate: float, margin: float) -> int:
    """The significant digits that `interval_text` gives an estimate; 0 if it has no margin."""
    if not 1e-9 * estimate < margin < estimate:
        return 0
    return math.floor(math.log10(estimate)) + 1 + _last_place(margin)


def _last_place(margin: float) -> int:
    return -math.floor(math.log10(margin / 3))


def rough_text(count: float) -> str:
    """To three digits: 1,230,000."""
    return f"{float(f'{count:.3g}'):,.15g}"


def percent_text(share: float) -> str:
    return f"{100 * share:.6g}%"


def time_text(time: float, unit: str | None) -> str:
    text = f"{time:,.0f}" if 1000 <= time < 1e12 else number_text(time)
    return f"{text} {unit}" if unit else text


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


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
    offered += ", with every source idle" * bool(scenario.population)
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


def printable(text: str) -> str:
    """A user's text without anything that a terminal would act on."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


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
    return scenario.rule.title + f", quantum {quantum}" * scenario.rule.has_quantum


def station_text(network: Scenario, station: Station) -> str:
    queue, unit = station.queue, network.time_unit
    kendall = queue.notation.partition("/")[2]
    parts = [f"{station.name}: ·/{kendall}, service {moments_text(queue.service, unit)}"]
    if outside := station.outside:
        parts.append(
            f"from outside {outside.symbol} at {1 / outside.mean:.6g}{f'/{unit}' if unit else ''}"
        )
    parts += [f"ρ = {queue.server_load:.4g}"] * bool(queue.servers)
    parts += [f"then a delay of {station.delay:.6g} {unit or ''}".rstrip()] * bool(station.delay)
    routes = [f"{float(share):.6g} to {network.stations[to].name}" for to, share in station.routing]
    return "; ".join([*parts, ", ".join(routes) or "then out"])


def table_text(rows: Sequence[Sequence[str]]) -> str:
    """Columns aligned on the left; the first row is the header. Empty columns are left out."""
    columns = [column for column in zip(*rows, strict=True) if any(column[1:])]
    widths = [max(map(len, column)) for column in columns]
    return "\n".join(
        "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip()
        for row in zip(*columns, strict=True)
    )


def report_text(parts: Iterable[str], remarks: Iterable[str] = ()) -> str:
    """Blocks of text, and then wrapped remarks, with a blank line between any two."""
    wrapped = [textwrap.fill(remark, 96) for remark in remarks]
    return "\n\n".join(filter(None, [*parts, *wrapped]))
