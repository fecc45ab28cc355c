"""Scoring a model that the user chose: only how well it fits counts."""

import math

import numpy as np

from msevo_core.arrays import Floats
from msevo_core.deconvolution.kernels import profiles
from msevo_core.deconvolution.model.genotype import Genotype
from msevo_core.deconvolution.model.problem import Problem
from msevo_core.deconvolution.search import moves
from msevo_core.deconvolution.search.individual import (
    ROUGH_GAIN,
    ROUGH_ITERATIONS,
    Individual,
    Scorer,
    Solution,
    half_widths_of,
)
from msevo_core.deconvolution.search.weighting import QUIETEST, variance_of
from msevo_core.signal.noise import autocorrelation, is_white

_FINE_TOLERANCE, _FINE_ITERATIONS = 1e-15, 300
_REWEIGHTINGS = 3
_PERSISTENCE = 4
_EXACT = 10.0 * QUIETEST
_NEAR_THE_PARENT = 14.0


class LeastSquares(Scorer):
    def __init__(self, problem: Problem, weighting: str, peak_cost: float = 0.0) -> None:
        super().__init__(problem)
        self.weighting, self._peak_cost = weighting, peak_cost

    def measure(self, genotype: Genotype) -> Individual:
        """Score a genotype as it stands."""
        problem = self.problem
        model = genotype.signal(problem.x) + problem.basis(genotype.baseline).curve(genotype.coefficients)
        self.evaluations += 1
        return self._scored(genotype, problem.y - model, 0.0)

    def refine(self, genotype: Genotype, parent: Individual | None = None) -> Individual:
        """Under the weights of its parent, and then under its own if it is any good."""
        child = self._roughly(
            genotype, np.full(self.problem.x.size, 100.0) if parent is None else parent.root_weights
        )
        if self._weights_matter(genotype) and (
            parent is None or child.score < parent.score + _NEAR_THE_PARENT
        ):
            child = self._roughly(child.genotype, child.root_weights)
        return child

    def solution(self, start: Individual) -> Solution:
        individual, factor = self._settled(start), None
        if self.weighting == "tolerant":
            # Misfit comes in runs, and a run of points tells no more than one does.
            correlation = max(autocorrelation(individual.residuals * individual.root_weights), 0.0)
            widest = float(individual.half_widths.sum(axis=1).max(initial=1.0))
            run = min((1.0 + correlation) / max(1.0 - correlation, 1e-9), widest)
            factor = max(run * individual.chi_square / individual.residuals.size, 1.0)
        return Solution(self.problem, self.weighting, individual, factor)

    def _settled(self, individual: Individual) -> Individual:
        """To the last digit, and until the weights agree with the residuals."""
        weights_matter = self._weights_matter(individual.genotype)
        for _ in range(_REWEIGHTINGS if weights_matter else 0):
            individual = self._roughly(individual.genotype, individual.root_weights)
        tolerance = 1e-9 if weights_matter else _FINE_TOLERANCE
        return self._scored(
            *self.minimised(individual.genotype, individual.root_weights, tolerance, _FINE_ITERATIONS)
        )

    def is_final(self, best: Individual) -> bool:
        """True if the peaks stand apart and leave only noise, and each is far clearer than any bump in it."""
        if not len(best) or moves.is_overlapping(best) or not only_noise(best):
            return False
        curves = profiles.curves(best.genotype.shapes, best.genotype.peaks, self.problem.x)
        weakest = float(np.square(curves * best.root_weights).sum(axis=1).min())
        strongest_bump = moves.bumps_in(self.problem, best)[:, 3].max(initial=0.0) ** 2
        return (
            weakest > max(2.5 * strongest_bump, 2.0 * self._peak_cost)
            and not 0.0 < self._peak_cost < 2.5 * strongest_bump
        )

    def random_generations(self, best: Individual, patience: int) -> int:
        """Free peaks that overlap have many optima, and no directed move leads from one to another."""
        return _PERSISTENCE * patience if not self._peak_cost and moves.is_overlapping(best) else patience - 1

    def _weights_matter(self, genotype: Genotype) -> bool:
        return self.weighting != "uniform" or genotype.widths == "similar"

    def _roughly(self, genotype: Genotype, root_weights: Floats) -> Individual:
        return self._scored(
            *self.minimised(genotype, root_weights, ROUGH_GAIN / root_weights.size, ROUGH_ITERATIONS)
        )

    def _scored(self, genotype: Genotype, residuals: Floats, prior: float) -> Individual:
        half_widths = half_widths_of(genotype)
        variance, deviance = variance_of(self.weighting, self.problem, genotype, half_widths, residuals)
        score = deviance + prior + self._peak_cost * len(genotype)
        score = score if math.isfinite(score) else math.inf
        return Individual(genotype, half_widths, residuals, 1.0 / np.sqrt(variance), prior, score)


def only_noise(individual: Individual) -> bool:
    """True if the residuals are white noise, or nothing."""
    return individual.rmse < _EXACT or is_white(individual.residuals * individual.root_weights)
