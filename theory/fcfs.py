"""Solve a first-come first-served queue by the simplest model that fits it."""

from collections.abc import Callable
from dataclasses import replace

from ..core.model import Queue
from ..core.model.features import CLASSIC_FCFS_QUEUE
from . import accuracy, textbook
from .builder import SolutionBuilder
from .models import (
    batch_chain,
    ddm,
    flow_balance,
    general_chain,
    general_patience,
    gim1,
    gimm,
    infinite_server,
    laws,
    mdm,
    mg1,
    mg1_decomposition,
    mg1k,
    mmm,
    mmmk,
    no_waiting,
    phase_type_approximation,
    phph,
    scaled_buffer,
    two_moment,
    unequal_servers,
)
from .numerics.guards import Declined
from .solution import Solution

Model = Callable[[Queue], Solution | None]

SOLVERS: tuple[Model, ...] = (
    mmm.solve,
    mmmk.solve,
    ddm.solve,
    infinite_server.solve,
    no_waiting.solve,
    general_chain.solve,
    general_patience.solve,
    mg1.solve,
    mg1_decomposition.solve,
    batch_chain.solve,
    unequal_servers.solve,
    gim1.solve,
    mdm.solve,
    mg1k.solve,
    gimm.solve,
    phph.solve,
    phase_type_approximation.solve,
    two_moment.solve,
    scaled_buffer.solve,
    textbook.as_if_exponential,
    flow_balance.solve,
)
"""The models are tried in this order. Each returns None for a feature that it does not handle, or
where its conditions do not hold. It raises Declined where they hold but its result is unreliable.
"""


def solve(queue: Queue) -> Solution:
    """Solve a stable first-come first-served queue, with its classes taken together."""
    declined = ""
    for model in SOLVERS:
        try:
            solution = model(queue)
        except Declined as reason:
            declined = declined or f"There is an exact method, but it is not used because {reason}."
            continue
        if solution:
            break
    else:
        solution = _without_formula(queue, declined)
    solution = accuracy.with_caveats(solution)
    exact = "L" in solution.metrics and solution.metrics["L"].kind == "exact"
    return (
        solution if exact or not declined else replace(solution, notes=(declined, *solution.notes))
    )


def _without_formula(queue: Queue, declined: str) -> Solution:
    """Return the few values that need no model, with a note that no model fits."""
    builder = SolutionBuilder(queue, "")
    if not queue.can_wait and queue.features <= CLASSIC_FCFS_QUEUE:
        builder.method = "no waiting room"
        laws.write_no_waiting(builder, "there are no waiting places")
        if queue.service.independent:
            builder.write("W", builder.given.mean_service)
    missing = (
        "no approximation for it either"
        if declined
        else "no formula for this queue's length or loss"
    )
    builder.notes.append(f"Queuescope has {missing}. The simulation estimates every metric.")
    return builder.solution()
