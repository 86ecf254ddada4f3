"""Kendall notation, A/S/m/K, read into the start of a scenario table."""

import re

from .distributions import NAMES
from .errors import InputError, quoted
from .numbers import is_unlimited
from .tables import Table

GENERAL = "general"
"""Stands for the letter G until a variability picks a distribution for it."""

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
    places = [place.strip().lower() for place in notation.split("/")]
    if not 3 <= len(places) <= 6 or not all(places):
        raise InputError(
            f"{quoted(notation)} is not Kendall notation; write arrivals/service/servers and "
            "perhaps /capacity, as in M/M/2/5"
        )
    table: Table = {
        "arrival": _source(places[0], notation),
        "service": _source(places[1], notation),
    }
    counts = places[2:]
    if len(counts) > 1 and len(counts[-1]) > 1 and re.fullmatch(r"[a-z-]+", counts[-1]):
        table |= {} if is_unlimited(counts[-1]) else {"discipline": counts.pop()}
    if len(counts) > 3:
        raise InputError(f"the sixth place of {quoted(notation)} must be a discipline, as FCFS")
    for key, place in zip(("servers", "capacity", "population"), counts, strict=False):
        if re.fullmatch(r"[a-z]", place):
            table[key] = None
        elif key == "servers" or not is_unlimited(place):
            table[key] = place
    if len(counts) > 1 and table["servers"] is None and counts[0] == counts[1]:
        del table["capacity"]
        table["waiting_room"] = 0
    return table


def _source(place: str, notation: str) -> Table:
    if erlang := re.fullmatch(r"e_?([0-9]+)", place):
        return {"distribution": "erlang", "k": erlang[1]}
    letter = place.replace("_", "")
    if letter not in _LETTERS:
        raise InputError(
            f"{quoted(place.upper())} in {quoted(notation)} is not a distribution; use M, D, E2, "
            "E3 …, H2, U, N, LN, G or a name such as weibull"
        )
    return {"distribution": _LETTERS[letter]}
