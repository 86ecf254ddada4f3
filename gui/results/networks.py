"""Chooses the rows of the results table for a closed network, or one with classes or blocking."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

import numpy as np

from ...core.model import METRICS, GeneralNetwork
from ...core.model.general_network import BOUNDS
from ...study.comparisons.with_simulation import Row
from .rows import (
    MAX_PARTS,
    MAX_SECTIONS,
    TableCell,
    TableLine,
    TableStyle,
    fold_line,
    metric_line,
    most_loaded,
)

_MAX_FOLDED_CLASSES = 3
_MAX_PAIRS = 36
"""The most classes at stations that are measured. Beyond that, only the chosen station's are."""
_OF_CYCLES = {
    "throughput": ("throughput", "Cycles completed per unit of time"),
    "W": ("response time", "Mean time of a cycle through the stations, without the thinking"),
    "L": ("jobs not thinking", "Time-average number of jobs at the stations"),
    "W_bound": ("least response time", METRICS["W_bound"].meaning),
    "Wq": ("waiting time", "Mean time of a cycle that is spent waiting"),
}
"""The names and meanings of the metrics of closed classes."""
_OF_A_MIXTURE = {
    "throughput": ("throughput", "Cycles and open classes' customers completed per unit of time"),
    "W": ("response time", "Mean time at the stations, over all cycles and customers together"),
}
_OF_VISITS = {
    "L": ("number present", "Time-average number at the station, waiting or in service"),
    "W": ("time per visit", "Mean time of one visit to the station, waiting and in service"),
    "Wq": ("wait per visit", "Mean time of one visit that is spent waiting"),
    "throughput": ("throughput", "Visits completed per unit of time"),
}


class StationRows(NamedTuple):
    """What the folded table has in its row for each station."""

    key: str = ""
    """The metric, or "" for the utilization of a closed network and otherwise L."""
    by_class: bool = False
    """Whether each class at the station has a row too."""

    def key_for(self, network: GeneralNetwork, rows: Sequence[Row]) -> str:
        """Return the chosen metric if some station has it, and otherwise the usual one."""
        offered = station_metrics(network, rows)
        return next(
            x
            for x in (self.key, "utilization" * bool(network.jobs), "L")
            if x in offered or x == "L"
        )


def listed_network_parts(network: GeneralNetwork, chosen: int) -> tuple[str, ...]:
    """Return the parts that get rows. Among many stations, those are the chosen and the busiest."""
    names = [station.name for station in network.stations]
    stations = most_loaded(names, np.nan_to_num(network.rough.loads).tolist(), chosen)
    classes = [each.name for each in network.job_classes if each.name][:MAX_PARTS]
    detailed = (
        stations if len(stations) * len(classes) <= _MAX_PAIRS else names[chosen : chosen + 1]
    )
    pairs = (f"{station}.{name}" for station in detailed for name in classes)
    return (*stations, *classes, *(pair for pair in pairs if pair in network.parts))


def in_network_words(row: Row, network: GeneralNetwork) -> Row:
    """Return a row whose name and meaning speak of cycles or of visits, where it counts those."""
    metric = row.metric
    closed = {each.is_closed for each in network.classes_of(metric.part)}
    words = {} if True not in closed else _OF_A_MIXTURE if False in closed else _OF_CYCLES
    words = _OF_VISITS if network.split_part(metric.part)[0] else words
    name, meaning = words.get(metric.base.key, (metric.name, metric.meaning))
    return replace(row, metric=replace(metric, name=name, meaning=meaning))


def stations_with_unlike_classes(network: GeneralNetwork) -> list[int]:
    """Return the indices of the FCFS stations at which the classes' mean service times differ."""
    return [
        index
        for index, station in enumerate(network.stations)
        if station.discipline == "fcfs"
        and (station.servers or math.inf) < network.most_at[index]
        and len({x.service.exact_mean for c in network.job_classes if (x := c.stops[index])}) > 1
    ]


def station_metrics(network: GeneralNetwork, rows: Sequence[Row]) -> dict[str, str]:
    """Return the name of each metric that some station has a row for, by its key."""
    at_stations = (row.metric for row in rows if network.split_part(row.metric.part)[0])
    names = {metric.base.key: metric.name for metric in at_stations}
    return {key: names[key] for key in METRICS if key in names}


class NetworkLines:
    """The lines of the table for a network's `rows`.

    `chosen` is the station that is being edited, and `busiest` are those marked as the bottleneck.
    """

    def __init__(
        self,
        rows: Sequence[Row],
        network: GeneralNetwork,
        chosen: str,
        busiest: Sequence[str],
        style: TableStyle,
    ) -> None:
        self._rows, self._network, self._chosen, self._style = rows, network, chosen, style
        self._busiest = () if style.is_hidden else busiest
        grouped = groupby(rows, lambda row: row.metric.part)
        self._by_part = {part: {x.metric.base.key: x for x in own} for part, own in grouped}
        places = {part: network.split_part(part) for part in self._by_part}
        self._stations = [station for station, name in places.values() if station and not name]
        self._classes = [name for station, name in places.values() if name and not station]

    def folded(self, selected: str, wanted: StationRows) -> list[TableLine]:
        """Return the main rows. A closed network's own come first, and else its stations'."""
        is_closed, overall = bool(self._network.jobs), self._by_part.get("", {})
        keys = ("throughput", "W") if is_closed else ("L", "W", "p_loss", "throughput")
        classes = self._classes if len(self._classes) <= _MAX_FOLDED_CLASSES else ()
        own = []
        for key in (key for key in keys if key in overall):
            own.append(metric_line(overall[key], self._style))
            for name in classes if is_closed or key == "W" else ():
                own.append(self._line(self._by_part[name][key], self._class_cell(name)))
        stations = list(self._station_lines(wanted))
        listed = {line.key for line in (*own, *stations)}
        own += [
            self._line(
                row, TableCell(", ".join(filter(None, (row.metric.part, row.metric.name))), "muted")
            )
            for row in self._rows
            if row.metric.key == selected and selected not in listed
        ]
        lines = [*own, *stations] if is_closed else [*stations, _heading("whole network"), *own]
        every = {line.key for line in self.unfolded() if line.kind == "metric"}
        return [*lines, fold_line(len(every - {line.key for line in lines}))]

    def unfolded(self) -> list[TableLine]:
        """Return every row, under a heading for each class, station and class at a station."""
        lines = list(self._section(""))
        for name in self._classes:
            lines += [TableLine("heading", "", (self._class_cell(name),)), *self._section(name)]
        for station in self._stations:
            if len(self._stations) <= MAX_SECTIONS or station == self._chosen:
                lines += [_heading(station + self._remark(station, " · ")), *self._section(station)]
                for name in (x for x in self._classes if f"{station}.{x}" in self._by_part):
                    lines.append(
                        TableLine("heading", "", (self._class_cell(name, f" at {station}"),))
                    )
                    lines += self._section(f"{station}.{name}")
        return [*lines, fold_line(None)]

    def _section(self, part: str) -> Iterator[TableLine]:
        rows = self._by_part.get(part, {})
        leads = self._network.jobs and not self._network.split_part(part)[0]
        for key in dict.fromkeys((*(("throughput", "W", *BOUNDS) if leads else ()), *rows)):
            if key in rows:
                yield metric_line(rows[key], self._style)

    def _station_lines(self, wanted: StationRows) -> Iterator[TableLine]:
        """Yield the choice of a metric, and its rows. A station without it shows another."""
        network, key = self._network, wanted.key_for(self._network, self._rows)
        name = station_metrics(network, self._rows).get(key, "")
        count, listed = len(network.stations), len(self._stations)
        where = "each station" if listed == count else f"{listed} of {count} stations"
        tip = (
            "Choose what these rows show.",
            "They are the busiest stations, and the chosen one." * (listed < count),
        )
        yield TableLine("choice", "", (TableCell(f"{where}: {name} ▾", "text", tip),))
        for station in self._stations:
            rows = self._by_part[station]
            row = rows.get(key) or rows.get("utilization" * (key == "busy_servers")) or rows["L"]
            other = f", {row.metric.name}" * (key not in rows)
            yield self._line(row, TableCell(f"{station}{other}{self._remark(station, ', ')}"))
            for each in self._classes if wanted.by_class else ():
                if own := self._by_part.get(f"{station}.{each}", {}).get(row.metric.base.key):
                    yield self._line(own, self._class_cell(each, f" at {station}"))
        for station in self._stations if not wanted.key else ():
            if blocked := self._by_part[station].get("blocked"):
                yield self._line(blocked, TableCell(f"servers at {station}"))

    def _remark(self, station: str, before: str) -> str:
        """Return that a station is the bottleneck, or its ρ where that is given and exact."""
        network = self._network
        if network.jobs:
            return f"{before}bottleneck" * (station in self._busiest)
        queue = network.queues[index := network.index_of(station)]
        is_known = queue.servers and network.has_one_load and network.has_exact_rate(index)
        return (
            f"{before}ρ = {queue.server_load:.3g}" if is_known and not self._style.is_hidden else ""
        )

    def _class_cell(self, name: str, rest: str = "") -> TableCell:
        """Return a class's name in its colour."""
        return TableCell(f"● {name}{rest}", self._classes.index(name))

    def _line(self, row: Row, name: TableCell) -> TableLine:
        line = metric_line(row, self._style)
        symbol, _, *values = line.cells
        return replace(
            line, cells=(symbol, name._replace(tip=(name.text, row.metric.meaning)), *values)
        )


def _heading(text: str) -> TableLine:
    return TableLine("heading", "", (TableCell(text),))
