"""Search for the value of one parameter at which one target is just met.

The cheap end of a parameter's range is the one that costs least: the fewest servers, the smallest
buffer, the slowest service or the heaviest traffic. The other end is the expensive one.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, cached_property

from ....core import Estimate, InputError, Scenario
from ....core.stats.caveats import TOO_RARE
from ....theory import Value, solve
from ....theory.questions import answer
from ...sweeps.parameter import SweepParameter
from .candidates import candidate_values, outer_candidates, scenario_at, sufficient_count
from .messages import (
    always_met_message,
    answer_message,
    caveats_message,
    only_approached_message,
    strict_boundary_message,
    undecided_message,
    unreachable_message,
)
from .result import SearchResult, Trial
from .targets import Target

_MAX_RARE_VALUE = 1e-4
"""Below this value a metric is so rare that a simulation of the next candidate may well see none.

It applies to a probability, to a count, and to a time measured in mean service times.
"""


class TargetSearch:
    """Tries candidate values from the cheap end on, and bisects where the verdict changes.

    `simulate` estimates the target's quantity for a scenario. `report_progress` is called before
    each new value is solved, and may raise an exception to cancel the search.
    """

    def __init__(
        self,
        scenario: Scenario,
        parameter: SweepParameter,
        target: Target,
        simulate: Callable[[Scenario], Estimate | None],
        report_progress: Callable[[], None],
    ) -> None:
        self._scenario, self._parameter, self._target = scenario, parameter, target
        self._inequality = target  # for an equation, `_first_change` sets this
        self._simulate, self._report_progress = simulate, report_progress
        self._solve = cache(self._solve_uncached)
        self._measure = cache(self._measure_uncached)

    @cached_property
    def direction(self) -> int:
        """1 if the parameter rises from its cheap end, and −1 if it falls."""
        candidates = candidate_values(self._scenario, self._parameter, self._target.quantity)
        return -1 if candidates and candidates[0] > candidates[-1] else 1

    def run(self, start: float | None = None) -> SearchResult:
        """Search the parameter's whole range, or only from `start` to the expensive end."""
        scenario, parameter, target = self._scenario, self._parameter, self._target
        if not (candidates := candidate_values(scenario, parameter, target.quantity)):
            reason = "cannot be reached: no number of servers within the limit is stable."
            return self._result(None, f"{target.text(scenario.time_unit)} {reason}", [])
        if start is not None:
            candidates = [start, *(x for x in candidates if (x - start) * self.direction > 0)]
        if self._first_change(candidates) is None:
            candidates = self._with_turning_point(candidates)
        if self._first_change(candidates) is None:
            candidates = self._with_outer_candidates(candidates, at_cheap_end=start is None)
        if (index := self._first_change(candidates)) is not None:
            return self._result_at_change(candidates, index)
        trials = [self.trial(value) for value in candidates]
        if trials[0].meets:
            return self._always_met_result(candidates)
        nearest = min(trials, key=lambda each: abs((each.result or 0) - target.limit)).value
        shown = [candidates[0], candidates[len(candidates) // 2], nearest, candidates[-1]]
        return self._result(None, unreachable_message(scenario, parameter, target, trials), shown)

    def trial(self, value: float) -> Trial:
        """Test one value of the parameter against the target, by theory or else by simulation.

        An equation is tested as the inequality that `run` chose for it. Each value is solved and
        simulated only once.
        """
        trial = self._measure(value)
        meets = trial.result is not None and self._inequality.met_by(trial.result)
        return replace(trial, meets=meets)

    def _solve_uncached(self, value: float) -> tuple[Scenario, Value | None]:
        """Return the scenario at a value of the parameter, and theory's value of the quantity."""
        self._report_progress()
        model = scenario_at(self._scenario, self._parameter, value)
        return model, answer(solve(model), self._target.quantity)

    def _measure_uncached(self, value: float) -> Trial:
        """Return a trial without its verdict. It is simulated if theory has no exact value."""
        model, theory = self._solve(value)
        is_exact = theory and theory.kind == "exact"
        has_steady_state = model.system.has_steady_state(self._target.quantity.part)
        estimate = self._simulate(model) if has_steady_state and not is_exact else None
        return Trial(
            value,
            model.stable,
            theory,
            estimate,
            meets=False,
            near_overload=0 < model.system.bottleneck.slack < 1e-4,
        )

    def _first_change(self, candidates: list[float]) -> int | None:
        """Return the index of the first candidate whose verdict differs from the cheap end's.

        The result is None if all agree. For an equation this also sets `_inequality`, the
        inequality to solve, to the one that the cheap end fails.
        """
        if self._target.sign == "=":
            first = self._measure(candidates[0]).result
            is_below = first is not None and first < self._target.limit
            self._inequality = replace(self._target, sign=">=" if is_below else "<=")
        cheap_end_meets = self.trial(candidates[0]).meets
        changes = (i for i, x in enumerate(candidates) if self.trial(x).meets != cheap_end_meets)
        return next(changes, None)

    def _with_turning_point(self, candidates: list[float]) -> list[float]:
        """Return the candidates with the metric's turning point added, if it has one."""
        point = _turning_point(self._parameter, candidates, self._target.limit, self.trial)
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
                if not (theory and theory.kind == "exact"):
                    return
                yield value
                if self.trial(value).meets != self.trial(end).meets:
                    return

        cheaper, costlier = outer_candidates(self._scenario, self._parameter, candidates)
        before = list(while_exact(cheaper if at_cheap_end else [], candidates[0]))
        return [*reversed(before), *candidates, *while_exact(costlier, candidates[-1])]

    def _result_at_change(self, candidates: list[float], index: int) -> SearchResult:
        """Bisect between the candidate at `index` and the one before it, and return the result.

        The result has no value if the metric only approaches the limit, or is too rare to simulate.
        """
        scenario, parameter, target = self._scenario, self._parameter, self._target
        is_reversed = self.trial(candidates[0]).meets
        bracket, ends = (candidates[index - 1], candidates[index]), (candidates[0], candidates[-1])
        meeting, failing = bracket if is_reversed else bracket[::-1]
        meeting_end, failing_end = ends if is_reversed else ends[::-1]
        value = _bisect(parameter, meeting, failing, self.trial)
        sufficient = sufficient_count(scenario, parameter)
        outward = 1 if failing > meeting else -1
        if parameter.kind == "count":
            inside, outside = value, int(value) + outward
        else:
            inside, outside = value / 1.01**outward, value * 1.01**outward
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
            shown = _neighbour_values(scenario, parameter, value)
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
        reason = always_met_message(self._scenario, self._parameter, self._target, trials)
        shown = [trial.value for trial in trials if trial.meets]
        return self._result(candidates[0], reason, shown, at_boundary=False)

    def _boundary_result(
        self, value: float, *, is_reversed: bool = False, attained: bool = True
    ) -> SearchResult:
        """Return the result for a value that is the boundary between meeting and failing."""
        scenario, parameter, target = self._scenario, self._parameter, self._target
        trial = self.trial(value)
        missed = parameter.kind == "count" and target.sign == "=" and not target.is_at(trial.result)
        stated = self._inequality if missed else target
        reason = answer_message(scenario, parameter, [stated], trial, is_reversed)
        if missed:
            reason = f"No whole number gives {target.text(scenario.time_unit)}. {reason}"
        if not attained:
            above = (self.direction > 0) != is_reversed
            reason += strict_boundary_message(parameter, trial, above=above)
        result = self._result(value, reason, _neighbour_values(scenario, parameter, value))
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
        scenario, targets = self._scenario, (self._target,)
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
        is_continuous = self._parameter.kind != "count" and not self._parameter.part
        return is_continuous and cheapest.near_overload and self._is_near_limit(cheapest)

    def _is_near_limit(self, trial: Trial) -> bool:
        """Return whether the trial's metric is within a millionth of the target's limit."""
        limit = self._target.limit
        return trial.result is not None and abs(trial.result - limit) <= 1e-6 * (limit or 1)

    def _is_rounding_artefact(self, near: float, end: float) -> bool:
        """Return whether a boundary exists only because of floating-point rounding.

        That is so if the metric is almost at the limit at `near`, on one side of the boundary, and
        is still at the limit at the `end` of the range on the other side.
        """
        trial, target = self.trial(near), self._target
        if trial.simulation or trial.result is None:
            return False
        is_almost_at_limit = abs(trial.result - target.limit) <= max(1e-9 * target.limit, 1e-200)
        return is_almost_at_limit and target.is_at(self.trial(end).result)

    def _is_too_rare(self, trial: Trial, neighbour: Trial) -> bool:
        """Return whether a simulated trial may meet the target only because its events are rare."""
        estimate, limit = trial.simulation, self._target.limit
        if estimate is None or estimate.caveat != TOO_RARE:
            return False
        scale = self._scenario.service.mean if self._target.quantity.dimension == "time" else 1
        is_fading = neighbour.result is not None and neighbour.result < _MAX_RARE_VALUE * scale
        return estimate.low < limit < estimate.high or (estimate.estimate == 0 and is_fading)

    def _meets_by_construction(self, value: int) -> bool:
        """Return whether the value meets the target because nobody can wait, or be lost, at all."""
        queue = self._parameter.queue_of(self._solve(value)[0])
        can_happen = queue.can_lose if self._target.quantity.of == "p_loss" else queue.can_wait
        return not can_happen and self.trial(value).meets


def _turning_point(
    parameter: SweepParameter,
    candidates: list[float],
    limit: float,
    trial: Callable[[float], Trial],
) -> float | None:
    """Return the value at which a metric comes nearest to the limit, or goes furthest past it.

    This ternary search is for a metric that rises and falls again, as P(N = 2) does with the load.
    The result is None if the extreme is at an end of the range, or if the metric is simulated or
    unknown at any candidate.
    """
    results = [trial(value).result for value in candidates]
    if None in results or any(trial(value).simulation for value in candidates):
        return None
    side = 1 if (results[0] or 0) > limit else -1

    def objective(value: float) -> float:
        """Return the metric, with the sign that makes it fall towards the limit."""
        return side * (trial(value).result or 0)

    best = candidates.index(min(candidates, key=objective))
    best_at_an_end = min(objective(candidates[0]), objective(candidates[-1]))
    if objective(candidates[best]) >= best_at_an_end - 1e-9 * limit:
        return None
    is_count = parameter.kind == "count"
    low, high = sorted((candidates[best - 1], candidates[best + 1]))
    while high - low > (2 if is_count else 1e-7 * high):
        third = (high - low) // 3 if is_count else (high - low) / 3
        if objective(low + third) < objective(high - third):
            high -= third
        else:
            low += third
    return min((low, low + 1, high) if is_count else (low, high), key=objective)


def _bisect(
    parameter: SweepParameter, meeting: float, failing: float, trial: Callable[[float], Trial]
) -> float:
    """Return the last value that meets the target, going from `meeting` towards `failing`.

    A continuous value is then rounded to ten significant digits, or to three if the metric is
    simulated, so it may lie just past the boundary. It is not rounded if that would be unstable.
    """
    is_count = parameter.kind == "count"
    digits = 3 if trial(meeting).simulation else 12
    while abs(meeting - failing) > (1 if is_count else 10.0**-digits * meeting):
        middle = (meeting + failing) // 2 if is_count else math.sqrt(meeting * failing)
        meeting, failing = (middle, failing) if trial(middle).meets else (meeting, middle)
    if is_count:
        return int(meeting)
    rounded = float(f"{meeting:.{10 if digits > 3 else 3}g}")
    return rounded if trial(rounded).stable else meeting


def _neighbour_values(scenario: Scenario, parameter: SweepParameter, value: float) -> list[float]:
    """Return the values for the table: the answer, and up to two on either side of it.

    They are 1 apart for a whole-number parameter, and otherwise 5% of the answer apart.
    """
    if parameter.kind != "count":
        return [
            float(f"{value * factor:.10g}") if factor != 1 else value
            for factor in (0.9, 0.95, 1, 1.05, 1.1)
        ]
    valid = []
    for neighbour in range(int(value) - 2, int(value) + 3):
        try:
            scenario_at(scenario, parameter, neighbour)
        except InputError:
            continue
        valid.append(neighbour)
    return valid
