"""Which rows of a table of amounts may be linked or filled wrongly."""

import warnings
from collections.abc import Sequence

import numpy as np

from msevo_core.arrays import Floats, Mask, Records
from msevo_core.lcms.neighbours import pairs_within
from msevo_core.lcms.placement import Placement
from msevo_core.tolerance import Tolerance

UNEVEN = "A neighbour that overlaps it was separated from it in some runs only."
RIVAL = "In some run, a peak of this ion in another row may be the right one."
SLIPPED = "Isomers may have drifted by their own spacing, so that each is linked to the next."
FAR = "Its peaks are far apart in the aligned runs."
ROUGH_FILL = "It was filled in where the runs are aligned too roughly to be sure of the place."

_NOTABLE, _SLIP_WIDTHS = 0.3, 12.0
_LINKED_WIDTHS, _GAP_WIDTHS, _SCATTERS = 1.5, 6.0, 3.0


def rival_areas(
    compounds: Records, areas: Floats, widths: Floats, placements: Sequence[Placement], tolerance: Tolerance
) -> Floats:
    """For each cell, the largest peak nearby that could be the row's, and is not; or 0.

    `areas` are those detected. A peak that has its own partner in each of the row's runs is no such rival.
    """
    mz, charge, time = (compounds[name] for name in ("mz", "charge", "time"))
    one, other = pairs_within(mz, mz, tolerance.at(mz))
    found, largest = np.isfinite(areas), np.fmax.reduce(areas, axis=1, initial=0.0)
    kept = (one != other) & (charge[one] == charge[other]) & (found[one] & ~found[other]).any(axis=1)
    one, other = one[kept], other[kept]
    scatter = max(placement.scatter or 0.0 for placement in placements)
    reach = np.where(found[one], _LINKED_WIDTHS, _GAP_WIDTHS) * widths[one, np.newaxis] + _SCATTERS * scatter
    near = (np.abs(time[one] - time[other])[:, np.newaxis] < reach) & (
        areas[other] > _NOTABLE * np.where(found[one], areas[one], 0.3 * largest[one, np.newaxis])
    )
    # Only where the row has a peak in some other run is there a link to doubt.
    near &= (found[one].sum(axis=1, keepdims=True) - found[one]) > 0
    rivals = np.zeros(areas.shape)
    np.maximum.at(rivals, one, np.where(near, areas[other], 0.0))
    return rivals


def slipped(compounds: Records, areas: Floats, widths: Floats, tolerance: Tolerance) -> Mask:
    """Rows of one ion that follow each other evenly, where each run has the first or the last but not
    both."""
    mz, charge, time = (compounds[name] for name in ("mz", "charge", "time"))
    found, marked = np.isfinite(areas), np.zeros(mz.size, bool)
    one, other = pairs_within(mz, mz, tolerance.at(mz))
    gap = time[other] - time[one]
    near = (charge[one] == charge[other]) & (gap > 0.0) & (gap < _SLIP_WIDTHS * widths[one])
    one, other = one[near], other[near]
    partial = ~found[one].all(axis=1)
    for first, middle in zip(one[partial].tolist(), other[partial].tolist(), strict=True):
        for last in other[one == middle].tolist():
            even = abs(time[first] + time[last] - 2.0 * time[middle]) < widths[middle]
            if even and found[middle].all() and (found[first] != found[last]).all():
                marked[[first, middle, last]] = True
    return marked


def far_apart(compounds: Records, times: Floats, widths: Floats, placements: Sequence[Placement]) -> Mask:
    """`times` are each run's own."""
    ions = compounds["mz"], compounds["charge"]
    aligned = np.column_stack(
        [
            placement.aligned(np.nan_to_num(run_times), *ions)
            for placement, run_times in zip(placements, times.T, strict=True)
        ]
    )
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        aligned = np.where(np.isfinite(times), aligned, np.nan)
        offsets = np.abs(aligned - np.nanmedian(aligned, axis=1, keepdims=True))
    scatter = max(placement.scatter or 0.0 for placement in placements)
    return np.asarray((offsets > widths[:, np.newaxis] + _SCATTERS * scatter).any(axis=1))
