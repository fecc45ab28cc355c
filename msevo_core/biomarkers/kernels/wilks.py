"""How well sets of peaks separate groups: 1 / Wilks' Λ − 1, which for two groups is proportional to MD."""

import math

import numpy as np

from msevo_core.arrays import Floats, Ints
from msevo_core.compiled import kernel


@kernel
def separations(within: Floats, between: Floats, sets: Ints) -> Floats:
    """`within` is peaks × peaks, and `between` is peaks × contrasts: Λ = 1 / det(I + Bᵀ W⁻¹ B)."""
    count, size = sets.shape
    contrasts = between.shape[1]
    scores, lower, solved = np.empty(count), np.empty((size, size)), np.empty((size, contrasts))
    inverse, small = np.empty(size), np.empty((contrasts, contrasts))
    for index in range(count):
        # Rows of the Cholesky factor that the set before has too are kept.
        same, sound = 0, True
        while (
            index and same < size - 1 and sets[index, same] == sets[index - 1, same] and inverse[same] > 0.0
        ):
            same += 1
        for i in range(same, size):
            peak = sets[index, i]
            left = within[peak, peak]
            for j in range(i):
                value = within[sets[index, j], peak]
                sound &= sets[index, j] != peak
                for k in range(j):
                    value -= lower[i, k] * lower[j, k]
                lower[i, j] = value * inverse[j]
                left -= lower[i, j] ** 2
            inverse[i] = 1.0 / math.sqrt(left) if sound and left > 0.0 else 0.0
            for c in range(contrasts):
                value = between[peak, c]
                for k in range(i):
                    value -= lower[i, k] * solved[k, c]
                solved[i, c] = value * inverse[i]
        gain = 0.0
        for c in range(contrasts):
            for d in range(c + 1):
                value = 0.0
                for i in range(size):
                    value += solved[i, c] * solved[i, d]
                for k in range(d):
                    value -= small[c, k] * small[d, k] / (1.0 + small[k, k])
                small[c, d] = value
            gain += small[c, c] * (1.0 + gain)
        scores[index] = gain if sound else -np.inf
    return scores


@kernel
def best_partners(within: Floats, between: Floats) -> tuple[Ints, Floats]:
    """Every pair is tried. For each peak but the first, the best of those before it, and their score."""
    count, contrasts = between.shape
    partners, scores, alone = np.zeros(count, dtype=np.int64), np.full(count, -np.inf), np.zeros(count)
    for i in range(count):
        for c in range(contrasts):
            alone[i] += between[i, c] ** 2
    for i in range(count):
        for j in range(i):
            shared = 0.0
            for c in range(contrasts):
                shared += between[i, c] * between[j, c]
            a, b, r = within[i, i], within[j, j], within[i, j]
            score = (a * alone[j] + b * alone[i] - 2.0 * r * shared + alone[i] * alone[j] - shared**2) / (
                a * b - r * r
            )
            if score > scores[i]:
                partners[i], scores[i] = j, score
    return partners, scores
