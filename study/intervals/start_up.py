"""What the empty start does to a queue, and whether a run's warm-up outlasts it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core import Simulation
from ...core.base.formatting import p_text
from ...core.model import Floats
from ...core.runs.warmup import PILOTS, WarmUp, start_up
from ...core.runs.worker_pool import WorkerPool
from ...core.stats.initial_bias import batch_means_test
from ...core.stats.relaxation import warmup_needed

_BUDGET = 20_000_000
_MOST_RUNS = 400


@dataclass(frozen=True, eq=False)
class StartUpStudy:
    """`found` is the mean, over `runs` short runs, of the number that arrival `customers` finds.

    The p-values are those of the batch-means test on that curve, whole and past the warm-up.
    """

    warmup: WarmUp
    runs: int
    customers: Floats
    found: Floats
    p_from_empty: float | None
    p_after_warmup: float | None

    def to_dict(self) -> dict[str, Any]:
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
            f"of {self.runs} short runs: {_verdict(self.p_from_empty)} from the empty start, "
            f"{_verdict(self.p_after_warmup)} after the warm-up."
        )


def study_start_up(
    simulation: Simulation, pool: WorkerPool, alive: Callable[[], None]
) -> StartUpStudy | None:
    """None without a steady state, or if the start-up is too long to repeat."""
    scenario, cut = simulation.scenario, simulation.warmup
    length = cut + 4 * math.ceil(max(warmup_needed(scenario.system), cut, 100))
    if not scenario.stable or length * PILOTS > 5 * _BUDGET:
        return None
    runs = min(max(_BUDGET // length, PILOTS), _MOST_RUNS) if scenario.system.is_random else 1
    curve = start_up(scenario.system, simulation.seed, runs, length, pool, lambda _: alive())
    return StartUpStudy(
        simulation.start,
        runs,
        (np.arange(len(curve.found), dtype=float) + 0.5) * curve.batch,
        curve.found,
        batch_means_test(curve.found),
        batch_means_test(curve.found[math.ceil(cut / curve.batch) :]),
    )


def _verdict(p: float | None) -> str:
    if p is None:
        return "nothing varies"
    verdict = "biased" if p < 0.01 else "perhaps biased" if p < 0.05 else "no sign of bias"
    return f"{verdict} ({p_text(p, named=True)})"
