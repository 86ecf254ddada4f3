"""Priority classes with Poisson arrivals, by Cobham's formula and its preemptive form.

They hold for M/G/1, and for M/M/m where all classes have one service rate. One server may also have
batches, vacations, setups and failures. In an overloaded queue the formulas still hold for the
classes that are urgent enough to be stable.
"""

from fractions import Fraction
from itertools import groupby

from ...core.base.formatting import list_text
from ...core.model.distributions.phase_type import Exponential
from ...core.model.features import disciplines, handles
from ..builder import SolutionBuilder
from ..writing.givens import ClassGivens
from ..writing.terms import Named, Number, Term, stated_formula, total, with_subscript
from . import laws, mmm
from .mg1_decomposition import FEATURES, has_independent_times, own_batch

_EXPLANATION = (
    "By Cobham's method, a customer waits until a server is free, then for the customers of the "
    "same or a more urgent class who are already waiting, and for the more urgent ones who arrive "
    "in the meantime. That gives each class's mean wait from those of the classes before it."
)
_PREEMPTION_EXPLANATION = (
    " With preemption the less urgent classes do not count at all, and the more urgent ones also "
    "interrupt the customer's own service."
)


@handles("servers", "classes", FEATURES, disciplines("priority", "priority-pr"))
def write(builder: SolutionBuilder) -> None:
    """Write the mean wait of each stable class, if the queue fits the formulas.

    The builder's method and explanation become Cobham's. A stable queue that has no overall Wq yet
    gets its overall means too.
    """
    queue, given = builder.queue, builder.given
    fits = queue.queue_is_unlimited and has_independent_times(queue)
    if queue.rule.by_class != "priority" or not fits:
        return
    if queue.servers != 1 and (queue.features & FEATURES or not queue.service.is_exponential):
        return
    preempts = queue.rule.interrupts
    method = "Cobham, preemptive" if preempts else "Cobham"
    stable = [each for each in given.classes if queue.has_steady_state(each.customer_class.name)]
    ranked = sorted(stable, key=lambda each: each.customer_class.priority)
    previous_sigma: Term = Number(0)
    at_least_as_urgent: list[ClassGivens] = []
    residual = _time_until_free(builder, stable, None)
    queue_ahead: Term = Number(0)
    for rank, (_, group) in enumerate(
        groupby(ranked, lambda each: each.customer_class.priority), start=1
    ):
        same_priority = list(group)
        at_least_as_urgent += same_priority
        load = total(each.load for each in at_least_as_urgent)
        meaning = f"load of {same_priority[0].customer_class.name} and all at least as urgent"
        sigma = Named(
            with_subscript(("σ", r"\sigma"), rank),
            meaning,
            load if queue.servers == 1 else load / given.m,
        )
        free = (1 - sigma).with_value(_slack(builder, at_least_as_urgent))
        free = free if rank == 1 else (1 - previous_sigma) * free
        if preempts and queue.servers != 1:
            number_waiting = _number_waiting(builder, at_least_as_urgent, rank)
            waits = [
                (number_waiting - queue_ahead) / total(each.lam for each in same_priority)
            ] * len(same_priority)
            queue_ahead = number_waiting
        elif preempts:
            residual = _time_until_free(builder, at_least_as_urgent, rank)
            wait = _with_batches(residual, at_least_as_urgent) / free
            waits = [
                wait if rank == 1 else wait + x.mean_service * previous_sigma / (1 - previous_sigma)
                for x in same_priority
            ]
        else:
            waits = [_with_batches(residual, at_least_as_urgent) / free] * len(same_priority)
        for each, wait in zip(same_priority, waits, strict=True):
            if each.batch:
                wait += own_batch(each) if rank == 1 else own_batch(each) / (1 - previous_sigma)
            builder.write(f"{each.customer_class.name}.Wq", wait, method)
        previous_sigma = sigma
    builder.method = method
    builder.explanation.insert(0, _EXPLANATION + _PREEMPTION_EXPLANATION * preempts)
    if queue.stable and "Wq" not in builder.steps:
        builder.write(
            "Wq",
            total(x.customer_rate * builder[f"{x.customer_class.name}.Wq"] for x in given.classes)
            / given.customer_rate,
        )
        laws.write_little(builder)
        laws.write_pasta(builder)


def _with_batches(residual: Term, classes: list[ClassGivens]) -> Term:
    """Return the time until a server is free, plus the work that batches add to the queue."""
    return total([residual, *(each.load * own_batch(each) for each in classes if each.batch)])


def _time_until_free(
    builder: SolutionBuilder, classes: list[ClassGivens], rank: int | None
) -> Named:
    """Return the step for the mean time until a server is free of the customers of `classes`.

    `rank` numbers the step under preemption, and is None where every class counts.
    """
    queue, given = builder.queue, builder.given
    if queue.servers == 1:
        squares = total(each.customer_rate * each.effective_second_moment for each in classes)
        if rank is None and not queue.stable:
            squares += _partly_served_moment(builder, classes)
        time = squares / 2
        if given.absence and queue.stable:
            time += given.slack * given.absence.delay
    else:
        time = (builder["p_wait"] if queue.stable else 1) / (given.m * given.mu)
    meaning = "mean time until a server is free" + (" of those at least as urgent" if rank else "")
    return Named(
        with_subscript(("W₀", "W_0") if rank is None else ("V", "V"), rank),
        meaning,
        time,
        dimension="time",
    )


def _partly_served_moment(builder: SolutionBuilder, stable: list[ClassGivens]) -> Term:
    """Return λE[S²] of the customers who get the time that the stable classes leave over.

    They are of the most urgent classes that are overloaded. Less urgent ones are never served.
    """
    overloaded = [each for each in builder.given.classes if each not in stable]
    first = min(each.customer_class.priority for each in overloaded)
    partly = [each for each in overloaded if each.customer_class.priority == first]
    left_over = (1 - total(each.load for each in stable)).with_value(_slack(builder, stable))
    names = list_text([each.customer_class.name for each in partly])
    fraction = Named(
        ("f", "f"),
        f"fraction of {names} that there is time to serve",
        left_over / total(each.load for each in partly),
    )
    return fraction * total(x.customer_rate * x.effective_second_moment for x in partly)


def _slack(builder: SolutionBuilder, classes: list[ClassGivens]) -> float:
    """Return 1 minus the load per server of these classes, without cancellation."""
    erlangs = sum(each.customer_class.offered_load for each in classes)
    erlangs *= builder.queue.station.repair_factor
    return float(1 - erlangs / Fraction(builder.queue.servers or 1))


def _number_waiting(builder: SolutionBuilder, classes: list[ClassGivens], rank: int) -> Named:
    """Return the step for Lq of the most urgent `classes` together, under preemption.

    They never see the other classes, so together they are an M/M/m queue.
    """
    rate = sum(1 / each.customer_class.arrival.exact_mean for each in classes)
    arrival = Exponential(1 / Fraction(rate))
    alone = mmm.solve(
        builder.queue.replace(arrival=arrival, classes=(), discipline="fcfs", wording={})
    )
    assert alone
    number_waiting = stated_formula(
        "Lq of M/M/m at the rate #1",
        r"L_q\ \text{of M/M/m at the rate}\ #1",
        total(each.lam for each in classes),
    )
    meaning = "number waiting of those at least as urgent, who never see the others"
    return Named(
        with_subscript(("Q", "Q"), rank),
        meaning,
        number_waiting.with_value(alone.metrics["Lq"].value),
    )
