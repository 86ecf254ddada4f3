"""Priority classes with Poisson arrivals: M/G/1, and M/M/m where all classes have one rate."""

from dataclasses import replace
from fractions import Fraction
from itertools import groupby

from ...core.model.distributions.phase_type import Exponential
from ..sheet import Sheet
from ..writing.givens import ClassGivens
from ..writing.terms import Named, Number, Term, phrase, subscripted, total
from . import laws, mmm


def write(sheet: Sheet) -> None:
    scenario, given = sheet.scenario, sheet.given
    fits = (
        scenario.has_poisson_arrivals
        and scenario.queue_is_unlimited
        and scenario.service.independent
    )
    if scenario.rule.by_class != "priority" or not fits:
        return
    if scenario.servers != 1 and not scenario.service.is_exponential:
        return
    preempts = scenario.rule.interrupts
    method = "preemptive priority" if preempts else "Cobham"
    ranked = sorted(given.classes, key=lambda each: each.of.priority)
    ahead: Term = Number(0)
    so_far: list[ClassGivens] = []
    residual = _residual(sheet, given.classes, None)
    queue_ahead: Term = Number(0)
    for rank, (_, group) in enumerate(groupby(ranked, lambda each: each.of.priority), start=1):
        equals = list(group)
        so_far += equals
        load = total(each.load for each in so_far)
        meaning = f"load of {equals[0].of.name} and all at least as urgent"
        sigma = Named(
            subscripted(("σ", r"\sigma"), rank),
            meaning,
            load if scenario.servers == 1 else load / given.m,
        )
        free = (1 - sigma).valued(_slack(sheet, so_far))
        free = free if rank == 1 else (1 - ahead) * free
        if preempts and scenario.servers != 1:
            queue = _queue_of(sheet, so_far, rank)
            waits = [(queue - queue_ahead) / total(each.lam for each in equals)] * len(equals)
            queue_ahead = queue
        elif preempts:
            wait = _residual(sheet, so_far, rank) / free
            waits = [wait if rank == 1 else wait + x.mean * ahead / (1 - ahead) for x in equals]
        else:
            waits = [residual / free] * len(equals)
        for each, wait in zip(equals, waits, strict=True):
            sheet.write(f"{each.of.name}.Wq", wait, method)
        ahead = sigma
    sheet.method = method
    if "Wq" not in sheet.steps:
        sheet.write(
            "Wq", total(x.lam * sheet[f"{x.of.name}.Wq"] for x in given.classes) / given.lam
        )
        laws.little(sheet)
        laws.pasta(sheet)


def _residual(sheet: Sheet, classes: list[ClassGivens], rank: int | None) -> Named:
    given = sheet.given
    if sheet.scenario.servers == 1:
        time = total(each.lam * each.second_moment for each in classes) / 2
    else:
        time = sheet["p_wait"] / (given.m * given.mu)
    meaning = "mean time until a server is free" + (" of those at least as urgent" if rank else "")
    return Named(
        subscripted(("W₀", "W_0") if rank is None else ("V", "V"), rank),
        meaning,
        time,
        dimension="time",
    )


def _slack(sheet: Sheet, classes: list[ClassGivens]) -> float:
    erlangs = sum(each.of.service.exact_mean / each.of.arrival.exact_mean for each in classes)
    return float(1 - erlangs / Fraction(sheet.scenario.servers or 1))


def _queue_of(sheet: Sheet, classes: list[ClassGivens], rank: int) -> Named:
    """The more urgent never see the others, so together they are an M/M/m queue."""
    rate = sum(1 / each.of.arrival.exact_mean for each in classes)
    alone = mmm.solve(
        replace(sheet.scenario, arrival=Exponential(1 / Fraction(rate)), classes=(), _written={})
    )
    queue = phrase(
        "Lq of M/M/m at the rate #1",
        r"L_q\ \text{of M/M/m at the rate}\ #1",
        total(each.lam for each in classes),
    )
    meaning = "number waiting of those at least as urgent, who never see the others"
    return Named(
        subscripted(("Q", "Q"), rank),
        meaning,
        queue.valued(alone.metrics["Lq"].value if alone else 0),
    )
