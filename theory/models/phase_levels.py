"""The generator of PH/PH/m as a quasi-birth-death chain, block by block.

PH stands for a phase-type time. The generator is the matrix of transition rates, and a
quasi-birth-death chain moves by at most one level at a time.

A level is the number present. A state within a level is the phase of the coming arrival and the
occupancy, which says how many servers are in each phase of service.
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
class ServerRates:
    """The rates of the servers' transitions from each occupancy of n busy servers."""

    within: Floats
    """The rates to another occupancy of n. The diagonal has minus the rate of all transitions."""
    finishing: Floats
    """The rates at which a service ends, to each occupancy of n − 1."""
    starting: Floats
    """The probabilities with which one more service takes an occupancy of n − 1 to one of n."""


class Levels:
    """The blocks of the generator that lead up from, down from and within each level.

    `arriving` has the rate at which an arrival happens in each phase of the interarrival time.
    """

    def __init__(self, queue: Queue, servers: int, arrival: Phases, service: Phases) -> None:
        self.servers, self.arrival, self.service = servers, arrival, service
        self.arriving: Floats = -arrival.generator.sum(axis=1)
        self.server_rates = lru_cache(maxsize=3)(partial(server_rates, service=service))
        self._population = queue.population
        self._theta = 1 / queue.patience.mean if queue.patience else 0.0

    def size(self, n: int) -> int:
        """Return the number of states in level n."""
        phases = len(self.service.start)
        return len(self.arriving) * math.comb(min(n, self.servers) + phases - 1, phases - 1)

    def arrival_rates(self, n: int) -> Floats:
        """Return the arrival rate in each state of level n."""
        return self._idle_sources(n) * np.repeat(self.arriving, self.size(n) // len(self.arriving))

    def up(self, n: int) -> Floats:
        """Return the rates from level n to level n + 1."""
        return self._idle_sources(n) * (self._up_when_busy if n >= self.servers else self._up(n))

    def down(self, n: int) -> Floats:
        """Return the rates from level n to level n − 1, by service and by abandonment."""
        if n <= self.servers:
            return np.kron(np.eye(len(self.arriving)), self.server_rates(n).finishing)
        abandonment = (n - self.servers) * self._theta
        return self._down_when_busy + abandonment * np.eye(self.size(n))

    def within(self, n: int) -> Floats:
        """Return the rates within level n.

        The diagonal is right only without a population and without patience.
        """
        return self._within_when_busy if n >= self.servers else self._within(n)

    @cached_property
    def handing_over(self) -> Floats:
        """The rates at which a service ends and a waiting customer's begins."""
        moves = self.server_rates(self.servers)
        return moves.finishing @ moves.starting

    def _idle_sources(self, n: int) -> int:
        """Return the number of idle sources in level n, or 1 if there is no population."""
        return self._population - n if self._population else 1

    def _up(self, n: int) -> Floats:
        """Return one source's rates up from a level n < m, where the arrival starts a service."""
        return np.kron(
            np.outer(self.arriving, self.arrival.start), self.server_rates(n + 1).starting
        )

    def _within(self, n: int) -> Floats:
        servers = self.server_rates(n).within
        arrivals = np.kron(self.arrival.generator, np.eye(len(servers)))
        return arrivals + np.kron(np.eye(len(self.arriving)), servers)

    @cached_property
    def _up_when_busy(self) -> Floats:
        """One source's rates up from a level in which all servers are busy."""
        return np.kron(np.outer(self.arriving, self.arrival.start), np.eye(len(self.handing_over)))

    @cached_property
    def _down_when_busy(self) -> Floats:
        """The rates down by service alone, from a level in which a customer waits."""
        return np.kron(np.eye(len(self.arriving)), self.handing_over)

    @cached_property
    def _within_when_busy(self) -> Floats:
        return self._within(self.servers)


def server_rates(busy: int, service: Phases) -> ServerRates:
    """Return the servers' transition rates while `busy` of them are serving."""
    phases = len(service.start)
    here, fewer = ({x: i for i, x in enumerate(_occupancies(n, phases))} for n in (busy, busy - 1))
    # added[i, p] is the occupancy that the ith of `fewer` becomes with one more in phase p.
    added = np.array(
        [[here[(*x[:p], x[p] + 1, *x[p + 1 :])] for p in range(phases)] for x in fewer], int
    ).reshape(-1, phases)
    counts = np.array(list(fewer), float).reshape(-1, phases) + 1
    rows = np.arange(len(fewer))[:, None]
    starting, finishing = np.zeros((2, len(fewer), len(here)))
    starting[rows, added] = service.start
    finishing[rows, added] = counts * -service.generator.sum(axis=1)
    within = np.zeros((len(here), len(here)))
    np.add.at(
        within, (added[:, :, None], added[:, None, :]), counts[:, :, None] * service.generator
    )
    return ServerRates(within, finishing.T, starting)


def _occupancies(busy: int, phases: int) -> Iterator[Occupancy]:
    """Yield every way to distribute `busy` servers over the phases."""
    if busy < 0:
        return
    if phases == 1 or busy == 0:
        yield (busy, *(0,) * (phases - 1))
        return
    for first in range(busy, -1, -1):
        for rest in _occupancies(busy - first, phases - 1):
            yield (first, *rest)
