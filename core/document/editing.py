"""Changes to a scenario table that keep the rest of it meaning what it did."""

from collections.abc import Iterable
from typing import Any

from ..base.tables import Table
from ..model.disciplines import DISCIPLINES
from .distributions import SCALE_KEYS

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
