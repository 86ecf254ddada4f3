"""The Sweep view: a metric against a parameter, theory as lines and simulation as points."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

from ...core import Scenario
from ...core.base.formatting import plural, rough_text
from ...core.model import Metric
from ...core.runs.worker_pool import Progress, WorkerPool
from ...study import Sweep
from ...study.library.examples import DISPLAY_SETTINGS
from ...study.pages.markup import table_html
from ...study.planning.running import forecast
from ...study.sweeps.available import sweep_parameters
from ...study.sweeps.grid import Grid
from ...study.sweeps.running import TheoryCurve, run_points, theory_curves
from ..background.worker import Job, Worker, failure_text
from ..panel.fields import Choice, Field, captioned_row
from ..plots.figure import Figure
from ..plots.grid import PlotGrid
from ..widgets.file_dialogs import ask_where_to_save
from ..widgets.icons import IconButton
from ..widgets.labels import MUTED, label, show_warning
from ..widgets.rich_text import HtmlPage, HtmlView
from .study_view import RenderSettings, StudyTask, StudyView
from .sweep_display import SweepDisplay
from .sweep_figures import sweep_figures

_VALUES_HINT = "FROM:TO:STEP, FROM:TO:log, or a list such as 10, 25, 50"


class SweepView(StudyView):
    """Solves and simulates the model over a parameter's values, and draws or tabulates them.

    `result` is a pair: the sweep so far, and theory's curves.
    """

    display_settings = DISPLAY_SETTINGS

    def __init__(self, values: dict[str, str]) -> None:
        super().__init__(values)
        form = self.form
        form.add_heading("Sweep")
        for key, caption in (("vary", "vary"), ("family", "one curve per")):
            choice = form.choices[key] = Choice(caption.capitalize(), {})
            choice.activated.connect(partial(self._on_parameter_chosen, key))
            field = form.fields[key] = Field(key, "values", f"Values: {caption}")
            field.setToolTip(_VALUES_HINT)
            field.edited.connect(self._on_values_edited)
            form.add(captioned_row(caption, choice))
            form.add(field)
        form.add_heading("Show")
        form.add_choice(
            "show", "as", {"curves": "", "a table": "table", "πₙ of each point": "states"}
        )
        form.add_choice("metric", "metric", {})
        hint = "A cost or any other question, with semicolons between several"
        form.add_field("questions", "or formula", "e.g. 15*L + 8*m", hint)
        form.add_choice("second", "second metric", {})
        form.add_choice(
            "beneath", "lower plot", {"relative error": "", "relative half-width": "width"}
        )
        form.add_choice(
            "also", "second level", {"none": "", "90%": "90%", "99%": "99%", "99.9%": "99.9%"}
        )
        form.add_checks({"log_x": "log x", "log_y": "log y", "theory_only": "theory only"})
        form.add_run_settings()
        form.add_heading("Also in the saved table")
        form.add_field(
            "lengths", "shorter runs", "none", "Also report each point at these run lengths"
        )
        form.add_field("subsets", "fewer runs", "none", "Also report these numbers of replications")

        self.save_button = IconButton("save", "CSV", with_text=True)
        self.save_button.setToolTip("Save every metric of every point as CSV")
        self.save_button.clicked.connect(
            lambda: ask_where_to_save(self, "Save the table", "sweep", {".csv": "Table"}, self.save)
        )
        self.buttons.addWidget(self.save_button)
        self._saver = Worker("saving", self)
        self.plot_grid = PlotGrid("Sweep")
        self.remarks = label(role=MUTED, wrap=True)
        self.table = HtmlView("Table of the sweep")
        self.content.addWidget(self.plot_grid, 1)
        self.content.addWidget(self.table, 1)
        self.content.addWidget(self.remarks)

    @property
    def sweep(self) -> Sweep | None:
        """The sweep with the points that have finished so far, or None."""
        return self.result and self.result[0]

    def set_scenario(self, scenario: Scenario | None) -> None:
        """Start again with this scenario. If nothing is varied yet, vary its first parameter."""
        if scenario and "vary" not in self.form.values:
            parameter = next(iter(sweep_parameters(scenario).values()))
            self.form.values["vary"] = f"{parameter.name}={parameter.example}"
        super().set_scenario(scenario)

    def save(self, path: str) -> None:
        """Save the points finished so far as CSV, in the background.

        The rows for shorter runs need bootstrap intervals, which take time.
        """
        if self.sweep:
            announce = partial(self.status.setText, f"Saved {path}")
            self._saver.submit(
                Job(partial(self.sweep.save_csv, path), lambda _: announce(), self._on_save_failed)
            )

    def stop(self) -> None:
        super().stop()
        self._saver.stop()

    def _on_save_failed(self, error: Exception) -> None:
        show_warning(self, "Cannot save the table", failure_text(error))

    @staticmethod
    def make_task(
        scenario: Scenario, values: dict[str, str], rendering: RenderSettings
    ) -> StudyTask:
        options: dict[str, Any] = {k: v for k, v in values.items() if k not in DISPLAY_SETTINGS}
        simulate = not options.pop("theory_only", "")
        grid = Grid.read(scenario, simulate=simulate, symbols=rendering.symbols, **options)
        customers = sum(
            forecast(point.scenario, point.settings)[1]
            for point in grid.points
            if point.scenario and point.settings and point.scenario.stable and grid.simulate
        )
        size = f", about {rough_text(customers)} customers" if customers else ""
        points = plural(len(grid.points), "point")
        return StudyTask(partial(_partial_sweeps, grid), customers, f"{points}{size}.")

    def draw(self) -> None:
        questions = self.sweep.grid.questions if self.sweep else ()
        display = SweepDisplay.read(self.form.values, self.scenario, self.symbols, questions)
        self._show_choices(display.metrics[0].key, questions)
        for key in ("metric", "second", "beneath"):
            self.form.choices[key].setEnabled(not display.states)
        sweep = self.sweep
        self.form.force_check("log_x", bool(sweep and sweep.grid.vary.log))
        self.save_button.setEnabled(bool(sweep and sweep.points))
        as_table = self.form.values.get("show") == "table"
        mark = "?" if as_table else "Hollow points:"
        self.remarks.setText(" ".join(sweep.remarks(display.metrics, mark)) if sweep else "")
        self.plot_grid.setVisible(not as_table)
        self.table.setVisible(as_table)
        if as_table:
            tables = [sweep.table([x], self.symbols) for x in display.metrics] if sweep else []
            self.table.show_page(
                HtmlPage(html="<br>".join(map(table_html, tables)) or self.waiting_text)
            )
        elif sweep:
            self.plot_grid.show_figures(sweep_figures(sweep, self.result[1], display))
        else:
            self.plot_grid.show_figures([[Figure("Sweep", message=self.waiting_text)]])

    def _show_choices(self, metric: str, questions: Sequence[Metric]) -> None:
        """Fill the drop-down lists with parameters, metrics and questions, and show `metric`."""
        form, values = self.form, self.form.values
        parameters = sweep_parameters(self.scenario).values() if self.scenario else ()
        for key in ("vary", "family"):
            name, _, typed = values.get(key, "").rpartition("=")
            options = {"nothing": ""} if key == "family" else {}
            options |= {k.label: k.name for k in parameters if key == "family" or k.is_numeric}
            form.choices[key].show_options(
                options | ({} if name in options.values() else {name: name}), name
            )
            form.fields[key].show_value(typed)
            form.fields[key].setVisible(bool(name))
        second = values.get("second", "")
        stations = self.scenario.stations if self.scenario else ()
        queue_fractions = [f"{station.name}.Lq_share" for station in stations]
        options = self.metric_options("p_loss", "lambda_W", *queue_fractions, metric, second)
        options |= {
            x.symbol_in(self.symbols): x.key for x in questions if x.key not in options.values()
        }
        form.choices["metric"].show_options(options, metric)
        form.choices["second"].show_options({"nothing": ""} | options, second)

    def on_setting_changed(self, key: str) -> None:
        """Redraw or start again. A new formula takes the place of the metric that was chosen."""
        if key == "questions":
            self.form.values.pop("metric", None)
        super().on_setting_changed(key)

    def _on_parameter_chosen(self, key: str, *_: int) -> None:
        """Store the parameter chosen for "vary" or "family", with example values for it."""
        name = str(self.form.choices[key].value)
        if name != self.form.values.get(key, "").rpartition("=")[0]:
            parameter = sweep_parameters(self.scenario).get(name) if self.scenario else None
            typed = (
                (parameter.example if key == "vary" else parameter.family_example)
                if parameter
                else ""
            )
            self.form.set(key, f"{name}={typed}" if name else "")

    def _on_values_edited(self, key: str, text: str) -> None:
        """Store the typed values together with the name of the chosen parameter."""
        self.form.set(key, f"{self.form.choices[key].value}={text}")


def _partial_sweeps(
    grid: Grid, pool: WorkerPool, progress: Progress
) -> Iterator[tuple[Sweep, list[TheoryCurve]]]:
    """Yield the sweep with theory's curves alone, and then again after each finished point."""
    curves, points = theory_curves(grid, lambda: progress(0, 1)), []
    yield Sweep.of(grid, points), curves
    for point in run_points(grid, pool, progress):
        points.append(point)
        yield Sweep.of(grid, points), curves
