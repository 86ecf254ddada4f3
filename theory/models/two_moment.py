"""The two-moment approximations for G/G/m with an unlimited buffer.

They are Kingman's with his upper bound, Krämer and Langenbach-Belz's, Allen and Cunneen's, and
Sakasegawa's. They are good under heavy load, and can be far off under light load with arrivals that
are not Poisson.

Failures enter through the effective service time. At a single server, a batch counts as one job.
"""

import math
from collections.abc import Callable

from ...core.model import Queue
from ...core.model.features import STATION_FEATURES, handles
from ..builder import SolutionBuilder
from ..solution import Kind, Solution
from ..writing.givens import Givens
from ..writing.station_givens import BatchGivens
from ..writing.terms import ATOM, Call, Named, Term, exp_minus
from . import laws
from .mmm import erlang_c, erlang_c_step, p0_formula

_HANDLES = frozenset({"servers", "classes", "failures", "batch"})

Wait = Callable[[SolutionBuilder], Term]
"""Gives the formula for Wq from the builder's given numbers."""


@handles(_HANDLES)
def solve(queue: Queue) -> Solution | None:
    """Return Allen and Cunneen's approximation, which for one server is Kingman's.

    At ρ = 1 or with an infinite variance the solution has only the flow. Returns None unless the
    queue is unlimited.
    """
    if not _fits(queue):
        return None
    method = "Kingman" if queue.servers == 1 else "Allen-Cunneen"
    if why := _why_inapplicable(queue):
        builder = _builder_with_flow(queue, laws.BALANCE)
        builder.notes.append(f"The {method} approximation does not apply, because {why}.")
        return builder.solution()
    return _solution(queue, method, _allen_cunneen)


@handles(_HANDLES)
def all_approximations(queue: Queue) -> list[Solution]:
    """Return every two-moment approximation that applies, with the usual one first."""
    if not _fits(queue) or _why_inapplicable(queue):
        return []
    if queue.servers != 1:
        return [
            _solution(queue, "Allen-Cunneen", _allen_cunneen),
            _solution(queue, "Sakasegawa", _sakasegawa),
        ]
    if queue.features & STATION_FEATURES:
        return [_solution(queue, "Kingman", _allen_cunneen)]
    return [
        _solution(queue, "Kingman", _allen_cunneen),
        _solution(queue, "Krämer-Langenbach-Belz", _kraemer),
        _solution(queue, "Kingman's upper bound", _upper_bound, "bound"),
    ]


def _fits(queue: Queue) -> bool:
    """Return whether the queue is unlimited, and any batches come from one source to one server."""
    has_batches = "batch" in queue.features
    return queue.queue_is_unlimited and not (has_batches and (queue.classes or queue.servers != 1))


def _why_inapplicable(queue: Queue) -> str:
    """Return why the approximations do not apply, or "" if they do."""
    if queue.slack <= 0:
        return "ρ = 1"
    return "a variance is infinite" if any(math.isinf(x.scv) for x in queue.times.values()) else ""


def _builder_with_flow(queue: Queue, method: str) -> SolutionBuilder:
    """Return a builder that has the flow and, for one server, p0."""
    builder = SolutionBuilder(queue, method)
    laws.write_flow(builder)
    laws.write_idle_fraction(builder)
    return builder


def _solution(queue: Queue, method: str, wait: Wait, kind: Kind = "approximation") -> Solution:
    """Return the solution whose means follow from the formula `wait` for Wq."""
    builder = _builder_with_flow(queue, method)
    if not (queue.arrival.independent and queue.service.independent):
        order = "the classes" if queue.classes else "the values in a trace"
        builder.notes.append(f"The approximation ignores the order of {order}.")
        kind = "approximation"
    builder.write("Wq", wait(builder), note=method, kind=kind)
    laws.write_means(builder)
    return builder.solution()


def variability(builder: SolutionBuilder) -> Term:
    """Return the term (c²ₐ + c²ₛ)/2."""
    return (builder.given.arrival_scv + builder.given.effective_scv) / 2


def _allen_cunneen(builder: SolutionBuilder) -> Term:
    """Return Wq of M/M/m times the variability. With Poisson arrivals, write P(wait) too."""
    queue, given = builder.queue, builder.given
    if given.batch:
        return _kingman_for_batches(given, given.batch)
    if queue.servers == 1:
        c, markovian = given.rho, given.rho / given.slack * given.effective_mean
    else:
        p_wait, head = erlang_c(queue, int(given.m.value))
        meaning = "fraction of time that the M/M/m queue of the same load is empty"
        empty = Named(("π₀ᴹ", r"\pi_0^M"), meaning, p0_formula(given).with_value(head[0]))
        c = erlang_c_step(given, empty, p_wait)
        markovian = c * given.effective_mean / (given.m * given.slack)
    if queue.has_poisson_arrivals:
        builder.write("p_wait", c, "Erlang C", "as for exponential service", kind="approximation")
    return markovian * variability(builder)


def _kingman_for_batches(given: Givens, batch: BatchGivens) -> Term:
    """Return Kingman's wait for a whole batch, plus the services of its earlier members."""
    size_scv = batch.second_moment / batch.mean**2 - 1
    meaning = "variance / mean² of the work that one batch brings"
    scv = Named(
        ("c²[batch]", r"c^2[\text{batch}]"), meaning, size_scv + given.effective_scv / batch.mean
    )
    wait = (
        given.rho / given.slack * batch.mean * given.effective_mean * (given.arrival_scv + scv) / 2
    )
    first = Named(("W′", "W'"), "wait of the first of a batch", wait, dimension="time")
    return first + batch.ahead * given.effective_mean


def _sakasegawa(builder: SolutionBuilder) -> Term:
    """Return Sakasegawa's formula for Wq."""
    given = builder.given
    root = Call("sqrt(#1)", r"\sqrt{#1}", 2 * (given.m + 1), apply=math.sqrt)
    power = Call("#1^#2", "{#1}^{#2}", given.rho, root - 1, apply=math.pow, min_precedence=ATOM)
    return variability(builder) * power / (given.m * given.slack) * given.effective_mean


def _kraemer(builder: SolutionBuilder) -> Term:
    """Return Kingman's formula for Wq with the correction of Krämer and Langenbach-Belz."""
    given = builder.given
    ca2, cs2 = given.arrival_scv, given.service_scv
    if ca2.value + cs2.value == 0:
        return _allen_cunneen(builder)
    if ca2.value <= 1:
        exponent = 2 * given.slack * (1 - ca2) ** 2 / (3 * given.rho * (ca2 + cs2))
    else:
        exponent = given.slack * (ca2 - 1) / (ca2 + 4 * cs2)
    correction = Named(
        ("g", "g"), "correction for arrivals that are not Poisson", exp_minus(exponent)
    )
    return _allen_cunneen(builder) * correction


def _upper_bound(builder: SolutionBuilder) -> Term:
    """Return Kingman's upper bound on Wq."""
    given = builder.given
    variances = (
        given.arrival_scv * given.mean_interarrival**2 + given.service_scv * given.mean_service**2
    )
    return given.lam * variances / (2 * given.slack)
