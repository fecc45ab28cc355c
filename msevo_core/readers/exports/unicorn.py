"""The text export of UNICORN, which runs ÄKTA systems: a pair of columns for each curve."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from msevo_core.data import Trace
from msevo_core.errors import MsevoError
from msevo_core.formatting import listed
from msevo_core.readers import units
from msevo_core.readers.inputs import Input, Remark
from msevo_core.readers.options import ReadOptions
from msevo_core.readers.tables import numbers
from msevo_core.readers.tables.grid import CellGrid, Row
from msevo_core.settings import AUTO

_AXES = {"ml", "l", "cv", "min"}
_EVENTS = re.compile(r"(?i)(?:^|[_:(])(?:fractions?|inject(?:ions?)?|logbook|run ?log|set ?marks?)\)?$")
_SIGNATURE = re.compile(r"Chrom\.\d+|Curves|.*:\d+_\w.*")
_HEADER_LINES = 12


@dataclass(frozen=True)
class _CurveColumns:
    column: int
    name: str
    x_unit: str
    y_unit: str
    is_text: bool


@dataclass(frozen=True)
class _ExportLayout:
    grid: CellGrid
    start: int
    curves: list[_CurveColumns]


def recognises(source: Input) -> bool:
    return _layout(CellGrid(re.split(r"\r*\n|\r", source.head_text, maxsplit=_HEADER_LINES))) is not None


def read(source: Input, options: ReadOptions) -> Iterator[Trace | str]:
    if (layout := _layout(CellGrid(source.lines(), tick=source.tick))) is None:
        raise MsevoError("its rows of names and units are not at its top.")
    grid = layout.grid
    grid.check_size(span := range(layout.start, len(grid.lines)))
    rows = list(grid.rows(span))
    if wide := next((line for line, cells in rows if len(cells) > 2 * len(layout.curves)), None):
        raise MsevoError(f"line {wide} has more cells than its heading.")
    curves = [curve for curve in layout.curves if not curve.is_text]
    mark = options.decimal
    if mark == AUTO:
        written = (
            [cell for curve in curves for cell in cells[curve.column : curve.column + 2]] for _, cells in rows
        )
        mark = numbers.decimal_mark(written, grid.delimiter)
    passed = [curve for curve in layout.curves if curve.is_text]
    for curve in curves:
        source.tick()
        if (trace := _trace(curve, rows, mark)).x.size:
            yield trace
        else:
            passed.append(curve)
    if passed:
        names = listed(f"'{curve.name}'" for curve in passed)
        yield Remark(f"its columns without a signal were passed over: {names}.")


def _layout(text: CellGrid) -> _ExportLayout | None:
    # A logbook's entry may leave a quotation open, which would swallow the curves after it.
    unquoted = CellGrid([line.replace('"', "") for line in text.lines], "\t", text.tick)
    for grid in (unquoted, *text.candidates(";,")):
        rows = list(grid.rows(range(min(len(grid.lines), _HEADER_LINES))))
        for place, (line, cells) in enumerate(rows[1:], 1):
            if len(cells) < 2 or not all(cell.lower() in _AXES for cell in cells[::2]):
                continue
            above = [cells for _, cells in rows[:place]]
            curves = _curves(cells, above[-1], above[-2] if place > 1 else [])
            signed = any(_SIGNATURE.fullmatch(cell[:200]) for row in above for cell in row)
            # Any table may have such pairs of columns, and the reader of tables allows more choices.
            if signed or any(curve.is_text for curve in curves):
                return _ExportLayout(grid, line, curves)
    return None


def _curves(axes: list[str], names: list[str], runs: list[str]) -> list[_CurveColumns]:
    several = len(set(filter(None, runs))) > 1
    curves, run = [], ""
    for column in range(0, len(axes), 2):
        name, stated_run = (" ".join(filter(None, row[column : column + 2])) for row in (names, runs))
        run, unit = stated_run or run, "".join(axes[column + 1 : column + 2])
        is_text = bool(_EVENTS.search(name) or _EVENTS.search(unit))
        name = name or f"column {column + 2}"
        curves.append(
            _CurveColumns(column, f"{run}: {name}" if several else name, axes[column], unit, is_text)
        )
    return curves


def _trace(curve: _CurveColumns, rows: list[Row], mark: str) -> Trace:
    """Each curve has its own number of points, and blanks below them."""
    points = [
        (line, [*pair, ""]) for line, cells in rows if any(pair := cells[curve.column : curve.column + 2])
    ]
    lines = [line for line, _ in points]
    x, y = (numbers.values_of([pair[k] for _, pair in points], mark, lines) for k in (0, 1))
    if np.isnan(x).any():
        raise MsevoError(
            f"line {lines[np.isnan(x).argmax()]} has a value of '{curve.name}' but no volume or time."
        )
    unit, divisor = units.x_unit(f"({curve.x_unit})")
    return Trace(x / divisor, y, curve.name, unit, curve.y_unit)
