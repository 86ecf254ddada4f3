"""The Joint page: the joint distribution of two stations, and the departures from the first."""

from ...core import Scenario
from ...study.joint_distribution.result import Joint
from ...study.joint_distribution.running import (
    DEFAULT_JOINT_CUSTOMERS,
    default_joint_customers,
    prepare_joint,
    run_joint_study,
)
from ..plots.plot import Plot
from ..widgets.labels import label
from ..widgets.layouts import SideBySideOrStacked
from . import joint_figures as figures
from .study_view import RenderSettings, StudyTask, StudyView


class JointView(StudyView):
    """Simulates a network, and compares two stations' joint distribution with the product form."""

    def __init__(self, values: dict[str, str]) -> None:
        super().__init__(values)
        self.form.add_heading("Stations")
        self.form.add_choice("first", "first", {})
        self.form.add_choice("second", "second", {})
        self.form.add_heading("Run")
        self.form.add_field(
            "customers",
            "customers",
            str(DEFAULT_JOINT_CUSTOMERS),
            "The customers to simulate after the warm-up",
        )
        self.form.add_field("seed", "seed", "1", "The same seed gives the same result")
        self.simulated_map, self.product_map, self.interdepartures = map(
            Plot, (figures.SIMULATED, figures.PRODUCT, figures.INTERDEPARTURES)
        )
        self.remarks = label(wrap=True)
        self.content.addWidget(SideBySideOrStacked(self.simulated_map, self.product_map), 3)
        self.content.addWidget(self.interdepartures, 2)
        self.content.addWidget(self.remarks)

    @staticmethod
    def make_task(
        scenario: Scenario, values: dict[str, str], rendering: RenderSettings
    ) -> StudyTask:
        keys = ("first", "second", "customers", "seed")
        planned = prepare_joint(scenario, **{key: values[key] for key in keys if key in values})
        cost = 30 * planned.customers * scenario.system.cost_per_customer
        return StudyTask(lambda _, progress: [run_joint_study(planned, progress)], cost)

    def set_scenario(self, scenario: Scenario | None) -> None:
        """Offer the network's stations, replace a choice that names none of them, and restart."""
        if scenario and scenario.stations:
            names, values = [each.name for each in scenario.stations], self.form.values
            default_length = str(default_joint_customers(scenario.system))
            self.form.fields["customers"].edit.setPlaceholderText(default_length)
            for key, default in (("first", names[0]), ("second", names[min(1, len(names) - 1)])):
                if values.get(key) not in names:
                    values[key] = default
                self.form.choices[key].show_options({name: name for name in names}, values[key])
        super().set_scenario(scenario)

    def draw(self) -> None:
        study: Joint | None = self.result
        plots = self.simulated_map, self.product_map, self.interdepartures
        self.remarks.setText("\n".join(study.remarks()) if study else "")
        new_figures = (
            (*figures.heat_maps(study), figures.interdeparture_figure(study)) if study else ()
        )
        self.show_figures(plots, new_figures)
