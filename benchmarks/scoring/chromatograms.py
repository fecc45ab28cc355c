"""Scores of a peak table: against a data system's own, and on overlaps that are made from real peaks."""

import itertools
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.signal import find_peaks

from msevo_core.arrays import Floats

Listing = NDArray[Any]
"""A data system's peaks. One is `resolved` if a straight line between its level ends gives its area to 6%."""
Found = Sequence[dict[str, float]]
"""Each peak's position and area."""
Case = tuple[Floats, Floats, list[float]]

MAIN, IMPURITY = 0.005, 0.0005
"""The least shares of the run's area, without the solvent's."""
OVERLAPS = ((0.9, 1.0), (0.9, 0.4), (1.3, 0.3), (1.3, 3.0), (1.8, 0.1))
"""A copy's distance in FWHM, and its relative size."""
_PIECE = 0.02
"""A listed peak was split if two found ones each hold this share of it."""


def read_table(path: Path) -> Listing:
    return np.genfromtxt(path, delimiter=",", names=True, ndmin=1)


def _cores_and_spans(table: Listing) -> Iterator[tuple[tuple[float, float], tuple[float, float]]]:
    """A core is where a listed peak's apex may be found. A span is all that belongs to that peak."""
    borders = [-np.inf, *np.convolve(table["time_min"], [0.5, 0.5], "valid")[: len(table) - 1], np.inf]
    for row, (left, right) in zip(table, itertools.pairwise(borders), strict=True):
        time, width = row["time_min"], row["fwhm_min"]
        core = max(time - width, left), min(time + width, right)
        if np.isfinite(row["start_min"]):
            yield core, (min(row["start_min"], core[0]), max(row["end_min"], core[1]))
        else:
            yield core, (max(time - 2.0 * width, left), min(time + 3.0 * width, right))


def against_table(table: Listing, found: Found) -> Counter[str]:
    """Counts that can be summed over runs. An `unlisted` peak may be real: data systems skip stretches."""
    cores, spans = zip(*_cores_and_spans(table), strict=True)
    total, counts = table["area"][table["solvent"] == 0].sum(), Counter[str]()
    in_core, in_span = ([list[float]() for _ in table] for _ in range(2))
    for peak in found:
        central = [k for k, (low, high) in enumerate(cores) if low <= peak["position"] < high]
        around = [k for k, (low, high) in enumerate(spans) if low <= peak["position"] <= high]
        if central:
            in_core[central[0]].append(peak["area"])
        if owners := central or around:
            # A rider on a tail lies in two spans, and belongs to the narrower.
            in_span[min(owners, key=lambda k: spans[k][1] - spans[k][0])].append(peak["area"])
        else:
            counts["unlisted"] += int(abs(peak["area"]) >= MAIN * total)
    for row, central_areas, areas in zip(table, in_core, in_span, strict=True):
        counts.update(_verdicts(row, total, central_areas, areas))
    return counts


def _verdicts(row: Any, total: float, central: list[float], areas: list[float]) -> Iterator[str]:
    whole = bool(central) and sum(abs(area) >= _PIECE * row["area"] for area in areas) < 2
    if IMPURITY <= row["area"] / total < MAIN:
        yield from ("traces", "traces_found") if central else ("traces",)
    if row["area"] / total < MAIN:
        return
    yield "main"
    if central:
        yield "main_one" if whole else "main_split"
    if row["resolved"]:
        yield "resolved"
    if row["resolved"] and whole:
        yield "resolved_one"
        miss = abs(max(central) / row["area"] - 1.0)
        yield from (f"resolved_within_{percent}" for percent in (2, 5) if miss <= percent / 100.0)


def real_overlaps(x: Floats, y: Floats, table: Listing, most: int = 3) -> Iterator[Case]:
    """A run's largest lone peaks with their true areas: each alone, and then beside copies of itself."""
    for time, peak, width in itertools.islice(_lone_peaks(x, y, table), most):
        step, area = np.median(np.diff(time)), float(np.trapezoid(peak, time))
        grid = np.arange(time[0] - width, time[-1] + 3.0 * width, step)
        noise = np.random.default_rng(time.size).normal(0.0, 0.0005 * peak.max(), grid.size)
        alone = np.interp(grid, time, peak, left=0.0, right=0.0)
        yield grid, alone + noise, [area]
        for distance, size in OVERLAPS:
            copy = np.interp(grid - step * round(distance * width / step), time, peak, left=0.0, right=0.0)
            yield grid, alone + size * copy + noise, [area, size * area]


def _lone_peaks(x: Floats, y: Floats, table: Listing) -> Iterator[tuple[Floats, Floats, float]]:
    """The largest first: its times, its signal above a straight baseline, and its FWHM."""
    for row in sorted(table[table["resolved"] > 0], key=lambda row: -row["area"]):
        width = row["fwhm_min"]
        offsets = table["time_min"] - row["time_min"]
        window = (x >= row["time_min"] - 4.0 * width) & (x <= row["time_min"] + 6.0 * width)
        crowded = np.count_nonzero((offsets > -5.0 * width) & (offsets < 8.0 * width)) > 1
        if crowded or window.sum() < 60 or window[0] or window[-1]:
            continue
        time, signal = x[window], y[window]
        feet = [[column[:3].mean(), column[-3:].mean()] for column in (time, signal)]
        peak = signal - np.interp(time, feet[0], feet[1])
        single = len(find_peaks(np.pad(peak, 1), prominence=0.01 * peak.max())[0]) < 2
        as_listed = abs(np.trapezoid(peak, time) / row["area"] - 1.0) < 0.05
        if single and as_listed and peak.min() > -0.005 * peak.max():
            yield time, peak, width


def overlap_right(true: Sequence[float], found: Found) -> bool:
    """True if the count is right and each area within 10%. Peaks under 1% of the whole do not count."""
    ordered = sorted(
        (peak["position"], peak["area"]) for peak in found if abs(peak["area"]) > 0.01 * sum(true)
    )
    return len(ordered) == len(true) and all(
        abs(area - aim) <= 0.1 * aim for (_, area), aim in zip(ordered, true, strict=True)
    )
