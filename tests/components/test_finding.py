"""Components against simulated truth, and properties that must hold of any run."""

import contextlib
import dataclasses

import numpy as np
import pytest

from msevo_core import MsevoError
from msevo_core.components import ComponentSettings, Mark, find_components, marks
from msevo_core.components.purity import purities
from msevo_core.components.retention import ladder_of
from msevo_core.data import Run, Spectrum
from msevo_core.data.averaging import averaged
from msevo_core.deconvolution import FitSettings, deconvolve
from msevo_core.readers import read
from msevo_core.simulation import gcms
from msevo_core.simulation.gcms import Eluting, mass_spectrum, spectral_run, uv_spectrum


def cosine(component, spectrum, channels=gcms.MASSES):
    dense = np.zeros(channels.size)
    dense[channels.searchsorted(component.channels)] = component.areas
    return dense @ spectrum / np.linalg.norm(dense) / np.linalg.norm(spectrum)


def changed(run, change):
    return Run.of(change(run.spectrum(index)) for index in range(len(run)))


@pytest.fixture(scope="module")
def run():
    return spectral_run(gcms.mixture())


@pytest.fixture(scope="module")
def found(run):
    return find_components(run)


@pytest.mark.parametrize("seed", range(6))
def test_overlapping_compounds_get_their_areas_spectra_and_names(seed):
    truth = gcms.mixture()
    found = find_components(spectral_run(truth, seed), library=gcms.library()).components
    assert [part.matches[0].name for part in found] == [f"compound {k}" for k in range(1, 8)]
    for part, true in zip(found, truth, strict=True):
        there = true.area * true.spectrum[part.quantifier == gcms.MASSES][0]
        assert part.quantifier_area == pytest.approx(there, rel=0.05)
        assert part.area is None or part.area == pytest.approx(true.area, rel=0.06)
        assert cosine(part, true.spectrum) > 0.99


def test_a_diode_arrays_overlap_is_parted_and_gets_a_selective_wavelength():
    truth = [Eluting(0.45, 900.0, uv_spectrum(250.0)), Eluting(0.475, 600.0, uv_spectrum(260.0, 330.0))]
    found = find_components(spectral_run(truth)).components
    assert [part.areas.sum() for part in found] == pytest.approx([900.0, 600.0], rel=0.06)
    assert found[1].quantifier == pytest.approx(330.0, abs=12.0)


@pytest.mark.parametrize("seed", range(5))
def test_noise_has_no_components(seed):
    assert find_components(spectral_run([], seed, minutes=5.0)).components == ()


def test_a_compound_with_one_ion_is_found_but_a_spike_is_not():
    run = spectral_run([Eluting(0.3, 2e3, 1.0 * (gcms.MASSES == 128))])
    spiked = changed(
        run,
        lambda scan: dataclasses.replace(
            scan, intensity=scan.intensity + 5e3 * (scan.mz == 207) * (abs(scan.time - 0.7) < 1e-6)
        ),
    )
    (only,) = find_components(spiked).components
    assert (only.quantifier, only.area) == (128.0, pytest.approx(2e3, rel=0.03))


def test_an_overloaded_peak_stays_whole_and_isomers_with_a_valley_stay_apart():
    fronting = [Eluting(0.3 + 0.004 * k, 1e4 * (k + 1), mass_spectrum(1)) for k in range(14)]
    isomers = [Eluting(time, 5e4, mass_spectrum(2)) for time in (0.7, 0.728)]
    found = find_components(spectral_run([*fronting, *isomers])).components
    assert [part.areas.sum() for part in found] == pytest.approx([105e4, 5e4, 5e4], rel=0.08)


def test_neither_the_unit_nor_the_range_nor_the_rate_of_scans_moves_an_area(run, found, monkeypatch):
    areas = np.array([part.quantifier_area for part in found.components])
    scaled = find_components(
        changed(run, lambda scan: dataclasses.replace(scan, intensity=1e-4 * scan.intensity))
    )
    assert [1e4 * part.quantifier_area for part in scaled.components] == pytest.approx(areas, rel=1e-3)
    cropped = find_components(run, ComponentSettings(start=0.35, end=0.7))
    assert [part.quantifier_area for part in cropped.components] == pytest.approx(areas[1:5], rel=0.01)
    monkeypatch.setattr(gcms, "STEP", gcms.STEP / 8.0)
    fast = find_components(spectral_run(gcms.mixture()))
    assert [part.areas.sum() for part in fast.components] == pytest.approx(
        [true.area for true in gcms.mixture()], rel=0.08
    )


def test_a_minor_component_has_a_total_area_only_once_its_spectrum_is_known():
    major, minor = Eluting(0.5, 4e5, mass_spectrum(1)), Eluting(0.506, 2e4, mass_spectrum(2))
    run = spectral_run([major, minor])
    assert [part.area is None for part in find_components(run).components] == [False, True]
    alone = spectral_run([minor._replace(time=0.51)], seed=2)
    standards = find_components(alone, marks=[Mark((0.51,), "minor")])
    known = find_components(run, standards=standards).components
    assert [(part.name, part.area) for part in known] == [
        ("", pytest.approx(4e5, rel=0.03)),
        ("minor", pytest.approx(2e4, rel=0.06)),
    ]


def test_a_standard_that_is_absent_names_nothing(run, found):
    absent = find_components(spectral_run([Eluting(time, 5e4, mass_spectrum(30)) for time in (0.2, 0.405)]))
    named = dataclasses.replace(
        absent, components=tuple(dataclasses.replace(part, name="x") for part in absent.components)
    )
    again = find_components(run, standards=named).components
    assert [(part.name, part.areas.sum()) for part in again] == [
        ("", part.areas.sum()) for part in found.components
    ]


def test_edits_are_obeyed_and_move_nothing_else(run, found):
    parts = found.components

    def sums(edits):
        return [part.areas.sum() for part in find_components(run, marks=edits, earlier=found).components]

    before = sums(())
    assert sums(marks.with_change((), parts, name="x")) == before
    assert sums(marks.with_change((), [parts[1]], removed=True)) == before[:1] + before[2:]
    assert sums(marks.with_merged((), parts[1:3])) == pytest.approx(
        [before[0], before[1] + before[2], *before[3:]], rel=0.01
    )
    assert sums(marks.with_merged((), parts[:2])) == pytest.approx(
        [before[0] + before[1], *before[2:]], rel=0.03
    )
    bounded = find_components(run, marks=marks.with_bounds((), parts[0], 0.203, 0.21), earlier=found)
    assert bounded.components[0].time == pytest.approx(0.203)
    added = find_components(run, marks=marks.with_added((), found, 0.1), earlier=found).components
    assert (len(added), "weak" in added[0].flags) == (8, True)


def test_isomers_without_a_valley_are_parted_by_hand():
    run = spectral_run([Eluting(0.5, 1e5, mass_spectrum(1)), Eluting(0.519, 5e4, mass_spectrum(1))])
    found = find_components(run)
    assert len(found.components) == 1
    parted = find_components(run, marks=marks.with_added((), found, 0.52), earlier=found).components
    assert [part.areas.sum() for part in parted] == pytest.approx([1e5, 5e4], rel=0.15)


def test_indices_come_from_the_molecular_ions_and_choose_between_isomers(run, tmp_path):
    ladder = [
        Eluting(time, 5e4, gcms.alkane_spectrum(carbons))
        for time, carbons in ((0.1, 8), (0.3, 10), (0.5, 12), (0.7, 14))
    ]
    alkanes = find_components(spectral_run(ladder))
    entry = gcms.library_text(1)
    text = "\n".join(
        entry.replace("compound 1", f"{name}\nRI: {index}") for name, index in (("far", 1000), ("near", 905))
    )
    (tmp_path / "l.msp").write_text(text)
    found = find_components(run, alkanes=alkanes, library=read(tmp_path / "l.msp").run).components
    assert [part.retention_index for part in found[::3]] == [
        pytest.approx(900, abs=2),
        pytest.approx(1300, abs=2),
        None,
    ]
    near, far = found[0].matches
    assert (near.name, far.score / near.score) == ("near", pytest.approx(0.8))
    assert [carbons for carbons, _ in ladder_of(alkanes, ComponentSettings(first_alkane=9))] == [
        9,
        11,
        13,
        15,
    ]


def test_what_cannot_be_done_is_refused(run, found):
    uv = spectral_run([Eluting(0.5, 900.0, uv_spectrum(250.0))])
    for arguments, words in (
        ({"run": Run.of([Spectrum(np.ones(1), np.ones(1))])}, "no series"),
        ({"run": run, "settings": ComponentSettings(start=5.0)}, "outside the range"),
        ({"run": run, "alkanes": found}, "fewer than three"),
        ({"run": run, "library": run}, "no library"),
        ({"run": uv, "library": gcms.library()}, "UV spectra"),
        ({"run": uv, "standards": found}, "same kind of detector"),
    ):
        with pytest.raises(MsevoError, match=words):
            find_components(**arguments)


def test_a_peak_that_hides_two_compounds_is_impure(run, found):
    trace = run.chromatogram()
    checked = purities(trace, deconvolve(trace, FitSettings(method="drop")), found)
    assert [purity.share for purity in checked] == pytest.approx([1.0, 2 / 3, 10 / 11, 5 / 7], abs=0.02)
    assert [bool(purity.doubt) for purity in checked] == [False, True, True, True]


def test_the_mean_of_a_peak_less_the_background_is_the_compounds_spectrum(run):
    plain, clean = averaged(run, (0.19, 0.21)), averaged(run, (0.19, 0.21), (0.05, 0.15))
    assert (
        plain.intensity[plain.mz.round() == 281]
        > 300.0
        > 60.0
        > clean.intensity[clean.mz.round() == 281].sum()
    )
    strong = mass_spectrum(1) > 0.01
    heights = np.interp(gcms.MASSES[strong], clean.mz, clean.intensity)
    assert heights / heights.sum() == pytest.approx(
        mass_spectrum(1)[strong] / mass_spectrum(1)[strong].sum(), rel=0.1
    )


def test_accurate_masses_are_averaged_apart():
    scans = (
        Spectrum(np.array([200.01, 200.09]) + 2e-4 * k, np.array([1.0, 3.0]), time=k, centroided=True)
        for k in range(3)
    )
    mean = averaged(Run.of(scans), (0.0, 2.0))
    assert (mean.mz.tolist(), mean.intensity.tolist()) == (
        pytest.approx([200.0102, 200.0902]),
        pytest.approx([1.0, 3.0]),
    )


def test_real_runs(data):
    alkanes = find_components(read(data / "gcms/alkanes.mzML.gz").run)
    library = read(data / "gcms/massbank_ei.msp.gz").run
    found = find_components(read(data / "gcms/reaction.mzML.gz").run, library=library, alkanes=alkanes)
    assert (len(alkanes.components), [carbons for carbons, _ in found.alkanes]) == (25, list(range(10, 35)))
    dodecane = next(part for part in found.components if part.matches[0].name == "DODECANE")
    assert dodecane.retention_index == pytest.approx(1200, abs=3)


def test_missing_empty_and_spiked_scans_make_no_area(run, found):
    def damaged(scan):
        spike, empty = abs(scan.time - 0.1) < 1e-6, abs(scan.time - 0.21) < 1e-6
        return dataclasses.replace(
            scan,
            mz=scan.mz[: 0 if empty else None],
            intensity=(scan.intensity * (50 if spike else 1))[: 0 if empty else None],
        )

    mended = find_components(changed(run, damaged)).components
    assert [part.areas.sum() for part in mended] == pytest.approx(
        [part.areas.sum() for part in found.components], rel=0.03
    )
    gapped = Run.of(run.spectrum(index) for index in range(len(run)) if not 40 < index < 70)
    first = find_components(gapped).components[0]
    assert (first.area, "cut_off" in first.flags, first.areas.sum() < 4e4) == (None, True, True)


def test_ions_that_timed_sim_did_not_scan_are_no_steps():
    rng, times = np.random.default_rng(1), np.arange(300) * 0.005
    shapes = [np.exp(-0.5 * ((times - apex) / 0.01) ** 2) for apex in (0.6, 0.85)]
    scans = (
        Spectrum(
            np.array([91.0, 92.0, 65.0]) + 40 * (time > 0.75),
            rng.poisson(500 + np.array([9e3, 5e3, 2e3]) * (a + b)) * 1.0,
            time=time,
        )
        for time, a, b in zip(times, *shapes, strict=True)
    )
    assert [part.area for part in find_components(Run.of(scans)).components] == pytest.approx(
        [16e3 * 0.02507] * 2, rel=0.05
    )


def test_a_dip_takes_no_peak_with_it():
    truth = [Eluting(0.5, 900.0, uv_spectrum(250.0)), Eluting(0.55, 450.0, uv_spectrum(300.0))]
    found = find_components(
        spectral_run([*truth, Eluting(0.75, -450.0, uv_spectrum())], minutes=1.5)
    ).components
    assert [part.areas.sum() for part in found if part.time < 0.65] == pytest.approx([900.0, 450.0], rel=0.08)


@pytest.mark.parametrize(
    ("rungs", "numbered"),
    [
        ("10 11 12 12.4? 13 14", [10, 11, 12, 13, 14]),
        ("10 11 13? 14?", [10, 11]),
        ("9? 10 11? 12 13? 14?", [9, 10, 11, 12, 13, 14]),
        ("10 11 13 14", [10, 11, 13, 14]),
        ("10 11 12 12.7? 13? 14?", [10, 11, 12, 13, 14]),
        ("9 10 11 12 12.6 13 14", [9, 10, 11, 12, 13, 14]),
    ],
)
def test_no_alkane_is_miscounted_for_an_intruder_or_a_gap(rungs, numbered):
    """One with a question mark has no molecular ion."""
    ladder = []
    for rung in rungs.split():
        spectrum = gcms.alkane_spectrum(round(carbons := float(rung.strip("?"))))
        spectrum[14 * round(carbons) + 2 == gcms.MASSES] *= "?" not in rung
        ladder.append(Eluting(0.25 * (carbons - 8), 3000.0, spectrum))
    alkanes = find_components(spectral_run(ladder, 1, 1.8))
    for first in (None, numbered[0]):
        found = np.array(ladder_of(alkanes, ComponentSettings(first_alkane=first)))
        assert found == pytest.approx(np.array([(n, 0.25 * (n - 8)) for n in numbered]), abs=0.02)


def test_isomers_keep_their_names_when_the_run_drifts():
    spectra = [mass_spectrum(seed) for seed in (1, 2, 2, 3)]
    standards, run = (
        spectral_run(
            [
                Eluting(time + drift, 3000.0, one)
                for time, one in zip((2.5, 3.0, 3.1, 3.6), spectra, strict=True)
            ],
            minutes=4.0,
        )
        for drift in (0.0, 0.09)
    )
    found = find_components(standards)
    named = [
        dataclasses.replace(part, name=name) for part, name in zip(found.components, "abcd", strict=True)
    ]
    found = find_components(run, standards=dataclasses.replace(found, components=tuple(named)))
    assert [part.name for part in found.components] == list("abcd")


@pytest.mark.parametrize(("unit", "per_minute"), [("min", 1.0), ("s", 60.0)])
def test_a_table_of_wavelengths_is_a_diode_array_run(tmp_path, unit, per_minute):
    truth = [Eluting(0.5, 900.0, uv_spectrum(250.0)), Eluting(0.53, 450.0, uv_spectrum(300.0))]
    run = spectral_run(truth)
    rows = [[per_minute * scan.time, *scan.intensity] for scan in map(run.spectrum, range(len(run)))]
    heading = ",".join([f"time ({unit})", *(f"{nm:g} nm" for nm in gcms.WAVELENGTHS)])
    np.savetxt(tmp_path / "dad.csv", rows, "%.6f", ",", header=heading, comments="")
    found = find_components(read(tmp_path / "dad.csv").run).components
    assert [part.areas.sum() for part in found] == pytest.approx([900.0, 450.0], rel=0.08)


@pytest.mark.parametrize("seed", range(6))
def test_a_weak_ladder_is_numbered_rightly_or_not_at_all(seed):
    ladder = [
        Eluting(0.1 * (carbons - 6), 300.0, gcms.alkane_spectrum(carbons)) for carbons in range(8, 17, 2)
    ]
    with contextlib.suppress(MsevoError):
        found = ladder_of(find_components(spectral_run(ladder, seed, 1.2)), ComponentSettings())
        assert [carbons for carbons, _ in found] == [8, 10, 12, 14, 16]


@pytest.mark.parametrize(
    "line",
    [
        "RI: 1,050",
        "RETENTIONINDEX: 1.05E+03",
        "Retention_index: SemiStdNP=1050/4/12",
        'Comments: "retention index=1050"',
    ],
)
def test_an_index_is_read_as_libraries_write_it(run, found, tmp_path, line):
    (tmp_path / "l.msp").write_text(gcms.library_text(1).replace("Comments: simulated", line))
    first = find_components(run, library=read(tmp_path / "l.msp").run, earlier=found).components[0]
    assert first.matches[0].retention_index == 1050.0
