"""The approximations that textbooks teach, whether or not there is an exact value."""

from contextlib import suppress
from dataclasses import replace

from ..core.model import METRICS, Scenario
from ..core.model.distributions.phase_type import Exponential
from . import general_chain, scaled_buffer, two_moment
from .numerical import Declined
from .solution import Distributions, Solution


def approximations(scenario: Scenario) -> tuple[Solution, ...]:
    """Each as a solution of its own, so that it has its working too. The usual one is first."""
    if not scenario.stable:
        return ()
    found = two_moment.all_of(scenario)
    if not scenario.is_markovian:
        with suppress(Declined):
            found += filter(None, [scaled_buffer.solve(scenario), as_if_exponential(scenario)])
    return tuple(found)


def as_if_exponential(scenario: Scenario) -> Solution | None:
    """For impatience and finite sources: the birth-death chain with the same means."""
    memoryless = {key: Exponential(each.exact_mean) for key, each in scenario.times.items()}
    twin = general_chain.solve(replace(scenario, **memoryless))
    if twin is None:
        return None
    method = f"{twin.method}, as if exponential"
    metrics = {
        key: replace(value, kind="approximation", method=method)
        if METRICS[key].matters(scenario)
        else value
        for key, value in twin.metrics.items()
    }
    return replace(
        twin, distributions=Distributions(), scenario=scenario, method=method, metrics=metrics
    )
