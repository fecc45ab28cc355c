"""Links that the user has made by hand."""

import dataclasses
import statistics
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from msevo_core.arrays import Ints
from msevo_core.errors import MsevoError
from msevo_core.lcms.amounts import Amounts
from msevo_core.lcms.result import CORRECTED, DETECTED

_SAME_PEAK = 0.5
"""In widths."""


@dataclass(frozen=True)
class FeatureLocation:
    """A feature, held by where it is, so that it outlasts a new search."""

    run: str
    mz: float
    charge: int
    time: float


Pin = tuple[FeatureLocation, ...]
"""Features that belong in one row."""


def merging(amounts: Amounts, rows: Sequence[int], runs: Sequence[str]) -> Pin:
    """In each run, the largest peak that any of these rows has detected."""
    _require_one_ion(amounts, rows)
    areas = np.where(_is_seen(amounts)[list(rows)], amounts.raw_areas[list(rows)], 0.0)
    largest = areas.argmax(axis=0)
    if np.unique(largest[areas.any(axis=0)]).size == 1:
        raise MsevoError(
            "One of these rows already has the largest peak of every run, so there is nothing to merge. "
            "To add up two peaks of one run, use Open in Peaks."
        )
    return _pin(amounts, [rows[index] for index in largest.tolist()], runs)


def swapping(amounts: Amounts, rows: Sequence[int], column: int, runs: Sequence[str]) -> list[Pin]:
    """Two rows exchange their peaks in one run."""
    _require_one_ion(amounts, rows)
    if len(rows) != 2:
        raise MsevoError("Select two rows to swap.")
    return [
        _pin(amounts, [other if k == column else row for k in range(len(runs))], runs)
        for row, other in (rows, rows[::-1])
    ]


def pinned(amounts: Amounts, pins: Sequence[Pin], runs: Sequence[str]) -> Amounts:
    """What a pin displaces goes to the row that it came from. A row left with no detected peak is dropped."""
    if not pins:
        return amounts
    cells, settled = amounts.cells.copy(), np.zeros(len(amounts.cells), dtype=bool)
    for pin in pins:
        locations = [(runs.index(location.run), location) for location in pin if location.run in runs]
        held = [
            (column, row)
            for column, location in locations
            if (row := _row_of(amounts, cells, column, location)) is not None
        ]
        if held:
            homes = [row for _, row in held]
            settled[home := max(homes, key=homes.count)] = True
            for column, row in held:
                cells[[home, row], column] = cells[[row, home], column]
    moved = dataclasses.replace(amounts, cells=cells)
    kept = _is_seen(moved).any(axis=1) | (cells == amounts.cells).all(axis=1)
    return dataclasses.replace(
        moved,
        compounds=amounts.compounds[kept],
        cells=cells[kept],
        settled=tuple(np.flatnonzero(settled[kept]).tolist()),
    )


def row_of_pin(amounts: Amounts, pin: Pin, runs: Sequence[str]) -> int | None:
    """The one that holds most of its features."""
    rows = (
        _row_of(amounts, amounts.cells, runs.index(place.run), place) for place in pin if place.run in runs
    )
    return next(iter(statistics.multimode(row for row in rows if row is not None)), None)


def _is_seen(amounts: Amounts) -> np.ndarray:
    return np.isin(amounts.origins, (DETECTED, CORRECTED))


def _require_one_ion(amounts: Amounts, rows: Sequence[int]) -> None:
    ions = amounts.compounds[list(rows)]
    if (
        len(rows) < 2
        or np.ptp(ions["charge"])
        or np.ptp(ions["mz"]) > 3.0 * amounts.links.tolerance.at(float(ions["mz"][0]))
    ):
        raise MsevoError("Select rows of the same m/z and charge, with Ctrl and a click.")


def _pin(amounts: Amounts, rows: Sequence[int], runs: Sequence[str]) -> Pin:
    seen = _is_seen(amounts)
    return tuple(
        FeatureLocation(
            run,
            *amounts.features[column].table[["mz", "charge", "time"]][amounts.cells[row, column]].tolist(),
        )
        for column, (run, row) in enumerate(zip(runs, rows, strict=True))
        if seen[row, column]
    )


def _row_of(amounts: Amounts, cells: Ints, column: int, location: FeatureLocation) -> int | None:
    found, rows = amounts.features[column], np.flatnonzero(cells[:, column] >= 0)
    table = found.table[cells[rows, column]]
    apart = np.abs(table["time"] - location.time) / table["fwhm"]
    same = (np.abs(table["mz"] - location.mz) <= found.statistics.tolerance.at(location.mz)) & (
        table["charge"] == location.charge
    )
    near = np.flatnonzero(same & np.isin(table["origin"], (DETECTED, CORRECTED)) & (apart < _SAME_PEAK))
    return int(rows[near[apart[near].argmin()]]) if near.size else None
