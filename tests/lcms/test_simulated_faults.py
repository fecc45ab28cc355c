"""Runs that once gave a wrong answer."""

import dataclasses

import numpy as np
import pytest

from msevo_core.alignment import align
from msevo_core.chemistry import formula_of
from msevo_core.data import Run, Spectrum
from msevo_core.lcms import find_features, quantify
from msevo_core.readers import read
from msevo_core.simulation.lcms import Analyte, Instrument, lcms_run
from tests.lcms.made import MINUTES, changed, peptide, rows_at, run_with


def small(formula, time, area, fwhm=0.09):
    return Analyte(formula_of(formula), 1, time, area, fwhm)


ISOLEUCINE, LEUCINE = small("C6H13NO2", 2.55, 1e6), small("C6H13NO2", 2.77, 2e6)
NARROW = [
    ISOLEUCINE,
    LEUCINE,
    peptide("ALSEVKALSEVKALS", 3, 3.5, fwhm=0.09),
    *(small(f"C{9 + k}H{15 + k}NO3", 0.8 + 0.17 * k, 3e4 * (1 + k)) for k in range(20)),
]


@pytest.mark.parametrize(
    "broad",
    [
        [small("C4H7N3O", 2.0, 1.8e7, 0.75)],
        [
            small("C4H7N3O", 2.0, 9e8, 0.75),
            small("C7H15NO3", 3.0, 5e8, 0.6),
            small("C5H11NO2", 3.8, 4e8, 0.4),
        ],
    ],
    ids=["one", "three that dwarf the rest"],
)
def test_broad_ions_do_not_set_the_width_for_narrow_ones(broad):
    analytes = [*broad, *NARROW]
    table = find_features(lcms_run(analytes, MINUTES, 1, Instrument(0.5, stray_points=20))).table
    assert len(table) == len(analytes)
    for analyte in analytes:
        isomers = table[rows_at(table, analyte)]
        feature = isomers[np.abs(isomers["time"] - analyte.time).argmin()]
        assert (feature["charge"], feature["area"]) == (analyte.charge, pytest.approx(analyte.area, rel=0.07))


def test_a_blank_of_noise_is_not_moved_by_a_chance_match_and_is_named():
    rng, analyte = np.random.default_rng(1), peptide(time=2.0)
    spectra = []
    for scan, time in enumerate(np.arange(0.0, MINUTES, 1.0 / 60.0)):
        mz = np.append(rng.uniform(400.0, 1000.0, 20), [analyte.mz] if scan in (190, 191) else [])
        spectra.append(
            Spectrum(np.sort(mz), rng.uniform(1e3, 1e4, mz.size), time=time, polarity=1, centroided=True)
        )
    blank, sample = Run.of(spectra), run_with(analyte)
    found = align(blank, sample)
    assert (found.trusted, found.warp.is_identity) == (False, True)
    assert "No feature was found" in quantify([sample, blank]).warnings[0]


SMALL_ONES = NARROW[3:]


def rich_run(*analytes, seed=1, **instrument):
    return lcms_run([*analytes, *SMALL_ONES], MINUTES, seed, Instrument(0.7, stray_points=20, **instrument))


def test_an_ion_whose_mz_moves_when_it_is_strong_keeps_one_row():
    def saturated(spectrum):
        return dataclasses.replace(
            spectrum, mz=spectrum.mz * (1.0 + 10e-6 * np.log1p(spectrum.intensity / 1e6))
        )

    analytes = [small("C4H7N3O", 2.0, area) for area in (2e5, 2e6, 8e6)]
    runs = [changed(rich_run(analyte, seed=seed), saturated) for seed, analyte in enumerate(analytes)]
    amounts = quantify(runs)
    (row,) = rows_at(amounts.compounds, analytes[0])
    assert amounts.compounds["mz"][row] == pytest.approx(analytes[0].mz, rel=5e-6)
    assert amounts.areas[row] == pytest.approx([2e5, 2e6, 8e6], rel=0.05)


@pytest.mark.parametrize("ppm", [60.0, 110.0, 300.0])
def test_side_lobes_are_no_features_but_a_real_neighbour_is(ppm):
    def ringing(spectrum):
        tall = spectrum.intensity > 2e6
        mz = np.concatenate((spectrum.mz, *(spectrum.mz[tall] * (1.0 + 1e-6 * side) for side in (-ppm, ppm))))
        return dataclasses.replace(
            spectrum, mz=mz, intensity=np.append(spectrum.intensity, [0.002 * spectrum.intensity[tall]] * 2)
        )

    run = changed(rich_run(small("C8H20NO6P", 2.0, 3e7), small("C13H23NO4", 2.0, 2e5)), ringing)
    assert len(find_features(run)) == len(SMALL_ONES) + 2


def test_an_impurity_one_width_behind_its_parents_isotope_has_its_whole_area():
    parent = peptide("EGVNDNEEGFFSAR", time=3.0, area=1e7, fwhm=0.1)
    impurity = dataclasses.replace(peptide("EGVDDNEEGFFSAR", time=3.1, area=5e5), fwhm=0.1)
    table = find_features(rich_run(parent, impurity, relative_noise=0.02)).table
    assert table["area"][rows_at(table, impurity)] == pytest.approx([5e5], rel=0.15)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("slope", [-0.2, 0.0, 0.2])
def test_a_weak_peak_on_a_background_is_not_inflated(seed, slope):
    analyte, rng = small("C9H11NO2", 2.5, 2e4), np.random.default_rng(seed)

    def raised(spectrum):
        own = np.abs(spectrum.mz - analyte.mz) < 0.003
        level = spectrum.intensity[own].sum() + 1e5 * (1.0 + slope * (spectrum.time - 2.5)) * rng.normal(
            1.0, 0.03
        )
        return dataclasses.replace(
            spectrum,
            mz=np.append(spectrum.mz[~own], analyte.mz),
            intensity=np.append(spectrum.intensity[~own], level),
        )

    table = find_features(changed(rich_run(analyte, seed=seed), raised)).table
    assert table["area"][rows_at(table, analyte)] == pytest.approx([2e4], rel=0.12)


def test_scans_at_two_energies_that_all_pass_for_ms1_are_two_kinds():
    run = rich_run()
    spectra = list(map(run.spectrum, range(len(run))))
    weak = [
        dataclasses.replace(scan, intensity=0.3 * scan.intensity, time=scan.time - 1e-3) for scan in spectra
    ]
    found = find_features(Run.of(scan for pair in zip(weak, spectra, strict=True) for scan in pair))
    np.testing.assert_array_equal(found.table, find_features(run).table)
    assert "every other, weaker" in found.warnings[-1]


def test_noise_that_wanders_in_mz_does_not_widen_the_tolerance():
    run, rng = rich_run(), np.random.default_rng(1)
    places = np.arange(600.0, 900.0, 3.3)

    def fuzzy(spectrum):
        mz = np.append(spectrum.mz, places * (1.0 + 12e-6 * rng.standard_normal(places.size)))
        fields = {"analyser": "Fourier transform"}
        return dataclasses.replace(
            spectrum, mz=mz, intensity=np.append(spectrum.intensity, places / 100.0), fields=fields
        )

    assert find_features(changed(run, fuzzy)).statistics.tolerance.ppm <= 15.0


def test_the_analyser_is_read_from_the_file(data):
    run = read(data / "lcms" / "q_exactive.mzML.gz").run
    assert run.analyser_of(0) == "Fourier transform"


def test_a_blank_takes_the_drift_of_its_neighbour():
    late, carried = (lambda _: 0.6), peptide(area=3e4)
    runs = [run_with(peptide()), run_with(peptide(), seed=2), run_with(peptide(), seed=3, drift=late)]
    amounts = quantify([*runs, run_with(carried, company=0, seed=4, drift=late, name="blank")])
    assert amounts.areas[rows_at(amounts.compounds, carried), 3] == pytest.approx([3e4], rel=0.15)


def test_the_known_faults(data):
    folder = data.parent / "faults" / "lcms"
    assert len(find_features(read(folder / "side_lobes.mzML.gz").run)) == 27
    table = find_features(read(folder / "deamidated_near.mzML.gz").run).table
    assert table["area"][np.abs(table["mz"] - 786.3341) < 0.003] == pytest.approx([1e5], rel=0.15)
    amounts = quantify([read(path).run for path in sorted(folder.glob("tof_mass_shift/*"))])
    (areas,) = amounts.areas[np.abs(amounts.compounds["mz"] - 114.0662) < 0.01]
    assert areas == pytest.approx([2e5, 5e5, 2e6, 8e6], rel=0.05)
