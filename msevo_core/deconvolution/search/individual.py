"""A genotype refined by least squares, and the scorers by which such individuals compete."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from msevo_core.arrays import Floats
from msevo_core.deconvolution.kernels import least_squares, profiles
from msevo_core.deconvolution.kernels.profiles import SLOTS, WIDTH
from msevo_core.deconvolution.model.genotype import WIDTH_MODES, Genotype
from msevo_core.deconvolution.model.problem import Problem

# A search stops refining once a step promises less than this much χ².
ROUGH_GAIN, ROUGH_ITERATIONS = 0.03, 25


@dataclass(frozen=True, slots=True, eq=False)
class Individual:
    genotype: Genotype
    """With its peaks in order of position."""
    half_widths: Floats
    residuals: Floats
    root_weights: Floats
    """1/sd of each point."""
    prior: float
    """The cost in χ² of peaks that are unlike each other, where they are meant to be alike."""
    score: float
    """−2·log likelihood, with any costs. Lower is better."""

    def __len__(self) -> int:
        return len(self.genotype)

    @property
    def rmse(self) -> float:
        return math.sqrt(self.residuals @ self.residuals / self.residuals.size)

    @property
    def chi_square(self) -> float:
        scaled = self.residuals * self.root_weights
        return float(scaled @ scaled)


@dataclass(frozen=True, eq=False)
class Solution:
    """A settled individual, with the problem and the weighting that it answers."""

    problem: Problem
    weighting: str
    individual: Individual
    variance_factor: float | None = None
    """By which its weights understate the variance, if that is not for the residuals to say."""
    alternatives: tuple[tuple[Genotype, float], ...] = ()
    """Other models of the same peaks that fit about as well, each with its Akaike weight."""
    within_reach: float = 1.0
    """The share of its weighted RMSE that a local refinement would leave."""
    correction: float = 0.0
    """The size of the correction to the peaks' form, whose coefficients the genotype has."""


class Scorer(ABC):
    """Refines genotypes against one problem, and says what a search may still hope for."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.evaluations = 0

    @abstractmethod
    def refine(self, genotype: Genotype, parent: Individual | None = None) -> Individual:
        """Quickly, and only as far as a comparison needs."""

    @abstractmethod
    def is_final(self, best: Individual) -> bool:
        """True if no other individual can be expected to score better."""

    def may_lack_a_peak(self, parent: Individual) -> bool:
        return True

    def random_generations(self, best: Individual, patience: int) -> int:
        """How many generations of random offspring may bring nothing before the search ends."""
        return patience - 1

    def minimised(
        self,
        genotype: Genotype,
        root_weights: Floats,
        tolerance: float,
        iterations: int,
        problem: Problem | None = None,
    ) -> tuple[Genotype, Floats, float]:
        """The nearest optimum, its residuals, and the cost of its priors."""
        problem, count, genotype = problem or self.problem, len(genotype), genotype.in_order()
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
            problem.beliefs,
            tolerance,
            iterations,
        )
        self.evaluations += evaluations
        peaks, coefficients = values[: SLOTS * count].reshape(count, SLOTS), values[SLOTS * count :]
        refined = Genotype(
            genotype.shapes, peaks, genotype.setups, genotype.baseline, coefficients, genotype.widths
        )
        return refined.in_order(), residuals, prior


def half_widths_of(genotype: Genotype) -> Floats:
    return profiles.half_widths(genotype.shapes, genotype.peaks)
