"""π_n of M/G/1 with batches, vacations, setups or failures.

Without absences of the server, π_n follows by level crossing from the number who arrive during one
effective service. An absence adds an independent count: those present at a random moment of it.
"""

import math
from contextlib import suppress
from functools import cache, partial

import numpy as np

from ...core.model import Distribution, Floats, Queue
from ..builder import SolutionBuilder
from ..numerics.compound import compound, size_probabilities
from ..numerics.guards import NEGLIGIBLE, Declined
from ..numerics.level_crossing import cross_levels
from ..numerics.transforms import Transforms, try_evaluate
from ..solution import Distributions
from ..writing.terms import INDEX, Number, Sum, Term, stated_formula
from .birth_death import state_steps
from .from_states import general_pi_step

_STATE_COUNTS = (64, 512, 4096)
"""How many π_n to compute, tried in turn until the rest is negligible."""
_FLOOR = 1e-7
"""The least probability that is given. Integrals are accurate to about 1e-15, and no further."""


def distributions(builder: SolutionBuilder) -> Distributions:
    """Return the distributions of the number present, and of the number that arrivals find."""
    queue = builder.queue
    listed = cache(partial(_listed_pi, queue))
    words = "level crossing, with the arrivals during a service"
    words += " and during an absence" * queue.may_idle
    general = general_pi_step("", stated_formula(words, rf"\text{{{words}}}"))
    later = state_steps(general, lambda n: np.asarray(listed())[n])

    def state(n: Term) -> Term:
        return builder.steps.get("p0", later(n)) if n is not INDEX and not n.value else later(n)

    def exactly(n: int) -> Term | None:
        pi = listed()
        return state(Number(n)) if pi is not None and n < len(pi) and pi[n] > _FLOOR else None

    def at_least(n: int) -> Term | None:
        pi = listed()
        if pi is None or n > len(pi) or (tail := 1 - math.fsum(pi[:n])) < 10 * _FLOOR:
            return None
        return (1 - Sum(0, n - 1, state)).with_value(tail)

    def pi_arrival() -> Floats | None:
        """Return what a customer finds: π_n, and the earlier members of the batch."""
        if (pi := listed()) is None:
            return None
        ahead = size_probabilities(queue.streams, len(pi))[1]
        return np.convolve(pi, ahead)[: len(pi)] * (queue.arrival_rate / queue.customer_rate)

    return Distributions(listed, pi_arrival, exactly, at_least)


def _listed_pi(queue: Queue) -> Floats | None:
    """Return π_n until the rest is negligible, or the longest list that can be had, or None."""
    pi = None
    with suppress(Declined):
        for count in _STATE_COUNTS:
            pi = _first_states(queue, count)
            if (left := 1 - np.cumsum(pi))[-1] <= NEGLIGIBLE:
                return pi[: np.argmax(left <= NEGLIGIBLE) + 1]
    return pi


def _first_states(queue: Queue, count: int) -> Floats:
    """Return the first `count` of the π_n, or raise Declined."""
    station, lam = queue.station, queue.arrival_rate
    batch, batch_tail = size_probabilities(queue.streams, count)
    # Customers come in bunches during a service: a batch, or all who arrive during one repair.
    rate, sizes, tail = lam, lam * batch, lam * batch_tail
    if station.up and station.repair:
        exactly, more_than = _poisson_counts(station.repair, lam, count)
        rate += more_than[0] / station.up.mean
        sizes += compound(np.append(0, exactly[1:]), batch, count) / station.up.mean
        tail += _tail_of_sum(more_than, batch, batch_tail) / station.up.mean
    exactly, more_than = _poisson_counts(queue.service, rate, count)
    arrivals_tail = _tail_of_sum(more_than, sizes / rate, tail / rate)
    if exactly[0] < 1e-9:
        raise Declined("hardly any service ends without an arrival")
    pi = queue.slack * cross_levels(exactly[0], arrivals_tail, count)
    if not queue.may_idle:
        return pi
    return np.convolve(pi, compound(_batches_in_an_absence(queue, count), batch, count))[:count]


def _batches_in_an_absence(queue: Queue, count: int) -> Floats:
    """Return the distribution of the number of batches present at a random moment of an absence.

    It is P(J > k) / E[J], for the number J of batches that are present when service resumes.
    """
    station, lam = queue.station, queue.arrival_rate
    first, more_than, mean = np.eye(1, count, 1)[0], np.eye(1, count)[0], 1.0
    if station.vacation:  # the last vacation of a run is the one with an arrival
        exactly, tail = _poisson_counts(station.vacation, lam, count)
        if tail[0] < 1e-9:
            raise Declined("hardly any vacation has an arrival")
        first, more_than = np.append(0, exactly[1:]) / tail[0], tail / tail[0]
        mean = lam * station.vacation.mean / tail[0]
    if station.setup:
        more_than += np.convolve(first, _poisson_counts(station.setup, lam, count)[1])[:count]
        mean += lam * station.setup.mean
    return more_than / mean


def _tail_of_sum(more_than: Floats, sizes: Floats, size_tail: Floats) -> Floats:
    """Return P(the sum of K sizes > n), from P(K > k) and the distribution of a size."""
    return np.convolve(compound(more_than, sizes, len(sizes)), size_tail)[: len(sizes)]


def _poisson_counts(time: Distribution, rate: float, count: int) -> Floats:
    """Return rows of P(K = k) and P(K > k), for the number K of Poisson events during a time."""

    def counts(transforms: Transforms) -> Floats:
        events = transforms.poisson_counts(rate, count)
        return np.array([events.exactly, events.more_than])

    if (result := try_evaluate(time, counts, max_score=9, negligible=1e-15)) is None:
        raise Declined(f"its integrals over this {time.name} distribution do not converge")
    return result
