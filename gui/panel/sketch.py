"""A small picture of a distribution's shape."""

from PySide6.QtCore import QRectF, QTimer
from PySide6.QtGui import QColor, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from ...core.model import Distribution
from ..widgets.theme import colors_of

_BARS = 28


class DistributionSketch(QWidget):
    """A tiny histogram of a distribution, from 0 to beyond most of its values."""

    def __init__(self, name: str) -> None:
        super().__init__()
        self.setAccessibleName(name)
        height = self.fontMetrics().height()
        self._bar_width = max(round(height / 8), 2)
        self.setFixedSize(self._bar_width * _BARS + 2, height + 4)
        self.probabilities: list[float] = []
        self._distribution: Distribution | None = None
        # Compute after the next paint, since most shapes need SciPy, which is slow to import.
        self._update_timer = QTimer(self, singleShot=True, interval=30)
        self._update_timer.timeout.connect(self._compute_bars)

    def show_shape(self, distribution: Distribution | None) -> None:
        """Draw this distribution after a short delay, or clear the sketch for None."""
        if distribution is not self._distribution:
            self._distribution = distribution
            self._update_timer.start()

    def paintEvent(self, event: QPaintEvent) -> None:
        colors, baseline, width = colors_of(self), self.height() - 1, self._bar_width
        with QPainter(self) as painter:
            for index, probability in enumerate(self.probabilities):
                height = (baseline - 1) * probability / (max(self.probabilities) or 1)
                painter.fillRect(
                    QRectF(1 + width * index, baseline - height, width, height),
                    QColor(colors.muted),
                )
            if self.probabilities:
                painter.fillRect(0, baseline, self.width(), 1, QColor(colors.line))

    def _compute_bars(self) -> None:
        """Compute each bar's probability from the distribution, and repaint."""
        self.probabilities = (
            self._distribution.outline(_BARS).tolist() if self._distribution else []
        )
        self.update()
