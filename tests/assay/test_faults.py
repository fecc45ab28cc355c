"""Series that were once measured wrongly, and two real ones."""

import pytest

from benchmarks import assay as benchmark

RIGHT = {
    "impurity_beside_main": [2, 4],
    "srm_beside_large": [3, 1.5, None],
    "srm_takes_neighbour": [3, 1.5, None],
    "same_transition_twice": [3, 3, 12, 12],
    "endogenous_in_standards": [None] * 3,
    "endogenous_in_standards --background matrix": [2, 6, 12],
    "names_dilution": [10, 50, 50, 50, 12.5, 12.5, 50, 50, 50],
    "names_of_samples": [5, 5, 5],
    "week2 --method {}/../week1_method.toml": [0.52, 1, 2.45, 5.1, 4, 3],
    "volumes": [5, 5],
    "percent_cells": [1.5],
    "heading_multiplier": [40],
    "wide_range": [1.5],
    "bent_curve": [10, 90, None],
}


def command(data, case):
    name, _, flags = case.partition(" ")
    folder = data.parent / "faults" / "assay" / name
    compounds = " ".join(f"--compounds {path}" for path in folder.glob("compounds.csv"))
    return f"assay {next(folder.glob('sequence.*'), folder)} {compounds} {flags.format(folder)}"


@pytest.mark.parametrize("case", RIGHT)
def test_the_samples_are_right(msevo, data, case):
    rows = [row for row in msevo(f"{command(data, case)} --json")["samples"] if row["type"] == "sample"]
    found = [result["concentration"] for row in rows for result in row["results"]]
    assert found == [value and pytest.approx(value, rel=0.06) for value in RIGHT[case]]


@pytest.mark.parametrize(
    ("case", "file"),
    [("names_underscore", "std_0_1mM"), ("names_thousands", "std_1,000"), ("names_numbered", "Std_002")],
)
def test_an_unclear_name_is_refused_with_the_way_to_say_it(msevo, data, case, file):
    refusal = msevo(command(data, case), 2)
    assert (file in refusal, "Say it in the sequence" in refusal) == (True, True)


def test_failed_qcs_reach_the_export(msevo, data, tmp_path):
    msevo(f"{command(data, 'failed_qc')} --out r.csv")
    assert "QC failed" in next(
        line for line in (tmp_path / "r.csv").read_text("utf-8").splitlines() if "sample_A" in line
    )


@pytest.mark.parametrize(
    ("folder", "sheet", "least"),
    [("indoles", "sequence_as_published.csv", 64), ("fermentation", "sequence.csv", 104)],
)
def test_real_series(data, folder, sheet, least):
    score = benchmark.score_of(benchmark.real_series(folder, sheet), folder)
    assert (score.right >= least, score.lost, score.misplaced) == (True, 0, 0)


def test_chromeleons_headers_set_the_sequence_up(msevo, data):
    folder = data / "assay" / "indoles"
    answer = msevo(f"assay {folder}/*00ug.txt.gz {folder}/*GA1* --compounds {folder}/compounds.csv --json")
    rows = {
        row["file"][:8]: (row["type"], row["results"][8]["known"], row["volume"]) for row in answer["samples"]
    }
    assert (rows["500ug.tx"], rows["20171013"]) == (("standard", 500.0, 1.0), ("sample", None, 1.0))
