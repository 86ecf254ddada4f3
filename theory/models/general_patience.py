"""M/M/m/K+G, with any independent patience, by Baccelli and Hébuterne, and Brandt and Brandt.

With H(x) = E[min(patience, x)], the weight of j waiting, relative to that of none waiting with all
servers busy, is λₘ⋯λₘ₊ⱼ₋₁·∫ H(x)ʲ/j!·mμ·exp(−mμx) dx. The integrand is the density of the offered
wait x of a customer who finds j waiting, which is the wait with unlimited patience.
"""

import math

import numpy as np

from ...core.base.cancellation import checkpoint
from ...core.model import Distribution, Floats, Queue
from ...core.model.features import CLASSIC_FCFS_QUEUE, handles
from ..builder import SolutionBuilder
from ..numerics.guards import MAX_LEVELS, check_limit, normalize
from ..numerics.quadrature import breakpoints, gauss_legendre
from ..numerics.state_distribution import StateDistribution
from ..solution import Solution
from ..writing.terms import Named, Term, stated_formula
from .birth_death import state_steps
from .from_states import distributions_of, general_pi_step, write_metrics
from .general_chain import birth_death_rates

_MAX_POINTS = 40_000_000
"""The limit on the quadrature points times the queue lengths that are computed."""
_POINTS_PER_INTERVAL = 12


@handles(CLASSIC_FCFS_QUEUE)
def solve(queue: Queue) -> Solution | None:
    """Return the exact solution, or None unless the queue is M/M/m/K+G (any patience)."""
    m, patience = queue.servers, queue.times.get("patience")
    markovian = queue.arrival.is_exponential and queue.service.is_exponential
    if not (m and patience and patience.independent and markovian):
        return None
    max_waiting = _max_queue_length(queue, m, patience)
    offered_wait = _OfferedWait(queue, m, patience, max_waiting)
    is_truncated = m + max_waiting != queue.most_present
    head = np.pad(
        normalize(offered_wait.weights),
        (0, (queue.most_present or m + max_waiting) - m - max_waiting),
    )
    pi = StateDistribution(head, floor=1e-18 * head[m:].sum() * is_truncated)
    builder = SolutionBuilder(queue, "Baccelli-Hébuterne")
    builder.explanation += [
        "Up to m present this is a birth-death chain. Beyond, the weight of each queue length is "
        "an integral over the time x until a newcomer's turn, taken by Gauss-Legendre quadrature.",
    ]
    builder.verify(
        "the rate at which customers come in, against that at which they leave",
        (offered_wait.admitted.sum(), offered_wait.served + offered_wait.abandonment_rate),
    )
    given = builder.given
    capped = Named(
        ("H(x)", "H(x)"),
        "mean of the patience P, capped at x",
        stated_formula("E[min(P, x)]", r"\mathrm{E}[\min(P, x)]", given.mean_patience),
        general=True,
    )
    text = "πₘ·λₘ⋯λₙ₋₁·∫ #1^(n − m) / (n − m)!·#2·exp(−#2·x) dx"
    latex = (
        r"\pi_m\,\lambda_m \cdots \lambda_{n-1} \int_0^\infty "
        r"\frac{#1^{n-m}}{(n-m)!}\,#2\,e^{-#2 x}\,dx"
    )
    remark = ", for n over m; λₙ is the arrival rate with n present"
    state = state_steps(
        general_pi_step(remark, stated_formula(text, latex, capped, given.m * given.mu)), pi.at
    )

    def abandonment_rate(_: SolutionBuilder) -> Term:
        rate = stated_formula(
            "admitted rate · P(P < x)", r"\text{admitted rate} \cdot \mathrm{P}(P < x)"
        )
        meaning = "abandonment rate: the patience P ends before the customer's turn at x"
        return Named(
            ("γ", r"\gamma"),
            meaning,
            rate.with_value(offered_wait.abandonment_rate),
            dimension="rate",
        )

    def wait_tail(t: Term) -> Term:
        patient = float(patience.survival(np.array([t.value * (1 + 1e-14)]))[0])
        probability = patient * offered_wait.later_than(t.value)
        return stated_formula(
            "P(P > #1)·P(x > #1)", r"\mathrm{P}(P > #1)\,\mathrm{P}(x > #1)", t, capped
        ).with_value(probability)

    write_metrics(builder, pi, state, abandonment_rate=abandonment_rate)
    return builder.solution(distributions_of(builder, pi, state, None, {"wait_tail": wait_tail}))


def _max_queue_length(queue: Queue, m: int, patience: Distribution) -> int:
    """Return the greatest queue length to compute: K − m if customers can be lost.

    Otherwise a Poisson and a geometric distribution bound the queue length, which is truncated
    where either is negligible. Raises Declined if the result is over `MAX_LEVELS`.
    """
    max_waiting = (queue.most_present or math.inf) - m
    if not queue.can_lose:
        mean = queue.offered_load * queue.service_rate * patience.mean
        geometric = -70 / math.log(queue.server_load) if queue.server_load < 1 else math.inf
        max_waiting = min(max_waiting, mean + 14 * math.sqrt(mean) + 50, geometric + 2)
    check_limit(max_waiting, MAX_LEVELS, "levels")
    return math.ceil(max_waiting)


class _OfferedWait:
    """The joint distribution of the queue length and the offered wait, by quadrature.

    `weights` is π_n, and `admitted` has the rate of admissions in each state. `served` and
    `abandonment_rate` are the rates at which customers leave.
    """

    def __init__(self, queue: Queue, m: int, patience: Distribution, max_waiting: int) -> None:
        from scipy.special import gammaln, logsumexp

        self._patience, self._total_rate = patience, m * queue.service_rate
        births, deaths = birth_death_rates(queue, m + max_waiting)
        end = (max_waiting + 14 * math.sqrt(max_waiting) + 70) / self._total_rate
        marks = breakpoints(patience)
        grid = np.arange(math.ceil(math.sqrt(end * self._total_rate) * 2) + 1.0) ** 2 / (
            4 * self._total_rate
        )
        self._edges = np.unique(np.append(grid, marks[marks < end]))
        check_limit(len(self._edges) * _POINTS_PER_INTERVAL * max_waiting, _MAX_POINTS, "points")
        below = np.append(0, np.cumsum(np.log(births[:m] / deaths[:m])))
        self._lengths = np.arange(max_waiting + 1.0)[:, None]
        logs = np.append(0, np.cumsum(np.log(births[m:])))
        self._logs = (below[-1] + logs)[:, None] - gammaln(self._lengths + 1)
        times, widths = gauss_legendre(self._edges, _POINTS_PER_INTERVAL)
        densities = self._log_densities(times.ravel()) + np.log(widths.ravel())
        log_weights = np.append(below[:-1], logsumexp(densities, axis=1))
        total = float(np.asarray(logsumexp(log_weights)))
        self._logs -= total
        self.weights: Floats = np.exp(log_weights - total)
        self.admitted: Floats = births * self.weights[:-1]
        self._births = births[m:]
        joining = (self._births @ np.exp(densities[:-1] - total)).reshape(times.shape)
        self._tail_at_edges = np.append(np.cumsum(joining.sum(axis=1)[::-1])[::-1], 0)
        self.abandonment_rate = float(joining.ravel() @ patience.partial_moment(0, times.ravel()))
        busy = np.minimum(np.arange(m + max_waiting + 1), m)
        self.served = float(busy @ self.weights) * queue.service_rate

    def later_than(self, time: float) -> float:
        """Return the fraction of the admitted customers whose offered wait is over `time`."""
        edge = int(np.searchsorted(self._edges, time, side="right"))
        if edge == len(self._edges):
            return 0.0
        times, widths = gauss_legendre(np.array([time, self._edges[edge]]), _POINTS_PER_INTERVAL)
        part = self._births @ np.exp(self._log_densities(times[0])[:-1]) @ widths[0]
        return min(float(part + self._tail_at_edges[edge]) / self.admitted.sum(), 1)

    def _log_densities(self, times: Floats) -> Floats:
        """Return the offered wait's log density at `times`, with a row for each queue length."""
        checkpoint()
        capped = np.log(np.maximum(self._patience.capped_mean(times), 1e-300))
        return (
            self._logs
            + self._lengths * capped
            + (math.log(self._total_rate) - self._total_rate * times)
        )
