"""Sequences and lists of compounds as labs keep them."""

import openpyxl
import pytest

from msevo_core import MsevoError
from msevo_core.assay import AssayMethod
from msevo_core.assay.sheets.compounds import read_compounds
from msevo_core.assay.sheets.sequence import read_sequence, type_named


def sequence(path, text=None):
    if text is not None:
        path.write_text(text, encoding="utf-8")
    rows, method, notes = read_sequence(path, AssayMethod())
    entries = [(each.file, each.entry.type, each.entry.dilution, dict(each.entry.known)) for each in rows]
    return entries, {each.name: each.unit for each in method.compounds}, notes


EXPECTED = (
    [("a", "standard", 1.0, {"x": 0.5}), ("b", "standard", 1.0, {"x": 2.0}), ("c", "sample", 10.0, {})],
    {"x": "mM"},
    [],
)


@pytest.mark.parametrize(
    "text",
    [
        "Bracket Type=4,,,\nSample Type,File Name,Path,Inj Vol,Sample Wt,ISTD Amt,Dil Factor,x (mM)\n"
        "Std Bracket,a,D:,5,0,0,1,0.5\nStd Bracket,b,D:,5,0,0,1,2\nUnknown,c,D:,5,0,0,10,",
        "Vial No.,Data File,Sample Type,Multiplier,Dilution,x\n"
        "1,a,Calibration,1,,0.5 mM\n2,b,Calibration,1,,2000 µM\n3,c,Sample,1,10-fold,",
        "file;type;dilution;x;unit\na;Std 1;;0,5;mM\nb;Std 2;;2000;uM\nc;;1:10;;",
        "File,my sequence\n\n,file,type,dilution,x\n,,,,mM\n,a,std,,0.5\n,b,std,,2\n,c,sample,10,",
    ],
    ids=["Xcalibur", "units in cells", "a column of units", "a title and a row of units"],
)
def test_sequences(tmp_path, text):
    assert sequence(tmp_path / "s.csv", text) == EXPECTED


def test_a_merged_cell_counts_for_each_of_its_rows(tmp_path):
    book = openpyxl.Workbook()
    for row in (
        ["file", "type", "dilution", "x (mM)"],
        ["a", "standard", 1, 0.5],
        ["b", None, None, 2],
        ["c", None, 10],
    ):
        book.active.append(row)
    book.active.merge_cells("B2:B3")
    book.save(tmp_path / "s.xlsx")
    assert sequence(tmp_path / "s.xlsx") == EXPECTED


def test_what_is_no_concentration_makes_no_compound(tmp_path):
    text = "file,type,PC(34:1),PC(36:2),Oven,Multiplier,Dilution\n"
    text += "a,std,1,2,40,1,\nb,sample,,,40,2,\nc,blank,0,,40,1,"
    _, units, notes = sequence(tmp_path / "s.csv", text)
    assert units == {"PC(34:1)": "", "PC(36:2)": ""}
    assert [each.split("'")[1] for each in notes] == ["Oven"]
    with pytest.raises(MsevoError, match="it gives x in mg/L, but"):
        sequence(tmp_path / "s.csv", "file,type,x\na,std,1 mM\nb,std,2 mg/L")


def test_the_types_of_data_systems():
    words = ("Check Standard", "QualityControl", "Double Blank", "Solvent", "Solvent standard", "Analyte")
    assert list(map(type_named, words)) == ["qc", "qc", "blank", "blank", "standard", "sample"]


@pytest.mark.parametrize(
    "text",
    [
        "name,time (seconds),window\nx,120,6",
        "name,time (ms),window\nx,120000,6000",
        "name;RT [Sek];window/s\nx;120;6",
        "Compound,RT_s,window (min)\nx,120,0.1",
        "Name,Caffeine method\nPeak Name,Ret. Time,Window,ISTD\n,min,%,\nx,2,5,none",
        "name;time;window\nx;2 min;±0,1",
        "name,time,window\nx,2,5%",
    ],
)
def test_times_and_windows_become_minutes(tmp_path, text):
    (tmp_path / "c.csv").write_text(text, encoding="utf-8")
    (found,), notes = read_compounds(tmp_path / "c.csv")
    assert (found.name, found.time, found.window, notes) == ("x", pytest.approx(2.0), pytest.approx(0.1), [])


def test_a_transition_in_two_columns(tmp_path):
    (tmp_path / "c.csv").write_text("Compound Name,Precursor Ion,Product Ion,Ret Time (min)\nx,195.1,138,2")
    assert read_compounds(tmp_path / "c.csv")[0][0].trace == "195.1>138"


def test_volumes_weights_and_multipliers_are_read_and_an_unknown_factor_is_refused(tmp_path):
    (path := tmp_path / "s.csv").write_text(
        "file,type,Inj Vol (mL),Sample Wt,Multiplier,Dilution,x\na,std,0.01,0,,,1\nb,sample,5 µL,0.25,2,10,",
        "utf-8",
    )
    rows = read_sequence(path, AssayMethod())[0]
    assert [(row.entry.volume, row.entry.weight, row.entry.dilution) for row in rows] == [
        (10, None, 1),
        (5, 0.25, 20),
    ]
    with pytest.raises(MsevoError, match="'Sample Amount' may change the results"):
        sequence(path, "file,type,Sample Amount,x\na,std,1,1\nb,sample,2,")


def test_a_cell_that_shows_a_percentage_is_that(tmp_path):
    book = openpyxl.Workbook()
    for row in (["file", "type", "x"], ["a", "standard", 0.005], ["b", "standard", 2]):
        book.active.append(row)
    book.active["C2"].number_format, book.active["C3"].number_format = "0.0%", '0"%"'
    book.save(tmp_path / "s.xlsx")
    entries, units, _ = sequence(tmp_path / "s.xlsx")
    assert ([known["x"] for *_, known in entries], units) == ([0.5, 2.0], {"x": "%"})


def test_how_a_compound_is_measured_and_confirmed(tmp_path):
    text = (
        "name;time;integration;direction;qualifier;qualifier_ratio\nx;2,5;Height;Down;110,1;45%\ny;3;;;;0,3"
    )
    (tmp_path / "c.csv").write_text(text)
    assert [
        (found.integration, found.direction, found.qualifier, found.qualifier_ratio)
        for found in read_compounds(tmp_path / "c.csv")[0]
    ] == [("height", "down", "110.1", 0.45), ("model", "auto", "", 0.3)]


@pytest.mark.parametrize(
    ("heading", "cell", "factor", "limit"),
    [
        ("Limit (ppm)", "50", None, 0.005),
        ("Limit", "NMT 50 ppm", None, 0.005),
        ("Limit (% w/w)", "0.2", None, 0.2),
        ("Specification", "≤ 0.2%", None, 0.2),
        ("Correction factor", "2", 0.5, None),
        ("Rel. response", "0.5", 0.5, None),
    ],
)
def test_an_impurity_is_read_as_monographs_state_it(tmp_path, heading, cell, factor, limit):
    (tmp_path / "c.csv").write_text(f"Name,RRT,{heading}\nA,0.5,{cell}\n", encoding="utf-8")
    (found,), notes = read_compounds(tmp_path / "c.csv")
    assert (found.response_factor, found.limit, notes) == (factor, limit, [])


@pytest.mark.parametrize("heading", ["F", "Limit (mg/L)", "Max. limit"])
def test_a_column_that_could_decide_a_verdict_is_not_passed_over(tmp_path, heading):
    (tmp_path / "c.csv").write_text(f"Name,RRT,{heading}\nA,0.5,2\n", encoding="utf-8")
    with pytest.raises(MsevoError, match="may change the results"):
        read_compounds(tmp_path / "c.csv")
    (tmp_path / "c.csv").write_text(f"Name,time,{heading}\nA,0.5,2\n", encoding="utf-8")
    assert read_compounds(tmp_path / "c.csv")[0][0].limit is None
