"""An approximation for G/G/m, with or without a buffer, a population or exponential patience.

Each time is replaced by a phase-type one of the same mean and scv, and that queue is solved
exactly. A time too regular for the phases that are affordable, as a fixed one is, is reached by
extrapolating in the scv from two Erlang distributions. `benchmarks/approximations.py` measures it
against the textbook formulas.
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
from ..numerics.transforms import Transforms, converged, phases_of
from ..solution import Solution
from ..writing.terms import Named, Term, phrase
from . import laws, phph

METHOD = "phase-type stand-in"
_PHASES = (16, 12, 8, 6, 4, 3, 2)
_MOST_STATES, _MOST_WORK = 160, 1e8
"""In one level; and the levels times the cube of that. A solution then takes milliseconds."""
_MOST_SHORT_GAPS = 1.25
_ROUNDING = 1e-9
_KEYS = ("p_loss", "Lq", "p_wait", "p0", "var_L", "var_Lq", "L_arrival")
"""These are taken from the stand-in. The other metrics follow from them by exact laws."""


@handles(CLASSIC_FCFS_QUEUE)
def solve(queue: Queue) -> Solution | None:
    """Return the approximation, or None where no stand-in is possible or affordable."""
    times, patience = (queue.arrival, queue.service), queue.times.get("patience")
    if not queue.servers or (patience and not patience.is_exponential):
        return None
    if not all(each.independent and each.scv <= MAX_SCV for each in times):
        return None
    most = next((k for k in _PHASES if _affordable(_twin(queue, k))), None)
    if most is None or not any(each.scv for each in times):
        return None
    if not queue.population and short_gap_ratio(queue, most) > _MOST_SHORT_GAPS:
        return None  # the textbook's formula is better then
    with suppress(Declined):
        return _written(queue, *_values(queue, most))
    return None


def short_gap_ratio(queue: Queue, phases: int = _PHASES[0]) -> float:
    """Return how many more short times between arrivals the queue has than its stand-in.

    That is the ratio of their chances that an arrival comes before the next departure. Unless the
    load is heavy, the waits and losses come from those arrivals.
    """
    rate = (queue.servers or 1) * queue.service_rate

    def before_a_departure(gaps: Transforms) -> Floats:
        return np.atleast_1d(gaps.laplace(rate))

    true, like = (
        converged(gaps, before_a_departure, reach=9, negligible=1e-6)
        for gaps in (queue.arrival, _stand_in(queue.arrival, phases))
    )
    return (
        float(true[0] / like[0]) if true is not None and like is not None and like[0] else math.inf
    )


def _values(queue: Queue, most: int) -> tuple[dict[str, float], bool]:
    """Return the stand-in's metrics, and whether they are extrapolated."""
    fine, coarse = _twin(queue, most), _twin(queue, most // 2)
    goal, here, there = map(_variability, (queue, fine, coarse))
    near = _metrics(fine)
    if here <= goal * (1 + 1e-9) or there <= here:
        return near, False
    far = _metrics(coarse)
    return {key: _extrapolated(goal, (here, near[key]), (there, far[key])) for key in near}, True


def _extrapolated(goal: float, near: tuple[float, float], far: tuple[float, float]) -> float:
    """Return the value at the variability `goal`, from two pairs of variability and value.

    A straight line is right for a long queue. A value that falls faster than in proportion, as a
    rare loss does, follows a power law instead, which keeps it positive.
    """
    (here, value), (there, other) = near, far
    if value > 0 and other / value > there / here:
        return value * (goal / here) ** (math.log(other / value) / math.log(there / here))
    return max(value + (value - other) * (here - goal) / (there - here), 0)


def _metrics(twin: Queue) -> dict[str, float]:
    solution = phph.solve(twin)
    if solution is None:
        raise Declined("it has no phase-type stand-in")
    return {key: solution.metrics[key].value for key in _KEYS}


def _variability(queue: Queue) -> float:
    """The idle times of a population count as exponential, as they do in the stand-in."""
    return (1 if queue.population else queue.arrival.scv) + queue.service.scv


def _twin(queue: Queue, most: int) -> Queue:
    arrival, service = (_stand_in(each, most) for each in (queue.arrival, queue.service))
    if queue.population:  # the number present depends little on the shape of the idle time
        arrival = Exponential(arrival.exact_mean)
    return queue.replace(arrival=arrival, service=service, classes=())


def _stand_in(times: Distribution, most: int) -> Distribution:
    """Of the same mean, and of the same scv if that takes no more than `most` phases."""
    phases, mean, scv = phases_of(times), times.exact_mean, times.scv
    if phases and len(phases.start) <= most:
        return times
    if scv >= 1 - _ROUNDING:
        return BalancedHyperexponential(mean, max(scv, 1))
    if scv * most <= 1:
        return Erlang(mean, most)
    others = max(math.ceil(1 / scv - _ROUNDING) - 1, 1)  # equal phases, and then one that is longer
    each = (1 - math.sqrt(max((others + 1) * scv - 1, 0) / others)) / (others + 1)
    shares = *[each] * others, 1 - others * each
    return Hypoexponential(tuple(1 / (share * times.mean) for share in shares))


def _affordable(twin: Queue) -> bool:
    servers = twin.servers or 1
    gaps, kinds = (len(x.start) if (x := phases_of(t)) else 1 for t in (twin.arrival, twin.service))
    states = gaps * math.comb(servers + kinds - 1, kinds - 1)
    return states <= _MOST_STATES and phph.first_top(twin) * max(states, 40) ** 3 <= _MOST_WORK


def _written(queue: Queue, values: dict[str, float], extrapolated: bool) -> Solution | None:
    values = _within_capacity(queue, values)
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

    def of_stand_in(key: str) -> Term:
        text, latex = METRICS[key].names("LW")
        value = min(values[key], 1) if METRICS[key].dimension == "share" else values[key]
        return phrase(f"{text} of the stand-in", rf"{latex}\ \text{{of the stand-in}}").valued(
            value
        )

    if queue.can_wait:
        for key in ("Lq", "p_wait"):
            builder.write(key, of_stand_in(key), kind="approximation")
    else:
        laws.nobody_waits(builder, "there is no waiting room")
    loss = Named(("B", "B"), "share that the stand-in turns away", of_stand_in("p_loss"))
    builder.inherit(loss, "approximation")
    _write_flow(builder, loss if queue.can_lose else None)
    laws.complete(builder)
    if queue.servers == 1:
        idle = 1 - builder["utilization"]
        builder.write("p0", idle.valued(max(idle.value, 0)), laws.BALANCE)
    # Two moments say too little about the spread of an open queue with regular times.
    for key in ("L_arrival", *(() if queue.has_constant_flow else ("p0", "var_L", "var_Lq"))):
        if key not in builder.steps:
            builder.write(key, of_stand_in(key), kind="approximation")
    return builder.solution()


def _write_flow(builder: SolutionBuilder, loss: Term | None) -> None:
    """Write the flow that follows from the share lost and the number waiting."""
    queue, given = builder.queue, builder.given
    admitted = 1 - loss.value if loss else 1.0
    giving_up = given.theta * builder["Lq"] if queue.can_abandon else None
    offered: Term = given.lam
    if queue.population:
        # The idle sources are those that neither wait nor are in service.
        not_waiting = given.sources - builder["Lq"]
        sending = not_waiting + giving_up * given.mean if giving_up else not_waiting
        rate = sending / (given.gap + ((1 - loss) * given.mean if loss else given.mean))
        offered = Named(("Λ", r"\Lambda"), "mean arrival rate", rate, dimension="rate")
        builder.inherit(offered)
    if giving_up is None:
        laws.flow(builder, loss, admitted, offered)
        return
    busy = ((offered * (1 - loss) if loss else offered) - giving_up) * given.mean
    builder.write("L", builder["Lq"] + busy)
    laws.flow_with_impatience(builder, offered, loss, admitted, giving_up, max(busy.value, 0))


def _within_capacity(queue: Queue, values: dict[str, float]) -> dict[str, float]:
    """Return the values, moved as far as needed to fit the room and what the servers can do."""
    servers, rate = queue.servers or 1, queue.arrival_rate
    lost, waiting, most_served = values["p_loss"], values["Lq"], servers * queue.service_rate
    if queue.has_constant_flow:
        lost = max(lost, 1 - most_served / rate) if queue.can_lose else 0
    else:
        idle = queue.population - servers if queue.population else 1
        surplus = rate * (1 - lost) * idle - most_served
        theta = 1 / queue.patience.mean if queue.patience else 0
        waiting = max(waiting, surplus / (theta + rate * (1 - lost) * bool(queue.population)))
    room = (queue.most_present or math.inf) - servers
    return values | {"p_loss": lost, "Lq": min(waiting, max(room, 0))}
