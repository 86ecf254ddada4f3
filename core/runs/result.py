"""What an experiment found."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from ..model import Floats, Scenario, metrics_of
from ..model.formatting import (
    counted,
    number_text,
    percent_text,
    report_text,
    scenario_text,
    table_text,
)
from ..stats.intervals import Estimate


@dataclass(frozen=True, eq=False)
class Simulation:
    """`customers` and `time` are totals over the replications, after each one's `warmup`."""

    scenario: Scenario
    metrics: Mapping[str, Estimate]
    pi: Floats
    """The share of time with n customers present, from n = 0."""
    pi_arrival: Floats
    """The share of arrivals who found n customers."""
    customers: int
    time: float
    replications: int
    warmup: int
    confidence: float
    seed: int
    warnings: tuple[str, ...]
    _slices: tuple[Floats, ...] = field(repr=False)

    @property
    def interval_method(self) -> str:
        return "replications" if self.replications > 1 else "batch means"

    def to_dict(self) -> dict[str, Any]:
        return {
            "model": self.scenario.notation,
            "stable": self.scenario.stable,
            "time_unit": self.scenario.time_unit,
            "customers": self.customers,
            "time": self.time,
            "replications": self.replications,
            "warmup": self.warmup,
            "seed": self.seed,
            "confidence": self.confidence,
            "interval_method": self.interval_method,
            "metrics": {
                key: {name: value for name, value in vars(estimate).items() if value is not None}
                for key, estimate in self.metrics.items()
            },
            "warnings": list(self.warnings),
            "pi": self.pi.tolist(),
            "pi_arrival": self.pi_arrival.tolist(),
            "classes": [],
            "stations": [],
        }

    def summary(self) -> str:
        """One line on how the figures were got."""
        return (
            f"{counted(self.customers, 'customer')} in {counted(self.replications, 'replication')}"
            f" after a warm-up of {self.warmup:,} each; seed {self.seed}; "
            f"{percent_text(self.confidence)} intervals from {self.interval_method}"
        )

    def __str__(self) -> str:
        rows = [["metric", "", "estimate", "low", "high", "unit"]]
        for metric in metrics_of(self.scenario):
            if found := self.metrics.get(metric.key):
                numbers = [number_text(x, 5) for x in (found.estimate, found.low, found.high)]
                rows.append(
                    [metric.key, metric.name, *numbers, metric.unit(self.scenario.time_unit)]
                )
        parts = [scenario_text(self.scenario), table_text(rows)]
        return report_text(parts, [self.summary(), *(f"Warning: {w}" for w in self.warnings)])


def caveat_warnings(metrics: Mapping[str, Estimate]) -> list[str]:
    """Each caveat once, with the metrics it is about unless it is about the whole run."""
    keys_by_caveat: dict[str, list[str]] = {}
    for key, estimate in metrics.items():
        if estimate.caveat:
            keys_by_caveat.setdefault(estimate.caveat, []).append(key)
    return [
        caveat if "throughput" in keys else f"{', '.join(keys)}: {caveat}"
        for caveat, keys in keys_by_caveat.items()
    ]
