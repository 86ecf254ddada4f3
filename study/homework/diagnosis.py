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
_FIRM_BELOW = 0.025
"""The chance of a coincidence below which a mistake is named firmly."""


@dataclass(frozen=True)
class Diagnosis:
    """One or two mistakes that give the answer equally well."""

    mistakes: tuple[Mistake, ...]
    certainty: Certainty

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(mistake.name for mistake in self.mistakes)

    @property
    def hint(self) -> str:
        hints = [mistake.hint for mistake in self.mistakes]
        if self.certainty == "firm":
            return " Or: ".join(hints)
        hedged = " Or: ".join(hint.replace("That", "Possibly that", 1) for hint in hints)
        return f"{hedged} The match may be chance; give more digits to tell."


def diagnose(candidates: Sequence[Mistake], typed: TypedAnswer, true: float) -> Diagnosis | None:
    """Return the candidates that fit the answer best, or None if none fits.

    The best fit is to be the very number typed, the next is to round to it, and the last is to miss
    it narrowly. A candidate that happens to give the `true` value is no mistake here.
    """
    valued = [
        (mistake, mistake.value)
        for mistake in candidates
        if mistake.value is not None and not math.isclose(mistake.value, true, rel_tol=1e-6)
    ]
    values = [value for _, value in valued]
    as_round = [value for value in values if _has_at_most(typed.digits, value)]
    digit = 2 * typed.half_digit / abs(typed.value) if typed.value else math.inf
    fits = (
        (lambda value: math.isclose(value, typed.value, rel_tol=1e-9), as_round, digit),
        (lambda value: typed.match(value, 0) == "digits", values, digit),
        (lambda value: typed.match(value, _TOLERANCE) == "slip", values, digit + 2 * _TOLERANCE),
    )
    for fit, rivals, width in fits:
        by_name: dict[str, Mistake] = {}
        for mistake, value in valued:
            if fit(value):
                by_name.setdefault(mistake.name, mistake)
        if by_name:
            is_firm = _chance_of_a_match(typed.value, rivals, width) < _FIRM_BELOW
            return Diagnosis(tuple(by_name.values())[:2], "firm" if is_firm else "possible")
    return None


def _chance_of_a_match(answer: float, values: list[float], width: float) -> float:
    """The chance that a random number near the answer matches one of these values.

    The number is uniform on a logarithmic scale, on which each value is matched over this `width`.
    """
    nearby = {f"{value:.3g}" for value in values if value and 1 / _NEARBY < answer / value < _NEARBY}
    return max(len(nearby), 1) * width / (2 * math.log(_NEARBY))


def _has_at_most(digits: int, value: float) -> bool:
    return math.isclose(float(f"{value:.{digits}g}"), value, rel_tol=1e-9)
