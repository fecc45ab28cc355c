import numpy as np
import pytest

from msevo_core import MsevoError
from msevo_core.alignment import AlignSettings, PublishedSettings, align
from msevo_core.data import Trace

TIME = np.linspace(0.0, 6.0, 600)


def signal(time):
    rng = np.random.default_rng(4)
    peaks = zip(
        np.linspace(0.5, 5.5, 14) + rng.uniform(-0.12, 0.12, 14), rng.uniform(20, 100, 14), strict=True
    )
    return sum(height * np.exp(-0.5 * ((time - at) / 0.05) ** 2) for at, height in peaks)


def published(run, reference=None, **options):
    settings = AlignSettings(
        method="published", published=PublishedSettings(population=200, generations=150, **options)
    )
    return align(run, reference or Trace(TIME, signal(TIME), x_unit="min"), settings)


@pytest.mark.parametrize("true", [(0, 1, 0), (0.1, 1, 0), (0, 0.75, 0), (0, 1, 0.25), (0.01, 1.1, 0.003)])
def test_the_five_known_warps(true):
    found = published(Trace(TIME, signal(np.polyval(true[::-1], TIME))))
    assert found.coefficients == pytest.approx(true, abs=0.01)


@pytest.mark.parametrize("degree", [3, 4, 5])
def test_higher_degrees(degree):
    true = TIME + 0.05 + 0.003 * (TIME - 3) ** 3
    found = published(Trace(TIME, signal(true)), degree=degree)
    assert len(found.coefficients) == degree + 1
    assert np.abs(found.warp(TIME) - true)[60:540].mean() < 0.01


def test_sections_follow_what_one_quadratic_cannot():
    true = TIME + 0.05 * np.sin(2.2 * TIME)
    whole, parts = (
        published(Trace(TIME, signal(true)), sections=sections, restarts=4) for sections in (False, True)
    )
    misses = [np.abs(alignment.warp(TIME) - true)[60:540].mean() for alignment in (whole, parts)]
    assert misses[1] < 0.01 < misses[0]
    assert (whole.trusted, "sections" in parts.model) == (False, True)


def test_both_measures():
    base, run = signal(TIME), signal(TIME + 0.1)
    found = published(Trace(TIME, 7 * run))
    assert found.initial_similarity == pytest.approx(np.abs(run / run.max() - base / base.max()).mean())
    assert (found.similarity_category, found.shift_category) == ("very dissimilar", "large")
    assert found.mean_shift == pytest.approx(0.1, abs=0.003)


def test_the_saturation_filter_drops_what_differs():
    def run(shift, place):
        flood = 900.0 * (np.abs(TIME - place) < 0.3)
        return [Trace(TIME, signal(TIME + shift), "100"), Trace(TIME, flood, "101")]

    found = published(run(0.005, 2.0), run(0.0, 4.0), saturation_level=200)
    assert "under saturation" in found.model
    assert found.coefficients == pytest.approx((0.005, 1, 0), abs=0.003)


def test_an_internal_standard_sets_the_scale():
    def run(amount):
        return [
            Trace(TIME, signal(TIME), "100"),
            Trace(TIME, amount * np.exp(-(((TIME - TIME[120]) / 0.05) ** 2)), "114"),
        ]

    found = published(run(10.0), run(20.0), standard_mz=114.1, standard_from=1.0, standard_to=1.5, restarts=0)
    assert found.initial_similarity == pytest.approx((signal(TIME) / 10 - signal(TIME) / 20).mean())
    with pytest.raises(MsevoError, match="no channel at m/z 300"):
        published(run(10.0), run(20.0), standard_mz=300)
