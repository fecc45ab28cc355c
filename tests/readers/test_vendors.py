"""Agilent's and Waters's own formats."""

import gzip
import hashlib
import struct

import numpy as np
import pytest

from msevo_core import MsevoError
from msevo_core.readers import limits, read
from msevo_core.readers.vendors import parts
from tests.readers import samples
from tests.readers import vendor_samples as made
from tests.readers.vendor_samples import COUNTS, HEIGHTS, MZ

FOLDERS = {
    "chemstation.D": {"DAD1.UV": made.uv(), "MSD1.MS": made.ms()},
    "openlab.D": {"DAD1.UV": made.uv(openlab=True), "data.ms": made.ms(gc=True)},
    "optical.d": made.masshunter_dad(),
    **{f"{name}.d": made.masshunter(name) for name in ("run lengths", "LZF", "flight times", "isotopes")},
    "waters.raw": made.waters((18, 8, 0), (16, 12, 0), (9, 4, 0), (12, 6, 0)),
}


@pytest.fixture
def folder(tmp_path):
    return lambda files, name="run.D": read(made.written(tmp_path / name, files))


@pytest.fixture
def vendor(data):
    return lambda name: read(data / "formats" / "vendor" / name)


def heights(run):
    return [y.tolist() for _, y in run.each_spectrum(np.arange(len(run)))]


@pytest.mark.parametrize(
    "content", [made.uv(), made.uv(openlab=True), gzip.compress(made.uv())], ids=range(3)
)
def test_uv_spectra_keep_their_fractions_of_a_nm(opened, content):
    run = opened(content).run
    last = run.spectrum(1)
    assert (last.level, last.time, last.fields, last.mz.tolist()) == (
        0,
        0.5,
        {"unit": "mAU"},
        [200, 200.4, 200.8],
    )
    assert heights(run) == (COUNTS / 4).tolist()


@pytest.mark.parametrize("gc", [False, True])
def test_chemstation_masses_are_not_rounded(opened, gc):
    last = opened(made.ms(gc)).run.spectrum(1)
    assert (last.mz.tolist(), last.intensity.tolist()) == ([100.25, 524.3], HEIGHTS.tolist())
    assert (last.time, last.centroided, last.scan_window) == (0.5, True, None if gc else (50, 600))


def test_the_signals_of_one_detector_are_never_summed(folder):
    content = folder({"MSD1.MS": made.ms(), "MSD2.MS": made.ms(), "MSD3.MS": made.ms(signal=b"MSD3, SIM")})
    assert list(content.run.kinds) == ["full scan", "MSD2", "SIM"]
    assert content.run.chromatogram().y.tolist() == [HEIGHTS.sum()] * 2
    assert {t.name: t.y[0] for t in content.traces} == {"MSD3 m/z 100.25": 40, "MSD3 m/z 524.3": 65_536}


@pytest.mark.parametrize("held", [0, 1000])
def test_a_part_that_fails_late_is_left_out_whole(folder, monkeypatch, held):
    monkeypatch.setattr(parts, "_HELD_POINTS", held)
    content = folder({"DAD1.UV": made.uv(), "MSD1.MS": made.ms()[:-4] + bytes(4), "AcqData/MSScan.bin": b""})
    assert heights(content.run) == (COUNTS / 4).tolist()
    assert "MSD1.MS was left out, as its scan 2 does not agree" in content.notes[0]


def test_a_folder_of_channels_keeps_its_checksum(folder):
    channel = samples.agilent_channel()
    digest = hashlib.sha256(hashlib.sha256(channel).hexdigest().encode()).hexdigest()
    content = folder({"a.ch": channel, "RUN.LOG": b"x", "AcqData/sample_info.xml": b"<a/>"})
    assert (content.source.sha256, content.notes) == (digest, ())
    assert "AcqData was passed over" in content.remarks[0]


@pytest.mark.parametrize("name", FOLDERS)
def test_the_checksum_covers_every_file(folder, name):
    files = FOLDERS[name] | {"a.ch": samples.agilent_channel()}
    digests = {folder(files | {each: files[each] + b" "}, name).source.sha256 for each in FOLDERS[name]}
    assert len(digests - {folder(files, name).source.sha256}) == len(FOLDERS[name])


def test_a_gc_signal_keeps_its_tallest_values_and_its_offset(opened):
    body = struct.pack(">hhIhhI3h", 0x7FFF, 0, 0, 0x7FFF, 1, 2**31 + 4, 4, 4, 0)
    (trace,) = opened(made.channel(b"181", body, 150.0, "pA", offset=1.0)).traces
    assert trace.y.tolist() == [1, *(3 * 2**29 + more for more in (2, 3, 5))]


def test_openlab_gives_signals_and_spectra_and_names_the_rest(opened):
    content = opened(made.dx())
    assert [(t.name, t.y.tolist(), t.y_unit) for t in content.traces] == [("DAD1A,Sig=200", [1, 2, 3], "mAU")]
    assert heights(content.run) == (COUNTS / 4).tolist()
    assert ["MS1 was left out" in content.notes[0], "1 status" in content.remarks[0]] == [True, True]
    assert "DAD1A was left out" in opened(made.dx(stated=4)).notes[0]
    with pytest.raises(MsevoError, match="cut short"):
        opened(made.dx()[:-30])


@pytest.mark.parametrize(("width", "wide"), [(6, False), (8, False), (12, False), (12, True)])
def test_waters_masses_keep_their_precision(folder, width, wide):
    last = folder(made.waters((0, width, 0), wide=wide), "a.raw").run.spectrum(1)
    np.testing.assert_allclose(last.mz, MZ, rtol={6: 3e-7, 8: 1e-9, 12: 1e-8}[width])
    assert (last.intensity.tolist(), last.time, last.polarity, last.level) == (HEIGHTS.tolist(), 0.5, 1, 1)


@pytest.mark.parametrize("width", [6, 8])
def test_rainbow_unpacks_waters_points_alike(tmp_path, width):
    from rainbow.waters.masslynx import parse_function

    raw = made.written(tmp_path / "a.raw", made.waters((0, width, 0)))
    theirs, ours = parse_function(str(raw / "_FUNC001.DAT"), 5, 1e-5, "+"), read(raw).run.spectrum(0)
    np.testing.assert_allclose([theirs.ylabels, theirs.data[0]], [ours.mz, ours.intensity], atol=1e-5)


@pytest.mark.parametrize(
    ("calibration", "mz"),
    [("0.1,1.001,T0", 0.1 + 1.001 * MZ), ("0.01,1.001,T1", (0.01 + 1.001 * MZ**0.5) ** 2)],
)
def test_waters_masses_are_calibrated(folder, calibration, mz):
    run = folder(made.waters((18, 8, 0), calibration=calibration), "a.raw").run
    np.testing.assert_allclose(run.spectrum(0).mz, mz, rtol=1e-9)
    assert "no calibration" in folder(made.waters((18, 8, 0), calibration="0,1,T2"), "b.raw").notes[0]


def test_waters_functions_keep_their_roles(folder):
    functions = [(18, 8, 0), (18, 8, 0), (18, 8, 0x8000), (18, 8, 0x20), (16, 12, 0), (6, 6, 0), (12, 6, 0)]
    content = folder(made.waters(*functions, (14, 6, 0)), "a.raw")
    assert [
        (s.level, s.kind, s.polarity, s.precursor_mz) for s in map(content.run.spectrum, range(1, 14, 2))
    ] == [
        (1, "", 1, None),
        (2, "function 2", 1, None),
        (1, "lock mass", 1, None),
        (1, "", -1, None),
        (2, "", 1, 540.5),
        (2, "function 6", 1, 530.5),
        (0, "", None, None),
    ]
    assert "function 8 was left out" in content.notes[0]


def test_waters_channels_are_named_traces(folder):
    traces = folder(made.waters((1, 2, 0), (9, 4, 0x20)), "a.raw").traces
    assert [(trace.name, trace.y[1], trace.y_unit) for trace in traces] == [
        ("function 1: m/z 100.25, positive", 40, ""),
        ("function 1: m/z 524.265, positive", 65_536, ""),
        ("function 2: m/z 100.25 > 40, negative", 40, ""),
        ("function 2: m/z 524.265 > 85.5, negative", 65_536, ""),
        ("Pressure", 9, "psi"),
    ]


@pytest.mark.parametrize("packing", ["run lengths", "LZF"])
def test_masshunter_profiles_are_calibrated_and_lose_only_idle_zeros(folder, packing):
    last, kept = folder(made.masshunter(packing)).run.spectrum(1), [0, 3, 4, 5, 6, 7, 11]
    np.testing.assert_allclose(last.mz, made.TOF_MZ[kept], rtol=1e-12)
    assert (last.intensity.tolist(), last.centroided) == (made.PROFILE[kept].tolist(), False)


def test_masshunter_fragments_do_not_pass_for_survey_scans(folder):
    run = folder(made.masshunter("flight times", [(1, 1, 0), (1, 1, 20), (2, 512, 20)])).run
    assert [(s.level, s.kind, s.polarity, s.precursor_mz) for s in map(run.spectrum, range(3))] == [
        (1, "", -1, None),
        (2, "all ions, 20 V", -1, None),
        (2, "", -1, 530.5),
    ]
    np.testing.assert_allclose(run.spectrum(0).mz, made.TOF_MZ[[1, 5]], rtol=1e-12)
    assert heights(run)[0] == [12.5, 300]


def test_masshunter_refuses_a_calibration_that_misses_the_base_peak(folder):
    files = made.masshunter("flight times")
    with pytest.raises(MsevoError, match=r"scan 1 does not agree.*msconvert"):
        folder(files | {"AcqData/DefaultMassCal.xml": b"<All/>"})


def test_masshunter_transitions_isotopes_and_signals_are_traces(folder):
    for number, (files, expected) in enumerate(
        [
            (
                made.masshunter("quadrupole", [(2, 256, 20)] * 2),
                {"m/z 530.5 > 85.5, negative, 20 V": 12, "m/z 530.5 > 120.25, negative, 20 V": 300},
            ),
            (made.masshunter("isotopes"), {"Cu m/z 63": 300, "Cu m/z 65": 12.5}),
            (made.masshunter_dad(), {"DAD1A, Sig=254,4": 2}),
        ]
    ):
        content = folder(files, f"{number}.d")
        assert {trace.name: trace.y[1] for trace in content.traces} == expected
    assert heights(content.run) == COUNTS.tolist()


def test_limits_and_stopping_hold_within_a_folder(folder, tmp_path, monkeypatch):
    for name, files in FOLDERS.items():
        with pytest.raises(MsevoError, match="stopped"):
            read(made.written(tmp_path / name, files), progress=lambda _: True)
    monkeypatch.setattr(limits, "SPECTRA", 1)
    with pytest.raises(MsevoError, match="limit"):
        folder(FOLDERS["chemstation.D"])


@pytest.mark.parametrize("name", FOLDERS)
def test_truncation_is_reported_and_damage_is_never_a_fault(tmp_path, name):
    path, random = made.written(tmp_path / name, FOLDERS[name]), np.random.default_rng(0)

    def is_reported(file, content):
        (path / file).write_bytes(content)
        try:
            return bool(read(path).notes)
        except MsevoError:
            return True

    for file, content in FOLDERS[name].items():
        # These may lose only a name, a unit, or a line that nothing needs.
        for end in (
            ()
            if file.endswith(("CHROMS.INF", "HEADER.TXT", ".cd"))
            else (0, len(content) // 2, len(content) - 3)
        ):
            assert is_reported(file, content[:end]), (file, end)
        for place in random.integers(max(len(content) - 200, 0), len(content), 8):
            is_reported(file, content[:place] + bytes([content[place] ^ 0xFF]) + content[place + 1 :])
        (path / file).write_bytes(content)


def test_a_real_diode_array_agrees_with_its_channels(vendor):
    content = vendor("brown.D")
    assert (len(content.run), content.run.spectrum(0).mz.size, len(content.traces)) == (1344, 211, 5)
    band, channel = content.run.absorbance(280, 10), content.traces[3]
    assert np.polyfit(np.interp(band.x, channel.x, channel.y), band.y, 1)[0] == pytest.approx(1, abs=0.01)


def test_real_openlab_spectra_are_whole_counts_of_their_scale(vendor):
    content = vendor("teal.dx")
    assert (len(content.run), len(content.traces)) == (750, 2)
    counts = content.run.spectrum(300).intensity * 2**27 / 1000
    np.testing.assert_allclose(counts, counts.round(), rtol=0, atol=1e-4)
    referenced = content.run.absorbance(210, 4).y - content.run.absorbance(360, 100).y
    np.testing.assert_allclose(referenced, content.traces[1].y, atol=2.5)


def test_real_agilent_mass_spectra(vendor):
    quadrupole, plasma = vendor("orange.D"), vendor("silver.D")
    assert (len(quadrupole.run), quadrupole.traces[0].y.size, len(plasma.run)) == (469, 1787, 1861)
    first = quadrupole.run.spectrum(0)
    assert (first.mz[first.intensity.argmax()], first.intensity.sum()) == (621.9, 1_402_578)
    assert {t.name: t.y[0] for t in plasma.traces} == {"C m/z 12": 204242.6875, "C m/z 13": 3969.9541015625}


def test_real_waters_channels_add_up_to_the_stored_totals(vendor):
    sir, mrm = vendor("indigo.raw"), vendor("white.raw")
    assert ([trace.y.size for trace in sir.traces], len(mrm.traces)) == ([3865, 3120, 3120], 17)
    assert sir.traces[0].y.max() == pytest.approx(5_844_313.5, rel=1e-4)
    assert sum(trace.y for trace in mrm.traces[:3]).max() == pytest.approx(393_852.75, rel=1e-6)
    assert sir.notes + mrm.notes == ()
