"""Birth-death chains with patience or a population: Erlang A, machine repair and Engset.

The times must be exponential, with two exceptions. With a population only the mean idle time
matters, and if nobody can wait either, only the mean service time matters.
"""

import math
from functools import cache, partial

import numpy as np

from ...core.base.limits import MAX_LISTED_STATES
from ...core.model import Floats, Queue
from ...core.model.features import CLASSIC_FCFS_QUEUE, handles
from ...core.model.fluid import typical_present
from ..builder import SolutionBuilder
from ..numerics.guards import Declined, check_limit, normalize
from ..numerics.state_distribution import StateDistribution
from ..solution import Solution
from ..writing.terms import INDEX, Named, Number, Term, exp_minus, stated_formula
from .birth_death import StateSteps, chain_weights, state_steps, step_for_state
from .from_states import (
    distributions_of,
    general_pi_step,
    population_pi_arrival,
    top_state,
    write_metrics,
)
from .phase_waits import Found, phase_waits
from .waiting_times import Tails, erlang_waits

_MAX_WEIGHTS_SHOWN = 12


@handles(CLASSIC_FCFS_QUEUE)
def solve(queue: Queue) -> Solution | None:
    """Return the exact solution, or None unless this is a chain with patience or a population."""
    if queue.has_state_independent_rates or not _is_birth_death(queue):
        return None
    weights = state_weights(queue)
    pi = StateDistribution(normalize(weights))
    if queue.can_abandon:
        method = "Erlang A" if queue.population is None else "birth-death chain"
    else:
        method = "Engset" if queue.waiting_room == 0 else "machine repair"
    builder = SolutionBuilder(queue, method)
    if not queue.is_markovian:
        what = "idle time" if queue.service.is_exponential else "idle time and of the service time"
        builder.explanation.append(
            f"Only the mean of the {what} matters, so this is solved as if exponential."
        )
    state = _write_states(builder, pi, weights)
    write_metrics(builder, pi, state)
    pi_arrival = population_pi_arrival(builder, pi) if queue.population else pi
    return builder.solution(
        distributions_of(builder, pi, state, None, _tails(builder, pi_arrival.head))
    )


def birth_death_rates(queue: Queue, top: int) -> tuple[Floats, Floats]:
    """Return the birth rates in the states 0 … top − 1, and the death rates in 1 … top.

    Births are arrivals, and deaths are completions and abandonments. Every time is taken as
    exponential.
    """
    n, patience = np.arange(1.0, top + 1), queue.times.get("patience")
    busy = np.minimum(n, queue.servers or math.inf)
    idle_sources = queue.population - n + 1 if queue.population else np.ones(top)
    abandonment = (n - busy) / patience.mean if patience else 0
    return idle_sources * queue.arrival_rate, busy * queue.service_rate + abandonment


def _is_birth_death(queue: Queue) -> bool:
    """Return whether the number present has the steady state of a birth-death chain."""
    arrival, service = queue.arrival, queue.service
    if queue.population is None or not (arrival.independent and service.independent):
        return queue.is_markovian
    if not queue.can_wait:  # on a lattice, sources that start together would stay in step
        return not (arrival.atoms() and service.atoms())
    return all(x.is_exponential for key, x in queue.times.items() if key != "arrival")


def state_weights(queue: Queue) -> Floats:
    """Return π_n up to a factor, as if every time were exponential.

    Raises Declined if the chain has too many states.
    """
    top = queue.most_present or math.ceil(min(1.1 * typical_present(queue) + 256, 1e18))
    while True:
        check_limit(top, MAX_LISTED_STATES, "states")
        weights = chain_weights(np.divide(*birth_death_rates(queue, top)))
        if queue.most_present or weights[-1] == 0:
            return weights
        if top == MAX_LISTED_STATES:
            raise Declined(f"its queue can pass {MAX_LISTED_STATES:,}, which is the limit")
        top = min(4 * top, MAX_LISTED_STATES)


def _write_states(builder: SolutionBuilder, pi: StateDistribution, weights: Floats) -> StateSteps:
    """Write π₀ and return the steps for π_n. A short chain shows every weight, as on paper."""
    queue, given = builder.queue, builder.given
    servers, sources = queue.servers, queue.population

    def births(n: Term) -> Term:
        idle = given.population - n if n is INDEX or n.value else given.population
        return idle * given.lam if sources else given.lam

    def deaths(n: int) -> Term:
        if servers is None or n <= servers:
            return n * given.mu if n > 1 else given.mu
        served = given.m * given.mu
        return served + (n - servers) * given.theta if queue.can_abandon else served

    death_rate = (
        stated_formula("min(n, #1)·#2", r"\min(n, #1)\,#2", given.m, given.mu)
        if servers
        else INDEX * given.mu
    )
    if queue.can_abandon:
        death_rate += stated_formula(
            "max(n − #1, 0)·#2", r"\max(n - #1,\ 0)\,#2", given.m, given.theta
        )
    up = Named(("λₙ", r"\lambda_n"), "rate from n present to n + 1", births(INDEX), general=True)
    down = Named(("μₙ", r"\mu_n"), "rate from n present to n − 1", death_rate, general=True)
    ratio = stated_formula("wₙ₋₁·λₙ₋₁ / μₙ", r"w_{n-1}\,\lambda_{n-1} / \mu_n", up, down)
    general = Named(
        ("wₙ", "w_n"), "weight of n present: πₙ / π₀, so that w₀ = 1", ratio, general=True
    )
    short = (queue.most_present or math.inf) <= _MAX_WEIGHTS_SHOWN and weights[0] > 1e-100

    @cache
    def weight_step(n: int) -> Term:
        if n == 0:
            return Number(1)
        birth_rate = births(Number(n - 1))
        return step_for_state(
            general, n, (weight_step(n - 1) * birth_rate if n > 1 else birth_rate) / deaths(n)
        )

    def weight(n: Term) -> Term:
        return general if n is INDEX or not short else weight_step(int(n.value))

    total = stated_formula("Σ #1", r"\sum #1", general)
    if short:
        total = sum(map(weight_step, range(1, len(weights))), weight_step(0))
    empty = builder.write("p0", (1 / total).with_value(pi.at(0)))
    later = state_steps(
        general_pi_step("", empty * general),
        pi.at,
        (lambda n: empty * weight(n)) if short else None,
    )
    return lambda n: later(n) if n is INDEX or n.value else empty


def _tails(builder: SolutionBuilder, pi_arrival: Floats) -> Tails:
    """Return the tails of the waiting time and the time in system, as far as they are known."""
    queue, given = builder.queue, builder.given
    if not (queue.service.is_exponential and queue.servers):
        return {}
    if not queue.can_abandon:
        return erlang_waits(
            pi_arrival,
            stated_formula("aₙ", "a_n", *builder["L_arrival"].uses),
            builder["p_loss"],
            given,
            top_state(builder),
        )
    admitted = pi_arrival[:-1] if queue.can_lose else pi_arrival
    queue_lengths = admitted[queue.servers :] / admitted.sum()
    ahead = np.flatnonzero(queue_lengths > 1e-18 * queue_lengths.max(initial=0))

    def wait_tail(t: Term) -> Term:
        from scipy.special import betaincc

        # With j ahead, the turn comes after exponential steps of rates mμ + jθ, … , mμ.
        rate, x = given.m.value * given.mu.value / given.theta.value, given.theta.value * t.value
        probability = float(queue_lengths[ahead] @ betaincc(ahead + 1, rate, -math.expm1(-x)))
        text = "Σ[j ≥ 0] P(j are found waiting)·P(steps of rates #1 + j·#2, …, #1 take over #3)"
        latex = (
            r"\sum_{j \ge 0} \mathrm{P}(j\ \text{are found waiting})\,"
            r"\mathrm{P}(\text{steps of rates}\ #1 + j\,#2, \dots, #1\ \text{take over}\ #3)"
        )
        turn = stated_formula(text, latex, given.m * given.mu, given.theta, t).with_value(
            min(probability, 1)
        )
        return exp_minus(given.theta * t) * turn

    found = partial(Found.of_exponential_service, queue, admitted)
    return phase_waits(queue, found) | {"wait_tail": wait_tail}
