"""The Watch view's main figures: the number present, state probabilities and running mean."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...core.base.formatting import with_unit
from ...core.model import METRICS, Floats, GeneralNetwork, Network, System
from ...core.model.features import CLASSIC, STATE_DEPENDENT
from ...core.model.finite_runs import has_finite_run, start_of, table_length
from ...core.model.fluid import typical_rate
from ...core.model.metrics import Symbols, metric_of
from ...core.runs.live import Snapshot
from ...core.runs.past import Mark, joined
from ...theory import Solution
from ..plots.figure import (
    Axis,
    Figure,
    ReferenceLine,
    Series,
    metric_label,
    probability_axis,
    theory_reference_lines,
)
from ..plots.states import StateBins
from ..results.designs import PinnedDesign
from .following import station_path
from .overlays import design_levels, design_probabilities, design_series
from .speed import moves_per_customer

PATH, HISTOGRAM, RUNNING_MEAN = "Queue-length path", "State probabilities", "Running mean"
"""The figures' titles."""
_EMPTY = np.empty(0)
_COUNT = "customers present, n"
_FEW_SAMPLES = 3
_MAX_MARKS = 4
"""The most edits that the path shows, so that their texts fit the legend."""


def path_figure(
    solution: Solution, snapshot: Snapshot | None, symbols: Symbols, station: str = ""
) -> Figure:
    """Return the number present over time, with lines for L and for the capacity or population.

    A stable queue shows only the latest stretch of the run, which scrolls. An overloaded queue
    shows the entire run, beside its expected growth if that is known. So does a run that comes to
    an end. After an edit, the plot reaches back to where the rush began until the warm-up is over.
    The path is that of the system, or of the `station` of a network that is named.
    """
    system = solution.system
    clock = snapshot.clock if snapshot else 0.0
    rate = typical_rate(system)
    span = min(max(100, 8 * rate * system.bottleneck.service.mean), 1500) / rate
    if isinstance(system, Network) and system.features & {"jobs"}:
        span /= moves_per_customer(system)
    if solution.one_pass:
        span = float(solution.one_pass.duration)
    elif has_finite_run(system):
        span = (table_length(system) or start_of(system) or 1) / rate
    start, end = max(clock - span, 0), max(clock, span)
    if snapshot and (since := snapshot.unsettled_since) is not None:
        start = min(start, max(since - max(span, clock - since) / 8, 0))
    times, counts = _path_points(system, snapshot, start, station) if snapshot else (_EMPTY,) * 2
    series = [Series("simulation", "step", "simulation", times, counts)]
    reference_lines, levels = [], [4.0, *((counts.min(), counts.max()) if len(counts) else ())]
    mean = solution.metrics.get(f"{station}.L" if station else "L")
    if mean and math.isfinite(mean.value):
        name = METRICS["L"].symbol_in(symbols) + _legend_suffix(mean.kind)
        reference_lines.append(ReferenceLine(name, "dashed", "theory", mean.value))
        levels.append(mean.value * (2.5 if mean.value < 30 else 1))
    if (limit := system.most_present) and limit <= 3 * max(levels):
        reference_lines.append(ReferenceLine(_limit_name(system), "dotted", "muted", limit))
        highest = max(limit, counts.max(initial=0))  # an edit can leave more than the limit
        levels = [*(min(level, limit) for level in levels), highest]
    if system.growth_rate:
        series.append(_growth_line(system, snapshot, end))
        levels.append(series[-1].y[-1])
    marks = _mark_lines(snapshot.marks if snapshot else (), start)
    reference_lines += marks[-1:] if isinstance(system, Network) else marks  # its plots are small
    top = max(levels)
    lowest = min(levels[1:], default=0) if len(counts) and top > 30 else 0
    return Figure(
        f"Path: {station}" if station else PATH,
        Axis(with_unit("time", system.time_unit), (start, end)),
        Axis(
            f"jobs at {station}" if station else f"{_noun(system)} present",
            _round_span(lowest if lowest > top / 2 else 0, top),
            integer_ticks=True,
        ),
        tuple(series),
        tuple(reference_lines),
    )


def state_probabilities_figure(
    solution: Solution,
    snapshot: Snapshot | None,
    part: str = "",
    designs: tuple[PinnedDesign, ...] = (),
) -> Figure:
    """Return the simulated state probabilities as bars, theory's as markers and designs' as lines.

    They are the system's, or those of the class or station named `part`.
    """
    simulated = (
        (snapshot.part_pi.get(part, _EMPTY) if part else snapshot.pi) if snapshot else _EMPTY
    )
    exact = (solution.parts[part].pi if part in solution.parts else _EMPTY) if part else solution.pi
    pinned = design_probabilities(designs, part)
    bins = StateBins.covering([simulated, exact, *pinned.values()])
    warming_up = snapshot is not None and snapshot.warming_up
    series = [
        bins.series("warm-up" if warming_up else "simulation", "bars", "simulation", simulated)
    ]
    if len(exact):
        series.append(bins.series("theory", "diamonds", "theory", exact))
    series += design_series(designs, pinned, bins)
    axis, is_station = bins.axis(), any(part == x.name != "" for x in solution.system.stations)
    return Figure(
        HISTOGRAM + (f": {part}" if part else ""),
        replace(axis, label=f"present at {part}, n")
        if is_station and axis.label == _COUNT
        else axis,
        probability_axis("fraction of time, πₙ", series),
        tuple(series),
    )


def running_mean_figure(
    solution: Solution,
    snapshot: Snapshot | None,
    key: str,
    symbols: Symbols,
    designs: tuple[PinnedDesign, ...] = (),
) -> Figure:
    """Return the estimate of the metric `key` against the number of customers measured.

    The 95% confidence band is drawn only after the warm-up, and only if there is a steady state.
    """
    metric, theory = metric_of(key), solution.metrics.get(key)
    symbol = metric.symbol_in(symbols)
    warming_up = snapshot is not None and snapshot.warming_up
    x = y = low = high = _EMPTY
    if snapshot and (mean := snapshot.running_mean).metric == key:
        # The first few customers' wild swings would flatten all that follows.
        shown = mean.customers >= mean.customers.max(initial=0) / 3000
        x, y, low, high = (v[shown] for v in (mean.customers, mean.estimate, mean.low, mean.high))
    series = [Series("warm-up" if warming_up else "estimate", "line", "simulation", x, y)]
    system = solution.system
    if not (warming_up or has_finite_run(system)) and system.has_steady_state(metric.part):
        series.insert(0, Series("95% CI", "band", "simulation", x, y, low, high))
    first, last = (x[0], x[-1]) if len(x) else (1, 1)
    return Figure(
        f"{RUNNING_MEAN} of {symbol}" if metric.dimension != "customers²" else f"Running {symbol}",
        Axis(
            f"{'cycles' if _is_closed(system) else 'customers'} measured",
            (first, max(last, 10 * first)),
            log=True,
        ),
        Axis(metric_label(metric, solution.scenario.time_unit, symbols)),
        tuple(series),
        (*theory_reference_lines(theory), *design_levels(designs, key)),
    )


def _is_closed(system: System) -> bool:
    return isinstance(system, GeneralNetwork) and not system.open_classes


def _noun(system: System) -> str:
    return "jobs" if _is_closed(system) else "customers"


def _limit_name(system: System) -> str:
    """Return what limits the number present: K, the population, or else a value that reaches 0."""
    if _is_closed(system):
        return "all jobs"
    if not system.features & STATE_DEPENDENT:
        return "K" if system.can_lose else "population"
    return "K" if system.most_present == system.bottleneck.capacity else "most possible"


def _legend_suffix(kind: str) -> str:
    """Return the words that follow a symbol in the legend, for an exact or an inexact value."""
    return " in theory" if kind == "exact" else ", approximately"


def _growth_line(system: System, snapshot: Snapshot | None, end: float) -> Series:
    """Return the expected growth of an overloaded queue, from time 0 or from the latest edit."""
    since, present = 0.0, start_of(system)
    growth = "(λ − mμ)t" if system.features <= CLASSIC else f"{system.growth_rate:.4g} t"
    name = f"{present:,} + {growth}" if present else growth
    if snapshot and snapshot.changed_at is not None:
        since, present = snapshot.changed_at, snapshot.present_at_change
        name = f"{growth} since the change"
    times = np.linspace(since, end, 200)
    return Series(name, "dashed", "theory", times, present + system.growth_rate * (times - since))


def _mark_lines(marks: Sequence[Mark], start: float) -> list[ReferenceLine]:
    """Return a vertical line for each of the latest marks from `start` on, coloured by its text."""
    texts = list(dict.fromkeys(mark.text for mark in marks))
    return [
        ReferenceLine(text, "line", texts.index(text), time, vertical=True)
        for time, text in marks[-_MAX_MARKS:]
        if time >= start
    ]


def _path_points(
    system: System, snapshot: Snapshot, start: float, station: str
) -> tuple[Floats, Floats]:
    """Return the times and the numbers present, from `start` up to the run's clock.

    The scene holds only the latest events. Before them, an unsettled run has the coarser path that
    is sampled over the whole run, unless its few samples would draw a level that was never held.
    """
    times, counts = snapshot.scene.path_times, snapshot.scene.path_counts
    if station and isinstance(system, Network):
        times, counts = station_path(snapshot.scene, system.index_of(station))
    elif times[0] > start and snapshot.unsettled_since is not None:
        first, last = np.searchsorted(snapshot.whole_path[0], (start, times[0]))
        if last - first >= _FEW_SAMPLES:
            times, counts = joined(snapshot.whole_path, (times, counts))
    first = max(int(np.searchsorted(times, start)) - 1, 0)
    return np.append(times[first:], snapshot.clock), np.append(counts[first:], counts[-1])


def _round_span(low: float, high: float) -> tuple[float, float]:
    """Widen a span to multiples of a power of two, and add a margin.

    The axis then does not move with every event.
    """
    step = 2.0 ** math.floor(math.log2(max((high - low) / 2, 1)))
    low, high = math.floor(low / step) * step, math.ceil(high / step) * step
    margin = max(high - low, 1) / 25
    return low - margin, high + margin
