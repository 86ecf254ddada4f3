"""Predicts from theory how long a run must be to reach a precision."""

import math
from dataclasses import replace

from ...core import InputError, Scenario
from ...core.base.errors import in_field, quote
from ...core.base.formatting import rough_text
from ...core.base.numbers import Typed, read_number
from ...core.model import GeneralNetwork, System
from ...core.model.features import (
    CLASSIC,
    NETWORK_FEATURES,
    SIZE_PRIORITY,
    STATION_FEATURES,
    require,
)
from ...core.model.finite_runs import has_finite_run, table_length
from ...core.model.fluid import typical_rate
from ...core.runs.experiment import BUDGET, OVERSHOOT, first_length
from ...core.runs.replication import equivalent_customers
from ...core.runs.settings import CONFIDENCE_LEVEL, SETTINGS, Settings, expected_arrivals
from ...core.stats import caveats
from ...core.stats.intervals import normal_quantile
from ...theory import solve
from ...theory.asymptotic_variance import relative_asymptotic_variance
from ...theory.numerics.guards import Declined
from .result import Plan
from .trial import run_trial

_DEFAULT_PRECISION = 0.05
_OVERLOADED = "There is no steady state, so no run is long enough."
_DEADLOCKS = "The network can deadlock, and a longer run only makes that more likely."


def plan(
    scenario: Scenario,
    *,
    precision: Typed | None = None,
    width: Typed | None = None,
    confidence: Typed = 0.95,
) -> Plan:
    """Predict how long a simulation must be to estimate L to a precision, without running it.

    A network with classes, jobs, visits, blocking or a dispatch rule gets its plan from a short
    trial run. If its L never changes, as without a think time, the plan is for W.

    Parameters
    ----------
    scenario : Scenario
        The model to be simulated.
    precision : float or str, optional
        The relative half-width of the interval for L, as in 0.02 or "2%". The default is 5%.
    width : float or str, optional
        The full width of that interval, in customers. Give this or `precision`, but not both.
    confidence : float or str, default 0.95
        The level of the interval.

    Returns
    -------
    Plan
        Its `customers` and `time` are None if no run length can be given, as under overload.

    Raises
    ------
    InputError
        If a setting is invalid, or a `width` is given and theory has no value of L.

    Examples
    --------
    >>> from queuescope import Scenario
    >>> from queuescope.study import plan
    >>> queue = Scenario.from_kendall("M/M/1", arrival_rate=9, service_rate=10)
    >>> round(plan(queue, precision="5%").customers, -3)
    584000
    """
    return _plan(scenario, precision, width, confidence, may_simulate=True)


def _plan(
    scenario: Scenario,
    precision: Typed | None,
    width: Typed | None,
    confidence: Typed,
    *,
    may_simulate: bool,
) -> Plan:
    """Return the `plan`. One that needs a trial run is left empty unless it `may_simulate`."""
    system = scenario.system
    require(system, CLASSIC | SIZE_PRIORITY | STATION_FEATURES | NETWORK_FEATURES, "the planner")
    level = CONFIDENCE_LEVEL.read(confidence)
    if precision is not None and width is not None:
        raise InputError("precision is given too; keep one of the two", "width")
    target = _DEFAULT_PRECISION if precision is None else SETTINGS["precision"].read(precision)
    key = varying_metric(system)
    empty = Plan(scenario, target, level, None, None, (), key)
    if reason := _why_no_plan(system, key):
        return replace(empty, warnings=(reason,))
    if width is not None:
        with in_field("width"):
            empty = replace(empty, precision=_precision_for_width(width, scenario, key))
    try:
        if not isinstance(system, GeneralNetwork):
            variance, rate = relative_asymptotic_variance(system), typical_rate(system)
        elif may_simulate:
            variance, rate = run_trial(scenario, key)
        else:
            return empty
    except Declined as reason:
        return replace(empty, warnings=(f"There is no plan, because {reason}.",))
    time = (normal_quantile(level) / empty.precision) ** 2 * variance.value
    warnings = []
    if time * rate < (shortest := caveats.shortest_reliable_run(key, system, batched=False)):
        warnings.append(
            f"An interval can be trusted only from {rough_text(shortest)} customers, whatever "
            "its width."
        )
    return replace(empty, time=time, variance=variance, warnings=tuple(warnings), rate=rate)


def varying_metric(system: System) -> str:
    """Return "L", or "W" for a closed network in which all jobs are always present."""
    return "W" if system.fixed_number("") else "L"


def _why_no_plan(system: System, key: str) -> str:
    """Return why no run length gives the metric `key` to a precision, or else ""."""
    if not system.stable:
        return _OVERLOADED
    if isinstance(system, GeneralNetwork) and system.deadlock_loop:
        return _DEADLOCKS
    if not system.is_random:
        return caveats.NOT_RANDOM
    return f"{key}: {caveats.HEAVY_TAIL}" if caveats.has_heavy_tail(key, system) else ""


def forecast(
    scenario: Scenario, settings: Settings, key: str = "L"
) -> tuple[Plan, float, list[str]]:
    """Predict the size of a run before it starts.

    Returns the plan for the run's precision (5% if it has none), the customers that all its
    replications will measure, and warnings. A warning says that the run will stop short of its
    precision, or why there is no plan, or what caveat the metric `key` will get.
    """
    if has_finite_run(scenario.system):
        no_plan = Plan(scenario, _DEFAULT_PRECISION, settings.confidence, None, None, ())
        return no_plan, table_length(scenario.system), []
    needed = _plan(scenario, settings.precision, None, settings.confidence, may_simulate=False)
    per_replication = expected_arrivals(
        first_length(scenario.system, settings), settings.length_unit, scenario.system
    )
    customers = per_replication * settings.replications_of(scenario.system)
    if settings.precision:
        limit = max(equivalent_customers(scenario.system, BUDGET), customers)
        if (needed.customers or 0) > limit:
            text = f"The run will stop short of this precision, at {rough_text(limit)} customers."
            return needed, limit, [text]
        customers = min(max(customers, OVERSHOOT * (needed.customers or 0)), limit)
    if needed.time is None and needed.warnings:
        return needed, customers, list(needed.warnings)
    warmup = math.inf if settings.warmup is None else settings.warmup
    longest, batched = math.inf if settings.doubling else customers, settings.replications == 1
    caveat = caveats.overall_caveat(scenario.system, longest, warmup)
    caveat = caveat or caveats.length_caveat(key, scenario.system, longest, batched=batched)
    return needed, customers, [caveat] if caveat else []


def _precision_for_width(width: Typed, scenario: Scenario, key: str) -> float:
    """Return the relative half-width of an interval for a metric that has this full width."""
    number, mean = float(read_number(width)), solve(scenario).metrics.get(key)
    if number <= 0:
        raise InputError(f"{quote(width)} must be more than 0")
    if mean is None:
        raise InputError(f"a width needs theory's {key}, which this queue lacks; give a precision")
    return number / (2 * mean.value)
