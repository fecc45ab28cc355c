"""The slowly drifting baseline of a long trace."""

import numpy as np
import scipy

from msevo_core.arrays import Floats, Mask
from msevo_core.signal.smoothing import bin_means

_POINTS_PER_WIDTH = 4
# The shortest wave that each estimate follows, in peak widths.
_ROUGH_WAVE = 60.0
_FINE_WAVE = 12.0


def low_ends(y: Floats) -> tuple[float, float]:
    """The lowest values near its two ends, between which a first baseline runs."""
    part = max(y.size // 10, 1)
    return (y[:part].min(), y[-part:].min()) if y.size else (0.0, 0.0)


def rough_drift(y: Floats, peak_width: float) -> Floats:
    """A stiff curve under the peaks, by asymmetrically reweighted penalised least squares."""
    from pybaselines import Baseline  # slow to import, and short traces never need it

    size = _bin_size(y, peak_width)
    binned = bin_means(y, size)
    curve, _ = Baseline().arpls(binned, lam=_stiffness(_ROUGH_WAVE * peak_width / size))
    return _unbinned(curve, size, y.size)


def drift_through(y: Floats, quiet: Mask, rough: Floats, peak_width: float) -> Floats:
    """A supple curve through the quiet points. Between them it keeps close to the rough one's course."""
    size = _bin_size(y, peak_width)
    weights = bin_means(quiet.astype(float), size)
    sums = bin_means((y - rough) * quiet, size)
    # Whittaker's smoother. Second differences follow a slope to the end; first ones tame it in a gap.
    wave = _FINE_WAVE * peak_width / size
    first, second = (
        scipy.sparse.diags(row, range(len(row)), (weights.size - len(row) + 1, weights.size))
        for row in ([-1.0, 1.0], [1.0, -2.0, 1.0])
    )
    penalty = _stiffness(wave) * second.T @ second + 0.05 * np.sqrt(_stiffness(wave)) * first.T @ first
    correction = scipy.sparse.linalg.spsolve((scipy.sparse.diags(weights + 1e-9) + penalty).tocsc(), sums)
    return rough + _unbinned(correction, size, y.size)


def _bin_size(y: Floats, peak_width: float) -> int:
    return max(1, min(int(peak_width / _POINTS_PER_WIDTH), y.size // 20))


def _stiffness(wavelength: float) -> float:
    return (wavelength / (2.0 * np.pi)) ** 4


def _unbinned(curve: Floats, size: int, count: int) -> Floats:
    return np.interp(np.arange(count), np.arange(curve.size) * size + (size - 1) / 2, curve)
