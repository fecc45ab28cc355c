import gzip
import hashlib
import tarfile

import numpy as np
import pynumpress
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.common import DATA, rows_of
from msevo_core import MsevoError
from msevo_core.readers import read
from msevo_core.readers.folders import measurements_in
from msevo_core.readers.spectra import encoded
from tests.readers import samples
from tests.readers.samples import INTENSITY, MINUTES, MZ, SIGNAL

EXPECTED = DATA / "formats" / "expected.csv"


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize("name", samples.SPECTRA)
def test_spectra(opened, name, pack):
    content = opened(packed := pack(samples.SPECTRA[name]))
    first = content.run.spectrum(0)
    assert (content.source.format, content.source.sha256) == (name, hashlib.sha256(packed).hexdigest())
    assert (first.mz.tolist(), first.intensity.tolist(), first.time) == (MZ.tolist(), INTENSITY.tolist(), 0.5)


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize("name", samples.TRACES)
def test_traces(opened, name, pack):
    content = opened(pack(samples.TRACES[name]))
    (trace,) = content.traces
    assert (content.source.format, content.run, trace.x_unit) == (name, None, "min")
    assert (trace.x.tolist(), trace.y.tolist()) == (MINUTES.tolist(), SIGNAL.tolist())


@pytest.mark.parametrize("name", ["mzML", "mzXML", "MGF"])
def test_a_fragment_spectrum_knows_its_precursor(opened, name):
    second = opened(samples.SPECTRA[name]).run.spectrum(1)
    assert (second.level, second.time, second.precursor_mz, second.charge) == (2, 1.0, 445.12, 2)


@pytest.mark.parametrize("encoding", ["utf-16", "cp1252", "utf-8-sig"])
def test_peak_lists_in_any_encoding(opened, encoding):
    text = samples.SPECTRA["MGF"].decode().replace("\n", "\r")
    assert opened(text.encode(encoding)).run.spectrum(1).title == "µ=1"


@pytest.mark.parametrize("compression", samples.ENCODERS)
def test_every_mzml_compression(opened, compression):
    values = np.array([3.0, 1000.0, 250.0, 0.0])
    spectrum = samples.mzml_spectrum(1, intensity=values, compressions=("MS:1000576", compression))
    np.testing.assert_allclose(opened(samples.mzml([spectrum])).run.spectrum(0).intensity, values, rtol=2e-4)


@given(st.lists(st.floats(0.0, 2000.0), min_size=2, max_size=30))
def test_numpress_agrees_with_its_reference_library(values):
    values = np.array(values)
    for packed, theirs, ours in (
        (pynumpress.encode_linear(values, 1e5), pynumpress.decode_linear, encoded.numpress_linear),
        (pynumpress.encode_pic(values * 1e5), pynumpress.decode_pic, encoded.numpress_positive),
        (pynumpress.encode_slof(values, 5000.0), pynumpress.decode_slof, encoded.numpress_logged),
    ):
        np.testing.assert_allclose(ours(bytes(packed)), theirs(packed), rtol=1e-9)


@pytest.mark.parametrize(
    ("unit", "interval"), [("", 30.0), ("Time-Sec", 30.0), ("Minutes", 0.5), ("milliseconds", 3e4)]
)
def test_andi_time_units(opened, unit, interval):
    assert opened(samples.andi_chromatogram(unit, interval)).traces[0].x.tolist() == MINUTES.tolist()


@pytest.mark.parametrize(
    "lines",
    [
        "1 1 2 3 3 2\n7 1 0 -1 -2 -3",
        "1+1+2+3+3+2\n6+1+0-1-2-3",
        "1ABCCBA@abc",
        "1ABCTBA@abc",
        "1AJT%j\n5BjW\n10c",
    ],
)
def test_jcamps_compressed_forms(opened, lines):
    header = "##TITLE=t\n##JCAMP-DX=4.24\n##XUNITS=NANOMETERS\n##FIRSTX=1\n##LASTX=10\n##NPOINTS=10\n"
    text = f"{header}##XYDATA=(X++(Y..Y))\n{lines}\n##END="
    (trace,) = opened(text.encode()).traces
    assert (trace.x.tolist(), trace.y.tolist()) == (list(range(1, 11)), [1, 2, 3, 3, 2, 1, 0, -1, -2, -3])


def test_a_workbooks_sheets_are_traces_and_a_sheet_of_notes_is_named(opened):
    table = [["t", "a"], [1, 5], [2, None], [3, 7.5]]
    content = opened(samples.workbook(table, [["only words"]], table))
    assert [trace.name for trace in content.traces] == ["S0: a", "S2: a"]
    np.testing.assert_array_equal(content.traces[1].y, [5.0, np.nan, 7.5])
    assert "the sheet 'S1' was left out" in content.notes[0]


def test_columns_and_units_can_be_chosen(opened):
    (trace,) = opened(b"a,b,c\n9,60,1\n8,120,2\n9,180,3\n", x_column=2, y_columns=(3,), x_unit="s").traces
    assert (trace.x.tolist(), trace.y.tolist(), trace.x_unit) == ([1, 2, 3], [1, 2, 3], "min")


def test_an_agilent_folder_gives_its_channels_and_names_what_it_leaves(tmp_path):
    (folder := tmp_path / "run.D").mkdir()
    for name, content in (
        ("DAD1A.ch", samples.agilent_channel()),
        ("DAD1B.CH", b"\x0281\0"),
        ("DATA.MS", b""),
    ):
        (folder / name).write_bytes(content)
    content = read(folder)
    assert [trace.y.tolist() for trace in content.traces] == [SIGNAL.tolist()]
    assert ["version-81" in content.notes[0], "DATA.MS was left out" in content.notes[1]] == [True, True]


def test_bruker_masses_solve_the_flight_time_equation(tmp_path):
    folder = samples.bruker_folder(tmp_path / "ecoli" / "0_A1" / "1" / "1SLin")
    for path in (folder, folder / "fid", tmp_path / "ecoli"):
        spectrum = read(path).run.spectrum(0)
        np.testing.assert_allclose(
            100 + 500 * np.sqrt(spectrum.mz) - 0.01 * spectrum.mz, [20000, 20002, 20004, 20006]
        )
        assert (spectrum.title, spectrum.intensity.tolist()) == ("ecoli/0_A1/1", INTENSITY.tolist())


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"HPClUse": "yes", "HPClOrd": 6}, "HPC"),
        ({"NTBCal": "<V1.0CTOF2CalibrationConstants 48 0.25>"}, "cubic"),
        ({"SPType": 2}, "LIFT"),
        ({"TD": 5}, "cut short"),
        ({"ML1": 0}, "no masses"),
    ],
)
def test_a_bruker_calibration_that_we_lack_is_refused(tmp_path, changes, cause):
    with pytest.raises(MsevoError, match=cause):
        read(samples.bruker_folder(tmp_path / "spot", **changes))


@pytest.mark.parametrize(
    ("name", "start", "advice"),
    [
        ("renamed", b"\x01\xa1" + "Finnigan".encode("utf-16-le"), "damaged.*msconvert"),
        ("a.wiff", b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", "Sciex.*msconvert"),
        ("a.LCD", b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", "LabSolutions"),
    ],
)
def test_a_closed_format_gets_advice(opened, name, start, advice):
    with pytest.raises(MsevoError, match=advice):
        opened(start + bytes(600), name)


def test_a_folder_is_walked_in_natural_order_and_measurements_stay_whole(tmp_path):
    names = ["a/run2.csv", "a/run10.csv", "b.D/DAD1A.ch", "c.raw/_FUNC001.DAT", ".hidden", "Thumbs.db"]
    for name in names:
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).touch()
    assert [path.name for path in measurements_in([tmp_path])] == ["run2.csv", "run10.csv", "b.D", "c.raw"]
    with pytest.raises(MsevoError, match=r"function 1 was left out.*_FUNCTNS"):
        read(tmp_path / "c.raw")


@pytest.mark.parametrize(
    "row", rows_of(EXPECTED) if EXPECTED.exists() else [{"file": ""}], ids=lambda row: row["file"]
)
def test_real_files_hold_what_other_readers_find(data, row):
    if row["file"].endswith(("1min.mzML", "test_fid.ch")):
        with pytest.raises(MsevoError, match=r"obsolete mzML 0\.99|version-81"):
            read(data / "formats" / row["file"])
        return
    content = read(data / "formats" / row["file"])
    run, traces = content.run, content.traces
    if run is None:
        x, y = (np.concatenate([getattr(trace, axis) for trace in traces]) for axis in "xy")
        found = [0, len(traces), traces[0].x.size, x.min(), x.max(), y.max()]
    else:
        found = [
            len(run),
            len(traces),
            run.spectrum(0).mz.size,
            *(run.time_range or (None, None)),
            run.max_intensity,
        ]
    keys = ("n_spectra", "n_traces", "points_first", "t_start_min", "t_end_min", "max_intensity")
    np.testing.assert_allclose(
        np.array(found, dtype=float), [float(row[key] or "nan") for key in keys], rtol=2e-6
    )


def test_real_bruker_folders_match_their_text_exports(data, tmp_path):
    with tarfile.open(data / "biomarkers" / "species4_bruker_raw" / "spectra.tar.gz") as archive:
        archive.extractall(tmp_path, filter="data")
    run = read(tmp_path).run
    assert len(run) == 24
    for spectrum in map(run.spectrum, range(len(run))):
        expected = np.loadtxt(
            data / "biomarkers" / "species4" / f"{spectrum.title.replace('/', '_')}.csv.gz",
            delimiter=",",
            skiprows=1,
        )
        np.testing.assert_allclose(
            np.column_stack((spectrum.mz, spectrum.intensity)), expected, rtol=0.0, atol=0.0051
        )
