import dataclasses

import numpy as np
import pytest

from msevo_core import MsevoError
from msevo_core.alignment import AlignSettings, align, most_central
from msevo_core.data import Run, Spectrum, Trace
from msevo_core.simulation.traces import drifting_runs

SCAN = 0.01


def pair(seed=3, **options):
    (reference, _), (run, true) = drifting_runs(seed, 2, **options)
    return (run[0], reference[0], true) if len(run) == 1 else (run, reference, true)


def miss(found, true):
    """In scans of a 600-scan run, over its middle."""
    return (
        np.abs(found.warp(np.linspace(0, 6, true.size)) - true)[true.size // 10 : -true.size // 10].mean()
        / SCAN
    )


def changed(trace, x=None, y=None):
    return dataclasses.replace(trace, x=trace.x if x is None else x, y=trace.y if y is None else y)


def bump(x, at, height, sd=0.022):
    return height * np.exp(-0.5 * ((x - at) / sd) ** 2)


@pytest.mark.parametrize("seed", range(20, 26))
def test_a_drift_is_recovered(seed):
    run, reference, true = pair(seed)
    found = align(run, reference)
    assert (found.trusted, miss(found, true) < 0.5) == (True, True)
    assert found.correlation_after > found.correlation_before


AWKWARD = {
    "a wandering baseline": lambda t: changed(t, y=t.y + 200 * np.sin(t.x) + 60 * t.x),
    "foreign peaks": lambda t: changed(t, y=t.y + sum(bump(t.x, at, 500) for at in (0.9, 2.3, 3.7, 5.0))),
    "a solvent front": lambda t: changed(t, y=t.y + bump(t.x, 0.2, 1e5, 0.05)),
    "a spike": lambda t: changed(t, y=t.y + 1e4 * (np.arange(t.x.size) == 301)),
    "tiny values": lambda t: changed(t, y=t.y * 1e-14),
    "a huge offset": lambda t: changed(t, y=t.y + 1e9),
    "clipped peaks": lambda t: changed(t, y=np.minimum(t.y, 70)),
    "gaps": lambda t: changed(t, y=np.where(np.arange(t.x.size) % 37 == 0, np.nan, t.y)),
    "half the points": lambda t: changed(t, t.x[::2], t.y[::2]),
    "uneven spacing": lambda t: changed(t, *np.delete([t.x, t.y], np.s_[:300:3], axis=1)),
    "falling times": lambda t: changed(t, t.x[::-1], t.y[::-1]),
    "repeated times": lambda t: changed(t, np.append(t.x, t.x[:50]), np.append(t.y, t.y[:50])),
    "an early end": lambda t: changed(t, t.x[:520], t.y[:520]),
}


@pytest.mark.parametrize("kind", AWKWARD)
@pytest.mark.parametrize("side", ["run", "reference"])
def test_awkward_runs(kind, side):
    run, reference, true = pair()
    found = align(AWKWARD[kind](run), reference) if side == "run" else align(run, AWKWARD[kind](reference))
    assert miss(found, true) < 1.0


def test_channels_align_what_their_sum_cannot():
    run, reference, true = pair(channels=30)
    masked = [*run, Trace(run[0].x, 50 - sum(channel.y for channel in run), "999", "min")]
    masked[-1] = changed(masked[-1], y=masked[-1].y + np.random.default_rng(0).normal(0, 1, 600))
    found = align(masked, reference)
    assert (found.trusted, found.channels, miss(found, true) < 0.1) == (True, 30, True)
    assert not align(masked, reference, AlignSettings(use_channels=False)).trusted


def test_spectra_are_aligned_by_their_masses():
    *runs, true = pair(channels=12)
    mz = 200.1 + 7.0 * np.arange(12)
    run, reference = (
        Run.of(Spectrum(mz, np.array([c.y[i] for c in run]), time=time) for i, time in enumerate(run[0].x))
        for run in runs
    )
    found = align(run, reference)
    assert (found.channels, miss(found, true) < 0.1) == (12, True)


def aligned_noise(seed):
    rng, channels = np.random.default_rng(seed), pair(channels=12)[1]
    mz, times = 200.1 + 7.0 * np.arange(12), channels[0].x
    scans = np.column_stack([channel.y for channel in channels])
    reference = Run.of(Spectrum(mz, scan, time=time) for scan, time in zip(scans, times, strict=True))
    blank = Run.of(
        Spectrum(np.sort(rng.uniform(200.0, 280.0, 20)), rng.exponential(50.0, 20), time=time)
        for time in times
    )
    return align(blank, reference)


@pytest.mark.parametrize("seed", range(4))
def test_spectra_of_noise_are_not_trusted(seed):
    assert not aligned_noise(seed).trusted


@pytest.mark.parametrize("seed", range(3))
def test_spectra_of_noise_are_left_alone(seed):
    assert aligned_noise(seed).applied.is_identity


def test_a_long_run_with_a_large_shift():
    x, rng = np.linspace(0, 100, 100_000), np.random.default_rng(1)
    places, true = rng.uniform(2, 95, 300), 1.03 * x + 4 + 0.2 * np.sin(x / 15)
    run, reference = (
        Trace(x, sum(bump(time, at, 20 + at % 1 * 80) for at in places) + rng.normal(0, 1, x.size))
        for time in (true, x)
    )
    found = align(run, reference)
    assert found.trusted
    assert np.abs(found.warp(x) - true)[5000:85_000].max() < 0.01


@pytest.mark.parametrize("level", [0.0, 1.0])
def test_a_flat_or_blank_run_is_left_alone(level):
    run, reference, _ = pair()
    blank = changed(run, y=5.0 + np.random.default_rng(0).normal(0, level, 600))
    found = align(blank, reference)
    assert (found.trusted, found.warp.is_identity, "blank" in found.reason) == (False, True, True)
    with pytest.raises(MsevoError, match="cannot be the reference"):
        align(reference, blank)


def test_unrelated_runs_are_not_trusted():
    assert not any(align(pair(seed)[0], pair(seed + 50)[1]).trusted for seed in range(15))


def test_a_run_that_agrees_is_left_alone():
    _, reference, _ = pair()
    found = align(changed(reference, y=reference.y + np.random.default_rng(0).normal(0, 0.5, 600)), reference)
    assert (found.trusted, found.warp.is_identity, found.mean_shift) == (True, True, 0.0)


def test_two_peaks_give_a_shift_but_no_trust():
    x, rng = np.linspace(0, 6, 600), np.random.default_rng(0)
    run, reference = (
        Trace(x, bump(x, 2 + s, 90) + bump(x, 4.3 + s, 40) + rng.normal(0, 0.3, 600)) for s in (0.1, 0)
    )
    found = align(run, reference)
    assert (found.trusted, *found.warp([2.1, 4.4])) == (
        False,
        pytest.approx(2, abs=SCAN),
        pytest.approx(4.3, abs=SCAN),
    )


@pytest.mark.parametrize(("wrong_by", "trusted"), [(0.0, True), (0.3, False), (0.38, False)])
def test_an_anchor_is_honoured(wrong_by, trusted):
    run, reference, true = pair()
    found = align(run, reference, anchors=[(run.x[300], true[300] + wrong_by)])
    assert found.warp(run.x[300]) == pytest.approx(true[300] + wrong_by, abs=1e-9)
    assert found.trusted == trusted
    assert (np.diff(found.warp(run.x)) > 0).all()


def test_what_is_excluded_has_no_say():
    run, reference, _ = pair()
    settings = AlignSettings(excluded=((2.5, 3.2),))
    spoiled = changed(run, y=run.y + 900 * np.sin(40 * run.x) * ((run.x > 2.5) & (run.x < 3.2)))
    np.testing.assert_allclose(*(align(sample, reference, settings).warp(run.x) for sample in (run, spoiled)))


def test_the_largest_shift_holds():
    run, reference, _ = pair()
    found = align(changed(run, x=run.x + 0.8), reference, AlignSettings(max_shift=5))
    assert not found.trusted
    assert np.abs(found.warp(run.x) - run.x).max() <= 0.32


def test_stopping_keeps_a_warp_but_does_not_trust_it():
    run, reference, true = pair()
    found = align(run, reference, progress=lambda snapshot: snapshot.generation == 2)
    assert (len(found.history), found.trusted, miss(found, true) < 1.0) == (3, False, True)


def test_runs_that_cannot_be_compared_are_refused():
    run, reference, _ = pair()
    for bad, cause in (
        (dataclasses.replace(run, x_unit="scan"), "is in scan"),
        (changed(run, x=run.x * 60), "check their units"),
        (changed(run, run.x[:5], run.y[:5]), "fewer than 10"),
    ):
        with pytest.raises(MsevoError, match=cause):
            align(bad, reference)


def test_the_most_central_run_is_in_the_middle():
    _, reference, _ = pair()
    runs = [changed(reference, x=reference.x + shift) for shift in (0.2, 0.0, 0.1, 0.05, 0.15)]
    assert most_central([changed(reference, y=0 * reference.y), *runs]) == 3
