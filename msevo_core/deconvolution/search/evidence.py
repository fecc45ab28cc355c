"""Scoring one segment's models, given that no real peak is its formula.

Each point may be off by its noise, and by a tolerance that is a share of the peak's height. The score is χ²
for as far as noise explains it. Beyond that it grows with the logarithm of the misfit, as the likelihood does
when the size of an error is unknown. So a peak without a maximum must stand clear of the noise, of the
tolerance, and of whatever misfit it leaves: a shoulder must halve the misfit.

The score is summed over cells, one for each maximum, so that a bad fit in one place excuses none in another.
"""

import copy
import itertools
import math
from collections.abc import Mapping
from functools import cached_property
from typing import Self

import numpy as np

from msevo_core.arrays import Floats
from msevo_core.deconvolution.detection.segments import Segment
from msevo_core.deconvolution.detection.shoulders import shoulders_of
from msevo_core.deconvolution.kernels import apexes
from msevo_core.deconvolution.kernels.profiles import HEIGHT, POSITION
from msevo_core.deconvolution.kernels.residuals import cell_scores
from msevo_core.deconvolution.model.constraints import PeakSetup
from msevo_core.deconvolution.model.genotype import Genotype
from msevo_core.deconvolution.model.problem import Problem
from msevo_core.deconvolution.model.shapes import SHAPES
from msevo_core.deconvolution.rules import RULES
from msevo_core.deconvolution.search import moves
from msevo_core.deconvolution.search.correction import TERMS, correction_rows
from msevo_core.deconvolution.search.individual import ROUGH_ITERATIONS, Individual, Scorer, half_widths_of
from msevo_core.deconvolution.settings import FitSettings

_PARAMETER_COST, _MOST_FOR_BEING_UNLIKE = 2.0, 10.0
_POINTS_PER_WIDTH, _MISFITS_PER_WIDTH, _MOST_POINTS = 9.0, 4.0, 2000
_LEAST_OF_TALLEST = 0.05
"""A peak's misfit reaches under its small neighbours, so their tolerance is for this share of it."""
_LEAST_OF_PROMINENCE = 0.4
# The data do not determine a peak without a maximum that has fewer points across it, or for each peak.
_FEWEST_POINTS, _POINTS_A_PEAK = 2.5, 4.5
_UNDETERMINED = 1e3
_SATURATED_DOUBT = 0.1
_ROUGH_GAIN, _FINE_GAIN, _REWEIGHTINGS, _PROMISING = 0.15, 0.02, 3, 12.0
_PARAMETER_COUNTS = {shape.code: len(shape.specific) for shape in SHAPES.values()}


class ModelEvidence(Scorer):
    def __init__(
        self, segment: Segment, settings: FitSettings, setups: Mapping[int, PeakSetup], tolerance: float
    ) -> None:
        length = segment.signal.size
        size = max(
            int(segment.width / _POINTS_PER_WIDTH),
            length // (_MOST_POINTS * max(len(segment.maxima) // 4, 1)),
        )
        size = max(min(size, length // 24), 1)
        starts = np.arange(0, length, size)
        counts = np.minimum(length - starts, size)
        trace, points = segment.trace, segment.points
        columns = np.array(
            [
                segment.x,
                segment.signal,
                segment.variance,
                trace.missing[points],
                trace.saturated[points],
                segment.smooth,
            ]
        )
        x, y, variance, missing, saturated, smooth = np.add.reduceat(columns, starts, axis=1) / counts
        valleys = [segment.valley(a.index, b.index) for a, b in itertools.pairwise(segment.maxima)]
        apex_rows, self.apex_widths = _apex_rows(segment, valleys)
        beliefs = np.array([*RULES.usual_form, *RULES.form_spread, *RULES.likeness])
        super().__init__(
            Problem(segment.scaled, settings, x, y, setups=setups, apexes=apex_rows, beliefs=beliefs)
        )

        self._usable = (missing < 0.5) | bool(missing.min() >= 0.5)
        self._width, self.is_uneven = segment.width / size, bool(variance.max() > 2.0 * variance.min())
        self._edges = np.array([0, *(valley // size for valley in valleys), x.size])
        self._sizes = self._edges[1:] - self._edges[:-1]
        self._saturated = np.add.reduceat(saturated, self._edges[:-1]) > 0.0
        tops = np.maximum.reduceat(np.maximum(smooth, 0.0), self._edges[:-1])
        self._tops, self._tallest_cell = tops, int(tops.argmax())
        tops = np.repeat(np.maximum(tops, _LEAST_OF_TALLEST * tops[self._tallest_cell]), self._sizes)
        # Misfit runs smoothly along a peak, so many points across it say no more of it than a few.
        self._run = max(self._width / _MISFITS_PER_WIDTH, 1.0)
        self._noise = variance / counts + self._run * (_SATURATED_DOUBT * saturated * tops) ** 2
        self._envelope = self._run * tops**2
        self._is_noisy = tolerance <= RULES.least_tolerance or bool(
            self._noise.mean() > RULES.noisy**2 * self._envelope.max()
        )
        self._informative = size * np.count_nonzero(smooth > 0.02 * tops)
        self._step = float(x[-1] - x[0]) / max(length - 1, 1)
        self.may_hide_peaks = bool(
            self._informative >= _POINTS_A_PEAK * (len(apex_rows) + 1) + 3
            and not (saturated.any() or segment.drawn)
        )
        self._tolerate(tolerance)

    @cached_property
    def shoulders(self) -> Floats:
        """Where the signal has the curvature of a peak but no maximum, and how plainly, from 0 to 1."""
        x, y = self.problem.x, self.problem.y
        indices = np.searchsorted(x, self.problem.apexes[:, apexes.PLACE]).tolist()
        found = (
            shoulders_of(y, np.where(self._usable, self._noise, np.inf), self._width, indices)
            if x.size > 5
            else {}
        )
        return np.reshape(
            [
                (x[index], strength)
                for index, strength in found.items()
                if y[index] > RULES.least_shoulder * y.max()
            ],
            (-1, 2),
        )

    def with_tolerance(self, tolerance: float) -> Self:
        """A copy that excuses this much misfit of shape, as a share of the height."""
        other = copy.copy(self)
        other._tolerate(tolerance)
        other._counts_peaks = False
        return other

    def _tolerate(self, tolerance: float) -> None:
        self.tolerance, variance = tolerance, self._noise + tolerance**2 * self._envelope
        self._root_weights = self._usable / np.sqrt(variance)
        expected = self._usable * self._noise / variance
        self._expected = np.add.reduceat(expected, self._edges[:-1])
        self._explicable = self._expected + 2.0 * np.sqrt(
            2.0 * np.add.reduceat(expected**2, self._edges[:-1])
        )
        self._counts_peaks = True

    def measure(self, genotype: Genotype) -> Individual:
        """Score a genotype as it stands."""
        return self._scored(
            genotype, self.problem.y - genotype.signal(self.problem.x), 0.0, self._root_weights
        )

    def score_of(self, individual: Individual) -> float:
        """Of one that was refined under another tolerance."""
        return self._scored(
            individual.genotype, individual.residuals, individual.prior, self._root_weights
        ).score

    def refine(
        self, genotype: Genotype, parent: Individual | None = None, problem: Problem | None = None
    ) -> Individual:
        """Least squares minimises the score if each cell is weighted by the slope of its logarithm."""
        tolerance = (_ROUGH_GAIN if self._counts_peaks else _FINE_GAIN) / max(
            float(self._expected.sum()), RULES.misfit_freedom
        )
        if parent is None and self._counts_peaks:
            slopes = np.ones(self._sizes.size)  # A rough start would leave the priors to decide everything.
        else:
            slopes = self._cells(
                parent.residuals if parent else self.problem.y - genotype.signal(self.problem.x)
            )[2]
        for _ in range(_REWEIGHTINGS):
            weights = self._root_weights * np.sqrt(slopes).repeat(self._sizes)
            child = self._scored(
                *self.minimised(genotype, weights, tolerance, ROUGH_ITERATIONS, problem), weights
            )
            genotype, before, slopes = child.genotype, slopes, self._cells(child.residuals)[2]
            hopeless = parent is not None and child.score > parent.score + _PROMISING
            if hopeless or (np.abs(slopes - before) < 0.3 * slopes).all():
                break
        return child

    def corrected(self, genotype: Genotype, size: float) -> tuple[Problem, Individual]:
        """Refined with a correction to its form. That moves with the peaks, so it is laid out anew."""
        genotype, parent = genotype.but(coefficients=np.zeros(TERMS)), None
        for _ in range(_REWEIGHTINGS):
            rows, before = correction_rows(genotype, self.problem.x, size).sum(axis=0), genotype.peaks
            problem = self.problem.with_rows(
                rows, np.array([*RULES.usual_form, *RULES.form_spread, *RULES.corrected_likeness])
            )
            parent = self.refine(genotype, parent, problem)
            genotype = parent.genotype
            if np.all(np.abs(genotype.peaks - before)[:, :4] <= 0.01 * before[:, [2, 1, 2, 3]]):
                break
        assert parent is not None
        # The error bars allow for neighbours that are less alike than was assumed.
        return problem.with_rows(rows, self.problem.beliefs), parent

    def misfits(self, individual: Individual) -> Floats:
        """What is left around each maximum beyond the noise, as a tolerance. Nothing fits a flat top."""
        beyond = np.maximum(self._cells(individual.residuals)[0] - self._explicable, 0.0)
        weights = np.add.reduceat(self._envelope * self._root_weights**2, self._edges[:-1]) / self._run
        return np.where(self._saturated, 1.0, np.sqrt(beyond / np.maximum(weights, 1e-30)))

    def misfit(self, individual: Individual) -> float:
        """That of the tallest."""
        return float(self.misfits(individual)[self._tallest_cell])

    def worst_misfit(self, misfits: Floats, peak: Floats) -> float:
        """Of the cells. That of a cell which is lower than the signal under this peak counts for less."""
        level = max(float(np.interp(peak[POSITION], self.problem.x, self.problem.y)), 1e-300)
        return float(np.max(misfits * np.minimum(self._tops / level, 1.0)))

    def most_to_gain(self, individual: Individual) -> float:
        """What the score would fall by if one more peak left only noise in its neighbourhood."""
        gains = np.maximum(
            self._cells(individual.residuals)[1] - 2.0 * self._expected + self._explicable, 0.0
        )
        pairs = gains[1:] + gains[:-1]
        return float(pairs.max() if pairs.size else gains[0]) + min(individual.prior, _MOST_FOR_BEING_UNLIKE)

    def may_lack_a_peak(self, parent: Individual) -> bool:
        """Where the noise is too low to hide one, another peak must be a shoulder or fill a valley."""
        if not self.may_hide_peaks or self.most_to_gain(parent) < RULES.shoulder_cost:
            return False
        return (
            self._is_noisy
            or moves.is_overlapping(parent, RULES.valley_gap)
            or len(parent) < len(self.problem.apexes) + len(self.shoulders)
        )

    def is_final(self, best: Individual) -> bool:
        return len(best) == len(self.problem.apexes) and not self.may_lack_a_peak(best)

    def _cells(self, residuals: Floats) -> Floats:
        """Three rows: each cell's χ², its score, and the slope of that."""
        return cell_scores(residuals, self._root_weights, self._edges, self._explicable, RULES.misfit_freedom)

    def _scored(self, genotype: Genotype, residuals: Floats, prior: float, weights: Floats) -> Individual:
        half_widths, cells = half_widths_of(genotype), self._cells(residuals)
        score = (
            float(cells[1].sum())
            + parameter_cost(genotype)
            + min(prior, _MOST_FOR_BEING_UNLIKE * len(genotype))
        )
        if self._counts_peaks and len(genotype) > len(self.problem.apexes):
            only_noise = bool((cells[0] < 1.1 * self._explicable + 2.0).all())
            score += self._cost_of_hidden(genotype, half_widths[:, 0] + half_widths[:, 1], only_noise)
        return Individual(
            genotype, half_widths, residuals, weights, prior, score if math.isfinite(score) else math.inf
        )

    def _cost_of_hidden(self, genotype: Genotype, widths: Floats, only_noise: bool) -> float:
        """Where the model leaves a misfit, a maximum of the model alone may be no more than that."""
        problem, count, shoulder = self.problem, len(genotype), RULES.shoulder_cost
        seen = apexes.visibility(
            genotype.shapes,
            genotype.peaks,
            widths,
            problem.apexes,
            self.shoulders,
            problem.x,
            self._root_weights,
        )
        unseen = RULES.unseen_cost_in_noise if only_noise else RULES.unseen_cost
        costs = unseen, shoulder, RULES.faint_cost if only_noise else shoulder * (1.0 + self._is_noisy), 0.0
        cost, positions = float(np.interp(seen, range(4), costs).sum()), genotype.peaks[:, POSITION].tolist()
        for k in np.flatnonzero(seen < apexes.ON_AN_APEX).tolist():
            if genotype.setups[k] in problem.held:
                continue
            gaps = (
                abs(positions[k] - positions[j]) / max(widths[k], 0.5 * (widths[k] + widths[j]))
                for j in (k - 1, k + 1)
                if 0 <= j < count
            )
            impossible = (
                widths[k] < _FEWEST_POINTS * self._step
                or self._informative < _POINTS_A_PEAK * count + 3
                or not problem.x[0] + 0.5 * widths[k] < positions[k] < problem.x[-1] - 0.5 * widths[k]
                or genotype.peaks[k, HEIGHT] <= 0.0
                or problem.is_ruled_out(positions[k], widths[k])
            )
            cost += _UNDETERMINED * impossible + RULES.closeness_cost * max(
                1.0 - min(gaps, default=1.0) / RULES.closest, 0.0
            )
        return cost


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
