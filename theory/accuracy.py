"""The caveats for approximations that are known to be poor.

Every approximation of a queue uses two moments of each time. That is enough under heavy load.
Elsewhere the shape of the distributions matters too. `benchmarks/approximations.py` measures the
errors on either side of the limits below, and `benchmarks/networks.py` those of closed networks.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from ..core.base.formatting import caveat_notes
from ..core.model import Distribution, GeneralNetwork, Queue, metrics_of
from ..core.model.features import CLASSIC_QUEUE
from .models import phase_type_approximation
from .numerics.transforms import phases_of
from .solution import Solution, Value

_POOR = (
    "The approximation is known to be poor {}. Waits and losses may be off by a factor of two or "
    "more."
)
REGULAR_TIMES = _POOR.format("where times are this regular")
LIGHT_LOAD = _POOR.format("while the queue is this short, as under light load")
SMALL_LOSS = _POOR.format("for small losses")
VARIABLE_TIMES = _POOR.format("where times vary this much")
ARRIVAL_SHAPE = _POOR.format("for arrivals of this shape, which their scv does not describe")
IGNORES_VARIABILITY = _POOR.format("here, since it ignores how much the times vary")
ROUGH_MEANS = (
    "The approximation is rough for this kind of network. Throughputs, times and numbers present "
    "may be off by 20% or more, and short waits by far more."
)
SEVERAL_SERVERS = (
    "The approximation is known to be poor at a station with several servers. Its waits may be off "
    "by a factor of two or more."
)
NOT_MEASURED = "The error of the approximation has not been measured for this kind of model."

_REGULAR_SCV, _VARIABLE_SCV = 0.5, 2.0
"""Times count as regular below the first scv, and as highly variable above the second."""
_SHORT_INTERARRIVAL_TOLERANCE = 0.03
"""How far `short_interarrival_ratio` may be from 1 before the arrivals' shape gets a caveat."""
# These metrics share the caveat of the queue length.
_QUEUE_METRICS = (
    "L",
    "Lq",
    "W",
    "Wq",
    "lambda_W",
    "Wq_waiting",
    "p_wait",
    "p_abandon",
    "L_arrival",
)
_QUEUE_METRICS += ("workload", "var_L", "var_Lq", "p0")


def with_caveats(solution: Solution, upstream: Iterable[Distribution] = ()) -> Solution:
    """Return a queue's solution with a caveat on each approximation that is known to be poor.

    For a station, `upstream` has the service times of the stations before it. Regular ones space
    the arrivals out in a way that their scv does not capture.

    A solution is returned unchanged if it lacks Lq or p_loss, or if both are exact. Otherwise any
    earlier caveats of its approximations are replaced.
    """
    length, loss = solution.metrics.get("Lq"), solution.metrics.get("p_loss")
    if not (length and loss) or length.kind == loss.kind == "exact":
        return solution
    regular_upstream = any(service.scv < _REGULAR_SCV for service in upstream)
    shape = REGULAR_TIMES if regular_upstream else _shape_caveat(solution)
    caveats: dict[str, str | None] = {"p_loss": shape or _loss_caveat(solution, loss.value)}
    caveats |= dict.fromkeys(_QUEUE_METRICS, shape or _load_caveat(solution, length.value))
    metrics = {
        key: replace(value, caveat=caveats.get(key)) if value.kind == "approximation" else value
        for key, value in solution.metrics.items()
    }
    return replace(solution, metrics=metrics)


def with_notes(solution: Solution) -> Solution:
    """Return the solution with a note for each caveat, which names the metrics that have it."""
    values = solution.metrics
    if not any(value.caveat for value in values.values()):
        return solution
    in_tables = (metric.key for metric in metrics_of(solution.system))
    notes = caveat_notes({key: values[key].caveat for key in in_tables if key in values})
    return replace(solution, notes=(*solution.notes, *notes))


def as_if_product_form_caveat(lines: Sequence[Sequence[Distribution]]) -> str:
    """Return the caveat for a closed network that is solved as if its servers were shared.

    `lines` has the classes' service times at each station that serves from a line.
    """
    if any(not _REGULAR_SCV <= each.scv <= _VARIABLE_SCV for line in lines for each in line):
        return IGNORES_VARIABILITY
    return ROUGH_MEANS


def with_fixed_point_caveats(
    network: GeneralNetwork, values: dict[str, Value], *, is_corrected: bool
) -> dict[str, Value]:
    """Return the values of approximate mean value analysis, with caveats where they are unreliable.

    Only Linearizer, which `is_corrected`, is reliable, and only at single servers. The worst values
    are the waits at several servers, and any sum that includes them.
    """
    pairs = zip(network.stations, network.most_at, strict=True)
    names = {x.name for x, most in pairs if x.service_by_state or 1 < (x.servers or 1) < most}
    if is_corrected and not names:
        return values

    def with_caveat(key: str, value: Value) -> Value:
        if value.kind == "exact" or value.caveat == IGNORES_VARIABILITY:
            return value
        part, _, base = key.rpartition(".")
        is_wait = base in ("Lq", "Wq", "Lq_share")
        is_worst = is_wait and names and network.split_part(part)[0] in {"", *names}
        return replace(value, caveat=SEVERAL_SERVERS if is_worst else ROUGH_MEANS)

    return {key: with_caveat(key, value) for key, value in values.items()}


def _shape_caveat(solution: Solution) -> str | None:
    """Return the caveat that the shapes of the distributions call for, or None."""
    queue = solution.queue
    if not queue.features <= CLASSIC_QUEUE:
        return NOT_MEASURED
    arrival, service = queue.arrival, queue.service
    if not queue.has_state_independent_rates and not _is_phase_type_approximation(solution):
        shaped = (service,) if queue.population else (arrival, service)
        if any(abs(each.scv - 1) > 0.2 for each in shaped):
            return IGNORES_VARIABILITY
    # With a population, even the phase-type approximation takes the idle times as exponential.
    variability = arrival.scv + (0 if queue.population else service.scv)
    if not arrival.is_exponential and variability < _REGULAR_SCV:
        return REGULAR_TIMES
    replaced = [
        x
        for x in (arrival, service)
        if not (_is_phase_type_approximation(solution) and phases_of(x))
    ]
    if any(each.scv > _VARIABLE_SCV for each in replaced):
        return VARIABLE_TIMES
    comparable = queue.population is None and arrival.independent and not phases_of(arrival)
    if (
        comparable
        and abs(phase_type_approximation.short_interarrival_ratio(queue) - 1)
        > _SHORT_INTERARRIVAL_TOLERANCE
    ):
        return ARRIVAL_SHAPE
    return None


def _load_caveat(solution: Solution, mean_waiting: float) -> str | None:
    """Return the caveat for light load, or None.

    The load counts as light while the mean number waiting is small against the variability.
    """
    queue = solution.queue
    if queue.arrival.is_exponential:
        threshold = 0.01 if _is_phase_type_approximation(solution) else 0.5
    else:
        threshold = 0.7 if _is_phase_type_approximation(solution) else 3
    return LIGHT_LOAD if queue.can_wait and mean_waiting < threshold * _variability(queue) else None


def _loss_caveat(solution: Solution, loss_probability: float) -> str | None:
    """Return the caveat for a loss too small to approximate well, or None."""
    is_accurate = _is_phase_type_approximation(solution) and solution.queue.arrival.is_exponential
    return SMALL_LOSS if loss_probability < (0.01 if is_accurate else 0.1) else None


def _is_phase_type_approximation(solution: Solution) -> bool:
    return solution.method == phase_type_approximation.METHOD


def _variability(queue: Queue) -> float:
    """Return (c²ₐ + c²ₛ)/2."""
    return (queue.arrival.scv + queue.service.scv) / 2
