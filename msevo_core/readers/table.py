"""Delimited text: a column of times or m/z, and one or more of signal."""

import itertools
import re

import numpy as np

from msevo_core.arrays import Floats
from msevo_core.data import Trace
from msevo_core.errors import MsevoError
from msevo_core.readers import numbers, units
from msevo_core.readers.blocks import Block, Tick, blocks_of, delimiter_of, headings_of, ticking
from msevo_core.readers.inputs import Input
from msevo_core.readers.options import AmbiguousTable, ReadOptions
from msevo_core.readers.text import WHITESPACE
from msevo_core.settings import AUTO

_DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t", "space": WHITESPACE, "bar": "|"}
_COUNTER = re.compile(r"|#|no\.?|nr\.?|index|id|row|point|scan|unnamed: 0", re.IGNORECASE)


def read(source: Input, options: ReadOptions) -> list[Trace]:
    if source.head_text.startswith(("<?xml", "<!DOCTYPE")):
        raise MsevoError("it is XML, but neither mzML nor mzXML.")
    return traces(source.lines(), options, source.tick)


def delimiter_for(lines: list[str], options: ReadOptions) -> str:
    return _DELIMITERS.get(options.delimiter) or delimiter_of(lines)


def traces(
    lines: list[str], options: ReadOptions, tick: Tick = lambda: None, delimiter: str | None = None
) -> list[Trace]:
    delimiter = delimiter or delimiter_for(lines, options)
    blocks = blocks_of(lines, delimiter, tick)
    headings = [headings_of(block, delimiter) for block in blocks]
    mark = options.decimal
    if mark == AUTO:
        cells = (cell for block in blocks for row in ticking(block.rows, tick) for cell in row)
        mark = numbers.decimal_mark(cells, delimiter)
    found = []
    for block, names in zip(blocks, headings, strict=True):
        found += _traces_in(_columns(block, mark, options, tick), names, options)
    if not found:
        raise MsevoError("it has no column of plain numbers beside its column of times or m/z.")
    return found


def _columns(block: Block, mark: str, options: ReadOptions, tick: Tick) -> dict[int, Floats]:
    """Those of numbers. A column that is nearly all text holds names or remarks."""
    columns = {}
    for index in range(block.width):
        if options.x_column and options.y_columns and index + 1 not in (options.x_column, *options.y_columns):
            continue
        cells = [row[index] if index < len(row) else "" for row in block.rows]
        sample = list(itertools.islice(itertools.filterfalse(numbers.is_missing, cells), 200))
        if 10 * sum(map(numbers.is_number, sample)) > len(sample):
            tick()
            columns[index] = numbers.values_of(cells, mark, block.lines)
    return columns


def _traces_in(columns: dict[int, Floats], headings: list[str], options: ReadOptions) -> list[Trace]:
    if not columns:
        return []
    for number in filter(None, (options.x_column, *options.y_columns)):
        if number - 1 not in columns:
            raise MsevoError(f"it has no column {number} of numbers.")
    axes = _axes(columns, headings) if options.x_column is None else [options.x_column - 1]
    found = []
    for index, y in columns.items():
        counts_rows = index < axes[0] and _counts_rows(y, headings[index])
        if index not in axes and (index + 1 in options.y_columns if options.y_columns else not counts_rows):
            axis = max((each for each in axes if each < index), default=axes[0])
            unit, divisor = units.x_unit(
                {AUTO: headings[axis], "none": ""}.get(options.x_unit, options.x_unit)
            )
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
        raise AmbiguousTable(
            f"either column {first + 1} or column {ordered[0] + 1} may be the time or m/z", "x_column"
        )
    return [first]


def _is_ordered(values: Floats) -> bool:
    steps = np.diff(values[~np.isnan(values)])
    return bool(np.all(steps >= 0.0) or np.all(steps <= 0.0))


def _counts_rows(values: Floats, heading: str) -> bool:
    return bool(_COUNTER.fullmatch(heading) and np.all(np.diff(values) == 1.0))
