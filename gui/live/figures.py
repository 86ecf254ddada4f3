"""The Live view's three figures."""

import math

import numpy as np

from ...core.base.formatting import with_unit
from ...core.model import METRICS, Floats
from ...core.model.fluid import typical_rate
from ...core.model.metrics import Symbols, metric_of
from ...core.runs.live import Snapshot
from ...theory import Solution
from ..plots.figure import (
    Axis,
    Figure,
    Rule,
    Series,
    metric_label,
    share_axis,
    theory_rules,
)
from ..plots.states import StateBins

PATH, HISTOGRAM, RUNNING_MEAN = "Queue-length path", "State probabilities", "Running mean"
_NONE = np.empty(0)


def path_figure(solution: Solution, snapshot: Snapshot | None, symbols: Symbols) -> Figure:
    """The latest stretch, scrolling; but for a queue that grows without end, the whole run."""
    system = solution.system
    clock = snapshot.clock if snapshot else 0.0
    rate = typical_rate(system)
    span = min(max(100, 8 * rate * system.bottleneck.service.mean), 1500) / rate
    start, end = max(clock - span, 0) if solution.stable else 0, max(clock, span)
    times, counts = _path(snapshot, start, whole=not solution.stable) if snapshot else (_NONE,) * 2
    series = [Series("simulation", "step", "simulation", times, counts)]
    rules, levels = [], [4.0, *((counts.min(), counts.max()) if len(counts) else ())]
    if (mean := solution.metrics.get("L")) and math.isfinite(mean.value):
        name = METRICS["L"].symbol_in(symbols) + _in_theory(mean.kind)
        rules.append(Rule(name, "dashed", "theory", mean.value))
        levels.append(mean.value * (2.5 if mean.value < 30 else 1))
    if (most := system.most_present) and most <= 3 * max(levels):
        rules.append(Rule("K" if system.can_lose else "population", "dotted", "muted", most))
        levels = [*(level for level in levels if level < most), most]
    if system.growth_rate:
        along = np.linspace(0, end, 200)
        series.append(Series("(λ − mμ)t", "dashed", "theory", along, system.growth_rate * along))
        levels.append(system.growth_rate * end)
    top = max(levels)
    lowest = min(levels[1:], default=0) if len(counts) and top > 30 else 0
    return Figure(
        PATH,
        Axis(with_unit("time", system.time_unit), (start, end)),
        Axis("customers present", _round_span(lowest if lowest > top / 2 else 0, top), whole=True),
        tuple(series),
        tuple(rules),
    )


def histogram_figure(solution: Solution, snapshot: Snapshot | None, part: str = "") -> Figure:
    """Of the whole, or of one class or station."""
    seen = (snapshot.part_pi.get(part, _NONE) if part else snapshot.pi) if snapshot else _NONE
    exact = (solution.parts[part].pi if part in solution.parts else _NONE) if part else solution.pi
    bins = StateBins.covering([seen, exact])
    warming = snapshot is not None and snapshot.warming_up
    series = [bins.series("warm-up" if warming else "simulation", "bars", "simulation", seen)]
    if len(exact):
        series.append(bins.series("theory", "diamonds", "theory", exact))
    return Figure(
        HISTOGRAM + (f": {part}" if part else ""),
        bins.axis(),
        share_axis("share of time, πₙ", series),
        tuple(series),
    )


def running_mean_figure(
    solution: Solution, snapshot: Snapshot | None, key: str, symbols: Symbols
) -> Figure:
    metric, theory = metric_of(key), solution.metrics.get(key)
    symbol = metric.symbol_in(symbols)
    warming = snapshot is not None and snapshot.warming_up
    x = y = low = high = _NONE
    if snapshot and (mean := snapshot.running_mean).metric == key:
        # The first few customers' wild swings would flatten all that follows.
        shown = mean.customers >= mean.customers.max(initial=0) / 3000
        x, y, low, high = (v[shown] for v in (mean.customers, mean.estimate, mean.low, mean.high))
    series = [Series("warm-up" if warming else "estimate", "line", "simulation", x, y)]
    if not warming and solution.system.has_steady_state(metric.part):
        series.insert(0, Series("95% CI", "band", "simulation", x, y, low, high))
    first, last = (x[0], x[-1]) if len(x) else (1, 1)
    return Figure(
        f"{RUNNING_MEAN} of {symbol}" if metric.dimension != "customers²" else f"Running {symbol}",
        Axis("customers measured", (first, max(last, 10 * first)), log=True),
        Axis(metric_label(metric, solution.scenario.time_unit, symbols)),
        tuple(series),
        theory_rules(theory),
    )


def _in_theory(kind: str) -> str:
    return " in theory" if kind == "exact" else ", approximately"


def _path(snapshot: Snapshot, start: float, *, whole: bool) -> tuple[Floats, Floats]:
    times, counts = snapshot.scene.path_times, snapshot.scene.path_counts
    if whole and times[0] > 0:
        times, counts = snapshot.whole_path
    first = max(int(np.searchsorted(times, start)) - 1, 0)
    return np.append(times[first:], snapshot.clock), np.append(counts[first:], counts[-1])


def _round_span(low: float, high: float) -> tuple[float, float]:
    """Widened to round numbers, so that the axis does not twitch with every event."""
    step = 2.0 ** math.floor(math.log2(max((high - low) / 2, 1)))
    low, high = math.floor(low / step) * step, math.ceil(high / step) * step
    margin = max(high - low, 1) / 25
    return low - margin, high + margin
