"""Changes to a document by name, as flags and keyword arguments give them.

The names come from the schema. `arrival_rate` is the flag `--arrival-rate`, and sets the field
`arrival.rate`.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from ..base.errors import InputError, in_field
from ..base.numbers import is_unlimited, read_number
from ..base.tables import Table
from ..model.disciplines import read_discipline
from .editing import with_value
from .kendall import GENERAL
from .schema import DISTRIBUTION_KEYS, QUEUE_KEYS, REQUIRED_DISTRIBUTIONS, SCHEMA


@dataclass(frozen=True)
class Option:
    """A field of a single queue that has a flag and a keyword argument."""

    field: str
    metavar: str
    """The placeholder for the value in the help. It is empty for a flag that takes no value."""
    help: str


def _options() -> Iterator[tuple[str, Option]]:
    """Yield the keyword and the `Option` of each field of a single queue."""
    for key in DISTRIBUTION_KEYS:
        entry = SCHEMA[key]
        rate = f"The {entry.rate_label}, {entry.symbol}: 4, 240/h."
        mean = f'The mean {entry.label}, 1/{entry.symbol}: 0.2, "30 s".'
        scv = "The variance / mean² of that time, for G, H2 and LN."
        yield f"{key}_rate", Option(f"{key}.rate", "RATE", rate)
        yield f"{key}_time", Option(f"{key}.mean", "TIME", mean)
        yield f"{key}_scv", Option(f"{key}.scv", "X", scv)
    yield "size", Option("service.size", "SIZE", 'Mean packet size, with a link: "2000 bit".')
    yield "link", Option("service.link", "SPEED", 'Link speed, with a size: "1 Mbit/s".')
    for entry in (SCHEMA[key] for key in QUEUE_KEYS if key not in DISTRIBUTION_KEYS):
        metavars = {"count": "N", "word": "NAME", "number": "X", "flag": ""}
        metavar = metavars.get(entry.kind, entry.kind.upper())
        yield entry.key, Option(entry.key, metavar, entry.help)
    unit = "Unit of bare numbers and of results: s, min, h …"
    yield "time_unit", Option("time_unit", "UNIT", unit)


OPTIONS = dict(_options())
"""Every `Option`, by its keyword, such as "arrival_rate"."""


def with_changes(
    table: Table, changes: Sequence[tuple[str, Any]], name_of: Callable[[str], str]
) -> Table:
    """Return a copy of a document with some dotted fields set, or removed where they are None.

    Two changes that say the same thing in different ways, such as a rate and a mean, are refused.
    A change to a discipline without a quantum also removes the old quantum. `name_of` gives the
    name by which the user knows a field, for the messages.
    """
    given: Table = {}
    for field, value in changes:
        if value is not None:
            before, given = _fields(given), with_value(given, field, value)
            if displaced := before - _fields(given):
                reason = f"{name_of(displaced.pop())} is given too; keep one of the two"
                raise InputError(reason, name_of(field))
        table = with_value(table, field, value)
    if "discipline" in given and "quantum" not in given:  # drop a quantum that has no use
        with in_field(name_of("discipline")):
            if not read_discipline(given["discipline"]).has_quantum:
                table = with_value(table, "quantum", None)
    return table


def refuse_if_in_parts(table: Table, field: str, name: str, advice: str) -> None:
    """Raise an InputError if `field` belongs to each class or station, and not to the system.

    `name` is what the user calls the field, and `advice` ends the message.
    """
    if "stations" in table and field not in ("time_unit", "title", "stations"):
        raise InputError(f"a network has this for each station; {advice}", name)
    if "classes" in table and field.startswith(REQUIRED_DISTRIBUTIONS):
        raise InputError(f"each class has its own value for this; {advice}", name)


def complete_notation(
    table: Table, name_of: Callable[[str], str], tell: Callable[[str], None] = lambda note: None
) -> Table:
    """Return a copy of a document with everything that Kendall notation leaves open filled in.

    An InputError is raised if a letter for a number, such as the m of M/M/m, still has no value.
    An optional time, such as patience, is exponential unless its distribution is named. The letter
    G gets a distribution, and `tell` is called with a note that says which one.
    """
    for key in (key for key in SCHEMA if key in table and table[key] is None):
        raise InputError("the notation has a letter for this number; give it", name_of(key))
    table = dict(table)
    for key in filter(table.__contains__, DISTRIBUTION_KEYS):
        if key not in REQUIRED_DISTRIBUTIONS:
            table[key] = {"distribution": "exponential"} | table[key]
        if table[key].get("distribution") == GENERAL:
            try:
                table[key] = _distribution_for_g(table, key, tell)
            except InputError as error:
                raise InputError(error.reason, name_of(error.field)) from None
    return table


def renamed_error(
    error: InputError, changed: Sequence[str], name_of: Callable[[str], str], *, from_notation: bool
) -> InputError:
    """Return the error with the name that the user typed, or should type, in place of its field.

    `changed` has the dotted fields that the user set, and `from_notation` says whether the document
    began as Kendall notation. If neither explains the field, the error is unchanged.
    """
    time, _, key = error.field.partition(".")
    if from_notation and key == "mean" and error.field not in changed:
        return InputError(f"give {name_of(f'{time}.rate')} or {name_of(f'{time}.mean')}", time)
    if error.field in changed or (from_notation and key not in ("", "k")):
        return InputError(error.reason, name_of(error.field))
    return error


def _distribution_for_g(table: Table, key: str, tell: Callable[[str], None]) -> Table:
    """Return the table of the distribution that stands for G: gamma, or deterministic at scv 0.

    Without an scv, G is accepted only as the service time of Poisson arrivals who never wait, and
    is then exponential.
    """
    typed = table[key]
    if "scv" not in typed:
        servers = table.get("servers", 1)
        no_queue = is_unlimited(servers) or str(table.get("capacity")) == str(servers)
        no_queue |= str(table.get("waiting_room")) == "0"
        poisson = table.get("arrival", {}).get("distribution") == "exponential"
        if not (key == "service" and poisson and no_queue):
            reason = "G needs a variability; give variance / mean², or name a distribution"
            raise InputError(reason, f"{key}.scv")
        tell("G is taken as exponential; with no queue, only the workload depends on that")
        return typed | {"distribution": "exponential"}
    with in_field(f"{key}.scv"):
        if read_number(typed["scv"]) == 0:
            return with_value(typed, "scv", None) | {"distribution": "deterministic"}
    tell(f"G is taken as gamma for the {key} times; some values depend on more than its scv")
    return typed | {"distribution": "gamma"}


def _fields(table: Table) -> set[str]:
    """Return the dotted fields of a table of changes."""
    nested = {f"{time}.{key}" for time in DISTRIBUTION_KEYS for key in table.get(time, ())}
    return nested | (table.keys() - set(DISTRIBUTION_KEYS))
