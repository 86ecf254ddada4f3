"""The Data view, which turns a table of measurements into the tab's arrivals or service."""

import os
from collections.abc import Callable
from functools import partial

from PySide6.QtGui import QGuiApplication, QKeySequence, QShortcut
from PySide6.QtWidgets import QFileDialog

from ...core import Scenario
from ...core.data.data_table import DataTable
from ...core.document.editing import with_value
from ...core.document.network.kinds import has_arrivals_at_stations
from ...study import Fit
from ...study.fitting.result import MEASURED_DISTRIBUTIONS, RANKING_LEGEND
from ..panel.document import Document
from ..panel.scope import DocumentScope, JobClassScope
from ..plots.export import MODEL_DESCRIPTION
from ..plots.figure import Figure
from ..plots.plot import Plot
from ..studies.study_view import RenderSettings, StudyTask, StudyView
from ..widgets.labels import ALERT, MUTED, label, tooltip
from ..widgets.layouts import PageStack, SideBySideOrStacked
from . import figures
from .loading import COLUMN_KEYS, TABLE_KEYS, TIMESTAMP_KEYS, LoadedData, load
from .tables import DataPreview, FitRanking

_WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods")
TABLE_SUFFIXES = (".csv", ".tsv", ".tab", ".txt", ".dat", ".log", *_WORKBOOK_SUFFIXES)
_FILE_FILTER = f"Tables (*{' *'.join(TABLE_SUFFIXES)});;All files (*)"
_INVITATION = "Open, drop or paste a table of times: CSV, text in columns, or a workbook."
"""The text shown until a table has been opened or pasted."""
_PAGES = {"the table": "preview", "the fits": "fits", "values over time": "course"}
_UNITS = {
    "as written": "",
    "ms": "ms",
    "seconds": "s",
    "minutes": "min",
    "hours": "h",
    "days": "day",
}


class DataView(StudyView):
    """Reads a table, fits distributions to one column, and puts the chosen one into the model.

    The form's values hold the table's path under "file", or its text under "pasted".
    """

    instant, needs_model, display_settings = True, False, ("use", "page")

    def __init__(self, values: dict[str, str], document: Document) -> None:
        super().__init__(values)
        self._scope = DocumentScope(document, "classes", "stations")
        self._table: DataTable | None = None
        self._show_fits_when_done = False
        self._build_form()
        self.summary, self.warnings = label(bold=True, wrap=True), label(role=ALERT, wrap=True)
        self.notes = label(role=MUTED, wrap=True)
        self.preview, self.ranking = DataPreview(), FitRanking()
        self.preview.chosen.connect(self._on_column_chosen)
        self.ranking.chosen.connect(self._on_fit_chosen)
        self.ranking.setToolTip(tooltip(RANKING_LEGEND))
        names = figures.HISTOGRAM, figures.QUANTILES, figures.OVER_TIME, figures.AUTOCORRELATION
        self.plots = [Plot(name) for name in names]
        self.pages = PageStack(
            {
                "preview": [(self.preview, 1)],
                "fits": [(SideBySideOrStacked(*self.plots[:2]), 3), (self.ranking, 2)],
                "course": [(plot, 1) for plot in self.plots[2:]],
            }
        )
        for widget in (self.summary, self.warnings, self.pages, self.notes):
            self.content.addWidget(widget, widget is self.pages)
        QShortcut(QKeySequence(QKeySequence.StandardKey.Paste), self).activated.connect(self.paste)

    def _build_form(self) -> None:
        form = self.form
        form.add_heading("Table")
        self.open_button, self.paste_button = form.add_buttons("Open…", "Paste")
        self.open_button.clicked.connect(self.ask_to_open)
        self.paste_button.clicked.connect(self.paste)
        self.source = label(role=MUTED, wrap=True)
        form.add(self.source)
        form.add_field("sheet", "sheet", "the first", "The name of the workbook's sheet to read")
        form.add_heading("Column")
        form.add_choice("column", "", {}).activated.connect(self._reset_column_settings)
        form.add_choice("holds", "holds", {"durations": "durations", "timestamps": "timestamps"})
        form.add_choice("unit", "unit", _UNITS).setToolTip("The unit of bare numbers and results")
        form.add_choice("page", "show", _PAGES)
        form.add_heading("Use")
        form.add_choice("use", "", {})
        self.as_arrivals, self.as_service = form.add_buttons("As arrivals", "As service")
        self.as_arrivals.clicked.connect(partial(self.use_as, "arrival"))
        self.as_service.clicked.connect(partial(self.use_as, "service"))
        form.add_fold("How the table is read")
        form.add_field("encoding", "encoding", "automatic", "The file's encoding, such as cp1250")
        form.add_choice("decimal", "decimals", {"automatic": "", "1.5": "point", "1,5": "comma"})
        clocks = {"automatic": ""} | {each: each for each in ("m:ss", "h:mm", "h:mm:ss")}
        form.add_choice("clock", "clock", clocks).setToolTip("How to read a time like 1:35 or 0905")
        form.add_choice("date_column", "date column", {})
        orders = {"automatic": "", "day first": "day-first", "month first": "month-first"}
        form.add_choice("dates", "dates", orders)
        form.add_field(
            "hours", "hours", "all", "Use only the arrivals in these hours, such as 9-12"
        )
        form.add_checks({"keep_nights": "Count overnight intervals"})

    @property
    def ready(self) -> bool:
        """Whether a file has been opened or a table pasted."""
        return "file" in self.form.values or "pasted" in self.form.values

    def prepare(self, rendering: RenderSettings) -> Callable[[], StudyTask]:
        """Return a function that makes the task of fitting. A table already read is reused."""
        values, table = dict(self.form.values), self._table
        return lambda: StudyTask(lambda *_: load(values, table))

    def set_scenario(self, scenario: Scenario | None) -> None:
        """Keep any fit, since it does not depend on the model. Start the job if none has run."""
        if self._fit:
            self.show_status("")
        elif self.result is None and not self.busy:
            super().set_scenario(scenario)

    def ask_to_open(self) -> None:
        """Ask for a file with a table, and open it."""
        dialog = QFileDialog(
            self, "Open a table", os.path.dirname(self.form.values.get("file", "")), _FILE_FILTER
        )
        dialog.setFileMode(QFileDialog.FileMode.ExistingFile)
        dialog.fileSelected.connect(self.open_file)
        dialog.finished.connect(dialog.deleteLater)
        dialog.open()

    def open_file(self, path: str) -> None:
        """Read the table in a file."""
        self._load_new_table("file", os.path.abspath(path))

    def paste(self) -> None:
        """Read the table on the clipboard."""
        self.open_text(QGuiApplication.clipboard().text())

    def open_text(self, text: str) -> None:
        """Read a table from pasted or dropped text."""
        if text.strip():
            self._load_new_table("pasted", text)
        else:
            self.show_status("There is no text to paste. Copy the cells first.")

    def use_as(self, key: str) -> None:
        """Make the chosen distribution the model's "arrival" or "service", as one undo step.

        A model without a time unit takes the data's unit, which then applies to its bare numbers. A
        model with a unit refuses data without one.
        """
        fit, document = self._fit, self._scope.document
        if fit is None:
            return
        choice, model_unit = self._choice, self._scope.time_unit
        if model_unit and not fit.unit:
            self.form.choices["unit"].setFocus()
            self.show_status(
                f"The model is in {model_unit}. Choose the unit of these numbers first.",
                is_error=True,
            )
            return
        document.undo_stack.beginMacro("")
        if fit.unit and not model_unit:
            document.edit(document.table | {"time_unit": fit.unit})
        scope = self._scope
        if key == "arrival" and "stations" in document.table and "arrival" not in scope.table:
            scope = scope if has_arrivals_at_stations(document.table) else JobClassScope(document)
        had_rates = scope.typed(f"{key}.by_state") is not None
        replaced = ("demand",) if key == "service" else ("jobs", "think_time")
        table = {name: value for name, value in scope.table.items() if name not in replaced}
        scope.edit(with_value(table, key, fit.table_of(choice, model_unit)))
        document.undo_stack.endMacro()
        name = choice if isinstance(choice, str) else fit.fits[choice].distribution.name
        part = f" of {scope.table['name']}" if "name" in scope.table else ""
        message = f"The {key} distribution{part} is now this {name}."
        if had_rates:
            message += " It takes the place of the rate by state."
        if scope.typed(f"{key}.batch") is not None:
            message += " It is the time between batches."
        if fit.unit and not model_unit:
            message += f" The model had no time unit; all its numbers are now in {fit.unit}."
        self.show_status(message)

    def on_setting_changed(self, key: str) -> None:
        """Forget the table if the setting affects how it is read, and then redraw or refit."""
        if key in TABLE_KEYS:
            self._table = None
        super().on_setting_changed(key)

    def draw(self) -> None:
        """Show the table and the fit, and keep the table for the next job.

        The first fit of a new table or column also switches to the Fits page.
        """
        loaded: LoadedData | None = self.result
        fit, values = self._fit, self.form.values
        self._table = loaded.table if loaded else self._table
        self.source.setText(
            os.path.basename(values.get("file", "")) or ("pasted text" if self.ready else "")
        )
        if loaded or not self._table:
            self._show_columns(loaded)
        waiting = self._placeholder_text(loaded)
        self.summary.setText(fit.summary() if fit else waiting)
        self.warnings.setText("\n".join(fit.warnings) if fit else "")
        self.warnings.setVisible(bool(self.warnings.text()))
        self.notes.setText(" ".join(fit.notes if fit else self._table.notes if self._table else ()))
        self._show_fit(fit)
        if fit and self._show_fits_when_done:
            self._show_fits_when_done = False
            values["page"] = "fits"
        self.form.choices["page"].show_value(values.get("page"))
        self.pages.show_page(str(self.form.choices["page"].value))
        column = self.form.choices["column"].currentText()
        caption = f"Column {column} of {self.source.text()}. {fit.summary()}" if fit else "No data"
        self.setProperty(MODEL_DESCRIPTION, caption)

    @property
    def _fit(self) -> Fit | None:
        return self.result and self.result.fit

    @property
    def _choice(self) -> str | int:
        """The index of the chosen fit, or "empirical" or "trace" for the measured values."""
        typed = str(self.form.choices["use"].value)
        return typed if typed in MEASURED_DISTRIBUTIONS else int(typed)

    def _placeholder_text(self, loaded: LoadedData | None) -> str:
        """Return the text that replaces the summary while there is no fit."""
        if self.busy:
            return "Fitting…" if self._table else "Reading…"
        if not self.ready:
            return _INVITATION
        if self.status.foregroundRole() == ALERT:
            return f"The data cannot be fitted. {self.status.text()}"
        return "Click the column with the times." if loaded else ""

    def _show_columns(self, loaded: LoadedData | None) -> None:
        """Show the table's preview and columns, and only the settings that apply to them."""
        form, names = self.form, loaded.table.names if loaded else ()
        column, are_timestamps = (loaded.column, loaded.timestamps) if loaded else (None, False)
        numbered = {f"{number}: {name[:40]}": str(number) for number, name in enumerate(names, 1)}
        shown = "" if column is None else str(column + 1)
        form.choices["column"].show_options({"choose…": ""} | numbered, shown)
        form.choices["date_column"].show_options(
            {"automatic": "", "none": "none"} | numbered, form.values.get("date_column")
        )
        form.choices["holds"].show_value("timestamps" if are_timestamps else "durations")
        self.preview.show_table(loaded and loaded.table, column)
        is_workbook = form.values.get("file", "").lower().endswith(_WORKBOOK_SUFFIXES)
        form.show_row("sheet", is_workbook)
        form.show_row("encoding", "file" in form.values and not is_workbook)
        for key in TIMESTAMP_KEYS:
            form.show_row(key, are_timestamps)

    def _show_fit(self, fit: Fit | None) -> None:
        """Show the ranking and the plots of the chosen fit, or else of the best fit."""
        names = [each.distribution.name for each in fit.fits] if fit else []
        options = {f"{i + 1}: {name}": str(i) for i, name in enumerate(names)}
        options |= {"the values, drawn at random": "empirical", "the values, in order": "trace"}
        self.form.choices["use"].show_options(options, self.form.values.get("use"))
        for control in (self.form.choices["use"], self.as_arrivals, self.as_service):
            control.setEnabled(fit is not None)
        new_figures = [
            Figure(plot.accessibleName(), message="Nothing is fitted.") for plot in self.plots
        ]
        index = self._choice if isinstance(self._choice, int) else 0
        if fit:
            new_figures = [
                figures.histogram_figure(fit, index),
                figures.quantiles_figure(fit, index),
            ]
            new_figures += [figures.over_time_figure(fit), figures.autocorrelation_figure(fit)]
        self.ranking.show_rows(fit.ranking() if fit else [], index)
        for plot, figure in zip(self.plots, new_figures, strict=True):
            plot.show_figure(figure)

    def _load_new_table(self, key: str, value: str) -> None:
        """Reset the form and read a new table. `key` is "file" or "pasted"."""
        self.form.reset(*TABLE_KEYS, *COLUMN_KEYS, *TIMESTAMP_KEYS, "page")
        self._show_fits_when_done = True
        self.form.set(key, value)

    def _reset_column_settings(self) -> None:
        """Reset the settings of the previous column, and show the Fits page after the next fit."""
        self.form.reset(*COLUMN_KEYS[1:])
        self._show_fits_when_done = True

    def _on_column_chosen(self, index: int) -> None:
        """Fit the column clicked in the preview, with the column settings reset."""
        self._reset_column_settings()
        self.form.set("column", str(index + 1))

    def _on_fit_chosen(self, index: int) -> None:
        """Select the fit clicked in the ranking, to be plotted and used."""
        self.form.set("use", str(index))
