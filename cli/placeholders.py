"""Placeholder values for the parameter that a sweep or a search varies, or no question needs.

The scenario must be valid before anything is varied, but users should not have to give a flag for
a value that is replaced anyway.
"""

import re
from collections.abc import Callable, Sequence

from ..core import Scenario
from ..core.base.errors import InputError, in_field
from ..core.base.tables import Table, value_at
from ..core.base.units import UnitConverter
from ..core.document.distributions import is_packet_mix, read_scale
from ..core.document.editing import scale_key, with_value
from ..core.document.kendall import LETTER_G
from ..core.document.named_numbers import read_amounts, typed_parameters
from ..core.document.numeric_fields import typed_texts, with_formulas_calculated
from ..core.document.schema import (
    BY_FIELD,
    DISTRIBUTION_KEYS,
    QUEUE_KEYS,
    REQUIRED_DISTRIBUTIONS,
    SCHEMA,
)
from ..core.document.shorthand import gives_mean, is_in_erlangs, without_shorthand
from ..core.document.station_values import read_by_state
from ..core.document.stations import CHANGE_THE_LOAD
from ..core.document.variability import VARIABILITY, typed_form
from ..core.model.questions import Question, Statistic
from ..study.sweeps.available import canonical_name
from ..theory import solve
from ..theory.questions import reader_for

_KEYS_WITH_DEFAULTS = ("servers", "capacity", "waiting_room", "discipline")
"""The keys that are valid when left out, and so never take the axis's first value."""


def with_placeholder(table: Table, axis: str) -> Table:
    """Return the document with a placeholder for the parameter of an axis, if it lacks a value.

    `axis` is "NAME=VALUES" or just "NAME". The placeholder is the first value, or a simple default.
    """
    typed, _, values = axis.partition("=")
    name = canonical_name(typed)
    first = re.split(r"[:;]" if re.search("[:;]", values) else ",", values)[0]
    field, _, key = name.partition("-")
    time_key = BY_FIELD[field].key if field in BY_FIELD else ""
    if (own := typed.strip()) in typed_parameters(table):
        return table
    if own.isidentifier() and any(own in re.split(r"\W", text) for text, _ in typed_texts(table)):
        return with_value(table, f"parameters.{own}", first or "1")
    if time_key == "arrival.batch":
        size = f"{time_key}.mean" if key else time_key
        return table if value_at(table, time_key) else with_value(table, size, first or "2")
    if time_key in DISTRIBUTION_KEYS and "by_state" in (value_at(table, time_key) or ()):
        return table
    if time_key in DISTRIBUTION_KEYS and not key:
        is_open = value_at(table, f"{time_key}.distribution") == LETTER_G
        return with_value(table, f"{time_key}.distribution", "exponential") if is_open else table
    if time_key in DISTRIBUTION_KEYS:
        return _with_distribution_placeholder(table, time_key, key.replace("time", "mean"), first)
    if "load" in name and not gives_mean(table["arrival"]):
        _refuse_sd_without_mean(table, "arrival")
        needs_rate = any(value_at(table, key) is not None for key in CHANGE_THE_LOAD)
        rate = _one_with_unit(table, "rate") if needs_rate else "1 erlang"
        return with_value(table, "arrival.rate", rate)
    if name == "capacity" and table.get(name, 0) is None and "by_state" in table["arrival"]:
        return table | {name: first or table.get("servers") or "1"}  # a rate may turn negative
    if name in ("servers", "capacity") and table.get(name, 0) is None:
        return table | {name: "1" if name == "servers" else "inf"}
    key = name.replace("-", "_")
    if (
        key in QUEUE_KEYS
        and key not in (*DISTRIBUTION_KEYS, *_KEYS_WITH_DEFAULTS)
        and table.get(key) is None
    ):
        return table | {key: "1" if key == "join" else first or "1"}
    if name == "waiting-room" and table.get("capacity", 0) is None:
        return with_value(table, "waiting_room", 0)
    return table


def with_unasked_time(table: Table, questions: Sequence[str], tell: Callable[[str], None]) -> Table:
    """Return the document with a mean for the one time that it lacks, if no question needs that.

    P(arrivals(1 min) = 0) needs no service time, and P(S > 5 min) no arrivals. The mean gives a
    light load, and `tell` is called with a note that says so.
    """
    missing = [key for key in REQUIRED_DISTRIBUTIONS if not gives_mean(table[key])]
    if len(missing) != 1 or is_in_erlangs(table["arrival"]) or table.get("population"):
        return table
    field, is_service = f"{missing[0]}.mean", missing == ["service"]
    try:
        first = Scenario.from_dict(with_value(table, field, _one_with_unit(table, "mean")))
        size = first.arrival.mean / 2 if is_service else first.service.mean * 2
        means = [f"{x:.3g} {first.time_unit or ''}".strip() for x in (size, size / 2)]
        filled, other = (with_value(table, field, mean) for mean in means)
        asked, again = _read_all(filled, questions), _read_all(other, questions)
    except InputError:
        return table
    is_about_other_time = all(
        isinstance(leaf, Statistic)
        and leaf.family == "draw"
        and all((variable.name == "S") != is_service for variable in leaf.variables)
        for question in asked
        for leaf in question.leaves
    )
    if not is_about_other_time or asked != again:  # they differ if they use its rate
        return table
    tell(f"no question needs the mean {SCHEMA[missing[0]].label}, which is taken as {means[0]}")
    return filled


def _read_all(table: Table, questions: Sequence[str]) -> list[Question]:
    return [*map(reader_for(solve(Scenario.from_dict(table))).read, questions)]


def _with_distribution_placeholder(table: Table, time_key: str, key: str, first: str) -> Table:
    """Return the document with a placeholder for one key of the distribution under `time_key`.

    If the `first` value is empty or 0, or lacks a unit that it needs, the placeholder is 1. Reading
    the axis then reports what is wrong with that value.
    """
    typed_so_far, is_scale = value_at(table, time_key) or {}, key in ("rate", "mean")
    if key == "factor":
        return table
    if scale_key(typed_so_far) if is_scale else key in typed_so_far:
        return table
    if key in VARIABILITY and key != "scv":  # a cv of 1 needs no unit, and suits every family
        return table if typed_form(typed_so_far) else with_value(table, f"{time_key}.cv", "1")
    if key == "scv" and typed_form(typed_so_far):
        return table
    if is_scale:
        _refuse_sd_without_mean(table, time_key)
    one = _one_with_unit(table, key) if is_scale else "1"
    lacks_unit = one != "1" and not any(map(str.isalpha, first))
    usable = first.strip() not in ("", "0") and not lacks_unit
    return with_value(table, f"{time_key}.{key}", first if usable else one)


def _refuse_sd_without_mean(table: Table, key: str) -> None:
    """Raise an InputError if a placeholder for a mean would decide the shape of a distribution.

    A sweep scales an sd with the mean, so the sd means nothing without the mean that it belongs to.
    """
    form = typed_form(typed := value_at(table, key) or {})
    if form == "variance" or (form == "sd" and typed.get("distribution") != "normal"):
        key = SCHEMA[key].field
        advice = f"give the --{key}-time that it belongs to, or give --{key}-cv in its place"
        raise InputError(
            f"this is scaled with the mean that is varied; {advice}", f"--{key}-{form}"
        )


def _one_with_unit(table: Table, key: str) -> str:
    """Return a rate or a mean of 1, in a unit that the other flags use if they use any."""
    converter = UnitConverter()
    times = with_formulas_calculated(without_shorthand(table), read_amounts(table))
    for time_key in REQUIRED_DISTRIBUTIONS:
        with in_field(time_key):
            if (rates := times[time_key].get("by_state")) is not None:
                with in_field("by_state"):
                    read_by_state(rates, converter, "rate", 0)
            elif not is_in_erlangs(table[time_key]) and not is_packet_mix(times[time_key]):
                read_scale(times[time_key], converter)
        if converter.unit:
            return f"1/{converter.unit}" if key == "rate" else f"1 {converter.unit}"
    return "1"
