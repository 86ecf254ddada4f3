"""The approximations that textbooks teach, whether or not there is an exact value."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

from ..core.model import Scenario
from ..core.model.distributions.phase_type import Exponential
from . import accuracy, carry_over
from .models import general_chain, general_patience, scaled_buffer, two_moment
from .numerics.guards import Declined
from .solution import Solution


def of_queue(scenario: Scenario) -> tuple[Solution, ...]:
    """Return the textbook approximations for one queue, with the usual one first."""
    if not scenario.stable or scenario.discipline != "fcfs":
        return ()
    found = two_moment.all_of(scenario)
    if not scenario.is_markovian:
        with suppress(Declined):
            found += filter(None, [scaled_buffer.solve(scenario), as_if_exponential(scenario)])
    return tuple(map(accuracy.with_caveats, found))


def as_if_exponential(scenario: Scenario) -> Solution | None:
    """For impatience and finite sources: exponential arrivals and service of the same means. The
    patience keeps its distribution, unless that would leave the queue as it is.
    """
    if scenario.is_plain:
        return None
    memoryless: Any = {key: Exponential(x.exact_mean) for key, x in scenario.times.items()}
    twin, patience = None, scenario.times.get("patience")
    differs = not (scenario.arrival.is_exponential and scenario.service.is_exponential)
    if patience and not patience.is_exponential and differs:
        with suppress(Declined):
            twin = general_patience.solve(replace(scenario, **memoryless | {"patience": patience}))
    which = "arrivals and service" if twin else "times"
    twin = twin or general_chain.solve(replace(scenario, **memoryless))
    if twin is None:
        return None
    explanation = (
        f"The steps are those of the queue whose {which} are exponential, with the same means.",
        *twin.explanation,
    )
    # The workload depends on the variance of the service time, which the twin does not have.
    twin = replace(carry_over.restricted(twin, carry_over.INSENSITIVITY), scenario=scenario)
    approximate = carry_over.as_approximation(twin, f"{twin.method}, as if exponential")
    return replace(approximate, explanation=explanation)
