"""Whole chromatograms with the faults of real ones, whose right answers are known from how they were made."""

import dataclasses

import numpy as np
import pytest
from scipy import stats
from scipy.signal import lfilter
from scipy.special import expit

from msevo_core import MsevoError
from msevo_core.data import Trace
from msevo_core.deconvolution import FitSettings, deconvolve, refit
from msevo_core.deconvolution.editing import EditableModel
from msevo_core.readers import read
from tests.traces import areas, positions

X = np.linspace(0.0, 20.0, 4001)


def peak(at, area, sd=0.04, tail=1.0):
    return area * stats.exponnorm(tail, at, sd).pdf(X)


def run(y, noise=0.02, seed=0):
    """With noise that has been through a detector's filter."""
    white = np.random.default_rng(seed).normal(0.0, noise, X.size)
    return Trace(X, y + lfilter([0.6], [1.0, -0.8], white), "run", "min", "mAU")


PLACES, AREAS = [4.0, 7.0, 11.0, 16.0], [10.0, 3.0, 20.0, 5.0]
FOUR = sum(peak(*pair) for pair in zip(PLACES, AREAS, strict=True))
BASELINES = {
    "water dip": -peak(3.3, 6.0, 0.06),
    "dip after a peak": -peak(7.6, 3.0, 0.06),
    "injection upset": 15.0 * np.exp(-X / 0.3),
    "solvent tail": 4000.0 * np.exp(-X / 0.5),
    "gradient": 60.0 * expit((X - 10.0) / 2.0),
    "step up": 8.0 * expit((X - 9.0) / 0.02),
    "step down": -8.0 * expit((X - 13.0) / 0.02),
    "hump": 6.0 * np.exp(-0.5 * ((X - 10.0) / 2.5) ** 2),
}


@pytest.mark.parametrize("name", BASELINES)
def test_the_baseline_is_no_peak_and_takes_nothing_from_one(name):
    fit = deconvolve(run(FOUR + BASELINES[name]))
    assert positions(fit) == pytest.approx(PLACES, abs=0.05)
    assert areas(fit) == pytest.approx(AREAS, rel=0.025)
    assert fit.warnings == ()


@pytest.mark.parametrize(
    ("name", "reason", "place"),
    [("water dip", "dip", 3.3), ("hump", "hump", 10.0), ("solvent tail", "edge", 0.2)],
)
def test_what_is_left_out_is_named(name, reason, place):
    (stretch,) = deconvolve(run(FOUR + BASELINES[name])).left_out
    assert (stretch.reason, stretch.x_range[0] < place < stretch.x_range[1]) == (reason, True)


def _overloaded(at, length):
    ramp = np.clip(1.0 - (X - at) / length, 0.0, None) * (at < X)
    return np.convolve(ramp, stats.norm.pdf(np.linspace(-4, 4, 41)), "same")


ODD = {
    "tailing": peak(8.0, 1.0, tail=8.0),
    "twice tailing": peak(8.0, 0.8, tail=1.0) + peak(8.0, 0.2, tail=10.0),
    "fronting": peak(12.0, 1.0, tail=5.0)[::-1],
    "overloaded": _overloaded(8.0, 0.6),
    "overloaded, fronting": _overloaded(8.0, 0.6)[::-1],
    "flat-topped": np.minimum(peak(8.0, 1.0, 0.08), 2.0),
    "notched": peak(8.0, 1.0, 0.1, 0.3) * (1.0 - 0.08 * np.exp(-0.5 * ((X - 8.03) / 0.012) ** 2)),
}


@pytest.mark.parametrize("name", ODD)
def test_a_lone_peak_of_any_shape_is_one_peak_with_its_integral(name):
    signal = 100.0 * ODD[name] / np.trapezoid(ODD[name], X)
    (found,) = deconvolve(run(signal)).peaks
    assert found.area == pytest.approx(100.0, rel=0.005)
    assert found.area == pytest.approx(found.drop_area)


@pytest.mark.parametrize("name", ["tailing", "twice tailing", "fronting"])
@pytest.mark.parametrize(("distance", "ratio"), [(1.0, 1.0), (1.3, 0.3), (1.3, 3.0)])
def test_an_overlap_of_odd_peaks_is_shared_out_and_sums_to_its_integral(name, distance, ratio):
    shift = round(distance * np.count_nonzero(ODD[name] > ODD[name].max() / 2))
    fit = deconvolve(run(100.0 * (ODD[name] + ratio * np.roll(ODD[name], shift))))
    assert areas(fit) == pytest.approx([100.0, 100.0 * ratio], rel=0.18)
    assert all(
        abs(peak.area - true) < 3.5 * peak.errors["area"]
        for peak, true in zip(fit.peaks, (100.0, 100.0 * ratio), strict=True)
    )
    assert sum(areas(fit)) == pytest.approx(sum(peak.drop_area for peak in fit.peaks))
    assert sum(areas(fit)) == pytest.approx(100.0 * (1.0 + ratio), rel=0.005)


def test_peaks_a_millionth_of_the_solvent_are_found_on_its_tail_and_beyond():
    solvent = peak(1.0, 1e5, 0.02, 2.0) + peak(1.0, 1e3, 0.02, 25.0)
    fit = deconvolve(run(solvent + peak(4.0, 0.5) + peak(13.0, 0.1)))
    assert areas(fit) == pytest.approx([1.01e5, 0.5, 0.1], rel=0.1)
    assert fit.peaks[0].area == pytest.approx(1.01e5, rel=0.01)


def test_a_shoulder_that_every_peak_has_is_the_runs_own_shape():
    doubled = sum(
        peak(at, area) + peak(at + 0.13, 0.25 * area) for at, area in zip(PLACES, AREAS, strict=True)
    )
    assert areas(deconvolve(run(doubled))) == pytest.approx(np.multiply(AREAS, 1.25), rel=0.01)
    one_doubled = FOUR + peak(11.13, 5.0)
    assert areas(deconvolve(run(one_doubled))) == pytest.approx([10.0, 3.0, 20.0, 5.0, 5.0], rel=0.08)


@pytest.mark.parametrize("seed", range(6))
def test_filtered_noise_has_no_peak(seed):
    assert deconvolve(run(0.0, seed=seed)).peaks == ()


def test_peaks_of_one_point_are_summed_and_warned_of():
    rng, y = np.random.default_rng(0), np.zeros(80)
    y[3::4], y[4::4] = rng.uniform(20.0, 200.0, 20), rng.uniform(0.0, 10.0, 19)
    fit = deconvolve(Trace(np.arange(84.0), np.append(y, np.zeros(4)) + rng.normal(2.0, 0.2, 84)))
    assert areas(fit) == pytest.approx(y[3::4] + np.append(y[4::4], 0.0), rel=0.06)
    assert ["too few points" in warning for warning in fit.warnings] == [True]


def test_both_directions_when_asked_for():
    trace = run(FOUR - peak(2.0, 8.0) - peak(9.0, 4.0))
    assert areas(deconvolve(trace)) == pytest.approx(AREAS, rel=0.01)
    for settings in ({}, {"method": "drop"}, {"shape": "emg", "baseline": "linear"}):
        fit = deconvolve(trace, FitSettings(direction="both", **settings))
        assert areas(fit) == pytest.approx([-8.0, 10.0, 3.0, -4.0, 20.0, 5.0], rel=0.01)


@pytest.mark.parametrize("settings", [{}, {"method": "drop"}, {"shape": "emg", "baseline": "constant"}])
def test_what_is_excluded_takes_no_part(settings):
    rubbish = 1e4 * np.sin(40.0 * X) * (np.abs(X - 7.0) < 0.9)
    fit = deconvolve(run(FOUR + rubbish), FitSettings(excluded=((6.0, 8.0),), **settings))
    assert areas(fit) == pytest.approx([10.0, 20.0, 5.0], rel=0.01)
    assert (
        [(stretch.x_range, stretch.reason) for stretch in fit.left_out],
        fit.warnings[: 1 - bool(settings)],
    ) == (
        [((6.0, 8.0), "excluded")],
        (),
    )


def test_a_peak_under_the_minimum_area_keeps_its_signal_to_itself():
    trace = run(FOUR + peak(11.3, 1.0))
    fit = deconvolve(trace, FitSettings(min_area_percent=5.0))
    assert areas(fit) == pytest.approx(AREAS, rel=0.015)
    assert [stretch.reason for stretch in fit.left_out] == ["small"]
    assert sum(peak.area_percent for peak in fit.peaks) == pytest.approx(100.0)


def test_integration_drops_a_line_at_the_valley_or_skims():
    y = peak(8.0, 20.0, 0.05, 3.0) + peak(8.5, 1.0, 0.04, 0.2)
    valley = 1620 + y[1620:1700].argmin()
    dropped, skimmed = (deconvolve(run(y), FitSettings(method=method)) for method in ("drop", "skim"))
    assert areas(dropped) == pytest.approx(
        [np.trapezoid(y[: valley + 1], dx=0.005), np.trapezoid(y[valley:], dx=0.005)], rel=0.03
    )
    assert [(peak.area, peak.model_area) for peak in dropped.peaks] == [
        (peak.drop_area, None) for peak in dropped.peaks
    ]
    assert areas(dropped) == pytest.approx([peak.drop_area for peak in deconvolve(run(y)).peaks], rel=0.02)
    assert areas(skimmed) == pytest.approx([20.0, 1.0], rel=0.3)
    assert (sum(areas(skimmed)), dropped.evaluations) == (pytest.approx(21.0, rel=0.01), 0)


@pytest.mark.parametrize("settings", [{}, {"method": "drop"}, {"shape": "gaussian", "baseline": "constant"}])
def test_suitability_is_measured_as_the_pharmacopoeias_define_it(settings):
    sides = np.where(X < 10.0, 0.05, 0.1)
    ripple = 0.05 * np.where(np.arange(X.size) % 2, 1.0, -1.0)
    trace = Trace(X, 100.0 * np.exp(-0.5 * ((X - 10.0) / sides) ** 2) + ripple, x_unit="min")
    (found,) = deconvolve(trace, FitSettings(peak_count=1, **settings)).peaks
    assert found.plates == pytest.approx(5.54 * (10.0 / (0.15 * np.sqrt(2.0 * np.log(2.0)))) ** 2, rel=0.02)
    assert (found.tailing, found.signal_to_noise) == pytest.approx((1.5, 2000.0), rel=0.04)


def test_centroids_are_refused():
    with pytest.raises(MsevoError, match="list of centroids"):
        deconvolve(Trace(X, FOUR, x_unit="m/z", centroided=True))


@pytest.mark.parametrize(
    "bend",
    [
        300.0 * np.sin(X / 16.0) + 0.5 * np.sin(40.0 * X) * expit((X - 18.0) / 0.1),
        0.5 * X * expit((18.5 - X) / 0.1) + peak(17.5, 0.03),
        -5.0 * np.clip((X - 11.5) / 4.0, 0.0, None) * expit((15.0 - X) / 0.03),
    ],
    ids=["curved gradient with ripples", "end of a gradient", "long sag"],
)
def test_the_baseline_follows_a_bend_that_no_peak_explains(bend):
    trace = run(FOUR + bend)
    fit = deconvolve(trace)
    assert sorted(areas(fit))[-4:] == pytest.approx(sorted(AREAS), rel=0.05)
    assert sum(areas(fit)) < 1.1 * sum(AREAS)
    assert fit.baseline.curve(np.array([14.0]))[0] == pytest.approx(np.interp(14.0, X, bend), abs=0.3)


def test_counts_less_a_smooth_baseline_have_no_spikes_and_no_peaks_of_one_count():
    counts = np.round(FOUR + 0.3 * X + np.random.default_rng(1).normal(0.0, 0.12, X.size))
    fit = deconvolve(Trace(X, counts - 0.3 * X))
    assert (positions(fit), fit.warnings) == (pytest.approx(PLACES, abs=0.05), ())


def test_the_fitness_curve_ends_near_the_rmse_that_is_reported():
    fit = deconvolve(run(FOUR + BASELINES["water dip"]))
    assert fit.history[-1, 0] == pytest.approx(fit.rmse)


@pytest.mark.parametrize("settings", [{}, {"shape": "emg", "baseline": "constant"}])
@pytest.mark.parametrize("reach", [0.2, 0.4, 0.8])
def test_no_peak_is_reported_in_an_excluded_stretch(settings, reach):
    trace, whole = run(FOUR), deconvolve(run(FOUR), FitSettings(**settings))
    tallest = max(whole.peaks, key=lambda peak: peak.area)
    top = (tallest.position - reach * tallest.fwhm, tallest.position + reach * tallest.fwhm)
    fit = deconvolve(trace, dataclasses.replace(whole.resumed(), excluded=(top,)))
    assert areas(fit) == pytest.approx([10.0, 3.0, 5.0], rel=0.02)
    assert sum(peak.area_percent for peak in fit.peaks) == pytest.approx(100.0)


@pytest.mark.parametrize("count", [None, 4])
@pytest.mark.parametrize("again", [deconvolve, refit])
def test_a_peak_deleted_from_a_chosen_model_stays_deleted_and_changes_no_other(count, again):
    trace = run(FOUR)
    whole = deconvolve(trace, FitSettings(shape="emg", baseline="constant", peak_count=count))
    fit = again(trace, EditableModel(trace, whole.resumed(), whole).without_peaks([2]))
    assert areas(fit) == pytest.approx([10.0, 3.0, 5.0], rel=0.005)


@pytest.mark.parametrize("threshold", [{"min_area_percent": 20.0}, {"min_height": 50.0}])
def test_a_peak_under_a_threshold_does_not_lift_the_baseline_of_a_chosen_model(threshold):
    fit = deconvolve(run(FOUR), FitSettings(shape="emg", baseline="constant", **threshold))
    assert areas(fit) == pytest.approx([10.0, 20.0], rel=0.002)


@pytest.mark.parametrize("sd", [0.2, 0.3, 0.5])
@pytest.mark.parametrize("slope", [0.0, 0.1, 1.0])
def test_a_broad_peak_on_a_straight_baseline_is_no_hump(sd, slope):
    fit = deconvolve(run(peak(4.0, 1000.0) + peak(7.0, 3.0) + peak(13.0, 20.0, sd, 0.3) + slope * X))
    assert areas(fit) == pytest.approx([1000.0, 3.0, 20.0], rel=0.03)


def test_a_small_peak_that_the_end_cuts_in_half_is_pointed_out():
    fit = deconvolve(run(peak(4.0, 1000.0) + peak(19.98, 20.0)))
    assert [(stretch.reason, stretch.x_range[1]) for stretch in fit.left_out] == [("edge", 20.0)]


@pytest.mark.parametrize(("time", "area"), [(8.45, 3.0), (8.5, 1.0), (8.6, 3.0), (8.45, 10.0)])
def test_a_peak_on_a_steep_tail_has_its_whole_area(time, area):
    fit = deconvolve(run(peak(8.0, 1000.0, tail=1.25) + peak(time, area, tail=1.25)))
    assert areas(fit) == pytest.approx([1000.0, area], rel=0.04)


def test_a_gap_near_the_top_of_a_peak_is_warned_of():
    tallest = max(deconvolve(run(FOUR)).peaks, key=lambda peak: peak.area)

    def warned(first, last):
        flank = (tallest.position + first * tallest.fwhm, tallest.position + last * tallest.fwhm)
        fit = deconvolve(run(FOUR), FitSettings(excluded=(flank,)))
        return any("near the top of peak 3" in warning for warning in fit.warnings)

    assert (warned(0.2, 1.0), warned(1.0, 2.0)) == (True, False)


def test_excluding_after_an_edit_invents_no_peak(data):
    trace = read(data / "formats" / "andi_chrom" / "agilent-hplc.cdf").traces[0]
    fit = first = deconvolve(trace)
    small = min(range(len(fit.peaks)), key=lambda k: abs(fit.peaks[k].position - 13.3))
    fit = refit(trace, EditableModel(trace, fit.resumed(), fit).without_peaks([small]), previous=fit)
    settings = EditableModel(trace, fit.resumed(), fit).with_excluded(None, (0.6586, 2.936))
    for fit in (refit(trace, settings), deconvolve(trace, settings)):
        assert max(areas(fit)) == pytest.approx(max(areas(first)), rel=0.02)
        assert not any(0.6586 <= peak.position <= 2.936 for peak in fit.peaks)
