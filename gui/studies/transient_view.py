"""The Transient page: the queue over time, from a chosen initial state."""

from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QSlider

from ...core import Scenario
from ...core.base.formatting import plural, rough_text
from ...core.model.finite_runs import start_of
from ...study.transients.result import TIME_STEPS, Transient
from ...study.transients.running import prepare_transient, run_transient_study
from ..panel.fields import captioned_row
from ..plots.export import MODEL_DESCRIPTION
from ..plots.plot import Plot
from ..widgets.labels import MUTED, label
from ..widgets.layouts import SideBySideOrStacked
from . import transient_figures as figures
from .captions import shared_description
from .design_curves import missing_designs_remark, transient_curve
from .study_view import RenderSettings, StudyTask, StudyView


class TransientView(StudyView):
    """Shows how the number present develops from a chosen start, in theory and in many runs."""

    display_settings, draws_designs = ("at",), True

    def __init__(self, values: dict[str, str]) -> None:
        super().__init__(values)
        form = self.form
        form.add_heading("From a start")
        form.add_field(
            "start",
            "present at 0",
            "0",
            "The number of customers at time 0; by default the model's",
        )
        form.add_field("until", "until", "automatic", "The end time, such as 60 or 8 h")
        form.add_heading("Show")
        form.add_choice("station", "number in", {})
        self.time_slider = QSlider(Qt.Orientation.Horizontal)
        self.time_slider.setAccessibleName("Time at which the states are shown")
        self.time_slider.setMaximum(TIME_STEPS)
        at = values.get("at", "")
        self.time_slider.setValue(int(at) if at.isdecimal() and len(at) < 4 else TIME_STEPS)
        self.time_slider.valueChanged.connect(lambda step: form.set("at", str(step)))
        form.add(captioned_row("states at t", self.time_slider))
        form.add_fold("Simulation")
        form.add_field(
            "replications", "replications", "up to 1000", "The number of runs to average"
        )
        form.add_field("confidence", "level", "95%", "The confidence level of the band")
        form.add_field("seed", "seed", "1", "The same seed gives the same result")
        self.mean, self.states, self.distribution = map(
            Plot, (figures.MEAN, figures.STATES, figures.DISTRIBUTION)
        )
        self.remarks = label(role=MUTED, wrap=True)
        self.content.addWidget(self.mean, 1)
        self.content.addWidget(SideBySideOrStacked(self.states, self.distribution), 1)
        self.content.addWidget(self.remarks)

    @staticmethod
    def make_task(
        scenario: Scenario, values: dict[str, str], rendering: RenderSettings
    ) -> StudyTask:
        keys = ("until", "start", "replications", "confidence", "seed", "station")
        planned = prepare_transient(scenario, **{key: values[key] for key in keys if key in values})
        runs, cost = plural(planned.replications, "run"), planned.customers
        customers = cost / scenario.system.cost_per_customer
        forecast = f"{runs}, about {rough_text(customers)} customers."
        return StudyTask(partial(run_transient_study, planned), 5 * cost, forecast)

    def set_scenario(self, scenario: Scenario | None) -> None:
        """Offer a network's stations, drop a choice that names none of them, and restart."""
        if scenario:
            form, options = self.form, {each.name: each.name for each in scenario.stations}
            if form.values.get("station") not in options:
                form.values.pop("station", None)
            if not scenario.system.fixed_number(""):
                options = {"the whole network": ""} | options
            form.choices["station"].show_options(options, form.values.get("station"))
            form.show_row("station", bool(scenario.stations))
            form.show_row("start", not scenario.jobs or "start" in form.values)
        super().set_scenario(scenario)

    def draw(self) -> None:
        study: Transient | None = self.result
        start = start_of(self.scenario.system) if self.scenario else 0
        self.form.fields["start"].edit.setPlaceholderText(str(start))
        designs = self.design_solver.curves(
            self.designs, study and study.times, study and partial(transient_curve, study)
        )
        missing = missing_designs_remark([x.name for x in designs if not len(x.curve)])
        self.remarks.setText(" ".join([*study.remarks(), *missing]) if study else "")
        caption = study and f"{shared_description([study.scenario])}; {study.start_text}"
        self.setProperty(MODEL_DESCRIPTION, caption or "")
        new_figures = ()
        if study and (study.simulated or len(study.theory)):
            moment = figures.distribution_figure(study, self.time_slider.value())
            new_figures = (
                figures.mean_figure(study, self.symbols, designs),
                figures.states_figure(study),
                moment,
            )
        self.show_figures((self.mean, self.states, self.distribution), new_figures)
