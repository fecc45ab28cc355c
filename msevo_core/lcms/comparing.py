"""Comparing aligned runs: linking their features, and going back to the data for the gaps."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from msevo_core.alignment import Alignment, Warp
from msevo_core.arrays import Floats, Ints, Records
from msevo_core.batch import LazyInputs, Task
from msevo_core.data import Run
from msevo_core.errors import MsevoError
from msevo_core.faults import attempt, reason_for
from msevo_core.lcms.amounts import Links
from msevo_core.lcms.corrections import Correction, corrected
from msevo_core.lcms.doubts import rival_areas
from msevo_core.lcms.filling import Gaps, fill
from msevo_core.lcms.fragments import TALLEST, fingerprints
from msevo_core.lcms.linking import link
from msevo_core.lcms.placement import Placement
from msevo_core.lcms.result import FEATURE, NOT_FOUND, PROFILE, Features
from msevo_core.lcms.settings import PEPTIDES, LinkSettings
from msevo_core.tolerance import Tolerance

_NOISE_BESIDE = 0.2
_CONFIRMING_PAIRS, _CONFIRMING_SCATTER = 30, 0.1
"""So many features that agree within this share of a peak's width vouch for a warp that was not trusted."""


@dataclass(frozen=True, eq=False)
class AlignedRun:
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
    runs: Mapping[str, AlignedRun], settings: LinkSettings, seed: int, task: Task
) -> tuple[Links | None, dict[str, str]]:
    """The links, and why any runs failed. There are no links unless every run's gaps were filled."""
    keys, members = list(runs), list(runs.values())
    tolerance = _common_tolerance([member.found for member in members])
    peptides = (
        sum(len(member.found) * (1 if member.found.compounds == PEPTIDES else -1) for member in members) > 0
    )
    tables = [member.table for member in members]
    # A blank among peptide runs would pass for small molecules, and bring in its lone ions.
    kept = [np.flatnonzero(table["isotopes"] > peptides) for table in tables]
    warps = [
        member.alignment.warp if member.alignment else Warp.through((), (0.0, 1.0)) for member in members
    ]
    used = [table[rows] for table, rows in zip(tables, kept, strict=True)]
    compounds, cells, placements = link(
        used,
        [_marks(member, table) for member, table in zip(members, used, strict=True)],
        warps,
        tolerance,
        settings.time_tolerance,
    )
    cells = np.column_stack([np.append(rows, -1)[column] for rows, column in zip(kept, cells.T, strict=True)])
    done, failures = dict[int, tuple[Features, Ints]](), {}
    for index, outcome in task.map(fill, _gaps(members, tables, compounds, cells, placements, settings)):
        if isinstance(outcome, MsevoError):
            failures[keys[index]] = reason_for(members[index].name, outcome)
        else:
            done[index] = outcome
    if len(done) < len(members):
        return None, failures
    filled, columns = zip(*(done[index] for index in range(len(members))), strict=True)
    rivals = _rivals(tables, compounds, cells, placements, tolerance)
    for member, features, rows, rival in zip(members, filled, columns, rivals.T, strict=True):
        _drop_noise(features.table, rows - len(member.found), rival)
    doubts = tuple(_doubts(members, placements))
    links = Links(
        compounds, np.column_stack(columns), filled, tuple(placements), tolerance, doubts, settings, seed
    )
    return links, {}


def _rivals(
    tables: Sequence[Records],
    compounds: Records,
    cells: Ints,
    placements: Sequence[Placement],
    tolerance: Tolerance,
) -> Floats:
    """Of the gaps."""
    areas, widths = (
        np.column_stack(
            [np.append(table[name], np.nan)[rows] for table, rows in zip(tables, cells.T, strict=True)]
        )
        for name in ("area", "fwhm")
    )
    return rival_areas(compounds, areas, np.fmax.reduce(widths, axis=1), placements, tolerance) * (cells < 0)


def _drop_noise(filled: Records, rows: Ints, rivals: Floats) -> None:
    """Beside a far larger peak that no row has claimed, a small value is a failed link, and no
    measurement."""
    rows, rivals = rows[rows >= 0], rivals[rows >= 0]
    dropped = rows[filled["area"][rows] < _NOISE_BESIDE * rivals]
    for name in ("area", "area_error", "height", "quality"):
        filled[name][dropped] = np.nan
    filled["origin"][dropped] = NOT_FOUND


def _marks(member: AlignedRun, table: Records) -> tuple[Floats, Ints]:
    """A run whose spectra cannot be read fails when its gaps are filled, where it costs only itself."""
    shares = member.found.profiles["shares"][table["profile"]] + 1e-3
    found = attempt(fingerprints, member.run, table, member.found.statistics.tolerance)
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
    members: Sequence[AlignedRun],
    tables: Sequence[Records],
    compounds: Records,
    cells: Ints,
    placements: Sequence[Placement],
    settings: LinkSettings,
) -> LazyInputs[Gaps]:
    areas = [np.append(table["area"], -np.inf)[rows] for table, rows in zip(tables, cells.T, strict=True)]
    donors = np.argmax(areas, axis=0)
    features, profiles = np.zeros(len(compounds), FEATURE), np.zeros(len(compounds), PROFILE)
    for index, (member, table) in enumerate(zip(members, tables, strict=True)):
        given = features[donors == index] = table[cells[donors == index, index]]
        profiles[donors == index] = member.found.profiles[given["profile"]]
    ppm = np.array([placement.ppm for placement in placements])[donors]
    shapes = np.array([member.found.statistics.shape for member in members])[donors]

    def gaps_of(index: int) -> Gaps:
        member, placed, rows = members[index], placements[index], cells[:, index]
        expected, targets, scale = features.copy(), profiles.copy(), 1.0 + 1e-6 * (placed.ppm - ppm)
        expected["time"] = placed.unaligned(compounds["time"], compounds["mz"], compounds["charge"])
        expected["widths"][shapes != member.found.statistics.shape] = np.nan
        expected["mz"] *= scale
        targets["masses"] *= scale[:, np.newaxis]
        targets["lighter"][:, 0] *= scale
        scatter = placed.scatter or max(placement.scatter or 0.0 for placement in placements)
        detected = np.where(rows < len(member.found), rows, -1)
        return Gaps(member.run, member.found, detected, expected, targets, scatter, settings.fill)

    return LazyInputs(len(members), gaps_of)


def _doubts(members: Sequence[AlignedRun], placements: Sequence[Placement]) -> Iterator[str]:
    for member, placed in zip(members, placements, strict=True):
        found, alignment = member.found, member.alignment
        if not len(found) or len(members) < 2:
            continue
        scatter = (placed.scatter or 0.0) / float(np.median(found.table["fwhm"]))
        if scatter > 0.5:
            yield (
                f"{member.name}: after alignment its features are still {scatter:.1f} peak widths from the "
                "others', so isomers may be linked wrongly."
            )
        elif not (alignment and alignment.trusted and not alignment.doubtful) and (
            placed.pairs < _CONFIRMING_PAIRS or scatter > _CONFIRMING_SCATTER
        ):
            yield (
                f"{member.name}: its alignment is not trusted throughout, so its features may be linked "
                "wrongly."
            )
