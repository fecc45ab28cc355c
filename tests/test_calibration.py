import dataclasses

import numpy as np
import pytest
from scipy import stats

from msevo_core import MsevoError
from msevo_core.calibration import CalibrationSettings, Sample, calibrate
from msevo_core.deconvolution import FitSettings, deconvolve
from tests.traces import gaussians

AMOUNTS, HEIGHTS = np.array([1.0, 2.0, 5.0, 10.0]), [10.6, 19.5, 51.0, 99.0]


def sample(height, amount=None, at=4.0):
    trace = gaussians(((at, height, 0.2), (7.0, 30.0, 0.2)), noise=0.02)
    return Sample(
        f"h{height}",
        deconvolve(trace, FitSettings(shape="gaussian", baseline="linear", peak_count=2)),
        amount,
    )


@pytest.fixture(scope="module")
def standards():
    return [sample(height, amount) for height, amount in zip(HEIGHTS, AMOUNTS, strict=True)]


def test_line_and_unknown_follow_the_textbook(standards):
    calibration = calibrate([*standards, sample(35.0)])
    *y, unknown = (reading.peak.area for reading in calibration.readings)
    expected, line = stats.linregress(AMOUNTS, y), calibration.line
    assert (
        line.slope,
        line.intercept,
        line.slope_error,
        line.intercept_error,
        line.r_squared,
    ) == pytest.approx(
        (expected.slope, expected.intercept, expected.stderr, expected.intercept_stderr, expected.rvalue**2)
    )
    scatter = np.sqrt(np.sum((y - line.area(AMOUNTS)) ** 2) / 2)
    leverage = (unknown - np.mean(y)) ** 2 / (line.slope**2 * 4 * AMOUNTS.var())
    reading = calibration.readings[-1]
    assert reading.concentration == pytest.approx(3.5, rel=0.01)
    assert reading.error == pytest.approx(scatter / line.slope * np.sqrt(1 + 1 / 4 + leverage))
    assert calibration.warnings == ()


def test_weights_and_the_origin(standards):
    y = np.array([each.fit.peaks[0].area for each in standards])
    weighted = calibrate(standards, CalibrationSettings(weighting="1/x2")).line
    assert (weighted.slope, weighted.intercept) == pytest.approx(np.polyfit(AMOUNTS, y, 1, w=1 / AMOUNTS))
    forced = calibrate(standards, CalibrationSettings(through_origin=True)).line
    assert (forced.slope, forced.intercept) == pytest.approx((AMOUNTS @ y / (AMOUNTS @ AMOUNTS), 0.0))


def test_a_missing_peak_is_not_read_as_its_neighbour_or_as_zero(standards):
    calibration = calibrate([*standards, sample(35.0, at=2.0), sample(300.0)])
    assert calibration.readings[-2].concentration is None
    assert ["no peak near 4" in calibration.warnings[0], "extrapolated" in calibration.warnings[1]] == [
        True,
        True,
    ]


def test_too_few_standards(standards):
    assert calibrate(standards[2:]).readings[0].error is None
    with pytest.raises(MsevoError, match="two different concentrations"):
        calibrate([standards[3], standards[3]])


def test_doubts_about_a_sample_reach_the_calibration(standards):
    doubled = deconvolve(gaussians(((3.8, 9.0, 0.05), (4.3, 60.0, 0.1)), noise=0.02))
    cut = deconvolve(gaussians(((4.0, 30.0, 0.2),), noise=0.02), FitSettings(x_range=(3.8, 9.0)))
    warnings = " ".join(calibrate([*standards, Sample("two", doubled), Sample("cut", cut)]).warnings)
    assert "two has 2 peaks there" in warnings
    assert "check that it is the same" in " ".join(calibrate([*standards, sample(35.0, at=4.35)]).warnings)
    assert "cut: The range cuts off" in warnings


def test_areas_in_other_units_are_refused(standards):
    mixed = [
        dataclasses.replace(each, area_unit=unit)
        for each, unit in zip(standards, ["mAU·min"] * 3 + ["AU·min"], strict=True)
    ]
    with pytest.raises(MsevoError, match="are in AU·min, but those of"):
        calibrate(mixed)
