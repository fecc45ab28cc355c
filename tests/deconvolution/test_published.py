import dataclasses

import numpy as np
import pytest

from msevo_core.deconvolution import DetectionSettings, FitSettings, deconvolve, propose_peaks
from msevo_core.evolution import SearchSettings
from msevo_core.evolution.settings import PUBLISHED
from msevo_core.signal.smoothing import moving_average, parzen_mean
from msevo_core.simulation.traces import long_run, published_model, published_settings, published_trace
from tests.traces import areas, gaussians, true_areas


def using(engine, settings=None, **search):
    return dataclasses.replace(
        settings or published_settings(), search=SearchSettings(engine=engine, **search)
    )


def test_the_simulation_is_the_papers_formula():
    x = np.arange(200.0, 503.0)
    rows = ((239, 80.58, 3.43, 4.69), (275, 6498.62, 12.64, 25.0), (376, 734.83, 24.4, 21.52))
    peaks = sum(
        a * np.exp(-(((x - x0) / np.where(x <= x0, left, right)) ** 2)) for x0, a, left, right in rows
    )
    np.testing.assert_allclose(
        published_model().curve(x), -0.0069 * x**2 + 5.01 * x - 643.83 + peaks, atol=1e-6
    )
    assert areas(published_model()) == pytest.approx(
        [a * (left + right) * np.sqrt(np.pi) / 2 for _, a, left, right in rows]
    )


def test_resampling_and_smoothing_follow_their_formulas():
    rng = np.random.default_rng(0)
    x, y, grid = np.sort(rng.uniform(0, 10, 80)), rng.normal(size=80), np.linspace(0, 10, 31)
    weights = np.exp(-(((grid[:, None] - x) / 0.4) ** 2))
    np.testing.assert_allclose(parzen_mean(x, y, grid, 0.4), weights @ y / weights.sum(axis=1), atol=1e-9)
    np.testing.assert_allclose(
        moving_average(y, 7)[3:-3], np.convolve(y, np.ones(7) / 7, "valid"), atol=1e-12
    )


def test_proposed_bounds_hold_the_true_peaks():
    proposed = propose_peaks(published_trace(0, noise=5.0))
    for setup, true in zip(proposed, published_model().peaks, strict=True):
        for name, value in true.parameters.items():
            assert setup.parameters[name].low <= value <= setup.parameters[name].high


@pytest.mark.parametrize("seed", range(20))
def test_noise_does_not_end_a_flank_early(seed):
    bounds = [setup.parameters["position"].bounds for setup in propose_peaks(published_trace(seed))]
    assert all(
        any(low < start and end < high for low, high in bounds) for start, end in ((260, 300), (360, 390))
    )


@pytest.mark.parametrize("engine", PUBLISHED)
def test_each_engine_improves_within_the_bounds(engine):
    trace = published_trace(1)
    fit = deconvolve(trace, using(engine, generations=3000 if engine == "incremental" else 300))
    assert (
        fit.rmse == pytest.approx(fit.history[-1, 0]) == np.sqrt(np.mean((fit.curve(trace.x) - trace.y) ** 2))
    )
    assert fit.rmse < 0.4 * fit.history[0, 0]
    assert np.all(np.diff(fit.history[:, 0]) <= 1e-9)
    for peak, setup in zip(fit.peaks, fit.setups, strict=True):
        for name, value in peak.parameters.items():
            low, high = setup.parameters[name].bounds
            assert low - 1e-9 <= value <= high + 1e-9


def test_de_comes_close_to_the_optimum_and_counts_its_evaluations():
    trace = published_trace(1)
    fit = deconvolve(trace, using("de"), seed=319)
    assert fit.rmse < 1.1 * deconvolve(trace, published_settings()).rmse
    assert fit.evaluations == 100 * 601


def test_an_unconverged_engine_says_so():
    assert "has not converged" in deconvolve(published_trace(1), using("simple", generations=5)).warnings[0]


def test_an_unconstrained_engine_may_leave_the_bounds():
    settings = published_settings()
    tight = dataclasses.replace(
        settings,
        peaks=(settings.peaks[0], settings.peaks[1].changed("height", high=5000.0), settings.peaks[2]),
    )
    fits = [deconvolve(published_trace(1), using("deme", tight, constrained=flag)) for flag in (True, False)]
    assert max(p.height for p in fits[0].peaks) <= 5000.001 < 5500.0 < max(p.height for p in fits[1].peaks)


def test_an_engine_proposes_its_own_bounds_and_can_share_widths():
    peaks = ((3.0, 50.0, 0.25), (6.0, 100.0, 0.25))
    fit = deconvolve(gaussians(peaks), using("de", FitSettings(shape="gaussian", widths="shared")))
    assert areas(fit) == pytest.approx(true_areas(peaks), rel=0.02)
    assert fit.peaks[0].fwhm == fit.peaks[1].fwhm


def test_peaks_beyond_those_bounded_are_proposed():
    settings = published_settings()
    fit = deconvolve(published_trace(1), using("de", dataclasses.replace(settings, peaks=settings.peaks[:1])))
    assert [peak.position for peak in fit.peaks] == pytest.approx([239, 275, 376], abs=4)


def test_an_engine_takes_a_long_run_cluster_by_cluster():
    trace, truth = long_run(3, 12)
    fit = deconvolve(trace, using("de", FitSettings(shape="emg"), generations=300))
    assert len(fit.clusters) > 3
    assert sum(areas(fit)) == pytest.approx(sum(areas(truth)), rel=0.1)


def test_smoothed_points_are_fitted_only_on_request():
    narrow = gaussians(((5.0, 100.0, 0.08),))
    widths = [
        deconvolve(
            narrow,
            FitSettings(
                shape="gaussian",
                baseline="linear",
                peak_count=1,
                detection=DetectionSettings(fit_smoothed=flag),
            ),
        )
        .peaks[0]
        .parameters["sd"]
        for flag in (False, True)
    ]
    assert widths[0] == pytest.approx(0.08, rel=0.01)
    assert widths[1] == pytest.approx(np.hypot(0.08, 2 * 10 / 399), rel=0.03)
