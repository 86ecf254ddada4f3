"""The controls that the problem sheet and the results table share."""

from collections.abc import Callable

from PySide6.QtCore import QModelIndex, QPoint, QRect, Qt
from PySide6.QtGui import (
    QFocusEvent,
    QKeyEvent,
    QMouseEvent,
    QMoveEvent,
    QStandardItem,
    QStandardItemModel,
)
from PySide6.QtWidgets import QCompleter, QMenu, QPushButton, QTreeView, QWidget

from ...core.document.worksheet import MAX_DESIGNS
from ...study.homework.sheet.suggestions import Suggestion, is_in_words, is_search_in_words
from ..panel.fields import LineEdit
from ..widgets.labels import MUTED
from .model import SheetModel

HIDDEN = "hidden"
"""What stands in the place of a right value while those are hidden."""
WORKING = "…"
"""What stands in the place of a value that is still being worked out."""


class QuestionEdit(LineEdit):
    """A field for a line of the sheet, which lists what the typed text may be meant as.

    Choosing a suggestion emits `textEdited`, as typing it would.
    """

    def __init__(self, name: str, suggest: Callable[[str], list[Suggestion]], prompt: str) -> None:
        super().__init__(name)
        self.setMaxLength(2000)
        self.setPlaceholderText(prompt)
        self._suggest = suggest
        self._completer: QCompleter | None = None
        self._list_width = 0
        self._taken = Suggestion("", "")
        self.offered: list[Suggestion] = []
        self.textEdited.connect(self.offer)
        self.stepped.connect(self.offer)

    def offer(self) -> None:
        """List the suggestions for the text, or close the list if there are none."""
        self.offered = self._suggest(self.text())
        if not (self.offered and self.hasFocus()):
            self.close_list()
            return
        completer = self._completer = self._completer or self._make_completer()
        model, popup = completer.model(), completer.popup()
        assert isinstance(model, QStandardItemModel) and isinstance(popup, QTreeView)
        model.setRowCount(0)
        for each in self.offered:
            meaning = QStandardItem(each.meaning)
            meaning.setForeground(self.palette().brush(MUTED))
            model.appendRow([QStandardItem(each.text), meaning])
        fonts = self.fontMetrics()
        first, second = (
            max(map(fonts.horizontalAdvance, x)) + 24 for x in zip(*self.offered, strict=True)
        )
        self._list_width = first + second
        completer.complete(self._area)
        popup.setColumnHidden(1, False)
        popup.setColumnWidth(0, first)

    @property
    def _area(self) -> QRect:
        """The rectangle under which the list opens."""
        return QRect(0, 0, max(self._list_width, self.width()), self.height() + 2)

    def moveEvent(self, event: QMoveEvent) -> None:
        """Keep an open list under the field."""
        super().moveEvent(event)
        popup = self._completer and self._completer.popup()
        if popup and popup.isVisible():
            popup.move(popup.pos() + event.pos() - event.oldPos())

    def focusOutEvent(self, event: QFocusEvent) -> None:
        """Close the list once the cursor has gone to another control."""
        super().focusOutEvent(event)
        if event.reason() != Qt.FocusReason.PopupFocusReason:
            self.close_list()

    def close_list(self) -> None:
        """Close the list of suggestions."""
        if self._completer and (popup := self._completer.popup()):
            popup.hide()

    def take(self, suggestion: Suggestion) -> None:
        """Replace the text with a suggestion."""
        was_phrase = is_in_words(self.text()) or is_search_in_words(self.text())
        self._taken = suggestion if was_phrase else Suggestion("", "")
        self.setText(suggestion.text)
        self.textEdited.emit(suggestion.text)
        self.close_list()

    @property
    def meaning(self) -> str:
        """How a phrase was read, while the text is the formula that replaced it, and else ""."""
        text, meaning = self._taken
        return f"Read as: {meaning}." if meaning and text == self.text() else ""

    @property
    def is_choosing(self) -> bool:
        """Whether a suggestion is highlighted, so that Enter takes it."""
        popup = self._completer and self._completer.popup()
        return bool(popup and popup.isVisible() and popup.currentIndex().isValid())

    def keyPressEvent(self, event: QKeyEvent) -> None:
        """Leave Enter and Tab to the list while a suggestion is highlighted.

        After a phrase, Enter takes its only reading, or else highlights the first of several.
        """
        is_enter = event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter)
        if is_enter and not self.is_choosing and self._resolve_phrase():
            return
        if self.is_choosing and event.key() in (
            Qt.Key.Key_Return,
            Qt.Key.Key_Enter,
            Qt.Key.Key_Tab,
        ):
            event.ignore()
        else:
            super().keyPressEvent(event)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        """List examples after a click in an empty field, and the readings of a phrase."""
        super().mouseReleaseEvent(event)
        if not self.text() or is_in_words(self.text()):
            self.offer()

    def _resolve_phrase(self) -> bool:
        """Take or highlight a reading of the text, if it is a phrase that has one."""
        if not is_in_words(self.text()) and not is_search_in_words(self.text()):
            return False
        self.offer()
        if len(self.offered) == 1:
            self.take(self.offered[0])
        elif self.offered and self._completer and (popup := self._completer.popup()):
            popup.setCurrentIndex(self._completer.completionModel().index(0, 0))
        return bool(self.offered) or self._taken.text == self.text()

    def _make_completer(self) -> QCompleter:
        completer, popup = QCompleter(QStandardItemModel(0, 2, self), self), QTreeView()
        popup.setAccessibleName("Suggestions")
        popup.setHeaderHidden(True)
        popup.setRootIsDecorated(False)
        popup.setAllColumnsShowFocus(True)
        completer.setPopup(popup)
        completer.setMaxVisibleItems(10)
        completer.setWidget(self)
        completer.activated[QModelIndex].connect(self._take_row)  # pyright: ignore[reportIndexIssue]
        return completer

    def _take_row(self, index: QModelIndex) -> None:
        if index.isValid():
            self.take(self.offered[index.row()])


class PinButton(QPushButton):
    """Pins the tab's model as a design, or removes the design that it is already."""

    def __init__(self, model: SheetModel) -> None:
        super().__init__()
        self._model = model
        self.clicked.connect(model.toggle_pin)
        model.changed.connect(self._refresh)
        self._refresh()

    def _refresh(self) -> None:
        model = self._model
        is_pinned = model.pinned_index is not None
        pin = "Pin this design" + " to compare" * (not model.designs)
        self.setText("Unpin this design" if is_pinned else pin)
        self.setAccessibleName(self.text())
        self.setEnabled(is_pinned or model.can_pin)
        self.setToolTip(
            f"At most {MAX_DESIGNS} designs can be pinned. Click the heading of one to unpin it"
            if len(model.designs) >= MAX_DESIGNS and not is_pinned
            else "Keep this model as a further column, then change the model to compare the two"
        )


def show_design_menu(model: SheetModel, index: int, parent: QWidget, at: QPoint) -> None:
    """Open the menu of the design at `index`, at a point of the screen."""
    menu = QMenu(parent)
    menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    menu.addAction("Make this the model").triggered.connect(lambda: model.restore(index))
    menu.addAction("Unpin").triggered.connect(lambda: model.unpin(index))
    menu.popup(at)
