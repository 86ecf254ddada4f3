"""The plot widget: draws any `Figure`, reads out the point under the pointer, and saves."""

import re
from html import escape
from pathlib import Path
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QEvent, QPoint, QPointF, QSize, Qt
from PySide6.QtGui import QColor, QPalette, QResizeEvent
from PySide6.QtWidgets import QFrame, QGridLayout, QSizePolicy

from ...core import InputError
from ...core.base.files import write_csv, write_file
from ..widgets.file_dialogs import ask_where_to_save
from ..widgets.icons import IconButton
from ..widgets.labels import label, tell
from ..widgets.theme import colors_of, is_theme_change
from .axes import TidyAxis, to_one_scale, view_span
from .export import picture_bytes
from .figure import Figure
from .layers import Data, Heading

_FORMATS = {".png": "Picture", ".svg": "Vector drawing", ".csv": "Data"}
_REACH = 10
"""Pixels within which the read-out goes to a marked point."""
_MARGINS = (8, 6, 14, 4)


class Plot(QFrame):
    def __init__(self, name: str) -> None:
        super().__init__(frameShape=QFrame.Shape.StyledPanel)
        self.figure = Figure(name)
        self.setAccessibleName(name)
        self.setMinimumSize(235, 175)
        self._labels: object = None
        self._pointer: QPointF | None = None
        self._axes = {side: TidyAxis(side) for side in ("bottom", "left")}
        self._heading = Heading(self.font())
        self._data = Data(self.font())
        self._data.geometryChanged.connect(self._follow_geometry)

        self.canvas = pg.GraphicsLayoutWidget()
        self.canvas.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.canvas.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self.canvas.ci.setContentsMargins(*_MARGINS)
        self.canvas.ci.setSpacing(0)
        # Not a PlotItem: its menus have no parent, so the garbage collector would destroy them, on
        # any thread and in any order.
        self.canvas.ci.addItem(self._heading, 0, 0, colspan=2)
        self.canvas.ci.addItem(self._axes["left"], 1, 0)
        self.canvas.ci.addItem(self._data, 1, 1)
        self.canvas.ci.addItem(self._axes["bottom"], 2, 1)
        self.canvas.scene().sigMouseMoved.connect(self._point_at)  # pyright: ignore[reportAttributeAccessIssue]
        layout = QGridLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.canvas)

        self.save_button = IconButton("save", f"Save “{name}” as PNG, SVG or CSV")
        self.save_button.setParent(self)
        self.save_button.clicked.connect(self._ask_to_save)
        self.readout = label()
        self.readout.setParent(self)
        self.readout.setAutoFillBackground(True)
        self.readout.setBackgroundRole(QPalette.ColorRole.AlternateBase)
        self.readout.setMargin(4)
        self.readout.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self.readout.hide()
        self.show_figure(self.figure)

    def show_figure(self, figure: Figure) -> None:
        self.figure, colors = figure, colors_of(self)
        fitted = [series for series in figure.series if series.fits]
        heights = [v for s in fitted for v in (s.y, s.low, s.high) if v is not None]
        across = [series.x for series in figure.series]
        for rule in figure.rules:
            (across if rule.upright else heights).append(np.array([rule.at]))
        spans = view_span(figure.x, across), view_span(figure.y, heights)
        if figure.to_scale:
            spans = to_one_scale(spans, (self._data.width(), self._data.height()))
        self._axes["bottom"].describe(figure.x, spans[0])
        self._axes["left"].describe(figure.y, spans[1])
        self._label_axes()
        self._heading.describe(figure, colors, self.width() - _MARGINS[0] - _MARGINS[2])
        self._data.describe(figure, colors, spans)
        self._show_readout()

    def sizeHint(self) -> QSize:
        return self.minimumSize()

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self.save_button.setGeometry(self.width() - 26, 3, 23, 23)
        self.show_figure(self.figure)

    def changeEvent(self, event: QEvent) -> None:
        if is_theme_change(event):
            self.show_figure(self.figure)
        super().changeEvent(event)

    def leaveEvent(self, event: QEvent) -> None:
        self._pointer = None
        self._show_readout()
        super().leaveEvent(event)

    def _follow_geometry(self) -> None:
        if self.figure.to_scale:
            self.show_figure(self.figure)
        else:
            self._label_axes()

    def _label_axes(self) -> None:
        """A label too long for its axis gets smaller type."""
        colors, fonts = colors_of(self), self.fontMetrics()
        texts = self.figure.x.label, self.figure.y.label
        rooms = self._data.width() + 24, self._data.height() + 16
        shares = (
            room / (fonts.horizontalAdvance(x) + 8) for x, room in zip(texts, rooms, strict=True)
        )
        sizes = [max(int(self.fontInfo().pixelSize() * min(share, 1)), 8) for share in shares]
        if self._labels == (texts, sizes, colors):
            return
        self._labels = texts, sizes, colors
        self.canvas.setBackground(QColor(colors.base))
        for axis, text, size in zip(self._axes.values(), texts, sizes, strict=True):
            axis.setPen(QColor(colors.line))
            axis.setTextPen(QColor(colors.muted))
            style: dict[str, Any] = {"color": colors.muted, "font-size": f"{size}px"}
            axis.setLabel(escape(text) or " ", **style)
            axis.setOpacity(1 if text else 0)
            axis.resizeEvent()  # which centres the label

    def _point_at(self, position: QPointF) -> None:
        self._pointer = position
        self._show_readout()

    def _show_readout(self) -> None:
        """In the top corner away from the pointer."""
        frame, pointer = self._data.sceneBoundingRect(), self._pointer
        text = ""
        if pointer is not None and frame.contains(pointer):
            inside = pointer - frame.topLeft()
            left, at, right = (self._data.x_at(inside.x() + by) for by in (-_REACH, 0, _REACH))
            text = self.figure.readout(at, self._data.y_at(inside.y()), (left, right))
            self.readout.setText(text)
            self.readout.adjustSize()
            right = frame.right() - self.readout.width()
            x = right if pointer.x() < frame.center().x() else min(frame.left() + 4, right)
            self.readout.move(max(int(x), 1), int(frame.top()))
        self.readout.setVisible(bool(text))

    def _ask_to_save(self) -> None:
        start = re.sub(r"\W+", "-", self.figure.title.lower()).strip("-")
        ask_where_to_save(self, "Save the plot", start, _FORMATS, self.save)

    def save(self, path: str) -> None:
        try:
            if path.lower().endswith(".csv"):
                write_csv(path, self.figure.rows())
            else:
                placed = [(self.canvas, QPoint())]
                write_file(path, picture_bytes(placed, self.figure.title, Path(path).suffix))
        except InputError as error:
            tell(self, "Cannot save the plot", str(error))
