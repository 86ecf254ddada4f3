"""PH/PH/m as a chain in levels. A level is the number present; a state within it is the phase of
the coming arrival, and how many servers are in each phase of service.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial

import numpy as np

from ...core.model import Floats, Queue
from ..numerics.transforms import Phases

Occupancy = tuple[int, ...]


@dataclass(frozen=True)
class Moves:
    """The rates of the servers' moves from each occupancy of n busy servers."""

    within: Floats
    """To another phase; the diagonal has minus the rate of all moves."""
    finishing: Floats
    """To an occupancy of n − 1."""
    starting: Floats
    """The chances with which one more service takes an occupancy of n − 1 to one of n."""


class Levels:
    def __init__(self, queue: Queue, servers: int, arrival: Phases, service: Phases) -> None:
        self.servers, self.arrival, self.service = servers, arrival, service
        self.arriving: Floats = -arrival.generator.sum(axis=1)
        self.moves = lru_cache(maxsize=3)(partial(_moves, service=service))
        self._sources = queue.population
        self._theta = 1 / queue.patience.mean if queue.patience else 0.0

    def size(self, n: int) -> int:
        kinds = len(self.service.start)
        return len(self.arriving) * math.comb(min(n, self.servers) + kinds - 1, kinds - 1)

    def arrival_rates(self, n: int) -> Floats:
        """From each state of a level."""
        return self._sending(n) * np.repeat(self.arriving, self.size(n) // len(self.arriving))

    def up(self, n: int) -> Floats:
        return self._sending(n) * (self._up_when_busy if n >= self.servers else self._up(n))

    def down(self, n: int) -> Floats:
        if n <= self.servers:
            return np.kron(np.eye(len(self.arriving)), self.moves(n).finishing)
        giving_up = (n - self.servers) * self._theta
        return self._down_when_busy + giving_up * np.eye(self.size(n))

    def within(self, n: int) -> Floats:
        """Its diagonal is right only for endless sources and patient customers."""
        return self._within_when_busy if n >= self.servers else self._within(n)

    @cached_property
    def handing_over(self) -> Floats:
        """The rates at which a service ends and a waiting customer's begins."""
        moves = self.moves(self.servers)
        return moves.finishing @ moves.starting

    def _sending(self, n: int) -> int:
        return self._sources - n if self._sources else 1

    def _up(self, n: int) -> Floats:
        return np.kron(np.outer(self.arriving, self.arrival.start), self.moves(n + 1).starting)

    def _within(self, n: int) -> Floats:
        servers = self.moves(n).within
        arrivals = np.kron(self.arrival.generator, np.eye(len(servers)))
        return arrivals + np.kron(np.eye(len(self.arriving)), servers)

    @cached_property
    def _up_when_busy(self) -> Floats:
        return np.kron(np.outer(self.arriving, self.arrival.start), np.eye(len(self.handing_over)))

    @cached_property
    def _down_when_busy(self) -> Floats:
        return np.kron(np.eye(len(self.arriving)), self.handing_over)

    @cached_property
    def _within_when_busy(self) -> Floats:
        return self._within(self.servers)


def _moves(busy: int, service: Phases) -> Moves:
    kinds = len(service.start)
    here, fewer = ({x: i for i, x in enumerate(_occupancies(n, kinds))} for n in (busy, busy - 1))
    # added[i, p] is the occupancy that the ith of `fewer` becomes with one more in phase p.
    added = np.array(
        [[here[(*x[:p], x[p] + 1, *x[p + 1 :])] for p in range(kinds)] for x in fewer], int
    ).reshape(-1, kinds)
    counts = np.array(list(fewer), float).reshape(-1, kinds) + 1
    rows = np.arange(len(fewer))[:, None]
    starting, finishing = np.zeros((2, len(fewer), len(here)))
    starting[rows, added] = service.start
    finishing[rows, added] = counts * -service.generator.sum(axis=1)
    within = np.zeros((len(here), len(here)))
    np.add.at(
        within, (added[:, :, None], added[:, None, :]), counts[:, :, None] * service.generator
    )
    return Moves(within, finishing.T, starting)


def _occupancies(busy: int, kinds: int) -> Iterator[Occupancy]:
    if busy < 0:
        return
    if kinds == 1 or busy == 0:
        yield (busy, *(0,) * (kinds - 1))
        return
    for first in range(busy, -1, -1):
        for rest in _occupancies(busy - first, kinds - 1):
            yield (first, *rest)
