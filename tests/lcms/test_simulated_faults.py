"""Runs that once gave a wrong answer."""

import numpy as np
import pytest

from msevo_core.alignment import align
from msevo_core.chemistry import formula_of
from msevo_core.data import Run, Spectrum
from msevo_core.lcms import find_features, quantify
from msevo_core.simulation.lcms import Analyte, Instrument, lcms_run
from tests.lcms.made import MINUTES, peptide, rows_at, run_with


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
