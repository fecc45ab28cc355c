"""Features that are no compounds: repeats found in what a first one left, and Fourier side lobes."""

import numpy as np

from msevo_core.arrays import Mask, Records
from msevo_core.lcms.neighbours import pairs_within
from msevo_core.tolerance import Tolerance

_REPEAT, _TOGETHER = 0.6, 0.3
"""In widths, between two apexes."""
_NEAR_PPM, _NEAR_RATIO = 100.0, 25.0
"""Whatever elutes this near to an ion that is so many times taller is its side lobe."""
_FAR_PPM, _FAR_RATIO = 600.0, 100.0
"""Further away, only what has no isotopes or has a mirror image."""


def mark_artefacts(table: Records, profiles: Records, tolerance: Tolerance) -> Mask:
    mz, marked = table["mz"], np.zeros(len(table), dtype=bool)
    one, other = pairs_within(mz, mz, tolerance.at(mz))
    a, b = table[one], table[other]
    alike = (a["charge"] == b["charge"]) | (a["isotopes"] == 1)
    marked[one[alike & (_apart(a, b) < _REPEAT) & (a["profile"] > b["profile"])]] = True
    masses, shares = (profiles[name][table["profile"]] for name in ("masses", "shares"))
    heights = (shares * table["height"][:, np.newaxis]).ravel()
    one, isotope = pairs_within(mz, masses.ravel(), 1e-6 * _FAR_PPM * mz)
    a, b = table[one], table[isotope // 3]
    ppm, ratio = 1e6 * (a["mz"] / masses.ravel()[isotope] - 1.0), heights[isotope] / heights[3 * one]
    lone, together = a["isotopes"] == 1, _apart(a, b) < _TOGETHER
    # What lies on an isotope itself has been told from it by deisotoping.
    together &= (isotope % 3 == 0) | (np.abs(ppm) * 1e-6 * a["mz"] > 2.0 * tolerance.at(a["mz"]))
    near = (np.abs(ppm) < _NEAR_PPM) & (ratio > _NEAR_RATIO) & (lone | (a["charge"] == b["charge"]))
    far = together & (ratio > _FAR_RATIO)
    places = 10.0 * _FAR_PPM * isotope + ppm
    twins = pairs_within((places - 2.0 * ppm)[far], places[far], 0.15 * np.abs(ppm[far]))[0]
    mirrored = np.isin(np.arange(one.size), np.flatnonzero(far)[twins])
    marked[one[(together & near) | (far & (lone | mirrored))]] = True
    return marked


def _apart(one: Records, other: Records) -> np.ndarray:
    return np.abs(one["time"] - other["time"]) / np.maximum(one["fwhm"], other["fwhm"])
