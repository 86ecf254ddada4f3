"""The customers who are on their way between the nodes of a network's diagram."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ...core.document.network.typed_network import CYCLE, HUB
from ...core.engine.scene import Event, Scene
from ..live.event_list import ARRIVAL_KINDS
from .contents import NetworkContents

OUTSIDE = "<outside>"
"""Where a trip begins or ends if the diagram, which is of another class, has no node for that."""
_SECONDS = 0.35
"""The real time of a trip, in which one dot travels from one station to the next."""
_BATCH_SPACING = 0.12
"""The part of a route between the dots of one batch."""
_MAX_TRIPS = 60
"""The most dots that move at once. The oldest are dropped."""
_UNSERVED_KINDS = ("loss", "balk", "abandonment")


class Trip(NamedTuple):
    """A dot on its way through some `nodes`. With only one, it leaves that station unserved."""

    nodes: tuple[str, ...]
    started: float
    class_index: int | None
    has_waited: bool = False

    def progress(self, now: float) -> float:
        """Return the part of the way that lies behind the dot at the real time `now`."""
        return (now - self.started) / (_SECONDS * (2 if len(self.nodes) == 1 else 1))


def under_way(trips: Sequence[Trip], now: float) -> list[Trip]:
    """Return the latest of the trips that have not ended."""
    return [trip for trip in trips if trip.progress(now) < 1][-_MAX_TRIPS:]


def new_trips(contents: NetworkContents, before: Scene, scene: Scene, now: float) -> Iterator[Trip]:
    """Yield a trip for each customer who came, moved on or left between two scenes."""
    typed, names = contents.typed, list(contents.typed.stations)
    earlier: Counter[tuple[float, object]] = Counter()
    for event in _new_events(before, scene):
        station, index = names[event.station], event.source if typed.classes else None
        is_shown = index in (None, typed.class_index)
        hub = (HUB,) * (not typed.has_routes)
        start = (typed.start, *hub) if is_shown else (OUTSIDE,)
        end = (*hub, contents.start_station or typed.end) if is_shown else (OUTSIDE,)
        nodes, lag = (), 0.0
        if event.kind == "departure":
            onward = end if event.next_station is None else (*hub, names[event.next_station])
            nodes = station, *onward
        elif (
            event.kind in ARRIVAL_KINDS
            and event.outside
            and not (is_shown and contents.start_station)
        ):
            nodes, lag = (*start, station), float(start[0] == CYCLE and not typed.thinks)
        if nodes:
            lag += min(earlier[event.time, nodes], 8) * _BATCH_SPACING
            earlier[event.time, nodes] += 1
            yield Trip(nodes, now + lag * _SECONDS, index)
        if event.kind in _UNSERVED_KINDS:
            yield Trip((station,), now, index, event.kind == "abandonment")


def _new_events(before: Scene, scene: Scene) -> Sequence[Event]:
    """Return the moves of a scene that an earlier one lacks. Several may be of one instant."""
    old, new = (
        [x for x in each.recent if x.kind in ("arrival", "departure", *_UNSERVED_KINDS)]
        for each in (before, scene)
    )
    if not old:
        return new
    if old[-1] in new:
        return new[len(new) - new[::-1].index(old[-1]) :]
    return [event for event in new if event.time > old[-1].time]
