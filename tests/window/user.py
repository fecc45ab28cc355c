"""Drives the window as a person would: by mouse and key events alone."""

from pathlib import Path

import pyqtgraph as pg
from PySide6.QtCore import QEvent, QMimeData, QPoint, QPointF, Qt, QTimer, QUrl
from PySide6.QtGui import QDragEnterEvent, QDropEvent, QMouseEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import (
    QApplication,
    QCheckBox,
    QFileDialog,
    QLineEdit,
    QListView,
    QMessageBox,
    QRadioButton,
)

LEFT, PLAIN, CONTROL = (
    Qt.MouseButton.LeftButton,
    Qt.KeyboardModifier.NoModifier,
    Qt.KeyboardModifier.ControlModifier,
)


def drag_between(surface, first, last, modifier=PLAIN, button=LEFT):
    QTest.mousePress(surface, button, modifier, first)
    for point in (first + QPoint(0, 9), (first + last) / 2, last):
        move = QMouseEvent(
            QEvent.Type.MouseMove,
            point,
            surface.mapToGlobal(point),
            Qt.MouseButton.NoButton,
            button,
            modifier,
        )
        QApplication.sendEvent(surface, move)
    QTest.mouseRelease(surface, button, modifier, last)


def enter_path(dialog, path):
    dialog.findChild(QListView, "listView").clearSelection()  # as typing would
    (line := dialog.findChild(QLineEdit, "fileNameEdit")).setText(str(path))
    QTest.keyClick(line, Qt.Key.Key_Return)


class User:
    def __init__(self, window, qtbot):
        self.window, self.qtbot = window, qtbot
        self.peaks, self.document = window.peaks, window.services.document
        self.plot = window.peaks.plots.main
        # pyqtgraph drops mouse moves that come faster than a hand makes them.
        pg.setConfigOption("mouseRateLimit", 0)

    @property
    def fit(self):
        return self.document.fit_item.fit

    @property
    def settings(self):
        return self.peaks.controller.settings

    @property
    def out_of_date(self):
        """The result in the workspace on show."""
        controller = self.window.workspace.controller
        return not controller.analysis.is_current(controller.project, controller.chosen)

    def wait(self):
        services = self.window.services
        self.qtbot.waitUntil(
            lambda: not (services.jobs.busy or services.preparation.busy or services.reading.busy),
            timeout=180_000,
        )
        QApplication.processEvents()

    def drop(self, *paths):
        data = QMimeData()
        data.setUrls([QUrl.fromLocalFile(str(path)) for path in paths])
        for kind, point in ((QDragEnterEvent, QPoint(400, 300)), (QDropEvent, QPointF(400, 300))):
            QApplication.sendEvent(self.window, kind(point, Qt.DropAction.CopyAction, data, LEFT, PLAIN))
        QTest.qWait(5)
        self.wait()

    def press(self, button, wait=True):
        QTest.mouseClick(
            button,
            LEFT,
            pos=QPoint(8, button.height() // 2) if isinstance(button, QCheckBox | QRadioButton) else QPoint(),
        )
        if wait:
            self.wait()

    def key(self, key, modifier=PLAIN):
        self.window.activateWindow()
        self.qtbot.waitUntil(self.window.isActiveWindow)
        QTest.keyClick(QApplication.focusWidget() or self.window, key, modifier)
        self.wait()

    def undo(self):
        self.key(Qt.Key.Key_Z, CONTROL)

    def tool(self, name):
        self.command(self.window.workspace.tool_bar.tools[name])

    def command(self, action):
        self.press(self.window.workspace.tool_bar.widgetForAction(action))

    def tab(self, tabs, index):
        QTest.mouseClick(tabs.tabBar(), LEFT, pos=tabs.tabBar().tabRect(index).center())
        self.wait()

    def pixel(self, place):
        """Of a point (x, y) on the plot, or of a grip by its name."""
        view = self.plot.view
        if not isinstance(place, str):
            return self.plot.mapFromScene(view.mapViewToScene(QPointF(*place)))
        line = view.layer.line_of(next(handle for handle in view.layer.handles if handle.name == place))
        point = QPointF(line.x1(), 30.0) if place.startswith("range") else line.pointAt(0.85)
        return self.plot.mapFromScene(view.mapToScene(point))

    def drag(self, start, end, modifier=PLAIN):
        drag_between(self.plot.viewport(), self.pixel(start), self.pixel(end), modifier)
        self.wait()

    def click(self, place, modifier=PLAIN):
        QTest.mouseClick(self.plot.viewport(), LEFT, modifier, self.pixel(place))
        self.wait()

    def double_click(self, place):
        point, surface = self.pixel(place), self.plot.viewport()
        QTest.mouseClick(surface, LEFT, pos=point)
        QTest.mouseDClick(surface, LEFT, pos=point)
        QTest.mouseRelease(surface, LEFT, pos=point)
        self.wait()

    def click_cell(self, table, row, column, modifier=PLAIN):
        index = table.model().index(row, column)
        table.scrollTo(index)
        QTest.mouseClick(table.viewport(), LEFT, modifier, table.visualRect(index).center())
        self.wait()

    def type_in_cell(self, table, row, column, text):
        self.click_cell(table, row, column)
        QTest.keyClick(table, Qt.Key.Key_F2)
        self.type(QApplication.focusWidget(), text)

    def type(self, line, text):
        QTest.keyClick(line, Qt.Key.Key_A, CONTROL)
        QTest.keyClicks(line, text)
        QTest.keyClick(line, Qt.Key.Key_Return)
        QApplication.processEvents()
        self.wait()

    def choose(self, box, label):
        QTest.keyClick(box, Qt.Key.Key_Home)
        for _ in range(box.findText(label, Qt.MatchFlag.MatchStartsWith)):
            QTest.keyClick(box, Qt.Key.Key_Down)
        assert box.currentText().startswith(label)

    def pick(self, title, entry):
        """From the menu bar, by the start of its words."""
        bar = self.window.menuBar()
        for menu, words in ((bar, title), (None, entry)):
            menu = menu or QApplication.activePopupWidget()
            action = next(each for each in menu.actions() if each.text().replace("&", "").startswith(words))
            QTest.mouseClick(menu, LEFT, pos=menu.actionGeometry(action).center())
        self.wait()

    def will_answer(self, *answers):
        """The next modal dialogs: each with a path to type, or a button to press. Gives their questions."""
        left, questions = list(answers), []

        def reply():
            dialog = QApplication.activeModalWidget()
            if not isinstance(dialog, QFileDialog if isinstance(left[0], Path) else QMessageBox):
                QTimer.singleShot(5, self.window, reply)
                return
            answer = left.pop(0)
            if left:
                QTimer.singleShot(5, self.window, reply)
            if isinstance(answer, Path):
                enter_path(dialog, answer)
            else:
                questions.append(dialog.text())
                QTest.mouseClick(dialog.button(answer), LEFT)

        QTimer.singleShot(0, self.window, reply)
        return questions
