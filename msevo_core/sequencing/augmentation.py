"""Altered copies of labelled spectra, so that the score does not learn one instrument's habits."""

import dataclasses

import numpy as np

from msevo_core.arrays import Floats
from msevo_core.data import Spectrum
from msevo_core.sequencing.evidence import centroids_of
from msevo_core.sequencing.kernels.tables import AMMONIA, CO, NEUTRON, PROTON, WATER
from msevo_core.sequencing.peptides import Peptide

_CUT_OFF = 0.28
"""An ion trap loses the fragments under this share of the precursor's m/z."""


def roughened(spectrum: Spectrum, peptide: Peptide, rng: np.random.Generator) -> tuple[Spectrum, Peptide]:
    """Thinned, jittered, and sometimes rounded or without isotopes. One in four stays as it is."""
    if rng.random() < 0.25 or spectrum.precursor_mz is None:
        return spectrum, peptide
    mz, intensity = centroids_of(spectrum)
    intensity = intensity * rng.lognormal(0.0, 0.3, mz.size)
    kept = (intensity >= np.quantile(np.append(intensity, 0.0), 0.7 * rng.random() ** 1.5)) & (
        rng.random(mz.size) > 0.04
    )
    if rng.random() < 0.3:
        kept &= np.abs(mz[mz.searchsorted(mz - NEUTRON - 0.02)] + NEUTRON - mz) > 0.02
    mz = mz * (1.0 + 1e-6 * (rng.normal(0.0, 3.0) + rng.uniform(0.0, 5.0) * rng.standard_normal(mz.size)))
    mz = mz.round(2) if rng.random() < 0.15 else mz
    precursor = (
        _precursor(peptide, spectrum) if spectrum.charge and rng.random() < 0.5 else spectrum.precursor_mz
    )
    precursor *= 1.0 + 3e-6 * rng.standard_normal()
    return dataclasses.replace(
        spectrum, mz=mz[kept], intensity=intensity[kept], precursor_mz=precursor, centroided=True
    ), peptide


def as_ion_trap(spectrum: Spectrum, peptide: Peptide, rng: np.random.Generator) -> tuple[Spectrum, Peptide]:
    """A simulated ion-trap spectrum, of the peptide or a part of it. Where it breaks follows the real one."""
    masses, (mz, intensity) = np.array([residue.mass for residue in peptide]), centroids_of(spectrum)
    ys = masses[::-1].cumsum()[-2::-1] + WATER
    seen = sum(_heights(mz, intensity, series + PROTON) for series in (ys, ys / 2.0, masses.cumsum()[:-1]))
    ease = (seen / (np.max(seen) or 1.0) + 0.03) ** 0.6 * rng.lognormal(0.0, 0.65, ys.size)
    first, stop = int(rng.integers(max(len(peptide) - 6, 1))) * (rng.random() < 0.4), len(peptide)
    stop -= int(rng.integers(1, max(stop - first - 5, 2))) * (rng.random() < 0.3 and stop - first > 6)
    peptide, masses, ease = peptide[first:stop], masses[first:stop], ease[first : stop - 1]
    basic = np.array([{"R": 1.0, "K": 0.8, "H": 0.7}.get(residue.letter, 0.04) for residue in peptide])
    charge = int(
        np.clip(round(0.7 + 0.8 * basic.sum() + rng.normal(-0.1, 0.55)), 1 + (masses.sum() > 1700.0), 4)
    )
    spectrum = dataclasses.replace(spectrum, charge=charge)
    precursor, prefixes = _precursor(peptide, spectrum), masses.cumsum()[:-1]
    place = prefixes / masses.sum()
    ease = (
        ease
        * (0.15 + np.sin(np.pi * place))
        * np.where([residue.letter == "P" for residue in peptide[1:]], 2.5, 1.0)
    )
    ease[0] *= 0.2
    held = (0.5 + basic.cumsum()[:-1]) / (0.5 + basic.sum()) + rng.normal(0.0, 0.08)
    ions, isotopes = [], (rng.random() < (0.4 if charge == 1 else 0.9)) / 2200.0
    for mass, share, size in (
        (prefixes, held, rng.lognormal(-0.5, 0.5)),
        (masses.sum() - prefixes + WATER, 1.0 - held, 1.0),
    ):
        for ion_charge in range(1, min(charge, 3) + 1):
            level = (
                size
                * ease
                * (0.02 + np.exp(-(((ion_charge - np.maximum(charge * share, 0.9)) / 0.6) ** 2)))
                * (mass > 330.0 * ion_charge - 400.0)
            )
            level *= np.clip(3.0 * share, 0.2, 1.0) if charge == 1 else 1.0
            losses = (
                (0.0, 1.0),
                (-WATER, 0.2 * size**-0.3),
                (-AMMONIA, 0.15),
                (-CO, 0.07 * (mass is prefixes)),
            )
            for shift, part in losses:
                heights = (
                    level * part * rng.lognormal(-0.5 * bool(shift), 0.6 + 0.5 * bool(shift), level.size)
                )
                ions.append(((mass + shift) / ion_charge + PROTON, heights))
                ions.append(
                    (
                        (mass + shift + NEUTRON) / ion_charge + PROTON,
                        heights * mass * isotopes * rng.lognormal(-0.2, 0.4, level.size),
                    )
                )
    top, count = max(ion[1].max() for ion in ions), int(rng.uniform(40.0, 350.0))
    ions.append(
        (precursor - np.array([WATER, AMMONIA, 2.0 * WATER]) / charge, top * rng.lognormal(-1.8, 1.2, 3))
    )
    strays = (
        np.rint(np.abs(rng.normal(precursor * (0.75 if charge == 1 else 1.1), 0.45 * precursor, count)))
        * 1.0005
    )
    ions.append(
        (
            strays + rng.normal(0.0, 0.15 * charge, count),
            top * rng.lognormal(rng.uniform(-4.9, -3.5), 0.9, count),
        )
    )
    mz, intensity = map(np.concatenate, zip(*ions, strict=True))
    kept = (
        (mz > _CUT_OFF * precursor)
        & (mz < min(2000.0, masses.sum() + 10.0))
        & (intensity > rng.uniform(0.002, 0.02) * top)
    )
    mz = (
        mz[kept]
        + rng.normal(0.0, 0.04)
        + rng.normal(0.0, rng.uniform(0.05, 0.15), kept.sum()) * (1.0 + 0.01 * top / intensity[kept]) ** 0.4
    )
    order = np.argsort(mz)
    mz, intensity = mz[order], intensity[kept][order]
    firsts = np.flatnonzero(np.diff(mz, prepend=0.0) > 0.45)
    sums = np.add.reduceat(intensity, firsts)
    # A trap reports the top of an envelope that it hardly resolves.
    precursor += rng.normal(0.0, 0.15) * rng.random() + 8e-4 * masses.sum() * rng.random() / charge
    return dataclasses.replace(
        spectrum,
        mz=np.add.reduceat(mz * intensity, firsts) / sums,
        intensity=sums,
        precursor_mz=precursor,
        centroided=True,
    ), peptide


def _precursor(peptide: Peptide, spectrum: Spectrum) -> float:
    return (sum(residue.mass for residue in peptide) + WATER) / (spectrum.charge or 2) + PROTON


def _heights(mz: Floats, intensity: Floats, wanted: Floats) -> Floats:
    return (intensity * (np.abs(mz - wanted[:, np.newaxis]) < 0.02)).max(axis=1, initial=0.0)
