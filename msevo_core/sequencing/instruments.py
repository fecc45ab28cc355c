"""What measured a spectrum: as its file says, or else as its masses show."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from msevo_core.data import Run, Spectrum
from msevo_core.data.spectrum import ANALYSER, FOURIER, ION_TRAP, QUADRUPOLE, TOF
from msevo_core.sequencing.evidence import centroids_of
from msevo_core.sequencing.kernels.tables import AMMONIA, CO, WATER
from msevo_core.sequencing.peptides import MASSES
from msevo_core.sequencing.settings import CID, HCD, SequenceSettings
from msevo_core.settings import AUTO

_STEPS = np.array([*set(MASSES.values()), WATER, AMMONIA, CO])
_TALLEST, _SAMPLED, _DOUBT = 50, 100, 3
_EXACT, _NEAR = 0.008, 0.3
"""In Da, by which the gap between two peaks may miss a residue or a loss."""
_EXACT_SHARE = 0.2
"""Of the near gaps. An ion trap has about a twentieth exact, and an Orbitrap or a TOF about half."""


def completed(settings: SequenceSettings, spectrum: Spectrum) -> SequenceSettings:
    """With the instrument of a lone spectrum."""
    if not _is_open(settings):
        return settings
    return dataclasses.replace(settings, instrument=instrument_of([spectrum]))


class Instruments:
    """Those of a run. Spectra of one description are judged together, as one alone may show too little."""

    def __init__(self, run: Run, settings: SequenceSettings) -> None:
        self._run, self._settings, self._kinds = run, settings, dict[tuple[str, str], str]()
        surveys = np.flatnonzero(run.scans["level"] == 1)
        if (
            surveys.size
            and run.analyser_of(int(surveys[0])) in (FOURIER, TOF)
            and settings.instrument == AUTO
        ):
            exact = str(SequenceSettings(instrument=HCD).tolerances[0])
            self._settings = dataclasses.replace(
                settings, precursor_tolerance=settings.precursor_tolerance or exact
            )

    def settings_for(self, spectrum: Spectrum) -> SequenceSettings:
        if not _is_open(self._settings):
            return self._settings
        if (key := _description(spectrum)) not in self._kinds:
            scans = self._run.msms_scans
            sample = map(self._run.spectrum, scans[:: scans.size // _SAMPLED + 1].tolist())
            alike = [other for other in sample if _description(other) == key]
            self._kinds[key] = instrument_of(alike or [spectrum])
        return dataclasses.replace(self._settings, instrument=self._kinds[key])


def instrument_of(spectra: Sequence[Spectrum]) -> str:
    """A file's word for an exact analyser is not enough: many name only the hybrid's first."""
    if all(spectrum.fields.get(ANALYSER) in (ION_TRAP, QUADRUPOLE) for spectrum in spectra):
        return CID
    exact = near = 0
    for mz, intensity in map(centroids_of, spectra):
        tallest = mz[np.argsort(-intensity)[:_TALLEST]]
        gaps = np.subtract.outer(tallest, tallest)
        misses = np.abs(gaps[(gaps > 16.0) & (gaps < 187.0), np.newaxis] - _STEPS).min(axis=1)
        exact, near = exact + int(np.sum(misses < _EXACT)), near + int(np.sum(misses < _NEAR))
    # One short peptide has too few gaps to tell, so it takes a few more than chance to decide for a trap.
    return CID if exact + _DOUBT < _EXACT_SHARE * near else HCD


def _is_open(settings: SequenceSettings) -> bool:
    return settings.instrument == AUTO and not settings.fragment_tolerance


def _description(spectrum: Spectrum) -> tuple[str, str]:
    return spectrum.fields.get(ANALYSER, ""), spectrum.activation
