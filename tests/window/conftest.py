import gc
import re
import shutil

import pytest
from PySide6.QtCore import QCoreApplication, QSettings, Qt, QThread

from msevo_app.window.main_window import MainWindow
from msevo_core.project import save_project
from tests.analysed import analysed_example
from tests.traces import gaussians, write_csv
from tests.window.explorer import Explorer
from tests.window.user import User


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    """pytest-qt fails a test for an exception that reaches Qt. This does so for one that is only printed."""
    report = yield
    printed = "".join(text for title, text in report.sections if title.endswith(call.when))
    if report.passed and re.search(
        r"Traceback \(most|Error calling Python|^\w+Error: ", printed, re.MULTILINE
    ):
        report.outcome, report.longrepr = "failed", f"An exception was printed:\n{printed}"
    return report


@pytest.fixture(autouse=True)
def _nothing_is_logged(fault_log):
    yield
    assert not fault_log.exists(), fault_log.read_text(encoding="utf-8")


@pytest.fixture(autouse=True)
def _no_collection_inside_qt():
    """As in the program, garbage is not collected on a job's thread or in the middle of a call into Qt."""
    gc.disable()
    yield
    gc.enable()


@pytest.fixture(scope="session")
def analysed(tmp_path_factory):
    """A project file with every kind of input and of result."""
    save_project(analysed_example(), path := tmp_path_factory.mktemp("analysed") / "analysed.msevo")
    return path


@pytest.fixture
def explorer(user, analysed, tmp_path, monkeypatch):
    # Timing each new grid would take most of the time.
    monkeypatch.setattr("msevo_core.study.analysis._SAMPLED_RUNS", 1)
    monkeypatch.setattr("msevo_core.study.analysis._SAMPLED_GENERATIONS", 2)
    user.window.services.workers.choose(1, "")
    user.drop(shutil.copy(analysed, tmp_path))
    with Explorer(user, tmp_path) as explorer:
        yield explorer


@pytest.fixture
def user(qtbot, tmp_path):
    """Someone at an empty window. No thread may outlive it."""
    # The system's own file dialogs cannot be answered from a test.
    QCoreApplication.setAttribute(Qt.ApplicationAttribute.AA_DontUseNativeDialogs)
    QSettings.setPath(QSettings.Format.IniFormat, QSettings.Scope.UserScope, str(tmp_path / "preferences"))
    window = MainWindow()
    window.resize(1366, 740)
    with qtbot.waitActive(window):
        window.show()
        window.activateWindow()
    user = User(window, qtbot)
    user.wait()
    yield user
    window.services.document.history.setClean()
    window.services.jobs.stop()
    window.close()
    assert not any(thread.isRunning() for thread in window.findChildren(QThread))
    window.deleteLater()


@pytest.fixture
def loaded(user, tmp_path):
    user.drop(write_csv(tmp_path / "run.csv", gaussians()))
    return user


@pytest.fixture
def fitted(loaded):
    loaded.press(loaded.peaks.panel.start)
    return loaded
