"""How long a run must be for a precision, said before it starts."""

import math
from dataclasses import dataclass
from typing import Any

from ...core import InputError, Scenario
from ...core.base.errors import in_field, quoted
from ...core.base.formatting import number_text, percent_text, report_text, rough_text, time_text
from ...core.base.numbers import Typed, read_number
from ...core.model.features import CLASSIC, require
from ...core.model.fluid import typical_rate
from ...core.runs.experiment import BUDGET, OVERSHOOT, first_length
from ...core.runs.replication import turn_of
from ...core.runs.settings import CONFIDENCE_LEVEL, SETTINGS, Settings, expected_arrivals
from ...core.stats import caveats
from ...core.stats.intervals import normal_quantile
from ...core.stats.relaxation import warmup_needed
from ...theory import Value, solve
from ...theory.asymptotic_variance import relative_asymptotic_variance
from ...theory.numerics.guards import Declined

_USUAL_PRECISION = 0.05
_OVERLOADED = "There is no steady state, so no run is long enough."


@dataclass(frozen=True)
class Plan:
    """`time` and `customers` are totals over all replications, after their warm-ups.

    They are None where no length would do, and a warning says why.
    """

    scenario: Scenario
    precision: float
    confidence: float
    time: float | None
    variance: Value | None
    warnings: tuple[str, ...]

    @property
    def customers(self) -> int | None:
        return (
            None if self.time is None else math.ceil(self.time * typical_rate(self.scenario.system))
        )

    @property
    def kind(self) -> str | None:
        return self.variance and self.variance.kind

    def precision_after(self, customers: float) -> float | None:
        """The relative half-width of L to expect from that many customers in all."""
        needed = self.time and self.time * typical_rate(self.scenario.system)
        return self.precision * math.sqrt(needed / customers) if needed and customers else None

    def to_dict(self) -> dict[str, Any]:
        keys = ("precision", "confidence", "time", "customers", "kind")
        return {
            "model": self.scenario.notation,
            "time_unit": self.scenario.time_unit,
            **{key: getattr(self, key) for key in keys},
            "warnings": list(self.warnings),
        }

    def sentence(self) -> str:
        if self.time is None or self.customers is None:
            return ""
        about = "about" if self.kind == "exact" else "roughly"
        return (
            f"Knowing L to ±{percent_text(_rounded(self.precision))} at "
            f"{percent_text(self.confidence)} takes {about} {rough_text(self.customers)} "
            "customers in all, or "
            f"{time_text(_rounded(self.time), self.scenario.time_unit or 'time units')}."
        )

    def __str__(self) -> str:
        remarks = [self.sentence()]
        if self.variance and self.time is not None:
            remarks.append(
                f"time = z²·v / precision², where v = {self.variance.formula} = "
                f"{number_text(self.variance.value)} ({self.kind}). Each replication needs a "
                f"warm-up of {math.ceil(warmup_needed(self.scenario.system)):,} customers or "
                "more besides."
            )
        remarks += [f"Warning: {warning}" for warning in self.warnings]
        return report_text([str(self.scenario)], remarks)


def plan(
    scenario: Scenario,
    *,
    precision: Typed | None = None,
    width: Typed | None = None,
    confidence: Typed = 0.95,
) -> Plan:
    """The run that L needs for a relative half-width `precision` (5% by default), or for an
    interval whose full `width` is so many customers.
    """
    require(scenario.system, CLASSIC, "the planner")
    level = CONFIDENCE_LEVEL.read(confidence)
    if precision is not None and width is not None:
        raise InputError("precision is given too; keep one of the two", "width")
    share = _USUAL_PRECISION if precision is None else SETTINGS["precision"].read(precision)
    if not scenario.stable:
        return Plan(scenario, share, level, None, None, (_OVERLOADED,))
    if not scenario.system.is_random:
        return Plan(scenario, share, level, None, None, (caveats.NOT_RANDOM,))
    if caveats.has_heavy_tail("L", scenario.system):
        return Plan(scenario, share, level, None, None, (f"L: {caveats.HEAVY_TAIL}",))
    if width is not None:
        with in_field("width"):
            share = _share_of_width(width, scenario)
    try:
        variance = relative_asymptotic_variance(scenario.system)
    except Declined as reason:
        return Plan(scenario, share, level, None, None, (f"There is no plan, because {reason}.",))
    time = (normal_quantile(level) / share) ** 2 * variance.value
    warnings = []
    if time * typical_rate(scenario.system) < (
        honest := caveats.shortest_honest_run("L", scenario.system, batched=False)
    ):
        warnings.append(
            f"An interval can be trusted only from {rough_text(honest)} customers, whatever "
            "its width."
        )
    return Plan(scenario, share, level, time, variance, tuple(warnings))


def forecast(
    scenario: Scenario, settings: Settings, key: str = "L"
) -> tuple[Plan, float, list[str]]:
    """The plan for a run's precision, the customers that the run will measure, and its warnings."""
    planned = plan(scenario, precision=settings.precision, confidence=settings.confidence)
    each = expected_arrivals(
        first_length(scenario.system, settings), settings.length_unit, scenario.system
    )
    customers = each * settings.replications_of(scenario.system)
    if settings.precision:
        most = max(turn_of(scenario.system, BUDGET), customers)
        if (planned.customers or 0) > most:
            short = f"The run will stop short of this precision, at {rough_text(most)} customers."
            return planned, most, [short]
        customers = min(max(customers, OVERSHOOT * (planned.customers or 0)), most)
    if planned.time is None:
        return planned, customers, list(planned.warnings)
    warmup = math.inf if settings.warmup is None else settings.warmup
    reach, batched = math.inf if settings.doubling else customers, settings.replications == 1
    caveat = caveats.run_caveat(scenario.system, reach, warmup)
    caveat = caveat or caveats.length_caveat(key, scenario.system, reach, batched=batched)
    return planned, customers, [caveat] if caveat else []


def _share_of_width(width: Typed, scenario: Scenario) -> float:
    number, mean = float(read_number(width)), solve(scenario).metrics.get("L")
    if number <= 0:
        raise InputError(f"{quoted(width)} must be more than 0")
    if mean is None:
        raise InputError("theory has no L for this queue to relate it to; give a precision")
    return number / (2 * mean.value)


def _rounded(number: float) -> float:
    return float(f"{number:.3g}")
