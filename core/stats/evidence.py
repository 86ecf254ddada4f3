"""From the sums of runs to every metric's estimate, interval and caveat."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..model import METRICS, Floats, GeneralNetwork, Metric, Network, System
from ..model.features import CLASSIC_QUEUE, SIZE_PRIORITY, STATION_FEATURES
from ..model.finite_runs import has_finite_run, is_table, table_length
from ..model.metrics import metric_of
from ..model.system import system_of
from . import caveats
from .backlog import Backlogs
from .intervals import (
    RESAMPLES,
    Estimate,
    Method,
    batches,
    bootstrap_level,
    jackknife_error,
    jackknife_sums,
    normal_quantile,
    resample,
    student_quantile,
    unseen_probability,
)
from .relaxation import relaxation_of_part
from .sum_columns import Sums, columns, columns_of
from .sums import SAMPLED, Sampling, evaluate

_FINITE_RUNS_HANDLE = CLASSIC_QUEUE | SIZE_PRIORITY | STATION_FEATURES | {"once", "no arrivals"}
_MEASURED_ON_LEAVING = frozenset({"W", "Wq", "Wq_waiting", "lambda_W", "var_W", "Lq_share"})
_MEASURED_ON_LEAVING |= {"residence"}
_SOMETIMES_ON_LEAVING = frozenset({"Lq", "workload"})
"""Metrics that count as measured on leaving only with classes or a discipline that sees sizes."""
_MAY_BE_FIXED = frozenset({"visits", "demand", "residence", "throughput_bound", "W_bound", "knee"})
"""Metrics that the routes and fixed times often leave no room to vary."""

_UNSERVED_FRACTIONS = frozenset({"p_loss", "p_abandon"})
_MAX_ALLOWANCE = 0.04
"""The largest relative margin for an empty start. A run that needs more gets a caveat instead."""


@dataclass(frozen=True, eq=False)
class Evidence:
    """The measurements of some runs, from which estimates, intervals and caveats are computed.

    `runs` has each replication's rows of sums, one row for each slice. Each replication discarded
    `warmup` arrivals first. `seed` is for the bootstrap's resamples.
    """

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
        """The number of measured arrivals over all runs."""
        return float(columns(self.groups).arrivals.sum())

    @cached_property
    def caveat(self) -> str | None:
        """The caveat that applies to every metric, or None."""
        if has_finite_run(self.system) and self.system.features <= _FINITE_RUNS_HANDLE:
            if not is_table(self.system):
                return caveats.DRAINING if self.arrivals or self._totals("").present else None
            totals = self._totals("")
            is_over = totals.left + totals.lost == table_length(self.system)
            return None if is_over else caveats.PASS_UNFINISHED
        return caveats.overall_caveat(self.system, self.arrivals, self.warmup)

    @cached_property
    def distribution_caveat(self) -> str | None:
        """The caveat for percentiles and state probabilities, or None.

        Rare, long waits affect these less than they affect a mean, so a shorter run is enough.
        """
        key = "p_wait" if self.system.queue_is_unlimited else "Wq"
        return self._length_caveat(key, "") or self._buffer_filling_caveat

    @property
    def times_caveat(self) -> str | None:
        """The caveat for the distributions of times. In a finished table, only their bins err."""
        if isinstance(self.system, GeneralNetwork) and self.system.has_assumed_routes:
            return self.distribution_caveat or caveats.ASSUMED_ROUTES
        return self.distribution_caveat or (caveats.BINNED if is_table(self.system) else None)

    def time_widening(self, time: float, error: float) -> float:
        """Return the fraction by which to widen the interval of P(T > `time`) for long services.

        T is a waiting time or a time in system, and `error` is the probability's standard error.
        See `Backlogs.widening`.
        """
        left = max(float(self._totals("").left), 1)
        return self._widening(lambda backlogs: backlogs.waiting_over(time) / left, error)

    def state_widening(self, count: int, error: float, *, exactly: bool) -> float:
        """Return the fraction by which to widen the interval of P(N ≥ `count`) for long services.

        With `exactly`, the probability is P(N = `count`). `error` is its standard error. See
        `Backlogs.widening`.
        """
        waiting, time = max(count - (self.system.bottleneck.servers or 0), 0), self._totals("").time

        def effect(backlogs: Backlogs) -> Floats:
            beyond = backlogs.time_above(waiting + 1) if exactly else 0
            return (backlogs.time_above(waiting) - beyond) / time

        return self._widening(effect, error)

    @property
    def has_intervals(self) -> bool:
        """Whether the system's estimates have intervals.

        A run without randomness has none. Nor has a single overloaded run, whose batches differ by
        the growth of the queue, or a run that comes to an end.
        """
        return self._has_intervals("")

    def subset(self, replications: int | None = None, slices: int | None = None) -> "Evidence":
        """Return the evidence of the first `replications` runs, cut to their first `slices`."""
        return replace(self, runs=tuple(run[:slices] for run in self.runs[:replications]))

    def group_estimates(self, key: str) -> Floats:
        """Return a metric's estimate from each group that has one."""
        return _without_nan(evaluate(key, self.groups, self.system))

    def bootstrap_estimates(self, key: str) -> Floats:
        """Return a metric's pooled estimate from each bootstrap resample of the groups."""
        return _without_nan(evaluate(key, self._resamples, self.system))

    def estimates(
        self, confidence: float, keys: Iterable[str] | None = None
    ) -> dict[str, Estimate]:
        """Return every estimate of the whole system, and those of its parts that `keys` names.

        A key is such as "q2.L", and the default is all of them. A metric without a value is left
        out.
        """
        if keys is None:
            keys = (f"{part}.{key}" for part in self.system.parts for key in METRICS)
        by_key = {key: self.estimate(key, confidence) for key in dict.fromkeys([*METRICS, *keys])}
        return {key: estimate for key, estimate in by_key.items() if estimate}

    def estimate(self, key: str, confidence: float, method: Method = "student") -> Estimate | None:
        """Return a metric's estimate, interval and caveat, or None if the runs give no value.

        The sums are pooled. Averaging the groups' own ratios would leave a bias that more groups do
        not shrink.
        """
        metric = metric_of(key)
        is_known = not metric.part or metric.part in self.system.parts
        if not (is_known and self.system.has_metric(metric.base.key, metric.part)):
            return None
        system = system_of(self.system, metric.part)
        values = evaluate(key, self._jackknife_sums, self.system)
        if math.isnan(values[0]):
            return None
        if not metric.matters(system):
            is_unknown = self.caveat == caveats.UNKNOWN_FEATURE  # then it may not be 0 after all
            return Estimate(0.0, 0.0, 0.0, self.caveat if is_unknown else None)
        if metric.base.key == "L" and (jobs := self.system.fixed_number(metric.part)):
            return Estimate(float(jobs), float(jobs), float(jobs))
        if metric.base.key == "p_wait" and system.bottleneck.may_idle:
            return Estimate(1.0, 1.0, 1.0)  # the server is never both ready and free
        upper_limit = float(
            {"fraction": 1, "servers": system.bottleneck.servers}.get(metric.dimension) or math.inf
        )
        value, error = min(float(values[0]), upper_limit), jackknife_error(values[1:])
        if not self._has_intervals(metric.part):
            return Estimate(value, value, value, self.caveat)
        varied = error > 1e-12 * value
        if varied:
            low, high = self._interval_ends(key, method, confidence, value, error)
        else:
            unseen = unseen_probability(confidence, self._arrivals_at(metric.part))
            margin = unseen if metric.dimension == "fraction" else 0
            low, high = value - margin, value + margin
        if may_be_fixed := metric.base.key in _MAY_BE_FIXED:
            margin = value * unseen_probability(confidence, max(self._arrivals_at(metric.part), 1))
            low, high = min(low, value - margin), max(high, value + margin)
        fixed_sojourn = (
            metric.base.key == "W" and not system.can_wait and system.bottleneck.service.scv == 0
        ) and not system.bottleneck.has_varying_speed
        if not self.system.stable and self.system.has_steady_state(metric.part):
            allowance = self._start_up_allowance(metric, value)
            low, high = min(low, value - allowance), max(high, value + allowance)
        base, part = metric.base.key, metric.part
        caveat = self._caveat(base, part, error / value if value else 0)
        few_arrivals = bool(part) and self._arrivals_at(part) < caveats.MIN_CUSTOMERS
        if not caveat and (few_arrivals or not (varied or fixed_sojourn or may_be_fixed)):
            caveat = caveats.TOO_RARE
        plain = Estimate(value, max(low, 0.0), min(high, upper_limit), caveat)
        adjusted = caveats.adjust_for_rare_events(
            plain,
            min(value, upper_limit - value),
            error,
            self._metric_widening(base, part, error),
            upper_limit,
        )
        # Only Student's interval is widened, so that the others match their definitions.
        caveat = adjusted.caveat or self._method_caveat(method, confidence)
        return replace(adjusted if method == "student" else plain, caveat=caveat)

    @cached_property
    def _jackknife_sums(self) -> Floats:
        """The total of all groups in row 0, and then the total with each group left out."""
        return jackknife_sums(self.groups)

    @cached_property
    def _resamples(self) -> Floats:
        """A row of sums for each bootstrap resample of the groups."""
        return resample(self.groups, self.seed)

    def _interval_ends(
        self, key: str, method: Method, confidence: float, value: float, error: float
    ) -> tuple[float, float]:
        """Return the ends of an interval, given the estimate and its standard error."""
        count = len(self.groups)
        if method == "student":
            margin = student_quantile(confidence, count) * error
        elif method == "normal":
            margin = normal_quantile(confidence) * error
        else:
            level = confidence if method == "quantile" else bootstrap_level(confidence, count)
            values = (
                self.group_estimates(key) if method == "quantile" else self.bootstrap_estimates(key)
            )
            # By this rule for ranks, a further value falls inside with the stated probability.
            low, high = np.quantile(values, [(1 - level) / 2, (1 + level) / 2], method="weibull")
            return float(low), float(high)
        return value - margin, value + margin

    def _start_up_allowance(self, metric: Metric, value: float) -> float:
        """Return the least half-width for a stable part of an overloaded system.

        Such a run has no warm-up. Where little is random, its empty start is the largest error.
        """
        fraction = self._relaxation_time(metric.part) * len(self.runs) / max(self.arrivals, 1)
        is_relative = metric.dimension in ("time", "rate") or metric.base.key in _UNSERVED_FRACTIONS
        return min(fraction, _MAX_ALLOWANCE) * (value if is_relative else max(value, 1))

    @cached_property
    def _relaxation_times(self) -> dict[str, float]:
        """The relaxation times that have been computed so far, by part."""
        return {}

    def _relaxation_time(self, part: str) -> float:
        """Return a part's relaxation time in arrivals, computing it only once.

        Every metric needs it, and for a network it takes the inverse of a matrix.
        """
        if part not in self._relaxation_times:
            self._relaxation_times[part] = relaxation_of_part(self.system, part)
        return self._relaxation_times[part]

    def _has_intervals(self, part: str) -> bool:
        if has_finite_run(self.system):
            return False
        return self.system.is_random and (self.system.has_steady_state(part) or len(self.runs) > 1)

    def _caveat(self, key: str, part: str, relative_error: float) -> str | None:
        """Return the most basic reason not to trust an estimate, apart from rare events."""
        if self.sampling == "arrivals" and key in SAMPLED and not self._sees_time_averages(part):
            return caveats.NOT_PASTA
        too_short = self._length_caveat(key, part)
        if too_short not in (None, caveats.SHORT_RUN, caveats.LONG_TAIL, caveats.HEAVY_TAIL):
            return too_short
        if self._is_measured_on_leaving(key) and self._strands_customers(part, relative_error):
            return caveats.STRANDED
        return too_short or self._buffer_filling_caveat

    def _metric_widening(self, key: str, part: str, error: float) -> float:
        """Return the `Backlogs.widening` of a metric with this standard error."""
        if not self._backlogs:
            return 0.0
        sums = self._totals(part if isinstance(self.system, Network) else "")
        over = float(sums.time), max(float(sums.delayed if key == "Wq_waiting" else sums.left), 1)
        return self._widening(lambda backlogs: backlogs.effects_on(key, *over), error, part)

    def _length_caveat(self, key: str, part: str) -> str | None:
        """Return a metric's caveat about the model, the warm-up or the run length, or None.

        The run length is counted in the system's arrivals, whichever part the metric belongs to.
        """
        system, caveat, runs = self.system, self.caveat, len(self.runs)
        if has_finite_run(system):
            return caveat
        # Whether a class finds the servers busy is a fact about the whole queue.
        is_about_part = not (key == "p_wait" and system.classes)
        if caveat == caveats.NO_STEADY_STATE and system.has_steady_state(part) and is_about_part:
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
        """The backlogs of each queue whose long services build any, by the queue's index."""
        if has_finite_run(self.system):
            return {}
        by_index = enumerate(map(Backlogs.of, self.system.queues))
        return {index: backlogs for index, backlogs in by_index if backlogs}

    def _widening(
        self, effect: Callable[[Backlogs], Floats | None], error: float, part: str = ""
    ) -> float:
        """Return the largest `Backlogs.widening` among the queues that affect a part.

        A station is affected by its own backlogs, and by those of the stations that send to it.
        """
        system, relevant = self.system, self._backlogs
        if relevant and isinstance(system, Network) and (station := system.split_part(part)[0]):
            index = system.index_of(station)
            relevant = {
                i: x for i, x in relevant.items() if i == index or system.routing_matrix[i, index]
            }
        if not (duration := float(self._totals("").time)):
            return 0.0
        return max((x.widening(duration, effect(x), error) for x in relevant.values()), default=0.0)

    @cached_property
    def _buffer_filling_caveat(self) -> str | None:
        """The caveat, for all metrics, if a buffer is filling with customers who never leave."""
        system = self.system
        if has_finite_run(system):
            return None
        for station, queue in zip(system.stations, system.queues, strict=True):
            part = station.name
            if caveats.can_fill_with_starved(queue):
                sojourns = evaluate(f"{part}.W", self._jackknife_sums, system)
                if sojourns[0] > 0 and self._strands_customers(
                    part, jackknife_error(sojourns[1:]) / sojourns[0]
                ):
                    return caveats.BUFFER_FILLING
        return None

    def _sees_time_averages(self, part: str) -> bool:
        """Return whether a part's arrivals are known to be Poisson.

        Poisson arrivals see time averages (PASTA).
        """
        return self.system.has_poisson_arrivals and not (part and isinstance(self.system, Network))

    def _totals(self, part: str) -> Sums:
        """Return the sums over all groups for a class or station, or for "" the system's."""
        return columns_of(self._jackknife_sums[0], self.system, part)

    def _arrivals_at(self, part: str) -> float:
        """Return the measured arrivals over all runs at a class or station, or for "" in all."""
        return float(self._totals(part).arrivals)

    def _is_measured_on_leaving(self, key: str) -> bool:
        """Return whether a metric is measured on the customers who have left."""
        if key not in _SOMETIMES_ON_LEAVING:
            return key in _MEASURED_ON_LEAVING
        system = self.system
        has_classes = bool(system.features & {"classes", "network classes"})
        return has_classes or any(queue.rule.sees_sizes for queue in system.queues)

    def _strands_customers(self, part: str, relative_error: float) -> bool:
        """Return whether enough customers wait until the end of a run to bias the mean times.

        That can happen only under a discipline that lets customers overtake.
        """
        overtaking = [queue for queue in self.system.queues if queue.discipline != "fcfs"]
        if not overtaking:
            return False
        if self.sampling == "arrivals" and not self._sees_time_averages(part):
            # Little's law cannot be checked, so an overloaded buffer is assumed to strand some.
            return any(queue.slack < 0 and queue.most_present for queue in overtaking)
        present, sojourn_rate = (
            evaluate(f"{part}.{each}", self._jackknife_sums, self.system)
            for each in ("L", "lambda_W")
        )
        return caveats.violates_littles_law(present, sojourn_rate, relative_error)

    def _method_caveat(self, method: Method, confidence: float) -> str | None:
        """Return the caveat if the groups or the resamples are too few for a kind of interval."""
        min_groups = {"normal": 30, "bootstrap": 10, "quantile": round(2 / (1 - confidence)) - 1}
        if len(self.groups) < min_groups.get(method, 0):
            return caveats.FEW_GROUPS
        if method != "bootstrap":
            return None
        outside = RESAMPLES * (1 - bootstrap_level(confidence, len(self.groups)))
        return caveats.FEW_RESAMPLES if outside < 10 else None


def _without_nan(values: Floats) -> Floats:
    return values[~np.isnan(values)]
