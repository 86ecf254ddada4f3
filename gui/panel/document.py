"""A tab's document: a scenario as typed, valid or not, with its file and its undo history."""

import math
from collections.abc import Generator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import QObject, Signal
from PySide6.QtGui import QUndoCommand, QUndoStack

from ...core import InputError, Scenario
from ...core.base.tables import Table
from ...core.document.restructuring import part_names_of, parts_key_of
from ...core.document.worksheet import Worksheet
from ...core.scenario import table_with_unit, with_worksheet
from ..widgets.labels import shorten_notation, shorten_title

Positions = Mapping[str, tuple[float, float]]
"""Where each node of a model's diagram has been put. It is empty for an automatic layout."""
MAX_COORDINATE = 1e6
_POSITIONS_KEY = "diagram"
"""The table among a file's settings that has the positions."""


class Document(QObject):
    """A scenario as typed in `table`, and the outcome of validating it.

    Exactly one of `scenario` and `error` is set. `changed` is emitted after an edit or a save, and
    `part_chosen` when a class or station is chosen for editing. `moved` is emitted when only the
    `positions` have changed, which are no part of the model.
    """

    changed = Signal()
    part_chosen = Signal()
    moved = Signal()
    part_renamed = Signal(str, str)

    def __init__(
        self, table: Table, name: str = "", path: str = "", positions: Positions | None = None
    ) -> None:
        super().__init__()
        self.path = path
        self.positions: Positions = positions or {}
        self.undo_stack = QUndoStack(self)
        self.scenario: Scenario | None = None
        self.error: InputError | None = None
        self._notation = "Markov chain" if "chain" in table else "New model"
        self.table: Table = {}
        self._part = self._job_class = 0
        self.set_table(table)
        self._name = name, self._notation
        self.saved = _load_if_valid(path)
        """The scenario in the document's file, or None if there is no valid one."""

    @classmethod
    def of(cls, scenario: Scenario, name: str = "", path: str = "") -> "Document":
        """Return a document for a scenario.

        The time unit is written out, so that a bare number can be typed in any field.
        """
        return cls(table_with_unit(scenario), name, path, _positions_in(scenario.worksheet))

    @property
    def is_chain(self) -> bool:
        """Whether the document is that of a Markov chain. No edit changes that."""
        return "chain" in self.table

    def edit(self, table: Table, field: str = "", positions: Positions | None = None) -> None:
        """Replace the table, and any `positions`, as an undoable step.

        Consecutive edits of one `field` undo together.
        """
        after = table, self.positions if positions is None else positions
        if after != (self.table, self.positions):
            self.undo_stack.push(_EditCommand(self, after, field))

    @contextmanager
    def renaming(self, old: str, new: str) -> Generator[None, None, None]:
        """Surround the edit that renames a class or station, and emit `part_renamed` after it.

        Whatever follows that signal undoes with the edit, in one step.
        """
        self.undo_stack.beginMacro("")
        try:
            yield
            self.part_renamed.emit(old, new)
        finally:
            self.undo_stack.endMacro()

    def set_contents(self, table: Table, positions: Positions) -> None:
        """Replace the table and the positions, without recording an undo step."""
        self.positions = positions
        if table is self.table:
            self.moved.emit()
        else:
            self.set_table(table)

    def set_table(self, table: Table) -> None:
        """Replace the table, validate it and emit `changed`, without recording an undo step."""
        self.table = table
        try:
            self.scenario, self.error = Scenario.from_dict(table), None
            self._notation = self.scenario.notation
        except InputError as error:
            self.scenario, self.error = None, error
        self.changed.emit()

    @property
    def part(self) -> int:
        """The index of the class or station that is being edited."""
        return max(min(self._part, len(self.table.get(parts_key_of(self.table), ())) - 1), 0)

    def choose_part(self, index: int) -> None:
        """Choose the class or station to edit."""
        self._part = index
        self.part_chosen.emit()

    @property
    def job_class(self) -> int:
        """The index of the class of a network that is being edited, which is 0 without classes."""
        return max(min(self._job_class, len(self.table.get("classes", ())) - 1), 0)

    @property
    def class_name(self) -> str:
        """The name of the `job_class`, or "" for anything but a network with classes."""
        names = part_names_of(self.table, "classes") if "stations" in self.table else ()
        return names[self.job_class] if names else ""

    def choose_class(self, index: int) -> None:
        """Choose the class of a network to edit."""
        self._job_class = index
        self.part_chosen.emit()

    def save(self, path: str, worksheet: Worksheet) -> None:
        """Save the scenario with a worksheet to `path`, which becomes the document's file.

        Raise `InputError` if the document is invalid or the file cannot be written.
        """
        if self.scenario is None:
            raise InputError(f"The model cannot be saved until this error is fixed. {self.error}")
        if self.positions:
            texts = {name: f"{x!r}, {y!r}" for name, (x, y) in self.positions.items()}
            worksheet = replace(worksheet, settings=worksheet.settings | {_POSITIONS_KEY: texts})
        scenario = with_worksheet(self.scenario, worksheet)
        scenario.save(path)
        self.path, self.saved = path, scenario
        self.changed.emit()

    @property
    def name(self) -> str:
        """The starting model's name, such as "Erlang B", or "" while the notation differs."""
        name, notation = self._name
        return name if notation == self._notation else ""

    @property
    def modified(self) -> bool:
        """Whether the document has a file, and is invalid or differs from what was saved."""
        if not (self.path and self.scenario and self.saved):
            return bool(self.path)
        is_moved = self.positions != _positions_in(self.saved.worksheet)
        return is_moved or table_with_unit(self.scenario) != table_with_unit(self.saved)

    @property
    def label(self) -> str:
        """The tab's text: any title or file name, and the notation.

        Without a title or a file, the starting model's `name` replaces the notation.
        """
        title = " ".join(str(self.table.get("title", "")).split()) or Path(self.path).stem
        notation = shorten_notation(self._notation)
        return f"{shorten_title(title)} · {notation}" if title else self.name or notation


def _positions_in(worksheet: Worksheet) -> Positions:
    """Return the positions among a file's settings. One that cannot be read is left out."""
    positions = {}
    for name, text in worksheet.settings.get(_POSITIONS_KEY, {}).items():
        with suppress(ValueError):
            x, y = map(float, text.split(","))
            if math.hypot(x, y) <= MAX_COORDINATE:
                positions[name] = x, y
    return positions


def _load_if_valid(path: str) -> Scenario | None:
    """Return the scenario in the file at `path`, or None if there is no valid one."""
    try:
        return Scenario.load(path) if path else None
    except InputError:
        return None


class _EditCommand(QUndoCommand):
    """An undoable replacement of a document's contents. It merges with edits of the same field."""

    def __init__(self, document: Document, after: tuple[Table, Positions], field: str) -> None:
        super().__init__()
        self._document, self._field = document, field
        self._before, self._after = (document.table, document.positions), after

    def id(self) -> int:
        """Return the id that lets Qt try `mergeWith`, or -1 if the edit names no field."""
        return 1 if self._field else -1

    def mergeWith(self, other: QUndoCommand) -> bool:
        if not isinstance(other, _EditCommand) or other._field != self._field:
            return False
        self._after = other._after
        return True

    def redo(self) -> None:
        self._document.set_contents(*self._after)

    def undo(self) -> None:
        self._document.set_contents(*self._before)
