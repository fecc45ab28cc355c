"""Traces made without msevo's own formulas, so that their areas are an independent answer."""

import numpy as np

from msevo_core.data import Trace

THREE = ((3.0, 50.0, 0.2), (5.0, 100.0, 0.25), (5.8, 40.0, 0.25))


def gaussians(peaks=THREE, noise=0.5, baseline=lambda x: 2.0 + 0.3 * x, points=400, seed=0):
    x = np.linspace(0.0, 10.0, points)
    y = baseline(x) + sum(height * np.exp(-0.5 * ((x - at) / sd) ** 2) for at, height, sd in peaks)
    return Trace(x, y + np.random.default_rng(seed).normal(0.0, noise, points), "signal", "min", "mAU")


def true_areas(peaks=THREE):
    return [height * sd * np.sqrt(2.0 * np.pi) for _, height, sd in peaks]


def areas(fit):
    return [peak.area for peak in fit.peaks]


def write_csv(path, trace):
    rows = "".join(f"{x!r},{y!r}\n" for x, y in zip(trace.x.tolist(), trace.y.tolist(), strict=True))
    path.write_text(f"time_min,mAU\n{rows}", encoding="utf-8")
    return path


def write_columns(path, columns):
    rows = np.column_stack(list(columns.values()))
    np.savetxt(path, rows, delimiter=",", header=",".join(columns), comments="", encoding="utf-8")
    return path


def positions(fit):
    return [peak.position for peak in fit.peaks]
