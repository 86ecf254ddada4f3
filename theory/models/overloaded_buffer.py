"""The flow of an overloaded M/G/1/K queue under SJF or SRPT, whose server almost never idles.

Such a buffer fills with the longest jobs, so a simulation needs astronomically long to reach the
steady state. There every admitted job is served, and flow balance gives the loss from the idle
probability.

That probability can be bounded. Under SJF and SRPT the jobs that wait are at least as long as the
latest ones admitted, so a full buffer holds at least the work of K − 1 independent services.
Between being full and being empty the queue loses nobody, and its work is a random walk that drifts
upward. By Lundberg's inequality it falls by v with a probability of at most exp(−θv), where θ > 0
solves E[exp(−θS)] = 1 − θ/λ. So the probability of emptying is at most about (1 − θ/λ)^(K − 1).
"""

import math

import numpy as np

from ...core.base.formatting import number_text
from ...core.model import Floats, Queue
from ...core.model.features import CLASSIC_DISCIPLINES, G_G_M_K
from ..builder import SolutionBuilder
from ..numerics.transforms import Transforms, try_evaluate
from . import laws

_HANDLES = G_G_M_K | CLASSIC_DISCIPLINES | {"classes"}
_LOG_NEGLIGIBLE_IDLE = math.log(1e-14)
"""The log of the idle probability that counts as negligible.

That probability is a millionth of the error that an exact value may have, to allow for the constant
factor that the bound leaves out.
"""


def write_flow(builder: SolutionBuilder) -> None:
    """Write the loss, throughput and utilization if the idle probability is provably negligible.

    Any other overloaded buffer gets a note with the least loss that flow balance allows.
    """
    queue = builder.queue
    if not _almost_never_idles(queue):
        if least := least_loss(queue):
            builder.notes.append(
                f"By flow balance, p_loss is at least 1 − 1/ρ = {number_text(least)}."
            )
        return
    builder.explanation.append(
        "The buffer is so large for this overload that the server is idle for a negligible "
        "fraction of the time. Every admitted job is served in the end, so the server completes "
        "jobs at the rate μ under any discipline, and the other arrivals are lost."
    )
    admitted = 1 / builder.given.rho
    laws.write_flow(
        builder, (1 - admitted).with_value(-queue.slack * admitted.value), admitted.value
    )


def least_loss(queue: Queue) -> float:
    """Return 1 − 1/ρ, the least p_loss of an overloaded finite buffer under any discipline.

    The result is 0 where that bound does not hold, as with patience, a population or service times
    that are not independent.
    """
    fair_sample = queue.service.independent  # the admitted need as much service as any
    applies = queue.features <= _HANDLES and queue.can_lose and fair_sample
    return 1 - 1 / queue.server_load if applies and queue.server_load > 1 else 0.0


def _almost_never_idles(queue: Queue) -> bool:
    """Return whether Lundberg's inequality shows the idle probability to be negligible.

    Only an overloaded M/G/1/K queue under SJF or SRPT can pass.
    """
    fits = queue.discipline in ("sjf", "srpt") and queue.servers == 1
    fits = (
        fits
        and queue.features <= _HANDLES
        and queue.has_poisson_arrivals
        and queue.service.independent
    )
    if not (fits and queue.slack < 0 and queue.waiting_room):
        return False
    # The bound is negligible if the root θ is at least this large.
    needed = math.exp(_LOG_NEGLIGIBLE_IDLE / queue.waiting_room)
    theta = queue.arrival_rate * (1 - needed)

    def transform(service: Transforms) -> Floats:
        return np.atleast_1d(service.laplace(theta))

    value = try_evaluate(queue.service, transform, max_score=9, negligible=1e-12)
    return value is not None and bool(value[0] <= needed)
