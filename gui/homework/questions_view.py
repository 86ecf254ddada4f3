"""The Check view's Questions page, which answers a list of questions and formulas."""

from collections.abc import Iterator
from typing import NamedTuple

from ...core import InputError, Scenario
from ...core.model.questions import Question
from ...core.model.questions.statements import EXAMPLES
from ...core.runs.worker_pool import Progress, WorkerPool
from ...study import Replies, ask
from ...study.pages.markup import result_html
from ...theory import solve, working
from ...theory.questions import reader_for
from ..studies.study_view import RenderSettings, StudyTask, StudyView
from ..widgets.rich_text import HtmlPage, HtmlView
from .working_view import typeset

QUESTION_KEYS = [f"question {number}" for number in range(1, 21)]
_DEFAULT_QUESTIONS = ("P(N=2)", "P(N>=4)", "P(Wq>1)", "p95(W)", "Wq_waiting")
_NOTE = (
    "Type a metric, a probability or a formula: P(Nq>2), E(W | Wq>0), p90(N), E(N at 5), "
    "loss_rate, or cost = 15*L + 8*m. Later lines can use a name such as cost."
)


class _Answers(NamedTuple):
    """The page of answers, and the reason why each faulty line cannot be read, by its key."""

    page: HtmlPage
    errors: dict[str, str]


class QuestionsView(StudyView):
    """Answers each line by theory and simulation, with the working. A faulty line fails alone."""

    instant = True

    def __init__(self, values: dict[str, str]) -> None:
        super().__init__(values)
        if not values:
            values.update(zip(QUESTION_KEYS, _DEFAULT_QUESTIONS, strict=False))
        self.form.add_heading("Questions")
        for key in QUESTION_KEYS:
            self.form.add_field(key, "", "ask anything…", f"Such as {EXAMPLES}")
        self.form.add_note(_NOTE)
        self.page = HtmlView("Result", large=True)
        self.content.addWidget(self.page)

    @staticmethod
    def make_task(
        scenario: Scenario, values: dict[str, str], rendering: RenderSettings
    ) -> StudyTask:
        """Return the task that gives theory's answers, their working, and then the simulation."""

        def produce(_: WorkerPool, progress: Progress) -> Iterator[_Answers]:
            reader = reader_for(solve(scenario), rendering.symbols)
            questions: list[Question] = []
            errors, steps = {}, HtmlPage()
            for key in filter(values.__contains__, QUESTION_KEYS):
                try:
                    questions.append(reader.read(values[key]))
                except InputError as error:
                    errors[key] = error.reason

            def answers(replies: Replies) -> _Answers:
                html = result_html(replies.table(rendering.symbols), replies.remarks())
                html += f"<h3>Working</h3>{steps.html}" if steps.html else ""
                return _Answers(HtmlPage(rendering.scale, html, steps.images), errors)

            by_theory = ask(scenario, questions, simulate=False)
            yield answers(by_theory)
            if answered := [reply.quantity for reply in by_theory.replies if reply.theory]:
                shown = working(by_theory.solution, answered, rendering.symbols)
                steps = typeset(shown, rendering, progress, steps_only=True)
                yield answers(by_theory)
            yield answers(ask(scenario, questions, progress=progress))

        return StudyTask(produce)

    def draw(self) -> None:
        """Show the answers, mark the faulty lines, and offer one empty line after the last."""
        result: _Answers = self.result or _Answers(HtmlPage(html=self.waiting_text), {})
        used = [index for index, key in enumerate(QUESTION_KEYS) if key in self.form.values]
        for index, key in enumerate(QUESTION_KEYS):
            field = self.form.fields[key]
            field.setVisible(index <= max(used, default=-1) + 1 or field.edit.hasFocus())
            field.show_error(result.errors.get(key, ""))
        self.page.show_page(result.page)
