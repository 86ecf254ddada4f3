"""A queue without a steady state: why it has none, and the values of the classes that have one."""

from fractions import Fraction

from ..core.base.formatting import list_text, number_text
from ..core.model import Queue
from ..core.model.features import (
    CLASSIC_QUEUE,
    SIZE_PRIORITY,
    STATE_DEPENDENT,
    STATION_FEATURES,
    handles,
)
from .builder import SolutionBuilder
from .models import classes, laws, priorities
from .solution import Solution
from .writing.givens import ClassGivens
from .writing.terms import Named, Number


@handles(CLASSIC_QUEUE, SIZE_PRIORITY, STATION_FEATURES)
def solve(queue: Queue) -> Solution:
    """Return a solution that has values only for the stable classes of an overloaded queue."""
    builder = SolutionBuilder(queue, laws.BALANCE if queue.stable_parts else "")
    builder.notes.append(_overload_note(queue))
    stable = [
        each for each in builder.given.classes if queue.has_steady_state(each.customer_class.name)
    ]
    if not stable:
        return builder.solution()
    for each in [] if queue.features & STATE_DEPENDENT else stable:
        classes.write_flow(builder, each, each.customer_rate)
        for key in ("p_loss", "p_abandon"):
            builder.write(
                f"{each.customer_class.name}.{key}", 0, laws.BALANCE, "everybody is served"
            )
        if queue.has_metric("p_wait"):
            builder.write(
                f"{each.customer_class.name}.p_wait", 1, laws.BALANCE, "the servers are never idle"
            )
    priorities.write(builder)
    if len(stable) == 1 and queue.features <= CLASSIC_QUEUE:
        _write_gps_wait(builder, stable[0])
    classes.write_means(builder)
    one = len(stable) == 1
    note = (
        f"The {'class' if one else 'classes'} {list_text(queue.stable_parts)} still "
        f"{'has' if one else 'have'} a steady state, because the discipline serves "
        f"{'it' if one else 'them'} fast enough."
    )
    if f"{stable[0].customer_class.name}.W" not in builder.steps:
        note += " Queuescope has no formula for the delay here; the simulation has estimates."
    builder.notes.append(note)
    return builder.solution()


def _overload_note(queue: Queue) -> str:
    """Return a note that says why there is no steady state, and what to change."""
    advice = "Lower the load or limit the buffer"
    by_state, unit = queue.features & STATE_DEPENDENT, queue.time_unit or "time unit"
    if queue.rule.may_idle:
        behind = [name for name in queue.parts if not queue.has_steady_state(name)]
        reason = f"the slots of {list_text(behind)} do not keep up with the arriving work"
        advice = "Lower the load or change the weights"
    elif by_state:
        reason = "customers do not leave a long queue fast enough, so it grows without bound"
        if rate := queue.growth_rate:
            reason += f", in the end by {number_text(rate)} per {unit}"
        advice = "Change the rates of a long queue, or limit the buffer"
    elif queue.slack == 0:
        reason = "at ρ = 1 any randomness makes the mean queue length grow without bound"
    else:
        reason = "customers arrive faster than the servers can finish them, so the queue grows"
        if rate := queue.growth_rate:
            reason += f" by {_growth_formula(queue)} = {number_text(rate)} per {unit}"
    return f"No steady state: {reason}. {advice}."


def _growth_formula(queue: Queue) -> str:
    """Return the rate of customers minus that of completions, in symbols."""
    arriving = "λ·E[X]" if "batch" in queue.features else "λ"
    leaving = "(sum of the speeds)·μ" if queue.station.speeds else "mμ"
    return f"{arriving} − {leaving}" + "·availability" * bool(queue.station.up)


def _write_gps_wait(builder: SolutionBuilder, stable: ClassGivens) -> None:
    """Write Wq of the only stable class, if it has Poisson arrivals and independent services.

    Nothing is written unless the discipline is generalised processor sharing. That class then has
    an M/G/1 queue whose server runs at the class's share of the speed.
    """
    queue, own = builder.queue, stable.customer_class
    if queue.discipline != "gps" or not (own.arrival.is_exponential and own.service.independent):
        return
    weights = sum(Fraction(repr(each.weight)) for each in queue.classes)
    meaning = (
        f"share of the server that {own.name} gets, since the other classes are always present"
    )
    share = Named(("φ", r"\varphi"), meaning, Number(Fraction(repr(own.weight)) / weights))
    queueing = stable.lam * stable.second_moment / (2 * share * (share - stable.load))
    builder.method = "Pollaczek-Khinchine"
    builder.write(f"{own.name}.Wq", queueing + stable.mean_service / share - stable.mean_service)
