"""With nothing given."""

import dataclasses

import numpy as np
import pytest
from scipy import stats

from msevo_core.data import Trace
from msevo_core.deconvolution import FitSettings, deconvolve, refit
from msevo_core.deconvolution.editing import EditableModel
from msevo_core.simulation.traces import cluster, long_run, published_model, published_trace
from tests.traces import THREE, areas, gaussians, true_areas


def test_overlapping_peaks_are_found():
    fit = deconvolve(gaussians())
    assert areas(fit) == pytest.approx(true_areas(), rel=0.02)
    assert [peak.position for peak in fit.peaks] == pytest.approx([3.0, 5.0, 5.8], abs=0.01)
    assert (fit.baseline.kind, fit.warnings) == ("linear", ())


def test_a_shoulder_with_no_maximum_is_found():
    peaks = ((5.0, 100.0, 0.3), (5.6, 35.0, 0.3))
    assert areas(deconvolve(gaussians(peaks, noise=0.2))) == pytest.approx(true_areas(peaks), rel=0.05)


def test_a_peak_of_one_percent_on_a_flank_is_found():
    fit = deconvolve(published_trace(3, noise=8.0))
    assert areas(fit) == pytest.approx(areas(published_model()), rel=0.2)


@pytest.mark.parametrize(
    ("shape", "density"),
    [
        ("emg", stats.exponnorm(2.0, 4.0, 0.2)),
        ("lorentzian", stats.cauchy(5.0, 0.3)),
        ("gaussian", stats.norm(5.0, 0.4)),
    ],
)
def test_the_shape_is_recognised(shape, density):
    (peak,) = deconvolve(gaussians((), 0.1, lambda x: 1.0 + 80.0 * density.pdf(x))).peaks
    assert (peak.shape, peak.model_area) == (shape, pytest.approx(80.0, rel=0.01))
    assert peak.area == pytest.approx(80.0 * np.ptp(density.cdf([0.0, 10.0])), rel=0.01)


@pytest.mark.parametrize(
    ("kind", "baseline"),
    [
        ("constant", lambda x: np.full(x.size, 7.0)),
        ("quadratic", lambda x: 0.5 * (x - 4.0) ** 2),
        ("exponential", lambda x: 60.0 * np.exp(-0.5 * x)),
        ("decay", lambda x: 20.0 + 60.0 * np.exp(-0.9 * x)),
    ],
)
def test_the_baseline_is_recognised(kind, baseline):
    trace = gaussians(baseline=baseline)
    fit = deconvolve(trace)
    assert fit.baseline.kind == kind
    np.testing.assert_allclose(fit.baseline.curve(trace.x), baseline(trace.x), atol=0.5)


@pytest.mark.parametrize(
    "baseline", [lambda x: 0.4 * x**2, lambda x: 90.0 * np.exp(-0.4 * x), lambda x: 3.0 * x + 2.0 * np.sin(x)]
)
def test_narrow_peaks_on_a_long_curved_baseline(baseline):
    peaks = ((3.0, 20.0, 0.03), (7.0, 12.0, 0.03))
    assert areas(deconvolve(gaussians(peaks, 0.1, baseline, 2000))) == pytest.approx(
        true_areas(peaks), rel=0.03
    )


def test_the_error_bars_reach_an_alternative_that_shares_an_overlap_differently():
    peaks = ((4.0, 7.15, 0.23), (4.435, 9.0, 0.385))
    for seed in range(6):
        fit = deconvolve(gaussians(peaks, 0.05, points=300, seed=seed), FitSettings(peak_count=2))
        assert all(
            abs(p.area - true) < 4.0 * p.errors["area"]
            for p, true in zip(fit.peaks, true_areas(peaks), strict=True)
        )


def test_a_peak_that_fits_no_formula_stays_one_peak():
    density = stats.gamma(7.0, 3.0, 0.15)
    fit = deconvolve(gaussians((), 0.005, lambda x: 100.0 * density.pdf(x)))
    assert (areas(fit), fit.warnings) == (pytest.approx([100.0], rel=0.002), ())


@pytest.mark.parametrize("seed", range(12))
def test_noise_has_no_peak(seed):
    fit = deconvolve(gaussians((), points=(50, 300, 1500)[seed % 3], seed=seed))
    assert (fit.peaks, fit.warnings) == ((), ("No peak stands clear of the noise.",))


def test_counts_are_weighted_by_their_noise():
    clean = gaussians(((3.0, 60.0, 0.2), (6.0, 9000.0, 0.3)), 0.0, lambda x: np.full(x.size, 5.0))
    fit = deconvolve(Trace(clean.x, np.random.default_rng(0).poisson(clean.y)))
    assert areas(fit) == pytest.approx(true_areas(((3.0, 60.0, 0.2), (6.0, 9000.0, 0.3))), rel=0.08)
    assert fit.peaks[1].errors["area"] == pytest.approx(np.sqrt(fit.peaks[1].area * 10.0 / 399), rel=0.35)


def test_two_errors_cover_most_true_areas():
    scores = []
    for seed in range(60):
        trace, truth = cluster(seed, seed % 3 + 1)
        if len(peaks := deconvolve(trace).peaks) == len(truth.peaks):
            pairs = zip(peaks, truth.peaks, strict=True)
            scores += [abs(found.area - true.area) / found.errors["area"] for found, true in pairs]
    assert len(scores) >= 110
    assert 0.9 <= np.mean(np.array(scores) < 2.0) <= 0.995


@pytest.mark.parametrize("seed", [358, 383])
def test_several_peaks_under_one_broad_maximum(seed):
    trace, truth = cluster(seed, seed % 6 + 1)
    assert len(deconvolve(trace).peaks) == len(truth.peaks)


def test_a_long_run_is_cut_into_clusters_at_a_cost_that_grows_in_step():
    (short, _), (long, truth) = long_run(4, 15), long_run(4, 60)
    few, many = deconvolve(short), deconvolve(long)
    assert areas(many) == pytest.approx(areas(truth), rel=0.1, abs=20.0)
    assert (many.baseline.kind, len(many.clusters) > 15) == ("adaptive", True)
    assert np.abs(many.baseline.curve(long.x) - truth.baseline.curve(long.x))[50:-50].max() < 1.0
    assert many.evaluations < 8 * few.evaluations


def test_a_run_that_never_returns_to_the_baseline_is_cut_at_its_valleys():
    peaks = [(1.0 + 0.2 * k, 40.0 + 25.0 * np.sin(2.0 * k), 0.045) for k in range(40)]
    fit = deconvolve(gaussians(peaks, 0.3, points=1500))
    assert len(fit.clusters) > 3
    assert areas(fit) == pytest.approx(true_areas(peaks), rel=0.08)


@pytest.mark.parametrize(
    "settings",
    [
        FitSettings(peak_count=10),
        FitSettings(peak_count=12),
        FitSettings(widths="shared"),
        FitSettings(baseline="spline"),
    ],
)
def test_settings_hold_across_a_long_run(settings):
    trace, truth = long_run(2, 12)
    fit = deconvolve(trace, settings)
    assert len(fit.peaks) == (settings.peak_count or 12)
    assert max(areas(fit)) == pytest.approx(max(areas(truth)), rel=0.05)
    if settings.widths == "shared":
        assert np.ptp([peak.fwhm for peak in fit.peaks]) < 1e-9


@pytest.mark.parametrize("trace", [gaussians(), gaussians(points=70), long_run(1, 12)[0]])
def test_refitting_an_answer_leaves_it_alone(trace):
    fit = deconvolve(trace)
    again = refit(trace, fit.resumed())
    assert areas(again) == pytest.approx(areas(fit), rel=1e-3)
    assert [p.errors["area"] for p in again.peaks] == pytest.approx(
        [p.errors["area"] for p in fit.peaks], rel=0.05
    )


def test_the_same_seed_gives_the_same_answer():
    assert deconvolve(gaussians(), seed=7).peaks == deconvolve(gaussians(), seed=7).peaks


def test_least_height_leaves_out_lower_peaks():
    peaks = (*THREE, (8.5, 6.0, 0.2))
    assert len(deconvolve(gaussians(peaks)).peaks) == 4
    assert len(deconvolve(gaussians(peaks), FitSettings(min_height=15.0)).peaks) == 3


def test_progress_reports_each_generation_and_can_stop():
    seen, trace = [], gaussians(((5.0, 100.0, 0.3), (5.6, 35.0, 0.3), (6.3, 30.0, 0.3)), noise=1.0)
    fit = deconvolve(trace, progress=lambda snapshot: seen.append(snapshot) or snapshot.generation >= 3)
    assert [(snapshot.best, snapshot.mean) for snapshot in seen] == [tuple(row) for row in fit.history]
    assert len(seen) < len(deconvolve(trace).history)
    assert np.sqrt(np.mean((seen[0].model().curve(trace.x) - trace.y) ** 2)) == pytest.approx(
        seen[0].best, rel=0.01
    )
    assert "stopped early" in fit.warnings[0]
    assert fit.rmse <= 1.01 * seen[3].best < 0.5 * seen[0].best


def test_a_result_keeps_its_settings_and_seed():
    settings = dataclasses.replace(FitSettings(), x_range=(2.0, 4.0))
    fit = deconvolve(gaussians(), settings, seed=5)
    assert (fit.settings, fit.seed, len(fit.peaks)) == (settings, 5, 1)


def test_a_count_from_a_narrow_range_does_not_hide_the_main_peak_of_a_wider_one():
    trace = gaussians(((2.0, 10.0, 0.1), (3.0, 8.0, 0.1), (7.0, 100.0, 0.1)), noise=0.1)
    fit = deconvolve(trace, FitSettings(x_range=(1.0, 4.0), peak_count=2))
    editable = EditableModel(trace, fit.resumed(), fit)
    assert len(deconvolve(trace, editable.with_range((1.0, 9.0))).peaks) == 3
    (warning,) = deconvolve(trace, editable.changed(x_range=None, peak_count=2)).warnings
    assert warning.startswith("The signal at 6.99")
