"""The data system's own peak table, from the file to the project."""

import csv
import dataclasses
import io
import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import netcdf_file

from msevo_core.alignment import Warp
from msevo_core.data import ReportedPeak
from msevo_core.project import Project, items_for, load_project, save_project
from msevo_core.readers import read

SIGNAL = np.arange(21.0) % 7
HEADINGS = "Peak#|R.Time|I.Time|F.Time|Area|Height|Mark|ID#|Name|k'"
GLUCOSE = "1|1.250|1.000|1.500|904583|49624|S|1|Glucose|0.383"
UNNAMED = "1|2.500|2.250|3.000|1584|108| V |||0.000"


def andi(unit="Seconds", interval=30.0, names=(), **columns):
    """Ten minutes, with a point every half."""
    buffer = io.BytesIO()
    with netcdf_file(buffer, "w") as file:
        file.retention_unit = unit
        file.createVariable("actual_sampling_interval", "d", ()).data[...] = interval
        variables = {f"peak_{name}": values for name, values in columns.items()}
        for name, values in {**variables, "ordinate_values": SIGNAL}.items():
            file.createDimension(f"{name}_number", len(values) or None)
            file.createVariable(name, "d", (f"{name}_number",)).data[...] = values
        if names:
            file.createDimension("peak_number", len(names))
            file.createDimension("_32_byte_string", 32)
            characters = np.array(names, "S32").view("S1").reshape(-1, 32)
            file.createVariable("peak_name", "c", ("peak_number", "_32_byte_string"))[:] = characters
        file.flush()
        return buffer.getvalue()


def table(channel, *rows, headings=HEADINGS):
    return "\n".join([f"[Peak Table({channel})]", f"# of Peaks|{len(rows)}", headings, *rows, ""])


def chromatogram(channel, kind="LC Chromatogram"):
    points = (f"{0.5 * k:.5f}|{y:.0f}" for k, y in enumerate(SIGNAL))
    return "\n".join([f"[{kind}({channel})]", "# of Points|21", "R.Time (min)|Intensity", *points, ""])


def export(*sections, delimiter="\t", mark="."):
    text = "\n".join(["[Header]\nApplication Name|LabSolutions\n", *sections])
    return text.replace(".", mark).replace(f"{mark}Time", ".Time").replace("|", delimiter).encode()


def assert_left_out(content, cause):
    assert (content.traces[0].y.tolist(), content.traces[0].reported_peaks) == (SIGNAL.tolist(), ())
    (note,) = content.notes
    assert "peak table" in note
    assert cause in note


@pytest.mark.parametrize(("unit", "factor"), [("Seconds", 60.0), ("", 60.0), ("Minutes", 1.0)])
def test_andi_times_become_minutes_and_amounts_stay(opened, unit, factor):
    times = {"retention_time": [2.0, 5.5], "start_time": [1.5, 5.0], "end_time": [3.0, 6.25]}
    columns = {name: factor * np.array(values) for name, values in times.items()}
    names = [b"Caf\xe9ine  \0left over", b"   "]
    content = opened(andi(unit, factor / 2, names, area=[120.0, -7.5], height=[9.0, -1.0], **columns))
    assert content.traces[0].reported_peaks == (
        ReportedPeak(2.0, 120.0, 9.0, 1.5, 3.0, "Caféine"),
        ReportedPeak(5.5, -7.5, -1.0, 5.0, 6.25),
    )
    assert content.notes == ()


def test_andi_placeholders_are_not_numbers(opened):
    content = opened(
        andi(
            retention_time=[60.0, -9999.0, 120.0, 9.97e36, 180.0, 0.0],
            area=[-9999.0, 1.0, np.inf, 1.0, 9.97e36, 0.0],
            height=[-1.0] * 6,
            start_time=[0.0, 0.0, -9999.0, 0.0, 0.0, 0.0],
            end_time=[0.0, 0.0, 150.0, 0.0, 0.0, 0.0],
        )
    )
    assert content.traces[0].reported_peaks == (
        ReportedPeak(1.0),
        ReportedPeak(2.0, end=2.5),
        ReportedPeak(3.0),
    )


def test_andi_limits_may_be_numbers_of_points(opened):
    content = opened(andi("Minutes", 0.5, retention_time=[2.0, 5.5], start_time=[3, 10], end_time=[6, 13]))
    assert [(each.start, each.end) for each in content.traces[0].reported_peaks] == [(1.5, 3.0), (5.0, 6.5)]


@pytest.mark.parametrize(
    "columns", [{}, {"retention_time": []}, {"area": [1.0]}, {"retention_time": [-9999]}]
)
def test_andi_with_no_peaks_needs_no_note(opened, columns):
    content = opened(andi(**columns))
    assert (content.traces[0].reported_peaks, content.notes) == ((), ())


def test_an_odd_andi_table_is_left_out(opened):
    assert_left_out(opened(andi(retention_time=[60.0, 90.0], area=[1.0])), "2 retention times but 1")
    assert_left_out(opened(andi("Minutes", 0.5, retention_time=[60.0, 90.0])), "outside the chromatogram")


@pytest.mark.parametrize(("delimiter", "mark"), [",.", "\t.", "\t,", ";,", ";.", "|."])
def test_each_shimadzu_table_goes_to_its_channel(opened, delimiter, mark):
    channels = ("Detector A-Ch1", "Detector A-Ch2", "Detector B-Ch1")
    sections = [
        table("Detector B", GLUCOSE).replace(" ", "\N{NO-BREAK SPACE}", 2),
        table("Detector A-Ch2", UNNAMED),
        "[Peak Table(Detector A-Ch1)]\n# of Peaks|0\n",
        table("AD1", UNNAMED),
        table("PDA-Ch1", UNNAMED, GLUCOSE),
        *map(chromatogram, channels),
        chromatogram("Ch1", "PDA Multi Chromatogram"),
    ]
    content = opened(export(*sections, delimiter=delimiter, mark=mark))
    glucose, unnamed = (
        ReportedPeak(1.25, 904583, 49624, 1.0, 1.5, "Glucose"),
        ReportedPeak(2.5, 1584, 108, 2.25, 3.0),
    )
    assert [each.reported_peaks for each in content.traces] == [
        (),
        (unnamed,),
        (glucose,),
        (unnamed, glucose),
    ]
    assert content.notes == ()


def test_injections_in_one_export_keep_their_own_tables(opened):
    parts = [export(table("Ch1", row), chromatogram("Ch1", "Chromatogram ")) for row in (GLUCOSE, UNNAMED)]
    traces = opened(b"\n".join(parts)).traces
    assert [[peak.position for peak in each.reported_peaks] for each in traces] == [[1.25], [2.5]]


def test_names_come_from_the_compound_results_of_the_same_detector(opened):
    compounds = (
        "[Compound Results(Detector {})]\n# of IDs|2\nID#|Name|R.Time|Area\n1|{}|1.250|77\n2|Lost|0.000|0\n"
    )
    sections = [
        table("Detector A-Ch1", "1|1.250|77", "2|2.000|5", headings="Peak#|R.Time|Area"),
        table("Detector A-Ch2", "1|1.250|12", headings="Peak#|R.Time|Area"),
        compounds.format("A", "Lactate"),
        compounds.format("B", "Other"),
        chromatogram("Detector A-Ch1"),
        chromatogram("Detector A-Ch2"),
    ]
    traces = opened(export(*sections)).traces
    assert [[peak.name for peak in each.reported_peaks] for each in traces] == [["Lactate", ""], [""]]


@pytest.mark.parametrize("written", ["2,3-butanediol", '"2,3-butanediol"'])
def test_a_name_may_hold_the_delimiter(opened, written):
    content = opened(
        export(table("Ch1", GLUCOSE.replace("Glucose", written)), chromatogram("Ch1"), delimiter=",")
    )
    assert content.traces[0].reported_peaks == (
        ReportedPeak(1.25, 904583, 49624, 1.0, 1.5, "2,3-butanediol"),
    )


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("Peaks|1", "Peaks|2", "should have 2 peaks but has 1"),
        ("904583", "9o4583", "'9o4583' on line 7"),
        ("904583|", "", "line 7 has 9 values"),
        ("904583", "904|583", "line 7 has 11 values"),
        ("R.Time", "Zeit", "no column R.Time"),
        ("1.250", "1,250", "outside the chromatogram"),
    ],
)
def test_a_damaged_shimadzu_table_is_left_out(opened, old, new, cause):
    assert_left_out(opened(export(table("Ch1", GLUCOSE).replace(old, new), chromatogram("Ch1"))), cause)


def test_a_table_that_could_be_of_either_channel_is_left_out(opened):
    channels = map(chromatogram, ("Detector A-Ch1", "Detector A-Ch2"))
    content = opened(export(table("Detector A", GLUCOSE), *channels))
    assert_left_out(content, "which chromatogram")
    assert content.traces[1].reported_peaks == ()


def test_the_table_is_saved_with_the_project_and_not_aligned(opened, tmp_path):
    content = opened(andi(names=[b"", b"Nitrite"], retention_time=[60.0, 120.0], area=[-9999.0, 5.0]))
    save_project(Project().with_items(*items_for(content)), tmp_path / "saved.msevo")
    (item,) = load_project(tmp_path / "saved.msevo").traces.values()
    assert item.trace.reported_peaks == (ReportedPeak(1.0), ReportedPeak(2.0, 5.0, name="Nitrite"))
    assert Warp.through(((2.0, 2.5), (8.0, 8.2)), (0.0, 10.0)).apply(item.trace).reported_peaks == ()


def assert_sound(content):
    (trace,) = content.traces
    assert (trace.x.tolist(), trace.y.tolist()) == ((np.arange(21) / 2).tolist(), SIGNAL.tolist())
    for peak in trace.reported_peaks:
        json.dumps(dataclasses.asdict(peak), allow_nan=False)
        assert peak.start is None or peak.start <= peak.position
        assert peak.end is None or peak.position <= peak.end


eighths = st.integers(2, 78).map(lambda count: count / 8)
amounts = st.integers(1, 10**9)
peaks = st.builds(
    lambda time, area, height, name: ReportedPeak(time, area, height, time - 0.125, time + 0.25, name),
    eighths,
    amounts,
    amounts,
    st.text("abcé 12-()", max_size=12).map(str.strip),
)


@given(written=st.lists(peaks, min_size=1, max_size=6), style=st.sampled_from([",.", "\t.", "\t,", ";,"]))
def test_any_table_is_read_as_written(opened, written, style):
    rows = [
        f"1|{p.position:.3f}|{p.start:.3f}|{p.end:.3f}|{p.area}|{p.height}|V||{p.name}|0" for p in written
    ]
    text = export(table("Ch1", *rows), chromatogram("Ch1"), delimiter=style[0], mark=style[1])
    time, area, height, start, end = np.array([dataclasses.astuple(each)[:5] for each in written]).T
    times = {"retention_time": 60 * time, "start_time": 60 * start, "end_time": 60 * end}
    binary = andi(names=[each.name.encode() for each in written], area=area, height=height, **times)
    for content in (text, binary):
        assert list(opened(content).traces[0].reported_peaks) == written


cells = st.sampled_from(["", "2.500", "1,5", "-1", "1e999", "nan", '"', "#N/A"]) | st.text(
    "019.,e-x\t\n ", max_size=5
)


@given(edits=st.lists(st.tuples(st.integers(0, 30), cells), max_size=4))
def test_no_shimadzu_table_harms_its_chromatogram(opened, edits):
    title, rest = table("Ch1", GLUCOSE, UNNAMED).split("\n", 1)
    parts = rest.split("|")
    for place, cell in edits:
        parts[place % len(parts)] = cell
    assert_sound(opened(export(f"{title}\n{'|'.join(parts)}", chromatogram("Ch1"))))


values = st.floats() | st.floats(0.0, 600.0) | st.sampled_from([-9999.0, -1.0, 0.0, 3.0, 9.97e36])
columns = st.lists(values, min_size=2, max_size=2) | st.lists(values, min_size=1, max_size=3)


@given(
    columns=st.fixed_dictionaries(
        {"retention_time": columns},
        optional=dict.fromkeys(("area", "height", "start_time", "end_time"), columns),
    ),
    names=st.lists(st.binary(max_size=32), max_size=3),
)
def test_no_andi_table_harms_its_chromatogram(opened, columns, names):
    assert_sound(opened(andi(names=names, **columns)))


@pytest.mark.parametrize(
    ("file", "index", "answer"),
    [
        ("andi_chrom/CLASSVP.CDF", 0, "classvp"),
        ("andi_chrom/DIONEX.CDF", 0, "dionex"),
        ("andi_chrom/VARIAN1.CDF", 0, "varian1"),
        ("andi_chrom/WATERS4.CDF", 0, "waters4"),
        ("andi_chrom/agilent-gcms-tic.cdf", 0, "agilent_gcms_tic"),
        ("andi_chrom/agilent-hplc.cdf", 0, "agilent_hplc"),
        ("shimadzu/ladder.txt", 0, "ladder"),
        ("shimadzu/multichannel_chrom.txt", 0, "multi_a1"),
        ("shimadzu/multichannel_chrom.txt", 1, "multi_a2"),
        ("shimadzu/multichannel_chrom.txt", 2, "multi_b"),
    ],
)
def test_real_tables(data, file, index, answer):
    content = read(data / "formats" / file)
    found = content.traces[index].reported_peaks
    lines = (data / "deconvolution" / "whole_runs" / f"{answer}.peaks.csv").read_text().splitlines()
    rows = list(csv.DictReader(lines))
    assert content.notes == ()
    for field, heading in (("position", "time_min"), ("start", "start_min"), ("end", "end_min")):
        expected = [float(row[heading]) if row[heading] else -1.0 for row in rows]
        assert [getattr(peak, field) or -1.0 for peak in found] == pytest.approx(expected, rel=1e-5)
    factors = [peak.area / float(row["area"]) for peak, row in zip(found, rows, strict=True)]
    assert factors == pytest.approx([factors[0]] * len(rows), rel=1e-4)
