"""The Check view's Find page, which solves backwards for a target or for the least cost."""

from collections.abc import Iterator
from typing import NamedTuple

from ...core import Scenario
from ...core.runs.worker_pool import Progress, WorkerPool
from ...study import find
from ...study.homework.search.messages import SEARCH_GOALS, goals_of
from ...study.pages.markup import result_html
from ...study.sweeps.available import sweep_parameters
from ...study.sweeps.parameter import SweepParameter
from ..plots.figure import Figure
from ..plots.plot import Plot
from ..studies.study_view import RenderSettings, StudyTask, StudyView
from ..widgets.rich_text import HtmlPage, HtmlView
from .find_figures import cost_figure

_PROMPT = "Type a target to find the value that just meets it, or a cost to find where it is least."
_DIRECTIONS = {"minimize": "minimize", "maximize": "maximize"}


class _SearchPage(NamedTuple):
    """The page of a search, and the figure of its cost curve if it has one."""

    page: HtmlPage
    figure: Figure | None = None


class FindView(StudyView):
    """Finds the value of a parameter that just meets a target, or that makes a formula least."""

    instant = True

    def __init__(self, values: dict[str, str]) -> None:
        super().__init__(values)
        form = self.form
        form.add_heading("Solve backwards")
        name, equals, typed_range = values.get("vary", "").rpartition("=")
        if equals:  # an example gives the two together, as `find` takes them
            values |= {"vary": name, "range": typed_range}
        form.add_choice("vary", "find the", {})
        form.add_field("range", "among", "any value", "FROM:TO, FROM:TO:STEP, or a list: 5, 6, 7")
        form.add_field("target", "so that", "", "A metric or question, <, > or =, and a value")
        form.add_note(
            "Such as p_loss<1%, W=5 min, P(N>=10)<0.05, or 80% within 20 s. Put "
            "semicolons between several targets, all of which must hold."
        )
        form.add_heading("Or find the best value")
        self.direction = form.add_choice("direction", "", _DIRECTIONS)
        chosen = "maximize" if "maximize" in values else "minimize"
        self.direction.show_value(chosen)
        self.objective = form.add_field(
            chosen, "", "e.g. 15*L + 8*m", "A cost or any other formula"
        )
        self.objective.edit.setAccessibleName("Formula to minimize or maximize")
        self.page, self.plot = HtmlView("Result", large=True), Plot("Cost curve")
        self.plot.hide()
        self.content.addWidget(self.page, 1)
        self.content.addWidget(self.plot, 1)

    def on_setting_changed(self, key: str) -> None:
        """Start again. A new direction first moves the formula to the key of that name."""
        values, field = self.form.values, self.objective
        if key == "direction":
            formula, field.key = values.pop(field.key, ""), values.pop("direction")
            values |= {field.key: formula} if formula else {}
        super().on_setting_changed(key)

    @staticmethod
    def make_task(
        scenario: Scenario, values: dict[str, str], rendering: RenderSettings
    ) -> StudyTask:
        """Return the task of the search, which gives a prompt if there is nothing to aim at."""
        aims = {key: values[key] for key in ("target", *_DIRECTIONS) if key in values}
        vary = "=".join(filter(None, [values.get("vary", "servers"), values.get("range")]))

        def produce(_: WorkerPool, progress: Progress) -> Iterator[_SearchPage]:
            if not aims:
                yield _SearchPage(HtmlPage(html=_PROMPT))
                return
            result = find(scenario, vary, **aims, symbols=rendering.symbols, progress=progress)
            table = result.table() if result.neighbours else []
            page = HtmlPage(html=result_html(table, lead=result.reason))
            yield _SearchPage(page, cost_figure(result) if result.curve else None)

        return StudyTask(produce)

    def draw(self) -> None:
        """List the parameters that can be searched for, and show the result.

        If the model lacks the chosen parameter, the form's setting changes to the first listed.
        """
        values = self.form.values
        chosen, is_best = values.get("vary", "servers"), self.objective.key in values
        parameters = sweep_parameters(self.scenario).values() if self.scenario else ()
        options = {
            _search_caption(each, is_best): each.name
            for each in sorted(parameters, key=_menu_order)
            if each.is_numeric
        }
        if parameters and chosen not in options.values():
            chosen = values["vary"] = next(iter(options.values()))
        self.form.choices["vary"].show_options(options, chosen)
        found: _SearchPage = self.result or _SearchPage(HtmlPage(html=self.waiting_text))
        self.page.show_page(found.page)
        self.plot.setVisible(found.figure is not None)
        self.plot.show_figure(found.figure or Figure("Cost curve"))


def _menu_order(parameter: SweepParameter) -> tuple[bool, bool]:
    """Return a sort key that puts the servers first, and then the usual parameters."""
    is_usual = parameter.is_named or parameter.base_name in SEARCH_GOALS
    return parameter.base_name != "servers", not is_usual


def _search_caption(parameter: SweepParameter, is_best: bool) -> str:
    """Return what a search over this parameter usually finds, such as "fewest servers"."""
    if is_best or parameter.is_named or parameter.base_name not in SEARCH_GOALS:
        return parameter.label
    usual, opposite = goals_of(parameter)
    wanted = opposite if parameter.base_name == "population" else usual
    return f"{parameter.part}: {wanted}" if parameter.part else wanted
