"""Works out one tab's theory on the theory thread, and drops what an edit has made stale."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from PySide6.QtCore import QObject, Signal

from ...core import Scenario
from ...core.model import Floats
from ...study.comparisons.time_curves import TIMES, TimeCurve, curve_of, percentiles_of
from ...theory import Solution, approximations, solve
from ...theory.solver import unsolved
from .worker import Job, Worker, failure_text

_BRIEFLY = 0.04
"""Seconds. A solution that takes no longer is waited for, so that the table does not flicker."""


@dataclass(frozen=True, eq=False)
class TheoryResults:
    """Everything in it has been worked out, so it is cheap to show."""

    solution: Solution
    pending: bool = False
    approximations: tuple[Solution, ...] = ()
    percentiles: dict[str, Floats] = field(default_factory=dict)
    curves: dict[str, TimeCurve | None] = field(default_factory=dict)


class Solver(QObject):
    """`theory` is always of the current scenario, or None."""

    solved = Signal()

    def __init__(self, worker: Worker, parent: QObject) -> None:
        super().__init__(parent)
        self.theory: TheoryResults | None = None
        self._worker = worker
        self._job: Job | None = None
        self._wants_times = False

    def load(self, scenario: Scenario | None) -> None:
        if self._job:
            self._job.dropped = True
        self._job, self.theory = None, scenario and TheoryResults(unsolved(scenario), pending=True)
        if scenario:
            self._submit(lambda: _solved(scenario), _BRIEFLY)

    def want_times(self, wanted: bool) -> None:
        """Whether the distributions of waiting and sojourn time are on show."""
        self._wants_times = wanted
        theory = self.theory
        if wanted and theory and not (self._job or theory.percentiles):
            self._submit(lambda: _with_times(theory), 0)

    def _submit(self, work: Callable[[], TheoryResults], wait: float) -> None:
        ready, results = threading.Event(), []

        def run() -> TheoryResults:
            results.append(work())
            ready.set()
            return results[0]

        self._job = self._worker.submit(Job(run, self._receive, self._fail))
        if ready.wait(wait):
            self.theory = results[0]

    def _receive(self, theory: TheoryResults) -> None:
        self._job, changed, self.theory = None, theory is not self.theory, theory
        self.want_times(self._wants_times)
        if changed:
            self.solved.emit()

    def _fail(self, error: Exception) -> None:
        self._job = None
        if self.theory:
            solution = self.theory.solution
            notes = (*solution.notes, f"Theory stopped: {failure_text(error)}")
            self.theory = replace(
                self.theory, solution=replace(solution, notes=notes), pending=False
            )
            self.solved.emit()


def _solved(scenario: Scenario) -> TheoryResults:
    solution = solve(scenario)
    _ = solution.pi, solution.pi_arrival, [part.pi for part in solution.parts.values()]
    return TheoryResults(solution, approximations=approximations(scenario))


def _with_times(theory: TheoryResults) -> TheoryResults:
    curves = {of: curve_of(theory.solution, of) for of in TIMES}
    return replace(theory, percentiles=percentiles_of(theory.solution), curves=curves)
