"""From the sums of runs to every metric's estimate, interval and caveat."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..model import METRICS, Floats, Scenario
from ..model.metrics import metric_of
from . import caveats
from .intervals import (
    RESAMPLES,
    Estimate,
    Method,
    all_and_all_but_one,
    batches,
    bootstrap_level,
    jackknife_error,
    normal_quantile,
    resample,
    student_quantile,
    unseen_share,
)
from .sums import SAMPLED, Sampling, columns, columns_of, evaluate

_OF_THOSE_WHO_LEFT = frozenset({"W", "Wq", "Wq_waiting", "lambda_W", "var_W", "Lq_share"})
_WITH_AREAS = frozenset({"Lq", "workload"})


@dataclass(frozen=True, eq=False)
class Evidence:
    """`runs` has each replication's slices; `warmup` arrivals were discarded before each."""

    scenario: Scenario
    runs: tuple[Floats, ...]
    warmup: float
    sampling: Sampling = "time"
    seed: int = 0

    @cached_property
    def groups(self) -> Floats:
        """Rows of sums taken as independent: the replications, or the batches of a single run."""
        if len(self.runs) == 1:
            return batches(self.runs[0])
        return np.array([run.sum(axis=0) for run in self.runs])

    @cached_property
    def arrivals(self) -> float:
        return float(columns(self.groups).arrivals.sum())

    @cached_property
    def caveat(self) -> str | None:
        """The one that holds for every metric."""
        return caveats.run_caveat(self.scenario, self.arrivals, self.warmup)

    @property
    def distribution_caveat(self) -> str | None:
        """For percentiles and the shares of states, which the longest waits do not dominate."""
        key = "p_wait" if self.scenario.queue_is_unlimited else "Wq"
        return self._caveat(key, rare=False, of_all=False)

    @property
    def has_intervals(self) -> bool:
        """A fixed path has none, and the batches of a growing queue differ by its growth."""
        scenario = self.scenario
        return scenario.is_random and (scenario.stable or len(self.runs) > 1)

    def part(self, replications: int | None = None, slices: int | None = None) -> "Evidence":
        """What fewer or shorter replications would have given."""
        return replace(self, runs=tuple(run[:slices] for run in self.runs[:replications]))

    def each_group(self, key: str) -> Floats:
        return _known(evaluate(key, self.groups, self.scenario))

    def resampled(self, key: str) -> Floats:
        """The pooled estimate of each bootstrap resample of the groups."""
        return _known(evaluate(key, self._resamples, self.scenario))

    def estimates(
        self, confidence: float, keys: Iterable[str] | None = None
    ) -> dict[str, Estimate]:
        """Of the whole, and these of its parts or else all."""
        if keys is None:
            keys = (f"{part}.{key}" for part in self.scenario.parts for key in METRICS)
        found = {key: self.estimate(key, confidence) for key in dict.fromkeys([*METRICS, *keys])}
        return {key: estimate for key, estimate in found.items() if estimate}

    def estimate(self, key: str, confidence: float, method: Method = "student") -> Estimate | None:
        """None if the runs saw nothing to average.

        The sums are pooled. Averaging the groups' own ratios would leave a bias that more groups
        do not shrink.
        """
        metric = metric_of(key)
        scenario = self.scenario.parts.get(metric.part) if metric.part else self.scenario
        if scenario is None or not scenario.measures(metric.base.key):
            return None
        values = evaluate(key, self._all_and_all_but_one, self.scenario)
        if math.isnan(values[0]):
            return None
        if not metric.matters(scenario):
            return Estimate(0.0, 0.0, 0.0)
        most = {"share": 1, "servers": scenario.servers}.get(metric.dimension) or math.inf
        value, error = min(float(values[0]), float(most)), jackknife_error(values[1:])
        if not self.has_intervals:
            return Estimate(value, value, value, self.caveat)
        varied = error > 1e-12 * value
        if varied:
            low, high = self._ends(key, method, confidence, value, error)
        else:
            unseen = unseen_share(confidence, self._arrivals_at(metric.part))
            margin = unseen if metric.dimension == "share" else 0
            low, high = value - margin, value + margin
        fixed_stay = metric.base.key == "W" and not scenario.can_wait and scenario.service.scv == 0
        rare = not (varied or fixed_stay) or error > min(value, most - value) / 5
        caveat = self._caveat(metric.base.key, rare, metric.part) or self._method_caveat(
            method, confidence
        )
        return Estimate(value, max(low, 0.0), min(high, float(most)), caveat)

    @cached_property
    def _all_and_all_but_one(self) -> Floats:
        return all_and_all_but_one(self.groups)

    @cached_property
    def _resamples(self) -> Floats:
        return resample(self.groups, self.seed)

    def _ends(
        self, key: str, method: Method, confidence: float, value: float, error: float
    ) -> tuple[float, float]:
        count = len(self.groups)
        if method == "student":
            margin = student_quantile(confidence, count) * error
        elif method == "normal":
            margin = normal_quantile(confidence) * error
        else:
            level = confidence if method == "quantile" else bootstrap_level(confidence, count)
            values = self.each_group(key) if method == "quantile" else self.resampled(key)
            # By this rule for ranks, a further value falls inside with the stated probability.
            low, high = np.quantile(values, [(1 - level) / 2, (1 + level) / 2], method="weibull")
            return float(low), float(high)
        return value - margin, value + margin

    def _caveat(self, key: str, rare: bool, part: str = "", of_all: bool = True) -> str | None:
        """The length of a run is judged by the whole, whichever part a metric is of."""
        scenario = self.scenario
        if self.sampling == "arrivals" and key in SAMPLED and not self._sees_time_averages(part):
            return caveats.NOT_PASTA
        if self.caveat not in (None, caveats.SHORT_RUN):
            return self.caveat
        too_short = caveats.length_caveat(key, scenario, self.arrivals, batched=len(self.runs) == 1)
        if of_all and self._strands(key, part):
            return caveats.STRANDED
        few = bool(part) and self._arrivals_at(part) < caveats.FEWEST_CUSTOMERS
        return too_short or (caveats.TOO_RARE if rare or few else None)

    def _sees_time_averages(self, part: str) -> bool:
        return self.scenario.has_poisson_arrivals and not (part and self.scenario.stations)

    def _arrivals_at(self, part: str) -> float:
        return float(columns_of(self.groups, self.scenario, part).arrivals.sum())

    def _strands(self, key: str, part: str) -> bool:
        """Only a discipline that lets customers overtake can keep some to the end of a run."""
        queues = self.scenario.queues
        if all(queue.discipline == "fcfs" for queue in queues):
            return False
        if self.sampling == "arrivals" and not self._sees_time_averages(part):
            return False
        by_areas = bool(self.scenario.classes) or any(queue.rule.sees_sizes for queue in queues)
        if key not in _OF_THOSE_WHO_LEFT and not (by_areas and key in _WITH_AREAS):
            return False
        present, stayed = (
            evaluate(f"{part}.{each}", self._all_and_all_but_one, self.scenario)
            for each in ("L", "lambda_W")
        )
        return caveats.misses_stays(present, stayed[0])

    def _method_caveat(self, method: Method, confidence: float) -> str | None:
        fewest = {"normal": 30, "bootstrap": 10, "quantile": round(2 / (1 - confidence)) - 1}
        if len(self.groups) < fewest.get(method, 0):
            return caveats.FEW_GROUPS
        if method != "bootstrap":
            return None
        outside = RESAMPLES * (1 - bootstrap_level(confidence, len(self.groups)))
        return caveats.FEW_RESAMPLES if outside < 10 else None


def _known(values: Floats) -> Floats:
    return values[~np.isnan(values)]
