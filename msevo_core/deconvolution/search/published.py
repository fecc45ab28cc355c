"""The published engines: a genome of all parameters, the RMSE as fitness, and no local refinement."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from msevo_core.arrays import Floats
from msevo_core.deconvolution.kernels import population
from msevo_core.deconvolution.kernels.profiles import HEIGHT, POSITION, SLOTS, WIDTH
from msevo_core.deconvolution.model.genotype import NO_SETUP, Genotype
from msevo_core.deconvolution.model.problem import Problem
from msevo_core.deconvolution.model.shapes import SHAPES, is_width
from msevo_core.deconvolution.search import initial_population
from msevo_core.deconvolution.search.individual import Solution
from msevo_core.deconvolution.search.likelihood import LeastSquares
from msevo_core.deconvolution.search.live import Generation, Search
from msevo_core.deconvolution.search.weighting import relative_variance
from msevo_core.evolution.engines import Engine, GenomeSpace, make_engine
from msevo_core.evolution.settings import ENGINE_LABELS, SearchSettings
from msevo_core.progress import sample_of
from msevo_core.settings import AUTO

SHAPE, BASELINE = "bigaussian", "quadratic"

# Where a bound is open: how high a peak may start, and how far a baseline may, in heights of the trace.
_TALLEST, _BASELINE_REACH = 1.5, 1.0
_SPARE_PEAKS = 2
"""How many more than it is given the variable-length GA may add."""


class Encoding:
    """A genome is the baseline's coefficients, then each peak's parameters."""

    def __init__(self, problem: Problem) -> None:
        settings = problem.settings
        self._problem, self._shape = problem, SHAPES[settings.shape]
        self._shared = settings.widths == "shared"
        kind = BASELINE if BASELINE in problem.baselines else problem.baselines[0]
        template = initial_population.from_setups(
            problem, self._shape.code, kind, "shared" if self._shared else "free"
        )
        spare = _SPARE_PEAKS * (settings.search.engine == "variable-length")
        for _ in range(spare if problem.count is None else problem.count - len(template)):
            template = template.plus(self._shape.code, np.zeros(SLOTS), NO_SETUP)
        self._template, self._basis = template, problem.basis(kind)
        self._used = len(self._shape.parameters)
        weights = 1.0 / relative_variance(_weighting(problem), problem.y)
        self._weights = weights / weights.mean()

    @cached_property
    def space(self) -> GenomeSpace:
        template, split = self._template, self._template.peaks.size
        low, high = self._problem.bounds(template)
        peak_low, peak_high = (bound[:split].reshape(-1, SLOTS)[:, : self._used] for bound in (low, high))
        floors, ceilings = peak_low[:, HEIGHT], peak_high[:, HEIGHT]
        floors[:] = np.where(np.isinf(floors), ceilings - _TALLEST, floors)
        ceilings[:] = np.where(np.isinf(ceilings), floors + _TALLEST, ceilings)
        centre = np.clip(template.coefficients, low[split:], high[split:])
        reach = _BASELINE_REACH / np.abs(self._basis.rows).max(axis=1, initial=1e-9)
        base_low = np.where(np.isinf(low[split:]), centre - reach, low[split:])
        base_high = np.where(np.isinf(high[split:]), centre + reach, high[split:])
        return GenomeSpace(
            np.append(base_low, peak_low), np.append(base_high, peak_high), centre.size, self._used
        )

    def evolve(self, settings: SearchSettings, rng: np.random.Generator) -> Iterator[tuple[Engine, int]]:
        """The engine after each generation, and how many genomes that scored."""
        engine = make_engine(self.space, settings, rng)
        for _ in range(settings.generations + 1 if self.space.low.size else 0):
            genomes = engine.ask()
            engine.tell(self.fitness(genomes))
            yield engine, len(genomes)

    def fitness(self, genomes: Floats) -> Floats:
        problem, basis = self._problem, self._basis
        return population.rmse(
            problem.x,
            problem.y,
            self._weights,
            basis.rows,
            basis.exponential,
            self._shape.code,
            self._expressed(genomes),
        )

    def genotype(self, genome: Floats) -> Genotype:
        head = self._template.coefficients.size
        peaks = np.zeros_like(self._template.peaks)
        peaks[:, : self._used] = self._expressed(genome[np.newaxis])[0, head:].reshape(-1, self._used)
        for slot, name in enumerate(self._shape.specific, WIDTH):
            genes = peaks[:, slot]
            peaks[:, slot] = (
                np.maximum(np.abs(genes), population.NARROWEST) if is_width(name) else np.clip(genes, 0, 1)
            )
        present = np.argsort(peaks[:, POSITION])[: np.count_nonzero(~np.isnan(peaks[:, POSITION]))]
        return self._template.but(peaks=peaks, coefficients=genome[:head]).only(present)

    def _expressed(self, genomes: Floats) -> Floats:
        """Shared widths are those of the first peak present."""
        if not (self._shared and len(self._template)):
            return genomes
        expressed = genomes.copy()
        peaks = expressed[:, self._template.coefficients.size :].reshape(len(genomes), -1, self._used)
        first = np.isnan(peaks[:, :, POSITION]).argmin(axis=1)
        peaks[:, :, WIDTH:] = peaks[np.arange(len(genomes)), first, np.newaxis, WIDTH:]
        return expressed


class PublishedSearch(Search):
    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        self._encoding, self._rng, self._evaluations = Encoding(problem), rng, 0
        super().__init__(problem, self._encoding.genotype(self._encoding.space.low))

    @property
    def evaluations(self) -> int:
        return self._evaluations

    def generations(self) -> Iterator[Generation]:
        best_fitness, settings = np.inf, self.problem.settings.search
        trying = ENGINE_LABELS[settings.engine]
        for engine, evaluations in self._encoding.evolve(settings, self._rng):
            self._evaluations += evaluations
            if engine.best_fitness < best_fitness:
                self.best, best_fitness = self._encoding.genotype(engine.best_genome), engine.best_fitness
            yield Generation(float(engine.fitness.mean()) - best_fitness, sample_of(engine.genomes), trying)

    def genotype_of(self, member: Floats) -> Genotype:
        return self._encoding.genotype(member)

    def solution(self) -> Solution:
        """Only measures: the published engines' answers stand as they found them."""
        scorer = LeastSquares(self.problem, _weighting(self.problem))
        found = scorer.measure(self.best)
        refined = scorer.refine(self.best, found)
        before, after = (
            float(np.linalg.norm(individual.residuals * found.root_weights))
            for individual in (found, refined)
        )
        return Solution(self.problem, scorer.weighting, found, within_reach=after / before if before else 1.0)


def _weighting(problem: Problem) -> str:
    return "uniform" if problem.settings.weighting == AUTO else problem.settings.weighting
