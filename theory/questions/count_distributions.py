"""The distribution of one count: the number present, at a time or in the long run, or arrivals."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache

import numpy as np

from ...core.model import Floats, Queue
from ...core.model.features import G_G_M_K
from ...core.model.questions import Quantity
from ...core.model.questions.expressions import Variable
from ...core.model.questions.names import arrival_sources, arrival_streams
from ..models.birth_death import state_steps
from ..numerics.compound import compound, size_probabilities
from ..numerics.guards import NEGLIGIBLE, UNDERFLOW, Declined, check_limit
from ..solution import Solution
from ..transient import states_at
from ..writing.terms import INDEX, Call, Named, Number, Sum, Term, exp_minus, factorial
from .quantities import exact_metric, listed_states, quantity_value, station_solution
from .steps import Underflowed, in_words, step

_MAX_POISSON_COUNTS = 5_000_000
_MEAN_COUNT = "(λt)", r"(\lambda t)"


@dataclass(frozen=True)
class CountDistribution:
    """The distribution of a whole number n ≥ 0. Each function raises Declined without a value."""

    name: str
    """The count as it is typed, such as "q1.N"."""
    general: Named
    """The general step for the probability of n."""
    exactly: Callable[[int], Term]
    at_least: Callable[[int], Term]
    listed: Callable[[], Floats]
    """Gives the probabilities from n = 0, until the rest is negligible."""
    most: float = math.inf
    """The greatest value that can occur."""
    servers: float = math.inf
    """The number present above which customers wait."""
    unlisted: float = NEGLIGIBLE
    """The probability that the list may leave out, even if it seems to add up to 1."""
    floor: float = 0
    """The least probability whose digits are reliable."""
    moments: Mapping[tuple[str, int], Callable[[], Term]] = field(default_factory=dict)
    """The moments that have formulas, by the name of the variable and the power."""
    method: str = ""
    """The name of the method, or "" for the solution's own."""


def in_steady_state(solution: Solution, part: str) -> CountDistribution:
    """Return the distribution of the number present in the system, or at a station."""
    own = station_solution(solution, part)
    name, system = Variable("N", part).text, own.system
    if own.distributions.pi is None:
        raise Declined("it has no distribution of the number present")

    def probability(quantity: Quantity) -> Named:
        value = quantity_value(own, quantity)
        if not (value and value.step):
            raise Declined("it has no reliable value for one of the states")
        return value.step

    @cache
    def exactly(n: int) -> Term:
        state = probability(Quantity("exactly", "N", n))
        return (
            step(f"P({name} = {n})", state.meaning, state.definition) if part else state.definition
        )

    @cache
    def at_least(n: int) -> Term:
        tail = probability(Quantity("at_least", "N", n))
        return step(f"P({name} >= {n})", tail.meaning, tail.definition)

    def moment(mean: str, power: int) -> Callable[[], Term]:
        if power == 1:
            return lambda: exact_metric(own, mean)
        return lambda: exact_metric(own, f"var_{mean}") + exact_metric(own, mean) ** 2

    return CountDistribution(
        name,
        listed_states(),
        exactly,
        at_least,
        lambda: own.pi,
        system.most_present or math.inf,
        (system.servers or math.inf) if isinstance(system, Queue) else math.nan,
        moments={(x, k): moment(mean, k) for x, mean in (("N", "L"), ("Nq", "Lq")) for k in (1, 2)},
    )


def at_a_time(solution: Solution, start: int, time: float) -> CountDistribution:
    """Return the distribution of the number present at a time, from `start` present at time 0."""
    queue, given = solution.system, solution.givens
    if not isinstance(queue, Queue):
        raise Declined("it follows only a single queue over time")
    t = Named(("t", "t"), "the time asked about", Number(time), dimension="time")
    first = Named(("N₀", "N_0"), "number present at time 0", start)
    if queue.is_birth_death:
        method, (pi, floor) = "birth-death chain over time", states_at(queue, start, time)
        formula = Call(
            "entry n of π(0)·exp(Q·#1), for the generator Q and a start at #2",
            r"\left[\pi(0)\,e^{Q\,#1}\right]_n,\ \text{for the generator}\ Q\ "
            r"\text{and a start at}\ #2",
            t,
            first,
        )
        has_one_rate = queue.is_markovian and queue.servers == 1 and not queue.can_abandon
        if not queue.arrival_rate and has_one_rate:
            served = given.mu * t
            poisson = served ** (first - INDEX) * exp_minus(served) / factorial(first - INDEX)
            method = "pure death process"
            formula = Call("#1, for n ≥ 1", r"#1,\ \text{for}\ n \ge 1", poisson)
    elif _is_infinite_server(queue):
        method, (pi, formula) = "M/G/∞ over time", _infinite_server_states(solution, first, t)
        floor = 1e-60
    else:
        raise Declined("the number present is no birth-death chain")
    general = Named(("πₙ", r"\pi_n"), "probability of n present at time t", formula, general=True)
    state = state_steps(general, lambda n: pi[n] if n < len(pi) else 0)
    most = start if not (queue.arrival_rate and time) else queue.most_present or math.inf
    return CountDistribution(
        "N",
        general,
        lambda n: state(Number(n)),
        lambda n: Sum(n, Number(most), state).with_value(min(pi[n:].sum(), 1)),
        lambda: pi,
        most,
        queue.servers or math.inf,
        unlisted=floor * 1e-6,
        floor=floor if time else 0,
        method=method,
    )


def _is_infinite_server(queue: Queue) -> bool:
    """Return whether the queue is M/G/∞ with independent service times."""
    is_plain = queue.features <= G_G_M_K | {"no arrivals"} and queue.servers is None
    return is_plain and queue.has_poisson_arrivals and queue.service.independent


def _infinite_server_states(solution: Solution, start: Named, t: Named) -> tuple[Floats, Term]:
    """Return π_n of M/G/∞ at a time, and its formula.

    The later arrivals who are present are Poisson, and those left from the start are binomial.
    """
    from scipy.stats import binom

    service, time, first = solution.queue.service, np.array([t.value]), int(start.value)
    capped = Call("E[min(S, #1)]", r"\mathrm{E}[\min(S, #1)]", t)
    mean = Named(
        ("a(t)", "a(t)"),
        "mean number of the later arrivals who are present",
        solution.givens.lam * capped.with_value(service.capped_mean(time)[0]),
    )
    later = poisson_probabilities(mean.value)
    check_limit(len(later) * (first + 1), 1e9, "products")
    remaining = binom.pmf(np.arange(first + 1), first, service.survival(time * (1 + 1e-14))[0])
    formula = mean**INDEX * exp_minus(mean) / factorial(INDEX)
    if first:
        formula = in_words("Poisson(#1) + Binomial(#2, P(S > #3))", mean, start, t)
    return np.convolve(later, remaining), formula


def poisson_probabilities(mean: float) -> Floats:
    """Return the Poisson probabilities from 0, until less than 1e-70 is left."""
    from scipy.special import gammaln, xlogy

    check_limit(mean, _MAX_POISSON_COUNTS, "counts")
    n = np.arange(math.ceil(mean + 18 * math.sqrt(mean) + 60))
    return np.exp(xlogy(n, mean) - mean - gammaln(n + 1))


def poisson_rate(solution: Solution, part: str) -> Term:
    """Return the rate of arrivals or of batches, or raise Declined unless they are Poisson."""
    streams = list(arrival_streams(solution.system, part))
    if not all(each.is_exponential for each in streams):
        raise Declined("the arrivals are not a Poisson process")
    return arrival_rate(solution, part, of_batches=True)


def arrival_rate(solution: Solution, part: str, *, of_batches: bool = False) -> Term:
    """Return the step for the rate of customers or batches from outside, at a part or in all."""
    if isinstance(solution.system, Queue) and not part:
        return solution.givens.lam if of_batches else solution.givens.customer_rate
    sources = list(arrival_sources(solution.system, part))
    rate = sum(each.arrival.exact_rate if of_batches else each.customer_rate for each in sources)
    name = "customer_rate" if any(x.batch for x in sources) and not of_batches else "lambda"
    name = f"{part}.{name}" if part else name
    return step(name, "rate of arrivals from outside", Number(rate), "rate")


def of_arrivals(solution: Solution, variable: Variable) -> CountDistribution:
    """Return the distribution of the Poisson arrivals in a window of time."""
    from scipy.special import gammainc, gammaln, xlogy

    t = Named(("t", "t"), "the length of time", Number(variable.window), dimension="time")
    if any(each.batch for each in arrival_sources(solution.system, variable.part)):
        return _of_batches(solution, variable, t)
    mean = Named(
        _MEAN_COUNT,
        "mean number of arrivals",
        poisson_rate(solution, variable.part) * t,
    )
    check_limit(mean.value, _MAX_POISSON_COUNTS, "counts")

    def formula(n: Term) -> Term:
        return mean**n * exp_minus(mean) / factorial(n)

    general = Named(
        ("pₙ", "p_n"), "Poisson probability of n arrivals", formula(INDEX), general=True
    )

    @cache
    def exactly(n: int) -> Term:
        logarithm = float(xlogy(n, mean.value) - mean.value - gammaln(n + 1))
        term = formula(Number(n)).with_value(math.exp(logarithm))
        is_tiny = -math.inf < logarithm < math.log(UNDERFLOW)
        return Underflowed(term, logarithm) if is_tiny else term

    def at_least(n: int) -> Term:
        fewer = Sum(0, n - 1, lambda k: general if k is INDEX else exactly(int(k.value)))
        tail = (1 - fewer).with_value(float(gammainc(n, mean.value)))
        return step(f"P({variable.text} >= {n})", f"probability of {n:,} or more arrivals", tail)

    return CountDistribution(
        variable.text,
        general,
        exactly,
        at_least,
        cache(lambda: poisson_probabilities(mean.value)),
        math.inf if mean.value else 0,
        unlisted=1e-70,
        moments={("arrivals", 1): lambda: mean, ("arrivals", 2): lambda: mean + mean**2},
        method="Poisson distribution",
    )


def _of_batches(solution: Solution, variable: Variable, t: Named) -> CountDistribution:
    """Return the distribution of the customers whom Poisson batches bring in the time `t`."""
    sources = list(arrival_sources(solution.system, variable.part))
    batches = Named(
        _MEAN_COUNT, "mean number of batches", poisson_rate(solution, variable.part) * t
    )
    mean = arrival_rate(solution, variable.part) * t
    squares = sum(x.arrival.exact_rate * (x.batch.moment(2) if x.batch else 1) for x in sources)
    square = Number(squares / sum(each.arrival.exact_rate for each in sources))
    variance = batches * step("E(X²)", "second moment of the batch size", square)

    @cache
    def listed() -> Floats:
        count = math.ceil(mean.value + 20 * math.sqrt(variance.value) + 100)
        while True:
            sizes = size_probabilities(sources, count)[0]
            probabilities = compound(poisson_probabilities(batches.value), sizes, count)
            if probabilities.sum() > 1 - 1e-9 and probabilities[count // 2 :].sum() < 1e-25:
                return probabilities
            count *= 2

    formula = in_words("the sum over k of Poisson(k; #1)·P(k batches bring n)", batches)
    general = Named(("pₙ", "p_n"), "probability of n arrivals", formula, general=True)
    state = state_steps(general, lambda n: listed()[n] if n < len(listed()) else 0)
    return CountDistribution(
        variable.text,
        general,
        lambda n: state(Number(n)) if n else exp_minus(batches),
        lambda n: (1 - Sum(0, n - 1, state)).with_value(min(listed()[n:].sum(), 1)),
        listed,
        math.inf if mean.value else 0,
        unlisted=1e-25,
        floor=1e-18 if mean.value else 0,
        moments={("arrivals", 1): lambda: mean, ("arrivals", 2): lambda: variance + mean**2},
        method="compound Poisson distribution",
    )
