import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from msevo_core import MsevoError
from msevo_core.data import Trace
from msevo_core.deconvolution import FitSettings, deconvolve, refit
from msevo_core.deconvolution.report.fits import fit_record
from msevo_core.evolution import SearchSettings
from msevo_core.evolution.settings import ENGINE_LABELS
from msevo_core.settings import described
from tests.traces import THREE, areas, gaussians, true_areas

CLEAN = gaussians()


@pytest.mark.parametrize("x_scale", [1e-9, 1.0, 1e12])
@pytest.mark.parametrize("y_scale", [1e-9, 1e12])
def test_scale_changes_nothing_but_units(x_scale, y_scale):
    fit, expected = deconvolve(Trace(CLEAN.x * x_scale, CLEAN.y * y_scale)), deconvolve(CLEAN)
    assert np.divide(areas(fit), x_scale * y_scale) == pytest.approx(areas(expected), rel=1e-4)
    assert fit.peaks[0].errors["area"] / (x_scale * y_scale) == pytest.approx(
        expected.peaks[0].errors["area"], rel=0.02
    )
    assert fit.rmse / y_scale == pytest.approx(expected.rmse, rel=1e-4)


@pytest.mark.parametrize(("x_offset", "y_offset"), [(1e7, 0.0), (-500.0, -1e4), (0.0, 1e8)])
@pytest.mark.parametrize("baseline", ["auto", "quadratic"])
def test_offsets_change_nothing(x_offset, y_offset, baseline):
    fit = deconvolve(Trace(CLEAN.x + x_offset, CLEAN.y + y_offset), FitSettings(baseline=baseline))
    assert areas(fit) == pytest.approx(areas(deconvolve(CLEAN, FitSettings(baseline=baseline))), rel=1e-3)
    assert areas(fit) == pytest.approx(true_areas(), rel=0.04)
    assert fit.rmse == pytest.approx(0.5, rel=0.1)


def test_downward_peaks_have_negative_areas():
    fit = deconvolve(Trace(CLEAN.x, -CLEAN.y))
    assert np.negative(areas(fit)) == pytest.approx(true_areas(), rel=0.02)
    assert "point down" in fit.warnings[0]


def test_order_and_repeats_do_not_matter():
    order = np.random.default_rng(0).permutation(CLEAN.x.size)
    assert areas(deconvolve(Trace(CLEAN.x[order], CLEAN.y[order]))) == pytest.approx(areas(deconvolve(CLEAN)))
    twice = Trace(np.tile(CLEAN.x, 2), np.append(CLEAN.y, gaussians(seed=1).y))
    assert areas(deconvolve(twice)) == pytest.approx(true_areas(), rel=0.02)


def test_gaps_are_left_out_and_reported():
    y = CLEAN.y.copy()
    y[::7], y[20:70], y[300:350] = np.nan, np.nan, np.inf
    fit = deconvolve(Trace(CLEAN.x, y))
    assert areas(fit) == pytest.approx(true_areas(), rel=0.03)
    assert f"{np.count_nonzero(~np.isfinite(y))} points have no value" in fit.warnings[0]


def test_a_dropout_is_set_aside_and_reported():
    y = CLEAN.y.copy()
    y[200] = 0.0
    fit = deconvolve(Trace(CLEAN.x, y))
    assert areas(fit) == pytest.approx(true_areas(), rel=0.02)
    assert "drops out for a single point at 5.01" in fit.warnings[0]


def test_a_clipped_peak_is_reported():
    for noise in (0.0, 0.3):
        y = np.minimum(gaussians(noise=0.0).y, 70.0) + gaussians((), noise, np.zeros_like).y
        fit = deconvolve(Trace(CLEAN.x, y))
        assert "saturated" in " ".join(fit.warnings)
        assert ["saturated" in peak.flags for peak in fit.peaks] == [False, True, False]
        clipped = fit.peaks[1]
        assert clipped.height == pytest.approx(70.0 - 2.0 - 0.3 * 5.0, rel=0.03)
        assert (clipped.model_area, clipped.plates, clipped.tailing, clipped.errors.get("height")) == (
            None,
        ) * 4
        assert sum(areas(fit)) == pytest.approx(np.trapezoid(y - 2.0 - 0.3 * CLEAN.x, CLEAN.x), rel=0.01)


def test_a_spike_and_a_dip_are_left_out_and_reported():
    trace = gaussians((*THREE, (8.3, -40.0, 0.15)))
    y = trace.y.copy()
    y[40] = 1e5
    fit = deconvolve(Trace(trace.x, y))
    assert areas(fit) == pytest.approx(true_areas(), rel=0.02)
    ((low, high),), (warning,) = (
        [stretch.x_range for stretch in fit.left_out if stretch.reason == "dip"],
        fit.warnings,
    )
    assert (low < 8.0, high > 8.6, "spikes" in warning) == (True, True, True)


def test_steps_of_rounding_are_no_peaks():
    trace = gaussians(noise=0.02)
    assert areas(deconvolve(Trace(trace.x, trace.y.round()))) == pytest.approx(true_areas(), rel=0.03)


def test_a_peak_cut_by_the_range_is_reported():
    assert "cuts off peak 1" in " ".join(deconvolve(CLEAN, FitSettings(x_range=(2.8, 10.0))).warnings)


@pytest.mark.parametrize("points", [40, 400])
def test_a_noiseless_trace_is_fitted_exactly(points):
    peaks = ((4.0, 10.0, 0.5), (6.0, 5.0, 0.6))
    assert areas(deconvolve(gaussians(peaks, 0.0, points=points))) == pytest.approx(
        true_areas(peaks), rel=0.015 if points < 100 else 5e-4
    )


@pytest.mark.parametrize("level", [0.0, -3.0, 1e12])
def test_a_flat_trace_has_no_peak(level):
    fit = deconvolve(Trace(np.arange(50.0), np.full(50, level)))
    assert (fit.peaks, fit.warnings) == ((), ("The trace is flat, so it has no peak.",))
    assert fit.curve(np.array([7.0]))[0] == pytest.approx(level)


@pytest.mark.parametrize(
    ("trace", "settings", "sentence"),
    [
        (Trace([1, 2, 3], [1, 5, 1], "tiny"), {}, "tiny cannot be fitted: it has only 3 points"),
        (Trace(np.ones(9), np.arange(9)), {}, "only 1 point,"),
        (Trace(np.arange(9), np.full(9, np.nan)), {}, "no points"),
        (CLEAN, {"x_range": (20, 30)}, "the range 20 to 30 holds no points.*runs from 0 to 10"),
        (CLEAN, {"x_range": (5, 2)}, "from a lower number to a higher"),
        (CLEAN, {"search": SearchSettings(engine="local")}, "only refines the peaks that it is given"),
        (CLEAN, {"peak_count": 200}, "400 points are too few for 200 peaks"),
    ],
)
def test_what_cannot_be_fitted_gets_one_sentence(trace, settings, sentence):
    with pytest.raises(MsevoError, match=sentence):
        deconvolve(trace, FitSettings(**settings))


@st.composite
def odd_traces(draw):
    size, rng = draw(st.sampled_from([5, 6, 9, 20, 70, 260])), np.random.default_rng(draw(st.integers(0, 99)))
    x = np.cumsum(rng.choice(draw(st.sampled_from([[1.0], [0.0, 1.0, 1.0], [1.0] * 20 + [300.0]])), size))
    ramp = np.linspace(-1.0, 1.0, size)
    kinds = [
        np.zeros(size),
        ramp,
        np.sign(ramp),
        np.exp(9.0 * ramp),
        rng.poisson(0.2, size),
        rng.standard_cauchy(size),
        np.arange(size) == size // 2,
        np.arange(size) % 2,
        np.sin(draw(st.sampled_from([3.0, 40.0])) * ramp),
        np.exp(-((ramp / draw(st.sampled_from([0.01, 0.2]))) ** 2)) + rng.normal(0.0, 0.01, size),
    ]
    return Trace(x, draw(st.sampled_from([1.0, -1e-9, 1e12])) * kinds[draw(st.integers(0, len(kinds) - 1))])


any_settings = st.builds(
    FitSettings,
    peak_count=st.sampled_from([None, None, 0, 1, 3]),
    search=st.builds(
        SearchSettings,
        engine=st.sampled_from(["memetic"] * 6 + list(ENGINE_LABELS)),
        generations=st.just(4),
        constrained=st.booleans(),
    ),
    **{
        name: st.just(default) | st.sampled_from(list(about.choices))
        for name, about, default in described(FitSettings)
        if about.choices
    },
)


@given(odd_traces(), any_settings)
def test_any_trace_and_settings_give_finite_numbers_or_a_sentence(trace, settings):
    try:
        fit = deconvolve(trace, settings)
    except MsevoError as error:
        assert "points" in str(error) or "point," in str(error) or "engine" in str(error)  # noqa: PT017
        return
    json.dumps(fit_record(trace, fit), allow_nan=False)
    assert np.isfinite(fit.history).all()
    if settings.peak_count is not None and (settings.search.engine, settings.method) == (
        "memetic",
        "deconvolve",
    ):
        assert len(fit.peaks) == settings.peak_count
    if settings.search.engine == "memetic":
        assert len(refit(trace, fit.resumed()).peaks) == len(fit.peaks)
