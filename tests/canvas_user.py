"""Mouse and keys on the canvas of a window's current tab."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication

from queuescope.gui.canvas.picture import to_qt

Key, LEFT = Qt.Key, Qt.MouseButton.LeftButton


class CanvasUser:
    """Operates the diagram in a window's current tab."""

    def __init__(self, qtbot, window, canvas):
        self.qtbot, self.window, self.page = qtbot, window, window.tab.page
        self.canvas, self.document = canvas, window.tab.document

    def press(self, *keys, modifier=Qt.KeyboardModifier.NoModifier):
        for key in keys:
            self.qtbot.keyClick(QApplication.focusWidget(), key, modifier)

    def enter(self, text):
        for letter in text:
            self.press(letter)
        self.press(Key.Key_Return)
        QApplication.processEvents()

    def centre(self, item):
        return to_qt(self.canvas.placement.centre_of(item)).toPoint()

    def drag(self, start, end):
        self.qtbot.mousePress(self.canvas, LEFT, pos=start)
        for point in ((start + end) / 2, end):
            self.qtbot.mouseMove(self.canvas, point)
        self.qtbot.mouseRelease(self.canvas, LEFT, pos=end)

    def double_click(self, point):
        self.qtbot.mouseDClick(self.canvas, LEFT, pos=point)
