"""Advice on what else could be given, where little follows from the givens."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from .....core.base.formatting import list_text
from .checking import amount_text
from .deriving import Derivation
from .equations import Known, Law, is_auxiliary
from .names import name_of

_MAX_HINTS, _MAX_NAMED = 3, 4
_USUAL_GIVENS = ("X", "R", "Z", "N", "T", "V", "S", "U", "D", "C")
"""The symbols that a hint may ask for, the preferred ones first."""


def hints(derivation: Derivation, given: Known, time_unit: str | None) -> Iterator[str]:
    """Yield what a further given would add, if nothing follows or the throughput does not."""
    known, setting = derivation.known, derivation.setting
    if "T" in given and not {name_of(key).symbol for key in given} & {"A", "B", "C", "R", "area"}:
        yield "T is the length of the observation. For a response time, write R."
    if setting.devices and not setting.is_complete and "R" not in known:
        whole = Derivation(replace(setting, is_complete=True), given).known
        if "R" in whole and whole["R"].exact > 0:
            yield (
                "If there are no other devices, say that the list is complete. The general "
                f"response time law then gives R = {amount_text('R', whole['R'].exact, time_unit)}."
            )
    if derivation.steps and "X" in known:
        return
    unknown = dict.fromkeys(key for law in derivation.laws for key in law.unknowns(known))
    usual = [
        key
        for key in unknown
        if name_of(key).symbol in _USUAL_GIVENS and _can_be_typed(key, setting.devices)
    ]
    usual.sort(key=lambda key: ("." in key, _USUAL_GIVENS.index(name_of(key).symbol)))
    offers: list[tuple[str, list[str]]] = []
    for key in usual:
        if len(offers) < _MAX_HINTS and (gains := _gains(derivation.laws, {*known, key})):
            offers.append((key, [x for x in gains if _can_be_typed(x, setting.devices)]))
    advice = [
        f"With {key} ({name_of(key).measure.meaning}), {_some(gains)} would follow."
        for key, gains in offers
        if gains
    ]
    lead = [] if derivation.steps else ["No law has enough givens yet."]
    yield from filter(None, [" ".join(lead + advice)])


def _can_be_typed(key: str, devices: Sequence[str]) -> bool:
    """Return whether a key is one that users give or look for."""
    return not (is_auxiliary(key) or ("" in devices and "." in key))


def _gains(laws: Sequence[Law], known: set[str]) -> list[str]:
    """Return the quantities that follow from the `known` ones, by one law at a time."""
    gains: list[str] = []
    while found := [keys[0] for law in laws if len(keys := law.unknowns(known)) == 1]:
        gains += dict.fromkeys(found)
        known = known.union(found)
    return gains


def _some(keys: list[str]) -> str:
    return list_text(keys if len(keys) <= _MAX_NAMED else [*keys[: _MAX_NAMED - 1], "more"])
