import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QMessageBox

from msevo_app.widgets.tick_dialog import TickDialog
from msevo_core.deconvolution.project.stored import latest_fits
from msevo_core.project import load_project
from tests.traces import areas, gaussians, write_csv
from tests.window.user import CONTROL, LEFT


def test_the_example_opens_from_the_empty_window(user):
    user.press(user.window.welcome.example_button)
    user.press(user.peaks.panel.start)
    assert len(user.fit.peaks) == 5
    assert all("simulated" in item.title for item in user.document.project.traces.values())


def test_a_bad_file_is_named_and_the_rest_are_imported(user, tmp_path):
    (tmp_path / "notes.txt").write_text("nothing here")
    user.drop(tmp_path / "notes.txt", write_csv(tmp_path / "good.csv", gaussians()))
    assert user.window.banner.text.startswith("notes.txt cannot be read")
    assert user.document.trace_item.title == "good"


def test_a_fit_that_cannot_be_made_says_why(user, tmp_path):
    user.drop(write_csv(tmp_path / "tiny.csv", gaussians(points=3)))
    user.press(user.peaks.panel.start)
    assert ("only 3 points" in user.window.banner.text, user.peaks.panel.start.isEnabled()) == (True, True)


def test_an_unexpected_error_is_logged_and_the_work_is_kept(fitted, monkeypatch, fault_log):
    before = fitted.document.project
    monkeypatch.setattr("msevo_core.deconvolution.project.analysis.deconvolve", lambda *_, **__: 1 / 0)
    fitted.press(fitted.peaks.panel.start)
    assert "faults.log" in fitted.window.banner.text
    assert fitted.document.project is before
    fault_log.unlink()


def test_saving_and_reopening_keeps_constraints_and_results(fitted, tmp_path):
    fitted.click("apex 0")
    fitted.drag("position low 0", (2.8, 30.0))
    settings, peaks = fitted.settings, fitted.fit.peaks
    fitted.will_answer(tmp_path / "work")
    fitted.key(Qt.Key.Key_S, CONTROL)
    assert not fitted.window.isWindowModified()
    fitted.key(Qt.Key.Key_N, CONTROL)
    assert fitted.window.welcome.isVisible()
    fitted.drop(tmp_path / "work.msevo")
    assert (fitted.settings, fitted.fit.peaks) == (settings, peaks)


def test_closing_asks_first(fitted, tmp_path):
    fitted.will_answer(QMessageBox.StandardButton.Cancel)
    assert not fitted.window.close()
    fitted.will_answer(tmp_path / "work.msevo")
    fitted.key(Qt.Key.Key_S, CONTROL)
    fitted.undo()
    fitted.will_answer(QMessageBox.StandardButton.Save)
    assert fitted.window.close()
    assert not load_project(tmp_path / "work.msevo").fits


def test_export(fitted, tmp_path):
    fitted.will_answer(tmp_path / "peaks.csv")
    fitted.key(Qt.Key.Key_E, CONTROL)
    assert repr(fitted.fit.peaks[1].area) in (tmp_path / "peaks.csv").read_text(encoding="utf-8-sig")


def test_removing_from_the_tree_can_be_undone(fitted):
    tree = fitted.window.tree
    QTest.mouseClick(tree.viewport(), LEFT, pos=tree.visualItemRect(tree.topLevelItem(0)).center())
    fitted.key(Qt.Key.Key_Delete)
    assert not fitted.document.project.fits
    fitted.undo()
    assert len(fitted.fit.peaks) == 3


def test_apply_to_many(user, tmp_path):
    amounts = (1.0, 2.0, 8.0, 5.0)
    traces = (
        gaussians(((3.0, 10.0 * c, 0.2), (7.0, 200.0, 0.3)), 0.1, seed=k) for k, c in enumerate(amounts)
    )
    user.drop(*(write_csv(tmp_path / f"run{k}.csv", trace) for k, trace in enumerate(traces)))
    user.tool("Range")
    user.drag((1.0, 100.0), (5.0, 100.0))
    user.press(user.peaks.panel.start)
    user.command(user.peaks.apply_to_many)
    user.press(user.window.findChild(TickDialog).go)
    fits = [item.fit for item in latest_fits(user.document.project).values()]
    assert [areas(fit) for fit in fits] == [pytest.approx([5.013 * c], rel=0.02) for c in amounts]


def test_an_error_inside_a_qt_event_does_not_crash(loaded, monkeypatch, capsys):
    monkeypatch.setattr(loaded.window.assay, "refresh", lambda: [][0])
    with loaded.qtbot.capture_exceptions() as caught:
        loaded.tab(loaded.window.workspaces, 1)
    assert [kind for kind, *_ in caught] == [IndexError]
    capsys.readouterr()
