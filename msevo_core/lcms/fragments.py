"""Which feature each MS/MS spectrum was taken from."""

import numpy as np

from msevo_core.arrays import Floats, Ints, Records
from msevo_core.data import Run
from msevo_core.lcms.deisotoping import SPACING
from msevo_core.lcms.neighbours import pairs_within
from msevo_core.tolerance import Tolerance

TALLEST = 12
_PRECURSOR_DOUBT = 0.01
"""In m/z: an instrument states a precursor less exactly than it measures it."""
_BEFORE, _AFTER = 2.0, 5.0
"""In widths from the apex. A tail goes on being picked."""
_BIN = 1.0005


def owners_of(mz: Floats, charge: Ints, time: Floats, table: Records, tolerance: Tolerance) -> Ints:
    """For each precursor, the feature that has most signal there and then, or −1. A charge of 0 is
    unknown."""
    best, owners = np.zeros(mz.size), np.full(mz.size, -1)
    rows = np.flatnonzero(np.isfinite(table["area"]))
    for isotope, share in enumerate((1.0, 0.3, 0.1)):
        places = table["mz"][rows] + isotope * SPACING / table["charge"][rows]
        scan, row = pairs_within(mz, places, tolerance.at(mz) + _PRECURSOR_DOUBT)
        feature = table[rows[row]]
        offsets = (time[scan] - feature["time"]) / feature["fwhm"]
        fits = (
            ((charge[scan] == 0) | (charge[scan] == feature["charge"]))
            & (offsets > -_BEFORE)
            & (offsets < _AFTER)
        )
        levels = np.where(fits, share * feature["height"] / (1.0 + 4.0 * offsets**2) ** 2, 0.0)
        order = np.argsort(levels, kind="stable")
        order = order[levels[order] > best[scan[order]]]
        best[scan[order]], owners[scan[order]] = levels[order], rows[row[order]]
    return owners


def spectra_of(run: Run, table: Records, tolerance: Tolerance) -> tuple[Ints, Ints]:
    """The indices of the run's MS/MS spectra that belong to a feature, and those features' rows."""
    scans = run.scans
    indices = np.flatnonzero((scans["level"] == 2) & np.isfinite(scans["precursor_mz"] + scans["time"]))
    msms = scans[indices]
    owners = owners_of(msms["precursor_mz"], np.abs(msms["charge"]), msms["time"], table, tolerance)
    return indices[owners >= 0], owners[owners >= 0]


def fingerprints(run: Run, table: Records, tolerance: Tolerance) -> Ints:
    """For each feature, the whole masses of the tallest fragments in its strongest spectrum; or zeros."""
    indices, rows = spectra_of(run, table, tolerance)
    order, found = (
        np.argsort(run.scans["total"][indices], kind="stable"),
        np.zeros((len(table), TALLEST), np.int64),
    )
    strongest = dict(
        sorted((index, row) for row, index in dict(zip(rows[order], indices[order], strict=True)).items())
    )
    for (mz, intensity), row in zip(
        run.each_spectrum(np.array(list(strongest), dtype=np.int64)), strongest.values(), strict=True
    ):
        usable = np.isfinite(mz + intensity) & (np.abs(mz - table["mz"][row]) > 3.0)
        masses = np.round(mz[usable][np.argsort(-intensity[usable])[: 3 * TALLEST]] / _BIN).astype(int)
        if len(distinct := list(dict.fromkeys(masses.tolist()))) >= TALLEST:
            found[row] = distinct[:TALLEST]
    return found
