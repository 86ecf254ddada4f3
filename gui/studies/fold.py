"""A part of a form that is hidden until its title is clicked."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QToolButton, QVBoxLayout, QWidget


class FormFold(QWidget):
    """A title with an arrow, which shows or hides the widgets in `column`."""

    def __init__(self, title: str) -> None:
        super().__init__()
        self.button = QToolButton(autoRaise=True)
        self.button.setText(title)
        self.button.setCheckable(True)
        self.button.setAccessibleName(title)
        self.button.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.button.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self.button.setIconSize(self.fontMetrics().size(0, "0").grownBy(self.contentsMargins()))
        self.button.toggled.connect(self._show_body)
        self._body = QWidget()
        self.column = QVBoxLayout(self._body)
        self.column.setContentsMargins(0, 0, 0, 4)
        self.column.setSpacing(3)
        outer = QVBoxLayout(self)
        outer.setContentsMargins(0, 2, 0, 0)
        outer.setSpacing(3)
        outer.addWidget(self.button, 0, Qt.AlignmentFlag.AlignLeft)
        outer.addWidget(self._body)
        self._show_body(False)

    def open(self) -> None:
        """Show the fold's widgets."""
        self.button.setChecked(True)

    def _show_body(self, shown: bool) -> None:
        self.button.setArrowType(Qt.ArrowType.DownArrow if shown else Qt.ArrowType.RightArrow)
        self._body.setVisible(shown)
