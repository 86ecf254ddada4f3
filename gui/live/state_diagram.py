"""The live state diagram of a queue: a row of states, of which the present one is lit."""

import numpy as np
from PySide6.QtCore import QEvent, QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import (
    QColor,
    QFontMetricsF,
    QHelpEvent,
    QPainter,
    QPainterPath,
    QPaintEvent,
    QPen,
    QResizeEvent,
)
from PySide6.QtWidgets import QToolTip, QWidget

from ...core.model import Floats, Queue
from ...core.runs.live import Snapshot
from ...theory.writing.state_diagram import rate_texts
from ..widgets.theme import Colors, colors_of
from .drawing import (
    CENTRED,
    SMALLEST_TEXT,
    Layer,
    blend,
    draw_arrow,
    round_pen,
    sized_font,
    square_around,
    text_size,
)

_EMPTY = np.empty(0)
_FULLEST = 0.85
"""How full the state with the largest share is drawn."""
_KEY_HEIGHT = 1.5
"""The height of the line that explains the diagram, in sizes of its text."""


class StateDiagram(QWidget):
    """Draws as many `states` as fit, each filled to its share of the time so far.

    A line across a state marks the share that theory gives it. Arrows with rates join the states of
    a birth-death chain. The states of any other queue are joined by plain lines.
    """

    def __init__(self) -> None:
        super().__init__()
        self.setAccessibleName("State diagram")
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.states = range(0)
        """The states in view."""
        self.present: int | None = None
        self._queue: Queue | None = None
        self._simulated, self._exact = _EMPTY, _EMPTY
        self._full = 1.0
        """The share that would fill a state."""
        self._median: int | None = None
        self._warming_up, self._with_rates = False, True
        self._backdrop = Layer(self)

    def show_state(self, queue: Queue | None, present: int | None, *, follow: bool) -> None:
        """Light the state `present`, and with `follow` bring it into view.

        Without `follow`, as in a fast run, a stable queue's view stays where it spends its time.
        """
        before = self._queue, self.present, self.states
        self._queue, self.present = queue, present
        self._bring_into_view(present if follow or self._median is None else self._median)
        if queue is not before[0] or (present, self.states) != before[1:]:
            self.setAccessibleDescription("" if present is None else f"state {present:,}")
            self.update()

    def show_shares(self, snapshot: Snapshot | None, exact: Floats, *, with_rates: bool) -> None:
        """Fill the states to the shares in `snapshot`, and mark theory's shares `exact`."""
        self._simulated, self._exact = snapshot.pi if snapshot else _EMPTY, exact
        self._warming_up, self._with_rates = bool(snapshot and snapshot.warming_up), with_rates
        shares = self._simulated, self._exact
        self._full = max(float(pi.max(initial=1e-9)) for pi in shares) / _FULLEST
        settles = self._queue and self._queue.stable and len(self._simulated)
        self._median = int(np.searchsorted(np.cumsum(self._simulated), 0.5)) if settles else None
        self.update()

    def rates(self) -> list[tuple[str, str]]:
        """Return the rates up and down between the states in view, or [] if there are none."""
        queue = self._queue
        if not (queue and queue.is_birth_death and self._with_rates):
            return []
        return [rate_texts(queue, state) for state in self.states[:-1]]

    def levels(self) -> tuple[Floats, Floats]:
        """Return how full each state in view is, from 0 to 1, by simulation and by theory.

        Both have one scale. Either array stops where its distribution does.
        """
        in_view = slice(self.states.start, self.states.stop)
        return self._simulated[in_view] / self._full, self._exact[in_view] / self._full

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._bring_into_view(self.present)

    def event(self, event: QEvent) -> bool:
        """Give the shares of the state under the pointer as a tooltip."""
        if isinstance(event, QHelpEvent) and event.type() == QEvent.Type.ToolTip and self.states:
            state = min(self.states, key=lambda n: abs(self._centre(n).x() - event.pos().x()))
            lines = [f"Share of the time with {state:,} present"]
            so_far = "warm-up" if self._warming_up else "simulation"
            for name, pi in ((so_far, self._simulated), ("theory", self._exact)):
                lines += [f"{name}: {pi[state]:.4g}"] if state < len(pi) else []
            QToolTip.showText(event.globalPos(), "\n".join(lines), self)
            return True
        return super().event(event)

    @property
    def _text_size(self) -> float:
        return max(0.8 * text_size(self), min(self.height() / 8.5, self.width() / 50))

    @property
    def _has_key(self) -> bool:
        return self.height() >= 7 * self._text_size

    @property
    def _row(self) -> QRectF:
        """The area of the states and their arrows, without the ends that say "and so on"."""
        size = self._text_size
        key = _KEY_HEIGHT * size * self._has_key
        return QRectF(self.rect()).adjusted(1.5 * size, 0, -1.5 * size, -key - 2)

    @property
    def _radius(self) -> float:
        return max(min(0.27 * self._row.height(), 2.2 * self._text_size), 1)

    def _centre(self, state: int) -> QPointF:
        row = self._row
        pitch = min(row.width() / len(self.states), 6 * self._radius)
        offset = state - self.states.start - (len(self.states) - 1) / 2
        return row.center() + QPointF(offset * pitch, 0)

    def _bring_into_view(self, state: int | None) -> None:
        """Choose the states in view: from 0 if possible, and else so that few moves are needed."""
        has_long_rates = self._queue and self._queue.is_birth_death and not self._queue.is_markovian
        pitch = max(3.3 * self._radius, (7.5 if has_long_rates else 5) * self._text_size)
        count, first = max(int(self._row.width() / pitch), 2), self.states.start
        if state is None or state < count - 2:
            first = 0
        elif not first <= state < first + count:
            first = max(state - count // 2, 0)
        if self._queue and (most := self._queue.most_present):
            count = min(count, most + 1)
            first = min(first, most + 1 - count)
        self.states = range(first, first + count) if self._queue else range(0)

    def paintEvent(self, event: QPaintEvent) -> None:
        colors = colors_of(self)
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(colors.base))
            if not (queue := self._queue):
                return
            start = self._centre(self.states.start)
            step = self._centre(self.states.start + 1) - start
            centres = [start + step * index for index in range(len(self.states))]
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            self._paint_present(painter, colors)
            self._paint_levels(painter, centres, colors)
            shown = self._with_rates, self._warming_up, len(self._exact) > 0
            self._backdrop.paint(
                painter,
                (queue, self.states, shown, colors),
                lambda own: self._draw_backdrop(own, queue, centres, colors),
            )

    def _fill_color(self, colors: Colors) -> QColor:
        return blend(colors.base, colors.muted if self._warming_up else colors.simulation, 0.4)

    def _paint_levels(self, painter: QPainter, centres: list[QPointF], colors: Colors) -> None:
        """Fill each state from the bottom, and draw theory's level across it."""
        radius, (simulated, exact) = self._radius, self.levels()
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(self._fill_color(colors))
        for centre, level in zip(centres, simulated.tolist(), strict=False):
            half = round(16 * np.degrees(np.arccos(1 - 2 * level)))
            if half:
                painter.drawChord(square_around(centre, radius), -90 * 16 - half, 2 * half)
        # The line is faint behind the state's number, and strong at its two ends.
        faint = QPen(blend(colors.base, colors.theory, 0.6), max(radius / 20, 1))
        strong = QPen(QColor(colors.theory), max(radius / 8, 2))
        for centre, level in zip(centres, exact.tolist(), strict=False):
            y = centre.y() + radius * (1 - 2 * level)
            edge, tick = 2 * radius * (level * (1 - level)) ** 0.5, 0.16 * radius
            ends = centre.x() - edge, centre.x() + edge
            painter.setPen(faint)
            painter.drawLine(QLineF(ends[0], y, ends[1], y))
            painter.setPen(strong)
            painter.drawLines([QLineF(x - tick, y, x + tick, y) for x in ends])

    def _paint_present(self, painter: QPainter, colors: Colors) -> None:
        """Light the present state, or the end of the row beyond which it lies."""
        if self.present is None:
            return
        radius = self._radius
        if self.present in self.states:
            painter.setBrush(Qt.BrushStyle.NoBrush)
            glow = QColor(colors.simulation)
            for alpha, width in ((60, 0.5), (255, 0.2)):
                glow.setAlpha(alpha)
                painter.setPen(QPen(glow, width * radius))
                painter.drawEllipse(
                    square_around(self._centre(self.present), radius * (1 + width / 2))
                )
        else:
            painter.setPen(round_pen(colors.simulation, 0.45 * self._text_size))
            painter.drawPoints(self._ellipsis(at_end=self.present >= self.states.stop))

    def _ellipsis(self, *, at_end: bool) -> list[QPointF]:
        """Return the three dots that stand for the states before or after those in view."""
        side, last = (1, self.states[-1]) if at_end else (-1, self.states[0])
        offsets = (self._radius + self._text_size * (0.8 + 0.55 * i) for i in range(3))
        return [self._centre(last) + QPointF(side * offset, 0) for offset in offsets]

    def _draw_backdrop(
        self, painter: QPainter, queue: Queue, centres: list[QPointF], colors: Colors
    ) -> None:
        """Draw the outlines and numbers of the states, what joins them, and the key."""
        radius, size = self._radius, self._text_size
        digits = len(str(self.states[-1]))
        painter.setFont(sized_font(self, min(0.85 * radius, 2.8 * radius / digits), bold=True))
        for state, centre in zip(self.states, centres, strict=True):
            painter.setPen(QPen(QColor(colors.muted), max(radius / 18, 1)))
            painter.drawEllipse(square_around(centre, radius))
            painter.setPen(QColor(colors.text))
            painter.drawText(square_around(centre, radius), CENTRED, str(state))
        painter.setPen(round_pen(colors.muted, 0.2 * size))
        if self.states.start:
            painter.drawPoints(self._ellipsis(at_end=False))
        if self.states[-1] != queue.most_present:
            painter.drawPoints(self._ellipsis(at_end=True))
        self._draw_transitions(painter, queue, centres, colors)
        if self._has_key:
            self._draw_key(painter, queue, colors)

    def _draw_transitions(
        self, painter: QPainter, queue: Queue, centres: list[QPointF], colors: Colors
    ) -> None:
        """Draw arrivals above the states and departures below, or plain lines without a chain.

        Rates that are too long with their symbols are written as numbers alone.
        """
        radius, size = self._radius, self._text_size
        step = centres[1] - centres[0]
        painter.setPen(round_pen(colors.muted if queue.is_birth_death else colors.line, size / 10))
        for centre in centres[:-1]:
            if not queue.is_birth_death:
                painter.drawLine(centre + QPointF(radius, 0), centre + step - QPointF(radius, 0))
                continue
            for side, start in ((1, centre), (-1, centre + step)):
                arc = QPainterPath(start + QPointF(0.9, -0.65) * radius * side)
                arc.quadTo(
                    start + (step / 2 - QPointF(0, 1.25 * radius)) * side,
                    start + (step + QPointF(-0.9, -0.65) * radius) * side,
                )
                draw_arrow(painter, arc, 0.45 * size)
        painter.setFont(sized_font(self, size))
        rates, fonts = self.rates(), painter.fontMetrics()
        if 0.23 * self._row.height() < SMALLEST_TEXT * size:
            return
        for side, texts in zip((-1, 1), zip(*rates, strict=True), strict=False):
            fits = max(map(fonts.horizontalAdvance, texts)) < step.x() - size / 2
            for centre, text in zip(centres, texts, strict=False):
                at = centre + step / 2 + QPointF(0, side * (radius + 0.65 * size))
                painter.drawText(square_around(at, 1), CENTRED, text if fits else text.split()[-1])

    def _draw_key(self, painter: QPainter, queue: Queue, colors: Colors) -> None:
        """Write what the states, their filling, their lines and their arrows mean."""
        size = self._text_size
        parts = [("Customers present:", colors.muted)]
        if self._warming_up:
            parts.append(("● share of the warm-up", colors.muted))
        else:
            parts.append(("● share of time", colors.simulation))
        if len(self._exact):
            parts.append(("— theory", colors.theory))
        if not queue.is_birth_death:
            parts.append(("no rates: not a birth-death chain", colors.muted))
        elif self._with_rates and queue.time_unit:
            parts.append((f"rates per {queue.time_unit}", colors.muted))
        painter.setFont(sized_font(self, size))
        fonts = QFontMetricsF(painter.font())
        widths = [fonts.horizontalAdvance(text) + size for text, _ in parts]
        while sum(widths) > self.width():
            widths.pop()
        x, height = (self.width() - sum(widths)) / 2, _KEY_HEIGHT * size
        for (text, color), width in zip(parts, widths, strict=False):
            painter.setPen(QColor(color))
            painter.drawText(QRectF(x, self.height() - height - 1, width, height), CENTRED, text)
            x += width
