"""The controls for a swept parameter's values: a range, a list, or names to choose from."""

from collections.abc import Mapping

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QVBoxLayout, QWidget

from ...core import Scenario
from ...core.model.disciplines import DISCIPLINES
from ...core.model.job_classes import DISPATCH_RULES
from ...study.sweeps.parameter import SweepParameter
from ..panel.fields import Choice, Field
from .name_list import NameList
from .value_texts import is_list, range_parts

_MODES = {"from": "range", "from (log)": "log", "list": "list"}
_SHAPES = {
    "M": "Exponential (M)",
    "D": "Deterministic (D)",
    **{f"E{k}": f"Erlang, k = {k}" for k in (1, 2, 3, 5, 10)},
    **{f"H2:{scv}": f"Hyperexponential, scv {scv}" for scv in (2, 4, 10)},
    "U": "Uniform, mean ± 50%",
    "N": "Normal, sd 25% of the mean",
    "gamma:0.5": "Gamma, scv 0.5",
    **{f"LN:{scv}": f"Lognormal, scv {scv}" for scv in (0.5, 4)},
    **{f"weibull:{scv}": f"Weibull, scv {scv}" for scv in (0.5, 4)},
    **{f"pareto:{shape}": f"Pareto, shape {shape}" for shape in (2.5, 4.5)},
}
"""The titles of the distributions that a family can have, by their codes."""
_TYPE_CODES = "…"
"""The item that replaces the names with a field, in which any distribution can be typed."""


def discipline_titles(scenario: Scenario | None) -> dict[str, str]:
    """Return the title of each discipline by its name. Those that rank classes need classes."""
    has_classes = bool(scenario and scenario.classes)
    return {name: x.title for name, x in DISCIPLINES.items() if has_classes or not x.by_class}


class ValuesEditor(QWidget):
    """Edits values that are stored as 0.1:0.9:0.1, 1:100:log or "10, 25, 50".

    The first field holds the list, or else the start of the range. A whole range or list that is
    typed there is understood too. `edited` carries `key` and the values as they are stored.
    """

    edited = Signal(str, str)

    def __init__(self, key: str, name: str) -> None:
        super().__init__()
        self.key = key
        self.mode = Choice(f"{name}: range, log range or list", _MODES)
        self.mode.setToolTip("A range in equal steps, a range on a log scale, or a list of values")
        self.mode.activated.connect(self._on_mode_chosen)
        self.first = Field(key, self.mode, f"{name}: from, or the list of values")
        self.last = Field(f"{key}.to", "to", f"{name}: to")
        self.step = Field(f"{key}.step", "step", f"{name}: step, or points on a log scale")
        self.names = NameList(name.lower())
        self.fields = self.first, self.last, self.step
        self._shown: tuple[str, str, Mapping[str, str]] | None = None
        self._mode, self._unit, self._is_numeric, self._types_codes = "list", "", True, False
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(3)
        for widget in (*self.fields, self.names):
            column.addWidget(widget)
        self.first.edited.connect(self._on_first_edited)
        self.first.edit.editingFinished.connect(self._trim_first)
        self.last.edited.connect(self._on_other_edited)
        self.step.edited.connect(self._on_other_edited)
        self.names.edited.connect(self._on_names_edited)

    def show_values(
        self, values: str, parameter: SweepParameter | None, scenario: Scenario | None
    ) -> None:
        """Show the stored values. Text that the user is typing is left as it is."""
        name, kind = (parameter.name, parameter.kind) if parameter else ("", "number")
        titles = {
            "discipline": discipline_titles(scenario),
            "dispatch": DISPATCH_RULES,
            "distribution": _SHAPES | {_TYPE_CODES: "Another, by its code…"},
        }.get(kind, {})
        self._unit = parameter.unit(scenario.time_unit) if parameter and scenario else ""
        if self._shown is None or self._shown[0] != name:
            self._types_codes = not titles
            self._is_numeric = parameter.is_numeric if parameter else not values[:1].isalpha()
        if self._shown != (name, values, titles):
            self._shown = name, values, titles
            self._fill(values, titles)
        self._show_controls()

    def _fill(self, values: str, titles: Mapping[str, str]) -> None:
        """Put stored values into the controls."""
        texts = [values, "", ""]
        self._mode = "range" if ":" in values and self._is_numeric else "list"
        if self._mode == "range":
            texts = [part.strip() for part in [*values.split(":", 2), ""][:3]]
            if texts[2].lower().startswith("log"):
                self._mode, texts[2] = "log", texts[2][3:].strip()
        for field, text in zip(self.fields, texts, strict=True):
            field.show_value(text)
        codes = [code.strip() for code in values.replace(";", ",").split(",")] if titles else []
        self.names.show_items(titles, list(filter(None, codes)))

    def _show_controls(self) -> None:
        """Show the controls, captions and units that suit the kind of values."""
        by_name, is_log = not (self._is_numeric or self._types_codes), self._mode == "log"
        self.names.setVisible(by_name)
        self.first.setVisible(not by_name)
        self.mode.show_value(self._mode)
        self.mode.setEnabled(self._is_numeric)
        for field in (self.last, self.step):
            field.setVisible(self._mode != "list")
        self.step.set_caption("points" if is_log else "step")
        example = "e.g. 10, 25, 50" if self._is_numeric else "e.g. E4, H2:9"
        hints = example if self._mode == "list" else "", "", "10" if is_log else "automatic"
        units = self._unit, self._unit, "" if is_log else self._unit
        for field, unit, hint in zip(self.fields, units, hints, strict=True):
            field.show_value(field.edit.text(), unit, hint)

    def _on_first_edited(self, key: str, text: str) -> None:
        """Turn to a range or to a list, if the text is one, and store the values."""
        if self._is_numeric and (parts := range_parts(text)):
            self._mode = "log" if self._mode == "log" else "range"
            self.last.show_value(parts[1])
            if len(parts) == 3:
                is_log = parts[2].lower().startswith("log")
                self._mode = "log" if is_log else "range"
                self.step.show_value(parts[2][3 * is_log :].strip())
        elif is_list(text):
            self._mode = "list"
        self._store()

    def _on_other_edited(self) -> None:
        self._trim_first()
        self._store()

    def _trim_first(self) -> None:
        """Leave only the start in the first field, once a whole range has been typed there."""
        if self._mode != "list" and (parts := range_parts(self.first.edit.text())):
            self.first.edit.setText(parts[0])
            self._show_controls()

    def _on_mode_chosen(self) -> None:
        """Turn a range into a list of its ends, or a list into a range from its first to last."""
        self._trim_first()
        old, self._mode = self._mode, str(self.mode.value)
        if old == self._mode:
            return
        first, last = self.first.edit.text(), self.last.edit.text()
        if self._mode == "list":
            separator = "; " if "," in first + last else ", "
            first, last = separator.join(filter(None, [first, last])), ""
        elif old == "list":
            first, *others = (x.strip() for x in first.split(";" if ";" in first else ","))
            last = others[-1] if others else ""
        for field, text in zip(self.fields, (first, last, ""), strict=True):
            field.show_value(text)
        self._store()

    def _on_names_edited(self) -> None:
        """Store the checked names, or turn to typed codes if that was asked for."""
        self._types_codes = _TYPE_CODES in self.names.chosen
        self.first.show_value(", ".join(x for x in self.names.chosen if x != _TYPE_CODES))
        if self._types_codes:
            self.names.show_items({}, [])
        self._store()

    def _store(self) -> None:
        """Emit the values in the form in which they are stored."""
        values, last, step = (field.edit.text() for field in self.fields)
        if self._mode != "list":
            first, step = (range_parts(values) or [values])[0], step.strip()
            third = [f"log{step}"] if self._mode == "log" else [step] if step else []
            values = ":".join(part.replace(":", "∶") for part in (first, last, *third))
        values = values.replace("=", "＝")  # "=" and ":" separate the parts of a stored setting
        if self._shown:
            self._shown = self._shown[0], values, self._shown[2]
        self._show_controls()
        self.edited.emit(self.key, values)
