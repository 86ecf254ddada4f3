"""Read the targets of a search, such as p_loss<0.1, W=5 min or 80% within 20 s."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from ....core import InputError, Scenario
from ....core.base.errors import quote
from ....core.model.metrics import Symbols
from ....core.model.quantities import Quantity, read_quantity, to_lw_symbols
from ..questions.typed_answer import read_answer


@dataclass(frozen=True)
class Target:
    """A condition that a quantity must meet. `sign` is "<", "<=", ">", ">=" or "="."""

    quantity: Quantity
    sign: str
    limit: float
    symbols: Symbols = "LW"

    @property
    def symbol(self) -> str:
        """The quantity's symbol, in the set of symbols in which the target was typed."""
        return self.quantity.names(self.symbols)[0]

    @property
    def is_strict(self) -> bool:
        """Whether the limit itself fails the target, as it does for < and >."""
        return "=" not in self.sign

    def is_at(self, value: float | None) -> bool:
        """Return whether a value equals the limit, apart from floating-point rounding."""
        return value is not None and abs(value - self.limit) <= 1e-12 * abs(self.limit)

    def met_by(self, value: float) -> bool:
        """Return whether a value meets an inequality. The limit meets ≤ and ≥, but not < or >."""
        if self.is_at(value):
            return "=" in self.sign
        return value > self.limit if ">" in self.sign else value < self.limit

    def text(self, time_unit: str | None) -> str:
        """Return the target as it is shown to users, such as "W ≤ 5 min"."""
        sign = {"<=": "≤", ">=": "≥"}.get(self.sign, self.sign)
        limit = f"{self.limit:.9g} {self.quantity.unit(time_unit)}".rstrip()
        return f"{self.symbol} {sign} {limit}"


def read_targets(typed: str | Iterable[str], scenario: Scenario, symbols: Symbols) -> list[Target]:
    """Read one target or several, and drop duplicates. Semicolons separate targets in a text."""
    texts = [typed] if isinstance(typed, str) or not isinstance(typed, Iterable) else typed
    pieces = [piece for text in texts for piece in str(text).split(";") if piece.strip()]
    return list(dict.fromkeys(read_target(piece, scenario, symbols) for piece in pieces or [""]))


def read_target(typed: str, scenario: Scenario, symbols: Symbols = "LW") -> Target:
    """Read one target, either as a comparison or as a service level such as "80% within 20 s".

    A service level is about the waiting time: that one means P(Wq ≤ 20 s) ≥ 80%.
    """
    text = to_lw_symbols(str(typed), symbols).replace("≥", ">=").replace("≤", "<=").strip()
    if level := re.fullmatch(r"(.+?)\s+(?:within|in)\s+(.+)", text, re.IGNORECASE):
        text = f"P(Wq<={level[2]})>={level[1]}"
    part_prefix = "".join(f"{re.escape(name)}\\.|" for name in scenario.system.parts)
    pieces = re.fullmatch(
        rf"((?:{part_prefix})[^<>=()]+(?:\([^()]*\))?)\s*(<=|>=|<|>|==?)\s*([^<>=]+)", text
    )
    if not pieces:
        raise InputError(
            f'{quote(typed)} is not a target; write it as "p_loss<0.1", "W<=5 min" or "80% '
            'within 20 s"'
        )
    quantity = read_quantity(pieces[1], scenario.system)
    limit = read_answer(pieces[3], quantity, scenario).value
    if not 0 <= limit <= (1 if quantity.dimension == "fraction" else 1e300):
        allowed = (
            "between 0 and 1; write 80% or 0.8"
            if quantity.dimension == "fraction"
            else "finite and 0 or more"
        )
        raise InputError(f"{quote(pieces[3])} must be {allowed}")
    return Target(quantity, pieces[2].replace("==", "="), limit, symbols)
