"""The mean of a stretch of scans, less that of a background."""

import dataclasses

import numpy as np

from msevo_core.arrays import Floats, Ints
from msevo_core.data.centroids import is_centroided
from msevo_core.data.run import Run
from msevo_core.data.spectrum import OPTICAL, Spectrum, nominal
from msevo_core.errors import MsevoError

Stretch = tuple[float, float]

_UNIT_RESOLUTION, _SAME_ION = 0.4, 15e-6
_MOST_POINTS = 20_000_000


def averaged(
    run: Run, peak: Stretch, background: Stretch | None = None, polarity: int | None = None
) -> Spectrum:
    """Of the survey scans within these minutes, or the nearest. Ions that come out negative are dropped."""
    times, series = run.scans["time"], run.survey_scans(polarity)
    stretches = [_scans_in(run, series, stretch) for stretch in (peak, background) if stretch]
    scans = np.concatenate(stretches)
    if run.scans["count"][scans].sum() > _MOST_POINTS:
        raise MsevoError(
            f"These scans have more than the limit of {_MOST_POINTS:,} points; drag across fewer."
        )
    weights = np.concatenate(
        [np.full(part.size, sign / part.size) for part, sign in zip(stretches, (1.0, -1.0), strict=False)]
    )
    points = [
        (x[np.isfinite(x + y)], y[np.isfinite(x + y)])
        for part in stretches
        for x, y in run.each_spectrum(part)
    ]
    tallest = run.spectrum(int(stretches[0][run.scans["total"][stretches[0]].argmax()]))
    optical = tallest.level == OPTICAL
    centroided = not optical and is_centroided(tallest)
    x, y = (
        _of_centroids(points, weights) if centroided else _of_profiles(points, weights, np.unique(tallest.mz))
    )
    first, last = times[stretches[0][[0, -1]]].tolist()
    title = f"mean of {first:.3f}–{last:.3f} min" + (
        " less {:.3f}–{:.3f} min".format(*times[stretches[1][[0, -1]]]) if background else ""
    )
    kept = y > 0.0 if centroided else slice(None)
    y = y if optical else np.maximum(y, 0.0)
    return dataclasses.replace(
        tallest,
        mz=x[kept],
        intensity=y[kept],
        title=title,
        time=first,
        end_time=last,
        centroided=centroided,
        native_id="",
    )


def _scans_in(run: Run, series: Ints, stretch: Stretch) -> Ints:
    if not series.size:
        raise MsevoError(f"{run.source.name} has no timed scans to average.")
    gaps = np.abs((times := run.scans["time"][series]) - np.clip(times, *stretch))
    return series[gaps == gaps.min()]


def _of_profiles(points: list[tuple[Floats, Floats]], weights: Floats, grid: Floats) -> tuple[Floats, Floats]:
    total = np.zeros(grid.size)
    for (x, y), weight in zip(points, weights, strict=True):
        if x.size:
            order = x.argsort()
            total += weight * np.interp(grid, x[order], y[order], 0.0, 0.0)
    return grid, total


def _of_centroids(points: list[tuple[Floats, Floats]], weights: Floats) -> tuple[Floats, Floats]:
    """An instrument that parts no ions within a mass unit measures their masses no better than that."""
    x = np.concatenate([x for x, _ in points])
    y = np.concatenate([weight * y for (_, y), weight in zip(points, weights, strict=True)])
    x, y = x[order := x.argsort()], y[order]
    spacings = np.concatenate([np.diff(np.sort(masses)) for masses, _ in points])
    coarse = np.mean(spacings < _UNIT_RESOLUTION) < 0.01 if spacings.size else True
    steps = np.diff(nominal(x)) > 0.0 if coarse else np.diff(x) > _SAME_ION * x[1:]
    ions = np.append(0, np.cumsum(steps))[: x.size]
    return np.bincount(ions, x * np.abs(y)) / (np.bincount(ions, np.abs(y)) + 1e-300), np.bincount(
        ions, y
    ).astype(float)
