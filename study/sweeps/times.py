"""Where a scenario keeps its times and its rates by state, and how they are scaled."""

from collections.abc import Iterator
from fractions import Fraction

from ...core import Scenario
from ...core.base.tables import Table
from ...core.document.distributions import scaled_table
from ...core.document.editing import with_value
from ...core.document.field_formulas import split_unit, with_unit
from ...core.document.network.locations import locate_parts
from ...core.document.schema import REQUIRED_DISTRIBUTIONS, SCHEMA
from ...core.model import Distribution, GeneralNetwork
from ...core.model.by_state import ByState
from .network_times import stops_by_prefix, typed_sources, with_demands_scaled


def field_prefix(scenario: Scenario, part: str) -> str:
    """Return the prefix of the fields of a class or station, such as "stations.1."."""
    if isinstance(scenario.system, GeneralNetwork):
        return locate_parts(scenario.to_dict())[part].prefix
    key = "stations" if scenario.stations else "classes"
    return f"{key}.{scenario.system.index_of(part)}." if part else ""


def overall_distribution(scenario: Scenario, key: str) -> Distribution:
    """Return the distribution under a key such as "service", over all classes.

    In a network it is that of all arrivals from outside, or else the bottleneck's. It is None for
    an optional time, such as patience, that is not in use.
    """
    system = scenario.system
    return (
        system.arrival
        if key == "arrival"
        else getattr(system.bottleneck.station, SCHEMA[key].field)
    )


def distribution_of(scenario: Scenario, part: str, key: str) -> Distribution:
    """Return the one distribution that a part has under a key; for "", the overall one."""
    if not part:
        return overall_distribution(scenario, key)
    if isinstance(scenario.system, GeneralNetwork) and key == "service":
        return next(iter(stops_by_prefix(scenario, part).values())).service
    return next(time_distributions(scenario, part, key))[1]


def time_distributions(
    scenario: Scenario, part: str, key: str
) -> Iterator[tuple[str, Distribution]]:
    """Yield each distribution under a key such as "service", with its field in the document.

    If `part` names a class or a station, only its distribution is yielded. A time whose rate
    depends on the state has no one distribution, and is left out. So is a service time for which
    the document has only a demand.
    """
    system, by_state = scenario.system, rates_by_state(scenario, part, key)
    if isinstance(system, GeneralNetwork) and key == "service":
        for prefix, stop in stops_by_prefix(scenario, part).items():
            if stop.demand is None and not any(prefix.startswith(x[: -len(key)]) for x in by_state):
                yield prefix + key, stop.service
        return
    if scenario.stations and key == "arrival":
        by_part = {name: source.arrival for name, source in typed_sources(scenario).items()}
    elif scenario.stations:
        by_part = {each.name: getattr(each, SCHEMA[key].field) for each in system.stations}
    elif scenario.classes and key in REQUIRED_DISTRIBUTIONS:
        by_part = {each.name: getattr(each, key) for each in scenario.classes}
    else:
        by_part = {"": None if part else overall_distribution(scenario, key)}
    for name, distribution in by_part.items():
        if distribution and part in ("", name):
            field = field_prefix(scenario, name) + key
            if field not in by_state:
                yield field, distribution


def rates_by_state(scenario: Scenario, part: str, key: str) -> dict[str, ByState]:
    """Return the rates that `time_distributions` leaves out, by the fields of their times."""
    system = scenario.system
    if f"{key}.by_state" not in system.features:
        return {}
    if key == "service":
        by_part = {each.name: each.service_by_state for each in system.stations}
        part = system.split_part(part)[0] or part
    elif scenario.stations:
        by_part = {name: x.arrival_by_state for name, x in typed_sources(scenario).items()}
    elif system.classes:
        by_part = {each.name: each.source.arrival_by_state for each in system.classes}
    else:
        by_part = {system.stations[x.station].name: x.arrival_by_state for x in system.sources}
    return {
        field_prefix(scenario, name) + key: rates
        for name, rates in by_part.items()
        if rates and part in ("", name)
    }


def with_times_scaled(scenario: Scenario, part: str, key: str, factor: Fraction) -> Table:
    """Return the scenario's document with the times under `key` multiplied by `factor`.

    A rate by state is divided by the factor in every state.
    """
    document = scenario.to_dict() | {"time_unit": scenario.time_unit}
    for field, distribution in time_distributions(scenario, part, key):
        document = with_value(document, field, scaled_table(distribution, factor))
    if isinstance(scenario.system, GeneralNetwork) and key == "service":
        document = with_demands_scaled(document, scenario, part, factor)
    names = ["n", *(each.name for each in scenario.system.parameters)]
    for field, rates in rates_by_state(scenario, part, key).items():
        formula, unit = split_unit(rates.text, names)
        scaled = (
            with_unit(f"{float(1 / factor)!r}*({formula})", unit)
            if rates.formula
            else [each / factor for each in rates.values]
        )
        document = with_value(document, f"{field}.by_state", scaled)
    return document
