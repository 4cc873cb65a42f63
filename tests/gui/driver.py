"""Works the real window as a user does: with the mouse and the keyboard."""

import time

from PySide6.QtCore import QMimeData, QPoint, QPointF, Qt, QUrl
from PySide6.QtGui import QDragEnterEvent, QDropEvent, QKeySequence
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QAbstractButton, QApplication, QDialog, QToolBar

from hdrstudio.gui.views.viewer.viewer import MODES

LEFT, PLAIN = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier
PATIENCE_S = 240  # the first test also waits for numba


class Driver:
    def __init__(self, window):
        self.window, self.session, self.canvas = window, window.session, window.viewer.canvas

    def until(self, condition):
        deadline = time.monotonic() + PATIENCE_S
        QApplication.processEvents()
        while not condition():
            assert time.monotonic() < deadline, "the window never got there"
            time.sleep(0.002)
            QApplication.processEvents()

    def settle(self):
        for _ in range(2):  # a repaint can ask for more work
            self.until(lambda: not any(worker.busy for worker in self.window.workers))

    def drop(self, *paths, settle=True):
        data = QMimeData()
        data.setUrls([QUrl.fromLocalFile(str(path)) for path in paths])
        how = Qt.DropAction.CopyAction, data, LEFT, PLAIN
        QApplication.sendEvent(self.window, QDragEnterEvent(QPointF(500, 300), *how))
        QApplication.sendEvent(self.window, QDropEvent(QPointF(500, 300), *how))
        if settle:
            self.settle()

    def click(self, widget, at=None, settle=True):
        assert widget.isVisible()
        assert widget.isEnabled()
        near_start = QPoint(8, widget.height() // 2)
        QTest.mouseClick(widget, LEFT, PLAIN, near_start if at is None else at)
        if settle:
            self.settle()

    def tool(self, name, settle=True):
        made = self.window.findChild(QToolBar).widgetForAction(self.window.commands[name])
        self.click(made, settle=settle)

    def tab(self, mode):
        tabs = self.window.viewer.tabs
        self.click(tabs, tabs.tabRect(MODES.index(mode)).center())

    def frame(self, index):
        browser = self.window.browser
        self.click(browser.viewport(), browser.visualItemRect(browser.frame_item(index)).center())

    def stack(self, index):
        browser = self.window.browser
        self.click(browser.viewport(), browser.visualItemRect(browser.topLevelItem(index)).center())

    def press(self, keys, on=None, settle=True):
        on = on or self.canvas
        self.window.activateWindow()
        on.setFocus()
        self.until(self.window.isActiveWindow)
        QTest.keySequence(on, QKeySequence(keys))
        if settle:
            self.settle()

    def choose(self, choice, text):
        choice.showPopup()
        view = choice.view()
        view.setCurrentIndex(choice.model().index(choice.findText(text), 0))
        QTest.keyClick(view, Qt.Key.Key_Return)
        self.settle()

    def type_into(self, field, text, enter=True):
        field.setFocus()
        field.selectAll()
        QTest.keyClicks(field, text)
        if enter:
            QTest.keyClick(field, Qt.Key.Key_Return)
        self.settle()

    def on_canvas(self, x, y):
        return self.canvas.camera.to_widget.map(QPointF(x, y)).toPoint()

    def drag(self, widget, *points, modifiers=PLAIN):
        QTest.mousePress(widget, LEFT, modifiers, points[0])
        for point in points[1:]:
            QTest.mouseMove(widget, point)
        QTest.mouseRelease(widget, LEFT, modifiers, points[-1])
        self.settle()

    @property
    def dialog(self):
        """The open dialog, if there is one."""
        return next((each for each in self.window.findChildren(QDialog) if each.isVisible()), None)

    def answer(self, text, settle=True):
        buttons = self.dialog.findChildren(QAbstractButton)
        self.click(next(each for each in buttons if each.text() == text), settle=settle)

    @property
    def message(self):
        banner = self.window.viewer.banner
        return banner.text.text() if banner.isVisible() else ""
