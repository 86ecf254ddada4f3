"""Reading Kendall notation, A/S/m/K/N+P, into the start of a document."""

import re

from ..base.errors import InputError, quote
from ..base.numbers import is_unlimited
from ..base.tables import Table
from ..model.distributions import NAMES

LETTER_G = "G"
"""The placeholder for the letter G, until its variability picks a distribution for it."""

_EMPTY_FOURTH = re.compile(r"^([^/]*/[^/]*/[^/]*)/ ?/")
"""Matches notation whose capacity is left empty, as in M/M/1//5."""
_BATCHES = re.compile(r"(.+?)\^?(?:[\[{](x|[0-9]+)[\]}]|(?<=\^)(x|[0-9]+)|(?<=[mdg])(x)|(ˣ))")
"""Matches the symbol of arrivals in batches, such as M[X], M^X, MX or M[3], in lower case."""
_BY_STATE = ("m_n", "mn", "mₙ")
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
    "g": LETTER_G,
    "gi": LETTER_G,
} | {name: name for name in NAMES}


def read_kendall(notation: str) -> Table:
    """Return the keys of a document that `notation` fixes.

    A key whose number is given as a letter, as in M/M/m/K, has the value None. M/M/m/m gets
    `waiting_room` = 0 in place of a capacity, and a capacity equal to the population is dropped.
    The form (M/M/2):(GD/5/inf) is read too, and its general discipline GD is taken as FCFS.
    M[X] and M(n) leave a batch size or a rate by state open, as a dotted key with the value None.
    """
    notation = re.sub(r"(?<=[Mm])\(n\)", "_n", re.sub(r"(?<=\w)\^?\(([Xx])\)", r"[\1]", notation))
    table = _read_symbols(_with_slashes(notation))
    if table.get("discipline", "").upper() == "GD":
        del table["discipline"]
    return table


def _with_slashes(notation: str) -> str:
    """Return notation such as (M/M/2):(GD/5/inf) with only slashes between its symbols."""
    text = notation.strip().replace("|", "/")
    halves = re.fullmatch(r"\(?([^():;]*)(?:\)\s*[:;/]?|[:;])\s*\(?([^():;]+)\)?", text)
    if halves:
        first, plus, patience = halves[1].partition("+")
        return f"{first.strip()}/{halves[2].strip()}{plus}{patience}"
    return text[1:-1] if re.fullmatch(r"\([^()]*\)", text) else text


def _read_symbols(notation: str) -> Table:
    """Return what `read_kendall` does, for notation without brackets."""
    named = re.fullmatch(
        r"(.*/.*/.*[0-9∞]|.*/inf|.*\+\w+)[ -]([A-Za-z][A-Za-z-]+)", notation.strip()
    )
    if named:
        return _read_symbols(named[1]) | {"discipline": named[2]}
    queue, plus, patience = _EMPTY_FOURTH.sub(r"\1/inf/", notation).partition("+")
    symbols = [symbol.strip().lower() for symbol in queue.split("/")]
    if not 3 <= len(symbols) <= 6 or not all(symbols):
        raise InputError(
            f"{quote(notation)} is not Kendall notation; write arrivals/service/servers and "
            "perhaps /capacity, as in M/M/2/5"
        )
    table = _read_time("arrival", symbols[0]) | _read_time("service", symbols[1])
    if plus:
        table["patience"] = read_letter(patience.strip().lower())
    counts = [symbol.strip() for symbol in queue.split("/")[2:]]
    # Textbooks put the discipline last, or fourth.
    for symbol in counts[1:]:
        if re.fullmatch(r"[A-Za-z-]{2,}", symbol) and not is_unlimited(symbol):
            counts.remove(symbol)
            table["discipline"] = symbol
            break
    if len(counts) > 3:
        raise InputError(f"{quote(notation)} has too many numbers; write it as M/M/2/5/inf/FCFS")
    for key, symbol in zip(("servers", "capacity", "population"), counts, strict=False):
        if re.fullmatch(r"[A-Za-z]", symbol):
            table[key] = None
        elif key == "servers" or not is_unlimited(symbol):
            table[key] = symbol
    if len(counts) > 1 and table["servers"] is None and counts[0] == counts[1]:
        del table["capacity"]
        table["waiting_room"] = 0
    elif len(counts) > 2 and counts[1] == counts[2]:
        table.pop("capacity", None)  # a capacity equal to the population is no limit
    return table


def _read_time(key: str, symbol: str) -> Table:
    """Return the keys of a document that the symbol of the "arrival" or "service" time fixes."""
    if batches := _BATCHES.fullmatch(symbol):
        if key != "arrival":
            raise InputError("service in batches is not supported; draw it as a Markov chain")
        table, size = _read_time(key, batches[1]), next(filter(None, batches.groups()[1:]))
        if size.isdecimal():
            return table | {key: table[key] | {"batch": size}}
        return table | {"arrival.batch": None}
    if symbol in _BY_STATE:
        return {key: read_letter("m"), f"{key}.by_state": None}
    return {key: read_letter(symbol)}


def read_letter(symbol: str) -> Table:
    """Return the keys of a distribution that its Kendall letter, in lower case, fixes."""
    if erlang := re.fullmatch(r"e_?([0-9]+)", symbol):
        return {"distribution": "erlang", "k": erlang[1]}
    letter = symbol.replace("_", "")
    if letter not in _LETTERS:
        raise InputError(
            f"{quote(symbol.upper())} is not a distribution; use M, D, E2, "
            "E3 …, H2, U, N, LN, G or a name such as weibull"
        )
    return {"distribution": _LETTERS[letter]}
