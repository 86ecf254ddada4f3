"""The distribution of a wait under first come, first served, by following one customer.

Those who come later do not delay that customer. So the wait is the time until the line is empty in
the station's chain without arrivals, from the state just after an admission.
"""

import math
from collections.abc import Callable, Iterator
from functools import cache
from typing import Any

import numpy as np

from ...core.base.cancellation import checkpoint
from ...core.model import Floats
from ..markov.solver import poisson_weights
from ..numerics.guards import Declined, TailTooSmall, check_limit
from ..writing.terms import Call, Term
from .exploring import GeneratedChain, events_of, explore
from .lines import OrderedLine
from .moves import Moves, PhaseTimer
from .stations import StationRules
from .truncation import CheckedChain

_MAX_PRODUCTS = 1e9
"""The limit on the steps of the uniformisation times the number of transitions."""
_FLOOR = 1e-50
"""The least tail whose digits are reliable."""

Tail = Callable[[Term], Term]


def tails_of(checked: CheckedChain, index: int) -> tuple[Tail | None, Tail | None]:
    """Return P(Wq > t) and P(W > t) at a station, or None for one that cannot be given."""
    station = checked.chain.rules.stations[index]
    own, patience = station.station, float(station.patience.ends.max())
    is_ordered = isinstance(station.lines[0], OrderedLine)
    if own.discipline != "fcfs" or own.service_by_state or (patience and is_ordered):
        return None, None
    if station.groups[0].blocked.stop:  # the wait depends on other stations too
        return None, None

    def tail(service: PhaseTimer | None) -> Tail:
        time_of = cache(lambda chain: _time_of_customer(chain, index, service))

        def at(t: Term) -> Term:
            def probability(chain: GeneratedChain) -> float:
                return time_of(chain).survival(t.value) * math.exp(-patience * t.value)

            if (value := probability(checked.chain)) < _FLOOR:
                raise TailTooSmall(1e-9 if checked.shorter else _FLOOR)
            try:
                checked.value(probability)
            except Declined:
                raise TailTooSmall(2 * value + 1e-9) from None
            text = "α·exp(T·#1)·1, for the chain T that an admitted customer goes through"
            latex = r"\alpha\,e^{T\,#1}\,\mathbf{1},\ \text{for an admitted customer's chain}\ T"
            return Call(text, latex, t).with_value(min(value, 1))

        return at

    service, *others = (each for each in station.services if each.size)
    is_sum = not (others or patience or own.speeds or own.up)
    return tail(None), tail(service) if is_sum else None


class _ChainTime:
    """The time until a chain leaves its states, by uniformisation, which never subtracts."""

    def __init__(self, rates: Any, outflows: Floats, start: Floats) -> None:
        from scipy.sparse import diags_array

        self._fastest = 1.02 * float(outflows.max(initial=1e-300))
        self._step = (rates / self._fastest + diags_array(1 - outflows / self._fastest)).T.tocsr()
        self._latest, self._left = start, [float(start.sum())]

    def survival(self, time: float) -> float:
        """Return the probability that the time is longer than this."""
        ticks = self._fastest * time
        while len(self._left) < ticks + 18 * math.sqrt(ticks) + 61 and self._left[-1] > 1e-70:
            checkpoint()
            check_limit(len(self._left) * (self._step.nnz + 5000), _MAX_PRODUCTS, "operations")
            for _ in range(32):
                self._latest = self._step @ self._latest
                self._left.append(float(self._latest.sum()))
            self._latest[self._latest < 1e-290] = 0  # subnormal numbers are slow
        if ticks > 4 * len(self._left) + 400:
            return 0.0
        weights = poisson_weights(ticks, len(self._left))
        return float(weights @ self._left[: len(weights)])


def _time_of_customer(chain: GeneratedChain, index: int, service: PhaseTimer | None) -> _ChainTime:
    """Return an admitted customer's wait without their own patience, followed by any service."""
    from scipy.sparse import block_array, csr_array

    station = chain.rules.stations[index]
    states, rates, start = explore(
        chain.rules, chain.truncation, _admissions(chain, index), lambda x: _drain(station, x)
    )
    is_waiting = station.lines[0].length(states) > 0
    rows = rates[np.flatnonzero(is_waiting)]
    within, outflows = rows[:, np.flatnonzero(is_waiting)], rows.sum(axis=1)
    if service is None:
        return _ChainTime(within, outflows, start[is_waiting])
    beginning = csr_array(np.outer(rows @ (1.0 * ~is_waiting), service.start))
    return _ChainTime(
        block_array([[within, beginning], [None, csr_array(service.changes)]]),
        np.append(outflows, service.outflows),
        np.append(start[is_waiting], start[~is_waiting].sum() * service.start),
    )


def _admissions(chain: GeneratedChain, index: int) -> Moves:
    """Return the station's states just after an admission, with their probabilities as rates."""
    events = events_of(chain.rules, chain.truncation, watched=index)
    for _ in events.moves_from(Moves(np.zeros(len(chain.pi), int), chain.pi, chain.states)):
        checkpoint()
    moves = events.admissions[0].joined(events.admissions[1:])
    own = chain.rules.stations[index].columns
    moves.states[:, : own.start] = moves.states[:, own.stop :] = 0
    return moves.merged().times(1 / moves.rates.sum())


def _drain(station: StationRules, moves: Moves) -> Iterator[Moves]:
    """Yield what can happen while the last in the line waits, except that customer's leaving."""
    line = station.lines[0]
    moves = moves.where(line.length(moves.states) > 0)
    yield from station.inner_changes(moves)
    yield from (station.carry_on(done) for done, _ in station.completions(moves))
    others = moves.times(1 - 1 / line.length(moves.states))
    yield from (left for left, _ in station.abandonments(others))
