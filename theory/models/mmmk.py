"""M/M/1/K and M/M/m/K, and M/G/m/m (Erlang B): Poisson arrivals to a finite system, at any load.

Without waiting places π_n depends on the service time through its mean alone, so the same chain
serves every service distribution. Every value is computed as a sum over π_n, which keeps its digits
near ρ = 1. The working shows the textbook's closed forms for M/M/1/K, and for several servers
wherever the sums are too long to write out.
"""

import numpy as np

from ...core.model import Queue
from ...core.model.features import G_G_M_K, handles
from ..builder import SolutionBuilder
from ..solution import Distributions, Solution
from ..writing.terms import INDEX, MAX_WRITTEN_OUT, Number, Sum, Term, factorial
from . import laws
from .birth_death import StateSteps, mean_and_variance, mmm_state_steps, server_weights
from .waiting_times import erlang_waits


@handles(G_G_M_K, "classes")
def solve(queue: Queue) -> Solution | None:
    """Return the exact solution, or None unless the queue is M/M/m/K or M/G/m/m."""
    servers, capacity, service = queue.servers, queue.capacity, queue.service
    if servers is None or capacity is None or not queue.arrival.is_exponential:
        return None
    pure_loss = capacity == servers
    if not (service.is_exponential or (pure_loss and service.independent)):
        return None
    weights = server_weights(queue.offered_load, servers, capacity)
    pi, states = weights / weights.sum(), np.arange(capacity + 1.0)
    admitted = min(float(pi[:-1].sum()), 1.0)
    builder = SolutionBuilder(queue, "Erlang B" if pure_loss else "birth-death chain")
    given = builder.given
    m, top = given.m, given.m if pure_loss else given.capacity
    empty = builder.write("p0", _p0_formula(builder).with_value(pi[0]))
    state = mmm_state_steps(builder, lambda n: pi[n])
    lost = (given.a**m / factorial(m) * empty).with_value(pi[-1]) if pure_loss else state(top)
    laws.write_flow(builder, lost, admitted)
    if pure_loss:
        laws.write_no_waiting(builder, "there are no waiting places")
    else:
        waiting, variance = mean_and_variance(np.maximum(states - servers, 0), pi)
        if servers == 1:
            builder.write(
                "L", _number_in_system_formula(builder).with_value(mean_and_variance(states, pi)[0])
            )
        builder.write("Lq", _queue_length_formula(builder, state).with_value(waiting))
        squares = Sum(m + 1, top, lambda n: (n - m) ** 2 * state(n))
        builder.write("var_Lq", (squares - builder["Lq"] ** 2).with_value(variance))
        busy = 1 - empty - builder["p_loss"] if servers == 1 else Sum(m, top - 1, state)
        delayed = busy / (1 - builder["p_loss"])
        builder.write("p_wait", delayed.with_value(min(pi[servers:-1].sum() / admitted, 1)))
    laws.write_little(builder)
    squares = Sum(1, top, lambda n: n**2 * state(n))
    builder.write(
        "var_L", (squares - builder["L"] ** 2).with_value(mean_and_variance(states, pi)[1])
    )
    laws.write_pasta(builder)
    laws.write_workload(builder)
    return builder.solution(
        Distributions(
            lambda: pi,
            None,
            lambda n: state(Number(n)) if n <= capacity else Number(0),
            lambda n: (
                Sum(n, top, state).with_value(min(pi[n:].sum(), 1)) if n <= capacity else Number(0)
            ),
            **(
                erlang_waits(pi, state(INDEX), builder["p_loss"], given, given.capacity)
                if service.is_exponential
                else {}
            ),
        )
    )


def _p0_formula(builder: SolutionBuilder) -> Term:
    queue, given = builder.queue, builder.given
    a, m, rho, waiting_places = given.a, given.m, given.rho, queue.waiting_room or 0
    if queue.servers == 1 and waiting_places:
        return (
            (1 - rho) / (1 - rho ** (given.capacity + 1))
            if queue.slack
            else 1 / (given.capacity + 1)
        )
    in_service = Sum(0, m, lambda n: a**n / factorial(n))
    if not waiting_places:
        return 1 / in_service
    places = given.capacity - m
    waiting: Term = Sum(1, places, lambda n: rho**n)
    if waiting_places > MAX_WRITTEN_OUT:
        waiting = rho * (1 - rho**places) / (1 - rho) if queue.slack else places
    return 1 / (in_service + a**m / factorial(m) * waiting)


def _number_in_system_formula(builder: SolutionBuilder) -> Term:
    """Return the closed form of L for M/M/1/K."""
    rho, top = builder.given.rho, builder.given.capacity
    if builder.queue.slack == 0:
        return top / 2
    return rho / (1 - rho) - (top + 1) * rho ** (top + 1) / (1 - rho ** (top + 1))


def _queue_length_formula(builder: SolutionBuilder, state: StateSteps) -> Term:
    """Return the formula for Lq: from L for one server, and else a short sum or a closed form."""
    queue, given = builder.queue, builder.given
    m, rho, places = given.m, given.rho, given.capacity - given.m
    if queue.servers == 1:
        return builder["L"] - (1 - builder["p0"])
    if (queue.waiting_room or 0) <= MAX_WRITTEN_OUT:
        return Sum(m + 1, given.capacity, lambda n: (n - m) * state(n))
    if queue.slack == 0:
        return state(m) * places * (places + 1) / 2
    return state(m) * rho * (1 - rho**places * (1 + places * (1 - rho))) / (1 - rho) ** 2
