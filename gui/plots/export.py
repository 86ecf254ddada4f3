"""Plots as a PNG or SVG file."""

from collections.abc import Sequence

from PySide6.QtCore import QBuffer, QPoint, QRect, QRectF
from PySide6.QtGui import QImage, QPaintDevice, QPainter
from PySide6.QtSvg import QSvgGenerator
from PySide6.QtWidgets import QGraphicsView

from ...core import InputError

Placed = Sequence[tuple[QGraphicsView, QPoint]]

_PNG_SCALE = 2


def picture_bytes(placed: Placed, title: str, suffix: str) -> bytes:
    """Each canvas is drawn with its top left corner at its point."""
    suffix, dpi = suffix.lower(), placed[0][0].logicalDpiX()
    area = QRect()
    for canvas, corner in placed:
        area |= canvas.viewport().rect().translated(corner)
    buffer = QBuffer()
    buffer.open(QBuffer.OpenModeFlag.WriteOnly)
    if suffix == ".png":
        image = QImage(area.size() * _PNG_SCALE, QImage.Format.Format_RGB32)
        image.setDotsPerMeterX(round(dpi / 0.0254))
        image.setDotsPerMeterY(round(dpi / 0.0254))
        _render(placed, image, area, _PNG_SCALE)
        image.save(buffer, "PNG")  # pyright: ignore[reportCallIssue, reportArgumentType]
    elif suffix == ".svg":
        drawing = QSvgGenerator()  # pyqtgraph's own SVG exporter fails on this Qt
        drawing.setOutputDevice(buffer)
        drawing.setResolution(dpi)
        drawing.setSize(area.size())
        drawing.setViewBox(area)
        drawing.setTitle(title)
        _render(placed, drawing, area, 1)
    else:
        raise InputError("the name must end in .png or .svg, or in .csv for the data")
    return bytes(buffer.data().data())


def _render(placed: Placed, device: QPaintDevice, area: QRect, scale: int) -> None:
    with QPainter(device) as painter:
        painter.scale(scale, scale)
        painter.fillRect(area, placed[0][0].backgroundBrush())
        for canvas, corner in placed:
            source = canvas.viewport().rect()
            canvas.render(painter, QRectF(source.translated(corner)), source)
