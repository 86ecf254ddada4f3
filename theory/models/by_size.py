"""M/G/1 by a job's size x: shortest job first (Phipps), SRPT (Schrage and Miller), and the rest.

With ρ(x) the load of the jobs up to x, the means are integrals over the service distribution. They
are summed over cells whose edges include every jump, and extrapolated from three fineness levels.
"""

import math

import numpy as np

from ...core.base.cancellation import checkpoint
from ...core.model import Distribution, Floats, Queue
from ...core.model.features import CLASSIC_DISCIPLINES, disciplines, handles
from ..builder import SolutionBuilder
from ..numerics.guards import TOLERANCE, Declined, checked
from ..numerics.quadrature import landmarks
from ..writing.terms import Named, Term, phrase
from . import laws

_SPLITS = (48, 96, 192)
_WITH_SLOWDOWNS = ("fcfs", "lcfs", "siro", "ps", "lcfs-pr", "sjf", "srpt")


def applies(queue: Queue) -> bool:
    single = queue.servers == 1 and queue.queue_is_unlimited
    return single and queue.has_poisson_arrivals and queue.service.independent


@handles("classes", disciplines("sjf", "srpt"))
def write(builder: SolutionBuilder) -> None:
    queue, given = builder.queue, builder.given
    if queue.discipline not in ("sjf", "srpt") or not applies(queue):
        return
    load = phrase("#1·E[S; S ≤ x]", r"#1\,\mathrm{E}[S;\ S \le x]", given.lam)
    rho = Named(
        ("ρ(x)", r"\rho(x)"),
        "load of the jobs up to size x; ρ(x⁻) leaves out x itself",
        load,
        general=True,
    )
    free, latex = "2·(1 − ρ(x⁻))·(1 − #2)", r"2\,(1 - \rho(x^-))\,(1 - #2)"
    if queue.discipline == "sjf":
        method = "Phipps"
        wait = phrase(
            f"#1·#3 / ({free})",
            rf"\frac{{#1\,#3}}{{{latex}}}",
            given.lam,
            rho,
            given.second_moment,
        )
    else:
        text = f"#1·E[min(S, x)²] / ({free}) + ∫[0 … x] ρ(t) / (1 − ρ(t)) dt"
        latex = (
            rf"\frac{{#1\,\mathrm{{E}}[\min(S, x)^2]}}{{{latex}}} + \int_0^x "
            rf"\frac{{\rho(t)}}{{1 - \rho(t)}}\,dt"
        )
        method, wait = "Schrage-Miller", phrase(text, latex, given.lam, rho)
    rule = Named(
        ("w(x)", "w(x)"), "mean time not in service of a job of size x", wait, general=True
    )
    wanted = {"Wq": queue.service} | {f"{c.name}.Wq": c.service for c in queue.classes}
    sides = {key: _extrapolated(queue, sizes, np.empty(0)) for key, sizes in wanted.items()}
    finite = [(fine[0], coarse[0]) for fine, coarse in sides.values() if math.isfinite(fine[0])]
    if finite:
        builder.verify("the integral over the sizes, against that on a coarser grid", *finite)
    builder.method = method
    for key, (fine, _) in sides.items():
        mean: Term = phrase(
            "E[#1] over the sizes x", r"\mathrm{E}[#1]\ \text{over the sizes}\ x", rule
        )
        builder.write(key, mean.valued(fine[0]))
    laws.little(builder)
    laws.pasta(builder)


@handles("classes", CLASSIC_DISCIPLINES)
def slowdowns(queue: Queue, wait: float, limits: Floats) -> Floats | None:
    """Mean time in the system over mean size, for the jobs between each two `limits` and beyond.

    `wait` is the mean Wq. Raises Declined.
    """
    service, rule = queue.service, queue.discipline
    if not applies(queue) or rule not in _WITH_SLOWDOWNS:
        return None
    shares = np.diff([0, *service.moment_within(0, limits), 1])
    sizes = np.diff([0, *service.moment_within(1, limits), service.mean])
    if rule in ("ps", "lcfs-pr"):
        return np.full(len(sizes), 1 / queue.slack)
    waits = wait * shares
    if rule in ("sjf", "srpt") and math.isfinite(wait):
        waits, coarser = _extrapolated(queue, service, limits)
        checked((waits.sum(), coarser.sum()))
    with np.errstate(divide="ignore", invalid="ignore"):
        return 1 + waits / sizes


def _extrapolated(queue: Queue, sizes: Distribution, limits: Floats) -> tuple[Floats, Floats]:
    """E[w(x); x in each stretch] for x drawn from `sizes`: at best, and from coarser cells."""
    if queue.discipline == "sjf" and math.isinf(queue.service.variance):
        return np.full(1, np.inf), np.full(1, np.inf)
    marks = np.concatenate([[0], landmarks(queue.service), limits])
    marks = np.unique(np.append(marks, np.nextafter(marks[marks > 0], 0)))
    if queue.service.moment_within(1, marks[-1:])[0] < queue.service.mean * (1 - TOLERANCE):
        raise Declined("too much of the work lies in sizes that a number cannot hold")
    if queue.service.atoms():  # nothing changes between two marks
        return (exact := _waits(queue, sizes, marks, limits)), exact
    sums = []
    for splits in _SPLITS:
        checkpoint()
        inner = marks[:-1, None] + np.diff(marks)[:, None] * np.arange(splits) / splits
        sums.append(_waits(queue, sizes, np.unique(np.append(inner, marks)), limits))
    coarse, middle, fine = sums
    return (4 * fine - middle) / 3, (4 * middle - coarse) / 3


def _waits(queue: Queue, sizes: Distribution, edges: Floats, limits: Floats) -> Floats:
    service, rate = queue.service, queue.arrival_rate
    with np.errstate(over="ignore", invalid="ignore"):
        over, own = service.share_over(edges), sizes.share_over(edges)
        load = np.nan_to_num(rate * service.moment_within(1, edges), nan=queue.server_load)
    free = queue.slack + np.maximum(queue.server_load - load, 0)
    # The first cell is the jobs of size 0.
    lower, weights = np.append(1, free[:-1]), -np.diff(own, prepend=1)
    if queue.discipline == "sjf":
        waits = rate * service.moment(2) / (2 * lower * free)
    else:
        capped = service.moment_within(2, edges) + edges * (edges * over)
        waits = rate * _middles(capped) / (2 * lower * free)
        waits += _middles(np.cumsum(np.diff(edges, prepend=0) * _middles(load / free)))
    stretches = np.searchsorted(limits, edges)
    return np.bincount(stretches, weights * waits, len(limits) + 1).astype(float)


def _middles(values: Floats) -> Floats:
    return (values + np.append(values[0], values[:-1])) / 2


def stay_variance(queue: Queue) -> float | None:
    """The variance of the time in the system, where it has a short formula."""
    service, rule, slack = queue.service, queue.discipline, queue.slack
    if not applies(queue):
        return None
    if rule == "ps":
        rho = queue.server_load
        return (
            (service.mean / slack) ** 2 * (2 + rho) / (2 - rho) if service.is_exponential else None
        )
    if rule == "lcfs-pr":  # a busy period
        return service.moment(2) / slack**3 - (service.mean / slack) ** 2
    if (stretch := {"fcfs": 1, "lcfs": slack, "siro": (1 + slack) / 2}.get(rule)) is None:
        return None
    if math.isinf(service.moment(3)):
        return math.inf
    wait = queue.arrival_rate * service.moment(2) / (2 * slack)
    second = 2 * wait**2 + queue.arrival_rate * service.moment(3) / (3 * slack)
    return second / stretch - wait**2 + service.variance
