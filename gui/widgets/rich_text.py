"""HTML pages whose pictures stay sharp. Qt by itself draws an SVG only at its nominal size."""

from dataclasses import dataclass, field

from PySide6.QtCore import QByteArray, QSize, Qt, QUrl
from PySide6.QtGui import QImage, QPainter, QTextDocument
from PySide6.QtSvg import QSvgRenderer
from PySide6.QtWidgets import QTextBrowser

from ...study.pages.markup import Picture


@dataclass
class HtmlPage:
    """HTML with its images, which can be built on a background thread.

    `scale` is the number of device pixels to a logical pixel.
    """

    scale: float = 1.0
    html: str = ""
    images: dict[str, QImage] = field(default_factory=dict)

    def embed(self, picture: Picture) -> str:
        """Add a picture to the page's images, and return the address to use in the HTML."""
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
        """Replace the contents of `document` with this page."""
        document.clear()
        for address, image in self.images.items():
            document.addResource(QTextDocument.ResourceType.ImageResource, QUrl(address), image)
        document.setHtml(self.html)


class HtmlView(QTextBrowser):
    """A read-only view of an `HtmlPage`."""

    def __init__(self, name: str, *, large: bool = False) -> None:
        """Create the view. `large` makes the font a quarter larger, for reading from afar."""
        super().__init__()
        if large:
            font = self.font()
            font.setPointSizeF(1.25 * self.fontInfo().pointSizeF())
            self.setFont(font)
        self.setAccessibleName(name)
        self.setOpenLinks(False)
        self.document().setDocumentMargin(12)
        self._shown = HtmlPage()

    def show_page(self, page: HtmlPage) -> None:
        """Show `page`, and keep the scroll position."""
        if page is not self._shown:
            position, self._shown = self.verticalScrollBar().value(), page
            page.write_into(self.document())
            self.verticalScrollBar().setValue(position)
