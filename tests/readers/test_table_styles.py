"""Tables in every style that the manual claims, and those that are no chromatograms."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from msevo_core import MsevoError
from msevo_core.readers import AmbiguousTable

DELIMITERS = [",", ", ", " , ", ";", "; ", "\t", " \t", " ", "    ", "|", " | "]
MARKS_AND_GROUPING = [(".", ""), (".", ","), (".", "'"), (",", ""), (",", "."), (",", "\u00a0")]


def written(value, digits, mark, grouping):
    return f"{value:,.{digits}f}".translate(str.maketrans({",": grouping, ".": mark}))


@settings(max_examples=400)
@given(
    seed=st.integers(0, 999),
    delimiter=st.sampled_from(DELIMITERS),
    style=st.sampled_from(MARKS_AND_GROUPING),
    start=st.sampled_from([0, 1, 500, 995]),
    x_digits=st.integers(0, 5),
    y_digits=st.integers(0, 5),
    size=st.sampled_from([9, 999, 99_999, 9_999_999]),
    signals=st.integers(1, 3),
    headed=st.booleans(),
    quoted=st.booleans(),
)
def test_any_style_gives_the_same_numbers_or_a_refusal(
    opened, seed, delimiter, style, start, x_digits, y_digits, size, signals, headed, quoted
):
    x = (start + np.arange(12) * (0.75 if x_digits > 1 else 1)).round(x_digits)
    ys = np.random.default_rng(seed).uniform(-0.1 * size, size, (signals, x.size)).round(y_digits)
    rows = [["time", "A", "B", "C"][: signals + 1]] * headed + [
        [written(time, x_digits, *style), *(written(y, y_digits, *style) for y in own)]
        for time, own in zip(x, ys.T, strict=True)
    ]
    # Any program that writes CSV quotes the cells that hold its delimiter.
    quote = '"' if quoted or delimiter.strip() == "," in "".join(style) else ""
    text = "\n".join(delimiter.join(f"{quote}{cell}{quote}" for cell in row) for row in rows)
    try:
        traces = opened(text.encode()).traces
    except AmbiguousTable:
        assert 3 in (x_digits, y_digits) or style[1] or style[0] == "," or not headed
        return
    assert [(each.x.tolist(), each.y.tolist()) for each in traces] == [(x.tolist(), y.tolist()) for y in ys]


def test_where_two_readings_explain_it_the_user_is_asked(opened):
    text = b"1,5 2,5\n2,5 3,5\n3,5 1,5\n"
    assert opened(text, delimiter="space").traces[0].x.tolist() == [1.5, 2.5, 3.5]
    with pytest.raises(AmbiguousTable, match="--delimiter"):
        opened(b"1,5 200,7\n2,5 300,5\n3,5 100,5\n")


@pytest.mark.parametrize(
    ("clocks", "minutes"),
    [
        ("0:00:30|0:01:00|1:01:30", [0.5, 1.0, 61.5]),
        ("00:30.0|01:00.0|01:01.5", [0.5, 1.0, 1.025]),
        ("59:30.0|00:00.0|00:30.0", [59.5, 60.0, 60.5]),
        ("0 days 23:59:00|1 days 00:00:00|1 days 00:00:30", [1439.0, 1440.0, 1440.5]),
        ("2024-03-31T01:59:00+01:00|2024-03-31T03:00:00+02:00|2024-03-31T03:01:00+02:00", [0.0, 1.0, 2.0]),
        ("23:59:00|23:59:30|00:00:30", [0.0, 0.5, 1.5]),
        ("11:59:00 AM|12:00:00 PM|1:00:00 PM", [0.0, 1.0, 61.0]),
        ("2024-02-28 12:00:00|2024-02-29 12:00:00|2024-03-01T12:00:30", [0.0, 1440.0, 2880.5]),
    ],
)
def test_clock_times_become_minutes(opened, clocks, minutes):
    rows = "".join(f"{clock},{y}\n" for clock, y in zip(clocks.split("|"), (5, 9, 4), strict=True))
    (trace,) = opened(f"Time,UV\n{rows}".encode()).traces
    assert (trace.x.tolist(), trace.y.tolist(), trace.x_unit) == (pytest.approx(minutes), [5, 9, 4], "min")


def test_a_clock_of_two_parts_may_count_hours_or_minutes(opened):
    text = b"Time,UV\n1:30,5\n1:45,9\n2:00,4\n"
    with pytest.raises(AmbiguousTable, match="--x-unit"):
        opened(text)
    assert [np.ptp(opened(text, x_unit=unit).traces[0].x) for unit in ("min", "h")] == [0.5, 30.0]


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        ("Peak,RT,Area,Height\n1,1.5,100,10\n2,2.5,300,25\n3,4.1,50,4\n", "a peak report"),
        ("Time,Area,Area%\n1.2,300,10\n2.5,400,20\n4.4,100,5\n", "a peak report"),
        ("Sample,Mass,Volume\nA1,1.5,10\nB1,2.5,25\nC1,4.1,4\n", "samples or results"),
        ("row ID,row m/z,row retention time,a\n1,151.1,0.5,9\n2,301.2,0.7,3\n3,99.1,0.9,4\n", "features"),
        ("run,charge,mz,ms2_time\na,2,358.1,25.9\na,3,722.3,28.9\na,2,443.7,29.1\n", "features"),
    ],
)
def test_another_kind_of_table_is_named_and_can_still_be_read_on_request(opened, text, kind):
    with pytest.raises(MsevoError, match=f"it seems to be .*{kind}"):
        opened(text.encode())
    assert opened(text.encode(), x_column=text.split("\n")[0].count(",")).traces


@pytest.mark.parametrize("heading", ["time,m/z 195,m/z 181", "time,TIC,m/z,intensity"])
def test_an_extracted_ion_or_a_spectrum_beside_a_chromatogram_is_no_feature_table(opened, heading):
    rows = (",".join(str(k + 1.5 * n) for n in range(heading.count(",") + 1)) for k in range(5))
    assert len(opened("\n".join((heading, *rows)).encode()).traces) == 2


@pytest.mark.parametrize(
    ("heading", "labels", "starts"),
    [
        ("wavelength", ["220", "254", "280"], [0, 0, 0]),
        ("sample,channel", ["A,uv", "A,ri", "B,uv", "B,ri"], [0, 0, 0, 0]),
        ("compound", ["caffeine", "quinine"], [0, 7]),
    ],
)
@pytest.mark.parametrize("interleaved", [False, True])
def test_a_long_table_gives_a_trace_for_each_set_of_labels(opened, heading, labels, starts, interleaved):
    rows = [
        (start + k, label, 100 * n + k % 7)
        for n, (label, start) in enumerate(zip(labels, starts, strict=True))
        for k in range(10 + n)
    ]
    lines = [
        ",".join(map(str, row)) for row in (sorted(rows, key=lambda row: row[0]) if interleaved else rows)
    ]
    traces = opened("\n".join([f"time,{heading},signal", *lines]).encode()).traces
    assert [each.y.tolist() for each in traces] == [
        [y for _, own, y in rows if own == label] for label in labels
    ]


@pytest.mark.parametrize("heading", ["Time (min),UV,Time,FID", "UV_volume,UV_mAU,Cond_volume,Cond_mS/cm", ""])
def test_a_signal_keeps_its_own_axis(opened, heading):
    text = "\n".join([heading, *(f"{k},{k % 3},{2 * k},{k % 2}" for k in range(8))]).encode()
    if heading:
        assert [each.x[-1] for each in opened(text).traces] == [7, 14]
    else:
        with pytest.raises(AmbiguousTable, match="column 3 may be a signal"):
            opened(text)


@pytest.mark.parametrize(
    ("delimiter", "mark", "rows"), [(";", ".", 200), ("\t", ",", 200), ("\t", ".", 20_000)]
)
def test_a_mark_that_is_decimal_in_one_column_and_groups_thousands_in_another_is_refused(
    opened, delimiter, mark, rows
):
    signal = [50 + round(5000 * 0.99 ** (k - rows + 50) ** 2) for k in range(rows)]
    lines = (f"{k / 60:.4f}{delimiter}{y:,}".replace(",", ".") for k, y in enumerate(signal))
    with pytest.raises(MsevoError, match="in column 2 seems to have a thousands separator"):
        opened("\n".join((f"Time{delimiter}Signal", *lines)).replace(".", mark).encode())


def test_decimals_without_their_last_zeros_are_no_thousands(opened):
    signal = [7, 1.234, 1.25, 12.345, 3.141, 100]
    (trace,) = opened("\n".join(f"{k / 2};{y}" for k, y in enumerate(signal)).encode()).traces
    assert trace.y.tolist() == signal


@pytest.mark.parametrize("heading", ["Volume (ml),Time (min)", "Time (min),Volume (ml)"])
def test_times_beside_volumes_are_no_signal(opened, heading):
    rows = (f"{k / 10},{k / 4},{(k - 9) ** 2}" for k in range(20))
    assert [each.name for each in opened("\n".join((f"{heading},UV", *rows)).encode()).traces] == ["UV"]
