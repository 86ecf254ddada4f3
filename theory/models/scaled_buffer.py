"""The scaled M/M/m/K approximation for G/G/m/K, which divides the buffer by (c²ₐ + c²ₛ)/2.

Under heavy load a queue is that of M/M/m stretched by this factor. The result is exact for M/M/m/K
and M/G/m/m, and tends to Allen and Cunneen's as the buffer grows. It is rough for a small buffer
and arrivals that are not Poisson.
"""

import math

from ...core.model import Queue
from ...core.model.features import G_G_M_K, handles
from ..builder import SolutionBuilder
from ..solution import Solution
from ..writing.terms import Named, Term, stated_formula
from . import laws
from .birth_death import server_weights
from .two_moment import variability


@handles(G_G_M_K, "classes")
def solve(queue: Queue) -> Solution | None:
    """Return the approximation, or None unless the buffer is finite and the variability usable.

    The variability, (c²ₐ + c²ₛ)/2, must be finite and above 0.
    """
    m, waiting_places = queue.servers, queue.waiting_room
    if not (m and waiting_places is not None):
        return None
    spread = (queue.arrival.scv + queue.service.scv) / 2
    if not 0 < spread < math.inf:
        return None
    builder = SolutionBuilder(queue, "scaled M/M/m/K")
    given = builder.given
    stretch = Named(("v", "v"), "variability, against that of M/M/m", variability(builder))
    places = Named(
        ("r", "r"),
        "waiting places of the approximating M/M/m queue",
        (given.capacity - given.m) / stretch,
    )
    lost, admitted, waiting = _fractional_mmmk(queue, m, waiting_places / spread)

    def approximate_term(text: str, latex: str, value: float) -> Term:
        suffix = r"\ \text{of M/M/m with}\ #1\ \text{waiting places}"
        return stated_formula(
            f"{text} of M/M/m with #1 waiting places", latex + suffix, places
        ).with_value(value)

    loss = Named(
        ("B", "B"),
        "loss probability of that queue, with its formula extended to a fractional r",
        approximate_term("P(loss)", r"\mathrm{P}(\text{loss})", lost),
    )
    builder.record_kind(loss, "approximation")
    laws.write_flow(builder, loss, admitted)
    if waiting_places:
        builder.write("Lq", stretch * approximate_term("Lq", "L_q", waiting), kind="approximation")
    else:
        laws.write_no_waiting(builder, "there are no waiting places")
    if not (
        waiting_places or queue.service.independent
    ):  # those admitted need not be a fair sample
        builder.write("W", given.mean_service, kind="approximation")
    laws.write_means(builder)
    return builder.solution()


def _fractional_mmmk(queue: Queue, m: int, places: float) -> tuple[float, float, float]:
    """Return the fractions lost and admitted, and Lq, of M/M/m with any real number of `places`."""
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
        depth = _mean_of_geometric(rate) - (places + 1) * _mean_of_geometric(rate * (places + 1))
    number_waiting = weights[-1] * (inner + last) * (depth if rho <= 1 else places - depth)
    return (
        weights[-1] * last / total,
        (idle + weights[-1] * inner) / total,
        max(number_waiting / total, 0),
    )


def _mean_of_geometric(rate: float) -> float:
    """Return the mean of a geometric distribution on 0, 1, … whose ratio is exp(−rate)."""
    return math.exp(-rate) / -math.expm1(-rate)
