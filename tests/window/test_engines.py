import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialogButtonBox

from msevo_app.window.preferences import PreferencesDialog, preferred_workers
from tests.window.user import CONTROL


@pytest.fixture
def space(loaded):
    window = loaded.window
    loaded.tab(window.workspaces, window.workspaces.indexOf(window.engines))
    return window.engines


def shorten(user, space):
    user.press(space.panel.engines["de"])
    user.tab(space.panel.pages, 1)
    user.type(space.panel.values["ga"].editors["seed"], "1, 2")
    user.type(space.panel.values["ga"].editors["generations"], "20 30")


def test_a_study_is_estimated_run_opened_and_exported(user, space, tmp_path):
    shorten(user, space)
    assert "42 runs: about" in space.panel.notes.text
    user.press(space.panel.start)
    user.choose(space.factor, "Generations")
    assert [len(each) for each in space.plots.boxes.columns().values()] == [20, 20]
    user.tab(space.tables, 1)
    user.click_cell(space.runs, 5, 0)
    user.command(space.open)
    assert user.window.workspace is user.peaks
    assert user.fit.rmse == pytest.approx(space.controller.study.trials["rmse"][5])
    user.tab(user.window.workspaces, user.window.workspaces.indexOf(space))
    user.will_answer(tmp_path / "runs.csv")
    user.key(Qt.Key.Key_E, CONTROL)
    assert len((tmp_path / "runs.csv").read_text(encoding="utf-8").splitlines()) == 43
    user.click_cell(space.runs, 41, 0)
    user.command(space.adopt)
    assert (user.settings.search.engine, user.settings.search.generations, user.peaks.controller.seed) == (
        "variable-length",
        30,
        2,
    )


def test_a_stopped_study_goes_on_and_an_edit_outdates_it(user, space, qtbot):
    user.press(space.panel.start, wait=False)
    qtbot.waitUntil(lambda: space.controller.study is not None, timeout=60_000)
    user.press(space.panel.stop)
    done = space.controller.study.trials
    assert f"{130 - len(done)} runs are left" in space.panel.notes.text
    user.press(space.panel.start)
    assert space.controller.study.trials[done["run"]].tolist() == done.tolist()
    shorten(user, space)
    assert "Out of date" in space.panel.notes.text
    user.type(space.panel.values["ga"].editors["mutation"], "0,1 7")
    assert "from 0 to 1" in user.window.banner.text


def test_preferences_choose_the_workers(user):
    user.key(Qt.Key.Key_Comma, CONTROL)
    dialog = user.window.findChild(PreferencesDialog)
    user.press(dialog.cluster)
    user.type(dialog.address, "nonsense://127.0.0.1:1")
    assert (
        preferred_workers()
        == (None, user.window.services.workers.scheduler)
        == (None, "nonsense://127.0.0.1:1")
    )
    user.key(Qt.Key.Key_Comma, CONTROL)
    dialog = user.window.findChildren(PreferencesDialog)[-1]
    user.press(dialog.check)
    assert "No scheduler answers" in dialog.outcome.text()
    user.press(dialog.buttons.button(QDialogButtonBox.StandardButton.Cancel))
