"""The tree, overlays and warnings, in a project of many traces."""

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

from msevo_core.formatting import shortened, tick_labels
from msevo_core.reports.grouping import grouped
from tests.traces import write_columns
from tests.window.user import CONTROL, LEFT, PLAIN

X = np.linspace(0.0, 10.0, 400)


@pytest.fixture
def tree(user, tmp_path):
    for k in range(4):
        y = (k + 1) * np.exp(-0.5 * ((X - 4.0) / 0.3) ** 2) + np.exp(-0.5 * ((X - 5.0) / 0.3) ** 2)
        y += np.random.default_rng(k).normal(0.0, 0.01, X.size)
        np.savetxt(tmp_path / f"{('std', 'sample')[k % 2]} {k}.csv", np.column_stack((X, y)), delimiter=",")
    user.drop(*sorted(tmp_path.glob("*.csv")))
    return user.window.tree


def click(tree, place, modifier=PLAIN):
    QTest.mouseClick(tree.viewport(), LEFT, modifier, tree.visualItemRect(tree.topLevelItem(place)).center())


def shown(tree):
    return [row.text(0) for row in tree.rows.values() if not row.isHidden()]


def test_removing_what_a_filter_shows_spares_the_rest(user, tree):
    QTest.keyClicks(tree.filter, "STD")
    assert shown(tree) == ["std 0", "std 2"]
    click(tree, 2)
    QTest.keyClick(tree, Qt.Key.Key_A, CONTROL)
    tree.setFocus()
    user.key(Qt.Key.Key_Delete)
    tree.filter.clear()
    assert shown(tree) == ["sample 1", "sample 3"]


def test_after_a_removal_the_next_is_chosen(user, tree):
    click(tree, 2)
    tree.setFocus()
    user.key(Qt.Key.Key_Delete)
    assert user.window.services.document.trace_item.title == "std 2"


def test_selected_traces_are_overlaid_and_the_zoom_can_be_kept(user, tree):
    peaks = user.window.peaks
    click(tree, 0)
    user.drag((3.0, 1.0), (6.0, 1.0))
    user.press(peaks.keep_zoom)
    click(tree, 1, CONTROL)
    (overlaid,) = peaks.plots.main.pool
    assert overlaid.yData.max() == pytest.approx(2.0, abs=0.05)
    assert peaks.plots.main.view.viewRange()[0] == pytest.approx([3.0, 6.0], abs=0.05)
    click(tree, 3)
    assert overlaid.yData is None or not overlaid.yData.size


def test_a_peak_is_dragged_by_its_body_and_the_curve_outlasts_it(user, tree):
    peaks = user.window.peaks
    click(tree, 0)
    user.press(peaks.panel.start)
    history = peaks.panel.live.fitness.history
    assert len(history) > 2
    user.click((4.0, 0.3))
    user.press(peaks.panel.refit_on_drag)
    home = peaks.plots.main.view.viewRange()
    user.drag((4.05, 0.6), (3.55, 0.9))
    moved = peaks.controller.editable.peaks[0]
    assert (moved.position, moved.height) == pytest.approx((3.5, 2.0), abs=0.05)
    assert (peaks.plots.main.view.viewRange(), len(peaks.panel.live.fitness.history)) == (home, len(history))


def test_a_large_project_has_folders_that_can_be_filtered_and_removed(user, tree, tmp_path):
    columns = {"time (min)": X, **{f"ion {k}": np.sin(k * X) for k in range(1, 11)}}
    user.drop(write_columns(tmp_path / "ions.csv", columns))
    assert [tree.topLevelItem(k).text(0) for k in range(2)] == ["Traces (4)", "ions.csv (10)"]
    QTest.keyClicks(tree.filter, "ion 1")
    assert (shown(tree), tree.topLevelItem(0).isHidden()) == (["ions: ion 1", "ions: ion 10"], True)
    click(tree, 1)
    tree.setFocus()
    user.key(Qt.Key.Key_Delete)
    assert (len(user.document.project.items), tree.topLevelItemCount()) == (12, 12)


def test_warnings_that_are_alike_become_one_and_the_widest_is_first():
    warnings = ["It was stopped.", "a: Flat.", "b: Flat.", *(f"r{k}: {k}% is off." for k in range(8))]
    assert list(map(str, grouped(warnings))) == [
        "r0, r1, r2, r3, r4, r5 and 2 more: 0% is off. (The numbers are those of r0.)",
        "a and b: Flat.",
        "It was stopped.",
    ]


def test_a_name_is_shortened_where_it_is_like_the_others():
    names = [f"2026-03-04 batch seven plasma {each} rep1 DAD 254 nm" for each in ("A12", "A13", "B12")]
    short = [shortened(name, names, lambda text: len(text) <= 14) for name in names]
    assert all(
        each in text and text.startswith("2026") and len(text) <= 14
        for each, text in zip(("A12", "A13", "B12"), short, strict=True)
    )


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ([0.0, 5e5, 1e6], ["0", "0.5e6", "1.0e6"]),
        ([0.0, 2.5, 5.0], ["0", "2.5", "5.0"]),
        ([445.12, 445.121], ["445.120", "445.121"]),
        ([-2e-5, 0.0, 2e-5], ["-2e-5", "0", "2e-5"]),
    ],
)
def test_ticks_are_written_alike(values, expected):
    assert tick_labels(values, round(values[1] - values[0], 9), max(map(abs, values))) == expected
