"""The whole numbers that a search tries first in a network whose customers follow their class."""

import math

from ....core.model import GeneralNetwork
from ...sweeps.parameter import SweepParameter

_FIRST_PLACES = 63
"""The most waiting places that are tried before a search goes on where theory is exact."""


def network_counts(network: GeneralNetwork, parameter: SweepParameter) -> list[int]:
    """Return rising values of a count, each step twice the one before. Some may not be valid."""
    least, most = _ends(network, parameter)
    steps = (least + 2**power - 1 for power in range(22))
    return [*(step for step in steps if step < most), most]


def _ends(network: GeneralNetwork, parameter: SweepParameter) -> tuple[int, int]:
    """Return the least value of a count, and one beyond which little changes."""
    high = math.ceil(float(parameter.example.split(":")[1]))
    if parameter.base_name not in ("servers", "capacity", "waiting-room"):
        return 1, 2 * high
    index = network.index_of(parameter.part)
    servers, present = network.stations[index].servers or 1, network.most_at[index]
    if parameter.base_name == "servers":
        erlangs = network.queues[index].offered_load
        enough = max(math.ceil(erlangs + 8 * math.sqrt(erlangs) + 12), high)
        return 1, int(present) if math.isfinite(present) else enough
    places = int(max(min(present - servers, _FIRST_PLACES), 0))
    return (servers, servers + places) if parameter.base_name == "capacity" else (0, places)
