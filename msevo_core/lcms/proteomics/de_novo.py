"""Sequencing each row of amounts once, from all its MS/MS spectra together."""

import dataclasses
import functools
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from msevo_core.batch import LazyInputs, Task
from msevo_core.data import Run, Spectrum
from msevo_core.errors import MsevoError
from msevo_core.lcms import Amounts
from msevo_core.lcms.fragments import spectra_of
from msevo_core.lcms.identities import Identity
from msevo_core.sequencing import Identification, SequenceSettings
from msevo_core.sequencing.analysis import identify
from msevo_core.sequencing.evidence import COLLISIONAL, centroids_of
from msevo_core.sequencing.locks import Locks
from msevo_core.sequencing.model import ScoreModel, model_for
from msevo_core.sequencing.settings import CID, HCD
from msevo_core.settings import AUTO

_MOST_REPEATS, _MOST_PEAKS = 8, 400
_COMMON_IONS = np.array([110.0713, 120.0808, 129.1022, 136.0757, 147.1128, 175.1190])
"""Immonium and y1 ions, which most tryptic spectra show."""
_SAMPLED_SPECTRA, _ACCURATE = 300, 0.012
_LEAST_PPM = 10.0


def sequence_rows(
    amounts: Amounts,
    runs: Sequence[Run],
    keys: Sequence[str],
    settings: SequenceSettings,
    seed: int,
    task: Task,
) -> tuple[list[Identity], SequenceSettings]:
    """The peptides found until the task was cancelled, and the settings as they were completed from the
    data."""
    spectra = defaultdict[int, list[tuple[int, int]]](list)
    for column, (run, found) in enumerate(zip(runs, amounts.features, strict=True)):
        rows = np.flatnonzero(amounts.cells[:, column] >= 0)
        indices, owners = spectra_of(
            run, found.table[amounts.cells[rows, column]], found.statistics.tolerance
        )
        for index, row in zip(indices.tolist(), rows[owners].tolist(), strict=True):
            if run.scans["activation"][index].decode() in COLLISIONAL and run.scans["polarity"][index] >= 0:
                spectra[row].append((column, index))
    if not spectra:
        raise MsevoError("No feature has an MS/MS spectrum of positive ions, by CID or HCD.")
    order = sorted(spectra, key=lambda row: -np.nansum(amounts.raw_areas[row]))
    places = [
        sorted(spectra[row], key=lambda at: -runs[at[0]].scans["total"][at[1]])[:_MOST_REPEATS]
        for row in order
    ]
    settings = _completed(
        settings, [runs[place[0][0]].spectrum(place[0][1]) for place in places[:_SAMPLED_SPECTRA]], amounts
    )

    def merged(number: int) -> Spectrum:
        mz, charge, _ = amounts.compounds[order[number]].tolist()
        repeats = [runs[column].spectrum(index) for column, index in places[number]]
        return dataclasses.replace(consensus(repeats, settings), precursor_mz=mz, charge=charge)

    found_peptides, work = [], functools.partial(_identify, settings, model_for(settings), seed)
    for number, result in sorted(task.map(work, LazyInputs(len(order), merged)), key=lambda pair: pair[0]):
        if isinstance(result, Identification):
            column = places[number][0][0]
            feature = amounts.features[column].table[amounts.cells[order[number], column]]
            mz, charge, time = feature[["mz", "charge", "time"]].tolist()
            found_peptides.append(
                Identity(
                    keys[column],
                    mz,
                    charge,
                    time,
                    result.peptide,
                    result.confidence,
                )
            )
    return found_peptides, settings


def consensus(repeats: Sequence[Spectrum], settings: SequenceSettings) -> Spectrum:
    """Their sum. Each counts by the root of its strength, so that a weak one adds little noise."""
    masses, weights = [], []
    for mz, intensity in map(centroids_of, repeats):
        kept = np.argsort(-intensity)[:_MOST_PEAKS]
        masses.append(mz[kept])
        weights.append(intensity[kept] / np.sqrt(intensity.sum() or 1.0))
    mz, weight, peaks = np.concatenate(masses), np.concatenate(weights), []
    free = np.ones(mz.size, dtype=bool)
    for index in np.argsort(-weight, kind="stable").tolist():
        if free[index]:
            near = free & (np.abs(mz - mz[index]) < 0.85 * settings.tolerances[1].at(float(mz[index])))
            peaks.append((mz[near] @ weight[near] / weight[near].sum(), weight[near].sum()))
            free &= ~near
    merged = np.array(sorted(peaks)).reshape(-1, 2)
    return Spectrum(merged[:, 0], merged[:, 1], level=2, centroided=True)


def _completed(settings: SequenceSettings, samples: Sequence[Spectrum], amounts: Amounts) -> SequenceSettings:
    """A feature's m/z is monoisotopic, and as exact as the survey scans, whatever measured the fragments."""
    if settings.instrument == AUTO and not settings.fragment_tolerance:
        misses = np.concatenate(
            [
                np.abs(centroids_of(sample)[0][:, np.newaxis] - _COMMON_IONS).min(axis=0, initial=1.0)
                for sample in samples
            ]
        )
        near = misses[misses < 0.3]
        coarse = np.mean(near < _ACCURATE) < 0.3 if near.size >= 5 else samples[0].activation == "CID"
        settings = dataclasses.replace(settings, instrument=CID if coarse else HCD)
    tolerance = amounts.links.tolerance
    precursor_tolerance = str(tolerance) if tolerance.da else f"{max(2.0 * tolerance.ppm, _LEAST_PPM):g}ppm"
    return dataclasses.replace(
        settings,
        precursor_tolerance=settings.precursor_tolerance or precursor_tolerance,
        isotope_errors=False,
    )


def _identify(settings: SequenceSettings, model: ScoreModel, seed: int, spectrum: Spectrum) -> Identification:
    return identify(spectrum, settings, model, (), Locks(), seed)
