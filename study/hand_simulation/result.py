"""The result of simulation by hand, as tables for the screen, for a file and for pandas."""

import os
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np

from ...core import Scenario
from ...core.base.display import Record, TabularResult
from ...core.base.files import write_csv
from ...core.base.formatting import plural, report_text, table_text, with_unit
from ...core.model import Floats, metrics_of
from ...core.model.metrics import Symbols
from ...theory import Solution
from ...theory.customer_table import OnePass, PassEvent

MAX_ROWS_SHOWN = 1000
"""The most customers in a table for the screen."""
_HEADINGS = {
    "customer": "customer",
    "class": "class",
    "interarrival": "interarrival",
    "arrival": "arrival",
    "start": "start",
    "wait": "wait",
    "service": "service",
    "departure": "departure",
    "time_in_system": "in system",
    "idle": "server idle",
    "server": "server",
    "fate": "fate",
}
_SUMMED = ("interarrival", "wait", "service", "time_in_system", "idle")
_TIMES = (*_SUMMED, "arrival", "start", "departure")
_ACTIONS = {
    "arrival": "arrives",
    "departure": "leaves",
    "loss": "is lost",
    "abandonment": "abandons",
    "end of turn": "ends a turn",
}


@dataclass(frozen=True, eq=False, repr=False)
class ByHand(TabularResult):
    """One pass through a table of customers, as `by_hand` returns it.

    Attributes
    ----------
    scenario : Scenario
        The model, with `once`.
    solution : Solution
        Its metrics, which `working` explains.
    events : list of dict
        The `time`, kind of `event` and `customer` of each event, with `N`, `Nq` and up to eight
        `coming` events just after it. A long table has only its first 3,000 events.
    totals : dict
        The sums of the columns `interarrival`, `wait`, `service`, `time_in_system` and `idle`.
    summary : dict
        The `duration`, the servers' `idle_time`, `max_N`, `max_Nq` and the metrics, by key.
    path : tuple of numpy.ndarray
        Time 0 and each time at which a customer comes or goes, and the number present from then on.
    """

    scenario: Scenario
    solution: Solution

    @property
    def _pass(self) -> OnePass:
        assert self.solution.one_pass
        return self.solution.one_pass

    def records(self) -> Iterator[Record]:
        """Yield a row for each customer, which `pandas.DataFrame` accepts.

        Yields
        ------
        dict
            Each row has `customer`, `class`, `interarrival`, `arrival`, `start`, `wait`, `service`,
            `departure`, `time_in_system`, `idle`, `server` and `fate`. `idle` is how long the
            server had been idle before taking the customer. A time that a customer does not have,
            such as the service of one who is lost, is None.

        Examples
        --------
        >>> from queuescope.study import by_hand, example
        >>> list(by_hand(example("five-jobs").scenario).records())[1]["wait"]
        1.0
        """
        return map(_with_floats, self._exact_rows())

    @property
    def events(self) -> list[Record]:
        """Each event, with the state and the coming events just after it."""
        return [
            {"time": float(event.time), "event": event.kind, "customer": event.customer}
            | {"N": event.present, "Nq": event.waiting, "coming": _coming_records(event)}
            for event in self._pass.events
        ]

    @cached_property
    def totals(self) -> dict[str, float]:
        """The sum of each column of durations."""
        sums: Record = dict.fromkeys(_SUMMED, Fraction(0))
        for row in self._exact_rows():
            for key in filter(row.get, _SUMMED):
                sums[key] += row[key]
        return _with_floats(sums)

    @property
    def summary(self) -> dict[str, float]:
        """The figures of the whole pass, and its metrics, by key."""
        figures = {key: float(value) for key, _, _, value, _ in self._figures("LW")}
        return figures | {key: value.value for key, value in self.solution.metrics.items()}

    @cached_property
    def path(self) -> tuple[Floats, Floats]:
        """The times at which the number present can change, and that number from each on."""
        stays = [(float(row.arrival), float(row.departure)) for row in self._pass.customers]
        arrivals, departures = np.sort(np.array(stays).T)
        times = np.unique(np.concatenate([[0.0], arrivals, departures]))
        came, left = (np.searchsorted(each, times, "right") for each in (arrivals, departures))
        return times, (came - left).astype(float)

    def customer_rows(self) -> list[list[str]]:
        """Return the customer table as text: a heading, the first customers and the totals."""
        rows = list(islice(self._exact_rows(), MAX_ROWS_SHOWN))
        keys = [key for key in _HEADINGS if any(row[key] not in (None, "") for row in rows)]
        keys = [
            key
            for key in keys
            if not (key == "server" and self._pass.servers == 1)
            and not (key == "fate" and not self.scenario.system.leaves_some_unserved)
        ]
        omitted = [dict.fromkeys(keys, "…")] * (len(rows) < len(self._pass.customers))
        rows += [*omitted, dict.fromkeys(keys, "") | self.totals | {"customer": "total"}]
        cells = [[_cell_text(row[key]) for key in keys] for row in rows]
        return [[_HEADINGS[key] for key in keys], *cells]

    def event_rows(self) -> list[list[str]]:
        """Return the event list as text, with a heading."""
        rows = [["clock", "event", "N", "Nq", "coming events"]]
        for event in self._pass.events:
            coming = "; ".join(
                f"{each.customer} {_ACTIONS[each.kind]} at {_cell_text(each.time)}"
                for each in event.coming
            )
            what = f"{event.customer} {_ACTIONS[event.kind]}"
            rows.append(
                [*map(_cell_text, (event.time, what, event.present, event.waiting)), coming]
            )
        return rows

    def summary_rows(self, symbols: Symbols = "LW") -> list[list[str]]:
        """Return the summary as text, with a heading. A rounded value also has its fraction."""
        rows = [["", "", "value", "exactly", "unit"]]
        for _, symbol, name, value, unit in self._figures(symbols):
            text = _cell_text(value)
            is_rounded = Fraction(text) != value and Fraction(value).denominator < 10**6
            rows.append([symbol, name, text, str(value) if is_rounded else "", unit])
        return rows

    def remarks(self) -> list[str]:
        """Return the notes on the values, and on anything that the tables leave out."""
        table, remarks = self._pass, list(self.solution.notes)
        if unit := self.scenario.time_unit:
            remarks.append(f"Times are in {unit}.")
        if table.servers != 1 and any(row.server for row in table.customers):
            remarks.append(
                "A customer takes the free server with the lowest number. The column of idle "
                "times leaves out a server's time after its last customer; idle_time counts that."
            )
        if len(table.customers) > MAX_ROWS_SHOWN:
            remarks.append(f"The first {MAX_ROWS_SHOWN:,} customers are shown; a CSV file has all.")
        if table.events[-1].coming or table.events[-1].present:
            remarks.append(f"The event list has only the first {len(table.events):,} events.")
        return remarks

    def save_csv(self, path: str | os.PathLike[str]) -> None:
        """Write the `records` to a CSV file.

        Parameters
        ----------
        path : str or path
            The file to write.

        Examples
        --------
        >>> from queuescope.study import by_hand, example
        >>> by_hand(example("five-jobs").scenario).save_csv("customers.csv")
        """
        unit = self.scenario.time_unit
        header = [with_unit(key, unit) if key in _TIMES else key for key in _HEADINGS]
        write_csv(path, [header, *(record.values() for record in self.records())])

    def to_dict(self) -> dict[str, Any]:
        """Return the result as strict JSON.

        Returns
        -------
        dict
            The keys are `model`, `time_unit`, `customers` (the `records`), `totals`, `events`,
            `summary` and `notes`.

        Examples
        --------
        >>> from queuescope.study import by_hand, example
        >>> by_hand(example("five-jobs").scenario).to_dict()["summary"]["duration"]
        20.0
        """
        return {
            "model": self.scenario.notation,
            "time_unit": self.scenario.time_unit,
            "customers": list(self.records()),
            "totals": self.totals,
            "events": self.events,
            "summary": self.summary,
            "notes": self.remarks(),
        }

    def _exact_rows(self) -> Iterator[Record]:
        """Yield the `records` with their times as fractions."""
        previous = Fraction(0)
        for row in self._pass.customers:
            is_admitted = row.fate != "lost"
            yield {
                "customer": row.number,
                "class": row.part,
                "interarrival": row.arrival - previous,
                "arrival": row.arrival,
                "start": row.start,
                "wait": row.wait if is_admitted else None,
                "service": row.service if row.fate == "served" else None,
                "departure": row.departure,
                "time_in_system": row.time_in_system if is_admitted else None,
                "idle": row.idle_before,
                "server": row.server,
                "fate": row.fate,
            }
            previous = row.arrival

    def _figures(self, symbols: Symbols) -> Iterator[tuple[str, str, str, Fraction | int, str]]:
        """Yield the key, symbol, name, exact value and unit of each line of the summary."""
        table, unit = self._pass, self.scenario.time_unit
        yield "duration", "duration", "time of the last departure", table.duration, unit or ""
        if (idle := table.idle_time) is not None:
            yield "idle_time", "idle_time", "idle time of all servers", idle, unit or ""
        yield "max_N", "max(N)", "most present", table.max_present, ""
        yield "max_Nq", "max(Nq)", "most waiting", table.max_waiting, ""
        for metric in metrics_of(self.scenario.system):
            value = self.solution.metrics.get(metric.key)
            if value and value.step and (exact := value.step.exact) is not None:
                yield metric.key, metric.symbol_in(symbols), metric.name, exact, metric.unit(unit)

    def _headline(self) -> str:
        customers = plural(len(self._pass.customers), "customer")
        end = f"{_cell_text(self._pass.duration)} {self.scenario.time_unit or ''}".rstrip()
        return f"{self.scenario.notation}: one pass through {customers}, until {end}"

    def _footnotes(self) -> list[str]:
        return self.remarks()

    def __str__(self) -> str:
        tables = self.customer_rows(), self.event_rows(), self.summary_rows()
        return report_text([str(self.scenario), *map(table_text, tables)], self.remarks())


def _coming_records(event: PassEvent) -> list[Record]:
    return [
        {"time": float(each.time), "event": each.kind, "customer": each.customer}
        for each in event.coming
    ]


def _with_floats(row: Record) -> Record:
    return {key: float(x) if isinstance(x, Fraction) else x for key, x in row.items()}


def _cell_text(value: object) -> str:
    """Return a cell's text. A decimal of up to 12 digits is written in full, and others to 6."""
    if not isinstance(value, Fraction | float):
        return "–" if value is None else str(value)
    number = float(value)
    in_full = f"{number:.12g}"
    return (
        in_full if float(in_full) == number else f"{number:.{max(len(str(int(number))) + 2, 6)}g}"
    )
