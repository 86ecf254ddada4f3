"""The light and dark themes.

Widgets take their colours from `colors_of`, and repaint when the palette changes.
"""

from dataclasses import dataclass
from functools import cache
from typing import Literal

from PySide6.QtCore import QEvent, Qt
from PySide6.QtGui import QColor, QFontInfo, QGuiApplication, QPalette
from PySide6.QtWidgets import QApplication, QWidget

Scheme = Literal["system", "light", "dark"]
TEXT_SIZES = {-2: 0.8, -1: 0.9, 0: 1.0, 1: 1.1, 2: 1.25, 3: 1.5, 4: 1.75, 5: 2.0}
"""The factor on the size of all text at each step of Larger text."""


@dataclass(frozen=True)
class Colors:
    """The colours of one theme.

    Theory is orange and simulation is blue, a pair that every kind of colour vision tells apart.
    """

    window: str
    base: str
    """The background of fields, tables and plots."""
    button: str
    text: str
    muted: str
    line: str
    """The colour of axes and outlines."""
    selected: str
    """The background of the selected row and of the banner."""
    simulation: str
    theory: str
    good: str
    bad: str
    family: tuple[str, ...]
    """The colours of several curves in one plot, where shape tells theory from simulation."""


LIGHT = Colors(
    window="#f2f3f5",
    base="#ffffff",
    button="#f7f8fa",
    text="#1d2127",
    muted="#5d6570",
    line="#c6cbd2",
    selected="#dcebf7",
    simulation="#0072b2",
    theory="#c25400",
    good="#007a5a",
    bad="#c0182c",
    family=("#332288", "#2a9d8a", "#cc5577", "#8a8a1f", "#aa44bb", "#117733", "#555555"),
)
DARK = Colors(
    window="#25282d",
    base="#191b1f",
    button="#373b42",
    text="#e6e8eb",
    muted="#a2a9b3",
    line="#4b515a",
    selected="#24415a",
    simulation="#56b4e9",
    theory="#f0a030",
    good="#3ecf9f",
    bad="#ff7f88",
    family=("#a79cf5", "#3ecf9f", "#ff8fa8", "#e5d84a", "#dd88ee", "#99cc66", "#d0d4da"),
)


def colors_of(widget: QWidget) -> Colors:
    """Return the colours of the theme that the widget's window has."""
    return DARK if widget.window().palette().window().color().lightness() < 128 else LIGHT


def is_theme_change(event: QEvent) -> bool:
    """Return whether `event` tells a widget that its colours have changed."""
    return event.type() == QEvent.Type.PaletteChange


def apply_scheme(scheme: Scheme) -> None:
    """Give the application the light or the dark theme, or the one that the system uses."""
    system_is_dark = QGuiApplication.styleHints().colorScheme() == Qt.ColorScheme.Dark
    colors = DARK if scheme == "dark" or (scheme == "system" and system_is_dark) else LIGHT
    if QApplication.style().objectName() != "fusion":
        QApplication.setStyle("fusion")  # the one style that obeys a palette on every system
    QApplication.setPalette(palette_of(colors))


def apply_text_size(steps: int) -> None:
    """Make the application's font larger than the system's by one of the `TEXT_SIZES`."""
    font = QApplication.font()
    font.setPointSizeF(_usual_point_size() * TEXT_SIZES[steps])
    if font != QApplication.font():
        QApplication.setFont(font)


@cache
def _usual_point_size() -> float:
    """Return the size of the font that the application started with."""
    size = QApplication.font().pointSizeF()
    return size if size > 0 else QFontInfo(QApplication.font()).pointSizeF()


def palette_of(colors: Colors) -> QPalette:
    """Return the Qt palette of a theme."""
    role = QPalette.ColorRole
    palette = QPalette(QColor(colors.button), QColor(colors.window))
    for roles, color in (
        ((role.WindowText, role.Text, role.ButtonText, role.ToolTipText), colors.text),
        ((role.Base, role.ToolTipBase, role.HighlightedText), colors.base),
        ((role.AlternateBase,), colors.window),
        ((role.PlaceholderText,), colors.muted),
        ((role.Highlight, role.Link, role.Accent), colors.simulation),
        ((role.BrightText,), colors.bad),
        ((role.Mid,), colors.line),
        ((role.Midlight,), colors.selected),
    ):
        for each in roles:
            palette.setColor(each, QColor(color))
    for each in (role.WindowText, role.Text, role.ButtonText):
        palette.setColor(QPalette.ColorGroup.Disabled, each, QColor("#868c95"))
    return palette
