"""The form that edits one distribution, with a field for each parameter of its family."""

import math
import re
from fractions import Fraction
from typing import cast

from PySide6.QtWidgets import QHBoxLayout, QVBoxLayout, QWidget

from ...core import InputError
from ...core.base.numbers import split_number
from ...core.base.parameters import Parameter, parameters_of
from ...core.base.tables import Table
from ...core.base.units import SECONDS_IN, UnitConverter, unit_for
from ...core.document.distributions import (
    SCALE_KEYS,
    family_of,
    is_packet_mix,
    read_scale,
)
from ...core.document.editing import scale_key, with_value
from ...core.document.field_formulas import is_formula, reciprocal
from ...core.document.named_numbers import typed_parameters
from ...core.document.schema import SCHEMA, inner_keys
from ...core.document.variability import VARIABILITY, from_scv, typed_form
from ...core.model.distributions import DISTRIBUTIONS, Distribution, Family, General, Scaled
from ...core.model.distributions.continuous import Normal, Uniform
from ...core.model.distributions.phase_type import Exponential
from ..widgets.labels import MUTED
from .amounts import amount_text, kind_of_text
from .fields import Choice, Field, OneLineLabel
from .problems import SCALE_KINDS, typed_range
from .scope import DocumentScope
from .sketch import DistributionSketch
from .slider import ScaleSlider

_SCALE_OPTIONS = {
    "arrival": {"rate λ": "rate", "interarrival": "mean"},
    "service": {"rate μ": "rate", "mean time": "mean", "packet size": "size"},
    "idle": {"rate, each": "rate", "mean idle": "mean"},
}
"""The ways to give each time's scale. "idle" is for the arrivals of a finite population."""
_LINK_SPEEDS = {"1 Mbit/s": 10**6, "1 Gbit/s": 10**9}


def _scale_options(key: str) -> dict[str, str]:
    """Return the ways to give a distribution's scale, as a map from caption to key."""
    return _SCALE_OPTIONS.get(key) or {
        "mean time": "mean",
        f"rate {SCHEMA[key].symbol}".strip(): "rate",
    }


class DistributionEditor(QWidget):
    """Edits the distribution under one key of the scope, such as "arrival" or "service".

    It has a choice of family, a field and a slider for the scale, a field for each shape parameter,
    and a summary with the moments and a sketch. A family is a kind of distribution, such as Erlang.
    The scale is the rate, mean time or packet size. A variability has a choice of its form.
    """

    def __init__(self, scope: DocumentScope, key: str) -> None:
        super().__init__()
        self._scope, self._key = scope, key
        self._name = (SCHEMA[key].label if "." in key else key).capitalize()
        self._shown_family: Family | None = None
        self.mean = 1.0
        """The distribution's mean when the document was last valid."""
        self.family = Choice(f"{self._name} distribution", {})
        self.family.activated.connect(self._on_family_chosen)
        self.scaled_by = Choice(f"{self._name} given as", _scale_options(key))
        self.scaled_by.activated.connect(self._on_scale_chosen)
        self.scale = Field(f"{key}.rate", self.scaled_by, f"{self._name} rate or time")
        self.slider = ScaleSlider(f"{self._name} rate or time, slider")
        self.slider.dragged.connect(self._on_slider_dragged)
        self.scale.edit.stepped.connect(self.slider.step_by)
        self.link = Field(f"{key}.link", "link speed", "Link speed")
        self.shape: dict[str, Field] = {}
        self.variability_as: Choice | None = None
        """The choice among sd, cv, variance and scv, if the family has a variability."""
        self.moments = OneLineLabel(MUTED)
        self.scale.edited.connect(self._on_scale_edited)
        self.link.edited.connect(self._on_field_edited)
        self._layout = QVBoxLayout(self)
        self._layout.setContentsMargins(0, 0, 0, 0)
        self._layout.setSpacing(4)
        self.sketch, self._summary_row = (
            DistributionSketch(f"Shape of the {self._name.lower()} distribution"),
            QWidget(),
        )
        foot = QHBoxLayout(self._summary_row)
        foot.setContentsMargins(0, 0, 0, 0)
        foot.addWidget(self.moments, 1)
        foot.addWidget(self.sketch)
        for widget in (self.family, self.scale, self.slider, self.link, self._summary_row):
            self._layout.addWidget(widget)

    def refresh(self) -> None:
        """Show the document's distribution, or hide the form if the scope lacks the key."""
        is_used = self._scope.typed(self._key) is not None
        self.setVisible(is_used)
        if not is_used:
            return
        table, unit = self._table, self._scope.time_unit
        family = family_of(table)
        idle = self._key == "arrival" and "population" in self._scope.table
        is_by_state = "by_state" in table
        is_poisson = self._key == "arrival" and not (idle or is_by_state)
        renamed: dict[Family, str] = {Exponential: "Poisson (M)"} if is_poisson else {}
        self.family.show_options({renamed.get(f) or f.title: f for f in DISTRIBUTIONS}, family)
        self.family.setEnabled(not (is_by_state and family is Exponential))
        self.family.setToolTip("A rate by state needs exponential times" * is_by_state)
        self._summary_row.setVisible(not is_by_state)
        if family is not self._shown_family:
            self._build_shape_fields(family)
        scaled_by = scale_key(table)
        self.scale.setVisible(scaled_by is not None)
        names = typed_parameters(self._scope.document.table)
        self.slider.setVisible(scaled_by is not None and not is_formula(table[scaled_by], names))
        self.link.setVisible("link" in table)
        self.link.show_value(table.get("link", ""), placeholder=self._scope.example("link"))
        if scaled_by:
            self.scale.key = f"{self._key}.{scaled_by}"
            self.scaled_by.show_options(_scale_options("idle" if idle else self._key), scaled_by)
            kind = SCALE_KINDS[scaled_by]
            self.scale.show_value(table[scaled_by], unit_for(kind, unit), self._scope.example(kind))
            self.slider.centre_on(str(table[scaled_by]), restated=self._restated(scaled_by))
        for name, parameter in parameters_of(family).items():
            field = self.shape[name]
            if self.variability_as and name in VARIABILITY:
                name = typed_form(table) or name
                parameter, field.key = VARIABILITY[name], f"{self._key}.{name}"
                self.variability_as.show_value(name)
                field.edit.setAccessibleName(f"{self._name} {parameter.label}")
                field.edit.setToolTip(parameter.help)
            kind = "size" if is_packet_mix(table) and name == "values" else parameter.kind
            hint = self._scope.example(kind, is_list=parameter.is_list)
            field.show_value(table.get(name, ""), unit_for(kind, unit), hint)
        distribution = self._scope.distribution(self._key)
        never_ends = distribution is not None and math.isinf(distribution.mean)
        self.sketch.show_shape(None if never_ends else distribution)
        if never_ends:
            self.moments.setText("nobody arrives")
        elif distribution:
            self.mean = distribution.mean
            self.moments.setText(self._moments_text(distribution, is_idle_time=idle))
        else:
            self.moments.setText("")

    def _moments_text(self, times: Distribution, *, is_idle_time: bool) -> str:
        """Return the line under the fields: the mean or else the rate, and the scv."""
        unit = self._scope.unit_of_results
        mean = amount_text(times.mean, "time", unit, digits=4)
        if scale_key(self._table) == "mean" and not isinstance(times, Normal):
            speed = f"rate {amount_text(1 / times.mean, 'rate', unit, digits=4)}"
        elif self._key == "arrival" and not is_idle_time and times.is_exponential:
            return f"{mean} apart on average"
        else:
            speed = f"mean {mean}"
        return f"{speed}, scv {'∞' if math.isinf(times.scv) else f'{times.scv:.4g}'}"

    def _restated(self, key: str) -> str:
        """Return a mean or a rate in a better unit if its number is awkward, and else ""."""
        kind = SCALE_KINDS[key]
        try:
            if kind == "size" or 0.1 <= split_number(self._table[key])[0] < 10_000:
                return ""
            value = UnitConverter(self._scope.unit_of_results).read(kind, self._table[key])
        except InputError:
            return ""
        return self._scope.text_of(value, kind) if self._scope.time_unit else ""

    @property
    def _table(self) -> Table:
        """The distribution as typed."""
        return self._scope.typed(self._key)

    def _replace(self, table: Table, field: str = "") -> None:
        """Replace the distribution. Consecutive edits of one `field` undo together."""
        self._scope.edit(with_value(self._scope.table, self._key, table), field)

    def _build_shape_fields(self, family: Family) -> None:
        """Replace the shape fields with those of another family."""
        self._shown_family = family
        for field in self.shape.values():
            field.hide()
            field.deleteLater()
        self.shape, self.variability_as = {}, None
        before = self.link.edit
        for key, parameter in parameters_of(family).items():
            name = f"{self._name} {parameter.label}"
            field = self.shape[key] = Field(f"{self._key}.{key}", self._caption(parameter), name)
            if parameter.is_list:
                field.edit.setToolTip("Separate the items with semicolons")
            field.edited.connect(self._on_field_edited)
            self._layout.insertWidget(self._layout.indexOf(self._summary_row), field)
            field.show()
            for control in filter(None, (self.variability_as, field.edit)):
                QWidget.setTabOrder(before, control)
                before = control

    def _caption(self, parameter: Parameter) -> str | QWidget:
        """Return the caption of a shape field. That of a variability is the choice of its form."""
        if parameter.key not in VARIABILITY:
            return parameter.label
        forms = {form.label.replace("deviation", "dev."): key for key, form in VARIABILITY.items()}
        self.variability_as = Choice(f"{self._name} variability given as", forms)
        self.variability_as.activated.connect(self._on_variability_chosen)
        return self.variability_as

    def _on_field_edited(self, field: str, text: str) -> None:
        """Set a field. A list of service times has a link while it is typed in units of data."""
        table = with_value(self._table, field.rpartition(".")[2], text)
        if self._key == "service" and "values" in table:
            values = table["values"]
            first = values[0] if isinstance(values, list) and values else values
            kind = kind_of_text(re.split(r";|, ", str(first), maxsplit=1)[0])
            if kind == "size":
                table = {"link": ""} | table
            elif kind == "time" or not table.get("link"):
                table = with_value(table, "link", None)
        self._replace(table, field)

    def _on_scale_edited(self, field: str, text: str) -> None:
        """Set the scale. The typed unit says whether it is a mean time, a rate or a packet size."""
        names = typed_parameters(self._scope.document.table)
        kind = "" if is_formula(text, names) else kind_of_text(text)
        kind = "rate" if kind == "load" and self._key == "arrival" else kind
        keys = (key for key in map(str, self.scaled_by.values) if SCALE_KINDS[key] == kind)
        key = next(keys, field.rpartition(".")[2])
        table = with_value(self._table, key, text)
        table = {"link": ""} | table if key == "size" else table
        self._replace(table, f"{self._key}.scale")

    def _on_variability_chosen(self) -> None:
        """Express the same variability in the chosen form.

        If the document is invalid, the variability is not known, and the field is emptied.
        """
        form = str(self.variability_as and self.variability_as.value)
        if form == typed_form(self._table):
            return
        times, text, kind = self._scope.distribution(self._key), "", VARIABILITY[form].kind
        if isinstance(times, Normal):  # its variability is typed as it is before the cut
            mean = float(times.scale)
            text = self._scope.text_of(from_scv(form, (times.sd / mean) ** 2, mean), kind)
        elif times and math.isfinite(times.mean):
            text = self._scope.text_of(from_scv(form, times.scv, times.mean), kind)
        self._scope.edit(with_value(self._scope.table, f"{self._key}.{form}", text))

    def _on_slider_dragged(self, text: str) -> None:
        self._on_scale_edited(self.scale.key, text)

    def _on_family_chosen(self) -> None:
        """Switch to the chosen family. The mean is kept, so that only the shape changes."""
        family = cast(Family, self.family.value)
        if family is self._shown_family:
            return
        table: Table = {"distribution": family.name}
        if issubclass(family, Scaled) and "by_state" not in self._table:
            scale = {key: self._table[key] for key in SCALE_KEYS if key in self._table}
            table |= scale if scale_key(scale) else {"mean": self._scope.text_of(self.mean, "time")}
        if family is General:
            old = self._scope.distribution(self._key)
            scv = old.scv if old and 1e-6 < old.scv < 1e4 else 0.25
            table["sd"] = self._scope.text_of(from_scv("sd", scv, self.mean), "time", digits=6)
        elif family is Uniform and (ends := self._typed_range):
            table |= ends
        else:
            table |= self._example_shape(family)
        if "values" in self._table and list(parameters_of(family)) == ["values"]:
            table["values"] = self._table["values"]
            table |= {"link": self._table["link"]} if is_packet_mix(self._table) else {}
        self._replace(table | {k: x for k, x in self._table.items() if k in inner_keys(self._key)})

    @property
    def _typed_range(self) -> Table | None:
        """The ends of a range that was typed in place of the mean, which made it invalid."""
        return None if self._scope.queue else typed_range(self._table.get("mean"))

    def _example_shape(self, family: Family) -> Table:
        """Return typical values for a family's own parameters, at the present mean."""
        table: Table = {}
        for key, parameter in parameters_of(family).items():
            value, kind = parameter.example, parameter.kind
            items = value if isinstance(value, tuple) else (value,)
            if factor := {"time": self.mean, "rate": 1 / self.mean}.get(kind):
                items = [self._scope.text_of(item * factor, kind) for item in items]
            table[key] = list(items) if parameter.is_list else items[0]
        return table

    def _on_scale_chosen(self) -> None:
        """Express the same mean in the chosen way: as a rate, a mean time or a packet size.

        A packet size comes with a link speed of 1 Mbit/s, or of 1 Gbit/s for a very short time, or
        of 1 if the model has no time unit.
        """
        key, table = str(self.scaled_by.value), self._scope.table
        if key == scale_key(self._table):
            return
        unit = self._scope.unit_of_results
        try:
            mean = read_scale(self._table, UnitConverter(unit)) or Fraction(self.mean)
        except InputError:
            mean = Fraction(self.mean)
        names, old_key = typed_parameters(self._scope.document.table), scale_key(self._table)
        if {key, old_key} == {"mean", "rate"} and (
            inverse := reciprocal(self._table[old_key or ""], names)
        ):
            typed = {key: inverse}
        elif key != "size":
            typed = {
                key: self._scope.text_of(mean if key == "mean" else 1 / mean, SCALE_KINDS[key])
            }
        elif unit:
            seconds = mean * SECONDS_IN[unit]
            link = "1 Mbit/s" if seconds >= 1e-4 else "1 Gbit/s"
            typed = {"size": amount_text(seconds * _LINK_SPEEDS[link], "size", unit), "link": link}
        else:
            typed = {"size": amount_text(mean, "number", None), "link": "1"}
        for name, text in typed.items():
            table = with_value(table, f"{self._key}.{name}", text)
        self._scope.edit(table)
