"""The approximations that textbooks teach, whether or not there is an exact value."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

from ..core.model import Queue
from ..core.model.distributions.phase_type import Exponential
from ..core.model.features import CLASSIC_FCFS_QUEUE, handles
from . import accuracy, carry_over
from .models import general_chain, general_patience, scaled_buffer, two_moment
from .numerics.guards import Declined
from .solution import Solution


def queue_approximations(queue: Queue) -> tuple[Solution, ...]:
    """Return the textbook approximations for one queue, with the usual one first.

    An overloaded queue has none, and nor has any discipline other than `fcfs`.
    """
    if not queue.stable or queue.discipline != "fcfs":
        return ()
    solutions = two_moment.all_approximations(queue) or []
    if not queue.is_birth_death:
        with suppress(Declined):
            solutions += filter(None, [scaled_buffer.solve(queue), as_if_exponential(queue)])
    return tuple(map(accuracy.with_caveats, solutions))


@handles(CLASSIC_FCFS_QUEUE)
def as_if_exponential(queue: Queue) -> Solution | None:
    """Approximate a queue with patience or a population by exponential times of the same means.

    The patience keeps its distribution, unless the other times are exponential already or that
    method declines. Returns None for a queue with neither patience nor a population.
    """
    if queue.has_state_independent_rates:
        return None
    memoryless: Any = {key: Exponential(x.exact_mean) for key, x in queue.times.items()}
    simpler, patience = None, queue.times.get("patience")
    differs = not (queue.arrival.is_exponential and queue.service.is_exponential)
    if patience and not patience.is_exponential and differs:
        with suppress(Declined):
            simpler = general_patience.solve(queue.replace(**memoryless | {"patience": patience}))
    which = "arrivals and service" if simpler else "times"
    with suppress(Declined):
        simpler = simpler or general_chain.solve(queue.replace(**memoryless))
    if simpler is None:
        return None
    explanation = (
        f"The steps are those of the queue whose {which} are exponential, with the same means.",
        *simpler.explanation,
    )
    # The workload depends on the variance of the service time, which the simpler queue lacks.
    simpler = replace(carry_over.restrict(simpler, carry_over.INSENSITIVITY), system=queue)
    approximate = carry_over.as_approximation(simpler, f"{simpler.method}, as if exponential")
    return replace(approximate, explanation=explanation)
