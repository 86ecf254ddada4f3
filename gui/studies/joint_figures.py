"""The Joint view's figures."""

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
    per_bar,
    share_axis,
)
from ..plots.states import StateBins

SEEN, PRODUCT, GAPS = "Simulated together", "Product form (theory)", "Times between departures"


def heat_maps(study: Joint) -> tuple[Figure, Figure]:
    """On one scale, by the square root of the share, so that the thin edges show."""
    bins = [StateBins.covering([study.shares.sum(axis=1 - side)], 0.03, 24) for side in (0, 1)]
    maps = [_binned(shares, bins) for shares in (study.shares, study.product)]
    top = max(float(each.max()) for each in maps) or 1
    title = PRODUCT if study.has_product_form else "Product of the two simulated"
    seen = _heat_map(SEEN, "simulation", maps[0], top, bins, study)
    return seen, _heat_map(title, "theory", maps[1], top, bins, study)


def gaps_figure(study: Joint) -> Figure:
    title, gaps = f"{GAPS} from {study.first}", study.gaps
    if not study.departures:
        return Figure(title, message="Too few have left it.")
    edges = bar_edges(max(float(np.quantile(gaps, 0.99)), 3 * float(gaps.mean())))
    width, unit = float(edges[1]), study.scenario.time_unit
    shares = np.histogram(gaps * (1 - 1e-7), edges)[0] / len(gaps)
    exponential = -np.diff(np.exp(-edges / gaps.mean()))
    middles = edges[1:] - width / 2
    series = (
        Series("simulation", "bars", "simulation", middles, shares, width=width),
        Series("exponential", "diamonds", "theory", middles, exponential),
    )
    y = share_axis(per_bar(width, unit), series)
    return Figure(title, Axis(with_unit("time", unit), (0, edges[-1])), y, series)


def _binned(shares: Floats, bins: list[StateBins]) -> Floats:
    across, up = bins
    whole = np.zeros([each.count * each.width for each in bins])
    shown = shares[across.first :, up.first :][: len(whole), : whole.shape[1]]
    whole[: len(shown), : shown.shape[1]] = shown
    return whole.reshape(across.count, across.width, up.count, up.width).sum(axis=(1, 3))


def _heat_map(
    title: str, role: Role, shares: Floats, top: float, bins: list[StateBins], study: Joint
) -> Figure:
    boxes = []
    for places, share in np.ndenumerate(shares):
        firsts = [each.first + place * each.width for each, place in zip(bins, places, strict=True)]
        across, up = ((n - 0.5, n + each.width - 0.5) for each, n in zip(bins, firsts, strict=True))
        says = (
            f"{'from ' * (max(each.width for each in bins) > 1)}{firsts[0]} at {study.first}, "
            f"{firsts[1]} at {study.second}"
        )
        boxes.append(Box(across, up, role, says, float(share), float(np.sqrt(share / top))))
    x, y = (
        Axis(f"present at {name}", each.axis().span, whole=True)
        for name, each in zip((study.first, study.second), bins, strict=True)
    )
    return Figure(
        title,
        x,
        y,
        legend=(
            LegendEntry(f"{top:.2g} of the time", "bars", role),
            LegendEntry(f"{top / 16:.2g}", "band", role),
        ),
        boxes=tuple(boxes),
    )
