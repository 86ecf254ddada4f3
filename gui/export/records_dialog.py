"""The dialog that exports a CSV record for each customer."""

import os
from functools import partial

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QDialog, QDialogButtonBox, QProgressBar, QVBoxLayout, QWidget

from ...core import InputError, Scenario
from ...study.customer_records.export import read_customer_count, save_records
from ..background.worker import Job, JobProgress, Worker, failure_text
from ..panel.fields import Field
from ..widgets.file_dialogs import ask_where_to_save
from ..widgets.labels import label


class RecordsDialog(QDialog):
    """Asks for a number of customers and a file name, and exports in the background.

    Closing the dialog cancels the export and leaves no file.
    """

    def __init__(self, parent: QWidget, scenario: Scenario, seed: int, folder: str) -> None:
        super().__init__(parent)
        self.setWindowTitle("Export customers")
        self.setMinimumWidth(400)
        self._scenario, self._seed, self._folder = scenario, seed, folder
        self._worker, self._job_progress = Worker("export", self), JobProgress()
        self.customers = Field("customers", "customers", "Customers")
        self.customers.show_value("", placeholder=str(read_customer_count(scenario, None)))
        self.progress = QProgressBar(maximum=1000, textVisible=False)
        self.progress.setAccessibleName("Progress")
        self._progress_timer = QTimer(self, interval=100)
        self._progress_timer.timeout.connect(self._show_progress)
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        self.save_button = buttons.addButton("Save as…", QDialogButtonBox.ButtonRole.AcceptRole)
        buttons.accepted.connect(self._ask_for_path)
        buttons.rejected.connect(self.reject)
        explanation = (
            "Each customer gets a CSV row with arrival, start, departure, server, class and fate. "
            f"The run starts empty and uses seed {seed}."
        )
        column = QVBoxLayout(self)
        for widget in (label(explanation, wrap=True), self.customers, self.progress, buttons):
            column.addWidget(widget)

    def save(self, path: str) -> None:
        """Start writing the records to `path`. The dialog closes when they are written."""
        self.save_button.setEnabled(False)
        work = partial(
            save_records,
            self._scenario,
            path,
            self._typed_customers,
            seed=self._seed,
            progress=self._job_progress.report,
        )
        self._worker.submit(Job(work, self._on_done, self._on_failure))
        self._progress_timer.start()

    def done(self, result: int) -> None:  # pyright: ignore[reportIncompatibleMethodOverride]
        """Cancel any export in progress, stop its thread and close the dialog."""
        self._job_progress.cancelled = True
        self._progress_timer.stop()
        self._worker.stop()
        super().done(result)
        self.deleteLater()

    @property
    def _typed_customers(self) -> str | None:
        """The number of customers as typed, or None for the default."""
        return self.customers.edit.text().strip() or None

    def _ask_for_path(self) -> None:
        """Ask for a file name if the number of customers is valid, and else show the error."""
        try:
            read_customer_count(self._scenario, self._typed_customers)
        except InputError as error:
            self.customers.show_error(error.reason)
            return
        self.customers.show_error("")
        start = os.path.join(self._folder, "customers.csv")
        ask_where_to_save(self, "Export customers", start, {".csv": "Table"}, self.save)

    def _show_progress(self) -> None:
        self.progress.setValue(round(1000 * self._job_progress.fraction_done))

    def _on_done(self, _: int) -> None:
        """Close the dialog."""
        self.accept()

    def _on_failure(self, error: Exception) -> None:
        """Show the error under the field, and let the user try again."""
        self._progress_timer.stop()
        self.save_button.setEnabled(True)
        self.customers.show_error(failure_text(error))
