"""Which features of several runs are one compound."""

import dataclasses
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from msevo_core.alignment import Alignment, Warp
from msevo_core.arrays import Floats, Ints, Records
from msevo_core.lcms.evidence import Drift, Sightings, log_odds
from msevo_core.lcms.neighbours import pairs_within
from msevo_core.lcms.placement import Placement, placement_of
from msevo_core.tolerance import Tolerance

COMPOUND = np.dtype([("mz", np.float64), ("charge", np.int16), ("time", np.float64)])

_KIN_WIDTHS = 5.0
_KIN_SHIFT_WIDTHS = 4.0
_MOST_SCATTERS = 30.0
"""Further than this from its place, a peak is sooner another isomer than a stray."""
_FEWEST_STRAYS, _MOST_STRAYS, _MOST_WIDTHS, _SURE = 0.005, 0.2, 20.0, 3.0


def link(
    tables: Sequence[Records],
    marks: Sequence[tuple[Floats, Ints]],
    alignments: Sequence[Alignment | None],
    tolerance: Tolerance,
    time_tolerance: float | None,
) -> tuple[Records, Ints, list[Placement]]:
    """The compounds, by rising m/z; for each, its row in each table or −1; and each run's placement.

    `marks` are each feature's `pattern` and `fragments`, as in `Sightings`. The runs join one by one, the
    reference first and then the richest, so their order does not matter. Then each joins again, since the
    first ones had little to go by.
    """
    warps = [alignment.applied if alignment else Warp.through((), (0.0, 1.0)) for alignment in alignments]
    trusted = [bool(alignment and alignment.trusted) for alignment in alignments]
    order = sorted(
        range(len(tables)),
        key=lambda k: (
            not trusted[k],
            not warps[k].is_identity,
            -len(tables[k]),
            -float(tables[k]["area"].sum()),
        ),
    )
    widths = np.concatenate([table["fwhm"] for table in tables])
    width = float(np.median(widths)) if widths.size else 1.0
    consensus = _Consensus(_sightings(tables[0], marks[0], Placement(warps[0], np.zeros((2, 1)))))
    joined: dict[int, tuple[Sightings, Ints]] = {}
    placements: dict[int, Placement] = {}
    for k in order * (2 if len(order) > 2 else 1):
        if k in joined:
            consensus.add(*joined[k], -1.0)
        held, known = consensus.compounds()
        placed = placement_of(tables[k], warps[k], known, tolerance, width)
        if not trusted[k] and (alignment := alignments[k]):
            # A warp that is not trusted counts only if the features bear it out.
            proposed = placement_of(tables[k], alignment.warp, known, tolerance, width)
            placed = proposed if _weight(proposed, width) > _weight(placed, width) else placed
        if not trusted[k] and placed.scatter is None and (others := [j for j in placements if trusted[j]]):
            # A blank has too few features to show its drift.
            placed = dataclasses.replace(placements[min(sorted(others), key=lambda j: abs(j - k))], pairs=0)
        placements[k] = placed
        sightings = _sightings(tables[k], marks[k], placed)
        if time_tolerance is None:
            sightings = sightings._replace(
                time=sightings.time + _compound_shifts(sightings, known, tolerance, placed, width)
            )
        drift, support = _drift(placed, width), consensus.counts[held]
        rows = np.append(held, -1)[
            _match_features(sightings, known, support, tolerance, drift, time_tolerance)
        ]
        rows[rows < 0] = consensus.extend(int((rows < 0).sum()))
        joined[k] = sightings, rows
        consensus.add(sightings, rows, 1.0)
    held, known = consensus.compounds()
    compounds, cells = np.zeros(held.size, COMPOUND), np.full((held.size, len(tables)), -1)
    # On the runs' mean calibration: the reference's is no truer than another's.
    common = np.mean([placements[k].ppm for k in order if len(tables[k])] or [0.0])
    compounds["mz"], compounds["time"], compounds["charge"] = (
        known.mz * (1.0 + 1e-6 * common),
        known.time,
        known.charge,
    )
    for k, (_, rows) in joined.items():
        cells[held.searchsorted(rows), k] = np.arange(rows.size)
    rising = np.lexsort((compounds["time"], compounds["mz"]))
    return compounds[rising], cells[rising], [placements[k] for k in range(len(tables))]


class _Consensus:
    """The means of the features that are linked so far."""

    def __init__(self, like: Sightings) -> None:
        self.counts, self._sums = np.zeros(0), like.at(np.zeros(0, np.int64))

    def extend(self, count: int) -> Ints:
        """The rows of so many new compounds."""
        zeros: list[Any] = [np.zeros_like(sums, shape=(count, *sums.shape[1:])) for sums in self._sums]
        self._sums = self._sums.joined(Sightings(*zeros))
        self.counts = np.append(self.counts, np.zeros(count))
        return np.arange(self.counts.size - count, self.counts.size)

    def add(self, found: Sightings, rows: Ints, sign: float) -> None:
        self.counts[rows] += sign
        for sums, values in zip(self._sums[:5], found[:5], strict=True):
            sums[rows] += sign * values
        self._sums.charge[rows], fragments = found.charge, self._sums.fragments[rows]
        if sign > 0.0:
            self._sums.fragments[rows] = np.where(fragments > 0, fragments, found.fragments)
        else:
            self._sums.fragments[rows[(fragments == found.fragments).all(axis=1)]] = 0

    def compounds(self) -> tuple[Ints, Sightings]:
        """The rows that have any feature, and their means."""
        held = np.flatnonzero(self.counts)
        sums = self._sums.at(held)
        for values in sums[:5]:
            values[:] = values / self.counts[held]
        return held, sums


def _sightings(table: Records, marks: tuple[Floats, Ints], placed: Placement) -> Sightings:
    mz = table["mz"] / (1.0 + 1e-6 * placed.ppm)
    time = placed.aligned(table["time"], table["mz"], table["charge"])
    return Sightings(
        mz, time, np.log(table["area"]), table["fwhm"], marks[0], table["charge"].astype(np.int64), marks[1]
    )


def _weight(placed: Placement, width: float) -> float:
    """Of the evidence for a placement: many pairs of features, that lie close."""
    return 0.0 if placed.scatter is None else placed.pairs / (placed.scatter + 0.1 * width)


def _drift(placed: Placement, width: float) -> Drift:
    scatter = placed.scatter or width / 3.0
    strays = (
        float(np.interp(placed.farthest / width, (0.5, 4.0), (_FEWEST_STRAYS, _MOST_STRAYS)))
        if placed.scatter
        else _FEWEST_STRAYS
    )
    return Drift(max(scatter, 0.1 * width), strays, max(placed.farthest / 2.0, width), width)


def _compound_shifts(
    found: Sightings,
    known: Sightings,
    tolerance: Tolerance,
    placed: Placement,
    width: float,
) -> Floats:
    """Some compounds drift more than their neighbours, and their isomers with them.

    Each possible pair proposes its shift, for which the other pairs of that m/z vote by their size.
    """
    feature, other = pairs_within(found.mz, known.mz, tolerance.at(found.mz))
    shift, scatter = known.time[other] - found.time[feature], placed.scatter or width / 3.0
    farthest = min(
        placed.farthest if placed.scatter else np.inf, _MOST_SCATTERS * scatter, _KIN_SHIFT_WIDTHS * width
    )
    near = (found.charge[feature] == known.charge[other]) & (np.abs(shift) < max(farthest, 0.5 * width))
    feature, shift = feature[near], shift[near]
    size = np.exp(0.5 * np.minimum(found.log_area[feature], known.log_area[other[near]]))
    mz, time = found.mz[feature], found.time[feature]
    pair, voter = pairs_within(mz, mz, tolerance.at(mz))
    kin = (found.charge[feature[pair]] == found.charge[feature[voter]]) & (
        np.abs(time[pair] - time[voter]) < _KIN_WIDTHS * width
    )
    pair, voter = pair[kin], voter[kin]
    agreement = np.exp(-0.5 * ((shift[pair] - shift[voter]) / (0.3 * width)) ** 2)
    votes = np.bincount(pair, size[voter] * agreement, feature.size)
    votes = votes / (1.0 + np.abs(shift) / (3.0 * scatter + 0.1 * width))
    # Each feature takes the best shift among its kin; of repeated indices, the last assignment stands.
    order, shifts = np.argsort(votes[voter], kind="stable"), np.zeros(found.mz.size)
    shifts[feature[pair[order]]] = shift[voter[order]]
    return np.where(np.abs(shifts) > 2.0 * scatter + 0.1 * width, shifts, 0.0)


def _match_features(
    found: Sightings,
    known: Sightings,
    support: Floats,
    tolerance: Tolerance,
    drift: Drift,
    strict: float | None,
) -> Ints:
    """For each feature, its compound or −1. The likeliest pairs go first, and isomers keep their order.

    A compound is the likelier the more runs `support` it.
    """
    feature, other = pairs_within(found.mz, known.mz, tolerance.at(found.mz))
    apart = np.abs(found.time[feature] - known.time[other])
    near = (found.charge[feature] == known.charge[other]) & (
        apart <= (strict or _MOST_WIDTHS * drift.width + 4.0 * drift.scatter)
    )
    feature, other, rows = feature[near], other[near], np.full(found.mz.size, -1)
    if not feature.size:
        return rows
    odds = log_odds(found.at(feature), known.at(other), drift, float(np.median(found.log_area)))
    odds -= ((found.mz[feature] - known.mz[other]) / tolerance.at(found.mz[feature])) ** 2
    odds += np.log(support[other])
    kin = defaultdict[int, list[int]](list)
    for one, partner in zip(feature.tolist(), other.tolist(), strict=True):
        kin[partner].append(one)
    taken = set()
    for pair in np.argsort(-odds, kind="stable")[
        : odds.size if strict else np.count_nonzero(odds > 0.0)
    ].tolist():
        one, partner = int(feature[pair]), int(other[pair])
        if rows[one] < 0 and partner not in taken:
            linked = (relative for relative in kin[partner] if rows[relative] >= 0)
            if all(
                (found.time[relative] - found.time[one]) * (known.time[rows[relative]] - known.time[partner])
                >= 0.0
                or odds[pair] > _SURE
                for relative in linked
            ):
                rows[one] = partner
                taken.add(partner)
    return rows
