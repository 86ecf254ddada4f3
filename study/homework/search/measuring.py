"""The value of a question at each value of the parameter that a search tries."""

from collections.abc import Callable
from functools import cache, partial

from ....core import Estimate, InputError, Scenario
from ....core.model import GeneralNetwork
from ....core.model.features import STATE_DEPENDENT
from ....core.model.finite_runs import never_has_customers
from ....core.model.questions import Question
from ....core.model.questions.expressions import part_of
from ....core.runs.questions.observations import simulate_for
from ....core.runs.worker_pool import Progress, WorkerPool
from ....theory import Solution, Value, solve
from ....theory.questions import Answerer, reader_for
from ....theory.unknown_shape import is_settled
from ...sweeps.parameter import SweepParameter
from .candidates import needs_steady_state, scenario_at
from .result import Trial


class Measurer:
    """Solves, and if need be simulates, a scenario at values of a parameter, each only once.

    `progress` is called before each new value, and may raise an exception to cancel the search.
    """

    def __init__(
        self,
        scenario: Scenario,
        parameter: SweepParameter,
        seed: int,
        pool: WorkerPool,
        progress: Progress,
    ) -> None:
        self.scenario, self.parameter = scenario, parameter
        self._seed, self._pool, self._progress = seed, pool, progress
        self.scenario_at: Callable[[float], Scenario] = cache(
            partial(scenario_at, scenario, parameter)
        )
        """Gives the scenario at a value, or raises an InputError if that value is not allowed."""
        self._question_at = cache(self._reread)
        self.solution: Callable[[float], Solution] = cache(self._solution)
        """Gives the solution at a value, or raises an InputError if that value is not allowed."""
        self.theory: Callable[[Question, float], Value | None] = cache(self._theory)
        """Gives theory's value of a question at a value of the parameter, exact or not."""
        self.trial: Callable[[Question, float], Trial] = cache(self._trial)
        """Gives a trial without a verdict. It is simulated if theory has no exact value."""

    def is_allowed(self, value: float) -> bool:
        """Return whether the scenario is valid at a value of the parameter."""
        try:
            self.scenario_at(value)
        except InputError:
            return False
        return True

    def has_meaning(self, question: Question, value: float) -> bool:
        """Return whether a question can be asked at a value, as a loss cannot without arrivals."""
        own, solution = self._question_at(question, value), self.solution(value)
        if own is None or Answerer(solution).why_undefined(own):
            return False
        has_value = bool(self.theory(question, value) or self.scenario.chain)
        return has_value or not never_has_customers(solution.system)

    def _solution(self, value: float) -> Solution:
        self._progress(0, 1)
        return solve(self.scenario_at(value))

    def _reread(self, question: Question, value: float) -> Question | None:
        """Return a question with the inputs at a value in it; None if it has no meaning there."""
        solution = self.solution(value)
        try:
            return reader_for(solution).reread(question)
        except InputError:
            return None

    def _theory(self, question: Question, value: float) -> Value | None:
        own = self._question_at(question, value)
        return own and Answerer(self.solution(value)).answer(own)

    def _trial(self, question: Question, value: float) -> Trial:
        theory, model = self.theory(question, value), self.solution(value).scenario
        network = model.model if isinstance(model.model, GeneralNetwork) else None
        if network and network.deadlock_loop and question.leaves and needs_steady_state(question):
            return Trial(value, False, None, None, meets=False, can_deadlock=True)
        if network and not (network.stable or network.overloaded):
            is_about_the_whole = all(not part_of(each) for each in question.leaves)
            is_held_up = is_about_the_whole or not network.stable_parts
            if is_held_up and not theory and needs_steady_state(question):
                return Trial(value, False, None, None, meets=False)
        is_load_decisive = not (model.chain or model.system.features & STATE_DEPENDENT)
        is_load_decisive &= not (network and network.jobs)
        return Trial(
            value,
            model.stable,
            theory,
            None if is_settled(theory) else self._simulate(question, value),
            meets=False,
            near_overload=is_load_decisive and 0 < model.system.bottleneck.slack < 1e-4,
        )

    def _simulate(self, question: Question, value: float) -> Estimate | None:
        own, solution = self._question_at(question, value), self.solution(value)
        answerer = Answerer(solution)
        is_known = self.scenario.chain or solution.system.has_known_load
        if own is None or answerer.why_undefined(own) or not is_known:
            return None
        observed = simulate_for(solution.scenario, [own], self._seed, self._pool, self._progress)
        return observed.estimate(own, answerer.exact_value)
