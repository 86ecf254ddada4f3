"""The Compare view: several disciplines on the same customers."""

from functools import partial

from PySide6.QtWidgets import QGridLayout, QWidget

from ...core import Scenario
from ...core.model.disciplines import DISCIPLINES
from ...core.runs.settings import Settings
from ...study.disciplines.result import Disciplines
from ...study.disciplines.running import (
    default_disciplines,
    default_lengths,
    prepare_disciplines,
    run_disciplines,
)
from ..plots.plot import Plot
from ..widgets.labels import MUTED, check_box, label
from ..widgets.layouts import BottomTabs
from ..widgets.text_grid import TextGrid
from . import compare_figures as figures
from .study_view import RenderSettings, StudyTask, StudyView


class CompareView(StudyView):
    """Serves the same customers under the checked disciplines, and compares the outcomes."""

    display_settings = ("page",)

    def __init__(self, values: dict[str, str]) -> None:
        super().__init__(values)
        form = self.form
        form.add_heading("Disciplines")
        self.checks = {name: check_box(name.upper()) for name in DISCIPLINES}
        box = QWidget()
        grid = QGridLayout(box)
        grid.setContentsMargins(0, 0, 0, 4)
        grid.setVerticalSpacing(2)
        for index, (name, check) in enumerate(self.checks.items()):
            check.setAccessibleName(DISCIPLINES[name].title)
            check.setToolTip(DISCIPLINES[name].description)
            check.clicked.connect(self._store_disciplines)
            grid.addWidget(check, *divmod(index, 2))
        form.add(box)
        form.add_field("quantum", "quantum", "a quarter service", "The quantum of round robin")
        form.add_field("shown", "in timeline", "", "The number of customers in the timeline")
        form.add_heading("Run")
        form.add_field("customers", "customers", "", "The customers in each replication")
        form.add_field("replications", "replications", "", "The number of independent runs")
        form.add_field("confidence", "level", "95%", "The confidence level of the intervals")
        form.add_field("seed", "seed", "1", "Every discipline gets the same customers")
        self.timeline, self.workload = Plot(figures.TIMELINE), Plot(figures.WORKLOAD)
        self.slowdown, self.table = Plot(figures.SLOWDOWN), TextGrid("Means and variances")
        self.remarks = label(role=MUTED, wrap=True)
        pages = {
            "timeline": ("Timeline and workload", [(self.timeline, 3), (self.workload, 2)]),
            "figures": (
                "Means and slowdown",
                [(self.table, 0), (self.slowdown, 1), (self.remarks, 0)],
            ),
        }
        self.pages = BottomTabs("Pages of the Compare view", pages, values.get("page"))
        self.pages.chosen.connect(lambda key: form.set("page", key))
        self.content.addWidget(self.pages)

    @staticmethod
    def make_task(
        scenario: Scenario, values: dict[str, str], rendering: RenderSettings
    ) -> StudyTask:
        values.pop("page", None)
        planned = prepare_disciplines(scenario, **values)
        return StudyTask(partial(run_disciplines, planned), 4 * planned.customers)

    def set_scenario(self, scenario: Scenario | None) -> None:
        """Show the scenario's defaults, check the stored or default disciplines, and restart.

        Without classes, the unchecked disciplines that need classes are disabled.
        """
        if scenario and not scenario.stations:
            typed = self.form.values.get("disciplines")
            chosen = (
                default_disciplines(scenario) if typed is None else typed.replace(",", " ").split()
            )
            for key, default in zip(("shown", "customers"), default_lengths(scenario), strict=True):
                self.form.fields[key].edit.setPlaceholderText(str(default))
            runs = Settings().replications_of(scenario.system)
            self.form.fields["replications"].edit.setPlaceholderText(str(runs))
            for name, check in self.checks.items():
                check.setChecked(name in chosen)
                check.setEnabled(
                    name in chosen or bool(scenario.classes) or not DISCIPLINES[name].by_class
                )
        super().set_scenario(scenario)

    def draw(self) -> None:
        study: Disciplines | None = self.result
        self.table.show_rows(study.table(("W", "var_W", "workload")) if study else [])
        self.remarks.setText(" ".join(study.remarks()) if study else "")
        makers = figures.timeline_figure, figures.workload_figure, figures.slowdown_figure
        plots = self.timeline, self.workload, self.slowdown
        self.show_figures(plots, [make(study) for make in makers] if study else [])

    def _store_disciplines(self) -> None:
        """Store the checked disciplines. A lone comma means none, since "" means the default."""
        names = [name for name, check in self.checks.items() if check.isChecked()]
        self.form.set("disciplines", ", ".join(names) or ",")
