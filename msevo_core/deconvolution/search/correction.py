"""A smooth correction to the formula that all the peaks of a cluster share.

Neighbours went through one column and one detector, so they differ from any formula in much the same way.
Without the correction, a fit mimics that difference by making one peak wider and the other narrower.
"""

import numpy as np

from msevo_core.arrays import Floats
from msevo_core.deconvolution.kernels.profiles import HEIGHT, POSITION
from msevo_core.deconvolution.kernels.residuals import bumps
from msevo_core.deconvolution.model.genotype import Genotype
from msevo_core.deconvolution.search.individual import half_widths_of

# The correction is a sum of Gaussian bumps at these places, in FWHM from the apex.
_CENTRES = np.array([-4.0, -2.9, -2.1, -1.6, *np.linspace(-1.2, 1.2, 9), 1.6, 2.1, 2.8, 3.7, 5.0])
_SDS = 0.8 * np.gradient(_CENTRES)
# It may be largest where the peak is, and less along its tails.
_SIZES = np.maximum(np.exp(-0.5 * (_CENTRES / 1.3) ** 2), 0.3 / (1.0 + 0.5 * np.abs(_CENTRES)))
TERMS = _CENTRES.size


def correction_rows(genotype: Genotype, x: Floats, size: float) -> Floats:
    """By peak, term and point: what a coefficient of one adds, which is about `size` of the peak's height."""
    peaks, widths = genotype.peaks, half_widths_of(genotype).sum(axis=1)
    return bumps(x, peaks[:, POSITION].copy(), size * peaks[:, HEIGHT], widths, _CENTRES, _SDS, _SIZES)
