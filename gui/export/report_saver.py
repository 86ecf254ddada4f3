"""Saves a tab's report: its simulations run in the background, and then its file is written."""

from dataclasses import replace
from functools import partial

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QWidget

from ...core import InputError
from ...core.base.cancellation import checkpoint
from ...core.scenario import with_worksheet
from ...study.pages.report import Report, SheetReport, prepare_report
from ..background.worker import Job, Worker, failure_text
from ..model_tab.state import TabModel
from ..widgets.file_dialogs import ask_where_to_save
from ..widgets.labels import show_warning
from .reports import FORMATS, write_report


class ReportSaver(QObject):
    """Asks for a file and writes a report. `status_changed` carries a line on how that stands."""

    status_changed = Signal(str)

    def __init__(self, model: TabModel, page: QWidget) -> None:
        super().__init__(page)
        self._model, self._page = model, page
        self._worker = Worker("report", self)
        self._jobs: list[Job] = []

    def ask_to_save(self) -> None:
        """Save the problem sheet, or if it has no lines the report of every metric."""
        self._ask(with_lines=True)

    def ask_to_save_all(self) -> None:
        """Save the report of every metric, with the plots of a run."""
        self._ask(with_lines=False)

    def save(self, path: str, *, with_lines: bool = True) -> None:
        """Work the report out in the background, and then write it to `path`."""
        if (scenario := self._model.scenario_with_work) is None:
            return
        if not with_lines:
            scenario = with_worksheet(scenario, replace(scenario.worksheet, lines=()))
        self.status_changed.emit("Simulating for the report…")
        seed, symbols = self._model.setup.seed, self._model.symbols
        work = partial(prepare_report, scenario, seed, symbols, lambda *_: checkpoint())
        self._jobs.append(self._worker.submit(Job(work, partial(self._write, path), self._fail)))

    def stop(self) -> None:
        """Cancel any report, and end the thread for good."""
        for job in self._jobs:
            job.dropped = True
        self._worker.stop()

    def _ask(self, *, with_lines: bool) -> None:
        if self._model.scenario is None:
            reason = f"Fix the model first. {self._model.document.error}"
            show_warning(self._page, "Cannot save the report", reason)
        else:
            save = partial(self.save, with_lines=with_lines)
            ask_where_to_save(self._page, "Save a report", "report", FORMATS, save)

    def _write(self, path: str, report: Report | SheetReport) -> None:
        """Write the finished report. This runs on the window's thread, since it draws plots."""
        try:
            write_report(report, path)
            self.status_changed.emit(f"Saved {path}")
        except InputError as error:
            self._fail(error)

    def _fail(self, error: Exception) -> None:
        self.status_changed.emit("")
        show_warning(self._page, "Cannot save the report", failure_text(error))
