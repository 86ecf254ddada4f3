"""Decide whether one answer is right, and if it is not, which usual mistake gives that number."""

import math
from dataclasses import dataclass, replace
from functools import partial

from ....core import Estimate, InputError
from ....core.model import Model, Queue
from ....core.model.features import STATE_DEPENDENT
from ....core.model.network import Network
from ....core.model.questions import Quantity, Question
from ....core.model.questions.expressions import part_of
from ....core.runs.questions.observations import Observations
from ....theory import Solution
from ....theory.models.overloaded_buffer import least_loss
from ....theory.questions import Answerer, answer
from ....theory.unknown_shape import NEEDS_SHAPE
from ..questions.typed_answer import Match, TypedAnswer
from .diagnosis import Diagnosis, diagnose
from .formula_mistakes import is_counted, mistakes_in, sensitivity
from .mistakes import Mistake, Problem
from .references import Reference, References
from .result import Basis, GradedAnswer, Verdict
from .rounding import RoundingExplanation
from .simulated_answers import match_interval, simulation_remark, why_undecided
from .true_values import exact_or_limit, has_unknown_shape

_SMALL_ERROR = 0.02
"""Up to this relative error, rounded steps explain an answer better than a nearby mistake does."""
_STEP_TOLERANCE = 0.005
"""The relative error that rounded steps may add to each part of a formula."""

_HINT_BY_MATCH: dict[Match, str] = {
    "same digits": "",
    "near": "It is slightly off, probably from rounding an intermediate step; keep more digits "
    "in the working.",
    "too few digits": "That has too few digits to tell. Give at least two or three.",
    "different": "None of the usual mistakes gives this number.",
}
_ONE_PASS = (
    "That is the value for one pass through the table. This model repeats its traces; set once = "
    "true (--once) to describe the one pass."
)
_OVERLOADED = "{} is overloaded{} and has no steady state, so its formulas do not hold."


@dataclass(frozen=True)
class Submission:
    """One answer to be graded. `field` is the name of its quantity as the student typed it."""

    field: str
    quantity: Question
    text: str
    typed: TypedAnswer


@dataclass(frozen=True)
class _MatchedReference:
    """A reference value that an answer matches.

    `rounding` is None if the answer has the value's own digits. Otherwise it says how rounded
    steps lead from the value to the answer.
    """

    reference: Reference
    rounding: RoundingExplanation | None = None

    @property
    def is_beyond_doubt(self) -> bool:
        """Whether the answer has the value's digits, or is a common and correct rounded result."""
        rounding = self.rounding
        return rounding is None or (rounding.verdict == "correct" and rounding.is_common)

    @property
    def remark(self) -> str:
        """What the student is told about the reference and the rounding."""
        return _join_sentences(self.reference.remark, self.rounding.remark if self.rounding else "")


class Grader:
    """Grades answers against theory's values, or against a simulation where theory has none.

    The caller must set `simulation` before it grades an answer that `needs_simulation`.
    """

    def __init__(self, references: References) -> None:
        self._references, self._solution = references, references.solution
        self._scenario = references.solution.scenario
        self._mistakes: dict[Question, list[Mistake]] = {}
        self._answerer = Answerer(self._solution)
        self.simulation: Observations | None = None

    def require_gradable(self, submission: Submission) -> None:
        """Raise InputError if neither theory nor a simulation could grade the answer.

        This lets `check` refuse such an answer before a long simulation starts.
        """
        has_true_value = self._true_value(submission.quantity) is not None
        is_known = has_true_value or self._grade_by_convention(submission)
        if not (is_known or self.needs_simulation(submission)):
            raise InputError(self._why_ungradable(submission.quantity))

    def needs_simulation(self, submission: Submission) -> bool:
        """Return whether a simulation can grade the answer and theory cannot.

        An answer that is what a course expects needs none.
        """
        quantity = submission.quantity
        if not quantity.is_defined(self._scenario.model) or _is_load(quantity):
            return False
        if self._answerer.why_undefined(quantity):
            return False
        is_known = exact_or_limit(self._solution, quantity) is not None
        return not is_known and self._grade_by_convention(submission) is None

    def grade(self, submission: Submission) -> GradedAnswer:
        """Return the verdict on an answer, with its hint."""
        if graded := self._grade_by_convention(submission):
            return graded
        quantity, typed = submission.quantity, submission.typed
        expected = self._true_value(quantity)
        if expected is None:
            raise InputError(self._why_ungradable(quantity))
        interval, basis = self._interval(quantity), self._basis(quantity)
        result = partial(self._graded_answer, submission, expected, basis, interval)
        system = self._scenario.model
        is_simulated_loss = interval and quantity.key == "p_loss"
        bound = least_loss(system) if is_simulated_loss and isinstance(system, Queue) else 0
        if bound and typed.value < bound and typed.match(bound, 0) == "different":
            hint = (
                "The servers cannot finish that much work. A fraction of at least "
                f"1 − 1/ρ = {bound:.4g} is lost."
            )
            return result("wrong", hint)
        if interval and (doubt := why_undecided(typed, interval)):
            hint = f"Neither theory nor a simulation can judge this. {doubt}"
            matched = _match_reference(self._references.approximate(quantity), typed)
            if matched and matched.rounding is None:
                hint += f" {matched.reference.remark}"
            return result("undecided", hint)
        verdict, hint, diagnosis = self._judge(submission, expected, interval)
        value = self._answerer.answer(quantity)
        is_gamma = interval and has_unknown_shape(self._scenario)
        if is_gamma or (value and value.caveat == NEEDS_SHAPE):
            if verdict == "wrong" and not (diagnosis and diagnosis.is_firm):
                verdict, hint, diagnosis = "undecided", "", None
            hint = _join_sentences("" if NEEDS_SHAPE in hint else NEEDS_SHAPE, hint)
        if interval:
            has_approximation = bool(answer(self._solution, quantity))
            hint = _join_sentences(hint, simulation_remark(interval, has_approximation))
        elif basis == "overload" and verdict == "correct" and math.isinf(expected) and hint:
            # The answer is the value for the uncut normal, whose queue is stable.
            hint += " With the cut, the queue is overloaded."
        elif basis == "overload":
            load = "" if system.features & STATE_DEPENDENT else " (ρ ≥ 1)"
            overloaded = _OVERLOADED.format(_overloaded_subject(system, part_of(quantity)), load)
            hint = _join_sentences(overloaded, "" if hint in _HINT_BY_MATCH.values() else hint)
        return result(verdict, hint, diagnosis)

    def _judge(
        self, submission: Submission, expected: float, interval: Estimate | None
    ) -> tuple[Verdict, str, Diagnosis | None]:
        """Return the verdict, the hint and the diagnosis for an answer whose true value is known.

        The answer's digits are tried first, then rounded steps, and only then the usual mistakes.
        Rounding never excuses an answer that is exactly what a mistake gives, such as L for Lq.
        """
        quantity, typed = submission.quantity, submission.typed
        match = match_interval(typed, interval) if interval else self._match(submission, expected)
        references = [] if is_counted(quantity) else self._references.exact(quantity)
        matched = _match_reference(references, typed)
        if match == "same digits" or (matched and matched.rounding is None):
            return "correct", matched.remark if matched and match != "same digits" else "", None
        rounding = matched and matched.rounding
        is_common = bool(matched and matched.is_beyond_doubt)
        if match == "too few digits" and not is_common:
            return "wrong", _HINT_BY_MATCH[match], None
        is_near = match == "near" or bool(rounding and rounding.verdict == "correct")
        diagnosis = self._diagnose(submission, expected, with_approximations=not is_near)
        error_is_small = match == "near" or bool(rounding and rounding.error <= _SMALL_ERROR)
        if diagnosis and (
            diagnosis.is_exact or (diagnosis.is_firm and not (is_common and error_is_small))
        ):
            return "wrong", diagnosis.hint, diagnosis
        if matched and rounding and (rounding.verdict == "correct" or match != "near"):
            if diagnosis and not error_is_small and rounding.verdict != "wrong":
                undecided_remark = replace(rounding, verdict="undecided").remark
                return "undecided", _join_sentences(undecided_remark, diagnosis.hint), diagnosis
            return rounding.verdict, matched.remark, None
        if match == "near":
            return "correct", _HINT_BY_MATCH[match], None
        return "wrong", diagnosis.hint if diagnosis else _HINT_BY_MATCH["different"], diagnosis

    def _match(self, submission: Submission, expected: float) -> Match:
        """Return how closely an answer agrees with an exact value.

        Only what was worked out can be slightly off, so a fixed cost earns no tolerance.
        """
        match = submission.typed.match(expected)
        share = self._sensitivity(submission.quantity)
        if match != "near" or share == 1:
            return match
        return submission.typed.match(expected, _STEP_TOLERANCE * share) if share else "different"

    def _sensitivity(self, quantity: Question) -> float:
        return sensitivity(Problem(self._scenario, quantity, self._true_value))

    def _grade_by_convention(self, submission: Submission) -> GradedAnswer | None:
        """Grade an answer as correct if it is what a course expects, or else return None.

        That is the value for one pass through a trace, or an accepted approximation. Such an answer
        needs no simulation.
        """
        matched = _match_reference(self._references.one_pass(submission.quantity), submission.typed)
        if matched and matched.is_beyond_doubt:
            value, hint = matched.reference.value.value, _join_sentences(_ONE_PASS, matched.remark)
            return self._graded_answer(submission, value, "exact", None, "correct", hint)
        accepted = self._references.accepted(submission.quantity)
        approximate = [each for each in accepted if not each.is_exact]
        matched = _match_reference(approximate, submission.typed)
        if matched is None or not matched.is_beyond_doubt:
            return None
        value, hint = matched.reference.value.value, matched.remark
        return self._graded_answer(submission, value, "approximation", None, "correct", hint)

    def _diagnose(
        self, submission: Submission, expected: float, *, with_approximations: bool
    ) -> Diagnosis | None:
        """Return the usual mistakes, or the approximation, that give the answer; None if none does.

        Approximations are near the true value by design, so the caller leaves them out for an
        answer that is near it too.
        """
        quantity, typed = submission.quantity, submission.typed
        approximate = self._references.approximate(quantity) if with_approximations else []
        candidates = [*self._usual_mistakes(quantity), *(each.as_mistake for each in approximate)]
        if diagnosis := diagnose(candidates, typed, expected, self._sensitivity(quantity) or 1):
            return diagnosis
        matched = _match_reference(approximate, typed)
        if matched and matched.rounding and matched.rounding.digits > 2 and matched.is_beyond_doubt:
            return Diagnosis((matched.reference.as_mistake,), "possible")
        return None

    def _usual_mistakes(self, quantity: Question) -> list[Mistake]:
        """Return the mistakes for a quantity, each with the number that it gives.

        They are applied to the true values, and again to each textbook solution that is accepted.
        """
        if quantity not in self._mistakes:
            usual = list(mistakes_in(Problem(self._scenario, quantity, self._true_value)))
            for reference in self._references.accepted(quantity):
                if reference.remark:  # only a textbook's value has a remark
                    value_of = partial(_theory_value, reference.solution)
                    usual += mistakes_in(Problem(reference.solution.scenario, quantity, value_of))
            self._mistakes[quantity] = usual
        return self._mistakes[quantity]

    def _interval(self, quantity: Question) -> Estimate | None:
        """Return a quantity's simulated interval; None if it has none or theory has its value."""
        run = self.simulation
        if run is None or not quantity.is_defined(self._scenario.model):
            return None
        if exact_or_limit(self._solution, quantity) is not None:
            return None
        return run.estimate(quantity, self._answerer.exact_value)

    def _why_ungradable(self, quantity: Question) -> str:
        """Return the error message for a quantity that has no true value to compare with."""
        scenario = self._scenario
        if reason := self._answerer.why_undefined(quantity):
            return f"this has no value, because {reason}"
        if _is_load(quantity):
            return "this load depends on a rate that is only estimated; check another value"
        if not quantity.is_defined(scenario.model):
            return f"{scenario.notation} is overloaded, and theory has no exact value for this"
        if isinstance(quantity, Quantity):
            return f"{scenario.notation} has no {quantity.meaning} to check against"
        return "neither theory nor a simulation has a value to check this against"

    def _true_value(self, quantity: Question) -> float | None:
        """Return theory's exact value or overload limit, or else the estimate, or else None."""
        interval = self._interval(quantity)
        return interval.estimate if interval else exact_or_limit(self._solution, quantity)

    def _basis(self, quantity: Question) -> Basis:
        """Return where the true value comes from.

        A stable class or station has exact values even if another one is overloaded.
        """
        if self._interval(quantity):
            return "simulation"
        return "exact" if quantity.is_defined(self._scenario.model) else "overload"

    def _graded_answer(
        self,
        submission: Submission,
        expected: float,
        basis: Basis,
        interval: Estimate | None,
        verdict: Verdict,
        hint: str,
        diagnosis: Diagnosis | None = None,
    ) -> GradedAnswer:
        quantity, text = submission.quantity, submission.text
        unit = quantity.unit(self._scenario.time_unit)
        names, certainty = (diagnosis.names, diagnosis.certainty) if diagnosis else ((), None)
        return GradedAnswer(
            quantity, text, verdict, hint, names, expected, unit, basis, interval, certainty
        )


def _match_reference(references: list[Reference], typed: TypedAnswer) -> _MatchedReference | None:
    """Return the first reference that has the answer's digits, or else the best fit by rounding.

    That fit may have any verdict, even "wrong". The result is None if no rounding fits.
    """
    for reference in references:
        if typed.match(reference.value.value) == "same digits":
            return _MatchedReference(reference)
    explanations = [
        (rounding, reference)
        for reference in references
        if (rounding := reference.explain_by_rounding(typed))
    ]
    if not explanations:
        return None
    rounding, reference = max(explanations, key=lambda pair: pair[0].strength)
    return _MatchedReference(reference, rounding)


def _theory_value(solution: Solution, quantity: Question) -> float | None:
    value = answer(solution, quantity)
    return value and value.value


def _overloaded_subject(system: Model, part: str) -> str:
    """Return the words that name what is overloaded, to begin a sentence."""
    if isinstance(system, Network) and system.overloaded:
        names, own = [each.name for each in system.overloaded], system.split_part(part)[0]
        return f"The station {own if own in names else names[0]}"
    if isinstance(system, Network):
        return "Some station"
    return f"The class {part}" if part else "This queue"


def _is_load(question: Question) -> bool:
    return isinstance(question, Quantity) and question.kind == "load"


def _join_sentences(*sentences: str) -> str:
    return " ".join(filter(None, sentences))
