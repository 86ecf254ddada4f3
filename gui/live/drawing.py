"""What the pictures of the stage share: fonts, arrows, a row of captions and a cached backdrop."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFont, QFontMetricsF, QPainter, QPainterPath, QPen, QPixmap
from PySide6.QtWidgets import QWidget

CENTRED = Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextDontClip
"""The flags that centre a text in a rectangle, even if the text is larger."""
SMALLEST_TEXT = 0.68
"""The size of the smallest text that is drawn, as a fraction of the size of the widget's font."""


class Caption(NamedTuple):
    """A text in the row under a picture, as near as possible to being centred at `x`."""

    text: str
    x: float
    color: str
    bold: bool = False


class Layer:
    """A picture of the size of a widget, which is drawn again only when its key changes."""

    def __init__(self, widget: QWidget) -> None:
        self._widget = widget
        self._key: object = None
        self._pixmap = QPixmap()

    def paint(self, painter: QPainter, key: object, draw: Callable[[QPainter], None]) -> None:
        """Paint the picture that `draw` makes. `key` must hold everything that it depends on."""
        size, ratio = self._widget.size(), self._widget.devicePixelRatioF()
        if (key := (key, size, ratio)) != self._key:
            self._key, self._pixmap = key, QPixmap(size * ratio)
            self._pixmap.setDevicePixelRatio(ratio)
            self._pixmap.fill(Qt.GlobalColor.transparent)
            with QPainter(self._pixmap) as own:
                own.setRenderHint(QPainter.RenderHint.Antialiasing)
                draw(own)
        painter.drawPixmap(0, 0, self._pixmap)


def text_size(widget: QWidget) -> float:
    """Return the size of a widget's font in pixels, from which the pictures' lengths follow."""
    return float(widget.fontInfo().pixelSize())


def sized_font(widget: QWidget, pixels: float, *, bold: bool = False) -> QFont:
    """Return a widget's font in another size."""
    font = QFont(widget.font())
    font.setPixelSize(max(round(pixels), 1))
    font.setBold(bold)
    return font


def blend(background: QColor | str, color: QColor | str, fraction: float) -> QColor:
    """Return the opaque colour that lies `fraction` of the way from `background` to `color`."""
    a, b = QColor(background), QColor(color)
    channels = (a.red(), b.red()), (a.green(), b.green()), (a.blue(), b.blue())
    return QColor(*(round(start + fraction * (end - start)) for start, end in channels))


def round_pen(color: QColor | str, width: float) -> QPen:
    """Return a solid pen with round ends and corners."""
    ends, corners = Qt.PenCapStyle.RoundCap, Qt.PenJoinStyle.RoundJoin
    return QPen(QColor(color), width, Qt.PenStyle.SolidLine, ends, corners)


def square_around(centre: QPointF, radius: float) -> QRectF:
    """Return the square that holds a circle."""
    return QRectF(centre.x() - radius, centre.y() - radius, 2 * radius, 2 * radius)


def path_through(*points: QPointF) -> QPainterPath:
    """Return the path of straight lines through the points."""
    path = QPainterPath(points[0])
    for point in points[1:]:
        path.lineTo(point)
    return path


def draw_arrow(painter: QPainter, path: QPainterPath, head: float) -> None:
    """Draw `path` with the painter's pen, and an arrowhead of length `head` at its end."""
    painter.setBrush(Qt.BrushStyle.NoBrush)
    painter.drawPath(path)
    tip, direction = path.pointAtPercent(1), path.angleAtPercent(0.99)
    for angle in (150, -150):
        painter.drawLine(QLineF.fromPolar(head, direction + angle).translated(tip))


def draw_captions(
    painter: QPainter, widget: QWidget, captions: Sequence[Caption], row: QRectF, size: float
) -> None:
    """Write the captions in `row`, pushed apart so that none overlap.

    They are given in order of importance. If they do not fit, the text shrinks from `size`, and
    then the last captions are left out.
    """
    shown, fonts = list(captions), QFontMetricsF(sized_font(widget, size, bold=True))
    widths = {each: fonts.horizontalAdvance(each.text) + 0.6 * size for each in shown}
    smallest = 0.85 * text_size(widget) / size
    while len(shown) > 1 and smallest * sum(map(widths.__getitem__, shown)) > row.width():
        shown.pop()
    shrink = min(row.width() / sum(map(widths.__getitem__, shown)), 1)
    left, needed = row.left(), shrink * sum(map(widths.__getitem__, shown))
    for caption in sorted(shown, key=lambda each: each.x):
        width = shrink * widths[caption]
        left = min(max(left, caption.x - width / 2), row.right() - needed)
        painter.setFont(sized_font(widget, int(shrink * round(size)), bold=caption.bold))
        painter.setPen(QColor(caption.color))
        painter.drawText(QRectF(left, row.top(), width, row.height()), CENTRED, caption.text)
        left, needed = left + width, needed - width
