"""Standard errors, by carrying the curvature of the least-squares optimum through to each quantity."""

import math

import numpy as np

from msevo_core.arrays import Floats, Mask
from msevo_core.deconvolution.genotype import WIDTH_MODES, Genotype
from msevo_core.deconvolution.kernels import least_squares, profiles
from msevo_core.deconvolution.kernels.emg import SHORTEST_TAIL
from msevo_core.deconvolution.kernels.profiles import SLOTS, WIDTH
from msevo_core.deconvolution.rivals import run_length
from msevo_core.deconvolution.selection import Solution
from msevo_core.deconvolution.shapes import SHAPE_NAMES, SHAPES, is_width

AREA, FWHM, ASYMMETRY = range(3)

# Directions flatter than this, beside the steepest, are lost in rounding: the data say nothing of them.
_FLATTEST = 1e-12
_DIFFERENCE_STEP = 1e-5


class Spread:
    """The covariance of one solution's values. A quantity is named by its gradient with respect to them."""

    def __init__(self, solution: Solution) -> None:
        problem, candidate = solution.problem, solution.candidate
        genotype = self._genotype = candidate.genotype
        self._rivals = solution.rivals
        values, basis = genotype.values, problem.basis(genotype.baseline)
        low, high = problem.bounds(genotype)
        logarithmic, vanished = _widths_and_vanished_tails(solution, low)
        high[vanished] = low[vanished]
        widths = WIDTH_MODES[genotype.widths]
        unknown, count = least_squares.map_unknowns(genotype.shapes, low, high, widths)
        cost, prior, normal, _, _ = least_squares.linearise(
            problem.x,
            problem.y,
            candidate.root_weights,
            basis.rows,
            basis.exponential,
            genotype.shapes,
            values,
            widths,
            unknown,
            count,
        )
        self.varies: Mask = unknown >= 0
        moved = np.zeros((values.size, count))
        moved[self.varies, unknown[self.varies]] = np.where(logarithmic, values, 1.0)[self.varies]

        scale = np.sqrt(normal.diagonal())
        scale[scale == 0.0] = 1.0
        curvatures, directions = np.linalg.eigh(np.nan_to_num(normal / np.outer(scale, scale)))
        known = (curvatures > _FLATTEST * curvatures.max(initial=0.0)) & (problem.x.size > count)
        directions = moved @ (directions / scale[:, np.newaxis])
        variance = _variance_factor(solution, (cost - prior) / max(problem.x.size - count, 1))
        self._factor = directions[:, known] * np.sqrt(variance / curvatures[known])
        self._directions, self._unknowable = directions, ~known

    def deviations(self, gradients: Floats) -> Floats:
        """For each row, its response to independent errors of unit size. NaN if the data leave it open."""
        deviations = np.zeros((len(gradients), self._factor.shape[1] + 1))
        deviations[:, 1:] = gradients @ self._factor
        if self._unknowable.any():
            along = np.abs(gradients @ self._directions)
            deviations[along[:, self._unknowable].max(axis=1) > 1e-5 * along.max(axis=1), 0] = math.nan
        return deviations

    def of_peak(self, peak: int) -> Floats:
        """Deviations of a peak's SLOTS values, then its area, FWHM and asymmetry, rivals included."""
        columns = [self.deviations(self._gradients(peak))]
        for rival in self._rivals:
            difference = _quantities(rival.genotype, peak) - _quantities(self._genotype, peak)
            if rival.genotype.shapes[peak] != self._genotype.shapes[peak]:
                difference[WIDTH:SLOTS] = 0.0
            columns.append(math.sqrt(rival.weight) * difference)
        return np.column_stack(columns)

    def _gradients(self, peak: int) -> Floats:
        shape, row = int(self._genotype.shapes[peak]), self._genotype.peaks[peak]
        steps = _DIFFERENCE_STEP * np.maximum(np.abs(row), 1e-3)
        stepped = profiles.measures(shape, np.concatenate((row + np.diag(steps), row - np.diag(steps))))
        gradients = np.zeros((SLOTS + 3, self.varies.size))
        own = gradients[:, SLOTS * peak : SLOTS * (peak + 1)]
        own[:SLOTS], own[SLOTS:] = np.eye(SLOTS), (stepped[:SLOTS] - stepped[SLOTS:]).T / (2.0 * steps)
        return gradients


def _quantities(genotype: Genotype, peak: int) -> Floats:
    return np.append(
        genotype.peaks[peak], profiles.measures(int(genotype.shapes[peak]), genotype.peaks[peak : peak + 1])
    )


def _widths_and_vanished_tails(solution: Solution, low: Floats) -> tuple[Mask, Mask]:
    """A tail that has shrunk to nothing only mimics the position, and would make every error unknowable."""
    genotype = solution.candidate.genotype
    widths, vanished = np.zeros((2, low.size), dtype=bool)
    for k, row in enumerate(genotype.peaks.tolist()):
        for slot, name in enumerate(SHAPES[SHAPE_NAMES[genotype.shapes[k]]].own, WIDTH):
            index = SLOTS * k + slot
            widths[index] = is_width(name)
            vanished[index] = name.startswith("tau") and row[slot] <= 5.0 * SHORTEST_TAIL * row[WIDTH]
    return widths, vanished


def _variance_factor(solution: Solution, reduced_chi_square: float) -> float:
    if solution.weighting != "tolerant":
        return reduced_chi_square
    return max(reduced_chi_square * run_length(solution.weighting, solution.candidate), 1.0)
