"""The solution of a `GeneralNetwork` from its chain: of each station, each class, and overall."""

from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np

from ...core.model import GeneralNetwork
from ..builder import SolutionBuilder
from ..numerics.guards import Declined
from ..solution import Solution
from ..writing.terms import Named, Number, Term
from .class_events import NetworkEvents
from .class_rules import NetworkRules
from .exploring import generate
from .metrics import METHOD, MetricWriter, Reward, StateSums, distributions_of
from .moves import keys_of


def solution_of(network: GeneralNetwork, sums: StateSums) -> Solution:
    """Return every reliable value of a network. Its system has the chain's flows."""
    _require_turnover(network, sums)
    network = _with_exact_flows(network, sums)
    builder, parts = SolutionBuilder(network, METHOD), {}
    owners = {
        name: _PartWriter(network, builder, sums, name)
        for name in dict.fromkeys(["", *(each.name for each in network.job_classes)])
    }
    for part, system in network.parts.items():
        station, name = network.split_part(part)
        if not station:
            continue
        own = builder if name else SolutionBuilder(system, METHOD)
        writer = _PartWriter(network, own, sums, part)
        writer.write_all()
        if not name:
            parts[part] = own.solution(distributions_of(sums, part))
            for key, value in parts[part].metrics.items():
                builder.adopt(f"{part}.{key}", value)
        writer.write_per_customer(builder, owners[name])
    for writer in owners.values():
        writer.write_all()
    return replace(builder.solution(distributions_of(sums)), parts=parts)


def start_notes(network: GeneralNetwork, sums: StateSums) -> tuple[str, ...]:
    """Return a note if the long run depends on the order in which the jobs begin at time 0."""
    chain = sums.checked.chain
    order = NetworkRules(network).start_order
    if len(set(order)) < 2:
        return ()
    places = [(order[:place].count(own), own) for place, own in enumerate(order)]
    recurrent = keys_of(chain.states[chain.solver.closed_classes[0]])
    for other in ([own for _, own in sorted(places)], order[::-1]):
        rules = NetworkRules(network, other)
        first = NetworkEvents(rules, chain.truncation).first_states(0)
        if np.isin(keys_of(first.states), keys_of(chain.states)).all():
            continue
        states = generate(rules, chain.truncation).states
        if not np.isin(keys_of(states), recurrent).any():
            return (
                "The jobs can never change their order, and the values depend on that order. They "
                "are for jobs that start class by class, in the order of the classes.",
            )
    return ()


def _require_turnover(network: GeneralNetwork, sums: StateSums) -> None:
    """Raise Declined if some customers stay at a station for ever, so that Little's law fails."""
    chain = sums.checked.chain
    recurrent = chain.solver.closed_classes[0]
    for part in network.parts:
        station, name = network.split_part(part)
        counts = sums.counts(chain, part)
        is_passed_over = not (counts.completing + counts.abandoning)[recurrent].any()
        if station and not name:
            rules = chain.rules.stations[network.index_of(station)]
            if rules.rule.name in ("lcfs", "lcfs-pr") and not rules.can_abandon:
                is_passed_over |= rules.lines[0].length(chain.states[recurrent]).all()
        if is_passed_over and counts.present[recurrent].any():
            whom = " ".join([f"of {name}"] * bool(name) + [f"at {station}"] * bool(station))
            raise Declined(f"in the long run some customers {whom} never move on")


def _with_exact_flows(network: GeneralNetwork, sums: StateSums) -> GeneralNetwork:
    """Return the network with the chain's arrival rates, and the fractions that are served."""
    chain = sums.checked.chain
    counts = [sums.counts(chain, station.name) for station in network.stations]
    arriving = np.array([chain.pi @ each.arriving for each in counts])
    if not (arriving > 1e-60).all():
        name = network.stations[int(np.argmin(arriving))].name
        raise Declined(f"in the long run nobody comes to {name}")
    served = np.array([chain.pi @ each.completing for each in counts]) / arriving
    return replace(network, solved_flows=(arriving, np.minimum(served, 1)))


class _PartWriter(MetricWriter):
    """Writes the metrics of one part. A station has a builder of its own, with its stand-in."""

    def __init__(
        self, network: GeneralNetwork, builder: SolutionBuilder, sums: StateSums, part: str
    ) -> None:
        super().__init__(builder, sums, part)
        self._network = network
        station, name = network.split_part(part)
        self._class = part if name else ""
        self._index = network.index_of(station) if station else None
        classes = network.classes_of(part)
        visited = {index for each in classes for index in each.visited}
        self._indices = sorted(visited) if self._index is None else [self._index]
        self._entered = sum(x.entry_fractions * (not x.returns_at_once) for x in classes) > 0

    def _has(self, base: str) -> bool:
        return self._network.has_metric(base, self._part)

    @property
    def _servers(self) -> Term | None:
        if self._index is None or not (servers := self._network.stations[self._index].servers):
            return None
        return Number(servers) if self._class else self._builder.given.m

    @property
    def _can_lose(self) -> bool:
        network = self._network
        return any(
            network.turns_away[i] and (network.stations[i].when_full == "lose" or self._entered[i])
            for i in self._indices
        )

    @property
    def _can_abandon(self) -> bool:
        return any(self._network.queues[index].can_abandon for index in self._indices)

    @property
    def _can_wait(self) -> bool:
        return any(self._network.queues[index].can_wait for index in self._indices)

    def write_all(self) -> None:
        classes = self._network.classes_of(self._part)
        if self._index is None and any(each.returns_at_once for each in classes):
            self._write("p0", lambda: Number(0), "jobs without a think time are always present")
        super().write_all()
        self._write("blocked", lambda: self._mean(lambda x: x.blocked, "blocked servers"))

    def write_per_customer(self, builder: SolutionBuilder, owner: "_PartWriter") -> None:
        """Write a station's totals for each customer or cycle of its `owner`, a class or all."""
        totals: dict[str, tuple[Reward, str]] = {
            "visits": (lambda x: x.joining, "rate of admissions"),
            "demand": (lambda x: x.busy - x.blocked, "working servers"),
            "residence": (lambda x: x.present, "number present"),
        }
        for key, (reward, words) in totals.items():
            with suppress(Declined):
                total = self._mean(reward, words) / owner.customers
                builder.write(f"{self._part}.{key}", total, METHOD, f"from the {words}")

    @cached_property
    def customers(self) -> Named:
        """The rate of the admitted customers and the cycles, with a symbol that no station has."""
        classes = self._network.classes_of(self._part)
        kinds = {"cycles" if each.is_closed else "admitted customers" for each in classes}
        rate = self._mean(lambda x: x.joining, "rate of entries")
        return self._rate_step(
            ("γ", r"\gamma"), f"mean rate of {' and '.join(sorted(kinds))}", rate
        )

    @cached_property
    def _admitted(self) -> Named:
        return self.customers if self._index is None else super()._admitted
