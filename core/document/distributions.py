"""Reading a distribution from its table, and writing the table of a distribution."""

from collections.abc import Callable
from fractions import Fraction

from ..base.errors import InputError, in_field, quoted, suggestion
from ..base.parameters import Parameter, build, parameters_of
from ..base.tables import Table, normalize_keys, refuse_unknown
from ..base.units import Clock
from ..model.distributions import DISTRIBUTIONS, NAMES, Distribution, Family, Scaled

SCALE_KEYS = ("mean", "rate", "size", "link")


def family_of(table: Table) -> Family:
    """The class that a table names. Where two share a name, its other keys choose between them."""
    if "distribution" not in table:
        raise InputError(f"this is missing; use one of {', '.join(NAMES)}", "distribution")
    name = str(table["distribution"]).strip().lower()
    named = [family for family in DISTRIBUTIONS if family.name == name]
    if not named:
        reason = f"{quoted(table['distribution'])} is not known; {suggestion(name, NAMES)}"
        raise InputError(reason, "distribution")
    return max(named, key=lambda family: len(parameters_of(family).keys() & table.keys()))


def read_distribution(written: object, clock: Clock, *, over_a_link: bool = False) -> Distribution:
    table = normalize_keys(written)
    scale_keys = SCALE_KEYS if over_a_link else SCALE_KEYS[:2]
    if "distribution" not in table:
        shapes = [key for family in DISTRIBUTIONS for key in parameters_of(family)]
        refuse_unknown(table, dict.fromkeys(["distribution", *scale_keys, *shapes]), "this table")
    family = family_of(table)
    refuse_unknown(table, ["distribution", *scale_keys, *parameters_of(family)], family.name)
    scale = read_scale(table, clock)
    shape = {key: table[key] for key in parameters_of(family) if key in table}
    if issubclass(family, Scaled):
        if scale is None:
            raise InputError("this is missing; give the mean time, or the rate (1 / mean)", "mean")
        return build(family, shape, clock, scale=scale)
    distribution = build(family, shape, clock)
    if scale is not None and abs(distribution.mean / scale - 1) > 1e-9:
        key = next(key for key in SCALE_KEYS if key in table)
        raise InputError(
            f"{quoted(table[key])} contradicts {' and '.join(shape)}, by which the mean is "
            f"{distribution.mean:.6g}; remove it",
            key,
        )
    return distribution


def read_scale(table: Table, clock: Clock) -> Fraction | None:
    """The mean that a table gives as `mean`, `rate`, or `size` and `link`."""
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
        return clock.transmission(table["size"], table["link"])
    with in_field(key):
        number = clock.time(table[key]) if key == "mean" else clock.rate(table[key])
        if number <= 0:
            raise InputError(f"{quoted(table[key])} must be more than 0")
    return number if key == "mean" else 1 / number


def example_shape(family: Family, mean: float) -> Table:
    """Fair values for a family's own keys, sized for the given mean."""
    return _sized(family, lambda parameter: parameter.example, mean, digits=6)


def stretched(distribution: Distribution, factor: Fraction) -> Table:
    """The table, in bare numbers, of `distribution` with all its times multiplied by `factor`."""
    family = type(distribution)
    table: Table = {"distribution": family.name}
    if isinstance(distribution, Scaled):
        table["mean"] = distribution.scale * factor
    return table | _sized(
        family, lambda parameter: getattr(distribution, parameter.field), float(factor), digits=17
    )


def _sized(
    family: Family,
    value_of: Callable[[Parameter], float | tuple[float, ...]],
    factor: float,
    digits: int,
) -> Table:
    table: Table = {}
    for key, parameter in parameters_of(family).items():
        value = value_of(parameter)
        if by := {"time": factor, "rate": 1 / factor}.get(parameter.kind):
            items = value if isinstance(value, tuple) else (value,)
            sized = tuple(float(f"{item * by:.{digits}g}") for item in items)
            value = sized if parameter.is_list else sized[0]
        table[key] = list(value) if isinstance(value, tuple) else value
    return table
