"""The bias from starting a queue empty, and whether a run's warm-up removes that bias."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core import Simulation
from ...core.base.formatting import p_text
from ...core.model import Floats, GeneralNetwork, System
from ...core.runs.warmup import PILOTS, WarmUp, run_pilots
from ...core.runs.worker_pool import WorkerPool
from ...core.stats.initial_bias import batch_means_test
from ...core.stats.relaxation import warmup_needed

_CUSTOMER_BUDGET = 20_000_000
"""The number of short runs is chosen so as to simulate about this many customers in all."""
_MAX_RUNS = 400


@dataclass(frozen=True, eq=False)
class StartUpStudy:
    """How a queue fills from an empty start, averaged over `runs` short runs.

    `number_found[i]` is the mean number present that arrivals find, around the arrival with the
    number `customers[i]`. The p-values are those of the batch-means test for initial bias: on the
    entire curve, and on its part after the warm-up. A p-value is None if nothing varies.
    """

    warmup: WarmUp
    runs: int
    customers: Floats
    number_found: Floats
    p_from_empty: float | None
    p_after_warmup: float | None

    def to_dict(self) -> dict[str, Any]:
        """Return the warm-up and the p-values for JSON, without the curve."""
        return {
            "warmup": self.warmup.customers,
            "mser": self.warmup.mser,
            "runs": self.runs,
            "p_from_empty": self.p_from_empty,
            "p_after_warmup": self.p_after_warmup,
        }

    def __str__(self) -> str:
        warmup = self.warmup
        why = {
            "given": "as given",
            "none": "since a trace is replayed from empty",
            "MSER-5": "found by MSER-5",
            "relaxation time": "ten relaxation times"
            + ("" if warmup.mser is None else f"; MSER-5 alone would cut {warmup.mser:,}"),
        }[warmup.method]
        return (
            f"The warm-up is {warmup.customers:,} customers, {why}. Batch-means test on the mean "
            f"of {self.runs} short runs: {_bias_text(self.p_from_empty)} from the empty start, "
            f"{_bias_text(self.p_after_warmup)} after the warm-up."
        )


def study_start_up(
    simulation: Simulation, pool: WorkerPool, check_cancelled: Callable[[], None]
) -> StartUpStudy | None:
    """Make many short runs from an empty start, and test them for initial bias.

    Returns None if there is a reason `why_no_start_up`, or if the start-up is too long to repeat.
    `check_cancelled` is called often, and raises to stop the runs.
    """
    scenario, warmup = simulation.scenario, simulation.warmup
    length = warmup + 4 * math.ceil(max(warmup_needed(scenario.system), warmup, 100))
    system, budget = scenario.system, _CUSTOMER_BUDGET
    if isinstance(system, GeneralNetwork):
        budget = int(budget / system.cost_per_customer)
    if why_no_start_up(system) or length * PILOTS > 5 * budget:
        return None
    runs = min(max(budget // length, PILOTS), _MAX_RUNS) if system.is_random else 1
    curve = run_pilots(
        scenario.system, simulation.seed, runs, length, pool, lambda _: check_cancelled()
    )
    return StartUpStudy(
        simulation.start,
        runs,
        (np.arange(len(curve.mean_present), dtype=float) + 0.5) * curve.batch,
        curve.mean_present,
        batch_means_test(curve.mean_present),
        batch_means_test(curve.mean_present[math.ceil(warmup / curve.batch) :]),
    )


def why_no_start_up(system: System) -> str:
    """Return why the number that arrivals find cannot show a system's start-up, or else ""."""
    if not system.stable or (isinstance(system, GeneralNetwork) and system.deadlock_loop):
        return "never ends: there is no steady state"
    return "does not show in the number present, which is fixed" if system.fixed_number("") else ""


def _bias_text(p: float | None) -> str:
    """Return the outcome of the test for initial bias in words."""
    if p is None:
        return "nothing varies"
    verdict = "biased" if p < 0.01 else "perhaps biased" if p < 0.05 else "no sign of bias"
    return f"{verdict} ({p_text(p, named=True)})"
