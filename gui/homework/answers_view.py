"""The Check view's Answers page, which grades the user's own answers."""

from collections.abc import Iterator
from html import escape

from ...core import InputError, Scenario
from ...core.model import METRICS, metrics_of
from ...core.model.questions.statements import without_ambiguous_w
from ...core.runs.worker_pool import Progress, WorkerPool
from ...study import Check, check
from ..studies.study_view import RenderSettings, StudyTask, StudyView
from ..widgets.rich_text import HtmlPage, HtmlView
from ..widgets.theme import colors_of

_INTRODUCTION = (
    "Type your answers as you wrote them: 0.67, 2/3, 40 s or 8.5%. A wrong one gets a "
    "hint; the right answers stay hidden until you ask for them."
)


class AnswersView(StudyView):
    """Grades typed answers, with a hint for each wrong one and the right value on request."""

    instant = True
    display_settings = ("reveal",)

    def __init__(self, values: dict[str, str]) -> None:
        super().__init__(values)
        self.form.add_heading("Your answers")
        self.form.add_field("rho", "ρ", "load per server", "Offered load per server")
        for metric in METRICS.values():
            if metric.in_tables:
                field = self.form.add_field(metric.key, metric.symbol, metric.name, metric.meaning)
                field.edit.setAccessibleName(f"Your answer: {metric.name}")
        hint = "Other answers, with semicolons between: P(N>=4)=0.05; q2.W=3; 15*L + 8*m = 160"
        self.form.add_field("others", "others", "e.g. P(N>=4)=0.05", hint)
        self.form.add_checks({"reveal": "Show the right answers"})
        self.page = HtmlView("Verdicts", large=True)
        self.content.addWidget(self.page)

    def set_scenario(self, scenario: Scenario | None) -> None:
        """Show fields for the model's metrics and for any typed answer, and grade again."""
        shown = {metric.key for metric in metrics_of(scenario.system)} if scenario else None
        for key, field in self.form.fields.items():
            if key in METRICS and shown is not None:
                field.setVisible(key in shown or key in self.form.values)
        super().set_scenario(scenario)

    @staticmethod
    def make_task(
        scenario: Scenario, values: dict[str, str], rendering: RenderSettings
    ) -> StudyTask:
        """Return the task that grades the answers in the fields and in the list of others."""
        symbols = rendering.symbols
        keys = {
            without_ambiguous_w(key, symbols): key for key in ("rho", *METRICS) if key in values
        }
        answers = [f"{name}={values[key]}" for name, key in keys.items()]
        answers += [each for each in values.get("others", "").split(";") if each.strip()]

        def produce(_: WorkerPool, progress: Progress) -> Iterator[Check]:
            try:
                yield check(scenario, answers, symbols=symbols, progress=progress)
            except InputError as error:
                key = keys.get(error.field)
                raise InputError(error.reason if key else str(error), key or "others") from None

        return StudyTask(produce)

    def draw(self) -> None:
        """Show each verdict with its hint, and caption the fields with the current symbols."""
        for key, field in self.form.fields.items():
            if key in METRICS:
                field.set_caption(METRICS[key].symbol_in(self.symbols))
        result: Check | None = self.result
        colors, paragraphs = colors_of(self), []
        verdict_styles = {
            "correct": (colors.good, "✓"),
            "wrong": (colors.bad, "✗"),
            "undecided": (colors.muted, "?"),
        }
        for graded in result.answers if result else ():
            color, mark = verdict_styles[graded.verdict]
            unit = f" {graded.unit}" if graded.answer[-1].isdigit() and bool(graded.unit) else ""
            claim = f"{graded.quantity.names(self.symbols)[0]} = {graded.answer}{unit}"
            lines = [
                f'<b style="color: {color}">{mark} {escape(claim)} is {graded.verdict_text}</b>',
                escape(graded.hint),
            ]
            if "reveal" in self.form.values:
                color = colors.simulation if graded.interval else colors.theory
                lines.append(
                    f'<span style="color: {color}">The answer is '
                    f"{escape(graded.expected_text)}.</span>"
                )
            paragraphs.append(f"<p>{'<br>'.join(filter(None, lines))}</p>")
        self.page.show_page(
            HtmlPage(html="".join(paragraphs) or (_INTRODUCTION if result else self.waiting_text))
        )
