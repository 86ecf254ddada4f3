"""Classes and disciplines: what carries over from first come, first served, and what does not."""

from collections.abc import Callable
from dataclasses import replace

from ..core.model import Queue
from ..core.model.distributions.phase_type import Exponential
from ..core.model.features import (
    CLASSIC,
    CLASSIC_QUEUE,
    SIZE_PRIORITY,
    STATE_DEPENDENT,
    STATION_FEATURES,
    handles,
)
from . import carry_over, fcfs
from .builder import SolutionBuilder
from .models import (
    by_size,
    classes,
    last_come_waits,
    laws,
    overloaded_buffer,
    priorities,
    size_priority,
)
from .numerics.guards import Declined
from .solution import Distributions, Solution
from .writing.terms import Named, Number

BLIND_NON_PREEMPTIVE = ("fcfs", "lcfs", "siro")
"""The disciplines that neither preempt nor look at a customer's size or class."""


@handles(CLASSIC_QUEUE, SIZE_PRIORITY, STATION_FEATURES)
def solve(queue: Queue) -> Solution:
    """Solve a stable queue that has classes, or a discipline other than `fcfs`."""
    builder, distributions = _start_from_fcfs(queue)
    _write_class_flows(builder)
    for write in _WAIT_WRITERS:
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
    return builder.solution(replace(distributions, **last_come_waits.tails(builder)))


def _start_from_fcfs(queue: Queue) -> tuple[SolutionBuilder, Distributions]:
    """Start the solution with whatever a theorem carries over from the same queue under `fcfs`.

    Where no theorem applies, the solution starts from flow balance alone.
    """
    fcfs_queue = queue.replace(discipline="fcfs", quantum=None, cutoffs=None)
    if queue.rule.may_idle:
        return _by_flow_balance(queue)
    if queue.discipline == "fcfs":
        return carry_over.start_from(queue, fcfs.solve(fcfs_queue), carry_over.SAME_CUSTOMERS)
    if queue.never_waits or not queue.can_wait:
        theorem, reason = (
            carry_over.SAME_CUSTOMERS,
            "Nobody waits, so the discipline does not matter.",
        )
    elif is_insensitive(queue):
        return _by_insensitivity(queue, fcfs_queue)
    elif reason := _same_number_present_reason(queue):
        theorem = carry_over.SAME_NUMBER_PRESENT
    elif queue.servers == 1 and queue.queue_is_unlimited and not queue.features & STATE_DEPENDENT:
        return _by_work_conservation(queue, fcfs.solve(fcfs_queue))
    else:
        return _by_flow_balance(queue)
    builder, distributions = carry_over.start_from(queue, fcfs.solve(fcfs_queue), theorem)
    builder.explanation.insert(0, reason)
    return builder, distributions


def _by_work_conservation(
    queue: Queue, fcfs_solution: Solution
) -> tuple[SolutionBuilder, Distributions]:
    """Start the solution with the flow, p0, p_wait and workload of the queue under `fcfs`."""
    builder, distributions = carry_over.start_from(
        queue, fcfs_solution, carry_over.WORK_CONSERVATION
    )
    builder.method = "work conservation"
    builder.notes = [note for note in builder.notes if "infinite" not in note]
    builder.explanation[:0] = [
        "The server works whenever there is work, so the workload and the idle periods are those "
        "of first come, first served."
    ]
    work = fcfs_solution.metrics.get("workload")
    if work and queue.classes and "batch" in queue.features:  # the classes wait unequally long
        same = Number(work.value)
        builder.write("workload", same, note="as under first come, first served", kind=work.kind)
    elif work and (length := fcfs_solution.metrics.get("Lq")):
        meaning = "number waiting under first come, first served"
        waiting = Named(("Lq′", "L_q'"), meaning, Number(length.value), note=length.method)
        builder.record_kind(waiting, length.kind, length.caveat)
        laws.write_workload(builder, waiting)
    return builder, distributions


def is_insensitive(queue: Queue) -> bool:
    """Return whether the number present depends on the service time only through its mean.

    Only `ps`, and `lcfs-pr` with one server, are recognised. Arrivals must be Poisson, at a rate by
    state or from a population, service times must be independent, and nobody may abandon.
    """
    if not queue.features <= CLASSIC | STATE_DEPENDENT | {"no arrivals"}:
        return False
    discipline = queue.discipline
    symmetric = discipline == "ps" or (discipline == "lcfs-pr" and queue.servers == 1)
    arrival, service = queue.arrival, queue.service
    on_lattice = arrival.atoms() and service.atoms()
    arrivals_fit = arrival.is_exponential or (
        queue.population and arrival.independent and not on_lattice
    )
    return bool(symmetric and arrivals_fit and service.independent and not queue.can_abandon)


def _by_insensitivity(queue: Queue, fcfs_queue: Queue) -> tuple[SolutionBuilder, Distributions]:
    """Start the solution of a symmetric queue from that of exponential service under `fcfs`."""
    exponential = fcfs.solve(fcfs_queue.replace(service=Exponential(queue.service.exact_mean)))
    builder, distributions = carry_over.start_from(queue, exponential, carry_over.INSENSITIVITY)
    builder.method += ", by insensitivity"
    builder.explanation = [
        "Under this discipline the number present depends on the service time through its mean "
        "alone, so it is that of exponential service, first come, first served. Everybody present "
        "has a residual service time left."
    ]
    names, meaning = ("E[S²]", r"\mathrm{E}[S^2]"), "second moment of the service time"
    moment = Named(names, meaning, Number(queue.service.moment(2)), dimension="time²")
    if "L" in builder.steps and queue.has_metric("workload"):
        work = builder["L"] * moment / (2 * builder.given.mean_service)
        builder.write("workload", work, "insensitivity")
    return builder, distributions


def _same_number_present_reason(queue: Queue) -> str:
    """Return why the number present is the same as under `fcfs`, or "" if it may differ."""
    rule, patience = queue.rule, queue.times.get("patience")
    if patience and (rule.interrupts or not patience.is_exponential):
        return ""
    if queue.classes and "batch" in queue.features and not queue.service.independent:
        return ""  # a customer's place in the queue says something about their service time
    if queue.discipline in BLIND_NON_PREEMPTIVE:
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


def _by_flow_balance(queue: Queue) -> tuple[SolutionBuilder, Distributions]:
    """Start the solution with only the throughput, loss and utilization, if they are known."""
    builder = SolutionBuilder(queue, laws.BALANCE)
    if laws.serves_a_known_rate(queue):
        laws.write_flow(builder)
    else:
        overloaded_buffer.write_flow(builder)
    return builder, Distributions()


def _write_class_flows(builder: SolutionBuilder) -> None:
    """Write each class's flow and p_wait, where they follow from the overall values."""
    queue, given = builder.queue, builder.given
    abandon_alike = queue.discipline in BLIND_NON_PREEMPTIVE or not queue.can_abandon
    loses = queue.leaves_some_unserved
    if (
        "throughput" not in builder.steps
        or "arrival.by_state" in queue.features
        or (loses and not (abandon_alike and queue.has_poisson_arrivals))
    ):
        return
    for each in given.classes:
        name, rate = each.customer_class.name, each.customer_rate
        for key in ("p_loss", "p_abandon", "p_wait"):
            if key in builder.steps and (key != "p_wait" or queue.has_poisson_arrivals):
                builder.write(
                    f"{name}.{key}",
                    builder[key],
                    "PASTA" if loses or key == "p_wait" else laws.BALANCE,
                )
        classes.write_flow(
            builder, each, rate * builder["throughput"] / given.lam if loses else rate
        )


def _write_class_waits_from_overall(builder: SolutionBuilder) -> None:
    """Write each class's Wq where it equals the overall Wq, or is in proportion to its service."""
    queue = builder.queue
    for each in builder.given.classes if "Wq" in builder.steps else ():
        key = f"{each.customer_class.name}.Wq"
        if not queue.can_wait:
            builder.write(key, 0, note="nobody waits")
        elif is_insensitive(queue) and queue.has_poisson_arrivals:
            builder.write(
                key,
                builder["Wq"] * each.mean_service / builder.given.mean_service,
                note="in proportion to the service time",
            )
        elif queue.has_poisson_arrivals and (
            queue.discipline in BLIND_NON_PREEMPTIVE
            or not (queue.rule.by_class or queue.rule.sees_sizes)
        ):
            builder.write(key, builder["Wq"], "PASTA", "the discipline ignores the class")


_WAIT_WRITERS: tuple[Callable[[SolutionBuilder], None], ...] = (
    _write_class_waits_from_overall,
    priorities.write,
    by_size.write,
    size_priority.write,
)
"""Each function writes Wq, overall or for the classes, where its conditions hold."""
