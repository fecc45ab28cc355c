import json

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from msevo_core import MsevoError
from msevo_core.biomarkers.project.analysis import BIOMARKERS
from msevo_core.example import write_study
from msevo_core.project import load_project
from msevo_core.readers import ReadOptions, read_samples, read_traces
from msevo_core.reports.tables import Table, write_table
from msevo_core.reports.workbook import write_workbook
from msevo_core.simulation.maldi import MARKERS, Design, maldi_study

QUICK = "--max-peaks 3 --splits 2 --permutations 0 --workers 1"


def test_spectra_to_panel_to_predictions(msevo, tmp_path):
    write_study(tmp_path / "s", study := maldi_study(1, Design(subjects=14, effect=4.0, points=4000)))
    with (tmp_path / "s" / "samples.csv").open("a", encoding="utf-8") as sheet:
        sheet.write("gone.csv,case\n")
    record = msevo(
        f"biomarkers s/samples.csv {QUICK} --json --save-model m --project p.msevo --out r.xlsx", 1
    )
    assert record["peaks"] == pytest.approx(MARKERS, rel=2e-3)
    assert (record["skipped"][0]["source"], record["validation"]["case_group"]) == ("gone.csv", "case")
    assert [row[0] for row in openpyxl.load_workbook(tmp_path / "r.xlsx")["Panel"].values][
        1:
    ] == pytest.approx(record["peaks"])
    (item,) = (project := load_project(tmp_path / "p.msevo")).sample_sets.values()
    assert (item.result.panel.peaks, BIOMARKERS.is_current(project, item.id)) == (record["peaks"], True)
    assert "Balanced accuracy" in msevo("biomarkers p.msevo", 1)
    found = msevo("predict m s/case_1.csv s/control_1.csv nothing.csv --json", 1)["predictions"]
    assert [each["probabilities"] for each in found[::-1]] == [
        pytest.approx(each.probabilities) for each in item.result.panel.predict(study)[:2]
    ]
    assert [each["group"] for each in found] == ["case", "control"]
    saved = json.loads((tmp_path / "m").read_text(encoding="utf-8"))
    for change, complaint in (
        ({"format_version": 9}, "newer"),
        ({"panel": saved["panel"] | {"names": ["a"]}}, "damaged"),
    ):
        (tmp_path / "m").write_text(json.dumps(saved | change), encoding="utf-8")
        assert complaint in msevo("predict m s/case_1.csv", 2)


def test_a_table_with_gaps_and_its_columns_in_another_order(msevo, tmp_path):
    values = np.random.default_rng(1).lognormal(size=(30, 6))
    values[::2, 4] *= 1e4
    values[1, 2] = np.nan
    rows = [[f"s{k}", "ab"[k % 2], *row] for k, row in enumerate(values.tolist())]
    write_workbook(tmp_path / "t.xlsx", [Table("T", ["Sample", "Group", *"uvwxyz"], rows)])
    write_table(
        tmp_path / "new.csv", Table("", ["sample", *"zyxwvu"], [[row[0], *row[:1:-1]] for row in rows])
    )
    assert msevo("biomarkers t.xlsx --method committee --max-peaks 1 --splits 0 --save-model m.json --json")[
        "peaks"
    ] == ["y"]
    assert [each["group"] for each in msevo("predict m.json new.csv --json")["predictions"]] == [
        row[1] for row in rows
    ]
    (tmp_path / "less.csv").write_text("sample,u\ns,1\n", encoding="utf-8")
    assert "no column 'y'" in msevo("predict m.json less.csv", 2)


def test_subfolders_are_groups(tmp_path):
    for name in ("sick/a.txt", "sick/p1/b.txt", "well/c.txt"):
        (path := tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_text("1 2\n2 3\n3 1\n", encoding="utf-8")
    assert [(each.group, each.subject) for each in read_samples(tmp_path).samples] == [
        ("sick", ""),
        ("sick", "sick/p1"),
        ("well", ""),
    ]


@given(
    st.sampled_from([",", ";", "\t"]),
    st.sampled_from(["utf-8-sig", "utf-16", "cp1252"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
)
def test_a_table_as_people_save_it(tmp_path, delimiter, encoding, ending):
    lines = [
        "Study 7",
        "",
        "SAMPLE| Group |1200.5|b|notes|",
        '"é, 1"|Sick|1.5|n/a',
        "s2|sick|2|3.25||",
        "|||",
        "s3|sick|0|1|run 2 again",
    ]
    text = ending.join(lines).replace("|", delimiter)
    (tmp_path / "t.csv").write_bytes(
        (text.replace("1.5", "1,5").replace("3.25", "3,25") if delimiter == ";" else text).encode(encoding)
    )
    found = read_samples(tmp_path / "t.csv")
    assert ([each.name for each in found.samples], {each.group for each in found.samples}) == (
        ["é, 1", "s2", "s3"],
        {"sick"},
    )
    np.testing.assert_array_equal(found.values, [[1.5, np.nan], [2, 3.25], [0, 1]])


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("sample,group,a\ns,g,high\nt,g,2", "'high' on line 2"),
        ("sample,group,a,a\ns,g,1,2", "2 columns called"),
        ("sample,group,a\ns,g,1,5", "more cells"),
        ("file,group", "no sample"),
    ],
)
def test_bad_tables(tmp_path, text, complaint):
    (tmp_path / "t.csv").write_text(text, encoding="utf-8")
    with pytest.raises(MsevoError, match=rf"t\.csv.*{complaint}"):
        read_samples(tmp_path / "t.csv")


@given(
    st.sampled_from([",", "\t", " "]),
    st.sampled_from(["mz|y", "time (s)|y", "", "# note"]),
    st.sampled_from(["", "5|1e2", "7000.5|", "# end"]),
)
def test_the_quick_reading_of_long_files_equals_the_careful(tmp_path, delimiter, heading, intruder):
    lines = [heading, *(f"{1000 + 0.25 * k}|{k % 7}" for k in range(900)), intruder]
    (tmp_path / "t.txt").write_text("\n".join(lines).replace("|", delimiter), encoding="utf-8")

    def outcome(options):
        try:
            return [
                (each.name, each.x_unit, each.x.tobytes(), each.y.tobytes())
                for each in read_traces(tmp_path / "t.txt", options)
            ]
        except MsevoError as error:
            return str(error)

    assert outcome(None) == outcome(ReadOptions(decimal="point"))
