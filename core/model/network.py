"""An open network of queues. A customer who meets a full station, or gives up at one, is gone."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ..base.errors import InputError
from ..base.limits import MAX_STEPS
from ..scenario import Scenario
from .distributions import Distribution, Floats
from .distributions.mixed import merged
from .nodes import Node, feeders_of, with_inputs
from .traffic import rates_of, reach_of, settled_rates, tidy_rate

_END_TO_END = frozenset({"L", "Lq", "W", "Wq", "p_loss", "p_abandon", "p0", "var_L"})
_END_TO_END |= {"throughput", "L_arrival", "lambda_W"}


@dataclass(frozen=True)
class Network(Scenario):
    """`arrival` is all that comes from outside. `service`, `servers` and the load are the
    bottleneck's, the station with the highest load.
    """

    known: Mapping[int, float] = field(default_factory=dict, compare=False, repr=False)
    """By place, the shares of their arrivals that stations with losses are known to serve."""

    @cached_property
    def parts(self) -> Mapping[str, Scenario]:
        return {station.name: station.queue for station in self.stations}

    @cached_property
    def shares(self) -> Floats:
        return _shares(self.stations)

    @cached_property
    def reach(self) -> NDArray[np.bool_]:
        return reach_of(self.shares)

    @cached_property
    def passed(self) -> Floats:
        """The share of its arrivals that each station serves; an estimate where it is not 1."""
        queues = self.queues
        return settled_rates(
            _outside(self.stations), self.shares, queues, self.known, with_chance=True
        )[1]

    def serving(self, known: Mapping[int, float]) -> "Network":
        """The same network, with the rates that follow from these `known` shares."""
        fed = network_of(self.stations, self.time_unit, known)
        return replace(
            self, service=fed.service, servers=fed.servers, stations=fed.stations, known=known
        )

    @property
    def bottleneck(self) -> Node:
        return _bottleneck(self.stations)

    @cached_property
    def overloaded(self) -> list[Node]:
        """The stations that certainly do not keep up."""
        doubtful = {station.name for station in self.doubtful}
        return [s for s in self.stations if not s.queue.stable and s.name not in doubtful]

    @cached_property
    def doubtful(self) -> list[Node]:
        """The stations that may or may not keep up, because their arrival rate is an estimate."""
        queues = self.queues

        def loads(known: Mapping[int, float]) -> Floats:
            """Of the stations with unlimited room, if the others pass on all that they can."""
            outside = _outside(self.stations)
            rates, _ = settled_rates(outside, self.shares, queues, known, with_chance=False)
            per_rate = [q.queue_is_unlimited * q.service.mean / (q.servers or 1) for q in queues]
            return rates * per_rate

        may_fall_behind = loads(self.known) >= 1
        estimated = may_fall_behind & [queue.favours_some_services for queue in queues]
        estimated |= [
            s.queue.sheds and not (s.input_is_known and (s.queue.is_markovian or i in self.known))
            for i, s in enumerate(self.stations)
        ]
        in_doubt = may_fall_behind & self.reach[estimated].any(axis=0)
        if in_doubt.any():  # there is no doubt if it falls behind even without the estimated flows
            nothing = dict.fromkeys(np.flatnonzero(estimated).tolist(), 0.0)
            in_doubt &= loads({**self.known, **nothing}) < 1
        return [self.stations[place] for place in np.flatnonzero(in_doubt)]

    @cached_property
    def saturated(self) -> list[bool]:
        """For each station, whether it is overloaded and so completes services at the rate mμ."""
        names = {s.name for s in self.overloaded if not s.queue.favours_some_services}
        return [station.name in names for station in self.stations]

    @cached_property
    def feeders(self) -> NDArray[np.bool_]:
        """Entry [i, j] says whether station i affects the arrivals at station j in the long run."""
        return feeders_of(self.shares, self.saturated)

    @cached_property
    def stable_parts(self) -> tuple[str, ...]:
        """The stations that certainly have a steady state."""
        others = {station.name for station in (*self.overloaded, *self.doubtful)}
        return tuple(name for name in self.parts if name not in others)

    def has_known_rate(self, place: int) -> bool:
        """Return whether every station before this one is stable or saturated."""
        before = np.flatnonzero(self.feeders[:, place]).tolist()
        return all(self.saturated[i] or self.stations[i].name in self.stable_parts for i in before)

    def has_exact_rate(self, place: int) -> bool:
        """Return whether the arrival rate at a station is known without an estimate of losses."""
        before = (self.stations[i].queue for i in np.flatnonzero(self.feeders[:, place]))
        lossless = self.stations[place].input_is_known or not any(q.sheds for q in before)
        return lossless and self.has_known_rate(place)

    @cached_property
    def offered_loads(self) -> dict[str, Fraction]:
        """Each station's ρ, or with endless servers its erlangs, if nobody were lost."""
        rates = rates_of(_outside(self.stations), self.shares, np.ones(len(self.stations)))
        return {
            name: tidy_rate(rate) * queue.service.exact_mean / (queue.servers or 1)
            for (name, queue), rate in zip(self.parts.items(), rates.tolist(), strict=True)
        }

    def measures(self, key: str) -> bool:
        return key in _END_TO_END

    @property
    def notation(self) -> str:
        return f"Network of {len(self.stations)}"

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

    @property
    def is_plain(self) -> bool:
        return False

    @property
    def is_markovian(self) -> bool:
        return False

    @cached_property
    def drawn(self) -> dict[str, Distribution]:
        times = {s.name: s.queue.times | {"arrival": s.outside} for s in self.stations}
        return {f"{name} {key}": x for name in times for key, x in times[name].items() if x}

    @property
    def fixed_times(self) -> list[float]:
        return [time for s in self.stations for time in (s.delay, s.queue.quantum) if time]

    @cached_property
    def steps_per_customer(self) -> float:
        steps = (queue.arrival_rate * queue.steps_per_customer for queue in self.queues)
        return sum(steps) / self.arrival_rate

    @cached_property
    def _erlangs(self) -> Fraction:
        return self.bottleneck.queue._erlangs

    @cached_property
    def is_random(self) -> bool:
        splits = any(share < 1 for station in self.stations for _, share in station.routing)
        lots = any(queue.discipline == "siro" and queue.can_wait for queue in self.queues)
        return splits or lots or any(each.is_random for each in self.drawn.values())

    @property
    def stable(self) -> bool:
        return not self.overloaded

    @property
    def growth_rate(self) -> float:
        rates = [station.queue.growth_rate for station in self.overloaded]
        return sum(rates) if all(rates) and not self.doubtful else 0.0


def network_of(
    stations: Sequence[Node], time_unit: str | None, known: Mapping[int, float] | None = None
) -> Network:
    """From stations whose queues do not yet have their arrival rates."""
    shares, outside = _shares(stations), _outside(stations)
    _check_paths(stations, shares, outside)
    try:
        visits = np.abs(rates_of(outside, shares, np.ones(len(shares)))).sum() / outside.sum()
    except np.linalg.LinAlgError:
        visits = np.inf
    if not visits <= MAX_STEPS:
        reason = (
            f"a customer would make over {MAX_STEPS:,} visits, which is the limit; let more leave"
        )
        raise InputError(reason, "stations")
    lossless = (
        place
        for place, station in enumerate(stations)
        if station.queue.sheds and station.queue.never_waits and not shares[:, place].any()
    )
    known = dict.fromkeys(lossless, 1.0) | dict(known or {})
    rates, _ = settled_rates(outside, shares, [s.queue for s in stations], known, with_chance=True)
    if not (rates > 1e-60).all():
        name = stations[int(np.argmin(rates))].name
        raise InputError(
            "almost nobody gets here; raise the shares that lead to it", f"stations.{name}"
        )
    timed = [replace(s, queue=replace(s.queue, time_unit=time_unit)) for s in stations]
    fed = with_inputs(timed, shares, rates)
    arrival, worst = merged([s.outside for s in fed if s.outside]), _bottleneck(fed).queue
    return Network(
        arrival, worst.service, worst.servers, time_unit=time_unit, stations=tuple(fed), known=known
    )


def _check_paths(stations: Sequence[Node], shares: Floats, outside: Floats) -> None:
    if not outside.any():
        raise InputError("nobody enters; give at least one station an arrival table", "stations")
    reach = reach_of(shares) | np.eye(len(stations), dtype=bool)
    exits = np.array([sum(share for _, share in s.routing) < 1 for s in stations])
    trapped = np.flatnonzero(~reach[:, exits].any(axis=1))
    if len(trapped):
        loop = min((np.flatnonzero(reach[place]) for place in trapped), key=len)
        names = ", ".join(stations[place].name for place in loop[:8]) + (
            ", …" if len(loop) > 8 else ""
        )
        reason = (
            f"nobody ever leaves the loop through {names}; let some shares add up to less than 1"
        )
        raise InputError(reason, f"stations.{stations[loop[-1]].name}.routing")
    for station, reached in zip(stations, reach[outside > 0].sum(axis=0), strict=True):
        if not reached:
            reason = "nobody ever gets here; route some customers to it, or give it arrivals"
            raise InputError(reason, f"stations.{station.name}")


def _shares(stations: Sequence[Node]) -> Floats:
    shares = np.zeros((len(stations), len(stations)))
    for row, station in zip(shares, stations, strict=True):
        for place, share in station.routing:
            row[place] = share
    return shares


def _outside(stations: Sequence[Node]) -> Floats:
    return np.array([1 / station.outside.mean if station.outside else 0 for station in stations])


def _bottleneck(stations: Sequence[Node]) -> Node:
    return max(
        stations, key=lambda station: (station.queue.server_load, station.queue.offered_load)
    )
