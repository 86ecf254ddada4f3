"""Type your answers; see which are right, and a hint for each that is not."""

from collections.abc import Iterator
from html import escape

from ...core import InputError, Scenario
from ...core.model import METRICS, metrics_of
from ...core.model.quantities import from_symbols
from ...core.runs.worker_pool import Progress, WorkerPool
from ...study import Check, check
from ..studies.study_view import Look, StudyView, Task
from ..widgets.rich_text import Page, PageView
from ..widgets.theme import colors_of

_INTRODUCTION = (
    "Type your answers as you wrote them: 0.67, 2/3, 40 s or 8.5%. A wrong one gets a "
    "hint; the right answers stay hidden until you ask for them."
)


class AnswersView(StudyView):
    instant = True
    redraws = ("reveal",)

    def __init__(self, values: dict[str, str]) -> None:
        super().__init__(values)
        self.form.add_heading("Your answers")
        self.form.add_field("rho", "ρ", "load per server", "Offered load per server")
        for metric in METRICS.values():
            if metric.in_tables:
                field = self.form.add_field(metric.key, metric.symbol, metric.name, metric.meaning)
                field.edit.setAccessibleName(f"Your answer: {metric.name}")
        hint = "Other answers, with semicolons between: P(N>=4)=0.05; P(Wq>20 s)=12%; q2.W=3"
        self.form.add_field("others", "others", "e.g. P(N>=4)=0.05", hint)
        self.form.add_checks({"reveal": "Show the right answers"})
        self.page = PageView("Verdicts", large=True)
        self.stage.addWidget(self.page)

    def set_scenario(self, scenario: Scenario | None) -> None:
        shown = {metric.key for metric in metrics_of(scenario.system)} if scenario else None
        for key, field in self.form.fields.items():
            if key in METRICS and shown is not None:
                field.setVisible(key in shown or key in self.form.values)
        super().set_scenario(scenario)

    @staticmethod
    def task(scenario: Scenario, values: dict[str, str], look: Look) -> Task:
        answers = [f"{key}={values[key]}" for key in ("rho", *METRICS) if key in values]
        others = from_symbols(values.get("others", ""), look.symbols).split(";")
        answers += [each for each in others if each.strip()]

        def produce(_: WorkerPool, progress: Progress) -> Iterator[Check]:
            try:
                yield check(scenario, answers, progress=progress)
            except InputError as error:
                raise error if error.field in values else InputError(str(error), "others") from None

        return Task(produce)

    def draw(self) -> None:
        for key, field in self.form.fields.items():
            if key in METRICS:
                field.set_caption(METRICS[key].symbol_in(self.symbols))
        result: Check | None = self.result
        colors, parts = colors_of(self), []
        looks = {
            "correct": (colors.good, "✓"),
            "wrong": (colors.bad, "✗"),
            "undecided": (colors.muted, "?"),
        }
        for marked in result.answers if result else ():
            color, mark = looks[marked.verdict]
            unit = f" {marked.unit}" if marked.answer[-1].isdigit() and bool(marked.unit) else ""
            said = f"{marked.quantity.names(self.symbols)[0]} = {marked.answer}{unit}"
            lines = [
                f'<b style="color: {color}">{mark} {escape(said)} is {marked.verdict_text}</b>',
                escape(marked.hint),
            ]
            if "reveal" in self.form.values:
                color = colors.simulation if marked.interval else colors.theory
                lines.append(
                    f'<span style="color: {color}">The answer is '
                    f"{escape(marked.expected_text)}.</span>"
                )
            parts.append(f"<p>{'<br>'.join(filter(None, lines))}</p>")
        self.page.show_page(
            Page(html="".join(parts) or (_INTRODUCTION if result else self.waiting_text))
        )
