"""Solves one tab's scenario on the theory thread, and drops work that an edit has made stale."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from PySide6.QtCore import QObject, Signal

from ...core import Scenario
from ...core.model import Floats
from ...study.comparisons.time_curves import (
    TIME_METRICS,
    TimeCurve,
    theory_percentiles,
    theory_time_curve,
)
from ...theory import Solution, approximations, solve
from ...theory.markov.listed import ChainSolution
from ...theory.solver import empty_solution
from .worker import Job, Worker, failure_text

_WAIT_SECONDS = 0.04
"""How long the window waits for a solution, so that a quick one does not make the table flicker."""


@dataclass(frozen=True, eq=False)
class TheoryResults:
    """Everything that theory gives for a scenario, computed in advance so that it is cheap to show.

    While `pending`, `solution` is a placeholder. `percentiles` and `curves` describe the waiting
    time and the time in system, and are empty until a view asks for them.
    """

    solution: Solution
    pending: bool = False
    approximations: tuple[Solution, ...] = ()
    percentiles: dict[str, Floats] = field(default_factory=dict)
    curves: dict[str, TimeCurve | None] = field(default_factory=dict)


class Solver(QObject):
    """Solves a tab's scenario in the background, and emits `solved` when results arrive later.

    `theory` always belongs to the current scenario, or is None.
    """

    solved = Signal()

    def __init__(self, worker: Worker, parent: QObject) -> None:
        super().__init__(parent)
        self.theory: TheoryResults | None = None
        self._worker = worker
        self._job: Job | None = None
        self._distributions_wanted = False

    def load(self, scenario: Scenario | None) -> None:
        """Drop any work in progress and start solving `scenario`, if there is one.

        A quick solution is in `theory` when this returns, and `solved` is not emitted for it.
        """
        if self._job:
            self._job.dropped = True
        self._job, self.theory = (
            None,
            scenario and TheoryResults(empty_solution(scenario), pending=True),
        )
        if scenario:
            self._submit(lambda: _compute_theory(scenario), _WAIT_SECONDS)

    def set_distributions_wanted(self, wanted: bool) -> None:
        """Record whether a view shows the distributions of waiting time and time in system.

        If one does, they are computed in the background once the scenario is solved.
        """
        self._distributions_wanted = wanted
        theory = self.theory
        if wanted and theory and not (self._job or theory.percentiles):
            self._submit(lambda: _add_time_distributions(theory), 0)

    def _submit(self, work: Callable[[], TheoryResults], wait_seconds: float) -> None:
        """Run `work` on the theory thread, and block for up to `wait_seconds` for its result.

        A result that comes in time is put in `theory` at once.
        """
        ready, results = threading.Event(), []

        def run_and_signal() -> TheoryResults:
            results.append(work())
            ready.set()
            return results[0]

        self._job = self._worker.submit(Job(run_and_signal, self._receive, self._fail))
        if ready.wait(wait_seconds):
            self.theory = results[0]

    def _receive(self, theory: TheoryResults) -> None:
        """Keep a job's results, and emit `solved` unless `_submit` has already kept them.

        The time distributions are computed next, if they are wanted.
        """
        self._job, changed, self.theory = None, theory is not self.theory, theory
        self.set_distributions_wanted(self._distributions_wanted)
        if changed:
            self.solved.emit()

    def _fail(self, error: Exception) -> None:
        """Add the error to the solution's notes, and stop waiting for the solution."""
        self._job = None
        if self.theory:
            solution = self.theory.solution
            notes = (*solution.notes, f"Theory stopped: {failure_text(error)}")
            self.theory = replace(
                self.theory, solution=replace(solution, notes=notes), pending=False
            )
            self.solved.emit()


def _compute_theory(scenario: Scenario) -> TheoryResults:
    """Solve a scenario, with its approximations and its state probabilities."""
    solution = solve(scenario)
    if isinstance(solution, ChainSolution):
        _ = solution.pi, solution.classification
        return TheoryResults(solution)
    # The probabilities are computed on first use, which must not be on the window's thread.
    _ = solution.pi, solution.pi_arrival, [part.pi for part in solution.parts.values()]
    return TheoryResults(solution, approximations=approximations(scenario))


def _add_time_distributions(theory: TheoryResults) -> TheoryResults:
    """Return `theory` with the distributions of waiting time and time in system added."""
    curves = {key: theory_time_curve(theory.solution, key) for key in TIME_METRICS}
    return replace(theory, percentiles=theory_percentiles(theory.solution), curves=curves)
