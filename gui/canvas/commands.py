"""A picture of a graph that is edited by commands, which come from keys and from a menu."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QContextMenuEvent, QFocusEvent, QKeyEvent, QKeySequence
from PySide6.QtWidgets import QMenu

from .editor import InPlaceEditor
from .graph import ArrowLabel, CanvasGraph, CanvasWords, Item, Pair
from .picture import GraphPicture, to_qt
from .placement import Viewpoint

Key = Qt.Key
_DIRECTIONS = {Key.Key_Left: -1, Key.Key_Right: 1, Key.Key_Up: -1j, Key.Key_Down: 1j}
_SAME_KEYS = {
    Key.Key_Enter: Key.Key_Return,
    Key.Key_F2: Key.Key_Return,
    Key.Key_Backspace: Key.Key_Delete,
    Key.Key_Insert: Key.Key_N,
    Key.Key_Equal: Key.Key_Plus,
}
_MOVE_STEP = 0.25


class Command(NamedTuple):
    """An entry of the canvas's menu. One of several choices has `is_chosen` true or false."""

    text: str
    key: Qt.Key | None
    run: Callable[[], object]
    is_chosen: bool | None = None


class KeyboardCanvas(GraphPicture):
    """Asks for changes of its graph by signals. The owner makes them, and calls `show_graph`.

    `label_typed` carries an arrow, which may be new, and its text. An empty text removes it.
    `check_name` returns why a node cannot take a new name, or "". `hint_changed` is emitted
    whenever `hint` may be new.
    """

    node_added = Signal(object)
    node_moved = Signal(str, object)
    node_renamed = Signal(str, str)
    label_typed = Signal(object, str)
    item_removed = Signal(object)
    start_chosen = Signal(str)
    arrange_requested = Signal()
    paste_requested = Signal()
    save_requested = Signal()
    hint_changed = Signal()

    def __init__(self, words: CanvasWords, check_name: Callable[[str, str], str]) -> None:
        super().__init__()
        self.words, self._check_name = words, check_name
        self.connecting_from: str | None = None
        """The node from which an arrow is being drawn."""
        self._preview: CanvasGraph | None = None
        self.editor = InPlaceEditor(self)
        self.editor.accepted.connect(self.accept_text)
        self.editor.rejected.connect(self._close_editor)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)

    @property
    def shown_graph(self) -> CanvasGraph:
        return self._preview or self.graph

    @property
    def hint(self) -> str:
        """A line on what can be done now."""
        (node, label, example), item = self.words, self.selected
        if isinstance(self.editor.item, tuple):
            return f"Type the {label}, such as {example}, then Enter"
        if self.editor.item is not None:
            return self.editor.accessibleDescription() or "Type a name, then Enter"
        if self.connecting_from is not None:
            return f"Choose the {node} that the arrow goes to, by click or arrow keys and Enter"
        if isinstance(item, tuple):
            return f"Enter changes the {label}, and Delete removes the arrow"
        if len(self.graph.nodes) < 2:
            return f"Double-click, or press N, to add a {node}"
        if item is not None:
            return f"Drag onto another {node} to connect, or press C. Right-click for more"
        if self.placement.is_crowded:
            return f"Click a {node} to see its arrows, or scroll to zoom in"
        if not self.placement.has_text:
            return "Scroll to zoom in, and drag to look around"
        return f"Drag a {node} onto another to connect. Double-click to add or edit"

    def show_graph(self, graph: CanvasGraph) -> None:
        item = self.editor.item
        names = () if item is None else item if isinstance(item, tuple) else (item,)
        if not all(name in graph.nodes for name in names):
            self.editor.finish()
        self._preview = self.connecting_from = None
        super().show_graph(graph)
        self.select(self.selected)

    def show_preview(self, graph: CanvasGraph | None) -> None:
        """Draw a graph that a gesture has not asked for yet, or with None the graph itself."""
        self._preview = graph
        self.update()

    def select(self, item: Item | None) -> None:
        """Select a node or an arrow, or nothing, and describe it for screen readers."""
        self.selected = item if item in self.shown_graph else None
        if isinstance(item := self.selected, tuple):
            text = f"{self._arrow_name(item)}: {self.shown_graph.arrows[item].text}"
        elif item is not None and item in self.graph.titles:
            text = self.graph.titles[item]
        else:
            text = f"{self.words.node} {item}{', the start' * (item == self.graph.start)}"
        self.setAccessibleDescription(self.hint if item is None else f"{text}. {self.hint}")
        self.hint_changed.emit()
        self.update()

    def free_place(self) -> complex | None:
        """Return where a node goes that is added by a key, or None to leave that to the owner."""
        return self.graph.free_place()

    def add_node(self, at: complex | None = None) -> None:
        """Ask for a node at a point, or else at a free place, and open its name for typing."""
        self.accept_text()
        before = self.graph.nodes
        self.node_added.emit(self.free_place() if at is None else at)
        for name in self.graph.nodes.keys() - before.keys():
            self.edit(name)

    def edit(self, item: Item) -> None:
        """Open a node's name or an arrow's label for typing. The arrow may be new."""
        self.connecting_from = self._preview = None
        if item in self.graph.titles:
            return
        if isinstance(item, tuple):
            label = self.graph.arrows.get(item, ArrowLabel(""))
            if item not in self.graph.arrows:
                self._preview = replace(self.graph, arrows={**self.graph.arrows, item: label})
            text, name = label.text, self._arrow_name(item)
        else:
            text, name = item, f"Name of the {self.words.node}"
        self.bring_into_view(item)
        self.editor.setPlaceholderText(self.label_name(item) if isinstance(item, tuple) else "name")
        self.editor.open(item, text, name, self.placement.centre_of(item))
        self.select(item)

    def accept_text(self) -> None:
        """Ask for the change that was typed, if any. A name that is refused stays in its field."""
        item, text = self.editor.item, self.editor.text().strip()
        if isinstance(item, tuple):
            old = self.graph.arrows.get(item, ArrowLabel(""))
            is_new = text != old.text or (old.is_implied and self.editor.isModified())
            self._close_editor()
            if is_new:
                self.label_typed.emit(item, text)
            self.select(item if item in self.graph else item[0])
        elif item is not None:
            text = " ".join(text.split()) or item
            if reason := self._check_name(item, text):
                self.editor.mark_error(reason)
                self.hint_changed.emit()
                return
            self._close_editor()
            self.node_renamed.emit(item, text)
            self.select(text)

    def join(self, source: str, target: str) -> None:
        """Finish an arrow between two nodes, by opening its label for typing."""
        self.edit((source, target))

    def start_connecting(self, name: str) -> None:
        """Begin an arrow at a node. It ends at the node that is chosen next."""
        self.connecting_from = name
        self.select(name)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        """Run the command of a key. The arrow keys choose a node, and with Shift move it."""
        key = _SAME_KEYS.get(Key(event.key()), Key(event.key()))
        modifiers, item = event.modifiers(), self.selected
        is_plain = not modifiers & (
            Qt.KeyboardModifier.ControlModifier | Qt.KeyboardModifier.AltModifier
        )
        commands = {each.key: each.run for each in self._commands()}
        if event.matches(QKeySequence.StandardKey.Paste):
            self.paste_requested.emit()
        elif key in _DIRECTIONS and self.graph.nodes:
            self._go(_DIRECTIONS[key], moves=bool(modifiers & Qt.KeyboardModifier.ShiftModifier))
        elif key == Key.Key_Escape and (self.connecting_from, item) != (None, None):
            self.connecting_from = self._preview = None
            self.select(None)
        elif key == Key.Key_Return and self.connecting_from is not None and isinstance(item, str):
            self.join(self.connecting_from, item)
        elif is_plain and key in commands:
            commands[key]()
        elif is_plain and isinstance(item, tuple) and event.text().isdigit():
            self.edit(item)
            self.editor.setText(event.text())
        else:
            super().keyPressEvent(event)

    def focusOutEvent(self, event: QFocusEvent) -> None:
        """Drop the selection when the user turns to another control."""
        if event.reason() == Qt.FocusReason.MouseFocusReason and self.editor.item is None:
            self.connecting_from = None
            self.select(None)
        super().focusOutEvent(event)

    def contextMenuEvent(self, event: QContextMenuEvent) -> None:
        """Offer the commands for what is under the pointer, or selected, with their keys."""
        at, place = event.pos(), None
        if event.reason() == QContextMenuEvent.Reason.Mouse:
            self.select(self.placement.item_at(pixel := complex(at.x(), at.y()), self.reach))
            place = self.viewpoint.to_graph(pixel) if self.selected is None else None
        elif self.selected is not None:
            at = to_qt(self.placement.centre_of(self.selected)).toPoint()
        menu = QMenu(self)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        for text, key, run, is_chosen in self._commands(place):
            keys = QKeySequence(key).toString(QKeySequence.SequenceFormat.NativeText) if key else ""
            action = menu.addAction(f"{text}\t{keys}")
            action.setCheckable(is_chosen is not None)
            action.setChecked(bool(is_chosen))
            action.triggered.connect(lambda _=False, run=run: run())
        menu.popup(self.mapToGlobal(at))

    @property
    def reach(self) -> float:
        """The pixels by which the pointer may miss a line."""
        return 0.55 * self.viewpoint.usual_text

    def commands_for(self, item: Item) -> list[Command]:
        """Return the commands for a node or an arrow."""
        edit = partial(self.edit, item)
        following = Command("Select the next arrow", Key.Key_Space, partial(self._next_arrow, item))
        delete = Command("Delete", Key.Key_Delete, partial(self.item_removed.emit, item))
        if isinstance(item, tuple):
            change = Command(f"Change the {self.label_name(item)}", Key.Key_Return, edit)
            return [change, following, delete]
        draw = Command("Draw an arrow from here", Key.Key_C, partial(self.start_connecting, item))
        if item in self.graph.titles:
            return [draw, following]
        return [
            Command("Rename", Key.Key_Return, edit),
            draw,
            Command("Add a loop", Key.Key_L, partial(self.join, item, item)),
            Command("Start here", Key.Key_S, partial(self.start_chosen.emit, item)),
            following,
            delete,
        ]

    def label_name(self, pair: Pair) -> str:
        """Return what the label of an arrow is, such as "rate"."""
        return self.words.label

    def _commands(self, place: complex | None = None) -> list[Command]:
        """Return the commands for the selected item, and then those for the whole graph.

        A new node goes to `place`, if that is given.
        """
        return [
            *(() if self.selected is None else self.commands_for(self.selected)),
            Command(f"Add a {self.words.node}", Key.Key_N, partial(self.add_node, place)),
            Command("Arrange", Key.Key_A, self.arrange_requested.emit),
            Command("Fit to the view", Key.Key_F, self.fit),
            Command("Zoom in", Key.Key_Plus, partial(self.zoom, 1.4)),
            Command("Zoom out", Key.Key_Minus, partial(self.zoom, 1 / 1.4)),
            Command("Save as a picture…", Key.Key_P, self.save_requested.emit),
        ]

    def _look_from(self, viewpoint: Viewpoint) -> None:
        super()._look_from(viewpoint)
        self.hint_changed.emit()
        if self.editor.item in self.shown_graph and self.editor.item is not None:
            self.editor.move_to(self.placement.centre_of(self.editor.item))

    def _arrow_name(self, pair: tuple[str, str]) -> str:
        source, target = map(self.graph.title_of, pair)
        return f"{self.label_name(pair).capitalize()} from {source} to {target}"

    def _close_editor(self) -> None:
        self.editor.finish()
        self._preview = None
        self.select(self.selected)

    def _go(self, direction: complex, *, moves: bool) -> None:
        """Move the selected node, or select the next one in a direction."""
        item = self.selected
        if moves and isinstance(item, str):
            self.node_moved.emit(item, self.graph.nodes[item] + _MOVE_STEP * direction)
            return
        if isinstance(item, str):
            name = self.graph.node_toward(item, direction)
        else:
            name = item[0] if item else next(iter(self.graph.nodes))
        self.select(name)
        self.bring_into_view(name)

    def _next_arrow(self, item: Item) -> None:
        """Select the next of the arrows out of a node, and after the last the node itself."""
        name = item if isinstance(item, str) else item[0]
        order: list[Item] = [name, *(pair for pair in self.graph.arrows if pair[0] == name)]
        self.select(order[(order.index(item) + 1) % len(order)])
