"""What the window says and asks about a project's folder of runs."""

import shutil
import sys

import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QMessageBox

from msevo_core.project import Project, load_project, storage
from msevo_core.simulation.mzml import write_mzml
from tests.lcms.made import peptide, run_with
from tests.window.user import CONTROL, LEFT

Button = QMessageBox.StandardButton


@pytest.fixture
def saved(user, tmp_path, monkeypatch):
    monkeypatch.setattr(storage, "_ONE_FILE_POINTS", 10)
    (folder := tmp_path / "work").mkdir()
    for seed, name in enumerate("ab"):
        write_mzml(folder / f"{name}.mzML", run_with(peptide(), seed=seed))
    user.drop(folder)
    user.will_answer(folder / "study v1.1")
    user.key(Qt.Key.Key_S, CONTROL)
    return folder / "study v1.1.msevo"


def remove_first_run(user):
    tree = user.window.tree
    QTest.mouseClick(tree.viewport(), LEFT, pos=tree.visualItemRect(tree.topLevelItem(0)).center())
    tree.setFocus()
    user.key(Qt.Key.Key_Delete)


def test_the_first_save_names_the_folder_and_says_how_to_send_it(user, saved):
    assert "the folder study v1.1.runs" in user.window.banner.text
    assert "Save a Copy as One File" in user.window.banner.text
    remove_first_run(user)
    user.key(Qt.Key.Key_S, CONTROL)
    assert (user.window.banner.isVisible(), user.window.windowTitle()) == (False, "study v1.1[*] – msevo")


def test_a_name_with_a_dot_replaces_nothing_unasked(user, saved):
    other = shutil.copy(saved, saved.with_name("study v1.2.msevo"))
    remove_first_run(user)
    user.will_answer(saved.with_name("study v1.2"), Button.Cancel)
    user.key(Qt.Key.Key_S, CONTROL | Qt.KeyboardModifier.ShiftModifier)
    assert len(load_project(other).runs) == 2


def test_cleaning_up_says_what_will_go_and_asks(user, saved):
    remove_first_run(user)
    user.pick("File", "Clean Up")
    assert "Save the project first" in user.window.banner.text
    user.key(Qt.Key.Key_S, CONTROL)
    for answer, left in ((Button.Cancel, 2), (Button.Yes, 1)):
        questions = user.will_answer(answer)
        user.pick("File", "Clean Up")
        assert "Delete 1 run file from study v1.1.runs" in questions[0]
        assert len(list(saved.with_suffix(".runs").iterdir())) == left
    assert (user.document.history.canUndo(), load_project(saved).missing) == (False, [])


def test_spectra_that_have_gone_are_left_out_of_a_save_only_if_the_user_agrees(user, saved, tmp_path):
    user.drop(saved)
    remove_first_run(user)
    away = saved.with_suffix(".runs").rename(tmp_path / "away")
    for answer, runs in ((Button.Cancel, 2), (Button.Save, 1)):
        user.will_answer(answer)
        user.key(Qt.Key.Key_S, CONTROL)
        assert len(load_project(saved).runs) == runs
        assert "The spectra of b are missing" in user.window.banner.text
    away.rename(saved.with_suffix(".runs"))
    assert load_project(saved).missing == []


def test_runs_that_were_missing_on_opening_come_back_with_the_save_that_finds_them(user, saved, tmp_path):
    away = saved.with_suffix(".runs").rename(tmp_path / "away")
    user.drop(saved)
    assert len(user.document.project.missing) == 2
    away.rename(saved.with_suffix(".runs"))
    user.will_answer(tmp_path / "elsewhere")
    user.key(Qt.Key.Key_S, CONTROL | Qt.KeyboardModifier.ShiftModifier)
    shutil.rmtree(saved.parent)
    assert (user.document.project.missing, user.window.isWindowModified()) == ([], False)
    assert all(item.run.spectrum(5).mz.size for item in user.document.project.runs.values())


@pytest.mark.skipif(
    sys.platform == "win32", reason="Windows does not let a folder with a locked file be moved"
)
def test_a_window_is_not_shut_out_by_its_own_lock(user, saved):
    moved = saved.parent.rename(saved.parent.with_name("renamed")) / saved.name
    remove_first_run(user)
    user.will_answer(moved, Button.Yes)
    user.key(Qt.Key.Key_S, CONTROL | Qt.KeyboardModifier.ShiftModifier)
    assert (len(load_project(moved).runs), load_project(moved).missing) == (1, [])


def test_a_project_that_replaces_recovered_work_is_unmodified(user):
    user.document.replace(Project(), saved=False)
    user.document.replace(Project())
    assert user.document.history.isClean()
