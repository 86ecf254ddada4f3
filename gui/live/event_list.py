"""The list of a live run's latest event and coming events."""

import math

from PySide6.QtCore import Qt
from PySide6.QtGui import QFont, QPalette
from PySide6.QtWidgets import QFrame, QGridLayout, QLabel

from ...core.base.formatting import with_unit
from ...core.engine.scene import MAX_SHOWN, Event, Scene
from ...core.model import GeneralNetwork, Network, System
from ...core.model.fluid import typical_rate
from ..widgets.labels import MUTED, label

_COMING_ROWS = 4
# For each kind of event: its wording once it has happened, and while it is still to come.
_EVENT_WORDS = {
    "arrival": ("arrived", "arrives"),
    "departure": ("left", "leaves"),
    "loss": ("was lost", ""),
    "abandonment": ("abandoned", "abandons"),
    "interruption": ("turn ended", "turn ends"),
    "slot": ("slot ended", "slot ends"),
    "exit": ("exited", "exits"),
    "balk": ("balked", ""),
    "blocking": ("blocked at", ""),
}
_SERVER_WORDS = {
    "failure": ("{} failed", "{} fails"),
    "repair": ("{} repaired", "{} is repaired"),
    "setup": ("setup ended", "setup ends"),
    "vacation": ("vacation ended", "vacation ends"),
}
"""The same for the events that happen to a server, whose name goes in the braces."""
ARRIVAL_KINDS = ("arrival", "loss", "balk")


def customer_label(customer: int) -> str:
    """Return a customer's number as text, cut to the last three digits that fit on a circle."""
    return str(customer) if customer < 1000 else f"{customer % 1000:03d}"


def event_text(system: System, event: Event, *, coming: bool) -> str:
    """Return what has happened or is `coming`, such as "#12 left" or "server 2 fails"."""
    station = system.stations[event.station]
    name = station.name[:6] if isinstance(system, Network) else ""
    if event.kind in _SERVER_WORDS:
        server = name or "server" + f" {(event.server or 0) + 1}" * (station.servers != 1)
        words = _SERVER_WORDS[event.kind][coming]
        return words.format(server) if "{}" in words else f"{name} {words}".lstrip()
    action = _EVENT_WORDS[event.kind][coming]
    if isinstance(system, GeneralNetwork) and (words := _cycle_words(system, event, coming=coming)):
        action = words.format(name)
    elif name and event.kind not in ("exit", "interruption"):
        action = f"→ {name}" if event.kind == "arrival" else f"{action} {name}"
    return action if event.kind == "slot" else f"#{customer_label(event.customer)} {action}"


def _cycle_words(network: GeneralNetwork, event: Event, *, coming: bool) -> str:
    """Return the words for the start or the end of a job's cycle, with braces for the station.

    They are empty for any other event. Where a job goes is drawn only when the event happens.
    """
    classes = network.job_classes
    job_class = classes[event.source] if classes[0].name else classes[0]
    if not (job_class.is_closed and event.outside):
        return ""
    if event.kind == "arrival":
        return "begins a cycle" if coming else "began at {}"
    return "ended a cycle" if event.kind in ("departure", "exit") and not coming else ""


def _has_choice_of_entry(system: System, event: Event) -> bool:
    """Return whether the station of a coming arrival from outside is chosen only as it comes."""
    if not (isinstance(system, GeneralNetwork) and event.kind == "arrival" and event.outside):
        return False
    classes = system.job_classes
    entries = (classes[event.source] if classes[0].name else classes[0]).entries
    return any(len(each.routing.routes) > 1 or each.routing.exit_probability for each in entries)


def _coming_text(system: System, scene: Scene, event: Event) -> str:
    """Return a coming event. An arrival is called a batch if it begins one."""
    text = event_text(system, event, coming=True)
    if "→" in text and _has_choice_of_entry(system, event):
        text = f"#{customer_label(event.customer)} arrives"
    batches = [each.batch for each in system.streams if each.station == event.station]
    has_begun = any(x.time == event.time and x.kind in ARRIVAL_KINDS for x in scene.recent[-3:])
    if event.kind == "arrival" and event.outside and batches and all(batches) and not has_begun:
        return f"batch {text.partition(' ')[2]}"
    return text


def _latest_text(system: System, scene: Scene) -> str:
    """Return the latest event, or for a batch that has just come its first and last members."""
    last = scene.recent[-1]
    members = [
        x for x in scene.recent if x.time == last.time and x.kind in ARRIVAL_KINDS and x.outside
    ]
    if "batch" in system.features and last in members[1:] and len(members) < MAX_SHOWN:
        joined = sum(each.kind == "arrival" for each in members)
        if joined < len(members):
            return f"{joined} of {len(members)} joined"
        return f"#{customer_label(members[0].customer)}–{customer_label(last.customer)} arrived"
    return event_text(system, last, coming=False)


class EventList(QFrame):
    """Lists the latest event in grey, and the next few events under it, each with its time."""

    def __init__(self) -> None:
        super().__init__(frameShape=QFrame.Shape.StyledPanel)
        self.setAccessibleName("Coming events")
        self.setAutoFillBackground(True)
        self.setBackgroundRole(QPalette.ColorRole.Base)
        self._heading = label("Coming events", bold=True)
        self.rows: list[tuple[QLabel, QLabel]] = []
        grid = QGridLayout(self)
        grid.setContentsMargins(8, 6, 4, 4)
        grid.setVerticalSpacing(1)
        grid.addWidget(self._heading, 0, 0, 1, 2)
        for index in range(_COMING_ROWS + 1):
            row = (label(role=MUTED), label(role=MUTED)) if index == 0 else (label(), label())
            row[0].setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
            self.rows.append(row)
            for column, cell in enumerate(row):
                grid.addWidget(cell, index + 1, column)
        grid.setColumnStretch(1, 1)
        grid.setRowStretch(_COMING_ROWS + 2, 1)
        self.set_text_font(self.font())

    def set_text_font(self, font: QFont) -> None:
        """Write the list in `font`, and make it just wide enough for a long row."""
        self.setFont(font)
        self.setFixedWidth(
            self.fontMetrics().horizontalAdvance("888,888.888  #888 ended a cycle") + 16
        )

    def show_scene(self, system: System | None, scene: Scene | None) -> None:
        """List the events of `scene`, or clear the list if there is no run."""
        lines: list[tuple[str, str]] = []
        self._heading.setText(with_unit("Coming events", system and system.time_unit))
        if system and scene:
            decimals = 2 - math.floor(
                math.log10(min(1 / typical_rate(system), system.bottleneck.service.mean))
            )

            def time_text(event: Event) -> str:
                time = f"{event.time:,.{max(decimals, 0)}f}"
                return time if len(time) < 14 else f"{event.time:.9g}"

            lines = [(time_text(x), _latest_text(system, scene)) for x in scene.recent[-1:]]
            lines = lines or [("0", "start")]
            coming = () if scene.deadlock else scene.coming
            lines += [(time_text(x), _coming_text(system, scene, x)) for x in coming]
            lines += [("", "deadlock")] * bool(scene.deadlock)
        for index, cells in enumerate(self.rows):
            for cell, text in zip(
                cells, lines[index] if index < len(lines) else ("", ""), strict=True
            ):
                cell.setText(text)
