"""How a document states each of its times, for the working and for notes to the user."""

import re

from ..base.numbers import Calculated, split_number
from ..base.tables import Table, normalize_keys, value_at
from ..base.time_units import CALENDAR_NOTE, SECONDS_IN, TIME_UNIT_PATTERN, read_time_unit
from ..base.units import NAMED_PERIOD, UnitConverter
from ..model import Chain, Model
from ..model.base_system import Wording
from .distributions import SCALE_KEYS, family_of, is_packet_mix
from .named_numbers import typed_parameters
from .numeric_fields import typed_texts
from .schema import DISTRIBUTION_KEYS, SCHEMA
from .shorthand import is_in_erlangs
from .variability import own_form, read_variability
from .versions import uses_calendar_units
from .writing import plain_value


def reading_notes(table: Table, system: Model) -> tuple[str, ...]:
    """Return what the user should know about how the numbers of a valid document were read."""
    if not system.time_unit:
        if isinstance(system, Chain):
            return ()
        is_load_alone = is_in_erlangs(table.get("arrival")) and system.bottleneck.service.mean == 1
        return ("times and rates are in units of the mean service time",) if is_load_alone else ()
    texts = typed_texts(table) | {(str(x), "") for x in typed_parameters(table).values()}
    notes = [CALENDAR_NOTE] if uses_calendar_units(table, texts) else []
    for unit in _units_of_two_lengths([system.time_unit, *(text for text, _ in texts)]):
        hours = SECONDS_IN[unit] / 3600
        notes.append(f"a {unit} whose length is not given is {hours} hours, in the results too")
    return tuple(notes)


def _units_of_two_lengths(texts: list[str]) -> list[str]:
    """Return the units that are used both alone and with a length, as in "5 per 8-hour day"."""
    periods = {x: NAMED_PERIOD.fullmatch(x.strip()) for x in texts if len(x.split()) > 1}
    named = {period[3].lower() for period in periods.values() if period}
    others = " ".join(x for x in texts if named and not periods.get(x)).lower()
    alone = map(read_time_unit, re.findall(rf"(?<![^\W\d]){TIME_UNIT_PATTERN}", others))
    return sorted(named.intersection(alone))


def wording_of_times(
    table: Table, converter: UnitConverter, prefix: str = ""
) -> dict[str, Wording]:
    """Return the `Wording` of each distribution in a valid table, by `prefix` and its field."""
    keys = (key for key in DISTRIBUTION_KEYS if key.partition(".")[0] in table)
    typed = {SCHEMA[key].field: value_at(table, key) for key in keys}
    return {prefix + x: _wording(normalize_keys(typed[x]), converter) for x in typed if typed[x]}


def _wording(typed: Table, converter: UnitConverter) -> Wording:
    as_rate, form = "rate" in typed or "by_state" in typed, own_form(family_of(typed))
    if form == "sd":
        return Wording(as_rate, "after the cut at 0")
    if is_packet_mix(typed):
        return Wording(note=f"the mean packet size over {_as_typed(typed['link'])}")
    scales, note = [typed[key] for key in SCALE_KEYS if key in typed], ""
    if any(
        isinstance(x, Calculated) or (isinstance(x, str) and split_number(x)[1]) for x in scales
    ):
        note = "given as " + " over ".join(map(_as_typed, scales))
    is_converted = form is not None and form not in typed
    return Wording(as_rate, note, read_variability(typed, converter) if is_converted else None)


def _as_typed(value: object) -> str:
    return value.text.strip() if isinstance(value, Calculated) else str(plain_value(value))
