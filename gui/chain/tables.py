"""The tables that edit a chain as a spreadsheet would: its matrix, and its rewards."""

import re
from collections.abc import Mapping

from ..canvas.table import Cell, CellTable, cells_in
from .editing import ChainEditor, fraction_text


class StateTable(CellTable):
    """A table with a row for each state of a chain."""

    def __init__(self, editor: ChainEditor, name: str) -> None:
        super().__init__(editor, name)
        self.editor = editor


class MatrixTable(StateTable):
    """The generator or the transition matrix. Its diagonal follows from the rest of each row."""

    def refresh(self) -> None:
        """Show the document's matrix."""
        self.show_cells(self.editor.typed.states, self.editor.typed.states)

    def typed_text(self, cell: Cell) -> str:
        return str(self.editor.typed.entries.get(cell, "")) if self.is_editable(cell) else ""

    def shown_text(self, cell: Cell) -> str:
        contents, text = self.editor.contents, self.typed_text(cell)
        if cell[0] != cell[1] or (value := contents.diagonal(cell[0])) is None:
            return text
        return text + contents.rest_of(cell[0]) if text else fraction_text(value)

    def meaning(self, cell: Cell) -> str:
        if not self.is_editable(cell):
            return f"Minus the total rate out of {cell[0]}"
        what = "Probability" if self.editor.typed.is_discrete else "Rate"
        return f"{what} from {cell[0]} to {cell[1]}"

    def is_wrong(self, cell: Cell) -> bool:
        return self.editor.contents.wrong in (("transition", cell), ("row", cell[:1]))

    def is_editable(self, cell: Cell) -> bool:
        return self.editor.typed.is_discrete or cell[0] != cell[1]

    def set_texts(self, texts: Mapping[Cell, str]) -> None:
        self.editor.edit(self.editor.typed.with_entries(texts))

    def paste(self, text: str) -> None:
        """Paste cells where they fit, and let any other text be the whole matrix."""
        block = cells_in(text)
        size = len(block), max(map(len, block), default=0)
        is_whole = size[0] == size[1] > 1 and self._corner() == (0, 0)
        has_other_separators = size[0] > 1 == size[1] and re.search(r"[;,] ?\S|\S +[-.\d]", text)
        if self._fits(block) and not (is_whole or has_other_separators):
            super().paste(text)
        else:
            self.editor.paste_matrix(text)


class RewardsTable(StateTable):
    """A column for each reward, with its value in each state."""

    def refresh(self) -> None:
        """Show the document's rewards."""
        self.show_cells(self.editor.typed.states, tuple(self.editor.typed.rewards))

    def typed_text(self, cell: Cell) -> str:
        return str(self.editor.typed.rewards.get(cell[1], {}).get(cell[0], ""))

    def shown_text(self, cell: Cell) -> str:
        return self.typed_text(cell) or "0"

    def meaning(self, cell: Cell) -> str:
        return f"{cell[1]} in {cell[0]}"

    def is_wrong(self, cell: Cell) -> bool:
        return self.editor.contents.wrong in (("reward", cell[::-1]), ("reward", (cell[1], "")))

    def set_texts(self, texts: Mapping[Cell, str]) -> None:
        chain = self.editor.typed
        for reward in chain.rewards:
            values = {state: text for (state, own), text in texts.items() if own == reward}
            chain = chain.with_reward(reward, values)
        self.editor.edit(chain)
