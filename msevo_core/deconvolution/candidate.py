"""A genotype refined by least squares, and the score by which such candidates compete."""

import math
from dataclasses import dataclass

import numpy as np

from msevo_core.arrays import Floats
from msevo_core.deconvolution.genotype import WIDTH_MODES, Genotype
from msevo_core.deconvolution.kernels import least_squares, profiles
from msevo_core.deconvolution.kernels.profiles import POSITION, SLOTS, WIDTH
from msevo_core.deconvolution.parsimony import Parsimony
from msevo_core.deconvolution.problem import Problem
from msevo_core.deconvolution.weighting import variance_of

# A search stops refining once a step promises less than this much χ².
_ROUGH_GAIN, _ROUGH_ITERATIONS = 0.03, 25
_FINE_TOLERANCE, _FINE_ITERATIONS = 1e-15, 300
_REWEIGHTINGS = 3


@dataclass(frozen=True, slots=True, eq=False)
class Candidate:
    genotype: Genotype
    """With its peaks in order of position."""
    half_widths: Floats
    residuals: Floats
    root_weights: Floats
    """1/sd of each point, as these residuals suggest."""
    prior: float
    """The cost of unequal widths, where they are meant to be similar."""
    score: float

    def __len__(self) -> int:
        return len(self.genotype)

    @property
    def rmse(self) -> float:
        return math.sqrt(self.residuals @ self.residuals / self.residuals.size)


class Judge:
    """Refines genotypes against one problem, under one weighting. Without parsimony only the fit counts."""

    def __init__(self, problem: Problem, weighting: str, parsimony: Parsimony | None = None) -> None:
        self.problem, self.weighting, self.parsimony = problem, weighting, parsimony
        self.evaluations = 0

    def measure(self, genotype: Genotype) -> Candidate:
        """Score a genotype as it stands."""
        problem = self.problem
        model = genotype.signal(problem.x) + problem.basis(genotype.baseline).curve(genotype.coefficients)
        self.evaluations += 1
        return self._scored(genotype, problem.y - model, 0.0)

    def weights_matter(self, genotype: Genotype) -> bool:
        return self.weighting != "uniform" or genotype.widths == "similar"

    def refine(self, genotype: Genotype, root_weights: Floats | None = None, slack: float = 1.0) -> Candidate:
        """Quickly, under the weights of a parent, or under equal ones."""
        size = self.problem.x.size
        weights = np.full(size, 100.0) if root_weights is None else root_weights
        return self._minimised(genotype, weights, slack * _ROUGH_GAIN / size, _ROUGH_ITERATIONS)

    def settle(self, candidate: Candidate) -> Candidate:
        """To the last digit, and until the weights agree with the residuals."""
        weights_matter = self.weights_matter(candidate.genotype)
        for _ in range(_REWEIGHTINGS if weights_matter else 0):
            candidate = self.refine(candidate.genotype, candidate.root_weights)
        tolerance = 1e-9 if weights_matter else _FINE_TOLERANCE
        return self._minimised(candidate.genotype, candidate.root_weights, tolerance, _FINE_ITERATIONS)

    def _minimised(
        self, genotype: Genotype, root_weights: Floats, tolerance: float, iterations: int
    ) -> Candidate:
        problem, count = self.problem, len(genotype)
        basis, start = problem.basis(genotype.baseline), genotype.values
        if genotype.widths == "shared" and count:
            rows = start[: SLOTS * count].reshape(count, SLOTS)
            rows[:, WIDTH:] = np.median(rows[:, WIDTH:], axis=0)
        values, residuals, prior, evaluations = least_squares.minimise(
            problem.x,
            problem.y,
            root_weights,
            basis.rows,
            basis.exponential,
            genotype.shapes,
            start,
            *problem.bounds(genotype),
            WIDTH_MODES[genotype.widths],
            tolerance,
            iterations,
        )
        self.evaluations += evaluations
        peaks = values[: SLOTS * count].reshape(count, SLOTS)
        order = peaks[:, POSITION].argsort()
        refined = Genotype(
            genotype.shapes[order],
            peaks[order],
            genotype.setups[order],
            genotype.baseline,
            values[SLOTS * count :],
            genotype.widths,
        )
        return self._scored(refined, residuals, prior)

    def _scored(self, genotype: Genotype, residuals: Floats, prior: float) -> Candidate:
        half_widths = profiles.half_widths(genotype.shapes, genotype.peaks)
        variance, deviance = variance_of(self.weighting, self.problem, genotype, half_widths, residuals)
        score = deviance + prior
        if self.parsimony is not None:
            score = self.parsimony.worth * score + self.parsimony.cost(self.problem, genotype, half_widths)
            score += self.parsimony.overstatement(self.problem, genotype, half_widths, residuals, variance)
        score = score if math.isfinite(score) else math.inf
        return Candidate(genotype, half_widths, residuals, 1.0 / np.sqrt(variance), prior, score)
