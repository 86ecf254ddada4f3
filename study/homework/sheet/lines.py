"""The lines of a problem sheet, and the names that they define."""

import re
from collections.abc import Iterable
from typing import NamedTuple

_DEFINITION = re.compile(r"\s*([^\W\d]\w*)\s*=(?!=)")


class Line(NamedTuple):
    """The text of a line, with the named lines above it that it needs."""

    text: str
    definitions: tuple[str, ...] = ()


def lines_of(texts: Iterable[str]) -> list[Line]:
    """Return each text with the named lines above it that it uses, directly or through others."""
    lines: list[Line] = []
    needs: dict[str, set[int]] = {}
    for text in texts:
        used = {index for name in names_in(text) for index in needs.get(name, ())}
        if name := defined_name(text):
            needs[name] = used | {len(lines)}
        lines.append(Line(text.strip(), tuple(lines[index].text for index in sorted(used))))
    return lines


def names_in(text: str) -> set[str]:
    """Return the words of a line that may be names."""
    return set(re.findall(r"[^\W\d]\w*", text))


def defined_name(text: str) -> str:
    """Return the name that a line such as "cost = 15*L" seems to define, or else ""."""
    match = _DEFINITION.match(text)
    return match[1] if match else ""
