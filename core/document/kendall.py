"""Kendall notation, A/S/m/K/N+P, read into the start of a scenario table."""

import re

from ..base.errors import InputError, quoted
from ..base.numbers import is_unlimited
from ..base.tables import Table
from ..model.distributions import NAMES

GENERAL = "general"
"""Stands for the letter G until a variability picks a distribution for it."""

_EMPTY_FOURTH = re.compile(r"^([^/]*/[^/]*/[^/]*)/ ?/")
_LETTERS = {
    "m": "exponential",
    "d": "deterministic",
    "e": "erlang",
    "ek": "erlang",
    "h": "hyperexponential",
    "h2": "hyperexponential",
    "u": "uniform",
    "n": "normal",
    "ln": "lognormal",
    "g": GENERAL,
    "gi": GENERAL,
} | {name: name for name in NAMES}


def read_kendall(notation: str) -> Table:
    """The keys that `notation` fixes. A letter for a number, as in M/M/m/K, leaves its key None."""
    named = re.fullmatch(
        r"(.*/.*/.*[0-9∞]|.*/inf|.*\+\w+)[ -]([A-Za-z][A-Za-z-]+)", notation.strip()
    )
    if named:
        return read_kendall(named[1]) | {"discipline": named[2]}
    queue, plus, patience = _EMPTY_FOURTH.sub(r"\1/inf/", notation).partition("+")
    places = [place.strip().lower() for place in queue.split("/")]
    if not 3 <= len(places) <= 6 or not all(places):
        raise InputError(
            f"{quoted(notation)} is not Kendall notation; write arrivals/service/servers and "
            "perhaps /capacity, as in M/M/2/5"
        )
    table: Table = {
        "arrival": read_letter(places[0]),
        "service": read_letter(places[1]),
    }
    if plus:
        table["patience"] = read_letter(patience.strip().lower())
    counts = [place.strip() for place in queue.split("/")[2:]]
    # Textbooks put the discipline last, or fourth.
    for place in counts[1:]:
        if re.fullmatch(r"[A-Za-z-]{2,}", place) and not is_unlimited(place):
            counts.remove(place)
            table["discipline"] = place
            break
    if len(counts) > 3:
        raise InputError(f"{quoted(notation)} has too many numbers; write it as M/M/2/5/inf/FCFS")
    for key, place in zip(("servers", "capacity", "population"), counts, strict=False):
        if re.fullmatch(r"[A-Za-z]", place):
            table[key] = None
        elif key == "servers" or not is_unlimited(place):
            table[key] = place
    if len(counts) > 1 and table["servers"] is None and counts[0] == counts[1]:
        del table["capacity"]
        table["waiting_room"] = 0
    elif len(counts) > 2 and counts[1] == counts[2]:
        table.pop("capacity", None)  # room for every source is no limit
    return table


def read_letter(place: str) -> Table:
    """The keys of a distribution that its letter, in lower case, fixes."""
    if erlang := re.fullmatch(r"e_?([0-9]+)", place):
        return {"distribution": "erlang", "k": erlang[1]}
    letter = place.replace("_", "")
    if letter not in _LETTERS:
        raise InputError(
            f"{quoted(place.upper())} is not a distribution; use M, D, E2, "
            "E3 …, H2, U, N, LN, G or a name such as weibull"
        )
    return {"distribution": _LETTERS[letter]}
