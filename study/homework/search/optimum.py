"""Search for the value of a parameter at which a formula, such as a cost, is least or greatest.

The values of a range are tried first, and each of the best few valleys among them is then narrowed
down. A finer grid around the best value is searched for further valleys, such as a cost with steps
has. Where theory has no exact value, its approximation finds the place, and simulations decide.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ....core.base.formatting import list_text
from ....core.stats.intervals import marked_text
from ....theory.unknown_shape import is_settled
from ..questions.asking import theory_text
from .measuring import Measurer
from .messages import remarks_on, strict_boundary_message
from .narrowing import Score, least_near
from .ranges import SearchRange
from .result import SearchResult, Trial
from .single_target import TargetSearch, neighbour_values
from .targets import Objective

_MAX_VALLEYS = 3
_MAX_SIMULATED_STEPS = 40
"""The most steps by which simulations move the answer from where the approximation put it."""
_SAME = 1e-11
"""Two values of the objective with a smaller relative difference count as equal."""
_CURVE_POINTS = 41
_NO_STEADY_STATE = " That is the edge of the range: a {} value has no steady state."


class OptimumSearch:
    """Finds the best value among those that meet the targets of some searches, if there are any."""

    def __init__(
        self,
        measurer: Measurer,
        span: SearchRange,
        objective: Objective,
        searches: Sequence[TargetSearch],
    ) -> None:
        self._measurer, self._span, self._objective = measurer, span, objective
        self._searches, self._parameter = searches, span.parameter
        self._is_count = span.parameter.kind == "count"
        self._solutions: dict[TargetSearch, list[float]] = {}
        """The values that solve each equation among the targets."""

    def run(self) -> SearchResult:
        """Return the result of the search."""
        grid = self._span.candidates(self._measurer.scenario, self._objective.quantity)
        boundaries = []
        for search in self._searches:
            alone = search.run()
            if alone.value is None:
                return alone
            inward = search.direction * (-1 if alone.is_reversed else 1)
            boundaries.append(alone.value * (1 + 1e-9 * inward * (not alone.attained)))
            boundaries += (further := search.further_boundaries())
            if alone.target.sign == "=":
                self._solutions[search] = [alone.value, *further]
        grid = sorted({*grid, *(int(x) if self._is_count else x for x in boundaries)})
        if self._solutions:
            solutions = (x for each in self._solutions.values() for x in each)
            return self._result(min(solutions, key=self._score), grid)
        is_rough = any(math.isfinite(self._rough_score(x)) for x in grid)
        grid = self._widened(grid)
        best = self._best_of(grid, self._rough_score if is_rough else self._score)
        if best is None:
            return self._result(None, grid)
        if is_rough and not self._span.is_list:
            nearby = [*self._curve_values(best, grid), *self._neighbours(best, grid)]
            finer = sorted({*grid, *(x for x in nearby if grid[0] <= x <= grid[-1])})
            other = self._best_of(finer, self._rough_score, narrowed=best)
            best = other if other is not None and self._beats(other, best) else best
        if not is_rough or self._trial(best).is_simulated:
            best = self._by_simulation(best, grid)
        return self._result(best, grid)

    def _widened(self, grid: list[float]) -> list[float]:
        """Return the grid with outer values added at each end, for as long as the score falls."""
        if not self._span.values:  # the candidates that go by the load are wide enough
            return grid
        added, outer = [], self._span.outer(self._measurer.scenario, grid)
        inner = grid[min(1, len(grid) - 1)], grid[max(len(grid) - 2, 0)]
        for before, last, values in zip(inner, (grid[0], grid[-1]), outer, strict=True):
            for value in values:
                theory = self._measurer.theory(self._objective.quantity, last)
                improves = is_settled(theory) and self._beats(last, before)
                if not (improves and self._measurer.is_allowed(value)):
                    break
                added.append(value)
                before, last = last, value
        return sorted({*grid, *added})

    def _beats(self, value: float, other: float) -> bool:
        """Return whether theory's score at a value is better by more than rounding."""
        own = self._rough_score(value)
        return own + _SAME * abs(own) < self._rough_score(other)

    def _best_of(
        self, grid: list[float], score: Score, narrowed: float | None = None
    ) -> float | None:
        """Return the best value in the deepest valleys of a grid, or None if it has no valley.

        A valley at the value `narrowed` is left out.
        """
        scores = [math.inf, *map(score, grid), math.inf]
        valleys = [
            index
            for index, value in enumerate(grid)
            if scores[index] > scores[index + 1] <= scores[index + 2] and value != narrowed
        ]
        deepest = sorted(valleys, key=lambda index: scores[index + 1])[:_MAX_VALLEYS]
        found = sorted(self._narrow(grid, index, score) for index in deepest)
        return min(found, key=score, default=None)

    def _rough_score(self, value: float) -> float:
        """Return the score by theory alone, exact or not.

        A target that only a simulation can test counts as met.
        """
        if not self._measurer.is_allowed(value):
            return math.inf
        for search in self._searches:
            if not search.target.quantity.is_defined(self._measurer.solution(value).solved_model):
                return math.inf
            known = self._measurer.theory(search.target.quantity, value)
            if known and not search.target.met_by(known.value) and not search.is_met_exactly(value):
                return math.inf
        theory = self._measurer.theory(self._objective.quantity, value)
        return self._signed(theory and theory.value)

    def _score(self, value: float) -> float:
        """Return the score by exact values, or else by simulation."""
        if not self._measurer.is_allowed(value):
            return math.inf
        trial = self._trial(value)
        return self._signed(trial.result) if trial.meets else math.inf

    def _signed(self, result: float | None) -> float:
        return math.inf if result is None else -result if self._objective.is_maximum else result

    def _trial(self, value: float) -> Trial:
        """Return the trial of the objective at a value, with those of the targets beside it."""
        others = tuple(search.trial(value) for search in self._searches)
        meets = all(
            any(math.isclose(value, x, rel_tol=1e-9) for x in self._solutions[search])
            if search.target.sign == "="
            else trial.meets or search.is_met_exactly(value)
            for search, trial in zip(self._searches, others, strict=True)
        )
        own = self._measurer.trial(self._objective.quantity, value)
        return replace(own, for_other_targets=others, meets=meets)

    def _narrow(self, grid: list[float], index: int, score: Score) -> float:
        """Return the best value between the neighbours of a grid value, without needless digits."""
        if self._span.is_list:
            return grid[index]
        digits = 9 if score == self._rough_score else 1
        best = least_near(grid, index, score, is_count=self._is_count, digits=digits)
        if self._is_count:
            return best
        nearest = grid[max(index - 1, 0) : index + 2]
        smallest = 1e-9 * (nearest[-1] - nearest[0])
        for rounded in (*nearest, *(float(f"{best:.{n}g}") for n in (7, 10))):
            is_as_good = score(rounded) <= score(best) + _SAME * abs(score(best))
            if is_as_good and math.isclose(rounded, best, rel_tol=1e-5, abs_tol=smallest):
                return rounded
        return best

    def _by_simulation(self, best: float, grid: list[float]) -> float | None:
        """Move from a value to its best neighbour until none is better, and return that value."""
        if not (self._is_count or self._span.is_list or best in (grid[0], grid[-1])):
            best = float(f"{best:.3g}")
        for _ in range(_MAX_SIMULATED_STEPS):
            nearby = self._neighbours(best, grid)
            better = min(nearby, key=self._score)
            if self._score(better) >= self._score(best):
                break
            best = better
        if math.isinf(self._score(best)):  # the approximation was wrong about a target
            best = min(grid, key=self._score)
        return best if self._score(best) < math.inf else None

    def _neighbours(self, value: float, grid: list[float]) -> list[float]:
        """Return the values for the table, which stay inside a range that was typed."""
        nearby = neighbour_values(self._measurer, self._span, value)
        return [x for x in nearby if grid[0] <= x <= grid[-1] or not self._span.is_typed]

    def _result(self, best: float | None, grid: list[float]) -> SearchResult:
        """Return the result for the best value, or for None if no value has a score."""
        scenario, targets = self._measurer.scenario, tuple(x.target for x in self._searches)
        result = SearchResult(
            self._parameter,
            targets,
            scenario.time_unit,
            None,
            None,
            "",
            (),
            objective=self._objective,
        )
        if best is None or self._score(best) == math.inf:
            return replace(result, attained=False, reason=self._why_none(grid))
        shown = tuple(map(self._trial, self._neighbours(best, grid)))
        model, edge = self._measurer.solution(best).scenario, self._edge_remark(best, grid)
        result = replace(result, value=best, scenario=model, neighbours=shown, at_edge=bool(edge))
        result = replace(
            result, curve=tuple(map(self._curve_point, self._curve_values(best, grid)))
        )
        missed = "".join(f"{x} " for each in self._searches if (x := each.missed_message(best)))
        strict = self._strict_remark(best)
        reason = missed + self._answer(self._trial(best)) + strict + edge + self._doubt(best, shown)
        return replace(result, attained=not strict, reason=reason + remarks_on(scenario, result))

    def _strict_remark(self, best: float) -> str:
        """Return a sentence if the best value is the boundary of a strict target, or else ""."""
        for search in () if self._is_count or self._span.is_list else self._searches:
            target, trial = search.target, search.trial(best)
            is_at_limit = math.isclose(trial.result or 0, target.limit, rel_tol=1e-7)
            if target.is_strict and is_at_limit and not trial.simulation:
                above = math.isinf(self._rough_score(best - 1e-5 * abs(best)))
                return strict_boundary_message(self._parameter, trial, above=above)
        return ""

    def _answer(self, trial: Trial) -> str:
        """Return the sentence that states the best value, and the objective there."""
        objective, unit = self._objective, self._measurer.scenario.time_unit
        size = marked_text(trial.simulation) if trial.simulation else theory_text(trial.theory)
        value = f"{trial.value_text} {self._parameter.unit(unit)}".rstrip()
        conditions = " and ".join(each.target.text(unit) for each in self._searches)
        return (
            f"The {objective.text(unit)}{conditions and f' with {conditions}'} is "
            + f"{size} {objective.quantity.unit(unit)}".rstrip()
            + f", at {self._parameter.label} = {value}."
        )

    def _edge_remark(self, best: float, grid: list[float]) -> str:
        """Return a sentence if the best value is at the edge of the range, and otherwise ""."""
        if self._solutions or len(grid) < 2:
            return ""
        simulated = self._trial(best).is_simulated
        own = self._score(best)
        extreme = "maximum" if self._objective.is_maximum else "minimum"

        def is_level_with(end: float) -> bool:
            other = self._rough_score(end)
            return not simulated and (other == own or abs(other - own) <= _SAME * abs(own))

        def is_overloaded(value: float) -> bool:
            system = (
                self._measurer.is_allowed(value) and self._measurer.solution(value).solved_model
            )
            return bool(system) and not self._objective.quantity.is_defined(system)

        if all(x == best or is_level_with(x) for x in grid):
            return f" It does not depend on the {self._parameter.label}."
        ends = [end for end in (grid[0], grid[-1]) if end == best] or [
            end
            for end in (grid[0], grid[-1])
            if all(is_level_with(x) for x in grid if min(best, end) <= x <= max(best, end))
        ]
        if not ends:
            step = 1 if self._is_count else 1e-7 * abs(best)
            sides = {"smaller": best - step, "larger": best + step}
            return "".join(_NO_STEADY_STATE.format(x) for x in sides if is_overloaded(sides[x]))
        end, outward = ends[0], -1 if ends[0] == grid[0] else 1
        if end != best:
            return (
                " It then stays the same, to 11 digits, up to the edge of the range at "
                f"{end:,.7g}, so this is no true {extreme}."
            )
        beyond = best + outward * (1 if self._is_count else 1e-3 * (abs(best) or grid[1]))
        side = "smaller" if outward < 0 else "larger"
        if not self._measurer.is_allowed(beyond):
            return f" That is the edge of the range: no {side} value is allowed."
        if is_overloaded(beyond):
            return _NO_STEADY_STATE.format(side)
        return (
            f" That is the edge of the range that was searched, so it may be no true {extreme}: a "
            f"{side} value may be better."
        )

    def _doubt(self, best: float, shown: Sequence[Trial]) -> str:
        """Return a sentence on what simulation leaves open, or "" if nothing was simulated."""
        if not any(trial.is_simulated for trial in shown):
            return ""
        own = self._trial(best).simulation
        rivals = [
            trial.value_text
            for trial in shown
            if trial.value != best and trial.meets and own and (other := trial.simulation)
            if other.low <= own.high and own.low <= other.high
        ]
        text = " Theory has no exact value here, so this comes from simulation"
        if rivals:
            return f"{text}, whose intervals overlap: {list_text(rivals)} may be as good."
        return f"{text}." if self._is_count else f"{text}, in steps of 5%."

    def _why_none(self, grid: list[float]) -> str:
        """Return the reason why no value of the range has a score."""
        unit, label = self._measurer.scenario.time_unit, self._parameter.label
        span = f" from {grid[0]:,.7g} to {grid[-1]:,.7g}" if grid else ""
        if len(self._searches) > 1:
            targets = " and ".join(each.target.text(unit) for each in self._searches)
            return f"No value of the {label}{span} meets {targets} together."
        return (
            f"{self._objective.symbol} has no finite value for any {label}{span}, as happens where "
            "there is no steady state."
        )

    def _curve_values(self, best: float, grid: list[float]) -> list[float]:
        """Return the values at which the objective is drawn."""
        if self._span.is_list:
            return grid
        if self._is_count:
            reach = max(6, int(best) // 8)
            whole = (grid[0], grid[-1]) if self._span.is_typed else (best - reach, best + reach)
            values = np.unique(np.rint(np.linspace(*whole, _CURVE_POINTS))).astype(int).tolist()
        else:
            is_narrow = self._span.is_typed or not best or grid[-1] - grid[0] < 20 * abs(best)
            ends = (grid[0], grid[-1]) if is_narrow else sorted((best / 2, best * 1.5))
            values = [float(f"{x:.6g}") for x in np.linspace(ends[0], ends[1], _CURVE_POINTS)]
        return sorted({best, *filter(self._measurer.is_allowed, values)})

    def _curve_point(self, value: float) -> Trial:
        """Return theory's value of the objective, and whether theory allows the value."""
        theory = self._measurer.theory(self._objective.quantity, value)
        stable = self._measurer.solution(value).stable
        return Trial(value, stable, theory, None, math.isfinite(self._rough_score(value)))
