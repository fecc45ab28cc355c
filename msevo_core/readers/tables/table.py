"""Delimited text: a column of times or m/z, and one or more of signal."""

import dataclasses
import itertools
import re
from collections.abc import Callable, Iterator

import numpy as np

from msevo_core.arrays import Floats
from msevo_core.data import Trace
from msevo_core.data.centroids import is_peak_list
from msevo_core.errors import MsevoError
from msevo_core.formatting import listed
from msevo_core.readers import units
from msevo_core.readers.inputs import Input, Remark
from msevo_core.readers.options import ReadOptions
from msevo_core.readers.tables import numbers
from msevo_core.readers.tables.axes import axes_of, counts_rows, is_ordered, parts_of, repeats_axis
from msevo_core.readers.tables.blocks import Block, blocks_of
from msevo_core.readers.tables.clocks import minutes_of
from msevo_core.readers.tables.delimiters import delimited
from msevo_core.readers.tables.grid import CellGrid
from msevo_core.readers.tables.headings import headings_of
from msevo_core.readers.tables.other_tables import OtherTable, other_table_kind
from msevo_core.settings import AUTO

_CHECKED_LINES, _FEWEST_POINTS = 200, 3
_CLOCK_HEADING = "time (min)"
_BARE = str.maketrans("", "", "0123456789eE+-.\n")
_POINT = re.compile(r"\.(?!\d{3}(?!\d))")
"""One that cannot group thousands."""


def read(source: Input, options: ReadOptions) -> list[Trace | Remark]:
    if source.head_text.startswith(("<?xml", "<!DOCTYPE")):
        raise MsevoError("it is XML, but neither mzML nor mzXML.")
    if re.match(r'\[?\s*{\s*"', source.head_text):
        raise MsevoError(
            "it is JSON, such as Allotrope's, which msevo does not read; export it as text or AIA."
        )
    return unlabelled_traces(CellGrid.of_text(source.lines(), tick=source.tick), options)


def unlabelled_traces(grid: CellGrid, options: ReadOptions) -> list[Trace | Remark]:
    """Of a table that nothing says is a chromatogram. A user who names the x column has said so."""
    remarks: list[str] = []
    found = traces(grid, options, remarks)
    if options.x_column is None and max(trace.x.size for trace in found) < _FEWEST_POINTS:
        raise MsevoError(f"it seems to be a report, as none of its columns has {_FEWEST_POINTS} numbers.")
    return [*found, *map(Remark, dict.fromkeys(remarks))]


def traces(grid: CellGrid, options: ReadOptions, remarks: list[str] | None = None) -> list[Trace]:
    """With a list for `remarks`, what seems to be another kind of table is left out, and named there."""
    if not grid.delimiter and options == ReadOptions() and (trace := _plain_trace(grid.lines)):
        return [_flag_centroids(trace)]
    grid = delimited(grid, options)
    blocks = blocks_of(grid)
    headings = [headings_of(block, grid) for block in blocks]
    mark = options.decimal
    if mark == AUTO:
        mark = numbers.decimal_mark(
            (row for block in blocks for row in grid.ticking(block.rows)), grid.delimiter
        )
    found, others = [], []
    for block, names in zip(blocks, headings, strict=True):
        columns = _columns(block, mark, options, grid.tick)
        for index in columns:
            names[index], factor = units.without_factor(names[index])
            columns[index] *= factor
        said = list(_read_clocks(block, columns, names, options))
        if remarks is not None and columns:
            if options.x_column is None and (kind := other_table_kind(block, columns, names)):
                others.append(kind)
                remarks.append(f"the table from line {block.lines[0]} seems to be {kind}, and was left out.")
                continue
            remarks += said
            unused = [f"'{names[k][:40]}'" for k in range(block.width) if k not in columns and names[k]]
            if unused and not options.y_columns:
                remarks.append(f"it gives no trace for the text under {listed(unused[:6])}.")
        found += _traces_in(block, columns, names, options)
    if others and not found:
        raise OtherTable(
            f"it seems to be {others[0]}, not a chromatogram or a spectrum; to read it as one, choose its x "
            "column, with --x-column or in File ▸ Import a Table.",
            others[0],
        )
    if not found:
        raise MsevoError("it has no column of plain numbers beside its column of times or m/z.")
    return [_flag_centroids(trace) for trace in found]


def _flag_centroids(trace: Trace) -> Trace:
    """A table does not say whether it holds centroids."""
    if trace.x_unit != "m/z":
        return trace
    return dataclasses.replace(trace, centroided=is_peak_list(*trace.points()))


def _plain_trace(lines: list[str]) -> Trace | None:
    """The quick way for a long file of two bare columns, if its start reads the same the careful way."""
    if len(lines) <= 4 * _CHECKED_LINES:
        return None
    rest = "\n".join(lines[_CHECKED_LINES:]).rstrip("\n")
    marks = set(rest.translate(_BARE))
    if len(marks) != 1 or (mark := marks.pop()) not in ",\t " or not (mark == "," or _POINT.search(rest)):
        return None
    try:
        (start,) = traces(CellGrid(lines[:_CHECKED_LINES]), ReadOptions(), remarks=(remarks := list[str]()))
        x, y = np.loadtxt(lines[_CHECKED_LINES - start.x.size :], delimiter=mark, comments=None).T
    except (MsevoError, ValueError):
        return None
    same = np.array_equal((x[: start.x.size], y[: start.x.size]), (start.x, start.y))
    # Where decimals begin only after the start, they may be thousands.
    same = same and not ((start.y % 1.0 == 0.0).all() and (y % 1.0 != 0.0).any())
    sound = same and not remarks and np.isfinite((x, y)).all() and (x[1:] >= x[:-1]).all()
    return dataclasses.replace(start, x=x, y=y) if sound else None


def _columns(block: Block, mark: str, options: ReadOptions, tick: Callable[[], None]) -> dict[int, Floats]:
    """Those of numbers. A column that is nearly all text holds names or remarks."""
    columns = {}
    for index in range(block.width):
        if options.x_column and options.y_columns and index + 1 not in (options.x_column, *options.y_columns):
            continue
        cells = [row[index] if index < len(row) else "" for row in block.rows]
        sample = list(itertools.islice(itertools.filterfalse(numbers.is_missing, cells), 200))
        if 10 * sum(map(numbers.is_number, sample)) > len(sample):
            tick()
            if options.decimal == AUTO and (cell := numbers.may_group_thousands(cells, mark)):
                raise MsevoError(
                    f"{cell} in column {index + 1} seems to have a thousands separator, but other numbers "
                    f"have that as their decimal mark; save it without separators, or give --decimal {mark}."
                )
            columns[index] = numbers.values_of(cells, mark, block.lines)
    return columns


def _read_clocks(
    block: Block, columns: dict[int, Floats], headings: list[str], options: ReadOptions
) -> Iterator[str]:
    """The first column of clock times becomes minutes, unless the table has its times as numbers too."""
    numeric = [
        k
        for k in columns
        if k not in block.clocks and units.names_an_axis(headings[k]) and is_ordered(columns[k])
    ]
    chosen = options.x_column - 1 if options.x_column else next(iter([*numeric, *block.clocks]), None)
    for index in block.clocks:
        values = columns.pop(index, None) if index != chosen else columns[index]
        if index == chosen and values is not None:
            known = np.array(list(map(bool, block.clocks[index])))
            if (known != np.isfinite(values)).any():
                line = block.lines[int((known != np.isfinite(values)).argmax())]
                raise MsevoError(f"the time on line {line} is not a clock time like the others.")
            values[known], of_day = minutes_of(block.clocks[index], headings[index], options.x_unit)
            headings[index] = _CLOCK_HEADING
            if of_day:
                start = block.clocks[index][int(np.nanargmin(values))]
                yield f"its times of day are counted in minutes from {start}."


def _traces_in(
    block: Block, columns: dict[int, Floats], headings: list[str], options: ReadOptions
) -> list[Trace]:
    if not columns:
        return []
    for number in filter(None, (options.x_column, *options.y_columns)):
        if number - 1 not in columns:
            raise MsevoError(f"it has no column {number} of numbers.")
    axes = axes_of(columns, headings) if options.x_column is None else [options.x_column - 1]
    texts = [index for index in range(block.width) if index not in columns]
    # In a long table, a column of numbers such as wavelengths can tell the traces apart too.
    keys = texts + [k for k in columns if k not in axes and k + 1 not in options.y_columns][:-1]
    with np.errstate(all="ignore"):
        parts = {axis: parts_of(columns[axis], block, keys) for axis in axes}
    labelling = {k for _, used in parts.values() for k in used}
    found = []
    for index, y in columns.items():
        # A column with hardly a value is a note beside the table.
        idle = (index < axes[0] and counts_rows(y, headings[index])) or np.isfinite(y).sum() < min(
            3, y.size / 4
        )
        with np.errstate(all="ignore"):
            idle = idle or repeats_axis(y, headings[index], columns[axes[0]], headings[axes[0]])
        if index in (*axes, *labelling) or (
            index + 1 not in options.y_columns if options.y_columns else idle
        ):
            continue
        axis = max((k for k in axes if k < index), default=axes[0])
        stated = AUTO if axis in block.clocks else options.x_unit
        unit, divisor = units.x_unit({AUTO: headings[axis], "none": ""}.get(stated, stated))
        name = headings[index] or f"column {index + 1}"
        for label, rows in parts[axis][0].items():
            title = f"{name}, {label}" if label else name
            found.append(Trace(columns[axis][rows] / divisor, y[rows], title, unit, units.y_unit(name)))
    return found
