"""The result of `check`: the verdicts on a student's answers, as objects, JSON and text."""

import math
from collections import Counter
from dataclasses import dataclass
from typing import Any, Literal

from ....core import Estimate, Scenario
from ....core.base.display import Record, TabularResult
from ....core.base.formatting import number_text, report_text
from ....core.model.questions import Question
from .diagnosis import Certainty

Verdict = Literal["correct", "wrong", "undecided"]
Basis = Literal["exact", "simulation", "overload", "approximation"]


@dataclass(frozen=True, repr=False)
class GradedAnswer:
    """The verdict on one answer.

    Attributes
    ----------
    metric : str
        The metric or question that was answered.
    answer : str
        The answer as it was typed.
    verdict : str
        "correct", "wrong" or "undecided". An answer is undecided if a simulation cannot judge it,
        or if its error may come either from rounding or from a mistake.
    hint : str
        A remark for the student. It never contains `expected`, so it does not give the answer away.
    mistakes : tuple of str
        The names of up to two usual mistakes that give the answer.
    diagnosis : str or None
        "firm" if a chance match with `mistakes` is unlikely, "possible" if the match may be
        chance, and None if no mistake is named.
    expected : float
        The right answer, in `unit`. It may be infinite.
    unit : str
        The unit of `expected`, or an empty string.
    basis : str
        What `expected` is: an "exact" value, the estimate of a "simulation", what the quantity
        tends to under "overload", or the "approximation" that was given as the answer.
    interval : Estimate or None
        The 99.9% interval around `expected`, if that comes from a simulation.
    """

    quantity: Question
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
        """The metric or question that was answered, in a form that can be typed again."""
        return self.quantity.key

    @property
    def verdict_text(self) -> str:
        """The verdict in words, which say so if the answer is only an approximation."""
        return self.verdict + (" as an approximation" if self.basis == "approximation" else "")

    @property
    def expected_text(self) -> str:
        """The right answer in words that can follow "The answer is"."""
        interval = self.interval
        if interval and interval.estimate == 0 < interval.high:
            return f"under {number_text(interval.high, 1)}"
        if interval and self.verdict == "undecided":
            return f"not known; the simulation gave {interval} {self.unit}".rstrip()
        text = f"{interval or number_text(self.expected, 5)} {self.unit}".rstrip()
        return f"{text} by that approximation" if self.basis == "approximation" else text

    def to_dict(self) -> dict[str, Any]:
        """Return the attributes as plain values for strict JSON.

        Returns
        -------
        dict
            It has a key for each attribute. An infinite `expected` is None.

        Examples
        --------
        >>> from queuescope import Scenario, check
        >>> queue = Scenario.from_kendall("M/M/1", arrival_rate=1, service_rate=2)
        >>> check(queue, "L=7").answers[0].to_dict()["expected"]
        1.0
        """
        keys = ("metric", "answer", "verdict", "hint", "unit", "basis")
        return {key: getattr(self, key) for key in keys} | {
            "expected": self.expected if math.isfinite(self.expected) else None,
            "mistakes": list(self.mistakes),
            "diagnosis": self.diagnosis,
            "interval": self.interval and self.interval.to_dict(),
        }

    def __repr__(self) -> str:
        return f"<GradedAnswer {self.metric} = {self.answer}: {self.verdict_text}>"


@dataclass(frozen=True, eq=False, repr=False)
class Check(TabularResult):
    """The verdicts that `check` gives. Printing or displaying them hides the right answers.

    Attributes
    ----------
    scenario : Scenario
        The queue or network of the problem.
    answers : tuple of GradedAnswer
        The verdict on each answer, in the order in which the answers were given.
    """

    scenario: Scenario
    answers: tuple[GradedAnswer, ...]

    def to_dict(self) -> dict[str, Any]:
        """Return the verdicts, with the right answers, as plain values for strict JSON.

        Returns
        -------
        dict
            It has `model`, `time_unit` and `answers`.

        Examples
        --------
        >>> from queuescope import Scenario, check
        >>> queue = Scenario.from_kendall("M/M/1", arrival_rate=1, service_rate=2)
        >>> check(queue, "L=1").to_dict()["answers"][0]["verdict"]
        'correct'
        """
        return {
            "model": self.scenario.notation,
            "time_unit": self.scenario.time_unit,
            "answers": [graded.to_dict() for graded in self.answers],
        }

    def records(self, *, reveal: bool = False) -> list[Record]:
        """Return a row for each answer, which `pandas.DataFrame` accepts.

        Parameters
        ----------
        reveal : bool
            Whether to add the right answers.

        Returns
        -------
        list of dict
            Each row has `metric`, `answer`, `verdict`, `basis`, `mistakes` (joined by semicolons),
            `diagnosis` and `hint`. With `reveal` it also has `expected` and `unit`, and the `low`
            and `high` ends of a simulated interval.

        Examples
        --------
        >>> from queuescope import Scenario, check
        >>> queue = Scenario.from_kendall("M/M/1", arrival_rate=1, service_rate=2)
        >>> row = check(queue, "L=7").records(reveal=True)[0]
        >>> row["answer"], row["verdict"], row["expected"]
        ('7', 'wrong', 1.0)
        """
        rows = []
        for graded in self.answers:
            row: Record = {
                "metric": graded.metric,
                "answer": graded.answer,
                "verdict": graded.verdict,
                "basis": graded.basis,
                "mistakes": "; ".join(graded.mistakes),
                "diagnosis": graded.diagnosis,
                "hint": graded.hint,
            }
            if reveal:
                interval = graded.interval
                row |= {"expected": graded.expected, "unit": graded.unit}
                row |= {"low": interval and interval.low, "high": interval and interval.high}
            rows.append(row)
        return rows

    def text(self, *, reveal: bool = False) -> str:
        """Return the printed report. With `reveal` it includes the right answers."""
        lines = [
            f"{graded.metric} = {graded.answer}: {graded.verdict_text}. {graded.hint}".rstrip()
            + (f" The answer is {graded.expected_text}." if reveal else "")
            for graded in self.answers
        ]
        return report_text([str(self.scenario)], lines)

    def _headline(self) -> str:
        counts = Counter(graded.verdict_text for graded in self.answers)
        summary = ", ".join(f"{count} {verdict}" for verdict, count in sorted(counts.items()))
        return f"{self.scenario.notation}: {summary or 'no answers'}"

    def __str__(self) -> str:
        return self.text()
