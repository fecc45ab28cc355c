"""Sequencing each row of amounts once, from all its MS/MS spectra together."""

import dataclasses
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from msevo_core.batch import LazyInputs, Task
from msevo_core.data import Run, Spectrum
from msevo_core.errors import MsevoError
from msevo_core.lcms import Amounts
from msevo_core.lcms.fragments import spectra_of
from msevo_core.lcms.identities import Identity
from msevo_core.sequencing import Identification, Proteins, SequenceSettings
from msevo_core.sequencing.evidence import COLLISIONAL, centroids_of, is_dia
from msevo_core.sequencing.fdr import USUAL_FDR
from msevo_core.sequencing.grouping import Findings
from msevo_core.sequencing.hits import Hits
from msevo_core.sequencing.instruments import instrument_of
from msevo_core.sequencing.many import Problem, Sequencer
from msevo_core.settings import AUTO

_MOST_REPEATS, _MOST_PEAKS = 8, 400
_SAMPLED_SPECTRA = 300
_LEAST_PPM = 10.0


def sequence_rows(
    amounts: Amounts,
    runs: Sequence[Run],
    keys: Sequence[str],
    settings: SequenceSettings,
    seed: int,
    task: Task,
    proteins: Proteins | None = None,
) -> tuple[list[Identity], SequenceSettings, list[float]]:
    """The peptides found until the task was cancelled, the settings as the data completed them, and the
    decoys'
    confidences. With proteins, only the peptides within the usual false discovery rate are kept."""
    spectra = defaultdict[int, list[tuple[int, int]]](list)
    for column, (run, found) in enumerate(zip(runs, amounts.features, strict=True)):
        rows = np.flatnonzero(amounts.cells[:, column] >= 0)
        indices, owners = spectra_of(
            run, found.table[amounts.cells[rows, column]], found.statistics.tolerance
        )
        for index, row in zip(indices.tolist(), rows[owners].tolist(), strict=True):
            scan = run.scans[index]
            if (
                scan["activation"].decode() in COLLISIONAL
                and scan["polarity"] >= 0
                and not is_dia(scan["isolation_high"] - scan["isolation_low"], scan["charge"])
            ):
                spectra[row].append((column, index))
    if not spectra:
        raise MsevoError(
            "No feature has an MS/MS spectrum of its own, of positive ions, by CID or HCD. DIA scans are "
            "not used."
        )
    order = sorted(spectra, key=lambda row: -np.nansum(amounts.raw_areas[row]))
    places = [
        sorted(spectra[row], key=lambda at: -runs[at[0]].scans["total"][at[1]])[:_MOST_REPEATS]
        for row in order
    ]
    settings = _completed(
        settings, [runs[place[0][0]].spectrum(place[0][1]) for place in places[:_SAMPLED_SPECTRA]], amounts
    )

    def merged(number: int) -> Problem:
        mz, charge, _ = amounts.compounds[order[number]].tolist()
        repeats = [runs[column].spectrum(index) for column, index in places[number]]
        return Problem(
            dataclasses.replace(consensus(repeats, settings), precursor_mz=mz, charge=charge), settings
        )

    proteins = proteins or Proteins()
    results = task.map(Sequencer(settings, Hits(), proteins, seed), LazyInputs(len(order), merged))
    answers = {number: found for number, found in results if isinstance(found, Identification)}
    findings, identities = Findings(answers, USUAL_FDR if proteins.label else None, proteins), []
    for number, (peptide, confidence, origin, start, change, _) in sorted(findings.accepted.items()):
        column = places[number][0][0]
        feature = amounts.features[column].table[amounts.cells[order[number], column]]
        mz, charge, time = feature[["mz", "charge", "time"]].tolist()
        identities.append(
            Identity(
                keys[column], mz, charge, time, peptide, confidence, origin.replace("_", " "), start, change
            )
        )
    return identities, settings, findings.decoys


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
        settings = dataclasses.replace(settings, instrument=instrument_of(samples))
    tolerance = amounts.links.tolerance
    precursor_tolerance = str(tolerance) if tolerance.da else f"{max(2.0 * tolerance.ppm, _LEAST_PPM):g}ppm"
    return dataclasses.replace(
        settings,
        precursor_tolerance=settings.precursor_tolerance or precursor_tolerance,
        isotope_errors=False,
    )
