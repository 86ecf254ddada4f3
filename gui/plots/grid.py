"""Several plots arranged in columns, for a view or for a file that is made without a window."""

from collections.abc import Sequence

import shiboken6
from PySide6.QtCore import QEvent, Qt
from PySide6.QtWidgets import QApplication, QGridLayout, QWidget

from ..widgets.theme import LIGHT, palette_of
from .export import picture_bytes
from .figure import Figure
from .plot import Plot

Columns = Sequence[Sequence[Figure]]
"""The figures of a grid: the columns from left to right, each from top to bottom."""


class PlotGrid(QWidget):
    """A grid of plots. The first row is twice as tall as the others, unless `equal_rows` is set."""

    def __init__(self, name: str, *, equal_rows: bool = False) -> None:
        super().__init__()
        self._name, self._equal_rows = name, equal_rows
        self.plots: dict[tuple[int, int], Plot] = {}
        self._grid = QGridLayout(self)
        self._grid.setContentsMargins(0, 0, 0, 0)
        self._grid.setSpacing(6)

    def show_figures(self, columns: Columns) -> None:
        """Show each figure in its cell. Plots are created as needed, and unused ones hidden."""
        figures = {
            (r, c): figure for c, column in enumerate(columns) for r, figure in enumerate(column)
        }
        for cell in sorted(figures.keys() - self.plots.keys()):
            self.plots[cell] = Plot(self._name)
            self._grid.addWidget(self.plots[cell], *cell)
        for (row, column), plot in self.plots.items():
            plot.setVisible((row, column) in figures)
            plot.show_figure(figures.get((row, column), Figure("")))
            self._grid.setRowStretch(
                row, ((row, 0) in figures) * (1 if row or self._equal_rows else 2)
            )
            self._grid.setColumnStretch(column, (0, column) in figures)


def render_figures(
    columns: Columns,
    suffix: str,
    size: tuple[int, int],
    *,
    equal_rows: bool = False,
    caption: str = "",
) -> bytes:
    """Return the figures as one picture in the light theme. `suffix` is ".png" or ".svg".

    `size` is in logical pixels, and a PNG has twice as many each way. A `caption` is added below.
    The QApplication must exist, but it needs no display.
    """
    grid = PlotGrid("Plot", equal_rows=equal_rows)
    grid.setAttribute(Qt.WidgetAttribute.WA_DontShowOnScreen)
    grid.setPalette(palette_of(LIGHT))
    grid.setFixedSize(*size)
    grid.show_figures(columns)
    grid.show()
    for _ in range(2):  # the axes take their size once they have drawn their labels
        grid.grab()
        QApplication.sendPostedEvents(None, QEvent.Type.LayoutRequest)
    try:
        canvases = [(plot.canvas, plot.pos()) for plot in grid.plots.values()]
        return picture_bytes(canvases, columns[0][0].title, suffix, caption)
    finally:
        shiboken6.delete(grid)
