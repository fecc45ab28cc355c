"""What matters comes first, and the rest is a click away."""

import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt, QUrl
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from msevo_core.data import Trace
from msevo_core.simulation.traces import tailing_peak
from tests.traces import write_csv
from tests.window.user import drag_between

SHIFT = Qt.KeyboardModifier.ShiftModifier


def fit_two_large_and_twelve_small(user, folder):
    x = np.arange(3000) / 100.0
    y = sum(tailing_peak(x, 1.0 + 2.0 * k, 1e4 if k in (8, 11) else 5.0, 0.06, 0.03) for k in range(14))
    write_csv(
        folder / "run.csv", Trace(x, y + np.random.default_rng(1).normal(0.0, 0.05, x.size), x_unit="min")
    )
    user.drop(folder / "run.csv")
    user.press(user.peaks.panel.start)


def test_small_peaks_are_folded_until_they_are_asked_for_or_chosen(user, tmp_path):
    fit_two_large_and_twelve_small(user, tmp_path)
    tables = user.peaks.tables
    rows = tables.results.model().rowCount
    assert (len(user.fit.peaks), rows(), tables.small.text()) == (
        14,
        2,
        "Show 12 peaks under 0.1%, 0.30% in all",
    )
    user.click_cell(tables.results, 1, 1)
    assert user.peaks.chosen_peak == 11
    user.peaks.panel.notes.peak_chosen.emit(3)
    assert (rows(), tables.results.selected_rows()) == (3, [3])
    user.press(tables.small)
    assert rows() == 14


def test_a_zoom_beside_the_ranges_line_leaves_the_range_and_a_table_can_fill_the_window(user, tmp_path):
    fit_two_large_and_twelve_small(user, tmp_path)
    start, project = user.pixel((0.0, 5e3)), user.document.project
    drag_between(user.plot.viewport(), start, start + QPoint(200, 3))
    assert (user.document.project, user.plot.view.viewRange()[0][1] < 15.0) == (project, True)
    size = user.peaks.tables.size()
    user.key(Qt.Key.Key_F12)
    assert user.peaks.tables.width() > 0.95 * user.window.width()
    assert user.peaks.tables.height() > 0.75 * user.window.height()
    user.key(Qt.Key.Key_F12)
    assert user.peaks.tables.size() == size


def test_notes_put_what_needs_action_first_and_the_rest_behind_a_link(user):
    notes, meaning = user.peaks.panel.notes, "The split with a neighbour is uncertain. Their sum is not."
    notes.show_notes(
        f"3 peaks.\nOverlap (2 of the peaks): {meaning}", ["a: odd.", "b: odd.", "Out of date: press Fit."]
    )
    brief = notes.toPlainText()
    assert (brief.index("Out of date") < brief.index("odd") < brief.index("3 peaks"), meaning in brief) == (
        True,
        False,
    )
    notes.anchorClicked.emit(QUrl("details:"))
    assert meaning in notes.toPlainText()


def test_a_dropped_folder_brings_its_sequence_and_typing_fills_the_chosen_rows(user, tmp_path):
    x, folder = np.arange(400) / 100.0, tmp_path / "day"
    folder.mkdir()
    for name, height in zip("abcd", (10.0, 20.0, 40.0, 30.0), strict=True):
        noise = np.random.default_rng(int(height)).normal(0.0, 0.01, x.size)
        write_csv(
            folder / f"{name}.csv", Trace(x, tailing_peak(x, 2.0, height, 0.06, 0.03) + noise, x_unit="min")
        )
    (folder / "compounds.csv").write_text("name,time,unit\nX,2.0,mM\n")
    (folder / "sequence.csv").write_text(
        "file,type,X\na.csv,standard,1\nb.csv,standard,2\nc.csv,standard,4\nd.csv,sample,\n"
    )
    (folder / "sequence old.csv").write_text("file,type,X\na.csv,standard,9\n")
    user.drop(folder)
    assay = user.window.workspace
    assert (assay.title, QApplication.activeModalWidget()) == ("Assay", None)
    assert "sequence old.csv was not used" in user.window.banner.text
    user.click_cell(assay.sequence, 2, 3)
    user.click_cell(assay.sequence, 3, 3, SHIFT)
    QTest.keyClick(assay.sequence, Qt.Key.Key_F2)
    user.type(QApplication.focusWidget(), "2")
    assert [entry.dilution for entry in assay.controller.assay_set.entries.values()] == [1.0, 1.0, 2.0, 2.0]
    user.type_in_cell(assay.sequence, 2, 3, "1")
    user.press(assay.panel.start)
    assert float(assay.results.model().index(3, 2).data()) == pytest.approx(3.0 * 2.0, rel=0.01)
