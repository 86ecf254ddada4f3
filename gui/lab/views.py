"""The lab's four views."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from ...core.base.parameters import Parameter
from ...core.runs.worker_pool import Progress, WorkerPool
from ...study.lab import mobility, sampling, streams
from ...study.lab.experiments import EXPERIMENTS
from ...study.lab.generators import GENERATORS
from ..plots.figure import Figure
from ..plots.plot import Plot
from ..studies.study_view import Look, StudyView, Task
from ..widgets.labels import MUTED, label
from ..widgets.layouts import Pair
from ..widgets.text_grid import TextGrid
from . import figures


class LabView(StudyView):
    """Its experiment gets the values of the fields that are in use."""

    experiment: str
    instant, needs_model = True, False

    def __init__(self, values: dict[str, str], *plots: str) -> None:
        super().__init__(values)
        self.plots = [Plot(name) for name in plots]
        self.table = TextGrid("Figures")
        self.remarks = label(role=MUTED, wrap=True)

    def add_fields(self, parameters: Mapping[str, Parameter]) -> None:
        for key, each in parameters.items():
            self.form.add_field(key, each.label, f"{each.example:g}", _range_of(each))

    def settings(self) -> dict[str, str]:
        used = [field.key for field in self.form.fields.values() if not field.isHidden()]
        return {key: self.form.values[key] for key in used if key in self.form.values}

    def prepare(self, look: Look) -> Callable[[], Task]:
        experiment, settings = EXPERIMENTS[self.experiment], self.settings()

        def produce(_: WorkerPool, progress: Progress) -> Iterator[Any]:
            result = experiment(**settings, progress=progress)
            # Sorting and testing are kept once done; this does them off the window's thread.
            figures.columns_of(result)
            str(result)
            yield result

        return lambda: Task(produce)

    def show_all(self, drawn: Sequence[Figure], rows: list[list[str]], remarks: list[str]) -> None:
        self.show_figures(self.plots, drawn)
        if rows or not self.busy:  # while a number is typed, the page keeps its layout
            self.table.show_rows(rows)
            self.remarks.setText(" ".join(remarks))


class SampleView(LabView):
    experiment, usual, of_the_run = "sample", "exponential", sampling.OF_A_SAMPLE

    def __init__(self, values: dict[str, str]) -> None:
        super().__init__(values, "Histogram", "Distribution function")
        values["distribution"] = GENERATORS.get(
            values.get("distribution", ""), GENERATORS[self.usual]
        ).name
        self.form.add_heading("Distribution")
        titles = {each.title: name for name, each in GENERATORS.items()}
        self.form.add_choice("distribution", "", titles).activated.connect(self._start_afresh)
        most = max(len(each.parameters) for each in GENERATORS.values())
        self.parameters = [self.form.add_field(str(n), " ", "", "") for n in range(most)]
        self.form.add_heading("Draw")
        self.add_fields(self.of_the_run)
        self.form.add_heading("Method")
        self.method, self.steps = label(wrap=True), label(role=MUTED, wrap=True)
        self.form.add(self.method)
        self.form.add(self.steps)
        self.stage.addWidget(Pair(*self.plots), 1)
        self.stage.addWidget(self.table)
        self.stage.addWidget(self.remarks)
        self._show_parameters()

    def settings(self) -> dict[str, str]:
        return super().settings() | {"distribution": self.form.values["distribution"]}

    def draw(self) -> None:
        result: sampling.Sample | None = self.result
        self.steps.setText("\n".join(result.steps()) if result else "")
        if result:
            self.show_all(figures.sample_figures(result), result.observed.table(), result.remarks())
        else:
            self.show_all((), [], [])

    def _start_afresh(self) -> None:
        """A key such as `mean` means another thing in another distribution."""
        self.form.forget(*(field.key for field in self.parameters))
        self._show_parameters()

    def _show_parameters(self) -> None:
        generator = GENERATORS[self.form.values["distribution"]]
        self.method.setText(generator.method)
        for place, field in enumerate(self.parameters):
            field.setVisible(place < len(generator.parameters))
        for field, (key, each) in zip(self.parameters, generator.parameters.items(), strict=False):
            field.key = key
            field.set_caption(each.label)
            field.setToolTip(_range_of(each))
            field.edit.setAccessibleName(each.label)
            field.show_value(self.form.values.get(key, ""), placeholder=f"{each.example:g}")


class SumsView(SampleView):
    experiment, usual, of_the_run = "sums", "uniform", sampling.OF_SUMS


class StreamsView(LabView):
    experiment, redraws = "poisson", ("show",)

    def __init__(self, values: dict[str, str]) -> None:
        super().__init__(values, "First arrivals", "Counts", "Gaps")
        values.setdefault("show", "merged")
        self.form.add_heading("Streams")
        self.form.add_note(
            "A and B are merged. Of the merged, each arrival is picked or not by lot."
        )
        self.add_fields(streams.OF_STREAMS)
        self.form.add_choice("show", "look at", {name: name for name in streams.STREAMS})
        self.stage.addWidget(self.plots[0], 2)
        self.stage.addWidget(Pair(*self.plots[1:]), 3)
        self.stage.addWidget(self.table)
        self.form.add(self.remarks)

    def draw(self) -> None:
        if result := self.result:
            drawn = figures.stream_figures(result, str(self.form.choices["show"].value))
            self.show_all(drawn, result.table(), result.remarks())
        else:
            self.show_all((), [], [])


class TrackView(LabView):
    experiment = "track"

    def __init__(self, values: dict[str, str]) -> None:
        super().__init__(values, "Track", "Speed")
        self.form.add_heading("Gauss-Markov movement")
        self.form.add_field("alpha", "memory α", mobility.USUAL_ALPHAS, "Values from 0 to 1")
        self.add_fields(mobility.OF_TRACKS)
        self.form.add_note(mobility.METHOD)
        self.stage.addWidget(self.plots[0], 3)
        self.stage.addWidget(self.plots[1], 2)
        self.stage.addWidget(self.table)

    def draw(self) -> None:
        result = self.result
        self.show_all(
            figures.track_figures(result) if result else (), result.table() if result else [], []
        )


def _range_of(parameter: Parameter) -> str:
    return f"From {parameter.least:,.15g} to {parameter.most:,.15g}"
