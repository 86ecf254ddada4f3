"""Every metric of a queue with rates by state, balking, batches or unequal servers, from its π_n.

Arrivals need not see time averages there, and not all of them join. The metrics of customers
therefore come from the flows: the rates at which customers arrive, and join, in each state.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from typing import Self

import numpy as np

from ...core.model import Floats, Queue
from ..builder import SolutionBuilder
from ..numerics.guards import UNDERFLOW, Declined, TailTooSmall, flush_underflow, normalize
from ..numerics.state_distribution import StateDistribution
from ..numerics.truncation import MAX_LEFT_OUT, Weights
from ..solution import Distributions
from ..writing.terms import INDEX, Named, Number, Sum, Term, stated_formula, total
from . import classes, laws
from .birth_death import StateSteps
from .chain_rates import ChainRates
from .from_states import distributions_of, general_arrival_step, top_state
from .phase_waits import Found, phase_waits
from .waiting_times import Tails, erlang_waits, wait_with_patience
from .weight_steps import Geometric


@dataclass(frozen=True)
class Flows:
    """A chain's steady state, and the rates at which customers find each of its states."""

    pi: StateDistribution
    by_stream: Floats
    """The rate of the customers who find n, with a row for each class, or else one row."""
    joins: Floats
    """The probability that a customer who finds n joins. It is 0 at the capacity."""

    @classmethod
    def of(cls, queue: Queue, weights: Weights, found: Floats) -> Self:
        """Return the flows from the weights of the states, and `found` on the same scale.

        Raises Declined if so many arrive in the states beyond the list that those may matter.
        """
        values, scale = weights.values, weights.values.sum()
        by_state = found.sum(axis=0) * np.arange(len(values))
        if weights.left_out and by_state[-1] * len(values) > MAX_LEFT_OUT * by_state.sum():
            raise Declined("too many of its arrivals find a very long queue")
        pi = StateDistribution(normalize(values), floor=1e7 * weights.left_out / scale)
        return cls(pi, found / scale, joining_probabilities(queue, len(values)))

    @classmethod
    def of_single_arrivals(cls, queue: Queue, weights: Weights) -> Self:
        """Return the flows of a queue whose customers come one by one."""
        states, rates = np.arange(float(len(weights.values))), queue.state_rates
        arriving = [rates._replace(streams=(each,)).from_outside(states) for each in rates.streams]
        return cls.of(queue, weights, np.array(arriving) * weights.values)

    @cached_property
    def found(self) -> Floats:
        """The rate of all customers who find n."""
        return self.by_stream.sum(axis=0)

    @cached_property
    def admitted(self) -> Floats:
        """The rate of all customers who find n and join."""
        return self.found * self.joins


def joining_probabilities(queue: Queue, count: int) -> Floats:
    """Return the probability that a customer who finds n joins, for the first `count` states."""
    states, join = np.arange(float(count)), queue.station.join
    has_room = (states < (queue.capacity or math.inf)).astype(float)
    return has_room * np.minimum(join.over(states), 1) if join else has_room


def write(
    builder: SolutionBuilder,
    flows: Flows,
    rates: ChainRates,
    state: StateSteps,
    geometric: Geometric | None = None,
) -> Distributions:
    """Write every metric but π₀, and return the distributions. `state` gives the steps for π_n."""
    is_shown = geometric and flows.pi.at(0) > 1e-100
    writer = _FlowSums(builder, flows, rates, state, geometric if is_shown else None)
    writer.write_numbers()
    writer.write_flow()
    writer.write_what_arrivals_find()
    laws.write_little(builder)
    laws.write_workload(builder)
    if not builder.queue.has_poisson_arrivals:
        _write_classes(builder, flows)
    at_arrival = StateDistribution(flush_underflow(flows.found / flows.found.sum()))
    tails = waits(builder, lambda: flows, writer.admitted_fraction)
    known = distributions_of(builder, flows.pi, state, at_arrival, tails)

    def at_least(n: int) -> Term | None:
        term = known.at_least and known.at_least(n)
        return writer.at_least(n).with_value(term.value) if isinstance(term, Sum) else term

    is_finite = bool(builder.queue.most_present)
    return replace(
        known, pi_arrival=partial(at_arrival.to_array, complete=is_finite), at_least=at_least
    )


def waits(builder: SolutionBuilder, flows: Callable[[], Flows], fraction: Term) -> Tails:
    """Return the tails of Wq and W under `fcfs` that are known, which need exponential service.

    `flows` is called at their first use. `fraction` is the formula for the fraction of admitted
    customers who find n. With a service rate by state, later arrivals affect a wait, and no tail
    is known.
    """
    queue, given = builder.queue, builder.given
    if not (queue.can_wait and queue.service.is_exponential) or queue.station.service_by_state:
        return {}
    general = Named(
        ("qₙ", "q_n"), "fraction of admitted customers who find n", fraction, general=True
    )

    @cache
    def tails() -> Tails:
        admitted = flows().admitted
        if not queue.can_abandon:
            return erlang_waits(np.append(admitted, 0), general, None, given, top_state(builder))
        found = partial(Found.of_exponential_service, queue, admitted)
        return phase_waits(queue, found) | {"wait_tail": wait_with_patience(admitted, given)}

    def tail(name: str, t: Term) -> Term:
        probability, floor = tails()[name](t), flows().pi.floor
        if probability.value < floor:
            raise TailTooSmall(2 * floor)
        return probability

    names = ["wait_tail", *["sojourn_tail"] * (not queue.station.speeds)]
    return {name: partial(tail, name) for name in names}


def _write_classes(builder: SolutionBuilder, flows: Flows) -> None:
    """Write the flow and the wait of each class, whose customers find states of their own."""
    queue, given = builder.queue, builder.given
    servers, states = queue.servers or len(flows.joins), np.arange(len(flows.joins))

    def over_states(what: str, value: float) -> Term:
        words = f"the sum over the states that the class finds, for {what}"
        return stated_formula(words, rf"\text{{{words}}}").with_value(value)

    for each, found in zip(given.classes, flows.by_stream, strict=False):
        name, admitted = each.customer_class.name, found * flows.joins
        if admitted.sum() < 1e7 * flows.pi.floor * flows.found.sum() + UNDERFLOW:
            continue
        lost = float(flush_underflow(found @ (1 - flows.joins) / found.sum()))
        builder.write(
            f"{name}.p_loss", over_states("those who do not join", lost) if queue.can_lose else 0
        )
        shares = admitted / admitted.sum()
        if queue.can_wait:
            delayed = min(shares[servers:].sum(), 1)
            builder.write(f"{name}.p_wait", over_states("m or more present", delayed))
        if queue.can_abandon:
            continue
        builder.write(f"{name}.p_abandon", 0, laws.BALANCE, "nobody abandons")
        classes.write_flow(builder, each, over_states("those who join", admitted.sum()))
        if queue.can_wait:
            ahead = over_states(
                "the services that must end first", shares @ np.maximum(states - servers + 1, 0)
            )
            builder.write(f"{name}.Wq", ahead / (given.total_speed * given.mu))


class _FlowSums:
    """Writes the metrics as the sums over the states that a textbook has."""

    def __init__(
        self,
        builder: SolutionBuilder,
        flows: Flows,
        rates: ChainRates,
        state: StateSteps,
        geometric: Geometric | None,
    ) -> None:
        self._builder, self._flows, self._rates = builder, flows, rates
        self._state, self._geometric = state, geometric
        self._queue, self._top = builder.queue, top_state(builder)
        self._has_batches = "batch" in builder.features
        self._offered = self._offered_rate()

    def write_numbers(self) -> None:
        """Write the moments of the numbers present and waiting, and the busy servers."""
        builder, pi, state, top = self._builder, self._flows.pi, self._state, self._top
        m, servers = builder.given.m, self._queue.servers or len(pi.head)
        mean, variance = pi.excess_moments()
        present = builder.write("L", self._sum(1, lambda n: n, rises=True).with_value(mean))
        squares = Sum(1, top, lambda n: n**2 * state(n))
        builder.write("var_L", (squares - present**2).with_value(variance))
        busy: Term = present
        if self._queue.can_wait:
            mean, variance = pi.excess_moments(servers)
            waiting = self._sum(m + 1, lambda n: n - m, rises=True).with_value(mean)
            waiting = builder.write("Lq", waiting)
            squares = Sum(m + 1, top, lambda n: (n - m) ** 2 * state(n))
            builder.write("var_Lq", (squares - waiting**2).with_value(variance))
            busy = (present - waiting).with_value(pi.mean_busy(servers))
        else:
            laws.write_no_waiting(builder, "there is a server for everyone who is admitted")
        busy = builder.write("busy_servers", busy)
        if self._queue.servers:
            builder.write("utilization", busy / m, laws.BALANCE)

    def write_flow(self) -> None:
        """Write the loss, the abandonment and the throughput, and set the admitted rate."""
        builder, flows, queue, offered = self._builder, self._flows, self._queue, self._offered
        admitted = offered
        if queue.can_lose:
            joining = self._joining_from(0).with_value(flows.admitted.sum())
            meaning = (
                "mean admitted rate" + ", which equals the rate of leaving" * self._has_batches
            )
            admitted = Named(("λₐ", r"\lambda_a"), meaning, joining, dimension="rate")
            lost = flush_underflow(flows.found @ (1 - flows.joins) / flows.found.sum())
            is_last_state = queue.has_poisson_arrivals and not queue.station.join
            rest = (1 - admitted / offered).with_value(float(lost))
            builder.write("p_loss", self._state(self._top) if is_last_state else rest)
        else:
            builder.write("p_loss", 0, laws.BALANCE, "there is room for every arrival")
        builder.admitted_rate = admitted
        if not queue.can_abandon:
            builder.write("p_abandon", 0, laws.BALANCE, "nobody abandons")
            builder.write("throughput", admitted, laws.BALANCE)
            return
        abandoning = builder.given.theta * builder["Lq"]
        fraction = abandoning / offered
        builder.write("p_abandon", fraction.with_value(min(fraction.value, 1)))
        states = np.arange(float(len(flows.found)))
        served = flows.pi.head @ self._rates.completion_rates(states)
        builder.write("throughput", (admitted - abandoning).with_value(float(served)), laws.BALANCE)

    def write_what_arrivals_find(self) -> None:
        """Write p_wait and L_arrival."""
        builder, flows, queue = self._builder, self._flows, self._queue
        if queue.can_wait:
            delayed = min(flows.admitted[queue.servers :].sum() / flows.admitted.sum(), 1)
            fraction = self._joining_from(builder.given.m) / builder.admitted_rate
            if queue.has_poisson_arrivals and not queue.can_lose:
                fraction = self._sum(builder.given.m, None)
            builder.write("p_wait", fraction.with_value(delayed))
        if queue.has_poisson_arrivals:
            laws.write_pasta(builder)
            return
        mean = float(flows.found @ np.arange(len(flows.found)) / flows.found.sum())
        if not self._has_batches:
            found = self._sum(1, lambda n: n * self._rates.arrivals(n), rises=None) / self._offered
        else:
            rate = stated_formula(
                "(rate of the members who find n)", r"(\text{rate of the members who find}\ n)"
            )
            general = general_arrival_step(
                ", earlier members of their batch included", rate / self._offered
            )
            found = stated_formula("Σ n·#1", r"\sum n\,#1", general)
        builder.write("L_arrival", found.with_value(mean))

    def at_least(self, n: int) -> Term:
        """Return the formula for P(N ≥ n)."""
        return self._sum(n, None)

    @property
    def admitted_fraction(self) -> Term:
        """The general formula for the fraction of admitted customers who find n."""
        if self._has_batches:
            parts = self._rates.deaths(INDEX), self._state(INDEX)
            rate = stated_formula("(#1·#2 at n + 1)", r"(#1\,#2\ \text{at}\ n + 1)", *parts)
        else:
            rate = self._rates.births(INDEX) * self._state(INDEX)
        return rate / self._builder.admitted_rate

    def _offered_rate(self) -> Term:
        """Return the mean rate of all customers, whether or not they join."""
        given = self._builder.given
        if not self._rates.arrivals_vary:
            return given.customer_rate
        if self._has_batches and given.classes:
            words = "the sum over the classes and states of rate × batch size × "
            rate = stated_formula(
                f"{words}#1",
                r"\sum \text{rate} \times \text{batch size} \times #1",
                self._state(INDEX),
            )
        else:
            rate = self._sum(0, self._rates.arrivals)
            rate = given.batch.mean * rate if given.batch else rate
        meaning = "mean arrival rate" + " of the customers" * self._has_batches
        return Named(
            ("Λ", r"\Lambda"), meaning, rate.with_value(self._flows.found.sum()), dimension="rate"
        )

    def _joining_from(self, first: Term | int) -> Term:
        """Return the rate of the customers who join and find `first` or more.

        For batches it is the rate of leaving from the states above, which crosses the same levels.
        """
        if self._has_batches:
            return self._sum(first + 1, self._rates.deaths, rises=None)
        last = self._top - 1 if self._queue.most_present else None
        return self._sum(first, self._rates.births, last=last)

    def _sum(
        self,
        first: Term | int,
        factor: StateSteps | None,
        *,
        rises: bool | None = False,
        last: Term | None = None,
    ) -> Term:
        """Return the sum of factor(n)·πₙ, or else of πₙ, from `first` on, which needs a value.

        A geometric tail is summed in closed form. In it, the factor `rises` by 1 from each state
        to the next, or is constant, or for None does neither.
        """
        state, tail = self._state, self._geometric

        def term(n: Term) -> Term:
            return factor(n) * state(n) if factor else state(n)

        if tail is None or rises is None:
            return Sum(first, last or self._top, term)
        start = first if isinstance(first, int) else int(first.value)
        k, r = Number(max(tail.first, start)), tail.ratio
        rest = state(k) * (factor(k) + r / (1 - r)) if factor and rises else term(k)
        return total([*(term(Number(n)) for n in range(start, tail.first)), rest / (1 - r)])
