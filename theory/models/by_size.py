"""M/G/1 under disciplines that use a job's size x: SJF (Phipps) and SRPT (Schrage and Miller).

SJF is shortest job first, SRPT is shortest remaining processing time, and a size is a service time.
Arrivals must be Poisson, service times independent and the buffer unlimited. With ρ(x) the load of
the jobs up to size x, the means are integrals over the service distribution. They are summed over
cells whose edges include every jump, and extrapolated from three grids.

For comparisons, this module also gives slowdowns and the variance of the time in system under other
disciplines.
"""

import math

import numpy as np

from ...core.base.cancellation import checkpoint
from ...core.model import Distribution, Floats, Queue
from ...core.model.features import CLASSIC_DISCIPLINES, disciplines, handles
from ..builder import SolutionBuilder
from ..numerics.guards import TOLERANCE, Declined, check_identities, check_limit
from ..numerics.quadrature import breakpoints
from ..writing.terms import Named, Term, stated_formula
from . import laws

_SPLITS = (48, 96, 192)
"""How many cells lie between two breakpoints, in the coarse, the middle and the fine grid."""
_DISCIPLINES_WITH_SLOWDOWNS = ("fcfs", "lcfs", "siro", "ps", "lcfs-pr", "sjf", "srpt")


def is_mg1(queue: Queue) -> bool:
    """Return whether the queue is M/G/1 with independent service times and an unlimited buffer."""
    single = queue.servers == 1 and queue.queue_is_unlimited
    return single and queue.has_poisson_arrivals and queue.service.independent


@handles("classes", disciplines("sjf", "srpt"))
def write(builder: SolutionBuilder) -> None:
    """Write the mean waits and what follows from them, if the queue is M/G/1 under SJF or SRPT.

    Raises Declined if the integrals are unreliable.
    """
    queue, given = builder.queue, builder.given
    if queue.discipline not in ("sjf", "srpt") or not is_mg1(queue):
        return
    load = stated_formula("#1·E[S; S ≤ x]", r"#1\,\mathrm{E}[S;\ S \le x]", given.lam)
    rho = Named(
        ("ρ(x)", r"\rho(x)"),
        "load of the jobs up to size x; ρ(x⁻) leaves out x itself",
        load,
        general=True,
    )
    denominator, latex = "2·(1 − ρ(x⁻))·(1 − #2)", r"2\,(1 - \rho(x^-))\,(1 - #2)"
    if queue.discipline == "sjf":
        method = "Phipps"
        wait = stated_formula(
            f"#1·#3 / ({denominator})",
            rf"\frac{{#1\,#3}}{{{latex}}}",
            given.lam,
            rho,
            given.second_moment,
        )
    else:
        text = f"#1·E[min(S, x)²] / ({denominator}) + ∫[0 … x] ρ(t) / (1 − ρ(t)) dt"
        latex = (
            rf"\frac{{#1\,\mathrm{{E}}[\min(S, x)^2]}}{{{latex}}} + \int_0^x "
            rf"\frac{{\rho(t)}}{{1 - \rho(t)}}\,dt"
        )
        method, wait = "Schrage-Miller", stated_formula(text, latex, given.lam, rho)
    wait_by_size = Named(
        ("w(x)", "w(x)"), "mean time not in service of a job of size x", wait, general=True
    )
    wanted = {"Wq": queue.service} | {f"{c.name}.Wq": c.service for c in queue.classes}
    sides = {key: _extrapolate_waits(queue, sizes, np.empty(0)) for key, sizes in wanted.items()}
    finite = [(fine[0], coarse[0]) for fine, coarse in sides.values() if math.isfinite(fine[0])]
    if finite:
        builder.verify("the integral over the sizes, against that on a coarser grid", *finite)
    builder.method = method
    for key, (fine, _) in sides.items():
        mean: Term = stated_formula(
            "E[#1] over the sizes x", r"\mathrm{E}[#1]\ \text{over the sizes}\ x", wait_by_size
        )
        builder.write(key, mean.with_value(fine[0]))
    laws.write_little(builder)
    laws.write_pasta(builder)


@handles("classes", CLASSIC_DISCIPLINES)
def slowdowns(queue: Queue, wait: float, limits: Floats) -> Floats | None:
    """Return the mean time in system divided by the mean size, for each range of job sizes.

    `limits` separate the ranges, and `wait` is the overall Wq. Returns None unless the queue is
    M/G/1 under a discipline that has a formula, and raises Declined if the integrals are
    unreliable.
    """
    service, discipline = queue.service, queue.discipline
    if not is_mg1(queue) or discipline not in _DISCIPLINES_WITH_SLOWDOWNS:
        return None
    probabilities = np.diff([0, *service.partial_moment(0, limits), 1])
    sizes = np.diff([0, *service.partial_moment(1, limits), service.mean])
    if discipline in ("ps", "lcfs-pr"):
        return np.full(len(sizes), 1 / queue.slack)
    waits = wait * probabilities
    if discipline in ("sjf", "srpt") and math.isfinite(wait):
        waits, coarser = _extrapolate_waits(queue, service, limits)
        check_identities((waits.sum(), coarser.sum()))
    with np.errstate(divide="ignore", invalid="ignore"):
        return 1 + waits / sizes


@handles("classes", disciplines("sjf", "srpt"))
def wait_at_size(queue: Queue, size: float) -> float | None:
    """Return the mean time not in service of a job of one size, in M/G/1 under SJF or SRPT.

    Returns None for any other queue, and raises Declined if the integral is unreliable.
    """
    from scipy.integrate import quad

    if queue.discipline not in ("sjf", "srpt") or not is_mg1(queue):
        return None
    service, rate = queue.service, queue.arrival_rate

    def free(up_to: float) -> float:
        return 1 - rate * float(service.partial_moment(1, np.array([up_to]))[0])

    denominator = 2 * free(size * (1 - 1e-12)) * free(size * (1 + 1e-12))
    if queue.discipline == "sjf":
        return rate * service.moment(2) / denominator
    at = np.array([size])
    capped = float((service.partial_moment(2, at) + size**2 * service.survival(at))[0])
    marks = [mark for mark in breakpoints(service).tolist() if 0 < mark < size]
    check_limit(len(marks), 1000, "pieces")
    extra, error, *_ = quad(
        lambda t: 1 / free(t) - 1, 0, size, points=marks or None, limit=5000, full_output=1
    )
    wait = rate * capped / denominator + extra
    check_identities((wait, wait + error / 10))
    return wait


def _extrapolate_waits(queue: Queue, sizes: Distribution, limits: Floats) -> tuple[Floats, Floats]:
    """Return each size range's contribution to the mean wait, for sizes drawn from `sizes`.

    That is E[w(x); x in the range], where w(x) is the mean wait at size x and `limits` separate the
    ranges. The first array is the best result, by Richardson extrapolation from two grids. The
    second comes from coarser cells, to check the first.
    """
    if queue.discipline == "sjf" and math.isinf(queue.service.variance):
        return np.full(1, np.inf), np.full(1, np.inf)
    marks = np.concatenate([[0], breakpoints(queue.service), limits])
    marks = np.unique(np.append(marks, np.nextafter(marks[marks > 0], 0)))
    if queue.service.partial_moment(1, marks[-1:])[0] < queue.service.mean * (1 - TOLERANCE):
        raise Declined("too much of the work lies in sizes that a number cannot hold")
    if queue.service.atoms():  # nothing changes between two marks
        return (exact := _waits_on_grid(queue, sizes, marks, limits)), exact
    sums = []
    for splits in _SPLITS:
        checkpoint()
        inner = marks[:-1, None] + np.diff(marks)[:, None] * np.arange(splits) / splits
        sums.append(_waits_on_grid(queue, sizes, np.unique(np.append(inner, marks)), limits))
    coarse, middle, fine = sums
    return (4 * fine - middle) / 3, (4 * middle - coarse) / 3


def _waits_on_grid(queue: Queue, sizes: Distribution, edges: Floats, limits: Floats) -> Floats:
    """Return each size range's contribution to the mean wait, summed over the cells of `edges`."""
    service, rate = queue.service, queue.arrival_rate
    with np.errstate(over="ignore", invalid="ignore"):
        service_tail, size_tail = service.survival(edges), sizes.survival(edges)
        load = np.nan_to_num(rate * service.partial_moment(1, edges), nan=queue.server_load)
    free = queue.slack + np.maximum(queue.server_load - load, 0)
    # The first cell is the jobs of size 0.
    lower, weights = np.append(1, free[:-1]), -np.diff(size_tail, prepend=1)
    if queue.discipline == "sjf":
        waits = rate * service.moment(2) / (2 * lower * free)
    else:
        capped = service.partial_moment(2, edges) + edges * (edges * service_tail)
        waits = rate * _cell_means(capped) / (2 * lower * free)
        waits += _cell_means(np.cumsum(np.diff(edges, prepend=0) * _cell_means(load / free)))
    ranges = np.searchsorted(limits, edges)
    return np.bincount(ranges, weights * waits, len(limits) + 1).astype(float)


def _cell_means(values: Floats) -> Floats:
    """Return the mean of each value and the one before it. The first value stays as it is."""
    return (values + np.append(values[0], values[:-1])) / 2


@handles("classes", CLASSIC_DISCIPLINES)
def sojourn_variance(queue: Queue) -> float | None:
    """Return the variance of the time in system of M/G/1, or None if it has no short formula."""
    service, discipline, slack = queue.service, queue.discipline, queue.slack
    if not is_mg1(queue):
        return None
    if discipline == "ps":
        rho = queue.server_load
        return (
            (service.mean / slack) ** 2 * (2 + rho) / (2 - rho) if service.is_exponential else None
        )
    if discipline == "lcfs-pr":  # a busy period
        return service.moment(2) / slack**3 - (service.mean / slack) ** 2
    if (divisor := {"fcfs": 1, "lcfs": slack, "siro": (1 + slack) / 2}.get(discipline)) is None:
        return None
    if math.isinf(service.moment(3)):
        return math.inf
    wait = queue.arrival_rate * service.moment(2) / (2 * slack)
    second = 2 * wait**2 + queue.arrival_rate * service.moment(3) / (3 * slack)
    return second / divisor - wait**2 + service.variance
