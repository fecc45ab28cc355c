import csv
import dataclasses

import pytest
from PySide6.QtCore import QEvent, QObject, Qt
from PySide6.QtGui import QGuiApplication
from PySide6.QtWidgets import QApplication

from msevo_app.workspaces.assay.workspace import COMPOUNDS, DETAILS, SEQUENCE
from msevo_core.assay import Injection
from msevo_core.simulation.sequences import injection
from tests.assay.made import mixture, standards, write
from tests.window.user import CONTROL

SHIFT = Qt.KeyboardModifier.ShiftModifier


class Clicks(QObject):
    """It counts presses of the mouse, each of which passes several widgets."""

    def __init__(self):
        super().__init__()
        self.times = set()

    def eventFilter(self, watched, event):
        if event.type() == QEvent.Type.MouseButtonPress:
            self.times.add((event.timestamp(), event.globalPosition().toTuple()))
        return False


def visit(user):
    user.tab(user.window.workspaces, user.window.workspaces.indexOf(user.window.assay))
    return user.window.assay


def exported(user, path):
    user.will_answer(path)
    bar = user.window.menuBar().cornerWidget()
    user.press(bar.widgetForAction(bar.actions()[-1]))
    with path.open(encoding="utf-8-sig") as file:
        return {row["file"]: row for row in csv.DictReader(file)}


@pytest.fixture
def measured(user, tmp_path):
    user.drop(write(tmp_path / "week", [*standards(), mixture("tea", 7, (0.7, 1.2, 0.4))]))
    user.command(visit(user).from_names)
    return user


def test_from_dropped_files_to_the_exported_table_in_three_clicks(user, data, tmp_path):
    QApplication.instance().installEventFilter(clicks := Clicks())
    user.drop(*sorted((data / "deconvolution" / "aldehydes").glob("*_g075_*.csv")))
    user.command(visit(user).from_names)
    row = exported(user, tmp_path / "table.csv")["mix_g075_t0"]
    QApplication.instance().removeEventFilter(clicks)
    assert [float(row[f"{name} (mM)"]) for name in ("ba", "ome", "nme2")] == pytest.approx(
        [0.60, 0.98, 0.90], rel=0.05
    )
    assert len(clicks.times) == 3
    assert "another method" not in user.window.assay.panel.notes.text


def test_by_hand_with_a_picked_peak_paste_fill_down_and_enter(user, tmp_path):
    rows = [
        Injection(f"run{k}", [injection("", k, [2.0], [5.0 * amount], drift=0.1)])
        for k, amount in enumerate((1, 2, 4, 3))
    ]
    user.drop(write(tmp_path / "day", rows))
    assay, sheet = visit(user), user.window.assay.sequence
    user.tool("Pick Peaks")
    user.plot = assay.overlay
    user.click((2.03, 20.0))
    user.type_in_cell(assay.compounds, 0, 0, "<b>drug")
    user.tab(assay.tables, SEQUENCE)
    user.type_in_cell(sheet, 0, 1, "st")
    assert sheet.currentIndex().row() == 1
    user.click_cell(sheet, 0, 1)
    user.click_cell(sheet, 2, 1, SHIFT)
    user.key(Qt.Key.Key_D, CONTROL)
    user.click_cell(sheet, 0, 2)
    QGuiApplication.clipboard().setText("1\r\n2,0\r\n4\r\n")
    user.key(Qt.Key.Key_V, CONTROL)
    user.undo()
    assert not any(each.known for each in assay.controller.assay_set.entries.values())
    user.key(Qt.Key.Key_Y, CONTROL)
    user.press(assay.panel.start)
    assert float(exported(user, tmp_path / "table.csv")["run3"]["<b>drug"]) == pytest.approx(3.0, rel=0.01)


def test_one_click_leaves_a_standard_out_and_another_puts_it_back(measured):
    assay = measured.window.assay
    measured.plot, row = assay.curves.curve, assay.controller.assay_set.assay.amounts[2]["cpda"]
    measured.click((row.known, row.area))
    assert assay.controller.assay_set.assay.excluded("cpda") == ["std_cpda_1mM"]
    assert assay.review.order[0] == 2
    measured.tab(assay.tables, DETAILS)
    measured.click_cell(assay.details, 2, 1)
    assert assay.controller.assay_set.assay.excluded("cpda") == []


def test_a_correction_in_peaks_flows_back_and_can_be_turned_down(measured):
    assay, controller = measured.window.assay, measured.window.assay.controller
    before = controller.assay_set.assay.amounts[-1]["cpda"].area
    measured.click_cell(assay.results, 12, 2)
    measured.command(assay.correct)
    assert (measured.window.workspace, [each.name for each in measured.fit.peaks]) == (
        measured.peaks,
        ["cpda", "cpdb", "cpdc"],
    )
    assert controller.assay_set.assay.amounts[-1]["cpda"].area == before
    measured.click_cell(measured.peaks.tables.results, 1, 0)
    measured.key(Qt.Key.Key_Delete)
    assert controller.assay_set.assay.amounts[-1]["cpda"].area == measured.fit.peaks[0].area != before
    assert controller.assay_set.assay.amounts[-1]["cpdb"].area is None
    measured.tab(visit(measured).tables, SEQUENCE)
    assert assay.sequence.model().index(12, 7).data() == "Fit 1 from Peaks"
    measured.click_cell(assay.sequence, 12, 7)
    assert controller.assay_set.assay.amounts[-1]["cpda"].area == before


def test_an_edit_is_measured_again_as_one_step_and_a_name_takes_its_concentrations_along(measured):
    assay = measured.window.assay
    measured.tab(assay.tables, COMPOUNDS)
    measured.type_in_cell(assay.compounds, 0, 0, "alanine")
    assert assay.controller.assay_set.assay.amounts[-1]["alanine"].concentration == pytest.approx(
        0.7, rel=0.03
    )
    measured.undo()
    assert list(assay.controller.assay_set.assay.curves) == ["cpda", "cpdb", "cpdc"]


def test_selected_injections_are_overlaid(measured):
    assay = measured.window.assay
    measured.click_cell(assay.results, 0, 0)
    measured.click_cell(assay.results, 3, 0, SHIFT)
    assert set(assay.overlay.traces) == {each.name for each in standards()[:4]}


def test_a_saved_method_applies_to_the_next_folder(measured, tmp_path):
    assay = measured.window.assay
    measured.will_answer(tmp_path / "m.toml")
    measured.command(assay.save)
    measured.will_answer(tmp_path / "p.msevo")
    measured.key(Qt.Key.Key_S, CONTROL)
    measured.key(Qt.Key.Key_N, CONTROL)
    measured.drop(write(tmp_path / "next", [mixture("coffee", 9, (1.0, 0.5, 1.5))]))
    measured.will_answer(tmp_path / "m.toml")
    measured.command(visit(measured).apply)
    assert [
        each.concentration for each in assay.controller.assay_set.assay.amounts[0].values()
    ] == pytest.approx([1.0, 0.5, 1.5], rel=0.03)
    assert assay.results.isVisible()
    assert assay.panel.notes.text.count("stored curve") == 1


def test_a_stored_calibration_shows_the_same_concentrations(user, tmp_path, msevo):
    write(tmp_path, [*standards()[:3], mixture("tea", 7, (0.7, 0, 0), drift=0.1)])
    given = " ".join(f"--standard {each.name}.csv {each.known['a']}" for each in standards()[:3])
    printed = msevo(f"calibrate {given} tea.csv --unit mM --project p.msevo --json")["samples"]
    user.drop(tmp_path / "p.msevo")
    shown = [own["Compound"].concentration for own in visit(user).controller.assay_set.assay.amounts]
    assert shown == pytest.approx([sample["concentration"] for sample in printed])


def test_the_names_of_injections_that_come_later_are_read_too(measured, tmp_path):
    assay = measured.window.assay
    later = [mixture("tea_dil10", 8, (0.7, 1.2, 0.4)), mixture("blank", 9, (0.0, 0.0, 0.0))]
    measured.drop(write(tmp_path / "later", later))
    measured.press(assay.panel.start)
    rows = exported(measured, tmp_path / "table.csv")
    assert float(rows["tea_dil10"]["cpda (mM)"]) == pytest.approx(7.0, rel=0.03)
    assert rows["blank"]["type"] == "blank"
    measured.undo()
    assert assay.controller.assay_set.assay is None
    assert assay.curves.curve.getAxis("left").blank


def test_a_sequence_that_was_typed_in_is_not_filled_from_later_names(measured, tmp_path):
    assay = measured.window.assay
    measured.tab(assay.tables, SEQUENCE)
    measured.type_in_cell(assay.sequence, 12, 1, "qc")
    measured.drop(write(tmp_path / "later", [mixture("std_cpda_5mM", 8, (0.7, 0.0, 0.0))]))
    measured.press(assay.panel.start)
    assert assay.controller.assay_set.assay.injections[-1].type == "sample"


def test_a_folder_of_three_gradients_is_called_that_and_its_results_are_flagged(user, data, tmp_path):
    user.drop(*sorted((data / "deconvolution" / "aldehydes").glob("[ms]*.csv")))
    user.command(visit(user).from_names)
    notes = user.window.assay.panel.notes.text
    assert "another method" in notes.splitlines()[0]
    assert exported(user, tmp_path / "table.csv")["mix_g075_t0"]["ome flags"] == "not found, second peak"


def test_every_standard_that_is_left_out_is_named_and_linked(measured):
    assay = measured.window.assay
    measured.tab(assay.tables, DETAILS)
    for row in range(3):
        measured.click_cell(assay.details, row, 1)
    assert all(each.name in assay.panel.notes.text for each in standards()[:3])
    assert assay.panel.notes.toHtml().count('href="item:') == 3
    assert assay.details.model().headerData(2, Qt.Orientation.Horizontal) == "Time (min)"


def transitions(name, seed, amount, *, shift=0.0, ratio=0.4):
    """An analyte, its qualifier and its internal standard, in a volume that varies."""
    areas = {"195.1>138": 50.0 * amount, "195.1>110": 50.0 * amount * ratio, "198.1>140": 100.0}
    traces = [
        dataclasses.replace(
            injection("", seed, [2.0 + shift * ("195" in ion), 3.0], [area, 0.0], drift=0.1, volume=0.1),
            name=ion,
        )
        for ion, area in areas.items()
    ]
    return Injection(name, traces)


def test_a_series_with_an_internal_standard_a_qualifier_and_failing_qcs(user, tmp_path):
    rows = [
        *(transitions(f"0{k}_std_{level}uM", k, level) for k, level in enumerate((1, 2, 5, 10), 1)),
        transitions("05_qc_5uM", 5, 5.0),
        transitions("06_good", 6, 3.0),
        transitions("07_moved", 7, 4.0, shift=0.25),
        transitions("08_impostor", 8, 6.0, ratio=1.2),
        transitions("09_qc_5uM", 9, 5.0),
        transitions("10_late", 10, 2.0),
        transitions("11_qc_5uM", 11, 2.5),
    ]
    user.drop(write(tmp_path / "day", rows))
    assay = visit(user)
    user.tab(assay.tables, COMPOUNDS)
    user.click_cell(assay.compounds, 0, 0)
    QGuiApplication.clipboard().setText(
        "drug\t2\t\tµM\td3\t195.1>138\t\t\t\t110\nd3\t2\t\t\t\t198.1>140\t\tdr"
    )
    user.key(Qt.Key.Key_V, CONTROL)
    assert assay.sequence.model().index(2, 10).data() == "standard, 5 µM"
    user.command(assay.from_names)

    def flags(name):
        return exported(user, tmp_path / f"{name}.csv")[name]["drug flags"]

    assert [flags(name) for name in ("06_good", "08_impostor", "10_late")] == ["", "qualifier", "QC failed"]
    user.click_cell(assay.results, 5, 2)
    user.key(Qt.Key.Key_F8)
    assert (assay.row, assay.assay.amounts[6]["drug"].area) == (6, None)
    user.plot = assay.peak
    user.click((2.25, 200.0))
    found = assay.assay.amounts[6]["drug"]
    assert (found.concentration, found.corrected, found.flags) == (pytest.approx(4.0, rel=0.03), True, ())
    user.drag((found.end, 500.0), (2.25, 500.0))
    assert 0.0 < assay.assay.amounts[6]["drug"].area < 0.6 * found.area
    user.key(Qt.Key.Key_F9)
    assert assay.assay.amounts[6]["drug"].area is None
    user.undo()
    user.undo()
    assert assay.assay.amounts[6]["drug"].area == found.area
    user.key(Qt.Key.Key_F8)
    assert assay.row == 7
    user.key(Qt.Key.Key_F8, SHIFT)
    assert assay.row not in (6, 7)


def test_an_unclear_name_is_asked_about_before_anything_is_measured(user, tmp_path):
    amounts = {"std_0_5mM": 0.5, "std_1mM": 1.0, "std_2mM": 2.0, "tea_10x": 1.5}
    rows = [
        Injection(name, [injection("", 1, [2.0], [9.0 * amount], drift=0.0)])
        for name, amount in amounts.items()
    ]
    user.drop(write(tmp_path / "day", rows))
    assay = visit(user)
    user.command(assay.from_names)
    cells = assay.sequence.model()
    assert (assay.assay, cells.index(0, 2).data(), cells.index(3, 3).data()) == (None, "?", "?")
    user.type_in_cell(assay.sequence, 0, 2, "0.5")
    user.press(assay.panel.start)
    assert (assay.assay, "tea_10x" in user.window.banner.text) == (None, True)
    user.type_in_cell(assay.sequence, 3, 3, "1")
    user.command(assay.from_names)
    assert assay.assay.amounts[3]["Compound"].concentration == pytest.approx(1.5, rel=0.02)
    user.tab(assay.tables, SEQUENCE)
    for row, volume in enumerate("2224"):
        user.type_in_cell(assay.sequence, row, 6, volume)
    assert assay.assay.amounts[3]["Compound"].concentration == pytest.approx(0.75, rel=0.02)
