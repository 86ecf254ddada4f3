"""The Joint page's figures."""

import numpy as np

from ...core.base.formatting import with_unit
from ...core.model import Floats
from ...study import Joint
from ...study.comparisons.time_curves import bar_edges
from ..plots.figure import (
    Axis,
    Box,
    Figure,
    LegendEntry,
    Role,
    Series,
    bar_height_label,
    probability_axis,
)
from ..plots.states import StateBins

SIMULATED, PRODUCT, INTERDEPARTURES = (
    "Simulated together",
    "Product form (theory)",
    "Interdeparture times",
)


def heat_maps(study: Joint) -> tuple[Figure, Figure]:
    """Return heat maps of the simulated joint distribution and of `Joint.product`.

    Both use one scale. Shading follows the square root of the probability, so that rare states stay
    visible.
    """
    bins = [StateBins.covering([study.shares.sum(axis=1 - side)], 0.03, 24) for side in (0, 1)]
    maps = [_sum_over_bins(pi, bins) for pi in (study.shares, study.product)]
    largest = max(float(each.max()) for each in maps) or 1
    title = PRODUCT if study.has_product_form else "Product of the two simulated"
    simulated = _heat_map(SIMULATED, "simulation", maps[0], largest, bins, study)
    return simulated, _heat_map(title, "theory", maps[1], largest, bins, study)


def interdeparture_figure(study: Joint) -> Figure:
    """Return a histogram of the first station's interdeparture times, beside an exponential."""
    title, times = f"{INTERDEPARTURES} from {study.first}", study.gaps
    if not study.departures:
        return Figure(title, message="Too few customers have left the station.")
    edges = bar_edges(max(float(np.quantile(times, 0.99)), 3 * float(times.mean())))
    width, unit = float(edges[1]), study.scenario.time_unit
    fractions = np.histogram(times * (1 - 1e-7), edges)[0] / len(times)
    exponential = -np.diff(np.exp(-edges / times.mean()))
    middles = edges[1:] - width / 2
    series = (
        Series("simulation", "bars", "simulation", middles, fractions, width=width),
        Series("exponential", "diamonds", "theory", middles, exponential),
    )
    y = probability_axis(bar_height_label(width, unit), series)
    return Figure(title, Axis(with_unit("time", unit), (0, edges[-1])), y, series)


def _sum_over_bins(pi: Floats, bins: list[StateBins]) -> Floats:
    """Return the joint probabilities summed over the bins of both stations."""
    x_bins, y_bins = bins
    padded = np.zeros([each.count * each.width for each in bins])
    shown = pi[x_bins.first :, y_bins.first :][: len(padded), : padded.shape[1]]
    padded[: len(shown), : shown.shape[1]] = shown
    return padded.reshape(x_bins.count, x_bins.width, y_bins.count, y_bins.width).sum(axis=(1, 3))


def _heat_map(
    title: str,
    role: Role,
    probabilities: Floats,
    largest: float,
    bins: list[StateBins],
    study: Joint,
) -> Figure:
    """Return a figure with a shaded box for each pair of bins. `largest` gets the full colour."""
    boxes = []
    for indices, probability in np.ndenumerate(probabilities):
        firsts = [
            each.first + index * each.width for each, index in zip(bins, indices, strict=True)
        ]
        x_span, y_span = (
            (n - 0.5, n + each.width - 0.5) for each, n in zip(bins, firsts, strict=True)
        )
        readout = (
            f"{'from ' * (max(each.width for each in bins) > 1)}{firsts[0]} at {study.first}, "
            f"{firsts[1]} at {study.second}"
        )
        boxes.append(
            Box(
                x_span,
                y_span,
                role,
                readout,
                float(probability),
                float(np.sqrt(probability / largest)),
            )
        )
    x, y = (
        Axis(f"present at {name}", each.axis().span, integer_ticks=True)
        for name, each in zip((study.first, study.second), bins, strict=True)
    )
    return Figure(
        title,
        x,
        y,
        legend=(
            LegendEntry(f"{largest:.2g} of the time", "bars", role),
            LegendEntry(f"{largest / 16:.2g}", "band", role),
        ),
        boxes=tuple(boxes),
    )
