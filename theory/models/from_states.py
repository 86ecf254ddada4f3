"""Every metric of any queue, as sums over π_n and over the distribution that arrivals find."""

import math
from collections.abc import Callable

import numpy as np

from ...core.model.features import STATION_FEATURES
from ..builder import SolutionBuilder
from ..numerics.state_distribution import StateDistribution
from ..solution import Distributions
from ..writing.terms import INDEX, Named, Number, Sum, Term
from . import laws
from .birth_death import StateSteps, state_steps
from .waiting_times import Tails


def general_pi_step(remark: str, definition: Term) -> Named:
    """Return the general step for πₙ. `remark` is appended to its meaning."""
    return Named(
        ("πₙ", r"\pi_n"), f"fraction of time with n present{remark}", definition, general=True
    )


def general_arrival_step(remark: str, definition: Term) -> Named:
    """Return the general step for aₙ, the fraction of arrivals who find n customers.

    `remark` is appended to its meaning.
    """
    return Named(
        ("aₙ", "a_n"), f"fraction of arrivals who find n{remark}", definition, general=True
    )


def write_metrics(
    builder: SolutionBuilder,
    pi: StateDistribution,
    state: StateSteps,
    at_arrival: tuple[StateDistribution, StateSteps] | None = None,
    abandonment_rate: Callable[[SolutionBuilder], Term] | None = None,
) -> None:
    """Write every metric from the distribution `pi`, whose steps `state` gives.

    `at_arrival` has the distribution that arrivals find, and its steps. It is None for Poisson
    arrivals and for a population, where it follows from `pi`. `abandonment_rate` gives the rate at
    which customers abandon, where patience is not exponential.
    """
    queue, given = builder.queue, builder.given
    servers, top, m = queue.servers or len(pi.head), top_state(builder), given.m
    if "p0" not in builder.steps:
        builder.write("p0", state(Number(0)).parts[0])
    if queue.can_wait:
        mean, variance = pi.excess_moments(servers)
        builder.write("Lq", Sum(m + 1, top, lambda n: (n - m) * state(n)).with_value(mean))
        squares = Sum(m + 1, top, lambda n: (n - m) ** 2 * state(n))
        builder.write("var_Lq", (squares - builder["Lq"] ** 2).with_value(variance))
    else:
        laws.write_no_waiting(builder, "there is a server for everyone who is admitted")
    mean, variance = pi.excess_moments()
    if not queue.has_state_independent_rates:
        builder.write("L", Sum(1, top, lambda n: n * state(n)).with_value(mean))
    offered: Term = given.lam
    if queue.population:
        offered, at_arrival = _population_arrivals(builder, pi, state)
    pi_arrival, arrival_state = at_arrival or (pi, state)
    full = queue.capacity if queue.can_lose else None
    admitted = pi_arrival.between(0, full) if full else 1.0
    lost = arrival_state(given.capacity) if full else None
    if queue.can_abandon:
        abandoning = abandonment_rate(builder) if abandonment_rate else given.theta * builder["Lq"]
        laws.write_flow_with_abandonment(
            builder, offered, lost, admitted, abandoning, pi.mean_busy(servers)
        )
    else:
        laws.write_flow(builder, lost, admitted, offered)
    if queue.can_wait:
        last = top - 1 if queue.most_present else top
        delayed = (
            Sum(m, last, arrival_state) / (1 - builder["p_loss"])
            if full
            else Sum(m, last, arrival_state)
        )
        builder.write(
            "p_wait", delayed.with_value(min(pi_arrival.between(servers, full) / admitted, 1))
        )
    laws.write_little(builder)
    squares = Sum(1, top, lambda n: n**2 * state(n))
    builder.write("var_L", (squares - builder["L"] ** 2).with_value(variance))
    if at_arrival:
        builder.write(
            "L_arrival",
            Sum(1, top, lambda n: n * arrival_state(n)).with_value(pi_arrival.excess_moments()[0]),
        )
    else:
        laws.write_pasta(builder)
    laws.write_workload(builder)


def distributions_of(
    builder: SolutionBuilder,
    pi: StateDistribution,
    state: StateSteps,
    at_arrival: StateDistribution | None,
    tails: Tails,
) -> Distributions:
    """Return the `Distributions` of a solution from π_n and the tails of its times.

    `at_arrival` may be None for Poisson arrivals, and is ignored for a population.
    """
    most, top = builder.queue.most_present, top_state(builder)
    pi_arrival = (
        population_pi_arrival(builder, pi) if builder.queue.population else at_arrival or pi
    )

    def if_reliable(n: int, probability: float, term: Callable[[], Term]) -> Term | None:
        if most and n > most:
            return Number(0)
        return term() if probability >= pi.floor else None

    def at_least(n: int) -> Term | None:
        probability = pi.between(n)
        return if_reliable(n, probability, lambda: Sum(n, top, state).with_value(probability))

    return Distributions(
        lambda: pi.to_array(complete=bool(most)),
        lambda: pi_arrival.to_array(complete=bool(most)),
        lambda n: if_reliable(n, pi.at(n), lambda: state(Number(n))),
        at_least,
        **tails,
    )


def top_state(builder: SolutionBuilder) -> Term:
    """Return the most customers that can be present as a term: K, M, a number or infinity."""
    queue = builder.queue
    if queue.features & STATION_FEATURES:
        most = queue.most_present
        return (
            builder.given.capacity if most and most == queue.capacity else Number(most or math.inf)
        )
    if queue.can_lose:
        return builder.given.capacity
    return builder.given.population if queue.population else Number(math.inf)


def population_pi_arrival(builder: SolutionBuilder, pi: StateDistribution) -> StateDistribution:
    """Return the distribution that a population's arrivals find: π_n weighted by idle sources."""
    weights = pi.head * ((builder.queue.population or 0) - np.arange(len(pi.head)))
    return StateDistribution(weights / weights.sum())


def _population_arrivals(
    builder: SolutionBuilder, pi: StateDistribution, state: StateSteps
) -> tuple[Term, tuple[StateDistribution, StateSteps]]:
    """Return a population's mean arrival rate, and the distribution at arrivals with its steps."""
    given, pi_arrival = builder.given, population_pi_arrival(builder, pi)
    idle = np.sum(pi.head * (given.population.value - np.arange(len(pi.head))))
    idle_sources = (given.population - builder["L"]).with_value(float(idle))
    meaning = "mean arrival rate: that of one source times the idle sources"
    rate = Named(("Λ", r"\Lambda"), meaning, given.lam * idle_sources, dimension="rate")

    def probability(n: Term) -> Term:
        return (given.population - n) * given.lam * state(n) / rate

    general = general_arrival_step("", probability(INDEX))
    arrival_state = state_steps(general, pi_arrival.at, probability)
    return rate, (pi_arrival, arrival_state)
