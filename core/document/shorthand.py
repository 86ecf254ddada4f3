"""Short ways to state a distribution, which are written out before a document is read."""

import re
from collections.abc import Mapping
from typing import Any

from ..base.errors import InputError, in_field, quote
from ..base.numbers import is_unlimited
from ..base.phrases import is_counted_thing
from ..base.tables import Table, normalize_key, normalize_keys, value_at
from ..base.time_units import TIME_UNIT_PATTERN
from ..base.units import ERLANGS
from .distributions import SCALE_KEYS
from .pasted_matrix import read_pasted_matrix
from .schema import DISTRIBUTION_KEYS

_RANGE = re.compile(
    r"(?:uniform(?:ly)?,? (?:distributed )?)?(?:between (.+?) and (.+)|(?:from )?(.+?) to (.+))",
    re.IGNORECASE,
)
_FOR_EACH = r",? (?:each|apiece|(?:per |an? |(?:(?:for|by|from|at) )?each )(?:{}))$"
_OF_ONE = {
    "service": re.compile(_FOR_EACH.format("server|channel|agent|teller|clerk|cashier"), re.I),
    "arrival": re.compile(_FOR_EACH.format("(?:idle )?(?:source|machine|user|terminal)"), re.I),
}
"""The words after a rate that say that it is of one server, or of one source."""
_ROUND_THOUSANDS = re.compile(r"\s*[1-9][0-9]{0,2},000 (?!per |an? |in |every |each )([^\W\d]+)")
_SETS_THE_MEAN = frozenset({*SCALE_KEYS, "low", "high", "rates", "values", "by_state"})


def without_shorthand(table: Table) -> Table:
    """Return a copy of a document in which each distribution has its usual keys.

    A range such as "between 2 and 6 min" becomes `low` and `high`, and `sizes` become `values`. A
    rate loses words such as "per server", and "10,000 calls an hour" loses its comma. If the
    traffic is in erlangs and there is no time unit, a missing mean service time is 1. A matrix
    that is pasted as text becomes rows, and its headings become the states.
    """
    table = _with_matrix_written_out(_with_distributions_written_out(table))
    for kind in ("classes", "stations"):
        if isinstance(table.get(kind), list | tuple):
            table[kind] = [_with_distributions_written_out(item) for item in table[kind]]
    if is_in_erlangs(table.get("arrival")) and not table.keys() & {"time_unit", "stations"}:
        service = table.get("service", {"distribution": "exponential"})
        if isinstance(service, Mapping) and not gives_mean(service):
            table["service"] = {**service, "mean": 1}
    return table


def _with_matrix_written_out(table: Table) -> Table:
    chain = table.get("chain")
    if not (isinstance(chain, Mapping) and isinstance(value_at(chain, "matrix"), str)):
        return table
    with in_field("chain"):
        chain = normalize_keys(chain)
    with in_field("chain.matrix"):
        states, rows = read_pasted_matrix(chain["matrix"])
        listed = chain.get("states", states)
        if states and isinstance(listed, list | tuple) and [*map(str, listed)] != states:
            raise InputError("its headings differ from the states; remove one of the two")
    return table | {"chain": chain | {"matrix": rows} | ({"states": states} if states else {})}


def gives_mean(distribution: Mapping[str, Any]) -> bool:
    """Return whether a distribution's table has any key from which its mean follows."""
    return any(normalize_key(k) in _SETS_THE_MEAN for k, x in distribution.items() if x is not None)


def is_in_erlangs(arrival: object) -> bool:
    """Return whether the table of the arrivals has an offered load in place of a rate."""
    items = arrival.items() if isinstance(arrival, Mapping) else ()
    rate = next((value for key, value in items if normalize_key(key) == "rate"), "")
    return isinstance(rate, str) and ends_in_erlangs(rate)


def ends_in_erlangs(text: str) -> bool:
    """Return whether a number or a formula has the unit of an offered load after it."""
    return bool(re.search(rf"[0-9 ).]{ERLANGS.pattern}$", text.strip(), re.IGNORECASE))


def read_range(typed: object) -> Table | None:
    """Return `low` and `high` of a range such as "between 2 and 6 min", or None for other values.

    A unit that is written only once belongs to both ends.
    """
    text = " ".join(typed.split()) if isinstance(typed, str) and len(typed) < 200 else ""
    if not (match := _RANGE.fullmatch(text)):
        return None
    low, high = filter(None, match.groups())
    units = [
        re.findall(rf"(?<=[0-9\w)] |.[0-9])({TIME_UNIT_PATTERN})", f" {x}", re.I)
        for x in (low, high)
    ]
    if not units[0] and len(units[1]) == 1:
        low = f"{low} {units[1][0]}"
    return {"low": low, "high": high}


def _with_distributions_written_out(table: Any) -> Any:
    """Write out the distributions of a scenario, class or station, which may be invalid."""
    if not isinstance(table, Mapping):
        return table
    has_sources = not is_unlimited(table.get("population") or "inf")

    def written_out(field: str, value: Any) -> Any:
        if field == "failures" and isinstance(value, Mapping):
            return {
                key: written_out(f"{field}.{normalize_key(key)}", x) for key, x in value.items()
            }
        if field == "classes" and isinstance(value, Mapping):  # a station's, by the class's name
            return {name: _with_distributions_written_out(x) for name, x in value.items()}
        is_distribution = field in DISTRIBUTION_KEYS
        return _written_out(value, field, has_sources=has_sources) if is_distribution else value

    return {key: written_out(normalize_key(key), value) for key, value in table.items()}


def _plain_rate(text: str, key: str, *, has_sources: bool) -> str:
    """Return the rate of the distribution under `key` without what only a problem's wording has.

    Nobody counts things to three decimal places that are all 0, so that comma separates thousands.
    An arrival rate can be that of each source only if there is a finite population.
    """
    if len(text) > 200:
        return text
    if (thousands := _ROUND_THOUSANDS.match(text)) and is_counted_thing(thousands[1]):
        text = text.replace(",", "", 1)
    if key == "service" or (key == "arrival" and has_sources):
        text = _OF_ONE[key].sub("", text)
    return text


def _written_out(typed: Any, key: str, *, has_sources: bool) -> Any:
    """Return the table of the distribution under `key` with its usual keys."""
    if ends := read_range(typed):
        return {"distribution": "uniform"} | ends
    try:
        table = normalize_keys(typed)
    except InputError:
        return typed
    if "by_state" in table and "distribution" not in table:
        typed = table = {"distribution": "exponential"} | table
    if isinstance(rate := table.get("rate"), str):
        plain = _plain_rate(rate, key, has_sources=has_sources)
        if plain != rate:
            typed = table = table | {"rate": plain}
    if "sizes" in table and "values" not in table:
        if "link" not in table:
            raise InputError('this is missing; sizes need a link such as "1 Mbit/s"', f"{key}.link")
        return {"values" if name == "sizes" else name: value for name, value in table.items()}
    is_uniform = str(table.get("distribution")).strip().lower() == "uniform"
    if is_uniform and (ends := read_range(table.get("mean"))):
        if table.keys() & ends.keys():
            reason = f"{quote(table['mean'])} gives low and high too; keep one of the two"
            raise InputError(reason, f"{key}.mean")
        return {name: value for name, value in table.items() if name != "mean"} | ends
    return typed
