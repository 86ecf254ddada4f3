"""A user's table, from a file or pasted: its columns of text, and their names."""

import os
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, islice, repeat, zip_longest

from ..base.cancellation import checking
from ..base.decoding import decode, plain_lines
from ..base.errors import InputError, quoted, suggestion
from ..base.files import PathLike, read_bytes
from ..base.formatting import counted
from . import cells
from .splitting import Row, split
from .workbooks import is_workbook, read_workbook

_SAMPLE = 300
_MOST_COLUMNS = 1000
SUMMARY = "a total or an average"
_TOTAL = re.compile(r"(grand |sub)?(totals?|sum|summe|gesamt)\b.{0,20}")
_AT_THE_FOOT = re.compile(
    r"\b(totals?|sum|summe|gesamt|mean|average|avg|median|count|std|stdev|sd|variance|var|"
    r"deviation|max|min|maximum|minimum)\b"
)


@dataclass(frozen=True, eq=False)
class DataTable:
    """`lines` has the line of each row in the file. `left_out` has, for each reason, the lines of
    rows that are no data; empty rows are not among them.
    """

    names: tuple[str, ...]
    columns: tuple[tuple[str, ...], ...]
    lines: tuple[int, ...]
    separator: str
    left_out: dict[str, list[int]]
    notes: tuple[str, ...]

    @cached_property
    def with_values(self) -> list[int]:
        """The places of the columns that are mostly numbers, times or dates."""
        step = max(len(self.lines) // _SAMPLE, 1)
        return [place for place, column in enumerate(self.columns) if _has_values(column[::step])]

    def index_of(self, name: str | int) -> int:
        """Of the column with that name, in any letter case, or with that number from 1."""
        wanted = cells.tidy(str(name))
        for simplified in (str, _letters, _without_unit) if isinstance(name, str) else ():
            found = [
                i
                for i, own in enumerate(self.names)
                if simplified(cells.tidy(own)) == simplified(wanted) != ""
            ]
            if len(found) == 1:
                return found[0]
            if found:
                numbers = " or ".join(str(place + 1) for place in found)
                raise InputError(
                    f"several columns are called {quoted(name)}; give its number, {numbers}"
                )
        if wanted.isdecimal() and 1 <= int(wanted[:9]) <= len(self.names):
            return int(wanted) - 1
        raise InputError(f"there is no column {quoted(name)}; {suggestion(wanted, self.names)}")


def read_sheet(
    path: PathLike,
    mark: cells.Mark | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> DataTable:
    raw, name = read_bytes(path), os.fspath(path)
    if is_workbook(raw):
        note, rows = read_workbook(raw, name, sheet)
        return _sheet_of(iter(rows), "", note)
    text, guess = decode(raw, name, encoding)
    separator, rows = split(text, mark)
    return _sheet_of(
        rows, separator, f"It is not clean UTF-8; names were read as {guess}." if guess else ""
    )


def pasted_sheet(text: str, mark: cells.Mark | None = None) -> DataTable:
    separator, rows = split(plain_lines(text).replace("\0", ""), mark)
    return _sheet_of(rows, separator, "")


def _sheet_of(rows: Iterator[Row], separator: str, note: str) -> DataTable:
    filled = ((line, row) for line, row in rows if any(map(str.strip, row)))
    sample = list(islice(filled, _SAMPLE))
    first, header = _find_start(sample)
    width = max(len(header), Counter(len(row) for _, row in sample[first:]).most_common(1)[0][0])
    if width > _MOST_COLUMNS:
        raise InputError(
            f"it has {width:,} columns; put the values one under another, in one column"
        )
    columns: list[list[str]] = [[] for _ in range(width)]
    lines, left_out = [], {}
    for line, row in checking(chain(sample[first:], filled)):
        if reason := _why_no_data(row, header, width):
            left_out.setdefault(reason, []).append(line)
            continue
        lines.append(line)
        for column, cell in zip(columns, chain(row, repeat("")), strict=False):
            column.append(cell)
    while lines and _is_a_summary(columns):
        left_out.setdefault(SUMMARY, []).append(lines.pop())
        for column in columns:
            column.pop()
    above = first - bool(header)
    if header and len(header) == width - 1 and len(set(columns[0])) == len(lines) and separator:
        header = ["", *header]  # R leaves the column of row names without one
    elif above and _are_units(header) and len(sample[above - 1][1]) == len(header):
        above, units = above - 1, (cell.strip("()[] ") for cell in header)
        header = [
            f"{x} ({unit})" if unit else x for x, unit in zip(sample[above][1], units, strict=True)
        ]
    names = [
        " ".join(name.split()).lstrip("# ") for name in chain(header, [""] * (width - len(header)))
    ]
    notes = [
        note,
        f"{counted(above, 'line')} above the table {'was' if above == 1 else 'were'} passed over."
        if above
        else "",
    ]
    return DataTable(
        tuple(name or f"column {place}" for place, name in enumerate(names, start=1)),
        tuple(map(tuple, columns)),
        tuple(lines),
        separator,
        left_out,
        tuple(filter(None, notes)),
    )


def _why_no_data(row: list[str], header: list[str], width: int) -> str:
    lead = next(cell for cell in row if cell.strip()).strip().lower()
    if row == header:
        return "a repeated header"
    if lead.startswith("# ") or lead.startswith("//"):
        return "a comment"
    if lead[0] in "tsg" and _TOTAL.fullmatch(lead) and sum(map(_is_word, row)) == 1:
        return SUMMARY
    return (
        "more cells than the other rows"
        if len(row) > width and any(map(str.strip, row[width:]))
        else ""
    )


def _is_a_summary(columns: list[list[str]]) -> bool:
    """The last row, if it has a label such as "Mean" that no other row has."""
    return any(
        _is_word(column[-1])
        and _AT_THE_FOOT.search(column[-1].lower())
        and column.count(column[-1]) == 1
        for column in columns
    )


def _are_units(row: list[str]) -> bool:
    texts = [cells.tidy(cell).strip("()[]") for cell in row]
    return any(map(cells.unit_of, texts)) and all(
        len(x) < 4 or cells.unit_of(x) or ":" in x for x in texts
    )


def _is_word(cell: str) -> bool:
    return not (cells.is_missing(text := cells.tidy(cell)) or cells.is_value(text))


def _has_values(column: Sequence[str]) -> bool:
    texts = [text for text in map(cells.tidy, column) if not cells.is_missing(text)]
    return bool(texts) and sum(map(cells.is_value, texts)) >= len(texts) / 2


def _find_start(sample: list[Row]) -> tuple[int, list[str]]:
    """The place of the first row of data, and the header just above it, if there is one."""
    rows = [row for _, row in sample]
    later = list(zip_longest(*rows[len(rows) // 2 :], fillvalue=""))
    valued = [place for place, column in enumerate(later) if _has_values(column)]
    if not valued:
        raise InputError(
            "it has no column of numbers or times; part columns by tabs, commas or semicolons"
            if rows
            else "it is empty"
        )

    def kind(row: list[str]) -> str:
        own = [row[place] if place < len(row) else "" for place in valued]
        words, values = sum(map(_is_word, own)), sum(cells.is_value(cells.tidy(x)) for x in own)
        if words > values or (not values and any(map(_is_word, row)) and len(row) < len(later)):
            return "names" if words > len(own) / 2 else "title"
        return "data" if values else "gap"

    kinds = [kind(row) for row in rows]
    # A line such as "Exported;2024-01-05" may stand above the header, and looks like data.
    heads = [
        i
        for i, each in enumerate(kinds[:30])
        if each == "names" and kinds[:i].count("data") < 5 and len(valued) > 1
    ]
    first = kinds.index("data", heads[0] if heads and "data" in kinds[heads[0] :] else 0)
    while first and kinds[first - 1] == "gap":
        first -= 1
    return first, rows[first - 1] if first and kinds[first - 1] == "names" else []


def _letters(name: str) -> str:
    """Without spaces, signs and accented letters, which a guessed code page may have changed."""
    return re.sub("[^a-z0-9]", "", name)


def _without_unit(name: str) -> str:
    return _letters(re.sub(r"[(\[].*", "", name))
