"""Simple ways to align two traces. Each gives, for every scan of the reference, its place in the sample."""

from typing import Any

import numpy as np
from dtaidistance import dtw
from scipy.ndimage import gaussian_filter1d, grey_opening
from scipy.optimize import Bounds, differential_evolution

from msevo_core.arrays import Floats


def by_differential_evolution(sample: Floats, reference: Floats) -> Floats:
    """A quadratic, on the correlation of the square roots without their baseline."""
    scans, every = np.arange(reference.size, dtype=float), reference.size // 2000 + 1
    smooth = (gaussian_filter1d(signal, every) for signal in (reference, sample))
    base, moving = (np.sqrt(signal - grey_opening(signal, (reference.size // 10,))) for signal in smooth)
    basis = np.polynomial.legendre.legvander(np.linspace(-1.0, 1.0, reference.size), 2)
    base = base[::every] - base[::every].mean()

    def mismatch(coefficients: Floats) -> Any:
        moved = np.interp(scans[::every] + coefficients.T @ basis[::every].T, scans, moving)
        return -(moved @ base) / (moved.std(axis=1) + 1e-300)

    reach = reference.size * np.array([0.1, 0.04, 0.04])
    best = differential_evolution(
        mismatch, Bounds(-reach, reach), tol=1e-4, rng=1, polish=False, vectorized=True, updating="deferred"
    )
    return scans + basis @ best.x


def by_time_warping(sample: Floats, reference: Floats) -> Floats:
    """dtaidistance's dynamic time warping of the standardised signals, within a tenth of the run."""
    base, moving = ((signal - signal.mean()) / signal.std() for signal in (reference, sample))
    rows, columns = np.transpose(dtw.warping_path_fast(base, moving, window=reference.size // 10))
    return np.bincount(rows, columns) / np.bincount(rows)
