import dataclasses
import io

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyteomics import mztab

from msevo_core import MsevoError
from msevo_core.data import Run, Source
from msevo_core.export import PeptideReport
from msevo_core.project import load_project
from msevo_core.sequencing import Proteins, SequenceSettings, read_proteins, sequence
from msevo_core.sequencing.fdr import q_values
from msevo_core.simulation.fragments import fragment_spectrum, write_mgf

ALBUMIN = "MKWVTFISLLRLVNELTEFAKTCVADESHAGCEKHLVDEPQNLIK"
PROTEINS = Proteins("p", ("other", "albumin"), ("GGGGGHHHHH", ALBUMIN))


def test_a_q_value_is_the_mean_doubt_of_all_that_are_as_sure():
    assert q_values({7: 0.5, 3: 1.0, 4: 0.9, 5: 0.5}) == {3: 0.0, 4: 0.05, 7: 0.275, 5: 0.275}
    assert q_values({}) == {}


@pytest.mark.parametrize(
    ("peptide", "expected"),
    [
        ("HLVDEPQNLLK", [(1, 34, 45, "exact", "")]),
        ("TC[+57.021]VADESHAGC[+57.021]EK", [(1, 21, 34, "exact", "")]),
        ("VLNELTEFAK", [(1, 11, 21, "swap", "LV12→VL")]),
        ("LVGGELTEFAK", [(1, 11, 21, "swap", "N14→GG")]),
        ("HLVDEPQGGLLK", [(1, 34, 45, "swap", "N42→GG")]),
        ("LVNELSEFAK", [(1, 11, 21, "substitution", "T17→S")]),
        ("LVNELSEFAR", []),
        ("HHHHHMKWVT", []),
    ],
)
def test_where_a_peptide_lies(peptide, expected):
    assert list(PROTEINS.places_of(peptide)) == expected


@given(st.integers(0, len(ALBUMIN) - 5), st.integers(5, 30))
def test_every_stretch_is_found_where_it_is(start, length):
    stretch = ALBUMIN[start : start + length]
    assert (1, start, start + len(stretch), "exact", "") in PROTEINS.places_of(stretch)


def test_unrelated_peptides_are_seldom_taken_for_variants_in_a_large_file():
    rng, letters = np.random.default_rng(1), list("GASPVTLLNDQKEFRY")
    proteins = Proteins("p", ("all",), ("".join(rng.choice(letters, 500_000)),))
    peptides = ["".join(rng.choice(letters, size)) for size in (6, 7, 8, 9) * 50]
    assert sum(any(each.change for each in proteins.places_of(own)) for own in peptides) <= 3


@pytest.mark.parametrize(
    ("text", "cause"), [("a,b\n", "not FASTA"), (">gene\n" + "ACGT" * 40, "nucleotides")]
)
def test_other_files_are_refused(tmp_path, text, cause):
    (tmp_path / "p.fasta").write_text(text)
    with pytest.raises(MsevoError, match=rf"p\.fasta.*{cause}"):
        read_proteins(tmp_path / "p.fasta")


def test_the_command_marks_maps_and_stores(msevo, tmp_path):
    peptides = (("LVNELTEFAK", 0.0), ("GASPVTDEFHAGK", 0.6), ("SSDYWQEFR", 0.0))
    write_mgf(tmp_path / "a.mgf", [fragment_spectrum(text, 2, missing=share) for text, share in peptides])
    (tmp_path / "p.fasta").write_text(f">sp|P02769|ALBU_BOVIN Albumin\n{ALBUMIN}\n")
    record = msevo("sequence a.mgf --fdr 0.1 --proteins p.fasta --project a.msevo --json")
    assert [(each["scan"], each["accepted"]) for each in record["spectra"]] == [
        (1, True),
        (2, False),
        (3, True),
    ]
    name = "sp|P02769|ALBU_BOVIN"
    (group,) = record["proteins"]
    assert [group[key] for key in ("name", "coverage", "peptides", "variants")] == [
        name,
        0.2222,
        ["LVNELTEFAK"],
        [],
    ]
    assert (record["spectra"][0]["proteins"], record["new_peptides"]) == ([name], ["SSDYWQEFR"])
    (stored,) = load_project(tmp_path / "a.msevo").sequences.values()
    assert (stored.fdr, stored.proteins.names) == (0.1, (name,))
    assert stored.findings.q_values == {each["index"]: each["q_value"] for each in record["spectra"]}


def test_electron_transfer_is_not_read_as_collisions():
    with pytest.raises(MsevoError, match="ETD"):
        sequence(dataclasses.replace(fragment_spectrum("LVNELTEFAK", 1), activation="ETD"))


def test_mztab_uses_the_standard_s_terms(tmp_path):
    spectrum = dataclasses.replace(
        fragment_spectrum("TC[+57.021]VADESHAGC[+57.021]EK", 1), native_id="scan=4711"
    )
    run = dataclasses.replace(Run.of([spectrum]), source=Source("a.mzML", "mzML"))
    found = sequence(spectrum, SequenceSettings(variable="Gln->pyro-Glu"))
    PeptideReport(run, {0: found}, proteins=PROTEINS).save(tmp_path / "a.mztab")
    text = (tmp_path / "a.mztab").read_text(encoding="utf-8")
    (match,) = mztab.MzTab(io.StringIO(text), table_format="dict").spectrum_match_table["rows"]
    assert (match["modifications"], match["spectra_ref"]) == ("2-UNIMOD:4,11-UNIMOD:4", "ms_run[1]:scan=4711")
    assert [match[key] for key in ("accession", "pre", "post", "start", "end")] == [
        "albumin",
        "K",
        "H",
        22,
        34,
    ]
    for expected in ("MS:1000584", "[UNIMOD, UNIMOD:28, Gln->pyro-Glu, ]", "variable_mod[1]-site\tN-term Q"):
        assert expected in text
