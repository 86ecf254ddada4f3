"""A target as typed: p_loss<0.1, W=5 min, P(Wq<=20 s)>=80%, or 80% within 20 s."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from ...core import InputError, Scenario
from ...core.base.errors import quoted
from ...core.model.metrics import Symbols
from ...core.model.quantities import Quantity, from_symbols, read_quantity
from .typed_answer import read_answer


@dataclass(frozen=True)
class Target:
    quantity: Quantity
    sign: str
    limit: float
    symbols: Symbols = "LW"

    @property
    def symbol(self) -> str:
        return self.quantity.names(self.symbols)[0]

    @property
    def is_strict(self) -> bool:
        return "=" not in self.sign

    def is_at(self, value: float | None) -> bool:
        """Whether a value is the limit, give or take rounding."""
        return value is not None and abs(value - self.limit) <= 1e-12 * abs(self.limit)

    def met_by(self, value: float) -> bool:
        """A value at the limit meets ≤ and ≥ but not < and >."""
        if self.is_at(value):
            return "=" in self.sign
        return value > self.limit if ">" in self.sign else value < self.limit

    def text(self, time_unit: str | None) -> str:
        sign = {"<=": "≤", ">=": "≥"}.get(self.sign, self.sign)
        limit = f"{self.limit:.9g} {self.quantity.unit(time_unit)}".rstrip()
        return f"{self.symbol} {sign} {limit}"


def read_targets(typed: str | Iterable[str], scenario: Scenario, symbols: Symbols) -> list[Target]:
    """Read one target or several. In one text, semicolons stand between them."""
    texts = [typed] if isinstance(typed, str) or not isinstance(typed, Iterable) else typed
    pieces = [piece for text in texts for piece in str(text).split(";") if piece.strip()]
    return list(dict.fromkeys(read_target(piece, scenario, symbols) for piece in pieces or [""]))


def read_target(typed: str, scenario: Scenario, symbols: Symbols = "LW") -> Target:
    text = from_symbols(str(typed), symbols).replace("≥", ">=").replace("≤", "<=").strip()
    if level := re.fullmatch(r"(.+?)\s+(?:within|in)\s+(.+)", text, re.IGNORECASE):
        text = f"P(Wq<={level[2]})>={level[1]}"
    owner = "".join(f"{re.escape(name)}\\.|" for name in scenario.system.parts)
    parts = re.fullmatch(
        rf"((?:{owner})[^<>=()]+(?:\([^()]*\))?)\s*(<=|>=|<|>|==?)\s*([^<>=]+)", text
    )
    if not parts:
        raise InputError(
            f'{quoted(typed)} is not a target; write it as "p_loss<0.1", "W<=5 min" or "80% '
            'within 20 s"'
        )
    quantity = read_quantity(parts[1], scenario.system)
    limit = read_answer(parts[3], quantity, scenario).value
    if not 0 <= limit <= (1 if quantity.dimension == "share" else 1e300):
        fix = (
            "between 0 and 1; write 80% or 0.8"
            if quantity.dimension == "share"
            else "finite and 0 or more"
        )
        raise InputError(f"{quoted(parts[3])} must be {fix}")
    return Target(quantity, parts[2].replace("==", "="), limit, symbols)
