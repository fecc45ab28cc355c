"""Every workspace that searches draws its curve as it goes, ends it on its figure, and replays it."""

import threading

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

from msevo_core.example import write_study
from msevo_core.progress import Monitor
from msevo_core.simulation.fragments import fragment_spectrum, write_mgf
from msevo_core.simulation.maldi import Design, maldi_study
from msevo_core.simulation.traces import drifting_runs
from tests.traces import gaussians, write_columns, write_csv
from tests.window.user import LEFT


def peaks(user, folder):
    user.drop(write_csv(folder / "run.csv", gaussians()))
    return user.peaks, user.peaks.panel.start, lambda: f"RMSE {user.fit.rmse:.4g}"


def align(user, folder):
    (one, _), (other, _) = drifting_runs(3, 2)
    user.drop(write_columns(folder / "all.csv", {"time (min)": one[0].x, "a": one[0].y, "b": other[0].y}))
    space = user.window.align
    user.tab(user.window.workspaces, user.window.workspaces.indexOf(space))
    user.choose(space.panel.reference, "all: a")

    def figure():
        return f"correlation {space.scene.runs[user.document.chosen].alignment.correlation_after:.3g}"

    return space, space.panel.start, figure


def sequence(user, folder):
    write_mgf(folder / "a.mgf", [fragment_spectrum("GASPVTDEFHAGLLNEK", 2, missing=0.6)])
    user.drop(folder / "a.mgf")
    space = user.window.sequence
    user.tab(user.window.workspaces, user.window.workspaces.indexOf(space))

    def figure():
        return f"Ψ {space.controller.sequences.outcome(0).candidates[0].psi:.1f}"

    return space, space.tool_bar.widgetForAction(space.again), figure


def biomarkers(user, folder):
    write_study(folder / "s", maldi_study(1, Design(subjects=14, effect=2.0, points=3000)))
    user.drop(*(folder / "s").iterdir())
    space = user.window.biomarkers
    space.controller.change_setting("validation", "permutations", 0)
    user.wait()
    return (
        space,
        space.panel.start,
        lambda: f"balanced accuracy {space.controller.item.result.validation.balanced_accuracy.value:.1%}",
    )


@pytest.fixture
def resume(monkeypatch):
    """A search waits after its second generation until this is set."""
    event, report = threading.Event(), Monitor.report

    def held(monitor, *arguments, **keywords):
        report(monitor, *arguments, **keywords)
        if len(monitor.history()) == 2 and monitor.watched:
            event.wait(60.0)

    monkeypatch.setattr(Monitor, "report", held)
    yield event
    event.set()


@pytest.mark.parametrize(("task", "sign"), [(peaks, 1), (align, 1), (sequence, -1), (biomarkers, -1)])
def test_the_curve_grows_never_worsens_in_a_stage_and_ends_on_the_figure(user, tmp_path, resume, task, sign):
    space, button, figure = task(user, tmp_path)
    live = space.panel.live
    user.press(button, wait=False)
    user.qtbot.waitUntil(lambda: len(live.fitness.history) == 2, timeout=120_000)
    user.qtbot.waitUntil(lambda: live.fitness.parent() is live.room)
    assert (live.replay.label.text()[:13], live.fitness.ending) == ("Generation 2.", "")
    resume.set()
    user.wait()
    assert (live.fitness.ending, live.fitness.parent()) == (figure(), space.panel)
    firsts, names = zip(*live.fitness.stages, strict=True)
    assert len(live.fitness.history) > 2
    assert all(names)
    for stage in np.split(live.fitness.history[:, 0], firsts[1:]):
        assert (sign * np.diff(stage[np.isfinite(stage)]) <= 1e-9).all()
    QTest.keyClick(live.replay.slider, Qt.Key.Key_Home)
    assert live.replay.label.text().startswith(f"Generation 1. {names[0]}")
    assert live.fitness.parent() is live.room
    QTest.keyClick(live.replay.slider, Qt.Key.Key_End)
    assert figure() in live.replay.label.text()


def test_a_replay_shows_the_population_and_its_best_model(fitted):
    slider, plots, tables = fitted.peaks.panel.live.replay.slider, fitted.peaks.plots, fitted.peaks.tables
    QTest.keyClick(slider, Qt.Key.Key_Home)
    QTest.keyClick(slider, Qt.Key.Key_Right)
    QTest.keyClick(slider, Qt.Key.Key_Right)
    assert np.isnan(plots.population.yData).sum() > 1
    assert (tables.currentWidget(), plots.main.view.layer.handles) == (tables.interim, ())
    assert "Area (mAU·min)" in tables.interim.toPlainText()
    QTest.keyClick(slider, Qt.Key.Key_End)
    assert (plots.population.yData.size, tables.currentWidget()) == (0, tables.results)


def test_one_click_adopts_a_runner_up_and_one_undoes_it(fitted):
    tables = fitted.peaks.tables
    fitted.click((5.0, 50.0))
    fitted.tab(tables, tables.indexOf(tables.runners_up))
    model = tables.runners_up.model()
    rows = [[model.index(row, k).data() for k in range(5)] for row in range(model.rowCount())]
    assert all(float(row[4]) >= 0.0 for row in rows)
    fewer = next(k for k, row in enumerate(rows) if int(row[1]) == int(rows[0][1]) - 1)
    rmse = fitted.fit.rmse
    fitted.click_cell(tables.runners_up, fewer, 0)
    assert (len(fitted.fit.peaks), fitted.fit.rmse > 2.0 * rmse) == (2, True)
    fitted.undo()
    assert (len(fitted.fit.peaks), fitted.fit.rmse) == (3, rmse)


def test_a_click_on_a_warning_shows_its_peak(user, tmp_path):
    trace = gaussians()
    user.drop(write_columns(tmp_path / "flat.csv", {"time (min)": trace.x, "mAU": np.minimum(trace.y, 80.0)}))
    user.press(user.peaks.panel.start)
    notes = user.peaks.panel.notes
    cursor = notes.document().find("Saturated (peak ")
    cursor.clearSelection()
    notes.setTextCursor(cursor)
    QTest.mouseClick(notes.viewport(), LEFT, pos=notes.cursorRect().translated(3, 0).center())
    low, high = user.plot.view.viewRange()[0]
    assert (user.peaks.chosen_peak, (low + high) / 2) == (1, pytest.approx(5.0, abs=0.1))
