"""The result of a simulation, and its forms as JSON, text and table rows."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from ..base.display import Record, TabularResult
from ..base.errors import InputError, in_field
from ..base.formatting import (
    caveat_notes,
    number_text,
    percent_text,
    plural,
    report_text,
    table_text,
    with_unit,
)
from ..model import Floats
from ..model.finite_runs import is_table
from ..model.metrics import nested_parts, read_metric, values_of_part
from ..model.questions.rows import table_metrics
from ..scenario import Scenario
from ..stats.evidence import Evidence
from ..stats.histogram import StateHistogram
from ..stats.intervals import Estimate, marked_text
from ..stats.sum_columns import columns
from ..stats.times import PERCENTILES, TimeDistribution
from .settings import CONFIDENCE_LEVEL, INTERVAL_METHOD, LengthUnit
from .warmup import WarmUp

_SAMPLED = {"arrivals": "; sampled at arrivals", "observers": "; sampled by Poisson observers"}


@dataclass(frozen=True)
class Round:
    """One try of a run to a precision or by doubling. `length` is each replication's run length."""

    length: float
    metrics: Mapping[str, Estimate]

    def change_from(self, before: "Round") -> float:
        """Return the larger relative change of L and W since the round `before`.

        It is infinity if either round lacks L or W, or if an earlier value was 0.
        """
        if not before.metrics.keys() == self.metrics.keys() == {"L", "W"}:
            return math.inf
        pairs = ((before.metrics[key].estimate, self.metrics[key].estimate) for key in "LW")
        return max(abs(new / old - 1) if old else math.inf for old, new in pairs)


@dataclass(frozen=True, eq=False, repr=False)
class Simulation(TabularResult):
    """The estimates of a scenario's metrics that `simulate` returns.

    Attributes
    ----------
    scenario : Scenario
        The model that was simulated.
    metrics : mapping of str to Estimate
        The estimates by metric, such as "L", or "q2.L" for a class or station. A metric is absent
        if the run saw nothing to average.
    pi : ndarray
        The fraction of the time, or of the samples, with n customers present, from n = 0.
    pi_arrival : ndarray
        The fraction of the arrivals who found n customers present.
    waiting, sojourn : TimeDistribution or None
        The distributions of the waiting time and the time in system, if `distributions` was set
        and some customer was measured.
    customers : int
        The arrivals after the warm-up, over all replications.
    completions : int
        The served customers who left the system after the warm-up, over all replications.
    time : float
        The simulated time after the warm-up, over all replications.
    replications : int
        The number of independent runs.
    warmup : int
        The arrivals that each replication discarded.
    start : WarmUp
        The warm-up's `customers`, and the `method` that chose that number.
    confidence : float
        The confidence level of the intervals.
    interval_method : {"replications", "batch means"}
        Where the intervals come from.
    seed : int
        The seed of the random streams.
    warnings : tuple of str
        The reasons not to trust the estimates, and anything that went wrong in the run.
    rounds : tuple
        Each try of a run to a precision or by doubling, with its `length` and `metrics`.

    Notes
    -----
    The simulation of a Markov chain has the metrics "P(state)" and the name of each reward. Its
    `pi` is in the order of the states, and `jumps` counts all the jumps of its replications.
    """

    scenario: Scenario
    metrics: Mapping[str, Estimate]
    pi: Floats
    pi_arrival: Floats
    waiting: TimeDistribution | None
    sojourn: TimeDistribution | None
    customers: int
    time: float
    confidence: float
    incidents: tuple[str, ...]
    """The warnings that are not the caveat of a metric, such as an overflow."""
    start: WarmUp
    evidence: Evidence
    lengths: tuple[float, ...]
    """The length of a replication up to the end of each slice, in `length_unit`."""
    length_unit: LengthUnit
    state_groups: tuple[StateHistogram, ...]
    """With `distributions`, the histogram of states for each of up to 20 groups of replications."""
    rounds: tuple[Round, ...] = ()
    part_pi: Mapping[str, Floats] = field(default_factory=dict)
    """The `pi` of each class or station."""

    @property
    def warnings(self) -> tuple[str, ...]:
        """The run's caveat, then each other caveat with its metrics, and then the `incidents`."""
        overall_caveat = self.evidence.caveat
        metric_caveats = {
            key: x.caveat for key, x in self.metrics.items() if x.caveat != overall_caveat
        }
        return tuple(filter(None, [overall_caveat, *caveat_notes(metric_caveats), *self.incidents]))

    @property
    def replications(self) -> int:
        """The number of independent runs."""
        return len(self.evidence.runs)

    @property
    def completions(self) -> int:
        """The served customers who left the system, over all replications, after the warm-up."""
        return int(columns(self.evidence.groups).departures.sum())

    @property
    def length_label(self) -> str:
        """The unit of the run length, for a heading or an axis, such as "customers"."""
        labels = {"time": with_unit("time", self.scenario.time_unit), "arrivals": "customers"}
        return labels.get(self.length_unit, self.length_unit)

    @property
    def warmup(self) -> int:
        """The number of arrivals that each replication discarded."""
        return self.start.customers

    @property
    def seed(self) -> int:
        """The seed of the random streams."""
        return self.evidence.seed

    @property
    def interval_method(self) -> str:
        """Where the intervals come from: "replications", or for a single run "batch means"."""
        return "replications" if self.replications > 1 else "batch means"

    def interval(
        self, metric: str, method: str = "student", confidence: float | str | None = None
    ) -> Estimate:
        """Return a metric's estimate with another kind of interval, or at another level.

        Parameters
        ----------
        metric : str
            The metric, such as "Wq" or "q2.L".
        method : {"student", "normal", "bootstrap", "quantile"}, default "student"
            The kind of interval. The quantiles of the replications say where one more replication
            would fall, and not where the true value lies.
        confidence : float or str, optional
            The confidence level. The default is the simulation's own.

        Returns
        -------
        Estimate
            The estimate, its interval and any caveat.

        Raises
        ------
        InputError
            If an argument is invalid, or the run has no estimate of the metric.

        Examples
        --------
        >>> from queuescope import Scenario, simulate
        >>> queue = Scenario.from_kendall("M/M/1", arrival_rate=1, service_rate=2)
        >>> result = simulate(queue, customers=1000, replications=5, workers=1)
        >>> result.interval("L", confidence="99%").half_width > result.metrics["L"].half_width
        True
        """
        with in_field("metric"):
            key = read_metric(metric, self.scenario.system).key
        kind = INTERVAL_METHOD.read(method)
        level = self.confidence if confidence is None else CONFIDENCE_LEVEL.read(confidence)
        estimate = self.evidence.estimate(key, level, kind)
        if estimate is None:
            raise InputError(f"this run has no estimate of {key}", "metric")
        return estimate

    def to_dict(self) -> dict[str, Any]:
        """Return the result as plain values that can be written as JSON.

        Returns
        -------
        dict
            The keys that ``queuescope simulate --json`` prints.

        Examples
        --------
        >>> from queuescope import Scenario, simulate
        >>> queue = Scenario.from_kendall("M/M/1", arrival_rate=1, service_rate=2)
        >>> result = simulate(queue, customers=1000, replications=5, workers=1)
        >>> data = result.to_dict()
        >>> data["model"], data["customers"]
        ('M/M/1', 5000)
        """
        times = {"Wq": self.waiting, "W": self.sojourn}
        parts = [
            {
                "name": name,
                "metrics": as_dicts(values_of_part(self.metrics, name)),
                "pi": pi.tolist(),
            }
            for name, pi in self.part_pi.items()
        ]
        return {
            "model": self.scenario.notation,
            "stable": self.scenario.stable,
            "time_unit": self.scenario.time_unit,
            "customers": self.customers,
            "completions": self.completions,
            "time": self.time,
            "replications": self.replications,
            "warmup": self.warmup,
            "warmup_method": self.start.method,
            "sampling": self.evidence.sampling,
            "seed": self.seed,
            "confidence": self.confidence,
            "interval_method": self.interval_method,
            "metrics": as_dicts(values_of_part(self.metrics, "")),
            "percentiles": {key: each.to_dict() for key, each in times.items() if each},
            "rounds": [{"length": r.length, "metrics": as_dicts(r.metrics)} for r in self.rounds],
            "warnings": list(self.warnings),
            "pi": self.pi.tolist(),
            "pi_arrival": self.pi_arrival.tolist(),
            **nested_parts(self.scenario.system, parts),
        }

    def records(self) -> list[Record]:
        """Return a row for each metric of the printed table, which `pandas.DataFrame` accepts.

        Returns
        -------
        list of dict
            Each row has `metric`, `name`, `estimate`, `low`, `high`, `unit` and `caveat`.

        Examples
        --------
        >>> from queuescope import Scenario, simulate
        >>> queue = Scenario.from_kendall("M/M/1", arrival_rate=1, service_rate=2)
        >>> result = simulate(queue, customers=1000, replications=5, workers=1)
        >>> [row["metric"] for row in result.records()][:2]
        ['L', 'Lq']
        """
        return [
            {
                "metric": metric.key,
                "name": metric.name,
                "estimate": estimate.estimate,
                "low": estimate.low,
                "high": estimate.high,
                "unit": metric.unit(self.scenario.time_unit),
                "caveat": estimate.caveat,
            }
            for metric in table_metrics(self.scenario.model)
            if (estimate := self.metrics.get(metric.key))
        ]

    def summary(self) -> str:
        """Return one line with the customers, replications, warm-up, seed and kind of interval."""
        if is_table(self.scenario.system):
            return f"One pass through {plural(self.customers, 'customer')}, without intervals"
        return (
            f"{plural(self.customers, 'customer')} in {plural(self.replications, 'replication')}"
            f" after a warm-up of {self.warmup:,} each{_SAMPLED.get(self.evidence.sampling, '')}; "
            f"seed {self.seed}; {percent_text(self.confidence)} intervals from "
            f"{self.interval_method}"
        )

    def rounds_table(self) -> list[list[str]]:
        """Return a heading and a row for each round, or no rows if the length was fixed."""
        rows = [[f"{self.length_label} in each run", "L", "W", "moved by"]]
        for before, latest in zip((None, *self.rounds), self.rounds, strict=False):
            change = latest.change_from(before) if before else math.inf
            cells = (marked_text(latest.metrics.get(key)) for key in "LW")
            rows.append(
                [f"{latest.length:,.10g}", *cells, f"{change:.1%}" if change < math.inf else ""]
            )
        return rows if self.rounds else []

    def further_tables(self) -> list[str]:
        """Return the tables of percentiles and of rounds as text, each empty if it has no rows."""
        percentiles = [["percentile", "waiting time", "time in system"]]
        for fraction in PERCENTILES if self.waiting and self.sojourn else ():
            estimates = [
                times and times.percentile(fraction) for times in (self.waiting, self.sojourn)
            ]
            percentiles.append([percent_text(fraction), *map(marked_text, estimates)])
        return [table_text(percentiles), table_text(self.rounds_table())]

    def _headline(self) -> str:
        main = [
            f"{row['metric']} = {self.metrics[row['metric']]} {row['unit']}".rstrip()
            for row in self.records()
            if row["metric"] in ("L", "W")
        ]
        warnings = [plural(len(self.warnings), "warning")] if self.warnings else []
        facts = [*main, plural(self.customers, "customer"), *warnings]
        return f"{self.scenario.notation}: {', '.join(facts)}"

    def _footnotes(self) -> list[str]:
        return [self.summary(), *(f"Warning: {warning}" for warning in self.warnings)]

    def __str__(self) -> str:
        rows = [["metric", "", "estimate", "low", "high", "unit"]]
        for metric in table_metrics(self.scenario.model):
            if estimate := self.metrics.get(metric.key):
                numbers = [
                    number_text(x, 5) for x in (estimate.estimate, estimate.low, estimate.high)
                ]
                rows.append(
                    [metric.key, metric.name, *numbers, metric.unit(self.scenario.time_unit)]
                )
        parts = [str(self.scenario), table_text(rows), *self.further_tables()]
        return report_text(parts, self._footnotes())


def as_dicts(metrics: Mapping[str, Estimate]) -> dict[str, dict[str, float | str]]:
    """Return the estimates as plain dictionaries, by metric."""
    return {key: estimate.to_dict() for key, estimate in metrics.items()}
