"""Carrying the new name of a class or station into the questions and the pinned designs."""

import re
from collections.abc import Collection

from ...core.base.tables import Table, normalize_key
from ...core.document.restructuring import part_names_of, with_part_renamed
from ...core.document.worksheet import Design

_KINDS = ("classes", "stations")


def names_in(table: Table) -> list[str]:
    """Return the names of a document's classes and stations."""
    return [name for kind in _KINDS for name in part_names_of(table, kind)]


def question_with_name(text: str, old: str, new: str, others: Collection[str]) -> str:
    """Return a line with a new name before its dots, as in disk.L and disk.editor.L.

    `others` are the model's other names, of which `old` may be a piece.
    """
    names = sorted({old, *others}, key=len, reverse=True)
    name = "|".join("[ _-]".join(map(re.escape, re.split("[ _-]", x))) for x in names)

    def renamed(found: re.Match[str]) -> str:
        typed = filter(None, found.groups())
        return "".join(f"{new if normalize_key(x) == normalize_key(old) else x}." for x in typed)

    pattern = rf"(?<![\w.])({name})\.(?:({name})\.)?(?=[^\W\d])"
    return re.sub(pattern, renamed, text, flags=re.IGNORECASE)


def design_with_name(design: Design, old: str, new: str) -> Design:
    """Return a design with the new name, unless it lacks the old one or has taken the new one."""
    table = design.scenario
    if normalize_key(new) not in [normalize_key(x) for x in names_in(table) if x != old]:
        for kind in _KINDS:
            if old in (names := part_names_of(table, kind)):
                return Design(design.name, with_part_renamed(table, names.index(old), new, kind))
    return design
