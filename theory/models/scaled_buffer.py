"""An approximation for G/G/m/K: the M/M/m queue, with its waiting room divided by (c²ₐ + c²ₛ)/2.

Under heavy load a queue is that of M/M/m stretched by this factor. The result is exact for M/M/m/K
and M/G/m/m, and tends to Allen and Cunneen's as the room grows. It is rough for a small room and
arrivals that are not Poisson.
"""

import math

from ...core.model import Queue
from ...core.model.features import G_G_M_K, handles
from ..builder import SolutionBuilder
from ..solution import Solution
from ..writing.terms import Named, Term, phrase
from . import laws
from .birth_death import server_weights
from .two_moment import variability


@handles(G_G_M_K, "classes")
def solve(queue: Queue) -> Solution | None:
    m, room = queue.servers, queue.waiting_room
    if not (m and room is not None):
        return None
    spread = (queue.arrival.scv + queue.service.scv) / 2
    if not 0 < spread < math.inf:
        return None
    builder = SolutionBuilder(queue, "scaled M/M/m/K")
    given = builder.given
    stretch = Named(("v", "v"), "variability, against that of M/M/m", variability(builder))
    places = Named(
        ("r", "r"),
        "waiting places of the M/M/m queue that stands in",
        (given.top - given.m) / stretch,
    )
    lost, admitted, waiting = _stand_in(queue, m, room / spread)

    def of_stand_in(text: str, latex: str, value: float) -> Term:
        suffix = r"\ \text{of M/M/m with}\ #1\ \text{waiting places}"
        return phrase(f"{text} of M/M/m with #1 waiting places", latex + suffix, places).valued(
            value
        )

    loss = Named(
        ("B", "B"),
        "its loss, with the sums over a whole room continued to any r",
        of_stand_in("P(loss)", r"\mathrm{P}(\text{loss})", lost),
    )
    builder.inherit(loss, "approximation")
    laws.flow(builder, loss, admitted)
    if room:
        builder.write("Lq", stretch * of_stand_in("Lq", "L_q", waiting), kind="approximation")
    else:
        laws.nobody_waits(builder, "there is no waiting room")
    if not (room or queue.service.independent):  # those admitted need not be a fair sample
        builder.write("W", given.mean, kind="approximation")
    laws.complete(builder)
    return builder.solution()


def _stand_in(queue: Queue, m: int, places: float) -> tuple[float, float, float]:
    """The shares lost and admitted, and the mean queue."""
    from scipy.special import exprel

    weights = server_weights(queue.offered_load, m, m)
    rho, slack = queue.server_load, queue.slack
    rate = abs(math.log1p(-slack) if rho > 0.5 else math.log(rho))
    # Weights of 0 … r waiting, against the greater of the first and the last.
    fade = math.exp(-rate * places)
    first, last = (1.0, fade) if rho <= 1 else (fade, 1.0)
    inner = places * exprel(-rate * places) / exprel(-rate) / max(rho, 1)
    idle = first * weights[:-1].sum()
    total = idle + weights[-1] * (inner + last)
    if rate * (places + 1) < 1e-3:
        depth = places / 2
    else:
        depth = _odds(rate) - (places + 1) * _odds(rate * (places + 1))
    number_waiting = weights[-1] * (inner + last) * (depth if rho <= 1 else places - depth)
    return (
        weights[-1] * last / total,
        (idle + weights[-1] * inner) / total,
        max(number_waiting / total, 0),
    )


def _odds(rate: float) -> float:
    return math.exp(-rate) / -math.expm1(-rate)
