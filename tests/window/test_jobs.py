import dataclasses
import threading
import time

import pytest
from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QApplication, QMessageBox, QProgressDialog, QPushButton

from msevo_app.jobs.runner import Job
from msevo_app.plots.plot import Plot
from msevo_app.widgets.form import SettingsForm
from msevo_app.widgets.table import TableView
from msevo_app.workspaces.base import Workspace
from msevo_app.workspaces.controller import Controller
from msevo_app.workspaces.search_panel import SidePanel
from msevo_core.progress import Snapshot
from msevo_core.project import load_project, run_files, storage
from msevo_core.simulation.mzml import write_mzml
from msevo_core.study import Grid
from tests import toy
from tests.lcms.made import peptide, run_with
from tests.window.user import CONTROL


def until_cancelled(task):
    while not task.advance(0.25):
        time.sleep(0.01)


def test_a_fit_and_a_drag_do_not_wait_for_a_study_and_stop_only_stops_its_own(loaded, qtbot, monkeypatch):
    window, engines, peaks = loaded.window, loaded.window.engines, loaded.peaks
    loaded.tab(window.workspaces, window.workspaces.indexOf(engines))
    engines.controller.change_settings(
        "Long", lambda _: Grid(engines=("de",), de={"seed": tuple(range(3000))})
    )
    loaded.press(engines.panel.start, wait=False)
    (study,) = engines.controller.searches
    loaded.wait = lambda: qtbot.waitUntil(lambda: set(window.services.jobs.jobs) <= {study}, timeout=60_000)
    loaded.tab(window.workspaces, 0)
    loaded.press(peaks.panel.start)
    fit = loaded.fit
    loaded.click("apex 0")
    loaded.drag("position low 0", (2.8, 30.0))
    assert (len(fit.peaks), loaded.fit is fit) == (3, False)

    def endless(*_, progress, **__):
        while not progress(Snapshot(0, 1.0, 1.0, lambda: fit)):
            time.sleep(0.01)
        return fit

    monkeypatch.setattr("msevo_core.deconvolution.project.analysis.deconvolve", endless)
    loaded.press(peaks.panel.start, wait=False)
    qtbot.waitUntil(lambda: len(window.status.views) == 2)
    loaded.press(peaks.panel.stop)
    assert (window.services.jobs.jobs, study.task.cancelled) == ([study], False)
    qtbot.waitUntil(lambda: bool(study.task.share), timeout=60_000)
    loaded.press(window.status.views[study].cancel)
    qtbot.waitUntil(lambda: not window.services.jobs.busy, timeout=60_000)
    assert 0 < len(engines.controller.stored.result.trials) < 3000


def test_each_job_shows_its_own_progress_and_a_long_one_is_not_closed_unasked(user):
    jobs, views = user.window.services.jobs, user.window.status.views
    long = jobs.start(Job("Counting", until_cancelled, created=time.monotonic() - 60))
    other = jobs.start(Job("Resting", lambda task: until_cancelled(task.part(0.5, 1.0))))
    user.qtbot.waitUntil(lambda: [each.progress.value() for each in views.values()] == [250, 625])
    user.press(views[other].cancel, wait=False)
    user.qtbot.waitUntil(lambda: [each.title.text() for each in views.values()] == ["Counting"])
    user.will_answer(QMessageBox.StandardButton.Cancel)
    assert (user.window.close(), long.task.cancelled) == (False, False)
    user.will_answer(QMessageBox.StandardButton.Discard)
    assert (user.window.close(), long.task.cancelled) == (True, True)


def test_the_plain_controller_drives_a_toy(loaded, summing):
    controller = Controller(summing, loaded.window.services, loaded.window)
    controller.search()
    loaded.wait()
    key, states = controller.chosen, [summing.is_current(controller.project, controller.chosen)]
    assert toy.SUMS.of(controller.project)[key].total == loaded.document.trace_item.trace.y.sum()
    controller.change_setting("", "power", 2.0)
    for _ in range(2):
        states.append(summing.is_current(controller.project, key))
        loaded.undo()
    assert (states, toy.SUMS.of(controller.project)) == ([True, False, True], {})


def test_results_that_come_in_late_leave_undo_and_redo_as_they_were(loaded, summing):
    document, controller = loaded.document, Controller(summing, loaded.window.services, loaded.window)
    key, go = controller.chosen, threading.Event()
    controller.run([key], work=lambda *given: go.wait(30) and summing.run(*given))
    for title in ("first", "second"):
        document.edit(
            "Rename", document.project.with_items(dataclasses.replace(document.trace_item, title=title))
        )
    loaded.document.history.undo()
    go.set()
    loaded.wait()
    seen = []
    for step in (document.history.redo, document.history.undo, document.history.undo):
        step()
        seen.append((document.trace_item.title, key in toy.SUMS.of(document.project)))
    assert seen == [("second", True), ("first", True), ("run", True)]


def test_a_file_dropped_twice_is_one_item(loaded, tmp_path):
    before = loaded.document.project
    loaded.drop(tmp_path / "run.csv")
    assert loaded.document.project is before
    assert loaded.window.status.hint.text() == "The project already has these data."


@pytest.fixture
def large(user, tmp_path, monkeypatch):
    monkeypatch.setattr(storage, "_ONE_FILE_POINTS", 0)
    for seed, name in enumerate("ab"):
        write_mzml(tmp_path / f"{name}.mzML", run_with(peptide(), seed=seed))
    user.drop(tmp_path / "a.mzML", tmp_path / "b.mzML")
    return user


def test_a_slow_save_can_be_cancelled(large, tmp_path, monkeypatch):
    def cancel():
        dialog = QApplication.activeModalWidget()
        if isinstance(dialog, QProgressDialog):
            large.press(dialog.findChild(QPushButton), wait=False)
        else:
            QTimer.singleShot(20, cancel)

    monkeypatch.setattr(
        run_files, "keep", lambda run, folder, task, *_: until_cancelled(task) or task.require(0)
    )
    large.will_answer(tmp_path / "p.msevo")
    cancel()
    large.key(Qt.Key.Key_S, CONTROL)
    assert (large.window.isWindowModified(), list(tmp_path.glob("*msevo*"))) == (True, [])
    assert "was cancelled" in large.window.status.hint.text()


def test_a_project_without_its_runs_shows_its_amounts_and_says_what_is_missing(large, tmp_path):
    window = large.window
    large.press(window.lcms.panel.start)
    areas = window.lcms.controller.runs.amounts.areas.tolist()
    large.will_answer(tmp_path / "p.msevo")
    large.key(Qt.Key.Key_S, CONTROL)
    large.will_answer(tmp_path / "sent.msevo")
    window.files.save_as_one_file()
    large.key(Qt.Key.Key_N, CONTROL)
    (tmp_path / "p.runs").rename(tmp_path / "away")
    large.drop(tmp_path / "p.msevo")
    assert window.banner.text.startswith("The spectra of a are missing: p.runs/")
    assert window.lcms.controller.runs.amounts.areas.tolist() == areas
    assert window.lcms.amounts.model().rowCount() == len(areas)
    large.drop(tmp_path / "a.mzML", tmp_path / "b.mzML")
    assert (large.document.project.missing, len(large.document.project.runs)) == ([], 2)
    assert window.lcms.loader.centroids is not None
    assert load_project(tmp_path / "sent.msevo").missing == []


def test_a_workspace_is_only_declared(loaded, summing):
    class SumWorkspace(Workspace):
        title, page, place, analysis = "Sums", "window", 9, summing

        def __init__(self, services):
            super().__init__(services)
            self.table, self.panel = TableView("Sums"), SidePanel(services.theme, "Sum")
            self.panel.add_page("Sum", SettingsForm(toy.SumSettings))
            self.lay_out([Plot(services.theme, "Trace")], self.table, self.panel)

        def refresh(self):
            self.enable(self.panel)

    loaded.window.workspaces.currentWidget().layout().addWidget(space := SumWorkspace(loaded.window.services))
    space.show()
    loaded.type(space.findChild(SettingsForm).editors["power"], "2")
    loaded.press(space.panel.start)
    total = (loaded.document.trace_item.trace.y**2).sum()
    assert space.export(False).report.record() == {"totals": {"run": total}}
