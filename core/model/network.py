"""An open network of queues: the flows between its stations, and which stations are stable.

A customer who finds a station full, or abandons at one, leaves the network.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ..base.errors import InputError
from ..base.parameters import parameters_of
from .base_system import BaseSystem
from .components import Source, Station
from .distributions import Distribution, Floats
from .features import CLASSIC, SIZE_PRIORITY, STATE_DEPENDENT, STATION_FEATURES, Features
from .nodes import Node, feeders_of, with_inputs
from .queue import Queue
from .traffic import (
    long_queue_load,
    rate_as_fraction,
    reachability,
    solve_flows,
    solve_traffic_equations,
)

END_TO_END_METRICS = frozenset({"L", "Lq", "W", "Wq", "p_loss", "p_abandon", "p0", "var_L"})
END_TO_END_METRICS |= {"throughput", "L_arrival", "lambda_W"}
"""The metrics that a network has overall, and not only at each station."""
PER_CUSTOMER_METRICS = ("visits", "demand", "residence")
"""The metrics of a station that are totals over a customer's stay in the network, or a cycle."""

_TIMES = [key.field for each in (Source, Station) for key in parameters_of(each).values()]


@dataclass(frozen=True)
class Network(BaseSystem):
    """Stations with routes between them. It has no servers or load of its own: its `queues` do."""

    LOAD_HANDLES = CLASSIC | SIZE_PRIORITY | STATION_FEATURES

    known_served_fractions: Mapping[int, float] = field(
        default_factory=dict, compare=False, repr=False
    )
    """By a station's index, the fraction of its arrivals that theory has shown it to serve."""
    solved_flows: tuple[Floats, Floats] | None = field(default=None, compare=False, repr=False)
    """All arrival rates and served fractions, if theory has found the network's steady state."""

    @cached_property
    def _features(self) -> Features:
        return self._declared_features() | {"stations"}

    @cached_property
    def routing_matrix(self) -> Floats:
        """Entry [i, j] is the probability that a customer goes from station i to station j."""
        matrix = np.zeros((len(self.stations), len(self.stations)))
        for row, station in zip(matrix, self.stations, strict=True):
            for to, probability in station.routing:
                row[to] = probability
        return matrix

    @cached_property
    def reach(self) -> NDArray[np.bool_]:
        """Entry [i, j] says whether one or more moves lead from station i to station j."""
        return reachability(self.routing_matrix)

    @cached_property
    def repeat_visits(self) -> Floats:
        """The mean visits to each station of a customer who is there, the present one included."""
        return np.diag(np.linalg.inv(np.eye(len(self.stations)) - self.routing_matrix))

    @cached_property
    def outside_rates(self) -> Floats:
        """The rate of customers from outside at each station, while that station is empty."""
        rates = np.zeros(len(self.stations))
        for source in self.sources:
            rates[source.station] = float(source.mean_batch) / source.arrival.mean
        return rates

    @cached_property
    def _isolated_nodes(self) -> list[Node]:
        """Each station with only its own source, or with a placeholder source if it has none."""
        sources, nodes = {source.station: source for source in self.sources}, []
        for index, station in enumerate(self.stations):
            source, prefix = sources.get(index), f"{station.name}."
            keys = (prefix + key for key in _TIMES)
            queue = Queue(
                (replace(source, station=0) if source else Source(0, station.service),),
                (replace(station, name="", routing=(), delay=0.0),),
                time_unit=self.time_unit,
                wording={
                    k.removeprefix(prefix): self.wording[k] for k in keys if k in self.wording
                },
            )
            outside = source.arrival if source else None
            nodes.append(Node(station.name, queue, outside, station.routing, station.delay))
        return nodes

    @cached_property
    def exact_served_fractions(self) -> dict[int, float]:
        """The served fractions that are known exactly, by station index.

        These are `known_served_fractions`, and a 1 for each station with a capacity or patience
        that has only outside arrivals, none of whom ever finds all servers busy.
        """
        lossless = (
            index
            for index, node in enumerate(self._isolated_nodes)
            if node.queue.leaves_some_unserved
            and not node.queue.station.join
            and node.queue.never_waits
            and not self.routing_matrix[:, index].any()
        )
        return dict.fromkeys(lossless, 1.0) | dict(self.known_served_fractions)

    @cached_property
    def _flows(self) -> tuple[Floats, Floats]:
        """The arrival rate at each station, and the fraction of those arrivals that it serves."""
        queues = [node.queue for node in self._isolated_nodes]
        return self.solved_flows or solve_flows(
            self.outside_rates,
            self.routing_matrix,
            queues,
            self.exact_served_fractions,
            estimate_losses=True,
        )

    @property
    def typical_outside_rate(self) -> float:
        """The mean rate of customers from outside, which is an estimate if a rate is by state."""
        rates, served = self._flows
        return float(rates.sum() - ((rates * served) @ self.routing_matrix).sum())

    @property
    def arrival_rates(self) -> Floats:
        """The mean rate of the customers who reach each station. It may rest on estimates."""
        return self._flows[0]

    @property
    def served_fractions(self) -> Floats:
        """The fraction of its arrivals that each station serves.

        Losses and abandonment are estimated as if all times were exponential, except at the
        stations in `exact_served_fractions`.
        """
        return self._flows[1]

    @cached_property
    def nodes(self) -> tuple[Node, ...]:
        """Each station together with the arrivals that reach it.

        An InputError is raised if almost nobody reaches some station.
        """
        self._require_reached(self.arrival_rates)
        return tuple(with_inputs(self._isolated_nodes, self.routing_matrix, *self._flows))

    def _require_reached(self, rates: Floats) -> None:
        """Raise an InputError if the arrival rate at some station is too small to work with."""
        if not (rates > 1e-60).all():
            name = self.stations[int(np.argmin(rates))].name
            reason = "almost nobody gets here; raise the probabilities of the routes to it"
            raise InputError(reason, f"stations.{name}")

    @cached_property
    def queues(self) -> Sequence[Queue]:
        """Each station by itself, with the arrivals that reach it."""
        return tuple(node.queue for node in self.nodes)

    @property
    def parts(self) -> Mapping[str, Queue]:
        return self._queues_by_name

    def split_part(self, part: str) -> tuple[str, str]:
        return part, ""

    @cached_property
    def _queues_by_name(self) -> dict[str, Queue]:
        return {node.name: node.queue for node in self.nodes}

    @cached_property
    def bottleneck_node(self) -> Node:
        """The station with the highest load."""
        return max(self.nodes, key=lambda node: (node.queue.server_load, node.queue.offered_load))

    @property
    def bottleneck(self) -> Queue:
        """The queue with the highest load."""
        return self.bottleneck_node.queue

    @cached_property
    def _lossless_rates(self) -> Floats:
        """The arrival rate at each station if every station served all of its arrivals."""
        return solve_traffic_equations(
            self.outside_rates, self.routing_matrix, np.ones(len(self.stations))
        )

    @cached_property
    def overloaded(self) -> list[Node]:
        """The stations that certainly do not keep up."""
        uncertain = {station.name for station in self.possibly_overloaded}
        return [s for s in self.nodes if not s.queue.stable and s.name not in uncertain]

    @cached_property
    def possibly_overloaded(self) -> list[Node]:
        """The stations that may or may not keep up, because their arrival rate is an estimate."""
        if self.solved_flows:
            return []
        queues, isolated = self.queues, [node.queue for node in self._isolated_nodes]

        def loads(known: Mapping[int, float]) -> Floats:
            """Return each station's load if the others pass on as many customers as they can.

            The load is 0 for a station whose queue is limited. `known` has fixed served fractions.
            """
            rates, _ = solve_flows(
                self.outside_rates, self.routing_matrix, isolated, known, estimate_losses=False
            )
            return np.array(list(map(long_queue_load, isolated, rates.tolist())))

        may_fall_behind = loads(self.exact_served_fractions) >= 1
        estimated = may_fall_behind & [queue.favours_some_services for queue in queues]
        estimated |= [
            s.queue.leaves_some_unserved
            and not (
                s.input_is_known and (s.queue.is_markovian or i in self.exact_served_fractions)
            )
            for i, s in enumerate(self.nodes)
        ]
        estimated |= [bool(queue.source.arrival_by_state) for queue in isolated]
        in_doubt = may_fall_behind & self.reach[estimated].any(axis=0)
        if in_doubt.any():  # a station that falls behind without the estimated flows is overloaded
            no_flow = dict.fromkeys(np.flatnonzero(estimated).tolist(), 0.0)
            in_doubt &= loads({**self.exact_served_fractions, **no_flow}) < 1
        return [self.nodes[index] for index in np.flatnonzero(in_doubt)]

    @cached_property
    def saturated(self) -> list[bool]:
        """For each station, whether it is certainly overloaded and serves at the rate mμ."""
        names = {
            s.name
            for s in self.overloaded
            if not (s.queue.favours_some_services or s.queue.features & STATE_DEPENDENT)
        }
        return [station.name in names for station in self.nodes]

    @cached_property
    def feeders(self) -> NDArray[np.bool_]:
        """Entry [i, j] says whether station i affects the arrivals at station j in the long run."""
        return feeders_of(self.routing_matrix, self.saturated)

    @cached_property
    def stable_parts(self) -> tuple[str, ...]:
        """The stations that certainly have a steady state."""
        others = {station.name for station in (*self.overloaded, *self.possibly_overloaded)}
        return tuple(name for name in self.parts if name not in others)

    def has_known_rate(self, index: int) -> bool:
        """Return whether every station that feeds the one at `index` is stable or saturated.

        The arrival rate may still rest on an estimate of losses; see `has_exact_rate`.
        """
        feeders = np.flatnonzero(self.feeders[:, index]).tolist()
        return all(self.saturated[i] or self.nodes[i].name in self.stable_parts for i in feeders)

    def has_exact_rate(self, index: int) -> bool:
        """Return whether the arrival rate at a station is known without an estimate of losses."""
        feeders = set(np.flatnonzero(self.feeders[:, index]).tolist())
        others = (self.queues[i] for i in feeders - self.exact_served_fractions.keys())
        is_exact = bool(self.solved_flows or self.nodes[index].input_is_known) or not any(
            q.leaves_some_unserved or q.source.arrival_by_state for q in others
        )
        is_exact &= not self.queues[index].source.arrival_by_state
        return is_exact and self.has_known_rate(index)

    @property
    def has_exact_rates(self) -> bool:
        """Whether every station has an exact arrival rate."""
        return all(map(self.has_exact_rate, range(len(self.stations))))

    @property
    def has_exact_loads(self) -> bool:
        """Whether every station has one ρ, which rests on no estimate and on no stand-in."""
        return self.has_one_load and self.has_exact_rates

    @cached_property
    def lossless_server_loads(self) -> dict[str, Fraction]:
        """Each station's load per server, ρ, if nobody were lost or held up by an overload.

        A station with unlimited servers has its offered load in erlangs instead.
        """
        rates = self._lossless_rates
        return {
            name: rate_as_fraction(rate)
            * queue.service.exact_mean
            * queue.station.repair_factor
            / (queue.station.total_speed or 1)
            for (name, queue), rate in zip(self.parts.items(), rates.tolist(), strict=True)
        }

    def has_metric(self, key: str, part: str = "") -> bool:
        if not part:
            return key in END_TO_END_METRICS
        return key in ("Lq_share", *PER_CUSTOMER_METRICS) or self.parts[part].has_metric(key)

    @property
    def has_known_load(self) -> bool:
        return super().has_known_load and all(queue.has_known_load for queue in self.queues)

    @property
    def notation(self) -> str:
        """A name such as "Network of 3", with the number of stations."""
        return f"Network of {len(self.nodes)}"

    @property
    def can_wait(self) -> bool:
        return any(queue.can_wait for queue in self.queues)

    @property
    def can_lose(self) -> bool:
        return any(queue.can_lose for queue in self.queues)

    @property
    def can_abandon(self) -> bool:
        return any(queue.can_abandon for queue in self.queues)

    @property
    def queue_is_unlimited(self) -> bool:
        return any(queue.queue_is_unlimited for queue in self.queues)

    @cached_property
    def sampled_times(self) -> dict[str, Distribution]:
        times = {s.name: s.queue.times | {"arrival": s.outside} for s in self.nodes}
        return {f"{name} {key}": x for name in times for key, x in times[name].items() if x}

    @property
    def timer_lengths(self) -> list[float]:
        return [time for s in self.nodes for time in (s.delay, s.queue.quantum) if time]

    @cached_property
    def cost_per_customer(self) -> float:
        steps = (queue.customer_rate * queue.cost_per_customer for queue in self.queues)
        return sum(steps) / self.customer_rate

    @property
    def _has_random_routing(self) -> bool:
        return any(route.probability < 1 for s in self.nodes for route in s.routing)

    @cached_property
    def is_random(self) -> bool:
        random_order = any(queue.discipline == "siro" and queue.can_wait for queue in self.queues)
        return (
            self._has_random_routing
            or random_order
            or any(queue.balks_at_random for queue in self.queues)
            or any(source.batch and source.batch.is_random for source in self.sources)
            or any(each.is_random for each in self.sampled_times.values())
        )

    @property
    def stable(self) -> bool:
        """Whether no station is certainly overloaded. Some may still be `possibly_overloaded`."""
        return not self.overloaded

    @property
    def growth_rate(self) -> float:
        """The sum of the overloaded stations' growth rates; 0 if any is unknown or in doubt."""
        rates = [station.queue.growth_rate for station in self.overloaded]
        return sum(rates) if all(rates) and not self.possibly_overloaded else 0.0
