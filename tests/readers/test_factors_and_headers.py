"""What a heading or a header says of the numbers beneath it."""

import pytest

from msevo_core.data.trace import SampleHeader
from msevo_core.readers import read_traces


@pytest.mark.parametrize(
    ("heading", "name", "factor"),
    [
        ("Intensity (x1,000)", "Intensity", 1e3),
        ("Intensity (×10,000)", "Intensity", 1e4),
        ("uV(x1.000.000)", "uV", 1e6),
        ("Signal (mAU x 10^-3)", "Signal (mAU)", 1e-3),
        ("Counts [10⁵]", "Counts", 1e5),
        ("Counts x1e6", "Counts", 1e6),
        ("Signal (x10)", "Signal", 10.0),
        ("Signal (x0.01)", "Signal", 0.01),
        ("Mix1000", "Mix1000", 1.0),
        ("x100", "x100", 1.0),
    ],
)
def test_a_factor_in_a_heading_is_applied(tmp_path, heading, name, factor):
    (tmp_path / "t.csv").write_text(f'time (min),"{heading}"\n0,1\n1,2\n2,4\n', "utf-8")
    (trace,) = read_traces(tmp_path / "t.csv")
    assert (trace.name, trace.y.tolist()) == (name, pytest.approx([factor, 2 * factor, 4 * factor]))


def test_a_chromeleon_header(tmp_path):
    fields = (
        "Injection\tjuice\nType\tUnknown\nLevel\t\nInjection Volume (µl)\t2,500\nDilution Factor\t1.000,0000"
    )
    rows = "Time (min)\tStep (s)\tValue (mAU)\n0,0\t0\t1\n0,5\t30\t2\n1,0\t30\t1"
    (tmp_path / "t.txt").write_text(
        f"{fields}\nWeight\t0,2500\nData Points\t3\n\nRaw Data:\n{rows}\n", "utf-8"
    )
    assert read_traces(tmp_path / "t.txt")[0].header == SampleHeader(
        "juice", "Unknown", "", 2.5, 1000.0, 0.25
    )


def test_a_real_shimadzu_header(data):
    header = read_traces(data / "formats" / "shimadzu" / "multichannel_chrom.txt")[0].header
    assert header == SampleHeader("STD 1 100", "1:Standard", "1", 10.0, 1.0, 1.0)
