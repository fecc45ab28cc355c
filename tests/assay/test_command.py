import csv

import openpyxl
import pytest

from msevo_core.assay.project.analysis import ASSAY
from msevo_core.project import load_project
from tests.assay.made import mixture, standards, write

TRUTH = (0.7, 1.2, 0.4)


@pytest.fixture
def week(tmp_path):
    return write(tmp_path / "week", [*standards(), mixture("=tea", 7, TRUTH), mixture("blank", 8, (0, 0, 0))])


def found(answer, file):
    return [
        each["concentration"] for row in answer["samples"] if row["file"] == file for each in row["results"]
    ]


def sequence(folder, delimiter=",", mark="."):
    rows = [["File", "Type", "Dilution", "a (mM)", "b", "c", "Vial"]]
    rows += [
        [
            f"{each.name}.csv",
            "Standard",
            "",
            *(str(each.known.get(name, "")).replace(".", mark) for name in "abc"),
            "1",
        ]
        for each in standards()
    ]
    rows += [["=tea", "sample", f"2{mark}5"], ["blank.csv", "blank"]]
    (folder / "sequence.csv").write_text("\n".join(map(delimiter.join, rows)), encoding="utf-8-sig")
    (folder / "compounds.csv").write_text("name,time,unit\na,2.0,mM\nb,2.11,mM\nc,2.24,mM\n")


@pytest.mark.parametrize(("style", "flags"), [(",.", "--compounds week/compounds.csv"), (";,", "")])
def test_a_sequence_gives_named_concentrations(msevo, week, style, flags):
    sequence(week, *style)
    answer = msevo(f"assay week/sequence.csv {flags} --json")
    assert found(answer, "=tea") == pytest.approx([2.5 * each for each in TRUTH], rel=0.03)
    assert found(answer, "blank.csv") == [None] * 3
    first = answer["compounds"][0]
    assert (first["name"], first["unit"], first["excluded"], first["curve"]["slope"]) == (
        "a",
        "mM",
        [],
        pytest.approx(10, rel=0.01),
    )


def test_a_file_that_is_missing_costs_only_its_row(msevo, week):
    sequence(week)
    (week / "blank.csv").unlink()
    answer = msevo("assay week/sequence.csv --json", 1)
    assert (len(answer["samples"]), answer["skipped"][0]["source"]) == (13, "blank.csv")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("file,a\nblank.csv,1", "needs the headings 'file' and 'type'"),
        ("file,type,a\nblank.csv,spike,1", "line 2: 'spike' is not a type"),
        ("file,type,a\nblank.csv,standard,-1", "zero or more"),
        ("file,type,a\nblank.csv,standard,1\nb.csv,standard,x2", "'x2' on line 3 is not a number"),
        ("file,type,a\nblank.csv,standard,1\nblank.csv,sample,", "in the sequence twice"),
    ],
)
def test_a_bad_sequence_is_explained(msevo, week, text, cause):
    (week / "bad.csv").write_text(text)
    assert cause in msevo("assay week/bad.csv", 2)


def test_a_folder_needs_only_its_names_and_its_method_serves_the_next(msevo, week, tmp_path):
    first = msevo("assay week --save-method m.toml --project p.msevo --json")
    assert [each["name"] for each in first["compounds"]] == ["cpda", "cpdb", "cpdc"]
    assert found(first, "=tea.csv") == pytest.approx(TRUTH, rel=0.03)
    assert ASSAY.report(load_project(tmp_path / "p.msevo"), []).record()["samples"] == first["samples"]
    assert msevo("assay p.msevo --json")["samples"] == first["samples"]
    write(tmp_path / "next", [mixture("coffee", 9, (1.0, 0.5, 1.5))])
    assert found(msevo("assay next --method m.toml --json"), "coffee.csv") == pytest.approx(
        [1.0, 0.5, 1.5], rel=0.03
    )


def test_the_exports_are_samples_by_compounds(msevo, week, tmp_path):
    for suffix in ("csv", "xlsx", "pdf"):
        msevo(f"assay week --out r.{suffix}")
    with (tmp_path / "r.csv").open(encoding="utf-8-sig") as file:
        rows = {row["file"]: row for row in csv.DictReader(file)}
    assert float(rows["'=tea.csv"]["cpdb (mM)"]) == pytest.approx(1.2, rel=0.03)
    assert (rows["blank.csv"]["cpdb (mM)"], rows["blank.csv"]["cpdb flags"]) == ("", "not found")
    assert {"Concentrations", "Peaks", "Curves"} <= set(
        openpyxl.load_workbook(tmp_path / "r.xlsx").sheetnames
    )
    assert (tmp_path / "r.pdf").read_bytes().count(b"/Type /Page\n") in range(4, 12)


@pytest.mark.parametrize("gradient", ["g050", "g075", "g100"])
def test_the_real_aldehydes(msevo, data, gradient):
    folder = data / "deconvolution" / "aldehydes"
    answer = msevo(f"assay {folder}/*_{gradient}_*.csv --json")
    with (folder / "reference_areas.csv").open() as file:
        reference = [row for row in csv.DictReader(file) if gradient in row["file"]]
    for row in reference:
        expected = [
            float(row[f"area_{each['name']}"]) / each["curve"]["slope"] for each in answer["compounds"]
        ]
        assert found(answer, row["file"]) == pytest.approx(expected, rel=0.1)
    tenfold = [path.name for path in folder.glob(f"std_{gradient}_ba_0.7618mM.csv")]
    assert [each["excluded"] for each in answer["compounds"]] == [tenfold, [], []]
