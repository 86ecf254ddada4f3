"""Finding the givens that contradict each other, and those that agree only within rounding."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

from .....core.base.formatting import list_text
from .....core.base.units import unit_for
from .deriving import Derivation
from .equations import Known, Law, rough_balances
from .measured import Measured, decimal_text, operand_text, product_of, sum_of
from .names import Name, name_of

_SLIGHT_EXCESS = Fraction(1, 100)
"""Rounding excuses a value above its limit only up to this fraction of the limit."""
_ONE_AT_A_TIME = "A job is taken to use one device at a time."


@dataclass(frozen=True)
class Finding:
    """Something that does not fit, and the givens that lead to it."""

    text: str
    sources: frozenset[str]
    is_rounding: bool = False
    """Whether the rounding of the typed digits explains it, so that it is no contradiction."""


def amount_text(key: str, value: Fraction, time_unit: str | None) -> str:
    """Return a value of the quantity `key`, with its unit."""
    unit = unit_for(name_of(key).measure.dimension, time_unit)
    return f"{decimal_text(value)} {unit}".replace(" /", "/").rstrip()


class Checks:
    """The tests of a derivation. `bounds` are the values of its analysis of bounds."""

    def __init__(self, derivation: Derivation, bounds: Known, time_unit: str | None) -> None:
        self._derivation, self._setting = derivation, derivation.setting
        self._known, self._bounds, self._time_unit = derivation.known, bounds, time_unit

    def findings(self) -> list[Finding]:
        """Return what does not fit, but no finding whose givens include all of an earlier one's."""
        laws = sorted(self._derivation.mismatches(), key=lambda each: len(each[1].sources))
        found = [self._mismatch(law, difference) for law, difference in laws]
        found += [*self._unsolvable(), *self._negative()]
        found += [*self._utilizations(), *self._bound(), *self._parts()]
        kept: list[Finding] = []
        for each in sorted(found, key=lambda each: each.is_rounding):
            if not any(earlier.sources <= each.sources for earlier in kept):
                kept.append(each)
        return kept

    def imbalances(self) -> Iterator[str]:
        """Yield a remark wherever the arrivals differ from the completions."""
        for law in rough_balances(self._setting):
            if not law.unknowns(self._known) and len({self._known[x].exact for x in law.keys}) > 1:
                throughput, rate = map(self._stated, law.keys)
                yield (
                    f"{rate} differs from {throughput}, so the flow was not in balance. The laws "
                    "use the throughput."
                )

    def _stated(self, key: str) -> str:
        return f"{key} = {amount_text(key, self._known[key].exact, self._time_unit)}"

    def _mismatch(self, law: Law, difference: Measured) -> Finding:
        """Describe a law that does not hold, by two values of one of its quantities."""
        known = self._known
        key = next(
            (x for x in law.keys if x in self._setting.given and x.split(".")[-1] != "m"),
            law.keys[0],
        )
        numbers = law.formula(key, lambda each: operand_text(known[each].exact))
        other = law.solve(key, known)
        result = f" = {amount_text(key, other.exact, self._time_unit)}" if other else ""
        text = (
            f"{self._stated(key)}, but {key} = {law.formula(key)} = {numbers}{result} ({law.name})."
        )
        return Finding(text, difference.sources, difference.may_be_0)

    def _negative(self) -> Iterator[Finding]:
        for key, value in self._known.items():
            if value.exact < 0:
                meaning = name_of(key).measure.meaning
                text = f"{self._stated(key)}, but the {meaning} cannot be negative."
                yield Finding(text + " Rounding may be the cause." * value.may_be_0, value.sources)

    def _unsolvable(self) -> Iterator[Finding]:
        known = self._known
        for law, product in self._derivation.unsolvable():
            numbers = law.text(lambda x: operand_text(known[x].exact) if x in known else x)
            text = f"No value of {law.unknowns(known)[0]} fits {law.text()}: {numbers}"
            yield Finding(f"{text} ({law.name}).", product.sources)

    def _utilizations(self) -> Iterator[Finding]:
        for device, key in zip(self._setting.devices, self._setting.keys_of("U"), strict=True):
            if value := self._known.get(key):
                text = f"{self._stated(key)}, but a utilization cannot be above 1."
                if key in self._setting.given:
                    text += " For a percentage, add the sign %." * (2 <= value.exact <= 100)
                elif not self._setting.servers(device):
                    text += f" With several servers, give {Name(device, 'm').key}."
                yield from _above(value, Measured.of(1), text)

    def _bound(self) -> Iterator[Finding]:
        if (throughput := self._known.get("X")) and (bound := self._bounds.get("X_bound")):
            limit = amount_text("X", bound.exact, self._time_unit)
            yield from _above(
                throughput, bound, f"{self._stated('X')} is above its bound of {limit}."
            )

    def _parts(self) -> Iterator[Finding]:
        """Yield each time or number that is less than what it includes."""
        setting = self._setting
        for device in setting.devices:
            for whole, part in (("R", "S"), ("residence", "D"), ("N", "U"), ("area", "B")):
                factors = (
                    Name(device, part).key,
                    *(setting.servers(device) if part == "U" else ()),
                )
                yield from self._at_least(Name(device, whole).key, [factors])
        times = [self._first_known(device, "residence", "D") for device in setting.devices]
        numbers = [self._first_known(device, "N", "U") for device in setting.devices]
        yield from self._at_least("R", times, _ONE_AT_A_TIME)
        yield from self._at_least("R", [("D_total",)], _ONE_AT_A_TIME)
        yield from self._at_least("D_total", [(key,) for key in setting.keys_of("D")])
        yield from self._at_least(setting.present, numbers, _ONE_AT_A_TIME)
        if setting.has_thinking:
            yield from self._at_least("N", [*numbers, ("thinking",)], _ONE_AT_A_TIME)

    def _first_known(self, device: str, whole: str, part: str) -> tuple[str, ...]:
        """Return the factors of a device's quantity `whole` if it is known, and else of `part`."""
        if (key := Name(device, whole).key) in self._known:
            return (key,)
        return Name(device, part).key, *(self._setting.servers(device) if part == "U" else ())

    def _at_least(
        self, key: str, parts: list[tuple[str, ...]], remark: str = ""
    ) -> Iterator[Finding]:
        """Yield a finding if `key` is less than the sum of the known products in `parts`."""
        parts = [factors for factors in parts if factors[0] in self._known]
        if parts and key in self._known:
            total = sum_of(product_of(self._known[x] for x in factors) for factors in parts)
            names = list_text(["·".join(factors) for factors in parts])
            amount = amount_text(key, total.exact, self._time_unit) + " together" * (len(parts) > 1)
            text = (
                f"{self._stated(key)} is less than {names}, {amount}, which it includes. {remark}"
            )
            yield from _above(total, self._known[key], text.rstrip())


def _above(value: Measured, limit: Measured, text: str) -> Iterator[Finding]:
    """Yield a finding with this text if a value is above its limit."""
    if (excess := value - limit).exact > 0:
        is_slight = excess.may_be_0 and excess.exact <= _SLIGHT_EXCESS * limit.exact
        remark = " Rounding may be the cause." * (excess.may_be_0 and not is_slight)
        yield Finding(text + remark, excess.sources, is_slight)
