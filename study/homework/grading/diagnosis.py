"""Find the usual mistakes that give a wrong answer, and say how sure that finding is."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from ..questions.typed_answer import TypedAnswer
from .mistakes import Mistake

Certainty = Literal["firm", "possible"]

_ROUNDING_TOLERANCE = 0.002
"""The relative error that rounded steps may add to a mistaken working."""
_CHANCE_FACTOR = 4
"""A number that comes about by chance is taken to lie within this factor of the answer."""
_FIRM_BELOW = 0.02
"""The probability of a coincidence below which a mistake is named firmly."""


@dataclass(frozen=True)
class Diagnosis:
    """One or two mistakes that explain an answer equally well."""

    mistakes: tuple[Mistake, ...]
    certainty: Certainty
    is_exact: bool = False
    """Whether the mistakes give exactly the typed number, and do not merely round to it."""

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the mistakes."""
        return tuple(mistake.name for mistake in self.mistakes)

    @property
    def is_firm(self) -> bool:
        """Whether a match by chance is unlikely."""
        return self.certainty == "firm"

    @property
    def hint(self) -> str:
        """The hints of the mistakes, reworded as possibilities unless the diagnosis is firm."""
        hints = [mistake.hint for mistake in self.mistakes]
        if self.is_firm:
            return " Or: ".join(hints)
        openings = "Possibly that", "Or possibly that"
        hedged = " ".join(
            hint.replace("That", opening, 1) for hint, opening in zip(hints, openings, strict=False)
        )
        return f"{hedged} The match may be a coincidence, so check your working."


def diagnose(
    candidates: Sequence[Mistake], typed: TypedAnswer, true_value: float, share: float = 1
) -> Diagnosis | None:
    """Return the one or two candidates that fit the answer best, or None if none fits.

    A candidate fits best if it equals the typed number, less well if it rounds to that number, and
    least if it misses the number narrowly. An equal one can give a firm diagnosis, and so can one
    that rounds to an answer of three digits or more. A candidate that happens to give the true
    value is ignored. `share` is the part of the value that mistakes can move, which is less than 1
    for a cost with a fixed part. The candidates then lie closer together.
    """
    pairs = [
        (mistake, mistake.value)
        for mistake in candidates
        if mistake.value is not None and not math.isclose(mistake.value, true_value, rel_tol=1e-6)
    ]
    values, tolerance = [value for _, value in pairs], _ROUNDING_TOLERANCE * share
    equal = [each for each, x in pairs if math.isclose(x, typed.value, rel_tol=1e-9)]
    if best := equal:
        # Only a value that has as few digits as the answer could have been hit exactly.
        to_typed_unit = typed.number / typed.value if typed.value else 1
        as_short = [x for x in values if _fits_in_digits(x * to_typed_unit, typed.digits)]
        is_firm = _coincidence_probability(typed, as_short, share) < _FIRM_BELOW
    elif best := [each for each, x in pairs if typed.match(x, 0) == "same digits"]:
        is_firm = typed.digits > 2 and _coincidence_probability(typed, values, share) < _FIRM_BELOW
    elif best := [each for each, x in pairs if typed.match(x, tolerance) == "near"]:
        is_firm = False
    else:
        return None
    by_name: dict[str, Mistake] = {}
    for mistake in best:
        by_name.setdefault(mistake.name, mistake)
    return Diagnosis(tuple(by_name.values())[:2], "firm" if is_firm else "possible", bool(equal))


def _coincidence_probability(typed: TypedAnswer, values: list[float], share: float) -> float:
    """Return the probability that a random number near the answer matches one of the values.

    The random number has as many digits as the answer, and is uniform on a logarithmic scale.
    """
    if typed.value == 0:
        return 1.0
    digits = 3 - round(math.log10(share))
    nearby = {
        f"{x:.{digits}g}"
        for x in values
        if 1 / _CHANCE_FACTOR < 1 + (x / typed.value - 1) / share < _CHANCE_FACTOR
    }
    last_digit = 2 * typed.half_digit / abs(typed.value * share)
    return max(len(nearby), 1) * last_digit / (2 * math.log(_CHANCE_FACTOR))


def _fits_in_digits(value: float, digits: int) -> bool:
    """Return whether a value has at most this many significant digits."""
    return math.isclose(float(f"{value:.{digits}g}"), value, rel_tol=1e-9)
