"""A document's error, in the words of the panel: a calm prompt if a field is only unfinished."""

import re
from contextlib import suppress
from typing import NamedTuple, cast

from ...core import InputError
from ...core.base.errors import quote
from ...core.base.numbers import split_number
from ...core.base.parameters import Parameter, parameters_of
from ...core.base.tables import Table, normalize_key, value_at
from ...core.base.units import UnitConverter, kind_of_unit
from ...core.document.distributions import family_of, is_packet_mix
from ...core.document.network.typed_routes import stop_of
from ...core.document.part_tables import item_field
from ...core.document.restructuring import part_names_of, parts_key_of
from ...core.document.schema import BY_STATE_KEYS, DISTRIBUTION_KEYS, SCHEMA
from ...core.document.shorthand import read_range
from ...core.document.variability import VARIABILITY
from ...core.model.disciplines import DISCIPLINES
from .amounts import amount_text
from .clashes import clash_text
from .document import Document

SCALE_KINDS = {"mean": "time", "rate": "rate", "size": "size"}
"""The kind of each key that can give the scale of a distribution."""
_LABELS = {
    "servers": "number of servers",
    "waiting_room": "number of waiting places",
    "arrival.mean": "mean interarrival time",
    "service.rate": "service rate",
    "size": "packet size",
    "link": "link speed",
    "jobs": "number of jobs",
    "visits": "number of visits",
    "sd": "standard deviation",
    "low": "shortest time",
    "high": "longest time",
    "k": "number of phases k",
}
"""What a sentence calls the fields whose captions are too short to stand alone."""
_EXAMPLES = {
    "time": "4 min",
    "rate": "40 per hour",
    "time²": "9 min^2",
    "size": "1500 bytes",
    "link": "10 Mbit/s",
    "probability": "0.7 or 70%",
    "count": "3",
    "rate by state": "5/(n+1) or 5; 3; 1",
    "probability by state": "1/(n+1) or 1; 0.5; 0",
}
_LIST_EXAMPLES = {"time": "1 min; 4 min", "rate": "2/min; 5/min", "size": "40 bytes; 1500 bytes"}
_LIST_EXAMPLES["count"] = "1; 2; 3"
_UNIT_WORDS = (
    "seconds minutes hours days weeks months years milliseconds microseconds nanoseconds per "
    "every erlangs squared bits bytes kbits kbytes Mbits Mbytes Gbits Gbytes kbps Mbps Gbps "
    "customers calls jobs packets arrivals requests"
)
_UNIT_ENDINGS = ("", " hour", " per hour", "/s", "2", "^2")
_NUMBER = r"[0-9]*[.,]?[0-9]+ ?[a-zµ/%]*"
_SHORT_RANGE = re.compile(rf"({_NUMBER})(?<![0-9]e) ?(?:-|–|—|\.\.+|…) ?({_NUMBER})", re.IGNORECASE)
_NESTED = tuple(f"{key}." for key in SCHEMA if "." in key)
"""The beginnings of the keys that lie two tables deep, such as "failures.up.mean"."""
_UNFINISHED_NUMBER = re.compile(r"[-+.,(]*|.*[-+*/^(]|[0-9.,]+[eE]")
_ZERO_SO_FAR = re.compile(r"0[.,]?0*")
_UNVISITED = re.compile("nobody ever gets here|no station is visited")
_UNREADABLE = re.compile(
    "is not a (number|rate|plain time|link speed|unit of)|must be a plain number|belongs here"
)
_REWORDINGS = {
    r"set the time unit \(.*": 'choose one under "results in"',
    r"does not go with \[\[(\w+)\]\].*": r"does not go with \1; remove one of them",
    "an arrival table": "customers from outside",
    "or set jobs for a closed network": "or choose Add… ▸ Closed network",
    r"this is missing; add a \[service\] table.*": "customers come here, and need a service time",
    'set when_full = "block"': "choose Add… ▸ Blocking",
    'when_full = "block"': "Blocking",
    "a think_time": "a think time",
    "give a routing in place of the visits": 'choose Routes under "given by"',
    "keep the routes or the visits": 'remove the routes, or choose Routes under "given by"',
    'add them as "routing"': "add some, or remove Dispatch",
    "use join at the station": "use Balking at the station",
    "service rate by state is the station's total, and is for all classes": (
        "service rate by state is the station's total; make it the same for all classes"
    ),
    r"\[\[classes\]\], and there are none": "classes; add them or choose another",
    '"[^"]*" gives an scv of (.*), which': r"with this mean the scv is \1, but it",
    r"a table \(once\)": "one pass through a table",
    "remove once": "remove One pass",
    r"end each number with ;": "put a semicolon between the numbers, as in 1; 2.5",
    "add it to the parameters": "define it with Add… ▸ Parameter",
    "; use one$": "; use one server, or choose another discipline",
    "for customers who abandon$": "for customers who abandon; remove Patience, or choose another",
    r"is fewer than the (.*) servers, but K counts .*; raise it to (\S+) if.*": (
        r"is too small: K counts the \1 in service too. For so many waiting places, type \2"
    ),
    "give more than 0, or remove the class.*": "type a rate above 0",
    "or set a capacity": "or limit the buffer",
}
"""Replacements for the parts of a reason that speak of files and flags."""


class FieldProblem(NamedTuple):
    """Why a document is invalid, and where the panel says so."""

    key: str
    """The dotted key of the field, within its class or station."""
    part: int | None
    """The index of that class or station, or None for a key of the whole document."""
    text: str
    """A sentence that says what to type."""
    request: str = ""
    """If the field is only unfinished, a short request such as "Type the link speed"."""
    job_class: int | None = None
    """The index of the class of a network that the key is for, at the station `part` if any."""


class _Subject(NamedTuple):
    """A field as a sentence speaks of it."""

    label: str
    kind: str
    is_list: bool = False


_BATCH_SUBJECTS = {
    "": _Subject("batch size", "count"),
    "mean": _Subject("mean batch size", "number"),
    "values": _Subject("batch sizes", "count", is_list=True),
    "probabilities": _Subject("probabilities", "probability", is_list=True),
}


def problem_of(document: Document) -> FieldProblem | None:
    """Return the document's error as the panel words it, or None if the document is valid."""
    if document.error is None:
        return None
    table, kind = document.table, parts_key_of(document.table)
    part, key = _item_in(table, kind, document.error.field)
    owner = table if part is None else table[kind][part]
    job_class, key = _item_in(table, "classes", key) if kind == "stations" else (None, key)
    if job_class is not None:
        name = part_names_of(table, "classes")[job_class]
        owner = table["classes"][job_class] if part is None else stop_of(owner, name)
    reason = document.error.reason
    if part is not None and _UNVISITED.match(reason):
        return _unvisited(document, part, job_class, reason)
    key = "waiting_room" if key == "capacity" and "waiting_room" in owner else key
    key, text, request = _explain(owner, key, reason, "time_unit" in table)
    return FieldProblem(key, part, text[:1].upper() + text[1:], request, job_class)


def _unvisited(document: Document, part: int, job_class: int | None, reason: str) -> FieldProblem:
    """Return the problem of a station without visits. A 0 may be the beginning of 0.5."""
    stop = stop_of(document.table["stations"][part], document.class_name)
    text = reason[:1].upper() + reason[1:]
    for key in ("visits", "demand"):
        if _ZERO_SO_FAR.fullmatch(str(stop.get(key)).strip()):
            return FieldProblem(key, part, text, f"Finish the {key}", job_class)
    return FieldProblem("", part, text, "", job_class)


def _item_in(table: Table, kind: str, field: str) -> tuple[int | None, str]:
    """Return the index of the class or station with which a field begins, if any, and the rest."""
    prefixes = {f"{item_field(kind, i, item)}.": i for i, item in enumerate(table.get(kind, ()))}
    prefix = max(filter(f"{field}.".startswith, prefixes), key=len, default="")
    return prefixes.get(prefix), field[len(prefix) :]


def is_in_view(problem: FieldProblem, document: Document) -> bool:
    """Return whether a problem is not with a class or a station other than the chosen ones."""
    return problem.part in (None, document.part) and problem.job_class in (None, document.job_class)


def place_of(problem: FieldProblem, document: Document) -> str:
    """Return whose problem it is, such as "batch at cpu", or "" for the whole document's."""
    table, part, job_class = document.table, problem.part, problem.job_class
    names = [] if job_class is None else [part_names_of(table, "classes")[job_class]]
    return " at ".join(names + ([] if part is None else [part_names_of(table)[part]]))


def pending_text(document: Document) -> str:
    """Return a request such as "Type the link speed" if a field is unfinished, and else "".

    The request names the class or station, unless that is the one that the panel shows.
    """
    problem = problem_of(document)
    if not (problem and problem.request):
        return ""
    if is_in_view(problem, document):
        return problem.request
    return f"{problem.request} of {place_of(problem, document)}"


def example_for(kind: str, *, has_unit: bool = True, is_list: bool = False) -> str:
    """Return a text that a field of this kind accepts, in a model with or without a time unit."""
    example = _LIST_EXAMPLES.get(kind, "0.25; 0.75") if is_list else _EXAMPLES.get(kind, "2")
    needs_unit = kind in ("time", "rate", "time²")
    return re.sub(r"[ /][a-z][^;]*", "", example) if needs_unit and not has_unit else example


def list_example(entry: Parameter) -> str:
    """Return the example of a key that holds a list, as it is typed."""
    return "; ".join(f"{item:g}" for item in cast(tuple[float, ...], entry.example))


def typed_range(typed: object) -> Table | None:
    """Return `low` and `high` of a range such as "2 to 6 min" or "2-6 min", or else None."""
    ends = _SHORT_RANGE.fullmatch(str(typed).strip()[:200])
    return read_range(f"{ends[1]} to {ends[2]}" if ends else typed)


def _explain(owner: Table, key: str, reason: str, has_unit: bool) -> tuple[str, str, str]:
    """Return the key of the field to mark, the sentence, and the request if it is unfinished."""
    if sentence := clash_text(key, reason):
        return key, _reworded(sentence), ""
    if total := re.fullmatch(
        r"these probabilities add up to (0\S*); they must add up to 1", reason
    ):
        return (
            key,
            f"these add up to {total[1]} so far, and must reach 1",
            "Finish the probabilities",
        )
    if key in BY_STATE_KEYS:
        return key, *_explain_by_state(key, value_at(owner, key), reason)
    group, _, name = key.rpartition(".") if key.startswith(_NESTED) else key.partition(".")
    siblings = (value_at(owner, group) or {}) if name else owner
    siblings = siblings if isinstance(siblings, dict) else {}
    name = name or group
    is_batch = key.startswith("arrival.batch")
    subject = (
        _BATCH_SUBJECTS.get(key.partition("batch")[2][1:])
        if is_batch
        else _subject(group, name, siblings)
    )
    if subject is None:
        return key, _reworded(reason), ""
    values = (x for k, x in siblings.items() if normalize_key(k) == normalize_key(name))
    typed, (label, kind, is_list) = next(values, ""), subject
    text = "" if isinstance(typed, list | tuple) else str(typed).strip()
    example = example_for(kind, has_unit=has_unit, is_list=is_list)
    example = list_example(SCHEMA[key]) if is_list and key in SCHEMA else example
    if typed in ("", [], ()) or (isinstance(typed, str) and not text):
        return key, f"type the {label}, e.g. {example}", f"Type the {label}"
    if clash := re.match(r"this does not go with \[\[(\w+)|with (classes) the start", reason):
        return key, f"the {label} does not go with {clash[1] or clash[2]}; remove one of them", ""
    if pair := _unfinished_pair(name, siblings, reason):
        return f"{group}.{pair[0]}", pair[1], pair[2]
    if typed_range(text) and not is_list:
        advice = (
            "choose Uniform above for times in that range"
            if name == "mean"
            else "use Explore to vary it"
        )
        return key, f"{quote(text)} is a range. Type one value for the {label}, or {advice}", ""
    if name == "speeds" and (advice := _speeds_advice(text)):
        return key, advice, ""
    last = text.rpartition(";")[2].strip() if is_list else text
    may_go_on = kind != "count" and _ZERO_SO_FAR.fullmatch(last)
    if (
        _is_unfinished(last, kind) or (may_go_on and name == "speeds")
    ) and "has none" not in reason:
        return key, f"finish the {label}, e.g. {example}", f"Finish the {label}"
    is_scale = group in DISTRIBUTION_KEYS and name in SCALE_KINDS
    if is_scale and any(_is_unfinished(last, each) for each in ("time", "rate")):
        return key, "finish the unit, e.g. 4 min or 40 per hour", "Finish the unit"
    if "is not a parameter" not in reason and _UNREADABLE.search(reason):
        what = reason.partition(":")[0] if is_list and reason.startswith("item") else quote(typed)
        return key, f"{what} does not fit here. Type the {label}, e.g. {example}", ""
    if rule := re.fullmatch(r'(?:"[^"]*"|\S+) (must be .*|is past the limit of .*)', reason):
        whose = "each of the" if is_list and kind == "count" else "the"
        return key, f"{whose} {label} {rule[1]}", f"Finish the {label}" if may_go_on else ""
    return key, _reworded(reason), ""


def _speeds_advice(text: str) -> str:
    """Return how to enter servers whose times or rates were typed as their speeds, or else ""."""
    items, converter = [x.strip() for x in re.split(r";|, ", text)], UnitConverter("s")
    with suppress(InputError, ZeroDivisionError):
        kinds = [kind_of_unit(split_number(item)[1]) for item in items]
        if set(kinds) <= {"time", "rate"}:
            rates = [
                converter.read(kind, item) ** (1 if kind == "rate" else -1)
                for kind, item in zip(kinds, items, strict=True)
            ]
            if (least := min(rates)) > 0:
                speeds = "; ".join(amount_text(rate / least, "number", None) for rate in rates)
                slowest = items[rates.index(least)]
                return f"a speed is a factor. Type {speeds} here, and {slowest} under Service"
    return ""


def _explain_by_state(key: str, typed: object, reason: str) -> tuple[str, str]:
    """Return the sentence about a formula in n or a list, and the request if it is unfinished."""
    entry, text = SCHEMA[key], str(typed).strip()
    name, example = entry.label.removesuffix(" by state"), example_for(entry.kind)
    if not text:
        return f"type a formula in n or a list, e.g. {example}", f"Type the {name}"
    last = re.sub(r".*[;)n]", "1", text) if text.count("(") == text.count(")") else "("
    last = text.rpartition(";")[2].strip() if ";" in text else last
    if _is_unfinished(last, entry.kind.removesuffix(" by state")) and "has none" not in reason:
        return f"finish the {name}, e.g. {example}", f"Finish the {name}"
    return _reworded(reason), f"Finish the {name}" if _ZERO_SO_FAR.fullmatch(last) else ""


def _subject(group: str, name: str, siblings: Table) -> _Subject | None:
    """Return how to speak of a field that holds numbers, or None for any other key."""
    entry: Parameter | None = SCHEMA.get(group)
    if group == "parameters" and name != group:
        return _Subject(f"value of {name}", "number")
    if group in ("routing", "enters") and name != group:
        return _Subject(f"probability of going to {name}", "probability")
    label = _LABELS.get(f"{group}.{name}") or _LABELS.get(name)
    if group in DISTRIBUTION_KEYS and name != group:
        time = SCHEMA[group]
        scales = {
            "mean": _Subject(label or f"mean {time.label}", "time"),
            "rate": _Subject(label or time.rate_label or "rate", "rate"),
            "size": _Subject(_LABELS["size"], "size"),
            "link": _Subject(_LABELS["link"], "link"),
        }
        if name in scales:
            return scales[name]
        if name == "values" and is_packet_mix(siblings):
            return _Subject("packet sizes", "size", is_list=True)
        entry = VARIABILITY.get(name) or _shape_of(siblings).get(name)
    if entry is None or entry.kind in ("word", "flag", "distribution"):
        return None
    return _Subject(label or entry.label, entry.kind, entry.is_list)


def _shape_of(distribution: Table) -> dict[str, Parameter]:
    try:
        return parameters_of(family_of(distribution))
    except InputError:
        return {}


def _unfinished_pair(name: str, siblings: Table, reason: str) -> tuple[str, str, str] | None:
    """Return the key, the prompt and the request if one of two fields lags behind the other."""
    if name == "high" and "is below low" in reason:
        request = "Type the longest time"
        return name, f"type a longest time of at least {siblings['low']}", request
    if name == "link" and "both with units" in reason:
        sizes = "size" if "size" in siblings else "values"
        bare = sizes if split_number(siblings["link"])[1] else "link"
        kind = "link" if bare == "link" else "size"
        request = f"Type the unit of the {_LABELS[kind]}"
        return bare, f"{request}, e.g. {_EXAMPLES[kind]}", request
    if counts := re.match(r"there are (\d+) probabilities for (\d+) (\w+)s", reason):
        text = f"type one probability for each {counts[3]}: {counts[2]} in all, not {counts[1]}"
        return name, text, "Finish the probabilities"
    if counts := re.match(r"there are (\d+) for (\d+) sizes", reason):
        text = f"type one probability for each size: {counts[2]} in all, not {counts[1]}"
        return name, text, "Finish the probabilities"
    if (total := re.match(r"these add up to (\S+)[,;] ", reason)) and float(total[1]) < 1:
        return (
            name,
            f"these add up to {total[1]} so far, and must reach 1",
            "Finish the probabilities",
        )
    return None


def _is_unfinished(text: str, kind: str) -> bool:
    """Return whether an invalid text may be the beginning of a value of this kind."""
    if text and _UNFINISHED_NUMBER.fullmatch(text):
        return True
    try:
        unit = split_number(text)[1]
    except InputError:
        return kind == "count" and len(text) > 0 and "infinity".startswith(text.lower())
    if not unit or kind_of_unit(unit) == kind or len(unit) > 60:
        return False
    begun = re.split(r"[ /]", unit)[-1].lower()
    rests = [word[len(begun) :] for word in _UNIT_WORDS.split() if word.lower().startswith(begun)]
    return any(
        kind_of_unit(unit + rest + ending) == kind
        for rest in ("", *rests)
        for ending in _UNIT_ENDINGS
    )


def _reworded(reason: str) -> str:
    """Return a reason with the panel's names for disciplines and controls."""
    for pattern, replacement in _REWORDINGS.items():
        reason = re.sub(pattern, replacement, reason)
    for each in DISCIPLINES.values():
        reason = reason.replace(f'"{each.name}"', f'"{each.title}"')
    return reason
