"""A baseline fitted together with the peaks, for the rare trace whose formulas leave nothing but noise.

Such a baseline rests on the signal wherever nothing elutes, and is also known beneath the peaks. That matters
where it bends, and too little of it is in view.
"""

import itertools
from collections.abc import Sequence

import numpy as np

from msevo_core.deconvolution.detection.baseline import FORMULA_COSTS, BaselineEstimate
from msevo_core.deconvolution.detection.segmentation import Segmentation
from msevo_core.deconvolution.model.constraints import BaselineSetup
from msevo_core.deconvolution.model.genotype import NO_PEAKS
from msevo_core.deconvolution.model.problem import Problem
from msevo_core.deconvolution.model.shapes import SHAPES, Peak
from msevo_core.deconvolution.results.measurement import measure_baseline
from msevo_core.deconvolution.results.uncertainty import Covariance
from msevo_core.deconvolution.search.individual import Individual
from msevo_core.deconvolution.search.likelihood import LeastSquares, only_noise
from msevo_core.deconvolution.search.memetic import Population
from msevo_core.deconvolution.settings import DECONVOLVE, FitSettings
from msevo_core.evolution.settings import PUBLISHED
from msevo_core.settings import AUTO

_FEWEST_POINTS, _MOST_POINTS, _MOST_MAXIMA = 100, 5000, 8
_PEAK_COST, _GENERATIONS = 30.0, 3
_WINGED, _STRAIGHT = 0.4, ("constant", "linear")
_IN_VIEW = 0.25
"""With less of it in view, the two ends of an arch pass for a straight baseline."""
_HOPELESS = 2.5
"""An RMSE of this many times the noise is more than a faint peak would leave."""


def may_be_exact(segmentation: Segmentation) -> bool:
    """Whether the trace is short and whole, its baseline is free, and its noise is white."""
    settings, trace = segmentation.settings, segmentation.trace
    free = settings.baseline not in ("adaptive", "none") and not settings.baseline_setup.locked
    automatic = free and settings.method == DECONVOLVE and settings.search.engine not in PUBLISHED
    return (
        automatic
        and _FEWEST_POINTS <= trace.scaled.x.size <= _MOST_POINTS
        and 0 < sum(len(segment.maxima) for segment in segmentation.segments) <= _MOST_MAXIMA
        and not (trace.missing.any() or trace.saturated.any() or np.any(trace.ripple) or settings.removed)
        and not any(setup.start or setup.end for setup in settings.peaks)
        and all(segment.sign > 0 for segment in segmentation.segments)
        and trace.noise.is_white
    )


def exact_baseline(segmentation: Segmentation, peaks: Sequence[Peak]) -> BaselineEstimate | None:
    """Fit a baseline formula together with the peaks.

    Returns None if the residuals are more than noise, or if the present straight baseline holds.
    """
    winged = any(peak.parameters.get("wing_left", SHAPES[peak.shape].wing or 0.0) > _WINGED for peak in peaks)
    settings, kind = segmentation.settings, segmentation.baseline_estimate.baseline.kind
    sure = kind in _STRAIGHT and not winged
    if not peaks or (sure and segmentation.baseline_estimate.on_baseline.mean() > _IN_VIEW):
        return None
    given = settings.baseline != AUTO
    costs, setup = ({kind: 0.0}, settings.baseline_setup) if given else (FORMULA_COSTS, BaselineSetup())
    scaled, start = segmentation.trace.scaled, NO_PEAKS
    for peak in peaks:
        start = start.plus(SHAPES[peak.shape].code, scaled.row(peak))
    problem = Problem(scaled, FitSettings(), scaled.x, scaled.y, baselines=tuple(costs), baseline_setup=setup)
    scorer = LeastSquares(problem, "uniform", _PEAK_COST)

    def on(kind: str, individual: Individual | None) -> Individual:
        genotype = start if individual is None else individual.genotype
        curve = (
            segmentation.baseline_estimate.curve
            if individual is None
            else problem.basis(genotype.baseline).curve(genotype.coefficients)
        )
        return scorer.refine(genotype.but(baseline=kind, coefficients=problem.basis(kind).fitted_to(curve)))

    best = on(kind if given else "quadratic", None)
    if (
        not given
        and best.rmse < _HOPELESS**2 * segmentation.trace.noise.levels[0] + 1e-2
        and not only_noise(best)
    ):
        best = min(best, on("decay", best), key=lambda individual: individual.score)
    if best.rmse > _HOPELESS * segmentation.trace.noise.levels[0] + 1e-4:
        return None
    population = Population(scorer, (max(len(best) - 2, 1), len(best) + 1), np.random.default_rng(0))
    *_, best = itertools.islice(population.generations([best.genotype]), _GENERATIONS + 1)
    if not only_noise(best):
        return None
    best = min(
        (on(kind, best) for kind in costs),
        key=lambda individual: individual.score + costs[individual.genotype.baseline],
    )
    if sure and best.genotype.baseline in _STRAIGHT:
        return None
    solution = scorer.solution(best)
    covariance, genotype = Covariance(solution), solution.individual.genotype
    basis = problem.basis(genotype.baseline)
    steps = covariance.deviations(np.eye(genotype.values.size)[genotype.peaks.size :]).T
    if not np.isfinite(steps).all():
        return None
    curve, baseline = basis.curve(genotype.coefficients), measure_baseline(solution, covariance)
    deviations = basis.changes(genotype.coefficients, steps)
    # Broad peaks and a supple baseline can each stand in for the other, and then neither is known.
    known = (
        np.linalg.norm(deviations, axis=0).max(initial=0.0)
        < _HOPELESS * segmentation.trace.noise.levels[0] + 1e-6
    )
    return (
        BaselineEstimate(baseline, curve, segmentation.baseline_estimate.on_baseline, deviations, exact=True)
        if known
        else None
    )
