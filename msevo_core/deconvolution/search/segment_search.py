"""The default search for one segment: which peaks it holds, and the model that apportions its area."""

import dataclasses
import itertools
import math
from collections.abc import Iterator, Mapping

import numpy as np

from msevo_core.deconvolution.detection.segments import Segment
from msevo_core.deconvolution.kernels.profiles import POSITION
from msevo_core.deconvolution.kernels.shapes.pearson import PEARSON
from msevo_core.deconvolution.model.constraints import PeakSetup
from msevo_core.deconvolution.model.genotype import ALIKE, Genotype
from msevo_core.deconvolution.model.problem import Problem
from msevo_core.deconvolution.model.shapes import SHAPES
from msevo_core.deconvolution.search import initial_population, moves
from msevo_core.deconvolution.search.evidence import LEAST_TOLERANCE, ModelEvidence, RunShape, parameter_cost
from msevo_core.deconvolution.search.individual import Individual, Solution
from msevo_core.deconvolution.search.likelihood import LeastSquares
from msevo_core.deconvolution.search.live import Generation, Search
from msevo_core.deconvolution.search.memetic import Population
from msevo_core.deconvolution.settings import FitSettings
from msevo_core.settings import AUTO
from msevo_core.signal.maxima import Maximum

_MOST_HIDDEN, _STRICT_GENERATIONS = 6, 5
_RETUNINGS = 3
_ONE_BUMP, _NEAR_MISS = 0.25, 14.0
# Overlapping peaks bend to absorb most of their misfit, so the correction is far larger than what they leave.
_CORRECTION_IN_MISFITS, _LARGEST_CORRECTION = 12.0, 0.02
# Beside the shared correction, each peak may have a misfit of its own.
_PEAK_TOLERANCE_IN_MISFITS, _PEAK_SHARE_OF_CORRECTION = 2.0, 0.1
# Peaks that fit this much worse for being made alike are not alike.
_MOST_STRAIN, _SLIGHT_STRAIN = 3.0, 0.002
_LEAST_WEIGHT = 0.01


class SegmentSearch(Search):
    def __init__(
        self,
        segment: Segment,
        settings: FitSettings,
        given: Genotype,
        shape: RunShape,
        seed: tuple[int, ...],
        *,
        count_given: bool,
        unreported: frozenset[Maximum] = frozenset(),
    ) -> None:
        """`given` has the user's peaks that lie here. With `count_given`, only they will be reported."""
        self.segment, self._shape, self._seed = segment, shape, seed
        setups = {index: settings.peaks[index] for index in given.setups.tolist() if index >= 0}
        self._evidence = self._counting = ModelEvidence(segment, settings, setups, shape)
        if settings.shape != AUTO and not count_given:
            # Peaks of a shape that does not suit would be used as a spline, so they are counted in any shape.
            self._counting = ModelEvidence(segment, dataclasses.replace(settings, shape=AUTO), setups, shape)
        self._unreported = {apex for apex, maximum in enumerate(segment.maxima) if maximum in unreported}
        self._widths = ALIKE if settings.widths == AUTO else settings.widths
        self._given = given.but(widths=self._widths)
        start = self._initial_genotype(self._given, moves.family(self._counting.problem, given), count_given)
        self.count = len(start) if count_given else None
        """How many peaks the model must have, if that is settled."""
        super().__init__(problem_of(segment, settings, setups), start)
        self._other_evaluations, self._evolved = 0, False
        self._counted: tuple[Individual, tuple[int, int]] | None = None
        self.near_miss: float | None = None
        """Where one more peak was nearly taken."""

    @property
    def evaluations(self) -> int:
        return (
            sum(scorer.evaluations for scorer in {self._evidence, self._counting}) + self._other_evaluations
        )

    @property
    def hidden(self) -> list[int]:
        """Which of the best model's peaks have no maximum of their own."""
        claims = self._evidence.problem.claims(self.best)
        return [k for k in range(len(self.best)) if claims[k] < 0]

    @property
    def is_determined(self) -> bool:
        """True if the data support every peak that has no maximum of its own."""
        return self._evidence.determines(self.best)

    @property
    def reported(self) -> list[int]:
        claims = self._evidence.problem.claims(self.best)
        return [k for k in range(len(self.best)) if claims[k] not in self._unreported]

    def leave_out(self, peaks: set[int]) -> None:
        """Stop reporting these peaks. One on a maximum stays in the model; the others are removed from it."""
        claims = self._evidence.problem.claims(self.best)
        self._unreported |= {int(claims[k]) for k in peaks if claims[k] >= 0}
        self.best = self.best.only(
            np.array([claims[k] >= 0 or k not in peaks for k in range(len(self.best))])
        )
        self.count = len(self.best)

    def most_to_gain(self) -> float:
        """The most that one more peak could lower χ² by."""
        return self._counting.most_to_gain(self._counting.refine(self.best))

    def generations(self) -> Iterator[Generation]:
        problem, first = self._counting.problem, [self.best]
        fewest = max(len(problem.apexes), len(problem.held))
        counts = (
            (fewest, max(fewest + _MOST_HIDDEN, len(self.best)))
            if self.count is None
            else (self.count, self.count)
        )
        if not self._evolved:
            held = self._given.only(np.isin(self._given.setups, list(problem.held)))
            shapes = problem.shapes if len(problem.apexes) == 1 else problem.shapes[:2]
            first += [self._initial_genotype(held, shape, False) for shape in shapes[not len(self._given) :]]
            first += self._with_all_shoulders(first[-1])
        self._evolved = True
        population = Population(self._counting, counts, np.random.default_rng(self._seed))
        for best in population.generations(self._in_allowed_shapes(problem, genotype) for genotype in first):
            self.best = best.genotype
            yield population.state()
        if self.count is None:
            self.near_miss = _added_by(population.runner_up(len(best) + 1), best)
            self._counted = best, counts

    def second_look(self) -> Iterator[Generation]:
        """Where the shape fits well, search again with no misfit excused, which may reveal a faint peak."""
        if self._counted is None or self.count is not None:
            return
        evidence, (best, counts) = self._counting, self._counted
        if not self.segment.trace.noise.is_white or evidence.misfit(best).max() > self._shape.tolerance:
            return
        strict = evidence.strict()
        start = strict.refine(best.genotype)
        if not strict.may_lack_a_peak(start):
            return
        # A faint peak is one bump in the residuals, where a shape that does not suit leaves many.
        strongest_bump = moves.bumps_in(strict.problem, start)[:, 3].max(initial=0.0) ** 2
        if strongest_bump < _ONE_BUMP * strict.most_to_gain(start):
            return
        population = Population(
            strict, (len(best), min(len(best) + 2, counts[1])), np.random.default_rng(self._seed)
        )
        for found in itertools.islice(population.generations([start.genotype]), _STRICT_GENERATIONS):
            if strict.leaves_only_noise(found) and strict.unseen_peaks(found) <= strict.unseen_peaks(best):
                self.best = found.genotype
            yield population.state()
        self._other_evaluations += strict.evaluations

    def neighbours(self) -> list[tuple[Genotype, float]]:
        """The reported peaks and the score of the best model, and of the best others that one move gives."""
        evidence, problem = self._evidence, self._evidence.problem
        current = evidence.refine(self._in_allowed_shapes(problem, self.best))
        children = itertools.chain.from_iterable(
            move(problem, current)
            for move in (moves.births, moves.splits, moves.deaths, moves.merges, moves.variants)
        )
        found = (evidence.refine(child) for child in children if len(child))
        best: dict[tuple[int, int], Individual] = {}
        for individual in (current, *sorted(found, key=lambda child: child.score)):
            best.setdefault((len(individual), moves.family(problem, individual.genotype)), individual)
        return [
            (
                individual.genotype.only(
                    ~np.isin(problem.claims(individual.genotype), list(self._unreported))
                ),
                individual.score,
            )
            for individual in best.values()
        ]

    def solution(self) -> Solution:
        evidence, settings = self._evidence, self.problem.settings
        start = self._in_allowed_shapes(evidence.problem, self.best)
        if settings.plain or settings.weighting != AUTO:
            solution = self._under_given_weights(start)
        else:
            chosen = self._settle_tolerance(start)
            others = [evidence.refine(genotype) for genotype in self._alternatives(chosen)]
            if self._evolved and (better := min([chosen, *others], key=self._rank)) is not chosen:
                others = [other for other in (chosen, *others) if other is not better]
                chosen = self._settle_tolerance(better.genotype)
                others = [evidence.settle(other.genotype) for other in others]
            uneven = self.segment.trace.noise.excess[self.segment.points].any()
            weighting = (
                "tolerant"
                if evidence.tolerance.max() > LEAST_TOLERANCE
                else "fitted"
                if uneven
                else "uniform"
            )
            solution = Solution(evidence.problem, weighting, chosen, 1.0, _other_optima(chosen, others))
            if len(chosen) > 1 and weighting == "tolerant":
                solution = self._with_corrected_form(solution)
            evidence.tolerate(self._shape.tolerance)
        self.best = solution.individual.genotype.but(coefficients=np.zeros(0))
        return solution

    def _rank(self, individual: Individual) -> tuple[bool, float]:
        return not self._evidence.determines(individual.genotype), _information(individual)

    def _initial_genotype(self, given: Genotype, shape: int, count_given: bool) -> Genotype:
        """The given peaks, and one on each apex that they leave."""
        problem, half_widths = self._counting.problem, self._counting.apex_widths
        for apex in sorted(self._unreported):
            given = given.plus(shape, initial_population.sketch_at_apex(problem, apex, shape, half_widths))
        if count_given:
            self._unreported.update(initial_population.unclaimed_apexes(problem, given, half_widths))
        return initial_population.add_peaks_at_apexes(problem, given, shape, half_widths).in_order()

    def _with_all_shoulders(self, genotype: Genotype) -> list[Genotype]:
        """Of several shoulders, none may explain enough until the others have their peaks too."""
        evidence = self._counting
        if self.count is not None or not len(genotype) or not 1 < evidence.shoulders.size <= _MOST_HIDDEN:
            return []
        shape, problem = int(genotype.shapes[0]), evidence.problem
        places = np.sort(np.append(problem.apexes[:, 0], evidence.shoulders))
        half = 0.45 * min(
            float(np.median(np.diff(places))), 2.0 * evidence.apex_widths.sum(axis=1).min(initial=np.inf)
        )
        genotype = genotype.only(np.isin(genotype.setups, list(problem.held)))
        for place in places.tolist():
            if np.abs(genotype.peaks[:, POSITION] - place).min(initial=np.inf) > 0.5 * half:
                height = 0.7 * float(np.interp(place, problem.x, problem.y))
                genotype = genotype.plus(shape, moves.sketch(shape, place, height, half, half))
        return [genotype] if len(genotype) >= len(problem.apexes) else []

    def _in_allowed_shapes(self, problem: Problem, genotype: Genotype) -> Genotype:
        settings = problem.settings
        if settings.shape == AUTO and settings.widths != "shared":
            return genotype
        return moves.reshaped(problem, genotype, moves.family(problem, genotype))

    def _settle_tolerance(self, genotype: Genotype) -> Individual:
        """Under a tolerance that suits its residuals, so that the priors weigh what they should."""
        evidence = self._evidence
        least = evidence.least_tolerance(len(genotype))
        evidence.tolerate(self._shape.tolerance)
        evidence.tolerate(np.clip(evidence.misfit(evidence.measure(genotype)), least, self._shape.tolerance))
        individual = evidence.settle(genotype)
        for _ in range(_RETUNINGS):
            misfit, before = np.maximum(evidence.misfit(individual), least), evidence.tolerance
            evidence.tolerate(misfit)
            individual = evidence.settle(individual.genotype)
            if np.all(misfit > 0.6 * before):
                break
        return individual

    def _with_corrected_form(self, solution: Solution) -> Solution:
        evidence, genotype = self._evidence, solution.individual.genotype
        size = min(
            _CORRECTION_IN_MISFITS * float(evidence.tolerance[evidence.tallest_cell]), _LARGEST_CORRECTION
        )
        loose = evidence.tolerance
        # From a start at which they are alike, and so have not yet bent to absorb the misfit.
        for start in (*moves.equalise_shapes(evidence, solution.individual), genotype):
            misfit = loose
            for _ in range(2):
                evidence.tolerate(
                    np.maximum(
                        _PEAK_TOLERANCE_IN_MISFITS * np.minimum(misfit, loose),
                        _PEAK_SHARE_OF_CORRECTION * size,
                    )
                )
                problem, individual = evidence.corrected(start, size)
                start, misfit = individual.genotype, evidence.misfit(individual)
            if np.all(misfit < _MOST_STRAIN * loose + _SLIGHT_STRAIN):
                return dataclasses.replace(solution, problem=problem, individual=individual, correction=size)
        return solution

    def _alternatives(self, chosen: Individual) -> Iterator[Genotype]:
        problem, genotype = self._evidence.problem, chosen.genotype
        if len(chosen) > 1 or (self._evolved and self._evidence.tolerance.max() > self._shape.tolerance):
            yield from moves.variants(problem, chosen)
        if len(chosen) > 1:
            yield from moves.trades(chosen)
            yield from moves.equalise_shapes(self._evidence, chosen)
        if problem.settings.shape == AUTO and len(chosen) and np.all(genotype.shapes == PEARSON):
            wings = genotype.peaks[:, -2:]
            for shape in SHAPES.values():
                if shape.wing is not None and np.abs(wings - shape.wing).max() < shape.wing_tolerance:
                    yield moves.reshaped(problem, genotype, shape.code)

    def _under_given_weights(self, start: Genotype) -> Solution:
        settings, problem = self.problem.settings, self.problem
        start = self._evidence.refine(start).genotype
        if settings.plain and settings.widths == AUTO:
            start = start.but(widths="free")
        if not settings.plain:
            problem = dataclasses.replace(problem, apexes=self._evidence.problem.apexes)
            start = start.but(widths="similar" if start.widths == ALIKE else start.widths)
        scorer = LeastSquares(problem, "uniform" if settings.weighting == AUTO else settings.weighting)
        solution = scorer.solution(scorer.measure(start))
        self._other_evaluations += scorer.evaluations
        return solution


def problem_of(
    segment: Segment, settings: FitSettings, setups: Mapping[int, PeakSetup], count: int | None = None
) -> Problem:
    """The problem of fitting all of a segment's points."""
    return Problem(segment.scaled, settings, segment.x, segment.signal, setups=setups, count=count)


def _added_by(competitor: Individual | None, best: Individual) -> float | None:
    """The position of its peak that is furthest from any of the best model's, if it scores nearly as well."""
    if (
        competitor is None
        or not len(best)
        or competitor.score > best.score + _NEAR_MISS
        or competitor.chi_square > 0.3 * best.chi_square
    ):
        return None
    positions = competitor.genotype.peaks[:, POSITION]
    return float(
        positions[np.abs(positions[:, np.newaxis] - best.genotype.peaks[:, POSITION]).min(axis=1).argmax()]
    )


def _information(individual: Individual) -> float:
    return individual.chi_square + individual.prior + parameter_cost(individual.genotype)


def _other_optima(chosen: Individual, others: list[Individual]) -> tuple[tuple[Genotype, float], ...]:
    """The other optima with the same peaks, each counted once, with their Akaike weights."""
    found: list[tuple[Genotype, float]] = []
    for other in others:
        moved = np.abs(other.genotype.peaks[:, POSITION] - chosen.genotype.peaks[:, POSITION])
        known = any(
            _same(other.genotype, genotype) for genotype in (chosen.genotype, *(model for model, _ in found))
        )
        if not known and np.all(moved < chosen.half_widths.sum(axis=1)):
            found.append(
                (other.genotype, math.exp(min(0.5 * (_information(chosen) - _information(other)), 0.0)))
            )
    total = 1.0 + sum(weight for _, weight in found)
    return tuple((genotype, weight / total) for genotype, weight in found if weight > _LEAST_WEIGHT * total)


def _same(one: Genotype, other: Genotype) -> bool:
    alike = np.abs(one.peaks - other.peaks)[:, 1:4] <= 0.03 * np.abs(one.peaks[:, 1:4])
    return bool(np.array_equal(one.shapes, other.shapes) and alike.all())
