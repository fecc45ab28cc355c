"""Simulated lots of a product, each with its impurities."""

import numpy as np
import scipy

from msevo_core.arrays import Floats
from msevo_core.data import Trace

LOT_PEAKS = (
    (10.0, 97.0),
    (3.0, 0.06),
    (5.5, 0.3),
    (8.0, 1.0),
    (12.0, 0.1),
    (14.5, 0.07),
    (17.0, 0.2),
    (10.35, 0.3),
)
"""Times and usual percentages: the main peak first, and last a shoulder on its tail. Only lot 2 has the one
before that."""


def lots(seed: int, count: int, further: int = 0) -> tuple[list[Trace], Floats, Floats]:
    """The chromatograms; lots × `LOT_PEAKS` in percent; and the factors on their times, which drift by 2%."""
    rng, x = np.random.default_rng(seed), np.arange(0.0, 20.0 + 0.7 * further, 0.005)
    times, usual = np.array(
        [*LOT_PEAKS, *((20.0 + 0.6 * k + 0.12 * np.sin(k * k), 0.2) for k in range(further))]
    ).T
    amounts, drifts = usual * rng.uniform(0.9, 1.6, (count, times.size)), np.linspace(0.99, 1.01, count)
    amounts[np.arange(count) != 1, len(LOT_PEAKS) - 2] = 0.0
    amounts[0, len(LOT_PEAKS) - 1] *= 5.0
    traces = []
    for number, (areas, drift) in enumerate(zip(amounts, drifts, strict=True), 1):
        y = 2.0 + 0.02 * x + rng.normal(0.0, 0.004, x.size)
        for time, area in zip(times * drift, areas, strict=True):
            y += 2.0 * area * scipy.stats.exponnorm.pdf(x, 0.8, time - 0.03, 0.05)
        traces.append(Trace(x, y, f"lot {number}", "min", "mAU"))
    return traces, (100.0 * amounts / amounts.sum(axis=1, keepdims=True))[:, : len(LOT_PEAKS)], drifts
