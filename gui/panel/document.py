"""What one tab is about: a scenario as typed, valid or not, with its file and its undo history."""

from pathlib import Path

from PySide6.QtCore import QObject, Signal
from PySide6.QtGui import QUndoCommand, QUndoStack

from ...core import InputError, Scenario
from ...core.base.tables import Table
from ...core.document.restructuring import kind_of
from ..widgets.labels import shortened


class Document(QObject):
    """Exactly one of `scenario` and `error` is set."""

    changed = Signal()
    part_chosen = Signal()

    def __init__(self, table: Table, name: str = "", path: str = "") -> None:
        super().__init__()
        self.path = path
        self.undo_stack = QUndoStack(self)
        self.scenario: Scenario | None = None
        self.error: InputError | None = None
        self._notation = "New model"
        self.table: Table = {}
        self._part = 0
        self.restore(table)
        self._name = name, self._notation
        self._saved = _on_disk(path)

    @classmethod
    def of(cls, scenario: Scenario, name: str = "", path: str = "") -> "Document":
        """The time unit is written out, so that a bare number can be typed in any field."""
        return cls(_with_unit(scenario), name, path)

    def edit(self, table: Table, field: str = "") -> None:
        """Change the table, undoably. Edits of one named field in a row undo as one."""
        if table != self.table:
            self.undo_stack.push(_Edit(self, table, field))

    def restore(self, table: Table) -> None:
        self.table = table
        try:
            self.scenario, self.error = Scenario.from_dict(table), None
            self._notation = self.scenario.notation
        except InputError as error:
            self.scenario, self.error = None, error
        self.changed.emit()

    @property
    def part(self) -> int:
        """The place of the class or station that is being edited."""
        return max(min(self._part, len(self.table.get(kind_of(self.table), ())) - 1), 0)

    def choose_part(self, place: int) -> None:
        self._part = place
        self.part_chosen.emit()

    def save(self, path: str) -> None:
        if self.scenario is None:
            raise InputError(f"The model cannot be saved until this is mended. {self.error}")
        self.scenario.save(path)
        self.path, self._saved = path, _with_unit(self.scenario)
        self.changed.emit()

    @property
    def name(self) -> str:
        """That of the starting model, such as "Erlang B", until an edit changes the notation."""
        name, notation = self._name
        return name if notation == self._notation else ""

    @property
    def modified(self) -> bool:
        """Whether it has a file and differs from it."""
        return bool(self.path) and not (self.scenario and _with_unit(self.scenario) == self._saved)

    @property
    def label(self) -> str:
        title = " ".join(str(self.table.get("title", "")).split()) or Path(self.path).stem
        label = f"{shortened(title)} · {self._notation}" if title else self.name or self._notation
        return label + (" •" if self.modified else "")


def _with_unit(scenario: Scenario) -> Table:
    return scenario.to_dict() | ({"time_unit": scenario.time_unit} if scenario.time_unit else {})


def _on_disk(path: str) -> Table | None:
    try:
        return _with_unit(Scenario.load(path)) if path else None
    except InputError:
        return None


class _Edit(QUndoCommand):
    def __init__(self, document: Document, after: Table, field: str) -> None:
        super().__init__()
        self._document, self._field = document, field
        self._before, self._after = document.table, after

    def id(self) -> int:
        return 1 if self._field else -1

    def mergeWith(self, other: QUndoCommand) -> bool:
        if not isinstance(other, _Edit) or other._field != self._field:
            return False
        self._after = other._after
        return True

    def redo(self) -> None:
        self._document.restore(self._after)

    def undo(self) -> None:
        self._document.restore(self._before)
