"""The Transient page's figures."""

from collections.abc import Sequence

import numpy as np

from ...core.base.formatting import with_unit
from ...core.model import METRICS
from ...core.model.metrics import Symbols
from ...study import Transient
from ..plots.figure import (
    Axis,
    Figure,
    LegendEntry,
    ReferenceLine,
    Series,
    interval_columns,
    probability_axis,
)
from ..plots.states import StateBins
from .design_curves import DesignCurve

MEAN, STATES, DISTRIBUTION = "Mean number present", "States over time", "States at one time"
_MAX_STATE_CURVES = 4
"""The most states whose probabilities are plotted over time."""


def mean_figure(study: Transient, symbols: Symbols, designs: Sequence[DesignCurve] = ()) -> Figure:
    """Return the mean number present over time, from simulation and from theory.

    Pinned `designs` add their curves. The steady-state value is added unless it lies far above
    the curves.
    """
    series, reference_lines = [], []
    if estimates := study.simulated:
        times = study.times[: len(estimates)]
        mean, low, high = interval_columns(estimates)
        band = f"{100 * study.confidence:g}% CI"
        series += [Series(band, "band", "simulation", times, mean, low, high)]
        series += [Series("simulation", "line", "simulation", times, mean)]
    if len(study.theory):
        series.append(Series("theory", "dashed", "theory", study.times, study.theory))
    series += [
        Series(f"{name}, theory", "dashed", role, study.times, curve)
        for name, role, curve in designs
        if len(curve)
    ]
    top = max((float(each.y.max()) for each in series), default=0)
    if (steady := study.steady_mean) and steady.value <= 3 * top:
        name = f"steady {METRICS['L'].symbol_in(symbols)}" + (
            " (approx.)" if steady.kind != "exact" else ""
        )
        reference_lines.append(ReferenceLine(name, "dotted", "muted", steady.value))
    y = Axis(
        "E[N(t)] (customers)",
        include=(0, *(reference_line.at for reference_line in reference_lines)),
    )
    title = f"{MEAN} at {study.station}" if study.station else MEAN
    return Figure(title, _time_axis(study), y, tuple(series), tuple(reference_lines))


def states_figure(study: Transient) -> Figure:
    """Return the probabilities of a few states over time.

    The states are spread over the range that the queue passes through.
    """
    overall = study.pi.mean(axis=0)
    if not len(overall):
        overall = np.bincount(study.counts[~np.isnan(study.counts)].astype(int), minlength=1)
    ends = np.searchsorted(np.cumsum(overall), np.array([0.05, 0.75]) * overall.sum())
    last = min(
        max(ends[1], ends[0] + _MAX_STATE_CURVES - 1), study.scenario.system.most_present or np.inf
    )
    series, entries = [], []
    for index, n in enumerate(
        np.unique(np.linspace(ends[0], last, _MAX_STATE_CURVES).round().astype(int))
    ):
        entries.append(LegendEntry(f"n = {n:,}", "dots", index))
        if n < study.pi.shape[1]:
            series.append(Series(f"n = {n:,}, theory", "line", index, study.times, study.pi[:, n]))
        if shown := range(0, len(study.simulated), 4):
            fractions = (study.counts[:, shown] == n).mean(axis=0)
            series.append(
                Series(f"n = {n:,}, simulation", "dots", index, study.times[shown], fractions)
            )
    if study.pi.size:
        entries.append(LegendEntry("theory", "line", "muted"))
    if study.simulated:
        entries.append(LegendEntry("simulation", "dots", "muted"))
    y = Axis("probability, πₙ(t)", include=(0,))
    return Figure(STATES, _time_axis(study), y, tuple(series), legend=tuple(entries))


def distribution_figure(study: Transient, step: int) -> Figure:
    """Return the state distribution at the time with index `step`, simulated and from theory."""
    simulated, exact = study.simulated_pi(step), study.pi[step]
    bins = StateBins.covering([simulated, exact], max_bins=40)
    series = [bins.series("simulation", "bars", "simulation", simulated)]
    if len(exact):
        series.append(bins.series("theory", "diamonds", "theory", exact))
    title = f"At t = {study.times[step]:.4g} {study.scenario.time_unit or ''}".rstrip()
    return Figure(title, bins.axis(), probability_axis("probability, πₙ(t)", series), tuple(series))


def _time_axis(study: Transient) -> Axis:
    return Axis(with_unit("time t", study.scenario.time_unit), (0, study.times[-1]))
