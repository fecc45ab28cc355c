"""A trace knows whether it is a list of centroids."""

import numpy as np
import pytest

from msevo_core.data import Run, Spectrum
from msevo_core.data.spectrum import OPTICAL
from msevo_core.project import Project, items_for, load_project, save_project
from msevo_core.readers import read, read_samples, read_traces
from tests.readers import samples


def centroids(count=250):
    rng = np.random.default_rng(1)
    return np.sort(rng.uniform(2000.0, 12000.0, count)), rng.lognormal(7.0, 1.0, count)


def profile(x, centres, width):
    return x, sum(1000.0 / (k + 1) * np.exp(-0.5 * ((x - at) / width) ** 2) for k, at in enumerate(centres))


def trimmed(x, y, least=5.0):
    return x[y > least], y[y > least]


FINE, FLIGHT = np.arange(400.0, 440.0, 0.015), np.linspace(45.0, 110.0, 9000) ** 2
PROFILES = {
    "whole": profile(FINE, (410.0, 411.0, 425.0), 0.03),
    "trimmed": trimmed(*profile(FINE, np.arange(401.0, 439.0, 1.37), 0.03)),
    "three narrow peaks": trimmed(*profile(FINE, (410.005, 411.01, 425.005), 0.012)),
    "rounded": trimmed(*profile(FINE.round(2), np.arange(401.0, 439.0, 1.37), 0.03)),
    "MALDI": profile(FLIGHT, (3000.0, 6773.8, 9000.0), 5.0),
    "trimmed MALDI": trimmed(*profile(FLIGHT, np.arange(3000.0, 9000.0, 271.0), 5.0)),
    "one coarse peak": profile(np.arange(6760.0, 6790.0), (6773.8,), 4.0),
    "noise": (FLIGHT, np.random.default_rng(2).exponential(1.0, FLIGHT.size) ** 4),
}


def table(x, y, heading="m/z"):
    return "\n".join(
        [f"{heading},intensity", *(f"{a:.4f},{b:.2f}" for a, b in zip(x, y, strict=True))]
    ).encode()


@pytest.mark.parametrize("count", [6, 250, 3000])
def test_a_table_of_centroids_is_known_in_either_order(opened, count):
    x, y = centroids(count)
    assert opened(table(x, y)).traces[0].centroided
    assert opened(table(x[::-1], y[::-1])).traces[0].centroided


@pytest.mark.parametrize("name", PROFILES)
def test_a_table_of_a_profile_is_not_centroided(opened, name):
    assert not opened(table(*PROFILES[name])).traces[0].centroided


def test_a_long_table_is_judged_by_all_its_lines(opened):
    x, y = PROFILES["MALDI"]
    strays = np.sort(np.random.default_rng(3).uniform(100.0, 2000.0, 220))
    assert not opened(table(np.append(strays, x), np.append(np.ones(220), y))).traces[0].centroided


@pytest.mark.parametrize("heading", ["Time (min)", "x"])
def test_only_a_mass_spectrum_can_be_centroided(opened, heading):
    assert not opened(table(*centroids(), heading)).traces[0].centroided
    assert not Run.of([Spectrum(*centroids(), level=OPTICAL, centroided=True)]).profile(0).centroided


def test_what_the_file_states_is_believed():
    x, y = PROFILES["whole"]
    run = Run.of(
        [Spectrum(x, y, time=1.0, centroided=True), Spectrum(*centroids(), time=2.0, centroided=False)]
    )
    assert [run.profile(0).centroided, run.profile(1).centroided] == [True, False]
    assert not run.chromatogram().centroided


def test_a_spectrum_that_does_not_say_is_judged():
    envelopes = np.add.outer([500.3, 644.8], 0.5017 * np.arange(8)).ravel(), np.tile(0.8 ** np.arange(8), 2)
    profiles = [PROFILES[name] for name in ("whole", "trimmed", "MALDI", "trimmed MALDI", "one coarse peak")]
    run = Run.of(Spectrum(*each) for each in (centroids(), centroids(3000), envelopes, *profiles))
    assert [run.profile(k).centroided for k in range(len(run))] == [True] * 3 + [False] * 5


@pytest.mark.parametrize(
    "name", [name for name in samples.SPECTRA if name.startswith(("MGF", "MSP", "JCAMP", "Xcal"))]
)
def test_peak_lists_are_centroided(opened, name):
    assert opened(samples.SPECTRA[name]).run.profile(0).centroided


def test_the_flag_reaches_samples_and_projects(opened, tmp_path):
    content = opened(table(*centroids()), "list.csv")
    assert read_samples(tmp_path / "list.csv").samples[0].spectrum.centroided
    save_project(Project().with_items(*items_for(content)), tmp_path / "saved.msevo")
    (item,) = load_project(tmp_path / "saved.msevo").traces.values()
    assert item.trace.centroided


def test_real_spectra(data):
    for folder in ("ovarian_8-7-02", "species4", "fiedler2009_subset"):
        files = sorted((data / "biomarkers" / folder).rglob("*.*"))
        assert not read_traces(next(each for each in files if each.name != "samples.csv"))[0].centroided
    run = read(data / "lcms" / "centroided.mzML").run
    assert run.spectrum(0).centroided is None
    # A scan that is one unbroken envelope cannot be told from a coarse profile.
    assert np.mean([run.profile(k).centroided for k in range(len(run))]) > 0.95
