"""Several plots in columns: in a view, or in a file made without a window."""

from collections.abc import Sequence

import shiboken6
from PySide6.QtCore import QEvent, Qt
from PySide6.QtWidgets import QApplication, QGridLayout, QWidget

from ..widgets.theme import LIGHT, palette_of
from .export import picture_bytes
from .figure import Figure
from .plot import Plot

Columns = Sequence[Sequence[Figure]]


class PlotGrid(QWidget):
    """The first row is the tallest, unless the rows are `even`."""

    def __init__(self, name: str, *, even: bool = False) -> None:
        super().__init__()
        self._name, self._even = name, even
        self.plots: dict[tuple[int, int], Plot] = {}
        self._grid = QGridLayout(self)
        self._grid.setContentsMargins(0, 0, 0, 0)
        self._grid.setSpacing(6)

    def show_figures(self, columns: Columns) -> None:
        figures = {(r, c): one for c, column in enumerate(columns) for r, one in enumerate(column)}
        for place in sorted(figures.keys() - self.plots.keys()):
            self.plots[place] = Plot(self._name)
            self._grid.addWidget(self.plots[place], *place)
        for (row, column), plot in self.plots.items():
            plot.setVisible((row, column) in figures)
            plot.show_figure(figures.get((row, column), Figure("")))
            self._grid.setRowStretch(row, ((row, 0) in figures) * (1 if row or self._even else 2))
            self._grid.setColumnStretch(column, (0, column) in figures)


def drawn(columns: Columns, suffix: str, size: tuple[int, int], *, even: bool = False) -> bytes:
    """As one PNG or SVG, in the light theme. The application must exist, but needs no display."""
    sheet = PlotGrid("Plot", even=even)
    sheet.setAttribute(Qt.WidgetAttribute.WA_DontShowOnScreen)
    sheet.setPalette(palette_of(LIGHT))
    sheet.setFixedSize(*size)
    sheet.show_figures(columns)
    sheet.show()
    for _ in range(2):  # the axes take their size once they have drawn their labels
        sheet.grab()
        QApplication.sendPostedEvents(None, QEvent.Type.LayoutRequest)
    try:
        placed = [(plot.canvas, plot.pos()) for plot in sheet.plots.values()]
        return picture_bytes(placed, columns[0][0].title, suffix)
    finally:
        shiboken6.delete(sheet)
