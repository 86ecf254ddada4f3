"""M/M/1 and M/M/m: Poisson arrivals, exponential servers and an unlimited buffer (Erlang C).

π_n = π₀·aⁿ/n! up to n = m, and π₀·mᵐρⁿ/m! beyond, for a = λ/μ and ρ = a/m < 1.
"""

import numpy as np

from ...core.model import Floats, Queue
from ...core.model.features import handles
from ..builder import SolutionBuilder
from ..solution import Distributions, Solution
from ..writing.givens import Givens
from ..writing.terms import Named, Number, Sum, Term, exp_minus, factorial
from . import laws
from .birth_death import geometric_tail, mmm_state_steps, server_weights
from .waiting_times import exponential_wait


def erlang_c(queue: Queue, servers: int) -> tuple[float, Floats]:
    """Return P(wait), and π_n for n < m, of the M/M/m queue with this queue's load."""
    weights = server_weights(queue.offered_load, servers, servers)
    tail = weights[-1] / queue.slack
    total = weights[:-1].sum() + tail
    return float(tail / total), weights[:-1] / total


def p0_formula(given: Givens) -> Term:
    """Return the formula for π₀ of M/M/m."""
    a, m = given.a, given.m
    return 1 / (Sum(0, m - 1, lambda n: a**n / factorial(n)) + a**m / (factorial(m) * given.slack))


def erlang_c_step(given: Givens, empty: Term, value: float) -> Named:
    """Return the step for Erlang's C formula, from the step `empty` for π₀."""
    formula = given.a**given.m / (factorial(given.m) * given.slack) * empty
    meaning = "Erlang C: the probability that all of m exponential servers are busy"
    return Named(("C", "C"), meaning, formula.with_value(value))


@handles("servers", "classes")
def solve(queue: Queue) -> Solution | None:
    """Return the exact solution, or None unless the queue is M/M/m."""
    servers = queue.servers
    markovian = queue.arrival.is_exponential and queue.service.is_exponential
    if not markovian or servers is None:
        return None
    p_wait, head = erlang_c(queue, servers)
    builder = SolutionBuilder(queue, "M/M/1 formula" if servers == 1 else "Erlang C")
    given = builder.given
    rho, slack = given.rho, given.slack
    laws.write_flow(builder)
    decay_rate = given.mu - given.lam if servers == 1 else given.m * given.mu - given.lam
    decay_rate = decay_rate.with_value(servers * queue.service_rate * queue.slack)
    if servers == 1:
        builder.write("p0", slack)
        c = builder.write("p_wait", rho)
        builder.write("L", rho / slack)
        builder.write("W", 1 / decay_rate)
        builder.write("Lq", rho**2 / slack)
        builder.write("var_L", rho / slack**2)
        builder.write("var_Lq", rho**2 * (1 + rho - rho**2) / slack**2)
    else:
        c = erlang_c_step(given, builder.write("p0", p0_formula(given).with_value(head[0])), p_wait)
        builder.write("p_wait", c)
        builder.write("Lq", c * rho / slack)
        builder.write("var_Lq", c * rho * (1 + rho - c * rho) / slack**2)
        builder.write("var_L", builder["var_Lq"] + given.a * (1 + c))
    laws.write_little(builder)
    laws.write_pasta(builder)
    laws.write_workload(builder)
    load = queue.server_load
    state = mmm_state_steps(
        builder,
        lambda n: head[n] if n < servers else p_wait * queue.slack * load ** (n - servers),
    )

    def at_least(n: int) -> Term:
        if n < servers:
            return (1 - Sum(0, n - 1, state)).with_value(min(head[n:].sum() + p_wait, 1))
        return rho**n if servers == 1 else c * rho ** (n - given.m)

    tails = exponential_wait(c, decay_rate, given)
    tails |= {"sojourn_tail": lambda t: exp_minus(decay_rate * t)} if servers == 1 else {}
    return builder.solution(
        Distributions(
            lambda: np.concatenate([head, geometric_tail(p_wait, load, queue.slack)]),
            None,
            lambda n: state(Number(n)),
            at_least,
            **tails,
        )
    )
