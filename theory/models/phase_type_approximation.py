"""The phase-type approximation for G/G/m, with any buffer, population or exponential patience.

Each time is replaced by a phase-type one of the same mean and scv, and that approximating queue is
solved exactly. A time that is too regular for the affordable number of phases, as a fixed one is,
is reached by extrapolating in the scv from two Erlang distributions. `benchmarks/approximations.py`
measures the errors against those of the textbook formulas.
"""

import math
from contextlib import suppress

import numpy as np

from ...core.model import METRICS, Distribution, Floats, Queue
from ...core.model.distributions.continuous import MAX_SCV
from ...core.model.distributions.phase_type import (
    BalancedHyperexponential,
    Erlang,
    Exponential,
    Hypoexponential,
)
from ...core.model.features import CLASSIC_FCFS_QUEUE, handles
from ..builder import SolutionBuilder
from ..numerics.guards import Declined
from ..numerics.transforms import Transforms, phases_of, try_evaluate
from ..solution import Solution
from ..writing.terms import Named, Term, stated_formula
from . import laws, phph

METHOD = "phase-type approximation"
_PHASE_LIMITS = (16, 12, 8, 6, 4, 3, 2)
"""The limits on the number of phases to try, from the most accurate down."""
_MAX_STATES, _MAX_WORK = 160, 1e8
"""The limits on the states in one level, and on the levels times the cube of that number.

Within them a solution takes milliseconds.
"""
_MAX_SHORT_INTERARRIVAL_RATIO = 1.25
"""Above this `short_interarrival_ratio`, the textbook formula is more accurate."""
_SCV_TOLERANCE = 1e-9
"""The allowance for rounding errors when the number of phases is chosen from an scv."""
_APPROXIMATED_METRICS = ("p_loss", "Lq", "p_wait", "p0", "var_L", "var_Lq", "L_arrival")
"""The metrics that are taken from the approximating queue. The others follow by exact laws."""


@handles(CLASSIC_FCFS_QUEUE)
def solve(queue: Queue) -> Solution | None:
    """Return the approximation, or None where it is impossible, too expensive or unsuitable."""
    times, patience = (queue.arrival, queue.service), queue.times.get("patience")
    if not queue.servers or (patience and not patience.is_exponential):
        return None
    if not all(each.independent and each.scv <= MAX_SCV for each in times):
        return None
    max_phases = next(
        (k for k in _PHASE_LIMITS if _is_affordable(_approximating_queue(queue, k))), None
    )
    if max_phases is None or not any(each.scv for each in times):
        return None
    if (
        not queue.population
        and short_interarrival_ratio(queue, max_phases) > _MAX_SHORT_INTERARRIVAL_RATIO
    ):
        return None  # the textbook's formula is better then
    with suppress(Declined):
        return _build_solution(queue, *_approximate_metrics(queue, max_phases))
    return None


def short_interarrival_ratio(queue: Queue, phases: int = _PHASE_LIMITS[0]) -> float:
    """Return P(an arrival comes before the next departure), divided by that of a phase-type fit.

    The fit to the interarrival time has up to `phases` phases, and a ratio near 1 means that it is
    good. Departures are taken as Poisson at the rate mμ. The ratio is infinite if it cannot be
    computed.
    """
    rate = (queue.servers or 1) * queue.service_rate

    def before_a_departure(interarrival: Transforms) -> Floats:
        return np.atleast_1d(interarrival.laplace(rate))

    true, fitted = (
        try_evaluate(interarrival, before_a_departure, max_score=9, negligible=1e-6)
        for interarrival in (queue.arrival, _fit_phase_type(queue.arrival, phases))
    )
    return (
        float(true[0] / fitted[0])
        if true is not None and fitted is not None and fitted[0]
        else math.inf
    )


def _approximate_metrics(queue: Queue, max_phases: int) -> tuple[dict[str, float], bool]:
    """Return the metrics with up to `max_phases` phases, and whether they are extrapolated."""
    fine, coarse = (
        _approximating_queue(queue, max_phases),
        _approximating_queue(queue, max_phases // 2),
    )
    goal, fine_variability, coarse_variability = map(_variability, (queue, fine, coarse))
    near = _exact_metrics(fine)
    if fine_variability <= goal * (1 + 1e-9) or coarse_variability <= fine_variability:
        return near, False
    far = _exact_metrics(coarse)
    return {
        key: _extrapolate(goal, (fine_variability, near[key]), (coarse_variability, far[key]))
        for key in near
    }, True


def _extrapolate(goal: float, near: tuple[float, float], far: tuple[float, float]) -> float:
    """Return the value at the variability `goal`, from two pairs of variability and value.

    A straight line is right for a long queue. A value that falls faster than in proportion, as a
    rare loss does, follows a power law instead, which keeps it positive.
    """
    (here, value), (there, other) = near, far
    if value > 0 and other / value > there / here:
        return value * (goal / here) ** (math.log(other / value) / math.log(there / here))
    return max(value + (value - other) * (here - goal) / (there - here), 0)


def _exact_metrics(approximating: Queue) -> dict[str, float]:
    """Return the metrics `_APPROXIMATED_METRICS` of a phase-type queue."""
    solution = phph.solve(approximating)
    if solution is None:
        raise Declined("it has no phase-type approximation")
    return {key: solution.metrics[key].value for key in _APPROXIMATED_METRICS}


def _variability(queue: Queue) -> float:
    """Return c²ₐ + c²ₛ.

    A population's idle times count as exponential, as they are approximated.
    """
    return (1 if queue.population else queue.arrival.scv) + queue.service.scv


def _approximating_queue(queue: Queue, max_phases: int) -> Queue:
    """Return the queue with phase-type times of up to `max_phases` phases.

    Classes are merged, and a population's idle time becomes exponential.
    """
    arrival, service = (
        _fit_phase_type(each, max_phases) for each in (queue.arrival, queue.service)
    )
    if queue.population:  # the number present depends little on the shape of the idle time
        arrival = Exponential(arrival.exact_mean)
    return queue.replace(arrival=arrival, service=service, classes=())


def _fit_phase_type(times: Distribution, max_phases: int) -> Distribution:
    """Return a phase-type time of the same mean, and of the same scv if `max_phases` allows."""
    phases, mean, scv = phases_of(times), times.exact_mean, times.scv
    if phases and len(phases.start) <= max_phases:
        return times
    if scv >= 1 - _SCV_TOLERANCE:
        return BalancedHyperexponential(mean, max(scv, 1))
    if scv * max_phases <= 1:
        return Erlang(mean, max_phases)
    # There are `others` equal phases, and then one that is longer.
    others = max(math.ceil(1 / scv - _SCV_TOLERANCE) - 1, 1)
    each = (1 - math.sqrt(max((others + 1) * scv - 1, 0) / others)) / (others + 1)
    fractions = *[each] * others, 1 - others * each
    return Hypoexponential(tuple(1 / (fraction * times.mean) for fraction in fractions))


def _is_affordable(approximating: Queue) -> bool:
    """Return whether a phase-type queue is small enough to be solved in milliseconds."""
    servers = approximating.servers or 1
    arrival_phases, service_phases = (
        len(x.start) if (x := phases_of(t)) else 1
        for t in (approximating.arrival, approximating.service)
    )
    states = arrival_phases * math.comb(servers + service_phases - 1, service_phases - 1)
    return (
        states <= _MAX_STATES
        and phph.initial_top_level(approximating) * max(states, 40) ** 3 <= _MAX_WORK
    )


def _build_solution(queue: Queue, values: dict[str, float], extrapolated: bool) -> Solution | None:
    """Return the solution with these approximate values, or None if nearly everybody is lost."""
    values = _clamp_to_feasible(queue, values)
    if values["p_loss"] > 1 - 1e-6:
        return None
    builder = SolutionBuilder(queue, METHOD)
    builder.explanation.append(
        "Times that are not phase-type are replaced by phase-type ones of the same mean and scv, "
        "and that queue is solved by the matrix-analytic method."
        + " The idle times are taken as exponential."
        * bool(queue.population)
    )
    if extrapolated:
        builder.explanation.append(
            "A time that is too regular for that is reached by extrapolating in the scv from two "
            "Erlang distributions."
        )

    def approximate_term(key: str) -> Term:
        text, latex = METRICS[key].names("LW")
        value = min(values[key], 1) if METRICS[key].dimension == "fraction" else values[key]
        suffix = "of the approximating queue"
        return stated_formula(f"{text} {suffix}", rf"{latex}\ \text{{{suffix}}}").with_value(value)

    if queue.can_wait:
        for key in ("Lq", "p_wait"):
            builder.write(key, approximate_term(key), kind="approximation")
    else:
        laws.write_no_waiting(builder, "there are no waiting places")
    loss = Named(
        ("B", "B"), "loss probability of the approximating queue", approximate_term("p_loss")
    )
    builder.record_kind(loss, "approximation")
    _write_flow(builder, loss if queue.can_lose else None)
    laws.write_means(builder)
    if queue.servers == 1:
        idle = 1 - builder["utilization"]
        builder.write("p0", idle.with_value(max(idle.value, 0)), laws.BALANCE)
    # Two moments say too little about the spread of an open queue with regular times.
    for key in (
        "L_arrival",
        *(() if queue.has_state_independent_rates else ("p0", "var_L", "var_Lq")),
    ):
        if key not in builder.steps:
            builder.write(key, approximate_term(key), kind="approximation")
    return builder.solution()


def _write_flow(builder: SolutionBuilder, loss: Term | None) -> None:
    """Write the loss, throughput and utilization, and with patience the abandonment and L."""
    queue, given = builder.queue, builder.given
    admitted = 1 - loss.value if loss else 1.0
    abandonment_rate = given.theta * builder["Lq"] if queue.can_abandon else None
    offered: Term = given.lam
    if queue.population:
        # The idle sources are those that neither wait nor are in service.
        not_waiting = given.population - builder["Lq"]
        cycling = (
            not_waiting + abandonment_rate * given.mean_service if abandonment_rate else not_waiting
        )
        rate = cycling / (
            given.mean_interarrival
            + ((1 - loss) * given.mean_service if loss else given.mean_service)
        )
        offered = Named(("Λ", r"\Lambda"), "mean arrival rate", rate, dimension="rate")
        builder.record_kind(offered)
    if abandonment_rate is None:
        laws.write_flow(builder, loss, admitted, offered)
        return
    busy = ((offered * (1 - loss) if loss else offered) - abandonment_rate) * given.mean_service
    builder.write("L", builder["Lq"] + busy)
    laws.write_flow_with_abandonment(
        builder, offered, loss, admitted, abandonment_rate, max(busy.value, 0)
    )


def _clamp_to_feasible(queue: Queue, values: dict[str, float]) -> dict[str, float]:
    """Return the values with p_loss and Lq moved into the range that the queue makes possible.

    The servers cannot serve faster than mμ, and Lq cannot pass the waiting places.
    """
    servers, rate = queue.servers or 1, queue.arrival_rate
    lost, waiting, most_served = values["p_loss"], values["Lq"], servers * queue.service_rate
    if queue.has_state_independent_rates:
        lost = max(lost, 1 - most_served / rate) if queue.can_lose else 0
    else:
        idle = queue.population - servers if queue.population else 1
        surplus = rate * (1 - lost) * idle - most_served
        theta = 1 / queue.patience.mean if queue.patience else 0
        waiting = max(waiting, surplus / (theta + rate * (1 - lost) * bool(queue.population)))
    places = (queue.most_present or math.inf) - servers
    return values | {"p_loss": lost, "Lq": min(waiting, max(places, 0))}
