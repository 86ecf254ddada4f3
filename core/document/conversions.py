"""Turning a document of one queue into one of classes or of a network, and back."""

from ..base.tables import Table
from ..model.disciplines import DISCIPLINES
from .editing import with_discipline
from .restructuring import default_name, with_classes, with_part_added
from .schema import CLASS_KEYS, ONLY_IN_NETWORKS, QUEUE_KEYS, SOURCE_KEYS, STATION_KEYS


def as_classes(table: Table) -> Table:
    """Return a single queue's document split into two classes, without losing any of its keys.

    The result is invalid if a key, such as a population, does not go with classes.
    """
    split = with_classes(table)
    own = {key: table[key] for key in SOURCE_KEYS if key in table and key in CLASS_KEYS}
    shared = {key: value for key, value in table.items() if key not in CLASS_KEYS}
    return shared | {"classes": [own | each for each in split["classes"]]}


def as_network(table: Table) -> Table:
    """Return a single queue's document as a network of that queue and a second station after it.

    The result is invalid if a key, such as a population, does not go with a network.
    """
    station = {key: value for key, value in table.items() if key in STATION_KEYS}
    shared = {key: value for key, value in table.items() if key not in station}
    first = {"name": default_name("stations", 0)} | station
    return with_part_added(shared | {"stations": [first]}, 0)


def as_single_queue(table: Table, index: int) -> Table:
    """Return the document of a single queue made of the class or station at `index`.

    A station without arrivals from outside takes the first that the network has. A discipline that
    needs classes is dropped. A network must have no classes, and no demand at that station.
    """
    kind = "stations" if "stations" in table else "classes"
    items = table[kind]
    source = next((each for each in (items[index], table, *items) if "arrival" in each), {})
    single = {key: value for key, value in table.items() if key not in (kind, *ONLY_IN_NETWORKS)}
    single |= {key: source[key] for key in SOURCE_KEYS if key in source}
    single |= {key: value for key, value in items[index].items() if key in QUEUE_KEYS}
    single.setdefault("arrival", single["service"])
    discipline = DISCIPLINES.get(str(single.get("discipline")).lower())
    return without_discipline(single) if discipline and discipline.by_class else single


def without_discipline(table: Table) -> Table:
    """Return a copy of a queue or a station that is first come, first served by default."""
    return {k: x for k, x in with_discipline(table, "fcfs", 1).items() if k != "discipline"}
