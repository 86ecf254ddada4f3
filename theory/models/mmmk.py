"""M/M/1/K and M/M/m/K, and M/G/m/m (Erlang B): Poisson arrivals to a finite system, at any load.

With no waiting room π_n depends on the service time through its mean alone, so the same chain
serves every service distribution. Everything is a sum over π_n, which has no special case at ρ = 1.
"""

import numpy as np

from ...core.model import Scenario
from ..sheet import Sheet
from ..solution import Distributions, Solution
from ..writing.givens import Givens
from ..writing.terms import INDEX, Number, Sum, Term, factorial
from . import laws
from .birth_death import mean_and_variance, server_states, server_weights
from .waiting_times import erlang_waits


def solve(scenario: Scenario) -> Solution | None:
    servers, room, service = scenario.servers, scenario.capacity, scenario.service
    if servers is None or room is None or not scenario.arrival.is_exponential:
        return None
    pure_loss = room == servers
    if not (service.is_exponential or (pure_loss and service.independent)):
        return None
    weights = server_weights(scenario.offered_load, servers, room)
    pi, states = weights / weights.sum(), np.arange(room + 1.0)
    admitted = min(float(pi[:-1].sum()), 1.0)
    sheet = Sheet(scenario, "Erlang B" if pure_loss else "birth-death chain")
    given = sheet.given
    m, top = given.m, given.m if pure_loss else given.top
    empty = sheet.write("p0", (1 / _total_weight(given, servers, pure_loss)).valued(pi[0]))
    state = server_states(sheet, lambda n: pi[n])
    lost = (given.a**m / factorial(m) * empty).valued(pi[-1]) if pure_loss else state(top)
    laws.flow(sheet, lost, admitted)
    if pure_loss:
        laws.nobody_waits(sheet, "there is no waiting room")
    else:
        waiting, variance = mean_and_variance(np.maximum(states - servers, 0), pi)
        sheet.write("Lq", Sum(m + 1, top, lambda n: (n - m) * state(n)).valued(waiting))
        squares = Sum(m + 1, top, lambda n: (n - m) ** 2 * state(n))
        sheet.write("var_Lq", (squares - sheet["Lq"] ** 2).valued(variance))
        delayed = Sum(m, top - 1, state) / (1 - sheet["p_loss"])
        sheet.write("p_wait", delayed.valued(min(pi[servers:-1].sum() / admitted, 1)))
    laws.little(sheet)
    squares = Sum(1, top, lambda n: n**2 * state(n))
    sheet.write("var_L", (squares - sheet["L"] ** 2).valued(mean_and_variance(states, pi)[1]))
    laws.pasta(sheet)
    laws.brumelle(sheet)
    return sheet.solution(
        Distributions(
            lambda: pi,
            None,
            lambda n: state(Number(n)) if n <= room else Number(0),
            lambda n: Sum(n, top, state).valued(min(pi[n:].sum(), 1)) if n <= room else Number(0),
            **(
                erlang_waits(pi, state(INDEX), sheet["p_loss"], given, given.top)
                if service.is_exponential
                else {}
            ),
        )
    )


def _total_weight(given: Givens, servers: int, pure_loss: bool) -> Term:
    a, m, rho = given.a, given.m, given.rho
    if servers == 1 and not pure_loss:
        return Sum(0, given.top, lambda n: rho**n)
    in_service = Sum(0, m, lambda n: a**n / factorial(n))
    if pure_loss:
        return in_service
    return in_service + a**m / factorial(m) * Sum(1, given.top - m, lambda n: rho**n)
