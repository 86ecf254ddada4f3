"""The run length that the planner finds for a precision."""

import math
from dataclasses import dataclass
from typing import Any

from ...core import Scenario
from ...core.base.display import Record, TabularResult
from ...core.base.formatting import number_text, percent_text, report_text, rough_text, time_text
from ...core.stats.relaxation import warmup_needed
from ...theory import Value


@dataclass(frozen=True, repr=False)
class Plan(TabularResult):
    """How long a simulation must be to estimate L to a precision, as `plan` returns it.

    Attributes
    ----------
    scenario : Scenario
        The model that the plan is for.
    metric : str
        "L", or "W" for a closed network whose L never changes. W then takes L's place below.
    precision : float
        The relative half-width of the interval for L.
    confidence : float
        The level of that interval.
    time : float or None
        The simulated time, summed over all replications, after their warm-ups. It is None if no
        run length can be given, and a warning then says why.
    customers : int or None
        The same run length, in customers.
    variance : Value or None
        The asymptotic variance of L divided by L². That variance is the limit of t times the
        variance of the estimate from a run of time t.
    kind : str or None
        Whether that variance is "exact" or an "approximation".
    warnings : tuple of str
        What to beware of.
    """

    scenario: Scenario
    precision: float
    confidence: float
    time: float | None
    variance: Value | None
    warnings: tuple[str, ...]
    metric: str = "L"
    rate: float = 0.0
    """The customers or cycles per unit of time."""

    @property
    def customers(self) -> int | None:
        """The number of customers that arrive in the planned `time`."""
        return None if self.time is None else math.ceil(self.time * self.rate)

    @property
    def kind(self) -> str | None:
        """The kind of the `variance`, "exact" or "approximation", or None without one."""
        return self.variance and self.variance.kind

    def precision_after(self, customers: float) -> float | None:
        """Return the relative half-width of L to expect from another run length.

        Parameters
        ----------
        customers : float
            The number of customers, summed over all replications.

        Returns
        -------
        float or None
            None if the plan has no run length, or `customers` is 0.

        Examples
        --------
        >>> from queuescope.study import example, plan
        >>> needed = plan(example("mm1").scenario, precision="2%")
        >>> round(needed.precision_after(4 * needed.customers), 4)
        0.01
        """
        needed = self.time and self.time * self.rate
        return self.precision * math.sqrt(needed / customers) if needed and customers else None

    def to_dict(self) -> dict[str, Any]:
        """Return the plan as strict JSON.

        Returns
        -------
        dict
            The keys are `model`, `time_unit`, `metric`, `precision`, `confidence`, `time`,
            `customers`, `kind` and `warnings`.

        Examples
        --------
        >>> from queuescope.study import example, plan
        >>> plan(example("mm1").scenario).to_dict()["precision"]
        0.05
        """
        keys = ("metric", "precision", "confidence", "time", "customers", "kind")
        return {
            "model": self.scenario.notation,
            "time_unit": self.scenario.time_unit,
            **{key: getattr(self, key) for key in keys},
            "warnings": list(self.warnings),
        }

    def records(self) -> list[Record]:
        """Return the plan as a single row, which `pandas.DataFrame` accepts.

        Returns
        -------
        list of dict
            The row has the keys of `to_dict`, with the `warnings` joined into one text.

        Examples
        --------
        >>> from queuescope.study import example, plan
        >>> [row["kind"] for row in plan(example("mm1").scenario).records()]
        ['exact']
        """
        return [self.to_dict() | {"warnings": " ".join(self.warnings)}]

    def sentence(self) -> str:
        """Return the plan in one sentence, or an empty string if it has no run length."""
        if self.time is None or self.customers is None:
            return ""
        return (
            f"Knowing {self.metric} to ±{percent_text(_three_digits(self.precision))} at "
            f"{percent_text(self.confidence)} takes {self._customers_text(self.customers)} in all, "
            f"or {time_text(_three_digits(self.time), self.scenario.time_unit or 'time units')}."
        )

    def _customers_text(self, customers: int) -> str:
        """Return "about n customers", or "roughly n customers" if the plan is approximate."""
        return f"{'about' if self.kind == 'exact' else 'roughly'} {rough_text(customers)} customers"

    def _headline(self) -> str:
        length = "no length" if self.customers is None else self._customers_text(self.customers)
        precision = percent_text(_three_digits(self.precision))
        return f"{self.scenario.notation}: {length} for {self.metric} to ±{precision}"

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


def _three_digits(number: float) -> float:
    """Round a number to three significant digits."""
    return float(f"{number:.3g}")
