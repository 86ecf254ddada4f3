"""A small picture of a distribution's shape."""

from PySide6.QtCore import QRectF, QTimer
from PySide6.QtGui import QColor, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from ...core.model import Distribution
from ..widgets.theme import colors_of

_BARS = 28


class Sketch(QWidget):
    """Bars from 0 to past most of the values."""

    def __init__(self, name: str) -> None:
        super().__init__()
        self.setAccessibleName(name)
        self.setFixedSize(2 * _BARS + 2, self.fontMetrics().height() + 6)
        self.shares: list[float] = []
        self._distribution: Distribution | None = None
        # After the paint that is due, since most shapes need SciPy, which is slow to import.
        self._due = QTimer(self, singleShot=True, interval=30)
        self._due.timeout.connect(self._work_out)

    def show_shape(self, distribution: Distribution | None) -> None:
        if distribution is not self._distribution:
            self._distribution = distribution
            self._due.start()

    def paintEvent(self, event: QPaintEvent) -> None:
        colors, floor = colors_of(self), self.height() - 1
        with QPainter(self) as painter:
            for place, share in enumerate(self.shares):
                height = (floor - 1) * share / (max(self.shares) or 1)
                painter.fillRect(
                    QRectF(1 + 2 * place, floor - height, 2, height), QColor(colors.muted)
                )
            if self.shares:
                painter.fillRect(0, floor, self.width(), 1, QColor(colors.line))

    def _work_out(self) -> None:
        self.shares = self._distribution.outline(_BARS).tolist() if self._distribution else []
        self.update()
