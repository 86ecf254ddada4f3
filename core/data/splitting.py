"""Splitting text into rows of cells, by finding out what separates its columns."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import pairwise, takewhile

from ..base.errors import InputError, quote
from . import cells

NumberedRow = tuple[int, list[str]]
"""The line number of a row, and its cells."""

_SAMPLE_ROWS = 300
"""The number of lines from which the separator and the columns are inferred."""
_WORD = r'"[^"]*"|\S+'
_CELL_PATTERNS = {
    "wide": re.compile(r"\S+(?: \S+)*"),
    "spaces": re.compile(rf"(?:(?:{cells.DATE}) )?{cells.TIME}(?!\S)|{_WORD}", re.IGNORECASE),
    "every space": re.compile(rf"{cells.TIME}(?!\S)|{_WORD}", re.IGNORECASE),
}
"""The ways to find the cells of a line that has only spaces between them, in the order tried.

"wide" keeps single spaces inside a cell, "spaces" keeps a date with its time, and "every space"
splits those too.
"""


def split_rows(text: str, mark: cells.DecimalMark | None) -> tuple[str, Iterator[NumberedRow]]:
    """Return the separator of a text's columns, and its rows.

    The separator is a space for text in aligned columns, and "" for a single column. `mark` is the
    decimal mark, if it is known.
    """
    if declared := re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE):
        return declared[1], _split_delimited("\n" + text[declared.end() :], declared[1])
    sample = "\n".join(text[:200_000].split("\n")[:_SAMPLE_ROWS])
    for separator in "\t;|,":
        if _is_table(list(_split_delimited(sample, separator)), strict=False) and not (
            separator == "," and _commas_are_in_numbers(sample, mark)
        ):
            return separator, _split_delimited(text, separator)
    # If no line starts with a number, each may start with a label, as in "P1 0 3".
    lines = _data_lines(sample) or [cells.normalize(x) for x in sample.strip().split("\n")[-1:]]
    if not all(map(_is_one_value, lines)):
        for strict in (True, False):
            for pattern in _CELL_PATTERNS.values():
                if _is_table(list(_split_at_spaces(sample, pattern)), strict=strict):
                    return " ", _split_at_spaces(text, pattern)
    return "", _split_delimited(text, "\x1f")


def _split_delimited(text: str, separator: str) -> Iterator[NumberedRow]:
    """Yield the rows of CSV text. A row of over 21 lines counts as an unclosed quotation mark."""
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    first = 1
    try:
        while True:
            first = reader.line_num + 1
            if (row := next(reader, None)) is None:
                return
            if reader.line_num > first + 20:
                raise csv.Error
            yield first, row
    except csv.Error:
        raise InputError(
            f"a quotation mark on line {first} is never closed, or a cell is far too long"
        ) from None


def _split_at_spaces(text: str, pattern: re.Pattern[str]) -> Iterator[NumberedRow]:
    """Yield the rows of text whose cells match `pattern` and are separated by spaces.

    In aligned text, a row with a missing cell has its other cells put under their columns.
    """
    lines = text.split("\n")
    sample = [list(pattern.finditer(line)) for line in lines[:_SAMPLE_ROWS] if line.strip()]
    width = Counter(map(len, sample)).most_common(1)[0][0] if sample else 0
    columns = list(zip(*(row for row in sample if len(row) == width), strict=True))
    spans = [(min(x.start() for x in column), max(x.end() for x in column)) for column in columns]
    aligned = all(left[1] <= right[0] for left, right in pairwise(spans))
    for number, line in enumerate(lines, start=1):
        matches = list(pattern.finditer(line))
        row = [each[0].strip('"') for each in matches]
        if aligned and 0 < len(matches) < width:
            row = [""] * width
            for each in matches:
                overlaps = [min(end, each.end()) - max(start, each.start()) for start, end in spans]
                index = overlaps.index(max(overlaps))
                row[index] = f"{row[index]} {each[0]}".strip()
        yield number, row


def _has_value(row: list[str]) -> bool:
    """Return whether any cell is a number, duration, time or date, unlike a heading."""
    return any(cells.is_value(cells.normalize(cell)) for cell in row)


def _is_table(rows: list[NumberedRow], *, strict: bool) -> bool:
    """Return whether a third of the rows or more hold values, mostly in rows of several cells.

    If `strict`, 90% of the rows with values must have the same number of cells, and so must one of
    any lines above them.
    """
    filled = [row for _, row in rows if any(row)]
    with_values = [row for row in filled if _has_value(row)]
    if len(with_values) < len(filled) / 3 or not with_values:
        return False
    widths = Counter(map(len, with_values))
    width, count = widths.most_common(1)[0]
    above = [len(row) for row in takewhile(lambda row: not _has_value(row), filled)]
    if strict and (count < 0.9 * len(with_values) or (above and width not in above)):
        return False
    return width > 1


def _data_lines(sample: str) -> list[str]:
    """Return the normalized lines that start with a digit or a minus sign."""
    lines = [cells.normalize(line).strip('"') for line in sample.split("\n")]
    return [line for line in lines if line[:1].isdecimal() or line[:1] == "-"]


def _is_one_value(line: str) -> bool:
    """Return whether a whole line reads as one number, time, date or missing value."""
    number = cells.read_number(line, ",") and not re.search("[0-9] [0-9]{3} ", line)
    return (
        bool(number)
        or cells.is_missing(line)
        or cells.clock_seconds(line) is not None
        or bool(cells.parse_timestamp(line))
    )


def _commas_are_in_numbers(sample: str, mark: cells.DecimalMark | None) -> bool:
    """Return whether the commas in a text belong to its numbers, and so separate no columns.

    A line such as 3,25 may be one column or two, and spaces may separate columns of such numbers.
    An InputError is raised if nothing in the text decides the question.
    """
    lines = _data_lines(sample)
    pieces = [
        piece for line in lines for piece in (line.split() if not _is_one_value(line) else [line])
    ]
    if not lines or not all("," not in piece or _is_one_value(piece) for piece in pieces):
        return False
    above = [
        line
        for line in takewhile(lambda x: not x.lstrip(' "')[:1].isdecimal(), sample.split("\n"))
        if line.strip()
    ]
    if above and mark is None:
        return "," not in re.sub(r'"[^"]*"|\(.*?\)', "", above[-1])
    if mark:
        return mark == ","
    if any("," not in line or " " in line or re.search(",0[0-9]", line) for line in lines):
        return True
    reason = f"{quote(lines[0])} could be two columns, or one number with a decimal comma"
    raise InputError(f"{reason}; say whether the decimal mark is a point or a comma", "decimal")
