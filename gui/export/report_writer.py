"""Writes a tab's reports: their simulations run in the background, and then a file is written."""

from functools import partial

from PySide6.QtCore import QObject, Signal

from ...core import InputError, Scenario
from ...core.base.cancellation import checkpoint
from ...core.model.metrics import Symbols
from ...study.pages.report import Report, SheetReport, prepare_report
from ..background.worker import Job, Worker, failure_text
from .reports import write_report


class ReportWriter(QObject):
    """Writes reports one after another. It has no widgets, and so outlives a page.

    `saved` carries the path of a finished report, and `failed` the reason for a failure.
    """

    saved = Signal(str)
    failed = Signal(str)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._worker = Worker("report", self)
        self._jobs: list[Job] = []

    def write(self, scenario: Scenario, seed: int, symbols: Symbols, path: str) -> None:
        """Work the report out in the background, and then write it to `path`."""
        work = partial(prepare_report, scenario, seed, symbols, lambda *_: checkpoint())
        self._jobs.append(self._worker.submit(Job(work, partial(self._finish, path), self._fail)))

    def stop(self) -> None:
        """Cancel any report, and end the thread for good."""
        for job in self._jobs:
            job.dropped = True
        self._worker.stop()

    def _finish(self, path: str, report: Report | SheetReport) -> None:
        """Write the finished report. This runs on the window's thread, since it draws plots."""
        try:
            write_report(report, path)
            self.saved.emit(path)
        except InputError as error:
            self._fail(error)

    def _fail(self, error: Exception) -> None:
        self.failed.emit(failure_text(error))
