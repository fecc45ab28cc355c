"""The ways in which one individual gives rise to another."""

from collections.abc import Iterator

import numpy as np

from msevo_core.arrays import Floats
from msevo_core.deconvolution.kernels.profiles import HEIGHT, POSITION, WIDTH
from msevo_core.deconvolution.kernels.residuals import matched_filter
from msevo_core.deconvolution.model.genotype import NO_SETUP, Genotype
from msevo_core.deconvolution.model.problem import Problem
from msevo_core.deconvolution.model.shapes import SHAPE_NAMES, SHAPES
from msevo_core.deconvolution.search.individual import Individual, Scorer, half_widths_of

# Only the likeliest few of each move are tried, so a generation's cost hardly grows with the peaks.
_TRIES = 2
_OVERLAPPING = 1.8
_UNLIKE = 0.35
"""A bump this much narrower than every peak is tried at its own width too, and not only at theirs."""


def sketch(shape: int, position: float, height: float, left: float, right: float) -> list[float]:
    return SHAPES[SHAPE_NAMES[shape]].row(position, height, left, right)


def family(problem: Problem, genotype: Genotype) -> int:
    """The shape that a new peak takes."""
    shapes = [shape for shape in genotype.shapes.tolist() if shape in problem.shapes]
    return max(shapes, key=shapes.count) if shapes else problem.shapes[0]


def bumps_in(problem: Problem, parent: Individual) -> Floats:
    """Rows of position, height, FWHM and signal-to-noise ratio, where the residuals look like a peak."""
    x = problem.x
    return matched_filter(x, parent.residuals, parent.root_weights**2, x[0], x[-1])


def births(problem: Problem, parent: Individual) -> Iterator[Genotype]:
    """A new peak where the residuals most look like one."""
    genotype, bumps = parent.genotype, bumps_in(problem, parent)
    shape = family(problem, genotype)
    for _ in range(_TRIES):
        if not len(bumps):
            return
        position, height, fwhm, _ = bumps[bumps[:, 3].argmax()].tolist()
        row = sketch(shape, position, height, fwhm / 2, fwhm / 2)
        if genotype.widths != "free" and (kin := genotype.peaks[genotype.shapes == shape]).size:
            if fwhm < _UNLIKE * parent.half_widths.sum(axis=1).min():
                yield genotype.plus(shape, row)
            row[WIDTH:] = kin[np.abs(kin[:, POSITION] - position).argmin(), WIDTH:]
        yield genotype.plus(shape, row)
        bumps = bumps[np.abs(bumps[:, 0] - position) > 0.5 * np.minimum(bumps[:, 2], fwhm) + 0.25 * fwhm]


def splits(problem: Problem, parent: Individual) -> Iterator[Genotype]:
    """Two peaks in place of the one that fits worst."""
    genotype = parent.genotype
    squares = np.concatenate(([0.0], np.cumsum((parent.residuals * parent.root_weights) ** 2)))
    reach = genotype.peaks[:, [POSITION]] + parent.half_widths * [-1.5, 1.5]
    start, stop = np.searchsorted(problem.x, reach).T
    for k in np.argsort(squares[start] - squares[stop])[:_TRIES].tolist():
        shape, (left, right) = int(genotype.shapes[k]), parent.half_widths[k].tolist()
        position, height = genotype.peaks[k, :WIDTH].tolist()
        half = 0.35 * (left + right)
        early = sketch(shape, position - 0.45 * left, 0.7 * height, half, half)
        late = sketch(shape, position + 0.45 * right, 0.7 * height, half, half)
        stays, goes = (early, late) if left <= right else (late, early)
        yield genotype.without(k).plus(shape, stays, int(genotype.setups[k])).plus(shape, goes)


def deaths(problem: Problem, parent: Individual) -> Iterator[Genotype]:
    """Without one of the weakest peaks."""
    genotype = parent.genotype
    strength = np.abs(genotype.peaks[:, HEIGHT]) * np.sqrt(parent.half_widths.sum(axis=1))
    claims = problem.claims(genotype)
    loose = [
        k for k in np.argsort(strength).tolist() if genotype.setups[k] not in problem.held and claims[k] < 0
    ]
    for k in loose[:_TRIES]:
        yield genotype.without(k)


def merges(problem: Problem, parent: Individual) -> Iterator[Genotype]:
    """One peak in place of the two that overlap most."""
    genotype = parent.genotype
    positions, heights = genotype.peaks[:, POSITION], np.abs(genotype.peaks[:, HEIGHT])
    gaps = gaps_of(parent)
    for k in np.argsort(gaps)[:_TRIES].tolist():
        tall, low = (k, k + 1) if heights[k] > heights[k + 1] else (k + 1, k)
        if gaps[k] > 2.0 or genotype.setups[low] in problem.held:
            continue
        share = heights[low] / max(heights[tall] + heights[low], 1e-300)
        left, right = parent.half_widths[tall] + share * (positions[k + 1] - positions[k])
        peaks = genotype.peaks.copy()
        position = positions[tall] + share * (positions[low] - positions[tall])
        peaks[tall] = sketch(int(genotype.shapes[tall]), position, peaks[tall, HEIGHT], left, right)
        yield genotype.but(peaks=peaks).without(low)


def reshaped(problem: Problem, genotype: Genotype, wanted: int) -> Genotype:
    """The same peaks, as nearly as another shape can draw them."""
    half_widths = half_widths_of(genotype)
    shapes, peaks = genotype.shapes.copy(), genotype.peaks.copy()
    for k, setup in enumerate(genotype.setups.tolist()):
        shape = problem.shape_for(setup, wanted)
        if shape != shapes[k]:
            shapes[k], peaks[k] = shape, sketch(shape, *peaks[k, :WIDTH], *half_widths[k])
    return genotype.but(shapes=shapes, peaks=peaks)


def variants(problem: Problem, parent: Individual) -> Iterator[Genotype]:
    """The same peaks in each other shape that is flexible enough to count them."""
    for shape in problem.shapes[:2]:
        if (parent.genotype.shapes != shape).any():
            yield reshaped(problem, parent.genotype, shape)


def trades(parent: Individual) -> Iterator[Genotype]:
    """Either of two overlapping peaks can take the ground between them, and each way is an optimum."""
    genotype, halves = parent.genotype, parent.half_widths
    positions = genotype.peaks[:, POSITION]
    gaps = gaps_of(parent)
    for k in [k for k in np.argsort(gaps)[:_TRIES].tolist() if gaps[k] < _OVERLAPPING]:
        distance = positions[k + 1] - positions[k]
        for share in (0.3, 0.7):
            peaks, inner = genotype.peaks.copy(), max(1.1 * distance, 0.5 * halves[k : k + 2].mean())
            sides = (halves[k, 0], share * inner), ((1.0 - share) * inner, halves[k + 1, 1])
            for index, (left, right) in enumerate(sides, k):
                peaks[index] = sketch(
                    int(genotype.shapes[index]), positions[index], peaks[index, HEIGHT], left, right
                )
            yield genotype.but(peaks=peaks)


def is_overlapping(parent: Individual, gap: float = _OVERLAPPING) -> bool:
    return len(parent) > 1 and bool(np.any(gaps_of(parent) < gap))


def gaps_of(parent: Individual) -> Floats:
    """Each distance between neighbours, over the two half widths that face each other."""
    positions, half_widths = parent.genotype.peaks[:, POSITION], parent.half_widths
    return np.diff(positions) / (half_widths[:-1, 1] + half_widths[1:, 0])


def equalise_shapes(scorer: Scorer, parent: Individual) -> Iterator[Genotype]:
    """Refined with one width for all, which has few optima, and then set free again."""
    genotype = parent.genotype
    alike = np.all(genotype.shapes == genotype.shapes[0]) if len(genotype) else False
    if alike and genotype.widths != "shared" and not scorer.problem.held and is_overlapping(parent):
        yield scorer.refine(genotype.but(widths="shared"), parent).genotype.but(widths=genotype.widths)


def redrawn(problem: Problem, parent: Individual, chosen: list[int], rng: np.random.Generator) -> Genotype:
    """These peaks thrown anywhere within their bounds."""
    genotype = parent.genotype
    peaks = genotype.peaks.copy()
    for k in chosen:
        shape = int(genotype.shapes[k])
        low, high = problem.limits(shape, int(genotype.setups[k]))
        position = rng.uniform(low[POSITION], high[POSITION])
        unexplained = np.interp(position, problem.x, parent.residuals)
        half = min(parent.half_widths.mean(), high[WIDTH]) * rng.lognormal(-0.3, 0.6)
        height = max(unexplained, rng.uniform(0.1, 1.0) * peaks[k, HEIGHT])
        peaks[k] = sketch(shape, position, height, half, half)
    return genotype.but(peaks=peaks)


def move_to_flank(parent: Individual, moved: int, rng: np.random.Generator) -> Genotype:
    """One peak put on another's flank, where the residuals would not show that it is missing."""
    genotype = parent.genotype
    host = rng.choice(np.flatnonzero(np.arange(len(genotype)) != moved))
    side, peaks = rng.integers(2), genotype.peaks.copy()
    halves = parent.half_widths[host] * rng.uniform(0.6, 1.0)
    position = peaks[host, POSITION] + (2 * side - 1) * rng.uniform(0.5, 2.0) * parent.half_widths[host, side]
    peaks[moved] = sketch(int(genotype.shapes[moved]), position, 0.15 * peaks[host, HEIGHT], *halves)
    return genotype.but(peaks=peaks)


def jittered(parent: Individual, rng: np.random.Generator) -> Genotype:
    """Every peak moved by part of its width, and resized."""
    genotype = parent.genotype
    peaks = genotype.peaks * rng.lognormal(0.0, 0.25, genotype.peaks.shape)
    peaks[:, POSITION] = rng.normal(genotype.peaks[:, POSITION], 0.2 * parent.half_widths.sum(axis=1))
    return genotype.but(peaks=peaks)


def crossed(problem: Problem, one: Individual, other: Individual, rng: np.random.Generator) -> Genotype:
    """One parent's peaks on one side of a cut, and the other's beyond. Held peaks come from the first."""
    first, second = one.genotype, reshaped(problem, other.genotype, family(problem, one.genotype))
    cut, side = rng.choice(first.peaks[:, POSITION]) + one.half_widths.mean(), rng.choice((-1, 1))
    held = list(problem.held)
    kept = first.only((side * (first.peaks[:, POSITION] - cut) < 0.0) | np.isin(first.setups, held))
    taken = second.only((side * (second.peaks[:, POSITION] - cut) >= 0.0) & ~np.isin(second.setups, held))
    return kept.joined(taken.but(setups=np.full(len(taken), NO_SETUP)))
