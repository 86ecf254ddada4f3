"""The span that an axis shows, and tick labels that stay distinct for numbers of any size."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtGui import QFont, QFontMetricsF

from ...core.model import Floats
from .figure import Axis

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_FEW_NAMES, _SEVERAL_NAMES = 4, 8
"""Each of a few names has its tick. Each of several has, if a shortened name can be read."""

Span = tuple[float, float]


def view_span(axis: Axis, values: list[Floats]) -> tuple[float, float]:
    """Return the axis's own span, or else one that fits `values` with a margin.

    On a log axis, the ends are returned as base-10 logarithms.
    """
    shown = np.array(axis.span) if axis.span else np.concatenate([axis.include, *values])
    shown = shown[np.isfinite(shown) & ((shown > 0) | (not axis.log))]
    if not len(shown):
        return 0.0, 1.0
    low, high = float(shown.min()), float(shown.max())
    if axis.log:
        low, high = math.log10(low), math.log10(high)
    if high - low <= 1e-12 * abs(high):
        margin = 0.5 if axis.log else abs(high) / 10 or 1.0
    else:
        margin = 0 if axis.span else (high - low) / 20
    return low - margin, high + margin


def equal_scale_spans(spans: Sequence[Span], pixels: Sequence[float]) -> tuple[Span, Span]:
    """Widen the x span or the y span about its middle, so that a unit is equally long on both."""
    sizes = [max(each, 1) for each in pixels]
    half = max((high - low) / size for (low, high), size in zip(spans, sizes, strict=True)) / 2
    x, y = (
        (sum(span) / 2 - half * size, sum(span) / 2 + half * size)
        for span, size in zip(spans, sizes, strict=True)
    )
    return x, y


class RoundTickAxis(pg.AxisItem):
    """An axis with one level of ticks at round numbers, spaced so that their labels never touch."""

    def __init__(self, side: str) -> None:
        super().__init__(side, maxTickLength=4)
        self.enableAutoSIPrefix(False)
        self.setStyle(hideOverlappingLabels=False if side == "left" else 12, maxTextLevel=0)
        self._axis = Axis()
        self._label_every = 1
        """Where labels are wider than the ticks are apart, only one tick in so many has one."""
        self._fonts = QFontMetricsF(self.font())
        self._name_room = math.inf
        """The pixels between the names under a plot, or the most for a name beside it."""

    def use_font(self, font: QFont) -> None:
        """Write the ticks in this font, and leave room for it."""
        self._fonts = QFontMetricsF(font)
        self.textHeight = math.ceil(self._fonts.height()) + 1
        self.textWidth = math.ceil(self._fonts.horizontalAdvance("0.00"))
        self.setStyle(tickFont=font)

    def limit_names(self, pixels: float) -> None:
        """Shorten the names of a vertical axis to this width."""
        if pixels != self._name_room:
            self._name_room, self.picture = pixels, None
            self.update()

    def configure(self, axis: Axis, span: tuple[float, float]) -> None:
        """Take on the kind of ticks that `axis` asks for, and show `span`."""
        old, self._axis = self._axis, axis
        same_ticks = (axis.log, axis.integer_ticks, axis.names) == (
            old.log,
            old.integer_ticks,
            old.names,
        )
        if not same_ticks or [*span] != self.range:
            self.setRange(*span)

    def tickValues(self, minVal: float, maxVal: float, size: float) -> Any:
        """Return [(spacing, positions)] for an axis of `size` pixels, or [] if it has no extent.

        On a log axis, the limits and the positions are base-10 logarithms.
        """
        if not (size > 0 and maxVal > minVal):
            return []
        if self._axis.names:
            step = self._name_step(size / (maxVal - minVal))
            if self.orientation != "left":
                self._name_room = step * size / (maxVal - minVal)
            return [(step, list(range(0, len(self._axis.names), step)))]
        min_spacing = self._fonts.height() * (1.9 if self.orientation == "left" else 3)
        if self._axis.log and maxVal - minVal > 0.7:
            return [(1, _log_ticks(minVal, maxVal, size / min_spacing))]
        ends = (10**minVal, 10**maxVal) if self._axis.log else (minVal, maxVal)
        step = self._tick_step(ends, size / min_spacing)
        if self.orientation != "left":
            longest = max(len(text) for text in _linear_labels(list(ends), step))
            label_width = self._fonts.horizontalAdvance("0") * (longest + 3)
            step = self._tick_step(ends, size / max(min_spacing, label_width))
        if len(_tick_indices(ends, step)) < 2:  # a single tick would not show the scale
            step = self._tick_step(ends, 5)
        ticks = _tick_indices(ends, step)
        widest = max(map(self._fonts.horizontalAdvance, _linear_labels(list(ends), step)))
        needed = self._fonts.ascent() if self.orientation == "left" else 1.1 * widest
        self._label_every = math.ceil(needed * (ends[1] - ends[0]) / (step * size))
        return [(step, (np.log10(ticks * step) if self._axis.log else ticks * step).tolist())]

    def tickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        if self._axis.names:
            return self._shortened([self._axis.name_at(value) for value in values])
        if self._axis.log:
            return [_log_label(value) for value in values]
        labels, every = _linear_labels(values, spacing), max(self._label_every, 1)
        return [
            text * (round(x / spacing) % every == 0) for x, text in zip(values, labels, strict=True)
        ]

    def _shortened(self, names: list[str]) -> list[str]:
        """Return the names cut to their room. Side by side, one takes what its neighbours leave."""
        fonts, room = self._fonts, self._name_room
        rooms = [room] * len(names)
        if self.orientation != "left":
            gap = fonts.height() / 3
            taken = [0, *(min(fonts.horizontalAdvance(x) + gap, room) for x in names), 0]
            rooms = [2 * room - max(taken[i], taken[i + 2]) - gap for i in range(len(names))]
        return [
            fonts.elidedText(name, Qt.TextElideMode.ElideMiddle, min(width, 1e6))
            for name, width in zip(names, rooms, strict=True)
        ]

    def _name_step(self, pixels_apart: float) -> int:
        """Return 1 if every name has its tick, or a larger step if many would overlap."""
        names, fonts = self._axis.names, self._fonts
        if len(names) <= (_SEVERAL_NAMES if pixels_apart > 2 * fonts.height() else _FEW_NAMES):
            return 1
        widest = max(map(fonts.horizontalAdvance, (*names[:20], *names[-20:])))
        needed = fonts.ascent() if self.orientation == "left" else widest + fonts.height() / 2
        return math.ceil(needed / pixels_apart)

    def _tick_step(self, ends: tuple[float, float], max_ticks: float) -> float:
        """Return the smallest tick spacing that cuts the span into at most `max_ticks` steps.

        The spacing is 1, 2 or 5 times a power of ten, and at least 1 if ticks must be integers.
        """
        rough = (ends[1] - ends[0]) / max(max_ticks, 2)
        power = 10.0 ** math.floor(math.log10(rough))
        step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= rough * 0.999)
        return max(step, 1) if self._axis.integer_ticks else step


def _tick_indices(ends: tuple[float, float], step: float) -> Floats:
    """Return the integers k for which k·step lies between the two `ends`."""
    first, last = math.ceil(ends[0] / step - 1e-9), math.floor(ends[1] / step + 1e-9)
    return np.arange(first, last + 1, dtype=float)


def _linear_labels(values: list[float], step: float) -> list[str]:
    """Return tick labels with just enough digits to tell ticks `step` apart."""
    largest = max([abs(value) for value in values] + [step])
    exponent = math.floor(math.log10(step) + 1e-9)
    if exponent < -5 or (largest >= 1e7 and exponent >= 5):
        digits = max(math.floor(math.log10(largest)) - exponent, 0)
        texts = [f"{value:.{digits}e}".partition("e") for value in values]
        return [f"{m}e{int(e)}" if float(m) else "0" for m, _, e in texts]
    return [f"{value + 0.0:,.{max(-exponent, 0)}f}" for value in values]


def _log_ticks(low: float, high: float, max_ticks: float) -> list[float]:
    """Return the logarithms of ticks at 1, 2 and 5 in each decade, or at decades if crowded."""
    decades = range(math.floor(low), math.ceil(high) + 1)
    if 3.3 * (high - low) <= max(max_ticks, 5):
        ticks = [decade + math.log10(factor) for decade in decades for factor in (1, 2, 5)]
    else:
        every = math.ceil((high - low) / max(max_ticks * 1.3, 2))
        ticks = [float(decade) for decade in decades if decade % every == 0]
    return [tick for tick in ticks if low - 1e-9 <= tick <= high + 1e-9]


def _log_label(logarithm: float) -> str:
    """Return the label of a tick on a log axis, such as 200 or 2·10⁵."""
    if -3.01 < logarithm < 3.99:
        return f"{10**logarithm:.5g}"
    decade = math.floor(logarithm + 1e-9)
    factor = f"{10 ** (logarithm - decade):.3g}"
    return ("" if factor == "1" else f"{factor}·") + "10" + str(decade).translate(_SUPERSCRIPTS)
