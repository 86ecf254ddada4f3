"""The asymptotic bounds and the knee of a closed network, in a sweep of its jobs."""

import numpy as np

from ...core.model import Floats
from ...study.sweeps.running import TheoryCurve


def _along(curve: TheoryCurve, key: str) -> Floats:
    values = (each and each.metrics.get(key) for _, each in curve)
    return np.array([value.value if value else np.nan for value in values])


def knee_of(curve: TheoryCurve) -> float | None:
    """Return the knee if it lies within a curve, and does not itself change with the jobs."""
    knees = _along(curve, "knee")
    knees = knees[np.isfinite(knees)]
    is_fixed = knees.size and np.allclose(knees, knees[0])
    return float(knees[0]) if is_fixed and curve[0][0] <= knees[0] <= curve[-1][0] else None


def bound_of(curve: TheoryCurve, key: str) -> tuple[Floats, Floats]:
    """Return the jobs and the bound of the metric `key`, with its corner at the knee.

    Both are empty for a metric that has no bound.
    """
    jobs, bound = np.array([x for x, _ in curve]), _along(curve, f"{key}_bound")
    if not np.isfinite(bound).any():
        return jobs[:0], bound[:0]
    if (knee := knee_of(curve)) is None or knee in jobs:
        return jobs, bound
    at = int(np.searchsorted(jobs, knee))
    corner = bound[at - 1] * (knee / jobs[at - 1] if key == "throughput" else 1)
    return np.insert(jobs, at, knee), np.insert(bound, at, corner)
