"""Edits of one field of a document, which keep the other fields consistent with it."""

from collections.abc import Iterable, Mapping
from typing import Any

from ..base.tables import Table, value_at
from ..model.disciplines import DISCIPLINES
from .distributions import SCALE_KEYS
from .variability import VARIABILITY

_ALTERNATIVES = (
    (("capacity",), ("waiting_room",)),
    (("servers",), ("speeds",)),
    (("mean",), ("rate",), ("size", "link"), ("by_state",)),
    tuple((form,) for form in VARIABILITY),
)
"""Groups of ways to give one value. Setting a key removes the other ways in its group."""


def with_value(table: Table, field: str, value: Any) -> Table:
    """Return a copy of a document with a dotted `field` set, or removed if `value` is None.

    An item of a list is addressed by its index, as in "stations.0.servers". Keys that say the same
    thing in another way are removed, so setting `rate` removes `mean`. New arrivals keep the size
    of their batches, unless they have their own. A dot within a name is written as a colon.
    """
    key, _, rest = field.partition(".")
    key = key.replace(":", ".")
    if key == "parameters" and rest:  # the names are the user's own, and have no alternatives
        named = {k: x for k, x in (table.get(key, {}) | {rest: value}).items() if x is not None}
        return table | {key: named} if named else _without(table, [key])
    if rest and isinstance(items := table.get(key), list):
        index, _, rest = rest.partition(".")
        changed = [
            with_value(x, rest, value) if i == int(index) else x for i, x in enumerate(items)
        ]
        return table | {key: changed}
    if rest:
        inner: Table = table[key] if isinstance(table.get(key), Mapping) else {}
        if key == "batch" and value is not None:  # a size is listed, or else geometric
            inner = _without(inner, ["values", "probabilities"] if rest == "mean" else ["mean"])
        inner = with_value(inner, rest, value)
        return _without(table, [key]) if key == "failures" and not inner else table | {key: inner}
    if value is None:
        return _without(table, [key])
    if (
        key == "arrival"
        and isinstance(value, Mapping)
        and (batch := value_at(table, "arrival.batch"))
    ):
        value = {**value, "batch": value.get("batch", batch)}
    alternatives = [
        other
        for ways in _ALTERNATIVES
        if any(key in way for way in ways)
        for way in ways
        if key not in way
        for other in way
    ]
    return _without(table, alternatives) | {key: value}


def with_discipline(table: Table, name: str, service_mean: float) -> Table:
    """Return a copy of a document with another discipline, and only the keys which that needs.

    An existing value is kept. A new quantum is a quarter of the mean service time, and a new cutoff
    is that mean.
    """
    table = with_value(table, "discipline", name)
    for key, first in (("quantum", f"{service_mean / 4:.3g}"), ("cutoffs", f"{service_mean:.6g}")):
        needed = key in DISCIPLINES[name].keys
        table = with_value(table, key, table.get(key, first) if needed else None)
    return table


def scale_key(table: Table) -> str | None:
    """Return which of `mean`, `rate` and `size` a distribution's table has, or None."""
    return next((key for key in SCALE_KEYS[:3] if key in table), None)


def _without(table: Table, keys: Iterable[str]) -> Table:
    removed = set(keys)
    return {key: value for key, value in table.items() if key not in removed}
