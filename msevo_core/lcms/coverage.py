"""How much of a run's peak-like signal its features explain, and the tallest peaks that they do not."""

import numpy as np

from msevo_core.arrays import Floats, Records
from msevo_core.lcms.centroid_map import CentroidMap
from msevo_core.lcms.deisotoping import SPACING, clear_hills
from msevo_core.lcms.kernels import traces
from msevo_core.lcms.kernels.envelopes import SPACING_DOUBT
from msevo_core.lcms.neighbours import pairs_within
from msevo_core.lcms.result import UNEXPLAINED
from msevo_core.tolerance import Tolerance

_LISTED = 50
_HALOGEN_DOUBT = 0.005
"""In Da for each isotope of a singly charged ion."""


def coverage_of(
    centroids: CentroidMap, hills: Floats, table: Records, tolerance: Tolerance
) -> tuple[float | None, Records]:
    """By area. A peak is explained if it lies on an isotope of a feature, at that feature's time."""
    hills = clear_hills(centroids, hills)
    mz, time = hills[:, traces.MZ], centroids.time[hills[:, traces.APEX].astype(int)]
    explained, charges = np.zeros(len(hills), dtype=bool), table["charge"]
    for step in range(int(table["isotopes"].max(initial=0)) + 2):
        rows = np.flatnonzero(table["isotopes"] + 2 > step)
        places = table["mz"][rows] + step * SPACING / charges[rows]
        doubts = step * np.where(charges[rows] == 1, _HALOGEN_DOUBT, SPACING_DOUBT / charges[rows])
        isotope, hill = pairs_within(places, mz, tolerance.at(places) + doubts)
        features = table[rows[isotope]]
        explained[hill[np.abs(features["time"] - time[hill]) < 1.5 * features["fwhm"]]] = True
    areas = hills[:, traces.HEIGHT] * hills[:, traces.WIDTH]
    left = np.flatnonzero(~explained)[:_LISTED]
    listed = np.array(list(zip(mz[left], time[left], hills[left, traces.HEIGHT], strict=True)), UNEXPLAINED)
    return (float(areas[explained].sum() / areas.sum()) if len(hills) else None), listed
