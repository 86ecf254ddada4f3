"""Find the usual mistakes that give a wrong answer, and say how sure that finding is."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from .mistakes import Mistake
from .typed_answer import TypedAnswer

Certainty = Literal["firm", "possible"]

_TOLERANCE = 0.002
"""The share by which a mistaken working may be off in its own turn, through rounding."""
_NEARBY = 4
"""A number that comes about by chance is taken to lie within this factor of the answer."""
_FIRM_BELOW = 0.02
"""The chance of a coincidence below which a mistake is named firmly."""


@dataclass(frozen=True)
class Diagnosis:
    """One or two mistakes that give the answer equally well."""

    mistakes: tuple[Mistake, ...]
    certainty: Certainty
    is_exact: bool = False
    """Whether they give the very number typed, and do not only round to it."""

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(mistake.name for mistake in self.mistakes)

    @property
    def is_firm(self) -> bool:
        return self.certainty == "firm"

    @property
    def hint(self) -> str:
        hints = [mistake.hint for mistake in self.mistakes]
        if self.is_firm:
            return " Or: ".join(hints)
        openings = "Possibly that", "Or possibly that"
        hedged = " ".join(x.replace("That", y, 1) for x, y in zip(hints, openings, strict=False))
        return f"{hedged} The match may be chance, so check your working for it."


def diagnose(candidates: Sequence[Mistake], typed: TypedAnswer, true: float) -> Diagnosis | None:
    """Return the candidates that fit the answer best, or None if none fits.

    The best fit is to be the very number typed, the next is to round to it, and the last is to miss
    it narrowly. The first can be firm, and so can the second for three digits or more. A candidate
    that happens to give the `true` value is no mistake here.
    """
    valued = [
        (mistake, mistake.value)
        for mistake in candidates
        if mistake.value is not None and not math.isclose(mistake.value, true, rel_tol=1e-6)
    ]
    values = [value for _, value in valued]
    exact = [each for each, x in valued if math.isclose(x, typed.value, rel_tol=1e-9)]
    if found := exact:
        # Only a value that is as round as the answer could have been hit exactly.
        to_typed_unit = typed.number / typed.value if typed.value else 1
        rivals = [value for value in values if _has_at_most(typed.digits, value * to_typed_unit)]
        is_firm = _chance_of_a_match(typed, rivals) < _FIRM_BELOW
    elif found := [each for each, x in valued if typed.match(x, 0) == "digits"]:
        is_firm = typed.digits > 2 and _chance_of_a_match(typed, values) < _FIRM_BELOW
    elif found := [each for each, x in valued if typed.match(x, _TOLERANCE) == "slip"]:
        is_firm = False
    else:
        return None
    by_name: dict[str, Mistake] = {}
    for mistake in found:
        by_name.setdefault(mistake.name, mistake)
    return Diagnosis(tuple(by_name.values())[:2], "firm" if is_firm else "possible", bool(exact))


def _chance_of_a_match(typed: TypedAnswer, values: list[float]) -> float:
    """The chance that a random number near the answer, with its digits, is one of these values.

    The number is uniform on a logarithmic scale.
    """
    if typed.value == 0:
        return 1.0
    nearby = {f"{value:.3g}" for value in values if 1 / _NEARBY < value / typed.value < _NEARBY}
    last_digit = 2 * typed.half_digit / abs(typed.value)
    return max(len(nearby), 1) * last_digit / (2 * math.log(_NEARBY))


def _has_at_most(digits: int, value: float) -> bool:
    return math.isclose(float(f"{value:.{digits}g}"), value, rel_tol=1e-9)
