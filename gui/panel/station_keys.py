"""The sections of batch arrivals and of unequal servers, and the choice of a key's section."""

from collections.abc import Mapping

from PySide6.QtWidgets import QWidget

from ...core.base.formatting import plural
from ...core.base.limits import MAX_DISTINCT_SERVERS
from ...core.base.tables import Table
from ...core.document.editing import with_value
from ...core.model.batches import BatchSize
from ...core.model.components import Key
from ...core.model.distributions.phase_type import Exponential
from ..widgets.labels import MUTED, label
from .amounts import amount_text
from .by_state import ByStateSection, RateByStateSection
from .distribution_editor import DistributionEditor
from .fields import Choice, Field, Message, captioned_row
from .optional_keys import KeySection, TimeSection, ValueSection, WordSection
from .scope import DocumentScope
from .stops import BlockingSection

_BATCH_FIELDS = {
    "": ("fixed", "customers", "Batch size", "e.g. 3"),
    "values": ("listed", "sizes", "Batch sizes", "e.g. 1; 2; 3"),
    "probabilities": ("listed", "probabilities", "Probabilities of the sizes", "all equal"),
    "mean": ("geometric", "mean size", "Mean batch size", "e.g. 2.5"),
}
"""The form, the caption, the name and the hint of each field of a batch, by its inner key."""
_MAX_TIMES_LISTED = 4


class BatchSection(KeySection):
    """The size of a batch: fixed, listed with probabilities, or geometric."""

    _mean = 2.0
    """The mean size when the document was last valid."""

    def _make_controls(self) -> list[QWidget]:
        forms = {"fixed": "fixed", "from a list": "listed", "geometric": "geometric"}
        self.form = Choice("Batch size given as", forms)
        self.form.activated.connect(self._on_form_chosen)
        self.fields = {
            inner: Field(f"{self.entry.key}.{inner}".rstrip("."), caption, name)
            for inner, (_, caption, name, _) in _BATCH_FIELDS.items()
        }
        for field in self.fields.values():
            field.edited.connect(self._on_edited)
        self.setFocusProxy(self.fields[""].edit)
        self.note, self._message = label(role=MUTED, wrap=True), Message(self.entry.key)
        return [captioned_row("size", self.form), *self.fields.values(), self._message, self.note]

    @property
    def _typed_form(self) -> str:
        typed = self._scope.typed(self.entry.key)
        if not isinstance(typed, Mapping):
            return "fixed"
        return "geometric" if "mean" in typed else "listed"

    def refresh(self) -> None:
        super().refresh()
        if not self.is_used:
            return
        scope, form = self._scope, self._typed_form
        self.form.show_value(form)
        for inner, (its_form, _, _, hint) in _BATCH_FIELDS.items():
            field = self.fields[inner]
            typed = scope.typed(field.key) if its_form == form else None
            field.setVisible(its_form == form)
            field.show_value("" if typed is None else typed, placeholder=hint)
        self._message.key = "" if form == "fixed" else self.entry.key
        self._message.show_problem(None)
        note = "The arrival rate counts batches."
        if arrival := scope.value("arrival"):
            batch: BatchSize | None = scope.value(self.entry.key)
            self._mean = float(batch.mean) if batch else 1.0
            note += f" The mean size is {self._mean:.4g}"
            if scope.typed("arrival.by_state") is None:
                rate = self._mean / arrival.mean
                note += (
                    f", so customers come at {amount_text(rate, 'rate', scope.unit_of_results, 4)}"
                )
            note += "."
        self.note.setText(note)

    def _first_value(self) -> object:
        return f"{self.entry.example:g}"

    def _on_edited(self, key: str, text: str) -> None:
        self._scope.set(key, text or (None if key.endswith("probabilities") else ""))

    def _on_form_chosen(self) -> None:
        """Give the size in the chosen form, with about the same mean."""
        form, size = str(self.form.value), max(round(self._mean), 2)
        values = {
            "fixed": str(size),
            "listed": {"values": f"{size - 1}; {size}; {size + 1}"},
            "geometric": {"mean": amount_text(self._mean, "number", None)},
        }
        if form != self._typed_form:
            self._scope.set(self.entry.key, values[form], is_own_step=True)


class SpeedsSection(ValueSection):
    """The speed of each server, which takes the place of their number.

    Of several servers the first starts twice as fast. A single server is joined by a slower one.
    """

    _servers = 1
    """The number of servers when the document was last valid."""

    def _make_controls(self) -> list[QWidget]:
        controls = super()._make_controls()
        self.field.set_caption("speeds")
        self.note = label(role=MUTED, wrap=True)
        return [*controls, self.note]

    def refresh(self) -> None:
        super().refresh()
        queue, note = self._scope.queue, "A speed for each server; the fastest free one is taken."
        self._servers = (queue.servers or MAX_DISTINCT_SERVERS + 1) if queue else self._servers
        if queue and (speeds := queue.station.speeds):
            unit = self._scope.unit_of_results
            times = [
                amount_text(self._service_mean / speed, "time", unit, digits=4)
                for speed in speeds[:_MAX_TIMES_LISTED]
            ] + ["…"] * (len(speeds) > _MAX_TIMES_LISTED)
            whose = f" for {name}" if (name := self._scope.document.class_name) else ""
            note += (
                f" Mean times of the {plural(len(speeds), 'server')}{whose}: {', '.join(times)}."
            )
            if len(speeds) > 1 and isinstance(queue.service, Exponential):
                note += " File ▸ Open as a Markov chain shows which are busy."
        self.note.setText(note)

    def _first_value(self) -> object:
        queue = self._scope.queue
        if self._servers == 1:
            return "1" if queue and queue.capacity == 1 else "1; 0.5"
        return "2" + "; 1" * min(self._servers - 1, MAX_DISTINCT_SERVERS)

    def _without_key(self) -> Table:
        return with_value(self._scope.table, "servers", str(self._servers))


def section_for(scope: DocumentScope, entry: Key, service: DistributionEditor) -> KeySection:
    """Return the section that suits the kind of a schema entry."""
    kinds = {
        "flag": KeySection,
        "distribution": TimeSection,
        "batch": BatchSection,
        "rate by state": RateByStateSection,
        "probability by state": ByStateSection,
    }
    own = {"speeds": SpeedsSection, "when_full": BlockingSection}.get(entry.key)
    usual = WordSection if entry.choices else kinds.get(entry.kind, ValueSection)
    return (own or usual)(scope, entry, service)
