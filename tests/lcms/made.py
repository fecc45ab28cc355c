import dataclasses

import numpy as np

from msevo_core.chemistry import peptide_formula
from msevo_core.data import Run, Spectrum
from msevo_core.simulation.fragments import fragment_spectrum
from msevo_core.simulation.lcms import Analyte, lcms_run, peptides

MINUTES, PEPTIDE = 5.0, "LVNELTEFAK"


def peptide(sequence=PEPTIDE, charge=2, time=2.5, area=1e6, **rest):
    return Analyte(peptide_formula(sequence), charge, time, area, **rest)


def run_with(*compounds, seed=1, company=25, scale=1.0, **rest):
    """Among other peptides, which are the same in every run."""
    others = [dataclasses.replace(each, area=scale * each.area) for each in peptides(7, company, MINUTES)]
    return lcms_run([*compounds, *others], MINUTES, seed, **rest)


def with_fragments(run, seed):
    """And one MS/MS spectrum of the usual peptide, at its apex."""
    fragments = dataclasses.replace(fragment_spectrum(PEPTIDE, seed), time=2.5, fields={})
    spectra = sorted([*map(run.spectrum, range(len(run))), fragments], key=lambda each: each.time)
    return dataclasses.replace(Run.of(spectra), source=run.source)


def rows_at(table, compound):
    return np.flatnonzero(np.abs(table["mz"] - compound.mz) < 0.01)


def changed(run, change):
    spectra = (change(run.spectrum(index)) for index in range(len(run)))
    return dataclasses.replace(Run.of(spectra), source=run.source)


def as_profile(spectrum, centroided):
    grid = np.unique(np.round(spectrum.mz[:, np.newaxis] / 0.004) + np.arange(-8, 9)) * 0.004
    bells = (
        np.exp(-0.5 * ((grid[:, np.newaxis] - spectrum.mz) / 0.006) ** 2) * 0.004 / 0.006 / np.sqrt(2 * np.pi)
    )
    return Spectrum(grid, bells @ spectrum.intensity, time=spectrum.time, centroided=centroided)
