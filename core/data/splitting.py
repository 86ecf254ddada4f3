"""From text to rows of cells: finds what parts the columns."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import pairwise, takewhile

from ..base.errors import InputError, quoted
from . import cells

Row = tuple[int, list[str]]
"""The number of its line, and its cells."""

_SAMPLE = 300
_WORD = r'"[^"]*"|\S+'
_TOKENS = {
    "wide": re.compile(r"\S+(?: \S+)*"),
    "spaces": re.compile(rf"(?:(?:{cells.DATE}) )?{cells.TIME}(?!\S)|{_WORD}", re.IGNORECASE),
    "every space": re.compile(rf"{cells.TIME}(?!\S)|{_WORD}", re.IGNORECASE),
}


def split(text: str, mark: cells.Mark | None) -> tuple[str, Iterator[Row]]:
    """The separator, a space for text in columns and empty for one column; and the rows."""
    if declared := re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE):
        return declared[1], _delimited("\n" + text[declared.end() :], declared[1])
    sample = "\n".join(text[:200_000].split("\n")[:_SAMPLE])
    for separator in "\t;|,":
        if _is_table(list(_delimited(sample, separator)), strict=False) and not (
            separator == "," and _commas_are_in_numbers(sample, mark)
        ):
            return separator, _delimited(text, separator)
    if not all(map(_is_one_value, _data_lines(sample))):
        for strict in (True, False):
            for pattern in _TOKENS.values():
                if _is_table(list(_spaced(sample, pattern)), strict=strict):
                    return " ", _spaced(text, pattern)
    return "", _delimited(text, "\x1f")


def _delimited(text: str, separator: str) -> Iterator[Row]:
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


def _spaced(text: str, pattern: re.Pattern[str]) -> Iterator[Row]:
    """In aligned text, a row with a cell missing has its others placed under their columns."""
    lines = text.split("\n")
    sample = [list(pattern.finditer(line)) for line in lines[:_SAMPLE] if line.strip()]
    width = Counter(map(len, sample)).most_common(1)[0][0] if sample else 0
    columns = list(zip(*(row for row in sample if len(row) == width), strict=True))
    spans = [(min(x.start() for x in column), max(x.end() for x in column)) for column in columns]
    aligned = all(left[1] <= right[0] for left, right in pairwise(spans))
    for number, line in enumerate(lines, start=1):
        found = list(pattern.finditer(line))
        row = [each[0].strip('"') for each in found]
        if aligned and 0 < len(found) < width:
            row = [""] * width
            for each in found:
                overlaps = [min(end, each.end()) - max(start, each.start()) for start, end in spans]
                place = overlaps.index(max(overlaps))
                row[place] = f"{row[place]} {each[0]}".strip()
        yield number, row


def _has_value(row: list[str]) -> bool:
    return any(cells.is_value(cells.tidy(cell)) for cell in row)


def _is_table(rows: list[Row], *, strict: bool) -> bool:
    """Whether most rows with values have the same several cells; if `strict`, a header too."""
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
    lines = [cells.tidy(line).strip('"') for line in sample.split("\n")]
    return [line for line in lines if line[:1].isdecimal() or line[:1] == "-"]


def _is_one_value(line: str) -> bool:
    number = cells.read_number(line, ",") and not re.search("[0-9] [0-9]{3} ", line)
    return (
        bool(number)
        or cells.is_missing(line)
        or cells.clock_seconds(line) is not None
        or bool(cells.read_stamp(line))
    )


def _commas_are_in_numbers(sample: str, mark: cells.Mark | None) -> bool:
    """Lines such as 3,25 may be one column or two; and spaces may part columns of such numbers."""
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
    reason = f"{quoted(lines[0])} could be two columns, or one number with a decimal comma"
    raise InputError(f"{reason}; say whether the decimal mark is a point or a comma", "decimal")
