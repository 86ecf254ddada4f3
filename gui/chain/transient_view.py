"""The page that follows a chain's probabilities and rewards over time."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QSlider

from ...core import Scenario
from ...core.base.formatting import plural
from ...core.model.questions.chain_questions import chain_rows
from ...core.runs.worker_pool import Progress, WorkerPool
from ...study.transients.chains import ChainTransient, prepare_chain_transient, run_chain_transient
from ...study.transients.result import TIME_STEPS
from ..panel.fields import captioned_row
from ..plots.export import MODEL_DESCRIPTION
from ..plots.figure import (
    Axis,
    Figure,
    LegendEntry,
    ReferenceLine,
    Series,
    interval_columns,
    probability_axis,
)
from ..plots.plot import Plot
from ..studies.captions import shared_description
from ..studies.study_view import RenderSettings, StudyTask, StudyView
from ..studies.transient_figures import DISTRIBUTION, STATES
from ..widgets.labels import MUTED, label
from ..widgets.layouts import SideBySideOrStacked
from .figures import state_axis, time_label

_MAX_CURVES = 7
_MAX_DOTS = 40
_ONE_ROW = "One value over time"


class ChainTransientView(StudyView):
    """Shows how a chain develops from its start, in theory and in many runs."""

    display_settings = ("at", "row")

    def __init__(self, values: dict[str, str]) -> None:
        super().__init__(values)
        form = self.form
        form.add_heading("From the start")
        form.add_field("until", "until", "automatic", "The end time, or the number of steps")
        form.add_heading("Show")
        form.add_choice("row", "lower plot", {})
        self.time_slider = QSlider(Qt.Orientation.Horizontal)
        self.time_slider.setMaximum(TIME_STEPS)
        self.time_slider.setAccessibleName("Time at which the states are shown")
        at = values.get("at", "")
        self.time_slider.setValue(int(at) if at.isdecimal() and len(at) < 4 else TIME_STEPS)
        self.time_slider.valueChanged.connect(self._on_time_chosen)
        form.add(captioned_row("states at t", self.time_slider))
        form.add_fold("Simulation")
        form.add_field("replications", "replications", "2000", "The number of runs to average")
        form.add_field("confidence", "level", "95%", "The confidence level of the band")
        form.add_field("seed", "seed", "1", "The same seed gives the same result")
        self.plots = [Plot(title) for title in (STATES, _ONE_ROW, DISTRIBUTION)]
        self.remarks = label(role=MUTED, wrap=True)
        self.content.addWidget(self.plots[0], 1)
        self.content.addWidget(SideBySideOrStacked(*self.plots[1:]), 1)
        self.content.addWidget(self.remarks)

    @staticmethod
    def make_task(
        scenario: Scenario, values: dict[str, str], rendering: RenderSettings
    ) -> StudyTask:
        planned = prepare_chain_transient(
            scenario,
            values.get("until"),
            None,
            values.get("replications"),
            values.get("confidence", "95%"),
            values.get("seed", 1),
        )

        def produce(pool: WorkerPool, progress: Progress) -> Iterator[ChainTransient]:
            for study in run_chain_transient(planned, progress):
                _ = study.exact, study.estimates  # they are worked out on first use
                yield study

        return StudyTask(produce, planned.customers, f"{plural(planned.replications, 'run')}.")

    def draw(self) -> None:
        study: ChainTransient | None = self.result
        chain = self.scenario and self.scenario.chain
        rows = sorted(chain_rows(chain) if chain else (), key=lambda row: row.operator == "P")
        choice = self.form.choices["row"]
        choice.show_options({row.key: row.key for row in rows}, self.form.values.get("row"))
        self.remarks.setText(" ".join(study.remarks()) if study else "")
        self.setProperty(MODEL_DESCRIPTION, shared_description([study.scenario]) if study else "")
        figures = ()
        if study and (study.pi.size or study.counts.size):
            step = round(self.time_slider.value() / TIME_STEPS * (len(study.times) - 1))
            figures = (
                states_figure(study),
                _one_row(study, str(choice.value)),
                _at_one_time(study, step),
            )
        self.show_figures(self.plots, figures)

    def _on_time_chosen(self, step: int) -> None:
        self.form.set("at", str(step))


def _time_axis(study: ChainTransient) -> Axis:
    return Axis(
        time_label(study.chain), (0, study.times[-1]), integer_ticks=study.chain.is_discrete
    )


def states_figure(study: ChainTransient) -> Figure:
    """Return the probabilities over time of all the states, or of the likeliest among many."""
    names, times, counts = study.chain.states, study.times, study.counts
    steps = np.flatnonzero(np.isfinite(counts).all(axis=0)) if counts.size else np.arange(0)
    weights = study.pi.sum(axis=0)
    if not study.pi.size:
        weights = np.bincount(counts[:, steps].astype(int).ravel(), minlength=len(names))
    steps = steps[:: -(-len(times) // _MAX_DOTS) | 1]  # an odd stride hides no period of 2
    series, legend = [], []
    for color, state in enumerate(sorted(np.argsort(-weights, kind="stable")[:_MAX_CURVES])):
        legend.append(LegendEntry(name := names[state], "dots", color))
        if study.pi.size:
            series.append(Series(f"{name}, theory", "line", color, times, study.pi[:, state]))
        if len(steps):
            shares = (counts[:, steps] == state).mean(axis=0)
            series.append(Series(f"{name}, simulation", "dots", color, times[steps], shares))
    legend += [LegendEntry("theory", "line", "muted"), LegendEntry("simulation", "dots", "muted")]
    title = STATES if len(names) <= _MAX_CURVES else f"The {_MAX_CURVES} likeliest states over time"
    y = Axis("probability", include=(0,))
    return Figure(title, _time_axis(study), y, tuple(series), legend=tuple(legend))


def _one_row(study: ChainTransient, key: str) -> Figure:
    """Return a probability or a mean reward over time, with its band and its long-run value."""
    series = []
    if estimates := study.estimates[key]:
        mean, low, high = interval_columns(estimates)
        line = Series("simulation", "line", "simulation", study.times[: len(mean)], mean)
        name = f"{100 * study.confidence:g}% CI"
        series += [replace(line, name=name, style="band", low=low, high=high), line]
    if study.exact:
        series.append(Series("theory", "dashed", "theory", study.times, study.exact[key]))
    steady = [study.steady[key]] if key in study.steady else []
    lines = tuple(ReferenceLine("long run", "dotted", "muted", each) for each in steady)
    y = Axis(key, include=tuple(steady))
    return Figure(f"{key} over time", _time_axis(study), y, tuple(series), lines)


def _at_one_time(study: ChainTransient, step: int) -> Figure:
    """Return the distribution at the time with index `step`, simulated and from theory."""
    chain, time = study.chain, study.times[step]
    simulated, exact = study.simulated_pi(step), study.pi[step]
    x = np.arange(len(chain.states), dtype=float)
    series = (
        Series("simulation", "bars", "simulation", x[: len(simulated)], simulated),
        Series("theory", "diamonds", "theory", x[: len(exact)], exact),
    )
    when = f"step {time:,.0f}" if chain.is_discrete else f"t = {time:.4g} {chain.time_unit or ''}"
    return Figure(
        f"At {when}".rstrip(), state_axis(chain), probability_axis("probability", series), series
    )
