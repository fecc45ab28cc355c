"""Choosing the model for one cluster: how many peaks, of what shape, on what baseline.

Real peaks are never quite their formula, so the first search tolerates a misfit of a few percent. A second
takes the formula at its word, and wins if it leaves nothing but noise: it can then see a peak that the first
would pass over. Where the user has chosen the model or the weights, a last search finds their optimum.
"""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from msevo_core.deconvolution import founders, moves
from msevo_core.deconvolution.candidate import Candidate, Judge
from msevo_core.deconvolution.genotype import Genotype
from msevo_core.deconvolution.kernels import profiles
from msevo_core.deconvolution.memetic import Population
from msevo_core.deconvolution.parsimony import Parsimony
from msevo_core.deconvolution.problem import Problem
from msevo_core.deconvolution.rivals import Rival, rivals_of
from msevo_core.deconvolution.weighting import QUIETEST, variance_of
from msevo_core.settings import AUTO
from msevo_core.signal.glitches import dropouts
from msevo_core.signal.maxima import typical_width
from msevo_core.signal.noise import autocorrelation, is_white, quiet_noise

TOLERANT = Parsimony(
    per_peak=12.0, free_widths=6.0, no_tail=5.0, wings=8.0, outer_shoulder=20.0, crowding=1.0
)
STRICT = Parsimony(per_peak=8.0, wings=3.0, crowding=0.2)

POINTS_PER_WIDTH = 5.0
"""Misfit runs smoothly along a peak, so more points across it than these tell no more about its shape."""
FEWEST_FOR_WHITENESS = 100
"""With fewer points, residuals that look like noise prove little."""
UNEVEN_NOISE = 12.0
"""The gain in −2·log likelihood at which noise is taken to grow with the signal."""
MOST_IN_CLUSTER = 30
_MOST_HIDDEN = 3
# A misfit is gross past this share of the height, and this many times the noise.
_GROSS_MISFIT, _GROSS_IN_NOISE, _MOST_ATTEMPTS = 0.08, 12.0, 3
_NEARLY_EXACT, _EXACT = 3e-3, 10.0 * QUIETEST
_FOUNDING_SHAPES = (profiles.EMG, profiles.BIGAUSSIAN)

Watcher = Callable[[Problem, Genotype, float], bool]
"""Told the best genotype, and by how much the mean RMSE exceeds its own. True stops the search."""


@dataclass(frozen=True, eq=False)
class Solution:
    """A settled candidate, with the problem and the weighting that it answers."""

    problem: Problem
    weighting: str
    candidate: Candidate
    set_aside: tuple[float, ...] = ()
    """Where the signal dropped out."""
    rivals: tuple[Rival, ...] = ()
    within_reach: float = 1.0
    """The share of its weighted RMSE that a local refinement would leave."""


class Solver:
    def __init__(self, rng: np.random.Generator, watcher: Watcher) -> None:
        self._rng, self._watcher = rng, watcher
        self._judges: list[Judge] = []

    @property
    def evaluations(self) -> int:
        return sum(judge.evaluations for judge in self._judges)

    def search(self, problem: Problem, start: Genotype | None = None) -> Solution:
        settings, weighting = problem.settings, _given_weighting(problem)
        if not (settings.plain and problem.count is not None):
            sound = _without_dropouts(problem)
            start = _moved(
                self._choose(sound, None if start is None else _moved(start, problem, sound)), sound, problem
            )
        if weighting is not None:
            start = self._optimise(problem, weighting, start)
        assert start is not None
        return self.refine(problem, start)

    def refine(self, problem: Problem, genotype: Genotype) -> Solution:
        """The nearest optimum, under the user's weights or those that its own residuals call for."""
        if problem.settings.plain and problem.settings.widths == AUTO:
            genotype = genotype.but(widths="free")
        if (weighting := _given_weighting(problem)) is not None:
            solution = self._settled(problem, weighting, genotype)
            return solution if problem.settings.plain else self._with_rivals(solution)
        sound = _without_dropouts(problem)
        solution = self._with_rivals(self._settled_as_noise_allows(sound, _moved(genotype, problem, sound)))
        return dataclasses.replace(solution, set_aside=tuple(problem.x[dropouts(problem.y)].tolist()))

    def _with_rivals(self, solution: Solution) -> Solution:
        judge = self._judge(solution.problem, solution.weighting)
        return dataclasses.replace(solution, rivals=rivals_of(judge, solution.candidate))

    def _settled_as_noise_allows(self, problem: Problem, genotype: Genotype) -> Solution:
        strict, weighting = self._refined(problem, "uniform", genotype), "uniform"
        if problem.x.size >= FEWEST_FOR_WHITENESS and len(genotype) and _uneven(problem, strict):
            strict, weighting = self._refined(problem, "fitted", strict.genotype), "fitted"
        if _proven(strict) or not len(genotype):
            return self._settled(problem, weighting, strict.genotype)
        return self._settled(problem, "tolerant", genotype)

    def _judge(self, problem: Problem, weighting: str, parsimony: Parsimony | None = None) -> Judge:
        self._judges.append(Judge(problem, weighting, parsimony))
        return self._judges[-1]

    def _refined(self, problem: Problem, weighting: str, genotype: Genotype) -> Candidate:
        judge = self._judge(problem, weighting)
        return judge.refine(genotype, judge.measure(genotype).root_weights)

    def _settled(self, problem: Problem, weighting: str, genotype: Genotype) -> Solution:
        judge = self._judge(problem, weighting)
        return Solution(problem, weighting, judge.settle(judge.measure(genotype)))

    def _evolve(
        self,
        judge: Judge,
        first: list[Genotype],
        counts: tuple[int, int],
        width_modes: tuple[str, ...],
        hopeless: Callable[[Candidate], bool] = lambda best: False,
    ) -> Candidate:
        def observer(best: Candidate, members: list[Candidate]) -> bool:
            excess = sum(member.rmse for member in members) / len(members) - best.rmse
            return self._watcher(judge.problem, best.genotype, excess) or hopeless(best)

        refined = [judge.refine(genotype) for genotype in first]
        if judge.parsimony is not None or judge.weighting != "uniform":
            refined = [judge.refine(founder.genotype, founder.root_weights) for founder in refined]
        population = Population(judge, counts, width_modes, self._rng)
        return population.evolve(refined, judge.problem.settings.search.patience, observer)

    def _choose(self, problem: Problem, start: Genotype | None) -> Genotype:
        most = max(MOST_IN_CLUSTER, len(problem.setups), len(founders.maxima_in(problem)) + _MOST_HIDDEN)
        counts = (len(problem.held), most) if problem.count is None else (problem.count, problem.count)
        chosen = self._tolerant(problem, counts, start)
        measured = self._judge(problem, "uniform").measure(chosen)
        if problem.x.size < FEWEST_FOR_WHITENESS and measured.rmse > _NEARLY_EXACT:
            return chosen
        counts = counts[0], min(counts[1], len(chosen) + _MOST_HIDDEN)
        # With few points across a peak, misfit can pass for noise that grows with the signal.
        costs = {"uniform": 0.0} | ({"fitted": UNEVEN_NOISE} if _uneven(problem, measured) else {})
        proven = []
        for weighting, cost in costs.items():
            judge = self._judge(problem, weighting, STRICT)
            strict = self._evolve(judge, [chosen], counts, problem.width_modes, _Stall())
            if weighting == "uniform" and len(costs) > 1 and _uneven(problem, strict):
                continue
            proven += [(strict.score + cost, strict.genotype)] * _proven(strict)
        return min(proven, key=lambda pair: pair[0])[1] if proven else chosen

    def _tolerant(self, problem: Problem, counts: tuple[int, int], start: Genotype | None) -> Genotype:
        maxima = founders.maxima_in(problem)
        typical = typical_width(maxima) if maxima else 0.0
        narrowest = max(min((maximum.width for maximum in maxima), default=0.0), typical / 4)
        for _ in range(_MOST_ATTEMPTS):
            coarse, parsimony = _coarsened(problem, typical, narrowest)
            first = _founders(coarse, counts[1]) if start is None else [_moved(start, problem, coarse)]
            best = self._evolve(
                self._judge(coarse, "tolerant", parsimony), first, counts, problem.width_modes
            )
            start = _moved(best.genotype, coarse, problem)
            if (
                typical < 2 * POINTS_PER_WIDTH
                or problem.count is not None
                or not _grossly_misfit(problem, best)
            ):
                break
            # What looked like one broad maximum was several peaks, so too few points were counted.
            typical, narrowest = typical / 2, min(narrowest, typical / 2)
        assert start is not None
        return start

    def _optimise(self, problem: Problem, weighting: str, start: Genotype | None) -> Genotype:
        widths = problem.settings.widths
        if widths == AUTO:
            widths = "free" if start is None or problem.settings.plain else start.widths
        if start is None:
            assert problem.count is not None
            shape = problem.shapes[0]
            start = founders.from_setups(problem, shape, problem.baselines[0], widths)
            start = founders.with_maxima(problem, start, shape, problem.count)
        count = len(start) if problem.count is None else problem.count
        judge = self._judge(problem, weighting)
        return self._evolve(judge, [start.but(widths=widths)], (count, count), (widths,)).genotype


class _Stall:
    """Gives up on the strict search once its residuals have structure and have stopped shrinking fast."""

    def __init__(self) -> None:
        self._errors: list[float] = []

    def __call__(self, best: Candidate) -> bool:
        self._errors.append(best.rmse)
        stalled = len(self._errors) > 3 and self._errors[-1] > 0.6 * self._errors[-4]
        return stalled and autocorrelation(best.residuals) > 0.8 and not only_noise(best)


def unified(problem: Problem, genotype: Genotype) -> Genotype:
    """Peaks that share their widths must have one shape."""
    if genotype.widths != "shared":
        return genotype
    return moves.reshaped(
        problem, Judge(problem, "uniform").measure(genotype), moves.family(problem, genotype)
    )


def _given_weighting(problem: Problem) -> str | None:
    settings = problem.settings
    return settings.weighting if settings.weighting != AUTO else "uniform" if settings.plain else None


def only_noise(candidate: Candidate) -> bool:
    return candidate.rmse < _EXACT or is_white(candidate.residuals * candidate.root_weights)


def _proven(candidate: Candidate) -> bool:
    """Whether the formula may be taken at its word."""
    return (
        only_noise(candidate) if candidate.residuals.size >= FEWEST_FOR_WHITENESS else candidate.rmse < _EXACT
    )


def _without_dropouts(problem: Problem) -> Problem:
    failed = dropouts(problem.y)
    return problem.keeping(~failed) if failed.any() else problem


def _coarsened(problem: Problem, typical: float, narrowest: float) -> tuple[Problem, Parsimony]:
    """Average the points down to a few across the narrowest peak, and discount the surplus on the rest."""
    if not typical:
        return problem, dataclasses.replace(TOLERANT, worth=_independence(problem))
    size = max(1, min(int(narrowest / POINTS_PER_WIDTH), problem.x.size // 40))
    worth = min(1.0, POINTS_PER_WIDTH * size / typical)
    return problem.binned(size), dataclasses.replace(TOLERANT, worth=worth, sample=size)


def _grossly_misfit(problem: Problem, candidate: Candidate) -> bool:
    tallest = np.abs(candidate.genotype.peaks[:, profiles.HEIGHT]).max(initial=0.0)
    worst = np.abs(candidate.residuals).max()
    return bool(
        len(candidate) and worst > max(_GROSS_MISFIT * tallest, _GROSS_IN_NOISE * quiet_noise(problem.y))
    )


def _uneven(problem: Problem, even: Candidate) -> bool:
    """Whether the noise grows with the signal. Second differences see the noise and hardly the misfit."""
    roughness = np.pad(np.diff(even.residuals, 2), 1, mode="edge")
    deviances = [
        variance_of(kind, problem, even.genotype, even.half_widths, roughness)[1]
        for kind in ("uniform", "fitted")
    ]
    # Neighbouring differences share points, so each is about half a measurement.
    return 0.5 * (deviances[0] - deviances[1]) > UNEVEN_NOISE


def _independence(problem: Problem) -> float:
    """With no clear maximum, the wander about a smooth baseline is noise, and may be correlated."""
    basis = problem.basis("quadratic")
    # Ranks, and a margin for chance, keep one weak peak from passing for correlation.
    ranks = (problem.y - basis.curve(basis.fitted_to(problem.y))).argsort().argsort()
    correlation = max(autocorrelation(ranks - ranks.mean()) - 2.5 / np.sqrt(ranks.size), 0.0)
    return max((1.0 - correlation) / (1.0 + correlation), 0.1)


def _founders(problem: Problem, most: int) -> list[Genotype]:
    baseline, widths = problem.baselines[0], problem.width_modes[0]
    shapes = [shape for shape in _FOUNDING_SHAPES if shape in problem.shapes] or problem.shapes[:1]
    first = []
    for shape in shapes:
        given = founders.from_setups(problem, shape, baseline, widths)
        first.append(founders.with_maxima(problem, given, shape, most))
    if len(problem.width_modes) > 1 and len(first[0]) > 1:
        first.append(first[0].but(widths="free"))
    return first


def _moved(genotype: Genotype, source: Problem, target: Problem) -> Genotype:
    """Coefficients belong to their problem's own span."""
    if source is target:
        return genotype
    curve = np.interp(target.x, source.x, source.basis(genotype.baseline).curve(genotype.coefficients))
    return genotype.but(coefficients=target.basis(genotype.baseline).fitted_to(curve))
