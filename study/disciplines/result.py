"""The results of serving the same customers under several disciplines."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from ...core import Estimate, Scenario
from ...core.base.display import Record, TabularResult
from ...core.base.formatting import (
    number_text,
    percent_text,
    plural,
    report_text,
    table_text,
    with_unit,
)
from ...core.base.units import unit_for
from ...core.model.metrics import Symbols
from ...core.runs.settings import Settings
from ...core.runs.warmup import replay_length
from ...core.stats.intervals import marked_text
from ...theory import Value
from ..comparisons.with_simulation import comparison_columns
from .by_class import (
    ClassResult,
    class_dict,
    class_metrics,
    class_record,
    class_rows,
    class_summary,
)
from .timeline import Timeline

_DIMENSIONS = {"W": "time", "Wq": "time", "var_W": "time²", "workload": "time"}
"""The metrics by which disciplines are compared, each with its dimension."""


@dataclass(frozen=True, eq=False, repr=False)
class DisciplineResult(TabularResult):
    """The results of one discipline in a comparison.

    Attributes
    ----------
    discipline : str
        The name of the discipline, such as "srpt".
    scenario : Scenario
        The scenario under this discipline.
    timeline : Timeline
        The service of the first few customers, from an empty start.
    theory : mapping of str to Value
        Those of "W", "Wq", "var_W" and "workload" that theory gives.
    metrics : mapping of str to Estimate
        The simulation's estimates of those four metrics, if the model has them.
    sizes : tuple of float
        The customers are grouped by size (service time). This is the mean size in each group.
    slowdowns : tuple of Estimate
        For each group, the mean time in system divided by the mean size.
    exact_slowdowns : tuple of float
        Theory's slowdown for each group. It is empty if theory has none.
    classes : tuple of ClassResult
        Each class's metrics, and their changes against FCFS. It is empty without classes.
    """

    scenario: Scenario
    timeline: Timeline
    theory: Mapping[str, Value]
    metrics: Mapping[str, Estimate]
    sizes: tuple[float, ...]
    slowdowns: tuple[Estimate, ...]
    exact_slowdowns: tuple[float, ...]
    classes: tuple[ClassResult, ...] = ()

    @property
    def discipline(self) -> str:
        return self.scenario.discipline

    def to_dict(self) -> dict[str, Any]:
        """Return the result as strict JSON, without the infinite values of theory.

        Returns
        -------
        dict
            The keys are `discipline`, `theory`, `simulation`, `slowdown`, `timeline` and `classes`.

        Examples
        --------
        >>> from queuescope.study import compare_disciplines, example
        >>> result = compare_disciplines(example("five-jobs").scenario, "fcfs").results[0]
        >>> round(result.to_dict()["simulation"]["W"]["estimate"], 1)
        8.6
        """
        known = self.exact_slowdowns or (math.inf,) * len(self.sizes)
        exact = [x if math.isfinite(x) else None for x in known]
        return {
            "discipline": self.discipline,
            "theory": {k: v.to_dict() for k, v in self.theory.items() if math.isfinite(v.value)},
            "simulation": {key: estimate.to_dict() for key, estimate in self.metrics.items()},
            "slowdown": [
                {"size": size, "theory": value, **estimate.to_dict()}
                for size, value, estimate in zip(self.sizes, exact, self.slowdowns, strict=True)
            ],
            "timeline": [
                {"customer": s.customer, "start": s.start, "end": s.end, "share": s.high - s.low}
                for s in self.timeline.spans
            ],
            "classes": [class_dict(each) for each in self.classes],
        }

    def records(self) -> list[Record]:
        """Return a row for each metric, which `pandas.DataFrame` accepts.

        Returns
        -------
        list of dict
            Each row has `discipline`, `metric` and `unit`; theory's value as `theory`, with its
            `kind` and `theory_caveat`; and the simulation's `estimate`, `low`, `high` and `caveat`.

        Examples
        --------
        >>> from queuescope.study import compare_disciplines, example
        >>> result = compare_disciplines(example("five-jobs").scenario, "fcfs").results[0]
        >>> [row["metric"] for row in result.records()]
        ['W', 'Wq', 'var_W', 'workload']
        """
        return [
            {
                "discipline": self.discipline,
                "metric": key,
                "unit": _unit(key, self.scenario),
                **comparison_columns(self.theory.get(key), estimate),
            }
            for key, estimate in self.metrics.items()
        ]

    def _headline(self) -> str:
        mean = f"{marked_text(self.metrics['W'])} {_unit('W', self.scenario)}".rstrip()
        return f"{self.discipline}: W = {mean}"


@dataclass(frozen=True, eq=False, repr=False)
class Disciplines(TabularResult):
    """Several disciplines on the same customers, as `compare_disciplines` returns them.

    Attributes
    ----------
    scenario : Scenario
        The scenario as it was given.
    variants : tuple of Scenario
        The scenario under each discipline.
    settings : Settings
        The validated run settings.
    shown : int
        The number of customers in each timeline.
    results : tuple of DisciplineResult
        A result for each of the `variants` that is finished, in their order.
    """

    scenario: Scenario
    variants: tuple[Scenario, ...]
    settings: Settings
    shown: int
    results: tuple[DisciplineResult, ...] = ()

    @property
    def is_one_replay(self) -> bool:
        """Whether the run is one pass through traces with nothing random, so it is exact."""
        one_pass = self.settings.customers == replay_length(self.scenario.system)
        return one_pass and not self.scenario.system.is_random

    @property
    def customers(self) -> float:
        """The cost of the study: the customers of all its runs, times `cost_per_customer`."""
        weights = (
            x.system.cost_per_customer * self.settings.replications_of(x.system)
            for x in self.variants
        )
        return (self.settings.customers or 0) * sum(weights)

    def to_dict(self) -> dict[str, Any]:
        """Return the comparison as strict JSON.

        Returns
        -------
        dict
            The keys are `model`, `time_unit`, `seed`, `jobs` and `disciplines`.

        Examples
        --------
        >>> from queuescope.study import compare_disciplines, example
        >>> compare_disciplines(example("five-jobs").scenario, "fcfs").to_dict()["jobs"][1]
        {'customer': 2, 'arrival': 2.0, 'size': 6.0}
        """
        jobs = self.results[0].timeline.jobs if self.results else ()
        return {
            "model": self.scenario.notation,
            "time_unit": self.scenario.time_unit,
            "seed": self.settings.seed,
            "jobs": [{"customer": j.customer, "arrival": j.arrival, "size": j.size} for j in jobs],
            "disciplines": [result.to_dict() for result in self.results],
        }

    def records(self) -> list[Record]:
        """Return a row for each discipline and metric, which `pandas.DataFrame` accepts.

        Returns
        -------
        list of dict
            The rows of `DisciplineResult.records`, for one discipline after another.

        Examples
        --------
        >>> from queuescope.study import compare_disciplines, example
        >>> rows = compare_disciplines(example("five-jobs").scenario, "fcfs, srpt").records()
        >>> {row["discipline"]: round(row["estimate"], 1) for row in rows if row["metric"] == "W"}
        {'fcfs': 8.6, 'srpt': 7.2}
        """
        return [record for result in self.results for record in result.records()]

    def class_records(self) -> list[Record]:
        """Return a row for each discipline, class and metric, which `pandas.DataFrame` accepts.

        Returns
        -------
        list of dict
            Each row has the columns of `records`, and `class`. The change against FCFS is theory's
            `exact_change`, and the simulation's `change`, `change_low`, `change_high` and
            `change_caveat`. There are no rows if the scenario has no classes.

        Examples
        --------
        >>> from queuescope.study import compare_disciplines, example
        >>> study = compare_disciplines(example("triage").scenario, "priority", customers=100)
        >>> rows = [row for row in study.class_records() if row["metric"] == "Wq"]
        >>> {row["class"]: round(row["exact_change"], 1) for row in rows}
        {'urgent': -121.9, 'routine': 30.5}
        """
        unit = self.scenario.time_unit
        return [class_record(each, unit) for result in self.results for each in result.classes]

    def class_results(self, metric: str) -> list[ClassResult]:
        """Return one metric's result for each finished discipline and each class."""
        return [x for result in self.results for x in result.classes if x.metric == metric]

    def class_table(self, metric: str, symbols: Symbols = "LW") -> list[list[str]]:
        """Return a table of one metric as text, with a row for each class and discipline."""
        return class_rows(self.class_results(metric), self.scenario.time_unit, symbols)

    def class_summaries(self, metric: str) -> list[str]:
        """Return a sentence for each discipline but FCFS, on who gains or loses in one metric."""
        others = (result for result in self.results if result.discipline != "fcfs")
        groups = ([x for x in result.classes if x.metric == metric] for result in others)
        return [class_summary(group, self.scenario.time_unit) for group in groups if group]

    def table(self, keys: Iterable[str] = tuple(_DIMENSIONS)) -> list[list[str]]:
        """Return a table of these metrics as text: a header, and a row for each discipline."""
        columns = [["", *(result.discipline.upper() for result in self.results)]]
        for key in keys:
            if key == "workload" and not self.scenario.system.has_metric(key):
                continue
            theory = [result.theory.get(key) for result in self.results]
            title = with_unit(key.replace("var_", "Var "), _unit(key, self.scenario))
            columns.append([title, *(marked_text(r.metrics.get(key)) for r in self.results)])
            if any(theory):
                columns.append(["theory", *(value.text() if value else "–" for value in theory)])
        return [list(row) for row in zip(*columns, strict=True)]

    def remarks(self, *, overall: bool = True, of_classes: str | None = None) -> list[str]:
        """Return a line on how the runs were made, and then each caveat once.

        The caveats are those of the `overall` metrics, and of the classes' metric with the key
        `of_classes`. By default that is every metric of the classes, and "" is none.
        """
        settings, results = self.settings, self.results
        estimates = [x for result in results for x in result.metrics.values() if overall]
        classes = (
            x for result in results for x in result.classes if of_classes in (None, x.metric)
        )
        estimates += [x for each in classes for x in (each.simulation, each.change) if x]
        caveats = dict.fromkeys(f"? {each.caveat}" for each in estimates if each.caveat)
        if self.is_one_replay:
            jobs = plural(settings.customers or 0, "job")
            return [f"The figures are those of these {jobs}.", *caveats]
        runs = plural(settings.replications_of(self.scenario.system), "run")
        # With a rate by state, the times of the arrivals depend on who has left.
        same = (
            "from the same random numbers"
            if "arrival.by_state" in self.scenario.system.features
            else "the same"
        )
        return [
            f"{runs} of {plural(settings.customers or 0, 'customer')} each, {same} for every "
            f"discipline (seed {settings.seed}); {percent_text(settings.confidence)} intervals.",
            *caveats,
        ]

    def _headline(self) -> str:
        names = ", ".join(variant.discipline for variant in self.variants)
        return f"{self.scenario.notation}: {names}"

    def _footnotes(self) -> list[str]:
        return self.remarks()

    def __str__(self) -> str:
        first = self.results[0] if self.results else None
        rows = [["slowdown at size", *(result.discipline.upper() for result in self.results)]]
        for index, size in enumerate(first.sizes if first else ()):
            cells = (
                marked_text(r.slowdowns[index]) if index < len(r.sizes) else ""
                for r in self.results
            )
            rows.append([number_text(size, 3), *cells])
        slowdowns = table_text(rows) if len(rows) > 1 else ""
        return report_text(
            [str(self.scenario), *self._class_texts(), table_text(self.table()), slowdowns],
            self.remarks(),
        )

    def _class_texts(self) -> list[str]:
        """Return the parts of the printed report that compare the classes, if there are any."""
        tables = map(self.class_table, class_metrics(self.scenario.system))
        texts = [table_text(table) for table in tables if table]
        if summaries := self.class_summaries("Wq"):
            texts.insert(0, "\n  ".join(["The change in waiting time against FCFS", *summaries]))
        return texts


def _unit(key: str, scenario: Scenario) -> str:
    return unit_for(_DIMENSIONS.get(key, "time"), scenario.time_unit)
