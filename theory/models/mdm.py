"""M/D/m, by Crommelin's argument: whoever is present one service time from now is waiting now, or
arrives meanwhile. So the queue is Q' = max(Q + A − m, 0) for a Poisson A of mean a.

Q is the highest point of a random walk, and by Spitzer's identity it is compound Poisson. Its
intensities are the coefficients of −log(1 − E[z^(A − m)]), read off a circle by one FFT. On the
circle of radius 1/ρ that expectation is smallest, so even a tiny queue keeps its digits.
"""

import math

import numpy as np

from ...core.model import Floats, Queue
from ...core.model.features import handles
from ..builder import SolutionBuilder
from ..numerics.guards import Declined, flushed, within_limit
from ..numerics.shares import Shares
from ..solution import Solution
from ..writing.terms import Named, Term, phrase
from .birth_death import by_rule, server_weights
from .from_states import distributions_of, time_rule, write_metrics
from .waiting_times import Tails

_MAX_POINTS = 2**21
_MAX_PRODUCTS = 4e9


@handles("servers", "classes")
def solve(queue: Queue) -> Solution | None:
    m, a = queue.servers, queue.offered_load
    fixed = queue.service.scv == 0 and queue.has_poisson_arrivals
    if m is None or not fixed:
        return None
    from scipy.special import pdtrc

    waiting_pi = _number_waiting_distribution(queue, m)
    arrivals = server_weights(a, most := math.ceil(a + 40 * math.sqrt(a) + 200), max(most, m))
    arrivals = arrivals[: m + 1] / arrivals.sum()
    first, near = int(np.argmax(arrivals > 0)), waiting_pi[: m + 1]
    within_limit(len(near) * (m + 1 - first), _MAX_PRODUCTS, "products")
    head = np.append(np.zeros(first), np.convolve(arrivals[first:], near)[: m + 1 - first])
    queued = near @ pdtrc(m - np.arange(len(near)), a) + waiting_pi[m + 1 :].sum()
    idle = np.arange(m, 0, -1) @ head[:m]
    pi = Shares(np.append(head, waiting_pi[1:]), floor=1e-12 * waiting_pi[1:].sum())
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
    meaning = "share of time with j waiting: π₀ + … + πₘ for j = 0, and otherwise πₘ₊ⱼ"
    walk = phrase(
        "P(max(Q + A − #1, 0) = j)", r"\mathrm{P}(\max(Q + A - #1,\ 0) = j)", builder.given.m
    )
    waiting = Named(
        ("qⱼ", "q_j"), f"{meaning}; Q has these shares too, and A is Poisson", walk, general=True
    )
    text = "Σ[j = 0 … n] #1·exp(−#2)·#2^(n − j) / (n − j)!"
    latex = r"\sum_{j=0}^{n} #1\,e^{-#2} \frac{{#2}^{n-j}}{(n-j)!}"
    state = by_rule(time_rule("", phrase(text, latex, waiting, builder.given.a)), pi.at)
    write_metrics(builder, pi, state)
    tails = _franx(queue, m, waiting_pi, waiting, builder)
    return builder.solution(distributions_of(builder, pi, state, None, tails))


def _number_waiting_distribution(queue: Queue, m: int) -> Floats:
    from scipy.special import expm1, log1p

    slack, rho = queue.slack, queue.server_load
    log_radius = -(math.log1p(-slack) if rho > 0.5 else math.log(rho))
    points = 90 / log_radius + 40 * math.sqrt(m) + 256
    within_limit(points, _MAX_POINTS, "points")
    count = 2 ** math.ceil(math.log2(points))
    turn = -2j * np.pi * np.arange(count // 2 + 1) / count
    # ln ρ + 1 − ρ cancels near ρ = 1.
    dip = slack - log_radius if slack > 0.01 else -sum(slack**k / k for k in range(2, 12))
    exponent = m * (expm1(turn) - turn + dip)
    logs = np.where(exponent.real < -1, log1p(-np.exp(exponent)), np.log(-expm1(exponent)))
    tilted = np.fft.irfft(-logs)
    tilted[0] = tilted[count // 2 :] = 0
    untilt = np.exp(-log_radius * np.arange(count // 2))
    waiting_pi = np.fft.irfft(expm1(np.fft.rfft(tilted)))[: count // 2] * untilt
    waiting_pi[0] = 1
    waiting_pi *= math.exp(-tilted[: count // 2] @ untilt)
    return np.trim_zeros(flushed(waiting_pi), "b")


def _franx(
    queue: Queue, m: int, waiting_pi: Floats, waiting: Term, builder: SolutionBuilder
) -> Tails:
    """A wait is over t if the queue, and the arrivals in kD − t, fill k rounds of the servers."""
    given, length = builder.given, queue.service.mean
    onward = np.append(np.cumsum(waiting_pi[::-1])[::-1], 0)

    def share(time: float) -> float:
        from scipy.special import pdtrc

        if time < 0:
            return 1.0
        rounds = math.floor(time / length) + 1
        mean, needed = queue.arrival_rate * max(rounds * length - time, 0), rounds * m
        short = np.arange(min(needed, len(waiting_pi)))
        return min(
            float(waiting_pi[short] @ pdtrc(float(needed) - 1 - short, mean)) + onward[len(short)],
            1,
        )

    def tail(t: Term, lead: float) -> Term:
        text = "Σ[j ≥ 0] #1·P(Poisson(#2·(k·#3 − #4)) ≥ k·#5 − j), k = ⌊#4 / #3⌋ + 1"
        latex = (
            r"\sum_{j \ge 0} #1\,\mathrm{P}(\mathrm{Poisson}(#2\,(k\,#3 - #4)) \ge k\,#5 - j),"
            r"\ k = \lfloor #4 / #3 \rfloor + 1"
        )
        wait = t - given.mean if lead else t
        value = share(t.value * (1 + 1e-14) - lead)
        if 0 < value < 1e-12 * onward[1]:
            raise Declined("it lies too far in the tail")
        return phrase(text, latex, waiting, given.lam, given.mean, wait, given.m).valued(value)

    return {"wait_over": lambda t: tail(t, 0), "stay_over": lambda t: tail(t, length)}
