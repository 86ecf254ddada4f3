"""The Data view: from a table of measurements to the tab's arrivals or service."""

import os
from collections.abc import Callable
from functools import partial

from PySide6.QtGui import QGuiApplication, QKeySequence, QShortcut
from PySide6.QtWidgets import QFileDialog

from ...core import Scenario
from ...core.data.data_table import DataTable
from ...study import Fit
from ...study.fitting.study import AS_MEASURED, LEGEND
from ..panel.document import Document
from ..panel.scope import Scope
from ..plots.figure import Figure
from ..plots.plot import Plot
from ..studies.study_view import Look, StudyView, Task
from ..widgets.labels import ALARMED, MUTED, label, tooltip
from ..widgets.layouts import Pages, Pair
from . import figures
from .loading import OF_A_COLUMN, OF_THE_SHEET, OF_TIMESTAMPS, Loaded, load
from .tables import Preview, Ranking

_BOOKS = (".xlsx", ".xlsm", ".xls", ".ods")
TABLE_SUFFIXES = (".csv", ".tsv", ".tab", ".txt", ".dat", ".log", *_BOOKS)
_FILTER = f"Tables (*{' *'.join(TABLE_SUFFIXES)});;All files (*)"
_INVITATION = "Open, drop or paste a table of times: CSV, text in columns, or a workbook."
_UNITS = {
    "as written": "",
    "ms": "ms",
    "seconds": "s",
    "minutes": "min",
    "hours": "h",
    "days": "day",
}


class DataView(StudyView):
    """The form's values hold the table's `file`, or its `pasted` text."""

    instant, needs_model, redraws = True, False, ("use",)

    def __init__(self, values: dict[str, str], document: Document) -> None:
        super().__init__(values)
        self._scope = Scope(document, "classes", "stations")
        self._sheet: DataTable | None = None
        self._turn_to_fits = False
        self._build_form()
        self.summary, self.warnings = label(bold=True, wrap=True), label(role=ALARMED, wrap=True)
        self.notes = label(role=MUTED, wrap=True)
        self.preview, self.ranking = Preview(), Ranking()
        self.preview.chosen.connect(self._choose_column)
        self.ranking.chosen.connect(self._choose_fit)
        self.ranking.setToolTip(tooltip(LEGEND))
        names = figures.HISTOGRAM, figures.QUANTILES, figures.COURSE, figures.LAGS
        self.plots = [Plot(name) for name in names]
        pages = {
            "preview": ("Table", [(self.preview, 1)]),
            "fits": ("Fits", [(Pair(*self.plots[:2]), 3), (self.ranking, 2)]),
            "course": ("Over time", [(plot, 1) for plot in self.plots[2:]]),
        }
        self.pages = Pages("Pages of the Data view", pages, None)
        for widget in (self.summary, self.warnings, self.pages, self.notes):
            self.stage.addWidget(widget, widget is self.pages)
        QShortcut(QKeySequence(QKeySequence.StandardKey.Paste), self).activated.connect(self.paste)

    def _build_form(self) -> None:
        form = self.form
        form.add_heading("Table")
        self.open_button, self.paste_button = form.add_buttons("Open…", "Paste")
        self.open_button.clicked.connect(self.ask_to_open)
        self.paste_button.clicked.connect(self.paste)
        self.source = label(role=MUTED, wrap=True)
        form.add(self.source)
        form.add_field("sheet", "sheet", "the first", "Of a workbook, by its name")
        form.add_field("encoding", "encoding", "found", "Such as cp1250")
        form.add_choice("decimal", "decimals", {"as found": "", "1.5": "point", "1,5": "comma"})
        form.add_heading("Column")
        form.add_choice("column", "", {}).activated.connect(self._forget_column)
        form.add_choice("holds", "holds", {"durations": "durations", "timestamps": "timestamps"})
        form.add_choice("unit", "unit", _UNITS).setToolTip("Of bare numbers, and of the results")
        clocks = {"as found": ""} | {each: each for each in ("m:ss", "h:mm", "h:mm:ss")}
        form.add_choice("clock", "clock", clocks).setToolTip("What the parts of 1:35 or 0905 are")
        form.add_choice("date_column", "date column", {})
        orders = {"as found": "", "day first": "day-first", "month first": "month-first"}
        form.add_choice("dates", "dates", orders)
        form.add_field("hours", "hours", "all", "Only the arrivals in these hours, such as 9-12")
        form.add_checks({"keep_nights": "Count the gaps over night"})
        form.add_heading("Use")
        form.add_choice("use", "", {})
        self.as_arrivals, self.as_service = form.add_buttons("As arrivals", "As service")
        self.as_arrivals.clicked.connect(partial(self.use_as, "arrival"))
        self.as_service.clicked.connect(partial(self.use_as, "service"))

    @property
    def ready(self) -> bool:
        return "file" in self.form.values or "pasted" in self.form.values

    def prepare(self, look: Look) -> Callable[[], Task]:
        values, sheet = dict(self.form.values), self._sheet
        return lambda: Task(lambda *_: load(values, sheet))

    def set_scenario(self, scenario: Scenario | None) -> None:
        """The fit does not depend on it."""
        if self._fit:
            self.say("")
        elif self.result is None and not self.busy:
            super().set_scenario(scenario)

    def ask_to_open(self) -> None:
        dialog = QFileDialog(
            self, "Open a table", os.path.dirname(self.form.values.get("file", "")), _FILTER
        )
        dialog.setFileMode(QFileDialog.FileMode.ExistingFile)
        dialog.fileSelected.connect(self.open_file)
        dialog.finished.connect(dialog.deleteLater)
        dialog.open()

    def open_file(self, path: str) -> None:
        self._take("file", os.path.abspath(path))

    def paste(self) -> None:
        self.take_text(QGuiApplication.clipboard().text())

    def take_text(self, text: str) -> None:
        if text.strip():
            self._take("pasted", text)
        else:
            self.say("There is no text to paste. Copy the cells first.")

    def use_as(self, key: str) -> None:
        """Numbers that the model has without a unit come to be in the data's."""
        fit, document = self._fit, self._scope.document
        if fit is None:
            return
        choice, had_unit = self._choice, self._scope.time_unit
        if had_unit and not fit.unit:
            self.form.choices["unit"].setFocus()
            self.say(
                f"The model is in {had_unit}. Choose the unit of these numbers first.", bad=True
            )
            return
        document.undo_stack.beginMacro("")
        if fit.unit and not had_unit:
            document.edit(document.table | {"time_unit": fit.unit})
        self._scope.edit(self._scope.table | {key: fit.table_of(choice, had_unit)})
        document.undo_stack.endMacro()
        name = choice if isinstance(choice, str) else fit.fits[choice].distribution.name
        part = f" of {self._scope.table['name']}" if "name" in self._scope.table else ""
        said = f"The {key} distribution{part} is now this {name}."
        if fit.unit and not had_unit:
            said += f" The model had no time unit; all its numbers are now in {fit.unit}."
        self.say(said)

    def follow_setting(self, key: str) -> None:
        if key in OF_THE_SHEET:
            self._sheet = None
        super().follow_setting(key)

    def draw(self) -> None:
        loaded: Loaded | None = self.result
        fit, values = self._fit, self.form.values
        self._sheet = loaded.sheet if loaded else self._sheet
        self.source.setText(
            os.path.basename(values.get("file", "")) or ("pasted text" if self.ready else "")
        )
        if loaded or not self._sheet:
            self._show_columns(loaded)
        waiting = self._waiting(loaded)
        self.summary.setText(fit.summary() if fit else waiting)
        self.warnings.setText("\n".join(fit.warnings) if fit else "")
        self.warnings.setVisible(bool(self.warnings.text()))
        self.notes.setText(" ".join(fit.notes if fit else self._sheet.notes if self._sheet else ()))
        self._show_fit(fit)
        if fit and self._turn_to_fits:
            self._turn_to_fits = False
            self.pages.setCurrentIndex(1)

    @property
    def _fit(self) -> Fit | None:
        return self.result and self.result.fit

    @property
    def _choice(self) -> str | int:
        typed = str(self.form.choices["use"].value)
        return typed if typed in AS_MEASURED else int(typed)

    def _waiting(self, loaded: Loaded | None) -> str:
        if self.busy:
            return "Fitting…" if self._sheet else "Reading…"
        if not self.ready:
            return _INVITATION
        if self.status.foregroundRole() == ALARMED:
            return f"This cannot be fitted. {self.status.text()}"
        return "Click the column with the times." if loaded else ""

    def _show_columns(self, loaded: Loaded | None) -> None:
        form, names = self.form, loaded.sheet.names if loaded else ()
        column, stamps = (loaded.column, loaded.timestamps) if loaded else (None, False)
        numbered = {f"{place}: {name[:40]}": str(place) for place, name in enumerate(names, 1)}
        shown = "" if column is None else str(column + 1)
        form.choices["column"].show_options({"choose…": ""} | numbered, shown)
        form.choices["date_column"].show_options(
            {"as found": "", "none": "none"} | numbered, form.values.get("date_column")
        )
        form.choices["holds"].show_value("timestamps" if stamps else "durations")
        self.preview.show_sheet(loaded and loaded.sheet, column)
        is_book = form.values.get("file", "").lower().endswith(_BOOKS)
        form.show_row("sheet", is_book)
        form.show_row("encoding", "file" in form.values and not is_book)
        for key in OF_TIMESTAMPS:
            form.show_row(key, stamps)

    def _show_fit(self, fit: Fit | None) -> None:
        names = [each.distribution.name for each in fit.fits] if fit else []
        options = {f"{place + 1}: {name}": str(place) for place, name in enumerate(names)}
        options |= {"the values, drawn at random": "empirical", "the values, in order": "trace"}
        self.form.choices["use"].show_options(options, self.form.values.get("use"))
        for control in (self.form.choices["use"], self.as_arrivals, self.as_service):
            control.setEnabled(fit is not None)
        drawn = [Figure(plot.accessibleName(), message="Nothing is fitted.") for plot in self.plots]
        place = self._choice if isinstance(self._choice, int) else 0
        if fit:
            drawn = [figures.histogram_figure(fit, place), figures.quantiles_figure(fit, place)]
            drawn += [figures.course_figure(fit), figures.lags_figure(fit)]
        self.ranking.show_rows(fit.ranking() if fit else [], place)
        for plot, figure in zip(self.plots, drawn, strict=True):
            plot.show_figure(figure)

    def _take(self, key: str, source: str) -> None:
        self.form.forget(*OF_THE_SHEET, *OF_A_COLUMN, *OF_TIMESTAMPS)
        self._turn_to_fits = True
        self.pages.setCurrentIndex(0)
        self.form.set(key, source)

    def _forget_column(self) -> None:
        self.form.forget(*OF_A_COLUMN[1:])
        self._turn_to_fits = True

    def _choose_column(self, place: int) -> None:
        self._forget_column()
        self.form.set("column", str(place + 1))

    def _choose_fit(self, place: int) -> None:
        self.form.set("use", str(place))
