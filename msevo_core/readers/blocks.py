"""Finding the rows of numbers in delimited text, among its titles, headings and footers."""

import itertools
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import TypeVar

from msevo_core.errors import MsevoError
from msevo_core.readers import limits, units
from msevo_core.readers.numbers import is_missing, is_number
from msevo_core.readers.text import WHITESPACE, cells_of

T = TypeVar("T")
Tick = Callable[[], None]

# The comma comes last, because it may be a decimal mark between any of the others.
_DELIMITERS = ("\t", ";", "|", WHITESPACE, ",")
_SAMPLED_LINES = 400
_FEWEST_ROWS = 3
"""A shorter run of numbers beside a longer one is part of a title."""


@dataclass
class Block:
    above: list[str]
    """The lines between the block before and this one."""
    rows: list[list[str]] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)

    @property
    def width(self) -> int:
        return max(map(len, self.rows))


def ticking(items: Iterable[T], tick: Tick) -> Iterator[T]:
    """The items, with a tick now and then, at which a long reading can be stopped."""
    rest = iter(items)
    while some := list(itertools.islice(rest, 20_000)):
        tick()
        yield from some


def delimiter_of(lines: list[str]) -> str:
    sample = [line for line in lines if line.strip()]
    sample = sample[:: len(sample) // _SAMPLED_LINES + 1]
    scores = {each: sum(_numbers_in(cells_of(line, each)) > 1 for line in sample) for each in _DELIMITERS}
    if not any(scores.values()):
        raise MsevoError("it has no two columns of numbers, one for time or m/z and one for the signal.")
    return next(each for each in _DELIMITERS if scores[each] >= 0.9 * max(scores.values()))


def blocks_of(lines: list[str], delimiter: str, tick: Tick = lambda: None) -> list[Block]:
    """A new heading starts a new block. Blank lines, remarks and a repeated heading do not."""
    rows = [cells_of(line, delimiter) for line in ticking(lines, tick)]
    widest = max(map(len, rows), default=0)
    if widest > limits.COLUMNS or widest * sum(map(bool, rows)) > 5 * limits.POINTS:
        raise MsevoError(
            f"it has more than the limit of {limits.COLUMNS:,} columns or {5 * limits.POINTS:,} cells."
        )
    sample = rows[:: len(rows) // _SAMPLED_LINES + 1]
    firsts = Counter(
        next(k for k, cell in enumerate(row) if is_number(cell)) for row in sample if _numbers_in(row) > 1
    )
    key = firsts.most_common(1)[0][0] if firsts else 0
    blocks: list[Block] = []
    between: list[int] = []
    for index, row in enumerate(ticking(rows, tick)):
        if not _is_data(row, key):
            between += [index] * bool(row)
            continue
        if not blocks or (between and not _continues(blocks[-1], between, lines, rows, key)):
            blocks.append(Block([lines[k] for k in between]))
        blocks[-1].rows.append(row)
        blocks[-1].lines.append(index + 1)
        between = []
    longest = max((len(block.rows) for block in blocks), default=0)
    return [block for block in blocks if len(block.rows) >= min(_FEWEST_ROWS, longest)]


def headings_of(block: Block, delimiter: str) -> list[str]:
    """One for each column, with the unit from a row of units; empty where there is none."""
    width = block.width
    above = _without_untimed_rows(block, delimiter)
    named = above[-1].count(",") + 1 if delimiter == "," and above else 0
    if 1 < named < width and all(cell.lstrip("+-").isdigit() for row in block.rows[:50] for cell in row):
        raise MsevoError(
            f"line {block.lines[0]} has more cells than its heading, as if commas were decimal marks too."
        )
    rows = [cells for line in above[-2:] if (cells := _heading_cells(line, delimiter, width))]
    if len(rows) == 2 and any(map(units.is_unit, rows[1])) and not any(map(units.names_an_axis, rows[1])):
        pairs = zip(*rows, strict=True)
        return [f"{name} ({unit.strip('()[] ')})" if unit else name for name, unit in pairs]
    return rows[-1] if rows else [""] * width


def _without_untimed_rows(block: Block, delimiter: str) -> list[str]:
    """A first row whose time is missing or spoilt must not pass for the heading that stands above it."""
    above, rows = block.above, [cells_of(line, delimiter) for line in block.above]
    count = len(rows)
    while count and len(rows[count - 1]) > 1 and all(map(is_number, rows[count - 1][1:])):
        first = rows[count - 1][0]
        if not (is_missing(first) or any(map(str.isdigit, first))):
            break
        count -= 1
    if count == 0 or len(rows[count - 1]) != block.width or _numbers_in(rows[count - 1][:1]):
        return above
    if spoilt := next((row[0] for row in rows[count:] if not is_missing(row[0])), None):
        raise MsevoError(f"'{spoilt[:40]}', above line {block.lines[0]}, is not a number.")
    return above[:count]


def _heading_cells(line: str, delimiter: str, width: int) -> list[str]:
    line = line.lstrip("#%/ ") if not line.startswith("#" + delimiter) or delimiter == WHITESPACE else line
    if delimiter != WHITESPACE:
        cells = cells_of(line, delimiter)
        return (
            (cells + [""] * width)[:width] if len(cells) > 1 or units.is_unit(line.strip(delimiter)) else []
        )
    line = re.sub(r"^\w+:\s", "", line).strip()
    readings = cells_of(line, delimiter), re.split(r"\s{2,}|\t", line), re.split(r"\s+(?![\s(\[])", line)
    return next((cells for cells in readings if len(cells) == width), [])


def _numbers_in(row: list[str]) -> int:
    return sum(map(is_number, row[:50]))


def _is_data(row: list[str], key: int) -> bool:
    if len(row) <= key or row[0].startswith("#") or not is_number(row[key]):
        return False
    rest = row[key + 1 :]
    return any(map(is_number, rest)) or all(map(is_missing, rest)) or any(char.isdigit() for char in rest[0])


def _continues(block: Block, between: list[int], lines: list[str], rows: list[list[str]], key: int) -> bool:
    if len(block.rows) < _FEWEST_ROWS and not block.above:
        return False
    for index in between:
        row = rows[index]
        if (
            row[0].startswith("#")
            or lines[index] in block.above[-2:]
            or all(map(is_missing, row[key : key + 1]))
        ):
            continue
        if len(row) == len(block.rows[-1]) and (
            is_number(row[key]) or (any(map(str.isdigit, row[key])) and is_number(row[-1]))
        ):
            cell = next(cell for cell in row[key:] if not is_number(cell))
            raise MsevoError(f"'{cell[:40]}' on line {index + 1} is not a number.")
        if len(row) > 1 or len(block.rows) < _FEWEST_ROWS:
            return False
    # After a lone remark or a repeated heading, a time that starts again is another trace.
    return _next_data(rows, between[-1], key) != block.rows[0][key]


def _next_data(rows: list[list[str]], after: int, key: int) -> str:
    return next(rows[index][key] for index in range(after + 1, len(rows)) if rows[index])
