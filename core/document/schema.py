"""The keys of a scenario file, gathered from the schema entries of the model's components."""

from collections.abc import Iterable
from functools import cache
from typing import cast

from ..base.limits import MAX_CAPACITY
from ..base.parameters import parameters_of
from ..model.components import CustomerClass, Key, Source, Station
from ..model.job_classes import JobClass, Routing, Stop

WAITING_ROOM = Key(
    "count",
    "waiting places",
    key="waiting_room",
    field="waiting_room",
    most=MAX_CAPACITY,
    unlimited=True,
    help="Waiting places, in place of the capacity.",
)
"""Another way to give a station's capacity. `Station` has no field for it."""


def keys_of(component: type) -> dict[str, Key]:
    """Return the schema entries that are fields of a component, such as `Station`."""
    return cast(dict[str, Key], parameters_of(component))


def _all_entries() -> dict[str, Key]:
    """Return every schema entry by its key, with `WAITING_ROOM` just after the capacity."""
    entries = [*keys_of(Station).values(), *keys_of(Source).values()]
    entries.insert(entries.index(keys_of(Station)["capacity"]) + 1, WAITING_ROOM)
    entries += (
        x for each in (CustomerClass, JobClass, Stop, Routing) for x in keys_of(each).values()
    )
    return {entry.key: entry for entry in entries}


SCHEMA = _all_entries()
"""Every schema entry, by its key."""

REQUIRED_DISTRIBUTIONS = ("arrival", "service")
DISTRIBUTION_KEYS = tuple(
    dict.fromkeys(
        [*REQUIRED_DISTRIBUTIONS, *(k for k in SCHEMA if SCHEMA[k].kind == "distribution")]
    )
)
"""The keys that hold a distribution. Some are dotted, as "failures.up" is."""
BY_STATE_KEYS = tuple(key for key in SCHEMA if SCHEMA[key].kind.endswith("by state"))
BY_FIELD = {entry.field: entry for entry in SCHEMA.values()}
"""Every schema entry by its short name, such as "up", which flags, keywords and sweeps use."""


def _outermost(keys: Iterable[str]) -> tuple[str, ...]:
    """Return the first part of each dotted key, each once."""
    return tuple(dict.fromkeys(key.partition(".")[0] for key in keys))


@cache
def inner_keys(key: str) -> dict[str, Key]:
    """Return the schema entries inside the table under `key`, such as "batch" in "arrival"."""
    split = ((name.partition("."), entry) for name, entry in SCHEMA.items())
    return {inner: entry for (outer, _, inner), entry in split if inner and outer == key}


_TABLE_KEYS = _outermost(DISTRIBUTION_KEYS)

_IN_FORMAT_1 = {"arrival", "service", "patience", "servers", "capacity", "waiting_room", "delay"}
_IN_FORMAT_1 |= {"population", "discipline", "quantum", "priority", "weight"}
FORMAT_2_KEYS = SCHEMA.keys() - _IN_FORMAT_1 | {"parameters", "chain"}
"""A file that uses any of these keys is saved as format 2."""
NEWEST_FORMAT = 2

_HEADER_KEYS = ("format", "title", "time_unit")
_SCALAR_KEYS = tuple(key for key in SCHEMA if key not in DISTRIBUTION_KEYS and "." not in key)
_STATION_SCALAR_KEYS = tuple(
    key for key in _SCALAR_KEYS if key in keys_of(Station) or key == "waiting_room"
)

SOURCE_KEYS = _outermost(keys_of(Source))
QUEUE_KEYS = (
    *(key for key in _STATION_SCALAR_KEYS if not SCHEMA[key].only_in_networks),
    *(key for key in SOURCE_KEYS if key not in DISTRIBUTION_KEYS),
    *_TABLE_KEYS,
)
"""The keys of a single queue that have a schema entry."""
ONLY_IN_NETWORKS = (*keys_of(JobClass), "routing", *keys_of(Routing))
"""The keys at the top of a network's file that a single queue does not have."""
TOP_LEVEL_KEYS = (*_HEADER_KEYS, *QUEUE_KEYS, "parameters", "classes", "stations", "chain")
TOP_LEVEL_KEYS += ONLY_IN_NETWORKS
"""The keys at the top of a file."""
NETWORK_KEYS = (*_HEADER_KEYS, *ONLY_IN_NETWORKS, "arrival", "parameters", "classes", "stations")
"""The keys at the top of a network's file."""
JOB_CLASS_KEYS = ("name", *keys_of(JobClass), "arrival", "enters", *keys_of(Routing), "priority")
"""The keys of a class of a network."""
STOP_KEYS = ("service", *keys_of(Stop), "routing", *keys_of(Routing))
"""The keys of a station that its table `classes` may give for each class."""
_OF_ANY_SOURCE = [k for k in SOURCE_KEYS if k != "arrival" and not SCHEMA[k].only_in_single_queue]
CLASS_KEYS = ("name", *keys_of(CustomerClass), *_OF_ANY_SOURCE, *REQUIRED_DISTRIBUTIONS)
_OF_ANY_STATION = [key for key in _STATION_SCALAR_KEYS if not SCHEMA[key].only_in_single_queue]
STATION_KEYS = ("name", *_OF_ANY_STATION, *_OF_ANY_SOURCE, *STOP_KEYS[1:], *_TABLE_KEYS)
STATION_KEYS += ("classes",)
WRITTEN_ORDER = (
    "name",
    *_HEADER_KEYS[1:],
    *_SCALAR_KEYS,
    "enters",
    "routing",
    "parameters",
    *_TABLE_KEYS,
    "classes",
    "stations",
    "chain",
)
"""The order of the keys after `format`. TOML needs plain values before tables."""
