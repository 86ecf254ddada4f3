"""The list of a live run's latest event and coming events."""

import math

from PySide6.QtCore import Qt
from PySide6.QtGui import QFont, QPalette
from PySide6.QtWidgets import QFrame, QGridLayout, QLabel

from ...core.base.formatting import with_unit
from ...core.engine.scene import Event, Scene
from ...core.model import Network, System
from ...core.model.fluid import typical_rate
from ..widgets.labels import MUTED, label

_COMING_ROWS = 4
# For each kind of event: its wording once it has happened, and while it is still to come.
_EVENT_WORDS = {
    "arrival": ("arrived", "arrives"),
    "departure": ("left", "leaves"),
    "loss": ("was lost", ""),
    "abandonment": ("abandoned", "abandons"),
    "interruption": ("turn ended", "turn ends"),
    "slot": ("slot ended", "slot ends"),
    "exit": ("exited", "exits"),
}


def customer_label(customer: int) -> str:
    """Return a customer's number as text, cut to the last three digits that fit on a circle."""
    return str(customer) if customer < 1000 else f"{customer % 1000:03d}"


class EventList(QFrame):
    """Lists the latest event in grey, and the next few events under it, each with its time."""

    def __init__(self) -> None:
        super().__init__(frameShape=QFrame.Shape.StyledPanel)
        self.setAccessibleName("Coming events")
        self.setAutoFillBackground(True)
        self.setBackgroundRole(QPalette.ColorRole.Base)
        self._heading = label("Coming events", bold=True)
        self.rows: list[tuple[QLabel, QLabel]] = []
        grid = QGridLayout(self)
        grid.setContentsMargins(8, 6, 4, 4)
        grid.setVerticalSpacing(1)
        grid.addWidget(self._heading, 0, 0, 1, 2)
        for index in range(_COMING_ROWS + 1):
            row = (label(role=MUTED), label(role=MUTED)) if index == 0 else (label(), label())
            row[0].setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
            self.rows.append(row)
            for column, cell in enumerate(row):
                grid.addWidget(cell, index + 1, column)
        grid.setColumnStretch(1, 1)
        grid.setRowStretch(_COMING_ROWS + 2, 1)
        self.set_text_font(self.font())

    def set_text_font(self, font: QFont) -> None:
        """Write the list in `font`, and make it just wide enough for a long row."""
        self.setFont(font)
        self.setFixedWidth(
            self.fontMetrics().horizontalAdvance("8,888,888.888  #888 abandoned") + 16
        )

    def show_scene(self, system: System | None, scene: Scene | None) -> None:
        """List the events of `scene`, or clear the list if there is no run."""
        lines: list[tuple[str, str]] = []
        self._heading.setText(with_unit("Coming events", system and system.time_unit))
        if system and scene:
            decimals = 2 - math.floor(
                math.log10(min(1 / typical_rate(system), system.bottleneck.service.mean))
            )

            def row_texts(event: Event, coming: bool) -> tuple[str, str]:
                """Return the time and the description of an event, for the row's two cells."""
                time, action = (
                    f"{event.time:,.{max(decimals, 0)}f}",
                    _EVENT_WORDS[event.kind][coming],
                )
                if isinstance(system, Network) and event.kind not in ("exit", "interruption"):
                    name = system.stations[event.station].name[:6]
                    action = f"→ {name}" if event.kind == "arrival" else f"{action} {name}"
                customer = "" if event.kind == "slot" else f"#{customer_label(event.customer)} "
                return time if len(time) < 14 else f"{event.time:.9g}", customer + action

            lines = [row_texts(event, False) for event in scene.recent[-1:]] or [("0", "start")]
            lines += [row_texts(event, True) for event in scene.coming]
        for index, cells in enumerate(self.rows):
            for cell, text in zip(
                cells, lines[index] if index < len(lines) else ("", ""), strict=True
            ):
                cell.setText(text)
