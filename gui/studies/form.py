"""The form with a view's settings, kept as typed under the names that Python and examples use."""

from collections.abc import Collection, Mapping, Sequence

from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtWidgets import QCheckBox, QHBoxLayout, QPushButton, QWidget

from ...core import InputError
from ...core.runs.settings import DEFAULT_CUSTOMERS
from ..panel.fields import Choice, Field, captioned_row
from ..widgets.labels import MUTED, check_box, label, push_button
from ..widgets.layouts import ScrollingColumn
from .fold import FormFold

_STOP_DEFAULTS = {
    "customers": f"{DEFAULT_CUSTOMERS}",
    "completions": f"{DEFAULT_CUSTOMERS}",
    "time": "1000",
    "precision": "5%",
}
"""The ways to end a replication, each with the text that its field starts with."""
_STOP_CAPTIONS = {key.replace("completions", "completed"): key for key in _STOP_DEFAULTS}
"""The key of each way to end a replication, by its caption in the list "Stop after"."""


def _run_length_placeholder(stop: str) -> str:
    """Return the placeholder of the run length's field, for this way to end a replication.

    An empty field always means the default number of customers, so only that way shows a number.
    """
    return str(DEFAULT_CUSTOMERS) if stop == "customers" else "default"


class SettingsForm(ScrollingColumn):
    """A column of controls that edits the dictionary `values` in place.

    `values` holds no empty text, and a setting that is left out takes its default. `changed`
    carries the key of the setting that changed. Controls that follow `add_fold` are hidden in a
    fold, which opens by itself if it holds an error or a setting that is not at its default.
    """

    changed = Signal(str)

    def __init__(self, values: dict[str, str]) -> None:
        super().__init__()
        self.values = values
        self.presets: Mapping[str, str] = {}
        """Stored settings that the view chose itself, and for which no fold opens."""
        self.fields: dict[str, Field] = {}
        self.choices: dict[str, Choice] = {}
        self.checks: dict[str, QCheckBox] = {}
        self.folds: list[FormFold] = []
        self._rows: dict[str, QWidget] = {}
        self.column.setContentsMargins(0, 0, 2, 0)
        self.column.setSpacing(3)
        self.column.addStretch(1)

    def set(self, key: str, text: str) -> None:
        """Store a setting, or remove it if the text is blank, and emit `changed`."""
        if text.strip():
            self.values[key] = text
        else:
            self.values.pop(key, None)
        self.changed.emit(key)

    def reset(self, *keys: str) -> None:
        """Return these settings and their controls to the defaults, without emitting `changed`."""
        for key in keys:
            self.values.pop(key, None)
            if key in self.fields:
                self.fields[key].edit.clear()
            if key in self.choices:
                self.choices[key].show_value(None)
            if key in self.checks:
                with QSignalBlocker(self.checks[key]):
                    self.checks[key].setChecked(False)

    def show_values(self, keys: Collection[str]) -> None:
        """Copy these settings from `values` into their text fields, without emitting `changed`."""
        for field in self.fields.values():
            if field.key in keys:
                field.edit.setText(self.values[field.key])

    def show_row(self, key: str, visible: bool) -> None:
        """Show or hide the row of a setting."""
        (self._rows.get(key) or self.fields.get(key) or self.checks[key]).setVisible(visible)

    def add(self, widget: QWidget) -> None:
        """Append a widget to the form, or to the last fold if there is one."""
        if self.folds:
            self.folds[-1].column.addWidget(widget)
        else:
            self.column.insertWidget(self.column.count() - 1, widget)

    def add_fold(self, title: str) -> None:
        """Append a closed fold, which gets all further controls until the next fold."""
        if not self.folds:
            self.column.insertSpacing(self.column.count() - 1, 5)
        self.folds.append(FormFold(title))
        self.column.insertWidget(self.column.count() - 1, self.folds[-1])

    def reveal(self, widget: QWidget) -> None:
        """Open the fold that holds a widget, if one does."""
        for fold in self.folds:
            if fold.isAncestorOf(widget):
                fold.open()

    def add_heading(self, text: str) -> None:
        """Append a bold heading."""
        heading = label(text, bold=True)
        heading.setContentsMargins(0, 5 * (self.column.count() > 1), 0, 0)
        self.add(heading)

    def add_note(self, text: str) -> None:
        """Append a paragraph of explanation."""
        self.add(label(text, MUTED, wrap=True))

    def add_field(self, key: str, caption: str, default: str, hint: str) -> Field:
        """Append and return a text field. `default` is its placeholder and `hint` its tooltip."""
        field = self.fields[key] = Field(key, caption, (caption or key).capitalize())
        field.show_value(self.values.get(key, ""), placeholder=default)
        field.setToolTip(hint)
        field.edited.connect(self.set)
        self.add(field)
        self._reveal_if_changed(field, key, default)
        return field

    def add_choice(self, key: str, caption: str, options: Mapping[str, str]) -> Choice:
        """Append and return a drop-down list. `options` maps each caption to the text to store."""
        choice = self.choices[key] = Choice((caption or key).capitalize(), options)
        choice.show_value(self.values.get(key))
        choice.activated.connect(lambda: self.set(key, str(choice.value)))
        self._rows[key] = captioned_row(caption, choice) if caption else choice
        self.add(self._rows[key])
        self._reveal_if_changed(choice, key, next(iter(options.values()), ""))
        return choice

    def add_checks(self, captions: Mapping[str, str]) -> None:
        """Append a row with a check box for each key. A checked box stores "yes"."""
        for key, caption in captions.items():
            check = self.checks[key] = check_box(caption)
            check.setChecked(key in self.values)
            check.toggled.connect(lambda on, key=key: self.set(key, "yes" if on else ""))
        self._add_row([self.checks[key] for key in captions])
        for key in captions:
            self._reveal_if_changed(self.checks[key], key, "")

    def force_check(self, key: str, forced: bool) -> None:
        """Show a box as checked and disabled while `forced`, without changing its setting."""
        with QSignalBlocker(check := self.checks[key]):
            check.setChecked(forced or key in self.values)
        check.setEnabled(not forced)

    def add_buttons(self, *texts: str) -> list[QPushButton]:
        """Append a row of buttons, and return the buttons."""
        buttons = [push_button(text) for text in texts]
        self._add_row(buttons)
        return buttons

    def add_run_settings(self) -> None:
        """Append the controls for the arguments of `simulate`."""
        self.add_run_length()
        self.add_run_details()

    def add_run_length(self) -> None:
        """Append the controls for the length and the number of the replications."""
        stop = self.choices["stop"] = Choice("Stop after", _STOP_CAPTIONS)
        stop.show_value(next((key for key in _STOP_DEFAULTS if key in self.values), None))
        length = self.fields["stop"] = Field(str(stop.value), stop, "Length of each replication")
        length.setToolTip(
            "The arrivals, completions or time in each replication, "
            "or the precision to reach for L and W"
        )
        length.show_value(
            self.values.get(length.key, ""), placeholder=_run_length_placeholder(length.key)
        )
        length.edited.connect(self.set)
        stop.activated.connect(self._on_stop_chosen)
        self.add(length)
        self._reveal_if_changed(length, length.key, _run_length_placeholder(length.key))
        self.add_field(
            "replications", "replications", "20", "With 1, intervals come from batch means"
        )

    def add_run_details(self) -> None:
        """Append the controls for the other arguments of `simulate`."""
        self.add_field(
            "doubling",
            "double until",
            "off",
            "Double the run until L and W move by less than this fraction, such as 5%",
        )
        self.add_field(
            "warmup", "warm-up", "automatic", "Customers to discard, or a time with its unit"
        )
        samplings = {"time average": "time", "at arrivals": "arrivals", "by observers": "observers"}
        self.add_choice("sampling", "sampling", samplings).activated.connect(
            self._update_observer_rate
        )
        self.add_field(
            "observer_rate", "observer rate", "5 × arrivals", "The rate of the Poisson observers"
        )
        self.add_field("confidence", "level", "95%", "The confidence level of the intervals")
        self.add_field("seed", "seed", "1", "The same seed gives the same result")
        self._update_observer_rate()

    def show_error(self, error: InputError | None) -> bool:
        """Mark the unhidden field that the error concerns, and return whether there is one.

        The marks of the other fields are cleared. A fold that holds the faulty control opens.
        """
        marked = False
        for field in self.fields.values():
            is_faulty = error is not None and error.field == field.key and not field.isHidden()
            field.show_error(error.reason if error and is_faulty else "")
            if is_faulty:
                marked = True
                self.reveal(field)
        if error and error.field in self.choices:
            self.reveal(self.choices[error.field])
        return marked

    def set_next_in_tab_order(self, widget: QWidget) -> None:
        """Make the Tab key move from the form's last control to `widget`."""
        controls = (x for x in self.findChildren(QWidget) if x.window() is self.window())
        if last := [x for x in controls if x.focusPolicy() != Qt.FocusPolicy.NoFocus][-1:]:
            QWidget.setTabOrder(last[0], widget)

    def error_text(self, error: InputError) -> str:
        """Return the error's message, naming the drop-down list that it concerns, if any."""
        if choice := self.choices.get(error.field):
            return f"{choice.accessibleName()}: {error.reason}"
        return str(error)

    def _reveal_if_changed(self, control: QWidget, key: str, default: str) -> None:
        """Open the control's fold if its setting is stored, and is not the default."""
        if self.values.get(key, default) not in (default, self.presets.get(key)):
            self.reveal(control)

    def _add_row(self, widgets: Sequence[QWidget]) -> None:
        row = QWidget()
        layout = QHBoxLayout(row)
        layout.setContentsMargins(0, 1, 0, 0)
        for widget in widgets:
            layout.addWidget(widget)
        self.add(row)

    def _on_stop_chosen(self) -> None:
        """Replace the stored run length with the default of the newly chosen kind."""
        length, key = self.fields["stop"], str(self.choices["stop"].value)
        if key != length.key:
            self.values.pop(length.key, None)
            length.key = key
            length.show_value(_STOP_DEFAULTS[key], placeholder=_run_length_placeholder(key))
            self.set(key, _STOP_DEFAULTS[key])

    def _update_observer_rate(self) -> None:
        """Show the observer rate while sampling is by observers, and else hide and clear it."""
        observed, field = self.values.get("sampling") == "observers", self.fields["observer_rate"]
        field.setVisible(observed)
        if not observed and self.values.pop(field.key, None):
            field.edit.clear()
