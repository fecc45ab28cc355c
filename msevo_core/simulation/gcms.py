"""Simulated GC-MS and diode-array runs, and a library of their invented compounds."""

import dataclasses
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from msevo_core.arrays import Floats
from msevo_core.data import Run, Source, Spectrum
from msevo_core.data.spectrum import OPTICAL
from msevo_core.readers import ReadOptions
from msevo_core.readers.formats import read_input
from msevo_core.readers.inputs import Input
from msevo_core.simulation.traces import tailing_peak

MASSES, WAVELENGTHS = np.arange(35.0, 301.0), np.arange(200.0, 400.0, 2.0)
STEP, SD = 0.005, 0.0065
"""In minutes: between scans, and of a peak."""
_THRESHOLD = 50.0


class Eluting(NamedTuple):
    time: float
    area: float
    """Over all channels, in signal × minutes."""
    spectrum: Floats
    """It sums to 1."""


def mass_spectrum(seed: int) -> Floats:
    """Some 25 fragments with their ¹³C peaks, and a molecular ion."""
    rng, heights = np.random.default_rng([seed, 70]), np.zeros(MASSES.size)
    top = int(rng.integers(70, MASSES.size - 2))
    heights[rng.integers(top, size=25)] = rng.lognormal(0.0, 1.3, 25)
    heights[top] = 0.3 * heights.max()
    heights[1:] += heights[:-1] * 0.0008 * MASSES[:-1]
    return heights / heights.sum()


def alkane_spectrum(carbons: int) -> Floats:
    chain = (MASSES - 1.0) / 14.0
    heights = np.where((chain % 1.0 == 0.0) & (chain <= carbons - 2), np.exp(-0.5 * np.abs(chain - 4.0)), 0.0)
    heights += 0.25 * np.roll(heights, -2) + 0.05 * (14 * carbons + 2 == MASSES)
    return heights / heights.sum()


def uv_spectrum(*bands: float) -> Floats:
    heights = np.exp(-0.5 * ((WAVELENGTHS[:, None] - np.array([200.0, *bands])) / 15.0) ** 2).sum(axis=1)
    return heights / heights.sum()


def spectral_run(
    compounds: Sequence[Eluting], seed: int = 1, minutes: float = 1.0, name: str = "gcms.mzML"
) -> Run:
    """Ions have counting noise, a threshold, column bleed, and a lag that grows with their mass."""
    rng, times = np.random.default_rng(seed), np.arange(round(minutes / STEP)) * STEP
    optical = any(compound.spectrum.size == WAVELENGTHS.size for compound in compounds)
    channels = WAVELENGTHS if optical else MASSES
    moments = times[:, None] + 0.6 * STEP * (channels - channels[0]) / np.ptp(channels) * (not optical)
    values = np.zeros(moments.shape)
    for time, area, spectrum in compounds:
        shape = tailing_peak(moments, time, 1.0, SD * (1 + optical), 0.7 * SD * (1 + optical))
        values += area * spectrum * shape / (STEP * shape.sum(axis=0))
    if optical:
        values += (
            2.0 + times[:, None] * np.exp(-(channels - 200.0) / 40.0) + rng.normal(0.0, 0.03, values.shape)
        )
    else:
        values = 10.0 * rng.poisson((values + 400.0 * np.isin(channels, (40, 44, 207, 281)) + 5.0) / 10.0)
        values *= rng.normal(1.0, 0.01, values.shape)
    kept = np.full(values.shape, True) if optical else values > _THRESHOLD
    spectra = (
        Spectrum(
            channels[keep],
            row[keep],
            level=OPTICAL if optical else 1,
            time=float(time),
            centroided=not optical,
        )
        for time, row, keep in zip(times, values, kept, strict=True)
    )
    return dataclasses.replace(Run.of(spectra), source=Source(name, "simulated"))


def mixture() -> list[Eluting]:
    """Seven compounds in four peaks. The kth has the spectrum of 'compound k'."""
    peaks = (0.2, 4e4), (0.4, 6e4), (0.409, 3e4), (0.6, 9e4), (0.613, 9e3), (0.8, 2e4), (0.812, 5e4)
    return [Eluting(time, area, mass_spectrum(seed)) for seed, (time, area) in enumerate(peaks, 1)]


def library_text(count: int = 40) -> str:
    """As MSP."""
    entries = []
    for seed in range(1, count + 1):
        heights = (999.0 * (spectrum := mass_spectrum(seed)) / spectrum.max()).round()
        peaks = [f"{mz:g} {height:g}" for mz, height in zip(MASSES, heights, strict=True) if height]
        entries.append(
            "\n".join(
                [f"Name: compound {seed}", "Comments: simulated", f"Num Peaks: {len(peaks)}", *peaks, ""]
            )
        )
    return "\n".join(entries)


def library() -> Run:
    run = read_input(Input(Path("library.msp"), content=library_text().encode()), ReadOptions()).run
    assert run is not None
    return run
