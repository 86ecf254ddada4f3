"""Turns the sums of one discipline's runs into estimates, and puts theory beside them."""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress

import numpy as np

from ...core import Estimate, Scenario
from ...core.model import Floats, Queue
from ...core.runs.by_customer import (
    AREA,
    COUNT,
    SIZE,
    SOJOURN,
    SOJOURN_SQUARED,
    TIME,
    WAIT,
    WORK,
    CustomerSums,
)
from ...core.stats import caveats
from ...core.stats.backlog import Backlogs
from ...core.stats.evidence import Evidence
from ...core.stats.intervals import jackknife_error, jackknife_sums, student_margin
from ...theory import Value, solve
from ...theory.models import by_size
from ...theory.numerics.guards import Declined
from .by_class import ONE_RUN, ClassEvidence, class_results
from .result import DisciplineResult, Disciplines
from .timeline import timeline_of

_Estimator = Callable[[Floats], Floats]
"""Computes a metric from the sums of `customer_sums`."""

_ESTIMATORS: dict[str, _Estimator] = {
    "W": lambda s: s[SOJOURN] / s[COUNT],
    "Wq": lambda s: s[WAIT] / s[COUNT],
    "var_W": lambda s: s[SOJOURN_SQUARED] / s[COUNT] - (s[SOJOURN] / s[COUNT]) ** 2,
    "workload": lambda s: s[WORK] / s[TIME],
}


def class_evidence(scenario: Scenario, sums: CustomerSums, warmup: int) -> ClassEvidence:
    """Return theory's values and the replications' measurements under the scenario's discipline."""
    return ClassEvidence(solve(scenario).metrics, Evidence(scenario.system, sums.rows, warmup))


def discipline_result(
    scenario: Scenario,
    study: Disciplines,
    size_limits: Floats,
    measurements: CustomerSums,
    warmup: int,
    fcfs: ClassEvidence | None,
) -> DisciplineResult:
    """Return the estimates, the theory and the timeline of the discipline in `scenario`.

    The timeline is simulated here. The groups of customers by size (service time) are separated at
    `size_limits`. The classes are compared with `fcfs`, which is None if there are no classes.
    """
    sums, own = measurements.by_size, class_evidence(scenario, measurements, warmup)
    queue = scenario.system
    assert isinstance(queue, Queue)
    settings, totals = study.settings, sums.sum(axis=2)
    arrivals = len(sums) * (settings.customers or 0)

    # The two sides of Little's law differ if the run ended before the overtaken customers left.
    rows = jackknife_sums(totals)
    mean_present, lambda_w = (
        rows[:, x] / np.maximum(rows[:, TIME], 1e-300) for x in (AREA, SOJOURN)
    )
    measured = float(rows[0, TIME]), max(float(rows[0, COUNT]), 1)
    backlogs = list(filter(None, map(Backlogs.of, queue.queues)))

    def estimate(estimator: _Estimator, replications: Floats, key: str) -> Estimate:
        """Return a jackknife interval, with the caveats that apply to the metric `key`."""
        with np.errstate(divide="ignore", invalid="ignore"):
            values = np.nan_to_num(estimator(jackknife_sums(replications).T))
        value, *leave_one_out = values.tolist()
        margin = student_margin(settings.confidence, leave_one_out)
        if study.is_one_replay:
            return Estimate(value, value, value)
        caveat = caveats.overall_caveat(queue, arrivals, warmup)
        error = jackknife_error(np.array(leave_one_out))
        overtakes = scenario.discipline != "fcfs" and value > 0
        if overtakes and caveats.violates_littles_law(mean_present, lambda_w, error / value):
            caveat = caveat or caveats.STRANDED
        caveat = caveat or caveats.length_caveat(key, queue, arrivals, batched=False)
        caveat = caveat or (ONE_RUN if len(leave_one_out) == 1 else None)
        interval = Estimate(max(value, 0), max(value - margin, 0), max(value + margin, 0), caveat)
        widenings = [x.widening(measured[0], x.effects_on(key, *measured), error) for x in backlogs]
        return caveats.adjust_for_rare_events(
            interval, value, error, max([0, *widenings]), math.inf
        )

    theory, exact_slowdowns = _theory_of(own.theory, queue, size_limits)
    pooled = sums.sum(axis=0)
    # Where the speed varies, the sums go by the time in service, which is not the job's size.
    groups = np.flatnonzero((pooled[SIZE] > 0) & (not queue.has_varying_speed))
    keys = [key for key in _ESTIMATORS if key != "workload" or queue.has_metric(key)]
    classes = fcfs and class_results(
        own, fcfs, settings.confidence, is_one_replay=study.is_one_replay
    )
    return DisciplineResult(
        scenario,
        timeline_of(queue, settings.seed, study.shown),
        theory,
        {key: estimate(_ESTIMATORS[key], totals, key) for key in keys},
        tuple((pooled[SIZE, groups] / pooled[COUNT, groups]).tolist()),
        tuple(estimate(lambda s: s[SOJOURN] / s[SIZE], sums[:, :, group], "W") for group in groups),
        () if exact_slowdowns is None else tuple(exact_slowdowns[groups].tolist()),
        tuple(classes or ()),
    )


def _theory_of(
    values: Mapping[str, Value], queue: Queue, size_limits: Floats
) -> tuple[dict[str, Value], Floats | None]:
    """Return theory's values of the compared metrics, and its slowdowns by size if it has them."""
    theory = {key: values[key] for key in _ESTIMATORS if key in values}
    if queue.stable and (variance := by_size.sojourn_variance(queue)) is not None:
        theory["var_W"] = Value(variance, "exact", "second moment of the wait", "E[W²] − E[W]²")
    if "Wq" in theory and theory["Wq"].kind == "exact":
        with suppress(Declined):
            return theory, by_size.slowdowns(queue, theory["Wq"].value, size_limits)
    return theory, None
