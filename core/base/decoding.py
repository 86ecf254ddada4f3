"""Decoding the bytes of a text file, as editors and spreadsheets on any system save it."""

import codecs
import re
from typing import NamedTuple

from .errors import InputError, quote

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_OTHER_SCRIPTS = ["cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "gbk", "cp949", "cp950"]
"""The code pages of non-Latin scripts that an encoding is guessed from."""


class Decoded(NamedTuple):
    """The text of a file, and its encoding if that had to be guessed."""

    text: str
    """The text, with Unix line endings."""
    guess: str
    """The guessed code page, or "". Digits and Latin letters are the same in all code pages."""


def decode(raw: bytes, name: str, encoding: str | None = None) -> Decoded:
    """Decode a file's bytes, and guess the encoding if neither `encoding` nor the bytes give it.

    `name` is the file's name, for the InputError that a damaged or binary file raises.
    """
    from_mark = next(
        (_BYTE_ORDER_MARKS[mark] for mark in _BYTE_ORDER_MARKS if raw.startswith(mark)), None
    )
    declared, guess = encoding or from_mark or _detect_utf16(raw), ""
    try:
        text = raw.decode(declared or "utf-8")
    except LookupError:
        raise InputError(
            f"{quote(encoding)} is not known; use one such as cp1250", "encoding"
        ) from None
    except UnicodeError:
        if declared:
            raise InputError(f"{name} is damaged: it is not all {declared} text") from None
        text = raw.decode(guess := _guess_code_page(raw), errors="replace")
    if "\0" in text:
        raise InputError(f"{name} is not a text file")
    return Decoded(normalize_line_endings(text), guess)


def normalize_line_endings(text: str) -> str:
    """Return text with Unix line endings, and without byte order marks or DOS's end-of-file sign.

    Files that were joined together can have byte order marks in the middle.
    """
    return (
        text.replace("\r\r\n", "\n")
        .replace("\r\n", "\n")
        .replace("\r", "\n")
        .replace("\ufeff", "")
        .rstrip("\x1a")
    )


def _detect_utf16(raw: bytes) -> str | None:
    """Return the UTF-16 variant that a pattern of zero bytes shows, or None if there is none."""
    even, odd = raw[:4000:2], raw[1:4000:2]
    if odd.count(0) > len(odd) / 2 and even.count(0) < len(even) / 10:
        return "utf-16-le"
    return "utf-16-be" if even.count(0) > len(even) / 2 and odd.count(0) < len(odd) / 10 else None


def _guess_code_page(raw: bytes) -> str:
    """Guess the encoding of bytes that are not valid UTF-8.

    Text with only a few stray bytes is still taken as UTF-8. Otherwise, non-ASCII bytes that come
    singly are taken as Western accents, and whole words of them as another script.
    """
    lines = b"\n".join(line for line in raw[:1_000_000].splitlines() if not line.isascii())[:20_000]
    as_utf8 = lines.decode(errors="replace")
    if 4 * as_utf8.count("\ufffd") < sum(not letter.isascii() for letter in as_utf8):
        return "utf-8"  # with a stray byte
    in_words = sum(map(len, re.findall(rb"[\x80-\xff]{3,}", lines)))
    if 2 * in_words <= len(re.findall(rb"[\x80-\xff]", lines)):
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(lines, cp_isolation=_OTHER_SCRIPTS).best()
    return best.encoding if best else "cp1252"
