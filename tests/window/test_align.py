import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

from msevo_app.widgets.tick_dialog import TickDialog
from msevo_app.workspaces.align.plots import LIFT
from msevo_core.deconvolution.project.analysis import FIT
from msevo_core.deconvolution.settings import FitSettings
from msevo_core.project import load_project, save_project
from msevo_core.simulation.traces import drifting_runs
from tests.traces import write_columns
from tests.window.user import CONTROL, LEFT

RUNS = drifting_runs(3, 3)
TIME = RUNS[0][0][0].x


@pytest.fixture
def ready(user, tmp_path):
    columns = {name: run[0].y for name, (run, _) in zip("abc", RUNS, strict=True)}
    user.drop(write_columns(tmp_path / "all.csv", {"time (min)": TIME, **columns, "empty": 0 * TIME}))
    user.align = user.window.align
    user.tab(user.window.workspaces, user.window.workspaces.indexOf(user.align))
    user.plot = user.align.plots.before
    user.choose(user.align.panel.reference, "all: a")
    return user


@pytest.fixture
def aligned(ready):
    ready.press(ready.align.panel.start)
    choose(ready, "b")
    return ready


def key_of(user, name):
    return next(key for key, item in user.document.project.traces.items() if item.trace.name == name)


def choose(user, name):
    user.click_cell(user.align.table, user.align.table.keys.index(key_of(user, name)), 1)


def warp_of(user, name):
    return user.document.project.warps[key_of(user, name)].alignment.warp


def verdicts(user):
    model = user.align.table.model()
    return [model.index(row, 2).data() for row in range(model.rowCount())]


def tick(user, *rows):
    dialog = user.window.findChildren(TickDialog)[-1]
    for row in rows:
        dialog.list.setCurrentRow(row)
        QTest.keyClick(dialog.list, Qt.Key.Key_Space)
    user.press(dialog.go)


def test_one_click_aligns_and_the_doubtful_run_is_on_top(aligned):
    assert verdicts(aligned) == ["Not trusted", "Trusted", "Trusted", "Reference"]
    assert np.abs(warp_of(aligned, "b")(TIME) - RUNS[1][1])[60:540].mean() < 0.005
    aligned.undo()
    assert verdicts(aligned) == ["Not aligned"] * 3 + ["Reference"]


def test_a_dragged_anchor_snaps_to_the_peaks_and_is_honoured(aligned):
    apex = TIME[RUNS[1][0][0].y.argmax()]
    aligned.tool("Anchor")
    aligned.drag((apex + 0.02, 0.5), (apex + 0.25, LIFT + 0.5))
    ((own, base),) = aligned.document.project.warps[key_of(aligned, "b")].anchors
    assert (own, warp_of(aligned, "b")(own)) == (pytest.approx(apex, abs=0.01), pytest.approx(base))
    assert (verdicts(aligned).count("Not trusted"), verdicts(aligned).count("Out of date")) == (2, 0)
    aligned.double_click("anchor 0 1")
    assert verdicts(aligned).count("Trusted") == 2
    aligned.undo()
    assert warp_of(aligned, "b")(own) == pytest.approx(base)


def test_an_exclusion_outdates_the_warps_and_blocks_the_export(aligned):
    aligned.tool("Exclude")
    aligned.drag((1.0, 0.5), (2.0, 0.5))
    aligned.drag("range 0 1", (1.5, 0.5))
    assert aligned.document.project.alignment.settings.excluded[0] == pytest.approx((1.0, 1.5), abs=0.02)
    assert verdicts(aligned).count("Out of date") == 3
    aligned.key(Qt.Key.Key_E, CONTROL)
    assert "out of date: the settings have changed; press Align" in aligned.window.banner.text
    aligned.double_click("range 0 0")
    assert "Out of date" not in verdicts(aligned)


def test_a_blank_takes_another_runs_warp(aligned):
    aligned.command(aligned.align.apply_warp)
    tick(aligned, 1)
    np.testing.assert_array_equal(warp_of(aligned, "empty")(TIME), warp_of(aligned, "b")(TIME))
    assert verdicts(aligned).count("Trusted") == 3


def test_choosing_runs_and_clicking_the_heat_map(ready):
    ready.command(ready.align.choose_runs)
    tick(ready, 3)
    ready.key(Qt.Key.Key_F5)
    assert verdicts(ready) == ["Trusted", "Trusted", "Reference"]
    QTest.mouseClick(ready.align.views, LEFT, pos=ready.align.views.tabRect(2).center())
    ready.click((3.0, -3.0))
    assert ready.document.chosen == key_of(ready, "c")


def test_an_aligned_trace_opens_in_peaks_and_follows_its_warp(aligned):
    aligned.command(aligned.align.open_in_peaks)
    made = aligned.document.trace_item
    assert aligned.window.workspace is aligned.peaks
    own = RUNS[1][0][0]
    assert np.trapezoid(made.trace.y, made.trace.x) == pytest.approx(np.trapezoid(own.y, own.x), rel=0.01)
    limited = FIT.with_settings(aligned.document.project, made.id, FitSettings(x_range=(0.3, 1.0)))
    aligned.document.edit("Set Range", limited)
    aligned.press(aligned.peaks.panel.start)
    aligned.tab(aligned.window.workspaces, aligned.window.workspaces.indexOf(aligned.align))
    aligned.choose(aligned.align.panel.reference, "all: c")
    aligned.press(aligned.align.panel.start)
    (fit,) = aligned.document.project.fits.values()
    assert FIT.staleness(aligned.document.project, fit.id).startswith("the trace has changed")
    assert aligned.document.project.traces[made.id].trace.x[-1] == pytest.approx(warp_of(aligned, "b")(6.0))


def test_the_run_slides_while_the_search_goes_on_and_can_be_stopped(ready):
    panel = ready.align.panel
    ready.choose(panel.general.editors["method"], "Published")
    ready.tab(panel.pages, 1)
    ready.type(panel.published.editors["generations"], "1000000")
    ready.press(panel.start, wait=False)
    ready.qtbot.waitUntil(lambda: len(panel.live.fitness.history) > 5, timeout=60_000)
    assert not ready.align.scene.runs[key_of(ready, "b")].warp.is_identity
    ready.press(panel.stop)
    assert verdicts(ready) == ["Not trusted", "Not aligned", "Not aligned", "Reference"]


def test_removing_the_reference_outdates_the_rest(aligned):
    aligned.document.edit("Remove", aligned.document.project.without([key_of(aligned, "a")]))
    assert verdicts(aligned) == ["Out of date"] * 3
    aligned.press(aligned.align.panel.start)
    assert verdicts(aligned) == ["Not trusted", "Trusted", "Reference"]


def test_saving_and_exporting(aligned, tmp_path):
    for key, name in ((Qt.Key.Key_S, "p.msevo"), (Qt.Key.Key_E, "warps.csv")):
        aligned.will_answer(tmp_path / name)
        aligned.key(key, CONTROL)
    stored = load_project(tmp_path / "p.msevo").warps[key_of(aligned, "b")].alignment
    np.testing.assert_array_equal(stored.warp(TIME), warp_of(aligned, "b")(TIME))
    assert len((tmp_path / "warps.csv").read_text(encoding="utf-8").splitlines()) == 1 + 4 * 600


def test_the_time_axis_has_the_unit_of_the_reference(ready, tmp_path):
    ready.drop(write_columns(tmp_path / "odd.csv", {"time (s)": TIME, "signal": RUNS[0][0][0].y}))
    ready.tab(ready.window.workspaces, ready.window.workspaces.indexOf(ready.align))
    assert ready.align.plots.shifts.getAxis("bottom").labelText == "Time (min)"


def test_a_doubtful_stretch_is_shaded_and_stored(user, tmp_path):
    (reference, _), (run, _) = drifting_runs(3, 2, channels=12)
    for name, traces, end in (("a", reference, 7.0), ("b", run, 4.2)):
        columns = {each.name: np.where(end > TIME, each.y, np.median(each.y)) for each in traces}
        user.drop(write_columns(tmp_path / f"{name}.csv", {"time (min)": TIME, **columns}))
    user.align = align = user.window.align
    user.tab(user.window.workspaces, user.window.workspaces.indexOf(align))
    user.choose(align.panel.reference, "a")
    user.press(align.panel.start)
    user.click_cell(align.table, 0, 1)
    save_project(user.document.project, tmp_path / "p.msevo")
    stored = load_project(tmp_path / "p.msevo").warps[align.table.keys[0]].alignment
    assert align.table.model().index(0, 2).data() == "Trusted in part"
    assert [shade.getRegion() for _, shade in align.plots.doubts] == [stored.doubtful[0]] * 2
    user.click_cell(align.table, 1, 1)
    assert not align.plots.doubts
