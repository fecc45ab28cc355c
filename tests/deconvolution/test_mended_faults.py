"""Runs that were once fitted wrongly, made here from their right answers."""

import numpy as np
import pytest
from scipy import stats

from msevo_core.data import Trace
from msevo_core.deconvolution import FitSettings, deconvolve
from tests.traces import areas, positions


def peaks(x, table, sd, tail=1.0):
    """`table` has the area at each position."""
    return sum(area * stats.exponnorm(tail, at, sd).pdf(x) for at, area in table.items())


def noisy(x, y, noise):
    return Trace(x, y + np.random.default_rng(0).normal(0.0, noise, x.size), x_unit="min")


def assert_found(fit, table, rel):
    assert positions(fit) == pytest.approx(list(table), abs=0.1)
    assert areas(fit) == pytest.approx(list(table.values()), rel=rel)


def test_a_notch_in_the_apex_makes_no_second_peak():
    x = np.arange(2000) * 0.005
    y = peaks(x, {5.0: 100.0}, 0.08, 0.7)
    y *= 1.0 - 0.04 * np.exp(-0.5 * ((x - x[y.argmax()]) / 0.012) ** 2)
    assert_found(deconvolve(noisy(x, y, 0.2)), {5.0: np.trapezoid(y, x)}, rel=0.005)


def test_every_small_peak_long_after_the_solvent_is_found():
    x, small = np.arange(18000) / 600.0, {13.0: 1.0, 15.5: 0.3, 18.0: 2.0, 21.0: 0.5, 24.0: 1.0, 27.0: 0.2}
    solvent = peaks(x, {2.0: 9.7e4}, 0.015, 2.0) + peaks(x, {2.0: 3e3}, 0.015, 27.0)
    fit = deconvolve(noisy(x, 10.0 + solvent + peaks(x, small, 0.018, 0.8), 0.05))
    assert_found(fit, {2.0: 1e5} | small, rel=0.03)


def test_peaks_as_large_downward_as_upward_are_all_fitted():
    x, table = np.arange(3000) * 0.005, {3.0: -30.0, 5.0: 50.0, 7.0: -20.0, 10.0: 40.0}
    fit = deconvolve(noisy(x, peaks(x, table, 0.08, 0.7), 0.2), FitSettings(direction="both"))
    assert_found(fit, table, rel=0.02)


def test_a_crowded_ion_chromatogram_has_every_peak_that_can_be_parted():
    rng, x = np.random.default_rng(0), 5.0 + np.arange(3250) * 0.008
    places, sizes = np.sort(rng.uniform(9.0, 30.0, 55)), np.exp(rng.uniform(np.log(5e3), np.log(8e5), 55))
    y = 3e4 + 5e4 * ((x - 5.0) / 26.0) ** 4 + peaks(x, dict(zip(places, sizes, strict=True)), 0.015)
    fit = deconvolve(noisy(x, y, 6.0 * np.sqrt(y)))
    gaps = np.diff(places, prepend=-np.inf, append=np.inf)
    apart = np.minimum(gaps[:-1], gaps[1:]) > 0.1
    nearest = np.abs(np.subtract.outer(positions(fit), places[apart] + 0.01)).argmin(axis=0)
    assert np.array(areas(fit))[nearest] == pytest.approx(sizes[apart], rel=0.1)
    assert apart.sum() < len(fit.peaks) <= places.size
    assert sum(areas(fit)) == pytest.approx(sizes.sum(), rel=0.01)
