"""The Check view's other pages: questions, solving backwards, Little's law and a link's delay."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from html import escape

from ...core import Scenario
from ...core.base.errors import in_field
from ...core.model.quantities import EXAMPLES, from_symbols, read_quantity
from ...core.runs.worker_pool import Progress
from ...study import ask, find, link_delay, little
from ...study.homework.link import SIGNAL_SPEED
from ...study.homework.search_words import WANTED
from ...study.pages.markup import paragraphs_html, table_html
from ...study.sweeps.available import sweep_parameters
from ...study.sweeps.parameter import SweepParameter
from ...theory import working
from ..studies.study_view import Look, StudyView, Task
from ..widgets.labels import label
from ..widgets.rich_text import Page, PageView
from .working_view import typeset

_USUAL_QUESTIONS = ("P(N=2)", "P(N>=4)", "P(Wq>1)", "p95(W)", "Wq_waiting")
_QUESTION_KEYS = [f"question {number}" for number in range(1, 9)]


class _ToolView(StudyView):
    """A form, and a page that is made off the window's thread."""

    instant = True

    def __init__(self, values: dict[str, str]) -> None:
        super().__init__(values)
        self.page = PageView("Result", large=True)
        self.stage.addWidget(self.page)

    def prepare(self, look: Look) -> Callable[[], Task]:
        assert self.scenario
        pages = partial(self.pages, self.scenario, dict(self.form.values), look)
        return lambda: Task(lambda _, progress: pages(progress))

    @staticmethod
    def pages(
        scenario: Scenario, values: dict[str, str], look: Look, progress: Progress
    ) -> Iterator[Page]:
        raise NotImplementedError

    def draw(self) -> None:
        self.page.show_page(self.result or Page(html=self.waiting_text))


class QuestionsView(_ToolView):
    def __init__(self, values: dict[str, str]) -> None:
        super().__init__(values)
        if not values:
            values.update(zip(_QUESTION_KEYS, _USUAL_QUESTIONS, strict=False))
        self.form.add_heading("Questions")
        for key in _QUESTION_KEYS:
            self.form.add_field(key, key, "", f"Such as {EXAMPLES}")
        self.form.add_note(
            f"Such as {EXAMPLES}, a percentile. Wq_waiting is the mean wait of those who wait."
        )

    @staticmethod
    def pages(
        scenario: Scenario, values: dict[str, str], look: Look, progress: Progress
    ) -> Iterator[Page]:
        """Theory first, and then with the simulation beside it."""
        questions = []
        for key in (key for key in _QUESTION_KEYS if key in values):
            with in_field(key):
                questions.append(
                    read_quantity(from_symbols(values[key], look.symbols), scenario.system)
                )
        steps = Page()
        for simulate in (False, True):
            replies = ask(scenario, questions, simulate=simulate, progress=progress)
            answered = [reply.quantity for reply in replies.replies if reply.theory]
            if answered and not simulate:
                steps = typeset(
                    working(replies.solution, answered, look.symbols),
                    look,
                    progress,
                    steps_only=True,
                )
            html = _html(replies.table(look.symbols), replies.remarks())
            yield Page(
                look.scale,
                html + (f"<h3>Working</h3>{steps.html}" if answered else ""),
                steps.images,
            )


class FindView(_ToolView):
    def __init__(self, values: dict[str, str]) -> None:
        super().__init__(values)
        self.form.add_heading("Solve backwards")
        self.form.add_choice("vary", "find the", {})
        self.form.add_field("target", "so that", "", "A metric or question, a sign and a value")
        self.form.add_note(
            "Such as p_loss<1%, W=5 min, P(N>=10)<0.05, or 80% within 20 s. Put "
            "semicolons between several targets, all of which must hold."
        )

    @staticmethod
    def pages(
        scenario: Scenario, values: dict[str, str], look: Look, progress: Progress
    ) -> Iterator[Page]:
        if "target" not in values:
            yield Page(html="Type a target to find the value that just meets it.")
            return
        vary, target = values.get("vary", "servers"), values["target"]
        found = find(scenario, vary, target, symbols=look.symbols, progress=progress)
        yield Page(html=_html(found.table(), lead=found.reason))

    def draw(self) -> None:
        chosen = self.form.values.get("vary", "servers")
        parameters = sweep_parameters(self.scenario).values() if self.scenario else ()
        options = {
            _wanted(parameter): parameter.name
            for parameter in sorted(parameters, key=lambda parameter: parameter.role != "servers")
            if parameter.role in WANTED
        }
        if parameters and chosen not in options.values():
            chosen = self.form.values["vary"] = next(iter(options.values()))
        self.form.choices["vary"].show_options(options, chosen)
        super().draw()


class LittleView(_ToolView):
    needs_model = False

    def __init__(self, values: dict[str, str]) -> None:
        super().__init__(values)
        self.form.add_heading("Little's law")
        self.form.add_field("L", "number L", "", "Mean number inside")
        self.form.add_field("arrival_rate", "rate λ", "e.g. 5/min", "Rate of those who enter")
        self.form.add_field("W", "time W", "e.g. 15 min", "Mean time inside")
        self.form.add(label("or stages"))
        self.form.add_field("stages", "", "", "NAME=TIME@SHARE, with semicolons between")
        self.form.add_note(
            "Any two give the third, for any system: the model on the left plays no part. A "
            "stage is a time, perhaps with a name and the share of arrivals who visit it: "
            "meal=20 min@50%. Put semicolons between stages."
        )

    def prepare(self, look: Look) -> Callable[[], Task]:
        values = self.form.values
        given = {key: values[key] for key in self.form.fields if key in values}

        def page() -> Page:
            if len(given) < 2:
                return Page(html="Fill in two of L, λ and W to get the third.")
            result = little(**given)
            return Page(html=_html(result.table(), lead=result.formula))

        return lambda: Task(lambda *_: [page()])


class LinkView(_ToolView):
    def __init__(self, values: dict[str, str]) -> None:
        super().__init__(values)
        self.form.add_heading("Delay on a link")
        self.form.add_field("processing", "processing", "0", "Time to handle a packet's header")
        self.form.add_field("distance", "distance", "0", "In m, km or mi")
        self.form.add_field("speed", "signal speed", SIGNAL_SPEED, "In the cable")
        self.form.add_note(
            "The model on the left is the link's queue. Give its service as a packet size and a "
            "link speed."
        )

    @staticmethod
    def pages(
        scenario: Scenario, values: dict[str, str], look: Look, progress: Progress
    ) -> Iterator[Page]:
        given = {key: values[key] for key in ("processing", "distance", "speed") if key in values}
        result = link_delay(scenario, progress=progress, **given)
        yield Page(html=_html(result.table(), [result.remark]))


def _wanted(parameter: SweepParameter) -> str:
    usual, opposite = WANTED[parameter.role]
    wanted = opposite if parameter.role == "population" else usual
    return f"{parameter.part}: {wanted}" if parameter.part else wanted


def _html(rows: Sequence[Sequence[str]], remarks: Sequence[str] = (), lead: str = "") -> str:
    heading = f"<p><b>{escape(lead)}</b></p>" if lead else ""
    return heading + table_html(rows) + paragraphs_html(remarks)
