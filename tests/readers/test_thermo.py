import gzip
from pathlib import Path

import numpy as np
import pytest

from msevo_core.errors import MsevoError
from msevo_core.readers import read
from msevo_core.readers.inputs import Input
from msevo_core.readers.vendors.thermo import items_of

FILES = [("small.RAW", "small", 41), ("thermo/really_small.raw", "really_small", 101)]


@pytest.mark.parametrize(("name", "stem", "count"), FILES)
def test_every_scan_that_is_passed_on_equals_the_vendors(data, name, stem, count):
    folder = data / "formats/vendor"
    content, vendor = read(folder / name), read(folder / f"thermo/{stem}_by_vendor.mzML.gz").run
    theirs = {spectrum.native_id: spectrum for spectrum in map(vendor.spectrum, range(len(vendor)))}
    assert (len(content.run), len(content.notes)) == (count, int(count < len(vendor)))
    for ours in map(content.run.spectrum, range(count)):
        right = theirs[ours.native_id]
        for key in ("level", "polarity", "charge", "activation", "kind", "scan_window"):
            assert getattr(ours, key) == getattr(right, key)
        assert (ours.time, ours.precursor_mz) == pytest.approx((right.time, right.precursor_mz), abs=1e-4)
        assert ours.isolation_window in (None, pytest.approx(right.isolation_window, abs=1e-3))
        np.testing.assert_allclose((ours.mz, ours.intensity), (right.mz, right.intensity), rtol=1e-6)


def test_a_packed_file_is_read_and_a_cut_one_refused(data, tmp_path):
    content = (data / "formats/vendor/thermo/really_small.raw").read_bytes()
    (tmp_path / "µ.raw.gz").write_bytes(gzip.compress(content, 1))
    assert len(read(tmp_path / "µ.raw.gz").run) == 101
    for share in (0.001, 0.1, 0.5, 0.9):
        (tmp_path / "cut.raw").write_bytes(content[: int(share * len(content))])
        with pytest.raises(MsevoError, match=r"cut\.raw cannot be read.*msconvert"):
            read(tmp_path / "cut.raw")


class Library:
    """Stands for opentfraw: a survey scan and two that depend on it, the last with these changes."""

    first_scan, last_scan, num_scans, controller_count = 1, 3, 3, 1

    def __init__(self, **changes):
        self.changes = changes

    def scan(self, number):
        survey = number == 1
        return {
            "scan_number": number,
            "ms_level": 1 if survey else 2,
            "polarity": "+",
            "scan_mode": "centroid",
            "analyzer": "FTMS",
            "filter_string": "FTMS + c NSI " + ("Full ms" if survey else "d Full ms2 500.7500@hcd30.00"),
            "retention_time": number / 10,
            "total_ion_current": 30.0,
            "base_peak_mz": 300.0,
            "base_peak_intensity": 20.0,
            "low_mz": 100.0,
            "high_mz": 900.0,
            "mz": np.array([200.0, 300.0]),
            "intensity": np.array([10.0, 20.0]),
            "faims_cv": None,
            "precursor_mz": None if survey else 500.25,
            "charge": None if survey else 2,
            "isolation_width": 2.0,
        } | (self.changes if number == 3 else {})

    def scan_parameters(self, number):
        return {"Master Scan Number:": -1 if number == 1 else 1}


def items(**changes):
    return list(items_of(Library(**changes), Input(Path("a.raw"))))


@pytest.mark.parametrize(
    "misread",
    [
        {"ms_level": 1, "polarity": "-", "filter_string": "FTMS - c NSI Full ms"},
        {"polarity": "-"},
        {"polarity": ""},
        {"filter_string": "FTMS + c NSI d Full ms2 0.5000@hcd30.00"},
        {"ms_level": 1, "analyzer": None},
    ],
)
def test_one_misread_event_refuses_the_file(misread):
    with pytest.raises(MsevoError, match=r"scan 3 does not agree.*msconvert"):
        items(**misread)


@pytest.mark.parametrize(
    "unsound",
    [
        {"mz": np.array([200.0, np.nan])},
        {"mz": np.array([200.0, 3000.0])},
        {"intensity": np.array([10.0, 200.0])},
        {"mz": np.zeros(0), "intensity": np.zeros(0), "analyzer": "ITMS"},
        {"analyzer": None},
    ],
)
def test_a_scan_that_cannot_be_read_rightly_is_left_out_and_named(unsound):
    *spectra, note = items(**unsound)
    assert ([spectrum.level for spectrum in spectra], "from scan 3" in note) == ([1, 2], True)


def test_a_monoisotopic_mz_far_from_the_isolated_ion_is_not_used():
    assert [spectrum.precursor_mz for spectrum in items(precursor_mz=0.5)] == [None, 500.25, 500.75]
