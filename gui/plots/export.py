"""A plot as a PNG, SVG or CSV file."""

from pathlib import Path

from PySide6.QtCore import QBuffer, QRect, QRectF
from PySide6.QtGui import QImage, QPaintDevice, QPainter
from PySide6.QtSvg import QSvgGenerator
from PySide6.QtWidgets import QGraphicsView

from ...core import InputError
from ...core.model.files import write_file
from .figure import Figure

FORMATS = {".png": "Picture", ".svg": "Vector drawing", ".csv": "Data"}
_PNG_SCALE = 2


def save_plot(canvas: QGraphicsView, figure: Figure, path: str) -> None:
    suffix = Path(path).suffix.lower()
    if suffix not in FORMATS:
        raise InputError(f"the name {path} must end in one of {', '.join(FORMATS)}")
    if suffix == ".csv":
        write_file(path, figure.to_csv().encode("utf-8-sig"))  # Excel needs the mark to see UTF-8
        return
    buffer = QBuffer()
    buffer.open(QBuffer.OpenModeFlag.WriteOnly)
    area = canvas.viewport().rect()
    if suffix == ".png":
        image = QImage(area.size() * _PNG_SCALE, QImage.Format.Format_RGB32)
        image.setDotsPerMeterX(round(canvas.logicalDpiX() / 0.0254))
        image.setDotsPerMeterY(round(canvas.logicalDpiY() / 0.0254))
        _render(canvas, image, image.rect())
        image.save(buffer, "PNG")  # pyright: ignore[reportCallIssue, reportArgumentType]
    else:
        drawing = QSvgGenerator()  # pyqtgraph's own SVG exporter fails on this Qt
        drawing.setOutputDevice(buffer)
        drawing.setResolution(canvas.logicalDpiX())
        drawing.setSize(area.size())
        drawing.setViewBox(area)
        drawing.setTitle(figure.title)
        _render(canvas, drawing, area)
    write_file(path, bytes(buffer.data().data()))


def _render(canvas: QGraphicsView, device: QPaintDevice, target: QRect) -> None:
    with QPainter(device) as painter:
        painter.fillRect(target, canvas.backgroundBrush())
        canvas.render(painter, QRectF(target), canvas.viewport().rect())
