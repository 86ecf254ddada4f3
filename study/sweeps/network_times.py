"""Where a network's document keeps its sources, its service times and its demands."""

from collections.abc import Iterator
from fractions import Fraction

from ...core import Scenario
from ...core.base.tables import Table
from ...core.base.units import UnitConverter
from ...core.document.editing import with_value
from ...core.document.named_numbers import read_amounts
from ...core.document.network.locations import locate_parts
from ...core.document.numeric_fields import with_formulas_calculated
from ...core.document.schema import keys_of
from ...core.document.stations import read_values
from ...core.model import GeneralNetwork
from ...core.model.components import Source
from ...core.model.job_classes import Stop, part_name


def typed_sources(scenario: Scenario) -> dict[str, Source]:
    """Return the sources of a network as its document has them, by their class or station.

    That of the top of the file is under "". The model may have split it among the stations.
    """
    system, table = scenario.system, scenario.to_dict()
    if "classes" in table:
        assert isinstance(system, GeneralNetwork)
        return {each.name: each.sources[0] for each in system.open_classes}
    if "arrival" not in table:
        return {system.stations[source.station].name: source for source in system.sources}
    locations = locate_parts(with_formulas_calculated(table, read_amounts(table)))
    converter = UnitConverter(scenario.time_unit)
    return {
        part: Source(0, **read_values(keys_of(Source), own, converter))
        for part, (_, own) in locations.items()
        if "arrival" in own
    }


def stops_of(network: GeneralNetwork, part: str) -> Iterator[tuple[str, str, Stop]]:
    """Yield the station, the class and the stop of each visit that a part has; for "", of all."""
    station, classes = network.split_part(part)[0], network.classes_of(part)
    for index, name in enumerate(each.name for each in network.stations):
        if station in ("", name):
            yield from ((name, x.name, stop) for x in classes if (stop := x.stops[index]))


def stops_by_prefix(scenario: Scenario, part: str) -> dict[str, Stop]:
    """Return a stop for each table with a service time or a demand of a part, by its prefix.

    For a class that is its own table at the station, so that the other classes keep their times.
    """
    network, locations = scenario.system, locate_parts(scenario.to_dict())
    assert isinstance(network, GeneralNetwork)
    stops: dict[str, Stop] = {}
    for station, name, stop in stops_of(network, part):
        prefix, own = locations[part_name(station, name)]
        is_own = network.split_part(part)[1] or own.keys() & {"service", "demand"}
        stops.setdefault(prefix if is_own else locations[station].prefix, stop)
    return stops


def with_demands_scaled(document: Table, scenario: Scenario, part: str, factor: Fraction) -> Table:
    """Return a document with the demands that stand for a part's service times multiplied."""
    is_class = bool(scenario.system.split_part(part)[1])
    for prefix, stop in stops_by_prefix(scenario, part).items():
        if stop.demand is not None:
            document = with_value(document, f"{prefix}demand", stop.demand * factor)
            if is_class and stop.visits != 1:  # with its own demand it loses the station's visits
                document = with_value(document, f"{prefix}visits", stop.visits)
    return document
