"""No control is listed here: a new one is found and tried by itself."""

import functools

import pytest
from PySide6.QtCore import QPoint, QRect, Qt
from PySide6.QtGui import QPainter
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QAbstractButton, QCheckBox, QComboBox, QFormLayout, QSlider, QWidget

from msevo_app.plots.plot import Plot
from msevo_app.widgets.form import SettingsForm
from msevo_app.widgets.replay import Replay
from msevo_app.window.tabs import workspace_types
from msevo_core.settings import described
from tests.window.explorer import controls_of
from tests.window.user import LEFT

WORKSPACES = list(workspace_types())
FOR_LATER = {"Keep zoom", "Refit on drag", "Change all compounds"}
"""These change nothing until the next step is taken; their workspaces' own tests take it."""


@pytest.fixture(params=WORKSPACES)
def workspace(request, explorer):
    explorer.reveal(workspace := getattr(explorer.window, request.param))
    return workspace


def items_shown_in(workspace):
    """One of each kind, those with a fit first."""
    project = workspace.services.document.project
    traces = list(project.traces)
    keys = [*project.fits, *project.sample_sets, *project.runs, *traces[1:2], *traces[-3:-1]]
    return [key for key in keys if workspace.can_show(project, key)]


def show(explorer, workspace, key):
    tree = explorer.window.tree
    tree.scrollToItem(tree.rows[key])
    QTest.mouseClick(tree.viewport(), LEFT, pos=tree.visualItemRect(tree.rows[key]).center())
    explorer.settle()
    assert explorer.reveal(workspace)


def name_of(control):
    layout = control.parentWidget().layout()
    label = layout.labelForField(control) if isinstance(layout, QFormLayout) else None
    words = (
        label and label.text(),
        control.accessibleName(),
        control.property("prefix"),
        control.property("text"),
    )
    return next(filter(None, (*words, control.property("placeholderText"), control.toolTip())), repr(control))


def picture_around(control):
    image = control.window().grab()
    with QPainter(image) as painter:
        area = QRect(control.mapTo(control.window(), QPoint()), control.size())
        painter.fillRect(area.adjusted(-4, -4, 4, 4), Qt.GlobalColor.black)
    return image.toImage()


def other_value(settings, name):
    """One that is allowed, as near as may be to the present one."""
    description, value = (
        next(each for key, each, _ in described(settings) if key == name),
        getattr(settings, name),
    )
    if description.limits is None:
        return {"variable": "M[+15.995]", "fixed": "C[+58.005]", "exclude": "0-1"}.get(name, "15ppm")
    low, high = description.limits
    near = 20 if value is None else value + 1 if description.whole else round(0.9 * value + 0.001, 6)
    return next(each for each in (near, low, high) if low <= each <= high and each != value)


def turn_of(control):
    """Commands come last, as they can put other controls out of reach; but first the replay of the search."""
    is_command = isinstance(control, QAbstractButton) and not control.isCheckable()
    return not isinstance(control.parent(), Replay), is_command, isinstance(control, QSlider)


class Tour:
    """Uses each control once. Choices reveal further controls, so those are tried under each choice."""

    def __init__(self, explorer, workspace):
        self.explorer, self.workspace, self.document = explorer, workspace, workspace.services.document
        self.left = sorted(controls_of(workspace), key=turn_of)
        self.idle = set()
        forms = workspace.findChildren(SettingsForm)
        self.fields = {editor: (form, name) for form in forms for name, editor in form.editors.items()}
        self.unchanged, self.jobs = set(self.fields), 0
        workspace.services.jobs.changed.connect(lambda: setattr(self, "jobs", self.jobs + 1))

    def use_all(self):
        within_reach = [each for each in self.left if each.isEnabled() and self.explorer.reveal(each)]
        self.left = [each for each in self.left if each not in within_reach]
        for control in within_reach:
            for choice in range(control.count()) if isinstance(control, QComboBox) else [None]:
                if choice is None or choice != control.currentIndex():
                    self.use(control, choice)

    def use(self, control, choice):
        explorer, history = self.explorer, self.document.history
        step, chosen = history.index(), self.document.chosen
        if not explorer.reveal(control):
            self.left.append(control)
            return
        explorer.window.banner.hide()
        control.setFocus()
        explorer.settle()
        if control in self.fields:
            self.change_setting(control, choice, *self.fields[control])
        elif not self.has_effect(control, choice):
            self.idle.add(name_of(control))
        self.use_all()
        history.setIndex(step)
        explorer.settle()
        if self.document.chosen != chosen or not self.workspace.isVisible():
            show(explorer, self.workspace, chosen)

    def change_setting(self, editor, choice, form, name):
        before = self.document.project
        if isinstance(editor, QComboBox):
            wanted = editor.itemData(choice)
            self.explorer.choose(editor, choice)
            if self.explorer.window.banner.isVisible() and self.document.project is before:
                # A choice may need another setting first. It then says so, and goes back.
                assert editor.currentData() == getattr(form.settings, name)
                return
        else:
            wanted = (
                not editor.isChecked() if isinstance(editor, QCheckBox) else other_value(form.settings, name)
            )
            self.explorer.use(editor, str(wanted))
        assert (name, getattr(form.settings, name)) == (name, wanted), self.explorer.window.banner.text
        assert self.document.project is not before
        self.unchanged.discard(editor)
        assert not isinstance(editor, QCheckBox) or editor.isChecked() == wanted

    def has_effect(self, control, choice):
        def state():
            seed = getattr(getattr(self.workspace, "controller", None), "seed", None)
            return self.document.project, seed, self.jobs, picture_around(control)

        before = state()
        self.explorer.use(control, "300") if choice is None else self.explorer.choose(control, choice)
        QTest.qWait(300 * (state() == before))  # as for the replay's first frame
        return state() != before


def out_of_reach(workspace):
    """What waits for a search, a drag, a suggestion, a profile or MS/MS spectra, and has a test of its
    own."""
    paths = "panel.stop panel.suggested review.reset fragments profile.stacked profile.by_order"
    paths += " profile.stack profile.trend tables.small"
    parts = [
        functools.reduce(lambda owner, name: getattr(owner, name, None), path.split("."), workspace)
        for path in paths.split()
    ]
    return [
        widget
        for part in parts
        if isinstance(part, QWidget)
        for widget in (part, *part.findChildren(QWidget))
    ]


def test_every_control_changes_something(explorer, workspace):
    tour = Tour(explorer, workspace)
    for key in items_shown_in(workspace):
        if tour.left:
            show(explorer, workspace, key)
            if any(isinstance(control, QSlider) for control in tour.left):  # there is no search to replay yet
                explorer.pick(getattr(workspace, "again", workspace.start))
                show(explorer, workspace, key)
            tour.use_all()
    waiting = out_of_reach(workspace)
    assert [name_of(control) for control in {*tour.left, *tour.unchanged} if control not in waiting] == []
    assert tour.idle <= FOR_LATER


def test_every_command_can_be_picked_from_the_menu(explorer, workspace):
    history, key = workspace.services.document.history, items_shown_in(workspace)[0]
    for command in workspace.commands:
        show(explorer, workspace, key)
        if command.isEnabled():
            with explorer.user.qtbot.waitSignal(command.triggered):
                explorer.pick(command)
            history.setIndex(0)


def test_every_plot_zooms_and_its_axes_can_be_dragged(explorer, workspace):
    left = [plot for plot in workspace.findChildren(Plot) if plot not in out_of_reach(workspace)]
    for key in reversed(items_shown_in(workspace)):
        show(explorer, workspace, key)
        for plot in [each for each in left if explorer.reveal(each)]:
            left.remove(plot)
            for side in filter(lambda side: plot.getAxis(side).isVisible(), ("bottom", "left")):
                axis, before = plot.getAxis(side), plot.view.viewRange()
                start = plot.mapFromScene(axis.mapToScene(axis.rect().center()))
                explorer.drag(plot.viewport(), start, start + QPoint(25, -25))
                assert plot.view.viewRange() != before, (plot.accessibleName(), side)
            before = plot.view.viewRange()
            explorer.scroll(plot.viewport(), plot.mapFromScene(plot.view.sceneBoundingRect().center()), 1)
            assert plot.view.viewRange() != before, plot.accessibleName()
    assert [plot.accessibleName() for plot in left] == []
