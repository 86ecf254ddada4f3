"""M/M/m/K+G: exponential times and any patience, by Baccelli and Hébuterne, and Brandt and Brandt.

With H(x) = E[min(patience, x)], the weight of j waiting, against that of none with all servers
busy, is λₘ⋯λₘ₊ⱼ₋₁·∫ H(x)ʲ/j!·mμ·exp(−mμx) dx. The integrand is the density of the time x until the
turn of one who finds j waiting.
"""

import math

import numpy as np

from ...core.base.cancellation import checkpoint
from ...core.model import Distribution, Floats, Queue
from ...core.model.features import CLASSIC_FCFS_QUEUE, handles
from ..builder import SolutionBuilder
from ..numerics.guards import MAX_LEVELS, normalised, within_limit
from ..numerics.quadrature import landmarks, nodes
from ..numerics.shares import Shares
from ..solution import Solution
from ..writing.terms import Named, Term, phrase
from .birth_death import by_rule
from .from_states import distributions_of, time_rule, write_metrics
from .general_chain import rates

_MAX_POINTS = 40_000_000
_ORDER = 12


@handles(CLASSIC_FCFS_QUEUE)
def solve(queue: Queue) -> Solution | None:
    m, patience = queue.servers, queue.times.get("patience")
    markovian = queue.arrival.is_exponential and queue.service.is_exponential
    if not (m and patience and patience.independent and markovian):
        return None
    room = _longest_queue(queue, m, patience)
    turns = _Turns(queue, m, patience, room)
    cut = m + room != queue.most_present
    head = np.pad(normalised(turns.weights), (0, (queue.most_present or m + room) - m - room))
    pi = Shares(head, floor=1e-18 * head[m:].sum() * cut)
    builder = SolutionBuilder(queue, "Baccelli-Hébuterne")
    builder.explanation += [
        "Up to m present this is a birth-death chain. Beyond, the weight of each queue length is "
        "an integral over the time x until a newcomer's turn, taken by Gauss-Legendre quadrature.",
    ]
    builder.verify(
        "the rate at which customers come in, against that at which they leave",
        (turns.admitted.sum(), turns.served + turns.giving_up),
    )
    given = builder.given
    capped = Named(
        ("H(x)", "H(x)"),
        "mean of the patience P, capped at x",
        phrase("E[min(P, x)]", r"\mathrm{E}[\min(P, x)]", given.mean_patience),
        general=True,
    )
    text = "πₘ·λₘ⋯λₙ₋₁·∫ #1^(n − m) / (n − m)!·#2·exp(−#2·x) dx"
    latex = (
        r"\pi_m\,\lambda_m \cdots \lambda_{n-1} \int_0^\infty "
        r"\frac{#1^{n-m}}{(n-m)!}\,#2\,e^{-#2 x}\,dx"
    )
    how = ", for n over m; λₙ is the arrival rate with n present"
    state = by_rule(time_rule(how, phrase(text, latex, capped, given.m * given.mu)), pi.at)

    def giving_up(_: SolutionBuilder) -> Term:
        rate = phrase("admitted rate · P(P < x)", r"\text{admitted rate} \cdot \mathrm{P}(P < x)")
        meaning = "rate of giving up: the patience P ends before the turn x"
        return Named(("γ", r"\gamma"), meaning, rate.valued(turns.giving_up), dimension="rate")

    def wait_over(t: Term) -> Term:
        patient = float(patience.share_over(np.array([t.value * (1 + 1e-14)]))[0])
        share = patient * turns.later_than(t.value)
        return phrase(
            "P(P > #1)·P(x > #1)", r"\mathrm{P}(P > #1)\,\mathrm{P}(x > #1)", t, capped
        ).valued(share)

    write_metrics(builder, pi, state, giving_up=giving_up)
    return builder.solution(distributions_of(builder, pi, state, None, {"wait_over": wait_over}))


def _longest_queue(queue: Queue, m: int, patience: Distribution) -> int:
    """All of a finite buffer. Otherwise the queue is less than Poisson, and less than geometric."""
    room = (queue.most_present or math.inf) - m
    if not queue.can_lose:
        mean = queue.offered_load * queue.service_rate * patience.mean
        geometric = -70 / math.log(queue.server_load) if queue.server_load < 1 else math.inf
        room = min(room, mean + 14 * math.sqrt(mean) + 50, geometric + 2)
    within_limit(room, MAX_LEVELS, "levels")
    return math.ceil(room)


class _Turns:
    """The chain's shares and flows; `admitted` has the rate of admissions in each state."""

    def __init__(self, queue: Queue, m: int, patience: Distribution, room: int) -> None:
        from scipy.special import gammaln, logsumexp

        self._patience, self._speed = patience, m * queue.service_rate
        births, deaths = rates(queue, m + room)
        end = (room + 14 * math.sqrt(room) + 70) / self._speed
        marks = landmarks(patience)
        even = np.arange(math.ceil(math.sqrt(end * self._speed) * 2) + 1.0) ** 2 / (4 * self._speed)
        self._edges = np.unique(np.append(even, marks[marks < end]))
        within_limit(len(self._edges) * _ORDER * room, _MAX_POINTS, "points")
        below = np.append(0, np.cumsum(np.log(births[:m] / deaths[:m])))
        self._queues = np.arange(room + 1.0)[:, None]
        logs = np.append(0, np.cumsum(np.log(births[m:])))
        self._logs = (below[-1] + logs)[:, None] - gammaln(self._queues + 1)
        times, widths = nodes(self._edges, _ORDER)
        densities = self._log_densities(times.ravel()) + np.log(widths.ravel())
        log_weights = np.append(below[:-1], logsumexp(densities, axis=1))
        total = float(np.asarray(logsumexp(log_weights)))
        self._logs -= total
        self.weights: Floats = np.exp(log_weights - total)
        self.admitted: Floats = births * self.weights[:-1]
        self._births = births[m:]
        joining = (self._births @ np.exp(densities[:-1] - total)).reshape(times.shape)
        self._onward = np.append(np.cumsum(joining.sum(axis=1)[::-1])[::-1], 0)
        self.giving_up = float(joining.ravel() @ patience.moment_within(0, times.ravel()))
        busy = np.minimum(np.arange(m + room + 1), m)
        self.served = float(busy @ self.weights) * queue.service_rate

    def later_than(self, time: float) -> float:
        """The share of the admitted whose turn comes after `time`."""
        edge = int(np.searchsorted(self._edges, time, side="right"))
        if edge == len(self._edges):
            return 0.0
        times, widths = nodes(np.array([time, self._edges[edge]]), _ORDER)
        part = self._births @ np.exp(self._log_densities(times[0])[:-1]) @ widths[0]
        return min(float(part + self._onward[edge]) / self.admitted.sum(), 1)

    def _log_densities(self, times: Floats) -> Floats:
        checkpoint()
        capped = np.log(np.maximum(self._patience.capped_mean(times), 1e-300))
        return self._logs + self._queues * capped + (math.log(self._speed) - self._speed * times)
