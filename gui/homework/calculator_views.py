"""The Check view's calculator pages: Questions, Find, Little's law and Link delay."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from html import escape

from ...core import Scenario
from ...core.base.errors import in_field
from ...core.model.quantities import EXAMPLES, read_quantity, to_lw_symbols
from ...core.runs.worker_pool import Progress
from ...study import ask, find, link_delay, little
from ...study.homework.calculators.link import SIGNAL_SPEED
from ...study.homework.search.messages import SEARCH_GOALS
from ...study.pages.markup import paragraphs_html, table_html
from ...study.sweeps.available import sweep_parameters
from ...study.sweeps.parameter import SweepParameter
from ...theory import working
from ..studies.study_view import RenderSettings, StudyTask, StudyView
from ..widgets.labels import label
from ..widgets.rich_text import HtmlPage, HtmlView
from .working_view import typeset

_DEFAULT_QUESTIONS = ("P(N=2)", "P(N>=4)", "P(Wq>1)", "p95(W)", "Wq_waiting")
_QUESTION_KEYS = [f"question {number}" for number in range(1, 9)]


class _CalculatorView(StudyView):
    """A form beside a page of rich text that is made on the worker's thread."""

    instant = True

    def __init__(self, values: dict[str, str]) -> None:
        super().__init__(values)
        self.page = HtmlView("Result", large=True)
        self.content.addWidget(self.page)

    def prepare(self, rendering: RenderSettings) -> Callable[[], StudyTask]:
        """Return a function that makes a task whose results are the pages of `make_pages`."""
        assert self.scenario
        pages = partial(self.make_pages, self.scenario, dict(self.form.values), rendering)
        return lambda: StudyTask(lambda _, progress: pages(progress))

    @staticmethod
    def make_pages(
        scenario: Scenario, values: dict[str, str], rendering: RenderSettings, progress: Progress
    ) -> Iterator[HtmlPage]:
        """Yield ever more complete versions of the page. This runs on the worker's thread."""
        raise NotImplementedError

    def draw(self) -> None:
        self.page.show_page(self.result or HtmlPage(html=self.waiting_text))


class QuestionsView(_CalculatorView):
    """Answers questions such as P(Wq>1) from theory and simulation, and shows the working."""

    def __init__(self, values: dict[str, str]) -> None:
        super().__init__(values)
        if not values:
            values.update(zip(_QUESTION_KEYS, _DEFAULT_QUESTIONS, strict=False))
        self.form.add_heading("Questions")
        for key in _QUESTION_KEYS:
            self.form.add_field(key, key, "", f"Such as {EXAMPLES}")
        self.form.add_note(
            f"Ask for {EXAMPLES}, a percentile. Wq_waiting is the mean wait of those who wait."
        )

    @staticmethod
    def make_pages(
        scenario: Scenario, values: dict[str, str], rendering: RenderSettings, progress: Progress
    ) -> Iterator[HtmlPage]:
        """Yield the page with theory alone, and then again with the simulation beside it."""
        questions = []
        for key in (key for key in _QUESTION_KEYS if key in values):
            with in_field(key):
                questions.append(
                    read_quantity(to_lw_symbols(values[key], rendering.symbols), scenario.system)
                )
        steps = HtmlPage()
        for simulate in (False, True):
            replies = ask(scenario, questions, simulate=simulate, progress=progress)
            answered = [reply.quantity for reply in replies.replies if reply.theory]
            if answered and not simulate:
                steps = typeset(
                    working(replies.solution, answered, rendering.symbols),
                    rendering,
                    progress,
                    steps_only=True,
                )
            html = _result_html(replies.table(rendering.symbols), replies.remarks())
            yield HtmlPage(
                rendering.scale,
                html + (f"<h3>Working</h3>{steps.html}" if answered else ""),
                steps.images,
            )


class FindView(_CalculatorView):
    """Finds the value of a parameter, such as the number of servers, that just meets a target."""

    def __init__(self, values: dict[str, str]) -> None:
        super().__init__(values)
        self.form.add_heading("Solve backwards")
        self.form.add_choice("vary", "find the", {})
        self.form.add_field("target", "so that", "", "A metric or question, <, > or =, and a value")
        self.form.add_note(
            "Such as p_loss<1%, W=5 min, P(N>=10)<0.05, or 80% within 20 s. Put "
            "semicolons between several targets, all of which must hold."
        )

    @staticmethod
    def make_pages(
        scenario: Scenario, values: dict[str, str], rendering: RenderSettings, progress: Progress
    ) -> Iterator[HtmlPage]:
        """Yield the page with the search's result, or a prompt if no target is typed."""
        if "target" not in values:
            yield HtmlPage(html="Type a target to find the value that just meets it.")
            return
        vary, target = values.get("vary", "servers"), values["target"]
        result = find(scenario, vary, target, symbols=rendering.symbols, progress=progress)
        yield HtmlPage(html=_result_html(result.table(), lead=result.reason))

    def draw(self) -> None:
        """List the parameters that can be searched for, and show the page.

        If the model lacks the chosen parameter, the form's setting changes to the first listed.
        """
        chosen = self.form.values.get("vary", "servers")
        parameters = sweep_parameters(self.scenario).values() if self.scenario else ()
        options = {
            _search_caption(parameter): parameter.name
            for parameter in sorted(
                parameters, key=lambda parameter: parameter.base_name != "servers"
            )
            if parameter.base_name in SEARCH_GOALS
        }
        if parameters and chosen not in options.values():
            chosen = self.form.values["vary"] = next(iter(options.values()))
        self.form.choices["vary"].show_options(options, chosen)
        super().draw()


class LittleView(_CalculatorView):
    """Applies Little's law to two of L, λ and W. It does not use the tab's model."""

    needs_model = False

    def __init__(self, values: dict[str, str]) -> None:
        super().__init__(values)
        self.form.add_heading("Little's law")
        self.form.add_field("L", "number L", "", "The mean number in the system")
        self.form.add_field(
            "arrival_rate", "rate λ", "e.g. 5/min", "The rate at which customers enter"
        )
        self.form.add_field("W", "time W", "e.g. 15 min", "The mean time in the system")
        self.form.add(label("or stages"))
        self.form.add_field("stages", "", "", "NAME=TIME@FRACTION, with semicolons between")
        self.form.add_note(
            "Any two give the third, for any system: the model on the left plays no part. A "
            "stage is a time, perhaps with a name and the fraction of arrivals who visit it: "
            "meal=20 min@50%. Put semicolons between stages."
        )

    def prepare(self, rendering: RenderSettings) -> Callable[[], StudyTask]:
        """Return a function that makes the task, which gives a prompt until two fields are set."""
        values = self.form.values
        given = {key: values[key] for key in self.form.fields if key in values}

        def page() -> HtmlPage:
            if len(given) < 2:
                return HtmlPage(html="Fill in two of L, λ and W to get the third.")
            result = little(**given)
            return HtmlPage(html=_result_html(result.table(), lead=result.formula))

        return lambda: StudyTask(lambda *_: [page()])


class LinkView(_CalculatorView):
    """Adds processing and propagation delay to the queueing and transmission delay of a link."""

    def __init__(self, values: dict[str, str]) -> None:
        super().__init__(values)
        self.form.add_heading("Delay on a link")
        self.form.add_field(
            "processing", "processing", "0", "The time to process a packet's header"
        )
        self.form.add_field("distance", "distance", "0", "The link's length in m, km or mi")
        self.form.add_field(
            "speed", "signal speed", SIGNAL_SPEED, "The signal's speed in the cable"
        )
        self.form.add_note(
            "The model on the left is the link's queue. Give its service as a packet size and a "
            "link speed."
        )

    @staticmethod
    def make_pages(
        scenario: Scenario, values: dict[str, str], rendering: RenderSettings, progress: Progress
    ) -> Iterator[HtmlPage]:
        """Yield the page with the table of the link's delays."""
        given = {key: values[key] for key in ("processing", "distance", "speed") if key in values}
        result = link_delay(scenario, progress=progress, **given)
        yield HtmlPage(html=_result_html(result.table(), [result.remark]))


def _search_caption(parameter: SweepParameter) -> str:
    """Return what a search over this parameter usually finds, such as "fewest servers"."""
    usual, opposite = SEARCH_GOALS[parameter.base_name]
    wanted = opposite if parameter.base_name == "population" else usual
    return f"{parameter.part}: {wanted}" if parameter.part else wanted


def _result_html(rows: Sequence[Sequence[str]], remarks: Sequence[str] = (), lead: str = "") -> str:
    """Return the HTML of a table, with a bold `lead` above it and the remarks below it."""
    heading = f"<p><b>{escape(lead)}</b></p>" if lead else ""
    return heading + table_html(rows) + paragraphs_html(remarks)
