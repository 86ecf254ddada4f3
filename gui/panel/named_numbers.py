"""The controls for a scenario's own parameters: the named numbers that its formulas use."""

from PySide6.QtWidgets import QVBoxLayout, QWidget

from ...core import InputError
from ...core.document.named_numbers import read_parameter_name, typed_parameters
from ...core.document.numeric_fields import parameter_roles
from ..widgets.labels import label
from .document import Document
from .fields import Field, section_layout, small_button
from .scope import DocumentScope
from .slider import ScaleSlider

_HELP = 'A number, a time or a rate. Any field can use its name in a formula, such as "1 - p".'


class NamedNumberRow(QWidget):
    """A field, a slider and a button that removes the parameter."""

    def __init__(self, scope: DocumentScope, name: str) -> None:
        super().__init__()
        self._scope, key = scope, f"parameters.{name}"
        self.remove = small_button("cross", f"Remove the parameter {name}")
        self.remove.clicked.connect(self._on_remove_clicked)
        self.field = Field(key, name, f"Parameter {name}", self.remove)
        self.field.edit.setToolTip(_HELP)
        self.field.edited.connect(self._on_edited)
        self.slider = ScaleSlider(f"Parameter {name}, slider")
        self.slider.dragged.connect(self._on_dragged)
        self.field.edit.stepped.connect(self.slider.step_by)
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(4)
        column.addWidget(self.field)
        column.addWidget(self.slider)

    def show_value(self, value: object, role: str) -> None:
        """Show the typed value. `role` is "count", "probability" or empty."""
        self.field.show_value(value)
        self.slider.centre_on(str(value), role)

    def _on_edited(self, key: str, text: str) -> None:
        self._scope.set(key, text)

    def _on_dragged(self, text: str) -> None:
        self._scope.set(self.field.key, text)

    def _on_remove_clicked(self) -> None:
        self._scope.set(self.field.key, None, is_own_step=True)


class NamedNumbersEditor(QWidget):
    """A row for each parameter. It is hidden while there is none, and none is being added."""

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._scope = DocumentScope(document)
        self.rows: dict[str, NamedNumberRow] = {}
        self._is_adding = False
        cancel = small_button("cross", "Add no parameter")
        cancel.clicked.connect(self._stop_adding)
        self.new_name = Field("", "new name", "Name of the new parameter", cancel)
        self.new_name.edit.editingFinished.connect(self._add_parameter)
        self._column = section_layout(self)
        self._column.addWidget(label("Parameters", bold=True))
        self._column.addWidget(self.new_name)

    def start_adding(self) -> None:
        """Show and focus the field for the name of a new parameter."""
        self._is_adding = True
        self.new_name.show_value("", placeholder="e.g. p, then Enter")
        self.new_name.show_error("")
        self.refresh()
        self.new_name.edit.setFocus()

    def refresh(self) -> None:
        """Show the document's parameters."""
        typed, roles = typed_parameters(self._scope.table), parameter_roles(self._scope.table)
        self.setVisible(bool(typed) or self._is_adding)
        self.new_name.setVisible(self._is_adding)
        if list(typed) != list(self.rows):
            self._build_rows(list(typed))
        for name, row in self.rows.items():
            row.show_value(typed[name], roles.get(name, ""))

    def _build_rows(self, names: list[str]) -> None:
        """Provide a row for each of these parameters. Existing rows are reused."""
        for name in self.rows.keys() - set(names):
            self.rows[name].hide()
            self.rows[name].deleteLater()
        self.rows = {x: self.rows.get(x) or NamedNumberRow(self._scope, x) for x in names}
        before: QWidget = self.new_name.edit
        for index, row in enumerate(self.rows.values(), start=1):
            self._column.insertWidget(index, row)
            row.show()
            for control in (row.field.edit, row.remove, row.slider):
                QWidget.setTabOrder(before, control)
                before = control

    def _add_parameter(self) -> None:
        """Add a parameter of value 1 with the typed name, or show why that name is invalid."""
        if not (self._is_adding and self.new_name.edit.text().strip()):
            return
        try:
            name = read_parameter_name(self.new_name.edit.text())
        except InputError as error:
            self.new_name.show_error(error.reason)
            return
        self._is_adding = False
        if name not in self.rows:
            self._scope.set(f"parameters.{name}", "1", is_own_step=True)
        self.refresh()
        self.rows[name].field.edit.setFocus()
        self.rows[name].field.edit.selectAll()

    def _stop_adding(self) -> None:
        self._is_adding = False
        self.refresh()
