"""The figures of a chain's run: the shares of its states, its path, and a running mean."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...core import Estimate
from ...core.base.formatting import with_unit
from ...core.model import Chain, Floats
from ...core.runs.chains.live import ChainSnapshot, typical_step
from ...theory.markov.listed import ChainSolution
from ..live.figures import HISTOGRAM, RUNNING_MEAN
from ..live.overlays import design_levels
from ..plots.figure import (
    Axis,
    Faint,
    Figure,
    Series,
    interval_columns,
    probability_axis,
    theory_reference_lines,
)
from ..results.designs import PinnedDesign

PATH = "Path"
_JUMPS_IN_PATH = 30


def time_label(chain: Chain) -> str:
    """Return the label of an axis of time."""
    return "step" if chain.is_discrete else with_unit("time", chain.time_unit)


def state_axis(chain: Chain) -> Axis:
    """Return an axis with a place for each state."""
    return Axis("state", (-0.6, len(chain.states) - 0.4), names=chain.states)


def histogram_figure(
    solution: ChainSolution, snapshot: ChainSnapshot | None, designs: Sequence[PinnedDesign] = ()
) -> Figure:
    """Return the run's shares as bars, theory's as markers, and each design's as rings."""
    chain = solution.solved_model
    x = np.arange(len(chain.states), dtype=float)
    shares = snapshot.pi if snapshot else np.zeros(len(x))
    series = [Series("simulation", "bars", "simulation", x, shares)]
    if len(solution.pi):
        series.append(Series("theory", "diamonds", "theory", x, solution.pi))
    for index, (name, design) in enumerate(designs):
        if len(design.pi) and (own := design.scenario.chain):
            series.append(Series(name, "rings", Faint(index), x, _by_name(chain, own, design.pi)))
    what = "fraction of steps" if chain.is_discrete else "fraction of time"
    what = "fraction of walks" if snapshot and snapshot.restarts else what
    title = "Where the walks end" if snapshot and snapshot.restarts else HISTOGRAM
    return Figure(title, state_axis(chain), probability_axis(what, series), tuple(series))


def _by_name(chain: Chain, other: Chain, values: Floats) -> Floats:
    """Return the values of another chain's states, at the states of this one with their names."""
    return np.array(
        [values[other.indices[x]] if x in other.indices else np.nan for x in chain.states]
    )


class Pace(NamedTuple):
    """A chain's typical time between two jumps, and for each state whether it is ever left."""

    step: float
    is_left: NDArray[np.bool_]

    @classmethod
    def of(cls, chain: Chain) -> "Pace":
        """Return the pace of a chain."""
        sources = [source for source, target, _ in chain.transitions if source != target]
        return cls(typical_step(chain), np.isin(np.arange(len(chain.states)), sources))


def path_figure(chain: Chain, pace: Pace, snapshot: ChainSnapshot | None) -> Figure:
    """Return the state over the latest stretch of the run, with a gap before each new walk."""
    span, clock = _JUMPS_IN_PATH * pace.step, snapshot.clock if snapshot else 0.0
    times = states = np.empty(0)
    if snapshot:
        times, states = snapshot.path
        first = max(int(np.searchsorted(times, clock - span)) - 1, 0)
        times, states = np.append(times[first:], clock), np.append(states[first:], snapshot.state)
        ends = 1 + np.flatnonzero(~pace.is_left[states[:-1]] & (states[:-1] != states[1:]))
        times, states = np.insert(times, ends, times[ends]), np.insert(1.0 * states, ends, np.nan)
    return Figure(
        PATH,
        Axis(
            time_label(chain),
            (max(clock - span, 0), max(clock, span)),
            integer_ticks=chain.is_discrete,
        ),
        state_axis(chain),
        (Series("simulation", "step", "simulation", times, states),),
        legend=(),
    )


def running_mean_figure(
    solution: ChainSolution,
    history: Sequence[tuple[int, Mapping[str, Estimate]]],
    key: str,
    designs: Sequence[PinnedDesign] = (),
) -> Figure:
    """Return the estimate of the row `key` in its 95% band, against the jumps behind it."""
    least = history[-1][0] / 3000 if history else 0  # the first swings would flatten the rest
    points = [(jumps, each[key]) for jumps, each in history if key in each and jumps >= least]
    x = np.array([jumps for jumps, _ in points], float)
    y, low, high = interval_columns(estimate for _, estimate in points)
    is_reliable = np.array(
        [not each.caveat and math.isfinite(each.half_width) for _, each in points], bool
    )
    low, high = (np.where(is_reliable, each, np.nan) for each in (low, high))
    first, last = (x[0], x[-1]) if len(x) else (1, 1)
    return Figure(
        f"{RUNNING_MEAN} of {key}",
        Axis("jumps measured", (first, max(last, 10 * first)), log=True),
        Axis(key),
        (
            Series("95% CI", "band", "simulation", x, y, low, high),
            Series("estimate", "line", "simulation", x, y),
        ),
        (*theory_reference_lines(solution.metrics.get(key)), *design_levels(designs, key)),
    )
