"""Reading TOML, and writing TOML, CSV and other files all or nothing."""

import csv
import io
import os
import shutil
import tomllib
import uuid
from collections.abc import Iterable, Iterator, MutableMapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from .decoding import decode
from .errors import InputError
from .limits import MAX_FILE_BYTES
from .tables import Table

PathLike = str | os.PathLike[str]

# The comment-keeping parser is slow, and a file this long is a list of data, not prose.
_LONGEST_COMMENTED = 100_000


def read_toml(path: PathLike) -> Table:
    text = read_text(path)
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{os.fspath(path)} is not valid TOML: {error}. Text, fractions, decimal commas and "
            'numbers with units go in straight quotes, as in rate = "240/h"'
        ) from None


def read_text(path: PathLike) -> str:
    return decode(read_bytes(path), os.fspath(path)).text


def read_bytes(path: PathLike) -> bytes:
    name = os.fspath(path)
    try:
        with open(path, "rb") as file:
            raw = file.read(MAX_FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {name}: {getattr(error, 'strerror', error)}") from None
    if len(raw) > MAX_FILE_BYTES:
        raise InputError(f"{name} is past the limit of {MAX_FILE_BYTES // 2**20} MB for a file")
    return raw


def write_toml(path: PathLike, table: Table) -> None:
    import tomli_w

    write_file(path, (_edited_in_place(path, table) or tomli_w.dumps(table)).encode())


def write_csv(path: PathLike, rows: Iterable[Iterable[object]]) -> None:
    """In UTF-8; with the mark that Excel needs to see that, if there is more than ASCII."""
    listed = [list(row) for row in rows]
    stream_csv(path, listed, plain=all(str(cell).isascii() for row in listed for cell in row))


def stream_csv(path: PathLike, rows: Iterable[Iterable[object]], *, plain: bool) -> None:
    """Row by row as they come. Unless its text is `plain` ASCII, the file gets the mark."""
    with _replacing(path) as file:
        text = io.TextIOWrapper(file, "utf-8" if plain else "utf-8-sig", newline="")
        csv.writer(text).writerows(map(spreadsheet_cell, row) for row in rows)
        text.detach()


def spreadsheet_cell(value: object) -> str:
    """Text that a spreadsheet would run as a formula gets an apostrophe in front."""
    if isinstance(value, str):
        return f"'{value}" if value.lstrip().startswith(tuple("=+-@")) else value
    return "" if value is None or value != value else str(value).lower()


def write_file(path: PathLike, content: bytes) -> None:
    with _replacing(path) as file:
        file.write(content)


@contextmanager
def _replacing(path: PathLike) -> Iterator[io.BufferedWriter]:
    """Replace a file in one step, so that a failure leaves the old one whole."""
    target = Path(os.path.realpath(path))
    draft = target.parent / f".{uuid.uuid4().hex}.tmp"
    try:
        if target.exists() and not os.access(target, os.W_OK):
            raise PermissionError(0, "the file is read-only")
        try:
            with open(draft, "xb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            if target.is_file():
                shutil.copymode(target, draft)
            os.replace(draft, target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {os.fspath(path)}: {error.strerror}") from None


def _edited_in_place(path: PathLike, table: Table) -> str | None:
    """The file at `path` changed to say `table`, with its comments; None if there are none."""
    import tomlkit

    try:
        old = read_text(path) if os.path.isfile(path) else ""
        if "#" not in old or max(len(old), len(repr(table))) > _LONGEST_COMMENTED:
            return None
        document = tomlkit.parse(old)
        _update(document, table)
        text = tomlkit.dumps(document)
        return text if tomllib.loads(text) == table else None
    except ValueError:
        return None


def _update(old: MutableMapping[str, Any], new: Table) -> None:
    for key in old.keys() - new.keys():
        del old[key]
    for key, value in new.items():
        if isinstance(value, dict) and isinstance(old.get(key), MutableMapping):
            _update(old[key], value)
        elif old.get(key) != value:
            old[key] = value
