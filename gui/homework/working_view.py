"""The Working page: the assumptions, the state diagram and the typeset steps of a solution."""

import math
from collections.abc import Iterator
from html import escape
from typing import NamedTuple

from PySide6.QtGui import QGuiApplication

from ...core import Scenario
from ...core.base.formatting import rounded_text
from ...core.model.metrics import metric_of
from ...core.runs.worker_pool import Progress, WorkerPool
from ...study.pages.markup import Picture
from ...study.pages.typesetting import working_html
from ...theory import Solution, Working, approximations, solve, working
from ..studies.study_view import RenderSettings, StudyTask, StudyView
from ..widgets.rich_text import HtmlPage, HtmlView


class _TypesetWorking(NamedTuple):
    """The result of the Working page's job: the working, and the page that typesets it."""

    working: Working
    page: HtmlPage
    methods: list[str]
    """The names of the textbook approximations that can be chosen for this model."""
    has_buzen_table: bool


class WorkingView(StudyView):
    """Shows the working of the model's solution, and copies it. The page connects `report`."""

    instant = True

    def __init__(self, values: dict[str, str]) -> None:
        super().__init__(values)
        self.form.add_heading("Working")
        self.form.add_choice("of", "for", {})
        self.form.add_choice("by", "by", {})
        self.form.add_checks({"buzen": "Show Buzen's table"})
        self.form.checks["buzen"].setToolTip("The convolution G(n, m), which gives the same values")
        self.form.show_row("buzen", False)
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
        self.open_chain = self.form.add_buttons("Open as a Markov chain")[0]
        self.open_chain.setToolTip("Open the chain behind this model in a tab, to change it there")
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

        The setting "of" picks one metric, "by" picks a textbook approximation, and "buzen" adds
        Buzen's table where there is one.
        """
        others = {other.method: other for other in approximations(scenario)}
        solution = others.get(values.get("by", "")) or solve(scenario)
        has_buzen_table = bool(solution.recursion and solution.recursion.has_buzen_table)
        buzen = has_buzen_table and "buzen" in values
        steps = working(solution, values.get("of", ()), rendering.symbols, buzen=buzen)

        def produce(_: WorkerPool, progress: Progress) -> Iterator[_TypesetWorking]:
            page = typeset(steps, rendering, progress)
            page.html = _answer_html(solution, values.get("of", ""), rendering) + page.html
            yield _TypesetWorking(steps, page, list(others), has_buzen_table)

        return StudyTask(produce)

    def draw(self) -> None:
        """Show the working, and update the lists of metrics and methods and the buttons."""
        chosen = self.form.values.get("of", "")
        options = {"every value": ""} | self.metric_options(chosen)
        self.form.choices["of"].show_options(options, chosen)
        if self.result:
            methods = {"the best method": ""} | {method: method for method in self.result.methods}
            self.form.choices["by"].show_options(methods, self.form.values.get("by"))
            self.form.show_row("buzen", self.result.has_buzen_table)
        for button in (self.copy_text, self.copy_latex, self.report):
            button.setEnabled(self.result is not None)
        has_diagram = self.result and (self.working.chain or self.working.transitions)
        self.open_chain.setVisible(bool(has_diagram and self.scenario and not self.scenario.chain))
        self.page.show_page(self.result.page if self.result else HtmlPage(html=self.waiting_text))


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
