"""M/G/1 with batches, vacations, setups and failures, in any combination.

The wait is that of the Pollaczek-Khinchine formula, plus a part for the earlier members of the same
batch, plus a part for the server's absence (the decomposition of Fuhrmann and Cooper). Repairs
lengthen each service to an effective service time, which needs exponential up times.
"""

import math
from contextlib import suppress
from dataclasses import replace
from functools import cache

from ...core.model import Queue
from ...core.model.features import handles
from ..builder import SolutionBuilder
from ..numerics.guards import Declined
from ..solution import Distributions, Solution
from ..writing.givens import ClassGivens, Givens
from ..writing.terms import Named, Term, stated_formula, total
from . import batch_chain, from_flows, laws, mg1_decomposition_states

FEATURES = frozenset({"batch", "vacation", "setup", "failures"})


@handles(FEATURES, "classes")
def solve(queue: Queue) -> Solution | None:
    """Return the exact solution, or None unless the queue is M/G/1 with some of the `FEATURES`."""
    if not (queue.features & FEATURES and has_independent_times(queue)):
        return None
    builder = SolutionBuilder(queue, "Pollaczek-Khinchine")
    given = builder.given
    _explain(builder)
    laws.write_flow(builder)
    _write_waits(builder)
    _write_probabilities(builder)
    laws.write_little(builder)
    laws.write_pasta(builder)
    if given.classes and "batch" in queue.features and not given.failures:
        work = total(x.load * builder[f"{x.customer_class.name}.Wq"] for x in given.classes)
        builder.write("workload", work + builder["busy_servers"] * given.residual, "Brumelle")
    else:
        laws.write_workload(builder)
    if math.isinf(builder["Wq"].value):
        builder.notes.append(
            "One of the times has infinite variance. The queue empties again and again, but its "
            "mean length and the mean wait are infinite."
        )
    if not queue.service.independent:  # the classes' batches bring runs of similar services
        return builder.solution()
    with suppress(Declined):
        _write_variances(builder)
    return builder.solution(_distributions(builder))


def has_independent_times(queue: Queue) -> bool:
    """Return whether arrivals or batches are Poisson, up times exponential, and none is a trace."""
    station = queue.station
    services = [each.service for each in queue.classes] or [queue.service]
    times = filter(None, [*services, station.setup, station.vacation, station.repair])
    is_memoryless = queue.arrival.is_exponential and (not station.up or station.up.is_exponential)
    return is_memoryless and all(each.independent for each in times)


def _explain(builder: SolutionBuilder) -> None:
    """Name the method after the features in use, and add a sentence on each."""
    given, names = builder.given, []
    if given.failures:
        names.append("effective service times")
        builder.explanation.append(
            "A service and the repairs that interrupt it form one effective service time. The "
            "up times have no memory, so these times are independent, as M/G/1 needs."
        )
    if "batch" in builder.features:
        names.append("batches")
        builder.explanation.append(
            "A customer waits for the work that the batch finds, and then for the members of the "
            "batch who are ahead. A customer is more likely to be in a large batch than in a small "
            "one, so their number depends on E[X²]."
        )
    if absence := given.absence:
        names.append(absence.name)
        builder.explanation.append(
            f"The wait is that without {absence.name}, plus the time from a random moment of the "
            "server's absence until it is ready (the decomposition of Fuhrmann and Cooper)."
        )
    builder.method += f" with {' and '.join(names)}" if len(names) == 1 else ", decomposed"


def _write_waits(builder: SolutionBuilder) -> None:
    """Write Wq, and that of each class if the classes' batches make them differ."""
    given = builder.given
    slack, absence = given.slack, given.absence
    wait = given.customer_rate * given.effective_second_moment / (2 * slack)
    batches = [each for each in given.classes if each.batch]
    if given.batch:
        wait += own_batch(given) / slack
    elif batches:
        wait += total(each.load * own_batch(each) for each in batches) / slack
    if absence:
        meaning = f"wait without {absence.name}"
        wait = Named(("W′", "W'"), meaning, wait, dimension="time") + absence.delay
    if not batches:
        builder.write("Wq", wait)
        return
    first = Named(("W″", "W''"), "wait of the first of a batch", wait, dimension="time")
    waits = [
        each.customer_rate
        * builder.write(
            f"{each.customer_class.name}.Wq", first + own_batch(each) if each.batch else first
        )
        for each in given.classes
    ]
    builder.write("Wq", total(waits) / given.customer_rate)


def own_batch(stream: Givens | ClassGivens) -> Term:
    """Return the mean work that is ahead of a customer in their own batch."""
    assert stream.batch
    return stream.batch.ahead * stream.effective_mean


def _write_probabilities(builder: SolutionBuilder) -> None:
    """Write p0 and p_wait, and each class's p_wait if there are batches."""
    given, has_batches = builder.given, "batch" in builder.features
    streams: dict[str, Givens | ClassGivens] = {"": given}
    streams |= {f"{each.customer_class.name}.": each for each in given.classes if has_batches}
    if absence := given.absence:
        with suppress(Declined):
            note = "the server is away for 1 − ρ of the time"
            builder.write("p0", given.slack / absence.arrivals, note=note)
        for prefix in streams:
            builder.write(f"{prefix}p_wait", 1, note="the server is either busy or away")
        return
    empty = builder.write("p0", given.slack, laws.BALANCE)
    for prefix, each in streams.items():
        if each.customer_rate is each.lam:
            builder.write(f"{prefix}p_wait", given.rho, "PASTA")
        else:
            note = "only the first of a batch can find the server free"
            builder.write(f"{prefix}p_wait", 1 - empty * each.lam / each.customer_rate, note=note)


def _write_variances(builder: SolutionBuilder) -> None:
    """Write var_L and var_Lq, from the moments of the number A who arrive during one service.

    The number present is the sum of three independent counts: those who wait in the queue without
    absences, one such A, and those who arrive during the extra wait of an absence.
    """
    given = builder.given
    rate, rho, slack = given.customer_rate, given.rho, given.slack
    mean, second, third = given.effective_mean, given.effective_second_moment, given.third_moment
    if given.failures:
        third = given.failures.effective_third_moment(
            given.mean_service, given.second_moment, third
        )
    pairs, triples, squares = rate**2 * second, rate**3 * third, rate
    if batches := [(x.lam, x.batch) for x in (given, *given.classes) if x.batch]:
        in_pairs = total(lam * (x.second_moment - x.mean) for lam, x in batches)
        in_triples = total(
            lam * (x.third_moment - 3 * x.second_moment + 2 * x.mean) for lam, x in batches
        )
        pairs += in_pairs * mean
        triples += 3 * rate * in_pairs * second + in_triples * mean
        squares += in_pairs
    meaning = "mean of {}, for the number k of customers who arrive during one service"
    pairs = Named(("α₂", r"\alpha_2"), meaning.format("k(k − 1)"), pairs)
    triples = Named(("α₃", r"\alpha_3"), meaning.format("k(k − 1)(k − 2)"), triples)
    waiting = pairs / (2 * slack)
    variance = waiting**2 + waiting + triples / (3 * slack)
    if absence := given.absence:
        variance += squares * absence.delay + rate**2 * absence.delay_variance
    else:
        variance = builder.write("var_Lq", variance, "Takács")
    builder.write("var_L", variance + pairs + rho * slack, "Takács")
    if math.isinf(variance.value) and math.isfinite(builder["Wq"].value):
        builder.notes.append(
            "One of the times has an infinite third moment, so the queue length has infinite "
            "variance."
        )


def _distributions(builder: SolutionBuilder) -> Distributions:
    """Return π_n, and for M[X]/M/1 the times, each computed on demand."""
    queue = builder.queue
    known = mg1_decomposition_states.distributions(builder)
    if not batch_chain.applies(queue):
        return known
    fraction = stated_formula("μ·πₙ₊₁ / #1", r"\mu\,\pi_{n+1} / #1", builder.given.customer_rate)
    flows = cache(lambda: batch_chain.flows_of(queue))
    return replace(known, **from_flows.waits(builder, flows, fraction))
