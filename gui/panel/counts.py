"""The field of a count, such as the number of servers, with its buttons."""

from PySide6.QtWidgets import QToolButton, QWidget

from ...core.document.schema import SCHEMA
from .fields import Field, small_button
from .scope import DocumentScope

_FIRST_FINITE_COUNT = 10
"""A step down from ∞ gives this population, or for other counts this much above the minimum."""
BUFFER_KEYS = ("capacity", "waiting_room")


class CountField(Field):
    """A field for a count, with buttons for fewer, more and, if the key allows that, unlimited."""

    def __init__(self, scope: DocumentScope, key: str, caption: str | QWidget, name: str) -> None:
        fewer, more = small_button("minus", f"{name}: fewer"), small_button("plus", f"{name}: more")
        unlimited = QToolButton(autoRaise=True)
        unlimited.setText("∞")
        unlimited.setAccessibleName(f"{name}: unlimited")
        unlimited.setToolTip(unlimited.accessibleName())
        unlimited.setFixedSize(more.maximumSize())
        super().__init__(key, caption, name, fewer, more, unlimited)
        self._scope, self.fewer, self.more = scope, fewer, more
        unlimited.setVisible(SCHEMA[key].unlimited)
        self.edited.connect(lambda _, text: self._set(text))
        self.edit.stepped.connect(self._step)
        fewer.clicked.connect(lambda: self._step(-1))
        more.clicked.connect(lambda: self._step(1))
        unlimited.clicked.connect(lambda: self._set("∞"))

    def _set(self, text: str) -> None:
        """Set the count to the typed text. An empty buffer is unlimited."""
        self._scope.set(self.key, None if self.key in BUFFER_KEYS and not text else text)

    def _step(self, by: int) -> None:
        """Change the count by `by`, but not to less than its minimum.

        A step down from unlimited gives a finite count, and a step up from it does nothing. If the
        count is not known and the text is not one, either step gives the minimum.
        """
        queue, text = self._scope.queue, self.edit.text().strip()
        servers = (queue.servers if queue else None) or 1
        least = servers if self.key == "capacity" else int(SCHEMA[self.key].least)
        if queue and hasattr(queue, self.key):
            count = getattr(queue, self.key)
        elif text.isdecimal() and len(text) < 10:
            count = int(text)
        else:
            count = least - by
        if count is None and by > 0:
            return
        first_finite = _FIRST_FINITE_COUNT + least * (self.key != "population")
        self._set(str(first_finite if count is None else max(count + by, least)))
