"""Which delimiter explains a table."""

import re

from msevo_core.errors import MsevoError
from msevo_core.readers.options import AmbiguousTable, ReadOptions
from msevo_core.readers.tables.clocks import DATE, is_clock
from msevo_core.readers.tables.grid import DELIMITERS, WHITESPACE, CellGrid
from msevo_core.readers.tables.numbers import is_number

_SAMPLED_LINES, _NEARLY_ALL = 400, 0.9
_SEVERAL_NUMBERS = re.compile(r"[\d.eE+\-−]*(?:[,;|\t ]+[\d.eE+\-−]*)+")


def delimited(grid: CellGrid, options: ReadOptions) -> CellGrid:
    return grid.split_by(grid.delimiter or DELIMITERS.get(options.delimiter) or _best_delimiter(grid))


def _best_delimiter(grid: CellGrid) -> str:
    """The one that parts the most lines into numbers, and leaves no cell that is still several of them."""
    filled = [index for index, line in enumerate(grid.lines) if line.strip()]
    sample = filled[:: len(filled) // _SAMPLED_LINES + 1]
    readings = {delimiter: map(grid.split_by(delimiter).cells, sample) for delimiter in DELIMITERS.values()}
    numeric = {
        delimiter: [row for row in rows if _numbers_in(row) > 1] for delimiter, rows in readings.items()
    }
    scores = {delimiter: sum(map(_is_clean, rows)) for delimiter, rows in numeric.items()}
    if not any(scores.values()):
        # So that the bad cell can be named.
        scores = {delimiter: len(rows) for delimiter, rows in numeric.items()}
    if not any(scores.values()):
        raise MsevoError("it has no two columns of numbers, one for time or m/z and one for the signal.")
    best = [delimiter for delimiter, score in scores.items() if score >= _NEARLY_ALL * max(scores.values())]
    if best != [WHITESPACE, ","] or numeric[WHITESPACE] == numeric[","]:
        return best[0]
    headed = [
        delimiter
        for delimiter in best
        if _has_heading(grid.split_by(delimiter), filled, len(numeric[delimiter][0]))
    ]
    if len(headed) != 1:
        example = WHITESPACE.join(numeric[WHITESPACE][0])[:40]
        raise AmbiguousTable(
            f"in '{example}', either the spaces or the commas may part the columns", "delimiter"
        )
    return headed[0]


def _numbers_in(row: list[str]) -> int:
    return sum(is_number(cell) or is_clock(cell) for cell in row[:50])


def _is_clean(row: list[str]) -> bool:
    return {",", ";", "|"}.isdisjoint(row) and not any(
        not is_number(cell)
        and _SEVERAL_NUMBERS.fullmatch(cell)
        and re.search(r"\d", cell)
        and not DATE.match(cell)
        for cell in row[:50]
    )


def _has_heading(grid: CellGrid, filled: list[int], width: int) -> bool:
    above: list[str] = []
    for row in map(grid.cells, filled[:_SAMPLED_LINES]):
        if _numbers_in(row) > 1:
            return len(above) == width
        above = row
    return False
