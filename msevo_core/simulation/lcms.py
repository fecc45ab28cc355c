"""Simulated LC-MS runs of known analytes."""

import dataclasses
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from msevo_core.arrays import Floats
from msevo_core.chemistry import PROTON, RESIDUES, Formula, isotope_pattern, mass_of, peptide_formula
from msevo_core.data import Run, Source, Spectrum

_ISOTOPES, _SPACING = 10, 1.0029
_HALOGEN_SPACING = 0.9987


@dataclass(frozen=True)
class Analyte:
    formula: Formula
    charge: int
    time: float
    """Of the apex, in minutes."""
    area: float
    """Of its first three isotopes."""
    fwhm: float = 0.2
    tail: float = 0.5
    """The length of its exponential tail, in standard deviations of its bell."""

    @property
    def mz(self) -> float:
        return mass_of(self.formula) / self.charge + PROTON


@dataclass(frozen=True)
class Instrument:
    scan_seconds: float = 1.0
    ppm: float = 1.5
    """The scatter of a strong ion's m/z. A weak one's is up to three times that."""
    relative_noise: float = 0.05
    threshold: float = 1000.0
    """Weaker points are not reported. The noise of intensity is a third of it."""
    stray_points: int = 100
    """In each scan."""


def peptides(seed: int, count: int, minutes: float) -> list[Analyte]:
    """Random tryptic sequences of charge 1 to 5, over three decades of amount.

    A tenth have an isomer 1.2 to 2.5 widths away, and a tenth a partner whose isotopes fall among or on
    their own, within 1.5 widths.
    """
    rng, made = np.random.default_rng(seed), list[Analyte]()
    letters = [residue for residue in RESIDUES if residue not in "KR"] + list("AGLSVEDT")
    while len(made) < count:
        formula = peptide_formula(
            "".join([*rng.choice(letters, rng.integers(6, 34)), rng.choice(["K", "R"])])
        )
        charge = int(np.clip(round(mass_of(formula) / rng.uniform(450.0, 950.0)), 1, 5))
        time, fwhm = rng.uniform(0.9, minutes - 1.1), 0.2 * rng.lognormal(0.0, 0.15)
        made.append(
            first := Analyte(
                formula, charge, time, 10.0 ** rng.uniform(3.7, 6.7), fwhm, rng.uniform(0.2, 1.0)
            )
        )
        kind, side, area = (
            rng.random(),
            rng.choice([-1.0, 1.0]),
            max(first.area * 3.0 ** rng.uniform(-1.0, 1.0), 5e3),
        )
        if kind < 0.1:
            made.append(
                dataclasses.replace(first, time=time + side * fwhm * rng.uniform(1.2, 2.5), area=area)
            )
        elif kind < 0.2:
            heavier = {**formula, "H": formula["H"] + int(rng.integers(2, 5))}
            made.append(
                dataclasses.replace(
                    first, formula=heavier, time=time + side * fwhm * rng.uniform(0.0, 1.5), area=area
                )
            )
    return made[:count]


def lcms_run(
    analytes: Sequence[Analyte],
    minutes: float,
    seed: int,
    instrument: Instrument | None = None,
    drift: Callable[[float], float] = lambda _: 0.0,
    name: str = "",
) -> Run:
    """Centroided. `drift` is added to each analyte's time."""
    rng, instrument = np.random.default_rng(seed), instrument or Instrument()
    time, threshold = np.arange(0.0, minutes, instrument.scan_seconds / 60.0), instrument.threshold
    parts = [
        np.zeros((3, 0)),
        *(
            _points(analyte, time, analyte.time + drift(analyte.time), threshold / 4.0)
            for analyte in analytes
        ),
    ]
    strays = time.size * instrument.stray_points
    parts.append(
        np.array(
            [
                rng.integers(time.size, size=strays),
                rng.uniform(100.0, 1400.0, strays),
                threshold * rng.lognormal(0.5, 0.4, strays),
            ]
        )
    )
    scans, mz, level = _merged(*np.hstack(parts))
    level = level * rng.normal(1.0, instrument.relative_noise, level.size) + rng.normal(
        0.0, threshold / 3.0, level.size
    )
    scans, mz, level = (column[level > threshold] for column in (scans, mz, level))
    mz *= 1.0 + 1e-6 * instrument.ppm * (1.0 + 2.0 * threshold / level) * rng.standard_normal(mz.size)
    edges = np.searchsorted(scans, np.arange(time.size + 1))
    spectra = (
        Spectrum(mz[start:stop], level[start:stop], time=at, polarity=1, centroided=True)
        for at, start, stop in zip(time.tolist(), edges, edges[1:], strict=False)
    )
    return dataclasses.replace(Run.of(spectra), source=Source(name or f"simulated {seed}", "simulated"))


def _points(analyte: Analyte, time: Floats, apex: float, least: float) -> Floats:
    """Rows of scan, m/z and intensity."""
    fine = np.linspace(-4.0, 8.0, 601)
    bell = _tailed_bell(fine, analyte.tail)
    sd = analyte.fwhm / np.ptp(fine[bell > bell.max() / 2.0])
    scans = np.arange(*np.searchsorted(time, (apex - 6.0 * sd, apex + 14.0 * sd)))
    profile = _tailed_bell((time[scans] - apex) / sd + fine[bell.argmax()], analyte.tail) / sd
    pattern = isotope_pattern(analyte.formula, _ISOTOPES)
    levels = np.outer(profile, analyte.area * pattern / pattern[:3].sum())
    rows, isotopes = np.nonzero(levels > least)
    offsets = _SPACING * isotopes
    if {"Cl", "Br"} & set(analyte.formula):
        offsets = 2.0 * _HALOGEN_SPACING * (isotopes // 2) + _SPACING * (isotopes % 2)
    return np.array([scans[rows], analyte.mz + offsets / analyte.charge, levels[rows, isotopes]])


def _tailed_bell(x: Floats, tail: float) -> Floats:
    """The exponentially modified Gaussian, of area one."""
    return np.exp(0.5 / tail**2 - x / tail + scipy.special.log_ndtr(x - 1.0 / tail)) / tail


def _merged(scans: Floats, mz: Floats, level: Floats) -> tuple[Floats, Floats, Floats]:
    """Ions within 15 ppm are not resolved."""
    order = np.lexsort((mz, scans))
    scans, mz, level = scans[order], mz[order], level[order]
    firsts = np.flatnonzero((np.diff(scans, prepend=-1) > 0) | (np.diff(mz, prepend=0.0) > 15e-6 * mz))
    total = np.add.reduceat(level, firsts)
    return scans[firsts], np.add.reduceat(mz * level, firsts) / total, total


def digest_study(seed: int, count: int = 120) -> tuple[list[Analyte], list[Run]]:
    """Two controls, and two treated samples in which every tenth peptide is four times as abundant."""
    minutes = 7.0
    analytes, rng, runs = peptides(seed, count, minutes), np.random.default_rng(seed), []
    for index, name in enumerate(("control 1", "control 2", "treated 1", "treated 2")):
        changes = np.where((np.arange(count) % 10 == 0) & (index > 1), 4.0, 1.0) * rng.lognormal(
            0.0, 0.05, count
        )
        scaled = [
            dataclasses.replace(analyte, area=analyte.area * by)
            for analyte, by in zip(analytes, changes, strict=True)
        ]
        drift = np.polynomial.Polynomial(rng.normal(0.0, 0.08, 3), domain=(0.0, minutes))
        runs.append(
            lcms_run(scaled, minutes, seed + index, Instrument(1.5, stray_points=40), drift.__call__, name)
        )
    return analytes, runs
