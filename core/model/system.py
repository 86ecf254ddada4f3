"""The type of any model that a scenario can describe."""

from .chain import Chain
from .network import Network
from .queue import Queue

System = Queue | Network
"""Both are composed of the same components. A single queue is the case of one station."""

Model = System | Chain


def system_of(system: System, part: str) -> System:
    """Return a station's own queue, the shared queue for a class, or the system for ""."""
    return system.parts[part] if part else system
