import csv

import numpy as np
import pytest

from msevo_core.assay.project.audit import AUDIT
from msevo_core.assay.purity import Purity
from msevo_core.simulation.lots import lots


def profiled(user, folder):
    """In two clicks."""
    user.drop(folder)
    user.tab(user.window.workspaces, user.window.workspaces.indexOf(space := user.window.assay))
    user.qtbot.waitUntil(lambda: space.tool_bar.widgetForAction(space.make_profile).isVisible())
    user.command(space.make_profile)
    return space


def test_from_a_folder_of_real_runs_to_an_exported_profile(user, data, tmp_path):
    profiled(user, data / "assay" / "time_course")
    user.will_answer(tmp_path / "profile.csv")
    user.pick("File", "Export")
    rows = list(csv.DictReader((tmp_path / "profile.csv").read_text(encoding="utf-8-sig").splitlines()))
    (row,) = (row for row in rows if row["peak"] == "RRT 0.49")
    by_a_drop_line = 0.64
    assert (float(row["0 h 25.1"]), float(row["0 h 25 RSD (%)"]) < 10.0) == (
        pytest.approx(by_a_drop_line, rel=0.1),
        True,
    )


def test_a_profile_knows_a_blank_by_its_name(user, tmp_path):
    (folder := tmp_path / "lots").mkdir()
    (lot,) = lots(1, 1)[0]
    for name, y in (("blank", np.random.default_rng(0).normal(0.0, 0.01, lot.x.size)), ("lot", lot.y)):
        np.savetxt(folder / f"{name}.csv", np.c_[lot.x, y], "%.5f", ",", header="time (min),uv")
    assert [row.type for row in profiled(user, folder).assay.injections] == ["blank", "sample"]


def test_a_cell_opens_its_peak_and_the_trail_keeps_a_correction_and_its_undoing(user, tmp_path):
    (folder := tmp_path / "lots").mkdir()
    for trace in lots(1, 3)[0]:
        np.savetxt(folder / f"{trace.name}.csv", np.c_[trace.x, trace.y], "%.5f", ",", header="time (min),uv")
    space = profiled(user, folder)
    total = Purity(space.assay).totals[1]
    user.click_cell(space.profile.table, 2, 4)
    assert (space.compound.name, space.row, space.profile.trend.dots.data.size) == ("RRT 0.80", 1, 3)
    space.no_peak.trigger()
    user.wait()
    assert Purity(space.assay).totals[1] < total - 0.8
    user.undo()
    assert Purity(space.assay).totals[1] == total
    user.tab(space.tables, 6)
    user.type_in_cell(space.changes, 0, 0, "a slip")
    user.tab(space.tables, 5)
    user.type_in_cell(space.suitability, 0, 1, "tailing")
    user.undo()
    changes = AUDIT.of(user.document.project).changes
    assert [(change.action, change.after, change.reason) for change in changes] == [
        ("Correct Result", "no peak", ""),
        ("Undo Correct Result", "automatic", "a slip"),
        ("Edit Suitability", "2", ""),
        ("Undo Edit Suitability", "", ""),
    ]
    assert changes[0].before.startswith("automatic: area")


def test_naming_an_unknown_keeps_its_peak(user, tmp_path):
    (folder := tmp_path / "lots").mkdir()
    for trace in lots(1, 2)[0]:
        np.savetxt(folder / f"{trace.name}.csv", np.c_[trace.x, trace.y], "%.5f", ",", header="time (min),uv")
    space = profiled(user, folder)
    before = Purity(space.assay).percents
    user.tab(space.tables, 1)
    user.type_in_cell(space.compounds, 2, 0, "dimer")
    after = Purity(space.assay)
    assert (after.compounds[1].name, after.compounds[1].unknown) == ("dimer", False)
    np.testing.assert_allclose(after.percents, before)
