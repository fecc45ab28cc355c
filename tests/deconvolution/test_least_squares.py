"""With the model given: the optimum and its errors, against scipy."""

import numpy as np
import pytest
from scipy.interpolate import CubicSpline
from scipy.optimize import curve_fit

from msevo_core import MsevoError
from msevo_core.deconvolution import BaselineSetup, FitSettings, Parameter, PeakSetup, deconvolve
from msevo_core.simulation.traces import published_settings, published_trace
from tests.traces import areas, gaussians, true_areas

TWO = ((4.0, 100.0, 0.3), (5.0, 40.0, 0.4))
PLAIN = {"shape": "gaussian", "baseline": "linear"}


def by_area(x, offset, slope, *peaks):
    rows = np.reshape(peaks, (-1, 3))
    return (
        offset
        + slope * x
        + sum(a / (s * np.sqrt(2 * np.pi)) * np.exp(-0.5 * ((x - p) / s) ** 2) for p, a, s in rows)
    )


def scipy_fit(trace, model=by_area, start=(2, 0.3, 4, 75, 0.3, 5, 40, 0.4), **options):
    return curve_fit(model, trace.x, trace.y, start, xtol=1e-14, ftol=1e-14, **options)


def test_values_and_errors_are_scipys():
    trace = gaussians(TWO)
    fit, (values, covariance) = deconvolve(trace, FitSettings(**PLAIN)), scipy_fit(trace)
    found = [(fit.baseline.parameters[name], fit.baseline.errors[name]) for name in ("offset", "slope")]
    for peak in fit.peaks:
        found += [
            ({**peak.parameters, "area": peak.area}[name], peak.errors[name])
            for name in ("position", "area", "sd")
        ]
    np.testing.assert_allclose(np.array(found)[:, 0], values, rtol=1e-6)
    np.testing.assert_allclose(np.array(found)[:, 1], np.sqrt(covariance.diagonal()), rtol=1e-4)


def test_errors_of_derived_quantities_match_sampling():
    trace = gaussians(TWO)
    second = deconvolve(trace, FitSettings(**PLAIN)).peaks[1]
    *_, p1, a1, s1, p2, a2, s2 = np.random.default_rng(0).multivariate_normal(*scipy_fit(trace), 100_000).T
    fwhm = np.sqrt(8 * np.log(2))
    sampled = {
        "area_percent": 100 * a2 / (a1 + a2),
        "fwhm": fwhm * s2,
        "resolution": 1.18 * (p2 - p1) / (fwhm * (s1 + s2)),
    }
    for name, values in sampled.items():
        assert getattr(second, name) == pytest.approx(values.mean(), rel=1e-3)
        assert second.errors[name] == pytest.approx(values.std(), rel=0.02)


def test_shared_widths_are_one_parameter():
    trace = gaussians(TWO)
    fit = deconvolve(trace, FitSettings(**PLAIN, widths="shared", peak_count=2))
    values, _ = scipy_fit(
        trace, lambda x, c, b, p, a, q, d, s: by_area(x, c, b, p, a, s, q, d, s), (2, 0.3, 4, 75, 5, 40, 0.3)
    )
    assert [peak.parameters["sd"] for peak in fit.peaks] == pytest.approx([values[-1]] * 2, rel=1e-6)


@pytest.mark.parametrize(("weighting", "power"), [("counts", 0.5), ("relative", 1.0)])
def test_weights_follow_the_model(weighting, power):
    trace = gaussians(TWO)
    fit = deconvolve(trace, FitSettings(**PLAIN, weighting=weighting, peak_count=2))
    values, _ = scipy_fit(trace, sigma=fit.curve(trace.x) ** power)
    assert areas(fit) == pytest.approx(values[[3, 6]], rel=1e-4)


def test_a_fixed_value_stays_and_the_rest_are_optimal():
    trace = gaussians(TWO)
    held = PeakSetup({"position": Parameter(5.1, fixed=True)})
    fit = deconvolve(trace, FitSettings(**PLAIN, peaks=(held,), peak_count=2))
    values, _ = scipy_fit(trace, lambda x, *v: by_area(x, *v[:5], 5.1, *v[5:]), (2, 0.3, 4, 75, 0.3, 40, 0.4))
    assert (fit.peaks[1].position, fit.peaks[1].errors["position"]) == (pytest.approx(5.1, abs=1e-12), 0.0)
    assert areas(fit) == pytest.approx(values[[3, 5]], rel=1e-5)


def test_a_binding_bound_holds_and_is_reported():
    held = PeakSetup({"position": Parameter(low=3.5, high=4.5), "height": Parameter(high=90.0)})
    fit = deconvolve(gaussians(TWO), FitSettings(**PLAIN, peaks=(held,), peak_count=2))
    assert fit.peaks[0].height == pytest.approx(90.0)
    assert any("height of peak 1 sits on a bound" in warning for warning in fit.warnings)


def test_a_held_peak_is_kept_while_others_are_found():
    held = PeakSetup({"position": Parameter(8.5, fixed=True), "sd": Parameter(0.2, fixed=True)}, "gaussian")
    fit = deconvolve(gaussians(TWO), FitSettings(peaks=(held,)))
    assert [peak.position for peak in fit.peaks] == pytest.approx([4.0, 5.0, 8.5], abs=0.03)
    assert any("peak 3" in warning for warning in fit.warnings)


def test_a_bounded_baseline_means_what_it_says():
    setup = BaselineSetup({"slope": Parameter(high=0.1)})
    fit = deconvolve(gaussians(TWO), FitSettings(**PLAIN, peak_count=2, baseline_setup=setup))
    assert fit.baseline.parameters["slope"] == pytest.approx(0.1)
    assert fit.baseline.curve(np.zeros(1))[0] == pytest.approx(fit.baseline.parameters["offset"])
    assert any("baseline's slope sits on a bound" in warning for warning in fit.warnings)


def test_a_spline_baseline_is_fitted_at_its_knots():
    knots, heights = (0.0, 2.0, 7.0, 8.5, 10.0), (3.0, 12.0, 4.0, 9.0, 2.0)
    trace = gaussians(TWO, 0.1, CubicSpline(knots, heights, bc_type="natural"))
    fit = deconvolve(
        trace, FitSettings(shape="gaussian", baseline="spline", baseline_setup=BaselineSetup(knots=knots))
    )
    assert list(fit.baseline.parameters.values()) == pytest.approx(heights, abs=0.15)
    assert areas(fit) == pytest.approx(true_areas(TWO), rel=0.01)


def test_two_peaks_forced_onto_one_are_flagged():
    same = PeakSetup({"position": Parameter(4.0, fixed=True), "sd": Parameter(0.3, fixed=True)})
    fit = deconvolve(gaussians(TWO[:1]), FitSettings(**PLAIN, peaks=(same, same), peak_count=2))
    assert sum(areas(fit)) == pytest.approx(true_areas(TWO)[0], rel=0.01)
    assert all("area" not in peak.errors for peak in fit.peaks)
    assert "cannot be told apart" in " ".join(fit.warnings)
    assert "error bar cannot be computed for peaks 1 and 2" in " ".join(fit.warnings)


def test_a_missing_peak_shows_in_the_residuals():
    fit = deconvolve(gaussians(TWO), FitSettings(**PLAIN, peak_count=1))
    assert any("structure" in warning and "too small" in warning for warning in fit.warnings)


@pytest.mark.parametrize("seed", range(5))
def test_the_published_problem_is_solved_with_or_without_its_bounds(seed):
    trace = published_trace(seed)
    free = deconvolve(trace, FitSettings(shape="bigaussian", baseline="quadratic", peak_count=3), seed=seed)
    bounded = deconvolve(trace, published_settings(), seed=seed)
    assert free.rmse <= bounded.rmse * (1 + 1e-5) <= free.rmse * 1.005
    assert [peak.position for peak in free.peaks] == pytest.approx([239, 275, 376], abs=3)


@pytest.mark.parametrize(
    ("parameters", "sentence"),
    [
        (
            {"position": Parameter(low=5.0, high=4.0)},
            "Peak 1's position has bounds that cross: 5 is above 4.",
        ),
        ({"sd": Parameter(fixed=True)}, "needs a value"),
        ({"height": Parameter(9.0, high=5.0, fixed=True)}, "outside its bounds"),
        ({"sd": Parameter(-1.0)}, "above zero"),
        ({"height": Parameter(float("nan"))}, "finite"),
        ({"tau": Parameter(low=0.1)}, "which the shape gaussian lacks"),
        ({"sigma": Parameter(1.0)}, "has no parameter 'sigma'"),
    ],
)
def test_impossible_constraints_are_refused(parameters, sentence):
    with pytest.raises(MsevoError, match=sentence):
        FitSettings(**PLAIN, peaks=(PeakSetup(parameters),))
