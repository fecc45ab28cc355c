"""Many small ridge regressions on one basis."""

import math

import numpy as np

from msevo_core.arrays import Floats, Ints
from msevo_core.compiled import inlined, kernel


@kernel
def ridge_fits(
    rows: Floats, values: Floats, weights: Floats, precisions: Floats, terms: Ints
) -> tuple[Floats, Floats]:
    """For each model: its coefficients, and the lower Cholesky factor of its normal matrix.

    A model has its own weights and precisions, and uses only its first `terms` columns of the rows.
    """
    models, size = precisions.shape
    coefficients, factors = np.zeros((models, size)), np.zeros((models, size, size))
    for model in range(models):
        used, lower, solution = terms[model], factors[model], coefficients[model]
        for k in range(values.size):
            for i in range(used):
                weighted = weights[model, k] * rows[k, i]
                solution[i] += weighted * values[k]
                for j in range(i + 1):
                    lower[i, j] += weighted * rows[k, j]
        for i in range(used):
            for j in range(i):
                lower[i, j] = (lower[i, j] - _dot(lower[i], lower[j], j)) / lower[j, j]
            # The prior keeps the pivot positive, whatever rounding leaves of the rest.
            lower[i, i] = math.sqrt(
                max(lower[i, i] - _dot(lower[i], lower[i], i), 0.0) + precisions[model, i]
            )
        _solve_lower(lower, solution, used)
        for i in range(used - 1, -1, -1):
            solution[i] /= lower[i, i]
            for j in range(i):
                solution[j] -= lower[i, j] * solution[i]
    return coefficients, factors


@kernel
def whitened(rows: Floats, factors: Floats, terms: Ints) -> Floats:
    """L⁻¹·row for each model and row. Their products are the hat matrix, but for the weights."""
    result = np.zeros((len(factors), *rows.shape))
    for model in range(len(factors)):
        for k in range(len(rows)):
            for i in range(terms[model]):
                result[model, k, i] = rows[k, i]
            _solve_lower(factors[model], result[model, k], terms[model])
    return result


@inlined
def _solve_lower(lower: Floats, vector: Floats, size: int) -> None:
    for i in range(size):
        vector[i] = (vector[i] - _dot(lower[i], vector, i)) / lower[i, i]


@inlined
def _dot(one: Floats, other: Floats, count: int) -> float:
    total = 0.0
    for j in range(count):
        total += one[j] * other[j]
    return total
