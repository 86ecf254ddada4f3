"""Reading and writing the user's files. A failed write leaves an existing file unchanged."""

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
_MAX_COMMENTED_CHARACTERS = 100_000


def read_toml(path: PathLike) -> Table:
    """Return the contents of a TOML file, or raise an InputError that says what is wrong."""
    text = read_text(path)
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{os.fspath(path)} is not valid TOML: {error}. Text, fractions, decimal commas and "
            'numbers with units go in straight quotes, as in rate = "240/h"'
        ) from None


def read_text(path: PathLike) -> str:
    """Return the text of a file in any common encoding, with Unix line endings."""
    return decode(read_bytes(path), os.fspath(path)).text


def read_bytes(path: PathLike) -> bytes:
    """Return the bytes of a file, or raise an InputError if it is unreadable or too large."""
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
    """Write a table as TOML, and keep the comments of the file that it replaces if possible."""
    import tomli_w

    write_file(path, (_toml_with_old_comments(path, table) or tomli_w.dumps(table)).encode())


def write_csv(path: PathLike, rows: Iterable[Iterable[object]]) -> None:
    """Write rows as UTF-8 CSV. Non-ASCII text gets the byte order mark that Excel needs."""
    all_rows = [list(row) for row in rows]
    stream_csv(path, all_rows, plain=all(str(cell).isascii() for row in all_rows for cell in row))


def stream_csv(path: PathLike, rows: Iterable[Iterable[object]], *, plain: bool) -> None:
    """Write rows as UTF-8 CSV, one at a time, without holding them in memory.

    Unless the caller promises with `plain` that all the text is ASCII, the file starts with a byte
    order mark.
    """
    with _atomic_writer(path) as file:
        text = io.TextIOWrapper(file, "utf-8" if plain else "utf-8-sig", newline="")
        csv.writer(text).writerows(map(spreadsheet_cell, row) for row in rows)
        text.detach()


def spreadsheet_cell(value: object) -> str:
    """Return a value as the text of a CSV cell. None and NaN give an empty cell.

    Text that a spreadsheet would run as a formula gets an apostrophe in front.
    """
    if isinstance(value, str):
        return f"'{value}" if value.lstrip().startswith(tuple("=+-@")) else value
    return "" if value is None or value != value else str(value).lower()


def write_file(path: PathLike, content: bytes) -> None:
    """Write bytes to a file atomically, or raise an InputError."""
    with _atomic_writer(path) as file:
        file.write(content)


@contextmanager
def _atomic_writer(path: PathLike) -> Iterator[io.BufferedWriter]:
    """Yield a temporary file that replaces `path` in one step if the block succeeds."""
    target = Path(os.path.realpath(path))
    temporary = target.parent / f".{uuid.uuid4().hex}.tmp"
    try:
        if target.exists() and not os.access(target, os.W_OK):
            raise PermissionError(0, "the file is read-only")
        try:
            with open(temporary, "xb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            if target.is_file():
                shutil.copymode(target, temporary)
            os.replace(temporary, target)
        finally:
            temporary.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {os.fspath(path)}: {error.strerror}") from None


def _toml_with_old_comments(path: PathLike, table: Table) -> str | None:
    """Return the text of the TOML file at `path`, edited to hold `table`, with its comments kept.

    The result is None if the file has no comments, is too long, or cannot be edited faithfully.
    """
    import tomlkit

    try:
        old = read_text(path) if os.path.isfile(path) else ""
        if "#" not in old or max(len(old), len(repr(table))) > _MAX_COMMENTED_CHARACTERS:
            return None
        document = tomlkit.parse(old)
        _update(document, table)
        text = tomlkit.dumps(document)
        return text if tomllib.loads(text) == table else None
    except ValueError:
        return None


def _update(old: MutableMapping[str, Any], new: Table) -> None:
    """Change a parsed TOML document in place to equal `new`, touching only the keys that differ."""
    for key in old.keys() - new.keys():
        del old[key]
    for key, value in new.items():
        if isinstance(value, dict) and isinstance(old.get(key), MutableMapping):
            _update(old[key], value)
        elif old.get(key) != value:
            old[key] = value
