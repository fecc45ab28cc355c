"""Other models of the same peaks that fit about as well. Their disagreement is part of every error bar."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from msevo_core.deconvolution import moves
from msevo_core.deconvolution.candidate import Candidate, Judge
from msevo_core.deconvolution.genotype import Genotype
from msevo_core.deconvolution.kernels.profiles import GAUSSIAN, LORENTZIAN, POSITION
from msevo_core.deconvolution.parsimony import peak_parameters
from msevo_core.signal.noise import autocorrelation

_LEAST_WEIGHT = 0.01


@dataclass(frozen=True, eq=False)
class Rival:
    genotype: Genotype
    weight: float


def run_length(weighting: str, candidate: Candidate) -> float:
    """Misfit comes in runs, and a run of points tells no more than one does."""
    if weighting != "tolerant":
        return 1.0
    correlation = max(autocorrelation(candidate.residuals * candidate.root_weights), 0.0)
    widest = float(candidate.half_widths.sum(axis=1).max(initial=1.0))
    return min((1.0 + correlation) / max(1.0 - correlation, 1e-9), widest)


def rivals_of(judge: Judge, chosen: Candidate) -> tuple[Rival, ...]:
    """With Akaike's weights, which forgive a richer model more than the choice itself did."""
    run = run_length(judge.weighting, chosen)
    found: list[tuple[Genotype, float]] = []

    def information(candidate: Candidate) -> float:
        scaled, genotype = candidate.residuals * chosen.root_weights, candidate.genotype
        return (float(scaled @ scaled) + candidate.prior) / run + 2.0 * (
            peak_parameters(genotype) + genotype.coefficients.size
        )

    own = information(chosen)
    for genotype in _alternatives(judge, chosen):
        rival = judge.refine(genotype, chosen.root_weights, slack=run)
        moved = np.abs(rival.genotype.peaks[:, POSITION] - chosen.genotype.peaks[:, POSITION])
        # A start that came back to an optimum already counted is no new rival.
        known = any(_same(rival.genotype, other) for other in (chosen.genotype, *(each for each, _ in found)))
        if not known and np.all(moved < chosen.half_widths.sum(axis=1)):
            # A far better rival was refused as unphysical, so it counts as an equal and no more.
            found.append((rival.genotype, math.exp(min(0.5 * (own - information(rival)), 2.0))))
    total = 1.0 + sum(weight for _, weight in found)
    return tuple(
        Rival(genotype, weight / total) for genotype, weight in found if weight > _LEAST_WEIGHT * total
    )


def _same(one: Genotype, other: Genotype) -> bool:
    kin = (one.baseline, one.widths) == (other.baseline, other.widths) and np.array_equal(
        one.shapes, other.shapes
    )
    return kin and np.allclose(one.peaks[:, 1:], other.peaks[:, 1:], rtol=0.03, atol=1e-3)


def _alternatives(judge: Judge, chosen: Candidate) -> Iterator[Genotype]:
    problem = judge.problem
    yield from (genotype.but(widths=problem.width_modes[0]) for genotype in moves.trades(chosen))
    yield from moves.evened(judge, chosen)
    winged = moves.family(problem, chosen.genotype) >= LORENTZIAN
    for genotype in moves.variants(problem, chosen, problem.width_modes) if len(chosen) else ():
        if winged or moves.family(problem, genotype) < LORENTZIAN:
            yield genotype
            reshaped = np.any(genotype.shapes != chosen.genotype.shapes)
            other = next((mode for mode in problem.width_modes if mode != genotype.widths), None)
            simplest = moves.family(problem, genotype) == GAUSSIAN
            if reshaped and len(chosen) > 1 and other and (simplest or other == "similar"):
                yield genotype.but(widths=other)
