"""The shortcuts that both a menu and a tooltip name, and how to write one for this platform."""

from PySide6.QtGui import QKeySequence

RUN_OR_PAUSE = "Ctrl+R"
STEP = "Ctrl+E"
RESET = "Ctrl+Shift+R"


def with_shortcut(text: str, shortcut: str) -> str:
    """Return `text` followed by a shortcut as the platform writes it: Ctrl+R is ⌘R on macOS."""
    return f"{text} ({QKeySequence(shortcut).toString(QKeySequence.SequenceFormat.NativeText)})"
