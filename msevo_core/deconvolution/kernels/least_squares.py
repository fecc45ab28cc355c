"""Bounded Levenberg–Marquardt for a sum of peaks on a baseline.

`values` holds SLOTS numbers a peak, then the baseline's coefficients. A value whose bounds meet is
fixed; the others map onto unknowns, several onto one where widths are shared. Each peak touches
only its own stretch of x, so a long trace costs little more than its clusters would apart.
"""

import math

import numpy as np

from msevo_core.arrays import Floats, Ints
from msevo_core.compiled import inlined, kernel
from msevo_core.deconvolution.kernels import priors, profiles
from msevo_core.deconvolution.kernels.profiles import HEIGHT, SLOTS, WIDTH, is_width, slots_used
from msevo_core.deconvolution.kernels.special import exp

FREE, SIMILAR, SHARED, ALIKE = range(4)

_LONGEST_LOG_STEP = 1.0
_WITHIN_TOLERANCE = 1e-6
"""Where there are beliefs about the peaks' form, their far tails are not worth following."""


@inlined
def _dot(a: Floats, b: Floats) -> float:
    total = 0.0
    for i in range(a.size):
        total += a[i] * b[i]
    return total


@inlined
def _is_logarithmic(shapes: Ints, index: int) -> bool:
    return index < SLOTS * shapes.size and is_width(shapes[index // SLOTS], index % SLOTS)


@kernel
def map_unknowns(shapes: Ints, low: Floats, high: Floats, widths: int) -> tuple[Ints, int]:
    """For each value the unknown that moves it, or −1; and how many unknowns there are."""
    unknown = np.full(low.size, -1, dtype=np.int64)
    count = 0
    for index in range(low.size):
        k, slot = index // SLOTS, index % SLOTS
        in_peak = k < shapes.size
        if not low[index] < high[index] or (in_peak and slot >= slots_used(shapes[k])):
            continue
        if in_peak and k > 0 and slot >= WIDTH and widths == SHARED:
            unknown[index] = unknown[slot]
        else:
            unknown[index] = count
            count += 1
    return unknown, count


@kernel
def add_baseline(coefficients: Floats, basis: Floats, exponential: bool, out: Floats) -> None:
    if exponential:
        amplitude, rate, t = coefficients[0], coefficients[1], basis[1]
        for i in range(out.size):
            out[i] += amplitude * exp(-rate * t[i])
    for j in range(2 if exponential else 0, len(basis)):
        coefficient = coefficients[j]
        for i in range(out.size):
            out[i] += coefficient * basis[j, i]


@kernel
def _add_products(
    a: Floats,
    a_start: int,
    a_unknown: Ints,
    b: Floats,
    b_start: int,
    b_unknown: Ints,
    same: bool,
    normal: Floats,
) -> None:
    """Add the products of two blocks of Jacobian rows, over the stretch of x that both cover."""
    start = max(a_start, b_start)
    count = min(a_start + a.shape[1], b_start + b.shape[1]) - start
    if count <= 0:
        return
    a_offset, b_offset = np.uint64(start - a_start), np.uint64(start - b_start)
    for i in range(a_unknown.size):
        for j in range(i + 1 if same else b_unknown.size):
            row, column = a_unknown[i], b_unknown[j]
            if row < 0 or column < 0:
                continue
            product = 0.0
            for point in range(np.uint64(count)):
                product += a[i, a_offset + np.uint64(point)] * b[j, b_offset + np.uint64(point)]
            normal[row, column] += product
            if not (same and i == j):
                normal[column, row] += product


@kernel
def linearise(
    x: Floats,
    y: Floats,
    root_weights: Floats,
    basis: Floats,
    exponential: bool,
    shapes: Ints,
    values: Floats,
    widths: int,
    beliefs: Floats,
    unknown: Ints,
    count: int,
) -> tuple[float, float, Floats, Floats, Floats]:
    """The cost, the prior's part in it, JᵀWJ, JᵀWr and the residuals r."""
    peak_count = shapes.size
    coefficients = values[SLOTS * peak_count :]
    residuals = np.zeros(x.size)
    add_baseline(coefficients, basis, exponential, residuals)
    baseline_rows = basis.copy()
    if exponential:
        for i in range(x.size):
            baseline_rows[0, i] = exp(-coefficients[1] * basis[1, i])
            baseline_rows[1, i] = -basis[1, i] * coefficients[0] * baseline_rows[0, i]

    blocks = []
    starts = np.zeros(peak_count + 1, dtype=np.int64)
    for k in range(peak_count):
        peak = values[SLOTS * k : SLOTS * (k + 1)]
        start, stop = profiles.support(
            shapes[k], peak, x, _WITHIN_TOLERANCE if beliefs.size else profiles.NEGLIGIBLE
        )
        block = profiles.jacobian(shapes[k], peak, x[start:stop])
        height, covered = peak[HEIGHT], residuals[start:stop]
        for i in range(covered.size):
            covered[i] += height * block[HEIGHT, i]
        blocks.append(block)
        starts[k] = start
    blocks.append(baseline_rows)

    weighted = np.empty(x.size)
    for i in range(x.size):
        residuals[i] = y[i] - residuals[i]
        weighted[i] = residuals[i] * root_weights[i]

    normal, gradient = np.zeros((count, count)), np.zeros(count)
    for k in range(peak_count + 1):
        block = blocks[k]
        start, stop = starts[k], starts[k] + block.shape[1]
        unknowns = unknown[SLOTS * k : SLOTS * k + len(block)]
        scale, misfit = root_weights[start:stop], weighted[start:stop]
        for row in range(unknowns.size):
            if unknowns[row] >= 0:
                product = 0.0
                for i in range(scale.size):
                    block[row, i] *= scale[i]
                    product += block[row, i] * misfit[i]
                gradient[unknowns[row]] += product
        for other in range(k + 1):
            theirs = unknown[SLOTS * other : SLOTS * other + len(blocks[other])]
            _add_products(block, start, unknowns, blocks[other], starts[other], theirs, other == k, normal)

    prior = 0.0
    if beliefs.size:
        prior += priors.add_typical_form(shapes, values, unknown, beliefs, normal, gradient)
        prior += priors.add_ridge(coefficients, unknown[SLOTS * peak_count :], normal, gradient)
    if widths == SIMILAR:
        prior += priors.add_similarity(shapes, values, unknown, normal, gradient)
    elif widths == ALIKE:
        prior += priors.add_likeness(shapes, values, unknown, beliefs, normal, gradient)
    return _dot(weighted, weighted) + prior, prior, normal, gradient, residuals


@kernel
def solve_damped(normal: Floats, damping: Floats, gradient: Floats) -> Floats:
    """Cholesky's method, skipping each row's leading zeros. An infinite damping holds its unknown still."""
    count = gradient.size
    factor, step = np.zeros((count, count)), np.zeros(count)
    for i in range(count):
        if damping[i] == np.inf:
            continue
        first = 0
        while first < i and normal[i, first] == 0.0:
            first += 1
        pivot, forward = normal[i, i] + damping[i], gradient[i]
        for j in range(first, i):
            entry = normal[i, j]
            for m in range(np.uint64(first), np.uint64(j)):
                entry -= factor[i, m] * factor[j, m]
            entry *= factor[j, j]
            factor[i, j] = entry
            pivot -= entry * entry
            forward -= entry * step[j]
        factor[i, i] = 1.0 / math.sqrt(pivot) if pivot > 0.0 else 0.0  # the diagonal is kept inverted
        step[i] = forward * factor[i, i]
    for i in range(count - 1, -1, -1):
        step[i] *= factor[i, i]
        for j in range(i):
            step[j] -= factor[i, j] * step[i]
    return step


@kernel
def minimise(
    x: Floats,
    y: Floats,
    root_weights: Floats,
    basis: Floats,
    exponential: bool,
    shapes: Ints,
    start: Floats,
    low: Floats,
    high: Floats,
    widths: int,
    beliefs: Floats,
    tolerance: float,
    iterations: int,
) -> tuple[Floats, Floats, float, int]:
    """The values, the residuals, the prior's cost and the evaluations spent.

    `beliefs` is empty, or as `priors` lays it out; the rows of the basis are then
    corrections to the peaks' form, and have a prior too. Ends when a nearly undamped step could lower the
    cost by no more than `tolerance` of itself.
    """
    unknown, count = map_unknowns(shapes, low, high, widths)
    values = start.copy()
    for index in range(values.size):
        values[index] = min(max(values[index], low[index]), high[index])
    cost, prior, normal, gradient, residuals = linearise(
        x, y, root_weights, basis, exponential, shapes, values, widths, beliefs, unknown, count
    )
    curvature, damping = np.zeros(count), np.empty(count)
    caution, growth, evaluations = 1e-2, 2.0, 1
    for _ in range(iterations):
        for j in range(count):
            # Remembering curvature keeps a parameter from leaping once its peak or tail has shrunk away.
            curvature[j] = max(0.5 * curvature[j], normal[j, j])
            damping[j] = caution * curvature[j] if normal[j, j] > 0.0 else np.inf
        for index in range(values.size):
            j = unknown[index]
            if j >= 0 and values[index] == (high[index] if gradient[j] > 0.0 else low[index]):
                damping[j] = np.inf
        step = solve_damped(normal, damping, gradient)

        trial = values.copy()
        for index in range(values.size):
            j = unknown[index]
            if j < 0:
                continue
            if _is_logarithmic(shapes, index):
                moved = values[index] * math.exp(min(max(step[j], -_LONGEST_LOG_STEP), _LONGEST_LOG_STEP))
            else:
                moved = values[index] + step[j]
            trial[index] = min(max(moved, low[index]), high[index])
        promised = _dot(step, gradient)
        for j in range(count):
            promised += damping[j] * step[j] ** 2 if step[j] != 0.0 else 0.0
        exhausted = not promised > tolerance * cost

        outcome = linearise(
            x, y, root_weights, basis, exponential, shapes, trial, widths, beliefs, unknown, count
        )
        evaluations += 1
        if outcome[0] < cost:
            agreement = (cost - outcome[0]) / promised
            values = trial
            cost, prior, normal, gradient, residuals = outcome
            if exhausted and caution < 1e-3:
                break
            caution = max(caution * max(0.1, 1.0 - (2.0 * agreement - 1.0) ** 3), 1e-12)
            growth = 2.0
        elif exhausted:
            break
        else:
            caution, growth = max(caution * growth, 1e-6), 2.0 * growth
    return values, residuals, prior, evaluations
