"""The cells of a table, from text or from a sheet. Every reader of tables interprets these."""

import csv
import dataclasses
import functools
import itertools
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Self, TypeVar

from msevo_core.errors import MsevoError
from msevo_core.readers import limits

T = TypeVar("T")
Row = tuple[int, list[str]]
"""A line's number and its cells."""

WHITESPACE = " "
DELIMITERS = {"tab": "\t", "semicolon": ";", "bar": "|", "space": WHITESPACE, "comma": ","}
"""By their names in `ReadOptions`. Spaces and commas come last, because they also occur within numbers."""
_TICK_ROWS, _HEADING_LINES = 1000, 200
_WRAPPED = re.compile(r'(?m)^(?:[^"\n]++|(?<![^\n,;\t| ])"(?:[^"]|""){0,200}+"(?![^\n,;\t| ]))++$')
"""A row as its quoting shows it."""
_unquoting = functools.partial(csv.reader, skipinitialspace=True)


@dataclass(frozen=True)
class CellGrid:
    lines: list[str]
    delimiter: str = ""
    """Empty until it is known."""
    tick: Callable[[], None] = lambda: None
    """Called now and then, so that a long reading can be stopped."""
    sheet: list[list[str]] | None = None
    """A sheet's cells, which need no splitting and have no quoting."""

    @classmethod
    def of_text(cls, lines: list[str], delimiter: str = "", tick: Callable[[], None] = lambda: None) -> Self:
        """A heading with line breaks in its quoted cells becomes one line. Lines keep their numbers."""
        top = "\n".join(lines[:_HEADING_LINES])
        if '"' in top:
            lines = _WRAPPED.sub(_unwrapped, top).split("\n") + lines[_HEADING_LINES:]
        return cls(lines, delimiter, tick)

    @classmethod
    def of_sheet(cls, rows: list[list[str]], tick: Callable[[], None] = lambda: None) -> Self:
        return cls(list(map("\t".join, rows)), "\t", tick, rows)

    def split_by(self, delimiter: str) -> Self:
        """A delimiter that is already known stays."""
        return dataclasses.replace(self, delimiter=self.delimiter or delimiter)

    def candidates(self, delimiters: Iterable[str]) -> list[Self]:
        """The grids among which a reader has to choose."""
        return [self] if self.delimiter else list(map(self.split_by, delimiters))

    def cells(self, index: int) -> list[str]:
        if self.sheet is None:
            return cells_of(self.lines[index], self.delimiter)
        return _without_empty_end(self.sheet[index].copy())

    def rows(self, span: range) -> Iterator[Row]:
        """Those that are not blank."""
        return ((index + 1, cells) for index in self.ticking(span) if (cells := self.cells(index)))

    def wrapped_rows(self, start: int) -> list[Row]:
        """Like `rows` to the end, but a quoted cell may hold line breaks, and empty last cells are kept."""
        if self.sheet is not None:
            return [(line, row.copy()) for line, row in enumerate(self.sheet[start:], start + 1) if any(row)]
        reader = _unquoting((f"{line}\n" for line in self.lines[start:]), delimiter=self.delimiter)
        try:
            rows = [(start + reader.line_num, [cell.strip() for cell in row]) for row in reader]
        except csv.Error as error:
            raise MsevoError(
                f"a quotation mark before line {start + reader.line_num} is never closed."
            ) from error
        return [(line, row) for line, row in rows if any(row)]

    def check_size(self, span: range) -> None:
        """Quick, as it splits no line."""
        lines, delimiter = self.lines[span.start : span.stop], self.delimiter
        limits.check_points(count := len(lines) - lines.count(""))
        widest = max((line.rstrip(delimiter).count(delimiter) + 1 for line in lines), default=0)
        limits.check_cells(widest, widest * count)

    def ticking(self, items: Iterable[T]) -> Iterator[T]:
        rest = iter(items)
        while batch := list(itertools.islice(rest, _TICK_ROWS)):
            self.tick()
            yield from batch


def _unwrapped(row: re.Match[str]) -> str:
    has_numbers = re.search(r'(?m)(^|[,;\t|])"?-?[\d.]+"?([,;\t|]|$)', row[0])
    return row[0] if has_numbers else "\n" * row[0].count("\n") + row[0].replace("\n", " ")


def cells_of(line: str, delimiter: str) -> list[str]:
    """Trimmed and unquoted, without the empty cells that spreadsheets leave at the end."""
    if delimiter == WHITESPACE:
        line = line.replace("\t", " ").strip()
    if '"' in line and len(line) < csv.field_size_limit() and "\0" not in line:
        cells = next(_unquoting([line], delimiter=delimiter))
    else:
        cells = line.split(delimiter)
    return _without_empty_end([cell.strip() for cell in cells if cell or delimiter != WHITESPACE])


def _without_empty_end(cells: list[str]) -> list[str]:
    while cells and not cells[-1]:
        cells.pop()
    return cells
