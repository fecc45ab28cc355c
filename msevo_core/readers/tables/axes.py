"""Which columns of a table are its times or m/z, and where one trace ends and the next begins."""

import itertools
import re
from collections import defaultdict

import numpy as np

from msevo_core.arrays import Floats, Ints
from msevo_core.errors import MsevoError
from msevo_core.readers import units
from msevo_core.readers.options import AmbiguousTable
from msevo_core.readers.tables.blocks import Block

_COUNTER = re.compile(r"|#|no\.?|nr\.?|index|id|row|point|scan|unnamed: 0", re.IGNORECASE)
_ORDERED = 0.85
"""This share of the steps going one way makes a column ordered, though it starts again now and then."""
_RESTART = 0.25
"""A step back by this share of the whole span starts another trace."""
_TIME_FACTORS = [factor**sign for factor in (60.0, 1e3, 6e4) for sign in (1, -1)]
_FEWEST_IN_TRACE, _MOST_KEYS = 3, 8


def axes_of(columns: dict[int, Floats], headings: list[str]) -> list[int]:
    """Several, where each trace has its own column of times."""
    first, *others = columns
    named = [index for index in columns if units.names_an_axis(headings[index])]
    if ordered := [index for index in named if is_ordered(columns[index])]:
        unit = {k: units.x_unit(headings[k])[0] for k in ordered}
        later = (
            k
            for k in ordered[1:]
            if k - 1 not in ordered
            and (unit[k] == unit[ordered[0]] or {"m/z", ""} & {unit[k], unit[ordered[0]]})
            and k + 1 in columns
            and k + 1 not in ordered
        )
        return [ordered[0], *later]
    if clock := next((name for name in headings[:first] if units.names_an_axis(name)), None):
        raise MsevoError(
            f"its column '{clock[:40]}' holds no plain numbers; give minutes, seconds or h:mm:ss."
        )
    if named and (named[0] == first or not is_ordered(columns[first])):
        return named[:1]
    rising = [index for index in others if is_ordered(columns[index], 1.0)]
    after_counter = len(others) > 1 and others[0] in rising and counts_rows(columns[first], headings[first])
    if after_counter or (rising and not is_ordered(columns[first])):
        raise AmbiguousTable(
            f"either column {first + 1} or column {rising[0] + 1} may be the time or m/z", "x_column"
        )
    pairs = list(columns)[::2] if len(columns) % 2 == 0 and not any(headings) else [first]
    if len(pairs) > 1 and all(np.array_equal(columns[k], columns[first], equal_nan=True) for k in pairs):
        return pairs
    if len(pairs) > 1 and all(
        (k in pairs) == _is_single_sweep(column[~np.isnan(column)]) for k, column in columns.items()
    ):
        raise AmbiguousTable(
            f"column {pairs[1] + 1} may be a signal, or the times of the next one", "x_column"
        )
    return [first]


def counts_rows(values: Floats, heading: str) -> bool:
    return bool(_COUNTER.fullmatch(heading) and np.all(np.diff(values) == 1.0))


def repeats_axis(values: Floats, heading: str, x: Floats, x_heading: str) -> bool:
    """Whether it is the same axis in another unit, times beside volumes, or the numbers of its scans."""
    if heading and _COUNTER.fullmatch(heading):
        return bool(np.all(np.diff(values) > 0.0) and np.all(values == np.round(values)))
    if {units.x_unit(name)[0].lower() for name in (heading, x_heading)} == {"min", "ml"} and _is_single_sweep(
        values
    ):
        return True
    return units.names_an_axis(heading) and any(
        np.allclose(values * factor, x, rtol=0.0, atol=1e-3 * np.ptp(x)) for factor in _TIME_FACTORS
    )


def parts_of(x: Floats, block: Block, keys: list[int]) -> tuple[dict[str, Ints], tuple[int, ...]]:
    """The rows of each trace, by a label that is empty if there is only one; and the columns that gave it."""
    rows = np.flatnonzero(~np.isnan(x))
    if _is_single_sweep(x[rows]):
        return {"": rows}, ()
    cells = {
        k: [block.rows[row][k] if k < len(block.rows[row]) else "" for row in rows] for k in keys[:_MOST_KEYS]
    }
    usable = [
        k
        for k, column in cells.items()
        if all(column) and 1 < len(set(column)) <= rows.size / _FEWEST_IN_TRACE
    ]
    for chosen in (subset for size in (1, 2, 3) for subset in itertools.combinations(usable, size)):
        groups = defaultdict[str, list[int]](list)
        for row, *labels in zip(rows.tolist(), *map(cells.__getitem__, chosen), strict=True):
            groups[", ".join(labels)].append(row)
        if all(len(group) >= _FEWEST_IN_TRACE and _is_single_sweep(x[group]) for group in groups.values()):
            return {label: np.array(group) for label, group in groups.items()}, chosen
    return _split_at_restarts(x, rows, block), ()


def _is_single_sweep(x: Floats) -> bool:
    steps = np.diff(x)
    return bool((steps > 0.0).all() or (steps < 0.0).all())


def _split_at_restarts(x: Floats, rows: Ints, block: Block) -> dict[str, Ints]:
    steps = np.diff(x[rows])
    if not is_ordered(x, 0.7):
        return {"": rows}
    restarts = np.flatnonzero(steps * np.sign(np.sign(steps).sum()) < -_RESTART * np.ptp(x[rows])) + 1
    runs = np.split(rows, restarts)
    if restarts.size and (stray := min(runs, key=len)).size < _FEWEST_IN_TRACE:
        raise MsevoError(
            f"line {block.lines[stray[0]]} is far out of order; remove it if it is not one of the points."
        )
    if restarts.size and _overlap([x[run] for run in runs]):
        return {f"from line {block.lines[run[0]]}": run for run in runs}
    return {"": rows}


def _overlap(parts: list[Floats]) -> bool:
    """Parts that follow on from each other are one trace, in whatever order they come."""
    spans = sorted((part.min(), part.max()) for part in parts)
    return any(a[1] - b[0] > 0.1 * min(np.ptp(a), np.ptp(b)) for a, b in itertools.pairwise(spans))


def is_ordered(values: Floats, share: float = _ORDERED) -> bool:
    with np.errstate(all="ignore"):
        steps = np.diff(values[~np.isnan(values)])
    rising, falling = np.count_nonzero(steps > 0.0), np.count_nonzero(steps < 0.0)
    most = max(rising, falling)
    return bool(most > 0.02 * steps.size and most >= share * (rising + falling))
