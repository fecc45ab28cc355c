"""What a model must pay, in units of −2·log likelihood, for each way of being complicated or unphysical.

BIC alone uses narrow peaks as a spline, because real peaks are never quite their formula.
"""

import math
from dataclasses import dataclass

import numpy as np

from msevo_core.arrays import Floats
from msevo_core.deconvolution.genotype import Genotype
from msevo_core.deconvolution.kernels import profiles
from msevo_core.deconvolution.kernels.profiles import HEIGHT, POSITION
from msevo_core.deconvolution.problem import Problem
from msevo_core.deconvolution.shapes import SHAPES
from msevo_core.signal.noise import autocorrelation

_OWN_PARAMETERS = {shape.code: len(shape.own) for shape in SHAPES.values()}
_BASELINE_COSTS = {"exponential": 3.0, "decay": 3.0}
"""Beyond BIC. Each has as many parameters as a polynomial, but is the rarer."""

# A tied width is held mostly by its prior, so it is only this share of a parameter.
_SIMILAR_WIDTH = 0.25
_FEWEST_SAMPLES, _NARROW_COST = 2.0, 60.0
_RESOLVED, _CLOSE_COST = 0.8, 60.0
# A peak this much wider on one side than the other is more often two.
_LOPSIDED, _LOPSIDED_COST = 2.5, 15.0
_UNFINISHED_COST = 12.0
_FORBIDDEN = 1e4
_BELL_POINTS = 0.75
"""Σ profile² of a Gaussian, for each point of its FWHM."""
_CONVINCING = 6.5
"""In standard errors."""
_TOWERING = 30.0
"""Wander never rises this many times above the noise from point to point."""


@dataclass(frozen=True)
class Parsimony:
    per_peak: float
    """Beyond BIC: a peak may be looked for at any place and width, so noise has many chances to mimic one."""
    free_widths: float = 0.0
    no_tail: float = 0.0
    wings: float = 0.0
    """For Lorentzian wings, which can stand in for a baseline or a neighbour."""
    outer_shoulder: float = 0.0
    """For a peak at the end of a cluster with no maximum of its own: most are their neighbour's tail."""
    crowding: float = 0.0
    """How much of the cost of unresolved neighbours applies."""
    worth: float = 1.0
    """How much of an independent measurement each point is."""
    sample: float = 1.0
    """The spacing of the points, in the frame's units."""

    def cost(self, problem: Problem, genotype: Genotype, half_widths: Floats) -> float:
        per_parameter = math.log(max(self.worth * problem.x.size, 8.0))
        cost = per_parameter * genotype.coefficients.size + _BASELINE_COSTS.get(genotype.baseline, 0.0)
        count = len(genotype)
        if count == 0:
            return cost
        parameters = peak_parameters(genotype)
        # Where parameters come close to the points in number, BIC would accept a curve through them all.
        spare = problem.x.size - parameters - genotype.coefficients.size
        cost += 2.0 * parameters**2 / spare if spare > 1 else _FORBIDDEN
        cost += per_parameter * parameters + self.per_peak * count
        cost += self.free_widths * (genotype.widths == "free" and count > 1)
        shape = int(genotype.shapes[0])
        cost += self.no_tail * (shape not in (profiles.EMG, profiles.EMG2)) + self.wings * (
            shape >= profiles.LORENTZIAN
        )
        return cost + self._implausibility(problem, genotype, half_widths)

    def overstatement(
        self, problem: Problem, genotype: Genotype, half_widths: Floats, residuals: Floats, variance: Floats
    ) -> float:
        """Wandering noise mimics weak peaks better than white noise. This takes back their excess credit."""
        correlation = autocorrelation(residuals / np.sqrt(variance)) - 1.0 / math.sqrt(residuals.size)
        if correlation <= 0.0:
            return 0.0
        points = _BELL_POINTS * half_widths.sum(axis=1) / self.sample
        heights = np.abs(genotype.peaks[:, HEIGHT])
        credit = heights**2 * points / variance.min()
        due = credit / np.clip((1.0 + correlation) / (1.0 - correlation), 1.0, np.maximum(2.0 * points, 1.0))
        return float(
            np.maximum(self.worth * credit - due, 0.0)
            @ ((due < _CONVINCING**2) & (heights < _TOWERING * problem.noise))
        )

    def _implausibility(self, problem: Problem, genotype: Genotype, half_widths: Floats) -> float:
        positions, fwhms = genotype.peaks[:, POSITION].tolist(), half_widths.sum(axis=1).tolist()
        first, last = problem.x[0], problem.x[-1]
        frame = problem.frame
        # Rounded data climbs a sloping baseline in steps, and a step is no peak.
        least = max((problem.settings.min_height or 0.0) / abs(frame.height), 1.5 * frame.resolution)
        cost = 0.0
        for k, (left, right) in enumerate(half_widths.tolist()):
            if genotype.setups[k] in problem.held:
                continue
            cost += _NARROW_COST * max(1.0 - fwhms[k] / (_FEWEST_SAMPLES * self.sample), 0.0)
            cost += _LOPSIDED_COST * max(abs(math.log(right / left)) - math.log(_LOPSIDED), 0.0)
            # A peak that does not come down inside the range may be no more than the baseline's bend.
            cost += _UNFINISHED_COST * (
                (positions[k] - 1.5 * left < first) + (positions[k] + 1.5 * right > last)
            )
            cost += _FORBIDDEN * (abs(genotype.peaks[k, HEIGHT]) < least)
        gaps = [
            2.0 * (positions[k + 1] - positions[k]) / (fwhms[k] + fwhms[k + 1]) for k in range(len(fwhms) - 1)
        ]
        cost += self.crowding * _CLOSE_COST * sum(max(1.0 - gap / _RESOLVED, 0.0) for gap in gaps)
        if self.outer_shoulder and gaps:
            cost += self.outer_shoulder * _outer_shoulders(problem, genotype)
        return cost


def peak_parameters(genotype: Genotype) -> float:
    own = [_OWN_PARAMETERS[shape] for shape in genotype.shapes.tolist()]
    later = {"free": 1.0, "similar": _SIMILAR_WIDTH, "shared": 0.0}[genotype.widths]
    return 2 * len(own) + sum(own[:1]) + later * sum(own[1:])


def _outer_shoulders(problem: Problem, genotype: Genotype) -> int:
    """How many peaks have no maximum of their own, and do not lie in a valley between two that have."""
    signal, positions = np.abs(genotype.signal(problem.x)), genotype.peaks[:, POSITION]
    rises = np.diff(signal, prepend=0.0, append=0.0) > 0.0
    crests = problem.x[rises[:-1] & ~rises[1:]]
    if not crests.size:
        return len(genotype)
    owners = np.abs(positions - crests[:, np.newaxis]).argmin(axis=1)
    return int(owners.min() + len(genotype) - 1 - owners.max())
