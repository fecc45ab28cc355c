"""Scans that are not plain survey scans, and the newer packings of mzML."""

import base64
import re

import h5py
import numpy as np
import pytest

from msevo_core import MsevoError
from msevo_core.project import Project, RunItem, load_project, save_project
from msevo_core.readers import read
from msevo_core.readers.spectra.encoded import zstd
from tests.readers import samples
from tests.readers.samples import INTENSITY, MZ, mzml, mzml_spectrum, term

LOCK_MASS, SIM = term("MS:1000928"), term("MS:1000582")


def scan(number, terms="", mz=MZ, intensity=INTENSITY, level=1):
    return mzml_spectrum(number, np.array(mz, float), np.array(intensity, float), level).replace(
        "<scan>", f"<scan>{terms}"
    )


def window(low, high):
    return f"<scanWindow>{term('MS:1000501', low)}{term('MS:1000500', high)}</scanWindow>"


def mixed():
    special = (scan(2, LOCK_MASS, [556.277], [9e6]), scan(4, SIM, [200.5], [7]), scan(6, SIM, [200.5], [8]))
    return mzml([scan(1), special[0], scan(3), special[1], scan(5), special[2]], False)


def test_lock_mass_and_sim_scans_stay_out_of_the_chromatogram_and_are_counted(opened):
    content = opened(mixed())
    assert content.run.chromatogram().y.tolist() == [INTENSITY.sum()] * 3
    assert content.remarks == (
        "sample.bin: Of its MS1 scans, 3 'full scan' are used; 1 'lock mass' and 2 'SIM' are not.",
    )
    assert content.run.using("sim").chromatogram().y.tolist() == [7, 8]
    with pytest.raises(MsevoError, match="it has 'full scan', 'lock mass' and 'SIM'"):
        content.run.using("zoom")


def test_the_chosen_kind_is_saved_and_offered_on_the_command_line(opened, tmp_path, msevo):
    save_project(
        Project().with_items(RunItem("a", opened(mixed()).run.using("SIM"), id="a")), tmp_path / "p.msevo"
    )
    assert load_project(tmp_path / "p.msevo").runs["a"].run.chromatogram().y.tolist() == [7, 8]
    assert msevo("info sample.bin --json")["spectra"]["kinds"] == {"full scan": 3, "lock mass": 1, "SIM": 2}
    msevo("import sample.bin --scans SIM --project q.msevo")
    assert [each.run.survey_kind for each in load_project(tmp_path / "q.msevo").runs.values()] == ["SIM"]


def test_the_spectra_of_a_mobility_frame_are_summed(opened):
    parts = [
        scan(time, term("MS:1002476", drift), [100.0, 200.0 + drift], [drift, 1])
        for time in (1, 2)
        for drift in (1, 2, 3)
    ]
    run = opened(mzml(parts, False)).run
    assert (len(run), run.spectrum(1).mz.tolist(), run.spectrum(1).intensity.tolist()) == (
        2,
        [100, 201, 202, 203],
        [6, 1, 1, 1],
    )


def test_ranges_that_share_a_time_are_joined_and_their_overlap_counts_once(opened):
    parts = [
        scan(1, window(100, 210), [150, 202, 208], [1, 2, 3]),
        scan(1, window(200, 300), [202, 208, 250], [2, 3, 4]),
    ]
    joined = opened(mzml(parts, False)).run.spectrum(0)
    assert (joined.mz.tolist(), joined.intensity.tolist()) == ([150, 202, 208, 250], [1, 2, 3, 4])


def test_spots_that_share_the_time_zero_stay_apart(opened):
    assert len(opened(mzml([scan(0, window(100, 400)), scan(0, window(380, 900))], False)).run) == 2


def test_ranges_that_take_turns_are_kinds_of_their_own(opened):
    run = opened(mzml([scan(k, window(*((100, 400), (400, 900))[k % 2])) for k in range(12)], False)).run
    assert {name: own.size for name, own in run.kinds.items()} == {
        "full scan, m/z 100–400": 6,
        "full scan, m/z 400–900": 6,
    }


def test_a_fragment_spectrum_keeps_its_id_activation_and_isolation_window(opened, tmp_path):
    terms = (
        term("MS:1000827", 445.0)
        + term("MS:1000828", 1)
        + term("MS:1000829", 2)
        + term("MS:1000598")
        + term("MS:1002678")
    )
    run = opened(mzml([scan(7, level=2).replace("</precursor>", f"{terms}</precursor>")], False)).run
    save_project(Project().with_items(RunItem("a", run, id="a")), tmp_path / "p.msevo")
    kept = load_project(tmp_path / "p.msevo").runs["a"].run.spectrum(0)
    assert (kept.native_id, kept.activation, kept.isolation_window, kept.precursor_mz) == (
        "scan=7",
        "EThcD",
        (444.0, 447.0),
        445.12,
    )


def shuffled(values):
    return values.view(np.uint8).reshape(values.size, -1).T.tobytes()


def dictionary(values):
    distinct, places = np.unique(values, return_inverse=True)
    head = np.array([16 + distinct.nbytes, distinct.size], "<u8").tobytes()
    return head + shuffled(distinct) + shuffled(places.astype(np.uint8))


@pytest.mark.parametrize(
    ("accession", "arrange"), [("MS:1003780", bytes), ("MS:1003781", shuffled), ("MS:1003782", dictionary)]
)
def test_each_kind_of_zstd(opened, monkeypatch, accession, arrange):
    monkeypatch.setitem(samples.ENCODERS, accession, lambda values: zstd.compress(arrange(values)))
    found = opened(mzml([mzml_spectrum(1, compressions=(accession,) * 2)], False)).run.spectrum(0)
    assert (found.mz.tolist(), found.intensity.tolist()) == (MZ.tolist(), INTENSITY.tolist())


def test_mzmlb_gives_what_the_same_mzml_does(opened, tmp_path):
    plain, values = (
        mzml([mzml_spectrum(k, MZ + k, compressions=("MS:1000576",) * 2) for k in (1, 2)], False),
        [],
    )

    def moved(binary):
        own, offset = np.frombuffer(base64.b64decode(binary[1])), len(values)
        values.extend(own)
        return (
            term("MS:1002841", "numbers")
            + term("MS:1002842", offset)
            + term("MS:1002843", own.size)
            + "<binary/>"
        )

    xml = re.sub("<binary>(.*?)</binary>", moved, plain.decode())
    with h5py.File(tmp_path / "run.mzMLb", "w") as file:
        file["mzML"] = np.frombuffer(xml.encode(), np.int8)
        file.create_dataset("numbers", data=values, compression="gzip")
    assert read(tmp_path / "run.mzMLb").run.content_digest == opened(plain).run.content_digest
    (tmp_path / "cut.mzMLb").write_bytes((tmp_path / "run.mzMLb").read_bytes()[:-300])
    with pytest.raises(MsevoError, match=r"cut\.mzMLb cannot be read: .*damaged"):
        read(tmp_path / "cut.mzMLb")


@pytest.mark.parametrize("other", ["ESI sid=50.00", "ESI cv=-45.00", "APCI"])
def test_scans_whose_filters_differ_are_not_summed_together(opened, other):
    filters = (term("MS:1000512", f"FTMS + p {('ESI', other)[k % 2]} Full ms") for k in range(6))
    assert opened(mzml(list(map(scan, range(6), filters)), False)).run.chromatogram().x.tolist() == [0, 1, 2]


def test_ranges_that_only_follow_the_points_are_one_kind(opened):
    ends = np.random.default_rng(1).choice([207, 281, 355, 429], 100).tolist()
    assert list(opened(mzml([scan(k, window(35, end)) for k, end in enumerate(ends)], False)).run.kinds) == [
        "full scan"
    ]
