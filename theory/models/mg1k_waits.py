"""The waiting time and the time in system of the customers whom M/G/1/K admits, at any load.

A service that begins with j present admits an arrival who finds n = j + k, if at least k + 1 come
during it and n < K. That arrival waits for the rest of the service and for n − 1 whole ones. With a
few phases this is a phase-type time, and with a few fixed values the sum can be taken term by term.
Any other service time is put on a lattice.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial

import numpy as np

from ...core.base.cancellation import checkpoint
from ...core.model import Floats, Queue
from ..numerics.guards import MAX_LEVELS, UNDERFLOW, Declined, check_limit
from ..numerics.transforms import Phases, phases_of
from ..writing.givens import Givens
from ..writing.terms import Named, Term, stated_formula
from .mg1k_lattice import LatticeWaits
from .phase_waits import MAX_DENSE_STATES, Found, phase_waits
from .waiting_times import Tails

_MAX_SUMS = MAX_LEVELS + 1
"""The most ways to pick up to K fixed values, for which the sums of services are listed."""
_FEW_TERMS = 3000
"""Up to this many terms, summing them is about as fast as reading a lattice."""
_MAX_TERMS = 5e6
"""The most terms that are summed where the lattice gives no value."""


def tails(queue: Queue, given: Givens, leaves: Floats, empty: Term, weight: Term) -> Tails:
    """Return P(Wq > t) and P(W > t) as functions of t.

    `leaves` is the distribution that departures leave behind. `empty` and `weight` are the steps
    for d₀ and wₙ; the formula only shows them. Each function raises Declined at a t where its
    result would be unreliable or too expensive.
    """
    phases = phases_of(queue.service)
    if phases and len(phases.start) * len(leaves) <= MAX_DENSE_STATES:
        return phase_waits(queue, partial(_found_in_phases, queue.arrival_rate, phases, leaves))
    probability = cache(lambda: _tail_function(queue, leaves))

    def tail(t: Term, *, with_service: bool) -> Term:
        formula = _formula(t, given, empty, weight, with_service)
        if t.value * (1 + 1e-14) >= (len(leaves) - 1 + with_service) * queue.service.longest:
            return formula.with_value(0)  # not even a full system takes so long
        return formula.with_value(probability()(t.value, with_service))

    return {
        "wait_tail": partial(tail, with_service=False),
        "sojourn_tail": partial(tail, with_service=True),
    }


def _begins(leaves: Floats) -> Floats:
    """Return the fractions of services that begin with 1 … K − 1 present."""
    return np.append(leaves[:2].sum(), leaves[2:])


def _found_in_phases(rate: float, service: Phases, leaves: Floats) -> Found:
    """Return what admitted arrivals find, where the service is phase-type."""
    to_next_arrival = rate * np.linalg.inv(rate * np.eye(len(service.start)) - service.generator)
    busy = np.outer(_begins(leaves), service.start)
    for n in range(len(busy)):
        busy[n] = (busy[n] + (busy[n - 1] if n else 0)) @ to_next_arrival
    return Found(float(leaves[0]), busy, service, 1)


def _formula(t: Term, given: Givens, empty: Term, weight: Term, with_service: bool) -> Term:
    """Return the formula for P(W > t) if `with_service`, and else for P(Wq > t)."""
    meaning = (
        "rest of the service that an admitted arrival finds with n present; a service S begins "
        "with j present with the probability bⱼ, where b₁ = d₀·(1 + w₁) and otherwise "
        "bⱼ = d₀·wⱼ, and A(x) is the number of arrivals in a time x"
    )
    definition = stated_formula(
        "a time with P(Rₙ > r) = Σ[j = 1 … n] bⱼ·P(A(S − r) > n − j) / (#1·#2)",
        r"\text{a time with}\ \mathrm{P}(R_n > r) = "
        r"\sum_{j=1}^{n} \frac{b_j\,\mathrm{P}(A(S - r) > n - j)}{#1\,#2}",
        empty,
        weight,
    )
    rest = Named(("Rₙ", "R_n"), meaning, definition, general=True)
    last, last_latex = ("Sₙ", "S_n") if with_service else ("Sₙ₋₁", "S_{n-1}")
    text = f"Σ[n = 1 … #1 − 1] #2·#3·P(#4 + S₁ + … + {last} > #5)"
    latex = rf"\sum_{{n=1}}^{{#1 - 1}} #2\,#3\,\mathrm{{P}}(#4 + S_1 + \dots + {last_latex} > #5)"
    if with_service:
        text, latex = f"#2·P(S > #5) + {text}", rf"#2\,\mathrm{{P}}(S > #5) + {latex}"
    return stated_formula(text, latex, given.capacity, empty, weight, rest, t)


def _tail_function(queue: Queue, leaves: Floats) -> Callable[[float, bool], float]:
    """Return a function of t and `with_service` that gives P(Wq > t) or P(W > t)."""
    lattice, atoms = LatticeWaits(queue, leaves, _begins(leaves)), queue.service.atoms()
    if not atoms or math.comb(len(leaves) + len(atoms[0]), len(leaves)) > _MAX_SUMS:
        return lattice.tail
    listed = _ListedWaits(queue.arrival_rate, *atoms, leaves)

    def tail(time: float, with_service: bool) -> float:
        with suppress(Declined):
            return listed.tail(time, with_service, _FEW_TERMS)
        try:
            return lattice.tail(time, with_service)
        except Declined:  # far in the tail, or at a corner that lies between the nodes
            with suppress(Declined):
                return listed.tail(time, with_service, _MAX_TERMS)
            raise

    return tail


class _ListedWaits:
    """The tails for a service of a few fixed `values`, from every sum of up to K − 1 of them."""

    def __init__(self, rate: float, values: Floats, chances: Floats, leaves: Floats) -> None:
        self._rate, self._values, self._chances = rate, values, chances
        self._leaves, self._begins = leaves, _begins(leaves)
        sums, probabilities = [np.zeros(1)], [np.ones(1)]
        for _ in range(1, len(leaves)):
            checkpoint()
            longer = np.add.outer(sums[-1], values).ravel()
            keys = np.round(longer / values[-1], 11)  # the same values in any order have one sum
            _, firsts, indices = np.unique(keys, return_index=True, return_inverse=True)
            sums.append(longer[firsts])
            products = np.outer(probabilities[-1], chances).ravel()
            probabilities.append(np.bincount(indices, products).astype(float))
        self._counts = np.repeat(np.arange(len(sums)), [len(each) for each in sums])
        self._sums, self._probabilities = np.concatenate(sums), np.concatenate(probabilities)

    def tail(self, time: float, with_service: bool, max_terms: float) -> float:
        """Return P(W > time) if `with_service`, and else P(Wq > time).

        Raises Declined if that needs over `max_terms` terms.
        """
        from scipy.special import pdtrc

        found, left = self._counts + (not with_service), time - self._sums
        waits = (found > 0) & (found < len(self._leaves))
        over, open_ended = waits & (left <= 0), waits & (left > 0) & (left < self._values[-1])
        n, most = found[open_ended, None], self._rate * self._values[-1]
        k = np.arange(min(n.max(initial=0), math.ceil(most + 9 * math.sqrt(most) + 200)))
        check_limit(len(n) * len(k) * len(self._values), max_terms, "terms")
        before = self._rate * np.maximum(self._values - left[open_ended, None], 0)
        comes = pdtrc(k[:, None], before[:, None, :]) @ self._chances
        begins = np.where(k < n, self._begins[np.maximum(n - 1 - k, 0)], 0)
        probability = self._probabilities[open_ended] @ np.sum(begins * comes, axis=1)
        probability += self._probabilities[over] @ self._leaves[found[over]]
        if with_service:
            probability += self._leaves[0] * self._chances[self._values > time * (1 + 1e-14)].sum()
        return min(float(probability), 1) if probability >= UNDERFLOW else 0.0
