import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication

from tests.deconvolution.test_editing import TRACE
from tests.traces import THREE, areas, gaussians, true_areas, write_csv
from tests.window.user import CONTROL

LOCK, VALUE, LOWER, UPPER = 2, 3, 5, 6
NAME = 5


def test_fit_fills_the_table_and_can_be_undone(fitted):
    table = fitted.peaks.tables.results.model()
    assert areas(fitted.fit) == pytest.approx(true_areas(), rel=0.02)
    assert [float(table.index(row, 3).data().split()[0]) for row in range(3)] == pytest.approx(
        true_areas(), rel=0.02
    )
    fitted.undo()
    assert (fitted.document.fit_item, table.rowCount()) == (None, 0)
    fitted.key(Qt.Key.Key_Y, CONTROL)
    assert table.rowCount() == 3


def test_the_six_peak_file_by_mouse_alone(user, data):
    user.drop(data / "deconvolution" / "six_peaks_labsolutions.txt")
    user.tool("Range")
    user.drag((10.0, 40.0), (20.0, 40.0))
    user.press(user.peaks.panel.start)
    assert user.settings.x_range == pytest.approx((10.0, 20.0), abs=0.06)
    assert len(user.fit.peaks) == 6


def test_dragging_the_range_finds_what_lies_in_it(fitted):
    fitted.drag("range end", (4.0, 50.0))
    assert areas(fitted.fit) == pytest.approx(true_areas()[:1], rel=0.02)
    fitted.drag("range end", (9.0, 50.0))
    assert len(fitted.fit.peaks) == 3
    fitted.undo()
    assert len(fitted.fit.peaks) == 1


def test_delete_and_double_click_remove_and_add_peaks(fitted):
    fitted.click("apex 2")
    fitted.key(Qt.Key.Key_Delete)
    assert (len(fitted.fit.peaks), fitted.peaks.panel.model.editors["peak_count"].text()) == (2, "")
    fitted.tool("Peak")
    fitted.double_click((5.9, 30.0))
    assert areas(fitted.fit) == pytest.approx(true_areas(), rel=0.02)


def test_a_drag_and_its_refit_are_one_step_and_never_zoom(fitted):
    before, view = fitted.document.project, fitted.plot.view.viewRange()
    fitted.drag("apex 0", (3.2, 30.0))
    assert fitted.fit.settings.peaks[0].peak.position == pytest.approx(3.2, abs=0.02)
    assert fitted.fit.peaks[0].position == pytest.approx(3.0, abs=0.01)
    assert (fitted.plot.view.viewRange(), fitted.out_of_date) == (view, False)
    fitted.undo()
    assert fitted.document.project is before


def test_without_refit_a_drag_stays_and_the_result_is_out_of_date(fitted):
    fitted.press(fitted.peaks.panel.refit_on_drag)
    fitted.click("apex 0")
    fitted.drag("flank 1 0", (3.6, 28.0))
    assert fitted.settings.peaks[0].peak.reach()[1] == pytest.approx(0.6, abs=0.02)
    assert "Out of date" in fitted.peaks.panel.notes.text
    fitted.key(Qt.Key.Key_E, CONTROL)
    assert "out of date" in fitted.window.banner.text


def test_dragged_bounds_bind_and_show_in_the_table(fitted):
    fitted.click("apex 0")
    fitted.drag("position high 0", (2.85, 30.0))
    fitted.drag("height high 0", (3.0, 33.0))
    fitted.drag("sd high 0", (3.05, 15.0))
    bounds, peak = fitted.settings.peaks[0].parameters, fitted.fit.peaks[0]
    assert (bounds["position"].high, bounds["height"].high) == (
        pytest.approx(2.85, abs=0.02),
        pytest.approx(30.0, abs=1.5),
    )
    for name in ("position", "height", "sd"):
        assert 0.995 * bounds[name].high < peak.parameters[name] <= bounds[name].high * (1.0 + 1e-9)
    assert "sits on a bound" in fitted.peaks.panel.notes.text
    fitted.tab(fitted.peaks.tables, 1)
    assert float(fitted.peaks.tables.parameters.model().index(0, UPPER).data()) == pytest.approx(
        bounds["position"].high, rel=1e-5
    )
    fitted.double_click("position high 0")
    assert fitted.settings.peaks[0].parameters["position"].high is None


def test_typing_in_the_table_and_its_padlocks(fitted):
    table = fitted.peaks.tables.parameters
    fitted.tab(fitted.peaks.tables, 1)
    fitted.type_in_cell(table, 0, VALUE, "3,05")
    assert fitted.fit.peaks[0].position == pytest.approx(3.05)
    fitted.click_cell(table, 0, LOCK)
    assert fitted.fit.peaks[0].position == pytest.approx(3.0, abs=0.01)
    fitted.type_in_cell(table, 1, UPPER, "40")
    fitted.type_in_cell(table, 1, LOWER, "45")
    assert "bounds that cross" in fitted.window.banner.text
    assert fitted.fit.peaks[0].height == pytest.approx(40.0)


def test_the_baseline_is_dragged_locked_freed_and_bent(fitted):
    fitted.drag("baseline 1", (9.7, 15.0))
    assert fitted.fit.baseline.handles(fitted.fit.x_range)[1, 1] == pytest.approx(15.0, abs=0.6)
    assert fitted.peaks.panel.lock_baseline.isChecked()
    fitted.press(fitted.peaks.panel.lock_baseline)
    assert fitted.fit.baseline.parameters["slope"] == pytest.approx(0.3, abs=0.03)
    fitted.tool("Baseline")
    for x in (1.5, 8.0):
        fitted.double_click((x, 8.0))
    assert (fitted.fit.baseline.kind, len(fitted.fit.baseline.knots)) == ("spline", 4)


def test_settings_reach_the_fit_and_bad_ones_are_refused(loaded):
    editors = loaded.peaks.panel.model.editors
    loaded.choose(editors["shape"], "Lor")
    loaded.type(editors["peak_count"], "2.5")
    assert ("whole number" in loaded.window.banner.text, editors["peak_count"].text()) == (True, "")
    loaded.type(editors["peak_count"], "2")
    loaded.key(Qt.Key.Key_F5)
    assert [peak.shape for peak in loaded.fit.peaks] == ["lorentzian"] * 2


def test_a_search_is_live_and_stop_keeps_the_best(loaded, qtbot):
    panel = loaded.peaks.panel
    loaded.tab(panel.pages, 1)
    loaded.choose(panel.search.editors["engine"], "Deme")
    loaded.type(panel.search.editors["generations"], "9000000")
    loaded.press(panel.start, wait=False)
    qtbot.waitUntil(lambda: len(panel.live.fitness.history) > 50, timeout=120_000)
    seen = panel.live.fitness.history[-1, 0]
    assert "peak 3" in loaded.plot.columns()
    loaded.press(panel.stop)
    assert loaded.fit.rmse <= seen * (1 + 1e-9)
    assert "stopped early" in panel.notes.text


def test_proposed_bounds_appear_as_boxes(loaded):
    loaded.tab(loaded.peaks.panel.pages, 2)
    loaded.press(loaded.peaks.panel.propose)
    assert {"position low 2", "height high 0"} <= {handle.name for handle in loaded.plot.view.layer.handles}


def test_table_and_plot_choose_each_other_and_the_table_copies(fitted):
    table = fitted.peaks.tables.results
    fitted.click((5.0, 40.0))
    assert [index.row() for index in table.selectionModel().selectedRows()] == [1]
    table.sortByColumn(2, Qt.SortOrder.AscendingOrder)
    fitted.click_cell(table, 0, 1)
    assert fitted.peaks.chosen_peak == 2
    fitted.key(Qt.Key.Key_C, CONTROL)
    heading, first, *_ = (line.split("\t") for line in QApplication.clipboard().text().splitlines())
    assert float(first[heading.index("Area (mAU·min) error")]) == fitted.fit.peaks[2].errors["area"]


def test_zoom_back_reset_and_measure(loaded):
    view, home = loaded.plot.view, loaded.plot.view.viewRange()
    loaded.drag((2.0, 60.0), (4.0, 10.0))
    assert view.viewRange()[0] == pytest.approx([2.0, 4.0], abs=0.03)
    loaded.key(Qt.Key.Key_Backspace)
    assert view.viewRange() == home
    loaded.drag((2.0, 60.0), (4.0, 10.0))
    loaded.double_click((3.5, 50.0))
    loaded.drag((1.0, 60.0), (3.5, 10.0), Qt.KeyboardModifier.ShiftModifier)
    assert view.viewRange() == home
    assert float(loaded.window.status.hint.text().split()[2]) == pytest.approx(2.5, abs=0.03)


@pytest.mark.parametrize(("name", "mark"), [("plot.png", b"PNG"), ("plot.svg", b"<path")])
def test_the_plot_is_saved(fitted, tmp_path, name, mark):
    fitted.plot.save_image(tmp_path / name)
    assert mark in (tmp_path / name).read_bytes()


def test_undoing_its_set_up_ends_a_search(fitted):
    before, panel = fitted.document.project, fitted.peaks.panel
    fitted.type(panel.model.editors["peak_count"], "40")
    fitted.press(panel.start, wait=False)
    fitted.undo()
    assert fitted.document.project is before


@pytest.fixture
def whole_run(user, tmp_path):
    user.drop(write_csv(tmp_path / "run.csv", TRACE))
    user.press(user.peaks.panel.start)
    return user


def test_the_seven_anions_by_mouse(user, data):
    user.drop(data / "formats" / "andi_chrom" / "DIONEX.CDF")
    user.press(user.peaks.panel.start)
    tables = user.peaks.tables
    names = [tables.results.model().index(row, NAME).data() for row in range(len(user.fit.peaks))]
    assert (names, user.fit.warnings) == (
        [each.name for each in user.document.trace_item.trace.reported_peaks],
        (),
    )
    user.tab(tables, tables.indexOf(tables.data_system))
    theirs, ours = (
        [float(tables.data_system.model().index(row, k).data()) for row in range(7)] for k in (6, 7)
    )
    assert ours == pytest.approx(theirs, rel=0.08)


def test_several_peaks_are_summed_merged_split_and_removed(whole_run):
    user, commands = (
        whole_run,
        {action.text().replace("&", ""): action for action in whole_run.peaks.commands},
    )

    def choose(*peaks):
        user.click(f"apex {peaks[0]}")
        for each in peaks[1:]:
            user.click(f"apex {each}", CONTROL)

    choose(0, 4)
    user.command(commands["Sum"])
    user.tab(user.peaks.tables, user.peaks.tables.indexOf(user.peaks.tables.sums))
    user.type_in_cell(user.peaks.tables.sums, 0, 0, "impurities")
    assert [(each.name, each.area) for each in user.fit.sums] == [
        ("impurities", pytest.approx(15.0, rel=0.02))
    ]
    user.tab(user.peaks.tables, 0)
    user.click_cell(user.peaks.tables.results, 2, 1)
    user.click_cell(user.peaks.tables.results, 3, 1, CONTROL)
    user.command(commands["Merge"])
    assert areas(user.fit) == pytest.approx([10.0, 3.0, 28.0, 5.0], rel=0.02)
    choose(2)
    user.command(commands["Split"])
    assert areas(user.fit) == pytest.approx([10.0, 3.0, 20.0, 8.0, 5.0], rel=0.03)
    choose(1, 3)
    user.key(Qt.Key.Key_Delete)
    assert areas(user.fit) == pytest.approx([10.0, 20.0, 5.0], rel=0.03)


def test_a_name_is_typed_and_labels_its_peak(whole_run):
    whole_run.type_in_cell(whole_run.peaks.tables.results, 1, NAME, "<b>chloride")
    assert (whole_run.fit.peaks[1].name, whole_run.out_of_date) == ("<b>chloride", False)
    assert "<b>chloride" in [handle.label for handle in whole_run.plot.view.layer.handles]


def test_a_stretch_is_excluded_and_included_again(whole_run):
    whole_run.tool("Exclude")
    whole_run.drag((6.0, 50.0), (8.5, 50.0))
    assert areas(whole_run.fit) == pytest.approx([10.0, 20.0, 8.0, 5.0], rel=0.03)
    whole_run.double_click("range end excluded 0")
    assert (len(whole_run.fit.peaks), whole_run.settings.excluded) == (5, ())


def test_an_exclusion_may_begin_on_the_start_of_the_range(whole_run):
    whole_run.tool("Exclude")
    whole_run.drag((0.01, 50.0), (2.0, 50.0))
    assert whole_run.settings.x_range is None
    assert whole_run.settings.excluded[0] == pytest.approx((0.0, 2.0), abs=0.05)


def test_integration_with_marks_dragged(whole_run):
    user = whole_run
    user.choose(user.peaks.panel.model.editors["method"], "Drop lines")
    user.press(user.peaks.panel.start)
    user.drag((3.0, 100.0), (5.0, -20.0))
    user.click("apex 0")
    user.drag("end 0", (4.15, 30.0))
    assert (user.fit.peaks[0].end, user.fit.peaks[0].area < 9.0) == (pytest.approx(4.15, abs=0.01), True)
    user.tool("Baseline")
    user.drag("end 0", (4.5, -5.0))
    assert (user.fit.peaks[0].levels[1], user.fit.peaks[0].area > 11.0) == (
        pytest.approx(-5.0, abs=0.6),
        True,
    )
    user.double_click("end 0")
    assert user.fit.peaks[0].area == pytest.approx(10.0, rel=0.02)


def test_a_blank_is_subtracted_into_a_new_trace(user, tmp_path):
    ghost = ((8.0, 30.0, 0.2),)
    user.drop(write_csv(tmp_path / "sample.csv", gaussians(THREE + ghost)))
    user.drop(write_csv(tmp_path / "blank.csv", gaussians(ghost, seed=1)))
    next(action for action in user.peaks.commands if "Blank" in action.text()).trigger()
    user.press(QApplication.activeModalWidget().go)
    user.press(user.peaks.panel.start)
    assert (user.document.trace_item.title, len(user.document.project.traces)) == ("sample − blank", 3)
    assert areas(user.fit) == pytest.approx(true_areas(), rel=0.03)
