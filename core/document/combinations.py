"""The rules about which keys of a station go together, and about its rates in every state."""

import math
from collections.abc import Collection, Sequence

import numpy as np

from ..base.errors import InputError
from ..base.formatting import list_text
from ..base.limits import MAX_DISTINCT_SERVERS
from ..model.by_state import SAMPLED_STATES, ByState
from ..model.components import Source, Station
from ..model.disciplines import DISCIPLINES
from ..model.distributions.never import Never
from ..model.features import STATION_FEATURES, features_of

_FIELDS = {"batch": "arrival.batch"}
"""The key of each feature whose name is not its key."""

_UNINTERRUPTED = ("fcfs", "lcfs", "siro", "sjf", "size-priority", "priority")
_IN_A_LINE = (*_UNINTERRUPTED, "lcfs-pr", "srpt", "size-priority-pr", "priority-pr", "rr")
_DISCIPLINES_WITH = {
    "service.by_state": ("fcfs", "lcfs", "siro", "ps"),
    "speeds": _UNINTERRUPTED,
    "failures": _UNINTERRUPTED,
    "setup": _IN_A_LINE,
    "vacation": _IN_A_LINE,
}
"""The disciplines that a feature goes with. Any feature that is not listed goes with all."""

_CONFLICTS = (
    ("service.by_state", "speeds", "both set how fast the station works"),
    ("arrival.by_state", "population", "both set the arrival rate; write it as in 0.2*(10 - n)"),
    ("batch", "population", "each member of a population comes alone"),
)
_WITHOUT_ARRIVALS = frozenset({"service.by_state", "speeds", "failures"})
"""The features of `STATION_FEATURES` that go with an arrival rate of 0."""


def allowed_disciplines(features: Collection[str]) -> list[str]:
    """Return the disciplines that none of these features rules out."""
    limits = [allowed for feature, allowed in _DISCIPLINES_WITH.items() if feature in features]
    return [name for name in DISCIPLINES if all(name in allowed for allowed in limits)]


def check_combination(station: Station, sources: Sequence[Source]) -> None:
    """Raise an InputError, which names both keys, if a station has two that do not go together.

    `sources` are those that feed it from outside.
    """
    used = {name for each in (station, *sources) for name in features_of(each)}
    if not used & STATION_FEATURES:
        return
    for one, other, reason in _CONFLICTS:
        if {one, other} <= used:
            raise InputError(f'this does not go with "{other}": {reason}', _FIELDS.get(one, one))
    has_arrivals = not any(isinstance(each.arrival, Never) for each in sources)
    for feature in sorted(used & STATION_FEATURES):
        if problem := _problem_of(feature, station, has_arrivals):
            raise InputError(problem, _FIELDS.get(feature, feature))
    if station.service_by_state and station.up and station.servers != 1:
        reason = (
            'with several servers this does not go with "service.by_state", which is their total'
        )
        raise InputError(f"{reason}; use one server", "failures")
    if bool(station.up) != bool(station.repair):
        missing = "repair" if station.up else "up"
        raise InputError("this is missing; failures need both up and repair", f"failures.{missing}")


def _problem_of(feature: str, station: Station, has_arrivals: bool) -> str:
    """Return why one of `STATION_FEATURES` does not fit the rest of a station, or else ""."""
    if station.once:
        return 'this does not go with "once", a table of customers; remove one of the two'
    if not has_arrivals and feature not in _WITHOUT_ARRIVALS:
        return "this does not go with an arrival rate of 0; remove one of the two"
    if station.discipline not in (allowed := _DISCIPLINES_WITH.get(feature, DISCIPLINES)):
        others = list_text([f'"{name}"' for name in allowed])
        return f'this does not go with the discipline "{station.discipline}", only with {others}'
    if feature in ("setup", "vacation") and station.servers != 1:
        return "this has no standard meaning with several servers; use one, or draw a chain"
    if feature in ("speeds", "failures") and (station.servers or math.inf) > MAX_DISTINCT_SERVERS:
        return f"this goes with at most {MAX_DISTINCT_SERVERS} servers"
    return ""


def check_arrival_rates(source: Source, station: Station) -> None:
    """Raise an InputError if a source's rate is invalid in a state that its station allows."""
    if rates := source.arrival_by_state:
        _check_values(rates, station.capacity or math.inf, "arrival.by_state")


def check_station_rates(station: Station, most_present: float) -> None:
    """Raise an InputError if the service rate or `join` is invalid with up to so many present."""
    if rates := station.service_by_state:
        _check_values(rates, most_present, "service.by_state", may_be_0=False)
    if join := station.join:
        last = min(most_present, (station.capacity or math.inf) - 1)
        _check_values(join, last, "join")
        states = np.arange(float(len(join.values))) if join.values else SAMPLED_STATES
        states = states[(states <= last) & (states < (join.end or math.inf))]
        if (over := states[join.as_typed_over(states) > 1 + 1e-12]).size:
            value = f"{float(join.as_typed_at(int(over[0]))):.6g} at n = {over[0]:,.0f}"
            raise InputError(
                f"this is {value}, and a probability is at most 1; use min(…, 1)", "join"
            )


def _check_values(values: ByState, last: float, field: str, *, may_be_0: bool = True) -> None:
    """Raise an InputError if a value up to n = `last` is negative, undefined or wrongly 0."""
    if (n := values.end) is None or n > last:
        return
    value = float(values.as_typed_at(n))
    if math.isnan(value):
        raise InputError(f"this has no value at n = {n:,}", field)
    if not may_be_0:
        raise InputError(f"this is {value:.6g} at n = {n:,}; it must be more than 0", field)
    if value < 0:
        fix = "use max(…, 0), or set a capacity"
        raise InputError(f"this is {value:.6g} at n = {n:,}, which is negative; {fix}", field)
    if n == 0:
        raise InputError("this is 0 at n = 0, so nobody would ever enter; raise it", field)
