"""The keys of a scenario file, in the order in which they are written."""

from .scenario import SOURCES, TIMES

_GENERAL = ("format", "title", "time_unit")
_OF_A_QUEUE = ("servers", "capacity", "waiting_room", "discipline", "quantum")

KEYS = (*_GENERAL, *_OF_A_QUEUE, "population", *TIMES, "classes", "stations")
NETWORK_KEYS = (*_GENERAL, "stations")
CLASS_KEYS = ("name", "priority", "weight", *SOURCES)
STATION_KEYS = ("name", *_OF_A_QUEUE, "delay", "routing", *TIMES)
