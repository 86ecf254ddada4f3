"""The `[parameters]` of a document: named numbers that its formulas and its questions can use."""

import re
from collections.abc import Mapping
from fractions import Fraction

from ..base.errors import InputError, in_field, quote
from ..base.limits import MAX_PARAMETERS
from ..base.numbers import Calculated, is_unlimited, split_number
from ..base.tables import Table
from ..base.units import UnitConverter, unit_for
from ..formulas.arithmetic import FUNCTIONS
from ..formulas.tokens import KEYWORDS
from ..model.base_system import NamedNumber
from ..model.metrics import RESERVED_METRICS
from .field_formulas import Amount, calculate, is_formula, is_plain, read_amount

_NAME = re.compile(r"[^\W\d]\w{0,39}")
_IN_QUESTIONS = frozenset({*RESERVED_METRICS, "N", "Nq", "W", "Wq", "S", "A", "P", "E"})
_IN_SWEEPS = frozenset(
    {"arrival", "service", "patience", "servers", "capacity", "waiting_room", "population", "load"}
    | {"discipline", "quantum", "delay", "once", "start", "priority", "weight"}
)
"""Never add to these, since a saved file may use any other name."""
_IN_ANY_CASE = frozenset({*FUNCTIONS, *KEYWORDS, "var", "time_to", "arrivals"})


def typed_parameters(table: Table) -> Table:
    """Return a document's parameters as typed, by their names. The document may be invalid."""
    typed = table.get("parameters")
    items = typed.items() if isinstance(typed, Mapping) else ()
    return {str(name).strip(): value for name, value in items if value is not None}


def read_parameter_name(typed: object) -> str:
    """Return a valid name for a parameter, or raise an InputError."""
    name = str(typed).strip()
    if not (_NAME.fullmatch(name) and name.isidentifier()):
        raise InputError(f"{quote(typed)} must be up to 40 letters, digits or _, a letter first")
    if (
        name in _IN_QUESTIONS
        or name.lower() in _IN_ANY_CASE
        or is_plain(name)
        or is_unlimited(name)
    ):
        raise InputError(f"{quote(name)} has a meaning in formulas already; choose another name")
    if name in _IN_SWEEPS:
        raise InputError(f"{quote(name)} is what a sweep calls part of the model; choose another")
    return name


def read_amounts(table: Table, *, skip_invalid: bool = False) -> dict[str, Amount]:
    """Return the value of each of a document's parameters. Each may use those before it."""
    typed, amounts = typed_parameters(table), {}
    if not skip_invalid and not isinstance(table.get("parameters", {}), Mapping):
        raise InputError("this must be a table of names and numbers, as in p = 0.5", "parameters")
    if not skip_invalid and len(typed) > MAX_PARAMETERS:
        raise InputError(f"{len(typed):,} are past the limit of {MAX_PARAMETERS}", "parameters")
    for name, value in typed.items():
        try:
            read_parameter_name(name)
            known = is_formula(value, typed) and calculate(value, amounts)
            if known and is_plain(value):  # "4/h" before a parameter h is as unclear as after it
                known = calculate(value, dict.fromkeys(typed, Amount(1.0)))
            amounts[name] = read_amount(known or value)
        except InputError as error:
            if not skip_invalid:
                raise InputError(error.reason, f"parameters.{name[:40]}") from None
    return amounts


def named_numbers(amounts: Mapping[str, Amount], converter: UnitConverter) -> list[NamedNumber]:
    """Return the parameters in the time unit of a converter that has read the scenario."""
    numbers = []
    for name, amount in amounts.items():
        value = amount.in_unit(amount.unit)
        with in_field(f"parameters.{name}"):
            if amount.power:
                typed = Calculated(name, value, unit_for(amount.kind, amount.unit))
                value = converter.read(amount.kind, typed)
        numbers.append(NamedNumber(name, value, int(amount.power)))
    return numbers


def parameter_text(value: Fraction, kind: str, time_unit: str | None) -> str | Fraction:
    """Return a value in the scenario's time unit as a parameter of this kind is typed."""
    unit = unit_for(kind, time_unit).replace("/", "per ")
    return f"{split_number(value)[0]} {unit}" if unit else value
