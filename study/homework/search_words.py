"""What a search says of its outcome."""

import math
from collections.abc import Sequence

from ...core import Scenario
from ...core.base.formatting import number_text
from ...core.document.schema import SCHEMA
from ..sweeps.parameter import SweepParameter
from .asking import QUITTERS, counts_quitters
from .search_result import SearchResult, Trial
from .targets import Target

# What the search prefers, and the opposite, for a target that pulls the other way.
WANTED = {
    key.replace("_", "-"): (
        (f"fewest {entry.label}", f"most {entry.label}")
        if entry.kind == "count" and entry.label.endswith("s")
        else (f"smallest {entry.caption}", f"largest {entry.caption}")
    )
    for key, entry in SCHEMA.items()
    if entry.is_numeric and entry.searchable
} | {
    "service-rate": ("slowest service rate", "fastest service rate"),
    "service-time": ("longest mean service time", "shortest mean service time"),
    "arrival-rate": ("greatest arrival rate", "least arrival rate"),
    "arrival-time": ("shortest mean time between arrivals", "longest mean time between arrivals"),
    "load": ("greatest load", "least load"),
    "offered-load": ("greatest offered load", "least offered load"),
}


def caution_words(scenario: Scenario, result: SearchResult) -> str:
    """What a reader must know about the values behind an answer."""
    quantities = [target.quantity for target in result.targets]
    text, part = "", next((quantity.part for quantity in quantities if quantity.part), "")
    if part and not all(trial.stable for trial in result.neighbours):
        text += f" Some of these values overload the system as a whole, even where {part} keeps up."
    text += _doubt_words(result)
    quits = any(counts_quitters(scenario, quantity) for quantity in quantities)
    return f"{text} {QUITTERS}" if quits else text


def _doubt_words(result: SearchResult) -> str:
    """What a simulation leaves open."""
    if result.basis != "simulation":
        return ""
    unsure = [
        trial
        for trial in result.neighbours
        if any(
            each.simulation and (each.simulation.caveat or each.simulation.covers(target.limit))
            for target, each in zip(result.targets, trial.by_target, strict=True)
        )
    ]
    text = " Theory has no exact value here, so this comes from simulation"
    if result.parameter.kind != "count":
        return f"{text}, and is only as precise as the intervals in the table."
    close = ", ".join(
        f"{t.value:,}"
        for t in unsure
        if result.value is not None and abs(t.value - result.value) <= 1
    )
    return f"{text}, which cannot be sure about {close}." if close else f"{text}."


def unreachable_words(
    scenario: Scenario, parameter: SweepParameter, aim: Target, trials: list[Trial]
) -> str:
    start = _cannot(scenario, parameter, aim)
    results = [trial.result for trial in trials if trial.result is not None]
    if not any(trial.stable for trial in trials):
        return f"{start}: at no value is there a steady state, so the overload is elsewhere."
    if not results:
        return f"{start}: {scenario.notation} has no {aim.quantity.meaning}."
    best, key = min(results, key=lambda result: abs(result - aim.limit)), aim.quantity.of
    unit = aim.quantity.unit(scenario.time_unit)
    why = ""
    if min(results) == max(results) or math.isclose(min(results), max(results), rel_tol=1e-9):
        why = " It does not depend on that."
    elif key == "W" and not parameter.role.startswith("service") and best > aim.limit:
        why = " Even with no waiting, the service itself takes that long."
    elif (
        key == "p_loss"
        and parameter.role in ("capacity", "waiting-room")
        and scenario.system.bottleneck.slack < 0
    ):
        why = " The servers are overloaded, so any buffer fills up and loses the share 1 − 1/ρ."
    elif parameter.name == "servers" and trials[-1].value == scenario.capacity:
        why = (
            f" There is room for only K = {scenario.capacity:,}; give waiting places to let K grow."
        )
    nearest = f"{number_text(best)} {unit}".rstrip()
    return f"{start} {_span(scenario, parameter, trials)}: the nearest is {nearest}.{why}"


def approached_words(scenario: Scenario, parameter: SweepParameter, aim: Target) -> str:
    return f"{_cannot(scenario, parameter, aim)}: it only comes ever closer to that."


def undecided_words(scenario: Scenario, aim: Target) -> str:
    return (
        f"Whether {aim.text(scenario.time_unit)} is met cannot be told: theory has no exact value "
        "here, and such events are too rare for a simulation. Try a larger target."
    )


def answer_words(
    scenario: Scenario,
    parameter: SweepParameter,
    aims: Sequence[Target],
    trial: Trial,
    opposite: bool,
) -> str:
    wanted = WANTED[parameter.role][opposite] + (f" of {parameter.part}" if parameter.part else "")
    targets = " and ".join(
        aim.text(scenario.time_unit)
        + f" ({aim.quantity.meaning})" * (aim.quantity.kind == "metric")
        for aim in aims
    )
    value = f"{trial.value_text} {parameter.unit(scenario.time_unit)}".rstrip()
    return f"The {wanted} for {targets}: {value}."


def boundary_words(parameter: SweepParameter, boundary: Trial, *, above: bool) -> str:
    """Follows the answer to a strict target, which the boundary itself does not meet."""
    side = "above" if above else "below"
    text = f" That boundary is approached, not met: the {parameter.label} must stay {side} it."
    return text if boundary.stable else f"{text} At the boundary there is no steady state."


def conflict_words(
    scenario: Scenario, parameter: SweepParameter, alone: Sequence[SearchResult]
) -> str:
    targets = " and ".join(found.target.text(scenario.time_unit) for found in alone)
    each = " ".join(found.reason for found in alone)
    return (
        f"No value of the {parameter.label} meets {targets} together. Each can be met alone. {each}"
    )


def everywhere_words(
    scenario: Scenario, parameter: SweepParameter, aim: Target, trials: list[Trial]
) -> str:
    span = _span(scenario, parameter, trials)
    holds = f"holds for the {parameter.label} {span}, the whole range that can be searched."
    if parameter.kind == "count" and parameter.role != "population":
        return f"{answer_words(scenario, parameter, [aim], trials[0], False)} It {holds}"
    beyond = " Beyond that there is no steady state." if trials[0].near_overload else ""
    return f"{aim.text(scenario.time_unit)} {holds}{beyond}"


def _cannot(scenario: Scenario, parameter: SweepParameter, aim: Target) -> str:
    return f"{aim.text(scenario.time_unit)} cannot be reached by changing the {parameter.label}"


def _span(scenario: Scenario, parameter: SweepParameter, trials: list[Trial]) -> str:
    low, high = sorted((trials[0].value, trials[-1].value))
    return f"from {low:,.10g} to {high:,.10g} {parameter.unit(scenario.time_unit)}".rstrip()
