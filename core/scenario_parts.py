"""The classes and stations that a `Scenario` shows, free of any network's stand-ins."""

from dataclasses import dataclass

from .base.errors import InputError
from .model import Distribution, GeneralNetwork, Model, Network, System
from .model.components import CustomerClass
from .model.distributions.mixtures import merge_streams
from .model.distributions.phase_type import Exponential
from .model.nodes import Node


@dataclass(frozen=True)
class NetworkClass:
    """A class of a network. A closed one has no `arrival`, and an open one no `jobs`."""

    name: str
    arrival: Distribution | None
    jobs: int | None
    think_time: float | None
    priority: int
    weight: float = 1.0

    @property
    def service(self) -> Distribution:
        """Raise an InputError, since a network's class has a service time at each station."""
        raise InputError(f"{self.name} has a service time at each station; see to_dict()")


class NetworkStation(Node):
    """A station of a `GeneralNetwork`, whose arrival rate is a result and not an input."""

    def __init__(self, network: GeneralNetwork, index: int) -> None:
        # A `Node` is frozen, and `outside` must raise only when it is read.
        vars(self).update(vars(network.nodes[index]), _streams=_streams_to(network, index))

    @property
    def outside(self) -> Distribution | None:  # pyright: ignore[reportIncompatibleVariableOverride]
        """The time between arrivals from outside. It is an InputError if that is not known."""
        if (streams := vars(self)["_streams"]) is None:
            raise InputError(f"{self.name} gets only a share of the arrivals; use their `arrival`")
        return merge_streams(streams) if streams else None

    def __eq__(self, other: object) -> bool:
        return isinstance(other, NetworkStation) and vars(self) == vars(other)

    def __hash__(self) -> int:
        return hash((self.name, self.queue))

    def __repr__(self) -> str:
        return f"<Station {self.name}: servers {self.queue.servers or '∞'}>"


def _streams_to(network: GeneralNetwork, index: int) -> list[Distribution] | None:
    """Return the interarrival time of each source that feeds a station, or None if not known."""
    streams = []
    for source, routing in (entry for each in network.open_classes for entry in each.entries):
        assert source
        share = dict(routing.routes).get(index)
        is_poisson = source.arrival.is_exponential and not source.batch
        if share == 1:
            streams.append(source.arrival)
        elif share and is_poisson and routing.dispatch == "random":
            thinned = Exponential(source.arrival.exact_mean / share)
            streams.append(thinned.mark_unit(network.time_unit))
        elif share:
            return None
    return streams


def classes_of(model: Model) -> tuple[CustomerClass, ...] | tuple[NetworkClass, ...]:
    """Return the named classes of a single queue or of a network."""
    if not isinstance(model, GeneralNetwork):
        return model.classes if isinstance(model, System) else ()
    return tuple(
        NetworkClass(
            each.name,
            None if each.is_closed else each.sources[0].arrival,
            each.jobs,
            float(each.think_mean) if each.is_closed else None,
            each.priority,
        )
        for each in model.job_classes
        if each.name
    )


def stations_of(model: Model) -> tuple[Node, ...]:
    """Return the stations of a network, or () for any other model."""
    if isinstance(model, GeneralNetwork):
        return tuple(NetworkStation(model, index) for index in range(len(model.stations)))
    return model.nodes if isinstance(model, Network) else ()
