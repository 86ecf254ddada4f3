"""A small table of text that is only as tall as its rows."""

from collections.abc import Sequence

from PySide6.QtCore import Qt
from PySide6.QtGui import QPalette
from PySide6.QtWidgets import QFrame, QGridLayout, QLabel, QSizePolicy

from .labels import label


class TextGrid(QFrame):
    """A grid of selectable labels, whose first row is the header. It is hidden while empty."""

    def __init__(self, name: str) -> None:
        super().__init__(frameShape=QFrame.Shape.StyledPanel)
        self.setAccessibleName(name)
        self.setAutoFillBackground(True)
        self.setBackgroundRole(QPalette.ColorRole.Base)
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Fixed)
        self.rows: Sequence[Sequence[str]] = []
        self._cells: dict[tuple[int, int], QLabel] = {}
        self._grid = QGridLayout(self)
        self._grid.setContentsMargins(8, 5, 8, 5)
        self._grid.setHorizontalSpacing(10)
        self._grid.setVerticalSpacing(2)
        self.hide()

    def show_rows(self, rows: Sequence[Sequence[str]]) -> None:
        """Show `rows`. Labels are created as needed, and unused ones hidden."""
        if rows == self.rows:
            return
        self.rows = rows
        texts = {(r, c): text for r, row in enumerate(rows) for c, text in enumerate(row)}
        for position in texts.keys() - self._cells.keys():
            cell = self._cells[position] = label(bold=position[0] == 0)
            cell.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
            self._grid.addWidget(cell, *position)
        for position, cell in self._cells.items():
            cell.setText(texts.get(position, ""))
            cell.setVisible(position in texts)
        self.setVisible(bool(rows))
