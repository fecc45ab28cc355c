"""The m/z tolerance that a run needs."""

import numpy as np

from msevo_core.arrays import Floats
from msevo_core.data.spectrum import FOURIER
from msevo_core.lcms.centroid_map import CentroidMap
from msevo_core.lcms.kernels import points, traces
from msevo_core.tolerance import Tolerance

_SAMPLED_SCANS, _SAMPLED_POINTS = 200, 300_000
_LEAST_PPM, _USUAL_PPM, _MOST_PPM, _MOST_DA = 5.0, 20.0, 150.0, 0.35
_MOST_FOURIER_PPM = 15.0
_COARSE_LEEWAY = 1.3
"""At unit resolution, an ion's m/z is also pulled by the neighbours that it is not parted from."""
_DECOY_OFFSET = 0.41
"""In m/z: no charge spaces isotopes by this."""
_TRACE_SCANS, _TRACE_GAP = 5, 2
_AS_STATED, _AS_WELL = 0.75, 0.97
"""The shares of the signal that must stay in traces: at an analyser's usual tolerance, and at a third."""


def tolerance_of(centroids: CentroidMap, analyser: str) -> Tolerance:
    """From the scatter of m/z. It is narrowed where the analyser or the signal says that less will do."""
    if not (ppm := (tolerance := _by_scatter(centroids)).ppm) > _LEAST_PPM:
        return tolerance
    traced = _traced_signal(centroids, ppm)
    if analyser == FOURIER and ppm > _MOST_FOURIER_PPM:
        stated = _traced_signal(centroids, _MOST_FOURIER_PPM)
        ppm, traced = (_MOST_FOURIER_PPM, stated) if stated >= _AS_STATED * traced else (ppm, traced)
    while ppm > _LEAST_PPM and _traced_signal(centroids, ppm / 3.0) > _AS_WELL * traced:
        ppm = max(ppm / 2.0, _LEAST_PPM)
    return Tolerance(ppm=float(f"{ppm:.2g}"))


def _traced_signal(centroids: CentroidMap, ppm: float) -> float:
    following, lengths = traces.link(centroids.points, 1e-6 * ppm, 0.0, _TRACE_GAP)
    return traces.traced_signal(centroids.points, following, np.flatnonzero(lengths >= _TRACE_SCANS))


def _by_scatter(centroids: CentroidMap) -> Tolerance:
    """From how far the ions that persist over five scans stray."""
    size = centroids.time.size
    count = int(np.clip(_SAMPLED_POINTS * size / (centroids.points.mz.size + 1), 20, _SAMPLED_SCANS))
    scans = np.unique(np.linspace(2, size - 3, count).astype(np.int64))
    real, decoy = (points.wanderings(centroids.points, scans, offset) for offset in (0.0, _DECOY_OFFSET))
    if (ppm := _widest_stray(*(1e6 * strays[:, 1] / strays[:, 0] for strays in (real, decoy)))) is None:
        return Tolerance(ppm=_USUAL_PPM)
    if ppm < _MOST_PPM:
        return Tolerance(ppm=float(f"{max(ppm, _LEAST_PPM):.2g}"))
    stray = _widest_stray(real[:, 1], decoy[:, 1])
    return Tolerance(da=float(f"{min(_COARSE_LEEWAY * (stray or _MOST_DA), _MOST_DA):.2g}"))


def _widest_stray(real: Floats, decoy: Floats) -> float | None:
    """A tolerance that covers the real m/z differences. The decoys show how many of them are chance."""
    real = np.sort(real)
    excess = np.arange(real.size) - 1.5 * np.searchsorted(np.sort(decoy), real, "right")
    return 1.6 * float(real[int(0.85 * excess.argmax())]) if excess.max(initial=0.0) >= 10.0 else None
