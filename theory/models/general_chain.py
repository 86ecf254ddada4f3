"""Birth-death chains with impatience or a finite source: Erlang A, machine repair and Engset.

With a finite source only the mean idle time matters. If nobody can wait, the same goes for service.
"""

import math
from functools import cache

import numpy as np

from ...core.base.limits import MAX_LISTED_STATES
from ...core.model import Floats, Queue
from ...core.model.features import CLASSIC_FCFS_QUEUE, handles
from ...core.model.fluid import typical_present
from ..builder import SolutionBuilder
from ..numerics.guards import Declined, normalised, within_limit
from ..numerics.shares import Shares
from ..solution import Solution
from ..writing.terms import INDEX, Named, Number, Term, decay, phrase
from .birth_death import Rule, by_rule, chain_weights, instance
from .from_states import distributions_of, found_by_sources, time_rule, top_of, write_metrics
from .waiting_times import Tails, erlang_waits

_MOST_WORKED_OUT = 12


@handles(CLASSIC_FCFS_QUEUE)
def solve(queue: Queue) -> Solution | None:
    if queue.has_constant_flow or not _is_chain(queue):
        return None
    weights = state_weights(queue)
    pi = Shares(normalised(weights))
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
    state = _states(builder, pi, weights)
    write_metrics(builder, pi, state)
    found = found_by_sources(builder, pi) if queue.population else pi
    return builder.solution(distributions_of(builder, pi, state, None, _tails(builder, found.head)))


def rates(queue: Queue, top: int) -> tuple[Floats, Floats]:
    """Of births from 0 … top − 1, and of deaths from 1 … top."""
    n, patience = np.arange(1.0, top + 1), queue.times.get("patience")
    busy = np.minimum(n, queue.servers or math.inf)
    sending = queue.population - n + 1 if queue.population else np.ones(top)
    giving_up = (n - busy) / patience.mean if patience else 0
    return sending * queue.arrival_rate, busy * queue.service_rate + giving_up


def _is_chain(queue: Queue) -> bool:
    arrival, service = queue.arrival, queue.service
    if queue.population is None or not (arrival.independent and service.independent):
        return queue.is_markovian
    if not queue.can_wait:  # on a lattice, sources that start together would stay in step
        return not (arrival.atoms() and service.atoms())
    return all(x.is_exponential for key, x in queue.times.items() if key != "arrival")


def state_weights(queue: Queue) -> Floats:
    """π_n up to a factor, as if every time were exponential."""
    top = queue.most_present or math.ceil(min(1.1 * typical_present(queue) + 256, 1e18))
    while True:
        within_limit(top, MAX_LISTED_STATES, "states")
        weights = chain_weights(np.divide(*rates(queue, top)))
        if queue.most_present or weights[-1] == 0:
            return weights
        if top == MAX_LISTED_STATES:
            raise Declined(f"its queue can pass {MAX_LISTED_STATES:,}, which is the limit")
        top = min(4 * top, MAX_LISTED_STATES)


def _states(builder: SolutionBuilder, pi: Shares, weights: Floats) -> Rule:
    """A short chain is worked out weight by weight, as on paper."""
    queue, given = builder.queue, builder.given
    servers, sources = queue.servers, queue.population

    def births(n: Term) -> Term:
        idle = given.sources - n if n is INDEX or n.value else given.sources
        return idle * given.lam if sources else given.lam

    def deaths(n: int) -> Term:
        if servers is None or n <= servers:
            return n * given.mu if n > 1 else given.mu
        served = given.m * given.mu
        return served + (n - servers) * given.theta if queue.can_abandon else served

    ending = (
        phrase("min(n, #1)·#2", r"\min(n, #1)\,#2", given.m, given.mu)
        if servers
        else INDEX * given.mu
    )
    if queue.can_abandon:
        ending += phrase("max(n − #1, 0)·#2", r"\max(n - #1,\ 0)\,#2", given.m, given.theta)
    up = Named(("λₙ", r"\lambda_n"), "rate from n present to n + 1", births(INDEX), general=True)
    down = Named(("μₙ", r"\mu_n"), "rate from n present to n − 1", ending, general=True)
    ratio = phrase("wₙ₋₁·λₙ₋₁ / μₙ", r"w_{n-1}\,\lambda_{n-1} / \mu_n", up, down)
    rule = Named(("wₙ", "w_n"), "weight of n present: πₙ / π₀, so that w₀ = 1", ratio, general=True)
    short = (queue.most_present or math.inf) <= _MOST_WORKED_OUT and weights[0] > 1e-100

    @cache
    def worked_out(n: int) -> Term:
        if n == 0:
            return Number(1)
        born = births(Number(n - 1))
        return instance(rule, n, (worked_out(n - 1) * born if n > 1 else born) / deaths(n))

    def weight(n: Term) -> Term:
        return rule if n is INDEX or not short else worked_out(int(n.value))

    total = phrase("Σ #1", r"\sum #1", rule)
    if short:
        total = sum(map(worked_out, range(1, len(weights))), worked_out(0))
    empty = builder.write("p0", (1 / total).valued(pi.at(0)))
    later = by_rule(
        time_rule("", empty * rule), pi.at, (lambda n: empty * weight(n)) if short else None
    )
    return lambda n: later(n) if n is INDEX or n.value else empty


def _tails(builder: SolutionBuilder, found: Floats) -> Tails:
    queue, given = builder.queue, builder.given
    if not (queue.service.is_exponential and queue.servers):
        return {}
    if not queue.can_abandon:
        return erlang_waits(
            found,
            phrase("aₙ", "a_n", *builder["L_arrival"].uses),
            builder["p_loss"],
            given,
            top_of(builder),
        )
    admitted = found[:-1] if queue.can_lose else found
    queues = admitted[queue.servers :] / admitted.sum()
    ahead = np.flatnonzero(queues > 1e-18 * queues.max(initial=0))

    def wait_over(t: Term) -> Term:
        from scipy.special import betaincc

        # With j ahead, the turn comes after exponential steps of rates mμ + jθ, … , mμ.
        rate, x = given.m.value * given.mu.value / given.theta.value, given.theta.value * t.value
        share = float(queues[ahead] @ betaincc(ahead + 1, rate, -math.expm1(-x)))
        text = "Σ[j ≥ 0] P(j are found waiting)·P(steps of rates #1 + j·#2, …, #1 take over #3)"
        latex = (
            r"\sum_{j \ge 0} \mathrm{P}(j\ \text{are found waiting})\,"
            r"\mathrm{P}(\text{steps of rates}\ #1 + j\,#2, \dots, #1\ \text{take over}\ #3)"
        )
        turn = phrase(text, latex, given.m * given.mu, given.theta, t).valued(min(share, 1))
        return decay(given.theta * t) * turn

    return {"wait_over": wait_over}
