"""Picks the simplest model that fits a first-come first-served queue."""

from collections.abc import Callable
from dataclasses import replace

from ..core.model import Scenario
from . import accuracy, textbook
from .builder import SolutionBuilder
from .models import (
    ddm,
    general_chain,
    general_patience,
    gim1,
    gimm,
    infinite_server,
    laws,
    mdm,
    mg1,
    mg1k,
    mmm,
    mmmk,
    no_waiting,
    phase_type_approximation,
    phph,
    scaled_buffer,
    two_moment,
)
from .numerics.guards import Declined
from .solution import Solution

Model = Callable[[Scenario], Solution | None]

MODELS: tuple[Model, ...] = (
    mmm.solve,
    mmmk.solve,
    ddm.solve,
    infinite_server.solve,
    no_waiting.solve,
    mg1.solve,
    gim1.solve,
    mdm.solve,
    mg1k.solve,
    gimm.solve,
    phph.solve,
    phase_type_approximation.solve,
    two_moment.solve,
    scaled_buffer.solve,
)
"""Tried in order on a stable G/G/m/K. Each returns None where its conditions do not hold, and
raises Declined where they do but it cannot vouch for a result.
"""
WITH_PATIENCE_OR_POPULATION: tuple[Model, ...] = (
    no_waiting.solve,
    general_chain.solve,
    general_patience.solve,
    phph.solve,
    phase_type_approximation.solve,
    textbook.as_if_exponential,
)


def solve(scenario: Scenario) -> Solution:
    """Of a stable queue, whatever its own discipline, and with its classes taken together."""
    declined = ""
    for model in MODELS if scenario.is_plain else WITH_PATIENCE_OR_POPULATION:
        try:
            solution = model(scenario)
        except Declined as reason:
            declined = declined or f"There is an exact method, but it is not used because {reason}."
            continue
        if solution:
            break
    else:
        solution = _without_formula(scenario, declined)
    solution = accuracy.with_caveats(solution)
    exact = "L" in solution.metrics and solution.metrics["L"].kind == "exact"
    return (
        solution if exact or not declined else replace(solution, notes=(declined, *solution.notes))
    )


def _without_formula(scenario: Scenario, declined: str) -> Solution:
    builder = SolutionBuilder(scenario, "")
    if not scenario.can_wait:
        builder.method = "no waiting room"
        laws.nobody_waits(builder, "there is no waiting room")
        if scenario.service.independent:
            builder.write("W", builder.given.mean)
    lack = (
        "no approximation for it either"
        if declined
        else "no formula for this queue's length or loss"
    )
    builder.notes.append(f"Queuescope has {lack}. The simulation estimates every metric.")
    return builder.solution()
