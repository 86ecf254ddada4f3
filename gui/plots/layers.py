"""The two graphics items that a plot adds to pyqtgraph's axes: the heading and the data area."""

from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFont, QFontMetricsF, QPainter
from PySide6.QtWidgets import QSizePolicy

from ...core.model import Floats
from ..widgets.theme import LIGHT, Colors
from .figure import Figure, Role, Style
from .marks import color_of, draw_boxes, draw_reference_line, draw_series, generate_sample

_SAMPLE_WIDTH = 18
"""The width in pixels of the sample beside a name in the legend."""
_MAX_PIXELS = 1e5
"""The largest coordinate in pixels. Qt is slow to clip lines that end further out."""


class PlotHeading(pg.GraphicsWidget):
    """The title and the legend, which sit above the data area and never cover it."""

    def __init__(self) -> None:
        super().__init__()
        self._bold, self._line_height = QFont(), 0.0
        self._shown: Any = None
        self._colors = LIGHT
        self._title = ""
        self._entries: list[tuple[str, Style, Role, QPointF]] = []

    def configure(self, figure: Figure, colors: Colors, width: float) -> None:
        """Lay out the figure's title and legend within `width`, wrapping the legend if needed."""
        entries = figure.legend_entries()
        if (shown := (figure.title, entries, colors, width, self.font())) == self._shown:
            return
        self._shown, self._colors = shown, colors
        self._bold = QFont(self.font())
        self._bold.setBold(True)
        bold, plain = QFontMetricsF(self._bold), QFontMetricsF(self.font())
        self._line_height = plain.height() + 2
        self._title = bold.elidedText(figure.title, Qt.TextElideMode.ElideRight, width - 26)
        widths = [_SAMPLE_WIDTH + 14 + plain.horizontalAdvance(name) for name, _, _ in entries]
        x, line = bold.horizontalAdvance(self._title) + 18, 0
        if x + sum(widths) > width - 26 or (width < 420 and len(entries) > 1):
            x, line = 0, int(bool(entries))
        self._entries = []
        for (name, style, role), needed in zip(entries, widths, strict=True):
            if x and x + needed - 10 > width:
                x, line = 0, line + 1
            self._entries.append((name, style, role, QPointF(x, line * self._line_height)))
            x += needed
        self.setFixedHeight((line + 1) * self._line_height + 8)
        self.update()

    def paint(self, painter: QPainter, *_: Any) -> None:  # pyright: ignore[reportIncompatibleMethodOverride]
        middle = Qt.AlignmentFlag.AlignVCenter
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setFont(self._bold)
        painter.setPen(QColor(self._colors.text))
        painter.drawText(QRectF(0, 0, _MAX_PIXELS, self._line_height), middle, self._title)
        painter.setFont(self.font())
        for name, style, role, at in self._entries:
            box = QRectF(at.x(), at.y(), _SAMPLE_WIDTH, self._line_height)
            generate_sample(painter, style, role, color_of(role, self._colors), box)
            painter.setPen(QColor(self._colors.muted))
            painter.drawText(
                QRectF(box.right() + 4, at.y(), _MAX_PIXELS, self._line_height), middle, name
            )


class DataArea(pg.GraphicsWidget):
    """The area between the axes, in which the series, boxes and reference lines are drawn."""

    def __init__(self) -> None:
        super().__init__()
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        self._figure, self._colors = Figure(""), LIGHT
        self._spans = ((0.0, 1.0), (0.0, 1.0))

    def configure(self, figure: Figure, colors: Colors, spans: Any) -> None:
        """Show `figure` over the given spans of x and y, which are logarithms on a log axis."""
        self._figure, self._colors, self._spans = figure, colors, spans
        self.update()

    def x_at(self, pixel: float) -> float:
        """Return the x value at a distance in pixels from the left edge."""
        low, high = self._spans[0]
        value = low + (high - low) * pixel / max(self.width(), 1)
        return 10**value if self._figure.x.log else value

    def y_at(self, pixel: float) -> float:
        """Return the y value at a distance in pixels from the top, or on a log axis its log10."""
        low, high = self._spans[1]
        return high - (high - low) * pixel / max(self.height(), 1)

    def paint(self, painter: QPainter, *_: Any) -> None:  # pyright: ignore[reportIncompatibleMethodOverride]
        figure, frame = self._figure, self.rect()
        painter.setClipRect(frame, Qt.ClipOperation.IntersectClip)
        if figure.boxes:
            painter.setFont(self.font())
            draw_boxes(painter, figure.boxes, self._colors, self._x_pixels, self._y_pixels)
        for series in figure.series:
            draw_series(
                painter,
                series,
                color_of(series.role, self._colors),
                self._x_pixels,
                self._y_pixels,
                frame,
            )
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        for rule in figure.reference_lines:
            at = float(
                (self._x_pixels if rule.vertical else self._y_pixels)(np.array([rule.at]))[0]
            )
            draw_reference_line(painter, rule, color_of(rule.role, self._colors), at, frame)
        if figure.message:
            painter.setFont(self.font())
            painter.setPen(QColor(self._colors.muted))
            flags = Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap
            painter.drawText(frame.adjusted(12, 0, -12, 0), flags, figure.message)

    def _x_pixels(self, values: Floats) -> Floats:
        return _to_pixels(values, self._spans[0], self._figure.x.log, self.width())

    def _y_pixels(self, values: Floats) -> Floats:
        return self.height() - _to_pixels(values, self._spans[1], self._figure.y.log, self.height())


def _to_pixels(values: Floats, span: tuple[float, float], log: bool, pixels: float) -> Floats:
    """Map values to distances along an axis that shows `span` and is `pixels` long.

    With `log`, `span` holds base-10 logarithms but `values` does not.
    """
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        coordinates = np.log10(np.maximum(values, 0)) if log else values
        return np.clip(
            (coordinates - span[0]) / (span[1] - span[0]) * pixels, -_MAX_PIXELS, _MAX_PIXELS
        )
