"""From the sums of runs to every metric's estimate, interval and caveat."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..model import METRICS, Floats, Metric, Network, System
from ..model.metrics import metric_of
from ..model.system import system_of
from . import caveats
from .backlog import Backlogs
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
from .relaxation import relaxation_of_part
from .sums import SAMPLED, Sampling, Sums, columns, columns_of, evaluate

_OF_THOSE_WHO_LEFT = frozenset({"W", "Wq", "Wq_waiting", "lambda_W", "var_W", "Lq_share"})
_WITH_AREAS = frozenset({"Lq", "workload"})
_OF_THOSE_NOT_SERVED = frozenset({"p_loss", "p_abandon"})
_MOST_ALLOWANCE = 0.04
"""A run that would need more for its empty start gets a caveat instead."""


@dataclass(frozen=True, eq=False)
class Evidence:
    """`runs` has each replication's slices; `warmup` arrivals were discarded before each."""

    system: System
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
        return caveats.run_caveat(self.system, self.arrivals, self.warmup)

    @cached_property
    def distribution_caveat(self) -> str | None:
        """For percentiles and the shares of states, which the longest waits do not dominate."""
        key = "p_wait" if self.system.queue_is_unlimited else "Wq"
        return self._length_caveat(key, "") or self._hoarding_caveat

    def time_widening(self, time: float, error: float) -> float:
        """Return the `Backlogs.widening` of the share who wait or stay over `time`."""
        left = max(float(self._totals("").left), 1)
        return self._widening(lambda backlogs: backlogs.waiting_over(time) / left, error)

    def state_widening(self, count: int, error: float, *, exactly: bool) -> float:
        """Return that of the share of time with `count` present, or with at least so many."""
        waiting, time = max(count - (self.system.bottleneck.servers or 0), 0), self._totals("").time

        def effect(backlogs: Backlogs) -> Floats:
            beyond = backlogs.time_above(waiting + 1) if exactly else 0
            return (backlogs.time_above(waiting) - beyond) / time

        return self._widening(effect, error)

    @property
    def has_intervals(self) -> bool:
        """A fixed path has none, and the batches of a growing queue differ by its growth."""
        return self._has_intervals("")

    def part(self, replications: int | None = None, slices: int | None = None) -> "Evidence":
        """What fewer or shorter replications would have given."""
        return replace(self, runs=tuple(run[:slices] for run in self.runs[:replications]))

    def each_group(self, key: str) -> Floats:
        return _known(evaluate(key, self.groups, self.system))

    def resampled(self, key: str) -> Floats:
        """The pooled estimate of each bootstrap resample of the groups."""
        return _known(evaluate(key, self._resamples, self.system))

    def estimates(
        self, confidence: float, keys: Iterable[str] | None = None
    ) -> dict[str, Estimate]:
        """Of the whole, and these of its parts or else all."""
        if keys is None:
            keys = (f"{part}.{key}" for part in self.system.parts for key in METRICS)
        found = {key: self.estimate(key, confidence) for key in dict.fromkeys([*METRICS, *keys])}
        return {key: estimate for key, estimate in found.items() if estimate}

    def estimate(self, key: str, confidence: float, method: Method = "student") -> Estimate | None:
        """None if the runs saw nothing to average.

        The sums are pooled. Averaging the groups' own ratios would leave a bias that more groups
        do not shrink.
        """
        metric = metric_of(key)
        is_known = not metric.part or metric.part in self.system.parts
        if not (is_known and self.system.measures(metric.base.key, metric.part)):
            return None
        system = system_of(self.system, metric.part)
        values = evaluate(key, self._all_and_all_but_one, self.system)
        if math.isnan(values[0]):
            return None
        if not metric.matters(system):
            return Estimate(0.0, 0.0, 0.0)
        most = float(
            {"share": 1, "servers": system.bottleneck.servers}.get(metric.dimension) or math.inf
        )
        value, error = min(float(values[0]), most), jackknife_error(values[1:])
        if not self._has_intervals(metric.part):
            return Estimate(value, value, value, self.caveat)
        varied = error > 1e-12 * value
        if varied:
            low, high = self._ends(key, method, confidence, value, error)
        else:
            unseen = unseen_share(confidence, self._arrivals_at(metric.part))
            margin = unseen if metric.dimension == "share" else 0
            low, high = value - margin, value + margin
        fixed_stay = (
            metric.base.key == "W" and not system.can_wait and system.bottleneck.service.scv == 0
        )
        if not self.system.stable and self.system.has_steady_state(metric.part):
            allowance = self._start_up_allowance(metric, value)
            low, high = min(low, value - allowance), max(high, value + allowance)
        base, part = metric.base.key, metric.part
        caveat = self._caveat(base, part, error / value if value else 0)
        few_arrivals = bool(part) and self._arrivals_at(part) < caveats.FEWEST_CUSTOMERS
        if not caveat and (few_arrivals or not (varied or fixed_stay)):
            caveat = caveats.TOO_RARE
        found = Estimate(value, max(low, 0.0), min(high, most), caveat)
        judged = caveats.allowing_for_rare_events(
            found, min(value, most - value), error, self._metric_widening(base, part, error), most
        )
        # The other kinds of interval are there to be compared with their definitions.
        caveat = judged.caveat or self._method_caveat(method, confidence)
        return replace(judged if method == "student" else found, caveat=caveat)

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

    def _start_up_allowance(self, metric: Metric, value: float) -> float:
        """Return the least margin for a stable part of an overloaded system, which has no warm-up.

        It matters where so little is random that the empty start is the largest error.
        """
        share = self._relaxation_time(metric.part) * len(self.runs) / max(self.arrivals, 1)
        is_relative = (
            metric.dimension in ("time", "rate") or metric.base.key in _OF_THOSE_NOT_SERVED
        )
        return min(share, _MOST_ALLOWANCE) * (value if is_relative else max(value, 1))

    @cached_property
    def _relaxation_times(self) -> dict[str, float]:
        """Those that have been worked out so far, by part."""
        return {}

    def _relaxation_time(self, part: str) -> float:
        """Every metric needs it, and for a network it takes the inverse of a matrix."""
        if part not in self._relaxation_times:
            self._relaxation_times[part] = relaxation_of_part(self.system, part)
        return self._relaxation_times[part]

    def _has_intervals(self, part: str) -> bool:
        return self.system.is_random and (self.system.has_steady_state(part) or len(self.runs) > 1)

    def _caveat(self, key: str, part: str, relative_error: float) -> str | None:
        """Return the most basic reason not to trust an estimate, apart from rare events."""
        if self.sampling == "arrivals" and key in SAMPLED and not self._sees_time_averages(part):
            return caveats.NOT_PASTA
        too_short = self._length_caveat(key, part)
        if too_short not in (None, caveats.SHORT_RUN, caveats.LONG_TAIL, caveats.HEAVY_TAIL):
            return too_short
        if self._counts_leavers(key) and self._strands(part, relative_error):
            return caveats.STRANDED
        return too_short or self._hoarding_caveat

    def _metric_widening(self, key: str, part: str, error: float) -> float:
        if not self._backlogs:
            return 0.0
        sums = self._totals(part if isinstance(self.system, Network) else "")
        over = float(sums.time), max(float(sums.delayed if key == "Wq_waiting" else sums.left), 1)
        return self._widening(lambda backlogs: backlogs.effects_on(key, *over), error, part)

    def _length_caveat(self, key: str, part: str) -> str | None:
        """The length of a run is judged by the whole system, whichever part a metric is of."""
        system, caveat, runs = self.system, self.caveat, len(self.runs)
        # Whether a class finds the servers busy is a fact about the whole queue.
        its_own = not (key == "p_wait" and system.classes)
        if caveat == caveats.NO_STEADY_STATE and system.has_steady_state(part) and its_own:
            if caveat := caveats.stable_part_caveat(
                system, self._relaxation_time(part), self.arrivals, runs
            ):
                return caveat
        elif caveat not in (None, caveats.SHORT_RUN):
            return caveat
        return caveats.length_caveat(
            key,
            system,
            self.arrivals,
            batched=runs == 1,
            relaxation_time=self._relaxation_time(part),
        )

    @cached_property
    def _backlogs(self) -> dict[int, Backlogs]:
        """By the place of each queue whose long services build a backlog."""
        found = enumerate(map(Backlogs.of, self.system.queues))
        return {place: backlogs for place, backlogs in found if backlogs}

    def _widening(
        self, effect: Callable[[Backlogs], Floats | None], error: float, part: str = ""
    ) -> float:
        """A station feels its own backlogs, and those of the stations that send to it."""
        system, felt = self.system, self._backlogs
        if felt and part and isinstance(system, Network):
            own = system.index_of(part)
            felt = {i: x for i, x in felt.items() if i == own or system.routing_matrix[i, own]}
        duration = float(self._totals("").time)
        return max((x.widening(duration, effect(x), error) for x in felt.values()), default=0.0)

    @cached_property
    def _hoarding_caveat(self) -> str | None:
        """While a room is filling with customers who never leave, every figure is biased."""
        system = self.system
        for part, queue in system.parts.items() if isinstance(system, Network) else [("", system)]:
            if caveats.can_hoard(queue):
                stays = evaluate(f"{part}.W", self._all_and_all_but_one, system)
                if stays[0] > 0 and self._strands(part, jackknife_error(stays[1:]) / stays[0]):
                    return caveats.HOARDED
        return None

    def _sees_time_averages(self, part: str) -> bool:
        return self.system.has_poisson_arrivals and not (part and isinstance(self.system, Network))

    def _totals(self, part: str) -> Sums:
        return columns_of(self._all_and_all_but_one[0], self.system, part)

    def _arrivals_at(self, part: str) -> float:
        return float(self._totals(part).arrivals)

    def _counts_leavers(self, key: str) -> bool:
        """Return whether a metric is measured on the customers who have left."""
        if key not in _WITH_AREAS:
            return key in _OF_THOSE_WHO_LEFT
        system = self.system
        return bool(system.classes) or any(queue.rule.sees_sizes for queue in system.queues)

    def _strands(self, part: str, relative_error: float) -> bool:
        """Only a discipline that lets customers overtake can keep some to the end of a run."""
        overtaking = [queue for queue in self.system.queues if queue.discipline != "fcfs"]
        if not overtaking:
            return False
        if self.sampling == "arrivals" and not self._sees_time_averages(part):
            # Little's law cannot be checked, so an overloaded buffer is assumed to strand some.
            return any(queue.slack < 0 and queue.most_present for queue in overtaking)
        present, stayed = (
            evaluate(f"{part}.{each}", self._all_and_all_but_one, self.system)
            for each in ("L", "lambda_W")
        )
        return caveats.misses_stays(present, stayed, relative_error)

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
