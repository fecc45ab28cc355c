"""Finding the rows of numbers in delimited text, among its titles, headings and footers."""

from collections import Counter
from dataclasses import dataclass, field

from msevo_core.errors import MsevoError
from msevo_core.readers import limits
from msevo_core.readers.tables.clocks import DATE, is_clock
from msevo_core.readers.tables.grid import CellGrid
from msevo_core.readers.tables.numbers import is_missing, is_number, rough_value

_SAMPLED_LINES = 400
_FEWEST_ROWS = 3
"""A shorter run of numbers beside a longer one is part of a title."""


@dataclass
class Block:
    above: list[int]
    """The indices of the lines between the block before and this one."""
    heading_rows: list[list[str]]
    rows: list[list[str]] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    clocks: dict[int, list[str]] = field(default_factory=dict)
    """The columns of clock times as written. In `rows`, each stands as the number of its line."""

    @property
    def width(self) -> int:
        return max(map(len, self.rows))


def blocks_of(grid: CellGrid) -> list[Block]:
    """A new heading starts a new block. Blank lines, remarks and a repeated heading do not."""
    rows = list(map(grid.cells, grid.ticking(range(len(grid.lines)))))
    widest = max(map(len, rows), default=0)
    limits.check_cells(widest, widest * sum(map(bool, rows)))
    clocks = _extract_clocks(rows)
    sample = rows[:: len(rows) // _SAMPLED_LINES + 1]
    firsts = Counter(
        next(k for k, cell in enumerate(row) if is_number(cell)) for row in sample if _numbers_in(row) > 1
    )
    key = firsts.most_common(1)[0][0] if firsts else 0
    blocks: list[Block] = []
    between: list[int] = []
    for index, row in enumerate(grid.ticking(rows)):
        if not _is_data(row, key):
            if row:
                between.append(index)
            continue
        if not blocks or (between and not _continues(blocks[-1], between, rows, row, key)):
            blocks.append(Block(between, [rows[k] for k in between[-2:]]))
        blocks[-1].rows.append(row)
        blocks[-1].lines.append(index + 1)
        between = []
    if blocks and between and _is_next_row(blocks[-1], rows[between[0]], key):
        _refuse_bad_cell(blocks[-1], between[0], rows[between[0]], key)
    for block in blocks:
        # pandas heads unnamed columns 0, 1, 2…
        numbered = len(block.rows) > _FEWEST_ROWS and block.rows[0] == [str(k) for k in range(block.width)]
        if numbered and not block.above and any(row[key].endswith(".0") for row in block.rows[1:200]):
            del block.rows[0], block.lines[0]
        block.clocks = {
            column: [cells.get(line, "") for line in block.lines]
            for column, cells in clocks.items()
            if block.lines[0] in cells
        }
    longest = max((len(block.rows) for block in blocks), default=0)
    return [block for block in blocks if len(block.rows) >= min(_FEWEST_ROWS, longest)]


def _extract_clocks(rows: list[list[str]]) -> dict[int, dict[int, str]]:
    """Puts rising numbers in their place, and gives them by column and line, with any date beside them."""
    sample = [row for row in rows[:: len(rows) // _SAMPLED_LINES + 1] if any(map(is_number, row[:50]))]
    counts = Counter(k for row in sample for k, cell in enumerate(row[:50]) if is_clock(cell))
    found: dict[int, dict[int, str]] = {
        k: {} for k, count in counts.items() if count > max(len(sample) / 2, 1)
    }
    for column, cells in found.items():
        for line, row in enumerate(rows, 1):
            if column < len(row) and is_clock(clock := row[column]):
                if row[column + 1 : column + 2] in (["AM"], ["PM"]):
                    clock += row.pop(column + 1)
                dated = column and DATE.fullmatch(row[column - 1]) and not DATE.match(clock)
                cells[line], row[column] = f"{row[column - 1]} {clock}" if dated else clock, str(line)
    return found


def _numbers_in(row: list[str]) -> int:
    return sum(map(is_number, row[:50]))


def _is_data(row: list[str], key: int) -> bool:
    if len(row) <= key or row[0].startswith("#") or not is_number(row[key]):
        return False
    rest = row[key + 1 :]
    return any(map(is_number, rest)) or all(map(is_missing, rest)) or any(char.isdigit() for char in rest[0])


def _is_next_row(block: Block, row: list[str], key: int) -> bool:
    """Whether its time follows on, as that of a footer such as "20 points" does not."""
    if len(block.rows) < 2 or len(row) <= key or not is_number(row[key]):
        return False
    before, last, coming = (rough_value(cells[key]) for cells in (*block.rows[-2:], row))
    return 0.0 < (coming - last) * (last - before) <= 3.0 * (last - before) * (last - before)


def _refuse_bad_cell(block: Block, index: int, row: list[str], key: int) -> None:
    """A row like the others but for one cell is a fault in the table, and not the end of it."""
    like = len(row) == len(block.rows[-1]) > key
    if like and (is_number(row[key]) or (any(map(str.isdigit, row[key])) and is_number(row[-1]))):
        cell = next((cell for cell in row[key:] if not is_number(cell)), row[0])
        raise MsevoError(f"'{cell[:40]}' on line {index + 1} is not a number.")


def _continues(
    block: Block, between: list[int], rows: list[list[str]], following: list[str], key: int
) -> bool:
    if len(block.rows) < _FEWEST_ROWS and not block.above:
        return False
    for index in between:
        row = rows[index]
        if row[0].startswith("#") or row in block.heading_rows or all(map(is_missing, row[key : key + 1])):
            continue
        _refuse_bad_cell(block, index, row, key)
        if len(row) > 1 or len(block.rows) < _FEWEST_ROWS:
            return False
    # After a lone remark or a repeated heading, only a time that goes on from the last is the same trace.
    first, last, coming = (rough_value(row[key]) for row in (block.rows[0], block.rows[-1], following))
    return (last - first) * (coming - last) >= 0.0
