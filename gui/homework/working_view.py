"""The Working view: the assumptions, the state diagram and the typeset steps of a solution."""

import math
from collections.abc import Iterator
from functools import partial
from html import escape
from typing import NamedTuple

from PySide6.QtGui import QGuiApplication

from ...core import InputError, Scenario
from ...core.base.formatting import rounded_text
from ...core.model.metrics import metric_of
from ...core.runs.worker_pool import Progress, WorkerPool
from ...study.pages.markup import Picture
from ...study.pages.report import Report
from ...study.pages.typesetting import working_html
from ...theory import Solution, Working, approximations, solve, working
from ..background.worker import Job, failure_text
from ..export.reports import FORMATS, write_report
from ..studies.study_view import RenderSettings, StudyTask, StudyView
from ..widgets.file_dialogs import ask_where_to_save
from ..widgets.labels import show_warning
from ..widgets.rich_text import HtmlPage, HtmlView


class _TypesetWorking(NamedTuple):
    """The result of the Working view's job: the working, and the page that typesets it."""

    working: Working
    page: HtmlPage
    methods: list[str]
    """The names of the textbook approximations that can be chosen for this model."""


class WorkingView(StudyView):
    """Shows the working of the model's solution, copies it, and saves a report."""

    instant = True

    def __init__(self, values: dict[str, str]) -> None:
        super().__init__(values)
        self.seed = 1
        """The seed of a report's simulation."""
        self.form.add_heading("Working")
        self.form.add_choice("of", "for", {})
        self.form.add_choice("by", "by", {})
        self.form.add_heading("Take it with you")
        self.copy_text, self.copy_latex, self.report = (
            self.form.add_buttons(text)[0]
            for text in ("Copy as text", "Copy as LaTeX", "Save a report…")
        )
        self.report.setToolTip("Model, working, table and plots, as one HTML or PDF file")
        self.copy_text.clicked.connect(
            lambda: QGuiApplication.clipboard().setText(str(self.working))
        )
        self.copy_latex.clicked.connect(
            lambda: QGuiApplication.clipboard().setText(self.working.to_latex())
        )
        self.report.clicked.connect(self.ask_to_report)
        self.page = HtmlView("Working")
        self.content.addWidget(self.page)

    @property
    def working(self) -> Working:
        """The working that is shown. Use it only while there is a result."""
        return self.result.working

    @staticmethod
    def make_task(
        scenario: Scenario, values: dict[str, str], rendering: RenderSettings
    ) -> StudyTask:
        """Solve the model, and return the task that typesets the working.

        The setting "of" picks one metric, and "by" picks a textbook approximation.
        """
        others = {other.method: other for other in approximations(scenario)}
        solution = others.get(values.get("by", "")) or solve(scenario)
        steps = working(solution, values.get("of", ()), rendering.symbols)

        def produce(_: WorkerPool, progress: Progress) -> Iterator[_TypesetWorking]:
            page = typeset(steps, rendering, progress)
            page.html = _answer_html(solution, values.get("of", ""), rendering) + page.html
            yield _TypesetWorking(steps, page, list(others))

        return StudyTask(produce)

    def draw(self) -> None:
        """Show the working, and update the lists of metrics and methods and the buttons."""
        chosen = self.form.values.get("of", "")
        options = {"every value": ""} | self.metric_options(chosen)
        self.form.choices["of"].show_options(options, chosen)
        if self.result:
            methods = {"the best method": ""} | {method: method for method in self.result.methods}
            self.form.choices["by"].show_options(methods, self.form.values.get("by"))
        for button in (self.copy_text, self.copy_latex, self.report):
            button.setEnabled(self.result is not None)
        self.page.show_page(self.result.page if self.result else HtmlPage(html=self.waiting_text))

    def ask_to_report(self) -> None:
        """Ask for a file name, and save a report under it."""
        ask_where_to_save(self, "Save a report", "report", FORMATS, self.save_report)

    def save_report(self, path: str) -> None:
        """Simulate for a report in the background, and then write the report to `path`."""
        if self.scenario:
            self.status.setText("Simulating for the report…")
            work = partial(
                Report.run, self.scenario, self.seed, self.symbols, self.raise_if_stopped
            )
            self.worker.submit(Job(work, partial(self._write_report, path), self._on_report_failed))

    def _write_report(self, path: str, report: Report) -> None:
        """Write the finished report. This runs on the window's thread, since it draws plots."""
        try:
            write_report(report, path)
            self.status.setText(f"Saved {path}")
        except InputError as error:
            self._on_report_failed(error)

    def _on_report_failed(self, error: Exception) -> None:
        self.status.clear()
        show_warning(self, "Cannot save the report", failure_text(error))


def _answer_html(solution: Solution, key: str, rendering: RenderSettings) -> str:
    """Return a heading with the value of the metric `key`, or "" if theory has no such value."""
    if not (value := solution.metrics.get(key)):
        return ""
    metric, number = metric_of(key), f"{value.value:.5g}"
    if value.kind != "exact":  # the steps below have more digits, for a problem that wants them
        number = rounded_text(value.value, 3, up=value.kind == "bound")
    is_unrounded = value.kind == "exact" and math.isclose(float(number), value.value, rel_tol=1e-12)
    unit = metric.unit(solution.scenario.time_unit)
    kind = "" if value.kind == "exact" else f"({value.kind})"
    result = f"{'=' if is_unrounded else '≈'} {number.replace('inf', '∞')} {unit} {kind}"
    return f"<h2>{escape(f'{metric.symbol_in(rendering.symbols)} {result}'.strip())}</h2>"


def typeset(
    steps: Working, rendering: RenderSettings, progress: Progress, *, steps_only: bool = False
) -> HtmlPage:
    """Return a page with the working typeset for this screen.

    `progress` is called before each picture is embedded, so that the job can be cancelled.
    """
    page = HtmlPage(rendering.scale)

    def embed(picture: Picture) -> str:
        progress(0, 1)
        return page.embed(picture)

    page.html = working_html(
        steps,
        embed,
        rendering.width,
        rendering.colors.text,
        rendering.colors.muted,
        steps_only=steps_only,
    )
    return page
