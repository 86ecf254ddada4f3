"""G/G/∞: the means by Little's law. In M/G/∞ the number present is Poisson with the mean a."""

import math

from ...core.base.limits import MAX_LISTED_STATES
from ...core.model import Floats, Queue
from ...core.model.features import G_G_M_K, handles
from ..builder import SolutionBuilder
from ..solution import Distributions, Solution
from ..writing.terms import Number, Sum, Term, exp_minus
from . import laws
from .birth_death import mmm_state_steps, server_weights


@handles(G_G_M_K, "classes")
def solve(queue: Queue) -> Solution | None:
    """Return the exact solution, or None unless the servers are unlimited.

    Unless the queue is M/G/∞, the solution has only the means.
    """
    if queue.servers is not None:
        return None
    poisson = queue.arrival.is_exponential and queue.service.independent
    builder = SolutionBuilder(queue, "M/G/∞ formula" if poisson else "Little's law")
    laws.write_flow(builder)
    laws.write_no_waiting(builder, "there is a server for everyone")
    laws.write_little(builder)
    laws.write_workload(builder)
    if not poisson:
        return builder.solution()
    given, a = builder.given, queue.offered_load
    builder.write("p0", exp_minus(given.a))
    builder.write("var_L", given.a, note="as for any Poisson distribution")
    laws.write_pasta(builder)
    state = mmm_state_steps(builder, lambda n: math.exp(n * math.log(a) - a - math.lgamma(n + 1)))

    def at_least(n: int) -> Term:
        from scipy.special import pdtrc

        return (1 - Sum(0, n - 1, state)).with_value(float(pdtrc(n - 1, a)))

    sojourn_tail = (lambda t: exp_minus(given.mu * t)) if queue.service.is_exponential else None
    return builder.solution(
        Distributions(
            lambda: poisson_distribution(a),
            None,
            lambda n: state(Number(n)),
            at_least,
            None,
            sojourn_tail,
        )
    )


def poisson_distribution(mean: float) -> Floats | None:
    """Return the Poisson probabilities until the rest is negligible, or None if too many."""
    top = math.ceil(mean + 8 * math.sqrt(mean) + 12)
    if top >= MAX_LISTED_STATES:
        return None
    weights = server_weights(mean, top, top)
    return weights / weights.sum()
