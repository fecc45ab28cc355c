from collections import Counter

import numpy as np
import pytest

from benchmarks import nist, whole_runs
from benchmarks.common import rows_of
from benchmarks.scoring import chromatograms
from msevo_core.data import Trace
from msevo_core.deconvolution import FitSettings, deconvolve
from msevo_core.deconvolution.editing import EditableModel
from msevo_core.deconvolution.many import as_template
from msevo_core.readers import read_traces
from tests.traces import areas, positions


@pytest.fixture
def folder(data):
    return data / "deconvolution"


@pytest.mark.parametrize("name", nist.PROBLEMS)
def test_nists_certified_values(folder, name):
    path = folder / "nist" / f"{name}.dat"
    np.testing.assert_allclose(
        nist.as_nist(deconvolve(read_traces(path)[0], nist.PROBLEMS[name])), nist.certified(path), rtol=1e-6
    )


@pytest.mark.parametrize("x_range", [(10.0, 20.0), (9.0, 22.0), None])
def test_the_six_peaks(folder, x_range):
    fit = deconvolve(read_traces(folder / "six_peaks_labsolutions.txt")[0], FitSettings(x_range=x_range))
    assert [peak.position for peak in fit.peaks if peak.area_percent > 0.05] == pytest.approx(
        [10.97, 13.4, 14.28, 15.7, 16.7, 17.45], abs=0.1
    )


def test_aldehyde_mixtures(folder):
    right = 0
    for row in rows_of(folder / "aldehydes" / "reference_areas.csv"):
        start, end, *numbers = map(float, list(row.values())[1:9])
        fit = deconvolve(
            read_traces(folder / "aldehydes" / row["file"])[0], FitSettings(x_range=(start, end))
        )
        right += areas(fit) == pytest.approx(
            [area for _, area in sorted(zip(numbers[3:], numbers[:3], strict=True))], rel=0.1
        )
    assert right >= 14


def test_srm_traces(folder):
    right = 0
    for row in rows_of(folder / "srm" / "reference_areas.csv"):
        fit = deconvolve(read_traces(folder / "srm" / row["file"])[0])
        right += max(areas(fit), default=0.0) == pytest.approx(float(list(row.values())[2]), rel=0.1)
    assert right >= 46


def test_lactose_standards_lie_on_a_line(folder):
    paths = sorted((folder / "lactose").glob("*.csv"))
    found = [max(areas(deconvolve(read_traces(path)[0]))) for path in paths]
    assert np.corrcoef([float(path.stem.split("_")[-1]) for path in paths], found)[0, 1] ** 2 > 0.998


def test_the_seven_anions_as_their_data_system_has_them(msevo, data):
    (fit,) = msevo(f"fit {data}/formats/andi_chrom/DIONEX.CDF --json")["fits"]
    anions = ["Fluoride", "Chloride", "Nitrite", "Bromide", "Nitrate", "Phosphate", "Sulfate"]
    assert ([peak["name"] for peak in fit["peaks"]], fit["warnings"]) == (anions, [])
    ours, theirs = (np.array([peak["area"] for peak in fit[key]]) for key in ("peaks", "reported_peaks"))
    assert ours / ours[-1] == pytest.approx(theirs / theirs[-1], rel=0.06)
    assert all(peak["signal_to_noise"] > 200.0 for peak in fit["peaks"])
    assert not any(peak["flags"] for peak in fit["peaks"])


def test_whole_runs_against_their_data_systems(data):
    counts = Counter()
    for x, y, table in whole_runs.runs().values():
        fit = deconvolve(Trace(x, y))
        counts += chromatograms.against_table(table, whole_runs.found_in(fit))
        counts["silent"] += sum(not flagged for flagged in whole_runs.gross_errors(table, fit))
        counts["quiet"] += not fit.warnings
    floors = {"main_one": 151, "resolved_one": 82, "resolved_within_2": 62, "traces_found": 53, "quiet": 11}
    assert {key: min(counts[key], floor) for key, floor in floors.items()} == floors
    assert (counts["unlisted"] <= 42, counts["silent"] <= 3) == (True, True)


@pytest.mark.parametrize(
    ("name", "direction", "expected"),
    [
        ("notched_apex", "auto", {5.0: 100.0}),
        ("small_after_solvent", "auto", {2: 1e5, 13: 1.0, 15.5: 0.3, 18: 2.0, 21: 0.5, 24: 1.0, 27: 0.2}),
        ("step_after_peak", "auto", {2.5: 5.0, 5: 2.0, 7.5: 3.0}),
        ("step_at_foot", "auto", {2.5: 5.0, 5: 2.0, 7.5: 3.0}),
        ("pump_ripple", "auto", {2.5: 5.0, 4.2: 1.0, 6.1: 20.0, 8.3: 0.5}),
        ("both_directions", "both", {3: -30.0, 5: 50.0, 7: -20.0, 10: 40.0}),
    ],
)
def test_awkward_runs(data, name, direction, expected):
    (trace,) = read_traces(data.parent / "faults" / "peaks" / f"{name}.csv.gz")
    fit = deconvolve(trace, FitSettings(direction=direction))
    assert positions(fit) == pytest.approx(list(expected), abs=0.1)
    assert areas(fit) == pytest.approx(list(expected.values()), rel=0.02)


@pytest.mark.parametrize("name", ["E2", "E3", "E4", "E5", "E6", "E7", "E5.2"])
def test_weak_standards_beside_a_deep_water_dip_point_upward(data, name):
    fit = deconvolve(read_traces(data / "assay" / "fermentation" / f"{name}.csv.gz")[0])
    assert min(areas(fit)) > 0.0
    assert min(abs(position - 44.9) for position in positions(fit)) < 0.2


def test_a_placed_shoulder_stays_and_is_carried_to_other_runs_without_hiding_their_peaks(data):
    late, early = (read_traces(data / "assay" / "time_course" / f"{h} h 25.1.txt.gz")[0] for h in (24, 0))

    def near(fit, time):
        return min(fit.peaks, key=lambda peak: abs(peak.position - time))

    first = deconvolve(late)
    assert "shape" in near(first, 20.5).flags
    settings = EditableModel(late, first.resumed(), first).with_peak_at(
        20.075, np.interp(20.075, *late.points())
    )
    edited = deconvolve(late, settings)
    assert near(edited, 20.075).position == pytest.approx(20.075, abs=0.05)
    assert near(edited, 20.5).area == pytest.approx(near(first, 20.5).area, rel=0.05)
    other = deconvolve(early, as_template(edited.resumed()))
    assert near(other, 6.45).area_percent == pytest.approx(0.64, abs=0.08)
    for path in (data / "assay" / "time_course").iterdir():
        carried = near(deconvolve(read_traces(path)[0], as_template(edited.resumed())), 20.075)
        assert (abs(carried.position - 20.075) < 0.06, carried.area_percent < 0.6) == (True, True)
