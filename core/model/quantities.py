"""Anything that can be asked of a queue: a metric, the load, a probability or a percentile."""

import re
from dataclasses import dataclass, replace
from typing import Literal

from ..base.errors import InputError, quote, suggestion
from ..base.numbers import read_count, read_number, split_number
from ..base.units import UnitConverter, unit_for
from .metrics import METRICS, Symbols, read_part
from .system import System

EXAMPLES = "P(N=3), P(N>=4), P(Wq>20 s), P(W<=2) or p95(Wq)"
"""Examples of probabilities and percentiles, for messages and help."""
_ALIASES = {"n": "L", "nq": "Lq", "t": "W", "tq": "Wq", "pi0": "p0", "π0": "p0", "π₀": "p0"}
_ALIASES |= {"pwait": "p_wait", "p(wait)": "p_wait", "ploss": "p_loss", "p(loss)": "p_loss"}
_ALIASES |= {"pabandon": "p_abandon", "p(abandon)": "p_abandon"}
_ALIASES |= {key.lower(): key for key in METRICS}
_LONE_W = re.compile(r"\bW\b(?!\.)", re.IGNORECASE)
_LOADS = {"rho": "rho", "ρ": "rho", "load": "rho", "a": "a", "offered_load": "a"}


@dataclass(frozen=True)
class Quantity:
    """A number that can be asked of a system.

    Attributes
    ----------
    kind : str
        "metric", "load", "exactly" for P(N = n), "at_least" for P(N ≥ n), "over" for P(W > t), or
        "percentile".
    of : str
        The key of a metric, "rho" or "a" for a load, or "N" for the number present. A tail
        probability or a percentile has "W" or "Wq".
    at : float
        The n of a state, the t of a tail probability, or the probability of a percentile.
    opposite : bool
        Whether the complement is meant: P(N < n) for P(N ≥ n), or P(W ≤ t) for P(W > t).
    """

    kind: Literal["metric", "load", "exactly", "at_least", "over", "percentile"]
    of: str
    at: float = 0
    opposite: bool = False
    time_text: str = ""
    """The t of a tail probability as it was typed, with its unit."""
    inclusive: bool = False
    """Whether P(W ≥ t) or P(W < t) is meant. `at` is then slightly less than t."""
    part: str = ""
    """The class or station that a metric or a load refers to, or "" for the system."""

    @property
    def overall(self) -> "Quantity":
        """The same quantity for the overall system."""
        return replace(self, part="")

    @property
    def key(self) -> str:
        """The quantity as it can be typed, such as "q2.W" or "P(N>=4)"."""
        if self.kind in ("metric", "load"):
            return f"{self.part}.{self.of}" if self.part else self.of
        text = self.names("LW")[0].replace("≥", ">=").replace("≤", "<=")
        return re.sub(r" ([<>=]+) ", r"\1", text)

    @property
    def dimension(self) -> str:
        """What the quantity measures, such as "time" or "fraction"."""
        if self.kind == "metric":
            return METRICS[self.of].dimension
        return {"load": "load", "percentile": "time"}.get(self.kind, "fraction")

    @property
    def meaning(self) -> str:
        """The quantity in a few words."""
        if self.kind in ("metric", "load"):
            loads = {"rho": "load per server", "a": "offered load"}
            return loads.get(self.of) or METRICS[self.of].name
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

    def unit(self, time_unit: str | None) -> str:
        """Return the unit to write after a value, which may be empty."""
        return unit_for(self.dimension, time_unit)


def to_lw_symbols(text: str, symbols: Symbols) -> str:
    """Translate typed text into the L, W convention, which `read_quantity` takes.

    In the N, T convention, W is the waiting time, and so becomes Wq.
    """
    return _LONE_W.sub("Wq", text) if symbols == "NT" else text


def without_ambiguous_w(text: str) -> str:
    """Return text of the L, W convention with each W replaced by T.

    T is read as the time in system under both conventions, and W is not.
    """
    return _LONE_W.sub("T", text)


def read_quantity(typed: "str | Quantity", system: System) -> Quantity:
    """Return the quantity that was typed, such as "Wq", "q2.rho", "P(N>=4)" or "p95(W)".

    Times are converted to the system's unit. With unlimited servers, "rho" is read as the offered
    load. Text that is no quantity raises an InputError.
    """
    if isinstance(typed, Quantity):
        return typed
    text = " ".join(typed.replace("≥", ">=").replace("≤", "<=").split())
    part, _, last = text.rpartition(".")
    if part and last[:1].isalpha() and ("(" not in part or part in system.parts):
        part = read_part(part, system.parts)
        quantity = read_quantity(last, system.parts[part])
        if quantity.kind not in ("metric", "load"):
            raise InputError(f"{quote(typed)} must be a metric or a load, as in {part}.W")
        return replace(quantity, part=part)
    word = text.lower().replace(" ", "").replace("-", "_")
    if word in _LOADS:
        return Quantity("load", _LOADS[word] if system.bottleneck.servers else "a")
    if key := _ALIASES.get(word) or _ALIASES.get(word.replace("_", "")):
        return Quantity("metric", key)
    if state := re.fullmatch(r"(?:p|pi|π)_?([0-9]+)", word):
        return Quantity("exactly", "N", read_count(state[1], 0, 10**9))
    if percentile := re.fullmatch(r"p([0-9.,]+)%?\((wq|w|tq|t)\)", word):
        level = read_number(percentile[1]) / 100
        if not 0 < level <= 1 - 1e-9:
            raise InputError(f"the percentile of {quote(typed)} must lie between 0 and 100")
        return Quantity("percentile", _ALIASES[percentile[2]], float(level))
    probability = re.fullmatch(
        r"p ?\( ?(n|l|wq|w|tq|t) ?(>=|<=|==?|>|<) ?(.+?) ?\)", text, re.IGNORECASE
    )
    if not probability:
        fix = f"write it as {EXAMPLES}" if "(" in text else suggestion(text, [*METRICS, "rho"])
        raise InputError(f"{quote(typed)} is not a metric or a question; {fix}")
    of, sign, number = _ALIASES[probability[1].lower()], probability[2], probability[3]
    if of == "L":
        n = read_count(number, 0, 10**9)
        if sign.startswith("="):
            return Quantity("exactly", "N", n)
        return Quantity("at_least", "N", n + (sign in (">", "<=")), opposite=sign[0] == "<")
    unit = f" {system.time_unit}" if system.time_unit and not split_number(number)[1] else ""
    time = float(UnitConverter.of(system.time_unit).time(number))
    if time < 0 or (sign[0] == "=" and time) or (sign in (">=", "<") and not time):
        raise InputError(
            f"{quote(typed)} must ask if a time is over (>) or within (<=) a limit of 0 or more"
        )
    inclusive = sign in (">=", "<")
    return Quantity(
        "over", of, time * (1 - 3e-9 * inclusive), sign[0] != ">", number + unit, inclusive
    )
