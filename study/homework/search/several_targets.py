"""Combine the searches for several targets into the one value that meets them all.

The cheap end of a range is the one that costs least, such as the fewest servers. A target is
reversed if the cheap end meets it and the expensive end does not.
"""

import math
from dataclasses import dataclass, replace

from ....core import Scenario
from .messages import (
    ADD_LOAD,
    answer_message,
    caveats_message,
    conflict_message,
    strict_boundary_message,
)
from .result import SearchResult, Trial
from .single_target import TargetSearch


@dataclass(frozen=True)
class TargetOutcome:
    """The search for one target, its result, and the result's value, which is never None."""

    search: TargetSearch
    result: SearchResult
    value: float

    @property
    def cost(self) -> float:
        """The value, with the sign that makes it grow towards the expensive end."""
        return self.value * self.search.direction

    @property
    def meeting_value(self) -> float:
        """The value itself if it meets the target, and otherwise one beside it that does."""
        inward = self.search.direction * (-1 if self.result.is_reversed else 1)
        return self.value if self.result.attained else self.value * (1 + 1e-7 * inward)

    def holds_at(self, value: float) -> bool:
        """Return whether the target is met at a value of the parameter.

        This may solve or simulate that value. An equation holds only at this outcome's own value.
        """
        if self.result.at_boundary and math.isclose(value, self.value, rel_tol=1e-9):
            return self.result.attained
        return self.result.target.sign != "=" and self.search.trial(value).meets


def combine_outcomes(scenario: Scenario, outcomes: list[TargetOutcome]) -> SearchResult:
    """Return the result that meets every target, or one that says that the targets conflict."""
    if deciding := _deciding_outcome(outcomes):
        return _joint_result(scenario, outcomes, deciding)
    for index, each in enumerate(outcomes):  # another solution of an equation may suit the rest
        for value in each.search.further_boundaries() if each.result.target.sign == "=" else ():
            other = TargetOutcome(each.search, each.search.result_at(value), value)
            tried = [*outcomes[:index], other, *outcomes[index + 1 :]]
            if not _first_failing(tried, other):
                return _joint_result(scenario, tried, other)
    return _conflict_result(scenario, outcomes)


def _deciding_outcome(outcomes: list[TargetOutcome]) -> TargetOutcome | None:
    """Return the outcome whose value is the answer to all the targets; None if they conflict.

    An equation fixes the value. Otherwise the answer is the cheapest value that meets every target.
    It is the most expensive one instead if a target is reversed, and either the parameter is a
    count that adds load or only reversed targets set a boundary.
    """
    parameter = outcomes[0].result.parameter
    equations = [each for each in outcomes if each.result.target.sign == "="]
    at_most = [each for each in outcomes if each.result.is_reversed]
    at_least = [each for each in outcomes if not each.result.is_reversed]
    has_cheapest = any(each.result.at_boundary or parameter.kind == "count" for each in at_least)
    if equations or (at_most and (parameter.base_name in ADD_LOAD or not has_cheapest)):
        deciding = equations[0] if equations else min(at_most, key=_tightest_reversed_key)
        return None if _first_failing(outcomes, deciding) else deciding
    deciding = max(at_least, key=lambda each: (each.cost, not each.result.attained))
    # A metric that turns fails over a middle range only, so its target may be met again further on.
    for _ in range(len(outcomes) + 1):
        failing = _first_failing(outcomes, deciding)
        if failing is None:
            return deciding
        result = failing.search.run(deciding.meeting_value)
        if result.value is None or result.is_reversed or not result.at_boundary:
            return None
        deciding = TargetOutcome(failing.search, result, result.value)
    return None


def _first_failing(outcomes: list[TargetOutcome], deciding: TargetOutcome) -> TargetOutcome | None:
    """Return the first other outcome whose target is not met at the deciding value."""
    others = (each for each in outcomes if each.search is not deciding.search)
    return next((each for each in others if not each.holds_at(deciding.meeting_value)), None)


def _tightest_reversed_key(outcome: TargetOutcome) -> tuple[float, bool]:
    """Return a sort key that is least for the tightest of the reversed targets."""
    return outcome.cost, outcome.result.attained


def _joint_result(
    scenario: Scenario, outcomes: list[TargetOutcome], deciding: TargetOutcome
) -> SearchResult:
    """Return the deciding outcome's result, with a table and a reason that cover every target."""
    own, targets = deciding.result, tuple(each.result.target for each in outcomes)
    neighbours = []
    for trial in own.neighbours:
        joint = _joint_trial(outcomes, trial.value)
        neighbours.append(replace(joint, meets=own.attained) if trial.value == own.value else joint)
    result = replace(own, targets=targets, neighbours=tuple(neighbours))
    at_answer = deciding.search.trial(deciding.value)
    reason = answer_message(scenario, own.parameter, targets, at_answer, own.is_reversed)
    if not own.attained:
        above = deciding.meeting_value > deciding.value
        reason += strict_boundary_message(own.parameter, at_answer, above=above)
    for each in outcomes:
        target = each.result.target
        is_count_equation = target.sign == "=" and own.parameter.kind == "count"
        if is_count_equation and not target.is_at(each.search.trial(deciding.value).result):
            reason += f" No whole number gives {target.text(scenario.time_unit)} exactly."
    if own.at_boundary:
        reason += f" The deciding target is {own.target.text(scenario.time_unit)}."
    elif own.parameter.kind != "count":
        reason += " The targets hold over the whole range that can be searched."
    return replace(result, reason=reason + caveats_message(scenario, result))


def _conflict_result(scenario: Scenario, outcomes: list[TargetOutcome]) -> SearchResult:
    """Return a result without a value, whose table shows the boundary of each target."""
    separate = [each.result for each in outcomes]
    values = sorted({each.value for each in outcomes if each.result.at_boundary})
    return replace(
        separate[0],
        targets=tuple(result.target for result in separate),
        value=None,
        scenario=None,
        attained=False,
        reason=conflict_message(scenario, separate[0].parameter, separate),
        neighbours=tuple(_joint_trial(outcomes, value) for value in values),
    )


def _joint_trial(outcomes: list[TargetOutcome], value: float) -> Trial:
    """Test one value of the parameter against every target."""
    first, *others = (each.search.trial(value) for each in outcomes)
    meets = all(each.holds_at(value) for each in outcomes)
    return replace(first, for_other_targets=tuple(others), meets=meets)
