import math

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

from msevo_app.plots.plot import abridged
from msevo_app.window.classifying import PredictionDialog
from msevo_app.window.roles_dialog import RolesDialog
from msevo_core import MsevoError
from msevo_core.biomarkers import Panel
from msevo_core.biomarkers.project.analysis import BIOMARKERS
from msevo_core.example import write_study
from msevo_core.readers import read_samples
from msevo_core.reports.tables import Table, write_table
from msevo_core.simulation.maldi import MARKERS, Design, maldi_study
from tests.analysed import QUICK
from tests.window.user import CONTROL, LEFT


@pytest.fixture
def space(user, tmp_path):
    write_study(tmp_path / "s", maldi_study(1, Design(subjects=10, effect=5.0, points=3000)))
    user.drop(*(tmp_path / "s").iterdir())
    assert len(user.document.project.items) == 1
    return user.window.biomarkers


def step(user, space, index):
    QTest.mouseClick(space.steps, LEFT, pos=space.steps.tabRect(index).center())
    user.wait()


def test_labels_are_edited_and_samples_left_out(user, space):
    user.type_in_cell(space.samples, 0, 2, "other")
    assert "only one subject" in space.panel.notes.text
    user.click_cell(space.samples, 0, 0)
    assert "19 samples: 10 case, 9 control" in space.panel.notes.text
    user.undo()
    user.undo()
    assert "20 samples" in space.panel.notes.text


def test_dragging_the_threshold_and_a_range_changes_the_preview(user, space):
    step(user, space, 1)
    before = len(space.preprocessing.peaks.data)
    user.plot = space.preprocessing.depths
    user.drag((math.log10(3.0), 1.0), (1.5, 1.0))
    assert space.controller.item.settings.table.min_depth == pytest.approx(32, rel=0.1)
    assert 0 < len(space.preprocessing.peaks.data) < before
    user.plot = space.preprocessing.raw
    user.tool("Range")
    user.drag((4000.0, 800.0), (9000.0, 800.0))
    assert space.preprocessing.baseline.getOriginalDataset()[0][[0, -1]] == pytest.approx(
        [4000, 9000], rel=0.02
    )


def test_search_review_save_and_classify(user, space, tmp_path):
    step(user, space, 2)
    user.choose(space.panel.forms["panel"].editors["method"], "Stump")
    user.type(space.panel.forms["validation"].editors["permutations"], "0")
    user.press(space.panel.start)
    panel = space.controller.item.result.panel
    assert any(each == pytest.approx(marker, rel=2e-3) for each in panel.peaks for marker in MARKERS)
    assert space.review.thresholds.getData()[1][0] == panel.scaling.undo(
        panel.committee.thresholds[panel.committee.peaks == 0][0], 0
    )
    user.will_answer(tmp_path / "panel.json")
    user.command(space.save_panel)
    assert Panel.load(tmp_path / "panel.json").peaks == panel.peaks
    user.will_answer(tmp_path / "s" / "case_1.csv")
    user.command(space.classify)
    dialog = user.window.findChild(PredictionDialog)
    assert dialog.table.model().index(0, 1).data() == "case"
    dialog.close()
    user.type(space.panel.forms["panel"].editors["max_peaks"], "1")
    user.key(Qt.Key.Key_E, CONTROL)
    assert "out of date: the settings have changed; press Search" in user.window.banner.text


def test_long_names_on_an_axis_stay_distinct():
    names = [abridged(each, 6) for each in ("species1", "species2", "case", "treated")]
    assert names == ["sp…es1", "sp…es2", "case", "tr…ted"]


def test_a_table_of_results_is_previewed_searched_and_exported(user, tmp_path):
    values = np.random.default_rng(1).lognormal(5.0, 0.2, (24, 12))
    values[::2, 3] *= 4.0
    rows = [
        [k + 1, f"s{k}", ("high", "low")[k % 2], "xyz"[k % 3], *row] for k, row in enumerate(values.tolist())
    ]
    write_table(
        tmp_path / "t.csv", Table("", ["No", "Name", "Dose", "Ward", *(f"P{k}" for k in range(12))], rows)
    )
    user.drop(tmp_path / "t.csv")
    dialog = user.window.findChild(RolesDialog)
    assert ("'Dose' or 'Ward'" in dialog.verdict.text(), dialog.accept_button.isEnabled()) == (True, False)
    headings = [dialog.table.model().headerData(k, Qt.Orientation.Horizontal) for k in range(3)]
    assert headings == ["Column", "Role", "First values"]
    user.click_cell(dialog.table, 2, 0)
    user.choose(dialog.role, "Group")
    assert "24 samples with 12 peaks: 12 high and 12 low" in dialog.verdict.text()
    user.press(dialog.accept_button)
    user.wait()
    space = user.window.biomarkers
    assert "'No'" in space.panel.notes.text
    step(user, space, 2)
    user.type(space.panel.forms["validation"].editors["permutations"], "0")
    user.press(space.panel.start)
    assert "for low" in space.panel.notes.text
    step(user, space, 0)
    user.choose(space.panel.groups.case, "high")
    assert (
        "for high" in space.panel.notes.text,
        not BIOMARKERS.is_current(space.controller.project, space.controller.chosen),
    ) == (True, False)
    step(user, space, 4)
    tests, user.plot = space.controller.item.result.differences, space.overview.volcano
    assert tests.log2_fold_change[3] == pytest.approx(2.0, abs=0.3)
    user.click((tests.log2_fold_change[3], -math.log10(tests.p_value[3])))
    assert space.results["All peaks"].chosen_row == 3
    user.will_answer(tmp_path / "matrix.csv")
    user.command(space.save_matrix)
    np.testing.assert_allclose(read_samples(tmp_path / "matrix.csv").values, values)
    step(user, space, 0)
    ticks = space.panel.groups.compared
    QTest.mouseClick(ticks.viewport(), LEFT, pos=ticks.visualItemRect(ticks.item(0)).center())
    QTest.keyClick(ticks, Qt.Key.Key_Space)
    user.wait()
    assert "fewer than two groups besides high" in space.panel.notes.text


def test_the_replay_names_the_same_peaks_after_the_range_is_changed(explorer):
    user, workspace = explorer.user, explorer.window.biomarkers
    user.document.choose("serum")
    user.press(workspace.panel.start)
    slider, table = workspace.panel.live.replay.slider, workspace.results["Best sets"].model()

    def replayed():
        QTest.keyClick(slider, Qt.Key.Key_End)
        QTest.keyClick(slider, Qt.Key.Key_Left)
        return [table.index(row, 0).data() for row in range(table.rowCount())]

    before, axis = replayed(), workspace.controller.preview.axis
    workspace.controller.change_setting("spectra", "mz_range", (np.quantile(axis, 0.7), axis[-1]))
    user.wait()
    assert replayed() == before
    assert set(before) <= set(workspace.controller.item.result.matrix.names)


def test_a_panel_of_lcms_amounts_goes_out_of_date_with_them(explorer):
    user, workspace, lcms = explorer.user, explorer.window.biomarkers, explorer.window.lcms
    user.document.choose("amounts")
    user.press(workspace.panel.start)
    assert workspace.export(False).report
    lcms.controller.edit_runs("", lambda runs: runs.with_settings("normalisation", by="median"))
    assert "Out of date: the LC-MS amounts have changed" in workspace.panel.notes.text
    with pytest.raises(MsevoError, match="out of date"):
        workspace.export(False)
    user.press(workspace.panel.start)
    assert "send them to Biomarkers again" in user.window.banner.text
    lcms.controller.send_to_biomarkers()
    item = user.document.project.sample_sets["amounts"]
    np.testing.assert_array_equal(item.samples.values.T, lcms.controller.runs.amounts.areas)
    assert (user.out_of_date, item.settings, len(user.document.project.sample_sets)) == (True, QUICK, 2)
