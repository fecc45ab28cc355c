import numpy as np
import pytest

from benchmarks import nist
from benchmarks.common import rows_of
from msevo_core.calibration import Sample, calibrate
from msevo_core.deconvolution import FitSettings, deconvolve
from msevo_core.readers import read_traces
from tests.traces import areas


@pytest.fixture
def folder(data):
    return data / "deconvolution"


@pytest.mark.parametrize("name", nist.PROBLEMS)
def test_nists_certified_values(folder, name):
    path = folder / "nist" / f"{name}.dat"
    np.testing.assert_allclose(
        nist.as_nist(deconvolve(read_traces(path)[0], nist.PROBLEMS[name])), nist.certified(path), rtol=1e-6
    )


@pytest.mark.parametrize("x_range", [(10.0, 20.0), (9.0, 22.0), None])
def test_the_six_peaks(folder, x_range):
    fit = deconvolve(read_traces(folder / "six_peaks_labsolutions.txt")[0], FitSettings(x_range=x_range))
    assert [peak.position for peak in fit.peaks] == pytest.approx(
        [10.97, 13.4, 14.28, 15.7, 16.7, 17.45], abs=0.1
    )


def test_aldehyde_mixtures(folder):
    right = 0
    for row in rows_of(folder / "aldehydes" / "reference_areas.csv"):
        start, end, *numbers = map(float, list(row.values())[1:9])
        fit = deconvolve(
            read_traces(folder / "aldehydes" / row["file"])[0], FitSettings(x_range=(start, end))
        )
        right += areas(fit) == pytest.approx(
            [area for _, area in sorted(zip(numbers[3:], numbers[:3], strict=True))], rel=0.1
        )
    assert right >= 14


def test_srm_traces(folder):
    right = 0
    for row in rows_of(folder / "srm" / "reference_areas.csv"):
        fit = deconvolve(read_traces(folder / "srm" / row["file"])[0])
        right += max(areas(fit), default=0.0) == pytest.approx(float(list(row.values())[2]), rel=0.1)
    assert right >= 46


def test_lactose_standards_lie_on_a_line(folder):
    paths = sorted((folder / "lactose").glob("*.csv"))
    samples = [
        Sample(path.stem, deconvolve(read_traces(path)[0]), float(path.stem.split("_")[-1])) for path in paths
    ]
    assert calibrate(samples).line.r_squared > 0.998
