"""Tables that are known by their headings: sample sheets, and tables of peaks."""

import itertools
import re
import statistics
from collections.abc import Collection
from dataclasses import dataclass, field

from msevo_core.errors import MsevoError
from msevo_core.readers.inputs import Input
from msevo_core.readers.tables import numbers, workbook
from msevo_core.readers.tables.grid import DELIMITERS, CellGrid, cells_of

_DELIMITERS = "\t;,|"
_MOST_TITLE_LINES, _MOST_BANNERS, _MOST_HEADING = 20, 8, 2000
_SAMPLES = re.compile(r"(sample|file) ?(name|id)?")
_UNIT = re.compile(
    r"(?i:units?|area|height|min|sec|m/z|pp[mbt]|a\.?u\.?|counts|cps|years)|[-%s]|[(\[].*[)\]]|"
    r"[kmµμunpf]?(M|g|mol|Da)(/[kmµμud]?[lLg])?|[mµμu][lL]"
)


@dataclass(frozen=True)
class Records:
    headings: list[str]
    rows: list[list[str]]
    """Each as long as the headings."""
    lines: list[int]
    delimiter: str
    units: list[str] = field(default_factory=list)
    """From a row beneath the headings, if there is one."""
    above: list[list[str]] = field(default_factory=list)
    """Rows over the headings, each as long as they are. They may label the columns, or be a title."""

    def place(self, *names: str) -> int | None:
        """Of the first of these headings that it has."""
        headings = list(map(plain, self.headings))
        return next((headings.index(name) for name in names if name in headings), None)

    def column(self, *names: str) -> list[str]:
        place = self.place(*names)
        return ["" if place is None else row[place] for row in self.rows]

    def with_unit(self, place: int) -> str:
        unit = self.units[place].strip("()[]-") if self.units else ""
        return f"{self.headings[place]} ({unit})" if unit else self.headings[place]


def plain(heading: str) -> str:
    """`Ret. Time (min)` and `ret_time` are both `ret time`."""
    return " ".join(re.findall(r"[^\s._#-]+", re.sub(r"(?<=.)[(\[±].*", "", heading))).lower()


def records_of(
    source: Input, keys: Collection[str], *, ragged: bool = False, percents: bool = False
) -> Records | None:
    """From the fullest line that has one of these `plain` headings; None if it is no such table.

    With `ragged`, the rows of a tab-separated file may run on past the headings.
    """
    if source.is_folder:
        return None
    if workbook.recognises(source):
        sheets = workbook.sheets_of(source, fill_merged=True, percents=percents).values()
        found = filter(None, (_records(grid, keys, ragged) for grid in sheets))
        return max(
            found, key=lambda records: sum(plain(name) in keys for name in records.headings), default=None
        )
    if _heading_line(CellGrid.of_text(source.head_text.splitlines()), keys) is None:
        return None
    return _records(CellGrid.of_text(source.lines()), keys, ragged)


def tables_of(source: Input, delimiter: str) -> dict[str, Records]:
    """Each sheet's table, whatever its headings. A text file is one sheet without a name."""
    if source.is_folder:
        return {}
    if workbook.recognises(source):
        sheets, found = workbook.sheets_of(source, fill_merged=True), dict[str, Records]()
        for title, grid in sheets.items():
            try:
                if records := _any_table(grid):
                    found[title] = records
            except MsevoError:
                # A sheet of notes need not be a table.
                if grid is max(sheets.values(), key=lambda sheet: sum(map(len, sheet.lines))):
                    raise
        return found
    head = CellGrid.of_text(source.head_text.splitlines(), DELIMITERS.get(delimiter, ""))
    if len(head.lines) > _MOST_TITLE_LINES and all(
        _first_full_line(grid) is None for grid in head.candidates(_DELIMITERS)
    ):
        return {}
    records = _any_table(CellGrid.of_text(source.lines(), head.delimiter))
    return {"": records} if records else {}


def _any_table(grid: CellGrid) -> Records | None:
    """By the delimiter that parts the most lines in a row, as another may stand within some cells."""
    starts = [
        (split, start)
        for split in grid.candidates(_DELIMITERS)
        if (start := _first_full_line(split)) is not None
    ]
    if not starts:
        return None
    split, start = max(starts, key=lambda found: _parted_lines(*found))
    return _below_banners(_from_line(split, start, pad=grid.sheet is None))


def _parted_lines(grid: CellGrid, start: int) -> int:
    lines = filter(str.strip, grid.lines[start : 2 * _MOST_TITLE_LINES])
    return len(list(itertools.takewhile(lambda line: grid.delimiter in line, lines)))


def _below_banners(records: Records) -> Records:
    """Headings that mostly repeat are labels, if a row of words that mostly differ lies beneath them."""
    filled = list(filter(None, records.headings))
    if 2 * len(set(filled)) > len(filled):
        return records
    for k, row in enumerate(records.rows[:_MOST_BANNERS]):
        if 2 * len({cell for cell in row if not (numbers.is_number(cell) or numbers.is_missing(cell))}) > len(
            row
        ):
            above = [records.headings, *records.rows[:k]]
            return Records(row, records.rows[k + 1 :], records.lines[k + 1 :], records.delimiter, [], above)
    return records


def _first_full_line(grid: CellGrid) -> int | None:
    """The headings, below any title. None if most lines are not parted by its delimiter."""
    top = map(grid.cells, range(min(len(grid.lines), 2 * _MOST_TITLE_LINES)))
    rows = {
        k: cells
        for k, cells in enumerate(top)
        if any(cells)
        and not (cells[0].startswith("#") and len(cells) < 3 and not _SAMPLES.fullmatch(cells[0][1:].lower()))
    }
    widths = [len(cells) for cells in rows.values()][-max(len(rows) // 2, 1) :]
    usual = statistics.median_high(widths) if widths else 0
    if usual < 2 and not (widths and [cell.lower() for cell in next(iter(rows.values()))][:1] == ["file"]):
        return None
    full = [
        k
        for k, cells in rows.items()
        if len(cells) >= usual - 1 and sum(map(bool, cells)) >= max(usual / 2, 2)
    ]
    # "Sample" is also a type, which then stands in other rows too.
    known = [
        k
        for k in list(rows)[:_MOST_TITLE_LINES]
        if any(
            _SAMPLES.fullmatch(plain(cell))
            and rows[k].count(cell) < 3
            and not any(cell in row[place : place + 1] and row != rows[k] for row in rows.values())
            for place, cell in enumerate(rows[k][:50])
        )
    ]
    # A title can be as wide as a narrow table, so the usual headings go first unless a wider line is above.
    for k in known:
        if (k in full or usual < 2) and all(len(rows[above]) <= 3 for above in full if above < k):
            return k if len(rows[k]) > 1 or grid.delimiter == "," else None
    return next(iter(full), None)


def _heading_line(grid: CellGrid, keys: Collection[str]) -> tuple[int, str] | None:
    found = [
        (sum(map(bool, cells)), index, delimiter)
        for index, line in enumerate(grid.lines[:_MOST_TITLE_LINES])
        for delimiter in sorted(grid.delimiter or _DELIMITERS, key=line.count, reverse=True)
        if any(map(keys.__contains__, map(plain, cells := cells_of(line[:_MOST_HEADING], delimiter))))
        and (len(cells) > 1 or line.strip(' "' + delimiter).lower() in keys)
    ]
    # A title such as "Name, my method" is narrower than the headings.
    widest = max((width for width, _, _ in found), default=0)
    return next(((index, delimiter) for width, index, delimiter in found if width > min(widest - 1, 2)), None)


def _records(grid: CellGrid, keys: Collection[str], ragged: bool) -> Records | None:
    if (found := _heading_line(grid, keys)) is None:
        return None
    start, delimiter = found
    return _from_line(grid.split_by(delimiter), start, ragged=ragged and delimiter == "\t")


def _from_line(grid: CellGrid, start: int, *, pad: bool = False, ragged: bool = False) -> Records:
    """`pad` allows for R, which writes no heading over the names of its rows."""
    (_, headings), *rest = [(line, list(map(_unescaped, row))) for line, row in grid.wrapped_rows(start)]
    while not headings[-1]:
        headings.pop()
    if pad and grid.lines[start].startswith('"') and rest:
        shifted = all(len(row) == len(headings) + 1 for _, row in rest) and any(row[-1] for _, row in rest)
        headings = ["", *headings] if shifted and headings[0] else headings
    width = len(headings)
    rest = [
        (line, row) for line, row in rest if row[:width] != headings and (any(row[1:]) or row[0][0] != "#")
    ]
    for line, row in rest:
        if any(row[width:]) and not ragged:
            raise MsevoError(f"line {line} has more cells than there are headings.")
    over = list(map(grid.cells, range(max(start - _MOST_BANNERS, 0), start)))
    margin = 0
    while not headings[margin] and not any(any(row[margin : margin + 1]) for _, row in rest):
        margin += 1
    headings = [" ".join(heading.split()) if "\n" in heading else heading for heading in headings[margin:]]
    rows, above = (
        [(row + [""] * width)[margin:width] for row in part] for part in ([row for _, row in rest], over)
    )
    units = _units_in(rows[0], headings) if len(rows) > 1 else []
    first = 1 if units else 0
    if not units and len(rows) > 1 and (both := _names_over_units(headings, rows[0])):
        (headings, units), first = both, 1
    elif not units and above and (both := _names_over_units(above[-1], headings)):
        (headings, units), above = both, above[:-1]
    return Records(headings, rows[first:], [line for line, _ in rest[first:]], grid.delimiter, units, above)


def _names_over_units(upper: list[str], lower: list[str]) -> tuple[list[str], list[str]] | None:
    """Headings and units, where the lower row heads some columns and has only a unit under the others'
    names."""
    units = [
        cell if name and _UNIT.fullmatch(cell) and cell != "-" else ""
        for name, cell in zip(upper, lower, strict=True)
    ]
    columns = list(zip(upper, lower, units, strict=True))
    if (
        not any(units)
        or any(map(numbers.is_number, lower))
        or any(name not in ("", cell) and cell and not unit for name, cell, unit in columns[1:])
    ):
        return None
    if not any(cell and not name for name, cell, _ in columns):
        return None
    return [name if unit else cell or name for name, cell, unit in columns], units


def _units_in(row: list[str], headings: list[str]) -> list[str]:
    """Empty if it is no row of units. A heading that is merged over both rows stands in both."""
    cells = ["" if cell == heading else cell for cell, heading in zip(row, headings, strict=True)]
    return cells if all(_UNIT.fullmatch(cell) for cell in cells if cell) else []


def _unescaped(cell: str) -> str:
    """Without the apostrophe that keeps a spreadsheet from running it."""
    return cell[1:] if cell.startswith(("'=", "'+", "'-", "'@")) else cell
