"""What a panel may be sure of, and what must not pass for a marker."""

import dataclasses

import numpy as np
import pytest
from scipy import stats
from sklearn.cross_decomposition import PLSRegression
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import LeaveOneGroupOut, cross_val_predict

from msevo_core import MsevoError
from msevo_core.biomarkers import (
    BiomarkerSettings,
    MahalanobisPanel,
    Panel,
    PanelSettings,
    StumpCommittee,
    TableSettings,
    ValidationSettings,
    comparisons,
    find_panel,
    mahalanobis,
)
from msevo_core.biomarkers.analysis import NO_BETTER
from msevo_core.data import Sample, SampleSet, Trace
from msevo_core.export import PredictionReport
from msevo_core.simulation.maldi import Design, maldi_study

ALONE = BiomarkerSettings(validation=ValidationSettings(splits=0, permutations=0))
QUICK = BiomarkerSettings(validation=ValidationSettings(splits=4, permutations=0))


def table(values, groups, subjects=None):
    samples = [Sample(f"s{k}", each, subjects[k] if subjects else "") for k, each in enumerate(groups)]
    return SampleSet(samples, [f"P{k}" for k in range(values.shape[1])], values)


def shifted(rng, sizes, columns=100, markers=5, effect=1.0):
    groups = np.repeat([0, 1], sizes)
    return rng.normal(size=(groups.size, columns)) + effect * np.outer(
        groups, np.arange(columns) < markers
    ), groups


def test_the_smaller_group_is_called_as_by_scikit_learn():
    rng, found = np.random.default_rng(1), []
    fresh, _ = shifted(rng, (0, 2000))
    for _ in range(8):
        values, groups = shifted(rng, (45, 15))
        ours = MahalanobisPanel().fit(values, groups)
        oracles = (LinearDiscriminantAnalysis(priors=each) for each in (None, (0.5, 0.5)))
        theirs = [
            each.fit(values[:, ours.peaks_], groups).predict(fresh[:, ours.peaks_]).mean() for each in oracles
        ]
        found.append([ours.predict(fresh).mean(), *theirs])
    ours, plain, even = np.mean(found, axis=0)
    assert (ours >= plain, ours) == (True, pytest.approx(even, abs=0.04))


@pytest.mark.parametrize("kind", [MahalanobisPanel, StumpCommittee])
def test_sure_calls_are_right_and_noise_gives_none(kind):
    rng, right = np.random.default_rng(2), []
    fresh, truth = shifted(rng, (1000, 1000), effect=1.3)
    for _ in range(4):
        chances = kind(15).fit(*shifted(rng, (30, 30), effect=1.3)).predict_proba(fresh)
        right += (chances.argmax(axis=1) == truth)[chances.max(axis=1) >= 0.95].tolist()
    assert (len(right) > 200, np.mean(right) > 0.95) == (True, True)
    assert np.mean(kind(15).fit(*shifted(rng, (30, 30), effect=0.0)).predict_proba(fresh) > 0.95) < 0.01


def test_validation_takes_few_peaks_where_few_matter_and_a_committee_takes_many():
    rng = np.random.default_rng(3)
    assert MahalanobisPanel(30).fit(*shifted(rng, (60, 60), 300, 2, 2.0)).peaks_.size < 20
    values, groups = shifted(rng, (200, 200), 30, 9, 1.2)
    assert StumpCommittee(9).fit(values > 0.6, groups).peaks_.tolist() == list(range(9))


def test_leave_one_out_equals_refitting():
    rng = np.random.default_rng(4)
    groups, subjects = np.arange(90) % 3, rng.integers(50, size=90)
    values = rng.normal(size=(90, 6)) + 0.5 * groups[:, np.newaxis] + 1e4
    guesses = cross_val_predict(
        LinearDiscriminantAnalysis(), values, groups, groups=subjects, cv=LeaveOneGroupOut()
    )
    assert mahalanobis.leave_one_out_errors(values, groups, subjects) == (guesses != groups).sum()


def test_the_comparisons_equal_scikit_learn():
    values, groups = shifted(np.random.default_rng(5), (40, 25))
    values = stats.zscore(values)
    pls = PLSRegression(3).fit(values, groups).predict(values) - groups.mean()
    np.testing.assert_allclose(comparisons.pls_scores(values, groups, values)[2, :, 1], pls, atol=1e-8)
    lasso = LogisticRegression(l1_ratio=1, solver="saga", class_weight="balanced", tol=1e-6, max_iter=20_000)
    if lasso.get_params().get("penalty") == "l2":  # before version 1.8, l1_ratio alone was ignored
        lasso.set_params(penalty="elasticnet")
    expected = lasso.fit(values, groups).decision_function(values)
    np.testing.assert_allclose(comparisons.lasso_scores(values, groups, values)[:, 1], expected, atol=0.05)


def test_the_case_group_sets_the_fold_change_and_replicates_count_once():
    logs = np.random.default_rng(6).normal(size=(20, 4)) + np.outer(np.arange(20) % 2, [3, 0, 0, 0])
    samples = table(
        2.0 ** logs.repeat(2, axis=0),
        ["placebo", "placebo", "drug", "drug"] * 10,
        [str(k // 2) for k in range(40)],
    )
    found, change = find_panel(samples, ALONE), logs[1::2].mean(axis=0) - logs[::2].mean(axis=0)
    assert found.panel.groups[found.case_group] == "drug"
    assert found.differences.log2_fold_change == pytest.approx(change)
    assert found.differences.p_value == pytest.approx(stats.ttest_ind(logs[::2], logs[1::2]).pvalue)
    other = find_panel(samples, dataclasses.replace(ALONE, case_group="placebo"))
    assert other.differences.log2_fold_change == pytest.approx(-change)
    with pytest.raises(MsevoError, match="case group 'pill'"):
        find_panel(samples, dataclasses.replace(ALONE, case_group="pill"))


@pytest.mark.parametrize("method", ["auto", "total", "median", "pqn"])
def test_dilution_is_named_and_normalised_away(method, tmp_path):
    values = np.random.default_rng(7).lognormal(8.0, 0.4, (40, 30)) * np.tile([[1.0], [2.0]], (20, 1))
    samples = table(values, "ab" * 20)
    assert any(
        "are 2.0 times those of a" in each
        for each in find_panel(
            samples, dataclasses.replace(ALONE, table=TableSettings(normalisation="none"))
        ).warnings
    )
    found = find_panel(samples, dataclasses.replace(QUICK, table=TableSettings(normalisation=method)))
    assert found.warnings[0].startswith(NO_BETTER)
    found.panel.save(tmp_path / "p.json")
    one, two = (
        found.panel.predict(samples)[0],
        Panel.load(tmp_path / "p.json").predict(table(9.0 * values, "ab" * 20))[0],
    )
    assert one.probabilities == pytest.approx(two.probabilities)


def test_blanks_and_qcs_are_set_aside_and_filter_peaks():
    values = np.vstack(
        (np.random.default_rng(8).lognormal(8.0, 0.2, (20, 6)), np.full((3, 6), 3000.0), np.ones(6))
    )
    values[20, 1], values[23, 2] = 9000.0, 2000.0
    samples = table(values, ["a", "b"] * 10 + ["QC"] * 3 + ["Blank 1"])
    found = find_panel(samples, QUICK)
    assert (found.set_aside, found.skipped) == ({"Blank 1": 1, "QC": 3}, {})
    assert found.left_out_columns == {"P1": "over 30% RSD in the QCs", "P2": "under 3 times the blanks"}
    assert (
        find_panel(
            samples, dataclasses.replace(ALONE, table=TableSettings(blank_ratio=0, max_qc_rsd=0))
        ).candidates
        == 6
    )


def test_a_sample_of_another_kind_is_none_of_the_groups():
    rng, kinds = np.random.default_rng(9), np.arange(400) % 4
    values = rng.lognormal(3.0, 0.25, (400, 12)) * np.where(np.arange(12) == kinds[:, np.newaxis], 20.0, 1.0)
    known = np.flatnonzero(kinds < 3)[:36]
    panel = find_panel(table(values[known], "ABC" * 12), ALONE).panel
    found = panel.predict(table(values, [""] * 400))
    assert all(each.unknown and each.group is None for each in found[3::4])
    assert np.mean([each.group == "ABC"[k] for each, k in zip(found, kinds, strict=True) if k < 3]) > 0.97
    assert PredictionReport(found, panel).record()["predictions"][3]["group"] is None


def test_a_blank_and_a_miscalibrated_spectrum_are_none_of_the_groups():
    study = maldi_study(1, Design(subjects=10, effect=4.0, points=4000))
    x, y = study.samples[0].spectrum.points()
    spectra = (
        Trace(x, np.random.default_rng(1).normal(300.0, 6.0, x.size)),
        Trace(x * 1.015, y),
        Trace(x, y),
    )
    found = find_panel(study, ALONE).panel.predict(
        SampleSet([Sample("s", spectrum=each) for each in spectra])
    )
    assert [(each.group, each.unknown) for each in found] == [(None, True), (None, True), ("control", False)]


def test_peak_lists_are_matched():
    rng, places, samples = np.random.default_rng(10), np.geomspace(2000.0, 12_000.0, 80), []
    for k in range(16):
        heights, seen = rng.lognormal(6.0, 0.2, 80), (rng.random(80) < 0.9) | (np.arange(80) == 40)
        heights[40] *= 5.0 ** (k % 2)
        spectrum = Trace((places * rng.normal(1.0, 1e-4, 80))[seen], heights[seen], centroided=True)
        samples.append(Sample(str(k), "ab"[k % 2], spectrum=spectrum))
    found = find_panel(SampleSet(samples), dataclasses.replace(QUICK, panel=PanelSettings(max_peaks=1)))
    assert (found.candidates, found.panel.peaks) == (80, pytest.approx([places[40]], rel=1e-4))
    assert [each.group for each in found.panel.predict(SampleSet(samples))] == ["a", "b"] * 8


def test_the_components_of_all_peaks_do_not_part_noise_as_those_of_the_panel_do():
    values, groups = shifted(np.random.default_rng(11), (15, 15), 600, effect=0.0)
    found = find_panel(
        table(values, ["ab"[group] for group in groups]),
        dataclasses.replace(ALONE, panel=PanelSettings(max_peaks=5)),
    )
    of_panel, of_all = (
        stats.ttest_ind(scores[groups == 0], scores[groups == 1]).pvalue.min()
        for scores, _ in (found.components(), found.overview)
    )
    assert (of_panel < 0.001, of_all > 0.01) == (True, True)


def test_one_blank_and_one_qc_do_not_stop_case_against_control():
    values = np.random.default_rng(12).lognormal(8.0, 0.2, (22, 6))
    values[:20:2, 3] *= 3.0
    values[20] = 1.0
    found = find_panel(table(values, ["case", "control"] * 10 + ["blank", "QC"]), QUICK)
    assert (found.panel.groups, found.set_aside) == (("case", "control"), {"blank": 1, "QC": 1})
    assert "P3" in found.panel.names
