import dataclasses
import re

import numpy as np
import pytest
from pyteomics import mass, parser

from msevo_core import MsevoError
from msevo_core.batch import Task
from msevo_core.data import Run
from msevo_core.design.proteins import protein_amounts
from msevo_core.sequencing import Proteins, SequenceSettings, read_proteins, sequence
from msevo_core.sequencing.database import Database
from msevo_core.sequencing.fdr import Brief, checked_by_decoys, q_values
from msevo_core.sequencing.grouping import Findings, groups_of
from msevo_core.sequencing.suggestions import pending, suggested, with_suggestions
from msevo_core.simulation.fragments import fragment_spectrum
from msevo_core.simulation.mzml import write_mzml
from msevo_core.simulation.proteins import protein_study, random_protein, write_fasta

RNG = np.random.default_rng(1)
BACKGROUND = tuple(random_protein(RNG) for _ in range(200))
ALBUMIN = "MKWVTFRLVNELTEFAKHLVDEPQNLIKTVMENFVAFVDKYICDNQDTISSK"
PROTEINS = Proteins("p", ("albumin", *map(str, range(200))), (ALBUMIN, *BACKGROUND))


def test_the_digest_is_pyteomics():
    protein = re.sub("(?<=[KR])P", "A", "G" + BACKGROUND[0])
    wanted = {peptide for peptide in parser.cleave(protein, "trypsin", 2, 6) if len(peptide) <= 48}
    masses = sorted(mass.fast_mass(peptide) - 18.010565 + 57.021 * peptide.count("C") for peptide in wanted)
    assert Database([protein], "trypsin", "C+57.021", "")._index.totals == pytest.approx(masses, abs=1e-4)


@pytest.mark.parametrize(
    ("peptide", "origin", "change"),
    [
        ("HLVDEPQNLIK", "database", ""),
        ("TVM[+15.995]ENFVAFVDK", "database", ""),
        ("YIC[+57.021]DNQDTISSK", "database", ""),
        ("TVMENFGAFVDK", "variant", "V7→G"),
        ("YIC[+57.021]DNQDTIS[+79.966]SK", "variant", "S10+79.966"),
        ("GASPVTDEFHAGK", "de_novo", ""),
    ],
)
def test_each_spectrum_gets_the_best_of_three(peptide, origin, change):
    found = sequence(fragment_spectrum(peptide, 3), proteins=PROTEINS)
    assert (found.peptide, found.origin, found.change) == (peptide, origin, change)


def test_a_variant_lies_where_its_parent_does():
    found = sequence(fragment_spectrum("TVMENFGAFVDK", 3), proteins=PROTEINS)
    (group,) = Findings({0: found}, None, PROTEINS).groups
    assert (group.name, group.peptides[found.peptide].change) == ("albumin", "V35→G")


def test_a_search_engines_peptide_lies_only_where_it_is_and_a_files_decoys_are_passed_over(tmp_path):
    (tmp_path / "p.fasta").write_text(">near\nKTVMENFVAWVDK\n>DECOY_1\nKTVMENFVAFVDK\n")
    proteins = read_proteins(tmp_path / "p.fasta")
    assert [
        len(groups_of(proteins, [Brief("TVMENFVAFVDK", 1.0, origin)])) for origin in ("database", "de_novo")
    ] == [0, 1]
    assert proteins.names == ("near",)


def test_a_decoy_that_wins_is_counted_and_never_given():
    found = sequence(fragment_spectrum("TDVFAVFNEMVK", 3), proteins=PROTEINS)
    assert (found.origin, found.decoy[0], found.decoy[2]) == ("de_novo", "database", "TDVFAVFNEMVK")


def test_decoys_hold_the_rate_however_overconfident_one_origin_is():
    rng, answers, wrong = np.random.default_rng(2), {}, set()
    for index in range(4000):
        origin, by_chance = ("database", "variant")[index % 2], index % 8 == 1
        confidence = 1.0 - rng.uniform(*((1e-4, 1e-3) if by_chance else (0.0, 3e-4)))
        is_decoy = by_chance and rng.random() < 0.5
        answers[index] = (
            Brief("", 0.0, decoy=(origin, confidence, "")) if is_decoy else Brief("", confidence, origin)
        )
        wrong |= {index} if by_chance else set()
    accepted = {index for index, rate in q_values(checked_by_decoys(answers)).items() if rate <= 0.02}
    assert len(accepted) > 3400
    assert len(accepted & wrong) / len(accepted) == pytest.approx(0.02, abs=0.008)


def test_parsimony_keeps_the_fewest_proteins_and_counts_a_misreading_once():
    a, b, c = "LVNELTEFAK", "HLVDEPQNLLK", "TVMENFVAFVDK"
    proteins = Proteins(
        "p", ("part", "whole", "copy", "other"), (a, a + b, b + a, b + c), ("", "The whole", "", "")
    )
    seen = [Brief(peptide, 0.999) for peptide in (a, b, "HLVDEPNQLLK", c, "TVM[+15.995]ENFVAFVDK")]
    groups = {group.name: group for group in groups_of(proteins, seen)}
    assert {name: (group.members, group.count) for name, group in groups.items()} == {
        "whole": (("whole", "copy"), 2),
        "other": (("other",), 2),
    }
    assert (groups["whole"].unique, groups["whole"].description, groups["whole"].q_value) == (
        {a},
        "The whole",
        0.001,
    )
    assert [group.q_value for group in groups_of(proteins, seen, [0.9999])] == [0.5, 0.5]


@pytest.mark.parametrize("seed", range(4))
def test_amounts_are_true_to_the_ratios_despite_gaps_and_an_outlier(seed):
    rng = np.random.default_rng(seed)
    levels, owners = np.exp2(rng.normal(0, 1, (5, 8))), np.repeat(np.arange(5), 7)
    areas = 10 ** rng.uniform(4, 7, (35, 1)) * levels[owners]
    areas[rng.random(areas.shape) < 0.15] = np.nan
    areas[::7, 3] *= 20.0
    ratios = protein_amounts(areas, owners, 5) / levels
    assert ratios / ratios[:, :1] == pytest.approx(1.0, abs=0.08)


def test_a_run_that_shares_no_peptide_has_no_amount():
    amounts = protein_amounts(np.array([[1.0, 2.0, np.nan], [np.nan, np.nan, 50.0]]), np.zeros(2, int), 2)
    np.testing.assert_allclose(amounts, [[1.0, 2.0, np.nan], [np.nan] * 3])


def test_the_instrument_comes_from_the_file_or_the_masses_and_dia_is_skipped():
    exact = fragment_spectrum("LVNELTEFAK", 1)
    coarse = dataclasses.replace(exact, mz=exact.mz + np.random.default_rng(1).normal(0, 0.08, exact.mz.size))
    stated = dataclasses.replace(exact, fields={"analyser": "ion trap"})
    found = [sequence(spectrum) for spectrum in (exact, coarse, stated)]
    assert [(result.applied.kind, result.peptide) for result in found] == [
        (kind, "LVNELTEFAK") for kind in ("hcd", "cid", "cid")
    ]
    assert sequence(coarse, SequenceSettings(instrument="hcd")).applied.kind == "hcd"
    with pytest.raises(MsevoError, match="DIA"):
        sequence(dataclasses.replace(exact, isolation_window=(570.0, 595.0)))


@pytest.mark.parametrize(
    ("residue", "keys"),
    [("C[+57.021]", ()), ("C", ("cysteine",)), ("S[+79.966]", ("phosphate",)), ("K[+229.163]", ("tmt",))],
)
def test_an_unlisted_modification_is_suggested(residue, keys):
    rng, spectra = np.random.default_rng(1), []
    for seed in range(30):
        left, right = (re.sub("[KRC]", "A", random_protein(rng, 4)) for _ in range(2))
        made = fragment_spectrum(f"{left}{residue}{right}R", seed)
        reporters = [126.1277, 127.1248, 128.1344] * ("tmt" in keys)
        spectra.append(
            dataclasses.replace(
                made, mz=np.append(reporters, made.mz), intensity=np.append(reporters, made.intensity)
            )
        )
    assert suggested(Run.of(spectra), SequenceSettings(), 1, Task()) == keys
    assert pending(keys, with_suggestions(keys, SequenceSettings())) == []


def test_from_runs_and_a_fasta_file_to_fold_changes(msevo, tmp_path):
    from pyteomics import mztab

    proteins, runs, ratios = protein_study(1, 8)
    write_fasta(tmp_path / "p.fasta", proteins)
    for number, run in enumerate(runs):
        write_mzml(tmp_path / f"{number}.mzML", run)
    files = " ".join(f"{number}.mzML" for number in range(6))
    record = msevo(f"quantify {files} --groups wt,wt,wt,ko,ko,ko --proteins p.fasta --project s.msevo --json")
    found = {row["name"]: row for row in record["proteins"]}
    assert [found[f"P{k}"]["log2_fold_change"] for k in range(8)] == pytest.approx(ratios, abs=0.3)
    assert ({row["name"] for row in record["proteins"][:2]}, len(found), len(found["P0"]["amounts"])) == (
        {"P0", "P4"},
        8,
        6,
    )
    assert {name for row in record["features"] for name in row["proteins"]} == set(found)
    msevo("quantify s.msevo --out p.mzTab")
    table = mztab.MzTab(str(tmp_path / "p.mzTab")).protein_table
    assert table.loc["P0", "protein_abundance_assay[6]"] == pytest.approx(found["P0"]["amounts"][5])
    alone = msevo("sequence 0.mzML --proteins p.fasta --json")
    assert (alone["fdr"], {row["origin"] for row in alone["spectra"]}, len(alone["proteins"])) == (
        0.01,
        {"database"},
        8,
    )
