"""The lines of a problem sheet, and the names that they define."""

import re
from collections.abc import Iterable
from typing import NamedTuple

_DEFINITION = re.compile(r"\s*([^\W\d]\w*)\s*=(?!=)")


class Line(NamedTuple):
    """The text of a line, with the named lines above it, which it may use."""

    text: str
    definitions: tuple[str, ...] = ()


def lines_of(texts: Iterable[str]) -> list[Line]:
    """Return each text with the named lines that stand above it."""
    lines, definitions = [], ()
    for text in texts:
        lines.append(Line(text.strip(), definitions))
        if defined_name(text):
            definitions += (text.strip(),)
    return lines


def defined_name(text: str) -> str:
    """Return the name that a line such as "cost = 15*L" seems to define, or else ""."""
    match = _DEFINITION.match(text)
    return match[1] if match else ""
