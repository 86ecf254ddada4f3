"""Solving backwards: the value of one parameter at which a target is just met."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache

from ...core import InputError, Scenario
from ...core.model.errors import in_field, quoted
from ...core.model.formatting import number_text
from ...core.model.numbers import Typed
from ...core.runs.scheduling import Progress, hired, unreported
from ...core.runs.settings import read_seed
from ...theory import solve
from ...theory.questions import answer
from ..sweeps.knob import Knob
from ..sweeps.parameters import knob_named
from .asking import QUITTERS, counts_quitters, estimate_of, simulate_for
from .found import Found, Trial
from .search_range import ladder_of, turned
from .targets import Target, read_target

# What the search prefers, and the opposite, for a target that pulls the other way.
WANTED = {
    "servers": ("fewest servers", "most servers"),
    "capacity": ("smallest capacity K", "largest capacity K"),
    "waiting-room": ("fewest waiting places", "most waiting places"),
    "population": ("smallest population", "largest population"),
    "service-rate": ("slowest service rate", "fastest service rate"),
    "service-time": ("longest mean service time", "shortest mean service time"),
    "arrival-rate": ("greatest arrival rate", "least arrival rate"),
    "arrival-time": ("shortest mean gap", "longest mean gap"),
    "load": ("greatest load", "least load"),
    "offered-load": ("greatest offered load", "least offered load"),
}


def find(
    scenario: Scenario, vary: str, target: str, *, seed: Typed = 1, progress: Progress | None = None
) -> Found:
    """The fewest servers, smallest buffer, slowest service or greatest arrival rate that meets
    `target`. The search takes the metric to turn at most once as the parameter grows.
    """
    with in_field("vary"):
        knob = knob_named(vary, scenario)
        if knob.role not in WANTED:
            raise InputError(f"{quoted(vary)} cannot be searched; use one of {', '.join(WANTED)}")
    with in_field("target"):
        aim = read_target(target, scenario)
    with in_field("seed"):
        seed = read_seed(seed)
    report = progress or unreported
    with hired() as crew:

        @cache
        def measure(value: float) -> Trial:
            report(0, 1)
            model = turned(scenario, knob, value)
            theory, found = answer(solve(model), aim.quantity), None
            if model.stable and not (theory and theory.kind == "exact"):
                found = estimate_of(
                    simulate_for(model, [aim.quantity], seed, crew, report), aim.quantity
                )
            return Trial(value, model.stable, theory, found, meets=False)

        return _search(scenario, knob, aim, measure)


def _search(
    scenario: Scenario, knob: Knob, aim: Target, measure: Callable[[float], Trial]
) -> Found:
    ladder = ladder_of(scenario, knob, aim.quantity)
    first = measure(ladder[0]).result if ladder else None
    # An equation is solved as the inequality that the cheap end fails.
    goal = (
        replace(aim, sign=">=" if first is not None and first < aim.limit else "<=")
        if aim.sign == "="
        else aim
    )

    def trial(value: float) -> Trial:
        measured = measure(value)
        return replace(measured, meets=measured.result is not None and goal.met_by(measured.result))

    def found(value: float | None, reason: str, shown: list[float]) -> Found:
        model = None if value is None else turned(scenario, knob, value)
        return Found(knob, aim, scenario.time_unit, value, model, reason, tuple(map(trial, shown)))

    wording = aim.text(scenario.time_unit)
    if not ladder:
        return found(
            None,
            f"{wording} cannot be reached: no number of servers within the limit keeps up.",
            [],
        )
    cheap = trial(ladder[0])
    flipped = next((i for i, value in enumerate(ladder) if trial(value).meets != cheap.meets), None)
    if flipped is None and (turn := _turning_point(knob, ladder, aim.limit, trial)) is not None:
        ladder = sorted({*ladder, turn}, reverse=ladder[0] > ladder[-1])
        flipped = ladder.index(turn) if trial(turn).meets != cheap.meets else None
    if flipped is None and not cheap.meets:
        nearest = min(ladder, key=lambda value: abs((trial(value).result or 0) - aim.limit))
        shown = sorted({ladder[0], ladder[len(ladder) // 2], nearest, ladder[-1]})
        return found(None, _unreachable(scenario, knob, aim, [trial(x) for x in ladder]), shown)
    if flipped is None:
        value = ladder[0]
        reason = (
            f"{wording} holds over the whole range that was searched, from "
            f"{_said(knob, ladder[0], scenario)}."
        )
    else:
        ends = (ladder[flipped - 1], ladder[flipped])
        good, bad = ends if cheap.meets else ends[::-1]
        value = _boundary(knob, good, bad, trial)
        reason = (
            f"The {WANTED[knob.role][cheap.meets]}{f' of {knob.part}' * bool(knob.part)} for "
            f"{wording}: {_said(knob, value, scenario)}."
        )
    result = found(
        value,
        reason,
        _around(scenario, knob, value) if flipped else sorted({ladder[0], ladder[-1]}),
    )
    result = replace(result, at_boundary=bool(flipped))
    if aim.quantity.part and not all(each.stable for each in result.neighbours):
        reason += (
            f" Values that overload the whole count as not met, though {aim.quantity.part} itself "
            "may keep up there."
        )
    quitters = f" {QUITTERS}" if counts_quitters(scenario, aim.quantity) else ""
    return replace(result, reason=reason + _doubt(result) + quitters)


def _turning_point(
    knob: Knob, ladder: list[float], limit: float, trial: Callable[[float], Trial]
) -> float | None:
    """Where a metric that rises and falls again, as P(N = 2) does, comes nearest to the limit or
    goes furthest past it; None if it does so at an end, or is only simulated.
    """
    results = [trial(value).result for value in ladder]
    if None in results or any(trial(value).simulation for value in ladder):
        return None
    side = 1 if (results[0] or 0) > limit else -1

    def short_by(value: float) -> float:
        return side * (trial(value).result or 0)

    best = ladder.index(min(ladder, key=short_by))
    if short_by(ladder[best]) >= min(map(short_by, (ladder[0], ladder[-1]))) - 1e-9 * limit:
        return None
    whole = knob.kind == "count"
    low, high = sorted((ladder[best - 1], ladder[best + 1]))
    while high - low > (2 if whole else 1e-7 * high):
        third = (high - low) // 3 if whole else (high - low) / 3
        if short_by(low + third) < short_by(high - third):
            high -= third
        else:
            low += third
    return min((low, low + 1, high) if whole else (low, high), key=short_by)


def _boundary(knob: Knob, good: float, bad: float, trial: Callable[[float], Trial]) -> float:
    """The last value that meets the target, going from `good` towards `bad`."""
    whole = knob.kind == "count"
    digits = 3 if trial(good).simulation else 12
    while abs(good - bad) > (1 if whole else 10.0**-digits * good):
        middle = (good + bad) // 2 if whole else math.sqrt(good * bad)
        good, bad = (middle, bad) if trial(middle).meets else (good, middle)
    if whole:
        return int(good)
    rounded = float(f"{good:.{10 if digits > 3 else 3}g}")
    return rounded if trial(rounded).stable else good


def _around(scenario: Scenario, knob: Knob, value: float) -> list[float]:
    if knob.kind != "count":
        return [
            float(f"{value * factor:.10g}") if factor != 1 else value
            for factor in (0.9, 0.95, 1, 1.05, 1.1)
        ]
    near = []
    for neighbour in range(int(value) - 2, int(value) + 3):
        try:
            turned(scenario, knob, neighbour)
        except InputError:
            continue
        near.append(neighbour)
    return near


def _said(knob: Knob, value: float, scenario: Scenario) -> str:
    return f"{value:,.7g} {knob.unit(scenario.time_unit)}".rstrip()


def _doubt(result: Found) -> str:
    """What a simulation leaves open."""
    simulated = [trial for trial in result.neighbours if trial.simulation]
    if not simulated:
        return ""
    limit = result.target.limit
    unsure = [
        t for t in simulated if t.simulation and (t.simulation.caveat or t.simulation.covers(limit))
    ]
    text = " Theory has no exact value here, so this comes from simulation"
    if result.knob.kind != "count":
        return f"{text}, and is only as precise as the intervals in the table."
    close = ", ".join(
        f"{t.value:,}"
        for t in unsure
        if result.value is not None and abs(t.value - result.value) <= 1
    )
    return f"{text}, which cannot be sure about {close}." if close else f"{text}."


def _unreachable(scenario: Scenario, knob: Knob, aim: Target, trials: list[Trial]) -> str:
    start = f"{aim.text(scenario.time_unit)} cannot be reached by changing the {knob.label}"
    results = [trial.result for trial in trials if trial.result is not None]
    if not results:
        return f"{start}: {scenario.notation} has no {aim.quantity.meaning}."
    best, key = min(results, key=lambda result: abs(result - aim.limit)), aim.quantity.of
    unit = aim.quantity.unit(scenario.time_unit)
    why = ""
    if min(results) == max(results) or math.isclose(min(results), max(results), rel_tol=1e-9):
        why = " It does not depend on that."
    elif key == "W" and not knob.role.startswith("service") and best > aim.limit:
        why = " Even with no waiting, the service itself takes that long."
    elif key == "p_loss" and knob.role in ("capacity", "waiting-room") and scenario.slack < 0:
        why = " The servers are overloaded, so any buffer fills up and loses the share 1 − 1/ρ."
    elif knob.name == "servers" and trials[-1].value == scenario.capacity:
        why = (
            f" There is room for only K = {scenario.capacity:,}; give waiting places to let K grow."
        )
    return f"{start}: the nearest is {f'{number_text(best)} {unit}'.rstrip()}.{why}"
