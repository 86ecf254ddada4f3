"""The Working view: assumptions, state diagram and typeset steps; copying them, and the report."""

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
from ..studies.study_view import Look, StudyView, Task
from ..widgets.file_dialogs import ask_where_to_save
from ..widgets.labels import tell
from ..widgets.rich_text import Page, PageView


class _Shown(NamedTuple):
    working: Working
    page: Page
    methods: list[str]
    """Of the textbook approximations."""


class WorkingView(StudyView):
    instant = True

    def __init__(self, values: dict[str, str]) -> None:
        super().__init__(values)
        self.seed = 1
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
        self.page = PageView("Working")
        self.stage.addWidget(self.page)

    @property
    def working(self) -> Working:
        return self.result.working

    @staticmethod
    def task(scenario: Scenario, values: dict[str, str], look: Look) -> Task:
        others = {other.method: other for other in approximations(scenario)}
        solution = others.get(values.get("by", "")) or solve(scenario)
        steps = working(solution, values.get("of", ()), look.symbols)

        def produce(_: WorkerPool, progress: Progress) -> Iterator[_Shown]:
            page = typeset(steps, look, progress)
            page.html = _answer_html(solution, values.get("of", ""), look) + page.html
            yield _Shown(steps, page, list(others))

        return Task(produce)

    def draw(self) -> None:
        chosen = self.form.values.get("of", "")
        options = {"every value": ""} | self.metric_options(chosen)
        self.form.choices["of"].show_options(options, chosen)
        if self.result:
            methods = {"the best method": ""} | {method: method for method in self.result.methods}
            self.form.choices["by"].show_options(methods, self.form.values.get("by"))
        for button in (self.copy_text, self.copy_latex, self.report):
            button.setEnabled(self.result is not None)
        self.page.show_page(self.result.page if self.result else Page(html=self.waiting_text))

    def ask_to_report(self) -> None:
        ask_where_to_save(self, "Save a report", "report", FORMATS, self.save_report)

    def save_report(self, path: str) -> None:
        if self.scenario:
            self.status.setText("Simulating for the report…")
            work = partial(Report.run, self.scenario, self.seed, self.symbols, self.until_stopped)
            self.worker.submit(Job(work, partial(self._write, path), self._cannot_write))

    def _write(self, path: str, report: Report) -> None:
        try:
            write_report(report, path)
            self.status.setText(f"Saved {path}")
        except InputError as error:
            self._cannot_write(error)

    def _cannot_write(self, error: Exception) -> None:
        self.status.clear()
        tell(self, "Cannot save the report", failure_text(error))


def _answer_html(solution: Solution, key: str, look: Look) -> str:
    """For the top of the page, where the working is for one metric."""
    if not (found := solution.metrics.get(key)):
        return ""
    metric, number = metric_of(key), f"{found.value:.5g}"
    if found.kind != "exact":  # the steps below have more digits, for a problem that wants them
        number = rounded_text(found.value, 3, up=found.kind == "bound")
    as_it_is = found.kind == "exact" and math.isclose(float(number), found.value, rel_tol=1e-12)
    unit = metric.unit(solution.scenario.time_unit)
    kind = "" if found.kind == "exact" else f"({found.kind})"
    result = f"{'=' if as_it_is else '≈'} {number.replace('inf', '∞')} {unit} {kind}"
    return f"<h2>{escape(f'{metric.symbol_in(look.symbols)} {result}'.strip())}</h2>"


def typeset(steps: Working, look: Look, progress: Progress, *, steps_only: bool = False) -> Page:
    page = Page(look.scale)

    def embed(picture: Picture) -> str:
        progress(0, 1)
        return page.embed(picture)

    page.html = working_html(
        steps, embed, look.width, look.colors.text, look.colors.muted, steps_only=steps_only
    )
    return page
