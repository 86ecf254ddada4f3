"""The four forms in which the variability of a time can be typed: sd, cv, variance and scv."""

import math
from fractions import Fraction

from ..base.errors import InputError, in_field, quote
from ..base.parameters import Parameter, parameters_of
from ..base.tables import Table
from ..base.units import UnitConverter
from ..model.distributions import Family

VARIABILITY = {
    "sd": Parameter("time", "std. deviation", help="Standard deviation"),
    "cv": Parameter("number", "cv", help="Coefficient of variation: standard deviation / mean"),
    "variance": Parameter("time²", "variance", help="Variance: the standard deviation squared"),
    "scv": Parameter("number", "scv", help="Squared coefficient of variation: variance / mean²"),
}
"""Each form, by its key. A family that has one of them as a parameter takes them all."""


def own_form(family: Family) -> str | None:
    """Return the form that is a parameter of the family, or None if it has no such parameter."""
    return next((key for key in VARIABILITY if key in parameters_of(family)), None)


def typed_form(table: Table) -> str | None:
    """Return the form that a distribution's table has, or None."""
    return next((key for key in VARIABILITY if key in table), None)


def read_variability(table: Table, converter: UnitConverter) -> tuple[str, Fraction]:
    """Return the one form that a distribution's table has, and its value."""
    forms = [key for key in table if key in VARIABILITY]
    if len(forms) > 1:
        raise InputError(f"{forms[0]} is given too; keep one of the two", forms[1])
    form = forms[0]
    with in_field(form):
        value = converter.read(VARIABILITY[form].kind, table[form])
        if value < 0:
            raise InputError(f"{quote(table[form])} must be 0 or more")
    return form, value


def to_scv(form: str, value: Fraction, mean: Fraction) -> Fraction:
    """Return the scv of a time with this mean, whose variability in some `form` is `value`."""
    square = value**2 if form in ("sd", "cv") else value
    return square / mean**2 if form in ("sd", "variance") else square


def from_scv(form: str, scv: float, mean: float) -> float:
    """Return the variability, in some `form`, of a time with this scv and mean."""
    square = scv * mean**2 if form in ("sd", "variance") else scv
    return math.sqrt(square) if form in ("sd", "cv") else square
