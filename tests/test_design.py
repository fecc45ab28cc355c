import dataclasses

import numpy as np
import pytest
from scipy import stats
from statsmodels.api import OLS
from statsmodels.stats.multitest import multipletests

from benchmarks.design import analysed, crossed, hits_of, scores
from msevo_core.biomarkers import BiomarkerSettings, TableSettings, ValidationSettings, find_panel
from msevo_core.biomarkers.report.panels import DiscoveryReport, summary_of
from msevo_core.data import Sample, SampleSet
from msevo_core.design.absence import absence_p_values
from msevo_core.design.differences import differences
from msevo_core.design.scale import scale_of
from msevo_core.design.study import Design, case_over_control, design_of
from msevo_core.simulation.studies import Conditions, table_study


def design(groups, subjects=None, batches=None):
    groups = np.array(groups)
    return Design(
        groups,
        np.arange(groups.size) if subjects is None else subjects,
        0 * groups if batches is None else batches,
    )


@pytest.mark.parametrize("paired", [False, True])
def test_few_peaks_get_the_least_squares_of_statsmodels(paired):
    rng, groups = np.random.default_rng(1), np.arange(24) % 3
    subjects, batches = np.arange(24) // 3 if paired else np.arange(24), rng.integers(2, size=24)
    logs = rng.normal(10.0, 1.0, (24, 5)) + np.outer(groups == 2, [3, 0, 0, 0, 0])
    found = differences(2.0**logs, design(groups, subjects, batches), "abc")
    terms = np.column_stack((np.eye(3)[groups, 1:], batches, np.eye(8)[subjects] if paired else np.ones(24)))
    fits = [OLS(peak, terms).fit() for peak in logs.T]
    expected = [fit.f_test(np.eye(terms.shape[1])[:2]).pvalue for fit in fits]
    assert found.p_value == pytest.approx(expected)
    assert found.q_value == pytest.approx(multipletests(expected, method="fdr_bh")[1])
    assert found.log2_fold_change == pytest.approx([max(fit.params[:2], key=abs) for fit in fits])


def test_with_two_runs_a_group_the_p_values_are_honest_and_changes_are_still_found():
    rng = np.random.default_rng(3)
    logs = rng.normal(0.0, 0.1 * np.sqrt(6.0 / rng.chisquare(6, 4000)), (4, 4000))
    logs[2:, :200] += 1.0
    found = differences(2.0 ** (20.0 + logs), design([0, 0, 1, 1]), "ab")
    assert np.mean(found.p_value[200:] < 0.05) == pytest.approx(0.05, abs=0.01)
    assert np.mean(found.q_value[:200] < 0.05) > 0.9


def test_single_runs_give_a_fold_change_but_no_p_value():
    found = differences(np.array([[1.0] * 20, [4.0] * 20]), design([0, 1]), "ab")
    assert (set(found.log2_fold_change.round(9)), np.isnan(found.q_value).all()) == ({2.0}, True)


def test_a_group_that_is_its_batch_gets_no_p_value():
    samples = table_study(1, Conditions(changed=12, missing=True))[0]
    samples = dataclasses.replace(
        samples, samples=[dataclasses.replace(one, batch=one.group) for one in samples.samples]
    )
    found = find_panel(samples, BiomarkerSettings(validation=ValidationSettings(splits=2)))
    assert (np.isnan(found.differences.p_value).all(), found.validation.p_value) == (True, None)


@pytest.mark.parametrize("size", [3, 5, 12])
@pytest.mark.parametrize("rates", [(1, 60), (1, 4), (0.3, 0.6)])
def test_gaps_that_fall_by_chance_give_honest_p_values_never_above_fishers(size, rates):
    rng, groups = np.random.default_rng(size), np.arange(2 * size) % 2
    found = rng.random((2 * size, 6000)) > rng.beta(*rates, 6000)
    p_value = absence_p_values(found, groups, 0 * groups)
    assert np.mean(p_value[np.isfinite(p_value)] <= 0.02) < 0.03
    for peak in np.flatnonzero(np.isfinite(p_value))[:20]:
        counts = [np.bincount(found[groups == k, peak], minlength=2) for k in (0, 1)]
        assert p_value[peak] <= stats.fisher_exact(counts).pvalue + 1e-9


@pytest.mark.parametrize("absent", [np.nan, 0.0])
def test_a_peak_that_one_group_lacks_is_the_top_hit_and_no_value_is_made_up(absent):
    samples = table_study(2, Conditions(subjects=3, loading=1.5))[0]
    samples.values[:3, 0] = absent
    found = analysed(samples)
    assert (np.flatnonzero(hits_of(found)).tolist(), np.isnan(found.differences.log2_fold_change[0])) == (
        [0],
        True,
    )


def test_a_median_is_of_what_was_measured():
    samples = table_study(2, Conditions(peaks=5))[0]
    samples.values[:, 0] = np.where(np.arange(20) < 10, np.nan, samples.values[:, 0] / 1e3 + 1e6)
    (table, *_) = next(DiscoveryReport(analysed(samples), samples).sections()).tables
    assert next(iter(table.rows))[table.columns.index("Median in control")] == "not detected"


def test_crossed_designs_make_few_false_discoveries_and_find_what_statsmodels_does():
    table = np.array([scores(seed, conditions, 2) for seed, conditions in enumerate(list(crossed())[::3])])
    any_hit, accuracy, false_share, ours, peer = table.mean(axis=0)
    assert (any_hit < 0.15, false_share < 0.09, ours > 0.9 * peer) == (True, True, True)
    assert accuracy == pytest.approx(0.5, abs=0.05)


@pytest.mark.parametrize(
    ("name", "copies", "subjects"),
    [
        ("{group}{subject}_rep{repeat}", False, 8),
        ("{group}_m{subject}_inj{repeat}.mzML", False, 8),
        ("{group}{subject}_{repeat}", True, 8),
        ("{group}{subject}_{repeat}", False, 24),
        ("{group}_rep{row}", False, 24),
        ("s{row}", True, 8),
        ("s{row}", False, 24),
    ],
)
def test_replicates_are_noticed_from_names_and_from_near_copies(name, copies, subjects):
    table = table_study(3, Conditions(subjects=4, replicates=3) if copies else Conditions(subjects=12))[0]
    samples = [
        Sample(name.format(group=one.group, subject=row // 3, repeat=row % 3, row=row), one.group)
        for row, one in enumerate(table.samples)
    ]
    found = design_of(samples, ["control", "case"], table.values)
    assert (found.record()["subjects"], "count as one" in found.sentence()) == (subjects, subjects == 8)


def test_logarithms_are_not_logged_again_and_an_unknown_base_is_asked_for():
    samples = table_study(4, Conditions(subjects=40, changed=1, logged=True))[0]
    assert analysed(samples).differences.log2_fold_change[0] == pytest.approx(1.0, abs=0.3)
    tens = dataclasses.replace(samples, values=samples.values * np.log10(2.0))
    asked = analysed(tens)
    assert (np.isnan(asked.differences.log2_fold_change).all(), hits_of(asked)[0]) == (True, True)
    assert any("to which base" in warning for warning in asked.warnings)
    settings = BiomarkerSettings(
        table=TableSettings(scale="log10"), validation=ValidationSettings(splits=0, permutations=0)
    )
    assert find_panel(tens, settings).differences.log2_fold_change == pytest.approx(
        analysed(samples).differences.log2_fold_change
    )


@pytest.mark.parametrize("peaks", [5, 12, 60])
def test_small_concentrations_are_no_logarithms(peaks):
    rng = np.random.default_rng(peaks)
    assert scale_of(rng.uniform(0.5, 15.0, peaks) * rng.lognormal(0.0, 0.2, (20, peaks))) == "linear"


def test_pooled_qcs_take_out_the_drift_of_each_peak():
    rng, order = np.random.default_rng(5), np.arange(31)
    groups = ["Pooled QC" if k % 5 == 0 else "control" if k < 15 else "case" for k in order]
    logs = 18.0 + np.outer(order / 30.0, rng.normal(0.0, 0.8, 80))
    logs += rng.normal(0.0, np.where(order % 5, 0.15, 0.02)[:, np.newaxis], (31, 80))

    def found(numbered):
        samples = [Sample(f"s{k}", group, f"p{k}", order=str(k) * numbered) for k, group in enumerate(groups)]
        return analysed(SampleSet(samples, tuple(f"m{k}" for k in range(80)), 2.0**logs))

    assert hits_of(found(True)).sum() <= 4 < 40 < hits_of(found(False)).sum()
    assert "corrected for drift" in summary_of(found(True))[-1]


def test_several_groups_lead_with_the_balanced_accuracy_and_the_worst():
    samples = table_study(6, Conditions(subjects=24, changed=20))[0].changed(list(range(8)), group="rare")
    assert summary_of(analysed(samples, 3))[2].startswith("The worst group is rare")


@pytest.mark.parametrize("groups", [("control", "case"), ("WT", "KO"), ("before", "after"), ("A", "B")])
def test_one_sign_whatever_the_order(groups):
    assert case_over_control(groups) == case_over_control(groups[::-1]) == list(groups)
