"""What the editors of all diagrams share: the positions of the nodes, in the undo history."""

from collections.abc import Mapping

from PySide6.QtCore import QObject, Signal

from ...core.base.tables import Table
from ..panel.document import MAX_COORDINATE, Document
from .graph import CanvasGraph


def sentence(reason: str) -> str:
    """Return a reason with a capital letter."""
    return reason[:1].upper() + reason[1:]


class DiagramEditor(QObject):
    """Makes each edit of a diagram as one undoable step of its document.

    `refused` carries why something could not be done.
    """

    refused = Signal(str)

    def __init__(self, document: Document, parent: QObject) -> None:
        super().__init__(parent)
        self.document = document

    @property
    def positions(self) -> dict[str, complex]:
        """The position of each node: the user's, or else the automatic one."""
        raise NotImplementedError

    def graph(self) -> CanvasGraph:
        """Return the diagram, with whatever is wrong marked."""
        raise NotImplementedError

    @property
    def problem(self) -> str:
        """What is wrong with the items that the diagram marks."""
        return sentence(self.document.error.reason) if self.document.error else ""

    def commit(
        self, table: Table, positions: Mapping[str, complex] | None = None, field: str = ""
    ) -> None:
        """Replace the table, and any positions. Consecutive edits of one `field` undo together."""
        self.document.edit(table, field, None if positions is None else _stored(positions))

    def move_node(self, name: str, at: complex) -> None:
        """Move a node. The model stays as it is."""
        self.commit(self.document.table, self.positions | {name: at})

    def arrange(self) -> None:
        """Go back to the automatic positions."""
        self.commit(self.document.table, {})


def _stored(positions: Mapping[str, complex]) -> dict[str, tuple[float, float]]:
    def rounded(value: float) -> float:
        return round(min(max(value, -MAX_COORDINATE / 2), MAX_COORDINATE / 2), 3)

    return {name: (rounded(at.real), rounded(at.imag)) for name, at in positions.items()}
