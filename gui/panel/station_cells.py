"""What the cells of the table of stations show, and how typing in one changes the document."""

import re
from contextlib import suppress
from typing import NamedTuple

from ...core import InputError
from ...core.base.limits import MAX_STATIONS
from ...core.base.numbers import split_number
from ...core.base.tables import Table
from ...core.document.editing import scale_key, with_value
from ...core.document.network.typed_routes import TIME_KEYS, set_stop, stop_of
from ...core.document.network.visit_forms import mean_service
from ...core.document.restructuring import part_names_of, with_part_added
from .amounts import kind_of_text
from .scope import DocumentScope

_MAX_CLASS_COLUMNS = 3
_SEPARATOR = re.compile(r"\s*(?:;|, |\t|\n)\s*(?![^(]*\))")


class StationColumn(NamedTuple):
    """The key that a column's cells edit, for one class unless that is "servers"."""

    key: str
    class_name: str
    heading: str
    meaning: str
    """What screen readers call a cell, before the name of its station."""


class StationCell(NamedTuple):
    """The text of a cell, and what it shows while it is empty."""

    text: str
    placeholder: str = ""


def columns_of(scope: DocumentScope) -> list[StationColumn]:
    """Return the columns after the names: the demands of a few classes, or the chosen class's."""
    table, chosen = scope.document.table, scope.document.class_name
    classes, of_class = part_names_of(table, "classes"), f" of {chosen}" * bool(chosen)
    servers = [StationColumn("servers", "", "servers", "Servers")]

    def keys(name: str) -> set[str]:
        used = {key for station in table["stations"] for key in stop_of(station, name)}
        return used & {"visits", *TIME_KEYS}

    if 1 < len(classes) <= _MAX_CLASS_COLUMNS and all(keys(x) == {"demand"} for x in classes):
        columns = [StationColumn("demand", x, x, f"Demand of {x}") for x in classes]
        return columns + servers * (len(classes) < _MAX_CLASS_COLUMNS)
    used = keys(chosen)
    used |= {"visits", "service"} if "service" in used or "demand" not in used else set()
    columns = [
        StationColumn("visits", chosen, "visits", f"Visits{of_class}"),
        StationColumn("service", chosen, "time", f"Mean service time{of_class}"),
        StationColumn("demand", chosen, "demand", f"Demand{of_class}"),
    ]
    return [column for column in columns if column.key in used] + servers * (len(used) < 3)


def cell_of(scope: DocumentScope, station: Table, column: StationColumn) -> StationCell:
    """Return a station's cell. A service time that is not typed as one shows its mean."""
    if column.key == "servers":
        return (
            StationCell("", "…")
            if "speeds" in station
            else StationCell(str(station.get("servers", 1)))
        )
    stop = stop_of(station, column.class_name)
    if column.key not in stop:
        return StationCell("", "1" if column.key == "visits" and stop.keys() & TIME_KEYS else "–")
    if column.key != "service":
        return StationCell(str(stop[column.key]))
    service = stop["service"]
    scale = scale_key(service)
    if scale == "mean" or (scale == "rate" and kind_of_text(str(service["rate"])) == "rate"):
        return StationCell(str(service[scale]))
    mean = (
        None
        if "by_state" in service
        else mean_service(scope.document.table, stop, scope.unit_of_results)
    )
    return StationCell(scope.text_of(mean, "time") if mean else "", "…")


def with_cell(table: Table, index: int, column: StationColumn, text: str) -> Table:
    """Return a document with a text typed into the cell of the station at `index`.

    A class's value becomes its own. A service time with the unit of a rate is that rate.
    """
    station = dict(table["stations"][index])
    if column.key == "servers":
        station = with_value(station, "servers", text)
    else:
        stop = stop_of(station, column.class_name)
        if column.key == "service":
            scale = "rate" if kind_of_text(text) == "rate" else "mean"
            stop["service"] = with_value(
                stop.get("service", {"distribution": "exponential"}), scale, text
            )
        else:
            stop[column.key] = text
        if column.key in TIME_KEYS:
            stop.pop("demand" if column.key == "service" else "service", None)
        set_stop(
            table,
            station,
            column.class_name,
            stop,
            share=False if column.key in TIME_KEYS else None,
        )
    return table | {
        "stations": [station if i == index else x for i, x in enumerate(table["stations"])]
    }


def listed_values(text: str) -> list[str]:
    """Return the items of a list such as "1, 2, 2 ms", or none if the text is not a list.

    A unit that only the last item has is that of all.

    Examples
    --------
    >>> listed_values("[1, 2, 2 ms]"), listed_values("1,5"), listed_values("min(1, 2)")
    (['1 ms', '2 ms', '2 ms'], [], [])
    """
    if not _SEPARATOR.search(text):
        return []
    items = [item for item in _SEPARATOR.split(text.strip().strip("[],;")) if item]
    items = [item.strip("'\"") for item in items]
    with suppress(InputError, ValueError):
        *others, unit = (split_number(item)[1] for item in items)
        if kind_of_text(items[-1]) in ("time", "rate") and not any(others):
            return [f"{item}{' ' * unit[0].isalpha()}{unit}" for item in items[:-1]] + items[-1:]
    return items


def with_cells(table: Table, first: int, column: StationColumn, texts: list[str]) -> Table:
    """Return a document with a column filled downwards, and with the stations that this needs."""
    for index, text in enumerate(texts[: MAX_STATIONS - first], start=first):
        if index == len(table["stations"]):
            table = with_part_added(table, index - 1)
        if cell_can_be_set(table["stations"][index], column):
            table = with_cell(table, index, column, text)
    return table


def cell_can_be_set(station: Table, column: StationColumn) -> bool:
    """Return whether one number says all that a cell stands for, as it does not for a range."""
    if column.key == "servers":
        return "speeds" not in station
    service = stop_of(station, column.class_name).get("service")
    return column.key != "service" or service is None or scale_key(service) is not None
