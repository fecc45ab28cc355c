"""Evolving one polynomial of time to the least RMSE between two chromatograms."""

import dataclasses
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy

from msevo_core.alignment.kernels.polynomials import rms_errors
from msevo_core.alignment.settings import PublishedSettings
from msevo_core.arrays import Floats
from msevo_core.evolution.programming import EvolutionaryProgramming

MINUTES = 6.0
"""The random numbers of Schwartz (2007) suit six-minute runs, so a run or section is given that length."""

# Restarts. Blurs are in those minutes, and the rest is for each coefficient from the constant up.
_BLURS = (0.1, 0.05, 0.02, 0.0)
_INITIAL_SDS = np.array([0.5, 0.25, 0.08, 0.02, 0.02, 0.02])
_GENE_SCALES = np.array([1.0, 1.0, 1.0, 1 / MINUTES, 1 / MINUTES**2, 1 / MINUTES**3])
_POPULATION, _INITIAL_SIZE, _GENERATIONS = 100, 2000, 30


@dataclass(frozen=True, eq=False)
class WarpProblem:
    """The sample is compared with the base run at `start` + polynomial(`time`), so zero is the identity."""

    time: Floats
    start: Floats
    sample: Floats
    base: Floats
    rate: float
    """The base run's points to a minute."""

    def errors(self, genomes: Floats) -> Floats:
        return rms_errors(genomes, self.time, self.start, self.sample, self.base, self.rate)

    def blurred(self, minutes: float) -> "WarpProblem":
        """With broad peaks of more even heights, and fewer points."""
        if not minutes:
            return self
        points = minutes * self.time.size / MINUTES
        floor = min(self.sample.min(), self.base.min())
        sample, base = (
            scipy.ndimage.gaussian_filter1d(np.sqrt(y - floor), sd, mode="nearest")
            for y, sd in ((self.sample, points), (self.base, minutes * self.rate))
        )
        kept = np.arange(0, self.time.size, max(int(points / 1.5), 1))
        return dataclasses.replace(
            self, time=self.time[kept], start=self.start[kept], sample=sample[kept], base=base
        )


def evolve(
    problem: WarpProblem,
    settings: PublishedSettings,
    rng: np.random.Generator,
    report: Callable[[float, float, Floats], bool],
) -> Floats | None:
    """`report` gets the best and mean RMSE and the best genome, and may stop it. None if no warp rises."""
    genomes = rng.standard_normal((settings.population, settings.degree + 1))
    engine, stopped = EvolutionaryProgramming(genomes, settings.population, settings.step, rng), False
    for _ in range(settings.generations + 1):
        engine.tell(problem.errors(engine.ask()))
        if math.isfinite(engine.best_fitness) and (
            stopped := report(engine.best_fitness, engine.mean_fitness, engine.best_genome)
        ):
            break
    best, genome = engine.best_fitness, engine.best_genome
    stages = [(blur, problem.blurred(blur)) for blur in _BLURS]
    scales = _GENE_SCALES[: genome.size]
    for number in range(0 if stopped else settings.restarts):
        # Blur can mislead too, where all peaks ride on one hump, so every third begins almost sharp.
        engine = _restart(stages[2 * (number % 3 == 2) :], scales, 0.3 if number % 2 else 1.0, rng)
        if engine.best_fitness < best:
            best, genome = engine.best_fitness, engine.best_genome * scales
        if math.isfinite(engine.best_fitness) and report(best, engine.mean_fitness, genome):
            break
    return genome if math.isfinite(best) else None


def _restart(
    stages: list[tuple[float, WarpProblem]], scales: Floats, spread: float, rng: np.random.Generator
) -> EvolutionaryProgramming:
    """Among narrow peaks the published search settles on the first that overlap. This one begins blurred."""
    genomes = rng.normal(0.0, spread * _INITIAL_SDS[: scales.size], (_INITIAL_SIZE, scales.size))
    genomes[::2, 2:] = 0.0
    for blur, problem in stages:
        engine = EvolutionaryProgramming(genomes, _POPULATION, max(blur, 0.01) / 5.0, rng, step_spread=1.0)
        for _ in range(_GENERATIONS):
            engine.tell(problem.errors(engine.ask() * scales))
        genomes = engine.genomes
    return engine
