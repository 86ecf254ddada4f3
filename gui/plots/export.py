"""Renders plots as the contents of a PNG or SVG file."""

from collections.abc import Sequence

from PySide6.QtCore import QBuffer, QPoint, QRect, QRectF
from PySide6.QtGui import QImage, QPaintDevice, QPainter
from PySide6.QtSvg import QSvgGenerator
from PySide6.QtWidgets import QGraphicsView

from ...core import InputError

PlacedCanvases = Sequence[tuple[QGraphicsView, QPoint]]
"""The canvases of plots, each with the position of its top left corner in the picture."""

_PNG_SCALE = 2
"""The number of PNG pixels to one logical pixel of the plot, in each direction."""


def picture_bytes(canvases: PlacedCanvases, title: str, suffix: str) -> bytes:
    """Return one picture of all the canvases, in the format that `suffix` names.

    Raises `InputError` unless the suffix is .png or .svg.
    """
    suffix, dpi = suffix.lower(), canvases[0][0].logicalDpiX()
    area = QRect()
    for canvas, corner in canvases:
        area |= canvas.viewport().rect().translated(corner)
    buffer = QBuffer()
    buffer.open(QBuffer.OpenModeFlag.WriteOnly)
    if suffix == ".png":
        image = QImage(area.size() * _PNG_SCALE, QImage.Format.Format_RGB32)
        image.setDotsPerMeterX(round(dpi / 0.0254))
        image.setDotsPerMeterY(round(dpi / 0.0254))
        _render(canvases, image, area, _PNG_SCALE)
        image.save(buffer, "PNG")  # pyright: ignore[reportCallIssue, reportArgumentType]
    elif suffix == ".svg":
        drawing = QSvgGenerator()  # pyqtgraph's own SVG exporter fails on this Qt
        drawing.setOutputDevice(buffer)
        drawing.setResolution(dpi)
        drawing.setSize(area.size())
        drawing.setViewBox(area)
        drawing.setTitle(title)
        _render(canvases, drawing, area, 1)
    else:
        raise InputError("the name must end in .png or .svg, or in .csv for the data")
    return bytes(buffer.data().data())


def _render(canvases: PlacedCanvases, device: QPaintDevice, area: QRect, scale: int) -> None:
    """Paint the background over `area`, and then each canvas at its position."""
    with QPainter(device) as painter:
        painter.scale(scale, scale)
        painter.fillRect(area, canvases[0][0].backgroundBrush())
        for canvas, corner in canvases:
            source = canvas.viewport().rect()
            canvas.render(painter, QRectF(source.translated(corner)), source)
