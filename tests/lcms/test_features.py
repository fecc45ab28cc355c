import dataclasses

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.common import rows_of
from benchmarks.lcms_scoring import matches, places_of
from msevo_core import MsevoError
from msevo_core.alignment import align
from msevo_core.chemistry import formula_of, isotope_pattern, mass_of, peptide_formula
from msevo_core.data import Run, Spectrum
from msevo_core.lcms import FeatureSettings, find_features
from msevo_core.lcms.centroid_map import centroid_map_of
from msevo_core.lcms.neighbours import pairs_within
from msevo_core.readers import read
from msevo_core.simulation.lcms import Analyte, Instrument, lcms_run, peptides
from msevo_core.tolerance import Tolerance
from tests.lcms.made import MINUTES, as_profile, changed, peptide, rows_at, run_with


def places(found):
    return np.column_stack([found.table[name] for name in ("mz", "charge", "time")])


def test_masses_and_patterns_are_the_textbook_ones():
    assert mass_of(peptide_formula("DRVYIHPF")) == pytest.approx(1045.5345, abs=1e-4)
    assert isotope_pattern(formula_of("Cl2"), 5)[::2] == pytest.approx([0.574, 0.367, 0.0588], abs=1e-3)


def test_recall_precision_areas_and_error_bars():
    compounds = peptides(5, 200, 9.0)
    found = find_features(lcms_run(compounds, 9.0, 5))
    hit = (rows := matches(places_of(compounds), places(found))) >= 0
    table, areas = found.table[rows[hit]], np.array([each.area for each in compounds])[hit]
    assert min(hit.mean(), hit.sum() / len(found)) > 0.95
    assert np.median(np.abs(table["area"] / areas - 1.0)) < 0.03
    assert np.mean(np.abs(table["area"] - areas) < 2.0 * table["area_error"]) > 0.9
    assert np.median(table["area_error"] / areas) < 0.05


@pytest.mark.parametrize("charge", range(1, 7))
def test_each_charge_is_one_feature_at_its_monoisotopic_mz(charge):
    compound = peptide("ALSEVK" * charge, charge)
    (found,) = find_features(run_with(compound, company=0)).table
    assert (found["charge"], found["mz"]) == (charge, pytest.approx(compound.mz, rel=2e-6))
    assert found["area"] == pytest.approx(1e6, rel=0.04)


def test_isomers_are_separated_and_a_noisy_peak_is_not():
    isomers = peptide(time=2.4), peptide(time=2.66, area=5e5)
    table = find_features(run_with(*isomers)).table
    assert table["area"][rows_at(table, isomers[0])] == pytest.approx([1e6, 5e5], rel=0.08)
    for seed in range(5):
        table = find_features(
            run_with(isomers[0], seed=seed, instrument=Instrument(relative_noise=0.3))
        ).table
        assert rows_at(table, isomers[0]).size == 1


def test_small_molecules_with_halogens_and_without_isotopes():
    formulas = {"C8H10N4O2": 1e6, "C14H11Cl2NO2": 5e5, "C9H13BrN2O2": 3e5, "C3H7NO2": 2500.0}
    compounds = [
        Analyte(formula_of(f), 1, 1.0 + 0.8 * k, area) for k, (f, area) in enumerate(formulas.items())
    ]
    found = find_features(lcms_run(compounds, MINUTES, 1))
    rows = matches(places_of(compounds), places(found), 0.002)
    assert (found.compounds, sorted(rows)) == ("small", [0, 1, 2, 3])
    assert len(found) == 4
    assert found.table["area"][rows] == pytest.approx(list(formulas.values()), rel=0.08)


@pytest.mark.parametrize("declared", [False, None])
def test_profile_scans_give_what_their_centroids_do(declared):
    compound = peptide()
    run = changed(run_with(compound, company=4), lambda each: as_profile(each, declared))
    table = find_features(run).table
    assert len(table) == 5
    (found,) = table[rows_at(table, compound)]
    assert (found["mz"], found["area"]) == (
        pytest.approx(compound.mz, rel=3e-6),
        pytest.approx(1e6, rel=0.04),
    )


def test_unsorted_and_broken_points_and_other_polarity_do_not_matter():
    run = run_with(peptide())
    spectra = []
    for each in map(run.spectrum, range(len(run))):
        mz, intensity = (
            np.append(each.mz[::-1], (np.nan, 500.0)),
            np.append(each.intensity[::-1], (1.0, np.inf)),
        )
        spectra.append(dataclasses.replace(each, mz=mz, intensity=intensity))
        spectra.append(dataclasses.replace(each, mz=each.mz + 7.0, polarity=-1, time=each.time + 1e-3))
    clean, awkward = find_features(run), Run.of(spectra)
    np.testing.assert_array_equal(find_features(awkward).table, clean.table)
    negative = find_features(awkward, FeatureSettings(polarity="negative"))
    assert (negative.polarity, rows_at(negative.table, peptide()).size) == (-1, 0)


@pytest.mark.parametrize("ppm", [2.0, 10.0])
def test_the_tolerance_follows_the_instrument(ppm):
    assert (
        2.5 * ppm
        < find_features(run_with(instrument=Instrument(ppm=ppm))).statistics.tolerance.ppm
        < 9.0 * ppm
    )


def test_noise_alone_has_no_feature():
    found = find_features(run_with(company=0, instrument=Instrument(stray_points=2000)))
    assert len(found) == 0
    assert "No feature" in found.warnings[0]


def test_too_few_scans_are_refused():
    with pytest.raises(MsevoError, match="no LC-MS run"):
        find_features(Run.of([Spectrum(np.ones(1), np.ones(1), time=1.0)]))


def test_a_stopped_search_says_so():
    assert find_features(run_with(), progress=lambda _: True).stopped


def test_stray_points_do_not_mislead_alignment():
    found, times = (
        align(run_with(seed=2, company=80, drift=lambda t: 0.1 * t), run_with(company=80)),
        np.arange(1.0, 4.0),
    )
    assert found.trusted
    assert found.warp(1.1 * times) == pytest.approx(times, abs=0.02)


@given(
    st.lists(
        st.lists(st.tuples(st.floats(1.0, 2e3), st.floats(0.0, 1e12)), max_size=6), min_size=8, max_size=20
    )
)
def test_any_points_give_a_table_and_an_image(scans):
    run = Run.of(
        Spectrum(*np.array(each).reshape(-1, 2).T, time=0.1 * k, centroided=True)
        for k, each in enumerate(scans)
    )
    assert (find_features(run).table["area"] > 0.0).all()
    centroids = centroid_map_of(run, FeatureSettings())
    image = centroids.image((0.0, centroids.time[-1]), (0.0, 2001.0), 5, 7)
    assert image.max() == centroids.points.intensity.max(initial=0.0)


@given(st.lists(st.integers(0, 20)), st.lists(st.integers(0, 20)), st.integers(0, 4))
def test_neighbours_are_those_of_a_plain_loop(values, others, reach):
    found = pairs_within(np.array(values, float), np.array(others, float), np.full(len(values), reach))
    expected = [(i, j) for i, a in enumerate(values) for j, b in enumerate(others) if abs(a - b) <= reach]
    assert sorted(zip(*found, strict=True)) == expected


def test_tolerances_as_people_write_them():
    assert [Tolerance.parse(each).at(500.0) for each in ("10ppm", " 0,02 Da", "5 mDa")] == pytest.approx(
        [0.005, 0.02, 0.005]
    )
    with pytest.raises(MsevoError, match="like 10ppm"):
        FeatureSettings(tolerance="10")


@pytest.mark.parametrize(("name", "least"), [("centroided.mzML", 12), ("q_exactive.mzML.gz", 24)])
def test_listed_features_of_real_runs(data, name, least):
    rows = rows_of(data / "lcms" / f"{name.split('.')[0]}_features.csv")
    true = np.array([[float(row[key]) for key in ("mz", "charge", "time_min")] for row in rows])
    found = find_features(read(data / "lcms" / name).run)
    assert (matches(true, places(found), 0.02, 0.25) >= 0).sum() >= least


def single_ion(levels, step=0.02):
    """Of a doubly charged peptide, beside ordinary ones."""
    time, rng = step * np.arange(len(levels)), np.random.default_rng(1)
    others = [1e6 * np.exp(-(((time - at) / (3.0 * step)) ** 2)) for at in time[[20, 60, 100, 140, 180]]]
    masses = (np.array([400.0, 450.0, 500.0, 550.0, 580.0, 600.0])[:, None] + 0.5015 * np.arange(3)).ravel()
    rows = np.repeat(np.array([*others, levels]), 3, axis=0).T * np.tile([0.55, 0.33, 0.12], 6)
    rows = rows * rng.normal(1.0, 0.05, rows.shape)
    return Run.of(
        Spectrum(masses[y > 300.0], y[y > 300.0], time=t, centroided=True)
        for t, y in zip(time, rows, strict=True)
    )


STEPS = np.arange(240.0) - 80.0
ODD_SHAPES = {
    "very broad": np.exp(-(((STEPS - 40.0) / 30.0) ** 2)),
    "flat-topped": np.minimum(4.0 * np.exp(-((STEPS / 15.0) ** 2)), 1.0),
    "long tail": np.exp(-((STEPS / 3.0) ** 2)) + 0.4 * (STEPS > 0) * np.exp(-np.abs(STEPS) / 15.0),
    "wide wings": 1.0 / (1.0 + (STEPS / 2.5) ** 2) ** 1.5,
    "two scans wide": np.exp(-((STEPS / 1.2) ** 2)),
}


@pytest.mark.parametrize("shape", ODD_SHAPES)
def test_a_peak_of_any_shape_is_one_feature_with_its_measured_area(shape):
    found = find_features(single_ion(5e6 * ODD_SHAPES[shape]))
    assert found.table["area"][found.table["mz"] > 599.0] == pytest.approx(
        [5e6 * 0.02 * ODD_SHAPES[shape].sum()], rel=0.08
    )
    assert (len(found), found.explained) == (6, 1.0)


def test_a_clear_peak_that_is_no_feature_is_listed():
    run = changed(
        single_ion(5e6 * ODD_SHAPES["flat-topped"]),
        lambda each: dataclasses.replace(
            each, mz=each.mz[each.mz < 600.2], intensity=each.intensity[each.mz < 600.2]
        ),
    )
    found = find_features(run, FeatureSettings(compounds="peptides"))
    assert (found.unexplained["mz"].tolist(), found.explained < 0.5) == ([pytest.approx(600.0)], True)
    assert "explain only" in found.warnings[0]


@pytest.mark.parametrize(
    ("name", "count"), [("three_broad_hide_all", 36), ("broad_peak_and_leucine_lost", 33)]
)
def test_broad_ions_hide_nothing(data, name, count):
    table = find_features(read(data.parent / "faults" / "lcms" / f"{name}.mzML.gz").run).table
    leucines = np.sort(table["area"][np.abs(table["mz"] - 132.1019) < 0.001])
    assert (len(table), leucines) == (count, pytest.approx([1.07e6, 2.15e6], rel=0.05))
