"""The controls that are made from schema entries, for keys that need no special ones."""

from PySide6.QtWidgets import QVBoxLayout, QWidget

from ...core import InputError
from ...core.base.tables import Table
from ...core.base.units import unit_for
from ...core.document.distributions import family_of
from ...core.document.editing import with_value
from ...core.document.schema import REQUIRED_DISTRIBUTIONS
from ...core.model.components import Key
from ...core.model.disciplines import Discipline
from ...core.model.distributions import Trace
from ..widgets.labels import check_box
from .distribution_editor import DistributionEditor
from .fields import Field
from .scope import DocumentScope


def _is_shown(entry: Key, discipline: Discipline, in_network: bool) -> bool:
    """Return whether a key has a meaning under the discipline, and in this kind of system."""
    is_refused = entry.only_in_single_queue if in_network else entry.only_in_networks
    return entry.matters_under(discipline) and not is_refused


class ValueEditor(Field):
    """A field for a number or a word. Emptying it removes the key."""

    def __init__(self, scope: DocumentScope, entry: Key) -> None:
        super().__init__(entry.key, entry.caption, entry.label.capitalize())
        self._scope, self._entry = scope, entry
        self.setToolTip(entry.help)
        self.edited.connect(lambda key, text: scope.set(key, text or None))

    @property
    def fields(self) -> list[Field]:
        """The fields that can show an error."""
        return [self]

    def refresh(self, discipline: Discipline, *, in_network: bool) -> None:
        """Show the document's value, or hide the field where the key has no meaning."""
        entry, scope = self._entry, self._scope
        is_wanted = not entry.shown_once_used or entry.key in scope.table or self.edit.hasFocus()
        self.setVisible(is_wanted and _is_shown(entry, discipline, in_network))
        self.show_value(scope.table.get(entry.key, ""), unit_for(entry.kind, scope.time_unit))
        self.show_error(scope.error_for(entry.key))


class FlagEditor(QWidget):
    """A check box for a key that is true or false. Clearing the box removes the key."""

    def __init__(self, scope: DocumentScope, entry: Key) -> None:
        super().__init__()
        self._scope, self._entry = scope, entry
        self.switch = check_box(entry.checkbox_text or entry.label.capitalize(), entry.help)
        self.switch.clicked.connect(self._on_switched)
        self.fields: list[Field] = []
        """The fields that can show an error."""
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.addWidget(self.switch)

    def refresh(self, discipline: Discipline, *, in_network: bool) -> None:
        """Show the document's value, or hide the box where the key has no meaning."""
        entry, table = self._entry, self._scope.table
        is_offered = not entry.shown_once_used or (entry.key == "once" and _has_trace(table))
        is_wanted = is_offered or entry.key in table
        self.setVisible(is_wanted and _is_shown(entry, discipline, in_network))
        try:
            self.switch.setChecked(entry.read(table.get(entry.key, False)))
        except InputError:
            self.switch.setChecked(True)  # so that one click removes the invalid value

    def _on_switched(self, on: bool) -> None:
        self._scope.set(self._entry.key, on or None, is_own_step=True)


def _has_trace(table: Table) -> bool:
    """Return whether the arrivals or the service of a queue, or of any class, are a trace."""
    owners = (table, *table.get("classes", ()))
    times = (each[key] for each in owners for key in REQUIRED_DISTRIBUTIONS if key in each)
    return any(family_of(each) is Trace for each in times)


class OptionalTimeEditor(QWidget):
    """A check box that turns an optional time on, and the form of that time's distribution."""

    def __init__(self, scope: DocumentScope, entry: Key, service: DistributionEditor) -> None:
        super().__init__()
        self._scope, self._entry, self._service = scope, entry, service
        self.switch = check_box(entry.checkbox_text or entry.label.capitalize())
        self.switch.setToolTip(entry.help)
        self.switch.clicked.connect(self._on_switched)
        self.editor = DistributionEditor(scope, entry.key)
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(4)
        column.addWidget(self.switch)
        column.addWidget(self.editor)

    @property
    def fields(self) -> list[Field]:
        """The fields that can show an error."""
        return self.editor.fields

    def refresh(self, discipline: Discipline, *, in_network: bool) -> None:
        """Show the document's distribution, or hide the controls where the key has no meaning."""
        entry = self._entry
        self.setVisible(_is_shown(entry, discipline, in_network))
        self.switch.setChecked(entry.key in self._scope.table)
        self.editor.refresh()

    def _on_switched(self, on: bool) -> None:
        """Add the time as an exponential one whose mean is the mean service time, or remove it."""
        queue = self._scope.queue
        mean = queue.service.mean if queue else self._service.mean
        time = {"distribution": "exponential", "mean": f"{mean:.3g}"} if on else None
        self._scope.edit_in_result_units(with_value(self._scope.table, self._entry.key, time))
