"""The type of any model that a scenario can describe."""

from typing import NoReturn

from ..base.errors import InputError
from .chain import Chain
from .network import Network
from .queue import Queue

System = Queue | Network
"""Both are composed of the same components. A single queue is the case of one station."""

Model = System | Chain

FOR_QUEUES_ONLY = "this is for queues and networks, and the model is a Markov chain"


def as_system(model: Model) -> System:
    """Return a queue or a network as it is, and raise an InputError for a Markov chain."""
    if isinstance(model, Chain):
        raise InputError(FOR_QUEUES_ONLY)
    return model


def refuse_chain(_: object) -> NoReturn:
    """Raise that InputError. This is the getter of each attribute that a chain's result lacks."""
    raise InputError(FOR_QUEUES_ONLY)


def system_of(system: System, part: str) -> System:
    """Return a station's own queue, the shared queue for a class, or the system for ""."""
    return system.parts[part] if part else system
