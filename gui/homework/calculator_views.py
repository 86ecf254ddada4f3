"""The Solve view's calculator pages: Little's law and Link delay."""

from collections.abc import Callable, Iterator
from functools import partial

from ...core import Scenario
from ...core.runs.worker_pool import Progress
from ...study import link_delay, little
from ...study.homework.calculators.link import SIGNAL_SPEED
from ...study.pages.markup import result_html
from ..studies.study_view import RenderSettings, StudyTask, StudyView
from ..widgets.labels import label
from ..widgets.rich_text import HtmlPage, HtmlView


class CalculatorView(StudyView):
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


class LittleView(CalculatorView):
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
            return HtmlPage(html=result_html(result.table(), lead=result.formula))

        return lambda: StudyTask(lambda *_: [page()])


class LinkView(CalculatorView):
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
        yield HtmlPage(html=result_html(result.table(), [result.remark]))
