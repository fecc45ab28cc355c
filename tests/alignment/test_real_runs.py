import numpy as np
import pytest

from msevo_core.alignment import align
from msevo_core.readers import read, read_traces


def test_gaschrom(data):
    reference, *others = read_traces(data / "alignment" / "gaschrom.csv")
    found = [align(run, reference) for run in others]
    moved = (np.interp(reference.x, one.warp(run.x), run.y) for one, run in zip(found, others, strict=True))
    assert np.mean([np.corrcoef(reference.y, signal)[0, 1] for signal in moved]) > 0.99
    assert all(alignment.trusted for alignment in found)


@pytest.mark.parametrize("pair", [(7, 13), (14, 3), (15, 2), (15, 6), (15, 9), (14, 7), (3, 0)])
def test_the_last_tall_peak_of_gaschrom_is_aligned_or_in_doubt(data, pair):
    traces = read_traces(data / "alignment" / "gaschrom.csv")
    run, reference = (traces[k] for k in pair)
    time, wanted = (trace.x[4550 + trace.y[4550:4900].argmax()] for trace in (run, reference))
    found = align(run, reference)
    trusted = found.trusted and not any(start <= wanted <= end for start, end in found.doubtful)
    assert trusted == (abs(found.warp(time) - wanted) < 25.0)


def test_single_ions_of_faahko_come_together(data):
    reference, run = (read(data / "alignment" / "faahko" / f"ko{k}.CDF").run for k in (15, 16))
    warp = align(run, reference).warp
    apexes = [
        [(ion := source.chromatogram((mz - 0.5, mz + 0.5))).x[ion.y.argmax()] for mz in range(300, 600, 3)]
        for source in (run, reference)
    ]
    times, base = np.array(apexes)
    same = np.abs(times - base) < 1.0
    assert np.median(np.abs(warp(times) - base)[same]) < 0.6 * np.median(np.abs(times - base)[same])


def test_lb12hl_is_nowhere_made_worse(data):
    folder = data / "alignment" / "lb12hl"
    run, reference = (read(folder / f"LB12HL_{name}.mzML.gz").run for name in ("EF", "AB"))
    marks = np.genfromtxt(folder / "landmarks.csv", delimiter=",", skip_header=1)
    base, times = marks[np.isfinite(marks[:, 3])][:, [1, 3]].T
    found = align(run, reference)
    assert found.trusted
    assert np.sum(np.abs(found.warp(times) - base) > np.abs(times - base) + 5 / 60) <= 1


def test_a_blank_of_noise_is_left_alone(data):
    blank = read(data.parent / "faults" / "lcms" / "noise_blank.mzML.gz").run
    found = align(blank, read(data / "alignment" / "lb12hl" / "LB12HL_AB.mzML.gz").run)
    assert (found.trusted, found.warp.is_identity) == (False, True)
