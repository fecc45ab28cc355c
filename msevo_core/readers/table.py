"""Delimited text: a column of times or m/z, and one or more of signal."""

import re

import numpy as np

from msevo_core.arrays import Floats
from msevo_core.data import Trace
from msevo_core.errors import MsevoError
from msevo_core.readers import numbers, units
from msevo_core.readers.blocks import Block, blocks_of, delimiter_of, headings_of
from msevo_core.readers.options import AmbiguousTable, ReadOptions
from msevo_core.settings import AUTO

FORMAT = "delimited text"

_COUNTER = re.compile(r"|#|no\.?|nr\.?|index|id|row|point|scan|unnamed: 0", re.IGNORECASE)


def traces(lines: list[str], options: ReadOptions) -> list[Trace]:
    delimiter = delimiter_of(lines)
    blocks = blocks_of(lines, delimiter)
    mark = options.decimal
    if mark == AUTO:
        mark = numbers.decimal_mark(
            (cell for block in blocks for row in block.rows for cell in row), delimiter
        )
    found = [
        trace
        for block in blocks
        for trace in _traces_in(_columns(block, mark), headings_of(block, delimiter), options.x_column)
    ]
    if not found:
        raise MsevoError("it has no column of signal beside its column of times or m/z.")
    return found


def _columns(block: Block, mark: str) -> dict[int, Floats]:
    """Those of numbers. A column that is mostly text holds names or remarks."""
    columns = {}
    for index in range(block.width):
        cells = [row[index] if index < len(row) else "" for row in block.rows]
        sample = [cell for cell in cells if not numbers.is_missing(cell)][:200]
        if 2 * sum(map(numbers.is_number, sample)) > len(sample):
            values = (
                numbers.value_of(cell, mark, line) for cell, line in zip(cells, block.lines, strict=True)
            )
            columns[index] = np.fromiter(values, dtype=float)
    return columns


def _traces_in(columns: dict[int, Floats], headings: list[str], x_column: int | None) -> list[Trace]:
    if not columns:
        return []
    if x_column is not None and x_column - 1 not in columns:
        raise MsevoError(f"it has no column {x_column} of numbers.")
    axes = _axes(columns, headings) if x_column is None else [x_column - 1]
    found = []
    for index, y in columns.items():
        counts_rows = index < axes[0] and _counts_rows(y, headings[index])
        if index not in axes and not counts_rows:
            axis = max((each for each in axes if each < index), default=axes[0])
            unit, divisor = units.x_unit(headings[axis])
            timed = ~np.isnan(columns[axis])
            name = headings[index] or f"column {index + 1}"
            found.append(Trace(columns[axis][timed] / divisor, y[timed], name, unit, units.y_unit(name)))
    return found


def _axes(columns: dict[int, Floats], headings: list[str]) -> list[int]:
    """Several, where each trace has its own column of times."""
    named = [index for index in columns if units.names_an_axis(headings[index])]
    if named:
        return named[:1] + [index for index in named[1:] if _is_ordered(columns[index])]
    first, *others = columns
    ordered = [index for index in others if _is_ordered(columns[index]) and np.ptp(columns[index]) > 0.0]
    after_counter = len(others) > 1 and others[0] in ordered and _counts_rows(columns[first], headings[first])
    if after_counter or (ordered and not _is_ordered(columns[first])):
        choices = first + 1, ordered[0] + 1
        raise AmbiguousTable(
            f"either column {choices[0]} or column {choices[1]} may be the time or m/z",
            "x_column",
            {f"Column {number}": number for number in choices},
        )
    return [first]


def _is_ordered(values: Floats) -> bool:
    steps = np.diff(values[~np.isnan(values)])
    return bool(np.all(steps >= 0.0) or np.all(steps <= 0.0))


def _counts_rows(values: Floats, heading: str) -> bool:
    return bool(_COUNTER.fullmatch(heading) and np.all(np.diff(values) == 1.0))
