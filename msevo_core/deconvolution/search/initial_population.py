"""The first generation: the user's peaks, and the maxima that a survey of the trace finds."""

import numpy as np

from msevo_core.arrays import Floats
from msevo_core.deconvolution.kernels.profiles import HEIGHT, POSITION, WIDTH
from msevo_core.deconvolution.model.baselines import low_ends
from msevo_core.deconvolution.model.genotype import Genotype
from msevo_core.deconvolution.model.problem import Problem
from msevo_core.deconvolution.model.shapes import SHAPE_NAMES, SHAPES
from msevo_core.deconvolution.search.moves import sketch
from msevo_core.signal.maxima import Maximum

# A peak within this many widths of an unclaimed apex belongs on it, unless it is this many times too tall.
_CLAIMING, _TOO_TALL = 3.0, 5.0


def maxima_in(problem: Problem) -> list[Maximum]:
    """The maxima within the problem's range, the tallest first."""
    inside = (
        m for m in problem.scaled.maxima if problem.x[0] <= problem.scaled.place(m.index) <= problem.x[-1]
    )
    return sorted(inside, key=lambda maximum: -maximum.prominence)


def from_setups(problem: Problem, shape: int | None, baseline: str, widths: str) -> Genotype:
    """The user's peaks, with what they leave out guessed. Without a shape, each keeps its own."""
    basis, floor = problem.basis(baseline), _floor(problem)
    genotype = Genotype.empty(baseline, basis.start(floor), widths)
    for index, setup in problem.setups.items():
        setup_shape = SHAPES[setup.shapes[0]].code
        wanted = (
            shape
            if shape is not None
            else setup_shape
            if setup_shape in problem.shapes
            else problem.shapes[0]
        )
        code = problem.shape_for(index, wanted)
        genotype = genotype.plus(code, _start(problem, index, code, genotype, floor), index)
    return genotype


def with_maxima(problem: Problem, genotype: Genotype, shape: int, most: int) -> Genotype:
    """Add a peak at each maximum that none covers yet."""
    floor = _floor(problem)
    for maximum in maxima_in(problem):
        position, left, right = _extent(problem, maximum)
        offsets = genotype.peaks[:, POSITION] - position
        if len(genotype) < most and not np.any((offsets > -left) & (offsets < right)):
            height = max(float(np.interp(position, problem.x, problem.y - floor)), maximum.prominence)
            genotype = genotype.plus(shape, sketch(shape, position, height, left, right))
    return genotype


def add_peaks_at_apexes(problem: Problem, genotype: Genotype, shape: int, half_widths: Floats) -> Genotype:
    """Add a peak on each apex that none is near. `half_widths` has a row for each apex."""
    for apex in unclaimed_apexes(problem, genotype, half_widths):
        genotype = genotype.plus(shape, sketch_at_apex(problem, apex, shape, half_widths))
    return genotype


def unclaimed_apexes(problem: Problem, genotype: Genotype, half_widths: Floats) -> list[int]:
    covered = set()
    rows = zip(
        genotype.peaks[:, :WIDTH].tolist(),
        genotype.setups.tolist(),
        problem.claims(genotype).tolist(),
        strict=True,
    )
    for (position, height), setup, apex in rows:
        if apex >= 0:
            place, low, high, _, _ = problem.apexes[apex].tolist()
            first, last = problem.rooms.get(setup, (-np.inf, np.inf))
            near = abs(position - place) < _CLAIMING * half_widths[apex].sum() and first < place < last
            if low <= position <= high or (
                near and height < _TOO_TALL * np.interp(place, problem.x, problem.y)
            ):
                covered.add(apex)
    return [apex for apex in range(len(problem.apexes)) if apex not in covered]


def sketch_at_apex(problem: Problem, apex: int, shape: int, half_widths: Floats) -> list[float]:
    place, _, _, least_height, _ = problem.apexes[apex].tolist()
    height = max(float(np.interp(place, problem.x, problem.y)), least_height)
    return sketch(shape, place, height, *half_widths[apex].tolist())


def _extent(problem: Problem, maximum: Maximum) -> tuple[float, float, float]:
    left, position, right = map(problem.scaled.place, (maximum.left, maximum.index, maximum.right))
    return position, max(position - left, 0.5), max(right - position, 0.5)


def _floor(problem: Problem) -> Floats:
    return np.interp(problem.x, problem.x[[0, -1]], low_ends(problem.y))


def _start(problem: Problem, index: int, shape: int, others: Genotype, floor: Floats) -> Floats:
    scaled, setup = problem.scaled, problem.setups[index]
    if (peak := setup.peak) is not None:
        if SHAPES[peak.shape].code == shape:
            return scaled.row(peak)
        left, right = (half / scaled.spacing for half in peak.reach())
        return np.array(sketch(shape, scaled.to_x(peak.position), peak.height / scaled.height, left, right))

    given = {
        name: scaled.scaled(name, parameter.value)
        for name, parameter in setup.parameters.items()
        if parameter.value is not None
    }
    low, high = problem.limits(shape, index)
    if "position" in given:
        low, high = low.copy(), high.copy()
        low[POSITION] = high[POSITION] = min(max(given["position"], low[POSITION]), high[POSITION])
    extents = (_extent(problem, maximum) for maximum in maxima_in(problem))
    taken = others.peaks[:, POSITION].tolist()
    slack = 0.02 * problem.span * ("position" in given)
    free = (
        e for e in extents if low[POSITION] - slack <= e[0] <= high[POSITION] + slack and e[0] not in taken
    )
    half = min(problem.span / 30, 0.5 * high[WIDTH])
    position, left, right = next(free, (0.5 * (low[POSITION] + high[POSITION]), half, half))
    height = float(np.interp(position, problem.x, problem.y - floor))
    row = np.array(sketch(shape, position, max(height, 0.01) if high[HEIGHT] > 0.0 else -0.01, left, right))
    for slot, name in enumerate(SHAPES[SHAPE_NAMES[shape]].parameters):
        row[slot] = given.get(name, row[slot])
    return np.clip(row, low, high)
