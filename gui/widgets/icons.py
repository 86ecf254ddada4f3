"""Buttons with small drawn icons, which follow the theme and depend on no font."""

from PySide6.QtCore import QEvent, QPointF, QRectF, QSize, Qt
from PySide6.QtGui import QColor, QIcon, QPainter, QPen, QPixmap
from PySide6.QtWidgets import QToolButton

from .theme import colors_of, is_theme_change

# The icons' filled polygons and stroked lines on a 16 by 16 grid, each listed as x, y, x, y, …
_FILLED = {
    "play": [(4, 2, 14, 8, 4, 14)],
    "pause": [(3.5, 3, 6.5, 3, 6.5, 13, 3.5, 13), (9.5, 3, 12.5, 3, 12.5, 13, 9.5, 13)],
    "step": [(2.5, 3, 10.5, 8, 2.5, 13), (11, 3, 13.5, 3, 13.5, 13, 11, 13)],
    "reset": [(13.5, 3, 5.5, 8, 13.5, 13), (2.5, 3, 5, 3, 5, 13, 2.5, 13)],
}
_STROKED = {
    "plus": [(3, 8, 13, 8), (8, 3, 8, 13)],
    "minus": [(3, 8, 13, 8)],
    "folded": [(6, 3.5, 10.5, 8, 6, 12.5)],
    "unfolded": [(3.5, 6, 8, 10.5, 12.5, 6)],
    "cross": [(4.5, 4.5, 11.5, 11.5), (11.5, 4.5, 4.5, 11.5)],
    "save": [(8, 2.5, 8, 10), (5, 7, 8, 10, 11, 7), (3, 11, 3, 13.5, 13, 13.5, 13, 11)],
}


class IconButton(QToolButton):
    """A tool button with one of the drawn icons.

    `name` is the tooltip and the name for screen readers. With `with_text`, it is also shown beside
    the icon.
    """

    def __init__(self, shape: str, name: str, *, with_text: bool = False) -> None:
        super().__init__()
        self.setAutoRaise(not with_text)
        self.setIconSize(QSize(14, 14))
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        if with_text:
            self.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self.setToolTip(name)
        self.set_icon_and_text(shape, name)

    def set_icon_and_text(self, shape: str, name: str) -> None:
        """Change the icon to `shape`, and the text and the accessible name to `name`."""
        self._shape = shape
        self.setText(name)
        self.setAccessibleName(name)
        self.setIcon(_icon(shape, QColor(colors_of(self).text)))

    def changeEvent(self, event: QEvent) -> None:
        if is_theme_change(event):
            self.set_icon_and_text(self._shape, self.text())
        super().changeEvent(event)


def _icon(shape: str, color: QColor) -> QIcon:
    """Draw the icon called `shape` in one colour."""
    picture = QPixmap(56, 56)
    picture.fill(Qt.GlobalColor.transparent)
    with QPainter(picture) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setWindow(QRectF(0, 0, 16, 16).toRect())
        painter.setPen(QPen(color, 1.5))
        for line in _STROKED.get(shape, ()):
            painter.drawPolyline(_points(line))
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(color)
        for polygon in _FILLED.get(shape, ()):
            painter.drawPolygon(_points(polygon))
    return QIcon(picture)


def _points(numbers: tuple[float, ...]) -> list[QPointF]:
    """Return the points of a flat list of coordinates x, y, x, y, …"""
    return [QPointF(x, y) for x, y in zip(numbers[::2], numbers[1::2], strict=True)]
