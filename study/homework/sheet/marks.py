"""Verdicts on the user's own answers to the lines of a problem sheet."""

import math
from typing import NamedTuple

from ....core.base.units import TIME_POWERS
from ....core.model.questions import Formula
from ....core.model.questions.expressions import Constant
from ..grading.result import Verdict
from ..questions.typed_answer import read_answer
from ..search.result import SearchResult, Trial

_OTHER_SOLUTIONS = "The equation also holds at"
"""The words with which the `reason` of a search lists further solutions."""


class AnswerMark(NamedTuple):
    """The verdict on the user's own answer, with its hint. An unreadable one has no verdict."""

    verdict: Verdict | None
    hint: str = ""

    @property
    def text(self) -> str:
        """The verdict and the hint, as sentences."""
        return f"{self.verdict.capitalize()}. {self.hint}".strip() if self.verdict else self.hint


_NO_SINGLE_VALUE = AnswerMark(
    "undecided", "The search has no single value to compare your answer with."
)
_NOT_PRECISE = AnswerMark("undecided", "The value comes from a simulation, and so is not precise.")


def mark_search(search: SearchResult, typed: str) -> AnswerMark:
    """Return the verdict on an answer to a search. The hint never gives the right value."""
    if search.value is None or not search.decided or not search.at_boundary:
        return _NO_SINGLE_VALUE
    kind, unit = search.parameter.kind, search.time_unit
    answer = read_answer(typed, Formula(Constant(1.0, TIME_POWERS.get(kind, 0)), "value"), unit)
    match = answer.match(search.value)
    if answer.value == search.value if kind == "count" else match in ("same digits", "near"):
        return AnswerMark("correct")
    if kind != "count" and search.basis == "simulation":
        return _NOT_PRECISE
    if kind != "count" and match == "too few digits":
        return AnswerMark("wrong", "Give more digits.")
    if _OTHER_SOLUTIONS in search.reason:
        return _NO_SINGLE_VALUE
    trials = (*search.neighbours, *search.curve)
    if trial := next((x for x in trials if x.value == answer.value), None):
        return _mark_trial(search, trial)
    tolerance = 0 if kind == "count" else 0.01  # a smooth curve is flat close to its optimum
    others = (x for x in trials if not math.isclose(x.value, search.value, rel_tol=tolerance))
    has_rival = any(_ties(search, each) for each in others)
    return _NO_SINGLE_VALUE if has_rival else AnswerMark("wrong")


def _mark_trial(search: SearchResult, trial: Trial) -> AnswerMark:
    """Return the verdict on a value that the search has tried, and has not chosen."""
    if _ties(search, trial):
        return AnswerMark("correct", "Another value is just as good.")
    if not trial.stable:
        return AnswerMark("wrong", "With that value the queue has no steady state.")
    if _is_too_close(search, trial):
        return _NOT_PRECISE
    if not trial.meets:
        return AnswerMark("wrong", "With that value the target is not met.")
    if search.objective:
        better = "greater" if search.objective.is_maximum else "smaller"
        return AnswerMark("wrong", f"Another value makes {search.objective.symbol} {better}.")
    return AnswerMark("wrong", "That value meets the target, but with room to spare.")


def _ties(search: SearchResult, trial: Trial) -> bool:
    """Return whether a trial reaches an exact optimum too."""
    best, own = search.optimum, trial.result
    if best is None or own is None or search.basis != "exact":
        return False
    return trial.meets and math.isclose(own, best, rel_tol=1e-11)


def _is_too_close(search: SearchResult, trial: Trial) -> bool:
    """Return whether the simulations cannot tell that a trial is worse than the value found."""
    found = [x for x in search.neighbours if x.value == search.value]
    rival = found[0].simulation if found and search.objective and trial.meets else None
    if (own := trial.simulation) and rival and own.low <= rival.high and rival.low <= own.high:
        return True
    skipped = bool(search.objective)  # the first of a trial's results is then the objective's
    return any(
        each.simulation and each.simulation.covers(target.limit)
        for tried in ([trial, *found] if trial.meets else [trial])
        for target, each in zip(search.targets, tried.by_target[skipped:], strict=False)
    )
