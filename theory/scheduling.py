"""Classes and disciplines: what carries over from first come, first served, and what does not."""

from collections.abc import Callable

from ..core.model import Queue
from ..core.model.distributions.phase_type import Exponential
from ..core.model.features import CLASSIC_QUEUE, handles
from . import carry_over, fcfs
from .builder import SolutionBuilder
from .models import by_size, classes, hoarding, laws, priorities
from .numerics.guards import Declined
from .solution import Distributions, Solution
from .writing.terms import Named, Number

IN_ANY_ORDER = ("fcfs", "lcfs", "siro")
"""These neither interrupt, nor look at a customer's size or class."""


@handles(CLASSIC_QUEUE)
def solve(queue: Queue) -> Solution:
    """Solve a stable queue that has classes, or a discipline other than `fcfs`."""
    builder, known = _from_first_come_first_served(queue)
    _write_class_flows(builder)
    for write in _WAITS:
        try:
            write(builder)
        except Declined as reason:
            builder.notes.append(f"There is an exact method, but it is not used because {reason}.")
    classes.write_means(builder)
    names = [f"{name}.W" for name in queue.parts]
    if not all(key in builder.steps for key in ("W", *names)):
        what = "the classes' delays" if "W" in builder.steps else "the delay"
        builder.notes = [note for note in builder.notes if "no formula" not in note]
        builder.notes.append(
            f"Queuescope has no formula for {what} here; the simulation has estimates."
        )
    return builder.solution(known)


def _from_first_come_first_served(queue: Queue) -> tuple[SolutionBuilder, Distributions]:
    """Start the solution with whatever a theorem carries over from the same queue under `fcfs`."""
    plain = queue.replace(discipline="fcfs", quantum=None)
    if queue.rule.may_idle:
        return _only_the_flow(queue)
    if queue.discipline == "fcfs":
        return carry_over.borrow(queue, fcfs.solve(plain), carry_over.SAME_CUSTOMERS)
    if queue.never_waits or not queue.can_wait:
        theorem, why = carry_over.SAME_CUSTOMERS, "Nobody waits, so the discipline does not matter."
    elif is_insensitive(queue):
        return _insensitive(queue, plain)
    elif why := _same_number_present(queue):
        theorem = carry_over.SAME_NUMBER_PRESENT
    elif queue.servers == 1 and queue.queue_is_unlimited:
        return _conserved(queue, fcfs.solve(plain))
    else:
        return _only_the_flow(queue)
    builder, known = carry_over.borrow(queue, fcfs.solve(plain), theorem)
    builder.explanation.insert(0, why)
    return builder, known


def _conserved(queue: Queue, twin: Solution) -> tuple[SolutionBuilder, Distributions]:
    builder, known = carry_over.borrow(queue, twin, carry_over.WORK_CONSERVATION)
    builder.method = "work conservation"
    builder.notes = [note for note in builder.notes if "infinite" not in note]
    builder.explanation[:0] = [
        "The server works whenever there is work, so the workload, and whether there is any, "
        "are those of first come, first served."
    ]
    if "workload" in twin.metrics and (line := twin.metrics.get("Lq")):
        meaning = "number waiting under first come, first served"
        waiting = Named(("Lq′", "L_q'"), meaning, Number(line.value), note=line.method)
        builder.inherit(waiting, line.kind, line.caveat)
        laws.brumelle(builder, waiting)
    return builder, known


def is_insensitive(queue: Queue) -> bool:
    """Whether it is a symmetric queue, in which only the mean service time matters."""
    rule = queue.discipline
    symmetric = rule == "ps" or (rule == "lcfs-pr" and queue.servers == 1)
    arrival, service = queue.arrival, queue.service
    in_step = arrival.atoms() and service.atoms()
    fed = arrival.is_exponential or (queue.population and arrival.independent and not in_step)
    return bool(symmetric and fed and service.independent and not queue.can_abandon)


def _insensitive(queue: Queue, plain: Queue) -> tuple[SolutionBuilder, Distributions]:
    twin = fcfs.solve(plain.replace(service=Exponential(queue.service.exact_mean)))
    builder, known = carry_over.borrow(queue, twin, carry_over.INSENSITIVITY)
    builder.method += ", by insensitivity"
    builder.explanation = [
        "Under this discipline the number present depends on the service time through its mean "
        "alone, so it is that of exponential service, first come, first served. Everybody present "
        "has a residual service time left."
    ]
    names, meaning = ("E[S²]", r"\mathrm{E}[S^2]"), "second moment of the service time"
    moment = Named(names, meaning, Number(queue.service.moment(2)), dimension="time²")
    builder.write("workload", builder["L"] * moment / (2 * builder.given.mean), "insensitivity")
    return builder, known


def _same_number_present(queue: Queue) -> str:
    """Why the number present goes as under first come, first served, if it does."""
    rule, patience = queue.rule, queue.times.get("patience")
    if patience and (rule.interrupts or not patience.is_exponential):
        return ""
    if queue.discipline in IN_ANY_ORDER:
        return (
            "The order of service ignores the service times, so the number present and every mean "
            "are those of first come, first served. Only the spread of the waits differs."
        )
    if queue.service.is_exponential and not rule.sees_sizes:
        return (
            "An exponential service has no memory, so it does not matter whom a server serves: the "
            "number present is that of first come, first served."
        )
    return ""


def _only_the_flow(queue: Queue) -> tuple[SolutionBuilder, Distributions]:
    builder = SolutionBuilder(queue, laws.BALANCE)
    if queue.queue_is_unlimited:
        laws.flow(builder)
    else:
        hoarding.write_flow(builder)
    return builder, Distributions()


def _write_class_flows(builder: SolutionBuilder) -> None:
    queue, given = builder.queue, builder.given
    alike = queue.discipline in IN_ANY_ORDER or not queue.can_abandon
    sheds = queue.loses_customers
    if "throughput" not in builder.steps or (sheds and not (alike and queue.has_poisson_arrivals)):
        return
    for each in given.classes:
        name, rate = each.of.name, each.lam
        for key in ("p_loss", "p_abandon", "p_wait"):
            if key in builder.steps and (key != "p_wait" or queue.has_poisson_arrivals):
                builder.write(
                    f"{name}.{key}",
                    builder[key],
                    "PASTA" if sheds or key == "p_wait" else laws.BALANCE,
                )
        classes.write_flow(
            builder, each, rate * builder["throughput"] / given.lam if sheds else rate
        )


def _alike_or_in_proportion(builder: SolutionBuilder) -> None:
    queue = builder.queue
    for each in builder.given.classes if "Wq" in builder.steps else ():
        key = f"{each.of.name}.Wq"
        if not queue.can_wait:
            builder.write(key, 0, note="nobody waits")
        elif is_insensitive(queue):
            builder.write(
                key,
                builder["Wq"] * each.mean / builder.given.mean,
                note="in proportion to the service time",
            )
        elif queue.has_poisson_arrivals and (
            queue.discipline in IN_ANY_ORDER or not (queue.rule.by_class or queue.rule.sees_sizes)
        ):
            builder.write(key, builder["Wq"], "PASTA", "the discipline ignores the class")


_WAITS: tuple[Callable[[SolutionBuilder], None], ...] = (
    _alike_or_in_proportion,
    priorities.write,
    by_size.write,
)
"""Each writes Wq, for the whole or for the classes, where its conditions hold."""
