"""The sentences that explain the result of a search."""

import math
from collections.abc import Sequence

from ....core import Scenario
from ....core.base.formatting import list_text, number_text
from ....core.document.schema import SCHEMA
from ....core.model import GeneralNetwork
from ....core.model.features import STATE_DEPENDENT, STATION_FEATURES
from ....core.model.questions import Quantity
from ....core.model.questions.expressions import part_of
from ....theory.unknown_shape import NEEDS_SHAPE
from ...sweeps.parameter import SweepParameter
from ..grading.true_values import has_unknown_shape
from ..questions.asking import ABANDONMENT_NOTE, includes_abandoned
from .result import SearchResult, Trial
from .targets import Target

# For each parameter that is known to cost or to add load,
# the words for its cheap end and for its expensive end.
SEARCH_GOALS = {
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
    "arrival-time": ("shortest mean interarrival time", "longest mean interarrival time"),
    "load": ("greatest load", "least load"),
    "offered-load": ("greatest offered load", "least offered load"),
    "think-time": ("shortest think time", "longest think time"),
    "demand": ("greatest demand", "least demand"),
    "visits": ("greatest number of visits", "least number of visits"),
}
ADD_LOAD = ("population", "batch", "jobs")
"""The counts that add load, so that a search is for the most of them that a target allows."""


def goals_of(parameter: SweepParameter) -> tuple[str, str]:
    """Return the words for the cheap end of a parameter's range, and for the other end."""
    label = _noun_for(parameter).removeprefix(f"{parameter.part}: ")
    plain = f"smallest {label}", f"largest {label}"
    return plain if parameter.is_named else SEARCH_GOALS.get(parameter.base_name, plain)


def caveats_message(scenario: Scenario, result: SearchResult) -> str:
    """Return the caveats to append to an answer, each sentence after a space, or "" if none."""
    return _simulation_message(result) + remarks_on(scenario, result)


def remarks_on(scenario: Scenario, result: SearchResult) -> str:
    """Return the caveats about overload, an unknown shape and abandonment, each after a space."""
    quantities = [aim.quantity for aim in result.aims]
    text, part = "", next(filter(None, map(part_of, quantities)), "")
    if stuck := [trial.value_text for trial in result.neighbours if trial.can_deadlock]:
        text += f" With {list_text(stuck)}, the network can end in a deadlock."
    if part and not all(trial.stable or trial.can_deadlock for trial in result.neighbours):
        text += (
            f" Some of these values overload the system as a whole, even where {part} is stable."
        )
    values = (each.theory for trial in result.neighbours for each in trial.by_target)
    is_gamma = result.basis == "simulation" and has_unknown_shape(scenario)
    if is_gamma or any(value and value.caveat == NEEDS_SHAPE for value in values):
        text += f" {NEEDS_SHAPE}"
    abandons = any(includes_abandoned(scenario, quantity) for quantity in quantities)
    return f"{text} {ABANDONMENT_NOTE}" if abandons else text


def _simulation_message(result: SearchResult) -> str:
    """Return a sentence on what the simulation leaves uncertain, or nothing if none was used."""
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
        f"{trial.value:,}"
        for trial in unsure
        if result.value is not None and abs(trial.value - result.value) <= 1
    )
    return f"{text}, which leaves the verdict on {close} uncertain." if close else f"{text}."


def unreachable_message(
    scenario: Scenario, parameter: SweepParameter, target: Target, trials: list[Trial]
) -> str:
    """Return the message that no value meets the target, with the likely cause."""
    start = _cannot_be_reached(scenario, parameter, target)
    results = [trial.result for trial in trials if trial.result is not None]
    is_general = isinstance(scenario.model, GeneralNetwork)
    if all(trial.can_deadlock for trial in trials):
        return f"{start}: at every value, stations that block each other can end in a deadlock."
    if not any(trial.stable for trial in trials):
        return f"{start}: no value gives a steady state, so the overload is elsewhere."
    if not results:
        return f"{start}: {scenario.notation} has no value of {target.symbol}."
    best = min(results, key=lambda result: abs(result - target.limit))
    key = target.quantity.of if isinstance(target.quantity, Quantity) else ""
    unit = target.quantity.unit(scenario.time_unit)
    why, features = "", scenario.model.features
    if min(results) == max(results) or math.isclose(min(results), max(results), rel_tol=1e-9):
        why = " The metric does not depend on this parameter."
    elif (
        key == "W"
        and not parameter.base_name.startswith("service")
        and best > target.limit
        and not features & STATION_FEATURES
        and (not is_general or parameter.name == "jobs")
    ):
        why = " Even with no waiting, the service itself takes that long."
    elif (
        key == "p_loss"
        and not is_general
        and parameter.base_name in ("capacity", "waiting-room")
        and scenario.system.bottleneck.slack < 0
        and not features & STATE_DEPENDENT
    ):
        why = " The servers are overloaded, so any buffer fills up and loses the fraction 1 − 1/ρ."
    elif parameter.name == "servers" and trials[-1].value == scenario.capacity:
        why = (
            f" The capacity is only K = {scenario.capacity:,}; give the number of waiting places "
            "instead, so that K grows with the servers."
        )
    nearest = f"{number_text(best)} {unit}".rstrip()
    return f"{start} {_range_text(scenario, parameter, trials)}: the nearest is {nearest}.{why}"


def only_approached_message(scenario: Scenario, parameter: SweepParameter, target: Target) -> str:
    """Return the message that the metric approaches the target's limit but never reaches it."""
    start = _cannot_be_reached(scenario, parameter, target)
    return f"{start}: the metric only approaches that value."


def undecided_message(scenario: Scenario, target: Target) -> str:
    """Return the message that the target's events are too rare to simulate."""
    return (
        f"The search cannot tell whether {target.text(scenario.time_unit)} is met: theory has no "
        "exact value here, and such events are too rare for a simulation. Try a larger target."
    )


def answer_message(
    scenario: Scenario,
    parameter: SweepParameter,
    targets: Sequence[Target],
    trial: Trial,
    is_reversed: bool,
) -> str:
    """Return the sentence that states the answer, as in "The fewest servers for …: 3"."""
    wanted = goals_of(parameter)[is_reversed] + (f" of {parameter.part}" if parameter.part else "")
    conditions = " and ".join(
        target.text(scenario.time_unit)
        + f" ({target.quantity.meaning})"
        * (isinstance(target.quantity, Quantity) and target.quantity.kind == "metric")
        for target in targets
    )
    value = f"{trial.value_text} {parameter.unit(scenario.time_unit)}".rstrip()
    return f"The {wanted} for {conditions}: {value}."


def other_solutions_message(result: SearchResult, values: Sequence[float]) -> str:
    """Return a sentence, after a space, on the other solutions of an equation; "" for none."""
    unit = result.parameter.unit(result.time_unit)
    texts = [f"{value:,.7g} {unit}".rstrip() for value in values]
    return f" The equation also holds at {list_text(texts)}." if texts else ""


def strict_boundary_message(parameter: SweepParameter, boundary: Trial, *, above: bool) -> str:
    """Return the sentences that follow an answer which is the boundary of a strict target."""
    side = "above" if above else "below"
    text = f" That boundary is approached, not met: the {parameter.label} must stay {side} it."
    return text if boundary.stable else f"{text} At the boundary there is no steady state."


def conflict_message(
    scenario: Scenario, parameter: SweepParameter, separate: Sequence[SearchResult]
) -> str:
    """Return the message that the targets conflict, with the answer to each one alone."""
    targets = " and ".join(result.target.text(scenario.time_unit) for result in separate)
    reasons = " ".join(result.reason for result in separate)
    conflict = f"No value of the {parameter.label} meets {targets} together."
    return f"{conflict} Each can be met alone. {reasons}"


def always_met_message(
    scenario: Scenario, parameter: SweepParameter, target: Target, trials: list[Trial]
) -> str:
    """Return the message that the target is met over the whole range that was searched."""
    span = _range_text(scenario, parameter, trials)
    holds = f"holds for the {_noun_for(parameter)} {span}, the whole range that can be searched."
    if parameter.kind == "count" and parameter.base_name not in ADD_LOAD:
        return f"{answer_message(scenario, parameter, [target], trials[0], False)} It {holds}"
    beyond = " Beyond that there is no steady state." if trials[0].near_overload else ""
    return f"{target.text(scenario.time_unit)} {holds}{beyond}"


def _cannot_be_reached(scenario: Scenario, parameter: SweepParameter, target: Target) -> str:
    """Return the opening of a message that the target cannot be reached."""
    changed = _noun_for(parameter)
    return f"{target.text(scenario.time_unit)} cannot be reached by changing the {changed}"


def _noun_for(parameter: SweepParameter) -> str:
    """Return the words for a parameter that can follow "the"."""
    return f"value of {parameter.label}" if parameter.is_named else parameter.label


def _range_text(scenario: Scenario, parameter: SweepParameter, trials: list[Trial]) -> str:
    """Return the range of the trials as "from … to …"."""
    low, high = sorted((trials[0].value, trials[-1].value))
    return f"from {low:,.10g} to {high:,.10g} {parameter.unit(scenario.time_unit)}".rstrip()
