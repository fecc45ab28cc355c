"""Simulated high-resolution MS/MS spectra of known peptides."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from msevo_core.data import Spectrum
from msevo_core.files import replacing
from msevo_core.sequencing.kernels.tables import CO, NEUTRON, PROTON, WATER
from msevo_core.sequencing.notation import peptide_in

_INNER = (
    "G",
    "A",
    "S",
    "P",
    "V",
    "T",
    "L",
    "L",
    "N",
    "D",
    "Q",
    "E",
    "A",
    "F",
    "Y",
    "H",
    "M",
    "C[+57.021]",
    "V",
    "E",
)


def fragment_spectrum(peptide: str, seed: int, charge: int = 2, missing: float = 0.0) -> Spectrum:
    """`missing` is the share of the bonds that do not break."""
    rng, masses = np.random.default_rng(seed), np.array([residue.mass for residue in peptide_in(peptide)])
    prefixes, count = masses.cumsum()[:-1], masses.size - 1
    ease = rng.lognormal(0.0, 0.5, count) * (rng.random(count) >= missing)
    ys, early = masses.sum() - prefixes + WATER, np.exp(-np.arange(count) / 3.0) * (np.arange(count) > 0)
    series = (
        (ys + PROTON, 100.0),
        (ys + PROTON + NEUTRON, ys / 20.0),
        (ys + PROTON - WATER, 6.0),
        (ys / 2.0 + PROTON, 50.0 * (charge > 2) * (ys > 700.0)),
        (prefixes + PROTON, 90.0 * early),
        (prefixes + PROTON - CO, 80.0 * early**3),
    )
    mz = np.concatenate(
        [*(ions for ions, _ in series), masses + PROTON - CO, rng.uniform(100.0, masses.sum(), 60)]
    )
    heights = np.concatenate(
        [*(ease * level for _, level in series), np.full(masses.size, 10.0), np.full(60, 4.0)]
    )
    heights *= rng.lognormal(0.0, 0.3, heights.size)
    _, kept = np.unique(mz.round(2), return_index=True)
    kept = kept[(heights[kept] > 3.0) & (mz[kept] > 100.0)]
    measured = mz[kept] * (1.0 + 3e-6 * rng.standard_normal(kept.size))
    precursor = (masses.sum() + WATER) / charge + PROTON
    return Spectrum(
        measured.round(4),
        (100.0 * heights[kept]).round(),
        title=f"simulated {seed}",
        level=2,
        precursor_mz=round(float(precursor), 5),
        charge=charge,
        polarity=1,
        centroided=True,
        fields={"SEQ": peptide},
    )


def tryptic_spectra(seed: int, count: int) -> list[Spectrum]:
    """Of random peptides. Some lack a few ions, as most real ones do."""
    rng = np.random.default_rng(seed)
    peptides = [
        "".join([*rng.choice(_INNER, rng.integers(7, 15)), rng.choice(("K", "R"))]) for _ in range(count)
    ]
    return [
        fragment_spectrum(peptide, 1000 * seed + k, 2 + (k % 4 == 3), 0.2 * (k % 3 == 2))
        for k, peptide in enumerate(peptides)
    ]


def write_mgf(path: Path, spectra: Iterable[Spectrum]) -> None:
    with replacing(path) as temporary, temporary.open("w", encoding="utf-8", newline="\n") as file:
        for spectrum in spectra:
            fields = {
                "TITLE": spectrum.title,
                "PEPMASS": spectrum.precursor_mz,
                "CHARGE": spectrum.charge and f"{spectrum.charge}+",
                **spectrum.fields,
            }
            lines = [f"{key}={value}" for key, value in fields.items() if value]
            lines += [
                f"{mz} {height}"
                for mz, height in zip(spectrum.mz.tolist(), spectrum.intensity.tolist(), strict=True)
            ]
            file.write("\n".join(("BEGIN IONS", *lines, "END IONS\n")))
