"""Comparing aligned runs: linking their features, and going back to the data for the gaps."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from msevo_core.alignment import Alignment
from msevo_core.arrays import Floats, Ints, Records
from msevo_core.batch import LazyInputs, Task
from msevo_core.data import Run
from msevo_core.errors import MsevoError
from msevo_core.faults import attempt, reason_for
from msevo_core.lcms.amounts import Links, column_of
from msevo_core.lcms.corrections import Correction, corrected
from msevo_core.lcms.doubts import Cells, doubts_of
from msevo_core.lcms.filling import Filled, Gaps, fill
from msevo_core.lcms.fragments import TALLEST, fingerprints
from msevo_core.lcms.linking import link
from msevo_core.lcms.placement import Placement
from msevo_core.lcms.result import FEATURE, PROFILE, Features
from msevo_core.lcms.settings import PEPTIDES, LinkSettings
from msevo_core.tolerance import Tolerance

_CONFIRMING_PAIRS, _CONFIRMING_SCATTER = 30, 0.1
"""So many features that agree within this share of a peak's width vouch for a warp that was not trusted."""


@dataclass(frozen=True, eq=False)
class LinkableRun:
    name: str
    run: Run
    found: Features
    alignment: Alignment | None
    corrections: Sequence[Correction] = ()

    @property
    def table(self) -> Records:
        """With the peaks that the user added, which are looked for in every run, this one too."""
        added = corrected(self.found, self.corrections).table[len(self.found) :]
        return np.concatenate((self.found.table, added))


def link_runs(
    by_key: Mapping[str, LinkableRun], settings: LinkSettings, seed: int, task: Task
) -> tuple[Links | None, dict[str, str]]:
    """The links, and why any runs failed. There are no links unless every run's gaps were filled."""
    keys, runs = list(by_key), list(by_key.values())
    tolerance = _common_tolerance([aligned.found for aligned in runs])
    peptides = (
        sum(len(aligned.found) * (1 if aligned.found.compounds == PEPTIDES else -1) for aligned in runs) > 0
    )
    tables = [aligned.table for aligned in runs]
    # A blank among peptide runs would pass for small molecules, and bring in its lone ions.
    kept = [np.flatnonzero(table["isotopes"] > peptides) for table in tables]
    used = [table[rows] for table, rows in zip(tables, kept, strict=True)]
    compounds, cells, placements = link(
        used,
        [_marks(aligned, table) for aligned, table in zip(runs, used, strict=True)],
        [aligned.alignment for aligned in runs],
        tolerance,
        settings.time_tolerance,
    )
    cells = np.column_stack([np.append(rows, -1)[column] for rows, column in zip(kept, cells.T, strict=True)])
    done, failures = dict[int, Filled](), {}
    results = task.map(fill, _gaps(runs, tables, compounds, cells, placements, settings))
    for index, result in task.naming("Filling the gaps of", [aligned.name for aligned in runs], results):
        if isinstance(result, MsevoError):
            failures[keys[index]] = reason_for(runs[index].name, result)
        else:
            done[index] = result
    if len(done) < len(runs):
        return None, failures
    filled, columns, integrals = zip(*(done[index] for index in range(len(runs))), strict=True)
    for aligned, table, features, rows, linked in zip(runs, tables, filled, columns, cells.T, strict=True):
        # The user's correction finds an added peak's row again by its time, so that must not drift.
        added = linked >= len(aligned.found)
        features.table["time"][rows[added] - len(aligned.found)] = table["time"][linked[added]]
    joined = list(map(Features.joined, (aligned.found for aligned in runs), filled))
    areas, times, widths = (
        column_of(joined, np.column_stack(columns), name) for name in ("area", "time", "fwhm")
    )
    spans = np.array([aligned.run.time_range for aligned in runs])
    room = np.minimum(times - spans[:, 0], spans[:, 1] - times)
    for placed, run_times in zip(placements, times.T, strict=True):
        run_times[:] = placed.aligned(run_times, compounds["mz"], compounds["charge"])
    times[np.isnan(areas)] = widths[np.isnan(areas)] = np.nan
    scatter = float(np.median([placed.scatter or 0.0 for placed in placements]))
    net, gross = np.transpose(integrals)
    doubts = doubts_of(compounds, Cells(areas, times, widths, net, gross, room), scatter, tolerance)
    notes = tuple(_alignment_warnings(runs, placements))
    links = Links(
        compounds,
        np.column_stack(columns),
        filled,
        tuple(placements),
        tolerance,
        notes,
        settings,
        seed,
        doubts,
    )
    return links, {}


def _marks(aligned: LinkableRun, table: Records) -> tuple[Floats, Ints]:
    """A run whose spectra cannot be read fails when its gaps are filled, where it costs only itself."""
    shares = aligned.found.profiles["shares"][table["profile"]] + 1e-3
    found = attempt(fingerprints, aligned.run, table, aligned.found.statistics.tolerance)
    return np.log(shares[:, 1] / shares[:, 0]), np.zeros((len(table), TALLEST), np.int64) if isinstance(
        found, MsevoError
    ) else found


def _common_tolerance(found: Sequence[Features]) -> Tolerance:
    """The median, among the runs that have features to measure it on."""
    tolerances = [features.statistics.tolerance for features in found if len(features)] or [
        found[0].statistics.tolerance
    ]
    return sorted(tolerances, key=lambda tolerance: tolerance.at(500.0))[len(tolerances) // 2]


def _gaps(
    runs: Sequence[LinkableRun],
    tables: Sequence[Records],
    compounds: Records,
    cells: Ints,
    placements: Sequence[Placement],
    settings: LinkSettings,
) -> LazyInputs[Gaps]:
    areas = [np.append(table["area"], -np.inf)[rows] for table, rows in zip(tables, cells.T, strict=True)]
    donors = np.argmax(areas, axis=0)
    features, profiles = np.zeros(len(compounds), FEATURE), np.zeros(len(compounds), PROFILE)
    for index, (aligned, table) in enumerate(zip(runs, tables, strict=True)):
        given = features[donors == index] = table[cells[donors == index, index]]
        profiles[donors == index] = aligned.found.profiles[given["profile"]]
    ppm = np.array([placement.ppm for placement in placements])[donors]
    support = (cells >= 0).sum(axis=1)
    widths = [np.append(table["fwhm"], np.nan)[rows] for table, rows in zip(tables, cells.T, strict=True)]
    features["fwhm"] = np.nanmedian(widths, axis=0) if len(compounds) else 0.0

    def gaps_of(index: int) -> Gaps:
        aligned, placed, rows = runs[index], placements[index], cells[:, index]
        expected, targets, scale = features.copy(), profiles.copy(), 1.0 + 1e-6 * (placed.ppm - ppm)
        expected["time"] = placed.unaligned(compounds["time"], compounds["mz"], compounds["charge"])
        expected["mz"] *= scale
        targets["masses"] *= scale[:, np.newaxis]
        targets["lighter"][:, 0] *= scale
        scatter = placed.scatter or max(placement.scatter or 0.0 for placement in placements)
        detected = np.where(rows < len(aligned.found), rows, -1)
        return Gaps(aligned.run, aligned.found, detected, expected, targets, support, scatter, settings.fill)

    return LazyInputs(len(runs), gaps_of)


def _alignment_warnings(runs: Sequence[LinkableRun], placements: Sequence[Placement]) -> Iterator[str]:
    for aligned, placed in zip(runs, placements, strict=True):
        found, alignment = aligned.found, aligned.alignment
        if not len(found) or len(runs) < 2:
            continue
        scatter = (placed.scatter or 0.0) / float(np.median(found.table["fwhm"]))
        if scatter > 0.5:
            yield (
                f"{aligned.name}: after alignment its features are still {scatter:.1f} peak widths from the "
                "others', so isomers may be linked wrongly."
            )
        elif not (alignment and alignment.trusted and not alignment.doubtful) and (
            placed.pairs < _CONFIRMING_PAIRS or scatter > _CONFIRMING_SCATTER
        ):
            yield (
                f"{aligned.name}: its alignment is not trusted throughout, so its features may be linked "
                "wrongly."
            )
