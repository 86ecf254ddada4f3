"""Search for the value of one parameter at which one target is just met.

The cheap end of a parameter's range is the one that costs least: the fewest servers, the smallest
buffer, the slowest service or the heaviest traffic. The other end is the expensive one.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from decimal import ROUND_CEILING, Context
from functools import cached_property, partial
from itertools import pairwise, takewhile

from ....core import InputError, Scenario
from ....core.model.questions import Quantity
from ....core.stats.caveats import TOO_RARE
from ....theory import Value
from ....theory.unknown_shape import is_settled
from ...sweeps.parameter import SweepParameter
from .candidates import sufficient_count
from .measuring import Measurer
from .messages import (
    always_met_message,
    answer_message,
    caveats_message,
    only_approached_message,
    strict_boundary_message,
    undecided_message,
    unreachable_message,
)
from .narrowing import least_near
from .ranges import SearchRange
from .result import SearchResult, Trial
from .targets import Target

_MAX_RARE_VALUE = 1e-4
"""Below this value a metric is so rare that a simulation of the next candidate may well see none.

It applies to a probability, to a count, and to a time measured in mean service times.
"""


class TargetSearch:
    """Tries candidate values from the cheap end on, and bisects where the verdict changes."""

    def __init__(self, measurer: Measurer, span: SearchRange, target: Target) -> None:
        self._measurer, self._span, self.target = measurer, span, target
        self._scenario, self._parameter = measurer.scenario, span.parameter
        self._inequality = target  # for an equation, `_first_change` sets this
        self._candidates: list[float] = []
        """The candidates of the last run that found a boundary."""

    @cached_property
    def direction(self) -> int:
        """1 if the parameter rises from its cheap end, and −1 if it falls."""
        candidates = self._span.candidates(self._scenario, self.target.quantity)
        return -1 if candidates and candidates[0] > candidates[-1] else 1

    def run(self, start: float | None = None) -> SearchResult:
        """Search the parameter's whole range, or only from `start` to the expensive end."""
        scenario, parameter, target = self._scenario, self._parameter, self.target
        if not (candidates := self._span.candidates(scenario, target.quantity)):
            reason = "cannot be reached: no number of servers within the limit is stable."
            return self._result(None, f"{target.text(scenario.time_unit)} {reason}", [])
        if self._span.values:  # where a target has no meaning, it is neither met nor missed
            has_meaning = partial(self._measurer.has_meaning, target.quantity)
            candidates = [*filter(has_meaning, candidates)] or candidates
        if self._span.values and target.sign == "=":  # overload is on neither side of the limit
            candidates = [x for x in candidates if self._is_defined(x)] or candidates
        if start is not None:
            candidates = [start, *(x for x in candidates if (x - start) * self.direction > 0)]
        if self._first_change(candidates) is None and not self._span.is_list:
            candidates = self._with_turning_point(candidates)
        if self._first_change(candidates) is None and not self._span.is_typed:
            candidates = self._with_outer_candidates(candidates, at_cheap_end=start is None)
        if (index := self._first_change(candidates)) is not None:
            self._candidates = candidates
            return self._result_at_change(candidates, index)
        trials = [self.trial(value) for value in candidates]
        if trials[0].meets:
            return self._always_met_result(candidates)
        nearest = min(trials, key=lambda each: abs((each.result or 0) - target.limit)).value
        shown = [candidates[0], candidates[len(candidates) // 2], nearest, candidates[-1]]
        return self._result(None, unreachable_message(scenario, parameter, target, trials), shown)

    def further_boundaries(self) -> list[float]:
        """Return the values beyond the last run's answer at which the verdict changes again.

        Each meets the target, and for an equation it is another solution. The search for them ends
        where theory has no exact value.
        """
        index = self._first_change(self._candidates) if self._candidates else None
        if index is None or self._span.is_list:
            return []
        known = takewhile(lambda x: is_settled(self._solve(x)[1]), self._candidates[index:])
        clear = [trial for trial in map(self.trial, known) if not self._is_near_limit(trial)]
        found = [
            _bisect(self._parameter, meeting.value, failing.value, self.trial)
            for failing, meeting in (sorted(x, key=lambda y: y.meets) for x in pairwise(clear))
            if meeting.meets and not failing.meets
        ]
        return [x for x in found if self.target.sign != "=" or self._is_near_limit(self.trial(x))]

    def result_at(self, solution: float) -> SearchResult:
        """Return the result for one of an equation's `further_boundaries`."""
        return self._boundary_result(solution, is_reversed=True)

    def missed_message(self, value: float) -> str:
        """Return a sentence if the metric jumps past an equation's limit at a value, or else ""."""
        trial, is_count = self.trial(value), self._parameter.kind == "count"
        if is_count or self._span.is_list:
            hits = self.target.is_at(trial.result)
        else:  # a simulation, or a value this near to overload, has fewer digits
            limit = self.target.limit
            hits = trial.simulation or trial.near_overload
            hits = hits or abs((trial.result or 0) - limit) <= 1e-4 * (abs(limit) or 1)
        if hits or self.target.sign != "=":
            return ""
        what = "listed value" if self._span.is_list else "whole number" if is_count else "value"
        return f"No {what} gives {self.target.text(self._scenario.time_unit)}."

    def trial(self, value: float) -> Trial:
        """Test one value of the parameter against the target, by theory or else by simulation.

        An equation is tested as the inequality that `run` chose for it. Each value is solved and
        simulated only once.
        """
        trial = self._measure(value)
        meets = trial.result is not None and self._inequality.met_by(trial.result)
        return replace(trial, meets=meets)

    def is_met_exactly(self, value: float) -> bool:
        """Return whether the limit may be reached, and is at a value, but for its last digits."""
        theory = self._solve(value)[1]
        is_at_limit = theory and math.isclose(theory.value, self.target.limit, rel_tol=1e-8)
        return bool(is_at_limit) and not self.target.is_strict and self._parameter.kind != "count"

    def _solve(self, value: float) -> tuple[Scenario, Value | None]:
        """Return the scenario at a value of the parameter, and theory's value of the question."""
        measurer = self._measurer
        return measurer.solution(value).scenario, measurer.theory(self.target.quantity, value)

    def _is_defined(self, value: float) -> bool:
        return self.target.quantity.is_defined(self._measurer.solution(value).solved_model)

    def _measure(self, value: float) -> Trial:
        return self._measurer.trial(self.target.quantity, value)

    def _first_change(self, candidates: list[float]) -> int | None:
        """Return the index of the first candidate whose verdict differs from the cheap end's.

        The result is None if all agree. For an equation this also sets `_inequality`, the
        inequality to solve, to the one that the cheap end fails.
        """
        if self.target.sign == "=":
            first = self._measure(candidates[0]).result
            is_below = first is not None and first < self.target.limit
            self._inequality = replace(self.target, sign=">=" if is_below else "<=")
        cheap_end_meets = self.trial(candidates[0]).meets
        changes = (i for i, x in enumerate(candidates) if self.trial(x).meets != cheap_end_meets)
        return next(changes, None)

    def _with_turning_point(self, candidates: list[float]) -> list[float]:
        """Return the candidates with the metric's turning point added, if it has one."""
        point = _turning_point(self._parameter, candidates, self.target.limit, self.trial)
        if point is None:
            return candidates
        return sorted({*candidates, point}, reverse=candidates[0] > candidates[-1])

    def _with_outer_candidates(self, candidates: list[float], *, at_cheap_end: bool) -> list[float]:
        """Return the candidates, extended at the expensive end and optionally at the cheap end.

        An extension stops where theory is no longer exact, or once the verdict has changed.
        """

        def while_exact(values: list[float], end: float) -> Iterator[float]:
            for value in values:
                try:
                    _, theory = self._solve(value)
                except InputError:
                    return
                if not is_settled(theory):
                    return
                yield value
                if self.trial(value).meets != self.trial(end).meets:
                    return

        cheaper, costlier = self._span.outer(self._scenario, candidates)
        before = list(while_exact(cheaper if at_cheap_end else [], candidates[0]))
        return [*reversed(before), *candidates, *while_exact(costlier, candidates[-1])]

    def _result_at_change(self, candidates: list[float], index: int) -> SearchResult:
        """Bisect between the candidate at `index` and the one before it, and return the result.

        The result has no value if the metric only approaches the limit, or is too rare to simulate.
        """
        scenario, parameter, target = self._scenario, self._parameter, self.target
        is_reversed = self.trial(candidates[0]).meets
        bracket, ends = (candidates[index - 1], candidates[index]), (candidates[0], candidates[-1])
        meeting, failing = bracket if is_reversed else bracket[::-1]
        meeting_end, failing_end = ends if is_reversed else ends[::-1]
        if self._span.is_list:
            return self._boundary_result(meeting, is_reversed=is_reversed)
        value = _bisect(parameter, meeting, failing, self.trial)
        sufficient = None if scenario.chain else sufficient_count(scenario, parameter)
        outward = 1 if failing > meeting else -1
        if parameter.kind == "count":
            inside, outside = value, int(value) + outward
        else:
            factor = 1.01 ** (outward if value > 0 else -outward)
            inside, outside = (
                x if self._measurer.is_allowed(x) else value
                for x in (value / factor, value * factor)
            )
        if self._is_rounding_artefact(outside, meeting_end):
            # The metric only approaches the limit, unless a finite count makes it exactly 0.
            if sufficient is None or not self._meets_by_construction(sufficient):
                return self._result(None, only_approached_message(scenario, parameter, target), [])
            value = sufficient
        elif self._is_rounding_artefact(inside, failing_end):
            # The metric only approaches the limit, so a strict target holds all the way.
            if sufficient is None or parameter.base_name != "servers" or target.limit:
                return self._always_met_result(candidates)
            value = sufficient - 1
        trial = self.trial(value)
        if self._is_too_rare(trial, self.trial(outside)):
            shown = neighbour_values(self._measurer, self._span, value)
            undecided = self._result(None, undecided_message(scenario, target), shown)
            return replace(undecided, decided=False)
        if parameter.kind == "count":
            return self._boundary_result(value, is_reversed=is_reversed)
        # A strict target is met at its boundary only if the metric jumps past the limit there.
        edge = self.trial(float(f"{value:.10g}"))
        jumps = edge.meets and not edge.simulation and not self._is_near_limit(edge)
        if target.is_strict and not jumps:
            return self._boundary_result(edge.value, is_reversed=is_reversed, attained=False)
        return self._boundary_result(value, is_reversed=is_reversed)

    def _always_met_result(self, candidates: list[float]) -> SearchResult:
        """Return the result for a target that every candidate meets.

        Its value is the cheap end, or the point of overload if the metric reaches its limit there.
        """
        trials = [self.trial(candidates[0]), self.trial(candidates[-1])]
        if self._reaches_limit_at_overload(trials[0]):
            load = 1 - self._solve(candidates[0])[0].system.bottleneck.slack
            at_full_load = self.trial(float(f"{candidates[0] * load**self.direction:.10g}"))
            attained = at_full_load.stable and at_full_load.meets
            return self._boundary_result(at_full_load.value, attained=attained)
        reason = always_met_message(self._scenario, self._parameter, self.target, trials)
        shown = [trial.value for trial in trials if trial.meets]
        return self._result(candidates[0], reason, shown, at_boundary=False)

    def _boundary_result(
        self, value: float, *, is_reversed: bool = False, attained: bool = True
    ) -> SearchResult:
        """Return the result for a value that is the boundary between meeting and failing."""
        scenario, parameter, target = self._scenario, self._parameter, self.target
        trial = self.trial(value)
        missed = self.missed_message(value)
        stated = self._inequality if missed else target
        reason = answer_message(scenario, parameter, [stated], trial, is_reversed)
        if missed:
            reason = f"{missed} {reason}"
        if not attained:
            above = (self.direction > 0) != is_reversed
            reason += strict_boundary_message(parameter, trial, above=above)
        result = self._result(value, reason, neighbour_values(self._measurer, self._span, value))
        # The boundary is rounded to ten digits, which must not decide whether it meets the target.
        neighbours = tuple(
            replace(each, meets=attained) if each.value == value else each
            for each in result.neighbours
        )
        return replace(result, neighbours=neighbours, attained=attained, is_reversed=is_reversed)

    def _result(
        self, value: float | None, reason: str, shown: list[float], *, at_boundary: bool = True
    ) -> SearchResult:
        """Return a result whose table has a trial for each of the `shown` values."""
        scenario, targets = self._scenario, (self.target,)
        trials = tuple(map(self.trial, sorted(set(shown))))
        model = None if value is None else self._solve(value)[0]
        result = SearchResult(
            self._parameter, targets, scenario.time_unit, value, model, reason, trials, at_boundary
        )
        if value is None:
            return replace(result, attained=False)
        return replace(result, reason=reason + caveats_message(scenario, result))

    def _reaches_limit_at_overload(self, cheapest: Trial) -> bool:
        """Return whether the metric reaches its limit just where the queue overloads, as ρ does."""
        is_continuous = self._parameter.kind != "count" and not (
            self._parameter.part or self._span.values
        )
        return is_continuous and cheapest.near_overload and self._is_near_limit(cheapest)

    def _is_near_limit(self, trial: Trial) -> bool:
        """Return whether the trial's metric is within a millionth of the target's limit."""
        limit = self.target.limit
        return trial.result is not None and abs(trial.result - limit) <= 1e-6 * (abs(limit) or 1)

    def _is_rounding_artefact(self, near: float, end: float) -> bool:
        """Return whether a boundary exists only because of floating-point rounding.

        That is so if the metric is almost at the limit at `near`, on one side of the boundary, and
        is still at the limit at the `end` of the range on the other side.
        """
        trial, target = self.trial(near), self.target
        if trial.simulation or trial.result is None:
            return False
        is_almost_at_limit = abs(trial.result - target.limit) <= max(
            1e-9 * abs(target.limit), 1e-200
        )
        return is_almost_at_limit and target.is_at(self.trial(end).result)

    def _is_too_rare(self, trial: Trial, neighbour: Trial) -> bool:
        """Return whether a simulated trial may meet the target only because its events are rare."""
        estimate, limit = trial.simulation, self.target.limit
        if estimate is None or estimate.caveat != TOO_RARE:
            return False
        is_queue_time = self.target.quantity.dimension == "time" and not self._scenario.chain
        scale = self._scenario.service.mean if is_queue_time else 1
        is_fading = neighbour.result is not None and neighbour.result < _MAX_RARE_VALUE * scale
        return estimate.low < limit < estimate.high or (estimate.estimate == 0 and is_fading)

    def _meets_by_construction(self, value: int) -> bool:
        """Return whether the value meets the target because nobody can wait, or be lost, at all."""
        queue = self._parameter.queue_of(self._solve(value)[0])
        is_loss = any(
            isinstance(x, Quantity) and x.of == "p_loss" for x in self.target.quantity.leaves
        )
        can_happen = queue.can_lose if is_loss else queue.can_wait
        return not can_happen and self.trial(value).meets


def _turning_point(
    parameter: SweepParameter,
    candidates: list[float],
    limit: float,
    trial: Callable[[float], Trial],
) -> float | None:
    """Return the value at which a metric comes nearest to the limit, or goes furthest past it.

    This is for a metric that rises and falls again, as P(N = 2) does with the load. The result is
    None if the extreme is at an end of the range, or if the metric is simulated at any candidate.
    """
    results = [x for value in candidates if (x := trial(value).result) is not None]
    if not results or any(trial(value).simulation for value in candidates):
        return None
    side = 1 if results[0] > limit else -1

    def objective(value: float) -> float:
        """Return the metric, with the sign that makes it fall towards the limit."""
        result = trial(value).result
        return math.inf if result is None else side * result

    best = min(candidates, key=objective)
    if objective(best) >= min(side * results[0], side * results[-1]) - 1e-9 * abs(limit):
        return None
    index, is_count = candidates.index(best), parameter.kind == "count"
    return least_near(candidates, index, objective, is_count=is_count, digits=7)


def _bisect(
    parameter: SweepParameter, meeting: float, failing: float, trial: Callable[[float], Trial]
) -> float:
    """Return the last value that meets the target, going from `meeting` towards `failing`.

    A continuous value is then rounded to ten significant digits, so it may lie just past the
    boundary. If the metric is simulated, it is rounded to three, towards the side that meets the
    target. It is not rounded if that would be unstable.
    """
    is_count, inward = parameter.kind == "count", math.copysign(1, meeting - failing)
    digits, smallest = 3 if trial(meeting).simulation else 12, 1e-15 * abs(meeting - failing)
    while abs(meeting - failing) > (1 if is_count else max(10.0**-digits * abs(meeting), smallest)):
        middle = (meeting + failing) // 2 if is_count else (meeting + failing) / 2
        if not is_count and min(meeting, failing) > 0:
            middle = math.sqrt(meeting * failing)
        meeting, failing = (middle, failing) if trial(middle).meets else (meeting, middle)
    if is_count:
        return int(meeting)
    rounded = float(f"{meeting:.10g}")
    if digits == 3:
        rounded = inward * float(Context(3, ROUND_CEILING).create_decimal(inward * meeting))
    return rounded if trial(rounded).stable else meeting


def neighbour_values(measurer: Measurer, span: SearchRange, value: float) -> list[float]:
    """Return the values for the table: the answer, and up to two allowed ones on either side of it.

    They are 1 apart for a whole-number parameter, and otherwise 5% of the answer apart. In a list
    they are the next ones listed.
    """
    if span.is_list:
        listed = sorted(span.values)
        return listed[max(listed.index(value) - 2, 0) : listed.index(value) + 3]
    if span.parameter.kind == "count":
        nearby: list[float] = list(range(int(value) - 2, int(value) + 3))
    else:
        nearby = [value, *(float(f"{value * factor:.10g}") for factor in (0.9, 0.95, 1.05, 1.1))]
    return sorted(set(filter(measurer.is_allowed, nearby)))
