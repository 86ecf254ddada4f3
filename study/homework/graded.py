"""The verdicts on a student's answers, as objects, JSON and text."""

import math
from dataclasses import dataclass
from typing import Any, Literal

from ...core import Estimate, Scenario
from ...core.base.formatting import number_text, report_text
from ...core.model.quantities import Quantity
from .diagnosis import Certainty

Verdict = Literal["correct", "wrong", "undecided"]
Basis = Literal["exact", "simulation", "overload", "approximation"]


@dataclass(frozen=True)
class GradedAnswer:
    """The verdict on one answer.

    Attributes
    ----------
    hint
        Never contains `expected`, so it can be shown without giving the answer away.
    mistakes
        The names of up to two usual mistakes that give the answer.
    diagnosis
        "firm" if a chance match with `mistakes` is unlikely, "possible" if the match may be
        chance, and None if no mistake is named.
    basis
        What `expected` is: an exact value, a simulation's estimate with its `interval`, what the
        quantity tends to in an overloaded queue, or the approximation that was given as the answer.
    """

    quantity: Quantity
    answer: str
    verdict: Verdict
    hint: str
    mistakes: tuple[str, ...]
    expected: float
    unit: str
    basis: Basis
    interval: Estimate | None
    diagnosis: Certainty | None = None

    @property
    def metric(self) -> str:
        return self.quantity.key

    @property
    def verdict_text(self) -> str:
        return self.verdict + (" as an approximation" if self.basis == "approximation" else "")

    @property
    def expected_text(self) -> str:
        found = self.interval
        if found and found.estimate == 0 < found.high:
            return f"under {number_text(found.high, 1)}"
        if found and self.verdict == "undecided":
            return f"not known; the simulation gave {found} {self.unit}".rstrip()
        text = f"{found or number_text(self.expected, 5)} {self.unit}".rstrip()
        return f"{text} by that approximation" if self.basis == "approximation" else text

    def to_dict(self) -> dict[str, Any]:
        keys = ("metric", "answer", "verdict", "hint", "unit", "basis")
        return {key: getattr(self, key) for key in keys} | {
            "expected": self.expected if math.isfinite(self.expected) else None,
            "mistakes": list(self.mistakes),
            "diagnosis": self.diagnosis,
            "interval": self.interval and self.interval.to_dict(),
        }


@dataclass(frozen=True, eq=False)
class Check:
    """The verdicts on all the answers, in the order in which they were given."""

    scenario: Scenario
    answers: tuple[GradedAnswer, ...]

    def to_dict(self) -> dict[str, Any]:
        answers = [marked.to_dict() for marked in self.answers]
        return {
            "model": self.scenario.notation,
            "time_unit": self.scenario.time_unit,
            "answers": answers,
        }

    def text(self, *, reveal: bool = False) -> str:
        lines = [
            f"{m.metric} = {m.answer}: {m.verdict_text}. {m.hint}".rstrip()
            + (f" The answer is {m.expected_text}." if reveal else "")
            for m in self.answers
        ]
        return report_text([str(self.scenario)], lines)

    def __str__(self) -> str:
        return self.text()
