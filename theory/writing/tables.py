"""The tables of a working, in which a recursion has one row for each of its stages."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from .latex_text import escape_latex
from .terms import Style, write_decimal

Cell = float | str | None
GAP = "…"
"""The label of a row that stands for some rows which are left out."""
_MAX_COLUMNS = 8
"""The most columns of values that fit across a page."""


class Column(NamedTuple):
    """The symbol at the head of a column."""

    text: str
    latex: str


@dataclass(frozen=True)
class WorkingTable:
    """A table at the start of a `section` of a working. A cell is None where it is empty."""

    section: str
    caption: str
    columns: tuple[Column, ...]
    rows: tuple[tuple[Cell, ...], ...]

    def cells(self, *, latex: bool = False) -> list[list[str]]:
        """Return the header and the rows as text."""

        def text(cell: Cell) -> str:
            if cell is None or isinstance(cell, str):
                return (cell or "").replace(GAP, r"\dots" if latex else GAP)
            return write_decimal(cell, Style(latex), 5)[0]

        return [[x[latex] for x in self.columns], *([*map(text, row)] for row in self.rows)]

    def to_dict(self) -> dict[str, Any]:
        """Return the table as plain data."""
        columns, rows = [each.text for each in self.columns], [[*row] for row in self.rows]
        return {"section": self.section, "caption": self.caption, "columns": columns, "rows": rows}

    def to_latex(self) -> str:
        """Return the caption, and the table as an array."""
        header, *rows = (" & ".join(row) + r" \\" for row in self.cells(latex=True))
        opening = rf"\[ \begin{{array}}{{r|{'r' * (len(self.columns) - 1)}}}"
        lines = [escape_latex(self.caption), opening, rf"{header} \hline", *rows]
        return "\n".join([*lines, r"\end{array} \]"])


def in_tables(
    section: str,
    first: Column,
    captions: Sequence[str],
    rows: Sequence[tuple[Cell, Sequence[Mapping[Column, Cell]]]],
) -> list[WorkingTable]:
    """Return labelled rows as tables that are narrow enough for a page.

    A row has a group of cells for each caption, and the last row has every column. Groups share a
    table where they fit.
    """
    pieces: list[tuple[str, list[Column]]] = []
    for caption, group in zip(captions, map(list, rows[-1][1]), strict=True):
        if group and pieces and len(pieces[-1][1]) + len(group) <= _MAX_COLUMNS:
            pieces[-1] = (f"{pieces[-1][0]}, and {caption}", pieces[-1][1] + group)
            continue
        count = -(-len(group) // _MAX_COLUMNS)
        for piece in range(count):
            columns = group[len(group) * piece // count : len(group) * (piece + 1) // count]
            pieces.append(("Continued" if piece else caption[0].upper() + caption[1:], columns))
    merged = [
        (label, {x: y for cells in groups for x, y in cells.items()}) for label, groups in rows
    ]
    return [
        WorkingTable(
            section,
            caption,
            (first, *columns),
            tuple((label, *(_plain(cells.get(x)) for x in columns)) for label, cells in merged),
        )
        for caption, columns in pieces
    ]


def _plain(cell: Cell) -> Cell:
    return cell if cell is None or isinstance(cell, str) else float(cell)
