"""The lab's four views."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from ...core.base.parameters import Parameter
from ...core.runs.worker_pool import Progress, WorkerPool
from ...study.lab import mobility, sampling, streams
from ...study.lab.experiments import EXPERIMENTS
from ...study.lab.generators import GENERATORS
from ..plots.export import MODEL_DESCRIPTION
from ..plots.figure import Figure
from ..plots.plot import Plot
from ..studies.study_view import RenderSettings, StudyTask, StudyView
from ..widgets.labels import MUTED, label
from ..widgets.layouts import SideBySideOrStacked
from ..widgets.text_grid import TextGrid
from . import figures


class LabView(StudyView):
    """The base class of the lab's views, which runs `experiment` with the form's settings."""

    experiment: str
    """The key of the view's experiment in `EXPERIMENTS`."""
    instant, needs_model = True, False

    def __init__(self, values: dict[str, str], *plots: str) -> None:
        super().__init__(values)
        self.plots = [Plot(name) for name in plots]
        self.table = TextGrid("Figures")
        self.remarks = label(role=MUTED, wrap=True)

    def add_fields(self, parameters: Mapping[str, Parameter]) -> None:
        """Append a field for each parameter, with its example value as the placeholder."""
        for key, each in parameters.items():
            self.form.add_field(key, each.label, f"{each.example:g}", _range_text(each))

    def settings(self) -> dict[str, str]:
        """Return the experiment's arguments, which are the typed values of the visible fields."""
        used = [field.key for field in self.form.fields.values() if not field.isHidden()]
        return {key: self.form.values[key] for key in used if key in self.form.values}

    def prepare(self, rendering: RenderSettings) -> Callable[[], StudyTask]:
        """Return a function that makes the task of running `experiment` with the `settings`."""
        experiment, settings = EXPERIMENTS[self.experiment], self.settings()

        def produce(_: WorkerPool, progress: Progress) -> Iterator[Any]:
            result = experiment(**settings, progress=progress)
            # The result caches its sorting and its tests, so do them here on the worker's thread.
            figures.figure_columns(result)
            str(result)
            yield result

        return lambda: StudyTask(produce)

    def show_result(
        self, new_figures: Sequence[Figure], rows: list[list[str]], remarks: list[str]
    ) -> None:
        """Show the figures, the table and the remarks.

        Without `rows`, the old table and remarks stay while a job is running or about to start.
        """
        self.show_figures(self.plots, new_figures)
        self.setProperty(MODEL_DESCRIPTION, self._caption())
        if rows or not self.busy:  # keep the page's layout while a number is being typed
            self.table.show_rows(rows)
            self.remarks.setText(" ".join(remarks))

    def _caption(self) -> str:
        """Return the experiment's settings, typed or default, as the caption of its pictures."""
        edits = (field.edit for field in self.form.fields.values() if not field.isHidden())
        settings = (f"{x.accessibleName()} = {x.text() or x.placeholderText()}" for x in edits)
        return "; ".join([*(x.currentText() for x in self.form.choices.values()), *settings])


class SampleView(LabView):
    """Draws a sample from a chosen distribution, and shows how its values were generated."""

    experiment, default_distribution, run_parameters = (
        "sample",
        "exponential",
        sampling.SAMPLE_SETTINGS,
    )

    def __init__(self, values: dict[str, str]) -> None:
        super().__init__(values, "Histogram", "Distribution function")
        values["distribution"] = GENERATORS.get(
            values.get("distribution", ""), GENERATORS[self.default_distribution]
        ).name
        self.form.add_heading("Distribution")
        titles = {each.title: name for name, each in GENERATORS.items()}
        self.form.add_choice("distribution", "", titles).activated.connect(self._reset_parameters)
        most = max(len(each.parameters) for each in GENERATORS.values())
        self.parameters = [self.form.add_field(str(n), " ", "", "") for n in range(most)]
        self.form.add_heading("Draw")
        self.add_fields(self.run_parameters)
        self.form.add_heading("Method")
        self.method, self.steps = label(wrap=True), label(role=MUTED, wrap=True)
        self.form.add(self.method)
        self.form.add(self.steps)
        self.content.addWidget(SideBySideOrStacked(*self.plots), 1)
        self.content.addWidget(self.table)
        self.content.addWidget(self.remarks)
        self._show_parameters()

    def settings(self) -> dict[str, str]:
        """Return the typed values of the visible fields, and the chosen distribution."""
        return super().settings() | {"distribution": self.form.values["distribution"]}

    def draw(self) -> None:
        result: sampling.Sample | None = self.result
        self.steps.setText("\n".join(result.steps()) if result else "")
        if result:
            self.show_result(
                figures.sample_figures(result), result.observed.table(), result.remarks()
            )
        else:
            self.show_result((), [], [])

    def _reset_parameters(self) -> None:
        """Reset the parameters for a new distribution, in which a key may have another meaning."""
        self.form.reset(*(field.key for field in self.parameters))
        self._show_parameters()

    def _show_parameters(self) -> None:
        """Show the chosen distribution's method, and assign the fields to its parameters."""
        generator = GENERATORS[self.form.values["distribution"]]
        self.method.setText(generator.method)
        for index, field in enumerate(self.parameters):
            field.setVisible(index < len(generator.parameters))
        for field, (key, each) in zip(self.parameters, generator.parameters.items(), strict=False):
            field.key = key
            field.set_caption(each.label)
            field.setToolTip(_range_text(each))
            field.edit.setAccessibleName(each.label)
            field.show_value(self.form.values.get(key, ""), placeholder=f"{each.example:g}")


class SumsView(SampleView):
    """Draws sums of random values, and compares them with the normal distribution."""

    experiment, default_distribution, run_parameters = "sums", "uniform", sampling.SUMS_SETTINGS


class StreamsView(LabView):
    """Merges two Poisson streams, and splits the merged stream at random."""

    experiment, display_settings = "poisson", ("show",)

    def __init__(self, values: dict[str, str]) -> None:
        super().__init__(values, "First arrivals", "Counts", "Interarrival times")
        values.setdefault("show", "merged")
        self.form.add_heading("Streams")
        self.form.add_note(
            "A and B are merged. Each arrival of the merged stream is then picked or not at random."
        )
        self.add_fields(streams.STREAM_SETTINGS)
        self.form.add_choice("show", "look at", {name: name for name in streams.STREAMS})
        self.content.addWidget(self.plots[0], 2)
        self.content.addWidget(SideBySideOrStacked(*self.plots[1:]), 3)
        self.content.addWidget(self.table)
        self.form.add(self.remarks)

    def draw(self) -> None:
        if result := self.result:
            new_figures = figures.stream_figures(result, str(self.form.choices["show"].value))
            self.show_result(new_figures, result.table(), result.remarks())
        else:
            self.show_result((), [], [])


class TrackView(LabView):
    """Draws tracks of Gauss-Markov movement for several values of the memory α."""

    experiment = "track"

    def __init__(self, values: dict[str, str]) -> None:
        super().__init__(values, "Track", "Speed")
        self.form.add_heading("Gauss-Markov movement")
        self.form.add_field("alpha", "memory α", mobility.DEFAULT_ALPHAS, "Values from 0 to 1")
        self.add_fields(mobility.TRACK_SETTINGS)
        self.form.add_note(mobility.METHOD)
        self.content.addWidget(self.plots[0], 3)
        self.content.addWidget(self.plots[1], 2)
        self.content.addWidget(self.table)

    def draw(self) -> None:
        result = self.result
        self.show_result(
            figures.track_figures(result) if result else (), result.table() if result else [], []
        )


def _range_text(parameter: Parameter) -> str:
    """Return the tooltip that gives a parameter's allowed range."""
    return f"From {parameter.least:,.15g} to {parameter.most:,.15g}"
