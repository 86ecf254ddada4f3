"""A scenario as the kernel's stations and sources, and the streams that feed them."""

from typing import Any

import numpy as np

from ...model import Distribution, Scenario
from ..streams import ARRIVALS, KINDS, PATIENCE, SERVICES, Stream, common_tick, generator
from . import records
from .records import NEVER, NONE


class Layout:
    """Times are in units of `unit`."""

    def __init__(self, scenario: Scenario, seed: int, replication: int) -> None:
        self._seed, self._replication = seed, replication
        self._tick = common_tick(scenario)
        self.unit = self._tick or 1.0
        self.streams: list[Stream] = []
        self.stations = _blank(1, records.STATION)
        self.sources = _blank(1, records.SOURCE)
        self.routes = np.zeros(0, records.ROUTE)
        self.ledgers = 1
        self.shortest_service = scenario.service.mean / self.unit
        station, source = self.stations[0], self.sources[0]
        station["servers"] = scenario.servers or NEVER
        station["capacity"] = scenario.capacity or NEVER
        station["service_stream"] = self._stream(scenario.service, 0, SERVICES)
        station["patience_stream"] = self._stream(scenario.times.get("patience"), 0, PATIENCE)
        source["gap_stream"] = self._stream(scenario.arrival, 0, ARRIVALS)
        source["finite"], source["ledger"] = bool(scenario.population), NONE

    def _stream(self, distribution: Distribution | None, owner: int, kind: int) -> int:
        if distribution is None:
            return NONE
        rng = generator(self._seed, self._replication, owner * KINDS + kind)
        self.streams.append(Stream(distribution, rng, self._tick))
        return len(self.streams) - 1


def _blank(count: int, kind: np.dtype[Any]) -> Any:
    rows = np.zeros(count, kind)
    for name in kind.names or ():
        if name in ("line", "serving", "timed") or name.endswith("_stream"):
            rows[name] = NONE
    return rows
