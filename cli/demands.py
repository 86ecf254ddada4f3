"""`--demands`, which states a network by the total service time at each of its stations."""

import re
from collections.abc import Collection, Iterable

from ..core import InputError
from ..core.base.errors import in_field, quote
from ..core.base.tables import Table
from ..core.document.keywords import with_keywords
from ..core.document.restructuring import part_names_of
from ..study.sweeps.available import canonical_name
from ..study.sweeps.axes import list_items

FLAG = "--demands"
HELP = (
    'The demand at each station, in place of a MODEL: "10, 5" or "cpu=0.4 s, disk=0.3 s". '
    "Give --jobs too, or an --arrival-rate."
)


def _read_items(typed: str) -> list[tuple[str, str]]:
    """Return the name, which may be empty, and the demand of each item of the list."""
    is_spaced = re.fullmatch(r"[0-9. ]+", typed)
    items = [str(x) for x in (typed.split() if is_spaced else list_items(typed))]
    pairs = [re.split("[=:]", item, maxsplit=1) for item in items]
    if not pairs or not all(part.strip() for pair in pairs for part in pair):
        raise InputError(f'{quote(typed)} must be a list such as "10, 5" or "cpu=10, disk=5"')
    return [("".join(pair[:-1]).strip(), pair[-1].strip()) for pair in pairs]


def network_of(typed: str | None, given: Collection[str], swept: Iterable[str]) -> Table:
    """Return the document of a network with these demands, before the other flags change it.

    `given` has the fields that those set. The jobs or the arrival rate may be only `swept`.
    """
    if typed is None:
        raise InputError(f'give a MODEL, or the stations as in {FLAG} "10, 5"', "--jobs")
    with in_field(FLAG):
        stations = [({"name": x} if x else {}) | {"demand": d} for x, d in _read_items(typed)]
    varied = {canonical_name(axis.partition("=")[0]) for axis in swept}
    if "jobs" in given or "jobs" in varied:
        return {"jobs": 1, "stations": stations}
    arrival = {"distribution": "exponential"}
    if any(field in given for field in ("arrival.rate", "arrival.mean")):
        return {"arrival": arrival, "stations": stations}
    if varied & {"load", "arrival-rate", "arrival-time"}:
        return {"arrival": arrival | {"mean": stations[0]["demand"]}, "stations": stations}
    raise InputError("give the number of jobs too, as in --jobs 3, or an --arrival-rate", FLAG)


def with_demands(table: Table, typed: str) -> Table:
    """Return a file's document with the demands of the named stations, or of all in order."""
    with in_field(FLAG):
        names, items = part_names_of(table, "stations"), _read_items(typed)
        if not names:
            raise InputError("this states a network by itself; leave out the MODEL")
        if not all(name for name, _ in items):
            if len(items) != len(names) or any(name for name, _ in items):
                fix = f'give one for each, or name them, as in "{names[0]}={items[0][1]}"'
                raise InputError(f"the file has the stations {', '.join(names[:8])}; {fix}")
            items = [(name, demand) for name, (_, demand) in zip(names, items, strict=True)]
        return with_keywords(table, {f"{name}.demand": demand for name, demand in items})


def renamed_for_demands(error: InputError) -> InputError:
    """Return an error about a station's demand or name with the flag in place of its field."""
    match = re.fullmatch(r"stations(?:\.(.+?))?(?:\.(?:demand|name))?", error.field)
    if not match:
        return error
    return InputError(error.reason, f"{FLAG} {match[1] or ''}".rstrip())
