"""The Sweep page: a metric against a parameter, theory as lines and simulation as points."""

from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

from PySide6.QtWidgets import QHBoxLayout

from ...core import InputError, Scenario
from ...core.base.files import write_file
from ...core.base.formatting import plural, rough_text
from ...core.model import Metric
from ...core.runs.settings import DEFAULT_CUSTOMERS, DEFAULT_REPLICATIONS
from ...core.runs.worker_pool import Progress, WorkerPool
from ...study import Sweep
from ...study.library.examples import DISPLAY_SETTINGS
from ...study.pages.markup import table_html
from ...study.planning.running import forecast
from ...study.sweeps.available import sweep_parameters
from ...study.sweeps.grid import Grid
from ...study.sweeps.running import TheoryCurve, growing_curves, run_points
from ..background.worker import Job, Worker, failure_text
from ..panel.fields import Choice
from ..plots.export import MODEL_DESCRIPTION, caption_of
from ..plots.figure import Figure
from ..plots.grid import PlotGrid, render_figures
from ..widgets.file_dialogs import ask_where_to_save
from ..widgets.icons import IconButton
from ..widgets.labels import MUTED, label, show_warning
from ..widgets.rich_text import HtmlPage, HtmlView
from .captions import sweep_description
from .design_curves import DesignCurve, missing_designs_remark, sweep_curve
from .study_view import RenderSettings, StudyTask, StudyView
from .sweep_display import SweepDisplay
from .sweep_figures import sweep_figures
from .sweep_table import save_sweep_table
from .value_texts import checked_parameter, is_unfinished
from .values_editor import ValuesEditor

_AXES = {"vary": "Against", "family": "One curve for each"}
"""The heading of each swept parameter's controls, by the key of its setting."""
_DISPLAY_SETTINGS = (*DISPLAY_SETTINGS, "every_metric")
_WAYS_TO_SHOW = {"curves": "", "a table": "table", "πₙ of each point": "states"}
_PICTURE_FORMATS = {".png": "Picture", ".svg": "Vector drawing"}
_NOBODY_LOST = (
    "The capacity is unlimited, so nobody is lost. To limit it, choose the capacity under "
    f"“{_AXES['family']}”."
)


class _SweepSoFar(NamedTuple):
    """The finished points, theory's curves, and the caption of their pictures."""

    sweep: Sweep
    curves: list[TheoryCurve]
    caption: str


class SweepView(StudyView):
    """Solves and simulates the model over a parameter's values, and draws or tabulates them."""

    display_settings, draws_designs = _DISPLAY_SETTINGS, True
    formula_example = "15*L + 8*m"
    ways_to_show: tuple[str, ...] = tuple(_WAYS_TO_SHOW)
    presets: ClassVar[dict[str, str]] = {}
    """The settings that a new form starts with."""

    def __init__(self, values: dict[str, str]) -> None:
        super().__init__(values)
        self._suggested, self.form.presets = "", self.presets
        self.editors = {key: ValuesEditor(key, heading) for key, heading in _AXES.items()}
        self._build_form()
        self.picture_button = IconButton("save", "Save picture…", with_text=True)
        self.picture_button.setToolTip("Save the plots as PNG or SVG, with a caption")
        self.picture_button.clicked.connect(self._ask_to_save_picture)
        self.save_button = IconButton("save", "Save table…", with_text=True)
        self.save_button.setToolTip("Save the plotted numbers as CSV, for a spreadsheet")
        self.save_button.clicked.connect(self._ask_to_save_table)
        self._saver = Worker("saving", self)
        self.plot_grid = PlotGrid("Sweep")
        self.remarks = label(role=MUTED, wrap=True)
        self.table = HtmlView("Table of the sweep")
        self.content.addWidget(self.plot_grid, 1)
        self.content.addWidget(self.table, 1)
        self.content.addWidget(self.remarks)
        saving = QHBoxLayout()
        saving.addWidget(self.picture_button)
        saving.addWidget(self.save_button)
        saving.addStretch(1)
        self.content.addLayout(saving)

    def _build_form(self) -> None:
        form = self.form
        form.add_heading("Plot")
        form.add_choice("metric", "", {})
        for key, editor in self.editors.items():
            form.add_heading(_AXES[key])
            choice = form.choices[key] = Choice(_AXES[key], {})
            choice.activated.connect(partial(self._on_parameter_chosen, key))
            editor.edited.connect(self._on_values_edited)
            form.fields |= {field.key: field for field in editor.fields}
            form.add(choice)
            form.add(editor)
        form.add_fold("Formula, log scales, table")
        hint = "Plot a cost or any other question, with semicolons between several"
        form.add_field("questions", "formula", f"e.g. {self.formula_example}", hint)
        form.add_choice("second", "second metric", {})
        form.add_choice("show", "show as", {x: _WAYS_TO_SHOW[x] for x in self.ways_to_show})
        lower_plots = {"relative error": "", "relative half-width": "width", "none": "none"}
        form.add_choice("beneath", "lower plot", lower_plots)
        form.add_choice(
            "also", "second level", {"none": "", "90%": "90%", "99%": "99%", "99.9%": "99.9%"}
        )
        form.add_checks({"log_x": "log x", "log_y": "log y"})
        form.add_fold("Simulation")
        form.add_checks({"theory_only": "theory only"})
        self._add_run_settings()

    def _add_run_settings(self) -> None:
        form = self.form
        form.add_run_settings()
        form.add_fold("More in the saved table")
        form.add_checks({"every_metric": "every metric"})
        form.add_field(
            "lengths", "shorter runs", "none", "Also report each point at these run lengths"
        )
        form.add_field("subsets", "fewer runs", "none", "Also report these numbers of replications")

    @property
    def sweep(self) -> Sweep | None:
        """The sweep with the points that have finished so far, or None."""
        return self.result and self.result.sweep

    @property
    def ready(self) -> bool:
        """Whether there is a valid model, and the values to sweep are filled in."""
        return super().ready and not self._unfinished

    @property
    def waiting_text(self) -> str:
        """The message while there is no result, which asks for any values that are missing."""
        if self.scenario and (keys := self._unfinished):
            is_range = ":" in self.form.values[keys[0]]
            wanted = "Fill in both “from” and “to”" if is_range else "Give at least one value"
            return f"{wanted} under “{_AXES[keys[0]]}”."
        return super().waiting_text

    def set_scenario(self, scenario: Scenario | None) -> None:
        """Start again with this scenario. If nothing is varied yet, suggest a parameter.

        A suggestion that was left as it is gives way if the scenario lacks its parameter.
        """
        values, parameters = self.form.values, sweep_parameters(scenario) if scenario else {}
        is_stale = self._suggested.partition("=")[0] not in parameters
        if parameters and is_stale and values.get("vary") == self._suggested:
            del values["vary"]
        if parameters and "vary" not in values:
            factors = [each for name, each in parameters.items() if name.endswith("-factor")]
            first = next(iter(parameters.values()))
            parameter = (
                factors[0] if factors and not (first.is_jobs or first.name == "load") else first
            )
            values["vary"] = self._suggested = f"{parameter.name}={parameter.example}"
        super().set_scenario(scenario)

    def save(self, path: str) -> None:
        """Save the points finished so far as CSV, in the background.

        The rows for shorter runs need bootstrap intervals, which take time.
        """
        if self.sweep:
            shown = self._display, self._design_curves(), "every_metric" in self.form.values
            announce = partial(self.show_status, f"Saved {path}")
            work = partial(save_sweep_table, path, self.sweep, *shown)
            self._saver.submit(Job(work, lambda _: announce(), self._on_save_failed))

    def save_picture(self, path: str) -> None:
        """Save all the plots as one PNG or SVG picture, in the light theme and with a caption."""
        if not self.sweep:
            return
        columns, line = self._figures(), self.fontMetrics().height()
        size = line * max(48, 34 * len(columns)), line * (15 + 13 * len(columns[0]))
        try:
            picture = render_figures(columns, Path(path).suffix, size, caption=caption_of(self))
            write_file(path, picture)
        except InputError as error:
            show_warning(self, "Cannot save the picture", str(error))
        else:
            self.show_status(f"Saved {path}")

    def stop(self) -> None:
        super().stop()
        self._saver.stop()

    def show_error(self, error: InputError | None) -> bool:
        """Mark the faulty field, or the family's list of names if that takes its place."""
        names = self.editors["family"].names
        in_names = error is not None and error.field == "family" and not names.isHidden()
        names.show_error(error.reason if error and in_names else "")
        return super().show_error(error) or in_names

    @staticmethod
    def make_task(
        scenario: Scenario, values: dict[str, str], rendering: RenderSettings
    ) -> StudyTask:
        options: dict[str, Any] = {k: v for k, v in values.items() if k not in _DISPLAY_SETTINGS}
        simulate = not options.pop("theory_only", "")
        swept = [checked_parameter(key, values[key], scenario) for key in _AXES if key in values]
        try:
            grid = Grid.read(scenario, simulate=simulate, symbols=rendering.symbols, **options)
        except InputError as error:  # the form knows the two parameters by their labels
            names = " and ".join(each.name for each in reversed(swept))
            labels = " and ".join(f"“{each.label}”" for each in swept)
            reason = error.reason.replace(names, labels) if len(swept) == 2 else error.reason
            raise InputError(reason, error.field) from None
        is_closed = bool(scenario.stations and scenario.jobs)
        preview = partial(_theory_alone, grid) if is_closed else None
        return StudyTask(partial(_partial_sweeps, grid), *_size_of(grid), preview)

    def draw(self) -> None:
        sweep, display, designs = self.sweep, self._display, self._design_curves()
        self._show_choices(display.metrics[0].key, sweep.grid.questions if sweep else ())
        for key in ("metric", "second", "beneath"):
            self.form.choices[key].setEnabled(not display.states)
        self.form.force_check("log_x", bool(sweep and sweep.grid.vary.log))
        self.setProperty(MODEL_DESCRIPTION, self.result.caption if sweep else "")
        for button in (self.picture_button, self.save_button):
            button.setEnabled(bool(sweep and sweep.points))
        as_table = self.form.values.get("show") == "table"
        remarks = (
            sweep.remarks(display.metrics, "?" if as_table else "Hollow points:") if sweep else []
        )
        if sweep and not display.states:
            remarks = [*_loss_hint(sweep, display), *remarks, *_missing_designs(designs, display)]
        self.remarks.setText(" ".join(remarks))
        self.plot_grid.setVisible(not as_table)
        self.table.setVisible(as_table)
        if as_table:
            tables = [sweep.table([x], self.symbols) for x in display.metrics] if sweep else []
            self.table.show_page(
                HtmlPage(html="<br>".join(map(table_html, tables)) or self.waiting_text)
            )
        else:
            self.plot_grid.show_figures(self._figures())

    @property
    def _display(self) -> SweepDisplay:
        questions = self.sweep.grid.questions if self.sweep else ()
        return SweepDisplay.read(self.form.values, self.scenario, self.symbols, questions)

    @property
    def _unfinished(self) -> list[str]:
        """The keys of the swept parameters whose values are not filled in yet."""
        values = self.form.values
        return [x for x in _AXES if x in values and is_unfinished(values[x].rpartition("=")[2])]

    def _design_curves(self) -> list[DesignCurve]:
        grid = self.sweep.grid if self.sweep else None
        return self.design_solver.curves(self.designs, grid, grid and partial(sweep_curve, grid))

    def _figures(self) -> list[list[Figure]]:
        """Return the columns of figures, or one that says why there is nothing to show."""
        if self.sweep is None:
            return [[Figure("Sweep", message=self.waiting_text)]]
        return sweep_figures(self.sweep, self.result.curves, self._display, self._design_curves())

    def _ask_to_save_picture(self) -> None:
        ask_where_to_save(self, "Save the picture", "sweep", _PICTURE_FORMATS, self.save_picture)

    def _ask_to_save_table(self) -> None:
        ask_where_to_save(self, "Save the table", "sweep", {".csv": "Table"}, self.save)

    def _on_save_failed(self, error: Exception) -> None:
        show_warning(self, "Cannot save the table", failure_text(error))

    def _show_choices(self, metric: str, questions: Sequence[Metric]) -> None:
        """Fill the drop-down lists with parameters, metrics and questions, and show `metric`."""
        form, values = self.form, self.form.values
        parameters = sweep_parameters(self.scenario) if self.scenario else {}
        for key, editor in self.editors.items():
            name, _, typed = values.get(key, "").rpartition("=")
            options = {"nothing: a single curve": ""} if key == "family" else {}
            options |= {
                k.label: k.name for k in parameters.values() if key == "family" or k.is_numeric
            }
            form.choices[key].show_options(
                options | ({} if name in options.values() else {name: name}), name
            )
            editor.show_values(typed, parameters.get(name), self.scenario)
            editor.setVisible(bool(name))
        second = values.get("second", "")
        options = self._metric_choices([metric, second])
        options |= {
            x.symbol_in(self.symbols): x.key for x in questions if x.key not in options.values()
        }
        form.choices["metric"].show_options(options, metric)
        form.choices["second"].show_options({"nothing": ""} | options, second)

    def _metric_choices(self, chosen: Sequence[str]) -> dict[str, str]:
        stations = self.scenario.stations if self.scenario else ()
        queue_fractions = [f"{station.name}.Lq_share" for station in stations]
        return self.metric_options("p_loss", "lambda_W", *queue_fractions, *chosen)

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


def _size_of(grid: Grid) -> tuple[float, str]:
    """Return the `cost` and the `forecast` of a sweep's task."""
    points = plural(len(grid.points), "point")
    if grid.base.chain:
        runs = [x.settings for x in grid.points if x.settings and grid.simulate]
        jumps = sum(
            (x.customers or DEFAULT_CUSTOMERS) * (x.replications or DEFAULT_REPLICATIONS)
            for x in runs
        )
        return jumps, f"{points}{f', about {rough_text(jumps)} jumps' if jumps else ''}."
    sizes = [
        (forecast(point.scenario, point.settings)[1], point.scenario.system.cost_per_customer)
        for point in grid.points
        if point.scenario and point.settings and point.scenario.stable and grid.simulate
    ]
    customers, cost = sum(count for count, _ in sizes), sum(a * b for a, b in sizes)
    size = f", about {rough_text(customers)} customers" if customers else ""
    return cost, f"{points}{size}."


def _theory_alone(grid: Grid, progress: Progress) -> Iterator[_SweepSoFar]:
    """Yield the sweep without any point, as theory's curves grow."""
    sweep, caption = Sweep.of(grid, ()), sweep_description(grid)
    for curves in growing_curves(grid, lambda: progress(0, 1)):
        yield _SweepSoFar(sweep, curves, caption)


def _partial_sweeps(grid: Grid, pool: WorkerPool, progress: Progress) -> Iterator[_SweepSoFar]:
    """Yield the sweep with theory's curves alone, and then again after each finished point."""
    points, latest = [], None
    for latest in _theory_alone(grid, progress):
        yield latest
    assert latest
    for point in run_points(grid, pool, progress):
        points.append(point)
        yield latest._replace(sweep=Sweep.of(grid, points))


def _loss_hint(sweep: Sweep, display: SweepDisplay) -> list[str]:
    """Return advice if the loss is plotted for queues whose capacity is unlimited."""
    scenarios = (point.scenario for point in sweep.grid.points if point.scenario)
    plots_loss = display.metrics[0].key == "p_loss" and not sweep.grid.base.chain
    is_unlimited = plots_loss and all(
        not (x.stations or x.capacity or "join" in x.system.features) for x in scenarios
    )
    return [_NOBODY_LOST] if is_unlimited else []


def _missing_designs(designs: Sequence[DesignCurve], display: SweepDisplay) -> list[str]:
    """Return a remark on the designs that lack the swept parameter, or theory for the metric."""
    key = display.metrics[0].key
    return missing_designs_remark(
        [x.name for x in designs if not any(each and key in each.metrics for _, each in x.curve)]
    )
