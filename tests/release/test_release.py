"""What a release offered keeps working, and what it stored opens whole. `record.py` made the folders."""

import gzip
import json
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest

from msevo_core.alignment.project.run_set import RunSet
from msevo_core.assay.project.assay_set import AssaySet
from msevo_core.biomarkers import Panel
from msevo_core.biomarkers.project.amounts import amounts_changed
from msevo_core.example import write_example
from msevo_core.lcms.project.lcms_set import LcmsSet
from msevo_core.project import load_project, save_project
from msevo_core.simulation.fragments import tryptic_spectra, write_mgf
from msevo_core.workflow.analysis import ANALYSES
from tests.release import record
from tests.test_manual import run_examples

HERE = Path(__file__).parent


@pytest.fixture(params=sorted(each.parent.name for each in HERE.glob("*/surface.json")))
def release(request):
    return HERE / request.param


@pytest.fixture
def project_file(release, tmp_path):
    (path := tmp_path / "p.msevo").write_bytes(gzip.decompress((release / "project.msevo.gz").read_bytes()))
    return path


def recorded(release, name):
    return json.loads((release / f"{name}.json").read_text(encoding="ascii"))


def assert_holds(new, old, where=""):
    """Everything in `old` is in `new`, which may have more keys."""
    if isinstance(old, dict):
        for key, value in old.items():
            assert key in new, f"{where}.{key}"
            if (key, value is None) == ("digest", True):
                continue  # it was stored only if it happened to be known
            assert_holds(new[key], value, f"{where}.{key}")
    elif isinstance(old, list):
        assert len(new) == len(old), where
        for place, pair in enumerate(zip(new, old, strict=True)):
            assert_holds(*pair, f"{where}[{place}]")
    elif isinstance(old, np.ndarray) and old.dtype.names:
        for name in old.dtype.names:
            assert_holds(new[name], old[name], f"{where}.{name}")
    elif isinstance(old, np.ndarray):
        assert (new.dtype, new.shape, new.tobytes()) == (old.dtype, old.shape, old.tobytes()), where
    else:
        assert new == (pytest.approx(old, rel=1e-9) if isinstance(old, float) else old), where


def test_the_examples_of_its_manual_run(release, tmp_path, monkeypatch, capsys):
    write_example(tmp_path / "demo")
    monkeypatch.chdir(tmp_path)
    run_examples((release / "examples.md").read_text(encoding="utf-8"), capsys)


def test_its_flags_are_still_there(release):
    old, now = recorded(release, "surface")["flags"], record.flags()
    for flag, was in old.items():
        assert now[flag]["values"] == was["values"], flag
        assert set(was["choices"]) <= set(now[flag]["choices"]), flag
    commands = {flag.split()[0] for flag in old}
    required = [flag for flag, each in now.items() if each["required"] and flag.split()[0] in commands]
    assert set(required) <= {flag for flag, each in old.items() if each["required"]}


def test_its_json_keys_are_still_there(release, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    old = recorded(release, "surface")["json"]
    lost = {name: set(old.get(name, ())) - record.keys_in(each) for name, each in record.outputs().items()}
    assert {name: keys for name, keys in lost.items() if keys} == {}


def test_its_project_gives_the_same_numbers_and_every_report(release, project_file, msevo, tmp_path):
    old = recorded(release, "answers")["info"]
    assert {each["kind"] for each in old["results"]} >= {
        "fit",
        "warp",
        "features",
        "amounts",
        "panel",
        "sequences",
        "study",
    }
    now = msevo("info p.msevo --json")
    assert_holds(now, old)
    assert not any(each["out_of_date"] for each in now["results"])
    project = load_project(project_file)
    for name, items in {
        "fit": list(project.fits),
        "assay": project.view(AssaySet).used if "assay" in {each["kind"] for each in old["results"]} else [],
        "align": list(project.alignment.chosen),
        "features": list(project.features)[:1],
        "quantify": project.lcms.linked,
        "biomarkers": list(project.sample_sets),
        "sequence": list(project.sequences),
        "study": list(project.studies),
    }.items():
        if not items:
            continue
        ANALYSES[name].report(project, items).save(tmp_path / f"{name}.xlsx")
        assert (tmp_path / f"{name}.xlsx").stat().st_size


def test_saving_its_project_again_loses_no_key_and_no_number(project_file, tmp_path):
    def content(group):
        arrays = {name: own[()] for name, own in group.items() if isinstance(own, h5py.Dataset)}
        if "record" not in arrays:
            return {name: content(own) for name, own in group.items()}
        text = arrays.pop("record")[0]
        return arrays | {
            "record": json.loads(text, object_hook=lambda each: arrays.get(each.get("dataset"), each))
        }

    save_project(load_project(project_file), tmp_path / "again.msevo")
    with h5py.File(project_file) as old_file, h5py.File(tmp_path / "again.msevo") as new_file:
        old, new = content(old_file), content(new_file)
    for key, trace in old["traces"].items():
        assert_holds(new["fit_setups"][key]["record"], trace["record"].pop("settings"))
        assert new["calibration"]["record"]["concentrations"].get(key) == trace["record"].pop(
            "concentration", None
        )
    for part in old["features"].values():
        del part["table"]  # its record has it too
    for key in [key for key in old["lcms"] if key != "record"]:
        del old["lcms"][key]
    for features in (
        *(part["record"] for part in old["features"].values()),
        *old["lcms"]["record"]["links"]["filled"],
    ):
        # These only started later fits.
        features["table"] = features["table"][
            [name for name in features["table"].dtype.names if name != "widths"]
        ]
        del features["character"]["misfit"]
    setup = old["lcms"]["record"]
    assert new["lcms"]["record"]["reference_group"] == (setup.pop("reference_group", "") or "A")
    assert not any(fit["record"].pop("trace_changed") for fit in old["fits"].values())
    assert_holds(new, old)


def test_its_panel_predicts_as_it_did(release, project_file):
    (item,) = load_project(project_file).sample_sets.values()
    for panel in (Panel.load(release / "panel.json"), item.result.panel):
        found = [each.probabilities for each in panel.predict(item.samples)]
        assert found == [
            pytest.approx(each, abs=1e-6) for each in recorded(release, "answers")["predictions"]
        ]


def test_its_score_sequences_as_it_did(release, msevo, tmp_path):
    write_mgf(tmp_path / "few.mgf", tryptic_spectra(1, 3))
    (tmp_path / "score.npz").write_bytes((release / "score.npz").read_bytes())
    found = msevo("sequence few.mgf --score-file score.npz --json")["spectra"]
    assert [each["peptide"] for each in found] == recorded(release, "answers")["peptides"]


def test_a_large_project_opens_whole_and_knows_its_table_of_amounts(tmp_path):
    shutil.unpack_archive(HERE / "82e8d4d" / "large.zip", tmp_path)
    (tmp_path / "p.msevo").write_bytes(gzip.decompress((HERE / "82e8d4d" / "project.msevo.gz").read_bytes()))
    project, whole = load_project(tmp_path / "study v1.1"), load_project(tmp_path / "p.msevo")
    assert (project.missing, list(project.runs)) == ([], list(whole.runs))
    for key, item in project.runs.items():
        assert item.run.points.place.path.parent.name == "study v1.runs"
        np.testing.assert_equal(*(list(each.runs[key].run.slabs()) for each in (project, whole)))
    (table,) = project.sample_sets.values()
    # Its reference was among the traces, which the recorder removed.
    project = RunSet(project).with_setup(reference=next(iter(project.warps.values())).reference)
    changed = LcmsSet(project).with_settings("normalisation", by="total")
    assert [amounts_changed(version, table) for version in (project, changed)] == [
        False,
        True,
    ]


def test_an_assay_method_gives_the_same_concentration(msevo, tmp_path):
    shutil.copy(HERE / "82e8d4d" / "method.toml", tmp_path)
    msevo("example demo")
    (sample,) = msevo("assay demo/unknown.csv --method method.toml --json")["samples"]
    assert max(each["concentration"] for each in sample["results"]) == pytest.approx(3.2, rel=0.01)
