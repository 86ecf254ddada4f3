"""The Transient view: the queue over time from a chosen start."""

from collections.abc import Iterator
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QSlider

from ...core import Scenario
from ...core.model.formatting import counted, rough_text
from ...core.runs.scheduling import Crew, Progress
from ...study.transient_study import STEPS, Transient, worked_out
from ..labels import MUTED, label
from ..layouts import Pair
from ..panel.fields import captioned
from ..plots.figure import Figure
from ..plots.plot import Plot
from . import transient_figures as figures
from .study_view import Look, StudyView


class TransientView(StudyView):
    redraws = ("at",)

    def __init__(self, values: dict[str, str]) -> None:
        super().__init__(values)
        form = self.form
        form.add_heading("From a start")
        form.add_field("start", "present at 0", "0", "The number of customers at time 0")
        form.add_field("until", "until", "automatic", "The last time, such as 60 or 8 h")
        form.add_heading("Show")
        self.moment = QSlider(Qt.Orientation.Horizontal)
        self.moment.setAccessibleName("Time at which the states are shown")
        self.moment.setMaximum(STEPS)
        at = values.get("at", "")
        self.moment.setValue(int(at) if at.isdecimal() and len(at) < 4 else STEPS)
        self.moment.valueChanged.connect(lambda step: form.set("at", str(step)))
        form.add(captioned("states at t", self.moment))
        form.add_heading("Run")
        form.add_field("replications", "replications", "up to 1000", "Short runs to average")
        form.add_field("confidence", "level", "95%", "Of the band")
        form.add_field("seed", "seed", "1", "The same seed gives the same result")
        self.mean, self.states, self.at = map(Plot, (figures.MEAN, figures.STATES, figures.MOMENT))
        self.remarks = label(role=MUTED, wrap=True)
        self.stage.addWidget(self.mean, 1)
        self.stage.addWidget(Pair(self.states, self.at), 1)
        self.stage.addWidget(self.remarks)

    @staticmethod
    def read(scenario: Scenario, values: dict[str, str], look: Look) -> tuple[Any, float, str]:
        keys = ("until", "start", "replications", "confidence", "seed")
        planned = Transient.planned(scenario, **{key: values[key] for key in keys if key in values})
        runs, customers = counted(planned.replications, "run"), planned.customers
        return planned, 5 * customers, f"{runs}, about {rough_text(customers)} customers."

    @staticmethod
    def produce(request: Any, crew: Crew, progress: Progress) -> Iterator[Any]:
        return worked_out(request, crew, progress)

    def draw(self) -> None:
        study: Transient | None = self.result
        self.remarks.setText(" ".join(study.remarks()) if study else "")
        if study is None or not (study.simulated or len(study.theory)):
            for plot in (self.mean, self.states, self.at):
                plot.show_figure(Figure(plot.accessibleName(), message=self.waiting_text))
            return
        self.mean.show_figure(figures.mean_figure(study, self.symbols))
        self.states.show_figure(figures.states_figure(study))
        self.at.show_figure(figures.moment_figure(study, self.moment.value()))
