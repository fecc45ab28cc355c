"""The names and units of a table's columns, from the lines above it."""

import re

from msevo_core.errors import MsevoError
from msevo_core.readers import units
from msevo_core.readers.tables.blocks import Block
from msevo_core.readers.tables.grid import WHITESPACE, CellGrid, cells_of
from msevo_core.readers.tables.numbers import is_missing, is_number


def headings_of(block: Block, grid: CellGrid) -> list[str]:
    """One for each column, with the unit from a row of units; empty where there is none."""
    # JASCO lists the axes' names among its other fields.
    fields = {row[0]: row[1] for row in map(grid.cells, block.above) if len(row) == 2}
    if block.width == 2 and "XUNITS" in fields:
        return [fields["XUNITS"], fields.get("YUNITS", "")]
    above = [grid.lines[index] for index in _without_bad_rows(block, grid)]
    _check_widths(block, above[-1] if above else "", grid.delimiter)
    rows = [cells for line in above[-3:] if (cells := _cells(line, grid.delimiter, block))]
    place = next((k for k in range(1, len(rows)) if _are_units(rows[k], rows[k - 1])), None)
    if place is None:
        return rows[-1] if rows else [""] * block.width
    headings, name = [], ""
    for cell, unit in zip(rows[place - 1], rows[place], strict=True):
        name = cell or name  # one name may stand over a pair of columns
        headings.append(f"{name} ({unit.strip('()[] ')})" if unit and name else unit or cell)
    return headings


def _are_units(row: list[str], above: list[str]) -> bool:
    """The times may be headed whole in the row of units, with nothing above."""
    cells = row if above[0] or not any(above) else row[1:]
    return units.is_unit(next(filter(None, row), "")) or units.is_unit(next(filter(None, cells), ""))


def _without_bad_rows(block: Block, grid: CellGrid) -> list[int]:
    """A first row with a missing or bad cell must not pass for the heading that stands above it."""
    above, rows = block.above, list(map(grid.cells, block.above))
    count = len(rows)
    while count and len(row := rows[count - 1]) > 1:
        untimed = all(map(is_number, row[1:])) and (is_missing(row[0]) or any(map(str.isdigit, row[0])))
        if not (untimed or (is_number(row[0]) and len(row) == block.width)):
            break
        count -= 1
    if count == 0 or len(rows[count - 1]) != block.width or is_number(rows[count - 1][0]):
        return above
    cells = (cell for row in rows[count:] for cell in row)
    if bad := next((cell for cell in cells if not (is_missing(cell) or is_number(cell))), None):
        raise MsevoError(f"'{bad[:40]}', above line {block.lines[0]}, is not a number.")
    return above[:count]


def _check_widths(block: Block, heading: str, delimiter: str) -> None:
    """A delimiter inside a number, or an empty cell between spaces, would shift values into other columns."""
    rows = list(zip(block.lines, block.rows, strict=True))
    if delimiter == WHITESPACE:
        counts = [(line, sum(map(is_number, row)) + sum(map(is_missing, row))) for line, row in rows]
        most = max(count for _, count in counts)
        if most > 2 and (odd := next((line for line, count in counts if count != counts[0][1]), None)):
            raise MsevoError(
                f"line {odd} has more or fewer values than line {block.lines[0]}, "
                "and spaces do not show which is which."
            )
    elif delimiter == ",":
        named = heading.count(",") + 1
        whole = all(cell.lstrip("+-").isdigit() for row in block.rows[:50] for cell in row)
        repeats = len({row[0] for row in block.rows}) < 0.7 * len(block.rows)
        longer = next((line for line, row in rows if len(row) > named > 1 and is_number(row[named])), None)
        if longer and not _has_row_names(block, named):
            raise MsevoError(
                f"line {longer} has more cells than its heading, as if its numbers had commas in them."
            )
        if named == 1 and whole and repeats and block.width > 2:
            raise MsevoError(
                "its commas seem to be decimal marks as well as delimiters; save it with semicolons."
            )


def _has_row_names(block: Block, named: int) -> bool:
    """R numbers the rows, and gives that column no heading."""
    return block.width == named + 1 and [row[0] for row in block.rows[:3]] == ["1", "2", "3"]


def _cells(line: str, delimiter: str, block: Block) -> list[str]:
    width = block.width
    line = line.lstrip("#%/ ") if not line.startswith("#" + delimiter) or delimiter == WHITESPACE else line
    cells = cells_of(line, delimiter)
    if len(cells) > 1 and _has_row_names(block, len(cells)) and not line.endswith(delimiter):
        return ["", *cells]
    if delimiter != WHITESPACE:
        return (
            (cells + [""] * width)[:width] if len(cells) > 1 or units.is_unit(line.strip(delimiter)) else []
        )
    line = re.sub(r"^\w+:\s", "", line).strip()
    readings = cells_of(line, delimiter), re.split(r"\s{2,}|\t", line), re.split(r"\s+(?![\s(\[])", line)
    return next((cells for cells in readings if len(cells) == width), [])
