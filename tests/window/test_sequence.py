import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

from msevo_core.simulation.fragments import fragment_spectrum, write_mgf
from tests.window.user import CONTROL, LEFT

PEPTIDE = "LVNELTEFAK"


@pytest.fixture
def space(user, tmp_path):
    write_mgf(
        tmp_path / "a.mgf",
        [fragment_spectrum(PEPTIDE, 1), fragment_spectrum("GASPVTDEFHAGK", 2, missing=0.6)],
    )
    user.drop(tmp_path / "a.mgf")
    user.tab(user.window.workspaces, user.window.workspaces.indexOf(user.window.sequence))
    return user.window.sequence


def test_a_batch_is_filtered_exported_and_undone(user, space, tmp_path):
    user.press(space.panel.start)
    assert (space.spectra.model().index(0, 5).data(), space.viewer.line.text()) == ("JVNEJTEFAK", PEPTIDE)
    assert {"y8", "b2"} <= {each.name for each in space.viewer.plot.ions}
    user.type(space.least, "0.5")
    assert space.spectra.indices == [0]
    user.will_answer(tmp_path / "a.mztab")
    user.key(Qt.Key.Key_E, CONTROL)
    assert (tmp_path / "a.mztab").read_text(encoding="utf-8").count("\nPSM") == 2
    user.type(space.panel.forms[0].editors["variable"], "Phospho")
    assert "Out of date" in space.panel.notes.text
    space.spectra.setFocus()
    user.undo()
    user.undo()
    assert not space.controller.sequences.records


def test_a_typed_peptide_is_matched_locked_and_kept(user, space):
    user.type(space.viewer.line, "LVNELTEFAR")
    assert "28.006 Da too heavy" in space.viewer.verdict.text()
    user.type(space.viewer.line, "LVNELETFAK")
    assert space.viewer.verdict.text() == "8 of 9 bonds seen; the mass fits at 2+."
    QTest.mouseClick(space.viewer.ladder, LEFT, pos=space.viewer.ladder.box(5).center().toPoint())
    user.command(space.again)
    assert (space.viewer.line.text()[5], space.viewer.locked) == ("E", {5})
    user.type(space.viewer.line, "VLNELTEFAK")
    user.command(space.keep)
    user.press(space.panel.start)
    assert [each.peptide == "VLNELTEFAK" for each in space.controller.sequences.outcomes().values()] == [
        True,
        False,
    ]


def test_hits_rescue_a_poor_spectrum(user, space, tmp_path):
    (tmp_path / "p.fasta").write_text(">p\nMKGASPVTDEFHAGKLLR\n")
    user.will_answer(tmp_path / "p.fasta")
    user.command(space.hits)
    user.press(space.panel.start)
    user.click_cell(space.spectra, 1, 0)
    assert space.viewer.line.text() == "GASPVTDEFHAGK"


def test_a_cut_off_and_proteins_are_set_with_the_mouse(user, space, tmp_path):
    (tmp_path / "p.fasta").write_text(">albumin of cattle\nMKAAGGHHWRLVNELSEFAK\n")
    user.press(space.panel.start)
    user.will_answer(tmp_path / "p.fasta")
    user.command(space.map)
    user.type(space.fdr, "10")
    user.tab(space.tables, 2)
    assert [space.proteins.model().index(0, k).data() for k in (0, 1, 2, 4)] == [
        "albumin",
        "50%",
        "1",
        "S16→T",
    ]
    assert (space.spectra.indices, space.controller.sequences.fdr) == ([0], 0.1)
    assert "1 of 2 peptides accepted." in space.panel.notes.text
    space.proteins.setFocus()
    user.undo()
    assert (space.spectra.indices, space.fdr.text()) == ([], "FDR ≤ 1.0%")
