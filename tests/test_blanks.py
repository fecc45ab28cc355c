"""Subtracting a blank."""

import dataclasses

import numpy as np
import pytest

from msevo_core import MsevoError
from msevo_core.data import ReportedPeak, Source, Trace, subtract_blank
from msevo_core.project import Project, TraceItem, load_project, save_project

TIME = np.linspace(0.0, 10.0, 101)
PEAK = 50.0 * np.exp(-0.5 * ((TIME - 4.0) / 0.3) ** 2)
SAMPLE = Trace(TIME, PEAK + 2.0 + 0.5 * TIME, "UV", "min", "µV", Source("sample.cdf"), (ReportedPeak(4.0),))


def blank_at(x, **changes):
    x = np.asarray(x)
    return dataclasses.replace(Trace(x, 2.0 + 0.5 * x, "UV", "min", "µV", Source("solvent.cdf")), **changes)


@pytest.mark.parametrize("x", [TIME, np.linspace(11.0, -1.0, 37), np.repeat(np.linspace(0.0, 10.0, 500), 2)])
def test_the_blank_is_interpolated_at_any_sampling(x):
    assert subtract_blank(SAMPLE, blank_at(x)).y == pytest.approx(PEAK, abs=1e-12)


def test_the_result_cites_both_files_also_once_saved(tmp_path):
    item = TraceItem("sample", subtract_blank(SAMPLE, blank_at(TIME)))
    save_project(Project().with_items(item), tmp_path / "saved.msevo")
    found = load_project(tmp_path / "saved.msevo").traces[item.id].trace
    assert (found.source.name, found.blank.name, SAMPLE.blank) == ("sample.cdf", "solvent.cdf", None)
    assert (found.name, found.x_unit, found.y_unit) == ("UV", "min", "µV")
    assert (found.x.tolist(), found.reported_peaks) == (TIME.tolist(), (ReportedPeak(4.0),))


@pytest.mark.parametrize(
    ("x", "missing"),
    [(TIME + 0.09, []), (TIME - 0.09, []), (TIME + 0.15, [0]), (TIME[2:-3], [0, 1, 98, 99, 100])],
)
def test_an_end_may_differ_by_under_a_step(x, missing):
    y = subtract_blank(SAMPLE, blank_at(x)).y
    assert np.flatnonzero(np.isnan(y)).tolist() == missing
    assert np.nanmax(np.abs(y - PEAK)) < 0.05


def test_gaps_in_either_stay_gaps():
    blank = blank_at(TIME)
    blank = dataclasses.replace(blank, y=np.where(np.isin(np.arange(101), (7, 40, 41, 42)), np.nan, blank.y))
    sample = dataclasses.replace(SAMPLE, x=np.append(TIME[:-1], np.nan), y=np.append(np.nan, SAMPLE.y[1:]))
    assert np.flatnonzero(np.isnan(subtract_blank(sample, blank).y)).tolist() == [0, 7, 40, 41, 42, 100]


@pytest.mark.parametrize("units", [{"x_unit": "", "y_unit": ""}, {"y_unit": "uV"}])
def test_units_that_are_unknown_or_only_spelled_otherwise_pass(units):
    assert subtract_blank(SAMPLE, blank_at(TIME, **units)).y_unit == "µV"


@pytest.mark.parametrize(
    ("sample", "blank", "cause"),
    [
        (SAMPLE, blank_at(TIME, x_unit="m/z"), "its axis is in m/z, not min"),
        (SAMPLE, blank_at(TIME, y_unit="mV"), "its signal is in mV, not µV"),
        (SAMPLE, blank_at(TIME + 9.0), "less than a quarter"),
        (SAMPLE, blank_at(TIME + 50.0), "less than a quarter"),
        (SAMPLE, blank_at([]), "less than a quarter"),
        (SAMPLE, blank_at(TIME, y=TIME * np.nan), "less than a quarter"),
        (SAMPLE, blank_at(TIME, centroided=True), r"solvent.cdf \(UV\) is a list of centroids"),
        (dataclasses.replace(SAMPLE, centroided=True), blank_at(TIME), r"sample.cdf \(UV\) is a list"),
        (dataclasses.replace(SAMPLE, blank=Source("first.cdf")), blank_at(TIME), "already"),
    ],
)
def test_a_refusal_names_both_files(sample, blank, cause):
    with pytest.raises(MsevoError, match=rf"^The blank solvent.cdf .* from sample.cdf .*{cause}"):
        subtract_blank(sample, blank)
