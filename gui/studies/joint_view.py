"""The Joint view: two stations of a network together, and what leaves the first."""

from ...core import Scenario
from ...study.joint_distribution.study import USUAL_CUSTOMERS, Joint, worked_out
from ..plots.plot import Plot
from ..widgets.labels import label
from ..widgets.layouts import Pair
from . import joint_figures as figures
from .study_view import Look, StudyView, Task


class JointView(StudyView):
    def __init__(self, values: dict[str, str]) -> None:
        super().__init__(values)
        self.form.add_heading("Stations")
        self.form.add_choice("first", "first", {})
        self.form.add_choice("second", "second", {})
        self.form.add_heading("Run")
        self.form.add_field("customers", "customers", str(USUAL_CUSTOMERS), "After the warm-up")
        self.form.add_field("seed", "seed", "1", "The same seed gives the same result")
        self.seen, self.product, self.gaps = map(
            Plot, (figures.SEEN, figures.PRODUCT, figures.GAPS)
        )
        self.remarks = label(wrap=True)
        self.stage.addWidget(Pair(self.seen, self.product), 3)
        self.stage.addWidget(self.gaps, 2)
        self.stage.addWidget(self.remarks)

    @staticmethod
    def task(scenario: Scenario, values: dict[str, str], look: Look) -> Task:
        keys = ("first", "second", "customers", "seed")
        planned = Joint.planned(scenario, **{key: values[key] for key in keys if key in values})
        cost = 30 * planned.customers * scenario.system.steps_per_customer
        return Task(lambda _, progress: [worked_out(planned, progress)], cost)

    def set_scenario(self, scenario: Scenario | None) -> None:
        if scenario and scenario.stations:
            names, values = list(scenario.system.parts), self.form.values
            for key, usual in (("first", names[0]), ("second", names[min(1, len(names) - 1)])):
                if values.get(key) not in names:
                    values[key] = usual
                self.form.choices[key].show_options({name: name for name in names}, values[key])
        super().set_scenario(scenario)

    def draw(self) -> None:
        study: Joint | None = self.result
        plots = self.seen, self.product, self.gaps
        self.remarks.setText("\n".join(study.remarks()) if study else "")
        drawn = (*figures.heat_maps(study), figures.gaps_figure(study)) if study else ()
        self.show_figures(plots, drawn)
