"""M/G/1 with priority by size: Cobham's formulas, with a class for each range of service times.

Arrivals must be Poisson, service times independent and the buffer unlimited. Splitting the arrivals
by their service times then gives independent Poisson streams. Rank 1 has the jobs up to and
including the first cutoff, rank 2 those up to the second, and the last rank all longer ones.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from weakref import WeakKeyDictionary

import numpy as np

from ...core.model import Distribution, Queue
from ...core.model.features import SIZE_PRIORITY, handles
from ..builder import SolutionBuilder
from ..writing.givens import Givens
from ..writing.terms import Named, Number, Term, stated_formula, total, with_subscript
from . import laws
from .by_size import is_mg1

_EXPLANATION = (
    "The cutoffs split the Poisson arrivals into priority classes by service time. By Cobham's "
    "method, a job waits for the work in hand, then for the jobs of its own or a shorter class who "
    "are already waiting, and for those of a shorter class who arrive in the meantime."
)
_PREEMPTION_EXPLANATION = (
    " With preemption the longer classes do not count at all, and the shorter ones also interrupt "
    "the job's own service."
)


@dataclass(frozen=True)
class SizeRank:
    """The jobs whose service times lie above `low`, up to and including `high`."""

    number: int
    low: float
    high: float
    wait: Named
    """Their mean time until service first begins."""
    interruptions: Term | None
    """Their mean time out of service after that, per unit of their service time."""

    def time_not_in_service(self, size: Term) -> Term:
        """Return the mean Wq of jobs of this rank whose mean service time is `size`."""
        return self.wait + size * self.interruptions if self.interruptions else self.wait


_RANKS: WeakKeyDictionary[Givens, list[SizeRank]] = WeakKeyDictionary()
"""The ranks of each solution, so that its metrics and its questions share their steps."""


@handles("classes", SIZE_PRIORITY)
def write(builder: SolutionBuilder) -> None:
    """Write the mean waits and what follows from them, in M/G/1 with priority by size."""
    queue = builder.queue
    if not (found := ranks(queue, builder.given)):
        return
    preempts = queue.rule.interrupts
    builder.method = "Cobham, by size" + ", preemptive" * preempts
    builder.explanation.insert(0, _EXPLANATION + _PREEMPTION_EXPLANATION * preempts)
    builder.write("Wq", total(_weighted_waits(found, queue.service)))
    for number, each in enumerate(queue.classes, 1):
        builder.write(f"{each.name}.Wq", total(_weighted_waits(found, each.service, number)))
    laws.write_little(builder)
    laws.write_pasta(builder)


def ranks(queue: Queue, given: Givens) -> list[SizeRank]:
    """Return every rank, or none unless the queue is a stable M/G/1 with priority by size."""
    cutoffs = queue.station.cutoffs
    is_handled = queue.features <= SIZE_PRIORITY | {"classes"} and is_mg1(queue)
    if not (cutoffs and is_handled and queue.stable and queue.slack > 0):
        return []
    if given not in _RANKS:
        _RANKS[given] = _new_ranks(queue, given, cutoffs)
    return _RANKS[given]


def _new_ranks(queue: Queue, given: Givens, cutoffs: tuple[float, ...]) -> list[SizeRank]:
    service = queue.service
    meaning = "mean time until the server is free"
    residual = Named(("W₀", "W_0"), meaning, given.lam * given.second_moment / 2, dimension="time")
    found: list[SizeRank] = []
    before: Term | None = None
    for number, (low, high) in enumerate(pairwise([-math.inf, *cutoffs, math.inf]), 1):
        sigma, own_residual, jobs = given.rho, residual, _jobs_text(low, high)
        free = (1 - sigma).with_value(queue.slack)
        if high < math.inf:
            names, up_to = with_subscript(("σ", r"\sigma"), number), _jobs_text(-math.inf, high)
            sigma = Named(names, f"load of {up_to}", given.lam * _moment(service, 1, high))
            free = (1 - sigma).with_value(max(1 - sigma.value, queue.slack))
            if queue.rule.interrupts:
                own_residual = Named(
                    with_subscript(("V", "V"), number),
                    f"{meaning} of {up_to}",
                    given.lam * _moment(service, 2, high) / 2,
                    dimension="time",
                )
        wait = Named(
            with_subscript(("w", "w"), number),
            f"mean wait of {jobs}" + " until service begins" * queue.rule.interrupts,
            own_residual / ((1 - before) * free if before else free),
            dimension="time",
        )
        interruptions = before / (1 - before) if before and queue.rule.interrupts else None
        found.append(SizeRank(number, low, high, wait, interruptions))
        before = sigma
    return found


def _weighted_waits(found: list[SizeRank], sizes: Distribution, number: int = 0) -> Iterator[Term]:
    """Yield what each rank adds to the mean Wq of the class with a `number`, or else of all."""

    def symbol(letter: str, rank: SizeRank) -> tuple[str, str]:
        text, latex = with_subscript((letter, letter), rank.number)
        return (f"{text}({number})", f"{latex}({number})") if number else (text, latex)

    for rank in found:
        if (share := _moment(sizes, 0, rank.high, rank.low)).value <= 0:
            continue
        jobs = _jobs_text(rank.low, rank.high) + f", in class {number}" * bool(number)
        fraction = Named(symbol("p", rank), f"fraction of {jobs}", share)
        size = Named(
            symbol("s", rank),
            f"mean service time of {jobs}",
            _moment(sizes, 1, rank.high, rank.low) / fraction,
            dimension="time",
        )
        yield fraction * rank.time_not_in_service(size)


def _moment(sizes: Distribution, power: int, high: float, low: float = -math.inf) -> Term:
    """Return E[S^power; low < S ≤ high], which for the power 0 is a probability."""

    def up_to(limit: float) -> float:
        if math.isinf(limit):
            return 0.0 if limit < 0 else sizes.moment(power) if power else 1.0
        return float(sizes.partial_moment(power, np.array([limit]))[0])

    value = max(up_to(high) - up_to(low), 0.0)
    if not power and math.isinf(high):
        value = float(sizes.survival(np.array([low]))[0])
    ends = [Number(end) for end in (low, high) if math.isfinite(end)]
    event = "S ≤ #1" if math.isinf(low) else "S > #1" if math.isinf(high) else "#1 < S ≤ #2"
    latex = event.replace("≤", r"\le")
    text, latex = (
        (f"P({event})", rf"\mathrm{{P}}({latex})"),
        (f"E[S; {event}]", rf"\mathrm{{E}}[S;\ {latex}]"),
        (f"E[S²; {event}]", rf"\mathrm{{E}}[S^2;\ {latex}]"),
    )[power]
    return stated_formula(text, latex, *ends).with_value(value)


def _jobs_text(low: float, high: float) -> str:
    """Return a phrase for the jobs whose service times lie in a range."""
    limits = [f"over {low:.6g}"] * math.isfinite(low) + [f"up to {high:.6g}"] * math.isfinite(high)
    return f"the jobs of size {' and '.join(limits)}"
