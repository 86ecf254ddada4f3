"""Shortcuts are written as the platform writes them."""

import re

from PySide6.QtCore import QTranslator
from PySide6.QtWidgets import QWidget

from queuescope.gui.window.help import show_guide


class MacKeyNames(QTranslator):
    """Gives keys their macOS names. On other systems, Qt takes key names from translations."""

    def translate(self, context, text, disambiguation=None, n=-1):
        return {"Ctrl": "⌘", "Shift": "⇧"}.get(text, text)

    def isEmpty(self):
        return False


def test_no_text_in_the_window_names_a_key_that_the_platform_lacks(qapp, open_window):
    qapp.installTranslator(names := MacKeyNames())
    try:
        window = open_window()
        show_guide(window)
    finally:
        qapp.removeTranslator(names)
    texts = [
        str(widget.property(name))
        for widget in window.findChildren(QWidget)
        for name in ("toolTip", "text", "plainText", "placeholderText", "accessibleName")
    ]
    assert [text for text in texts if re.search(r"\b(Ctrl|Alt|Shift)\b", text)] == []
    assert "⌘" in window.tab.page.transport.reset.toolTip()
