"""Reading a square matrix from text, as a spreadsheet, a CSV file or a book gives it."""

import csv
import re

from ..base.errors import InputError, quote
from ..base.formatting import plural
from ..base.limits import MAX_CHAIN_STATES
from ..base.numbers import split_number

_DECIMAL_COMMA = re.compile(r"(?<![0-9.,])([0-9]+),([0-9]+)(?![0-9.,])")
_THOUSANDS = re.compile(r"[1-9][0-9]{0,2},[0-9]{3}")
_BLANKS = ("", "-", "–")

Cells = list[list[str]]


def read_pasted_matrix(text: str) -> tuple[list[str] | None, Cells]:
    """Return the names of the states, or None if there are no headings, and the rows of entries.

    Tabs, semicolons, commas or spaces separate the cells. The states may head the columns, the
    rows, or both. An entry stays text, with a decimal point in place of a decimal comma. An
    InputError is raised unless the matrix is square.

    Examples
    --------
    >>> read_pasted_matrix("sun;rain\\n0,9;10%\\n1/2;0,5")
    (['sun', 'rain'], [['0.9', '10%'], ['1/2', '0.5']])
    """
    cells = _split(text)
    states, rows = _without_headings(cells)
    for number, row in enumerate(rows, start=1):
        if len(row) != len(rows):
            raise InputError(
                f"the matrix has {plural(len(rows), 'row')}, and row {number:,} has "
                f"{plural(len(row), 'cell')}; "
                "give each row one entry for each state, with tabs or semicolons between them"
            )
    return states, [[_with_decimal_point(cell) for cell in row] for row in rows]


def _split(text: str) -> Cells:
    """Return the cells of each line that is not blank."""
    text = text.lstrip("\ufeff").replace("−", "-")
    if text.strip().startswith("["):  # as Python and MATLAB write a matrix
        text = re.sub(r"\]\s*,?\s*\[|;", "\n", text).replace("[", "").replace("]", "")
    lines = [line for line in text.splitlines() if line.strip(" ")]
    while lines and not lines[-1].strip() and len(lines) > lines[-1].count("\t") + 1:
        lines.pop()  # a row of tabs alone is a state without exits, unless it is one too many
    if not any(map(str.strip, lines)):
        raise InputError("this is empty; paste the rows of a matrix")
    if len(lines) > MAX_CHAIN_STATES + 1:
        raise InputError(f"there are more rows than the limit of {MAX_CHAIN_STATES:,}")
    separator = next((each for each in "\t;" if each in text), "")
    if not separator:
        words = [line.split() for line in lines]
        is_spaced = all(len(x) >= max(len(lines) - 1, 2) for x in words) and not any(
            word.endswith(",") or word.startswith(",") for line in words for word in line
        )
        if is_spaced or "," not in text:
            return words
    try:
        rows = csv.reader(lines, delimiter=separator or ",", skipinitialspace=separator != "\t")
        cells = [[" ".join(cell.split()) for cell in row] for row in rows]
    except csv.Error:
        raise InputError("this cannot be split into cells; check its quotation marks") from None
    while all(len(row) > len(cells) and not row[-1] for row in cells):
        cells = [row[:-1] for row in cells]  # each line ends with a separator
    return cells


def _without_headings(cells: Cells) -> tuple[list[str] | None, Cells]:
    """Return the states that head the columns or the rows, if any do, and the other cells."""
    top, side, count = cells[0], [row[0] for row in cells], len(cells)
    width = len(cells[-1])
    if count > 1 and width == count - 1 == len(top) and _are_names(top):
        return top, cells[1:]
    if width == count + 1 and all(len(row) == width for row in cells) and _are_names(side):
        return side, [row[1:] for row in cells]
    if count == 1 or width != count or len(top) not in (count - 1, count):
        return None, cells
    states, rows = top[-(count - 1) :], [row[1:] for row in cells[1:]]
    has_corner = len(top) < count or not _is_number(top[0])
    if states == side[1:] and has_corner and len({*states} - {""}) == count - 1:
        if _are_numbering(states) or not any(map(_is_number, states)) or len(top) < count:
            return states, rows
        if top[0] not in _BLANKS or not all(map(_is_number, states)):
            return states, rows
        if not all(row[i] in _BLANKS for i, row in enumerate(cells)):  # else an empty diagonal
            return states, rows
    if _are_words(states) and _are_words(side[1:]):
        raise InputError(
            f"the columns are headed {quote(', '.join(states))} and the rows "
            f"{quote(', '.join(side[1:]))}; give both the same states in the same order"
        )
    return None, cells


def _are_names(cells: list[str]) -> bool:
    """Return whether cells are headings: words, or whole numbers that count up."""
    return _are_words(cells) or (len(cells) > 1 and _are_numbering(cells))


def _are_words(cells: list[str]) -> bool:
    """Return whether cells all differ, none is blank, and some are no numbers."""
    is_filled = len(set(cells) - set(_BLANKS)) == len(cells)
    return is_filled and not all(map(_is_number, cells))


def _are_numbering(cells: list[str]) -> bool:
    """Return whether cells count up from 0, or from 1 and are more than two."""
    firsts = (0, 1) if len(cells) > 2 else (0,)
    return any(cells == [str(first + i) for i in range(len(cells))] for first in firsts)


def _is_number(cell: str) -> bool:
    try:
        split_number(cell)
    except InputError:
        return False
    return True


def _with_decimal_point(cell: str) -> str:
    """Return an entry with a point for its decimal comma. In 1,250 the comma may be either mark."""
    is_plain = "(" not in cell and not _THOUSANDS.search(cell.removeprefix("0,"))
    return _DECIMAL_COMMA.sub(r"\1.\2", cell) if is_plain else cell
