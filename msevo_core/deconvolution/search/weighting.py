"""How much each point counts: models of its variance, fitted to an individual's residuals."""

import numpy as np

from msevo_core.arrays import Floats
from msevo_core.deconvolution.kernels.residuals import fit_variance, signal_terms
from msevo_core.deconvolution.model.genotype import Genotype
from msevo_core.deconvolution.model.problem import Problem

# As shares of the trace's height. The first keeps a noiseless trace from having zero variance.
QUIETEST = 1e-7
_QUIETEST_REAL = 1e-3
# No real peak is quite its formula. The misfit is taken to be between these shares of the nearby height.
_LEAST_MISFIT, _MOST_MISFIT = 0.02, 0.03
_NOISE_SLACK = 3.0
# Under 1/y or 1/y² a point near zero would outweigh all the rest, so y counts as this share at least.
_WEAKEST_SIGNAL = 0.01


def variance_of(
    weighting: str, problem: Problem, genotype: Genotype, half_widths: Floats, residuals: Floats
) -> tuple[Floats, float]:
    """Each point's variance, and −2·log likelihood of the residuals under it."""
    if weighting in ("uniform", "counts", "relative"):
        terms = relative_variance(weighting, problem.y - residuals)[np.newaxis]
        return fit_variance(residuals, terms, np.array([QUIETEST**2]), np.array([np.inf]))
    tolerant = weighting == "tolerant"
    terms = signal_terms(problem.x, genotype.signal(problem.x), genotype.peaks, half_widths, tolerant)
    floor = max(_QUIETEST_REAL, problem.detector_step / np.sqrt(12.0)) if tolerant else QUIETEST
    low = np.array([floor**2, 0.0, _LEAST_MISFIT**2 * tolerant])
    # Unchecked, the term for counting noise would excuse any misfit, so it is held to the noise seen.
    counting = _NOISE_SLACK * (problem.roughness @ terms[1]) / max(terms[1] @ terms[1], 1e-300)
    high = np.array([np.inf, counting, _MOST_MISFIT**2] if tolerant else [np.inf] * 3)
    return fit_variance(residuals, terms, low, high)


def relative_variance(weighting: str, level: Floats) -> Floats:
    """For the weightings that need only the signal's level."""
    if weighting == "uniform":
        return np.ones(level.size)
    size = np.maximum(np.abs(level), _WEAKEST_SIGNAL)
    return size if weighting == "counts" else size**2
