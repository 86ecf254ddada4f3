"""The values from theory with which an answer is compared: the true value, and a textbook's."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

from ....core import Scenario
from ....core.model import Queue
from ....core.model.questions import Question
from ....core.model.questions.expressions import part_of
from ....theory import Solution, Value, approximations, solve
from ....theory.models.one_pass import one_pass_of
from ....theory.questions import answer
from ....theory.unknown_shape import is_settled
from ..questions.typed_answer import TypedAnswer
from .mistakes import Mistake
from .rounding import RoundedWorkings, RoundingExplanation
from .true_values import has_unknown_shape
from .uncut_normal import uncut_scenarios

_UNCUT_TOLERANCE = 0.005
"""How closely the two scenarios for an uncut normal must agree on a value for it to count."""
_UNCUT_REMARK = (
    "Like a textbook, you ignore that a normal time is cut off at 0. Queuescope includes the cut, "
    "so its own value differs."
)


@dataclass(frozen=True)
class Reference:
    """The value that one solution gives for a quantity."""

    solution: Solution
    quantity: Question
    value: Value
    is_uncut: bool
    """Whether the solution ignores that a normal time is cut off at 0, as textbooks do."""
    _workings: dict[float, RoundedWorkings] = field(default_factory=dict, compare=False)
    """A cache, by the time unit of the answer."""

    @property
    def is_exact(self) -> bool:
        """Whether the value is exact, if only for the gamma that stands for a general time."""
        return is_settled(self.value)

    @property
    def remark(self) -> str:
        """The remark for a student whose answer is this value. It is empty for the true value."""
        approximate = (
            f"That is {self._method_name}, correctly calculated. Theory has no exact value here, "
            "and the true value may be far from this one; a simulation shows how far."
        )
        remarks = ["" if self.is_exact else approximate, self.value.caveat]
        remarks.append(_UNCUT_REMARK if self.is_uncut else "")
        return " ".join(filter(None, remarks))

    @property
    def as_mistake(self) -> Mistake:
        """This approximation as a `Mistake`, for a diagnosis where the true value differs."""
        hint = (
            f"That is {self._method_name}, correctly calculated. It is the answer if the problem "
            "asks for that method, but the true value differs."
        )
        return Mistake("approximation", hint, self.value.value)

    def explain_by_rounding(self, typed: TypedAnswer) -> RoundingExplanation | None:
        """Return the rounding of this value's working that gives the answer, if any does."""
        step, unit = self.value.step, typed.time_unit
        if step is None:
            return None
        if unit not in self._workings:
            self._workings[unit] = RoundedWorkings(self.solution, self.quantity, step, unit)
        return self._workings[unit].explain(typed)

    @property
    def _method_name(self) -> str:
        """The name of the method, in words that can follow "That is"."""
        method = self.solution.parts.get(part_of(self.quantity), self.solution).method
        if self.value.kind == "bound" or method.endswith(("approximation", "decomposition")):
            return method if self.value.kind == "bound" else f"the {method}"
        return f"the {method} approximation"


class References:
    """The values that a student may have been taught to get: exact, approximate and uncut.

    "Uncut" values ignore that a normal time is cut off at 0. `solution` is theory's solution of the
    scenario as it was given.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.solution = solve(scenario)
        self._solutions = [self.solution, *map(solve, uncut_scenarios(scenario) or ())]
        self._cache: dict[tuple[Question, bool], list[Reference]] = {}

    def one_pass(self, quantity: Question) -> list[Reference]:
        """Return the value for one pass through traces that are set to repeat, if there is one."""
        value = self._one_pass and answer(self._one_pass, quantity)
        return (
            [Reference(self._one_pass, quantity, value, False)] if value and self._one_pass else []
        )

    @cached_property
    def _one_pass(self) -> Solution | None:
        queue = self.solution.solved_model
        solution = one_pass_of(queue) if isinstance(queue, Queue) and not queue.once else None
        return solution and replace(solution, solved_scenario=self.solution.scenario)

    def exact(self, quantity: Question) -> list[Reference]:
        """Return the true value if theory has it, and then the value for the uncut normal."""
        return self._references(quantity, exact=True)

    def approximate(self, quantity: Question) -> list[Reference]:
        """Return the textbook approximations, and the one that `solve` gives if it gives one."""
        return self._references(quantity, exact=False)

    def accepted(self, quantity: Question) -> list[Reference]:
        """Return the values that count as correct, which are normally the exact ones.

        For a network without an exact value they are the approximations, but no bounds. Every
        course solves such a network by decomposition, that is, station by station. The same holds
        for a general time, whose two moments leave nothing but an approximation to calculate.
        """
        exact = self.exact(quantity)
        scenario = self.solution.scenario
        if exact or not (scenario.stations or has_unknown_shape(scenario)):
            return exact
        return [each for each in self.approximate(quantity) if each.value.kind != "bound"]

    def _references(self, quantity: Question, *, exact: bool) -> list[Reference]:
        if (quantity, exact) not in self._cache:
            self._cache[quantity, exact] = list(self._distinct_references(quantity, exact))
        return self._cache[quantity, exact]

    def _distinct_references(self, quantity: Question, exact: bool) -> Iterator[Reference]:
        """Yield the values for the scenario, then those on which both uncut scenarios agree.

        A value that equals an earlier one is left out.
        """
        as_given, *uncut = (
            self._values(index, quantity, exact) for index in range(len(self._solutions))
        )
        references = [Reference(solution, quantity, value, False) for solution, value in as_given]
        references += [
            Reference(solution, quantity, value, True)
            for solution, value in (uncut[0] if uncut else ())
            if any(_agree(value, other, _UNCUT_TOLERANCE) for _, other in uncut[1])
        ]
        for index, reference in enumerate(references):
            if not any(_agree(reference.value, each.value, 1e-9) for each in references[:index]):
                yield reference

    def _values(self, index: int, quantity: Question, exact: bool) -> list[tuple[Solution, Value]]:
        """Return each exact value if `exact`, and otherwise each other value, with its solution.

        `index` is 0 for the scenario as it was given, and 1 or 2 for an uncut scenario.
        """
        solutions = [*([] if exact else self._approximations[index]), self._solutions[index]]
        values = ((solution, answer(solution, quantity)) for solution in solutions)
        return [(each, value) for each, value in values if value and is_settled(value) == exact]

    @cached_property
    def _approximations(self) -> list[tuple[Solution, ...]]:
        """The textbook approximations for the scenario of each solution."""
        return [approximations(solution.scenario) for solution in self._solutions]


def _agree(first: Value, second: Value, tolerance: float) -> bool:
    return math.isclose(first.value, second.value, rel_tol=tolerance)
