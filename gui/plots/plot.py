"""The widget that draws a `Figure`, reads out the values under the pointer, and saves to a file."""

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
from ..widgets.labels import label, show_warning
from ..widgets.theme import colors_of, is_theme_change
from .axes import RoundTickAxis, equal_scale_spans, view_span
from .export import caption_of, picture_bytes
from .figure import Figure
from .layers import DataArea, PlotHeading

_FORMATS = {".png": "Picture", ".svg": "Vector drawing", ".csv": "Data"}
_SNAP_PIXELS = 10
"""The distance from the pointer within which the read-out snaps to a marker."""
_MARGINS = (8, 6, 14, 4)
"""The margins around the plot in pixels: left, top, right and bottom."""


class Plot(QFrame):
    """Shows one figure, with a read-out and a button that saves it as PNG, SVG or CSV.

    A saved picture has the `MODEL_DESCRIPTION` of the plot's ancestors as its caption.
    """

    def __init__(self, name: str) -> None:
        super().__init__(frameShape=QFrame.Shape.StyledPanel)
        self.figure = Figure(name)
        self.setAccessibleName(name)
        self.setMinimumSize(235, 175)
        self._colors: object = None
        self._labels: dict[str, tuple[str, int]] = {}
        self._pointer: QPointF | None = None
        self._axes = {side: RoundTickAxis(side) for side in ("bottom", "left")}
        self._heading = PlotHeading()
        self._data = DataArea()
        self._data.geometryChanged.connect(self._on_data_area_resized)

        self.canvas = pg.GraphicsLayoutWidget()
        self.canvas.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.canvas.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self.canvas.ci.setContentsMargins(*_MARGINS)
        self.canvas.ci.setSpacing(0)
        # A PlotItem is avoided because its menus have no parent, so the garbage collector would
        # destroy them, on any thread and in any order.
        self.canvas.ci.addItem(self._heading, 0, 0, colspan=2)
        self.canvas.ci.addItem(self._axes["left"], 1, 0)
        self.canvas.ci.addItem(self._data, 1, 1)
        self.canvas.ci.addItem(self._axes["bottom"], 2, 1)
        self.canvas.scene().sigMouseMoved.connect(self._track_pointer)  # pyright: ignore[reportAttributeAccessIssue]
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
        self._apply_font()
        self.show_figure(self.figure)

    def show_figure(self, figure: Figure) -> None:
        """Draw `figure`. An axis with no span of its own is fitted to the data."""
        self.figure, colors = figure, colors_of(self)
        fitted = [series for series in figure.series if series.sets_y_span]
        y_values = [v for s in fitted for v in (s.y, s.low, s.high) if v is not None]
        x_values = [series.x for series in figure.series]
        for rule in figure.reference_lines:
            (x_values if rule.vertical else y_values).append(np.array([rule.at]))
        spans = view_span(figure.x, x_values), view_span(figure.y, y_values)
        if figure.to_scale:
            spans = equal_scale_spans(spans, (self._data.width(), self._data.height()))
        self._axes["bottom"].configure(figure.x, spans[0])
        self._axes["left"].configure(figure.y, spans[1])
        self._axes["left"].limit_names(self.width() / 3.5)
        self._label_axes()
        self._heading.configure(figure, colors, self.width() - _MARGINS[0] - _MARGINS[2])
        self._data.configure(figure, colors, spans)
        self._show_readout()

    def sizeHint(self) -> QSize:
        return self.minimumSize()

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self.save_button.setGeometry(self.width() - 26, 3, 23, 23)
        self.show_figure(self.figure)

    def changeEvent(self, event: QEvent) -> None:
        if is_font_change := event.type() == QEvent.Type.FontChange:
            self._apply_font()
        if is_font_change or is_theme_change(event):
            self.show_figure(self.figure)
        super().changeEvent(event)

    def leaveEvent(self, event: QEvent) -> None:
        self._pointer = None
        self._show_readout()
        super().leaveEvent(event)

    def _apply_font(self) -> None:
        """Give the widget's font to the heading, the data area and the axes."""
        font = self.font()
        for item in (self._heading, self._data):
            item.setFont(font)
        for axis in self._axes.values():
            axis.use_font(font)

    def _on_data_area_resized(self) -> None:
        """Update what depends on the size of the data area."""
        if self.figure.to_scale:
            self.show_figure(self.figure)
        else:
            self._label_axes()

    def _label_axes(self) -> None:
        """Set the axes' labels and colours, and the background. A long label gets a smaller font.

        An axis without a label is hidden, ticks and all.
        """
        colors, fonts = colors_of(self), self.fontMetrics()
        texts = self.figure.x.label, self.figure.y.label
        lengths = self._data.width() + 24, self._data.height() + 16
        scales = (
            length / (fonts.horizontalAdvance(x) + 8)
            for x, length in zip(texts, lengths, strict=True)
        )
        sizes = [max(int(self.fontInfo().pixelSize() * min(scale, 1)), 8) for scale in scales]
        if colors is not self._colors:
            self._colors, self._labels = colors, {}
            self.canvas.setBackground(QColor(colors.base))
            for axis in self._axes.values():
                axis.setPen(QColor(colors.line))
                axis.setTextPen(QColor(colors.muted))
        for (side, axis), text, size in zip(self._axes.items(), texts, sizes, strict=True):
            if self._labels.get(side) == (text, size):
                continue
            self._labels[side] = text, size
            style: dict[str, Any] = {"color": colors.muted, "font-size": f"{size}px"}
            axis.setLabel(escape(text) or " ", **style)
            axis.setOpacity(1 if text else 0)
            axis.resizeEvent()  # this centres the label

    def _track_pointer(self, position: QPointF) -> None:
        """Remember the pointer's position, and update the read-out."""
        self._pointer = position
        self._show_readout()

    def _show_readout(self) -> None:
        """Show the values under the pointer, in the top corner that is further from it."""
        frame, pointer = self._data.sceneBoundingRect(), self._pointer
        text = ""
        if pointer is not None and frame.contains(pointer):
            inside = pointer - frame.topLeft()
            left, at, right = (
                self._data.x_at(inside.x() + offset) for offset in (-_SNAP_PIXELS, 0, _SNAP_PIXELS)
            )
            text = self.figure.readout(at, self._data.y_at(inside.y()), (left, right))
            self.readout.setText(text)
            self.readout.adjustSize()
            right = frame.right() - self.readout.width()
            x = right if pointer.x() < frame.center().x() else min(frame.left() + 4, right)
            self.readout.move(max(int(x), 1), int(frame.top()))
        self.readout.setVisible(bool(text))

    def _ask_to_save(self) -> None:
        file_name = re.sub(r"\W+", "-", self.figure.title.lower()).strip("-")
        ask_where_to_save(self, "Save the plot", file_name, _FORMATS, self.save)

    def save(self, path: str) -> None:
        """Save the picture or, for a .csv path, the data. An error is shown in a message box."""
        try:
            if path.lower().endswith(".csv"):
                write_csv(path, self.figure.rows())
            else:
                canvases = [(self.canvas, QPoint())]
                title, suffix = self.figure.title, Path(path).suffix
                write_file(path, picture_bytes(canvases, title, suffix, caption_of(self)))
        except InputError as error:
            show_warning(self, "Cannot save the plot", str(error))
