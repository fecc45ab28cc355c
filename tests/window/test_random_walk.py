"""A seeded walk through the window. It asks only that nothing raises, and that the work can then be saved.

MSEVO_WALKS=40 takes further walks, most of which do not wait for searches to end.
"""

import os

import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QAbstractItemView, QApplication, QHeaderView, QLineEdit, QTabBar

from msevo_app.plots.plot import Plot
from msevo_core.project import load_project, save_project
from tests.window.explorer import controls_of, is_usable
from tests.window.user import CONTROL, LEFT, PLAIN

ROUTINE, STEPS = 4, 150
TEXTS = ("", "0", "1", "2", "3.5", "-1", "0,2", "40", "1e3", "nan", "inf", "PEPTIDEK", "a & <b>", "standard")
KEYS = [
    getattr(Qt.Key, f"Key_{name}") for name in ("Delete", "Up", "Down", "Left", "Space", "Backspace", "Home")
]
MODIFIERS = (PLAIN, PLAIN, PLAIN, CONTROL, Qt.KeyboardModifier.ShiftModifier)
BUTTONS = (LEFT, LEFT, LEFT, LEFT, Qt.MouseButton.RightButton, Qt.MouseButton.MiddleButton)


class Walk:
    def __init__(self, explorer):
        self.explorer, self.window, self.pick = explorer, explorer.window, explorer.random.choice

    def step(self):
        moves = [self.control] * 4 + [self.plot] * 5 + [self.cell] * 5 + [self.command] * 3 + [self.tab] * 3
        self.pick([*moves, self.menu, self.undo])()
        self.explorer.settle()

    def some(self, kind):
        return self.pick([each for each in self.window.findChildren(kind) if is_usable(each)] or [None])

    def point_in(self, surface):
        return QPoint(*(self.explorer.random.randrange(max(size, 1)) for size in surface.size().toTuple()))

    def control(self):
        if usable := list(filter(is_usable, controls_of(self.window.centralWidget()))):
            control, text = self.pick(usable), self.pick(TEXTS)
            print("control", control, control.property("text"), text)
            self.explorer.use(control, "" if control is self.window.tree.filter else text)

    def tab(self):
        if bar := self.some(QTabBar):
            index = self.pick(range(bar.count()))
            print("tab", bar.tabText(index))
            self.explorer.turn(bar, index)

    def command(self):
        if self.window.workspace.isVisible():
            self.pick_from(self.window.workspace.commands)

    def menu(self):
        entries = self.pick(self.explorer.menus()).actions()
        self.pick_from([each for each in entries if each.text() not in ("", "&Quit", "&New Project")])

    def pick_from(self, commands):
        if usable := [each for each in commands if each.isEnabled()]:
            print("command", (command := self.pick(usable)).text())
            self.explorer.pick(command)

    def undo(self):
        print("undo or redo")
        self.window.tree.setFocus()
        QTest.keyClick(self.window, self.pick([Qt.Key.Key_Z, Qt.Key.Key_Z, Qt.Key.Key_Y]), CONTROL)

    def plot(self):
        if (plot := self.some(Plot)) is None:
            return
        surface, layer = plot.viewport(), plot.view.layer
        start, end = self.point_in(surface), self.point_in(surface)
        if layer.handles and self.pick([True, False]):
            grip = plot.mapFromScene(plot.view.mapToScene(layer.line_of(self.pick(layer.handles)).center()))
            start = grip if surface.rect().contains(grip) else start
        print(
            "plot",
            plot.accessibleName(),
            start,
            end,
            gesture := self.pick(["drag", "drag", "click", "wheel"]),
        )
        if gesture == "drag":
            self.explorer.drag(surface, start, end, self.pick(BUTTONS), self.pick(MODIFIERS))
        elif gesture == "wheel":
            self.explorer.scroll(surface, start, self.pick([-2, 1, 3]))
        else:
            self.click(surface, start)

    def cell(self):
        if (view := self.some(QAbstractItemView)) is None:
            return
        point = self.point_in(view.viewport())
        print("cell", view.accessibleName() or view, point)
        self.click(view.viewport(), point)
        if isinstance(view, QHeaderView) or not is_usable(view):
            return
        if isinstance(line := QApplication.focusWidget(), QLineEdit) and view.isAncestorOf(line):
            print("type", text := self.pick(TEXTS))
            self.explorer.type(line, text)
        elif self.pick([True, False, False]):
            print("key", key := self.pick(KEYS))
            QTest.keyClick(view, key)

    def click(self, surface, point):
        QTest.mouseClick(surface, self.pick(BUTTONS), self.pick(MODIFIERS), point)
        self.explorer.settle()
        if self.pick([True, False]) and is_usable(surface):
            QTest.mouseDClick(surface, LEFT, pos=point)
            QTest.mouseRelease(surface, LEFT, pos=point)
            self.explorer.settle()


@pytest.mark.parametrize("seed", range(int(os.environ.get("MSEVO_WALKS", ROUTINE))))
def test_a_walk_meets_no_error(explorer, tmp_path, seed):
    explorer.random.seed(seed)
    explorer.hurried = seed >= 2 * ROUTINE
    walk, tabs = Walk(explorer), explorer.window.workspaces
    for step in range(STEPS):
        if step % (STEPS // 2) == 0:  # so that four walks begin in all eight workspaces
            explorer.turn(tabs.tabBar(), (2 * seed + bool(step)) % tabs.count())
        walk.step()
    project = explorer.user.document.project
    save_project(project, tmp_path / "walked.msevo")
    assert list(load_project(tmp_path / "walked.msevo").items) == list(project.items)
