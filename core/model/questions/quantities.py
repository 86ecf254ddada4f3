"""The plainest questions: a metric, the load, or one probability or percentile of the system."""

import re
from dataclasses import dataclass, replace
from typing import Literal

from ..metrics import METRICS, Symbols
from ..system import Model
from .base import Question, symbol_names

TABLE_CELLS = {
    "arrival": "arrival time",
    "start": "start of the service",
    "departure": "departure time",
    "service": "service time",
    "Wq": "waiting time",
    "W": "time in system",
}
"""What can be asked about one customer of a table, as in departure(3), with its meaning."""
TABLE_TOTALS = {
    "duration": "time of the last departure",
    "idle_time": "time that the servers are idle, added up",
    "customers": "number of customers in the table",
}
"""What can be asked about a table as a whole, besides the metrics."""


@dataclass(frozen=True)
class Quantity(Question):
    """A question that has no formula inside it.

    Attributes
    ----------
    kind : str
        "metric", "load", "exactly" for P(N = n), "at_least" for P(N ≥ n), "over" for P(W > t),
        "percentile", "busy_period", or "table" for a value of a table of customers.
    of : str
        The key of a metric, "rho" or "a" for a load, or "N" for the number present. A tail
        probability or a percentile has "W" or "Wq". A value of a table has a key of `TABLE_CELLS`
        or of `TABLE_TOTALS`.
    at : float
        The n of a state, the t of a tail probability, the probability of a percentile, or the
        number of a customer.
    opposite : bool
        Whether the complement is meant: P(N < n) for P(N ≥ n), or P(W ≤ t) for P(W > t).
    """

    kind: Literal[
        "metric", "load", "exactly", "at_least", "over", "percentile", "busy_period", "table"
    ]
    of: str
    at: float = 0
    opposite: bool = False
    time_text: str = ""
    """The t of a tail probability as it was typed, with its unit."""
    inclusive: bool = False
    """Whether P(W ≥ t) or P(W < t) is meant. `at` is then slightly less than t."""
    part: str = ""
    """The class or station of a metric, a load or a busy period, or "" for the system."""

    def is_defined(self, system: Model) -> bool:
        return self.kind == "load" or system.has_steady_state(self.part)

    @property
    def overall(self) -> "Quantity":
        """The same quantity for the overall system."""
        return replace(self, part="")

    @property
    def key(self) -> str:
        """The quantity as it can be typed, such as "q2.W" or "P(N>=4)"."""
        if self.kind in ("metric", "load", "busy_period"):
            return f"{self.part}.{self.of}" if self.part else self.of
        text = self.names("LW")[0].replace("≥", ">=").replace("≤", "<=")
        return re.sub(r" ([<>=]+) ", r"\1", text)

    @property
    def dimension(self) -> str:
        """What the quantity measures, such as "time" or "fraction"."""
        if self.kind == "metric":
            return METRICS[self.of].dimension
        if self.kind in ("exactly", "at_least", "over"):
            return "fraction"
        return "load" if self.kind == "load" else "customers" if self.of == "customers" else "time"

    @property
    def meaning(self) -> str:
        """The quantity in a few words."""
        if self.kind in ("metric", "load"):
            loads = {"rho": "load per server", "a": "offered load"}
            return loads.get(self.of) or METRICS[self.of].name
        if self.kind == "busy_period":
            return "mean time from an arrival at the empty system until it is empty again"
        if self.kind == "table":
            return TABLE_TOTALS.get(self.of) or f"{TABLE_CELLS[self.of]} of customer {self.at:.0f}"
        if self.kind == "percentile":
            return f"the {METRICS[self.of].name} that {100 * self.at:.10g}% stay within"
        if self.kind == "over":
            how = (("over", "at most"), ("at least", "under"))[self.inclusive][self.opposite]
            return f"fraction whose {METRICS[self.of].name} is {how} t"
        how = "exactly" if self.kind == "exactly" else "fewer than" if self.opposite else "at least"
        return f"fraction of time with {how} {self.at:,.0f} present"

    def names(self, symbols: Symbols) -> tuple[str, str]:
        """Return the quantity's symbol as text and as LaTeX."""
        if self.part:
            text, latex = self.overall.names(symbols)
            return f"{text} [{self.part}]", latex
        if self.kind == "load":
            return ("ρ", r"\rho") if self.of == "rho" else ("a", "a")
        if self.kind in ("busy_period", "table"):
            return symbol_names(f"{self.of}({self.at:.0f})" if self.at else self.of, symbols)
        text, latex = ("N", "N") if self.of == "N" else METRICS[self.of].names(symbols)
        if self.kind == "metric":
            return text, latex
        if self.kind == "percentile":
            percent = f"{100 * self.at:.10g}"
            return f"p{percent}({text})", rf"\mathrm{{p}}_{{{percent}}}({latex})"
        signs = {"exactly": "==", "at_least": "≥<", "over": "≥<" if self.inclusive else ">≤"}
        sign, at = signs[self.kind][self.opposite], self.time_text or f"{self.at:.0f}"
        in_latex = {"≥": r"\ge", "≤": r"\le"}.get(sign, sign)
        plain = re.sub("[µμ]", "u", at).replace("_", "").replace(" ", r"}\ \text{")
        return f"P({text} {sign} {at})", rf"\mathrm{{P}}({latex} {in_latex} \text{{{plain}}})"
