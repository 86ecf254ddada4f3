"""The times of M/M/m under `lcfs`, and the time in system of M/M/1 under `lcfs-pr`.

Whoever comes later goes first, so a customer is delayed by a busy period of M/M/1 with the service
rate mμ. Its density has a Bessel function, whose integral form is a mixture of exponential times.
"""

import math
from functools import cache

import numpy as np

from ...core.model import Floats, Queue
from ...core.model.features import disciplines
from ..builder import SolutionBuilder
from ..numerics.guards import UNDERFLOW, check_identities
from ..numerics.quadrature import gauss_legendre
from ..writing.terms import Named, Term, exp_minus, stated_formula
from .waiting_times import Tails

_HANDLES = disciplines("lcfs", "lcfs-pr") | {"servers", "classes"}


def tails(builder: SolutionBuilder) -> Tails:
    """Return the tails that are known, which are none unless this is one of the two queues."""
    queue, given = builder.queue, builder.given
    preempts = queue.discipline == "lcfs-pr" and queue.servers == 1
    if not (
        (preempts or queue.discipline == "lcfs")
        and queue.features <= _HANDLES
        and queue.servers
        and queue.has_poisson_arrivals
        and queue.service.is_exponential
    ):
        return {}
    mixture = cache(lambda: _busy_period(queue))
    definition = stated_formula(
        "a time with the density exp(−(#1 + #2)·x)·I₁(2·x·√(#1·#2)) / (x·√(#3))",
        r"\text{a time with the density}\ "
        r"\frac{e^{-(#1 + #2)\,x}\,I_1(2\,x\,\sqrt{#1\,#2})}{x\,\sqrt{#3}}",
        given.lam,
        given.m * given.mu if queue.servers > 1 else given.mu,
        given.rho,
    )
    meaning = (
        "busy period: the time until one fewer is present, while all servers are busy; I₁ is the "
        "modified Bessel function"
    )
    busy = Named(("B", "B"), meaning, definition, general=True)

    def over(t: Term, plus: str, probabilities: Floats) -> Term:
        probability = min(float(mixture()[1] @ probabilities), 1)
        formula = stated_formula(f"P(#1{plus} > #2)", rf"\mathrm{{P}}(#1{plus} > #2)", busy, t)
        return formula.with_value(probability if probability >= UNDERFLOW else 0)

    def busy_tail(t: Term) -> Term:
        return over(t, "", np.exp(-mixture()[0] * t.value))

    def sojourn_tail(t: Term) -> Term:
        from scipy.special import exprel

        rates, mu, served = mixture()[0], queue.service_rate, exp_minus(given.mu * t)
        late = np.exp(-np.minimum(rates, mu) * t.value) * exprel(-np.abs(rates - mu) * t.value)
        after_a_wait = over(t, " + S", served.value + mu * t.value * late)
        return (1 - builder["p_wait"]) * served + builder["p_wait"] * after_a_wait

    if preempts:
        return {"sojourn_tail": busy_tail}
    return {"wait_tail": lambda t: builder["p_wait"] * busy_tail(t), "sojourn_tail": sojourn_tail}


def _busy_period(queue: Queue) -> tuple[Floats, Floats]:
    """Return the rates and the weights of the exponential times whose mixture is the busy period.

    Raises Declined unless the weights add up to 1 and give the known mean.
    """
    angles, widths = (x.ravel() for x in gauss_legendre(math.pi * 2 ** np.arange(-70, 0.1, 0.5), 8))
    root, total_rate = math.sqrt(queue.server_load), (queue.servers or 1) * queue.service_rate
    rates = (queue.slack / (1 + root)) ** 2 + 4 * root * np.sin(angles / 2) ** 2
    weights = 2 / math.pi * widths * np.sin(angles) ** 2 / rates
    check_identities((weights.sum(), 1), (np.sum(weights / rates), 1 / queue.slack))
    return total_rate * rates, weights
