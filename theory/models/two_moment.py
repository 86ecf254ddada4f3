"""The textbook approximations for G/G/m with unlimited room, which use two moments of each time.

They are good under heavy load, and can be far off under light load with arrivals that are not
Poisson.
"""

import math
from collections.abc import Callable

from ...core.model import Queue
from ...core.model.features import handles
from ..builder import SolutionBuilder
from ..solution import Kind, Solution
from ..writing.terms import ATOM, Call, Named, Term, decay
from . import laws
from .mmm import empty_share, erlang_c, erlang_c_step

Wait = Callable[[SolutionBuilder], Term]


@handles("servers", "classes")
def solve(queue: Queue) -> Solution | None:
    """Allen and Cunneen's, which for one server is Kingman's."""
    if not (queue.queue_is_unlimited and queue.servers):
        return None
    method = "Kingman" if queue.servers == 1 else "Allen-Cunneen"
    if why := _obstacle(queue):
        builder = _start(queue, laws.BALANCE)
        builder.notes.append(f"The {method} approximation does not apply, because {why}.")
        return builder.solution()
    return _solution(queue, method, _allen_cunneen)


@handles("servers", "classes")
def all_of(queue: Queue) -> list[Solution]:
    if not queue.queue_is_unlimited or _obstacle(queue):
        return []
    if queue.servers != 1:
        return [
            _solution(queue, "Allen-Cunneen", _allen_cunneen),
            _solution(queue, "Sakasegawa", _sakasegawa),
        ]
    return [
        _solution(queue, "Kingman", _allen_cunneen),
        _solution(queue, "Krämer-Langenbach-Belz", _kraemer),
        _solution(queue, "Kingman's upper bound", _upper_bound, "bound"),
    ]


def _obstacle(queue: Queue) -> str:
    if queue.slack <= 0:
        return "ρ = 1"
    return "a variance is infinite" if math.isinf(queue.arrival.scv + queue.service.scv) else ""


def _start(queue: Queue, method: str) -> SolutionBuilder:
    builder = SolutionBuilder(queue, method)
    laws.flow(builder)
    if queue.servers == 1:
        builder.write("p0", builder.given.slack, laws.BALANCE)
    return builder


def _solution(queue: Queue, method: str, wait: Wait, kind: Kind = "approximation") -> Solution:
    builder = _start(queue, method)
    if not (queue.arrival.independent and queue.service.independent):
        order = "the classes" if queue.classes else "the values in a trace"
        builder.notes.append(f"The approximation ignores the order of {order}.")
        kind = "approximation"
    builder.write("Wq", wait(builder), note=method, kind=kind)
    laws.complete(builder)
    return builder.solution()


def variability(builder: SolutionBuilder) -> Term:
    return (builder.given.arrival_scv + builder.given.service_scv) / 2


def _allen_cunneen(builder: SolutionBuilder) -> Term:
    queue, given = builder.queue, builder.given
    if queue.servers == 1:
        c, markovian = given.rho, given.rho / given.slack * given.mean
    else:
        waits, head = erlang_c(queue, int(given.m.value))
        meaning = "share of time that the M/M/m queue of the same load is empty"
        empty = Named(("π₀ᴹ", r"\pi_0^M"), meaning, empty_share(given).valued(head[0]))
        c = erlang_c_step(given, empty, waits)
        markovian = c * given.mean / (given.m * given.slack)
    if queue.has_poisson_arrivals:
        builder.write("p_wait", c, "Erlang C", "as for exponential service", kind="approximation")
    return markovian * variability(builder)


def _sakasegawa(builder: SolutionBuilder) -> Term:
    given = builder.given
    root = Call("sqrt(#1)", r"\sqrt{#1}", 2 * (given.m + 1), apply=math.sqrt)
    power = Call("#1^#2", "{#1}^{#2}", given.rho, root - 1, apply=math.pow, binding=ATOM)
    return variability(builder) * power / (given.m * given.slack) * given.mean


def _kraemer(builder: SolutionBuilder) -> Term:
    given = builder.given
    gaps, services = given.arrival_scv, given.service_scv
    if gaps.value + services.value == 0:
        return _allen_cunneen(builder)
    if gaps.value <= 1:
        exponent = 2 * given.slack * (1 - gaps) ** 2 / (3 * given.rho * (gaps + services))
    else:
        exponent = given.slack * (gaps - 1) / (gaps + 4 * services)
    correction = Named(("g", "g"), "correction for arrivals that are not Poisson", decay(exponent))
    return _allen_cunneen(builder) * correction


def _upper_bound(builder: SolutionBuilder) -> Term:
    given = builder.given
    variances = given.arrival_scv * given.gap**2 + given.service_scv * given.mean**2
    return given.lam * variances / (2 * given.slack)
