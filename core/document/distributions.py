"""Reading a distribution from its table, and writing the table of a distribution."""

import re
from collections.abc import Callable
from fractions import Fraction

from ..base.errors import InputError, in_field, quote, suggestion
from ..base.numbers import split_list
from ..base.parameters import Parameter, build, parameters_of
from ..base.tables import Table, normalize_keys, refuse_unknown
from ..base.units import UnitConverter
from ..model.distributions import DISTRIBUTIONS, NAMES, Distribution, Family, Scaled
from .variability import VARIABILITY, from_scv, own_form, read_variability, to_scv, typed_form

SCALE_KEYS = ("mean", "rate", "size", "link")
"""The keys that set a distribution's mean. `size` and `link` go together."""


def family_of(table: Table) -> Family:
    """Return the family of distributions that a table names.

    Where two families have the same name, the table's other keys choose between them.
    """
    if "distribution" not in table:
        raise InputError(f"this is missing; use one of {', '.join(NAMES)}", "distribution")
    name = str(table["distribution"]).strip().lower()
    named = [family for family in DISTRIBUTIONS if family.name == name]
    if not named:
        reason = f"{quote(table['distribution'])} is not known; {suggestion(name, NAMES)}"
        raise InputError(reason, "distribution")
    return max(named, key=lambda family: len(parameters_of(family).keys() & table.keys()))


def is_packet_mix(table: Table) -> bool:
    """Return whether a distribution's `values` are packet sizes, which its `link` makes times."""
    return "link" in table and "values" in table and "size" not in table


def read_distribution(
    written: object, converter: UnitConverter, *, over_a_link: bool = False
) -> Distribution:
    """Return the distribution that a table describes, or raise an InputError that names the key.

    If `over_a_link`, the mean may also be given as a packet size and a link speed, and a list of
    values as packet sizes.
    """
    table = normalize_keys(written)
    scale_keys = SCALE_KEYS if over_a_link else SCALE_KEYS[:2]
    if "distribution" not in table:
        shapes = [key for family in DISTRIBUTIONS for key in parameters_of(family)]
        shapes += VARIABILITY
        refuse_unknown(table, dict.fromkeys(["distribution", *scale_keys, *shapes]), "this table")
    family = family_of(table)
    forms = VARIABILITY if own_form(family) else ()
    if (form := typed_form(table)) and not forms:
        reason = f'{family.name} has no such key; remove it, or use the distribution "general" (G)'
        raise InputError(reason, form)
    refuse_unknown(
        table, ["distribution", *scale_keys, *parameters_of(family), *forms], family.name
    )
    shape = {key: table[key] for key in parameters_of(family) if key in table}
    if is_packet_mix(table):
        shape["values"] = _transmission_times(table, converter)
        return build(family, shape, UnitConverter()).mark_unit(converter.unit)
    scale = read_scale(table, converter)
    if issubclass(family, Scaled):
        if scale is None:
            raise InputError("this is missing; give the mean time, or the rate (1 / mean)", "mean")
        if forms:
            return _with_variability(family, table, scale, converter).mark_unit(converter.unit)
        return build(family, shape, converter, scale=scale).mark_unit(converter.unit)
    distribution = build(family, shape, converter)
    if scale is not None and abs(distribution.mean / scale - 1) > 1e-9:
        key = next(key for key in SCALE_KEYS if key in table)
        raise InputError(
            f"{quote(table[key])} contradicts {' and '.join(shape)}, by which the mean is "
            f"{distribution.mean:.6g}; remove it",
            key,
        )
    return distribution.mark_unit(converter.unit)


def _with_variability(
    family: Family, table: Table, scale: Fraction, converter: UnitConverter
) -> Distribution:
    """Return a distribution whose one parameter is its variability, typed in any form."""
    own = own_form(family) or ""
    if not typed_form(table):
        raise InputError("this is missing; give the sd, the cv, the variance or the scv", own)
    form, value = read_variability(table, converter)
    if form == own:
        return build(family, {own: table[own]}, converter, scale=scale)
    converted = from_scv(own, float(to_scv(form, value, scale)), float(scale))
    try:
        return build(family, {own: converted}, UnitConverter(), scale=scale)
    except InputError as error:
        problem = error.reason.partition(" ")[2]
        reason = f"{quote(table[form])} gives an {own} of {converted:.4g}, which {problem}"
        raise InputError(reason, form) from None


def _transmission_times(table: Table, converter: UnitConverter) -> list[float]:
    """Return the times that the link of a packet mix takes to send each of its sizes."""
    for key in filter(table.__contains__, ("mean", "rate")):
        raise InputError("the sizes and the link give this already; remove it", key)
    with in_field("values"):
        sizes = split_list(table["values"])
    times = []
    for position, size in enumerate(sizes, start=1):
        try:
            times.append(float(converter.transmission(size, table["link"])))
        except InputError as error:
            if error.field == "link":
                raise
            raise InputError(f"item {position}: {error.reason}", "values") from None
    return times


def has_rate_0(written: object, converter: UnitConverter) -> bool:
    """Return whether a distribution's table is valid but for a `rate` of 0."""
    table = normalize_keys(written)
    with in_field("rate"):
        if "rate" not in table or converter.rate(table["rate"]) != 0:
            return False
    read_distribution(table | {"rate": f"1/{converter.unit}" if converter.unit else 1}, converter)
    return True


def read_scale(table: Table, converter: UnitConverter) -> Fraction | None:
    """Return the mean that a table gives as `mean`, `rate`, or `size` and `link`; or else None."""
    if ("size" in table) != ("link" in table):
        raise InputError(
            'this is missing; size and link go together, as in "2000 bit" and "1 Mbit/s"',
            "link" if "size" in table else "size",
        )
    given = [key for key in SCALE_KEYS[:3] if key in table]
    if len(given) > 1:
        raise InputError(f"{given[0]} is given too; keep one of the two", given[1])
    if not given:
        return None
    key = given[0]
    if key == "size":
        return converter.transmission(table["size"], table["link"])
    with in_field(key):
        if re.search(r"\bbetween .* and |[0-9] to [0-9]", str(table[key])[:200], re.IGNORECASE):
            advice = 'use it as the time of the distribution "uniform" (U), or give one number'
            raise InputError(f"{quote(table[key])} is a range; {advice}")
        number = converter.time(table[key]) if key == "mean" else converter.rate(table[key])
        if number <= 0:
            raise InputError(f"{quote(table[key])} must be more than 0")
    return number if key == "mean" else 1 / number


def example_shape(family: Family, mean: float) -> Table:
    """Return typical values for a family's own parameters, scaled to the given mean."""
    return _scaled_parameters(family, lambda parameter: parameter.example, mean, digits=6)


def scaled_table(distribution: Distribution, factor: Fraction) -> Table:
    """Return the table of `distribution` with its times multiplied by `factor`, in bare numbers."""
    family = type(distribution)
    table: Table = {"distribution": family.name}
    if isinstance(distribution, Scaled):
        table["mean"] = distribution.scale * factor
    return table | _scaled_parameters(
        family, lambda parameter: getattr(distribution, parameter.field), float(factor), digits=17
    )


def _scaled_parameters(
    family: Family,
    value_of: Callable[[Parameter], float | tuple[float, ...]],
    factor: float,
    digits: int,
) -> Table:
    """Return a family's parameters with the times multiplied and the rates divided by `factor`.

    `value_of` gives each parameter's value. Scaled values keep `digits` significant digits.
    """
    table: Table = {}
    for key, parameter in parameters_of(family).items():
        value = value_of(parameter)
        if multiplier := {"time": factor, "rate": 1 / factor}.get(parameter.kind):
            items = value if isinstance(value, tuple) else (value,)
            scaled = tuple(float(f"{item * multiplier:.{digits}g}") for item in items)
            value = scaled if parameter.is_list else scaled[0]
        table[key] = list(value) if isinstance(value, tuple) else value
    return table
