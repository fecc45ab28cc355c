"""Someone who finds the window's controls unaided, uses them by real events, and answers every dialog."""

import random
import re

from PySide6.QtCore import QPoint, QPointF, Qt, QTimer
from PySide6.QtGui import QWheelEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import (
    QAbstractButton,
    QAbstractItemView,
    QAbstractSpinBox,
    QApplication,
    QComboBox,
    QDialogButtonBox,
    QFileDialog,
    QLineEdit,
    QMenu,
    QProgressDialog,
    QSlider,
    QStackedWidget,
    QTabBar,
    QToolBar,
    QToolButton,
    QWidget,
)

from tests.window.user import LEFT, PLAIN, drag_between, enter_path

CONTROLS = (QAbstractButton, QComboBox, QLineEdit, QAbstractSpinBox, QSlider)
_PATIENCE_MS = 1500


def ancestors(widget):
    while (widget := widget.parentWidget()) is not None:
        yield widget


def controls_of(root):
    """Without the parts of other controls, and without the buttons that stand for commands."""
    return [
        widget
        for widget in root.findChildren(QWidget)
        if isinstance(widget, CONTROLS)
        and not any(isinstance(each, (*CONTROLS, QAbstractItemView, QTabBar)) for each in ancestors(widget))
        and not (
            isinstance(widget, QToolButton)
            and (widget.defaultAction() or isinstance(widget.parent(), QToolBar))
        )
    ]


def is_usable(widget):
    return widget.isVisible() and widget.isEnabled()


class Explorer:
    def __init__(self, user, folder):
        self.user, self.window, self.folder = user, user.window, folder
        self.random, self.dialogs = random.Random(0), 0
        self.hurried = False
        """Whether to go on without waiting for searches, which no seed can repeat exactly."""
        self._watcher = QTimer(interval=5)
        self._watcher.timeout.connect(self._look_for_dialog)

    def __enter__(self):
        self._watcher.start()
        return self

    def __exit__(self, *_):
        self._watcher.stop()

    def settle(self):
        """Until all is still. A long search is stopped, as a person would."""
        services = self.window.services
        for _ in range(_PATIENCE_MS // 2):
            QTest.qWait(2)
            if not (
                (services.jobs.busy and not self.hurried)
                or QApplication.activeModalWidget()
                or QApplication.activePopupWidget()
            ):
                break
        if not self.hurried:
            services.jobs.stop()
            self.user.wait()
        self.window.menus.close_manual()

    def reveal(self, widget):
        """Turn to the page that it is on."""
        for child in (*reversed(list(ancestors(widget))), widget):
            stack = child.parentWidget()
            if isinstance(stack, QStackedWidget) and stack.currentWidget() is not child:
                bar = stack.parentWidget().findChild(
                    QTabBar, options=Qt.FindChildOption.FindDirectChildrenOnly
                )
                self.turn(bar, stack.indexOf(child))
        return is_usable(widget)

    def turn(self, bar, index):
        QTest.mouseClick(bar, LEFT, pos=bar.tabRect(index).center())
        self.settle()

    def menus(self):
        """Not by QAction.menu(), after which PySide 6.8 deletes the menu."""
        bar = self.window.menuBar()
        return [menu for menu in bar.findChildren(QMenu) if menu.menuAction() in bar.actions()]

    def pick(self, action):
        """From the menu bar."""
        bar = self.window.menuBar()
        menu = next(each for each in self.menus() if action in each.actions())
        QTest.mouseClick(bar, LEFT, pos=bar.actionGeometry(menu.menuAction()).center())
        assert menu.isVisible()
        self._click_entry(menu, action)
        self.settle()

    def choose(self, box, index):
        QTest.keyClick(box, Qt.Key.Key_F4)
        view = box.view()
        QTest.keyClick(view, Qt.Key.Key_Home)
        for _ in range(index):
            QTest.keyClick(view, Qt.Key.Key_Down)
        QTest.keyClick(view, Qt.Key.Key_Return)
        self.settle()

    def type(self, line, text):
        QTest.keyClick(line, Qt.Key.Key_A, Qt.KeyboardModifier.ControlModifier)
        QTest.keyClick(line, Qt.Key.Key_Backspace)
        QTest.keyClicks(line, text)
        QTest.keyClick(line, Qt.Key.Key_Return)
        self.settle()

    def use(self, control, text="3"):
        """In a way that should change it."""
        if isinstance(control, QComboBox):
            self.choose(control, (control.currentIndex() + 1) % max(control.count(), 1))
        elif isinstance(control, QLineEdit):
            self.type(control, text)
        elif isinstance(control, QAbstractButton):
            self.user.press(control, wait=False)
        else:
            QTest.keyClick(
                control, Qt.Key.Key_PageUp if control.value() < control.maximum() else Qt.Key.Key_Down
            )
        self.settle()

    def drag(self, surface, start, end, button=LEFT, modifier=PLAIN):
        drag_between(surface, start, end, modifier, button)
        self.settle()

    def scroll(self, surface, point, steps):
        at = QPointF(point)
        none, phase = Qt.MouseButton.NoButton, Qt.ScrollPhase.NoScrollPhase
        event = QWheelEvent(
            at, surface.mapToGlobal(at), QPoint(), QPoint(0, 120 * steps), none, PLAIN, phase, False
        )
        QApplication.sendEvent(surface, event)
        self.settle()

    def _look_for_dialog(self):
        # From a timer of its own, as the answer may open another dialog, and a timer never interrupts itself.
        if QApplication.activePopupWidget() or QApplication.activeModalWidget():
            QTimer.singleShot(0, self._watcher, self._answer)

    def _answer(self):
        if (menu := QApplication.activePopupWidget()) is not None:
            entries = [each for each in menu.actions() if each.isEnabled() and not each.isSeparator()]
            entries = [each for each in entries if not each.isChecked()] or entries
            self._click_entry(menu, self.random.choice(entries)) if entries else menu.close()
            return
        dialog = QApplication.activeModalWidget()
        if dialog is None or isinstance(dialog, QProgressDialog):
            return
        self.dialogs += 1
        if isinstance(dialog, QFileDialog):
            self._choose_file(dialog)
            return
        box, refusals = dialog.findChild(QDialogButtonBox), dialog.property("answered") or 0
        dialog.setProperty("answered", refusals + 1)
        buttons = [each for each in box.buttons() if is_usable(each)] if box and refusals < 3 else []
        self.user.press(self.random.choice(buttons), wait=False) if buttons else dialog.reject()

    def _choose_file(self, dialog):
        """A new name to save under. To open, a file of that kind that was saved before, or any other."""
        files = sorted(path for path in self.folder.iterdir() if path.is_file() and path.name[0] != ".")
        fitting = [
            path for path in files if path.suffix in re.findall(r"\*(\.\w+)", dialog.selectedNameFilter())
        ]
        if dialog.acceptMode() == QFileDialog.AcceptMode.AcceptSave:
            path = self.folder / f"saved {self.dialogs}"
        elif dialog.fileMode() == QFileDialog.FileMode.Directory:
            path = self.folder
        else:
            path = self.random.choice(fitting or files)
        enter_path(dialog, path)

    @staticmethod
    def _click_entry(menu, action):
        QTest.mouseClick(menu, LEFT, pos=menu.actionGeometry(action).center())
