"""Tables as their owners save them."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from msevo_core import MsevoError
from msevo_core.readers import TableLayout, read_samples
from msevo_core.reports.tables import Table, write_table
from msevo_core.reports.workbook import write_workbook

VALUES = np.random.default_rng(1).lognormal(6.0, 0.3, (12, 6)).round(2)
NAMES, GROUPS, PEAKS = [f"s{k}" for k in range(12)], ["ill", "well"] * 6, [f"P{k}" for k in range(6)]
QUICK = "--splits 0 --permutations 0 --workers 1 --json"


def written(path, columns):
    write_table(path, Table("", list(columns), list(zip(*columns.values(), strict=True))))
    return path


def peaks():
    return dict(zip(PEAKS, VALUES.T.tolist(), strict=True))


def assert_whole(found, values=VALUES):
    assert [(each.name, each.group) for each in found.samples] == list(zip(NAMES, GROUPS, strict=True))
    np.testing.assert_array_equal(found.values, values)


@given(
    st.sampled_from(["SampleID", "Name", "", "Patient ID", "file name"]),
    st.sampled_from(["Class", "label", "Diagnosis", "Muscle loss"]),
    st.booleans(),
    st.booleans(),
    st.sampled_from(["<LOD", "n.d.", "< 0.5", "BLQ", "NA", "N/F"]),
)
def test_headings_places_and_directions(tmp_path, name, label, last, across, missing):
    columns = peaks()
    columns["P1"][2] = missing
    columns = {name: NAMES} | (
        columns | {label: GROUPS} if last and not across else {label: GROUPS} | columns
    )
    if across:
        rows = [[heading, *cells] for heading, cells in columns.items()]
        write_table(tmp_path / "t.csv", Table("", rows[0], rows[1:]))
    else:
        written(tmp_path / "t.csv", columns)
    expected = VALUES.copy()
    expected[2, 1] = np.nan
    assert_whole(read_samples(tmp_path / "t.csv"), expected)


@given(st.text('sample,group;\t\n"12.<#', max_size=80))
def test_any_text_is_read_or_refused_by_name(tmp_path, text):
    (tmp_path / "t.csv").write_text(f"sample,class,a,b\n{text}", encoding="utf-8")
    try:
        read_samples(tmp_path / "t.csv")
    except MsevoError as error:
        message = str(error)
    else:
        message = "t.csv"
    assert "t.csv" in message


def test_numbers_that_are_no_peaks_are_named_and_can_be_kept(msevo, tmp_path):
    order = np.random.default_rng(1).permutation(12) + 3
    others = {"k": range(12), "seq": order.tolist(), "y": [7, 2] * 6, "Age": (order * 3.5).tolist()}
    written(tmp_path / "t.csv", {"sample": NAMES, "group": GROUPS} | others | peaks())
    assert msevo(f"biomarkers t.csv {QUICK}")["left_out_columns"] == list(others)
    found = msevo(f"biomarkers t.csv --keep Age --leave-out P0 {QUICK}")
    assert found["left_out_columns"] == ["k", "seq", "y", "P0"]


def test_a_perfect_marker_of_presence_is_no_code(tmp_path):
    columns = {name: (np.array(own) > 400).astype(int).tolist() for name, own in peaks().items()}
    found = read_samples(
        written(tmp_path / "t.csv", {"sample": NAMES, "group": GROUPS, "M": [1, 0] * 6} | columns)
    )
    assert found.columns[0] == "M"


def test_a_doubt_about_the_labels_names_the_candidates(msevo, tmp_path):
    written(tmp_path / "t.csv", {"id": NAMES, "Arm": GROUPS, "Ward": list("xyz") * 4} | peaks())
    assert "'Arm' or 'Ward'; say which with --group-column" in msevo("biomarkers t.csv", 2)
    assert "it has 'Arm' and 'Ward'" in msevo("biomarkers t.csv --group-column Leg", 2)
    found = msevo(f"biomarkers t.csv --group-column ward --groups x,z --save-model m.json {QUICK}")
    assert (found["groups"], found["set_aside"], found["skipped"]) == (["x", "z"], {"y": 4}, [])
    assert len(msevo("predict m.json t.csv --json")["predictions"]) == 12
    assert "no group 'q'" in msevo("biomarkers t.csv --group-column Ward --groups x,q", 2)


@pytest.mark.parametrize(
    ("heading", "annotations", "first"),
    [
        (
            "{}.mzML Peak area",
            {"row ID": range(6), "row m/z": [150.5] * 6, "row retention time": [1.5] * 6},
            "150.5000 at 1.50",
        ),
        (
            "{}.mzML",
            {"": PEAKS, "mzmed": [150.5] * 6, "rtmed": [90.0] * 6, "npeaks": [12] * 6, "KO": [6] * 6},
            "P0",
        ),
        ("LFQ intensity {}", {"Protein IDs": PEAKS, "Score": [9.5] * 6, "Intensity": [1e9] * 6}, "P0"),
        ("{}", {"Metabolite": PEAKS}, "P0"),
    ],
    ids=["mzmine", "xcms", "MaxQuant", "plain"],
)
def test_tables_of_features_with_metadata_in_another_order(tmp_path, heading, annotations, first):
    amounts = {heading.format(name): row for name, row in zip(NAMES, VALUES.tolist(), strict=True)}
    labels = written(
        tmp_path / "m.tsv", {"filename": [f"{each}.raw" for each in NAMES[::-1]], "Arm": GROUPS[::-1]}
    )
    found = read_samples(
        written(tmp_path / "t.csv", annotations | amounts), layout=TableLayout(metadata=labels)
    )
    assert ([each.group for each in found.samples], found.columns[0]) == (GROUPS, first)
    np.testing.assert_array_equal(found.values, VALUES)
    written(labels, {"filename": ["other"], "Arm": ["ill"]})
    with pytest.raises(MsevoError, match=r"m\.tsv names none of its samples"):
        read_samples(tmp_path / "t.csv", layout=TableLayout(metadata=labels))


def test_a_workbook_with_its_labels_on_another_sheet(tmp_path):
    sheets = [
        Table("Notes", ["Made by", "me"], [["on", "Monday"]]),
        Table(
            "Labels",
            ["Sample", "Condition", "Age"],
            [[*each, 40] for each in zip(NAMES, GROUPS, strict=True)],
        ),
        Table(
            "Data",
            ["Sample", *PEAKS],
            [[name, *row] for name, row in zip(NAMES, VALUES.tolist(), strict=True)],
        ),
    ]
    write_workbook(tmp_path / "t.xlsx", sheets)
    assert_whole(found := read_samples(tmp_path / "t.xlsx"))
    assert "'Notes'" in found.remarks[0]


@pytest.mark.parametrize(
    ("name", "shape", "groups"),
    [
        ("MTBLS404.xlsx", (184, 120), 2),
        ("covid_kz.xlsx", (252, 88), 4),
        ("human_cachexia.csv", (77, 63), 2),
        ("samples_in_columns.txt", (16, 4039), 7),
        ("mzmine_features.csv", (13, 3726), 5),
    ],
)
def test_real_tables(data, name, shape, groups):
    folder = data / "biomarkers" / "as_saved"
    layout = TableLayout(metadata=folder / "mzmine_metadata.txt" if "mzmine" in name else None)
    found = read_samples(folder / name, layout=layout)
    assert (found.values.shape, len({each.group for each in found.samples})) == (shape, groups)


def test_a_peak_list_with_many_columns_is_one_spectrum(tmp_path):
    columns = dict(
        zip(("m/z", "intensity", "S/N", "resolution"), np.sort(VALUES, axis=0).T.tolist(), strict=False)
    )
    assert read_samples(written(tmp_path / "t.csv", columns)).values is None


def saved(path, rows):
    path.write_text("\n".join(";".join(map(str, row)) for row in rows), encoding="utf-8")
    return path


def in_rows(**first):
    return [[*first, *PEAKS], *zip(*first.values(), *VALUES.T, strict=True)]


def in_columns(headings, *others):
    return [headings, *zip(PEAKS, *others, *VALUES, strict=True)]


AGES = [30.5 + k * 7 % 23 for k in range(12)]
PLAIN = in_rows(Sample=NAMES, Group=GROUPS)
LONG = [[NAMES[k], GROUPS[k], PEAKS[j], 1.5 + j, VALUES[k, j]] for k in range(12) for j in range(6)]


@pytest.mark.parametrize(
    "rows",
    [
        in_rows(Probe=NAMES, Gruppe=GROUPS, Alter=AGES, **{"Body weight (g)": AGES, "Âge": AGES}),
        in_rows(Sample=NAMES, Group=GROUPS, Mass=AGES, Total=VALUES.sum(axis=1)),
        [
            PLAIN[0],
            ["", "", *["µM"] * 6],
            ["LOD", "", *[0.5] * 6],
            *PLAIN[1:],
            ["Mean", "", *VALUES.mean(axis=0)],
            ["By me"],
        ],
        [["info", "info", *["acids"] * 3, *["lipids"] * 3], *PLAIN],
        [["Sample", "Group", "Compound", "RT", "Area"], *LONG],
        [["", *GROUPS], *in_columns(["Compound", *NAMES]), ["Values in µM"]],
        [["", *row] for row in (["Compound", *NAMES], ["Group", *GROUPS], *in_columns([])[1:])],
        [
            ["", "", "Class", *GROUPS],
            ["", "", "File type", *["Sample"] * 12],
            *in_columns(["Metabolite name", "Average Mz", "Fill %", *NAMES], [150.5] * 6, [0.9] * 6),
        ],
    ],
    ids=["covariates", "mass and total", "summaries", "banner", "long", "labels above", "margin", "MS-DIAL"],
)
def test_the_habits_of_spreadsheets(tmp_path, rows):
    assert_whole(read_samples(saved(tmp_path / "t.csv", rows)))


def test_labels_that_head_several_columns(tmp_path):
    merged = [["", "ill", *[""] * 5, "well"], *in_columns(["Compound", *NAMES])]
    for rows in (merged, in_columns(["Compound", *sorted(GROUPS)])):
        assert [each.group for each in read_samples(saved(tmp_path / "t.csv", rows)).samples] == sorted(
            GROUPS
        )


def test_a_long_table_gives_each_value_once(tmp_path):
    with pytest.raises(MsevoError, match="lines 2 and 74 both give 'P0' in 's0'"):
        read_samples(
            saved(tmp_path / "t.csv", [["Sample", "Group", "Compound", "RT", "Area"], *LONG, LONG[0]])
        )


@pytest.mark.parametrize(
    ("first", "other", "heading"),
    [
        ("Name", "Area (Max.)", "Area: {}.raw (F1)"),
        ("Protein", "s0 Intensity", "{} MaxLFQ Intensity"),
        ("PG.ProteinGroups", "PG.Qvalue", "[1] {}.raw.PG.Quantity"),
        ("Protein.Group", "N.Sequences", "D:\\data\\{}.raw"),
        ("Molecule", "Fold change", "{} Total Area"),
    ],
)
def test_the_headings_of_other_programs(tmp_path, first, other, heading):
    path = saved(tmp_path / "t.csv", in_columns([first, other, *map(heading.format, NAMES)], AGES[:6]))
    labels = saved(tmp_path / "m.csv", [["#SampleID", "Group"], *zip(NAMES, GROUPS, strict=True)])
    found = read_samples(path, layout=TableLayout(metadata=labels))
    assert [each.group for each in found.samples] == GROUPS
    np.testing.assert_array_equal(found.values, VALUES)


@pytest.mark.parametrize(("own", "theirs"), [("s{}", "s{}"), ("{}", "{}"), ("{:03}", "{}")])
def test_metadata_are_matched_by_name_and_not_by_row_number(tmp_path, own, theirs):
    path = saved(tmp_path / "t.csv", in_rows(No=range(12), Sample=map(own.format, range(12))))
    rows = [[11 - k, theirs.format(k), GROUPS[k]] for k in range(11, 0, -1)]
    labels = saved(tmp_path / "m.csv", [["No", "Sample", "Group"], *rows, [11, 99, "ill"]])
    assert [each.group for each in read_samples(path, layout=TableLayout(metadata=labels)).samples] == [
        "",
        *GROUPS[1:],
    ]


def test_the_type_sample_is_no_heading(tmp_path):
    labels = saved(
        tmp_path / "m.csv", [["Name", "Type", "Group"], *zip(NAMES, ["Sample"] * 12, GROUPS, strict=True)]
    )
    assert_whole(
        read_samples(saved(tmp_path / "t.csv", in_rows(Sample=NAMES)), layout=TableLayout(metadata=labels))
    )


def test_a_word_in_a_heading_rules_out_no_peak(tmp_path):
    headings = ["Factor VIII", "Complement ID", "second order", "vial ID"]
    rows = [[f"s{k}", "ab"[k % 2], k + 0.5, 2.5 * k, 1.25 * k, 7 * k % 5] for k in range(6)]
    found = read_samples(saved(tmp_path / "t.csv", [["sample", "group", *headings], *rows]))
    assert (found.columns, list(found.left_out)) == (tuple(headings[:3]), ["vial ID"])
