import dataclasses

import numpy as np
import pytest

from msevo_core.alignment.project.run_set import with_warps
from msevo_core.batch import Task
from msevo_core.deconvolution import FitSettings, deconvolve
from msevo_core.deconvolution.project.stored import new_fit
from msevo_core.lcms import ORIGINS
from msevo_core.lcms.project.analysis import QUANTIFY
from msevo_core.lcms.project.lcms_set import LcmsSet
from msevo_core.lcms.viewing import profile_of
from msevo_core.project import Project, RunItem
from tests.lcms.made import peptide, rows_at, run_with


def quantified(project):
    return LcmsSet(QUANTIFY.run(project, LcmsSet(project).members, 1, Task()).update(project))


def study(gap):
    pair = peptide(time=2.4), peptide(time=2.4 + gap, area=5e5)
    items = (RunItem(name, run_with(*pair, seed=seed), id=name) for seed, name in enumerate("ab"))
    return quantified(Project().with_items(*items))


def refitted(runs, count):
    found = runs.features("a")
    row = rows_at(found.table, peptide())[0]
    project, item = runs.with_profile("a", row, profile_of(runs.project.runs["a"].run, found, row))
    fit = deconvolve(item.trace, FitSettings(shape="emg", baseline="none", widths="shared", peak_count=count))
    return LcmsSet(project.with_items(new_fit(project, item, fit))), fit


def origins(runs):
    return sorted(
        [ORIGINS[k] for k in row] for row in runs.amounts.origins[rows_at(runs.amounts.compounds, peptide())]
    )


def test_two_peaks_made_one():
    runs, fit = refitted(study(0.26), 1)
    assert origins(runs) == [["corrected", "detected"], ["not found", "detected"]]
    assert np.nansum(runs.amounts.areas[rows_at(runs.amounts.compounds, peptide()), 0]) == fit.peaks[0].area


def test_an_added_peak_gets_a_row_and_is_then_sought_in_the_other_runs():
    runs, fit = refitted(study(0.1), 2)
    assert origins(runs) == [["corrected", "detected"], ["corrected", "not found"]]
    assert "a peak that you added" in QUANTIFY.staleness(runs.project, "a")
    runs = quantified(runs.project)
    areas = runs.amounts.areas[rows_at(runs.amounts.compounds, peptide())]
    assert QUANTIFY.is_current(runs.project, "a")
    assert sorted(areas[:, 0]) == sorted(peak.area for peak in fit.peaks)
    assert np.nansum(areas[:, 1]) == pytest.approx(1.5e6, rel=0.05)


def test_a_correction_outlasts_a_new_search():
    runs, _ = refitted(study(0.26), 2)
    again = quantified(runs.with_settings("features", min_scans=5))
    assert origins(again) == origins(runs) == [["corrected", "detected"]] * 2
    assert not again.project.without(["b"]).lcms.linked


@pytest.mark.parametrize("seed", range(3))
def test_quantifying_settles_any_added_peaks_however_narrow(seed):
    runs, fit = refitted(study(0.26), 2)
    (item,), model = runs.correcting_fits("a"), fit.peaks[0]
    spikes = [
        dataclasses.replace(model, parameters={**model.parameters, "position": time}, fwhm=1e-4, area=10.0)
        for time in np.random.default_rng(seed).uniform(2.3, 2.7, 4).tolist()
    ]
    edited = dataclasses.replace(item, fit=dataclasses.replace(fit, peaks=(*fit.peaks, *spikes)))
    runs = quantified(runs.project.with_items(edited))
    assert QUANTIFY.staleness(runs.project, "a") == ""
    areas = runs.amounts.areas[rows_at(runs.amounts.compounds, peptide()), 0]
    assert sorted(areas) == sorted(peak.area for peak in edited.fit.peaks)


@pytest.mark.parametrize("axis", ["time", "aligned_time"])
def test_any_change_of_a_warp_outdates_the_amounts(axis):
    project = study(0.26).project
    item = project.warps["b"]
    warp = dataclasses.replace(item.alignment.warp, **{axis: getattr(item.alignment.warp, axis) + 0.01})
    moved = dataclasses.replace(item, alignment=dataclasses.replace(item.alignment, warp=warp))
    assert QUANTIFY.staleness(project, "a") == ""
    assert "aligned anew" in QUANTIFY.staleness(with_warps(project, moved), "a")
