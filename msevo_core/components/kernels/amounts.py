"""Variable projection: each channel's amounts are solved exactly, so a search moves only the profiles.

A channel's baseline and its small departures from the common profile are projected out. They come as
`nuisance` rows Q, with which the inner product of weighted signals is aᵀ(I − QᵀQ)b.
"""

import math

import numpy as np

from msevo_core.arrays import Floats, Mask
from msevo_core.compiled import inlined, kernel

_RIDGE = 1e-9
"""Keeps two equal profiles solvable."""


@inlined
def _dot(a: Floats, b: Floats) -> float:
    total = 0.0
    for i in range(a.size):
        total += a[i] * b[i]
    return total


@inlined
def _add_lagged(table: Floats, phase: int, share: float, factor: float, weights: Floats, out: Floats) -> None:
    early, late = table[phase], table[phase + 1]
    for t in range(out.size):
        out[t] += factor * weights[t] * (early[t] + share * (late[t] - early[t]))


@inlined
def _fill_gram(rows: Floats, first: int, last: int, nuisance: Floats, along: Floats, gram: Floats) -> None:
    for i in range(first, last):
        for q in range(len(nuisance)):
            along[i, q] = _dot(rows[i], nuisance[q])
        for j in range(i + 1):
            total = _dot(rows[i], rows[j])
            for q in range(len(nuisance)):
                total -= along[i, q] * along[j, q]
            gram[i, j] = gram[j, i] = total
        gram[i, i] = gram[i, i] * (1.0 + _RIDGE) + 1e-100


@inlined
def _sweep(gram: Floats, size: int, pivot: int) -> None:
    """Goodnight's operator. It takes a row into a regression, or out again."""
    inverse = 1.0 / gram[pivot, pivot]
    for j in range(size):
        gram[pivot, j] *= inverse
    for i in range(size):
        if i != pivot:
            factor = gram[i, pivot]
            for j in range(size):
                gram[i, j] -= factor * gram[pivot, j]
            gram[i, pivot] = -factor * inverse
    gram[pivot, pivot] = inverse


@inlined
def _select(swept: Floats, price: float, active: Mask) -> None:
    """Stepwise regression of row 0. An amount stays if it is positive and lowers χ² by more than `price`."""
    size = active.size + 1
    for k in range(1, size):
        active[k - 1] = True
        _sweep(swept, size, k)
    for _ in range(3 * size):
        change, gain = 0, 0.0
        for k in range(1, size):
            worth = swept[k, 0] * abs(swept[k, 0]) / abs(swept[k, k]) - price
            worth = -worth if active[k - 1] else worth
            if worth > gain and (active[k - 1] or change == 0 or not active[change - 1]):
                change, gain = k, worth
        if change == 0:
            return
        active[change - 1] = not active[change - 1]
        _sweep(swept, size, change)


@kernel
def solve(
    signals: Floats,
    weights: Floats,
    nuisance: Floats,
    phases: Floats,
    levers: Floats,
    profiles: Floats,
    slopes: Floats,
    price: float,
    robust: float,
) -> tuple[Floats, Floats, Floats, Floats, Floats]:
    """Amounts, weighted residuals, each channel's cost, and Gauss-Newton's matrix and right-hand side.

    `profiles` are tables by phase and scan, and `phases` says where each channel lies among them. `slopes`
    has the derivatives of the first profiles, by their position first. The last parameter is the skew,
    which moves each channel by its lever.
    """
    (channels, scans), count, (free, genes) = signals.shape, len(profiles), slopes.shape[:2]
    first = 1 + count
    size = first + free * genes + 1
    amounts, residuals, costs = np.zeros((channels, count)), np.empty(signals.shape), np.empty(channels)
    matrix, pull = np.zeros((size - first, size - first)), np.zeros(size - first)
    rows, along = np.empty((size, scans)), np.empty((size, nuisance.shape[1]))
    gram, swept = np.empty((size, size)), np.empty((first, first))
    active, gene_of = np.empty(count, dtype=np.bool_), np.empty(size, dtype=np.int64)
    for c in range(channels):
        phase = int(phases[c])
        share = phases[c] - phase
        rows[:] = 0.0
        for t in range(scans):
            rows[0, t] = signals[c, t] * weights[c, t]
        for k in range(count):
            _add_lagged(profiles[k], phase, share, 1.0, weights[c], rows[1 + k])
        _fill_gram(rows, 0, first, nuisance[c], along, gram)
        for i in range(first):
            for j in range(first):
                swept[i, j] = gram[i, j]
        _select(swept, price, active)

        used, gene_of[first] = first + 1, size - first - 1
        for k in range(count):
            amounts[c, k] = amount = max(swept[1 + k, 0], 0.0) if active[k] else 0.0
            if k < free and amount > 0.0:
                _add_lagged(slopes[k, 0], phase, share, amount * levers[c], weights[c], rows[first])
                for gene in range(genes):
                    _add_lagged(slopes[k, gene], phase, share, amount, weights[c], rows[used])
                    gene_of[used] = k * genes + gene
                    used += 1
        misfit = max(swept[0, 0], 0.0)
        costs[c] = robust * math.log1p(misfit / robust) + price * active.sum()
        trust = 1.0 / (1.0 + misfit / robust)

        for t in range(scans):
            residuals[c, t] = rows[0, t]
        for k in range(count):
            for t in range(scans):
                residuals[c, t] -= amounts[c, k] * rows[1 + k, t]

        if used > first + 1:
            _fill_gram(rows, first, used, nuisance[c], along, gram)
            for k in range(count):
                if active[k]:
                    _sweep(gram, used, 1 + k)
            for i in range(first, used):
                pull[gene_of[i]] += trust * gram[i, 0]
                for j in range(first, used):
                    matrix[gene_of[i], gene_of[j]] += trust * gram[i, j]
    return amounts, residuals, costs, matrix, pull
