"""Draws a report's plots, and writes it as HTML or PDF."""

from pathlib import Path

from PySide6.QtCore import QBuffer, QMarginsF, QSizeF
from PySide6.QtGui import QPageLayout, QPageSize, QPdfWriter, QTextDocument

from ..core import InputError
from ..core.model.files import write_file
from ..study.report import Report
from ..study.typesetting import Picture, data_address
from .live import figures
from .plots.sheet import drawn
from .rich_text import Page

FORMATS = {".html": "Web page", ".pdf": "PDF"}
_WIDTH, _HEIGHT = 680, 250


def write_report(report: Report, path: str) -> None:
    suffix = Path(path).suffix.lower()
    if suffix not in FORMATS:
        raise InputError(f"the name {path} must end in .html or .pdf")
    solution, snapshot, symbols = report.solution, report.snapshot, report.symbols
    path_figure = figures.path_figure(solution, snapshot, symbols)
    pair = (
        figures.histogram_figure(solution, snapshot),
        figures.running_mean_figure(solution, snapshot, "L", symbols),
    )
    plots = [
        Picture(
            drawn([[f] for f in row], ".png", (_WIDTH, _HEIGHT)),
            "image/png",
            _WIDTH,
            _HEIGHT,
            "; ".join(f.title for f in row),
        )
        for row in ((path_figure,), pair)
    ]
    if suffix == ".html":
        write_file(path, report.html(plots, data_address).encode())
        return
    page = Page(scale=4)
    page.html = report.html(plots, page.embed)
    write_file(path, _pdf(page, solution.scenario.title or solution.model))


def _pdf(page: Page, title: str) -> bytes:
    buffer = QBuffer()
    buffer.open(QBuffer.OpenModeFlag.WriteOnly)
    writer = QPdfWriter(buffer)
    writer.setTitle(title)
    writer.setPageSize(QPageSize(QPageSize.PageSizeId.A4))
    writer.setPageMargins(QMarginsF(14, 14, 14, 14), QPageLayout.Unit.Millimeter)
    writer.setResolution(96)
    document = QTextDocument()
    page.write_into(document)
    document.documentLayout().setPaintDevice(writer)
    document.setPageSize(QSizeF(writer.width(), writer.height()))
    document.print_(writer)
    return bytes(buffer.data().data())
