"""The Compare page: several disciplines on the same customers."""

from contextlib import suppress
from functools import partial

from ...core import InputError, Scenario
from ...core.model import METRICS
from ...core.model.disciplines import DISCIPLINES, read_discipline
from ...core.runs.settings import Settings
from ...study.disciplines.by_class import class_metrics
from ...study.disciplines.result import Disciplines
from ...study.disciplines.running import (
    default_disciplines,
    default_lengths,
    prepare_disciplines,
    run_disciplines,
)
from ..plots.export import MODEL_DESCRIPTION
from ..plots.plot import Plot
from ..widgets.labels import MUTED, label
from ..widgets.layouts import PageStack, SideBySideOrStacked
from ..widgets.text_grid import TextGrid
from . import compare_figures as figures
from .captions import shared_description
from .name_list import NameList
from .study_view import RenderSettings, StudyTask, StudyView
from .values_editor import discipline_titles

_CLASS_PAGE = {"What each class gains or loses": "classes"}
_PAGES = {"Who is served when": "timeline", "Means, variances and slowdown": "figures"}


class CompareView(StudyView):
    """Serves the same customers under the checked disciplines, and compares the outcomes.

    With classes, it opens on what each class gains or loses against FCFS.
    """

    display_settings = ("page", "metric")

    def __init__(self, values: dict[str, str]) -> None:
        super().__init__(values)
        self.disciplines = NameList("the disciplines")
        self.disciplines.edited.connect(self._store_disciplines)
        self.checks = self.disciplines.checks
        self._build_form()
        self.summary, self.by_class = label(wrap=True, bold=True), TextGrid("Each class")
        self.class_values, self.class_changes = Plot(figures.BY_CLASS), Plot(figures.CHANGE)
        self.timeline, self.workload = Plot(figures.TIMELINE), Plot(figures.WORKLOAD)
        self.slowdown, self.table = Plot(figures.SLOWDOWN), TextGrid("Means and variances")
        self.remarks = label(role=MUTED, wrap=True)
        class_plots = SideBySideOrStacked(self.class_values, self.class_changes)
        self.pages = PageStack(
            {
                "classes": [(self.summary, 0), (self.by_class, 0), (class_plots, 1)],
                "timeline": [(self.timeline, 3), (self.workload, 2)],
                "figures": [(self.table, 0), (self.slowdown, 1)],
            }
        )
        self.content.addWidget(self.pages, 1)
        self.content.addWidget(self.remarks)

    def _build_form(self) -> None:
        form = self.form
        form.add_heading("Show")
        form.add_choice("page", "", _PAGES).setAccessibleName("Show")
        form.add_choice("metric", "", {})
        form.add_heading("Disciplines")
        form.add(self.disciplines)
        form.add_field("quantum", "quantum", "a quarter service", "The quantum of round robin")
        form.add_fold("Simulation")
        form.add_field("shown", "in timeline", "", "The number of customers in the timeline")
        form.add_field("customers", "customers", "", "The customers in each replication")
        form.add_field("replications", "replications", "", "The number of independent runs")
        form.add_field("confidence", "level", "95%", "The confidence level of the intervals")
        form.add_field("seed", "seed", "1", "Every discipline gets the same customers")

    @staticmethod
    def make_task(
        scenario: Scenario, values: dict[str, str], rendering: RenderSettings
    ) -> StudyTask:
        settings = {k: v for k, v in values.items() if k not in CompareView.display_settings}
        settings["disciplines"] = ", ".join(_chosen_disciplines(scenario, values))
        planned = prepare_disciplines(scenario, **settings)
        return StudyTask(partial(run_disciplines, planned), 4 * planned.customers)

    def set_scenario(self, scenario: Scenario | None) -> None:
        """Show the scenario's defaults, check the stored or default disciplines, and restart."""
        if scenario and not scenario.stations:
            for key, default in zip(("shown", "customers"), default_lengths(scenario), strict=True):
                self.form.fields[key].edit.setPlaceholderText(str(default))
            runs = Settings().replications_of(scenario.system)
            self.form.fields["replications"].edit.setPlaceholderText(str(runs))
            chosen = _chosen_disciplines(scenario, self.form.values)
            titles = {name: DISCIPLINES[name].title for name in chosen if name in DISCIPLINES}
            self.disciplines.show_items(discipline_titles(scenario) | titles, chosen)
        super().set_scenario(scenario)

    def show_error(self, error: InputError | None) -> bool:
        """Mark the faulty field, or show the error under the disciplines."""
        in_list = error is not None and error.field == "disciplines"
        self.disciplines.show_error(error.reason if error and in_list else "")
        return super().show_error(error) or in_list

    def draw(self) -> None:
        study: Disciplines | None = self.result
        page, metric = self._show_choices()
        self.pages.show_page(page)
        self.setProperty(MODEL_DESCRIPTION, shared_description(study.variants) if study else "")
        self.table.show_rows(study.table(("W", "var_W", "workload")) if study else [])
        shown = metric if page == "classes" else ""
        remarks = study.remarks(overall=not shown, of_classes=shown) if study else []
        self.remarks.setText(" ".join(remarks))
        self.remarks.setVisible(page != "timeline")
        makers = figures.timeline_figure, figures.workload_figure, figures.slowdown_figure
        plots = self.timeline, self.workload, self.slowdown
        # Where the speed varies, a job's size gives neither a workload nor a slowdown.
        has_sizes = not study or study.scenario.system.has_metric("workload")
        for plot in plots[1:]:
            plot.setVisible(has_sizes)
        count = len(plots) if has_sizes else 1
        self.show_figures(plots[:count], [make(study) for make in makers[:count]] if study else [])
        self._show_classes(study if page == "classes" else None, metric)

    def _show_choices(self) -> tuple[str, str]:
        """Offer the pages and the metrics that suit the model, and return the chosen two."""
        form, scenario = self.form, self.scenario
        pages, metrics = form.choices["page"], form.choices["metric"]
        if scenario:
            options = _CLASS_PAGE | _PAGES if scenario.classes else _PAGES
            pages.show_options(options, form.values.get("page"))
        keys = class_metrics(scenario.system) if scenario and scenario.classes else ["Wq"]
        captions = {f"{METRICS[x].symbol_in(self.symbols)}: {METRICS[x].name}": x for x in keys}
        metrics.show_options(captions, form.values.get("metric"))
        form.show_row("metric", pages.value == "classes")
        rules = (DISCIPLINES.get(name) for name in self.disciplines.chosen)
        form.show_row("quantum", any(rule and rule.has_quantum for rule in rules))
        return str(pages.value), str(metrics.value)

    def _show_classes(self, study: Disciplines | None, metric: str) -> None:
        """Show what each class gains or loses in a metric: in words, in a table and in plots."""
        summaries = study.class_summaries(metric) if study else []
        heading = f"{METRICS[metric].name.capitalize()} against FCFS, on the same customers"
        self.summary.setText("\n".join([heading, *summaries]))
        self.by_class.show_rows(study.class_table(metric, self.symbols) if study else [])
        new_figures = figures.class_figures(study, metric, self.symbols) if study else ()
        self.show_figures((self.class_values, self.class_changes), new_figures)

    def _store_disciplines(self) -> None:
        """Store the checked disciplines. A lone comma means none, since "" means the default."""
        self.form.set("disciplines", ", ".join(self.disciplines.chosen) or ",")


def _chosen_disciplines(scenario: Scenario, values: dict[str, str]) -> list[str]:
    """Return the stored disciplines, or else the default ones.

    With classes, the default is FCFS, the priority rules and the model's own discipline.
    """
    if "disciplines" in values:
        names = values["disciplines"].replace(",", " ").split()
        with suppress(InputError):
            return [read_discipline(name).name for name in names]
        return names
    return [
        name
        for name in default_disciplines(scenario)
        if DISCIPLINES[name].by_class != "weight" or name == scenario.discipline
    ]
