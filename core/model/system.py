"""The type of any model that a scenario can describe."""

from .network import Network
from .queue import Queue

System = Queue | Network
"""Both are composed of the same components. A single queue is the case of one station."""


def system_of(system: System, part: str) -> System:
    """Return the queue of a class or station, or for an empty name the system itself."""
    return system.parts[part] if part else system
