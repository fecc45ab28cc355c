"""The models among which a segment's area is averaged, so that a close choice changes it only a little."""

import dataclasses
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from msevo_core.arrays import Floats
from msevo_core.deconvolution.kernels.shapes.gaussian import GAUSSIAN
from msevo_core.deconvolution.kernels.shapes.pearson import PEARSON
from msevo_core.deconvolution.model.genotype import ALIKE, Genotype
from msevo_core.deconvolution.model.shapes import SHAPES
from msevo_core.deconvolution.rules import RULES
from msevo_core.deconvolution.search import moves
from msevo_core.deconvolution.search.evidence import ModelEvidence
from msevo_core.deconvolution.search.individual import Individual, Solution
from msevo_core.settings import AUTO

_LEAST_WEIGHT, _HOPELESS = 0.02, 20.0
_FREE_WIDTH_COST = 4.0


@dataclass(frozen=True, eq=False)
class Member:
    solution: Solution
    weight: float
    peaks: list[int]
    """Which of the best model's peaks it has."""
    misfits: Floats = dataclasses.field(default_factory=lambda: np.zeros(1))
    """Around each maximum, as a share of its height."""


def in_each_shape(evidence: ModelEvidence, genotype: Genotype) -> list[Member]:
    """The same peaks in each shape that fits, by their Akaike weights, and the best first."""
    misfit = float(evidence.misfits(evidence.measure(genotype)).min())
    fine = evidence.with_tolerance(min(max(RULES.tolerance_in_misfits * misfit, RULES.least_tolerance), 0.1))
    found = sorted(_shapes(fine, genotype), key=lambda individual: individual.score)
    # A lone peak has all of the area, whatever its shape.
    likely = (
        [individual for individual in found if individual.score < found[0].score + _HOPELESS]
        if len(genotype) > 1
        else found[:1]
    )
    solutions = sorted(
        (_solution(fine, individual) for individual in likely or found[:1]), key=lambda pair: pair[0]
    )
    weights = [
        math.exp(0.5 * (solutions[0][0] - score) / RULES.temperature) - _LEAST_WEIGHT
        for score, _ in solutions[1:]
    ]
    weights = [1.0, *(weight for weight in weights if weight > 0.0)]
    members = [
        Member(solution, weight / sum(weights), list(range(len(genotype))), fine.misfits(solution.individual))
        for (_, solution), weight in zip(solutions, weights, strict=False)
    ]
    others = tuple((member.solution.individual.genotype, member.weight) for member in members[1:])
    best = dataclasses.replace(members[0].solution, alternatives=others)
    return [dataclasses.replace(members[0], solution=best), *members[1:]]


def _shapes(evidence: ModelEvidence, genotype: Genotype) -> Iterator[Individual]:
    """The flexible shapes; and the simpler ones, if there is nothing but noise for them to miss."""
    problem = evidence.problem
    flexible = [shape for shape in problem.shapes if shape != GAUSSIAN] or problem.shapes
    found = [evidence.refine(moves.reshaped(problem, genotype, shape)) for shape in flexible]
    yield from found
    if (
        problem.settings.shape == AUTO
        and flexible[0] == PEARSON
        and evidence.misfit(found[0]) < RULES.least_tolerance
    ):
        pearson = found[0].genotype
        for shape in SHAPES.values():
            if shape.code == GAUSSIAN or (
                shape.wing is not None
                and np.all(np.abs(pearson.peaks[:, -2:] - shape.wing) < shape.wing_tolerance)
            ):
                yield evidence.refine(moves.reshaped(problem, pearson, shape.code))
        if pearson.widths == ALIKE and moves.is_overlapping(found[0]):
            # Unlike peaks of a simple shape can fit as well as like peaks of a flexible one.
            free = evidence.refine(moves.reshaped(problem, pearson, GAUSSIAN).but(widths="free"))
            yield dataclasses.replace(free, score=free.score + _FREE_WIDTH_COST * (len(free) - 1))


def _solution(evidence: ModelEvidence, individual: Individual) -> tuple[float, Solution]:
    """And its score. Overlapping peaks bend to absorb their misfit, so the correction is far larger."""
    misfit = (
        evidence.worst_misfit(
            evidence.misfits(individual), individual.genotype.peaks[individual.genotype.peaks[:, 1].argmax()]
        )
        if len(individual)
        else 0.0
    )
    size = min(RULES.correction_in_misfits * misfit, RULES.largest_correction)
    problem, weighting = (
        evidence.problem,
        "tolerant" if size else "fitted" if evidence.is_uneven else "uniform",
    )
    if len(individual) < 2 or not size:
        return individual.score, Solution(problem, weighting, individual, 1.0)
    looser = evidence.with_tolerance(max(RULES.tolerance_in_corrections * size, evidence.tolerance))
    problem, corrected = looser.corrected(individual.genotype, size)
    return 0.5 * (individual.score + evidence.score_of(corrected)), Solution(
        problem, weighting, corrected, 1.0, correction=size
    )
