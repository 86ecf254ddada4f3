"""The table of metrics, which every view reads."""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Literal, TypeVar

from ..base.errors import InputError, quote, suggestion
from ..base.tables import Table, normalize_key
from ..base.units import unit_for
from .queue import Queue
from .system import System, system_of

Item = TypeVar("Item")
Symbols = Literal["LW", "NT"]
"""The two textbook conventions: L, Lq, W, Wq or N, Nq, T, W."""


@dataclass(frozen=True)
class Metric:
    """A number that describes a system's behaviour, with its labels.

    The `key` identifies the metric in results and files. Tables show its `symbol` and `name`, and
    tooltips its `meaning`.
    """

    key: str
    symbol: str
    name: str
    meaning: str
    dimension: Literal["customers", "customers²", "servers", "time", "rate", "fraction", "number"]
    other_symbol: str = ""
    """The symbol in the N, T convention, if it differs."""
    matters: Callable[[System], bool] = lambda system: True
    """Returns false for a system in which the metric is always 0 or undefined."""
    in_tables: bool = True
    """Whether the tables of results have a row for the metric."""
    part: str = ""
    """The class or station that is measured, or "" for the system. It is the prefix of the key."""

    @property
    def base(self) -> "Metric":
        """The same metric for the overall system, as `METRICS` has it."""
        return METRICS[self.key.rpartition(".")[2]]

    def of_part(self, name: str) -> "Metric":
        """Return the same metric for a class or station, or for the system if `name` is empty."""
        return replace(self.base, key=f"{name}.{self.base.key}", part=name) if name else self.base

    def applies(self, system: System) -> bool:
        """Return whether the metric has a meaning for a system, and is not 0 by construction."""
        if self.part and self.part not in system.parts:
            return False
        measured = system.has_metric(self.base.key, self.part)
        return measured and self.matters(system_of(system, self.part))

    def symbol_in(self, symbols: Symbols) -> str:
        """Return the symbol in a convention, followed by any class or station in brackets."""
        symbol = self.other_symbol if symbols == "NT" and self.other_symbol else self.symbol
        return f"{symbol} [{self.part}]" if self.part else symbol

    def names(self, symbols: Symbols) -> tuple[str, str]:
        """Return the symbol as text and as LaTeX. The LaTeX leaves out the class or station."""
        return self.symbol_in(symbols), _in_latex(self.base.symbol_in(symbols))

    def unit(self, time_unit: str | None) -> str:
        """Return the unit to write after a value, which may be empty."""
        return unit_for(self.dimension, time_unit)


def _in_latex(symbol: str) -> str:
    """Return a metric's symbol, such as "Var Lq" or "P(wait)", as LaTeX."""
    if symbol.startswith("Var "):
        return rf"\mathrm{{Var}}({_in_latex(symbol[4:])})"
    if symbol.startswith("P("):
        return rf"\mathrm{{P}}(\text{{{symbol[2:-1]}}})"
    if symbol.endswith("|wait"):
        return rf"{_in_latex(symbol[:-5])}^{{\text{{waiting}}}}"
    if len(symbol) > 2:
        return rf"\text{{{symbol}}}"
    symbol = symbol.replace("π", r"\pi").replace("λ", r"\lambda ").replace("₀", "_0")
    return f"{symbol[0]}_{symbol[1]}" if len(symbol) == 2 else symbol


def _has_queue(system: System) -> bool:
    """Return whether a customer can have to wait."""
    return system.can_wait


# fmt: off
METRICS = {metric.key: metric for metric in (
    Metric("L", "L", "number in system",
           "Time-average number of customers, waiting or in service", "customers", "N"),
    Metric("Lq", "Lq", "number waiting",
           "Time-average number of customers not in service", "customers", "Nq", _has_queue),
    Metric("W", "W", "time in system",
           "Mean time from arrival to departure, over admitted customers", "time", "T"),
    Metric("Wq", "Wq", "waiting time",
           "Mean time not in service, over admitted customers", "time", "W", _has_queue),
    Metric("p_wait", "P(wait)", "waiting probability",
           "Fraction of admitted customers who find no server ready", "fraction", "",
           _has_queue),
    Metric("p_loss", "P(loss)", "loss probability",
           "Fraction of all arrivals who find the system full, or balk", "fraction", "",
           lambda system: system.can_lose),
    Metric("p_abandon", "P(abandon)", "fraction abandoning",
           "Fraction of all arrivals who abandon (renege) before service", "fraction", "",
           lambda system: system.can_abandon),
    Metric("p0", "π₀", "fraction of time empty",
           "Fraction of the time with nobody in the system", "fraction", "P₀"),
    Metric("utilization", "U", "utilization",
           "Mean number of busy servers, divided by the number of servers", "fraction", "",
           lambda system: isinstance(system, Queue) and system.servers is not None),
    Metric("busy_servers", "Busy", "busy servers",
           "Time-average number of busy servers", "servers"),
    Metric("throughput", "X", "throughput",
           "Completed services per unit of time", "rate"),
    Metric("L_arrival", "La", "seen by an arrival",
           "Mean number of customers that an arrival finds, over all arrivals, lost ones included",
           "customers", "Na"),
    Metric("workload", "V", "workload",
           "Time-average service time still owed to the customers present", "time"),
    Metric("var_L", "Var L", "variance, in system",
           "Variance over time of the number in the system", "customers²", "Var N"),
    Metric("var_Lq", "Var Lq", "variance, waiting",
           "Variance over time of the number waiting", "customers²", "Var Nq", _has_queue),
    Metric("lambda_W", "λW", "Little's law",
           "Rate of admitted customers times their mean time in the system, which should equal L",
           "customers", "λT", in_tables=False),
    Metric("Wq_waiting", "Wq|wait", "wait of those who wait",
           "Mean waiting time, over the customers who have to wait", "time", "W|wait", _has_queue,
           in_tables=False),
    Metric("Lq_share", "Fraction", "fraction of all waiting",
           "Fraction of the network's waiting customers who are at this station", "fraction", "",
           _has_queue, in_tables=False),
    Metric("visits", "Visits", "visits",
           "Mean visits to the station per admitted customer, or per cycle", "number"),
    Metric("demand", "D", "service demand",
           "Mean service time at the station over all visits of a customer or a cycle", "time"),
    Metric("residence", "R", "residence time",
           "Mean time at the station over all visits of a customer or a cycle", "time"),
    Metric("blocked", "Blocked", "blocked servers",
           "Time-average number of servers whose served customer cannot move on", "servers"),
    Metric("throughput_bound", "Xmax", "throughput bound",
           "The asymptotic upper bound on the throughput with this number of jobs", "rate"),
    Metric("W_bound", "Wmin", "response time bound",
           "The asymptotic lower bound on a cycle's time without the thinking", "time", "Tmin"),
    Metric("knee", "N*", "knee",
           "The number of jobs at which the two asymptotes of the throughput cross", "customers"),
)}
# fmt: on

RESERVED_METRICS = frozenset([*METRICS][: [*METRICS].index("visits")])
"""The metrics whose keys users cannot take as names. Never add to these: saved files may."""


_MAIN_METRICS = {
    "class": ("L", "W", "Wq", "p_loss", "p_abandon", "throughput"),
    "station": ("L", "Lq", "W", "Wq", "p_loss", "p_abandon", "utilization", "throughput"),
}
_OF_STATIONS_WITH_CLASS_ROUTES = ("visits", "demand", "residence", "blocked")
_OF_A_CLASS_AT_A_STATION = ("L", "W", "utilization", "throughput", "visits", "demand", "residence")


def metrics_of(system: System, parts: Iterable[str] | None = None) -> list[Metric]:
    """Return the metrics that get a row in a system's tables.

    These are the overall metrics, and the main metrics of the given classes or stations (default:
    all).
    """
    metrics = [metric for metric in METRICS.values() if metric.in_tables]
    for name in system.parts if parts is None else parts:
        metrics += [METRICS[key].of_part(name) for key in _main_metrics(system, name)]
    return [metric for metric in metrics if metric.applies(system)]


def _main_metrics(system: System, part: str) -> tuple[str, ...]:
    """Return the keys of the metrics that tables show for a part."""
    station, name = system.split_part(part) if part in system.parts else ("", "")
    if name:
        return _OF_A_CLASS_AT_A_STATION if station else _MAIN_METRICS["class"]
    if "class routes" not in system.features:
        return _MAIN_METRICS["station"]
    has_several = bool(station) and system.stations[system.index_of(station)].servers != 1
    busy = ("busy_servers",) * has_several
    return _MAIN_METRICS["station"] + busy + _OF_STATIONS_WITH_CLASS_ROUTES


def metric_of(key: str) -> Metric:
    """Return the metric for a valid key of a result, such as "Wq" or "q2.Wq"."""
    part, _, base = key.rpartition(".")
    return METRICS[base].of_part(part)


def read_metric(name: str, system: System | None = None) -> Metric:
    """Return the metric that a user typed, such as "wq" or "q2.Wq", or raise an InputError.

    If a system is given, the class or station must be one of its own.
    """
    part, _, base = name.strip().rpartition(".")
    for metric in METRICS.values():
        if metric.key.lower() == base.lower():
            return metric.of_part(read_part(part, system.parts) if part and system else part)
    raise InputError(f"{quote(base)} is not a metric; {suggestion(base, METRICS)}")


def read_part(name: str, names: Collection[str]) -> str:
    """Return the one of the class or station `names` that was typed, or raise an InputError."""
    for part in names:
        if normalize_key(part) == normalize_key(name):
            return part
    fix = suggestion(name, names) if names else "this model has neither"
    raise InputError(f"there is no class or station {quote(name)}; {fix}")


def values_of_part(values: Mapping[str, Item], part: str) -> dict[str, Item]:
    """Return the values of one class or station, under keys without its name.

    An empty `part` selects the values of the overall system.
    """
    split = ((key.rpartition("."), value) for key, value in values.items())
    return {base: value for (owner, _, base), value in split if owner == part}


def nested_parts(system: System, parts: Iterable[Table]) -> dict[str, list[Table]]:
    """Return the "classes" and "stations" of a result's JSON, from a table for each part.

    Each table has the part's `name`. A class at a station goes into that station's own "classes".
    """
    nested: dict[str, list[Table]] = {"classes": [], "stations": []}
    by_station: dict[str, Table] = {}
    for part in parts:
        station, name = system.split_part(part["name"])
        if station and name:
            by_station[station].setdefault("classes", []).append(part | {"name": name})
        else:
            nested["stations" if station else "classes"].append(own := dict(part))
            by_station[station] = own
    return nested
