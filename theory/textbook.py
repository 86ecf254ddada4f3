"""The approximations that textbooks teach, whether or not there is an exact value."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

from ..core.model import METRICS, Scenario
from ..core.model.distributions.phase_type import Exponential
from .models import general_chain, general_patience, scaled_buffer, two_moment
from .numerics.guards import Declined
from .solution import Distributions, Solution


def approximations(scenario: Scenario) -> tuple[Solution, ...]:
    """Each as a solution of its own, so that it has its working too. The usual one is first."""
    if not scenario.stable or scenario.stations or scenario.discipline != "fcfs":
        return ()
    found = two_moment.all_of(scenario)
    if not scenario.is_markovian:
        with suppress(Declined):
            found += filter(None, [scaled_buffer.solve(scenario), as_if_exponential(scenario)])
    return tuple(found)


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
    method = f"{twin.method}, as if exponential"
    metrics = {
        key: replace(value, kind="approximation", method=method)
        if METRICS[key].matters(scenario)
        else value
        for key, value in twin.metrics.items()
        if key != "workload"
    }
    explanation = (
        f"The steps are those of the queue whose {which} are exponential, with the same means.",
        *twin.explanation,
    )
    return replace(
        twin,
        scenario=scenario,
        method=method,
        metrics=metrics,
        distributions=Distributions(),
        explanation=explanation,
    )
