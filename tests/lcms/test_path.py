"""From runs to named differences."""

import dataclasses

import numpy as np
import pytest

from benchmarks.common import rows_of
from benchmarks.scoring.amounts import identified
from msevo_core import MsevoError
from msevo_core.batch import Task
from msevo_core.chemistry import formula_of
from msevo_core.data import Run, Spectrum
from msevo_core.lcms import Normalisation, QuantifySettings, quantify
from msevo_core.lcms.project.analysis import QUANTIFY
from msevo_core.lcms.project.lcms_set import LcmsSet
from msevo_core.lcms.proteomics.finding import rows_of as rows_found
from msevo_core.lcms.proteomics.imported import read_identifications
from msevo_core.lcms.relinking import merging, swapping
from msevo_core.project import Project, RunItem, load_project, save_project
from msevo_core.simulation.lcms import Analyte, peptides
from msevo_core.simulation.mzml import write_mzml
from tests.lcms.made import MINUTES, PEPTIDE, peptide, rows_at, run_with, with_fragments


@pytest.fixture
def study(tmp_path):
    for seed, name in enumerate("abcd"):
        own = peptide(area=(1e6, 4e6)[seed > 1])
        write_mzml(
            tmp_path / f"{name}.mzML",
            with_fragments(run_with(own, peptide(charge=3, area=2e5), seed=seed), seed),
        )
    return "quantify a.mzML b.mzML c.mzML d.mzML --workers 1"


def row_of(answer, compound):
    (row,) = (each for each in answer["features"] if abs(each["mz"] - compound.mz) < 0.01)
    return row


def test_one_command_names_a_feature_groups_its_charges_and_tests_its_change(msevo, study, tmp_path):
    answer = msevo(f"{study} --sequence --groups A,A,B,B --project p.msevo --json")
    row = row_of(answer, peptide())
    assert (row["peptide"], row["doubtful"], row["log2_fold_change"]) == (
        PEPTIDE,
        False,
        pytest.approx(2.0, abs=0.1),
    )
    assert [each["mz"] for each in answer["features"] if (each["q_value"] or 1.0) < 0.01] == [row["mz"]]
    assert [each["charge"] for each in answer["features"] if each["compound"] == row["compound"]] == [3, 2]
    project = load_project(tmp_path / "p.msevo")
    assert QUANTIFY.report(project, list(project.runs)).record()["features"] == answer["features"]
    assert (
        row_of(msevo("quantify p.msevo --reference-group B --out r.pdf --json"), peptide())[
            "log2_fold_change"
        ]
        < -1.9
    )


@pytest.mark.parametrize(
    "text",
    [
        "run,peptide,charge,ms2_time\nb,X-NAMED,2,2.5\nother,LOST,2,1.0\n",
        "run;peptide;charge;ms2_time\nB.mzML;X-NAMED;2;150,0\n",
        "MTD\tms_run[1]-location\tfile:///C:/my%20data/b.raw\nPSH\tsequence\tcharge\tretention_time\texp_mass_to_charge\tspectra_ref\topt_global_decoy\n"
        "PSM\tDECOY\t2\t150\t582.319\tms_run[1]:null\t1\nPSM\tX-NAMED\t2\t150\t582.319\tms_run[1]:null\t0\n",
    ],
)
def test_a_search_engines_peptides_are_imported(msevo, study, tmp_path, text):
    (tmp_path / "ids.txt").write_text(text)
    answer = msevo(f"{study} --identifications ids.txt --json")
    assert [(each["mz"], each["peptide"]) for each in answer["features"] if each["peptide"]] == [
        (pytest.approx(peptide().mz, abs=0.01), "X-NAMED")
    ]
    assert len(answer["remarks"]) == ("LOST" in text) + 2 * ("DECOY" in text)


def test_adducts_share_a_compound_only_if_they_elute_together_and_typing_finds_them():
    caffeine = formula_of("C8H10N4O2")
    sodiated = dict(caffeine) | {"H": 9, "Na": 1}
    own = Analyte(caffeine, 1, 2.0, 1e6), Analyte(sodiated, 1, 2.0, 3e5), Analyte(sodiated, 1, 3.0, 3e5)
    amounts = quantify([run_with(*own, peptide())])
    assert amounts.substances[:3].tolist() == [1, 1, 2]

    def found(text):
        return rows_found(text, amounts.compounds, {7: "AC[+57.021]IDK"}, 1, amounts.links.tolerance)

    assert (found("C8H10N4O2"), found("cld"), found(PEPTIDE)) == (
        [0, 1, 2],
        [7],
        rows_at(amounts.compounds, peptide()).tolist(),
    )
    with pytest.raises(MsevoError, match="not an m/z, a peptide or a formula"):
        found("C8Xx2")


@pytest.fixture(scope="module")
def strayed():
    """One compound is five widths off in a run that is otherwise aligned exactly."""
    project = Project().with_items(
        *(
            RunItem(name, run_with(peptide(time=time), seed=seed), id=name)
            for seed, (name, time) in enumerate((("a", 1.55), ("b", 2.65)))
        )
    )
    project = LcmsSet(project).with_settings("linking", time_tolerance=0.2)
    return QUANTIFY.run(project, ["a", "b"], 1, Task()).update(project)


def test_two_rows_that_may_be_one_are_marked_and_can_be_merged_for_good(strayed, tmp_path):
    amounts = strayed.view(LcmsSet).amounts
    rows = rows_at(amounts.compounds, peptide()).tolist()
    assert (
        np.flatnonzero(amounts.doubts.any(axis=1)).tolist(),
        sorted(np.isnan(amounts.areas[rows]).tolist()),
    ) == (
        rows,
        [[False, True], [True, False]],
    )
    merged = LcmsSet(strayed).with_setup(pins=(merging(amounts, rows, ["a", "b"]),))
    save_project(QUANTIFY.run(merged, ["a", "b"], 2, Task()).update(merged), tmp_path / "p.msevo")
    amounts = load_project(tmp_path / "p.msevo").view(LcmsSet).amounts
    assert (amounts.areas[rows_at(amounts.compounds, peptide())].tolist(), amounts.doubts.any()) == (
        [pytest.approx([1e6, 1e6], rel=0.05)],
        False,
    )
    with pytest.raises(MsevoError, match="same m/z and charge"):
        swapping(amounts, [0, 1], 0, ["a", "b"])


def test_a_tall_peak_is_linked_to_its_like_and_not_to_a_nearer_speck():
    def run(seed, shift):
        rng = np.random.default_rng(seed)
        others = [
            dataclasses.replace(each, time=each.time + rng.normal(0.0, 0.15))
            for each in peptides(7, 60, MINUTES)
        ]
        return run_with(
            *others,
            peptide(time=2.0 + shift, area=3e7),
            *[peptide(time=1.95, area=3e4)] * bool(shift),
            seed=seed,
            company=0,
        )

    amounts = quantify([run(1, 0.0), run(2, 0.7)])
    assert (
        pytest.approx([3e7, 3e7], rel=0.05) in amounts.areas[rows_at(amounts.compounds, peptide())].tolist()
    )


def test_the_real_digests(msevo, data):
    folder = data / "lcms" / "bsa"
    answer = msevo(
        f"quantify {folder}/BSA*.gz --identifications {folder}/identifications.csv --workers 1 --normalise "
        "none --all-rows --json"
    )
    score = identified(answer, folder / "truth.csv")
    assert (score["within_25_percent"] >= 50, score["twofold_wrong"] <= 1) == (True, True)
    named = {(each["peptide"], each["charge"]) for each in answer["features"]}
    assert (
        len(named & {(row["peptide"], int(row["charge"])) for row in rows_of(folder / "identifications.csv")})
        >= 33
    )
    for mz in (501.795, 654.974):
        assert any(
            abs(each["mz"] - mz) < 0.003 and each["origins"][0] == "detected" and each["areas"][0] > 5e5
            for each in answer["features"]
        )


@pytest.mark.parametrize(
    ("reference", "modifications", "expected"),
    [
        ("index=1", "null", "PEPMK"),
        ("spectrum=8", "0-UNIMOD:1,4-CHEMMOD:+15.995", "[UNIMOD:1]-PEPM[+15.995]K"),
    ],
)
def test_an_import_never_takes_another_precursors_spectrum(tmp_path, reference, modifications, expected):
    peaks = np.array([100.0]), np.array([1.0])
    spectra = [
        Spectrum(*peaks, level=2, time=2.5, precursor_mz=mz, charge=2, native_id=f"spectrum={number}")
        for number, mz in ((8, 582.319), (9, 400.2))
    ]
    (tmp_path / "a.mztab").write_text(
        "MTD\tmzTab-version\t1.0.0\n"
        "PSH\tsequence\tmodifications\tcharge\tretention_time\texp_mass_to_charge\tspectra_ref\n"
        f"PSM\tPEPMK\t{modifications}\t2\t150\t582.319\tms_run[1]:{reference}\n"
    )
    (found,), _ = read_identifications(tmp_path / "a.mztab", {"a": ("a", Run.of(spectra))})
    assert (found.mz, found.peptide) == (pytest.approx(582.319), expected)


@pytest.mark.parametrize("tail", [2.0, 3.0])
def test_a_tail_is_no_second_compound(tail):
    own = peptide(time=2.0, area=1e7, tail=tail)
    amounts = quantify([run_with(own)])
    assert amounts.areas[rows_at(amounts.compounds, own), 0] == pytest.approx([1e7], rel=0.1)


@pytest.mark.parametrize("by", ["median", "total"])
def test_a_blank_is_left_unscaled(by):
    runs = [run_with(seed=1), run_with(seed=2, scale=4.0), run_with(seed=3, company=0)]
    amounts = quantify(runs, QuantifySettings(normalisation=Normalisation(by=by)))
    assert amounts.factors == pytest.approx([0.5, 2.0, 1.0], rel=0.05)
    assert any("left as it was measured" in each for each in amounts.warnings)
