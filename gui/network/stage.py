"""The stage of a network: its diagram, the routing matrix beside it, and the totals."""

from fractions import Fraction
from typing import cast

from PySide6.QtCore import QObject, Qt
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QBoxLayout, QHBoxLayout

from ...core.document.field_formulas import is_formula
from ...core.model import Network
from ...core.model.job_classes import DISPATCH_RULES
from ...core.runs.fixed_length import deadlock_text
from ...core.runs.live import Snapshot
from ...theory import Solution
from ..canvas.frame import CanvasFrame, tool_button
from ..canvas.graph import Item, Pair
from ..canvas.placement import area_around
from ..live.drawing import sized_font, text_size
from ..live.legend import ClassLegend
from ..panel.document import Document
from ..panel.fields import Choice
from ..widgets.labels import ALERT, MUTED, label
from .canvas import NetworkCanvas
from .controls import ShareControl, Totals
from .editing import NetworkEditor
from .matrix import RoutingMatrix
from .verdicts import verdicts_of

_MATRIX_SHARE = 0.48
"""The most of the width or of the height that the matrix takes."""
_LEAST_SCALE = 4.3
"""The scale of the diagram, in sizes of the text, below which the matrix must be asked for."""
_ROWS_AROUND = 4
"""The height of the buttons, the totals and the hint, in rows of the matrix."""
_NOW_ROUTES = "The visits have become routes, with the same visits and demands"


class NetworkStage(CanvasFrame):
    """Shows a network's document and its run. Whether the matrix is wanted is kept in `values`."""

    canvas: NetworkCanvas

    def __init__(self, document: Document, values: dict[str, str], parent: QObject) -> None:
        editor = NetworkEditor(document, parent)
        super().__init__(NetworkCanvas(editor), editor)
        self.editor, self._document, self._values = editor, document, values
        self._is_presenting = False
        self._selected: Item | None = None
        self._verdicts: tuple[Solution | None, bool, dict[str, str]] = None, False, {}
        self.matrix = RoutingMatrix(editor)
        self.matrix_button = tool_button("Matrix", "Matrix", "Show the routing matrix")
        self.matrix_button.setCheckable(True)
        self.class_choice = Choice("Class whose routes are shown", {})
        self.class_choice.setSizeAdjustPolicy(Choice.SizeAdjustPolicy.AdjustToContents)
        self.class_choice.setMaximumWidth(8 * self.fontMetrics().height())
        self.legend, self.totals = ClassLegend(has_shapes=True), Totals()
        self.share = ShareControl()
        self.dispatch = Choice("Choice of a route", {x: k for k, x in DISPATCH_RULES.items()})
        self.dispatch.setSizeAdjustPolicy(Choice.SizeAdjustPolicy.AdjustToContents)
        self.dispatch.setFocusPolicy(Qt.FocusPolicy.NoFocus)  # the node stays selected
        self.dispatch.setToolTip("How customers choose among the arrows from here (D)")
        self.deadlock = label(role=ALERT, wrap=True)
        self._class_label = label("class", MUTED)
        self._add_widgets()
        self._connect()

    def show_run(
        self, solution: Solution | None, snapshot: Snapshot | None, *, animate: bool, hidden: bool
    ) -> None:
        """Show the state in `snapshot`. While theory is `hidden`, so is the bottleneck."""
        if self._verdicts[0] is not solution or self._verdicts[1] != hidden:
            verdicts = verdicts_of(solution, is_hidden=hidden) if solution else {}
            self._verdicts = solution, hidden, verdicts
        network = cast(Network | None, solution and solution.system)
        scene, clock = (snapshot.scene, snapshot.clock) if snapshot else (None, 0)
        self.canvas.show_run(network, scene, clock, self._verdicts[2], animate=animate)
        self.totals.show_scene(network, scene)
        deadlock = scene and scene.deadlock
        text = deadlock_text(network, [deadlock]) if network and deadlock else ""
        if text != self.deadlock.text():
            self.deadlock.setText(text)
            self.deadlock.setVisible(bool(text))
            self._fit()

    def set_presenting(self, presenting: bool) -> None:
        """Leave the room to the diagram and enlarge the text, or go back to the usual view."""
        self._is_presenting = presenting
        self.canvas.select(None)
        self._fit()

    def show_document(self) -> None:
        if "stations" not in self._document.table:
            return
        self.show_remark("")
        super().show_document()
        typed = self.editor.typed
        self.class_choice.show_options(
            {x: i for i, x in enumerate(typed.classes)}, typed.class_index
        )
        self.legend.show_names(typed.classes)
        for widget in (self._class_label, self.class_choice, self.legend):
            widget.setVisible(bool(typed.classes))
        self.canvas.choose(list(typed.stations)[self._document.part])
        self._fit()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._fit()

    def _add_widgets(self) -> None:
        self.heading.insertWidget(3, self.matrix_button)
        self.body.addWidget(self.matrix, 0, Qt.AlignmentFlag.AlignCenter)
        self.body.setContentsMargins(0, 2, 2, 2)
        row = QHBoxLayout()
        row.setContentsMargins(6, 0, 4, 0)
        row.setSpacing(6)
        for widget in (self._class_label, self.class_choice):
            row.addWidget(widget)
        row.addWidget(self.legend, 3)
        row.addWidget(self.totals, 2)
        self.deadlock.setContentsMargins(6, 0, 6, 0)
        self.column.insertWidget(2, self.deadlock)
        self.column.insertLayout(3, row)
        for widget in (self.share, self.dispatch):
            self.foot.addWidget(widget)
        # The row keeps its height as its controls come and go, so that the diagram stays put.
        self.hint.setFixedHeight(max(x.sizeHint().height() for x in (self.share, self.dispatch)))
        for widget in (self.share, self.dispatch, self.deadlock, self.matrix, self.fit):
            widget.hide()

    def _connect(self) -> None:
        canvas, editor = self.canvas, self.editor
        canvas.node_added.connect(editor.add_station)
        canvas.node_renamed.connect(editor.rename_station)
        canvas.label_typed.connect(editor.label_arrow)
        canvas.item_removed.connect(editor.remove)
        canvas.start_chosen.connect(editor.set_start)
        canvas.dispatch_chosen.connect(editor.set_dispatch)
        canvas.arrow_requested.connect(self._add_arrow)
        canvas.hint_changed.connect(self._follow_selection)
        editor.refused.connect(self.show_refusal)
        self._document.part_chosen.connect(self._on_part_chosen)
        self.class_choice.activated.connect(self._document.choose_class)
        self.dispatch.activated.connect(self._on_dispatch_chosen)
        self.share.chosen.connect(self._on_share_chosen)
        self.matrix_button.clicked.connect(self._on_matrix_toggled)
        self.matrix.pressed.connect(self._keep_matrix)

    def _fit(self) -> None:
        """Size the text to the room, and show the matrix if it is wanted or has room."""
        if "stations" not in self._document.table:
            return
        usual = text_size(self)
        size = max(usual, min(self.height() / 22, self.width() / 42) * self._is_presenting)
        is_new = round(size) != text_size(self.canvas)
        for widget in (self.canvas, self.totals, self.legend, self.deadlock):
            widget.setFont(sized_font(self, size))
        self.totals.setMinimumHeight(round(1.4 * size))
        has_routes = self.editor.typed.has_routes  # visits and demands are in the panel's table
        self.matrix_button.setVisible(has_routes)
        if has_routes:
            self._place_matrix()
        else:
            self.matrix.hide()
        self._fit_buttons()
        if is_new:
            self.canvas.fit()

    def _fit_buttons(self) -> None:
        """Show Fit and Arrange while they would change something, and have room.

        Both are in the diagram's menu too.
        """
        is_useful = {self.fit: self.canvas.is_zoomed, self.arrange: bool(self._document.positions)}
        items = map(self.heading.itemAt, range(self.heading.count()))
        widgets = [widget for item in items if item and (widget := item.widget())]
        gap = self.heading.spacing()
        others = [x for x in widgets if x not in is_useful and not x.isHidden()]
        room = self.width() - sum(x.sizeHint().width() + gap for x in others)
        for button, is_wanted in is_useful.items():
            room -= (button.sizeHint().width() + gap) * is_wanted
            button.setVisible(is_wanted and room >= 0)

    def _place_matrix(self) -> None:
        """Put the matrix beside or under the diagram, whichever leaves that larger."""
        matrix, row = self.matrix, self.matrix.verticalHeader().defaultSectionSize()
        width, height = self.width(), self.height() - _ROWS_AROUND * row
        height -= self.deadlock.heightForWidth(width) if self.deadlock.text() else 0
        matrix.most_rows = max(height // row - 2, 2)
        matrix.refresh()
        size = matrix.wanted_widths[0], (len(matrix.cells.rows) + 1) * row
        beside = min(size[0], round(_MATRIX_SHARE * width))
        nodes = area_around(self.editor.contents.arranged.values())

        def scale(width: float, height: float) -> float:
            return min(width / (2 * nodes.half_width + 1.6), height / (2 * nodes.half_height + 1.3))

        is_whole_under = size[0] <= width and size[1] <= _MATRIX_SHARE * height
        scales = scale(width - beside, height), scale(width, height - size[1]) * is_whole_under
        is_under = scales[1] > scales[0] or (is_whole_under and beside < size[0])
        has_room = (is_under or beside == size[0]) and not self._is_presenting
        has_room &= scales[is_under] >= _LEAST_SCALE * text_size(self)
        choice = self._values.get(self._matrix_key)
        is_shown = choice == "yes" or (choice != "no" and has_room)
        directions = QBoxLayout.Direction
        self.body.setDirection(directions.TopToBottom if is_under else directions.LeftToRight)
        matrix.setFixedWidth(size[0] if is_under else beside)
        matrix.setVisible(is_shown)
        self.matrix_button.setChecked(is_shown)

    @property
    def _matrix_key(self) -> str:
        return "presented_matrix" if self._is_presenting else "matrix"

    def _on_matrix_toggled(self, is_shown: bool) -> None:
        self._values[self._matrix_key] = "yes" if is_shown else "no"
        self._fit()

    def _keep_matrix(self) -> None:
        """Keep a matrix that is in use, however wide its cells become."""
        self._values[self._matrix_key] = "yes"

    def _add_arrow(self, pair: Pair) -> None:
        had_routes = self.editor.typed.has_routes
        self.editor.add_arrow(pair)
        if self.editor.typed.has_routes and not had_routes:
            self.show_remark(_NOW_ROUTES)

    def _station_of(self, item: Item | None) -> str | None:
        """Return the station that is selected, or that a selected arrow belongs to."""
        names = item if isinstance(item, tuple) else (item,)
        return next((name for name in names if name in self.editor.typed.stations), None)

    def _on_part_chosen(self) -> None:
        """Show the chosen class, and select the chosen station."""
        if not (self.isVisible() and "stations" in self._document.table):
            return
        canvas, name = self.canvas, list(self.editor.typed.stations)[self._document.part]
        if self.editor.contents.arrows is not canvas.graph.arrows:
            self.show_document()
        if name != canvas.chosen and name != self._station_of(canvas.selected):
            canvas.select(name)
            canvas.bring_into_view(name)
        canvas.choose(name)

    def _follow_selection(self) -> None:
        """Offer the controls for what is selected, and let the panel edit a selected station."""
        canvas, typed, item = self.canvas, self.editor.typed, self.canvas.selected
        self._fit_buttons()
        self.dispatch.setVisible(canvas.has_choice(item) and canvas.connecting_from is None)
        self.dispatch.show_value(typed.dispatch(item) if isinstance(item, str) else None)
        share = self._share_of(item)
        self.share.setVisible(share is not None)
        if share is not None and isinstance(item, tuple):
            node, target = self.editor.contents.typed_as(item)
            self.share.show_share(share, may_be_all=not typed.routes[node].keys() - {target})
        if item != self._selected and canvas.connecting_from is None:
            self._selected = item
            self.show_refusal(self.refusal if item is None else "")
            names, name = list(typed.stations), self._station_of(item)
            if name is not None and names.index(name) != self._document.part:
                self._document.choose_part(names.index(name))

    def _share_of(self, item: Item | None) -> Fraction | None:
        """Return the probability on an arrow if the slider can change it, or else None."""
        contents, typed = self.editor.contents, self.editor.typed
        if not (isinstance(item, tuple) and item in contents.arrows and typed.has_routes):
            return None
        node, target = contents.typed_as(item)
        routes = typed.routes[node]
        if target == typed.end:
            return typed.remainders[node] if routes else None
        is_alone = node == typed.start and len(routes) == 1
        if target not in routes or is_alone or contents.route_label(node, target).caption:
            return None
        return None if is_formula(routes[target], typed.parameters) else typed.value(routes[target])

    def _on_share_chosen(self, share: Fraction) -> None:
        """Change the selected arrow, and keep it selected if it is now drawn to another node."""
        canvas = self.canvas
        canvas.accept_text()
        if isinstance(item := canvas.selected, tuple):
            route = self.editor.contents.typed_as(item)
            self.editor.set_share(item, share)
            canvas.select(self.editor.contents.drawn_as(route))

    def _on_dispatch_chosen(self) -> None:
        if isinstance(node := self.canvas.selected, str):
            self.editor.set_dispatch(node, str(self.dispatch.value))
            self._follow_selection()
