"""Solving backwards: the value of one parameter at which every target is met."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial

from ...core import Estimate, InputError, Scenario
from ...core.base.errors import in_field, quoted
from ...core.base.numbers import Typed
from ...core.model.base_system import LOAD_HANDLES
from ...core.model.features import require
from ...core.model.metrics import Symbols
from ...core.runs.settings import SEED
from ...core.runs.worker_pool import Progress, ignore_progress, worker_pool
from ..sweeps.available import find_sweep_parameter
from .asking import estimate_of, simulate_for
from .search import Search
from .search_result import SearchResult, Trial
from .search_words import WANTED, answer_words, boundary_words, caution_words, conflict_words
from .targets import Target, read_targets


def find(
    scenario: Scenario,
    vary: str,
    target: str | Iterable[str],
    *,
    seed: Typed = 1,
    symbols: Symbols = "LW",
    progress: Progress | None = None,
) -> SearchResult:
    """Find the fewest servers, smallest buffer, slowest service or heaviest traffic for a target.

    The search takes each metric to turn at most once as the parameter grows.

    Parameters
    ----------
    scenario
        The queue or network. Its own value of the parameter plays no part.
    vary
        The name of the parameter, such as "servers" or "q2.service-rate".
    target
        Such as "p_loss<1%" or "80% within 20 s", or a list of targets that must all hold.
    seed
        The seed of the simulations, where theory has no exact value.
    symbols
        Under "NT", a W in a target is the wait and T is the time in the system.
    progress
        Called with the work done and the work in all during the search.

    Returns
    -------
    Found
        The value, or None with the reason why there is none.

    Raises
    ------
    InputError
        If the parameter cannot be searched, or a target cannot be read.
    """
    require(scenario.system, LOAD_HANDLES, "the search")
    with in_field("vary"):
        parameter = find_sweep_parameter(str(vary), scenario)
        if parameter.role not in WANTED:
            raise InputError(f"{quoted(vary)} cannot be searched; use one of {', '.join(WANTED)}")
    with in_field("target"):
        targets = read_targets(target, scenario, symbols)
    run_seed = SEED.read(seed)
    report = progress or ignore_progress
    with worker_pool() as pool:

        def simulated(aim: Target, model: Scenario) -> Estimate | None:
            run = simulate_for(model, [aim.quantity], run_seed, pool, report)
            return estimate_of(run, aim.quantity)

        outcomes = []
        for aim in targets:
            search = Search(scenario, parameter, aim, partial(simulated, aim), lambda: report(0, 1))
            found = search.run()
            if found.value is None or len(targets) == 1:
                return found
            outcomes.append(_Outcome(search, found, found.value))
        if binding := _binding(outcomes):
            return _meeting_all(scenario, outcomes, binding)
        return _in_conflict(scenario, outcomes)


@dataclass(frozen=True)
class _Outcome:
    """The `value` that the search for one target found."""

    search: Search
    found: SearchResult
    value: float

    @property
    def cost(self) -> float:
        return self.value * self.search.direction

    @property
    def inside(self) -> float:
        """The value itself or, if it is only approached, a value just beside it that is met."""
        inward = self.search.direction * (-1 if self.found.opposite else 1)
        return self.value if self.found.attained else self.value * (1 + 1e-7 * inward)

    def holds_at(self, value: float) -> bool:
        if self.found.at_boundary and math.isclose(value, self.value, rel_tol=1e-9):
            return self.found.attained
        return self.found.target.sign != "=" and self.search.trial(value).meets


def _binding(outcomes: list[_Outcome]) -> _Outcome | None:
    """The outcome whose value is the answer to all the targets; None if no value meets them all.

    An equation fixes the value. Otherwise it is the cheapest that meets them all, unless the
    question is how far one can go: for a population, or where only such targets set a boundary.
    """
    parameter = outcomes[0].found.parameter
    equations = [each for each in outcomes if each.found.target.sign == "="]
    at_most = [each for each in outcomes if each.found.opposite]
    at_least = [each for each in outcomes if not each.found.opposite]
    has_cheapest = any(each.found.at_boundary or parameter.kind == "count" for each in at_least)
    if equations or (at_most and (parameter.role == "population" or not has_cheapest)):
        binding = equations[0] if equations else min(at_most, key=_dearest_allowed)
        return None if _first_failing(outcomes, binding) else binding
    binding = max(at_least, key=lambda each: (each.cost, not each.found.attained))
    # A metric that turns fails over a middle range only, so its target may be met again further on.
    for _ in range(len(outcomes) + 1):
        failing = _first_failing(outcomes, binding)
        if failing is None:
            return binding
        found = failing.search.run(binding.inside)
        if found.value is None or found.opposite or not found.at_boundary:
            return None
        binding = _Outcome(failing.search, found, found.value)
    return None


def _first_failing(outcomes: list[_Outcome], binding: _Outcome) -> _Outcome | None:
    others = (each for each in outcomes if each.search is not binding.search)
    return next((each for each in others if not each.holds_at(binding.inside)), None)


def _dearest_allowed(outcome: _Outcome) -> tuple[float, bool]:
    return outcome.cost, outcome.found.attained


def _meeting_all(scenario: Scenario, outcomes: list[_Outcome], binding: _Outcome) -> SearchResult:
    own, targets = binding.found, tuple(each.found.target for each in outcomes)
    neighbours = []
    for trial in own.neighbours:
        joint = _joint_trial(outcomes, trial.value)
        neighbours.append(replace(joint, meets=own.attained) if trial.value == own.value else joint)
    found = replace(own, targets=targets, neighbours=tuple(neighbours))
    at_answer = binding.search.trial(binding.value)
    reason = answer_words(scenario, own.parameter, targets, at_answer, own.opposite)
    if not own.attained:
        reason += boundary_words(own.parameter, at_answer, above=binding.inside > binding.value)
    for each in outcomes:
        aim = each.found.target
        is_count_equation = aim.sign == "=" and own.parameter.kind == "count"
        if is_count_equation and not aim.is_at(each.search.trial(binding.value).result):
            reason += f" No whole number gives {aim.text(scenario.time_unit)} exactly."
    if own.at_boundary:
        reason += f" The deciding target is {own.target.text(scenario.time_unit)}."
    elif own.parameter.kind != "count":
        reason += " The targets hold over the whole range that can be searched."
    return replace(found, reason=reason + caution_words(scenario, found))


def _in_conflict(scenario: Scenario, outcomes: list[_Outcome]) -> SearchResult:
    alone = [each.found for each in outcomes]
    values = sorted({each.value for each in outcomes if each.found.at_boundary})
    return replace(
        alone[0],
        targets=tuple(found.target for found in alone),
        value=None,
        scenario=None,
        attained=False,
        reason=conflict_words(scenario, alone[0].parameter, alone),
        neighbours=tuple(_joint_trial(outcomes, value) for value in values),
    )


def _joint_trial(outcomes: list[_Outcome], value: float) -> Trial:
    first, *others = (each.search.trial(value) for each in outcomes)
    return replace(first, others=tuple(others), meets=all(x.holds_at(value) for x in outcomes))
