"""The controls that choose, add, remove and rename a class or a station."""

from PySide6.QtWidgets import QHBoxLayout, QWidget

from ...core import InputError
from ...core.base.limits import MAX_CLASSES, MAX_STATIONS
from ...core.document.editing import with_discipline
from ...core.document.reading import read_name
from ...core.document.restructuring import (
    part_names_of,
    parts_key_of,
    with_part_added,
    with_part_removed,
    with_part_renamed,
)
from ...core.document.schema import SCHEMA
from ...core.model.disciplines import DISCIPLINES
from ..widgets.icons import IconButton
from ..widgets.labels import label
from .document import Document
from .fields import Choice, Field, section_layout
from .scope import DocumentScope


class PartChooser(QWidget):
    """Selects the class or station to edit, and edits its name and a class's priority or weight."""

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document, self._scope = document, DocumentScope(document, "classes", "stations")
        self.heading = label(bold=True)
        self.choice = Choice("Class or station to edit", {})
        self.choice.activated.connect(document.choose_part)
        self.add = IconButton("plus", "Add one")
        self.remove = IconButton("minus", "Remove this one")
        self.add.clicked.connect(self._add_part)
        self.remove.clicked.connect(self._remove_part)
        self.name = Field("name", "name", "Name of the class or station")
        # Rename only when editing ends: half a name could match another station and its routes.
        self.name.edit.editingFinished.connect(self._rename_part)
        self.priority = Field("priority", "priority", "Priority; 1 goes first")
        self.weight = Field("weight", "weight", "Weight")
        row = QHBoxLayout()
        row.setSpacing(3)
        for widget in (self.heading, self.choice, self.remove, self.add):
            row.addWidget(widget, widget is self.choice)
        column = section_layout(self)
        column.addLayout(row)
        for field in (self.name, self.priority, self.weight):
            column.addWidget(field)
        for field in (self.priority, self.weight):
            field.setToolTip(SCHEMA[field.key].help)
            field.edited.connect(lambda key, text: self._scope.set(key, text or None))

    def refresh(self) -> None:
        """Show the chosen class or station, or hide the controls if the model has neither."""
        table, index = self._document.table, self._document.part
        kind, names = parts_key_of(table), part_names_of(table)
        self.setVisible(bool(kind))
        if not kind:
            return
        self.heading.setText("Class" if kind == "classes" else "Station")
        self.choice.show_options({name: i for i, name in enumerate(names)}, index)
        self.remove.setEnabled(len(names) > 1)
        self.add.setEnabled(len(names) < (MAX_CLASSES if kind == "classes" else MAX_STATIONS))
        self.name.show_value(names[index])
        self.name.show_error("")
        discipline = DISCIPLINES.get(str(table.get("discipline")).lower())
        for field, default in ((self.priority, index + 1), (self.weight, 1)):
            error = self._scope.error_for(field.key)
            field.setVisible(bool(error or (discipline and discipline.by_class == field.key)))
            field.show_value(self._scope.table.get(field.key, ""), placeholder=str(default))
            field.show_error(error)

    def _add_part(self) -> None:
        """Add a class or station like the chosen one, and choose the new one."""
        self._document.edit(with_part_added(self._document.table, self._document.part))
        self._document.choose_part(len(part_names_of(self._document.table)) - 1)

    def _remove_part(self) -> None:
        """Remove the chosen part, and return to FCFS if the discipline then lacks its classes."""
        table = with_part_removed(self._document.table, self._document.part)
        discipline = DISCIPLINES.get(str(table.get("discipline")).lower())
        if discipline and discipline.by_class and "classes" not in table:
            table = with_discipline(table, "fcfs", 1)
        self._document.edit(table)

    def _rename_part(self) -> None:
        """Give the chosen part the typed name, or show why that name is invalid."""
        table, index = self._document.table, self._document.part
        names = part_names_of(table)
        if not names or self.name.edit.text() == names[index]:
            return
        try:
            name = read_name(self.name.edit.text(), names[:index] + names[index + 1 :])
            self._document.edit(with_part_renamed(table, index, name))
        except InputError as error:
            self.name.show_error(error.reason)
