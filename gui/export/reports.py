"""Draws a report's plots, and writes it as HTML or PDF."""

from functools import partial
from pathlib import Path

from PySide6.QtCore import QBuffer, QMarginsF, QRectF, QSizeF
from PySide6.QtGui import (
    QFont,
    QPageLayout,
    QPageSize,
    QPainter,
    QPdfWriter,
    QTextBlock,
    QTextCursor,
    QTextDocument,
    QTextFormat,
)

from ...core import InputError
from ...core.base.files import write_file
from ...core.runs.chains.live import ChainSnapshot
from ...study.pages.markup import Picture, data_url
from ...study.pages.report import REPORT_WIDTH, Report, SheetReport
from ...study.planning.running import varying_metric
from ...theory.markov.listed import ChainSolution
from ..chain import figures as chain_figures
from ..live import figures
from ..live.following import followed_station
from ..plots.figure import Figure
from ..plots.grid import render_figures
from ..sheet.search_figure import cost_figure
from ..widgets.rich_text import HtmlPage

FORMATS = {".pdf": "PDF", ".html": "Web page"}
"""The name of each report format in the save dialog, by suffix."""
_PLOT_HEIGHT = 235
"""The height of a row of plots, in pixels."""


def write_report(report: Report | SheetReport, path: str) -> None:
    """Draw the report's plots, and write the report as HTML or PDF, as the path's suffix says."""
    suffix = Path(path).suffix.lower()
    if suffix not in FORMATS:
        raise InputError(f"the name {path} must end in .html or .pdf")
    if isinstance(report, SheetReport):
        html = partial(report.html, _cost_curves(report))
    else:
        html = partial(report.html, _plots_of_run(report))
    if suffix == ".html":
        write_file(path, html(data_url).encode())
        return
    page = HtmlPage(scale=3)
    page.html = html(page.embed)
    write_file(path, _pdf_bytes(page, report.scenario.title or report.scenario.notation))


def _plots_of_run(report: Report) -> list[Picture]:
    solution, snapshot, symbols = report.solution, report.snapshot, report.symbols
    if isinstance(snapshot, ChainSnapshot):
        assert isinstance(solution, ChainSolution)
        chain = solution.solved_model
        path = chain_figures.path_figure(chain, chain_figures.Pace.of(chain), snapshot)
        return [_picture(chain_figures.histogram_figure(solution, snapshot), path)]
    key = varying_metric(solution.system)
    station = followed_station(solution, key, solution.system.parts, 0)
    states = figures.state_probabilities_figure(solution, snapshot, station)
    mean = figures.running_mean_figure(solution, snapshot, key, symbols)
    path = figures.path_figure(solution, snapshot, symbols, station)
    return [_picture(path), _picture(states, mean)]


def _cost_curves(report: SheetReport) -> dict[int, Picture]:
    """Return the plot of each search for an optimum, by the index of its line."""
    searches = enumerate(line.result.search for line in report.sheet.lines if report.reveal)
    return {
        i: _picture(cost_figure(x)) for i, x in searches if x and x.curve and x.value is not None
    }


def _picture(*row: Figure) -> Picture:
    """Return a picture of figures side by side, as wide as the report."""
    size = REPORT_WIDTH, _PLOT_HEIGHT
    image = render_figures([[figure] for figure in row], ".png", size)
    return Picture(image, "image/png", *size, "; ".join(figure.title for figure in row))


def _pdf_bytes(page: HtmlPage, title: str) -> bytes:
    """Return the contents of a PDF file with the page laid out on A4 sheets."""
    buffer = QBuffer()
    buffer.open(QBuffer.OpenModeFlag.WriteOnly)
    writer = QPdfWriter(buffer)
    writer.setTitle(title)
    writer.setPageSize(QPageSize(QPageSize.PageSizeId.A4))
    writer.setPageMargins(QMarginsF(16, 16, 16, 16), QPageLayout.Unit.Millimeter)
    writer.setResolution(96)
    document = QTextDocument()
    page.write_into(document)
    document.setDefaultFont(QFont("sans-serif", 9))
    document.documentLayout().setPaintDevice(writer)
    document.setPageSize(QSizeF(writer.width(), writer.height()))
    _keep_captions_with_formulas(document)
    with QPainter(writer) as painter:
        for number in range(document.pageCount()):
            if number:
                writer.newPage()
                painter.translate(0, -writer.height())
            document.drawContents(
                painter, QRectF(0, number * writer.height(), writer.width(), writer.height())
            )
    return bytes(buffer.data().data())


def _keep_captions_with_formulas(document: QTextDocument) -> None:
    """Insert a page break before each heading or caption that its content would be cut from."""

    def page_of(block: QTextBlock) -> float:
        return (
            document.documentLayout().blockBoundingRect(block).bottom()
            // document.pageSize().height()
        )

    block, picture = document.begin(), "\N{OBJECT REPLACEMENT CHARACTER}"
    while (following := block.next()).isValid():
        is_caption = picture not in block.text() and following.text() == picture
        if (is_caption or block.blockFormat().headingLevel()) and page_of(block) != page_of(
            following
        ):
            style = block.blockFormat()
            style.setPageBreakPolicy(QTextFormat.PageBreakFlag.PageBreak_AlwaysBefore)
            QTextCursor(block).setBlockFormat(style)
            # After such a change Qt would lay out only part of the document, and miss pages.
            document.markContentsDirty(0, document.characterCount())
        block = following
