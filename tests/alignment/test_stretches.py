import dataclasses

import numpy as np
import pytest

from msevo_core.alignment import AlignSettings, align
from msevo_core.alignment.analysis import borrow
from msevo_core.alignment.report.alignments import AlignmentReport
from msevo_core.data import Trace
from msevo_core.simulation.traces import drifting_runs

X = np.linspace(0.0, 10.0, 1000)


def channels(places, sds, seed, ripple=0.0):
    rng = np.random.default_rng(seed)
    peaks = 100.0 * np.exp(-0.5 * ((X - places[:, np.newaxis]) / np.reshape(sds, (-1, 1))) ** 2)
    signals = peaks * (1.0 + ripple * rng.normal(size=peaks.shape)) + rng.normal(0, 0.1, peaks.shape)
    return [Trace(X, y, str(number), "min") for number, y in enumerate(signals)]


@pytest.fixture(scope="module")
def cut_short():
    """The run has no peaks in its last third."""
    (reference, _), (run, _) = drifting_runs(3, 2, channels=12)
    run = [
        dataclasses.replace(channel, y=np.where(channel.x < 4.2, channel.y, np.median(channel.y)))
        for channel in run
    ]
    return run, reference, align(run, reference)


def test_only_the_stretch_without_matches_is_in_doubt(cut_short):
    *_, found = cut_short
    assert found.trusted_at([1.0, 3.5, 5.0]).tolist() == [True, True, False]
    assert found.reason.startswith("No peak confirms the warp between 4.")
    assert found.warnings[0].startswith("The warp is not trusted between 4.")


def test_tall_peaks_that_stay_apart_are_in_doubt():
    x, rng = np.linspace(0.0, 30.0, 3000), np.random.default_rng(0)
    places, heights = np.arange(1.0, 30.0, 0.9) + rng.uniform(-0.2, 0.2, 33), rng.uniform(5.0, 20.0, 33)
    small = heights @ np.exp(-0.5 * ((x - places[:, np.newaxis]) / 0.04) ** 2)
    run, reference = (
        Trace(x, small + 100.0 * np.exp(-0.5 * ((x - at) / 0.08) ** 2) + rng.normal(0.0, 0.1, x.size))
        for at in (20.3, 20.7)
    )
    assert align(run, reference).trusted_at([10.0, 20.7, 27.0]).tolist() == [True, False, True]


def test_a_borrowed_warp_is_doubted_in_the_same_stretch(cut_short):
    run, reference, found = cut_short
    assert borrow(found, "a", run, reference).doubtful == found.doubtful


def test_the_report_names_the_stretch(cut_short):
    run, _, found = cut_short
    report = AlignmentReport([("a", run[0], found)])
    section, points = next(report.sections()), list(report.main_table().rows)
    assert report.record()["runs"][0]["doubtful"] == [list(found.doubtful[0])]
    assert (next(iter(section.tables[0].rows))[1], "between 4." in section.warnings[0]) == ("in part", True)
    assert (points[100][1], points[550][1]) == ("yes", "no")
    assert list(section.charts)[-1].series[-1].name == "in doubt"


def test_a_stretch_that_the_warp_makes_worse_is_in_doubt():
    places = np.linspace(0.5, 9.5, 90)
    run = channels(places + 0.06 * (places > 2.0), 0.03, 1)
    found = align(run, channels(places, 0.03, 0), AlignSettings(flexibility="shift"))
    assert found.trusted_at([1.0, 5.0]).tolist() == [False, True]
    assert "better without the warp" in found.reason


def test_broad_peaks_hold_their_stretch_against_two_strays():
    places = np.concatenate((np.linspace(0.8, 3.6, 8), [1.0, 2.0], np.linspace(4.5, 9.5, 40)))
    sds, strays = np.repeat([0.12, 0.03], [8, 42]), np.repeat([0.0, 0.2, 0.0], [8, 2, 40])
    moved = (
        places + strays + 0.02 * np.maximum(places - 4.0, 0.0) + np.random.default_rng(2).normal(0, 0.02, 50)
    )
    found = align(channels(moved, sds, 3, 0.1), channels(places, sds, 2, 0.1))
    assert found.trusted
    assert np.abs(found.warp(places[:8]) - places[:8]).max() < 0.04


def test_a_shift_far_under_the_scatter_of_compounds_is_not_made():
    places = np.linspace(0.5, 9.5, 300)
    scatter = np.random.default_rng(0).normal(0, 0.02, places.size)
    found = align(channels(places + 0.005 + scatter - scatter.mean(), 0.03, 1), channels(places, 0.03, 0))
    assert (found.trusted, found.warp.is_identity) == (True, True)
