import pytest

from msevo_core.assay.method import Entry
from msevo_core.assay.project.analysis import ASSAY
from msevo_core.assay.project.assay_set import AssaySet
from msevo_core.components import marks
from msevo_core.components.project.analysis import COMPONENTS, separation_of, with_marks
from msevo_core.components.project.compounds import with_compounds
from msevo_core.components.project.stored import SETUP
from msevo_core.project import Project, RunItem, load_project
from msevo_core.readers import read
from msevo_core.simulation import gcms
from msevo_core.simulation.mzml import write_mzml
from tests.analysed import having_run


def test_components_are_reported_stored_and_exported_as_a_library_that_finds_them(msevo, tmp_path):
    for seed, name in enumerate("ab"):
        write_mzml(tmp_path / f"{name}.mzML", gcms.spectral_run(gcms.mixture(), seed))
    (tmp_path / "bad.mzML").write_text("nothing")
    first = msevo("components a.mzML --range 0.1 0.7 --out a.msp --json")["runs"][0]["components"]
    assert [part["time"] for part in first] == pytest.approx(
        [true.time for true in gcms.mixture()[:5]], abs=0.002
    )
    assert first[0]["area"] == pytest.approx(sum(first[0]["spectrum"]["areas"]))
    assert len(read(tmp_path / "a.msp").run) == 5
    for out in ("r.xlsx", "r.pdf", "r.csv"):
        found = msevo(
            f"components a.mzML b.mzML bad.mzML --library a.msp --project p.msevo --out {out} --workers 1 "
            f"--json",
            1,
        )
    best = [part["matches"][0] for part in found["runs"][1]["components"][:5]]
    assert [match["name"] for match in best] == [f"{part['time']:.3f} min in a.mzML" for part in first]
    assert min(match["score"] for match in best) > 0.95
    project = load_project(tmp_path / "p.msevo")
    keys = [key for key in project.runs if COMPONENTS.accepts(project, key)]
    assert COMPONENTS.report(project, keys).record()["runs"] == found["runs"]


def test_standards_name_the_other_runs_and_become_an_assays_compounds():
    truth = gcms.mixture()[1:3]
    runs = {
        name: gcms.spectral_run([part._replace(area=factor * part.area) for part in truth], seed, name=name)
        for seed, (name, factor) in enumerate(
            (("std 1 mM", 1.0), ("std 2 mM", 2.0), ("std 4 mM", 4.0), ("sample", 3.0))
        )
    }
    project = Project().with_items(*(RunItem(name, run, id=name) for name, run in runs.items()))
    project = having_run(SETUP.changed(project, standards="std 2 mM"), "components", ["sample"])
    edits = ()
    for part, name in zip(separation_of(project, "std 2 mM").components, "AB", strict=True):
        edits = marks.with_change(edits, [part], name=name)
    project = with_marks(project, "std 2 mM", edits)
    assert "std 2 mM must be renewed" in COMPONENTS.staleness(project, "sample")
    project = having_run(project, "components", ["sample"])
    found = separation_of(project, "sample")
    assert [part.name for part in found.components] == ["A", "B"]
    project = with_compounds(project, found.components, found)
    assay = AssaySet(project)
    entries = {
        key: Entry(type="standard", known=dict.fromkeys("AB", float(key[4])))
        for key in runs
        if key != "sample"
    }
    project = having_run(assay.with_entries(entries), "assay", list(runs))
    (sample,) = ASSAY.report(project, list(runs)).record()["samples"][-1:]
    assert [result["concentration"] for result in sample["results"]] == pytest.approx([3.0, 3.0], rel=0.03)
