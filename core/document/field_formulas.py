"""Formulas in the numeric fields of a document, such as "1 - p" or "2*mu".

A formula without units stands for a bare number. A unit may follow it, as in "(1/mu) min".
"""

import re
from collections.abc import Collection, Mapping
from fractions import Fraction
from typing import Any, NamedTuple

from ..base.errors import InputError, quote, suggestion
from ..base.numbers import Calculated, read_number, split_list, split_number
from ..base.units import SECONDS_IN, TIME_POWERS, UnitConverter, is_unit, kind_of_unit, unit_for
from ..formulas.arithmetic import FUNCTIONS, apply, operation_of, read_literal, time_power
from ..formulas.parser import parse
from ..formulas.syntax import MAX_LENGTH, Syntax
from ..model.by_state import NUMBER_PRESENT, StateOperation

_WORD = re.compile(r"(?<![^\W\d])[^\W\d²³][^\W²³]*")
_OPERATOR = re.compile(
    r"[*^(×·⋅÷²³$€£]|[^eE ] ?\+|[^eE ] ?[-−–](?![^\W\d]{3})| [-−–] |/[^/]*/ ?[0-9.]+$"
)
_DATE_OR_RANGE = re.compile(r"[0-9]+[-–][0-9]+|[0-9]+([-/])[0-9]+\1[0-9]+")
_KIND_BY_POWER = {power: kind for kind, power in TIME_POWERS.items()}


class Amount(NamedTuple):
    """The value of a formula or of a parameter, with any time in it measured in seconds."""

    value: Any
    """A number, or an `StateOperation` while it depends on the number present."""
    power: float = 0
    """The power of time in its unit: 1 for a time, −1 for a rate, 2 for a variance."""
    unit: str | None = None
    """The first time unit that was typed for it."""

    @property
    def kind(self) -> str:
        """The kind of value: "time", "rate", "time²" or "number"."""
        return _KIND_BY_POWER.get(int(self.power), "number")

    def in_unit(self, unit: str | None) -> Fraction:
        """Return the value with its times measured in `unit`."""
        value = Fraction(repr(self.value)) if isinstance(self.value, float) else self.value
        return Fraction(value) / SECONDS_IN[unit or "s"] ** int(self.power)


class StateFormula(NamedTuple):
    """A formula in the number present, n, whose value is a number followed by `unit`."""

    text: str
    tree: StateOperation = NUMBER_PRESENT
    unit: str = ""
    problem: str = ""
    """Why the formula cannot be read, if it cannot."""


def is_state_formula(value: object) -> bool:
    """Return whether a value is text that uses the number present, n."""
    return isinstance(value, str) and "n" in _WORD.findall(value[:MAX_LENGTH])


def is_plain(value: object) -> bool:
    """Return whether a value is one number, with or without a unit."""
    try:
        return is_unit(split_number(value)[1])
    except InputError:
        return False


def is_formula(value: object, names: Collection[str]) -> bool:
    """Return whether a value is meant as a formula. `names` are those of the parameters.

    A plain number never is one, unless it may also be a division by a parameter, as "4/h" may.
    """
    if not isinstance(value, str):
        return False
    text = value.strip()
    words = _WORD.findall(text) if names else []
    has_name = any(word in names for word in words)
    if not (has_name or _OPERATOR.search(text[:MAX_LENGTH])):
        return (
            words == [text] and not is_plain(text) and not text.lower().startswith(("inf", "unl"))
        )
    if is_plain(text):
        return _divides_by_name(text, names)
    return not _DATE_OR_RANGE.fullmatch(text)


def _divides_by_name(text: str, names: Collection[str]) -> bool:
    return "/" in text and text.rpartition("/")[2].strip() in names


def split_items(value: object, names: Collection[str]) -> list[object]:
    """Return the items of a list, as `split_list` does. They may be formulas."""
    if isinstance(value, str):
        marks = r"[;\n\t]" if re.search(r"[;\n\t]", value) else r", (?![^()]{0,200}\))"
        items = [x.strip() for x in re.split(marks, value.strip().strip("[]")) if x.strip()]
        if any(is_formula(item, names) for item in items):
            return list(items)
    return split_list(value)


def split_unit(text: str, names: Collection[str]) -> tuple[str, str]:
    """Return a formula without the unit that follows its last name or bracket, and that unit."""
    for end in re.finditer(rf"\)|{_WORD.pattern}", text[:MAX_LENGTH]):
        unit = text[end.end() :].strip()
        is_value = end[0] == ")" or end[0] in names
        if is_value and unit and is_unit(unit) and not _divides_by_name(unit, names):
            return text[: end.end()].strip(), unit
    return text.strip(), ""


def bracketed(formula: str) -> str:
    """Return a formula in brackets, unless it is one name or is in brackets already."""
    return formula if re.fullmatch(rf"{_WORD.pattern}|\([^()]*\)", formula) else f"({formula})"


def with_unit(formula: str, unit: str) -> str:
    """Return a formula with a unit after it. The formula must end in a name or a bracket."""
    return formula + unit if unit[:1] in ("", "/") else f"{formula} {unit}"


def reciprocal(value: object, names: Collection[str]) -> str | None:
    """Return the formula for a mean from that for a rate, or the reverse.

    The result is None if the value is no formula, or is neither a time nor a rate.
    """
    if not is_formula(value, names):
        return None
    formula, unit = split_unit(str(value), names)
    if not unit:
        inverse = re.fullmatch(rf"1/(?:({_WORD.pattern})|\(([^()]*)\))", formula)
        # A name is bracketed if it could be taken for a unit, as in 1/h.
        divisor = f"({formula})" if is_plain(f"1/{formula}") else bracketed(formula)
        return (inverse[1] or inverse[2]) if inverse else f"1/{divisor}"
    if (kind := kind_of_unit(unit)) not in ("time", "rate"):
        return None
    one = read_amount(Calculated("", Fraction(1), unit))
    inverse_unit = f"per {one.unit}" if kind == "time" else one.unit
    return f"({1 / one.in_unit(one.unit)}/({formula})) {inverse_unit}"


def calculate(text: str, parameters: Mapping[str, Amount]) -> Calculated:
    """Return a formula's number and unit. Any error is raised only when the result is read."""
    try:
        amount, unit = _amount_and_unit(text, parameters)
        return Calculated(text, amount.in_unit(amount.unit), unit)
    except InputError as error:
        return Calculated(text, problem=error.reason)


def read_state_formula(text: str, parameters: Mapping[str, Amount]) -> StateFormula:
    """Return a formula in n with its parameters filled in. It keeps any error for later."""
    try:
        if "n" in parameters:
            raise InputError("n is the number present here; give the parameter n another name")
        amount, unit = _amount_and_unit(text, {**parameters, "n": Amount(NUMBER_PRESENT)})
        one = amount._replace(value=Fraction(1)).in_unit(amount.unit)
        return StateFormula(text, StateOperation("*", (amount.value, one)), unit)
    except InputError as error:
        return StateFormula(text, problem=error.reason)


def _amount_and_unit(text: str, parameters: Mapping[str, Amount]) -> tuple[Amount, str]:
    """Return the value of a formula, and the unit that follows it or else is its own."""
    formula, unit = _checked_split(text, parameters)
    amount = _evaluate(parse(formula, parameters), parameters)
    if amount.power and unit:
        raise InputError(f"{quote(formula)} has a unit already; remove {quote(unit)}")
    if amount.power not in (0, *_KIND_BY_POWER):
        raise InputError(f"{quote(text)} has the unit of a time to the power {amount.power:g}")
    return amount, unit or unit_for(amount.kind, amount.unit)


def read_amount(value: object) -> Amount:
    """Read a number that has the unit of a time, of a rate or of a variance, or has no unit."""
    number, unit = split_number(value)
    kind = kind_of_unit(unit)
    if kind not in TIME_POWERS:
        if unit not in ("", "%") and kind != "load":
            advice = 'write a plain number, a time such as "30 s", or a rate such as "240/h"'
            raise InputError(f"{quote(unit)} is not a unit of time or of a rate; {advice}")
        return Amount(number if kind == "load" else read_number(value))
    own_unit = UnitConverter()
    own_unit.read(kind, Calculated("", Fraction(1), unit))
    return Amount(UnitConverter("s").read(kind, value), TIME_POWERS[kind], own_unit.unit)


def _checked_split(text: str, names: Collection[str]) -> tuple[str, str]:
    """Return what `split_unit` does, or raise an InputError if a unit may be a parameter."""
    if is_plain(text) and _divides_by_name(text, names):
        number, _, name = (part.strip() for part in text.rpartition("/"))
        advice = f'write "{number} per {name}" for the unit, or "{number}/({name})"'
        raise InputError(f"{quote(text)} can be read in two ways; {advice}")
    return split_unit(text, names)


def _evaluate(node: Syntax, parameters: Mapping[str, Amount]) -> Amount:
    """Return the value of a formula's tree. It does not depend on the scenario's time unit."""
    if node.kind == "number":
        read_literal(node, UnitConverter("s"))  # for an error that points at the place
        return read_amount(node.word)
    if node.kind == "name":
        if node.word in parameters:
            return parameters[node.word]
        advice = suggestion(node.word, parameters) if parameters else "add it to the parameters"
        raise node.span.error(f"is not a parameter; {advice}")
    if not (operation := operation_of(node)):
        raise node.span.error(f"cannot be used in a field; use + - * / ^ or {', '.join(FUNCTIONS)}")
    parts = [_evaluate(part, parameters) for part in node.parts]
    base = node.parts[0]
    if operation == "^" and parts[0].power and base.kind == "number" and base.span.text[0] != "(":
        raise node.span.error("can be read in two ways; put the number and its unit in brackets")
    values = tuple(part.value for part in parts)
    is_open = [isinstance(value, StateOperation) for value in values]
    exponent = float(values[-1]) if operation == "^" and not is_open[-1] else None
    power = time_power(operation, [part.power for part in parts], exponent)
    if power is None and operation in ("+", "-", "min", "max"):
        raise node.span.error("combines values of different kinds; give each the same kind of unit")
    if power is None or (parts[-1].power and operation in ("floor", "ceil", "^")):
        raise node.span.error("needs a number without a unit; divide by a time such as 1 min")
    try:
        value = StateOperation(operation, values) if any(is_open) else apply(operation, values)
    except ArithmeticError as error:
        raise node.span.error(str(error)) from None
    return Amount(value, power, next((part.unit for part in parts if part.unit), None))
