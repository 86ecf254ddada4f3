"""The search for the value of one parameter at which one target is just met."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, cached_property

from ...core import Estimate, InputError, Scenario
from ...core.stats.caveats import TOO_RARE
from ...theory import Value, solve
from ...theory.questions import answer
from ..sweeps.parameter import SweepParameter
from .search_range import beyond, ladder_of, room_for_all, turned
from .search_result import SearchResult, Trial
from .search_words import (
    answer_words,
    approached_words,
    boundary_words,
    caution_words,
    everywhere_words,
    undecided_words,
    unreachable_words,
)
from .targets import Target

_RARE = 1e-4
"""A share, a count or a time in mean services so small that the next step may well go unseen."""


class Search:
    """Steps along a ladder of values from the cheap end, and bisects where the verdict flips."""

    def __init__(
        self,
        scenario: Scenario,
        parameter: SweepParameter,
        aim: Target,
        simulated: Callable[[Scenario], Estimate | None],
        alive: Callable[[], None],
    ) -> None:
        self._scenario, self._knob, self._aim, self._goal = scenario, parameter, aim, aim
        self._simulated, self._alive = simulated, alive
        self._theory, self._measure = cache(self._solved), cache(self._measured)

    @cached_property
    def direction(self) -> int:
        """1 if the parameter rises from its cheap end, and −1 if it falls."""
        ladder = ladder_of(self._scenario, self._knob, self._aim.quantity)
        return -1 if ladder and ladder[0] > ladder[-1] else 1

    def run(self, start: float | None = None) -> SearchResult:
        """Search the parameter's whole range, or only the part from `start` to the dear end."""
        scenario, parameter, aim, trial = self._scenario, self._knob, self._aim, self.trial
        if not (ladder := ladder_of(scenario, parameter, aim.quantity)):
            reason = "cannot be reached: no number of servers within the limit keeps up."
            return self._found(None, f"{aim.text(scenario.time_unit)} {reason}", [])
        if start is not None:
            ladder = [start, *(x for x in ladder if (x - start) * self.direction > 0)]
        if self._flip(ladder) is None:
            ladder = self._with_turn(ladder)
        if self._flip(ladder) is None:
            ladder = self._extended(ladder, at_cheap_end=start is None)
        if (flip := self._flip(ladder)) is not None:
            return self._at_flip(ladder, flip)
        trials = [trial(value) for value in ladder]
        if trials[0].meets:
            return self._everywhere(ladder)
        nearest = min(trials, key=lambda each: abs((each.result or 0) - aim.limit)).value
        shown = [ladder[0], ladder[len(ladder) // 2], nearest, ladder[-1]]
        return self._found(None, unreachable_words(scenario, parameter, aim, trials), shown)

    def _everywhere(self, ladder: list[float]) -> SearchResult:
        ends = [ladder[0], ladder[-1]]
        trials = [*map(self.trial, ends)]
        if self._ends_at_overload(trials[0]):
            load = 1 - self._theory(ladder[0])[0].system.bottleneck.slack
            limit = self.trial(float(f"{ladder[0] * load**self.direction:.10g}"))
            return self._answer(limit.value, attained=limit.stable and limit.meets)
        reason = everywhere_words(self._scenario, self._knob, self._aim, trials)
        shown = [trial.value for trial in trials if trial.meets]
        return self._found(ladder[0], reason, shown, at_boundary=False)

    def _ends_at_overload(self, last: Trial) -> bool:
        """Whether the metric comes to its limit just where the queue overloads, as for ρ < 1."""
        is_continuous = self._knob.kind != "count" and not self._knob.part
        return is_continuous and last.near_overload and self._is_near_limit(last)

    def _is_near_limit(self, trial: Trial) -> bool:
        limit = self._aim.limit
        return trial.result is not None and abs(trial.result - limit) <= 1e-6 * (limit or 1)

    def _solved(self, value: float) -> tuple[Scenario, Value | None]:
        self._alive()
        model = turned(self._scenario, self._knob, value)
        return model, answer(solve(model), self._aim.quantity)

    def _measured(self, value: float) -> Trial:
        model, theory = self._theory(value)
        exact = theory and theory.kind == "exact"
        settles = model.system.has_steady_state(self._aim.quantity.part)
        found = self._simulated(model) if settles and not exact else None
        return Trial(
            value,
            model.stable,
            theory,
            found,
            meets=False,
            near_overload=0 < model.system.bottleneck.slack < 1e-4,
        )

    def trial(self, value: float) -> Trial:
        """Hold one value of the parameter against the target."""
        trial = self._measure(value)
        return replace(trial, meets=trial.result is not None and self._goal.met_by(trial.result))

    def _flip(self, ladder: list[float]) -> int | None:
        """The first step whose verdict is not that of the cheap end."""
        if self._aim.sign == "=":  # an equation is solved as the inequality that this end fails
            first = self._measure(ladder[0]).result
            below = first is not None and first < self._aim.limit
            self._goal = replace(self._aim, sign=">=" if below else "<=")
        cheap = self.trial(ladder[0]).meets
        return next((i for i, x in enumerate(ladder) if self.trial(x).meets != cheap), None)

    def _with_turn(self, ladder: list[float]) -> list[float]:
        turn = _turning_point(self._knob, ladder, self._aim.limit, self.trial)
        return ladder if turn is None else sorted({*ladder, turn}, reverse=ladder[0] > ladder[-1])

    def _extended(self, ladder: list[float], *, at_cheap_end: bool) -> list[float]:
        """At its ends, as far as theory stays exact, or until the verdict flips."""

        def exact(steps: list[float], end: float) -> Iterator[float]:
            for value in steps:
                try:
                    _, theory = self._theory(value)
                except InputError:
                    return
                if not (theory and theory.kind == "exact"):
                    return
                yield value
                if self.trial(value).meets != self.trial(end).meets:
                    return

        cheaper, dearer = beyond(self._scenario, self._knob, ladder)
        cheaper = cheaper if at_cheap_end else []
        return [*reversed([*exact(cheaper, ladder[0])]), *ladder, *exact(dearer, ladder[-1])]

    def _at_flip(self, ladder: list[float], flip: int) -> SearchResult:
        scenario, parameter, aim = self._scenario, self._knob, self._aim
        opposite, ends = self.trial(ladder[0]).meets, (ladder[flip - 1], ladder[flip])
        good, bad = ends if opposite else ends[::-1]
        value = _boundary(parameter, good, bad, self.trial)
        good_end, bad_end = (ladder[0], ladder[-1]) if opposite else (ladder[-1], ladder[0])
        full = room_for_all(scenario, parameter)
        toward_bad = 1 if bad > good else -1
        if parameter.kind == "count":
            inside, outside = value, int(value) + toward_bad
        else:
            inside, outside = value / 1.01**toward_bad, value * 1.01**toward_bad
        if self._is_rounding(outside, good_end):  # the limit is only approached
            if full is None or not self._meets_by_design(full):
                return self._found(None, approached_words(scenario, parameter, aim), [])
            value = full
        elif self._is_rounding(inside, bad_end):  # and a strict sign holds all the way
            if full is None or parameter.role != "servers" or aim.limit:
                return self._everywhere(ladder)
            value = full - 1
        trial = self.trial(value)
        if self._is_too_rare(trial, self.trial(outside)):
            shown = _around(scenario, parameter, value)
            return replace(self._found(None, undecided_words(scenario, aim), shown), decided=False)
        if parameter.kind == "count":
            return self._answer(value, opposite=opposite)
        # A strict target is met at its boundary only if the metric jumps past the limit there.
        edge = self.trial(float(f"{value:.10g}"))
        jumps = edge.meets and not edge.simulation and not self._is_near_limit(edge)
        if aim.is_strict and not jumps:
            return self._answer(edge.value, opposite=opposite, attained=False)
        return self._answer(value, opposite=opposite)

    def _answer(
        self, value: float, *, opposite: bool = False, attained: bool = True
    ) -> SearchResult:
        scenario, parameter, aim, trial = self._scenario, self._knob, self._aim, self.trial(value)
        missed = parameter.kind == "count" and aim.sign == "=" and not aim.is_at(trial.result)
        reason = answer_words(scenario, parameter, [self._goal if missed else aim], trial, opposite)
        if missed:
            reason = f"No whole number gives {aim.text(scenario.time_unit)}. {reason}"
        if not attained:
            reason += boundary_words(parameter, trial, above=(self.direction > 0) != opposite)
        found = self._found(value, reason, _around(scenario, parameter, value))
        # The boundary is rounded to ten digits, which must not decide whether it meets the target.
        neighbours = [
            replace(x, meets=attained) if x.value == value else x for x in found.neighbours
        ]
        return replace(found, neighbours=tuple(neighbours), attained=attained, opposite=opposite)

    def _is_rounding(self, near: float, end: float) -> bool:
        """Whether the metric creeps up to the limit on one side of the boundary, and stays at it
        to the other side's `end`. Rounding alone has then brought it there.
        """
        trial, aim = self.trial(near), self._aim
        if trial.simulation or trial.result is None:
            return False
        creeps = abs(trial.result - aim.limit) <= max(1e-9 * aim.limit, 1e-200)
        return creeps and aim.is_at(self.trial(end).result)

    def _is_too_rare(self, found: Trial, beside: Trial) -> bool:
        """Whether the simulation meets the target only for want of seeing what is rare."""
        seen, limit = found.simulation, self._aim.limit
        if seen is None or seen.caveat != TOO_RARE:
            return False
        scale = self._scenario.service.mean if self._aim.quantity.dimension == "time" else 1
        fades = beside.result is not None and beside.result < _RARE * scale
        return seen.low < limit < seen.high or (seen.estimate == 0 and fades)

    def _meets_by_design(self, value: int) -> bool:
        queue = self._knob.queue_of(self._theory(value)[0])
        spared = queue.can_lose if self._aim.quantity.of == "p_loss" else queue.can_wait
        return not spared and self.trial(value).meets

    def _found(
        self, value: float | None, reason: str, shown: list[float], *, at_boundary: bool = True
    ) -> SearchResult:
        scenario = self._scenario
        trials = tuple(map(self.trial, sorted(set(shown))))
        model = None if value is None else self._theory(value)[0]
        found = SearchResult(
            self._knob, (self._aim,), scenario.time_unit, value, model, reason, trials, at_boundary
        )
        if value is None:
            return replace(found, attained=False)
        return replace(found, reason=reason + caution_words(scenario, found))


def _turning_point(
    parameter: SweepParameter, ladder: list[float], limit: float, trial: Callable[[float], Trial]
) -> float | None:
    """Where a metric that rises and falls again, as P(N = 2) does, comes nearest to the limit or
    goes furthest past it; None if it does so at an end, or is only simulated.
    """
    results = [trial(value).result for value in ladder]
    if None in results or any(trial(value).simulation for value in ladder):
        return None
    side = 1 if (results[0] or 0) > limit else -1

    def short_by(value: float) -> float:
        return side * (trial(value).result or 0)

    best = ladder.index(min(ladder, key=short_by))
    if short_by(ladder[best]) >= min(map(short_by, (ladder[0], ladder[-1]))) - 1e-9 * limit:
        return None
    whole = parameter.kind == "count"
    low, high = sorted((ladder[best - 1], ladder[best + 1]))
    while high - low > (2 if whole else 1e-7 * high):
        third = (high - low) // 3 if whole else (high - low) / 3
        if short_by(low + third) < short_by(high - third):
            high -= third
        else:
            low += third
    return min((low, low + 1, high) if whole else (low, high), key=short_by)


def _boundary(
    parameter: SweepParameter, good: float, bad: float, trial: Callable[[float], Trial]
) -> float:
    """The last value that meets the target, going from `good` towards `bad`."""
    whole = parameter.kind == "count"
    digits = 3 if trial(good).simulation else 12
    while abs(good - bad) > (1 if whole else 10.0**-digits * good):
        middle = (good + bad) // 2 if whole else math.sqrt(good * bad)
        good, bad = (middle, bad) if trial(middle).meets else (good, middle)
    if whole:
        return int(good)
    rounded = float(f"{good:.{10 if digits > 3 else 3}g}")
    return rounded if trial(rounded).stable else good


def _around(scenario: Scenario, parameter: SweepParameter, value: float) -> list[float]:
    if parameter.kind != "count":
        return [
            float(f"{value * factor:.10g}") if factor != 1 else value
            for factor in (0.9, 0.95, 1, 1.05, 1.1)
        ]
    near = []
    for neighbour in range(int(value) - 2, int(value) + 3):
        try:
            turned(scenario, parameter, neighbour)
        except InputError:
            continue
        near.append(neighbour)
    return near
