"""Changes to a scenario table that keep the rest of it meaning what it did."""

from collections.abc import Iterable
from typing import Any

from .disciplines import DISCIPLINES
from .distributions import SCALE_KEYS, family_of
from .numbers import split_number
from .scenario import TIMES
from .tables import Table, parameters_of

_ALTERNATIVES = (
    (("capacity",), ("waiting_room",)),
    (("mean",), ("rate",), ("size", "link")),
)


def with_value(table: Table, field: str, value: Any) -> Table:
    """A copy with a dotted `field` set, or removed for None. In a list, a place from 0 is a key.

    Keys that say the same thing another way go: setting `rate` removes `mean`.
    """
    key, _, rest = field.partition(".")
    if rest and isinstance(items := table.get(key), list):
        place, _, rest = rest.partition(".")
        changed = [
            with_value(x, rest, value) if i == int(place) else x for i, x in enumerate(items)
        ]
        return table | {key: changed}
    if rest:
        return table | {key: with_value(table.get(key, {}), rest, value)}
    if value is None:
        return _without(table, [key])
    rivals = [
        rival
        for ways in _ALTERNATIVES
        if any(key in way for way in ways)
        for way in ways
        if key not in way
        for rival in way
    ]
    return _without(table, rivals) | {key: value}


def with_units_written_out(source: Table, unit: str) -> Table:
    """A valid scenario table, or part of one, with `unit` on its bare times and rates."""
    kinds = {"quantum": "time", "delay": "time"}
    if "distribution" in source:
        kinds = {key: parameter.kind for key, parameter in parameters_of(family_of(source)).items()}
    kinds |= {"mean": "time", "rate": "rate", "size": "size", "link": "link"}
    suffixes = {"time": f" {unit}", "rate": f"/{unit}", "size": " bit", "link": f" bit/{unit}"}

    def written_out(value: Any, suffix: str) -> Any:
        if isinstance(value, list):
            return [written_out(item, suffix) for item in value]
        return value if split_number(value)[1] else f"{value}{suffix}"

    def converted(key: str, value: Any) -> Any:
        if key in TIMES:
            return with_units_written_out(value, unit)
        if key in ("classes", "stations"):
            return [with_units_written_out(item, unit) for item in value]
        return written_out(value, suffixes[kinds[key]]) if kinds.get(key) in suffixes else value

    return {key: converted(key, value) for key, value in source.items()}


def with_discipline(table: Table, name: str, service_mean: float) -> Table:
    """A quantum comes and goes with the disciplines that have one; at first a quarter service."""
    quantum = (
        table.get("quantum", f"{service_mean / 4:.3g}") if DISCIPLINES[name].has_quantum else None
    )
    return with_value(with_value(table, "discipline", name), "quantum", quantum)


def scale_key(source: Table) -> str | None:
    """Which of `mean`, `rate` and `size` a distribution table is scaled by."""
    return next((key for key in SCALE_KEYS[:3] if key in source), None)


def _without(table: Table, keys: Iterable[str]) -> Table:
    gone = set(keys)
    return {key: value for key, value in table.items() if key not in gone}
