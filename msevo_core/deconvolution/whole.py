"""Fitting peaks and baseline together over the whole range: a plain least-squares fit, or a published one."""

import dataclasses
import math
from collections.abc import Iterator

import numpy as np

from msevo_core.arrays import stretches_of
from msevo_core.deconvolution.detection.repair import Repaired
from msevo_core.deconvolution.detection.segments import Segment
from msevo_core.deconvolution.kernels.profiles import HEIGHT, POSITION
from msevo_core.deconvolution.model.problem import Problem
from msevo_core.deconvolution.model.scaled_trace import ScaledTrace
from msevo_core.deconvolution.model.shapes import SHAPES, Peak
from msevo_core.deconvolution.result import Model
from msevo_core.deconvolution.results.classical import Suitability, described
from msevo_core.deconvolution.results.clusters import FittedClusters
from msevo_core.deconvolution.results.measurement import Measured, measure_baseline, modelled_peaks
from msevo_core.deconvolution.results.uncertainty import Covariance
from msevo_core.deconvolution.rules import RULES
from msevo_core.deconvolution.search import initial_population, moves
from msevo_core.deconvolution.search.individual import Individual, Solution
from msevo_core.deconvolution.search.likelihood import LeastSquares, only_noise
from msevo_core.deconvolution.search.live import Generation, LiveView, Search
from msevo_core.deconvolution.search.memetic import Population
from msevo_core.deconvolution.search.published import BASELINE, PublishedSearch
from msevo_core.deconvolution.settings import FitSettings
from msevo_core.evolution.settings import LOCAL, PUBLISHED
from msevo_core.progress import Monitor
from msevo_core.settings import AUTO
from msevo_core.signal.noise import autocorrelation

_MOST_HIDDEN = 3
_PEAK_COST = 8.0
"""Beyond BIC: a peak may be looked for at any place and width, so noise has many chances to mimic one."""
_FEWEST_FOR_WHITENESS = 100
_HOPELESS = 0.8
_BOUNDARY_LEVEL = 0.001
# Two areas trade off against each other when they are this correlated and one is this uncertain.
_TRADING, _VAGUE = -0.85, 0.2


def is_crowded(scaled: ScaledTrace) -> bool:
    return len(scaled.maxima) > RULES.most_maxima


class PlainSearch(Search):
    """For the least-squares optimum of a given shape and baseline."""

    def __init__(self, problem: Problem, rng: np.random.Generator, *, recount: bool) -> None:
        """With `recount`, the number of peaks may change, if the model then leaves nothing but noise."""
        settings, shape = problem.settings, problem.shapes[0]
        widths = "free" if settings.widths == AUTO else settings.widths
        start = initial_population.from_setups(problem, shape, problem.baselines[0], widths)
        if problem.count is not None and len(start) < problem.count:
            start = initial_population.with_maxima(problem, start, shape, problem.count)
        super().__init__(problem, start)
        self._rng, self._recount = rng, recount and problem.x.size >= _FEWEST_FOR_WHITENESS
        weighting = "uniform" if settings.weighting == AUTO else settings.weighting
        cost = _PEAK_COST + len(SHAPES[settings.shape].parameters) * math.log(problem.x.size)
        self._scorer, self._counter = LeastSquares(problem, weighting), LeastSquares(problem, weighting, cost)

    @property
    def evaluations(self) -> int:
        return self._scorer.evaluations + self._counter.evaluations

    def generations(self) -> Iterator[Generation]:
        count = len(self.best) if self.problem.count is None else self.problem.count
        population = Population(self._scorer, (count, count), self._rng)
        for best in population.generations([self.best]):
            self.best = best.genotype
            yield population.state()

    def second_look(self) -> Iterator[Generation]:
        if not self._recount:
            return
        population = Population(
            self._counter, (len(self.problem.held), len(self.best) + _MOST_HIDDEN), self._rng
        )
        for generation, best in enumerate(population.generations([self.best])):
            if only_noise(best) and self._is_plausible(best):
                self.best = best.genotype
            elif generation > _MOST_HIDDEN and autocorrelation(best.residuals) > _HOPELESS:
                break
            yield population.state()

    def solution(self) -> Solution:
        return self._scorer.solution(self._scorer.measure(self.best))

    def _is_plausible(self, individual: Individual) -> bool:
        """Peaks that lie on top of each other are one peak of another shape."""
        return len(individual) <= len(self.best) or (
            moves.gaps_of(individual).min(initial=1.0) > 0.5
            and individual.half_widths.sum(axis=1).min() > 2.0
        )


def fit_whole(
    scaled: ScaledTrace,
    settings: FitSettings,
    seed: int,
    monitor: Monitor[Model],
    is_time: bool,
    *,
    search: bool = True,
    recount: bool = False,
) -> FittedClusters:
    kind = BASELINE if settings.baseline == AUTO else settings.baseline
    setups, rng = dict(enumerate(settings.peaks)), np.random.default_rng(seed)
    problem = Problem(
        scaled,
        settings,
        scaled.x,
        scaled.y,
        baselines=(kind,),
        baseline_setup=settings.baseline_setup,
        setups=setups,
        count=settings.peak_count,
    )
    engine = settings.search.engine
    searcher = (
        PublishedSearch(problem, rng) if engine in PUBLISHED else PlainSearch(problem, rng, recount=recount)
    )
    if search and engine != LOCAL:
        LiveView(scaled, monitor).evolve([searcher], [searcher], stage="Fitting peaks and baseline")
    solution = searcher.solution()
    covariance, genotype, trace = (
        Covariance(solution),
        solution.individual.genotype,
        Repaired.untouched(scaled),
    )
    peaks, deviations = modelled_peaks(solution, covariance)
    area_covariance = deviations @ deviations.T
    peaks = _with_classical_figures(
        trace, solution, list(_flagged(peaks, area_covariance, scaled, settings)), is_time
    )
    first, last = scaled.from_x(scaled.x[[0, -1]]).tolist()
    measured = Measured(
        (first, last),
        genotype.widths,
        solution.weighting,
        tuple(peaks),
        tuple(genotype.setups.tolist()),
        area_covariance,
    )
    return FittedClusters(
        [measured], measure_baseline(solution, covariance), trace, (), searcher.evaluations, [solution]
    )


def _flagged(
    peaks: list[Peak], covariance: np.ndarray, scaled: ScaledTrace, settings: FitSettings
) -> Iterator[Peak]:
    errors = np.sqrt(covariance.diagonal()).tolist()
    vague = [error > _VAGUE * abs(peak.area) for error, peak in zip(errors, peaks, strict=True)]
    for k, peak in enumerate(peaks):
        neighbours = (j for j in (k - 1, k + 1) if 0 <= j < len(peaks) and (vague[k] or vague[j]))
        doubts = ["overlap" for j in neighbours if covariance[k, j] < _TRADING * errors[k] * errors[j]]
        if peak.height * scaled.height < 0.0 and settings.direction != "both":
            doubts.append("opposite")
        yield dataclasses.replace(peak, flags=(*peak.flags, *doubts)) if doubts else peak


def _with_classical_figures(
    trace: Repaired, solution: Solution, peaks: list[Peak], is_time: bool
) -> list[Peak]:
    """Peaks whose boundaries overlap are divided by drop lines, above the fitted baseline."""
    problem, genotype, scaled = solution.problem, solution.individual.genotype, trace.scaled
    floor = problem.basis(genotype.baseline).curve(genotype.coefficients)
    signs = np.where(genotype.peaks[:, HEIGHT] < 0.0, -1, 1)
    boundaries = (
        np.array([peak.reach(_BOUNDARY_LEVEL) for peak in peaks]).reshape(-1, 2)
        * (-1.0, 1.0)
        / scaled.spacing
    )
    spans = np.searchsorted(scaled.x, genotype.peaks[:, [POSITION]] + boundaries) + np.array([-1, 1])
    spans = np.clip(spans, (0, 2), (scaled.x.size - 2, scaled.x.size))
    covered = {sign: np.zeros(scaled.x.size, dtype=bool) for sign in (1, -1)}
    for (start, stop), sign in zip(spans.tolist(), signs.tolist(), strict=True):
        covered[sign][start:stop] = True
    suitability, out = Suitability(scaled, ~(covered[1] | covered[-1]), is_time), list(peaks)
    for sign, mask in covered.items():
        for start, stop in stretches_of(mask).tolist():
            members = np.flatnonzero((signs == sign) & (spans[:, 0] >= start) & (spans[:, 0] < stop))
            points, upright = slice(start, stop), genotype.only(members)
            upright.peaks[:, HEIGHT] *= sign
            width = float(solution.individual.half_widths[members].sum(axis=1).min())
            segment = Segment(
                trace,
                points,
                sign,
                signal=sign * (scaled.y - floor)[points],
                floor=floor[points],
                deviations=np.zeros((0, stop - start)),
                maxima=(),
                width=width,
            )
            setups = [problem.setups.get(index) for index in upright.setups.tolist()]
            for k, peak in zip(
                members.tolist(),
                described(segment, upright, [peaks[k] for k in members], setups, suitability),
                strict=True,
            ):
                out[k] = peak
    return out
