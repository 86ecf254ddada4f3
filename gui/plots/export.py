"""Renders plots and diagrams as the contents of a PNG or SVG file."""

from collections.abc import Callable, Sequence

from PySide6.QtCore import QBuffer, QObject, QPoint, QRect, QRectF, Qt
from PySide6.QtGui import QColor, QFontMetrics, QImage, QPaintDevice, QPainter
from PySide6.QtSvg import QSvgGenerator
from PySide6.QtWidgets import QGraphicsView, QWidget

from ...core import InputError
from ..widgets.theme import colors_of

PlacedCanvases = Sequence[tuple[QGraphicsView, QPoint]]
"""The canvases of plots, each with the position of its top left corner in the picture."""

MODEL_DESCRIPTION = "model_description"
"""The Qt property by which a widget gives the caption of the pictures of the plots inside it."""

_CAPTION_FLAGS = Qt.AlignmentFlag.AlignLeft.value | Qt.TextFlag.TextWordWrap.value
_CAPTION_MARGIN = 8
_PNG_SCALE = 2
"""The number of PNG pixels to one logical pixel of the plot, in each direction."""


def caption_of(widget: QObject | None) -> str:
    """Return the `MODEL_DESCRIPTION` of the widget or of its nearest ancestor that has one."""
    while widget is not None and not widget.property(MODEL_DESCRIPTION):
        widget = widget.parent()
    return "" if widget is None else str(widget.property(MODEL_DESCRIPTION))


def picture_bytes(canvases: PlacedCanvases, title: str, suffix: str, caption: str = "") -> bytes:
    """Return one picture of all the canvases above `caption`, in the format that `suffix` names.

    Raises `InputError` unless the suffix is .png or .svg.
    """
    area = QRect()
    for canvas, corner in canvases:
        area |= canvas.viewport().rect().translated(corner)

    def draw(painter: QPainter) -> None:
        for canvas, corner in canvases:
            source = canvas.viewport().rect()
            canvas.render(painter, QRectF(source.translated(corner)), source)

    return drawing_bytes(canvases[0][0], area, draw, title, suffix, caption)


def drawing_bytes(
    widget: QWidget,
    area: QRect,
    draw: Callable[[QPainter], None],
    title: str,
    suffix: str,
    caption: str = "",
) -> bytes:
    """Return what `draw` paints in `area`, with a widget's font and colours, as `picture_bytes`."""
    suffix, dpi, area, caption_area = suffix.lower(), widget.logicalDpiX(), QRect(area), QRect()
    if caption:
        margin = _CAPTION_MARGIN
        room = QRect(margin, area.bottom() + margin // 2, area.width() - 2 * margin, 1)
        caption_area = QFontMetrics(widget.font()).boundingRect(room, _CAPTION_FLAGS, caption)
        caption_area.setWidth(room.width())
        area.setBottom(caption_area.bottom() + margin)

    def render(device: QPaintDevice, scale: int) -> None:
        with QPainter(device) as painter:
            painter.scale(scale, scale)
            painter.fillRect(area, QColor(colors_of(widget).base))
            draw(painter)
            painter.setFont(widget.font())
            painter.setPen(QColor(colors_of(widget).muted))
            painter.drawText(caption_area, _CAPTION_FLAGS | Qt.TextFlag.TextDontClip.value, caption)

    buffer = QBuffer()
    buffer.open(QBuffer.OpenModeFlag.WriteOnly)
    if suffix == ".png":
        image = QImage(area.size() * _PNG_SCALE, QImage.Format.Format_RGB32)
        image.setDotsPerMeterX(round(dpi / 0.0254))
        image.setDotsPerMeterY(round(dpi / 0.0254))
        render(image, _PNG_SCALE)
        image.save(buffer, "PNG")  # pyright: ignore[reportCallIssue, reportArgumentType]
    elif suffix == ".svg":
        drawing = QSvgGenerator()  # pyqtgraph's own SVG exporter fails on this Qt
        drawing.setOutputDevice(buffer)
        drawing.setResolution(dpi)
        drawing.setSize(area.size())
        drawing.setViewBox(area)
        drawing.setTitle(title)
        drawing.setDescription(caption)
        render(drawing, 1)
    else:
        raise InputError("the name must end in .png or .svg, or in .csv for the data")
    return bytes(buffer.data().data())
