"""The keys of a scenario file."""

from ..scenario import SOURCES, TIMES

_GENERAL = ("format", "title", "time_unit")
_OF_A_QUEUE = ("servers", "capacity", "waiting_room", "discipline", "quantum")

KEYS = (*_GENERAL, *_OF_A_QUEUE, "population", *TIMES, "classes", "stations")
WRITTEN_ORDER = ("name", *_GENERAL[1:], *_OF_A_QUEUE, "population", "priority", "weight", "delay")
WRITTEN_ORDER += ("routing", *TIMES, "classes", "stations")
"""Of the keys of any table after `format`: plain values first, as TOML needs."""
NETWORK_KEYS = (*_GENERAL, "stations")
CLASS_KEYS = ("name", "priority", "weight", *SOURCES)
STATION_KEYS = ("name", *_OF_A_QUEUE, "delay", "routing", *TIMES)
