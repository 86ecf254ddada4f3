"""Reading a user's table, from a file or from pasted text, into named columns of text."""

import os
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, islice, repeat, zip_longest

from ..base.cancellation import with_checkpoints
from ..base.decoding import decode, normalize_line_endings
from ..base.errors import InputError, quote, suggestion
from ..base.files import PathLike, read_bytes
from ..base.formatting import plural
from . import cells
from .splitting import NumberedRow, split_rows
from .workbooks import is_workbook, read_workbook

_SAMPLE_ROWS = 300
"""The number of rows from which the header and the kinds of the columns are inferred."""
_MAX_COLUMNS = 1000
SUMMARY = "a total or an average"
"""The reason that is recorded for leaving out a row that summarises the others."""
_TOTAL = re.compile(r"(grand |sub)?(totals?|sum|summe|gesamt)\b.{0,20}")
_SUMMARY_LABEL = re.compile(
    r"\b(totals?|sum|summe|gesamt|mean|average|avg|median|count|std|stdev|sd|variance|var|"
    r"deviation|max|min|maximum|minimum)\b"
)


@dataclass(frozen=True, eq=False)
class DataTable:
    """The data rows of a user's table, as named columns of text."""

    names: tuple[str, ...]
    columns: tuple[tuple[str, ...], ...]
    lines: tuple[int, ...]
    """The line number of each row in the file."""
    separator: str
    """The character between cells: a space for aligned text, "" for one column or a workbook."""
    left_out: dict[str, list[int]]
    """The line numbers of the rows that are not data, by reason. Empty rows are not listed."""
    notes: tuple[str, ...]
    """Remarks for the user on how the table was read."""

    @cached_property
    def value_columns(self) -> list[int]:
        """The indices of the columns that hold mostly numbers, times or dates."""
        step = max(len(self.lines) // _SAMPLE_ROWS, 1)
        return [index for index, column in enumerate(self.columns) if _has_values(column[::step])]

    def index_of(self, name: str | int) -> int:
        """Return the index of the column with this name, or with this number counted from 1.

        Letter case is ignored. If no name matches, punctuation and then a unit in brackets are
        ignored too. An InputError is raised unless exactly one column matches.
        """
        wanted = cells.normalize(str(name))
        for simplify in (str, _letters_and_digits, _without_unit) if isinstance(name, str) else ():
            matches = [
                i
                for i, own in enumerate(self.names)
                if simplify(cells.normalize(own)) == simplify(wanted) != ""
            ]
            if len(matches) == 1:
                return matches[0]
            if matches:
                numbers = " or ".join(str(index + 1) for index in matches)
                raise InputError(
                    f"several columns are called {quote(name)}; give its number, {numbers}"
                )
        if wanted.isdecimal() and 1 <= int(wanted[:9]) <= len(self.names):
            return int(wanted) - 1
        raise InputError(f"there is no column {quote(name)}; {suggestion(wanted, self.names)}")


def read_data_table(
    path: PathLike,
    mark: cells.DecimalMark | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> DataTable:
    """Read a table from a text file or a workbook.

    `mark` is the decimal mark, and `sheet` is the name of a workbook's sheet. Those two and the
    `encoding` are inferred where they are None.
    """
    raw, name = read_bytes(path), os.fspath(path)
    if is_workbook(raw):
        note, rows = read_workbook(raw, name, sheet)
        return _build_table(iter(rows), "", note)
    text, guess = decode(raw, name, encoding)
    separator, rows = split_rows(text, mark)
    return _build_table(
        rows,
        separator,
        f"The file is not valid UTF-8; names were read as {guess}." if guess else "",
    )


def parse_data_table(text: str, mark: cells.DecimalMark | None = None) -> DataTable:
    """Read a table from text, such as pasted text. `mark` is the decimal mark, if it is known."""
    separator, rows = split_rows(normalize_line_endings(text).replace("\0", ""), mark)
    return _build_table(rows, separator, "")


def _build_table(rows: Iterator[NumberedRow], separator: str, note: str) -> DataTable:
    """Build a table from rows: find its header, and leave out titles, comments and summary rows."""
    filled = ((line, row) for line, row in rows if any(map(str.strip, row)))
    sample = list(islice(filled, _SAMPLE_ROWS))
    first, header = _find_start(sample)
    width = max(len(header), Counter(len(row) for _, row in sample[first:]).most_common(1)[0][0])
    if width > _MAX_COLUMNS:
        raise InputError(
            f"the table has {width:,} columns; put the values one under another, in one column"
        )
    columns: list[list[str]] = [[] for _ in range(width)]
    lines, left_out = [], {}
    for line, row in with_checkpoints(chain(sample[first:], filled)):
        if reason := _reason_to_skip(row, header, width):
            left_out.setdefault(reason, []).append(line)
            continue
        lines.append(line)
        for column, cell in zip(columns, chain(row, repeat("")), strict=False):
            column.append(cell)
    while lines and _ends_with_summary(columns):
        left_out.setdefault(SUMMARY, []).append(lines.pop())
        for column in columns:
            column.pop()
    above = first - bool(header)
    if header and len(header) == width - 1 and len(set(columns[0])) == len(lines) and separator:
        header = ["", *header]  # R writes no header for the column of row names
    elif above and _is_row_of_units(header) and len(sample[above - 1][1]) == len(header):
        above, units = above - 1, (cell.strip("()[] ") for cell in header)
        header = [
            f"{x} ({unit})" if unit else x for x, unit in zip(sample[above][1], units, strict=True)
        ]
    names = [
        " ".join(name.split()).lstrip("# ") for name in chain(header, [""] * (width - len(header)))
    ]
    notes = [
        note,
        f"{plural(above, 'line')} above the table {'was' if above == 1 else 'were'} skipped."
        if above
        else "",
    ]
    return DataTable(
        tuple(name or f"column {number}" for number, name in enumerate(names, start=1)),
        tuple(map(tuple, columns)),
        tuple(lines),
        separator,
        left_out,
        tuple(filter(None, notes)),
    )


def _reason_to_skip(row: list[str], header: list[str], width: int) -> str:
    """Return the reason why a row is not data, or "" if it is data."""
    first_cell = next(cell for cell in row if cell.strip()).strip().lower()
    if row == header:
        return "a repeated header"
    if first_cell.startswith("# ") or first_cell.startswith("//"):
        return "a comment"
    if first_cell[0] in "tsg" and _TOTAL.fullmatch(first_cell) and sum(map(_is_word, row)) == 1:
        return SUMMARY
    return (
        "more cells than the other rows"
        if len(row) > width and any(map(str.strip, row[width:]))
        else ""
    )


def _ends_with_summary(columns: list[list[str]]) -> bool:
    """Return whether the last row has a label such as "Mean" that no other row has."""
    return any(
        _is_word(column[-1])
        and _SUMMARY_LABEL.search(column[-1].lower())
        and column.count(column[-1]) == 1
        for column in columns
    )


def _is_row_of_units(row: list[str]) -> bool:
    """Return whether a row holds the units of the columns, as a second header line may."""
    texts = [cells.normalize(cell).strip("()[]") for cell in row]
    return any(map(cells.unit_of, texts)) and all(
        len(x) < 4 or cells.unit_of(x) or ":" in x for x in texts
    )


def _is_word(cell: str) -> bool:
    """Return whether a cell holds text that is neither a value nor a sign for a missing one."""
    return not (cells.is_missing(text := cells.normalize(cell)) or cells.is_value(text))


def _has_values(column: Sequence[str]) -> bool:
    """Return whether at least half of the filled cells of a column are numbers, times or dates."""
    texts = [text for text in map(cells.normalize, column) if not cells.is_missing(text)]
    return bool(texts) and sum(map(cells.is_value, texts)) >= len(texts) / 2


def _find_start(sample: list[NumberedRow]) -> tuple[int, list[str]]:
    """Return the index of the first row of data, and the header above it (empty if none).

    An InputError is raised if no column holds numbers or times.
    """
    rows = [row for _, row in sample]
    later = list(zip_longest(*rows[len(rows) // 2 :], fillvalue=""))
    value_indices = [index for index, column in enumerate(later) if _has_values(column)]
    if not value_indices:
        raise InputError(
            "the table has no column of numbers or times; separate its columns by tabs, commas or "
            "semicolons"
            if rows
            else "the table is empty"
        )

    def kind(row: list[str]) -> str:
        """Return "names" for a header, "title" for other text, "data", or "blank" for no values."""
        own = [row[index] if index < len(row) else "" for index in value_indices]
        words, values = (
            sum(map(_is_word, own)),
            sum(cells.is_value(cells.normalize(x)) for x in own),
        )
        if words > values or (not values and any(map(_is_word, row)) and len(row) < len(later)):
            return "names" if words > len(own) / 2 else "title"
        return "data" if values else "blank"

    kinds = [kind(row) for row in rows]
    # A line such as "Exported;2024-01-05" may stand above the header, and looks like data.
    header_indices = [
        i
        for i, each in enumerate(kinds[:30])
        if each == "names" and kinds[:i].count("data") < 5 and len(value_indices) > 1
    ]
    first = kinds.index(
        "data", header_indices[0] if header_indices and "data" in kinds[header_indices[0] :] else 0
    )
    while first and kinds[first - 1] == "blank":
        first -= 1
    return first, rows[first - 1] if first and kinds[first - 1] == "names" else []


def _letters_and_digits(name: str) -> str:
    """Return only the ASCII letters and digits of a name that is in lower case.

    A guessed code page may have garbled the other characters.
    """
    return re.sub("[^a-z0-9]", "", name)


def _without_unit(name: str) -> str:
    """Return the ASCII letters and digits of a name, up to any unit in brackets."""
    return _letters_and_digits(re.sub(r"[(\[].*", "", name))
