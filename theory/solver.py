"""Picks the simplest model that fits a scenario."""

from collections.abc import Callable

from ..core.model import Scenario
from ..core.model.formatting import number_text
from . import ddm, gim1, infinite_server, laws, mg1, mmm, mmmk, two_moment
from .solution import Sheet, Solution

MODELS: tuple[Callable[[Scenario], Solution | None], ...] = (
    mmm.solve,
    mmmk.solve,
    ddm.solve,
    infinite_server.solve,
    mg1.solve,
    gim1.solve,
    two_moment.solve,
)
"""Tried in order on a stable scenario. Each returns None where its conditions do not hold."""


def solve(scenario: Scenario) -> Solution:
    """The steady state by the simplest method that applies; no metrics if there is none."""
    if not scenario.stable:
        return _overloaded(scenario)
    for model in MODELS:
        if solution := model(scenario):
            return solution
    sheet = Sheet(scenario, "")
    if scenario.waiting_room == 0:
        sheet.method = "no waiting room"
        laws.nobody_waits(sheet, "there is no waiting room")
        if scenario.service.independent:
            sheet.write("W", sheet.given.mean)
    sheet.notes.append(
        "Queuescope has no formula for the queue length or the loss with these distributions and "
        "a finite buffer. The simulation estimates them."
    )
    return sheet.solution()


def _overloaded(scenario: Scenario) -> Solution:
    sheet = Sheet(scenario, "")
    if scenario.slack == 0:
        reason = (
            "at ρ = 1 the servers never catch up with chance, and the queue wanders ever higher"
        )
    else:
        reason = (
            "customers arrive faster than the servers can finish them, so the queue grows by "
            f"λ − mμ = {number_text(scenario.growth_rate)} per {scenario.time_unit or 'time unit'}"
        )
    sheet.notes.append(f"No steady state: {reason}. Lower the load or limit the buffer.")
    return sheet.solution()
