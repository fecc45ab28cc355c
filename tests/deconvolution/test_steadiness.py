"""The same chemistry gives the same number, and what the chemist places stays."""

import dataclasses

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.special import expit

from msevo_core.data import Trace
from msevo_core.deconvolution import FitSettings, deconvolve, refit
from msevo_core.deconvolution.editing import EditableModel
from msevo_core.deconvolution.many import as_template
from msevo_core.deconvolution.search.likelihood import LeastSquares
from msevo_core.signal.kernels.baselines import taut_string
from msevo_core.simulation.traces import cluster, long_run, published_model, published_trace
from tests.deconvolution.test_whole_runs import AREAS, BASELINES, FOUR, PLACES, X, peak, run
from tests.traces import areas, positions


def random_run(seed):
    """Four tailing peaks and a fused pair before 14 min, on a wandering baseline."""
    rng = np.random.default_rng(seed)
    places = np.array([3.0, 5.0, 7.0, 9.0, 11.5, 11.5]) + rng.uniform(-0.4, 0.4, 5)[[0, 1, 2, 3, 4, 4]]
    places[-1] += rng.uniform(0.16, 0.25)
    peaks = sum(peak(at, rng.uniform(8.0, 30.0), tail=rng.uniform(0.9, 1.3)) for at in places)
    return run(peaks + 2.0 * np.sin(X / rng.uniform(2.0, 5.0)), seed=seed)


def early_areas(trace, **settings):
    peaks = deconvolve(trace, FitSettings(**settings)).peaks
    return [found.area for found in peaks if found.position < 14.0 and "weak" not in found.flags]


@pytest.mark.parametrize("seed", range(6))
def test_a_repeat_injection_gives_the_same_areas(seed):
    x, y = (trace := random_run(seed)).points()
    repeats = [
        Trace(x, y + run(0.0, seed=seed + 100).y),
        Trace(x[200:-400], y[200:-400]),
        Trace(x[:-1].reshape(-1, 2).mean(axis=1), y[:-1].reshape(-1, 2).mean(axis=1)),
        Trace(x, y + 0.4 * x),
    ]
    first = early_areas(trace)
    assert len(first) == 6
    for repeat in repeats:
        assert early_areas(repeat) == pytest.approx(first, rel=0.02)


@pytest.mark.parametrize("seed", range(6))
def test_a_change_in_one_place_moves_no_distant_area(seed):
    x, y = (trace := random_run(seed)).points()
    first = pytest.approx(early_areas(trace), rel=0.005)
    assert early_areas(Trace(x, y + peak(17.0, 2.0, tail=6.0))) == first
    assert early_areas(trace, excluded=((16.0, 18.0),)) == first
    assert early_areas(trace, x_range=(0.0, 15.0)) == first


def test_a_shoulder_fades_in_so_that_its_neighbour_never_jumps():
    sizes = np.linspace(2.0, 3.5, 31)
    largest = [max(areas(deconvolve(run(peak(8.0, 40.0) + peak(8.15, size))))) for size in sizes]
    assert np.abs(np.diff(largest)).max() < 0.02 * 40.0
    assert (largest[0], largest[-1]) == pytest.approx((42.0, 40.0), rel=0.005)


@pytest.mark.parametrize("seed", range(8))
def test_the_baseline_does_not_climb_into_a_fused_cluster(seed):
    sizes = np.random.default_rng(seed).uniform(3.0, 12.0, 3)
    fit = deconvolve(run(sum(peak(8.0 + 0.15 * k, size) for k, size in enumerate(sizes)) + np.sin(X / 3.0)))
    assert sum(areas(fit)) == pytest.approx(sizes.sum(), rel=0.03)


@pytest.mark.parametrize("seed", range(5))
def test_the_taut_string_is_the_shortest_path_through_its_tube(seed):
    rng = np.random.default_rng(seed)
    x, middle, half = (
        np.cumsum(rng.uniform(0.5, 1.5, 30)),
        np.cumsum(rng.normal(size=30)),
        rng.uniform(0, 2, 30),
    )
    half[[0, -1]] = 0.0
    shortest = minimize(
        lambda y: np.hypot(np.diff(x), np.diff(y)).sum(),
        middle,
        bounds=list(zip(middle - half, middle + half, strict=True)),
        tol=1e-14,
    )
    assert taut_string(x, middle - half, middle + half) == pytest.approx(shortest.x, abs=2e-3)


@pytest.mark.parametrize("offset", [-0.2, 0.3, 0.45])
@pytest.mark.parametrize("step", [-5.0, 5.0])
def test_a_step_beside_a_peak_adds_nothing_to_it(offset, step):
    fit = deconvolve(run(FOUR + step * expit((X - 7.04 - offset) / 0.005)))
    assert areas(fit) == pytest.approx(AREAS, rel=0.04)


@pytest.mark.parametrize("area", [0.05, 0.3, 3.0])
@pytest.mark.parametrize("gap", [0.075, 0.083, 0.086, 0.095])
def test_twins_are_not_taken_for_baseline(gap, area):
    x = np.arange(0.0, 12.0, 0.005)
    bells = np.exp(-0.5 * ((x - np.c_[[4.5, 4.5 + gap, 6.0]]) / 0.035) ** 2) / 0.035 / np.sqrt(2 * np.pi)
    for seed in range(3):
        y = np.array([area, area, 100.0]) @ bells + np.random.default_rng(seed).normal(0, 0.01, x.size)
        found = [peak.area for peak in deconvolve(Trace(x, y)).peaks]
        assert found == pytest.approx([area, area, 100.0], rel=0.15)


@pytest.mark.parametrize("first", [0.5, 10.0])
def test_a_ladder_of_small_peaks_is_no_ripple(first):
    x, times, rng = np.arange(0.0, 20.0, 0.005), np.arange(first, 19.6, 0.5), np.random.default_rng(1)
    heights = np.where(np.arange(times.size) == 3, 500.0, rng.uniform(2.0, 3.0, times.size))
    y = heights @ np.exp(-0.5 * ((x - times[:, np.newaxis]) / 0.04) ** 2) + rng.normal(0, 0.005, x.size)
    areas = [peak.area for peak in deconvolve(Trace(x, y)).peaks]
    assert areas == pytest.approx(heights * 0.04 * np.sqrt(2 * np.pi), rel=0.03)


@pytest.mark.parametrize("period", [0.15, 0.4])
def test_pump_ripple_is_baseline(period):
    fit = deconvolve(run(FOUR + 0.5 * np.sin(2.0 * np.pi * X / period)))
    assert areas(fit) == pytest.approx(AREAS, rel=0.02)


def test_a_column_wash_is_baseline():
    fit = deconvolve(run(FOUR + 300.0 * (expit((X - 17.3) / 0.05) - expit((X - 19.2) / 0.08))))
    assert areas(fit) == pytest.approx(AREAS, rel=0.02)


def test_a_deep_water_dip_does_not_turn_the_run_over():
    fit = deconvolve(run(FOUR - peak(2.0, 300.0) + BASELINES["hump"]))
    assert positions(fit) == pytest.approx(PLACES, abs=0.05)


def test_a_dip_between_tall_peaks_does_not_pull_their_baseline_down():
    fit = deconvolve(run(peak(7.0, 100.0) + peak(8.6, 100.0) - peak(7.9, 1.5) + 0.5 * X))
    assert areas(fit) == pytest.approx([100.0, 100.0], rel=0.005)


@pytest.mark.parametrize("excess", [2.0, 20.0, 200.0])
def test_a_saturated_peak_is_as_high_as_the_ceiling(excess):
    signal = peak(8.0, 1.0)
    (found,) = deconvolve(Trace(X, np.minimum(run(100.0 * excess * signal / signal.max()).y, 100.0))).peaks
    assert (found.height, "saturated" in found.flags) == (pytest.approx(100.0, rel=0.01), True)
    assert (found.model_area, found.plates) == (None, None)


def test_single_ions_on_an_empty_baseline_are_no_peaks():
    rng, x = np.random.default_rng(0), X[::5]
    ions = rng.poisson(0.15 + 300.0 * np.exp(-0.5 * ((x - 8.0) / 0.1) ** 2))
    fit = deconvolve(Trace(x, rng.gamma(4.0 * ions, 250.0)))
    assert positions(fit) == pytest.approx([8.0], abs=0.05)


def test_random_offspring_find_optima_that_directed_moves_miss(monkeypatch):
    """Only in a plain fit of overlapping peaks, which is why only that breeds them by default."""
    traces = [cluster(seed, 5)[0] for seed in range(24)]
    settings = FitSettings(shape="bigaussian", baseline="linear", peak_count=5)
    bred = np.array([deconvolve(trace, settings).rmse for trace in traces])
    monkeypatch.setattr(LeastSquares, "random_generations", lambda *_: 0)
    ratios = np.array([deconvolve(trace, settings).rmse for trace in traces]) / bred
    assert ratios.min() > 0.999
    assert np.count_nonzero(ratios > 1.01) >= 2


def with_placed(trace, time):
    fit = deconvolve(trace)
    return EditableModel(trace, fit.resumed(), fit).with_peak_at(time, np.interp(time, *trace.points()))


@pytest.mark.parametrize("time", [10.85, 11.25, 11.4, 13.0])
@pytest.mark.parametrize("again", [refit, deconvolve])
def test_a_placed_peak_stays_and_takes_nothing_that_is_not_there(time, again):
    fit = again(trace := run(FOUR), with_placed(trace, time))
    assert min(abs(position - time) for position in positions(fit)) < 0.07
    assert max(areas(fit)) == pytest.approx(20.0, rel=0.03)


def test_a_name_belongs_to_one_peak():
    fit = deconvolve(trace := run(FOUR))
    settings = EditableModel(trace, fit.resumed(), fit).with_labels([0], name="caffeine")
    settings = EditableModel(trace, settings, fit).with_labels([2], name="caffeine")
    assert [found.name for found in deconvolve(trace, settings).peaks] == ["", "", "caffeine", ""]


def test_edits_are_carried_by_time_and_each_run_keeps_its_own_peaks():
    settings = with_placed(run(FOUR + peak(11.25, 0.5)), 11.28)
    named = dataclasses.replace(settings.peaks[1], name="caffeine")
    settings = dataclasses.replace(settings, peaks=(settings.peaks[0], named, *settings.peaks[2:]))
    other = run(np.roll(FOUR, 6) + peak(2.0, 0.3), seed=1)
    peaks = deconvolve(other, as_template(settings)).peaks
    assert [(found.name, found.area) for found in peaks if found.area > 0.25] == [
        (name, pytest.approx(area, rel=0.05))
        for name, area in zip(["", "", "caffeine", "", ""], [0.3, *AREAS], strict=True)
    ]


def test_a_small_dip_between_tall_peaks_is_measured_when_asked_for():
    trace = run(peak(6.0, 300.0) + peak(9.0, 300.0) - peak(7.5, 10.0) + np.sin(X / 3.0))
    assert min(areas(deconvolve(trace, FitSettings(direction="down")))) == pytest.approx(-10.0, rel=0.02)


@pytest.mark.parametrize("area", [20.0, 30.0, 40.0])
def test_a_rider_on_a_steep_tail_is_found_and_its_error_is_honest(area):
    solvent = peak(1.0, 3000.0, 0.02, 4.0) + peak(1.0, 300.0, 0.02, 30.0)
    _, rider = deconvolve(run(solvent + peak(1.39, area, 0.03, 0.3))).peaks
    assert abs(rider.area - area) < min(max(0.12 * area, 3.0 * rider.errors["area"]), 0.3 * area)


def test_the_two_ends_of_an_arch_do_not_pass_for_a_straight_baseline():
    truth = published_model().peaks[2].area
    found = [deconvolve(published_trace(seed)).peaks[-1].area for seed in range(10_000, 10_036)]
    assert found == pytest.approx([truth] * len(found), rel=0.1)


def test_a_fit_is_the_same_whatever_was_fitted_on_its_trace_before():
    trace, _ = long_run(1, 12)
    first = deconvolve(trace)
    deconvolve(trace, FitSettings(baseline="quadratic"))
    deconvolve(trace, first.resumed())
    assert [peak.area for peak in deconvolve(trace).peaks] == [peak.area for peak in first.peaks]
