"""What an experiment found."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from ..base.errors import InputError, in_field
from ..base.formatting import (
    caveat_notes,
    counted,
    number_text,
    percent_text,
    report_text,
    table_text,
    with_unit,
)
from ..model import Floats, metrics_of
from ..model.metrics import by_part, read_metric
from ..scenario import Scenario
from ..stats.evidence import Evidence
from ..stats.histogram import StateHistogram
from ..stats.intervals import Estimate, marked_text
from ..stats.sums import columns
from ..stats.times import PERCENTILES, TimeDistribution
from .settings import CONFIDENCE_LEVEL, INTERVAL_METHOD, LengthUnit
from .warmup import WarmUp

_SAMPLED = {"arrivals": "; sampled at arrivals", "observers": "; sampled by Poisson observers"}


@dataclass(frozen=True)
class Round:
    """One try of a run to a precision or by doubling. `length` is that of each replication."""

    length: float
    metrics: Mapping[str, Estimate]

    def moved_from(self, before: "Round") -> float:
        """The greater relative change of L and W; infinite if either was 0 or unknown."""
        if not before.metrics.keys() == self.metrics.keys() == {"L", "W"}:
            return math.inf
        pairs = ((before.metrics[key].estimate, self.metrics[key].estimate) for key in "LW")
        return max(abs(new / old - 1) if old else math.inf for old, new in pairs)


@dataclass(frozen=True, eq=False)
class Simulation:
    """`customers` and `time` are totals over the replications, after each one's `warmup`."""

    scenario: Scenario
    metrics: Mapping[str, Estimate]
    pi: Floats
    """The share of time, or of samples, with n customers present, from n = 0."""
    pi_arrival: Floats
    """The share of arrivals who found n customers."""
    waiting: TimeDistribution | None
    sojourn: TimeDistribution | None
    customers: int
    time: float
    confidence: float
    incidents: tuple[str, ...] = field(repr=False)
    """The warnings that are no metric's caveat."""
    start: WarmUp = field(repr=False)
    evidence: Evidence = field(repr=False)
    lengths: tuple[float, ...] = field(repr=False)
    """The length of a replication up to the end of each slice, in `length_unit`."""
    length_unit: LengthUnit = field(repr=False)
    state_groups: tuple[StateHistogram, ...] = field(repr=False)
    """With `distributions`, the states of up to 20 groups of replications."""
    rounds: tuple[Round, ...] = ()
    part_pi: Mapping[str, Floats] = field(default_factory=dict)
    """As `pi`, for each class or station."""

    @property
    def warnings(self) -> tuple[str, ...]:
        """Each caveat once, with its metrics unless it is about the whole run; then the rest."""
        of_the_run = self.evidence.caveat
        own = {key: x.caveat for key, x in self.metrics.items() if x.caveat != of_the_run}
        return tuple(filter(None, [of_the_run, *caveat_notes(own), *self.incidents]))

    @property
    def replications(self) -> int:
        return len(self.evidence.runs)

    @property
    def completions(self) -> int:
        """The served customers who left the system, over all replications, after the warm-up."""
        return int(columns(self.evidence.groups).departures.sum())

    @property
    def length_label(self) -> str:
        """What the length of a replication is counted in, as a heading or an axis says it."""
        labels = {"time": with_unit("time", self.scenario.time_unit), "arrivals": "customers"}
        return labels.get(self.length_unit, self.length_unit)

    @property
    def warmup(self) -> int:
        return self.start.customers

    @property
    def seed(self) -> int:
        return self.evidence.seed

    @property
    def interval_method(self) -> str:
        return "replications" if self.replications > 1 else "batch means"

    def interval(
        self, metric: str, method: str = "student", confidence: float | str | None = None
    ) -> Estimate:
        """A metric's interval by "student", "normal", "bootstrap" or "quantile", at any level.

        Quantiles of the replications say where one more would fall, not where the truth lies.
        """
        with in_field("metric"):
            key = read_metric(metric, self.scenario.system).key
        kind = INTERVAL_METHOD.read(method)
        level = self.confidence if confidence is None else CONFIDENCE_LEVEL.read(confidence)
        found = self.evidence.estimate(key, level, kind)
        if found is None:
            raise InputError(f"this run has no estimate of {key}", "metric")
        return found

    def to_dict(self) -> dict[str, Any]:
        times = {"Wq": self.waiting, "W": self.sojourn}
        parts = [
            {"name": name, "metrics": as_dicts(by_part(self.metrics, name)), "pi": pi.tolist()}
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
            "metrics": as_dicts(by_part(self.metrics, "")),
            "percentiles": {key: found.to_dict() for key, found in times.items() if found},
            "rounds": [{"length": r.length, "metrics": as_dicts(r.metrics)} for r in self.rounds],
            "warnings": list(self.warnings),
            "pi": self.pi.tolist(),
            "pi_arrival": self.pi_arrival.tolist(),
            "classes": parts if self.scenario.classes else [],
            "stations": parts if self.scenario.stations else [],
        }

    def summary(self) -> str:
        """One line on how the figures were got."""
        return (
            f"{counted(self.customers, 'customer')} in {counted(self.replications, 'replication')}"
            f" after a warm-up of {self.warmup:,} each{_SAMPLED.get(self.evidence.sampling, '')}; "
            f"seed {self.seed}; {percent_text(self.confidence)} intervals from "
            f"{self.interval_method}"
        )

    def rounds_table(self) -> list[list[str]]:
        """No rows at all unless the run lengthened itself."""
        rows = [[f"{self.length_label} in each run", "L", "W", "moved by"]]
        for before, now in zip((None, *self.rounds), self.rounds, strict=False):
            moved = now.moved_from(before) if before else math.inf
            cells = (marked_text(now.metrics.get(key)) for key in "LW")
            rows.append([f"{now.length:,.10g}", *cells, f"{moved:.1%}" if moved < math.inf else ""])
        return rows if self.rounds else []

    def further_tables(self) -> list[str]:
        """The percentiles and the rounds, each empty if there are none."""
        percentiles = [["percentile", "time waiting", "time in system"]]
        for share in PERCENTILES if self.waiting and self.sojourn else ():
            found = [times and times.percentile(share) for times in (self.waiting, self.sojourn)]
            percentiles.append([percent_text(share), *map(marked_text, found)])
        return [table_text(percentiles), table_text(self.rounds_table())]

    def __str__(self) -> str:
        rows = [["metric", "", "estimate", "low", "high", "unit"]]
        for metric in metrics_of(self.scenario.system):
            if found := self.metrics.get(metric.key):
                numbers = [number_text(x, 5) for x in (found.estimate, found.low, found.high)]
                rows.append(
                    [metric.key, metric.name, *numbers, metric.unit(self.scenario.time_unit)]
                )
        parts = [str(self.scenario), table_text(rows), *self.further_tables()]
        return report_text(parts, [self.summary(), *(f"Warning: {w}" for w in self.warnings)])


def as_dicts(metrics: Mapping[str, Estimate]) -> dict[str, dict[str, float | str]]:
    return {key: estimate.to_dict() for key, estimate in metrics.items()}
