from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

from msevo_core.simulation.fragments import fragment_spectrum, write_mgf
from msevo_core.simulation.mzml import write_mzml
from msevo_core.simulation.proteins import protein_study, write_fasta


def test_a_protein_opens_its_peptides_and_goes_to_biomarkers(user, tmp_path):
    proteins, runs, _ = protein_study(1, 5, 2)
    write_fasta(tmp_path / "p.fasta", proteins)
    for number, run in enumerate(runs):
        (folder := tmp_path / ("control", "treated")[number // 2]).mkdir(exist_ok=True)
        write_mzml(folder / f"{number}.mzML", run)
    user.drop(tmp_path / "control", tmp_path / "treated")
    space, commands = user.window.lcms, user.window.lcms.row_commands
    user.press(space.panel.start)
    user.will_answer(tmp_path / "p.fasta")
    user.press(commands.buttons[commands.proteins])
    tables = space.tables.currentWidget()
    user.click_cell(tables.proteins, 1, 0)
    name = tables.proteins.model().index(1, 0).data()
    user.click_cell(tables.peptides, 2, 0)
    user.tab(space.plots.views, 2)
    assert name in ("P0", "P4")
    assert space.fragments.line.text() in proteins.sequences[int(name[1:])]
    assert "the mass fits" in space.fragments.verdict.text()
    user.press(commands.buttons[commands.send])
    assert sorted(user.window.biomarkers.controller.item.samples.columns) == [f"P{k}" for k in range(5)]


def test_a_suggested_modification_takes_one_press_and_a_protein_opens_its_spectra(user, tmp_path):
    peptides = ["LVNECTEFAK", "HLVDCPQNLLK"] * 16
    write_mgf(tmp_path / "a.mgf", [fragment_spectrum(peptide, seed) for seed, peptide in enumerate(peptides)])
    (tmp_path / "p.fasta").write_text(f">one\nK{peptides[0]}\n>two\nK{peptides[1]}\n")
    user.drop(tmp_path / "a.mgf")
    space = user.window.sequence
    user.tab(user.window.workspaces, user.window.workspaces.indexOf(space))
    user.will_answer(tmp_path / "p.fasta")
    user.command(space.map)
    user.press(space.panel.start)
    assert "not to be alkylated" in space.panel.notes.text
    user.press(space.panel.suggested)
    assert {answer.origin for answer in space.controller.sequences.answers.values()} == {"database"}
    assert not space.panel.suggested.isVisible()
    user.tab(space.tables, 2)
    user.click_cell(space.proteins, 0, 0)
    QTest.keyClick(space.proteins, Qt.Key.Key_Return)
    assert (space.tables.currentWidget(), len(space.spectra.indices)) == (space.spectra, 16)
