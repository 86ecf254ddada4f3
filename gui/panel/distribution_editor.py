"""The form for one distribution, laid out from the table of distributions."""

from typing import cast

from PySide6.QtWidgets import QHBoxLayout, QVBoxLayout, QWidget

from ...core import InputError
from ...core.base.parameters import parameters_of
from ...core.base.tables import Table
from ...core.base.units import SECONDS_IN, Clock
from ...core.document.distributions import SCALE_KEYS, example_shape, family_of, read_scale
from ...core.document.editing import scale_key, with_value
from ...core.document.schema import SCHEMA
from ...core.model.describing import moments_text
from ...core.model.distributions import DISTRIBUTIONS, Family, Scaled
from ..widgets.labels import MUTED, label
from .fields import Choice, Field, ScaleSlider
from .scope import Scope
from .sketch import Sketch

_SCALES = {
    "arrival": {"rate λ": "rate", "mean gap": "mean"},
    "service": {"rate μ": "rate", "mean time": "mean", "packet size": "size"},
    "source": {"rate λ": "rate", "mean idle": "mean"},
}


def _scales_of(key: str) -> dict[str, str]:
    """Return the ways to give the size of a distribution: their captions, and their keys."""
    return _SCALES.get(key) or {"mean time": "mean", f"rate {SCHEMA[key].symbol}".strip(): "rate"}


class DistributionEditor(QWidget):
    def __init__(self, scope: Scope, source: str) -> None:
        super().__init__()
        self._scope, self._source = scope, source
        self._name = source.capitalize()
        self._shown: Family | None = None
        self.mean = 1.0
        """The last that was valid."""
        self.family = Choice(f"{self._name} distribution", {f.title: f for f in DISTRIBUTIONS})
        self.family.activated.connect(self._choose_family)
        self.scaled_by = Choice(f"{self._name} given as", _scales_of(source))
        self.scaled_by.activated.connect(self._choose_scale)
        self.scale = Field(f"{source}.rate", self.scaled_by, f"{self._name} rate or time")
        self.slider = ScaleSlider(f"{self._name} rate or time, slider")
        self.slider.dragged.connect(self._drag)
        self.scale.edit.stepped.connect(lambda by: self.slider.setValue(self.slider.value() + by))
        self.link = Field(f"{source}.link", "link speed", "Link speed")
        self.shape: dict[str, Field] = {}
        self.moments = label(role=MUTED, wrap=True)
        for field in (self.scale, self.link):
            field.edited.connect(self._type)
        self._layout = QVBoxLayout(self)
        self._layout.setContentsMargins(0, 0, 0, 0)
        self._layout.setSpacing(4)
        self.sketch, self._foot = Sketch(f"Shape of the {source} distribution"), QWidget()
        foot = QHBoxLayout(self._foot)
        foot.setContentsMargins(0, 0, 0, 0)
        foot.addWidget(self.moments, 1)
        foot.addWidget(self.sketch)
        for widget in (self.family, self.scale, self.slider, self.link, self._foot):
            self._layout.addWidget(widget)

    @property
    def fields(self) -> list[Field]:
        """Those in use."""
        if self.isHidden():
            return []
        return [f for f in (self.scale, self.link, *self.shape.values()) if not f.isHidden()]

    def refresh(self) -> None:
        self.setVisible(self._source in self._scope.table)
        if self._source not in self._scope.table:
            return
        table, unit = self._table, self._scope.time_unit
        family = family_of(table)
        if family is not self._shown:
            self._lay_out(family)
        units = {"rate": f"/{unit}", "mean": unit, "time": unit} if unit else {}
        key = scale_key(table)
        self.scale.setVisible(key is not None)
        self.slider.setVisible(key is not None)
        self.link.setVisible("link" in table)
        if key:
            self.scale.key = f"{self._source}.{key}"
            idle = self._source == "arrival" and "population" in self._scope.table
            self.scaled_by.show_options(_scales_of("source" if idle else self._source), key)
            self.scale.show_value(table[key], units.get(key, ""))
            self.slider.follow(str(table[key]))
            self.link.show_value(table.get("link", ""))
        for name, parameter in parameters_of(family).items():
            self.shape[name].show_value(table.get(name, ""), units.get(parameter.kind, ""))
        for field in self.fields:
            field.show_problem(self._scope.problem(field.key))
        distribution = self._scope.distribution(self._source)
        self.sketch.show_shape(distribution)
        if distribution:
            self.mean = distribution.mean
            self.moments.setText(
                moments_text(distribution, self._scope.queue and self._scope.queue.time_unit)
            )
        else:
            self.moments.setText(" ")

    @property
    def _table(self) -> Table:
        return self._scope.table[self._source]

    def _lay_out(self, family: Family) -> None:
        self._shown = family
        self.family.show_value(family)
        for field in self.shape.values():
            field.hide()
            field.deleteLater()
        self.shape = {}
        before = self.link.edit
        for key, parameter in parameters_of(family).items():
            name = f"{self._name} {parameter.label}"
            field = self.shape[key] = Field(f"{self._source}.{key}", parameter.label, name)
            if parameter.is_list:
                field.edit.setToolTip("Separate the items with semicolons")
            elif key == "scv":
                field.edit.setToolTip("Squared coefficient of variation: variance / mean²")
            field.edited.connect(self._type)
            self._layout.insertWidget(self._layout.indexOf(self._foot), field)
            field.show()
            QWidget.setTabOrder(before, field.edit)
            before = field.edit

    def _type(self, field: str, text: str) -> None:
        self._scope.set(field, text)

    def _drag(self, text: str) -> None:
        self._type(self.scale.key, text)

    def _choose_family(self) -> None:
        """The mean carries over, so that only the shape changes."""
        family = cast(Family, self.family.value)
        if family is self._shown:
            return
        table: Table = {"distribution": family.name}
        if issubclass(family, Scaled):
            scale = {key: self._table[key] for key in SCALE_KEYS if key in self._table}
            table |= scale or {"mean": _typed(self.mean)}
        table |= example_shape(family, self.mean)
        if "values" in self._table and list(parameters_of(family)) == ["values"]:
            table["values"] = self._table["values"]
        self._scope.edit_with_computed(self._scope.table | {self._source: table})

    def _choose_scale(self) -> None:
        """The same speed, said the other way."""
        key, whole = str(self.scaled_by.value), self._scope.table
        if key == scale_key(self._table):
            return
        unit = self._scope.unit_of_results
        try:
            mean = float(read_scale(self._table, Clock(unit)) or self.mean)
        except InputError:
            mean = self.mean
        if key != "size":
            typed = {key: _typed(mean if key == "mean" else 1 / mean)}
        elif unit:
            typed = {"size": f"{_typed(mean * SECONDS_IN[unit] * 1000)} kbit", "link": "1 Mbit/s"}
        else:
            typed = {"size": _typed(mean), "link": "1"}
        for name, text in typed.items():
            whole = with_value(whole, f"{self._source}.{name}", text)
        self._scope.edit_with_computed(whole)


def _typed(number: float) -> str:
    """As a person would type it without rounding: 0.25, or 1/3."""
    inverse = f"{1 / number:.6g}"
    if float(f"{number:.6g}") != number and abs(float(inverse) * number - 1) < 1e-14:
        return f"1/{inverse}"
    return f"{number:.12g}"
