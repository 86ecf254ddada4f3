"""The numbers that each state of a generated chain has: present, waiting, in service and so on."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.model import Floats
from .events import ArrivalRecord
from .exploring import GeneratedChain
from .lines import DrawnLine
from .moves import Indices


class StateCounts:
    """The counts and the rates in each state, of the whole system or of one of its parts."""

    def __init__(self, chain: GeneratedChain, part: str = "") -> None:
        system = chain.rules.system
        self.chain, self._states = chain, chain.states
        station, name = system.split_part(part) if part else ("", "")
        self._class = chain.rules.class_names.index(name) if name else None
        self._station = system.index_of(station) if station else None
        self._stations = [
            (i, each) for i, each in enumerate(chain.rules.stations) if self._station in (None, i)
        ]

    def _is_own(self, classes: Indices) -> Floats:
        """Return 1 for each of some classes that is counted, and 0 for the others."""
        return np.ones(len(classes)) if self._class is None else 1.0 * (classes == self._class)

    @cached_property
    def _in_line(self) -> Floats:
        """The number in the waiting lines."""
        lines = (line for _, station in self._stations for line in station.lines)
        return self._total([x.by_mark(self._states) @ self._is_own(x.classes) for x in lines])

    @cached_property
    def _by_kind(self) -> list[Floats]:
        """For each station, the number of each kind whose service has begun."""
        states, counts = self._states, []
        for _, station in self._stations:
            begun = sum(station.in_service(states, group) for group in station.groups)
            interrupted = states[:, station.interrupted]
            begun = begun + interrupted if interrupted.size else begun
            counts.append(begun * self._is_own(station.class_of))
        return counts

    @cached_property
    def present(self) -> Floats:
        """The number present. For a class in a `DrawnLine` it is the mean."""
        if self._class is None:
            return self._total([self._states[:, each.present] for _, each in self._stations])
        return self._in_line + self._total([x.sum(axis=1) for x in self._by_kind]) + self.blocked

    @cached_property
    def blocked(self) -> Floats:
        """The number of servers whose served customer cannot move on."""
        groups = (x for _, each in self._stations for x in each.groups if x.blocked.stop)
        counts = (self._states[:, group.blocked] for group in groups)
        return self._total([x @ self._is_own(np.arange(x.shape[1])) for x in counts])

    @cached_property
    def undrawn(self) -> tuple[Floats, float]:
        """The number waiting whose class is not yet drawn, and the chance that it is this one."""
        for line in self._stations[0][1].lines if self._class is not None else ():
            if isinstance(line, DrawnLine) and self._class in line.classes:
                fraction = line.fractions @ self._is_own(line.classes)
                return line.length(self._states).astype(float), float(fraction)
        return np.zeros(len(self._states)), 0.0

    @cached_property
    def is_empty(self) -> Floats:
        """The probability that nobody is present."""
        waiting, fraction = self.undrawn
        return (self.present - waiting * fraction < 0.5) * (1 - fraction) ** waiting

    @cached_property
    def busy(self) -> Floats:
        """The number of busy servers, with those that are blocked."""
        return self._total([share * count for share, count in self._served]) + self.blocked

    @cached_property
    def waiting(self) -> Floats:
        """The number not in service. Under sharing, a customer counts for the share not had."""
        if self._class is None and all(each.rule.shares for _, each in self._stations):
            return np.round(self.present - self.busy)
        slowed = self._total([(1 - share) * count for share, count in self._served])
        begun = self._total([each.sum(axis=1) for each in self._by_kind])
        waiting = self._in_line + (begun - self._total([x for _, x in self._served])) + slowed
        return np.round(waiting) if self._class is None else waiting

    @cached_property
    def _served(self) -> list[tuple[Floats, Floats]]:
        """For each group of servers, a customer's share of a server, and the number served."""
        states = self._states
        return [
            (each.share(states, x), each.in_service(states, x) @ self._is_own(each.class_of))
            for _, each in self._stations
            for x in each.groups
        ]

    @cached_property
    def work(self) -> Floats:
        """The mean service time that is still owed at one station."""
        station = self._stations[0][1]
        means = np.array([each.start @ each.remaining for each in station.services])
        remaining = np.concatenate([each.remaining for each in station.services])
        waiting = [
            line.by_mark(self._states) @ (remaining if station.stacks else means[line.classes])
            for line in station.lines
        ]
        return self._total(waiting) + self._by_kind[0] @ remaining

    @cached_property
    def abandoning(self) -> Floats:
        """The rate at which customers abandon."""
        return self._total(
            [
                line.by_mark(self._states)
                @ (station.patience.ends[line.phases] * self._is_own(line.classes))
                if station.can_abandon
                else np.zeros(1)
                for _, station in self._stations
                for line in station.lines
            ]
        )

    @cached_property
    def completing(self) -> Floats:
        """The rate at which customers are served and leave."""
        rates = []
        for index, _ in self._stations:
            ends = self.chain.completions[index]
            exits = self.chain.rules.exit_probabilities(index) if self._station is None else 1.0
            rates.append(ends @ (self._is_own(np.arange(ends.shape[1])) * exits))
        return self._total(rates)

    @cached_property
    def _records(self) -> list[ArrivalRecord]:
        """The arrivals at any of its stations."""
        return [
            each
            for each in self.chain.arrivals
            if self._station in (None, each.station) and self._class in (None, each.customer_class)
        ]

    @cached_property
    def _entries(self) -> list[ArrivalRecord]:
        """The arrivals from outside it."""
        return [x for x in self._records if self._station is not None or x.is_from_outside]

    def _found(self, record: ArrivalRecord) -> Indices:
        return record.found_in_all if self._station is None else record.found

    def _over_entries(self, factors: Sequence[NDArray[Any]]) -> Floats:
        pairs = zip(self._entries, factors, strict=True)
        origins = [each.origins for each in self._entries]
        return self.chain.by_state(origins, [each.rates * factor for each, factor in pairs])

    @cached_property
    def arriving(self) -> Floats:
        """The rate at which customers arrive."""
        return self._over_entries([np.ones(1)] * len(self._entries))

    @cached_property
    def joining(self) -> Floats:
        """The rate at which customers are admitted."""
        return self._over_entries([each.joining for each in self._entries])

    @cached_property
    def delayed(self) -> Floats:
        """The rate at which customers are admitted and find no server ready."""
        return self._over_entries([each.joining * each.is_delayed for each in self._entries])

    @cached_property
    def finding(self) -> Floats:
        """The rate of arrivals, with each counted once for every customer whom it finds."""
        return self._over_entries([*map(self._found, self._entries)])

    @cached_property
    def starting_busy_period(self) -> Floats:
        """The rate at which a customer is admitted who finds nobody. It is not for a class."""
        return self._over_entries([x.joining * (self._found(x) == 0) for x in self._entries])

    @cached_property
    def losing(self) -> Floats:
        """The rate at which customers are lost, or balk."""
        rates = [each.rates * (1 - each.joining) for each in self._records]
        return self.chain.by_state([each.origins for each in self._records], rates)

    def pi(self) -> Floats:
        """Return the fraction of time with n present."""
        return np.bincount(self.present.astype(int), self.chain.pi).astype(float)

    def pi_arrival(self) -> Floats:
        """Return the fraction of arrivals who find n present."""
        found = np.concatenate([*map(self._found, self._entries)])
        flows = np.concatenate([x.rates * self.chain.pi[x.origins] for x in self._entries])
        return np.bincount(found.astype(int), flows) / flows.sum()

    def _total(self, counts: Sequence[NDArray[Any]]) -> Floats:
        return sum(counts, np.zeros(len(self._states)))
