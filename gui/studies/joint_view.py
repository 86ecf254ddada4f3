"""The Joint view: two stations of a network together, and what leaves the first."""

from collections.abc import Iterator
from typing import Any

from ...core import Scenario
from ...core.runs.scheduling import Crew, Progress
from ...study.joint_study import USUAL_CUSTOMERS, Joint, worked_out
from ..labels import MUTED, label
from ..layouts import Pair
from ..plots.figure import Figure
from ..plots.plot import Plot
from . import joint_figures as figures
from .study_view import Look, StudyView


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
        self.remarks = label(role=MUTED, wrap=True)
        self.stage.addWidget(Pair(self.seen, self.product), 3)
        self.stage.addWidget(self.gaps, 2)
        self.stage.addWidget(self.remarks)

    @staticmethod
    def read(scenario: Scenario, values: dict[str, str], look: Look) -> tuple[Any, float, str]:
        keys = ("first", "second", "customers", "seed")
        planned = Joint.planned(scenario, **{key: values[key] for key in keys if key in values})
        return planned, 30 * planned.customers * scenario.steps_per_customer, ""

    @staticmethod
    def produce(request: Any, crew: Crew, progress: Progress) -> Iterator[Any]:
        yield worked_out(request, progress)

    def set_scenario(self, scenario: Scenario | None) -> None:
        if scenario and scenario.stations:
            names, values = list(scenario.parts), self.form.values
            for key, usual in (("first", names[0]), ("second", names[min(1, len(names) - 1)])):
                if values.get(key) not in names:
                    values[key] = usual
                self.form.choices[key].show_options({name: name for name in names}, values[key])
        super().set_scenario(scenario)

    def draw(self) -> None:
        study: Joint | None = self.result
        plots = self.seen, self.product, self.gaps
        self.remarks.setText(" ".join(study.remarks()) if study else "")
        empty = (Figure(plot.accessibleName(), message=self.waiting_text) for plot in plots)
        drawn = (*figures.heat_maps(study), figures.gaps_figure(study)) if study else empty
        for plot, figure in zip(plots, drawn, strict=True):
            plot.show_figure(figure)
