"""What a user's own fit of a profile changes."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from msevo_core.arrays import Ints, Records
from msevo_core.data import Trace
from msevo_core.deconvolution import Fit, Peak
from msevo_core.lcms.amounts import Amounts
from msevo_core.lcms.linking import COMPOUND
from msevo_core.lcms.neighbours import nearest_pairs
from msevo_core.lcms.result import CORRECTED, NOT_FOUND, Features

_SAME_PEAK = 1.5
"""In peak widths."""


@dataclass(frozen=True)
class Scope:
    """The features that a profile speaks for. It outlasts a new search, which rows of a table would not."""

    mz: float
    charge: int
    times: tuple[float, float]

    def holds(self, features: Features) -> Ints:
        table = features.table
        return np.flatnonzero(
            (np.abs(table["mz"] - self.mz) <= features.statistics.tolerance.at(self.mz))
            & (table["charge"] == self.charge)
            & (table["time"] >= self.times[0])
            & (table["time"] <= self.times[1])
        )


@dataclass(frozen=True, eq=False)
class Correction:
    scope: Scope
    trace: Trace
    fit: Fit


def scope_of(features: Features, row: int) -> Scope:
    feature = features.table[row]
    start, end = features.profiles["own_times"][feature["profile"]].tolist()
    time = float(feature["time"])
    return Scope(float(feature["mz"]), int(feature["charge"]), (min(start, time), max(end, time)))


def corrected(features: Features, corrections: Sequence[Correction]) -> Features:
    """Rows keep their places. One whose peak was removed is not found, and new peaks come last."""
    for correction in corrections:
        features = dataclasses.replace(features, table=_applied(features, correction))
    return features


def with_added_peaks(amounts: Amounts, known: Sequence[int]) -> Amounts:
    """A compound for each feature after the first `known` of each run."""
    compounds, cells = [amounts.compounds], [amounts.cells]
    for run, (found, count) in enumerate(zip(amounts.features, known, strict=True)):
        added = found.table[count:]
        compounds.append(np.array(added[list(COMPOUND.names or ())], COMPOUND))
        compounds[-1]["time"] = amounts.links.placements[run].aligned(
            added["time"], added["mz"], added["charge"]
        )
        cells.append(np.full((len(added), len(known)), -1))
        cells[-1][:, run] = np.arange(count, len(found))
    joined = np.concatenate(compounds)
    rising = np.argsort(joined["mz"], kind="stable")
    return dataclasses.replace(amounts, compounds=joined[rising], cells=np.vstack(cells)[rising])


def _applied(features: Features, correction: Correction) -> Records:
    table, scope, fit = features.table.copy(), correction.scope, correction.fit
    if not (rows := scope.holds(features)).size:
        return table
    # A fit of part of the profile says nothing of the rest.
    like, rows = table[rows[:1]], rows[np.clip(table["time"][rows], *fit.x_range) == table["time"][rows]]
    peaks = [peak for peak in fit.peaks if peak.area > 0.0]
    apart = np.abs(table["time"][rows, np.newaxis] - [peak.position for peak in peaks])
    apart /= np.maximum(table["fwhm"][rows, np.newaxis], [peak.fwhm for peak in peaks])
    ones, others = np.nonzero(apart < _SAME_PEAK)
    # Where two peaks were made one, it goes to the row that had been found.
    costs = apart[ones, others] + 0.5 * (table["origin"][rows[ones]] == NOT_FOUND)
    partners = {peak: rows[one] for one, peak in nearest_pairs(ones, others, costs)}
    for name in ("area", "area_error", "height", "quality"):
        table[name][rows] = np.nan
    table["origin"][rows] = NOT_FOUND
    for index, peak in enumerate(peaks):
        if index not in partners and scope.times[0] <= peak.position <= scope.times[1]:
            partners[index], table = len(table), np.concatenate((table, like))
        if index in partners:
            _take(table[partners[index]], peak, correction)
    return table


def _take(feature: np.void, peak: Peak, correction: Correction) -> None:
    x, y = correction.trace.points((peak.position - 1.5 * peak.fwhm, peak.position + 1.5 * peak.fwhm))
    spread = y.var() * y.size if y.size else 0.0
    misses = y - correction.fit.curve(x)
    feature["quality"] = max(1.0 - float(misses @ misses / spread), 0.0) if spread > 0.0 else 0.0
    feature["time"], feature["height"], feature["fwhm"] = peak.position, peak.height, peak.fwhm
    feature["area"], feature["area_error"] = peak.area, peak.errors.get("area", np.nan)
    feature["start"], feature["end"] = x.min(initial=peak.position), x.max(initial=peak.position)
    feature["origin"] = CORRECTED
