"""Pages of HTML whose pictures stay sharp: Qt would draw an SVG at its nominal size only."""

from dataclasses import dataclass, field

from PySide6.QtCore import QByteArray, QSize, Qt, QUrl
from PySide6.QtGui import QImage, QPainter, QTextDocument
from PySide6.QtSvg import QSvgRenderer
from PySide6.QtWidgets import QTextBrowser

from ...study.pages.markup import Picture


@dataclass
class Page:
    """Can be filled off the window's thread. `scale` is in device pixels to the pixel."""

    scale: float = 1.0
    html: str = ""
    images: dict[str, QImage] = field(default_factory=dict)

    def embed(self, picture: Picture) -> str:
        address = f"picture:{len(self.images)}"
        if picture.kind == "image/png":
            self.images[address] = QImage.fromData(picture.data)
            return address
        size = QSize(picture.width, picture.height) * self.scale
        image = self.images[address] = QImage(size, QImage.Format.Format_ARGB32_Premultiplied)
        image.fill(Qt.GlobalColor.transparent)
        with QPainter(image) as painter:
            QSvgRenderer(QByteArray(picture.data)).render(painter)
        return address

    def write_into(self, document: QTextDocument) -> None:
        document.clear()
        for address, image in self.images.items():
            document.addResource(QTextDocument.ResourceType.ImageResource, QUrl(address), image)
        document.setHtml(self.html)


class PageView(QTextBrowser):
    def __init__(self, name: str, *, large: bool = False) -> None:
        """A page of a few lines is `large`, to be read from the back of a room."""
        super().__init__()
        if large:
            font = self.font()
            font.setPointSizeF(1.25 * self.fontInfo().pointSizeF())
            self.setFont(font)
        self.setAccessibleName(name)
        self.setOpenLinks(False)
        self.document().setDocumentMargin(12)
        self._shown = Page()

    def show_page(self, page: Page) -> None:
        """Stays scrolled where it was."""
        if page is not self._shown:
            place, self._shown = self.verticalScrollBar().value(), page
            page.write_into(self.document())
            self.verticalScrollBar().setValue(place)
