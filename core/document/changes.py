"""Changes to a document by name, as flags and keyword arguments give them.

The names come from the schema. `arrival_rate` is the flag `--arrival-rate`, and sets the field
`arrival.rate`.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ..base.errors import InputError, in_field
from ..base.numbers import is_unlimited, read_number
from ..base.tables import Table, value_at
from ..model.disciplines import read_discipline
from .editing import with_value
from .field_formulas import bracketed, is_plain
from .kendall import LETTER_G
from .schema import (
    BY_STATE_KEYS,
    DISTRIBUTION_KEYS,
    NETWORK_KEYS,
    QUEUE_KEYS,
    REQUIRED_DISTRIBUTIONS,
    SCHEMA,
)
from .shorthand import ends_in_erlangs, read_range
from .variability import typed_form

OFFERED_LOAD = "offered_load"
"""The name of a change that sets the arrival rate in erlangs. It is no key of a document."""
_DEPEND_ON_SHAPE = ("arrival.batch", "speeds", "setup", "vacation", "failures")


@dataclass(frozen=True)
class Option:
    """A field at the top of a document that has a flag and a keyword argument."""

    field: str
    metavar: str
    """The placeholder for the value in the help. It is empty for a flag that takes no value."""
    help: str


def _options() -> Iterator[tuple[str, Option]]:
    """Yield the keyword and the `Option` of each field of a single queue, and of a network."""
    for key in DISTRIBUTION_KEYS:
        entry = SCHEMA[key]
        rate = f"The {entry.rate_label}, {entry.symbol}: 4, 240/h."
        mean = f'The mean {entry.label}, 1/{entry.symbol}: 0.2, "30 s".'
        yield f"{entry.field}_rate", Option(f"{key}.rate", "RATE", rate)
        yield f"{entry.field}_time", Option(f"{key}.mean", "TIME", mean)
        for form, metavar, text in (
            ("sd", "TIME", "The standard deviation of that time, for G, H2, LN and N."),
            ("cv", "X", "Its standard deviation / mean, in place of the sd."),
            ("variance", "TIME²", 'Its variance, in place of the sd: 4, "4 min^2".'),
            ("scv", "X", "Its variance / mean², in place of the sd."),
        ):
            yield f"{entry.field}_{form}", Option(f"{key}.{form}", metavar, text)
    load = "The offered load λ/μ, in place of the arrival rate. The service time is then optional."
    yield OFFERED_LOAD, Option(OFFERED_LOAD, "ERLANGS", load)
    yield "size", Option("service.size", "SIZE", 'Mean packet size, with a link: "2000 bit".')
    yield "link", Option("service.link", "SPEED", 'Link speed, with a size: "1 Mbit/s".')
    metavars = {"count": "N", "word": "NAME", "number": "X", "flag": "", "batch": "N"}
    for key in (*QUEUE_KEYS, *(key for key in SCHEMA if "." in key)):
        if (entry := SCHEMA.get(key)) and key not in DISTRIBUTION_KEYS:
            metavar = "LIST" if entry.is_list else metavars.get(entry.kind, entry.kind.upper())
            yield (
                entry.field,
                Option(key, "FORMULA" if key in BY_STATE_KEYS else metavar, entry.help),
            )
    for key, metavar, text in (
        ("mean", "X", "The mean of a geometric batch size."),
        ("values", "LIST", 'The possible batch sizes: "1, 2, 3".'),
        ("probabilities", "LIST", "Their probabilities. By default they are equally likely."),
    ):
        yield f"batch_{key}", Option(f"arrival.batch.{key}", metavar, text)
    for key, metavar in (("jobs", "N"), ("think_time", "TIME"), ("dispatch", "RULE")):
        yield key, Option(key, metavar, SCHEMA[key].help)
    unit = "Unit of bare numbers and of results: s, min, h …"
    yield "time_unit", Option("time_unit", "UNIT", unit)


OPTIONS = dict(_options())
"""Every `Option`, by its keyword, such as "arrival_rate"."""


def with_changes(
    table: Table, changes: Sequence[tuple[str, Any]], name_of: Callable[[str], str]
) -> Table:
    """Return a copy of a document with some dotted fields set, or removed where they are None.

    Two changes that say the same thing in different ways, such as a rate and a mean, are refused.
    A new discipline also removes a quantum or cutoffs that it does not use. `name_of` gives the
    name by which the user knows a field, for the messages.
    """
    given: Table = {}
    for field, value in _in_document_terms(changes, name_of):
        if value is not None:
            before, given = _fields(given), with_value(given, field, value)
            if displaced := before - _fields(given):
                reason = f"{name_of(displaced.pop())} is given too; keep one of the two"
                raise InputError(reason, name_of(field))
        table = with_value(table, field, value)
        if field.endswith(".mean") and read_range(value):  # a new range replaces the old one
            for end in ("low", "high"):
                table = with_value(table, field.removesuffix("mean") + end, None)
    if "discipline" in given:
        with in_field(name_of("discipline")):
            used = read_discipline(given["discipline"]).keys
        for key in {"quantum", "cutoffs"} - {*given, *used}:
            table = with_value(table, key, None)
    return table


def _in_document_terms(
    changes: Sequence[tuple[str, Any]], name_of: Callable[[str], str]
) -> Iterator[tuple[str, Any]]:
    """Yield the changes, with an arrival rate in erlangs in place of an offered load."""
    for field, value in changes:
        if field != OFFERED_LOAD:
            yield field, value
        elif value is not None:
            for other, its_value in changes:
                if other in ("arrival.rate", "arrival.mean") and its_value is not None:
                    reason = f"{name_of(other)} is given too; keep one of the two"
                    raise InputError(reason, name_of(field))
            text = str(value).strip()
            if not ends_in_erlangs(text):
                text = f"{text if is_plain(text) else bracketed(text)} erlangs"
            yield "arrival.rate", text


def refuse_if_in_parts(table: Table, field: str, name: str, advice: str) -> None:
    """Raise an InputError if `field` belongs to each class or station, and not to the system.

    `name` is what the user calls the field, and `advice` ends the message.
    """
    key = field.partition(".")[0]
    if "chain" in table and key not in ("time_unit", "title", "parameters", "start", "chain"):
        raise InputError("this is for queues, and the model is a Markov chain", name)
    is_shared = key in NETWORK_KEYS and (key != "arrival" or key in table)
    if "stations" in table and key in ("arrival", OFFERED_LOAD) and "jobs" in table:
        raise InputError("nobody arrives at a closed network; change its jobs instead", name)
    if "stations" in table and not is_shared:
        raise InputError(f"a network has this for each station; {advice}", name)
    if "classes" in table and key in (*REQUIRED_DISTRIBUTIONS, OFFERED_LOAD):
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
        if "." not in key:
            raise InputError("the notation has a letter for this number; give it", name_of(key))
        if value_at(table, key) is None:
            raise InputError(_what_is_open(key, name_of), name_of(key))
    table = {key: value for key, value in table.items() if key not in SCHEMA or "." not in key}
    for key in DISTRIBUTION_KEYS:
        if not isinstance(typed := value_at(table, key), Mapping):
            continue
        if key not in REQUIRED_DISTRIBUTIONS:
            table = with_value(table, key, typed := {"distribution": "exponential", **typed})
        if typed.get("distribution") == LETTER_G:
            try:
                table = with_value(table, key, _distribution_for_g(table, key, name_of, tell))
            except InputError as error:
                raise InputError(error.reason, name_of(error.field)) from None
    return table


def _what_is_open(key: str, name_of: Callable[[str], str]) -> str:
    """Return the request for the batch size of M[X], or for the rates of M(n)."""
    if key in BY_STATE_KEYS:
        return 'the notation has a rate by state; give a formula such as "5/(n+1)", or a list'
    others = f"{name_of(f'{key}.mean')} for a geometric size, or {name_of(f'{key}.values')}"
    return f"the notation has batches; give their size here, or {others}"


def renamed_error(
    error: InputError, changed: Sequence[str], name_of: Callable[[str], str], *, from_notation: bool
) -> InputError:
    """Return the error with the name that the user typed, or should type, in place of its field.

    `changed` has the dotted fields that the user set, and `from_notation` says whether the document
    began as Kendall notation. If neither explains the field, the error is unchanged.
    """
    time, _, key = error.field.rpartition(".")
    if time not in DISTRIBUTION_KEYS:
        time, key = error.field, ""
    if error.field == "arrival.rate" and OFFERED_LOAD in changed:
        return InputError(error.reason, name_of(OFFERED_LOAD))
    if from_notation and key == "mean" and error.field not in changed:
        return InputError(f"give {name_of(f'{time}.rate')} or {name_of(f'{time}.mean')}", time)
    if from_notation and error.field.startswith("arrival.batch."):
        return InputError(error.reason, name_of(error.field))
    is_missing = time.startswith("failures.") and not any(x.startswith(time) for x in changed)
    if from_notation and is_missing and not key:
        return InputError(error.reason, name_of(f"{time}.mean"))
    if error.field in changed or (from_notation and key not in ("", "k")):
        return InputError(error.reason, name_of(error.field))
    return error


def _distribution_for_g(
    table: Table, key: str, name_of: Callable[[str], str], tell: Callable[[str], None]
) -> Table:
    """Return the table of the distribution that stands for G.

    That is general for an sd, a cv or a variance. For an scv it is gamma, or deterministic at 0.
    Without a variability, G is accepted only as the service time of Poisson arrivals who never
    wait, and is then exponential.
    """
    typed = value_at(table, key)
    if typed_form(typed) not in (None, "scv"):
        return typed | {"distribution": "general"}
    if "scv" not in typed:
        servers = table.get("servers", 1)
        no_queue = is_unlimited(servers) or str(table.get("capacity")) == str(servers)
        no_queue |= str(table.get("waiting_room")) == "0"
        poisson = table.get("arrival", {}).get("distribution") == "exponential"
        # With any of these, the losses depend on the shape of the service time.
        poisson &= all(value_at(table, each) is None for each in _DEPEND_ON_SHAPE)
        if not (key == "service" and poisson and no_queue):
            reason = (
                f"G needs a variability; give variance / mean² here, or the standard deviation as "
                f"{name_of(f'{key}.sd')}, or name a distribution"
            )
            raise InputError(reason, f"{key}.scv")
        tell("G is taken as exponential; with no queue, only the workload depends on that")
        return typed | {"distribution": "exponential"}
    with in_field(f"{key}.scv"):
        if is_plain(typed["scv"]) and read_number(typed["scv"]) == 0:
            return with_value(typed, "scv", None) | {"distribution": "deterministic"}
    tell(f"G is taken as gamma for the {key} times; some values depend on more than its scv")
    return typed | {"distribution": "gamma"}


def _fields(table: Mapping[str, Any]) -> set[str]:
    """Return the dotted fields of a table of changes, down to the keys of its distributions."""
    fields = set()
    for key, value in table.items():
        is_table = isinstance(value, Mapping) and key not in ("parameters", "routing", "chain")
        fields |= {f"{key}.{inner}" for inner in _fields(value)} if is_table else {key}
    return fields
