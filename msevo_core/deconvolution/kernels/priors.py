"""What is believed of the widths and shapes of neighbouring peaks, as terms of a least-squares problem.

Each function adds to the normal equations, and returns its cost in χ².
"""

import math

import numpy as np

from msevo_core.arrays import Floats, Ints
from msevo_core.compiled import inlined, kernel
from msevo_core.deconvolution.kernels.profiles import SLOTS, WIDTH, is_width, slots_used
from msevo_core.deconvolution.kernels.shapes.pearson import PEARSON

WIDTH_SPREAD = 0.1
"""Standard deviation of a log width about its neighbours' mean, when widths are similar."""

_FORM_FREEDOM = 2.0
"""Of Student's t about the typical form, from which a peak may be far."""

FORM, FORM_SPREAD, LIKENESS = 0, 3, 6
"""Where the parts of an array of beliefs start: a split Pearson peak's log ratio of half widths and its two
wings; the standard deviations of those; and the standard deviations between neighbours in log size, in the
log ratios of their widths, and in their wings. Those three are Student's t, so that an odd peak
can be as wide as it is; its degrees of freedom come last."""


@inlined
def _gap(shape: int, slot: int, one: float, other: float) -> float:
    return math.log(one / other) if is_width(shape, slot) else one - other


@inlined
def _pull_together(
    one: int, other: int, gap: float, precision: float, normal: Floats, gradient: Floats
) -> None:
    for moved, partner, pull in ((one, other, -gap), (other, one, gap)):
        if moved >= 0:
            gradient[moved] += precision * pull
            normal[moved, moved] += precision
            if partner >= 0:
                normal[moved, partner] -= precision


@kernel
def add_similarity(shapes: Ints, values: Floats, unknown: Ints, normal: Floats, gradient: Floats) -> float:
    """Pull each width towards the mean of that width in peaks of the same shape."""
    cost = 0.0
    for k in range(shapes.size):
        same_shape = 0
        for other in range(shapes.size):
            same_shape += shapes[other] == shapes[k]
        precision = 1.0 / (WIDTH_SPREAD**2 * same_shape)
        for other in range(k):
            if shapes[other] != shapes[k]:
                continue
            for slot in range(WIDTH, slots_used(shapes[k])):
                a, b = SLOTS * k + slot, SLOTS * other + slot
                gap = _gap(shapes[k], slot, values[a], values[b])
                cost += precision * gap * gap
                _pull_together(unknown[a], unknown[b], gap, precision, normal, gradient)
    return cost


@inlined
def _fill_precision(shape: int, beliefs: Floats, precision: Floats) -> None:
    """Of the gaps between two peaks' specific parameters. Their size may differ more than their form."""
    widths = 0
    size, form, wing = beliefs[LIKENESS], beliefs[LIKENESS + 1], beliefs[LIKENESS + 2]
    for slot in range(WIDTH, slots_used(shape)):
        widths += is_width(shape, slot)
    for i in range(WIDTH, slots_used(shape)):
        for j in range(WIDTH, slots_used(shape)):
            if is_width(shape, i) and is_width(shape, j):
                precision[i, j] = ((i == j) - 1.0 / widths) / form**2 + (widths * size) ** -2
            else:
                precision[i, j] = (i == j) / wing**2


@kernel
def add_likeness(
    shapes: Ints, values: Floats, unknown: Ints, beliefs: Floats, normal: Floats, gradient: Floats
) -> float:
    """Pull each peak's size and form towards those of the next, unless the two are plainly different."""
    freedom = beliefs[LIKENESS + 3]
    cost, gaps, precision = 0.0, np.zeros(SLOTS), np.zeros((SLOTS, SLOTS))
    for k in range(1, shapes.size):
        shape, used, a, b = shapes[k], slots_used(shapes[k]), SLOTS * k, SLOTS * (k - 1)
        if shapes[k - 1] != shape:
            continue
        _fill_precision(shape, beliefs, precision)
        for slot in range(WIDTH, used):
            gaps[slot] = _gap(shape, slot, values[a + slot], values[b + slot])
        distance = 0.0
        for i in range(WIDTH, used):
            for j in range(WIDTH, used):
                distance += gaps[i] * precision[i, j] * gaps[j]
        cost += freedom * math.log1p(distance / freedom)
        firmness = freedom / (freedom + distance)
        for i in range(WIDTH, used):
            for j in range(WIDTH, used):
                for first, other, sign in ((a, b, 1.0), (b, a, -1.0)):
                    row, stiffness = unknown[first + i], firmness * precision[i, j]
                    if row < 0:
                        continue
                    gradient[row] -= sign * stiffness * gaps[j]
                    if unknown[first + j] >= 0:
                        normal[row, unknown[first + j]] += stiffness
                    if unknown[other + j] >= 0:
                        normal[row, unknown[other + j]] -= stiffness
    return cost


@kernel
def add_typical_form(
    shapes: Ints, values: Floats, unknown: Ints, beliefs: Floats, normal: Floats, gradient: Floats
) -> float:
    """Pull split Pearson peaks towards a log ratio of half widths and two wings."""
    cost = 0.0
    for k in range(shapes.size):
        if shapes[k] != PEARSON:
            continue
        left = SLOTS * k + WIDTH
        for term in range(3):
            moved, partner = left + 1 + term, unknown[left] if term == 0 else -1
            gap = (math.log(values[moved] / values[left]) if term == 0 else values[moved]) - beliefs[
                FORM + term
            ]
            # The peaks of a cluster have one form between them, so together they count once.
            precision = 1.0 / (beliefs[FORM_SPREAD + term] ** 2 * shapes.size)
            distance = gap**2 / beliefs[FORM_SPREAD + term] ** 2
            cost += _FORM_FREEDOM * math.log1p(distance / _FORM_FREEDOM) / shapes.size
            precision *= _FORM_FREEDOM / (_FORM_FREEDOM + distance)
            _pull_together(unknown[moved], partner, gap, precision, normal, gradient)
    return cost


@kernel
def add_ridge(values: Floats, unknown: Ints, normal: Floats, gradient: Floats) -> float:
    """Pull each of these values towards zero, with a standard deviation of one."""
    cost = 0.0
    for index in range(values.size):
        cost += values[index] ** 2
        _pull_together(unknown[index], -1, values[index], 1.0, normal, gradient)
    return cost
