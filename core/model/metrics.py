"""The table of metrics, which every view reads."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Literal, TypeVar

from ..base.errors import InputError, quoted, suggestion
from ..base.tables import normalize_key
from ..base.units import unit_for
from .queue import Queue
from .system import System, system_of

Shown = TypeVar("Shown")
Symbols = Literal["LW", "NT"]
"""The two textbook conventions: L, Lq, W, Wq or N, Nq, T, W."""


@dataclass(frozen=True)
class Metric:
    key: str
    symbol: str
    name: str
    meaning: str
    dimension: Literal["customers", "customers²", "servers", "time", "rate", "share"]
    other_symbol: str = ""
    matters: Callable[[System], bool] = lambda system: True
    """If not, it is 0 or undefined by construction, and gets no row in a table."""
    in_tables: bool = True
    part: str = ""
    """The class or station that it is about; its key is then the two joined by a dot."""

    @property
    def base(self) -> "Metric":
        return METRICS[self.key.rpartition(".")[2]]

    def of_part(self, name: str) -> "Metric":
        return replace(self.base, key=f"{name}.{self.base.key}", part=name) if name else self.base

    def applies(self, system: System) -> bool:
        """Whether it has a meaning there, and is not 0 by construction."""
        if self.part and self.part not in system.parts:
            return False
        measured = system.measures(self.base.key, self.part)
        return measured and self.matters(system_of(system, self.part))

    def symbol_in(self, symbols: Symbols) -> str:
        symbol = self.other_symbol if symbols == "NT" and self.other_symbol else self.symbol
        return f"{symbol} [{self.part}]" if self.part else symbol

    def names(self, symbols: Symbols) -> tuple[str, str]:
        """Its symbol in text and in LaTeX."""
        return self.symbol_in(symbols), _in_latex(self.base.symbol_in(symbols))

    def unit(self, time_unit: str | None) -> str:
        return unit_for(self.dimension, time_unit)


def _in_latex(symbol: str) -> str:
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
    return system.can_wait


# fmt: off
METRICS = {metric.key: metric for metric in (
    Metric("L", "L", "number in system",
           "Time-average number of customers, waiting or in service", "customers", "N"),
    Metric("Lq", "Lq", "number waiting",
           "Time-average number of customers not in service", "customers", "Nq", _has_queue),
    Metric("W", "W", "time in system",
           "Mean time from arrival to departure, over admitted customers", "time", "T"),
    Metric("Wq", "Wq", "time waiting",
           "Mean time not in service, over admitted customers", "time", "W", _has_queue),
    Metric("p_wait", "P(wait)", "share who must wait",
           "Share of admitted customers who find every server busy", "share", "", _has_queue),
    Metric("p_loss", "P(loss)", "share turned away",
           "Share of all arrivals who find the system full", "share", "",
           lambda system: system.can_lose),
    Metric("p_abandon", "P(quit)", "share who give up",
           "Share of all arrivals who leave before service", "share", "",
           lambda system: system.can_abandon),
    Metric("p0", "π₀", "share of time empty",
           "Share of the time with nobody in the system", "share", "P₀"),
    Metric("utilization", "U", "utilization",
           "Mean number of busy servers, divided by the servers", "share", "",
           lambda system: isinstance(system, Queue) and system.servers is not None),
    Metric("busy_servers", "Busy", "busy servers",
           "Time-average number of busy servers", "servers"),
    Metric("throughput", "X", "throughput",
           "Completed services per unit of time", "rate"),
    Metric("L_arrival", "La", "found by an arrival",
           "Mean number that an arrival finds, over all arrivals, those turned away included",
           "customers", "Na"),
    Metric("workload", "V", "unfinished work",
           "Time-average service time still owed to those present", "time"),
    Metric("var_L", "Var L", "variance, in system",
           "Variance over time of the number in the system", "customers²", "Var N"),
    Metric("var_Lq", "Var Lq", "variance, waiting",
           "Variance over time of the number waiting", "customers²", "Var Nq", _has_queue),
    Metric("lambda_W", "λW", "Little's law",
           "Rate of admitted customers times their mean time in the system, which should equal L",
           "customers", "λT", in_tables=False),
    Metric("Wq_waiting", "Wq|wait", "wait of those who wait",
           "Mean time waiting, over the customers who have to wait", "time", "W|wait", _has_queue,
           in_tables=False),
    Metric("Lq_share", "Share", "share of those waiting",
           "This station's share of all who wait in the network", "share", "", _has_queue,
           in_tables=False),
)}
# fmt: on


_MAIN = {
    "class": ("L", "W", "Wq", "p_loss", "p_abandon", "throughput"),
    "station": ("L", "Lq", "W", "Wq", "p_loss", "p_abandon", "utilization", "throughput"),
}


def metrics_of(system: System, parts: Iterable[str] | None = None) -> list[Metric]:
    """Those that get a row in tables: its own, and the main ones of these parts or of all."""
    metrics = [metric for metric in METRICS.values() if metric.in_tables]
    for name in system.parts if parts is None else parts:
        metrics += [
            METRICS[key].of_part(name) for key in _MAIN["class" if system.classes else "station"]
        ]
    return [metric for metric in metrics if metric.applies(system)]


def metric_of(key: str) -> Metric:
    """For a key as results have it."""
    part, _, base = key.rpartition(".")
    return METRICS[base].of_part(part)


def read_metric(name: str, system: System | None = None) -> Metric:
    """Such as "Wq", or "q2.Wq" for a class or station of the scenario."""
    part, _, base = name.strip().rpartition(".")
    for metric in METRICS.values():
        if metric.key.lower() == base.lower():
            return metric.of_part(read_part(part, system) if part and system else part)
    raise InputError(f"{quoted(base)} is not a metric; {suggestion(base, METRICS)}")


def read_part(name: str, system: System) -> str:
    for part in system.parts:
        if normalize_key(part) == normalize_key(name):
            return part
    fix = suggestion(name, system.parts) if system.parts else "this model has neither"
    raise InputError(f"there is no class or station {quoted(name)}; {fix}")


def by_part(values: Mapping[str, Shown], part: str) -> dict[str, Shown]:
    """Those of one class or station, or for "" of the whole, under their plain keys."""
    split = ((key.rpartition("."), value) for key, value in values.items())
    return {base: value for (owner, _, base), value in split if owner == part}
