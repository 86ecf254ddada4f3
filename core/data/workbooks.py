"""Reading the cells of a spreadsheet workbook as text."""

import io
import zipfile
from collections.abc import Iterator
from datetime import timedelta
from typing import Any

from ..base.errors import InputError, quote, suggestion
from .splitting import NumberedRow

_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_MAX_UNPACKED_BYTES = 1_000_000_000


def is_workbook(raw: bytes) -> bool:
    """Return whether a file starts as a workbook does: as a ZIP archive or an old Excel file."""
    return raw.startswith(_SIGNATURES)


def read_workbook(raw: bytes, name: str, sheet: str | None) -> tuple[str, list[NumberedRow]]:
    """Return a note on which sheet was read, which may be empty, and the rows of that sheet.

    Unless `sheet` names one, the first sheet with numbers is read. `name` is the file's name.
    """
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        if raw.startswith(_SIGNATURES[0]):
            with zipfile.ZipFile(io.BytesIO(raw)) as archive:
                if sum(part.file_size for part in archive.infolist()) > _MAX_UNPACKED_BYTES:
                    raise InputError(f"{name} unpacks to more than the limit of 1 GB")
        book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        titles = book.sheet_names
        wanted = [
            title for title in titles if sheet is None or title.lower() == sheet.strip().lower()
        ]
        if not wanted:
            raise InputError(
                f"{name} has no sheet {quote(sheet)}; {suggestion(str(sheet), titles)}", "sheet"
            )
        rows: list[NumberedRow] = []
        for title in wanted:
            rows = list(_text_rows(book.get_sheet_by_name(title).iter_rows()))
            if any(cell[:1].isdecimal() for _, row in rows[:200] for cell in row):
                note = f"Read the sheet {quote(title)}, one of {len(titles)}."
                return note if len(wanted) > 1 else "", rows
        return "", rows
    except (CalamineError, zipfile.BadZipFile, OSError) as error:
        raise InputError(f"{name} cannot be read as a workbook ({error}); save it as CSV") from None


def _text_rows(values: Iterator[list[Any]]) -> Iterator[NumberedRow]:
    """Yield each row of a sheet as text, with its number counted from 1."""
    for number, row in enumerate(values, start=1):
        yield number, [_cell_text(value) for value in row]


def _cell_text(value: object) -> str:
    """Return a cell's value as text. A duration is written as h:mm:ss."""
    if isinstance(value, float):
        return f"{value:.15g}"
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(abs(value.total_seconds()), 3), 60)
        return f"{'-' * (value.days < 0)}{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    return str(value)
