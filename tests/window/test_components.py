import pytest
from PySide6.QtCore import Qt

from msevo_core.assay.project.assay_set import AssaySet
from msevo_core.readers import read
from msevo_core.simulation import gcms
from msevo_core.simulation.mzml import write_mzml
from tests.window.user import CONTROL


@pytest.fixture
def files(tmp_path):
    write_mzml(run := tmp_path / "run.mzML", gcms.spectral_run(gcms.mixture()))
    (library := tmp_path / "library.msp").write_text(gcms.library_text())
    return run, library


def test_components_are_found_named_edited_exported_and_sent_to_assay(user, files, tmp_path):
    for path in files:
        user.drop(path)
    space = user.window.workspace
    assert space.title == "Components"
    user.plot = space.plot

    def parts():
        return space.controller.separation.components

    user.press(space.panel.start)
    assert [part.matches[0].name for part in parts()] == [f"compound {k}" for k in range(1, 8)]
    history = space.panel.live.fitness.history[:, 0]
    assert (history[0], history[-1] < 10.0, sorted(history, reverse=True)) == (100.0, True, list(history))

    user.click((0.2, 1e5))
    user.command(space.accept)
    user.type_in_cell(space.table, 1, 2, "mine")
    assert [part.name for part in parts()[:3]] == ["compound 1", "mine", ""]
    user.click_cell(space.table, 1, 0)
    user.click_cell(space.table, 2, 0, CONTROL)
    user.command(space.merge)
    assert (len(parts()), parts()[1].area) == (6, pytest.approx(9e4, rel=0.03))
    user.undo()
    user.click_cell(space.table, 6, 0)
    user.key(Qt.Key.Key_Delete)
    assert len(parts()) == 6
    user.tool("Add")
    user.double_click((0.812, 1e5))
    assert parts()[6].areas.sum() == pytest.approx(5e4, rel=0.05)
    user.click_cell(space.table, 0, 0)
    user.drag("range 0", (0.204, 1e5))
    assert parts()[0].time == pytest.approx(0.204, abs=1e-3)
    user.undo()

    user.click_cell(space.table, 0, 0)
    user.click_cell(space.table, 1, 0, CONTROL)
    user.command(space.to_assay)
    compounds = AssaySet(user.document.project).method.compounds
    assert [(compound.name, compound.mz) for compound in compounds] == [
        (part.name, part.quantifier) for part in parts()[:2]
    ]
    space.export(False).report.save(tmp_path / "out.msp")
    assert read(tmp_path / "out.msp").run.title_of(1) == "mine"


def test_spectra_average_and_subtract_and_peaks_check_purity(user, files):
    user.drop(files[0])
    user.tab(user.window.workspaces, user.window.workspaces.indexOf(space := user.window.spectra))
    user.plot = space.chromatogram_plot

    def bleed():
        return space.spectrum.intensity[space.spectrum.mz.round() == 281].sum()

    user.tool("Average")
    user.drag((0.18, 1e6), (0.22, 1e6))
    assert (space.spectrum.title[:7], bleed()) == ("mean of", pytest.approx(400.0, rel=0.2))
    user.tool("Subtract")
    user.drag((0.05, 1e6), (0.15, 1e6))
    assert bleed() < 60.0
    assert "less" in space.export(False).stem
    user.press(space.fit_chromatogram)
    user.choose(user.peaks.panel.model.editors["method"], "Drop")
    user.press(user.peaks.panel.start)
    user.pick("Analysis", "Check Purity")
    assert [bool(purity.doubt) for purity in user.peaks.tables.purities] == [False, True, True, True]
    assert user.peaks.tables.results.model().headerData(5, Qt.Orientation.Horizontal) == "Purity (%)"
