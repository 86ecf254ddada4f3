"""The way into theory: a queue, a discipline or a network."""

from ..core.model import Scenario
from ..core.model.formatting import number_text
from ..core.model.network import Network
from . import fcfs, scheduling
from .models import networks
from .sheet import Sheet
from .solution import Solution


def solve(scenario: Scenario) -> Solution:
    """The steady state by the simplest method that applies; no metrics if there is none."""
    if isinstance(scenario, Network):
        return networks.solve(scenario, solve)
    if not scenario.stable:
        return _overloaded(scenario)
    return (scheduling if scenario.is_scheduled else fcfs).solve(scenario)


def unsolved(scenario: Scenario) -> Solution:
    """One with no values, to stand in while the real one is worked out."""
    return Sheet(scenario, "").solution()


def _overloaded(scenario: Scenario) -> Solution:
    sheet, mend = Sheet(scenario, ""), "Lower the load or limit the buffer"
    if behind := [name for name, load in scenario.slot_loads.items() if load >= 1]:
        reason = f"the slots of {' and '.join(behind)} do not keep up with the work that comes"
        mend = "Lower the load or change the weights"
    elif scenario.slack == 0:
        reason = (
            "at ρ = 1 the servers never catch up with chance, and the queue wanders ever higher"
        )
    else:
        reason = "customers arrive faster than the servers can finish them, so the queue grows"
        if rate := scenario.growth_rate:
            reason += f" by λ − mμ = {number_text(rate)} per {scenario.time_unit or 'time unit'}"
    sheet.notes.append(f"No steady state: {reason}. {mend}.")
    return sheet.solution()
