import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

from msevo_core.lcms.project.lcms_set import LcmsSet
from msevo_core.lcms.result import CORRECTED
from msevo_core.plain import to_plain
from msevo_core.project import load_project, save_project
from msevo_core.simulation.mzml import write_mzml
from tests.lcms.made import PEPTIDE, peptide, rows_at, run_with, with_fragments
from tests.window.user import CONTROL

BIG = peptide(area=2e7)


@pytest.fixture
def space(user, tmp_path):
    for seed, name in enumerate("ab"):
        write_mzml(tmp_path / f"{name}.mzML", run_with(BIG, seed=seed, drift=lambda _, by=0.2 * seed: by))
    user.drop(tmp_path / "a.mzML", tmp_path / "b.mzML")
    user.plot = user.window.lcms.plots.map
    assert user.window.workspace is user.window.lcms
    return user.window.lcms


@pytest.fixture
def quantified(user, space):
    user.press(space.panel.start)
    return space


def test_the_image_is_redrawn_at_the_detail_of_the_zoom(user, space, qtbot):
    image = space.plots.map.pixels
    user.drag((2.0, 560.0), (3.0, 660.0))
    qtbot.waitUntil(lambda: image.mapRectToParent(image.boundingRect()).height() < 110.0)
    assert image.image.shape[1] == int(user.plot.view.height())
    assert space.plots.spectrum.view.viewRange()[0] == pytest.approx(space.plots.map.limits[1])


def test_a_click_chooses_a_feature_and_shows_it_in_every_run(user, quantified):
    listed = quantified.controller.runs.listed_features(user.document.chosen).table
    last = listed[-1]
    user.tab(quantified.tables, 0)
    user.click((last["time"], last["mz"]))
    assert quantified.features.chosen_row == len(listed) - 1
    x, y = quantified.plots.profile.model.getOriginalDataset()
    assert y[np.abs(x - last["time"]).argmin()] == pytest.approx(last["height"], rel=0.05)
    apexes = [tile.trace.offset[tile.trace.intensity.argmax()] for tile in quantified.review.plot.tiles]
    assert apexes == pytest.approx([0.0, 0.0], abs=0.06)


def test_typing_an_mz_or_dragging_a_box_extracts_a_chromatogram(user, space):
    user.type(space.mz, f"{BIG.mz:.3f}")
    assert np.trapezoid(space.chromatogram.y, space.chromatogram.x) == pytest.approx(
        0.55 * BIG.area, rel=0.05
    )
    user.tool("Extract")
    user.drag((2.0, 500.0), (3.0, 700.0))
    assert space.chromatogram.x[[0, -1]] == pytest.approx([2.0, 3.0], abs=0.04)
    user.command(space.open_in_peaks)
    assert user.window.workspace is user.peaks
    np.testing.assert_array_equal(user.document.trace_item.trace.y, space.chromatogram.y)


def test_a_fit_in_peaks_flows_back_is_saved_and_is_undone(user, quantified, tmp_path):
    def cell(project):
        amounts = LcmsSet(project).amounts
        (row,) = rows_at(amounts.compounds, BIG)
        return amounts.areas[row, 0], amounts.origins[row, 0]

    before = cell(user.document.project)
    user.command(quantified.open_in_peaks)
    user.choose(user.peaks.panel.model.editors["shape"], "Lorentzian")
    user.type(user.peaks.panel.model.editors["peak_count"], "1")
    user.press(user.peaks.panel.start)
    assert cell(user.document.project) == (user.fit.peaks[0].area, CORRECTED) != before
    save_project(user.document.project, tmp_path / "p.msevo")
    loaded = load_project(tmp_path / "p.msevo")
    assert cell(loaded) == cell(user.document.project)
    assert repr(to_plain(loaded.lcms)) == repr(to_plain(user.document.project.lcms))
    user.undo()
    assert cell(user.document.project) == before


def test_changed_settings_outdate_the_table_and_block_its_export(user, quantified, tmp_path):
    user.tab(quantified.tables, 2)
    user.type_in_cell(quantified.runs, 0, 1, "sick")
    assert quantified.runs.currentIndex().row() == 1
    for tab, line, text in ((2, 1, "a,sick,"), (1, 0, "a origin,")):
        user.tab(quantified.tables, tab)
        user.will_answer(path := tmp_path / f"amounts {tab}.csv")
        user.key(Qt.Key.Key_E, CONTROL)
        assert text in path.read_text(encoding="utf-8-sig").splitlines()[line]
    user.type(quantified.panel.forms["features"].editors["min_scans"], "6")
    assert "Out of date" in quantified.panel.notes.text
    user.key(Qt.Key.Key_E, CONTROL)
    assert "out of date" in user.window.banner.text


def test_the_chosen_feature_becomes_the_standard(user, quantified):
    user.tab(quantified.panel.pages, 1)
    user.press(quantified.panel.use_standard)
    amounts = quantified.controller.runs.amounts
    assert amounts.spreads[rows_at(amounts.compounds, BIG)] == pytest.approx(0.0, abs=1e-12)
    user.type(quantified.panel.forms["normalisation"].editors["standard_mz"], "100")
    assert "not normalised" in quantified.panel.notes.text


def test_removing_a_run_while_it_is_quantified(user, space):
    user.press(space.panel.start, wait=False)
    QTest.keyClick(user.window.tree, Qt.Key.Key_Down)
    user.window.tree.setFocus()
    user.key(Qt.Key.Key_Delete)
    project = user.document.project
    assert (len(project.runs), list(project.features), project.lcms.links) == (1, list(project.runs), None)


def test_from_runs_to_a_named_difference_and_on_to_biomarkers(user, tmp_path):
    for seed, name in enumerate("abcd"):
        write_mzml(
            tmp_path / f"{name}.mzML",
            with_fragments(run_with(peptide(area=(1e6, 4e6)[seed > 1]), seed=seed), seed),
        )
    user.drop(*sorted(tmp_path.glob("*.mzML")))
    space, commands = user.window.lcms, user.window.lcms.row_commands
    user.press(space.panel.start)
    user.press(commands.buttons[commands.sequence])
    user.tab(space.tables, 2)
    for row, group in enumerate("AABB"):
        user.type_in_cell(space.runs, row, 1, group)
    runs = space.controller.runs
    (row,) = rows_at(runs.amounts.compounds, BIG)
    user.tab(space.plots.upper, 1)
    user.type(space.mz, "1")
    user.plot = space.plots.volcano
    user.click(
        (
            runs.study.differences.log2_fold_change[row],
            -np.log10(max(runs.study.differences.p_value[row], 1e-300)),
        )
    )
    place = runs.study.shown.tolist().index(row)
    assert (space.amounts.chosen_row, space.amounts.model().index(place, 4).data().split()[0]) == (
        place,
        PEPTIDE,
    )
    user.click_cell(space.amounts, 0, 0)
    user.type(space.mz, "nelte")
    assert space.amounts.chosen_row == place
    user.press(commands.buttons[commands.send])
    (item,) = user.document.project.sample_sets.values()
    assert (user.window.workspace, item.samples.columns[row].split()[-1]) == (user.window.biomarkers, PEPTIDE)


def test_rows_are_merged_and_peaks_swapped_by_hand(user, tmp_path):
    for seed, (name, times) in enumerate((("a", (1.5, 3.6)), ("b", (1.5, 2.6)))):
        write_mzml(
            tmp_path / f"{name}.mzML",
            run_with(*(peptide(time=time, area=1e6 * time) for time in times), seed=seed),
        )
    user.drop(tmp_path / "a.mzML", tmp_path / "b.mzML")
    space, commands = user.window.lcms, user.window.lcms.row_commands
    user.press(space.panel.start)

    def after(action, first):
        rows = rows_at(space.controller.runs.amounts.compounds, BIG)
        rows = rows[np.argsort(space.controller.runs.amounts.compounds["time"][rows])]
        user.click_cell(space.amounts, rows[first], 1)
        user.click_cell(space.amounts, rows[first + 1], 1, CONTROL)
        user.press(commands.buttons[action])
        amounts = space.controller.runs.amounts
        return sorted((amounts.areas[rows_at(amounts.compounds, BIG)] / 1e6).round(1).tolist())

    assert after(commands.merge, 1) == [[1.5, 1.5], [3.6, 2.6]]
    assert after(commands.merge, 0) == [[1.5, 1.5], [3.6, 2.6]]
    assert "nothing to merge" in user.window.banner.text
    assert after(commands.swap, 0) == [[1.5, 2.6], [3.6, 1.5]]


def test_dragging_a_limit_measures_the_row_again_in_all_runs(user, quantified):
    def areas():
        amounts = quantified.controller.runs.amounts
        return amounts.areas[rows_at(amounts.compounds, BIG)[0]]

    user.plot, whole = quantified.review.plot, areas()
    user.drag(*((x, y + 0.3) for x, y in (user.plot.place_of(1, offset) for offset in (0.3, 0.0))))
    assert areas() == pytest.approx(0.47 * whole, rel=0.2)
    assert all(tile.caption.endswith("†") for tile in user.plot.tiles)
    user.press(quantified.review.reset)
    assert areas().tolist() == whole.tolist()
    user.click((1.5, 0.9))
    assert user.document.run_item.title == "b"


def test_dropped_folders_give_groups_and_a_sheet_and_targets_are_imported(user, tmp_path):
    for seed, group in enumerate(("sick", "sick", "well")):
        (tmp_path / group).mkdir(exist_ok=True)
        write_mzml(tmp_path / group / f"r{seed}.mzML", run_with(BIG, seed=seed))
    user.drop(tmp_path / "sick", tmp_path / "well")
    space = user.window.lcms
    user.press(space.panel.start)
    assert space.controller.runs.groups == ["sick", "sick", "well"]
    (tmp_path / "sheet.csv").write_text("sample,subject\nr0,Ann\nr1,Ann\nr2,Bo")
    (tmp_path / "targets.csv").write_text(f"name,mz\n<b>big,{BIG.mz:.4f}")
    for name, entry in (("sheet", "Import Sheet"), ("targets", "Import Targets")):
        user.will_answer(tmp_path / f"{name}.csv")
        user.pick("Analysis", entry)
    assert "3 samples from 2 subjects" in space.panel.notes.text
    user.type(space.mz, "BIG")
    assert space.amounts.model().index(space.amounts.chosen_row, 4).data() == "<b>big"


def test_a_folder_with_a_sheet_of_runs_is_a_study(user, tmp_path):
    (folder := tmp_path / "study").mkdir()
    for seed, name in enumerate("ab"):
        write_mzml(folder / f"{name}.mzML", run_with(seed=seed))
    (folder / "samples.csv").write_text("file,group,batch\na.mzML,x,1\nb.mzML,y,2")
    user.drop(folder)
    runs = user.window.lcms.controller.runs
    assert [(runs.sample(key).group, runs.sample(key).batch) for key in runs.members] == [
        ("x", "1"),
        ("y", "2"),
    ]
