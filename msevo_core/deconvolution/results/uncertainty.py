"""Standard errors, by carrying the curvature of the least-squares optimum through to each quantity."""

import math

import numpy as np

from msevo_core.arrays import Floats, Mask
from msevo_core.deconvolution.kernels import least_squares, profiles
from msevo_core.deconvolution.kernels.profiles import SLOTS, WIDTH
from msevo_core.deconvolution.kernels.records import SHORTEST_TAIL
from msevo_core.deconvolution.model.genotype import WIDTH_MODES, Genotype
from msevo_core.deconvolution.model.shapes import SHAPE_NAMES, SHAPES, TAILS, is_width
from msevo_core.deconvolution.search.individual import Solution

AREA, FWHM, ASYMMETRY = range(3)

# Directions flatter than this, beside the steepest, are lost in rounding: the data say nothing of them.
_FLATTEST = 1e-12
_DIFFERENCE_STEP = 1e-5
_EACH_SLOT = np.eye(SLOTS)


class Covariance:
    """The covariance of a solution's values. A derived quantity is given by its gradient in them."""

    def __init__(self, solution: Solution) -> None:
        problem, individual = solution.problem, solution.individual
        genotype = self._genotype = individual.genotype
        self._alternatives = solution.alternatives
        values, basis = genotype.values, problem.basis(genotype.baseline)
        low, high = problem.bounds(genotype)
        logarithmic, vanished = _widths_and_vanished_tails(solution, low)
        high[vanished] = low[vanished]
        widths = WIDTH_MODES[genotype.widths]
        unknown, count = least_squares.map_unknowns(genotype.shapes, low, high, widths)
        cost, prior, normal, _, _ = least_squares.linearise(
            problem.x,
            problem.y,
            individual.root_weights,
            basis.rows,
            basis.exponential,
            genotype.shapes,
            values,
            widths,
            problem.beliefs,
            unknown,
            count,
        )
        self.varies: Mask = unknown >= 0
        moved = np.zeros((values.size, count))
        moved[self.varies, unknown[self.varies]] = np.where(logarithmic, values, 1.0)[self.varies]

        scale = np.sqrt(normal.diagonal())
        scale[scale == 0.0] = 1.0
        curvatures, directions = np.linalg.eigh(np.nan_to_num(normal / np.outer(scale, scale)))
        known = (curvatures > _FLATTEST * curvatures.max(initial=0.0)) & (
            problem.x.size > count or bool(solution.variance_factor)
        )
        directions = moved @ (directions / scale[:, np.newaxis])
        variance = solution.variance_factor or (cost - prior) / max(problem.x.size - count, 1)
        self._factor = directions[:, known] * np.sqrt(variance / curvatures[known])
        self._directions, self._unknowable = directions, ~known

    def deviations(self, gradients: Floats, values: slice = slice(None)) -> Floats:
        """For each row, its response to independent errors of unit size. NaN if the data leave it open."""
        deviations = np.zeros((len(gradients), self._factor.shape[1] + 1))
        deviations[:, 1:] = gradients @ self._factor[values]
        if self._unknowable.any():
            along = np.abs(gradients @ self._directions[values])
            deviations[along[:, self._unknowable].max(axis=1) > 1e-5 * along.max(axis=1), 0] = math.nan
        return deviations

    def of_peaks(self) -> Floats:
        """For each peak, the deviations of its SLOTS values, then of its area, FWHM and asymmetry."""
        genotype, count = self._genotype, len(self._genotype)
        alternatives = np.zeros((count, SLOTS + 3, len(self._alternatives)))
        for column, (other, weight) in enumerate(self._alternatives):
            difference = _quantities(other) - _quantities(genotype)
            difference[other.shapes != genotype.shapes, WIDTH:SLOTS] = 0.0
            alternatives[:, :, column] = math.sqrt(weight) * difference
        by_peak = [
            self.deviations(self._gradients(k), slice(SLOTS * k, SLOTS * (k + 1))) for k in range(count)
        ]
        return np.concatenate(
            (np.reshape(by_peak, (count, SLOTS + 3, self._factor.shape[1] + 1)), alternatives), axis=2
        )

    def _gradients(self, peak: int) -> Floats:
        shape, row = int(self._genotype.shapes[peak]), self._genotype.peaks[peak]
        steps = _DIFFERENCE_STEP * np.maximum(np.abs(row), 1e-3)
        for slot, parameter in enumerate(SHAPES[SHAPE_NAMES[shape]].specific.values(), WIDTH):
            if parameter.step:
                steps[slot] = parameter.step
        moves = _EACH_SLOT * steps
        stepped = profiles.measures(shape, np.concatenate((row + moves, row - moves)))
        return np.concatenate((_EACH_SLOT, (stepped[:SLOTS] - stepped[SLOTS:]).T / (2.0 * steps)))


def _quantities(genotype: Genotype) -> Floats:
    measures = [
        profiles.measures(int(shape), genotype.peaks[k : k + 1]) for k, shape in enumerate(genotype.shapes)
    ]
    return np.hstack((genotype.peaks, np.vstack(measures)))


def _widths_and_vanished_tails(solution: Solution, low: Floats) -> tuple[Mask, Mask]:
    """A tail that has shrunk to nothing only mimics the position, and would make every error unknowable."""
    genotype = solution.individual.genotype
    widths, vanished = np.zeros((2, low.size), dtype=bool)
    for k, row in enumerate(genotype.peaks.tolist()):
        for slot, name in enumerate(SHAPES[SHAPE_NAMES[genotype.shapes[k]]].specific, WIDTH):
            index = SLOTS * k + slot
            widths[index] = is_width(name)
            vanished[index] = name in TAILS and row[slot] <= 5.0 * SHORTEST_TAIL * row[WIDTH]
    return widths, vanished
