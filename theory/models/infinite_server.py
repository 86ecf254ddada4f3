"""A server for everyone. With Poisson arrivals (M/G/∞) the number present is Poisson of mean a."""

import math

from ...core.base.limits import MAX_LISTED_STATES
from ...core.model import Floats, Queue
from ...core.model.features import G_G_M_K, handles
from ..builder import SolutionBuilder
from ..solution import Distributions, Solution
from ..writing.terms import Number, Sum, Term, decay
from . import laws
from .birth_death import server_states, server_weights


@handles(G_G_M_K, "classes")
def solve(queue: Queue) -> Solution | None:
    if queue.servers is not None:
        return None
    poisson = queue.arrival.is_exponential and queue.service.independent
    builder = SolutionBuilder(queue, "M/G/∞ formula" if poisson else "Little's law")
    laws.flow(builder)
    laws.nobody_waits(builder, "there is a server for everyone")
    laws.little(builder)
    laws.brumelle(builder)
    if not poisson:
        return builder.solution()
    given, a = builder.given, queue.offered_load
    builder.write("p0", decay(given.a))
    builder.write("var_L", given.a, note="as for any Poisson distribution")
    laws.pasta(builder)
    state = server_states(builder, lambda n: math.exp(n * math.log(a) - a - math.lgamma(n + 1)))

    def at_least(n: int) -> Term:
        from scipy.special import pdtrc

        return (1 - Sum(0, n - 1, state)).valued(float(pdtrc(n - 1, a)))

    stay = (lambda t: decay(given.mu * t)) if queue.service.is_exponential else None
    return builder.solution(
        Distributions(
            lambda: poisson_shares(a), None, lambda n: state(Number(n)), at_least, None, stay
        )
    )


def poisson_shares(mean: float) -> Floats | None:
    top = math.ceil(mean + 8 * math.sqrt(mean) + 12)
    if top >= MAX_LISTED_STATES:
        return None
    weights = server_weights(mean, top, top)
    return weights / weights.sum()
