"""The legend of the classes on the stage."""

from PySide6.QtCore import QPointF
from PySide6.QtGui import QColor, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from ..plots.marks import color_of, draw_marker
from ..widgets.theme import colors_of
from .drawing import sized_font, text_size


class ClassLegend(QWidget):
    """The names of the classes, each in its colour, and with `has_shapes` after its marker."""

    def __init__(self, *, has_shapes: bool = False) -> None:
        super().__init__()
        self.setAccessibleName("Colours of the classes")
        self._names: list[str] = []
        self._has_shapes = has_shapes

    def show_names(self, names: list[str]) -> None:
        """Show these names, in the order of the classes."""
        if names != self._names:
            self._names = names
            self.setAccessibleDescription(", ".join(names))
            self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.setFont(sized_font(self, max(text_size(self), 0.55 * self.height())))
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            fonts, x = painter.fontMetrics(), 0
            baseline = (self.height() + fonts.ascent() - fonts.descent()) // 2
            for index, name in enumerate(self._names):
                text = f"● {name}   "
                if x + fonts.horizontalAdvance(text.rstrip()) > self.width():
                    painter.setPen(QColor(colors_of(self).muted))
                    painter.drawText(x, baseline, "…")
                    break
                dot = fonts.horizontalAdvance("●") * self._has_shapes
                if dot:
                    centre = QPointF(x + dot / 2, self.height() / 2)
                    draw_marker(painter, index, colors_of(self), centre, dot / 3)
                painter.setPen(color_of(index, colors_of(self)))
                painter.drawText(x + dot, baseline, text[self._has_shapes :])
                x += fonts.horizontalAdvance(text)
