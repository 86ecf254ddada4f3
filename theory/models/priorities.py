"""Priority classes with Poisson arrivals, by Cobham's formula and its preemptive form.

They hold for M/G/1, and for M/M/m where all classes have one service rate. In an overloaded queue
they still hold for the classes that are urgent enough to be stable.
"""

from fractions import Fraction
from itertools import groupby

from ...core.base.formatting import listed
from ...core.model.distributions.phase_type import Exponential
from ...core.model.features import disciplines, handles
from ..builder import SolutionBuilder
from ..writing.givens import ClassGivens
from ..writing.terms import Named, Number, Term, phrase, subscripted, total
from . import laws, mmm

_METHOD = (
    "By Cobham's method, a customer waits until a server is free, then for the customers of the "
    "same or a more urgent class who are already waiting, and for the more urgent ones who arrive "
    "in the meantime. That gives each class's mean wait from those of the classes before it."
)
_WITH_PREEMPTION = (
    " With preemption the less urgent classes do not count at all, and the more urgent ones also "
    "interrupt the customer's own service."
)


@handles("servers", "classes", disciplines("priority", "priority-pr"))
def write(builder: SolutionBuilder) -> None:
    """Write the mean wait of each stable class, if the queue fits the formulas."""
    queue, given = builder.queue, builder.given
    fits = queue.has_poisson_arrivals and queue.queue_is_unlimited and queue.service.independent
    if queue.rule.by_class != "priority" or not fits:
        return
    if queue.servers != 1 and not queue.service.is_exponential:
        return
    preempts = queue.rule.interrupts
    method = "Cobham, preemptive" if preempts else "Cobham"
    stable = [each for each in given.classes if queue.has_steady_state(each.of.name)]
    ranked = sorted(stable, key=lambda each: each.of.priority)
    ahead: Term = Number(0)
    so_far: list[ClassGivens] = []
    residual = _residual(builder, stable, None)
    queue_ahead: Term = Number(0)
    for rank, (_, group) in enumerate(groupby(ranked, lambda each: each.of.priority), start=1):
        equals = list(group)
        so_far += equals
        load = total(each.load for each in so_far)
        meaning = f"load of {equals[0].of.name} and all at least as urgent"
        sigma = Named(
            subscripted(("σ", r"\sigma"), rank),
            meaning,
            load if queue.servers == 1 else load / given.m,
        )
        free = (1 - sigma).valued(_slack(builder, so_far))
        free = free if rank == 1 else (1 - ahead) * free
        if preempts and queue.servers != 1:
            number_waiting = _queue_of(builder, so_far, rank)
            waits = [(number_waiting - queue_ahead) / total(each.lam for each in equals)] * len(
                equals
            )
            queue_ahead = number_waiting
        elif preempts:
            wait = _residual(builder, so_far, rank) / free
            waits = [wait if rank == 1 else wait + x.mean * ahead / (1 - ahead) for x in equals]
        else:
            waits = [residual / free] * len(equals)
        for each, wait in zip(equals, waits, strict=True):
            builder.write(f"{each.of.name}.Wq", wait, method)
        ahead = sigma
    builder.method = method
    builder.explanation.insert(0, _METHOD + _WITH_PREEMPTION * preempts)
    if queue.stable and "Wq" not in builder.steps:
        builder.write(
            "Wq", total(x.lam * builder[f"{x.of.name}.Wq"] for x in given.classes) / given.lam
        )
        laws.little(builder)
        laws.pasta(builder)


def _residual(builder: SolutionBuilder, classes: list[ClassGivens], rank: int | None) -> Named:
    queue, given = builder.queue, builder.given
    if queue.servers == 1:
        squares = total(each.lam * each.second_moment for each in classes)
        if rank is None and not queue.stable:
            squares += _of_the_partly_served(builder, classes)
        time = squares / 2
    else:
        time = (builder["p_wait"] if queue.stable else 1) / (given.m * given.mu)
    meaning = "mean time until a server is free" + (" of those at least as urgent" if rank else "")
    return Named(
        subscripted(("W₀", "W_0") if rank is None else ("V", "V"), rank),
        meaning,
        time,
        dimension="time",
    )


def _of_the_partly_served(builder: SolutionBuilder, stable: list[ClassGivens]) -> Term:
    """Return λE[S²] of the customers who get the time that the stable classes leave over.

    They are of the most urgent classes that are overloaded. Less urgent ones are never served.
    """
    overloaded = [each for each in builder.given.classes if each not in stable]
    first = min(each.of.priority for each in overloaded)
    partly = [each for each in overloaded if each.of.priority == first]
    left_over = (1 - total(each.load for each in stable)).valued(_slack(builder, stable))
    share = Named(
        ("f", "f"),
        f"share of {listed([each.of.name for each in partly])} that there is time to serve",
        left_over / total(each.load for each in partly),
    )
    return share * total(each.lam * each.second_moment for each in partly)


def _slack(builder: SolutionBuilder, classes: list[ClassGivens]) -> float:
    erlangs = sum(each.of.service.exact_mean / each.of.arrival.exact_mean for each in classes)
    return float(1 - erlangs / Fraction(builder.queue.servers or 1))


def _queue_of(builder: SolutionBuilder, classes: list[ClassGivens], rank: int) -> Named:
    """The more urgent never see the others, so together they are an M/M/m queue."""
    rate = sum(1 / each.of.arrival.exact_mean for each in classes)
    arrival = Exponential(1 / Fraction(rate))
    alone = mmm.solve(
        builder.queue.replace(arrival=arrival, classes=(), discipline="fcfs", wording={})
    )
    assert alone
    number_waiting = phrase(
        "Lq of M/M/m at the rate #1",
        r"L_q\ \text{of M/M/m at the rate}\ #1",
        total(each.lam for each in classes),
    )
    meaning = "number waiting of those at least as urgent, who never see the others"
    return Named(
        subscripted(("Q", "Q"), rank),
        meaning,
        number_waiting.valued(alone.metrics["Lq"].value),
    )
