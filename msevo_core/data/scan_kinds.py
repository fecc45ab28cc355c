"""The kinds of timed scans in a run. Only scans of one kind make a chromatogram."""

import numpy as np

from msevo_core.arrays import Ints, Records
from msevo_core.data.spectrum import CALIBRATION, OPTICAL

FULL_SCAN, UV = "full scan", "UV"

_MOST_WINDOWS, _SAME_WINDOW, _REGULAR = 64, 0.9, 0.9
_RARE = 0.05
"""Ordinary scans that are rarer than this beside another kind are not what the run was for."""
_WEAKER = "every other, weaker"
_FEWEST_TURNS, _LEAST_STEP, _BEYOND_CHANCE = 10, 1.15, 6.0
"""Scans alternate if they differ by that factor, and by so many standard errors."""


def kinds_in(scans: Records) -> dict[str, Ints]:
    """The scans of each kind, by its name."""
    timed, found = np.flatnonzero(np.isfinite(scans["time"])), dict[str, Ints]()
    levels, stated = scans["level"][timed], scans["kind"][timed]
    for level in np.unique(levels).tolist():
        for kind in dict.fromkeys(stated[levels == level].tolist()):
            rows, name = timed[(levels == level) & (stated == kind)], kind.decode(errors="replace")
            if level == 1:
                for window, kept in _by_window(scans, rows, name or FULL_SCAN).items():
                    found |= _by_turns(scans, kept, window)
            elif name == "SRM" and np.isfinite(precursors := scans["precursor_mz"][rows]).all():
                found |= {f"SRM {mz:g}": rows[precursors == mz] for mz in np.unique(precursors).tolist()}
            else:
                found[f"{UV if level == OPTICAL else f'MS{level}'} {name}".strip()] = rows
    return found


def usual_kind(scans: Records, kinds: dict[str, Ints]) -> str:
    """Ordinary scans of the lowest MS level; failing those, the commonest; calibration scans last of all."""
    most = max((kind.size for kind in kinds.values() if scans["level"][kind[0]] == 1), default=0)

    def rank(name: str) -> tuple[object, ...]:
        first, count = scans[kinds[name][0]], kinds[name].size
        special = bool(first["kind"]) or count < _RARE * most
        return (
            first["kind"] == CALIBRATION.encode(),
            first["level"] == OPTICAL,
            first["level"],
            special,
            name.endswith(_WEAKER),
            -count,
        )

    return min(kinds, key=rank)


def _by_window(scans: Records, rows: Ints, name: str) -> dict[str, Ints]:
    """Ranges of m/z that take turns are kinds of their own. Those that follow each other in time are not."""
    ends = np.column_stack((scans["scan_low"][rows], scans["scan_high"][rows]))
    if not np.isfinite(ends).all() or (ends == ends[0]).all():
        return {name: rows}
    windows, places = np.unique(ends, axis=0, return_inverse=True)
    # Some converters give each scan the range of its own points.
    if len(windows) > min(_MOST_WINDOWS, rows.size / 4):
        return {name: rows}
    low, high = windows.T
    shared = np.minimum.outer(high, high) - np.maximum.outer(low, low)
    alike = shared >= _SAME_WINDOW * (np.maximum.outer(high, high) - np.minimum.outer(low, low))
    groups = alike.argmax(axis=1)[places.ravel()]
    cycles = range(2, min(2 * _MOST_WINDOWS, rows.size // 2))
    regular = any(np.mean(groups[period:] == groups[:-period]) >= _REGULAR for period in cycles)
    if not regular or np.count_nonzero(np.diff(groups)) < 2 * np.unique(groups).size:
        return {name: rows}
    return {f"{name}, m/z {low[k]:g}–{high[k]:g}": rows[groups == k] for k in dict.fromkeys(groups.tolist())}


def _by_turns(scans: Records, rows: Ints, name: str) -> dict[str, Ints]:
    """Scans whose intensity alternates are two kinds, as when those at high collision energy pass for MS1."""
    signs = scans["polarity"][rows]
    weaker = np.concatenate([_weaker_half(scans, rows[signs == sign]) for sign in np.unique(signs)])
    return (
        {name: np.setdiff1d(rows, weaker), f"{name}, {_WEAKER}": np.sort(weaker)}
        if weaker.size
        else {name: rows}
    )


def _weaker_half(scans: Records, rows: Ints) -> Ints:
    for levels in (scans["highest"][rows], scans["total"][rows]) if rows.size > 2 * _FEWEST_TURNS else ():
        levels = np.clip(np.nan_to_num(levels, posinf=0.0), 0.0, 1e100)
        logs = np.log(levels + 1e-3 * levels.mean() + 1e-300)
        steps = logs[1:-1:2] - (logs[:-2:2] + logs[2::2]) / 2.0
        weaker = int(steps.mean() < 0.0)
        if (
            abs(steps.mean()) > _BEYOND_CHANCE * steps.std() / np.sqrt(steps.size)
            and levels[1 - weaker :: 2].mean() > _LEAST_STEP * levels[weaker::2].mean()
        ):
            return rows[weaker::2]
    return rows[:0]
