import base64
import csv
import dataclasses
import re
from importlib.resources import files
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from msevo_core.project import load_project
from msevo_core.readers import read
from msevo_core.sequencing import Proteins, SequenceSettings, sequence
from msevo_core.sequencing.enzymes import NO_ENZYME
from msevo_core.sequencing.hits import read_hits
from msevo_core.sequencing.model import ScoreModel, output_of, pruned
from msevo_core.sequencing.peptides import proforma
from msevo_core.simulation.fragments import fragment_spectrum, tryptic_spectra, write_mgf

PEPTIDES = ["LVNELTEFAK", "HLVDEM[+15.995]QNLLK"]
SPECTRA = [fragment_spectrum(each, k + 1) for k, each in enumerate(PEPTIDES)]


@pytest.fixture
def mgf(tmp_path):
    write_mgf(tmp_path / "a.mgf", SPECTRA)
    return tmp_path / "a.mgf"


def peptides(record):
    return [each["peptide"] for each in record["spectra"]]


@pytest.mark.parametrize(
    ("pattern", "replacement"),
    [
        (r"CHARGE=2\+\n", ""),
        *(
            (r"CHARGE=2\+", f"CHARGE={each}")
            for each in ("", "2", "2.0+", "2,0+", "+2", "0", "2+ and 3+", "3+,2+")
        ),
        (r"(PEPMASS=\S+)\nCHARGE=2\+", r"\1 1200.5 2+\nCHARGE=3+"),
        (r"(\d)\.(\d)", r"\1,\2"),
        (r"(?m)^(\d.*)$", r"\1\t1+"),
        (r"(TITLE.*\n)PEPMASS(.*\n)CHARGE(.*\n)", r"charge\3Pepmass\2\1"),
        (r"SEQ=.*", "SEQ=AAAK"),
    ],
)
def test_the_dialects_of_mgf(msevo, mgf, pattern, replacement):
    mgf.write_text(re.sub(pattern, replacement, mgf.read_text()))
    record = msevo("sequence a.mgf --json")
    assert (peptides(record), [each["charge"] for each in record["spectra"]]) == (PEPTIDES, [2, 2])


def test_a_nist_peptide_library(msevo, tmp_path):
    own = SPECTRA[0]
    peaks = "".join(f'{mz}\t{height}\t"?"\n' for mz, height in zip(own.mz, own.intensity, strict=True))
    (tmp_path / "a.msp").write_text(
        f"Name: AAAK/2_0\nComment: Mods=0 Parent={own.precursor_mz}\nNum peaks: {own.mz.size}\n{peaks}"
    )
    assert read(tmp_path / "a.msp").run.spectrum(0).charge == 2
    assert peptides(msevo("sequence a.msp --json")) == PEPTIDES[:1]


def test_survey_scans_are_counted_but_are_no_fault(msevo, tmp_path):
    own = SPECTRA[0]
    pairs = base64.b64encode(np.column_stack((own.mz, own.intensity)).astype(">f8").tobytes()).decode()

    def write(name, *levels):
        precursor = f'<precursorMz precursorCharge="2">{own.precursor_mz}</precursorMz>'
        scans = (
            f'<scan num="{k + 1}" msLevel="{level}" peaksCount="{own.mz.size}" centroided="1">'
            f'{precursor * (level - 1)}<peaks precision="64" byteOrder="network">{pairs}</peaks></scan>'
            for k, level in enumerate(levels)
        )
        (tmp_path / name).write_text(f"<mzXML><msRun>{''.join(scans)}</msRun></mzXML>")

    write("a.mzXML", 1, 2, 1)
    record = msevo("sequence a.mzXML --json")
    assert (peptides(record), record["not_msms"], record["skipped"]) == (PEPTIDES[:1], [0, 2], [])
    assert "Left out: 2 scans other than MS/MS." in msevo("sequence a.mzXML")
    write("b.mzXML", 1, 1)
    assert "b.mzXML holds no MS/MS spectra." in msevo("sequence b.mzXML", 2)


def test_every_spectrum_is_answered_or_skipped_in_every_export(msevo, mgf, tmp_path):
    empty, orphan = (
        dataclasses.replace(SPECTRA[0], mz=np.zeros(0), intensity=np.zeros(0)),
        dataclasses.replace(SPECTRA[0], precursor_mz=None),
    )
    write_mgf(mgf, [empty, dataclasses.replace(SPECTRA[1], title="=1+1"), orphan])
    record = msevo("sequence a.mgf --json --out a.csv --project a.msevo", 1)
    assert [each["index"] for each in record["spectra"]] == [1]
    assert [each["reason"].split(": ")[1] for each in record["skipped"]] == [
        "It has fewer than 5 peaks.",
        "It has no precursor m/z.",
    ]
    rows = list(csv.DictReader((tmp_path / "a.csv").read_text(encoding="utf-8-sig").splitlines()))
    assert [(each["peptide"], each["warnings"][:7]) for each in rows] == [
        ("", "Skipped"),
        (PEPTIDES[1], ""),
        ("", "Skipped"),
    ]
    (stored,) = load_project(tmp_path / "a.msevo").sequences.values()
    assert (stored.outcome(1).confidence, stored.outcome(2)) == (
        record["spectra"][0]["confidence"],
        "It has no precursor m/z.",
    )
    msevo("sequence a.mgf --out a.xlsx", 1)
    row = openpyxl.load_workbook(tmp_path / "a.xlsx")["Peptides"][3]
    assert (row[1].value, row[1].data_type, row[6].value) == ("=1+1", "s", stored.outcome(1).confidence)
    msevo("sequence a.mgf --out a.mzTab", 1)
    lines = [line.split("\t") for line in (tmp_path / "a.mzTab").read_text(encoding="utf-8").splitlines()]
    match = dict(zip(*(line for line in lines if line[0] in ("PSH", "PSM")), strict=True))
    assert (match["sequence"], match["modifications"], match["spectra_ref"]) == (
        "HLVDEMQNLLK",
        "6-UNIMOD:35",
        "ms_run[1]:index=1",
    )
    assert float(match["calc_mass_to_charge"]) == pytest.approx(SPECTRA[1].precursor_mz, abs=1e-3)
    assert len(match["opt_global_aa_scores"].split(",")) == 11


@pytest.mark.parametrize(
    "text",
    [
        ">one\nMKWVTFRLVNELS\nEFAKTCVADESHAGCEK\n>two X\nGGRHLVDEMQNLIK*\n",
        "spectrum,peptide\n0,LVNELSEFAK\n1,HLVDEMQNLIK\n",
        "spectrum,peptide\n0.0,LVNELSEFAK\n1.0,HLVDEMQNLIK\nTotal,\n",
        "Spectrum;Peptide\nsimulated 2;K.HLVDEMQNLIK.A\nsimulated 1;LVNELSEFAK\n",
    ],
)
def test_hits_from_proteins_or_a_table(msevo, mgf, tmp_path, text):
    (tmp_path / "hits").write_text(text)
    record = msevo("sequence a.mgf --start-from hits --json")
    assert (peptides(record), [each["change"] for each in record["spectra"]]) == (
        PEPTIDES,
        ["S6→T", "M6+15.995"],
    )


def test_flags_repeat_and_faults_are_named(msevo, mgf, tmp_path):
    settings = msevo("sequence a.mgf --json --fixed none --variable M+15.995 --variable n+42.011")["settings"]
    assert (settings["fixed"], settings["variable"]) == ("none", "M+15.995 n+42.011")
    assert "'B+1' is not a modification" in msevo("sequence a.mgf --fixed B+1", 2)
    assert "not a tolerance" in msevo("sequence a.mgf --fragment-tolerance 5", 2)
    assert "a.mgf" in msevo("sequence a.mgf --start-from a.mgf", 2)
    assert "not a fitted score" in msevo("sequence a.mgf --score-file a.mgf", 2)
    (tmp_path / "h.csv").write_text("spectrum,peptide\n0,LVNELSEFAK\n7,AAK\n")
    assert "line 3" in msevo("sequence a.mgf --start-from h.csv --json", 1)["skipped"][0]["reason"]


def test_a_lab_fits_its_own_score(msevo, mgf, tmp_path):
    assert "50 labelled spectra" in msevo("fit-score a.mgf own.npz", 2)
    write_mgf(tmp_path / "known.mgf", tryptic_spectra(5, 150))
    msevo("fit-score known.mgf own.npz --credit ours --workers 1")
    assert ScoreModel.load(tmp_path / "own.npz").credit == "ours"
    assert peptides(msevo("sequence a.mgf --score-file own.npz --json"))[0][2:] == PEPTIDES[0][2:]


def test_the_stored_project_of_version_5_opens_whole():
    (stored,) = load_project(Path(__file__).parents[1] / "projects" / "version_5.msevo").sequences.values()
    assert (stored.outcome(0).peptide, stored.outcome(0).change, stored.is_stale(stored.outcome(0))) == (
        PEPTIDES[0],
        "S6→T",
        False,
    )
    assert stored.hits.peptides == {"0": ("LVNELSEFAK",)}


def test_real_runs(msevo, data):
    record = msevo(f"sequence {data}/sequencing/hcd_bench300.mgf.gz --method fast --workers 1 --json")
    run = read(data / "sequencing" / "hcd_bench300.mgf.gz").run
    sure = [
        each["peptide"] == run.spectrum(each["index"]).fields["SEQ"].replace("I", "L")
        for each in record["spectra"]
        if each["confidence"] > 0.7
    ]
    assert len(record["spectra"]) + len(record["skipped"]) == 300
    assert np.mean(sure) > 0.65


def test_pruning_silent_units_changes_no_output():
    whole = ScoreModel.load(files("msevo_resources") / "score_hcd.npz").bond
    whole[0][:, :5] = 0.0
    rows = np.random.default_rng(1).random((200, len(whole[0]) - 1), dtype=np.float32)
    assert pruned(whole)[0].shape[1] == whole[0].shape[1] - 5
    assert output_of(pruned(whole), rows) == pytest.approx(output_of(whole, rows), abs=1e-3)


def test_mztab_says_which_peptides_pass_the_cut_off(msevo, tmp_path):
    write_mgf(
        tmp_path / "a.mgf",
        [fragment_spectrum("LVNELTEFAK", 1), fragment_spectrum("GASPVTDEFHAGK", 2, missing=0.7)],
    )
    msevo("sequence a.mgf --fdr 0.2 --out a.mztab")
    lines = [each.split("\t") for each in (tmp_path / "a.mztab").read_text(encoding="utf-8").splitlines()]
    assert ["MTD", "false_discovery_rate", "[MS, MS:1002350, PSM-level global FDR, 0.2]"] in lines
    assert [each[-1] for each in lines if each[0] in ("PSH", "PSM")] == [
        "opt_global_pass_threshold",
        "1",
        "0",
    ]


def test_a_list_of_negative_charges_is_skipped(msevo, mgf):
    mgf.write_text(mgf.read_text().replace("CHARGE=2+", "CHARGE=2- and 3-", 1))
    record = msevo("sequence a.mgf --json", 1)
    (skipped,) = record["skipped"]
    assert (peptides(record), "negative" in skipped["reason"]) == (PEPTIDES[1:], True)


@pytest.mark.parametrize(
    "hit", ["n[42.0106]TC[160]VADEM[147]K", "(UniMod:1)TC[UNIMOD:4]VADEM(Oxidation (M))K"]
)
def test_a_table_of_hits_keeps_their_modifications(mgf, tmp_path, hit):
    (tmp_path / "hits.csv").write_text(f"spectrum,peptide\n0,{hit}\n")
    hits = read_hits(tmp_path / "hits.csv", read(mgf).run)
    (start,) = hits.starts(0)
    assert proforma(start) == "[+42.011]-TC[+57.021]VADEM[+15.995]K"


def test_proteins_are_digested_again_for_another_enzyme():
    proteins = Proteins("p", ("p",), ("GGGGGGGGGGLVNELTEFAKGGGGGGGGGGGG",))
    origins = [
        sequence(SPECTRA[0], SequenceSettings(enzyme=enzyme), proteins=proteins).origin
        for enzyme in ("trypsin", NO_ENZYME)
    ]
    assert origins == ["de_novo", "database"]
