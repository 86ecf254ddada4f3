"""The Check view's other pages: questions, solving backwards, Little's law and a link's delay."""

from collections.abc import Iterator, Sequence
from html import escape
from typing import Any

from ...core import Scenario
from ...core.model.errors import in_field
from ...core.model.quantities import EXAMPLES, read_quantity
from ...core.runs.scheduling import Crew, Progress
from ...study import ask, find, link_delay, little
from ...study.homework.finding import WANTED
from ...study.homework.link import SIGNAL_SPEED
from ...study.sweeps.parameters import knobs_of
from ...theory import working
from ..rich_text import Page, PageView
from ..studies.study_view import Look, StudyView
from .working_view import typeset

_USUAL_QUESTIONS = ("P(N=2)", "P(N>=4)", "P(Wq>1)", "p95(W)", "Wq_waiting")
_QUESTION_KEYS = [f"question {number}" for number in range(1, 9)]


class _ToolView(StudyView):
    """A form, and a page that is made off the window's thread."""

    instant = True

    def __init__(self, values: dict[str, str]) -> None:
        super().__init__(values)
        self.page = PageView("Result")
        self.stage.addWidget(self.page)

    @staticmethod
    def read(scenario: Scenario, values: dict[str, str], look: Look) -> tuple[Any, float, str]:
        return (scenario, values, look), 0, ""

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
    def produce(request: Any, crew: Crew, progress: Progress) -> Iterator[Any]:
        """Theory first, and then with the simulation beside it."""
        scenario, values, look = request
        questions = []
        for key in (key for key in _QUESTION_KEYS if key in values):
            with in_field(key):
                questions.append(read_quantity(values[key], scenario))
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
                look.scale, html + f"<h3>Working</h3>{steps.html}" * bool(answered), steps.images
            )


class FindView(_ToolView):
    def __init__(self, values: dict[str, str]) -> None:
        super().__init__(values)
        self.form.add_heading("Solve backwards")
        self.form.add_choice("vary", "find the", {})
        self.form.add_field("target", "so that", "", "A metric or question, a sign and a value")
        self.form.add_note("Such as p_loss<1%, W=5 min, P(N>=10)<0.05, or 80% within 20 s.")

    @staticmethod
    def produce(request: Any, crew: Crew, progress: Progress) -> Iterator[Any]:
        scenario, values, _ = request
        if "target" not in values:
            yield Page(html="Type a target to find the value that just meets it.")
            return
        found = find(scenario, values.get("vary", "servers"), values["target"], progress=progress)
        yield Page(html=_html(found.table(), lead=found.reason))

    def draw(self) -> None:
        chosen = self.form.values.get("vary", "servers")
        knobs = knobs_of(self.scenario).values() if self.scenario else ()
        options = {
            f"{knob.part}: " * bool(knob.part)
            + WANTED[knob.role][knob.role == "population"]: knob.name
            for knob in sorted(knobs, key=lambda knob: knob.role != "servers")
            if knob.role in WANTED
        }
        if knobs and chosen not in options.values():
            chosen = self.form.values["vary"] = next(iter(options.values()))
        self.form.choices["vary"].show_options(options, chosen)
        super().draw()


class LittleView(_ToolView):
    def __init__(self, values: dict[str, str]) -> None:
        super().__init__(values)
        self.form.add_heading("Little's law")
        self.form.add_field("L", "number L", "", "Mean number inside")
        self.form.add_field("arrival_rate", "rate λ", "e.g. 5/min", "Rate of those who enter")
        self.form.add_field("W", "time W", "e.g. 15 min", "Mean time inside")
        self.form.add_field("stages", "or stages", "", "NAME=TIME@SHARE, with semicolons between")
        self.form.add_note(
            "Any two give the third, for any system: the model on the left plays no part. A "
            "stage is a time, perhaps with a name and the share of arrivals who visit it: "
            "meal=20 min@50%. Put semicolons between stages."
        )

    @staticmethod
    def produce(request: Any, crew: Crew, progress: Progress) -> Iterator[Any]:
        given = {
            key: request[1][key]
            for key in ("L", "arrival_rate", "W", "stages")
            if key in request[1]
        }
        if len(given) < 2:
            yield Page(html="Fill in two of L, λ and W to get the third.")
            return
        result = little(**given)
        yield Page(html=_html(result.table(), lead=result.formula))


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
    def produce(request: Any, crew: Crew, progress: Progress) -> Iterator[Any]:
        scenario, values, _ = request
        given = {key: values[key] for key in ("processing", "distance", "speed") if key in values}
        result = link_delay(scenario, progress=progress, **given)
        yield Page(html=_html(result.table(), [result.remark]))


def _html(rows: Sequence[Sequence[str]], remarks: Sequence[str] = (), lead: str = "") -> str:
    used = [place for place in range(len(rows[0])) if any(row[place] for row in rows[1:])]

    def line(row: Sequence[str], tag: str) -> str:
        cells = (
            f'<{tag} align="left" style="padding: 3px 22px 3px 0">{escape(row[i])}</{tag}>'
            for i in used
        )
        return f"<tr>{''.join(cells)}</tr>"

    table = line(rows[0], "th") + "".join(line(row, "td") for row in rows[1:])
    after = "".join(f"<p>{escape(remark)}</p>" for remark in remarks if remark)
    return (
        f"<p><b>{escape(lead)}</b></p>" * bool(lead)
        + f"<table style='margin-top: 8px'>{table}</table>{after}"
    )
