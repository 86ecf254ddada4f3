"""A control that chooses several disciplines or distributions by their names."""

from collections.abc import Mapping, Sequence

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QCheckBox, QVBoxLayout, QWidget

from ..panel.fields import Choice
from ..widgets.labels import ALERT, check_box, label


class NameList(QWidget):
    """A check box for each item that has been chosen, above a drop-down list that adds another.

    An item that is unchecked keeps its box. `edited` is emitted when the user changes `chosen`.
    """

    edited = Signal()

    def __init__(self, name: str) -> None:
        super().__init__()
        self.checks: dict[str, QCheckBox] = {}
        self.adder = Choice(f"Add to {name}", {})
        self.adder.activated.connect(self._on_added)
        self.error_label = label(role=ALERT, wrap=True)
        self.error_label.hide()
        self._titles: Mapping[str, str] = {}
        self._column = QVBoxLayout(self)
        self._column.setContentsMargins(0, 0, 0, 0)
        self._column.setSpacing(3)
        self._column.addWidget(self.adder)
        self._column.addWidget(self.error_label)

    @property
    def chosen(self) -> list[str]:
        """The codes of the checked items, from the top down."""
        return [code for code, check in self.checks.items() if check.isChecked()]

    def show_items(self, titles: Mapping[str, str], chosen: Sequence[str]) -> None:
        """Offer the items, a map from code to title, and check the `chosen` codes.

        A chosen code that has no title is shown as it is.
        """
        self._titles = titles
        for code in self.checks.keys() - titles.keys() - set(chosen):
            check = self.checks.pop(code)
            check.hide()
            check.deleteLater()
        for code in dict.fromkeys(chosen):
            if code not in self.checks:
                self._add_check(code)
        for code, check in self.checks.items():
            check.setChecked(code in chosen)
        others = {title: code for code, title in titles.items() if code not in self.checks}
        self.adder.show_options({"Add…": ""} | others, "")
        self.adder.setEnabled(bool(others))

    def show_error(self, reason: str) -> None:
        """Show the reason under the list, or clear the error for ""."""
        self.error_label.setText(reason[:1].upper() + reason[1:])
        self.error_label.setVisible(bool(reason))

    def _add_check(self, code: str) -> None:
        """Add a box above the drop-down list, and before that list in the order of the Tab key."""
        check = self.checks[code] = check_box(self._titles.get(code, code[:24]))
        check.clicked.connect(self._on_clicked)
        self._column.insertWidget(self._column.indexOf(self.adder), check)
        QWidget.setTabOrder(self.adder, check)
        QWidget.setTabOrder(check, self.adder)

    def _on_added(self) -> None:
        if code := str(self.adder.value):
            self.show_items(self._titles, [*self.chosen, code])
            self.edited.emit()

    def _on_clicked(self) -> None:
        self.edited.emit()
