"""The few numbers of a presentation, large enough for the back of a room."""

from typing import NamedTuple

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QFontMetricsF, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from ...core.base.formatting import with_unit
from ...core.model import GeneralNetwork, Network
from ...core.model.descriptions import load_text
from ...core.model.metrics import Symbols
from ...core.runs.live import Snapshot
from ...study.comparisons.with_simulation import Row, comparison_rows
from ...theory import Solution
from ..plots.figure import Role
from ..plots.marks import color_of
from ..results.bottleneck import busiest_stations
from ..results.networks import in_network_words
from ..results.notes import verdict_note
from ..widgets.labels import tooltip
from ..widgets.theme import colors_of
from .drawing import sized_font
from .following import present_at

_METRICS, _CLOSED_METRICS = ("L", "Wq"), ("throughput", "W")
_HEADING, _VALUE, _LARGE = 1.0, 1.6, 2.8
"""The relative sizes of the text of a heading, of a metric's value, and of ρ and the count."""
_LINES = (_HEADING, _LARGE, *(_HEADING, _VALUE, _VALUE) * len(_METRICS), _HEADING)
"""The sizes of the lines when all are shown. They set the scale, which therefore stays put."""
_LEADING = 1.35


class Cell(NamedTuple):
    """A text, its colour, and the fractions of the width between which it stands."""

    text: str
    role: Role
    left: float = 0.0
    right: float = 1.0


class LargeNumbers(QWidget):
    """Shows ρ, the number present, and L and Wq by theory and by simulation, as large as fits.

    A closed network has its highest utilization, its throughput and W in their place.
    """

    def __init__(self) -> None:
        super().__init__()
        self.setAccessibleName("Main numbers")
        self.lines: list[tuple[float, list[Cell]]] = []
        """The relative size of each line's text, and the line's cells."""

    def show_run(
        self,
        solution: Solution | None,
        snapshot: Snapshot | None,
        symbols: Symbols,
        hidden: bool,
        station: str = "",
    ) -> None:
        """Show the values of `solution` and `snapshot`, or only the number present if `hidden`.

        That number is the system's, or that of the `station` that is named.
        """
        self.lines, notes = [], []
        if solution:
            load = None if hidden else _load(solution)
            count = f"{present_at(solution.system, snapshot.scene, station):,}" if snapshot else "–"
            pairs = [
                *filter(None, [load]),
                (f"now at {station}" if station else "present now", count, "text"),
            ]
            cells = list(zip(pairs, (0, 0.56), (0.5, 1), strict=False))
            self.lines += [
                (_HEADING, [Cell(name, "muted", *span) for (name, _, _), *span in cells]),
                (_LARGE, [Cell(text, role, *span) for (_, text, role), *span in cells]),
            ]
        if solution and not hidden:
            warming_up = bool(snapshot and snapshot.warming_up)
            rows = comparison_rows(solution, snapshot.metrics if snapshot else {}, ())
            keys = _CLOSED_METRICS if "jobs" in solution.system.features else _METRICS
            rows = [row for row in rows if row.metric.key in keys]
            if isinstance(network := solution.system, GeneralNetwork):
                rows = [in_network_words(row, network) for row in rows]
            for row in rows:
                self.lines += metric_lines(row, solution.scenario.time_unit, symbols, warming_up)
            is_stuck = snapshot and snapshot.scene.deadlock
            notes = [] if warming_up else [verdict_note(row) for row in rows]
            self.lines.append(
                (
                    _HEADING,
                    [Cell("Deadlock", "bad") if is_stuck else _remark(solution, rows, warming_up)],
                )
            )
        texts = (cell.text for _, cells in self.lines for cell in cells)
        self.setAccessibleDescription(" ".join(texts))
        self.setToolTip(tooltip(*dict.fromkeys(filter(None, notes))))
        self.update()

    def show_present(self, count: int) -> None:
        """Update only the number present, which must keep step with the stage."""
        if self.lines and (cells := self.lines[1][1])[-1].text != f"{count:,}":
            cells[-1] = cells[-1]._replace(text=f"{count:,}")
            self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        colors, width = colors_of(self), self.width()
        unit = min(self.height() / (_LEADING * sum(_LINES) + 1.5), width / 17)
        align, top = Qt.AlignmentFlag.AlignVCenter | Qt.TextFlag.TextDontClip, 0.0
        with QPainter(self) as painter:
            for size, cells in self.lines:
                top += 0.5 * unit * (size == _HEADING and top > 0)
                for text, role, left, right in cells:
                    box = QRectF(left * width, top, (right - left) * width, _LEADING * size * unit)
                    pixels, bold = unit * (size if role != "muted" else _HEADING), size == _LARGE
                    needed = QFontMetricsF(sized_font(self, pixels, bold=bold)).horizontalAdvance(
                        text + " "
                    )
                    pixels = int(pixels * min(box.width() / needed, 1))
                    painter.setFont(sized_font(self, pixels, bold=bold))
                    painter.setPen(color_of(role, colors))
                    painter.drawText(box, align, text)
                top += _LEADING * size * unit


def _load(solution: Solution) -> tuple[str, str, Role] | None:
    """Return the name, the value and the colour of the load, or None if the system has no ρ."""
    system = solution.system
    if "jobs" in system.features:
        name, busy = next(iter(busiest_stations(solution).items()), ("", 0))
        sign = "≈" * bool(name and solution.metrics[f"{name}.utilization"].kind != "exact")
        return (f"{name} is busy", f"{sign}{busy:.1%}", "text") if name else None
    text = load_text(system, "\n")
    _, found, rest = f"\n{text}".partition("\nρ ")
    if not found:
        return None
    name = "highest load ρ" if isinstance(system, Network) else "load ρ"
    sign, value, *_ = rest.split()
    return name, sign.strip("=") + value, "text" if system.stable else "bad"


def metric_lines(
    row: Row, unit: str | None, symbols: Symbols, warming_up: bool
) -> list[tuple[float, list[Cell]]]:
    """Return a metric's heading, theory's value, and the estimate with the table's mark."""
    metric = row.metric
    name = with_unit(f"{metric.symbol_in(symbols)}, {metric.name}", metric.unit(unit))
    simulated = [Cell(row.simulation_text, "simulation", 0.33, 0.86)]
    if warming_up:
        simulated = [Cell("…", "muted", 0.33)]
    else:
        role: Role = "good" if row.verdict == "covered" else "text"
        simulated.append(Cell(row.mark, "bad" if row.verdict == "missed" else role, 0.86))
    return [
        (_HEADING, [Cell(name, "text")]),
        (_VALUE, [Cell("theory", "muted", 0, 0.33), Cell(row.theory_text, "theory", 0.33)]),
        (_VALUE, [Cell("simulation", "muted", 0, 0.33), *simulated]),
    ]


def _remark(solution: Solution, rows: list[Row], warming_up: bool) -> Cell:
    """Return the few words that say why not to rely on the numbers, or an empty cell."""
    if not solution.stable:
        return Cell("Overloaded: no steady state", "bad")
    if warming_up:
        return Cell("Warming up", "muted")
    if any(row.verdict == "unsure" for row in rows):
        return Cell("? The interval is not reliable", "muted")
    if any(row.theory and row.theory.caveat for row in rows):
        return Cell("Theory's value is not reliable here", "muted")
    return Cell("", "muted")
