"""M/D/m with an unlimited buffer, by Crommelin's equations, and its waits by Franx's formula.

Whoever is present one service time from now is waiting now, or arrives meanwhile. So the number
waiting follows Q' = max(Q + A − m, 0), for a Poisson A of mean a.

Q is the maximum of a random walk, and by Spitzer's identity it is compound Poisson. Its intensities
are the coefficients of −log(1 − E[z^(A − m)]), which one FFT reads off a circle. On the circle of
radius 1/ρ that expectation is smallest, so even a tiny queue keeps its digits.
"""

import math

import numpy as np

from ...core.model import Floats, Queue
from ...core.model.features import handles
from ..builder import SolutionBuilder
from ..numerics.guards import Declined, check_limit, flush_underflow
from ..numerics.state_distribution import StateDistribution
from ..solution import Solution
from ..writing.terms import Named, Term, stated_formula
from .birth_death import server_weights, state_steps
from .from_states import distributions_of, general_pi_step, write_metrics
from .waiting_times import Tails

_MAX_POINTS = 2**21
"""The most points of the fast Fourier transform (FFT)."""
_MAX_PRODUCTS = 4e9
"""The most multiplications in the convolution that gives π₀ … πₘ."""


@handles("servers", "classes")
def solve(queue: Queue) -> Solution | None:
    """Return the exact solution, or None unless the queue is M/D/m."""
    m, a = queue.servers, queue.offered_load
    fixed = queue.service.scv == 0 and queue.has_poisson_arrivals
    if m is None or not fixed:
        return None
    from scipy.special import pdtrc

    waiting_pi = _number_waiting_distribution(queue, m)
    arrivals = server_weights(a, most := math.ceil(a + 40 * math.sqrt(a) + 200), max(most, m))
    arrivals = arrivals[: m + 1] / arrivals.sum()
    first, near = int(np.argmax(arrivals > 0)), waiting_pi[: m + 1]
    check_limit(len(near) * (m + 1 - first), _MAX_PRODUCTS, "products")
    head = np.append(np.zeros(first), np.convolve(arrivals[first:], near)[: m + 1 - first])
    queued = near @ pdtrc(m - np.arange(len(near)), a) + waiting_pi[m + 1 :].sum()
    idle = np.arange(m, 0, -1) @ head[:m]
    pi = StateDistribution(np.append(head, waiting_pi[1:]), floor=1e-12 * waiting_pi[1:].sum())
    builder = SolutionBuilder(queue, "Crommelin")
    builder.explanation += [
        "Everybody in service now is gone one service time later. Those present then are those "
        "who wait now, and a Poisson number of mean a who have come meanwhile.",
        "That makes the queue the highest point of a random walk, whose distribution Spitzer's "
        "identity gives; a Fourier transform evaluates it.",
    ]
    builder.verify(
        "the balance of the empty queue, and the idle servers against m − a",
        (queued, waiting_pi[1:].sum()),
        (idle, m * queue.slack),
    )
    meaning = "fraction of time with j waiting: π₀ + … + πₘ for j = 0, and otherwise πₘ₊ⱼ"
    walk = stated_formula(
        "P(max(Q + A − #1, 0) = j)", r"\mathrm{P}(\max(Q + A - #1,\ 0) = j)", builder.given.m
    )
    waiting = Named(
        ("qⱼ", "q_j"),
        f"{meaning}; Q has this distribution too, and A is Poisson",
        walk,
        general=True,
    )
    text = "Σ[j = 0 … n] #1·exp(−#2)·#2^(n − j) / (n − j)!"
    latex = r"\sum_{j=0}^{n} #1\,e^{-#2} \frac{{#2}^{n-j}}{(n-j)!}"
    state = state_steps(
        general_pi_step("", stated_formula(text, latex, waiting, builder.given.a)), pi.at
    )
    write_metrics(builder, pi, state)
    tails = _franx_tails(queue, m, waiting_pi, waiting, builder)
    return builder.solution(distributions_of(builder, pi, state, None, tails))


def _number_waiting_distribution(queue: Queue, m: int) -> Floats:
    """Return the distribution of the number waiting, by Spitzer's identity."""
    from scipy.special import expm1, log1p

    slack, rho = queue.slack, queue.server_load
    log_radius = -(math.log1p(-slack) if rho > 0.5 else math.log(rho))
    points = 90 / log_radius + 40 * math.sqrt(m) + 256
    check_limit(points, _MAX_POINTS, "points")
    count = 2 ** math.ceil(math.log2(points))
    angles = -2j * np.pi * np.arange(count // 2 + 1) / count
    # ln ρ + 1 − ρ cancels near ρ = 1.
    dip = slack - log_radius if slack > 0.01 else -sum(slack**k / k for k in range(2, 12))
    exponent = m * (expm1(angles) - angles + dip)
    logs = np.where(exponent.real < -1, log1p(-np.exp(exponent)), np.log(-expm1(exponent)))
    tilted = np.fft.irfft(-logs)
    tilted[0] = tilted[count // 2 :] = 0
    untilt = np.exp(-log_radius * np.arange(count // 2))
    waiting_pi = np.fft.irfft(expm1(np.fft.rfft(tilted)))[: count // 2] * untilt
    waiting_pi[0] = 1
    waiting_pi *= math.exp(-tilted[: count // 2] @ untilt)
    return np.trim_zeros(flush_underflow(waiting_pi), "b")


def _franx_tails(
    queue: Queue, m: int, waiting_pi: Floats, waiting: Term, builder: SolutionBuilder
) -> Tails:
    """Return the tails of the waiting time and the time in system, by Franx's formula.

    A wait is over t if the queue and the arrivals in kD − t fill k rounds of the servers, where D
    is the service time and k = ⌊t / D⌋ + 1.
    """
    given, length = builder.given, queue.service.mean
    at_least = np.append(np.cumsum(waiting_pi[::-1])[::-1], 0)

    def wait_probability(time: float) -> float:
        from scipy.special import pdtrc

        if time < 0:
            return 1.0
        rounds = math.floor(time / length) + 1
        mean, needed = queue.arrival_rate * max(rounds * length - time, 0), rounds * m
        short = np.arange(min(needed, len(waiting_pi)))
        return min(
            float(waiting_pi[short] @ pdtrc(float(needed) - 1 - short, mean))
            + at_least[len(short)],
            1,
        )

    def tail(t: Term, service_time: float) -> Term:
        text = "Σ[j ≥ 0] #1·P(Poisson(#2·(k·#3 − #4)) ≥ k·#5 − j), k = ⌊#4 / #3⌋ + 1"
        latex = (
            r"\sum_{j \ge 0} #1\,\mathrm{P}(\mathrm{Poisson}(#2\,(k\,#3 - #4)) \ge k\,#5 - j),"
            r"\ k = \lfloor #4 / #3 \rfloor + 1"
        )
        wait = t - given.mean_service if service_time else t
        value = wait_probability(t.value * (1 + 1e-14) - service_time)
        if 0 < value < 1e-12 * at_least[1]:
            raise Declined("it lies too far in the tail")
        return stated_formula(
            text, latex, waiting, given.lam, given.mean_service, wait, given.m
        ).with_value(value)

    return {"wait_tail": lambda t: tail(t, 0), "sojourn_tail": lambda t: tail(t, length)}
