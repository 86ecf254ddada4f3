"""Every metric from the shares of time and of arrivals with n present, as steps of the working."""

import math
from collections.abc import Callable

import numpy as np

from ..builder import SolutionBuilder
from ..numerics.shares import Shares
from ..solution import Distributions
from ..writing.terms import INDEX, Named, Number, Sum, Term
from . import laws
from .birth_death import Rule, by_rule
from .waiting_times import Tails


def time_rule(how: str, definition: Term) -> Named:
    return Named(("πₙ", r"\pi_n"), f"share of time with n present{how}", definition, general=True)


def arrival_rule(how: str, definition: Term) -> Named:
    return Named(("aₙ", "a_n"), f"share of arrivals who find n{how}", definition, general=True)


def write_metrics(
    builder: SolutionBuilder,
    pi: Shares,
    state: Rule,
    found: tuple[Shares, Rule] | None = None,
    giving_up: Callable[[SolutionBuilder], Term] | None = None,
) -> None:
    """`found` is None for exponential times between arrivals, and for a finite source.

    `giving_up` gives the rate at which customers do so, where patience is not exponential.
    """
    queue, given = builder.queue, builder.given
    servers, top = queue.servers or len(pi.head), top_of(builder)
    m = given.m
    if "p0" not in builder.steps:
        builder.write("p0", state(Number(0)).parts[0])
    if queue.can_wait:
        mean, variance = pi.excess(servers)
        builder.write("Lq", Sum(m + 1, top, lambda n: (n - m) * state(n)).valued(mean))
        squares = Sum(m + 1, top, lambda n: (n - m) ** 2 * state(n))
        builder.write("var_Lq", (squares - builder["Lq"] ** 2).valued(variance))
    else:
        laws.nobody_waits(builder, "there is a server for everyone who is let in")
    mean, variance = pi.excess()
    if not queue.has_constant_flow:
        builder.write("L", Sum(1, top, lambda n: n * state(n)).valued(mean))
    offered: Term = given.lam
    if queue.population:
        offered, found = _finite_source(builder, pi, state)
    seen, finds = found or (pi, state)
    full = queue.capacity if queue.can_lose else None
    admitted = seen.between(0, full) if full else 1.0
    lost = finds(given.top) if full else None
    if queue.can_abandon:
        leaving = giving_up(builder) if giving_up else given.theta * builder["Lq"]
        laws.flow_with_impatience(builder, offered, lost, admitted, leaving, pi.busy(servers))
    else:
        laws.flow(builder, lost, admitted, offered)
    if queue.can_wait:
        last = top - 1 if queue.most_present else top
        delayed = Sum(m, last, finds) / (1 - builder["p_loss"]) if full else Sum(m, last, finds)
        builder.write("p_wait", delayed.valued(min(seen.between(servers, full) / admitted, 1)))
    laws.little(builder)
    squares = Sum(1, top, lambda n: n**2 * state(n))
    builder.write("var_L", (squares - builder["L"] ** 2).valued(variance))
    if found:
        builder.write("L_arrival", Sum(1, top, lambda n: n * finds(n)).valued(seen.excess()[0]))
    else:
        laws.pasta(builder)
    laws.brumelle(builder)


def distributions_of(
    builder: SolutionBuilder, pi: Shares, state: Rule, found: Shares | None, tails: Tails
) -> Distributions:
    most, top = builder.queue.most_present, top_of(builder)
    seen = found_by_sources(builder, pi) if builder.queue.population else found or pi

    def known(n: int, share: float, term: Callable[[], Term]) -> Term | None:
        if most and n > most:
            return Number(0)
        return term() if share >= pi.floor else None

    def at_least(n: int) -> Term | None:
        share = pi.between(n)
        return known(n, share, lambda: Sum(n, top, state).valued(share))

    return Distributions(
        lambda: pi.listed(whole=bool(most)),
        lambda: seen.listed(whole=bool(most)),
        lambda n: known(n, pi.at(n), lambda: state(Number(n))),
        at_least,
        **tails,
    )


def top_of(builder: SolutionBuilder) -> Term:
    queue = builder.queue
    if queue.can_lose:
        return builder.given.top
    return builder.given.sources if queue.population else Number(math.inf)


def found_by_sources(builder: SolutionBuilder, pi: Shares) -> Shares:
    asking = pi.head * ((builder.queue.population or 0) - np.arange(len(pi.head)))
    return Shares(asking / asking.sum())


def _finite_source(
    builder: SolutionBuilder, pi: Shares, state: Rule
) -> tuple[Term, tuple[Shares, Rule]]:
    """The mean rate of arrivals, and what they find: a state weighted by its idle sources."""
    given, found = builder.given, found_by_sources(builder, pi)
    idle = np.sum(pi.head * (given.sources.value - np.arange(len(pi.head))))
    at_rest = (given.sources - builder["L"]).valued(float(idle))
    meaning = "mean arrival rate: that of one source times the idle sources"
    rate = Named(("Λ", r"\Lambda"), meaning, given.lam * at_rest, dimension="rate")

    def share(n: Term) -> Term:
        return (given.sources - n) * given.lam * state(n) / rate

    general = arrival_rule("", share(INDEX))
    finds = by_rule(general, found.at, share)
    return rate, (found, finds)
