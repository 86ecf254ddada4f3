"""The Transient view: the queue over time from a chosen start."""

from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QSlider

from ...core import Scenario
from ...core.base.formatting import counted, rough_text
from ...study.transients.study import STEPS, Transient, worked_out
from ..panel.fields import captioned
from ..plots.plot import Plot
from ..widgets.labels import MUTED, label
from ..widgets.layouts import Pair
from . import transient_figures as figures
from .study_view import Look, StudyView, Task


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
    def task(scenario: Scenario, values: dict[str, str], look: Look) -> Task:
        keys = ("until", "start", "replications", "confidence", "seed")
        planned = Transient.planned(scenario, **{key: values[key] for key in keys if key in values})
        runs, customers = counted(planned.replications, "run"), planned.customers
        forecast = f"{runs}, about {rough_text(customers)} customers."
        return Task(partial(worked_out, planned), 5 * customers, forecast)

    def draw(self) -> None:
        study: Transient | None = self.result
        self.remarks.setText(" ".join(study.remarks()) if study else "")
        drawn = ()
        if study and (study.simulated or len(study.theory)):
            moment = figures.moment_figure(study, self.moment.value())
            drawn = figures.mean_figure(study, self.symbols), figures.states_figure(study), moment
        self.show_figures((self.mean, self.states, self.at), drawn)
