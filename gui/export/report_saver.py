"""Asks where to save a tab's report, and says how the saving stands."""

from dataclasses import replace
from functools import partial

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QWidget

from ...core.scenario import with_worksheet
from ..model_tab.state import TabModel
from ..widgets.file_dialogs import ask_where_to_save
from ..widgets.labels import show_warning
from .reports import FORMATS


class ReportSaver(QObject):
    """Asks for a file and writes a report. `status_changed` carries a line on how that stands."""

    status_changed = Signal(str)

    def __init__(self, model: TabModel, page: QWidget) -> None:
        super().__init__(page)
        self._model, self._page = model, page
        model.report_writer.saved.connect(self._on_saved)
        model.report_writer.failed.connect(self._on_failed)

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
        model = self._model
        model.report_writer.write(scenario, model.setup.seed, model.symbols, path)

    def stop(self) -> None:
        """Say no more about any report. One that is under way is still written."""
        self.blockSignals(True)

    def _ask(self, *, with_lines: bool) -> None:
        if self._model.scenario is None:
            reason = f"Fix the model first. {self._model.document.error}"
            show_warning(self._page, "Cannot save the report", reason)
        else:
            save = partial(self.save, with_lines=with_lines)
            ask_where_to_save(self._page, "Save a report", "report", FORMATS, save)

    def _on_saved(self, path: str) -> None:
        self.status_changed.emit(f"Saved {path}")

    def _on_failed(self, reason: str) -> None:
        if not self.signalsBlocked():
            self.status_changed.emit("")
            show_warning(self._page, "Cannot save the report", reason)
