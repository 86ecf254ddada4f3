"""The large controls of a presentation, which edit the rates, the servers and the jobs."""

from PySide6.QtCore import QEvent, Qt
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QGridLayout, QHBoxLayout, QPushButton, QVBoxLayout, QWidget

from ...core.base.tables import Table
from ...core.document.editing import scale_key
from ...core.document.field_formulas import is_formula
from ...core.document.named_numbers import typed_parameters
from ...core.document.restructuring import part_names_of
from ...core.model import GeneralNetwork
from ..panel.document import Document
from ..panel.fields import Choice
from ..panel.scope import DocumentScope, JobClassScope
from ..panel.slider import ScaleSlider
from ..widgets.labels import ALERT, label, push_button
from ..widgets.theme import colors_of

_BUTTON_STEPS = 5
"""The steps of the slider that a click on − or + makes, which change a rate by 7%."""


def _step_button(text: str, name: str) -> QPushButton:
    """Return a button for a step down or up, which repeats while it is held."""
    button = push_button(text)
    button.setAccessibleName(name)
    button.setAutoRepeat(True)
    return button


def _is_formula(document: Document, typed: object) -> bool:
    return is_formula(typed, typed_parameters(document.table))


class RateControl(QWidget):
    """A slider between − and +, for the rate of the distribution under `key`.

    It scales the number that the user typed. Right is faster, even if that number is a time.
    """

    def __init__(self, document: Document, key: str, name: str) -> None:
        super().__init__()
        self._scope = self._own_scope = DocumentScope(document, "classes", "stations")
        self._key, self._class_scope = key, JobClassScope(document)
        self.value, self.slider = label(bold=True), ScaleSlider(name)
        self._name, self._heading = name, label(name)
        self.less = _step_button("−", f"Lower the {name.lower()}")
        self.more = _step_button("+", f"Raise the {name.lower()}")
        self.slider.dragged.connect(self._on_dragged)
        for button in (self.less, self.more):
            button.clicked.connect(self._on_clicked)
        heading = QHBoxLayout()
        heading.addWidget(self._heading, 1)
        heading.addWidget(self.value)
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setVerticalSpacing(2)
        grid.addLayout(heading, 0, 0, 1, 3)
        for column, widget in enumerate((self.less, self.slider, self.more)):
            grid.addWidget(widget, 1, column)

    def refresh(self) -> None:
        """Show the document's rate, or hide the control if there is no number to scale."""
        is_shared = self._key not in self._own_scope.table and self._key in self._class_scope.table
        self._scope = self._class_scope if is_shared else self._own_scope
        table: Table = self._scope.table.get(self._key, {})
        scale = scale_key(table)
        if scale is None or _is_formula(self._scope.document, table[scale]):
            self.hide()
            return
        self._heading.setText("Rate of batches" if "batch" in table else self._name)
        self.slider.centre_on(str(table[scale]))
        self.slider.setInvertedAppearance(scale != "rate")
        self.slider.setInvertedControls(scale != "rate")
        self.setVisible(self.slider.isEnabled())
        times, unit = self._scope.distribution(self._key), self._scope.unit_of_results
        if scale == "rate" and not str(table[scale])[-1:].isdigit():
            self.value.setText(str(table[scale]))
        else:
            self.value.setText(
                f"{1 / times.mean:.4g}{f' /{unit}' if unit else ''}" if times else ""
            )

    def _on_clicked(self) -> None:
        is_up = (self.sender() is self.more) != self.slider.invertedAppearance()
        self.slider.step_by(_BUTTON_STEPS if is_up else -_BUTTON_STEPS)

    def _on_dragged(self, text: str) -> None:
        self._scope.set(f"{self._key}.{scale_key(self._scope.table[self._key])}", text)


class CountControl(QWidget):
    """A number between − and +, whose key is the plural of `noun`."""

    def __init__(self, scope: DocumentScope, noun: str) -> None:
        super().__init__()
        self._scope, self._key, self._count = scope, f"{noun}s", 1
        self.value = label(bold=True)
        self.value.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.less = _step_button("−", f"Remove a {noun}")
        self.more = _step_button("+", f"Add a {noun}")
        for button in (self.less, self.more):
            button.clicked.connect(self._on_clicked)
        self._caption = label(self._key.capitalize())
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        row.addWidget(self._caption, 2)
        row.addWidget(self.less)
        row.addWidget(self.value, 1)
        row.addWidget(self.more)

    def _on_clicked(self) -> None:
        count = self._count + (1 if self.sender() is self.more else -1)
        self._scope.set(self._key, str(count), is_own_step=True)


class JobsControl(CountControl):
    """The number of jobs of a network's chosen class."""

    def __init__(self, document: Document) -> None:
        super().__init__(JobClassScope(document), "job")

    def refresh(self) -> None:
        """Show the jobs, or hide the control if the class is open or they are a formula."""
        document, typed = self._scope.document, self._scope.table.get("jobs")
        self.setVisible(typed is not None and not _is_formula(document, typed))
        self.value.setText(str(typed))
        self._caption.setText(f"Jobs of {document.class_name}" if document.class_name else "Jobs")
        if isinstance(system := document.scenario and document.scenario.system, GeneralNetwork):
            self._count = system.job_classes[document.job_class].jobs or 1
        self.less.setEnabled(self._count > 1)


class ServersControl(CountControl):
    """The number of servers of the chosen station."""

    def __init__(self, document: Document) -> None:
        super().__init__(DocumentScope(document, "stations"), "server")

    def refresh(self) -> None:
        """Show the servers, or hide the control if they are unlimited, fixed or a formula.

        While the document is invalid, the buttons step from the last valid number.
        """
        queue, table = self._scope.queue, self._scope.table
        self.value.setText(str(table.get("servers", 1)))
        if queue is None:
            return
        fixed = queue.rule.one_server or _is_formula(self._scope.document, table.get("servers", 1))
        fixed = fixed or bool(queue.features & {"speeds", "setup", "vacation"})
        self.setVisible(queue.servers is not None and not fixed)
        self._count = queue.servers or 1
        self.less.setEnabled(self._count > 1)
        self.more.setEnabled(not ("capacity" in table and self._count == queue.capacity))


class LargeControls(QWidget):
    """The controls of the jobs, the rates and the servers that apply to the model.

    With classes or stations, a drop-down list chooses the one that they edit.
    """

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self.part = Choice("Class or station to change", {})
        self.part.activated.connect(document.choose_part)
        self.arrival = RateControl(document, "arrival", "Arrival rate")
        self.service = RateControl(document, "service", "Service rate")
        self.servers = ServersControl(document)
        self.jobs = JobsControl(document)
        self.error = label(role=ALERT, wrap=True)
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        for widget in (self.jobs, self.part, self.arrival, self.service, self.servers, self.error):
            column.addWidget(widget)
        document.changed.connect(self._refresh)
        document.part_chosen.connect(self._refresh)

    def showEvent(self, event: QShowEvent) -> None:
        self._size_controls()
        self._refresh()

    def changeEvent(self, event: QEvent) -> None:
        if event.type() in (QEvent.Type.FontChange, QEvent.Type.PaletteChange):
            self._size_controls()
        super().changeEvent(event)

    def _size_controls(self) -> None:
        """Give the buttons and the sliders' handles a size that suits the font."""
        half, colors = self.fontMetrics().height() // 2, colors_of(self)
        for control in (self.jobs, self.arrival, self.service, self.servers):
            for button in (control.less, control.more):
                button.setFixedSize(4 * half, 3 * half)
        for control in (self.arrival, self.service):
            control.slider.setMinimumHeight(2 * half + 6)
            control.slider.setStyleSheet(
                f"QSlider::groove {{ height: 6px; border-radius: 3px; background: {colors.line} }}"
                f"QSlider::handle {{ width: {2 * half}px; margin: {3 - half}px 0;"
                f" border-radius: {half}px; background: {colors.simulation} }}"
                f"QSlider::handle:focus {{ background: {colors.text} }}"
            )

    def _refresh(self) -> None:
        document = self._document
        if not self.isVisible():
            return
        names = {name: index for index, name in enumerate(part_names_of(document.table))}
        self.part.setVisible(len(names) > 1)
        if names:
            self.part.show_options(names, document.part)
        for control in (self.jobs, self.arrival, self.service, self.servers):
            control.refresh()
        self.error.setText(str(document.error or ""))
        self.error.setVisible(document.error is not None)
