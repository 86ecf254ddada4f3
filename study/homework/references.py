"""The values from theory that an answer is held against: the true one, and a textbook's."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

from ...core import Scenario
from ...core.model.quantities import Quantity
from ...theory import Solution, Value, approximations, solve
from ...theory.questions import answer
from .mistakes import Mistake
from .rounding import RoundedWorkings, Slip
from .typed_answer import TypedAnswer
from .uncut_normal import without_the_cut

_AGREEMENT = 0.005
"""How closely the two stand-ins for an uncut normal must agree on a value for it to count."""
_UNCUT = (
    "Like a textbook, you ignore that a normal time is cut off at 0. Queuescope includes the cut, "
    "so its own value differs."
)


@dataclass(frozen=True)
class Reference:
    """The `value` of a quantity by one solution, which may be that of the uncut normal."""

    solution: Solution
    quantity: Quantity
    value: Value
    ignores_the_cut: bool
    _workings: dict[float, RoundedWorkings] = field(default_factory=dict, compare=False)

    @property
    def is_exact(self) -> bool:
        return self.value.kind == "exact"

    @property
    def remark(self) -> str:
        """What a student is told whose answer counts as correct because it is this value."""
        approximate = (
            f"That is {self._method}, rightly worked out. Theory has no exact value here, and the "
            "true one may be far from it; a simulation shows how far."
        )
        remarks = ["" if self.is_exact else approximate, self.value.caveat]
        remarks.append(_UNCUT if self.ignores_the_cut else "")
        return " ".join(filter(None, remarks))

    @property
    def as_mistake(self) -> Mistake:
        """An approximation given where the true value is known to differ."""
        hint = (
            f"That is {self._method}, rightly worked out. It is the answer if the problem asks for "
            "that, but the true value differs."
        )
        return Mistake("approximation", hint, self.value.value)

    def slip(self, typed: TypedAnswer) -> Slip | None:
        """Return the rounding of this value's working that gives the answer, if any does."""
        step, unit = self.value.step, typed.time_unit
        if step is None:
            return None
        if unit not in self._workings:
            self._workings[unit] = RoundedWorkings(self.solution, self.quantity, step, unit)
        return self._workings[unit].slip(typed)

    @property
    def _method(self) -> str:
        method = self.solution.parts.get(self.quantity.part, self.solution).method
        if self.value.kind == "bound" or method.endswith(("approximation", "decomposition")):
            return method if self.value.kind == "bound" else f"the {method}"
        return f"the {method} approximation"


class References:
    """Every solution of a scenario that a student may have been taught."""

    def __init__(self, scenario: Scenario) -> None:
        self.solution = solve(scenario)
        self._solutions = [self.solution, *map(solve, without_the_cut(scenario) or ())]
        self._found: dict[tuple[Quantity, bool], list[Reference]] = {}

    def exact(self, quantity: Quantity) -> list[Reference]:
        """Return the true value if theory has it, and then that of the uncut normal."""
        return self._references(quantity, exact=True)

    def approximate(self, quantity: Quantity) -> list[Reference]:
        """Return the textbook approximations, and the one that `solve` gives if it gives one."""
        return self._references(quantity, exact=False)

    def accepted(self, quantity: Quantity) -> list[Reference]:
        """Return the values that count as correct.

        Those are the exact ones. A network that has none is solved by decomposition in every
        course, so there the approximations count.
        """
        exact = self.exact(quantity)
        if exact or not self.solution.scenario.stations:
            return exact
        return [each for each in self.approximate(quantity) if each.value.kind != "bound"]

    def _references(self, quantity: Quantity, *, exact: bool) -> list[Reference]:
        if (quantity, exact) not in self._found:
            self._found[quantity, exact] = list(self._look_up(quantity, exact))
        return self._found[quantity, exact]

    def _look_up(self, quantity: Quantity, exact: bool) -> Iterator[Reference]:
        as_given, *stand_ins = (
            self._values(place, quantity, exact) for place in range(len(self._solutions))
        )
        found = [Reference(solution, quantity, value, False) for solution, value in as_given]
        found += [
            Reference(solution, quantity, value, True)
            for solution, value in (stand_ins[0] if stand_ins else ())
            if any(_agree(value, other, _AGREEMENT) for _, other in stand_ins[1])
        ]
        for place, reference in enumerate(found):
            if not any(_agree(reference.value, each.value, 1e-9) for each in found[:place]):
                yield reference

    def _values(self, place: int, quantity: Quantity, exact: bool) -> list[tuple[Solution, Value]]:
        solutions = [*([] if exact else self._approximations[place]), self._solutions[place]]
        values = ((solution, answer(solution, quantity)) for solution in solutions)
        return [
            (each, value) for each, value in values if value and (value.kind == "exact") == exact
        ]

    @cached_property
    def _approximations(self) -> list[tuple[Solution, ...]]:
        return [approximations(solution.scenario) for solution in self._solutions]


def _agree(first: Value, second: Value, tolerance: float) -> bool:
    return math.isclose(first.value, second.value, rel_tol=tolerance)
