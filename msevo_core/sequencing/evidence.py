"""A spectrum made ready for sequencing: its peaks, and what its precursor may be."""

import re
from dataclasses import dataclass

import numpy as np

from msevo_core.arrays import Floats
from msevo_core.data import Spectrum
from msevo_core.data.centroids import is_profile
from msevo_core.errors import MsevoError
from msevo_core.sequencing.kernels import tables
from msevo_core.sequencing.kernels.tables import NEUTRON, PROTON, WATER, Peaks
from msevo_core.sequencing.settings import CID, SequenceSettings
from msevo_core.signal.kernels.centroiding import centroided

COLLISIONAL = ("", "CID", "HCD", "PQD", "IRMPD")
"""The activations that give b and y ions. Many files state none."""
ISOTOPE_COSTS = {0: 0.0, 1: 1.0, -1: 2.0, 2: 2.0}
"""Each error of the precursor, with the log odds against it."""
_DA_A_NUCLEON, _NOMINAL_SLACK, _MOST_NOMINAL = 1.0005, 0.45, 7
_LEAST_MASS, _MOST_MASS = 300.0, 6000.0
_FEWEST_PEAKS, _MOST_PEAKS, _MOST_COARSE_PEAKS = 5, 400, 160
_UNKNOWN_CHARGES, _MOST_CHARGE = (2, 3, 1, 4, 5), 8
_DIA_WIDTH = 5.0
"""In m/z. An ion whose charge is stated may have been isolated more widely."""


@dataclass(frozen=True, eq=False)
class Evidence:
    peaks: Peaks
    precursor_mz: float
    charge: int
    slack: float
    """The precursor's tolerance, in Da of the whole peptide."""
    isotope_errors: tuple[int, ...]

    @property
    def total(self) -> float:
        """The summed mass of the residues, in Da."""
        return (self.precursor_mz - PROTON) * self.charge - WATER

    @property
    def reach(self) -> float:
        """The tolerance of a typical fragment, in Da."""
        return self.peaks.da + self.peaks.share * min(self.total, 1000.0)

    @property
    def coarse(self) -> bool:
        """Whether the tolerance cannot tell the precursor's isotopes apart."""
        return self.slack >= NEUTRON / 2.0

    def misses(self, totals: Floats) -> Floats:
        """Rows of the isotope error that fits best, and of what is left over, in tolerances."""
        excess = (self.total - totals) / NEUTRON
        needed = np.ceil(excess - self.slack / NEUTRON) if self.coarse else np.rint(excess)
        errors = np.clip(needed, min(self.isotope_errors), max(self.isotope_errors))
        return np.column_stack((errors, (self.total - errors * NEUTRON - totals) / self.slack))

    def hypotheses(self) -> list[tuple[float, float, float]]:
        """The totals worth a search of their own, each with its tolerance and the log odds against it."""
        if not self.coarse:
            return [
                (self.refined_total(error), self.slack, ISOTOPE_COSTS[error]) for error in self.isotope_errors
            ]
        # The masses of peptides bunch around whole numbers of nucleons.
        low, high = self.total - max(self.isotope_errors) * NEUTRON - self.slack, self.total + self.slack
        totals = _DA_A_NUCLEON * np.arange(np.ceil((low - 0.2) / _DA_A_NUCLEON), (high + 0.2) / _DA_A_NUCLEON)
        refined = sorted(
            (self._by_pairs(total, _NOMINAL_SLACK) for total in totals.tolist()),
            key=lambda hypothesis: -hypothesis[1],
        )
        return [(total, _NOMINAL_SLACK, 0.0) for total, _ in refined[:_MOST_NOMINAL]]

    def refined_total(self, isotope_error: int) -> float:
        return self._by_pairs(self.total - isotope_error * NEUTRON, self.slack)[0]

    def _by_pairs(self, total: float, slack: float) -> tuple[float, float]:
        """As the pairs of peaks that add up to it measure it, and how strongly they agree."""
        mz, levels = self.peaks.mz[:-1], self.peaks.facts[:, tables.LEVEL]
        wanted = total + WATER + 2.0 * PROTON - mz
        partners = ((mz[1:] + mz[:-1]) / 2.0).searchsorted(wanted)
        misses = mz[partners] - wanted
        near = np.abs(misses) < slack
        weights, misses = (levels * levels[partners])[near], misses[near]
        agreement = np.exp(-(((misses - misses[:, np.newaxis]) / (0.5 * self.reach)) ** 2)) * weights
        if not misses.size:
            return total, 0.0
        best = agreement[agreement.sum(axis=1).argmax()]
        return total + float(best @ misses / (best.sum() + 0.1)), float(best.sum())


def evidence_of(spectrum: Spectrum, settings: SequenceSettings) -> list[Evidence]:
    """One for each charge that the precursor may have."""
    if spectrum.level < 2:
        raise MsevoError("It is not an MS/MS spectrum.")
    if not (spectrum.precursor_mz or 0.0) > 0.0 or spectrum.precursor_mz is None:
        raise MsevoError("It has no precursor m/z.")
    if spectrum.polarity == -1 or (spectrum.charge or 0) < 0:
        raise MsevoError("Its ions are negative, and only positive ones are sequenced.")
    if spectrum.activation not in COLLISIONAL:
        raise MsevoError(
            f"It was fragmented by {spectrum.activation}, and only the b and y ions of CID and HCD "
            "are scored."
        )
    low, high = spectrum.isolation_window or (0.0, 0.0)
    if is_dia(high - low, spectrum.charge):
        raise MsevoError(
            f"It is a DIA scan, of all ions within {high - low:.0f} m/z, and so of no one peptide."
        )
    peaks, mz, found = peaks_of(spectrum, settings), spectrum.precursor_mz, []
    for charge in charges_of(spectrum):
        slack = settings.tolerances[0].at(mz) * charge
        found.append(Evidence(peaks, mz, charge, slack, isotope_errors_for(slack, settings)))
    if not (
        usable := [
            evidence
            for evidence in found
            if _LEAST_MASS <= evidence.total <= _MOST_MASS and evidence.charge <= _MOST_CHARGE
        ]
    ):
        raise MsevoError(
            f"Its precursor is not of {_LEAST_MASS:.0f} to {_MOST_MASS:.0f} Da, with a charge up to "
            f"{_MOST_CHARGE}."
        )
    return usable


def is_dia(width: float, charge: int | None) -> bool:
    return width >= (2.0 if charge else 1.0) * _DIA_WIDTH


def isotope_errors_for(slack: float, settings: SequenceSettings) -> tuple[int, ...]:
    """A coarse measurement errs only upward, towards the top of the envelope."""
    return (
        tuple(error for error in ISOTOPE_COSTS if error >= 0 or slack < NEUTRON / 2.0)
        if settings.isotope_errors
        else (0,)
    )


def charges_of(spectrum: Spectrum) -> tuple[int, ...]:
    if spectrum.charge:
        return (spectrum.charge,)
    listed = next((text for key, text in spectrum.fields.items() if key.lower() == "charge"), "")
    return (
        tuple(dict.fromkeys(int(digit) for digit in re.findall(r"(?<![\d.])[1-9](?!\d)", listed)))
        or _UNKNOWN_CHARGES
    )


def centroids_of(spectrum: Spectrum) -> tuple[Floats, Floats]:
    sound = (
        np.isfinite(spectrum.mz + spectrum.intensity) & (spectrum.mz > 0.0) & (spectrum.mz < 2.0 * _MOST_MASS)
    )
    order = np.argsort(spectrum.mz[sound], kind="stable")
    mz, intensity = spectrum.mz[sound][order].astype(float), spectrum.intensity[sound][order].astype(float)
    # A profile saved as MGF claims to be centroids, but its tallest points have close neighbours of like
    # height.
    if spectrum.centroided is False or (mz.size > 50 and is_profile(mz, intensity)):
        mz, intensity = centroided(mz, intensity)
    return mz[intensity > 0.0], intensity[intensity > 0.0]


def peaks_of(spectrum: Spectrum, settings: SequenceSettings) -> Peaks:
    mz, intensity = centroids_of(spectrum)
    if mz.size < _FEWEST_PEAKS:
        raise MsevoError(f"It has fewer than {_FEWEST_PEAKS} peaks.")
    ranks = np.empty(mz.size)
    ranks[np.argsort(-intensity, kind="stable")] = np.arange(mz.size)
    kept = ranks < (_MOST_COARSE_PEAKS if settings.kind == CID else _MOST_PEAKS)
    mz, intensity, facts = mz[kept], intensity[kept], np.zeros((kept.sum(), tables.FACTS))
    facts[:, tables.LEVEL] = 1.0 - np.log1p(ranks[kept] / 3.0) / np.log(300.0)
    facts[:, tables.STRENGTH], facts[:, tables.PORTION] = (
        np.sqrt(intensity / intensity.max()),
        intensity / intensity.sum(),
    )
    buckets, tolerance = (
        mz.searchsorted(np.arange(int(mz[-1] * tables.BUCKETS_A_DA) + 2) / tables.BUCKETS_A_DA),
        settings.tolerances[1],
    )
    peaks = Peaks(np.append(mz, np.inf), facts, buckets, float(tolerance.da), 1e-6 * tolerance.ppm)
    tables.mark_isotopes(peaks)
    return peaks
