import pytest

from msevo_core import MsevoError
from msevo_core.readers import read, read_traces

EXPORT = """[Header]
Application Name|LabSolutions
Version|5.97

[Peak Table(Detector A)]
# of Peaks|1
Peak#|R.Time|Area
1|0.5|77

[LC Chromatogram(Detector A-Ch1)]
Interval(msec)|30000
# of Points|3
Intensity Units|mV
Intensity Multiplier|0.001
R.Time (min)|Intensity
0.00000|1000
0.50000|-2500
1.00000|40

[LC Status Trace(Pump A Pressure)]
# of Points|1
R.Time (min)|Intensity
0.00000|5
"""


@pytest.mark.parametrize(("delimiter", "mark"), [",.", "\t.", "\t,", ";,"])
def test_the_multiplier_is_applied_and_other_sections_are_passed_over(tmp_path, delimiter, mark):
    path = tmp_path / "export.anything"
    path.write_text(EXPORT.replace("0.", f"0{mark}").replace("1.0", f"1{mark}0").replace("|", delimiter))
    (trace,) = read_traces(path)
    assert (trace.name, trace.x_unit, trace.y_unit) == ("Detector A-Ch1", "min", "mV")
    assert (trace.x.tolist(), trace.y.tolist()) == ([0.0, 0.5, 1.0], [1.0, -2.5, 0.04])


@pytest.mark.parametrize(
    ("end", "cause"),
    [
        ("1.00000", "should have 3 points but has 2"),
        ("[LC Chrom", "holds no chromatogram"),
        ("0.00000|5", "cut short"),
    ],
)
def test_a_short_export_is_refused(tmp_path, end, cause):
    path = tmp_path / "export.txt"
    path.write_text(EXPORT[: EXPORT.index(end)].replace("|", ","))
    with pytest.raises(MsevoError, match=cause):
        read(path)


@pytest.mark.parametrize(
    ("name", "count", "points", "highest"),
    [("ladder.txt", 1, 66255, 347432.0), ("multichannel_chrom.txt", 3, 3360, 187.273)],
)
def test_real_exports(data, name, count, points, highest):
    traces = read_traces(data / "formats" / "shimadzu" / name)
    assert (len(traces), traces[0].x.size) == (count, points)
    assert max(trace.y.max() for trace in traces) == pytest.approx(highest)
