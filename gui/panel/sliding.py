"""The field of one number of the schema, above a slider."""

from PySide6.QtWidgets import QWidget

from ...core.base.units import unit_for
from ...core.document.schema import SCHEMA
from .counts import CountField
from .fields import Field, section_layout
from .scope import DocumentScope
from .slider import ScaleSlider


class SlidingField(QWidget):
    """Connects a field and a slider to the field's key in a scope.

    If the key `is_optional`, emptying the field removes it.
    """

    def __init__(self, scope: DocumentScope, field: Field, *, is_optional: bool = False) -> None:
        super().__init__()
        self._scope, self.field, self._is_optional = scope, field, is_optional
        self.key, self._entry = field.key, SCHEMA[field.key]
        self.slider = ScaleSlider(f"{field.edit.accessibleName()}, slider")
        self.slider.dragged.connect(self._on_dragged)
        if not isinstance(field, CountField):
            field.edited.connect(self._on_edited)
            field.edit.stepped.connect(self.slider.step_by)
        field.setToolTip(self._entry.help)
        self.setFocusProxy(field.edit)
        column = section_layout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.addWidget(field)
        column.addWidget(self.slider)

    def refresh(self) -> None:
        """Show the scope's value."""
        kind, typed = self._entry.kind, self._scope.table.get(self.key, "")
        hint = "none" if self._is_optional else self._scope.example(kind)
        self.field.show_value(typed, unit_for(kind, self._scope.time_unit), hint)
        self.slider.setVisible(self.key in self._scope.table)
        self.slider.centre_on(str(typed), "count" if kind == "count" else "")

    def _on_edited(self, key: str, text: str) -> None:
        self._scope.set(key, None if self._is_optional and not text else text)

    def _on_dragged(self, text: str) -> None:
        is_too_few = self._entry.kind == "count" and int(text) < self._entry.least
        self._scope.set(self.key, f"{self._entry.least:g}" if is_too_few else text)
