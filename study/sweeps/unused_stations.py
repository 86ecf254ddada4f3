"""A point of a sweep at which some station gets no customers, as at a routing share of 0."""

from collections.abc import Mapping
from typing import Any

from ...core import InputError, Scenario
from ...core.base.tables import Table, normalize_key
from ...core.document.network.reading import NOBODY_COMES
from ...core.document.restructuring import part_names_of


def without_unused_stations(document: Table) -> Scenario:
    """Return the scenario of a document, less the stations to which nobody comes.

    That changes no result of the others. Any other fault raises an InputError.
    """
    while True:
        try:
            return Scenario.from_dict(document)
        except InputError as error:
            name = error.field.removeprefix("stations.")
            if not error.reason.startswith(NOBODY_COMES):
                raise
        named = zip(part_names_of(document, "stations"), document["stations"], strict=True)
        kept = [station | {"name": own} for own, station in named if own != name]
        document = _without_routes_to(name, document | {"stations": kept})


def _without_routes_to(name: str, table: Mapping[str, Any]) -> Table:
    """Return the table of a network, station or class without its routes to a station."""

    def cleaned(key: str, value: Any) -> Any:
        if key in ("routing", "enters") and isinstance(value, Mapping):
            return {to: x for to, x in value.items() if normalize_key(to) != normalize_key(name)}
        if key == "classes" and isinstance(value, Mapping):
            return {own: _without_routes_to(name, x) for own, x in value.items()}
        is_list = key in ("stations", "classes")
        return [_without_routes_to(name, x) for x in value] if is_list else value

    return {key: cleaned(key, value) for key, value in table.items()}
