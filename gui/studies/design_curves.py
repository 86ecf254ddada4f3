"""Works out theory's curves for the pinned designs, in the background."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from operator import is_
from typing import Any, NamedTuple

from PySide6.QtCore import QObject, Signal

from ...core import InputError, Scenario
from ...core.model import Floats
from ...core.runs.worker_pool import worker_pool
from ...study import Transient
from ...study.sweeps.available import sweep_parameters
from ...study.sweeps.grid import Grid
from ...study.sweeps.running import TheoryCurve, theory_curves
from ...study.transients.running import prepare_transient, run_transient_study
from ..background.worker import Job, Worker
from ..plots.figure import Faint
from ..results.designs import PinnedDesign

CancelCheck = Callable[[], None]


class DesignCurve(NamedTuple):
    """A pinned design's name in a legend, its colour, and its curve, which may be empty."""

    name: str
    role: Faint
    curve: Any


class DesignSolver(QObject):
    """Keeps a curve for each pinned design. `solved` is emitted when new curves are ready.

    It has a thread of its own, so that pinning a design neither waits for a study nor restarts it.
    """

    solved = Signal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._worker = Worker("designs", self)
        self._job: Job | None = None
        self._inputs: tuple[object, ...] = ()
        self._curves: list[DesignCurve] = []

    def curves(
        self,
        designs: Sequence[PinnedDesign],
        subject: object,
        solve: Callable[[Scenario, CancelCheck], Any] | None,
    ) -> list[DesignCurve]:
        """Return the designs' curves, or [] while `solve` is still working them out.

        They are worked out again whenever the designs or `subject` are other objects than before.
        """
        inputs = (subject, *designs)
        if len(inputs) == len(self._inputs) and all(map(is_, inputs, self._inputs)):
            return self._curves
        self._drop_job()
        self._inputs, self._curves = inputs, []
        if designs and solve:

            def work() -> list[DesignCurve]:
                curves = (solve(x.solution.scenario, job.raise_if_dropped) for x in designs)
                return [
                    DesignCurve(f"{design.name} (pinned)", Faint(index), curve)
                    for index, (design, curve) in enumerate(zip(designs, curves, strict=True))
                ]

            job = self._job = Job(work, self._on_done, _raise)
            self._worker.submit(job)
        return []

    def stop(self) -> None:
        """Cancel the job and end the thread for good."""
        self._drop_job()
        self._worker.stop()

    def _drop_job(self) -> None:
        if self._job:
            self._job.dropped = True

    def _on_done(self, curves: list[DesignCurve]) -> None:
        self._curves = curves
        self.solved.emit()


def _raise(error: Exception) -> None:
    """Report a failure as a fault of the program, since no input causes one here."""
    raise error


def sweep_curve(grid: Grid, design: Scenario, check_cancelled: CancelCheck) -> TheoryCurve:
    """Return a design's theory over a sweep's values, or [] if it lacks the swept parameter.

    The design keeps its own value of the family's parameter.
    """
    swept = grid.vary.parameter
    own = sweep_parameters(design).get(swept.name)
    if own is None or own.kind != swept.kind or design.time_unit != grid.base.time_unit:
        return []
    vary = replace(grid.vary, parameter=own)
    return theory_curves(replace(grid, base=design, vary=vary, family=None), check_cancelled)[0]


def transient_curve(study: Transient, design: Scenario, check_cancelled: CancelCheck) -> Floats:
    """Return a design's E[N(t)] from the study's start. It is empty if theory has none."""
    if design.time_unit == study.scenario.time_unit:
        with suppress(InputError), worker_pool(1) as pool:
            planned = replace(
                prepare_transient(design, start=study.start, station=study.station or None),
                times=study.times,
            )
            return next(run_transient_study(planned, pool, lambda *_: check_cancelled())).theory
    return study.times[:0]


def missing_designs_remark(names: Sequence[str]) -> list[str]:
    """Return a remark that names the designs for which there is no curve, if there are any."""
    return [f"Theory has no such curve for {', '.join(names)}."] if names else []
