import dataclasses

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.cluster.hierarchy import fcluster, linkage
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import LeaveOneGroupOut, cross_val_predict

from msevo_core import MsevoError
from msevo_core.batch import Task, Workers
from msevo_core.biomarkers import (
    BiomarkerSettings,
    PanelSettings,
    SpectrumSettings,
    TableSettings,
    ValidationSettings,
    find_panel,
)
from msevo_core.biomarkers.analysis import NO_BETTER, discover
from msevo_core.biomarkers.cohort import Cohort
from msevo_core.biomarkers.columns import average_link
from msevo_core.biomarkers.hum import hum_of, period_in
from msevo_core.biomarkers.report.panels import discovery_record
from msevo_core.biomarkers.splits import held_out, shuffled
from msevo_core.data import Sample, SampleSet, Trace
from msevo_core.readers import read_samples
from msevo_core.simulation.maldi import MARKERS, Design, maldi_study

QUICK = BiomarkerSettings(
    panel=PanelSettings(max_peaks=3), validation=ValidationSettings(splits=4, permutations=0)
)


@pytest.fixture(scope="module")
def study():
    return maldi_study(1, Design(effect=3.0))


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"panel": PanelSettings(method="committee", max_peaks=3)},
        {
            "spectra": SpectrumSettings(baseline="monotonic"),
            "table": TableSettings(picking="windows", transform="log"),
        },
        {"table": TableSettings(missing="minimum", accuracy=0.1)},
    ],
)
def test_planted_markers_are_found_and_classify_a_new_study(study, changes):
    found = find_panel(study, dataclasses.replace(QUICK, **changes))
    assert found.panel.peaks == pytest.approx(MARKERS, rel=4e-3)
    assert (found.validation.accuracy.value > 0.88, found.warnings) == (True, ())
    fresh = maldi_study(1, Design(effect=3.0, subjects=44)).samples[48:]
    assert (
        np.mean(
            [
                one.group == other.group
                for one, other in zip(found.panel.predict(SampleSet(fresh)), fresh, strict=True)
            ]
        )
        > 0.88
    )


def test_every_artefact_is_named_and_fractions_are_summed():
    found = find_panel(maldi_study(2, Design(effect=3.0, artefacts=True, fractions=3)), QUICK)
    text = " ".join(found.warnings)
    assert [each in text for each in ("period of 4", "every 1024 points", "are 180.", "polymer")] == [
        True
    ] * 4
    assert (len(found.cases), found.panel.peaks) == (48, pytest.approx(MARKERS, rel=2e-3))


def test_batch_and_baseline_differences_are_named(study):
    def spoilt(each):
        spectrum = dataclasses.replace(each.spectrum, y=each.spectrum.y + 200.0 * (each.group == "case"))
        return dataclasses.replace(each, batch=each.group, spectrum=spectrum)

    text = " ".join(find_panel(SampleSet(tuple(map(spoilt, study.samples))), QUICK).warnings)
    assert ("confounded with batch" in text, "have no peak" in text) == (True, True)


def test_replicates_of_noise_do_not_flatter():
    rng = np.random.default_rng(1)
    values = rng.normal(size=(40, 500)).repeat(3, axis=0) + 0.05 * rng.normal(size=(120, 500))
    samples = [Sample(str(k), "ab"[k // 3 % 2], str(k // 3)) for k in range(120)]
    found = find_panel(
        SampleSet(samples, tuple(map(str, range(500))), values),
        BiomarkerSettings(validation=ValidationSettings(permutations=20)),
    )
    largest = found.best_sets[-1]
    panel, groups = values[:, [int(name) for name in largest.peaks]], np.arange(120) // 3 % 2
    guesses = cross_val_predict(
        LinearDiscriminantAnalysis(priors=[0.5, 0.5]),
        panel,
        groups,
        groups=np.arange(120) // 3,
        cv=LeaveOneGroupOut(),
    )
    assert largest.errors < 20
    assert largest.leave_one_out_errors == (guesses != groups).sum()
    assert min(each.null_p_value for each in found.best_sets[:5]) > 0.1
    assert found.validation.accuracy.value == pytest.approx(0.5, abs=0.13)
    assert found.warnings[0].startswith(NO_BETTER)


def test_test_samples_have_no_say_in_the_training_table(study):
    training = np.arange(24)
    other = SampleSet(study.samples[:24] + maldi_study(9).samples[24:])
    one, two = (Cohort(each, SpectrumSettings()).table(TableSettings(), training) for each in (study, other))
    np.testing.assert_array_equal(one.values[training], two.values[training])


def test_workers_do_not_change_the_answer(study):
    settings = dataclasses.replace(QUICK, validation=ValidationSettings(splits=3, permutations=19))
    with Workers(2, eager=True) as workers:
        one, two = (
            discovery_record(discover(Cohort(study, settings.spectra), settings, 1, Task(each)))
            for each in (Workers(1), workers)
        )
    assert one | {"seconds": 0} == two | {"seconds": 0}
    assert (one["validation"]["p_value"], one["best_sets"][-1]["null_p_value"]) == (0.05, 0.05)


def test_a_stopped_search_is_not_validated(study):
    found = find_panel(study, progress=lambda _: True)
    assert (found.validation, "not validated" in found.warnings[0]) == (None, True)


def test_no_sample_vanishes_silently(study):
    x, y = study.samples[0].spectrum.points()
    odd = {
        "flat": Trace(x, 0.0 * x),
        "short": Trace(x[:3000], y[:3000]),
        "noise": Trace(x, np.random.default_rng(1).random(x.size) * 900),
        "copy": Trace(x, y),
    }
    samples = [
        *study.samples,
        *(Sample(name, "case", spectrum=each) for name, each in odd.items()),
        Sample("nameless", spectrum=Trace(x, y)),
    ]
    found = find_panel(SampleSet(samples), QUICK)
    assert list(found.skipped) == ["flat", "short", "noise", "nameless"]
    assert "copy" in {each.partition(":")[0] for each in found.warnings}
    kept = find_panel(
        SampleSet(samples), dataclasses.replace(QUICK, spectra=SpectrumSettings(keep_failed=True))
    )
    assert ("noise" in kept.cases, any(each.startswith("noise:") for each in kept.warnings)) == (True, True)
    with pytest.raises(MsevoError, match="only one subject"):
        find_panel(SampleSet(study.samples[:3]))


def test_recalibration_gathers_shifted_peaks():
    cohort = Cohort(maldi_study(3, Design(mass_error=1.5e-3)), SpectrumSettings())
    with_it, without = (cohort.table(TableSettings(recalibrate=each)) for each in (True, False))

    def scatter(table):
        return (
            table.raw[::2, np.abs(table.columns.mz - MARKERS[1]).argmin()].std()
            / table.raw[::2, np.abs(table.columns.mz - MARKERS[1]).argmin()].mean()
        )

    assert scatter(with_it) < 0.35 < scatter(without)


def test_resolved_isotopes_become_separate_columns():
    rng, mz = np.random.default_rng(1), np.arange(1000.0, 1200.0, 0.01)
    places = (np.array([1020.5, 1080.6, 1150.6])[:, np.newaxis] + np.arange(3)).ravel()
    bells = np.exp(-0.5 * ((mz[:, np.newaxis] - places) / 0.035) ** 2)
    samples = [
        Sample(
            str(k),
            "ab"[k % 2],
            spectrum=Trace(mz, bells @ rng.uniform(50, 100, 9) + rng.normal(20, 1, mz.size)),
        )
        for k in range(12)
    ]
    assert Cohort(SampleSet(samples), SpectrumSettings()).table(TableSettings()).columns.mz == pytest.approx(
        places, abs=0.01
    )


def test_hum_is_removed_over_the_whole_length():
    ticks, rng = np.arange(60_000), np.random.default_rng(1)
    hum, quiet = (
        8.0 * np.sin(2 * np.pi * ticks / 1760.0 + 1.0),
        500.0 * np.exp(-ticks / 9000.0) + rng.normal(0, 3, ticks.size),
    )
    assert (period_in(quiet), period_in(quiet + hum)) == (None, pytest.approx(1760, rel=0.01))
    assert np.abs(hum_of(quiet + hum, 1750.0) - hum).max() < 1.5


@given(st.integers(0, 9999), st.integers(2, 60))
def test_clustering_equals_scipy(seed, count):
    places = np.sort(np.random.default_rng(seed).uniform(0, 12, count))
    theirs = fcluster(linkage(places[:, np.newaxis], "average"), 1.0, "distance")
    assert (np.diff(average_link(places)) != 0).tolist() == (np.diff(theirs) != 0).tolist()


@given(st.integers(0, 9999), st.lists(st.integers(1, 3), min_size=6, max_size=20), st.floats(0.05, 0.9))
def test_subjects_stay_whole(seed, sizes, share):
    subjects, rng = np.repeat(np.arange(len(sizes)), sizes), np.random.default_rng(seed)
    test, labels = held_out(subjects % 3, subjects, share, rng), shuffled(subjects % 3, subjects, rng)
    assert not set(subjects[test]) & set(subjects[~test])
    assert set(subjects[test] % 3) == set(subjects[~test] % 3) == {0, 1, 2}
    assert len(set(zip(subjects, labels, strict=True))) == len(sizes)


def test_real_species(data):
    found = find_panel(
        read_samples(data / "biomarkers" / "species4"), dataclasses.replace(QUICK, panel=PanelSettings())
    )
    assert found.validation.accuracy.value > 0.98


def test_two_subjects_in_both_groups_are_enough():
    values = np.random.default_rng(2).normal(size=(4, 6))
    samples = [Sample(str(k), "ab"[k % 2], str(k // 2)) for k in range(4)]
    found = find_panel(
        SampleSet(samples, tuple("uvwxyz"), values),
        BiomarkerSettings(validation=ValidationSettings(permutations=20)),
    )
    assert all(each.null_p_value > 0.1 for each in found.best_sets)
    assert found.warnings[0].startswith(NO_BETTER)
