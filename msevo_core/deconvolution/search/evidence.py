"""Scoring one segment's models, given that no real peak is its formula.

Each point may be off by its noise, and by a tolerance that is a share of the peak's height. The score is χ²
for as far as noise explains it. Beyond that it grows with the logarithm of the misfit, as the likelihood does
when the size of an error is unknown. So a peak without a maximum must stand clear of the noise, of the
tolerance, and of whatever misfit it leaves: a shoulder must cut the misfit about 2.5-fold.

The score is summed over cells, one for each maximum, so that a bad fit in one place excuses none in another.
"""

import copy
import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from msevo_core.arrays import Floats, Ints, Mask
from msevo_core.deconvolution.detection.segments import Segment
from msevo_core.deconvolution.detection.shoulders import shoulders_of
from msevo_core.deconvolution.kernels import apexes
from msevo_core.deconvolution.kernels.profiles import HEIGHT, POSITION
from msevo_core.deconvolution.kernels.residuals import cell_scores
from msevo_core.deconvolution.model.constraints import PeakSetup
from msevo_core.deconvolution.model.genotype import Genotype
from msevo_core.deconvolution.model.problem import Problem
from msevo_core.deconvolution.model.shapes import SHAPES
from msevo_core.deconvolution.search import moves
from msevo_core.deconvolution.search.correction import TERMS, correction_rows
from msevo_core.deconvolution.search.individual import ROUGH_ITERATIONS, Individual, Scorer, half_widths_of
from msevo_core.deconvolution.settings import FitSettings

TOLERANCE = 0.005
"""How far a real peak may be from its formula, as a share of its height, unless the run's own are further."""
LEAST_TOLERANCE = 1e-7
_UNSEEN_MISFIT, _POINTS_TO_SHOW_MISFIT = 0.001, 12
SHOULDER_COST = 22.0
"""In χ². Noise has many places and widths at which to mimic a peak."""
# By how a peak shows in the signal: where the model leaves a misfit, and where it leaves only noise.
_PEAK_COSTS = np.array([[0.0, 12.0, SHOULDER_COST, 67.0], [0.0, 12.0, SHOULDER_COST, 37.0]])
_MISFIT_FREEDOM = 12.0
"""How many independent ways there are for one peak to differ from its formula."""
_PARAMETER_COST, _MOST_FOR_BEING_UNLIKE = 2.0, 10.0
_POINTS_PER_WIDTH, _MISFITS_PER_WIDTH, _MOST_POINTS = 9.0, 4.0, 2000
_LEAST_OF_TALLEST = 0.05
"""A peak's misfit reaches under its small neighbours, so their tolerance is for this share of it."""
_LEAST_OF_PROMINENCE = 0.4
# The data do not determine a peak without a maximum that is closer than this in FWHM, or has fewer points.
_CLOSEST, _FEWEST_POINTS, _POINTS_A_PEAK = 0.55, 2.5, 4.5
_UNDETERMINED = 1e3
_ROUGH_GAIN, _REWEIGHTINGS, _PROMISING = 0.15, 3, 12.0
_PARAMETER_COUNTS = {shape.code: len(shape.specific) for shape in SHAPES.values()}


class NeighbourPrior(NamedTuple):
    """Student's t for how neighbouring peaks differ, in the order that `kernels.priors` reads."""

    log_size: float
    log_width_ratio: float
    wing: float
    degrees_of_freedom: float


_USUAL_PRIOR = NeighbourPrior(log_size=0.12, log_width_ratio=0.04, wing=0.03, degrees_of_freedom=4.0)
_PRIOR_WITH_CORRECTION = NeighbourPrior(
    log_size=0.06, log_width_ratio=0.01, wing=0.01, degrees_of_freedom=10.0
)
"""A shared correction could hide any difference, so with one the peaks are held closer."""


@dataclass(frozen=True)
class RunShape:
    """What a run's strong, lone peaks are like."""

    tolerance: float = TOLERANCE
    form: tuple[float, ...] = (0.1, 0.05, 0.1)
    """Of a split Pearson peak: the log ratio of its half widths, and its two wings."""
    spread: tuple[float, ...] = (0.4, 0.2, 0.2)

    def beliefs(self, neighbours: NeighbourPrior) -> Floats:
        return np.array([*self.form, *self.spread, *neighbours])


class ModelEvidence(Scorer):
    def __init__(
        self, segment: Segment, settings: FitSettings, setups: Mapping[int, PeakSetup], shape: RunShape
    ) -> None:
        self._shape, length = shape, segment.signal.size
        size = max(
            int(segment.width / _POINTS_PER_WIDTH),
            length // (_MOST_POINTS * max(len(segment.maxima) // 4, 1)),
        )
        size = max(min(size, length // 24), 1)
        starts = np.arange(0, length, size)
        counts = np.minimum(length - starts, size)
        unusable = segment.trace.missing[segment.points] | segment.trace.saturated[segment.points]
        columns = np.array([segment.x, segment.signal, segment.variance, unusable, segment.smooth])
        x, y, variance, unusable, smooth = np.add.reduceat(columns, starts, axis=1) / counts
        valleys = [segment.valley(a.index, b.index) for a, b in itertools.pairwise(segment.maxima)]
        apex_rows, self.apex_widths = _apex_rows(segment, valleys)
        beliefs = shape.beliefs(_USUAL_PRIOR)
        super().__init__(
            Problem(segment.scaled, settings, x, y, setups=setups, apexes=apex_rows, beliefs=beliefs)
        )

        self._usable = (unusable < 0.5) | bool(unusable.min() >= 0.5)
        self._noise, self._width = variance / counts, segment.width / size
        self._edges = np.array([0, *(valley // size for valley in valleys), x.size])
        self._sizes = self._edges[1:] - self._edges[:-1]
        tops = np.maximum.reduceat(np.maximum(smooth, 0.0), self._edges[:-1])
        self.tallest_cell = int(tops.argmax())
        tops = np.repeat(np.maximum(tops, _LEAST_OF_TALLEST * tops[self.tallest_cell]), self._sizes)
        # Misfit runs smoothly along a peak, so many points across it say no more of it than a few.
        self._run = max(self._width / _MISFITS_PER_WIDTH, 1.0)
        self._envelope = self._run * tops**2
        self._informative = size * np.count_nonzero(smooth > 0.02 * tops)
        self._step = float(x[-1] - x[0]) / max(length - 1, 1)
        self._freedom = _MISFIT_FREEDOM
        self.tolerate(shape.tolerance)

    @cached_property
    def shoulders(self) -> Floats:
        """Where the signal has the curvature of a peak, but no maximum."""
        x, y = self.problem.x, self.problem.y
        indices = np.searchsorted(x, self.problem.apexes[:, apexes.PLACE]).tolist()
        variance = np.where(self._usable, self._noise, np.inf)
        return x[shoulders_of(y, variance, self._width, indices) if x.size > 5 else []]

    def tolerate(self, tolerance: Floats | float) -> None:
        """Set how much misfit of shape is excused: one tolerance for all cells, or one for each."""
        self.tolerance = tolerance + np.zeros(self._sizes.size)
        variance = self._noise + np.repeat(self.tolerance**2, self._sizes) * self._envelope
        self._root_weights = self._usable / np.sqrt(variance)
        expected = self._usable * self._noise / variance
        self._expected = np.add.reduceat(expected, self._edges[:-1])
        self._explicable = self._expected + 2.0 * np.sqrt(
            2.0 * np.add.reduceat(expected**2, self._edges[:-1])
        )

    def strict(self) -> Self:
        """A copy that excuses no misfit of shape, so that all residuals beyond the noise count in full."""
        strict = copy.copy(self)
        strict._freedom, strict.evaluations = 1e9, 0
        strict.tolerate(LEAST_TOLERANCE)
        return strict

    def measure(self, genotype: Genotype) -> Individual:
        """Score a genotype without refining it."""
        return self._scored(genotype, self.problem.y - genotype.signal(self.problem.x), 0.0)

    def refine(self, genotype: Genotype, parent: Individual | None = None) -> Individual:
        """Least squares minimises the score if each cell is weighted by the slope of its logarithm."""
        tolerance = _ROUGH_GAIN / max(float(self._expected.sum()), _MISFIT_FREEDOM)
        slopes = self._cells(
            self.problem.y - genotype.signal(self.problem.x) if parent is None else parent.residuals
        )[2]
        for _ in range(_REWEIGHTINGS):
            weights = self._root_weights * np.sqrt(slopes).repeat(self._sizes)
            child = self._scored(*self.minimised(genotype, weights, tolerance, ROUGH_ITERATIONS))
            genotype, before, slopes = child.genotype, slopes, self._cells(child.residuals)[2]
            hopeless = parent is not None and child.score > parent.score + _PROMISING
            if hopeless or (np.abs(slopes - before) < 0.3 * slopes).all():
                break
        return child

    def settle(self, genotype: Genotype) -> Individual:
        return self._scored(*self.minimised(genotype, self._root_weights, 1e-4, 60))

    def corrected(self, genotype: Genotype, size: float) -> tuple[Problem, Individual]:
        """Settled with a correction to its form. That moves with the peaks, so it is laid out anew."""
        genotype = genotype if genotype.coefficients.size else genotype.but(coefficients=np.zeros(TERMS))
        for _ in range(_REWEIGHTINGS):
            rows, before = correction_rows(genotype, self.problem.x, size).sum(axis=0), genotype.peaks
            problem = self.problem.with_rows(rows, self._shape.beliefs(_PRIOR_WITH_CORRECTION))
            genotype, residuals, prior = self.minimised(genotype, self._root_weights, 1e-3, 30, problem)
            if np.all(np.abs(genotype.peaks - before)[:, :4] <= 0.01 * before[:, [2, 1, 2, 3]]):
                break
        # The error bars allow for neighbours that are less alike than was assumed.
        return problem.with_rows(rows, self.problem.beliefs), self._scored(genotype, residuals, prior)

    def misfit(self, individual: Individual) -> Floats:
        """What is left in each cell beyond the noise, as a tolerance."""
        beyond = self._cells(individual.residuals)[0] - self._explicable
        points = np.add.reduceat(self._envelope * self._root_weights**2, self._edges[:-1]) / self._run
        return np.sqrt(np.maximum(beyond, 0.0) / np.maximum(points, 1e-30))

    def least_tolerance(self, count: int) -> float:
        """The floor of the tolerance. It is higher where the peaks have too few points to show a misfit."""
        return (
            _UNSEEN_MISFIT
            if count > 1 and self._informative < _POINTS_TO_SHOW_MISFIT * count
            else LEAST_TOLERANCE
        )

    def most_to_gain(self, individual: Individual) -> float:
        """What the score would fall by if one more peak left only noise in its neighbourhood."""
        gains = np.maximum(
            self._cells(individual.residuals)[1] - 2.0 * self._expected + self._explicable, 0.0
        )
        pairs = gains[1:] + gains[:-1]
        return float(pairs.max() if pairs.size else gains[0]) + min(individual.prior, _MOST_FOR_BEING_UNLIKE)

    def may_lack_a_peak(self, parent: Individual) -> bool:
        return self.most_to_gain(parent) > 0.8 * SHOULDER_COST

    def is_final(self, best: Individual) -> bool:
        apart = len(best) == len(self.problem.apexes) and not moves.is_overlapping(best)
        return apart and not self.may_lack_a_peak(best)

    def leaves_only_noise(self, individual: Individual) -> bool:
        return self._is_noise(self._cells(individual.residuals)[0])

    def unseen_peaks(self, individual: Individual) -> int:
        return int(
            np.count_nonzero(self._kinds(individual.genotype, individual.half_widths) == apexes.UNSEEN)
        )

    def determines(self, genotype: Genotype) -> bool:
        """True if the data support every peak that has no maximum of its own."""
        return not self._undetermined(genotype, half_widths_of(genotype), self.problem.claims(genotype) < 0)

    def _cells(self, residuals: Floats) -> Floats:
        """Three rows: each cell's χ², its score, and the slope of that."""
        return cell_scores(residuals, self._root_weights, self._edges, self._explicable, self._freedom)

    def _is_noise(self, squares: Floats) -> bool:
        return bool((squares < 1.1 * self._explicable + 2.0).all())

    def _kinds(self, genotype: Genotype, half_widths: Floats) -> Ints:
        problem, widths = self.problem, half_widths[:, 0] + half_widths[:, 1]
        return apexes.kinds(
            genotype.shapes,
            genotype.peaks,
            widths,
            problem.apexes,
            self.shoulders,
            problem.x,
            self._root_weights,
        )

    def _scored(self, genotype: Genotype, residuals: Floats, prior: float) -> Individual:
        half_widths, cells = half_widths_of(genotype), self._cells(residuals)
        score = (
            float(cells[1].sum())
            + parameter_cost(genotype)
            + min(prior, _MOST_FOR_BEING_UNLIKE * len(genotype))
        )
        if len(genotype) > len(self.problem.apexes):
            kinds = self._kinds(genotype, half_widths)
            score += float(_PEAK_COSTS[int(self._is_noise(cells[0]))][kinds].sum())
            score += _UNDETERMINED * self._undetermined(genotype, half_widths, kinds != apexes.ON_AN_APEX)
        score = score if math.isfinite(score) else math.inf
        return Individual(genotype, half_widths, residuals, self._root_weights, prior, score)

    def _undetermined(self, genotype: Genotype, half_widths: Floats, hidden: Mask) -> int:
        problem, count, undetermined = self.problem, len(genotype), 0
        positions, widths = genotype.peaks[:, POSITION].tolist(), half_widths.sum(axis=1).tolist()
        for k in hidden.nonzero()[0].tolist():
            neighbours = (j for j in (k - 1, k + 1) if 0 <= j < count)
            gaps = (
                abs(positions[k] - positions[j]) / max(widths[k], 0.5 * (widths[k] + widths[j]))
                for j in neighbours
            )
            undetermined += genotype.setups[k] not in problem.held and bool(
                min(gaps, default=1.0) < _CLOSEST
                or widths[k] < _FEWEST_POINTS * self._step
                or self._informative < _POINTS_A_PEAK * count + 3
                or not problem.x[0] + 0.5 * widths[k] < positions[k] < problem.x[-1] - 0.5 * widths[k]
                or genotype.peaks[k, HEIGHT] <= 0.0
            )
        return undetermined


def parameter_cost(genotype: Genotype) -> float:
    """Akaike's penalty for the shape parameters that a segment's peaks have between them."""
    return _PARAMETER_COST * max((_PARAMETER_COUNTS[shape] for shape in genotype.shapes.tolist()), default=0)


def _apex_rows(segment: Segment, valleys: list[int]) -> tuple[Floats, Floats]:
    """Each maximum with the room that its peak has, and a first guess at its half widths."""
    scaled, limits = segment.scaled, segment.x[[0, *valleys, -1]].tolist()
    places = [scaled.place(maximum.index) for maximum in segment.maxima]
    rows, half_widths = [], []
    for k, (maximum, place) in enumerate(zip(segment.maxima, places, strict=True)):
        left, right = place - scaled.place(maximum.left), scaled.place(maximum.right) - place
        half = 0.5 * segment.width * (scaled.place(maximum.index + 1.0) - place)
        before, after = max(place - limits[k], 0.25), max(limits[k + 1] - place, 0.25)
        sides = max(min(left, before), 0.7 * half, 0.5), max(min(right, after), 0.7 * half, 0.5)
        height = max(min(maximum.prominence, segment.smooth[segment.local_index(maximum.index)]), 0.0)
        # So that it cannot spread out under its neighbours. A tall one may have a long tail under them.
        nearest = min((abs(other - place) for other in places if other != place), default=math.inf)
        widest = max(1.5 * (left + right), 3.0 * half, 0.75 * nearest)
        widest *= (
            2.0 if segment.smooth[segment.local_index(maximum.index)] > 0.5 * segment.smooth.max() else 1.0
        )
        low, high = place - min(sides[0], before), place + min(sides[1], after)
        rows.append((place, low, high, _LEAST_OF_PROMINENCE * height, widest))
        half_widths.append(sides)
    return np.reshape(rows, (-1, apexes.COLUMNS)), np.reshape(half_widths, (-1, 2))
