"""Bytes to text, as editors and spreadsheets on any system save it."""

import codecs
import re
from typing import NamedTuple

from .errors import InputError, quoted

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_OTHER_SCRIPTS = ["cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "gbk", "cp949", "cp950"]


class Decoded(NamedTuple):
    text: str
    """With plain line ends."""
    guess: str
    """The code page, if it had to be guessed. Digits and Latin letters are the same in all."""


def decode(raw: bytes, name: str, encoding: str | None = None) -> Decoded:
    marked = next((_MARKS[mark] for mark in _MARKS if raw.startswith(mark)), None)
    declared, guess = encoding or marked or _unmarked_utf16(raw), ""
    try:
        text = raw.decode(declared or "utf-8")
    except LookupError:
        raise InputError(
            f"{quoted(encoding)} is not known; use one such as cp1250", "encoding"
        ) from None
    except UnicodeError:
        if declared:
            raise InputError(f"{name} is damaged: it is not all {declared} text") from None
        text = raw.decode(guess := _code_page(raw), errors="replace")
    if "\0" in text:
        raise InputError(f"{name} is not a text file")
    return Decoded(plain_lines(text), guess)


def plain_lines(text: str) -> str:
    """Without the marks of joined files, or the end-of-file sign of DOS."""
    return (
        text.replace("\r\r\n", "\n")
        .replace("\r\n", "\n")
        .replace("\r", "\n")
        .replace("\ufeff", "")
        .rstrip("\x1a")
    )


def _unmarked_utf16(raw: bytes) -> str | None:
    even, odd = raw[:4000:2], raw[1:4000:2]
    if odd.count(0) > len(odd) / 2 and even.count(0) < len(even) / 10:
        return "utf-16-le"
    return "utf-16-be" if even.count(0) > len(even) / 2 and odd.count(0) < len(odd) / 10 else None


def _code_page(raw: bytes) -> str:
    """Accents come singly, and are taken as Western. Whole words of them are another script."""
    lines = b"\n".join(line for line in raw[:1_000_000].splitlines() if not line.isascii())[:20_000]
    mostly = lines.decode(errors="replace")
    if 4 * mostly.count("\ufffd") < sum(not letter.isascii() for letter in mostly):
        return "utf-8"  # with a stray byte
    in_words = sum(map(len, re.findall(rb"[\x80-\xff]{3,}", lines)))
    if 2 * in_words <= len(re.findall(rb"[\x80-\xff]", lines)):
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(lines, cp_isolation=_OTHER_SCRIPTS).best()
    return best.encoding if best else "cp1252"
