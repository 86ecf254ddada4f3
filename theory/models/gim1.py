"""GI/M/1: independent interarrival times A, one exponential server and an unlimited buffer.

Arrivals find a geometric number present, whose ratio σ solves σ = E[exp(−μ(1 − σ)A)].
"""

import math

import numpy as np

from ...core.base.roots import positive_root
from ...core.model import Floats, Queue
from ...core.model.features import handles
from ..builder import SolutionBuilder
from ..numerics.guards import Declined
from ..numerics.transforms import Transforms, evaluate_precisely
from ..solution import Distributions, Solution
from ..writing.terms import Call, Named, Number, Term, exp_minus
from ..writing.transforms import laplace_transform
from . import laws
from .birth_death import geometric_tail

_MIN_COMPLEMENT = 1e-100
"""The least 1 − σ that is solved for."""


@handles("classes")
def solve(queue: Queue) -> Solution | None:
    """Return the exact solution, or None unless the queue is GI/M/1."""
    if not (queue.service.is_exponential and queue.arrival.independent):
        return None
    root = evaluate_precisely(queue.arrival, lambda interarrival: solve_sigma(queue, interarrival))
    builder = SolutionBuilder(queue, "GI/M/1 root σ")
    given = builder.given
    sigma = sigma_step(builder, given.mu, root)
    complement, rho = (1 - sigma).with_value(root[1]), given.rho
    laws.write_flow(builder)
    builder.write("p0", given.slack, laws.BALANCE)
    builder.write("p_wait", sigma)
    builder.write("Wq", sigma / (given.mu * complement))
    builder.write("L_arrival", sigma / complement)
    builder.write("var_L", rho * (given.slack + sigma) / complement**2)
    builder.write("var_Lq", rho * sigma * (1 + sigma * given.slack) / complement**2)
    laws.write_little(builder)
    laws.write_workload(builder)
    return builder.solution(
        Distributions(
            lambda: np.append(
                queue.slack, geometric_tail(rho.value, sigma.value, complement.value)
            ),
            lambda: geometric_tail(1, sigma.value, complement.value),
            lambda n: rho * complement * sigma ** (n - 1),
            lambda n: rho * sigma ** (n - 1),
            lambda t: sigma * exp_minus(given.mu * complement * t),
            lambda t: exp_minus(given.mu * complement * t),
        )
    )


def sigma_step(builder: SolutionBuilder, total_rate: Term, root: Floats) -> Named:
    """Return the step for σ, and add to the builder's explanation how to find σ by hand.

    `total_rate` is mμ, and `root` is the result of `solve_sigma`.
    """
    interarrival, mean = builder.queue.arrival, builder.given.mean_interarrival
    s, unknown = (
        Named(names, "", Number(0.5), general=True) for names in (("s", "s"), ("σ", r"\sigma"))
    )
    transform = Named(
        ("A*(s)", "A^*(s)"),
        "Laplace-Stieltjes transform of the time A between arrivals: the mean of exp(−s·A)",
        laplace_transform(interarrival, mean, s),
        general=True,
    )
    argument = total_rate * (1 - unknown)
    equation = Call(
        "the root below 1 of σ = A*(#1) = #2",
        r"\text{the root below 1 of}\ \sigma = A^*(#1) = #2",
        *(argument, laplace_transform(interarrival, mean, argument), transform),
    )
    builder.explanation.append(
        "To find σ by hand, put any value below 1 into the right side of its equation, and repeat "
        "with the result until it stays the same."
    )
    meaning = "ratio of the geometric queue that arrivals find"
    digits = min(5 - math.floor(math.log10(root[1])), 16)
    return Named(("σ", r"\sigma"), meaning, equation.with_value(root[0]), digits=digits)


def solve_sigma(queue: Queue, interarrival: Transforms) -> Floats:
    """Return σ and 1 − σ, for the root below 1 of σ = E[exp(−mμ(1 − σ)A)].

    The smaller of the two is solved for, so that both keep their digits. Raises Declined if σ is
    too near 1.
    """
    mu = queue.service_rate * (queue.servers or 1)

    def excess(sigma: float) -> float:
        return interarrival.laplace(mu * (1 - sigma)) - sigma

    if excess(0.6) < 0:
        least = excess(0)
        if least < 1e-280:
            return np.array([least, 1.0])
        sigma = positive_root(excess, least / 2, 0.6)
        return np.array([sigma, 1 - sigma])

    def rearranged(complement: float) -> float:
        """Return the residual of the same equation with its root at σ = 1 divided out."""
        return interarrival.shortfall(mu * complement) / (queue.arrival.mean * queue.slack) - 1

    if rearranged(_MIN_COMPLEMENT) >= 0:
        raise Declined("its root σ lies too near 1")
    complement = positive_root(rearranged, _MIN_COMPLEMENT, 0.5)
    return np.array([1 - complement, complement])
