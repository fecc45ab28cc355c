"""One row's raw signal in every run, and its areas between limits that the user has set."""

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from msevo_core.arrays import Floats
from msevo_core.data import Run
from msevo_core.lcms.amounts import Amounts
from msevo_core.lcms.centroid_map import centroid_map_of, survey_of
from msevo_core.lcms.filling import PEAK_AFTER, PEAK_BEFORE
from msevo_core.lcms.kernels.points import indices_at, smoothed, smoothing_for
from msevo_core.lcms.relinking import FeatureLocation, Pin, row_of_pin
from msevo_core.lcms.result import CORRECTED, NOT_FOUND, Features

_REACH = 4.0
"""In peak widths, to either side."""


@dataclass(frozen=True, eq=False)
class IonChromatogram:
    """Of the row's tallest isotope, as the instrument recorded it."""

    time: Floats
    offset: Floats
    """From the row's place in the aligned runs."""
    intensity: Floats
    share: float
    """That isotope's, of the first three."""


@dataclass(frozen=True)
class Integral:
    feature: FeatureLocation
    """The cell's feature, whose numbers it replaces."""
    start: float
    end: float
    area: float
    area_error: float
    height: float


@dataclass(frozen=True)
class Integration:
    row: Pin
    limits: tuple[float, float]
    """As offsets from the row's place."""
    integrals: tuple[Integral, ...] = ()


def usual_limits(amounts: Amounts, row: int) -> tuple[float, float]:
    width = float(np.nanmedian(amounts.column("fwhm")[row]))
    return -PEAK_BEFORE * width, PEAK_AFTER * width


def chromatogram_of(
    amounts: Amounts, row: int, column: int, run: Run, limits: tuple[float, float]
) -> IonChromatogram:
    """Wide enough for these limits. Every run gets the isotopes of the one that has most."""
    mz, charge, place = amounts.compounds[row].tolist()
    found, placed = amounts.features[column], amounts.links.placements[column]
    donor = int(np.nan_to_num(amounts.raw_areas[row]).argmax())
    like = amounts.features[donor].profiles[
        amounts.features[donor].table["profile"][amounts.cells[row, donor]]
    ]
    sought = like["masses"][like["shares"].argmax()] * (
        1.0 + 1e-6 * (placed.ppm - amounts.links.placements[donor].ppm)
    )
    reach, times = (
        _REACH * float(np.nanmedian(amounts.column("fwhm")[row])),
        run.scans["time"][survey_of(run, found.settings)],
    )
    offsets = placed.aligned(times, mz, charge) - place
    inside = np.flatnonzero(
        (offsets > min(-reach, 1.5 * limits[0])) & (offsets < max(reach, 1.5 * limits[1]))
    )
    if not inside.size:
        return IonChromatogram(np.zeros(0), np.zeros(0), np.zeros(0), 1.0)
    points = centroid_map_of(run, found.settings, part := slice(inside[0], inside[-1] + 1)).points
    indices = indices_at(points, 0, times[part].size, sought, found.statistics.tolerance.at(mz))
    intensity = np.append(points.intensity, 0.0).astype(float)[indices]
    return IonChromatogram(times[part], offsets[part], intensity, float(like["shares"].max()))


def integration_of(
    amounts: Amounts,
    row: int,
    limits: tuple[float, float],
    traces: Sequence[IonChromatogram],
    runs: Sequence[str],
) -> Integration:
    """Each area stands on the lower of its two ends."""
    integrals = []
    for run, found, cell, trace in zip(
        runs, amounts.features, amounts.cells[row].tolist(), traces, strict=True
    ):
        if cell < 0:
            continue
        location = FeatureLocation(run, *found.table[["mz", "charge", "time"]][cell].tolist())
        if (inside := (trace.offset >= limits[0]) & (trace.offset <= limits[1])).sum() < 2:
            integrals.append(Integral(location, location.time, location.time, 0.0, 0.0, 0.0))
            continue
        time, level = trace.time[inside], trace.intensity[inside] / trace.share
        smooth = smoothed(trace.intensity / trace.share, smoothing_for(found.statistics.width))[inside]
        background = min(smooth[0], smooth[-1])
        error = math.sqrt(np.polyval(found.statistics.noise[::-1], level) @ np.gradient(time) ** 2)
        area = float(np.trapezoid(level - background, time))
        integrals.append(
            Integral(location, float(time[0]), float(time[-1]), area, error, float(level.max() - background))
        )
    return Integration(tuple(integral.feature for integral in integrals), limits, tuple(integrals))


def measured_again(
    integration: Integration, amounts: Amounts, runs: Sequence[Run], keys: Sequence[str]
) -> Integration:
    """In a new table, which may have more runs. If its row is gone, it keeps only its limits."""
    if (row := row_of_pin(amounts, integration.row, keys)) is None:
        return dataclasses.replace(integration, integrals=())
    traces = [
        chromatogram_of(amounts, row, column, run, integration.limits) for column, run in enumerate(runs)
    ]
    return integration_of(amounts, row, integration.limits, traces, keys)


def integrated(found: Features, integrations: Sequence[Integration], run: str) -> Features:
    """With the areas that the user's limits give."""
    integrals = [
        integral for done in integrations for integral in done.integrals if integral.feature.run == run
    ]
    table = found.table.copy() if integrals else found.table
    for integral in integrals:
        rows = (table["mz"] == integral.feature.mz) & (table["time"] == integral.feature.time)
        for name in ("area", "area_error", "height"):
            table[name][rows] = getattr(integral, name) if integral.area > 0.0 else np.nan
        table["start"][rows], table["end"][rows], table["quality"][rows] = (
            integral.start,
            integral.end,
            np.nan,
        )
        table["origin"][rows] = CORRECTED if integral.area > 0.0 else NOT_FOUND
    return dataclasses.replace(found, table=table) if integrals else found
