"""The routing matrix beside a network's diagram."""

from collections.abc import Mapping

from ...core.document.network.typed_network import SOURCE
from ..canvas.table import Cell, CellTable
from ..chain.editing import fraction_text
from .editing import NetworkEditor

_SUM = "<sum>"


class RoutingMatrix(CellTable):
    """A row for the start and for each station, with its sum and its remainder."""

    def __init__(self, editor: NetworkEditor) -> None:
        super().__init__(editor, "Routing matrix")
        self._editor = editor

    def refresh(self) -> None:
        """Show the chosen class's matrix."""
        typed = self._editor.typed
        self.show_cells((typed.start, *typed.stations), (*typed.stations, _SUM, typed.end))

    def title_of(self, heading: str) -> str:
        typed = self._editor.typed
        titles = {SOURCE: "in", typed.end: "cycle" if typed.is_closed else "exit", _SUM: "sum"}
        return titles.get(heading, heading)

    def typed_text(self, cell: Cell) -> str:
        contents, (row, column) = self._editor.contents, cell
        typed = contents.typed
        if column in typed.routes.get(row, {}):
            return contents.route_label(row, column).text
        own = typed.own_arrivals.get(column) if row == SOURCE else None
        return contents.arrival_label(own).text if own else ""

    def shown_text(self, cell: Cell) -> str:
        contents, (row, column) = self._editor.contents, cell
        typed = contents.typed
        if column in typed.routes.get(row, {}):
            return contents.route_label(row, column).shown
        if row == SOURCE and column in typed.own_arrivals:
            return contents.arrival_label(typed.own_arrivals[column]).shown.replace(" = ", "=")
        rest = typed.remainders.get(row)
        if rest is None or (row == typed.start and not typed.has_one_entry):
            return ""
        if column == _SUM:
            return fraction_text(1 - rest)
        return (
            fraction_text(rest) if column == typed.end and row != typed.start and rest > 0 else ""
        )

    def meaning(self, cell: Cell) -> str:
        typed, (row, column) = self._editor.typed, cell
        if row == SOURCE and not typed.has_one_entry:
            return f"Arrivals from outside at {self.title_of(column)}"
        origin = row if row in typed.stations else "the start"
        if column == _SUM:
            return f"Sum of the routes from {origin}"
        if column == typed.end:
            return (
                f"Probability of {'ending a cycle' if typed.is_closed else 'leaving'} at {origin}"
            )
        return f"Probability of going from {origin} to {column}"

    def is_wrong(self, cell: Cell) -> bool:
        contents, (row, column) = self._editor.contents, cell
        if column == _SUM:
            return any(isinstance(x, tuple) and x[0] == row for x in contents.wrong)
        return contents.drawn_as(cell) in contents.wrong

    def is_editable(self, cell: Cell) -> bool:
        typed = self._editor.typed
        return cell[1] != _SUM and cell != (typed.start, typed.end)

    def set_texts(self, texts: Mapping[Cell, str]) -> None:
        """Change some cells. In a block, the remainders follow from the other cells."""
        end = self._editor.typed.end
        self._editor.set_texts(
            {x: text for x, text in texts.items() if x[1] != end or len(texts) == 1}
        )
