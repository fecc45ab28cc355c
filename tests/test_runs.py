import gc
import tempfile
import tracemalloc

import numpy as np
import pytest

from msevo_core import MsevoError
from msevo_core.data import Run, Spectrum
from msevo_core.project import Project, RunItem, load_project, save_project
from msevo_core.readers import read
from tests.readers import samples


def spectra(count, points):
    for index in range(count):
        rng = np.random.default_rng(index)
        size = points * (index != 3)
        yield Spectrum(
            np.sort(rng.uniform(100, 900, size)), rng.random(size), f"s{index}", 1 + index % 2, index / 10
        )


@pytest.mark.parametrize("points", [50, 40_000])
def test_a_run_is_read_back_by_scan_and_by_mz_from_memory_disk_and_project(tmp_path, points):
    originals = list(spectra(40, points))
    item = RunItem("run", Run.of(originals))
    save_project(Project().with_items(item), tmp_path / "p.msevo")
    for run in (item.run, load_project(tmp_path / "p.msevo").runs[item.id].run):
        for index in (0, 3, 26, 39):
            found, true = run.spectrum(index), originals[index]
            np.testing.assert_array_equal((found.mz, found.intensity), (true.mz, true.intensity))
            assert (found.title, found.level, found.time) == (true.title, true.level, true.time)
        expected = [each.intensity[(each.mz >= 300) & (each.mz <= 400)].sum() for each in originals[::2]]
        np.testing.assert_allclose(run.chromatogram((300.0, 400.0)).y, expected)
        np.testing.assert_allclose(run.chromatogram().y, [each.intensity.sum() for each in originals[::2]])


def test_memory_does_not_grow_with_the_run_and_nothing_is_left_behind(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    tracemalloc.start()
    run = Run.of(spectra(400, 25_000))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 0.4 * 16 * run.points.size
    del run
    gc.collect()
    assert not list(tmp_path.iterdir())


def test_polarities_are_never_summed_into_one_chromatogram(tmp_path):
    scans = [samples.mzml_spectrum(k, polarity=("MS:1000130", "MS:1000129")[k % 2]) for k in range(5)]
    (tmp_path / "run").write_bytes(samples.mzml(scans))
    run = read(tmp_path / "run").run
    assert (run.chromatogram().x.tolist(), run.chromatogram().name) == (
        [0, 1, 2],
        "total ion current, positive",
    )
    assert run.chromatogram(polarity=-1).x.tolist() == [0.5, 1.5]


def test_reading_reports_progress_and_can_be_stopped(tmp_path):
    (tmp_path / "run").write_bytes(
        samples.mzml([samples.mzml_spectrum(k, s.mz, s.intensity) for k, s in enumerate(spectra(30, 9000))])
    )
    shares = []
    with pytest.raises(MsevoError, match="stopped"):
        read(tmp_path / "run", progress=lambda share: shares.append(share) or share > 0.4)
    assert 0.4 < shares[-1] < 0.9


def test_the_digest_of_a_large_run_is_the_same_when_it_is_read_back():
    points = Run.of(spectra(7, 400_001)).points
    assert points.fingerprint == points.in_memory().fingerprint
