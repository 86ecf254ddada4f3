"""The Confidence page: the confidence intervals of one metric, in four parts."""

from functools import partial

from PySide6.QtWidgets import QLabel

from ...core import Scenario
from ...core.base.formatting import rough_text
from ...core.stats.intervals import METHODS
from ...study import Confidence
from ...study.intervals.result import method_name
from ...study.intervals.running import ConfidenceRequest, run_confidence_study
from ...study.planning.running import forecast, varying_metric
from ..plots.figure import Figure
from ..plots.plot import Plot
from ..widgets.labels import ALERT, MUTED, label
from ..widgets.layouts import PageStack
from ..widgets.text_grid import TextGrid
from . import confidence_figures as figures
from .study_view import RenderSettings, StudyTask, StudyView

_PAGES = {
    "intervals": "The kinds of interval",
    "length": "What a longer run gives",
    "warmup": "What the warm-up removes",
    "repeats": "How often an interval covers",
}
_DEFAULT_REPEATS = "100"
_LESSON = (
    "Single {} scatter widely, and the quantile interval spans them. Their mean varies far less, "
    "and the other three intervals are for that mean."
)
"""The note under the Intervals page. Its blank takes "runs" or "batches"."""


class ConfidenceView(StudyView):
    """Shows a metric's intervals by method and by run length, the warm-up, and the coverage."""

    display_settings = ("page",)

    def __init__(self, values: dict[str, str]) -> None:
        super().__init__(values)
        form = self.form
        form.add_heading("Show")
        form.add_choice("page", "", {title: key for key, title in _PAGES.items()})
        form.choices["page"].setAccessibleName("Show")
        form.add_heading("For")
        form.add_choice("metric", "", {})
        form.add_heading("Run")
        form.add_run_length()
        form.add_fold("More settings")
        form.add_choice("method", "interval", {method_name(method): method for method in METHODS})
        hint = "Repeat the whole experiment this many times, with the next seeds"
        form.add_field("repeats", "repeats", _DEFAULT_REPEATS, hint)
        form.add_run_details()

        self.headline = label(wrap=True, bold=True)
        self.caveats = label(role=ALERT, wrap=True)
        self.intervals, self.rounds = TextGrid("Intervals"), TextGrid("Rounds")
        self.density, self.by_length = Plot(figures.DENSITY), Plot(figures.BY_LENGTH)
        self.widths, self.start_up = Plot(figures.WIDTHS), Plot(figures.START_UP)
        self.repeats = Plot(figures.REPEATS)
        self.notes: dict[str, QLabel] = {key: label(role=MUTED, wrap=True) for key in _PAGES}
        contents = (
            [self.intervals, self.density],
            [self.by_length, self.widths, self.rounds],
            [self.start_up],
            [self.repeats],
        )
        self.pages = PageStack(
            {
                key: [(each, int(isinstance(each, Plot))) for each in (*widgets, self.notes[key])]
                for key, widgets in zip(_PAGES, contents, strict=True)
            }
        )
        self.content.addWidget(self.headline)
        self.content.addWidget(self.caveats)
        self.content.addWidget(self.pages, 1)

    @staticmethod
    def make_task(
        scenario: Scenario, values: dict[str, str], rendering: RenderSettings
    ) -> StudyTask:
        values.pop("page", None)
        question = ConfidenceRequest.read(scenario, **{"repeats": _DEFAULT_REPEATS} | values)
        planned, customers, warnings = forecast(scenario, question.settings, question.metric.key)
        verb = "starts with" if question.settings.doubling else "has"
        verb += " at least" * bool(question.settings.completions)
        size = f"{verb} {rough_text(customers)}"
        lines = [planned.sentence(), f"This run {size}."] if planned.time else []
        lines += [f"Warning: {warning}" for warning in warnings]
        return StudyTask(
            partial(run_confidence_study, question),
            customers * scenario.system.cost_per_customer * (question.repeats + 1),
            " ".join(lines),
        )

    def draw(self) -> None:
        """Show the result. Only the plots on the current page are drawn."""
        self.pages.show_page(str(self.form.choices["page"].value))
        metric = self.form.values.get(
            "metric", varying_metric(self.scenario.system) if self.scenario else "L"
        )
        self.form.choices["metric"].show_options(self.metric_options(metric), metric)
        study: Confidence | None = self.result
        self.headline.setText(
            study.headline(study.metric.symbol_in(self.symbols)) if study else " "
        )
        self.caveats.setText("\n".join(study.warnings()) if study else "")
        self.caveats.setVisible(bool(self.caveats.text()))
        self.intervals.show_rows(study.table() if study else [])
        self.rounds.show_rows(study.simulation.rounds_table() if study else [])
        notes = _page_notes(study) if study else {}
        for key, note in self.notes.items():
            note.setText(notes.get(key, ""))
        makers = {
            self.density: lambda study: figures.density_figure(study, self.symbols),
            self.by_length: lambda study: figures.by_length_figure(study, self.symbols),
            self.widths: figures.half_widths_figure,
            self.start_up: figures.start_up_figure,
            self.repeats: lambda study: figures.repeats_figure(study, self.symbols),
        }
        for plot, make in makers.items():
            if study is None:
                plot.show_figure(Figure(plot.accessibleName(), message=self.waiting_text))
            elif plot.isVisibleTo(self.pages):
                plot.show_figure(make(study))


def _page_notes(study: Confidence) -> dict[str, str]:
    """Return the text under each page, by the page's key."""
    run = study.simulation
    lesson = _LESSON.format("runs" if run.replications > 1 else "batches")
    caveats = (estimate.caveat for each in run.rounds for estimate in each.metrics.values())
    round_caveats = dict.fromkeys(f"? {caveat}" for caveat in caveats if caveat)
    return {
        "intervals": "\n".join([*study.footnotes(), f"{run.summary()}.", lesson]),
        "length": " ".join([*round_caveats, "A run four times as long halves an interval."]),
        "warmup": str(study.start_up or ""),
        "repeats": study.coverage_text(),
    }
