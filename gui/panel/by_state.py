"""The section of a rate or a probability that depends on the number of customers present."""

from fractions import Fraction

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from ...core.base.numbers import Calculated, split_number
from ...core.base.tables import Table
from ...core.base.units import UnitConverter
from ...core.document.editing import with_value
from ...core.document.field_formulas import (
    bracketed,
    is_formula,
    is_plain,
    read_state_formula,
    split_items,
    split_unit,
)
from ...core.document.named_numbers import read_amounts, typed_parameters
from ...core.document.restructuring import multiplied
from ...core.document.shorthand import is_in_erlangs
from ...core.model.by_state import ByState
from ..widgets.labels import MUTED, label
from ..widgets.theme import colors_of
from .amounts import amount_text
from .fields import Field
from .optional_keys import KeySection

_COLUMNS = 5
"""The number of states whose values are shown."""


class ByStateChart(QWidget):
    """A small bar chart of the first values, each with its number and its n."""

    def __init__(self, name: str) -> None:
        super().__init__()
        self.setAccessibleName(name)
        self.setFixedHeight(3 * self.fontMetrics().height())
        self.values: dict[int, float] = {}
        self._goes_on = False

    def show_values(self, values: dict[int, float], *, goes_on: bool) -> None:
        """Draw a value for each n. `goes_on` says that further states follow."""
        self.values, self._goes_on = values, goes_on
        self.setAccessibleDescription(", ".join(f"{x:.4g} at n = {n}" for n, x in values.items()))
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        if not self.values:
            return
        colors, line = colors_of(self), self.fontMetrics().height()
        width, top = (self.width() - line) / _COLUMNS, max(self.values.values()) or 1
        base, centred = self.height() - line, Qt.AlignmentFlag.AlignCenter
        with QPainter(self) as painter:
            font = painter.font()
            font.setPointSizeF(0.9 * self.fontInfo().pointSizeF())
            painter.setFont(font)
            fonts = painter.fontMetrics()
            for index, (n, value) in enumerate(self.values.items()):
                left, height = index * width, (base - line) * value / top
                bar = QRectF(left + width / 5, base - height, 0.6 * width, height)
                painter.fillRect(bar, QColor(colors.line))
                texts = [f"{value:.{digits}g}" for digits in (4, 3, 2, 1)]
                text = next((x for x in texts if fonts.horizontalAdvance(x) < width - 3), texts[-1])
                painter.setPen(QColor(colors.text))
                painter.drawText(QRectF(left, bar.top() - line, width, line), centred, text)
                painter.setPen(QColor(colors.muted))
                painter.drawText(QRectF(left, base, width, line), centred, f"n = {n}")
            end = len(self.values) * width
            painter.fillRect(QRectF(0, base, end, 1), QColor(colors.muted))
            if self._goes_on:
                painter.drawText(QRectF(end, base, line, line), centred, "…")


class ByStateSection(KeySection):
    """The field of a probability in n, above its first values."""

    def _make_controls(self) -> list[QWidget]:
        entry = self.entry
        self.field = Field(entry.key, "", entry.label.capitalize(), symbol=entry.symbol)
        self.field.setToolTip(f"{entry.help} The last value of a list repeats.")
        self.field.edited.connect(self._on_edited)
        self.setFocusProxy(self.field.edit)
        self.chart = ByStateChart(f"First values of the {entry.label}")
        self.note = label(role=MUTED, wrap=True)
        return [self.field, self.chart, self.note]

    def refresh(self) -> None:
        super().refresh()
        if not self.is_used:
            return
        scope, first = self._scope, int(self.entry.least)
        self.field.show_value(scope.typed(self.entry.key), "", scope.example(self.entry.kind))
        values: ByState | None = scope.value(self.entry.key)
        last = self._last_state()
        states = range(first, min(first + _COLUMNS - 1, last) + 1)
        shown = dict(zip(states, values.over(states).tolist(), strict=True)) if values else {}
        self.chart.show_values(shown, goes_on=last >= states.stop)
        forms = f"Type a formula in n, or a list from n\N{NO-BREAK SPACE}=\N{NO-BREAK SPACE}{first}"
        lost = " P(loss) counts those who balk." * (self.entry.key == "join")
        self.note.setText(f"{self._meaning()} with n present. {forms}.{lost}")

    def _last_state(self) -> int:
        """Return the greatest n whose value has an effect, or any n beyond the chart."""
        queue = self._scope.queue
        if not (queue and queue.most_present):
            return 2 * _COLUMNS
        return queue.most_present - (not self.entry.least and queue.most_present == queue.capacity)

    def _meaning(self) -> str:
        return self.entry.label.capitalize()

    def _first_value(self) -> object:
        return "1/(n+1)"

    def _on_edited(self, key: str, text: str) -> None:
        self._scope.set(key, text)


class RateByStateSection(ByStateSection):
    """The field of a rate in n, which takes the place of a distribution's rate.

    Arrivals start as the present rate over n + 1. Service starts as the present rate for each busy
    server, or for one server as a list that goes on to twice the rate.
    """

    _mean = 1.0
    """The mean time in the first state when the document was last valid."""

    def refresh(self) -> None:
        super().refresh()
        if times := self._scope.value(self._time_key):
            self._mean = times.mean if 0 < times.mean < float("inf") else self._mean

    @property
    def _time_key(self) -> str:
        return self.entry.key.partition(".")[0]

    def _meaning(self) -> str:
        unit = self._scope.unit_of_results
        return ("Total rate" if self._time_key == "service" else "Rate") + f" per {unit}" * bool(
            unit
        )

    def _first_value(self) -> object:
        scope, names = self._scope, typed_parameters(self._scope.document.table)
        time, queue = scope.typed(self._time_key) or {}, scope.queue
        rate = str(time.get("rate", "")).strip()
        if not (queue and (is_plain(rate) or is_formula(rate, names))) or is_in_erlangs(time):
            rate = scope.text_of(1 / self._mean, "rate")
        if self._time_key == "arrival":
            factor = "/(n+1)"
        elif queue and queue.servers != 1:
            factor = f"*min(n, {queue.servers})" if queue.servers else "*n"
        else:
            return f"{rate}; {multiplied(rate, 2, names)}"
        if is_formula(rate, names):
            formula, unit = split_unit(rate, names)
            number = bracketed(formula)
        else:
            value, unit = split_number(rate)
            number = amount_text(value, "number", None)
            number = f"({number})" if "/" in number else number
        return (
            f"{number}{factor} {unit.replace('/', 'per ', 1) if unit[:1] == '/' else unit}".strip()
        )

    def _without_key(self) -> Table:
        return with_value(self._scope.table, f"{self._time_key}.rate", self._first_rate())

    def _first_rate(self) -> object:
        """Return the rate of the first state, in the unit in which it was typed."""
        scope, table = self._scope, self._scope.document.table
        typed, values = scope.typed(self.entry.key), scope.value(self.entry.key)
        if values is None:
            return scope.text_of(1 / self._mean, "rate")
        if values.formula is None:
            is_one = not isinstance(typed, str | list) or is_plain(typed)
            return typed if is_one else split_items(typed, typed_parameters(table))[0]
        unit = read_state_formula(typed, read_amounts(table)).unit
        one = UnitConverter(scope.unit_of_results).rate(Calculated("", Fraction(1), unit))
        number = amount_text(values.at(values.first) / one, "number", None)
        if "/" in number:
            return scope.text_of(values.at(values.first), "rate")
        return f"{number}{' ' * unit[:1].isalpha()}{unit}"
