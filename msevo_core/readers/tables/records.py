"""Tables that are known by their headings: sample sheets, and tables of peaks."""

import csv
import io
import re
import statistics
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any

from msevo_core.errors import MsevoError
from msevo_core.readers import text
from msevo_core.readers.inputs import Input
from msevo_core.readers.tables import numbers, workbook

_DELIMITERS = "\t;,|"
_NAMED_DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t", "bar": "|", "space": " "}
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
        own = list(map(plain, self.headings))
        return next((own.index(each) for each in names if each in own), None)

    def column(self, *names: str) -> list[str]:
        place = self.place(*names)
        return ["" if place is None else row[place] for row in self.rows]

    def with_unit(self, place: int) -> str:
        unit = self.units[place].strip("()[]-") if self.units else ""
        return f"{self.headings[place]} ({unit})" if unit else self.headings[place]


def plain(heading: str) -> str:
    """`Ret. Time (min)` and `ret_time` are both `ret time`."""
    return " ".join(re.findall(r"[^\s._#-]+", re.sub(r"(?<=.)[(\[±].*", "", heading))).lower()


def records_of(source: Input, keys: Collection[str], *, ragged: bool = False) -> Records | None:
    """From the fullest line that has one of these `plain` headings; None if it is no such table.

    With `ragged`, the rows of a tab-separated file may run on past the headings.
    """
    if source.is_folder:
        return None
    if workbook.recognises(source):
        sheets = workbook.sheets_of(source, fill_merged=True).values()
        found = filter(None, (_records(lines, keys, "\t", ragged) for lines in sheets))
        return max(found, key=lambda each: sum(plain(name) in keys for name in each.headings), default=None)
    if _heading_line(source.head_text.splitlines(), keys, _DELIMITERS) is None:
        return None
    return _records(source.lines(), keys, _DELIMITERS, ragged)


def tables_of(source: Input, delimiter: str) -> dict[str, Records]:
    """Each sheet's table, whatever its headings. A text file is one sheet without a name."""
    if source.is_folder:
        return {}
    if workbook.recognises(source):
        sheets, found = workbook.sheets_of(source, fill_merged=True), {}
        for title, lines in sheets.items():
            try:
                if (start := _first_full_line(lines, "\t")) is not None:
                    found[title] = _below_banners(_from_line(lines, start, "\t", quoted=False))
            except MsevoError:
                # A sheet of notes need not be a table.
                if lines is max(sheets.values(), key=lambda each: sum(map(len, each))):
                    raise
        return found
    head = source.head_text.splitlines()
    choices = _NAMED_DELIMITERS.get(delimiter, _DELIMITERS)
    if len(head) > _MOST_TITLE_LINES and not any(
        _first_full_line(head, each) is not None for each in choices
    ):
        return {}
    lines = source.lines()
    for each in choices:
        if (start := _first_full_line(lines, each)) is not None:
            return {"": _below_banners(_from_line(lines, start, each, quoted=True, pad=True))}
    return {}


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


def _first_full_line(lines: list[str], delimiter: str) -> int | None:
    """The headings, below any title. None if most lines are not parted by this delimiter."""
    rows = {k: text.cells_of(line, delimiter) for k, line in enumerate(lines[: 2 * _MOST_TITLE_LINES])}
    rows = {
        k: cells
        for k, cells in rows.items()
        if any(cells)
        and not (cells[0].startswith("#") and len(cells) < 3 and not _SAMPLES.fullmatch(cells[0][1:].lower()))
    }
    widths = [len(cells) for cells in rows.values()][-max(len(rows) // 2, 1) :]
    usual = statistics.median_high(widths) if widths else 0
    if usual < 2 and not (widths and [each.lower() for each in next(iter(rows.values()))][:1] == ["file"]):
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
            return k if len(rows[k]) > 1 or delimiter == "," else None
    return next(iter(full), None)


def _heading_line(lines: list[str], keys: Collection[str], delimiters: str) -> tuple[int, str] | None:
    found = [
        (sum(map(bool, cells)), index, delimiter)
        for index, line in enumerate(lines[:_MOST_TITLE_LINES])
        for delimiter in sorted(delimiters, key=line.count, reverse=True)
        if any(map(keys.__contains__, map(plain, cells := text.cells_of(line[:_MOST_HEADING], delimiter))))
        and (len(cells) > 1 or line.strip(' "' + delimiter).lower() in keys)
    ]
    # A title such as "Name, my method" is narrower than the headings.
    widest = max((each[0] for each in found), default=0)
    return next((each[1:] for each in found if each[0] > min(widest - 1, 2)), None)


def _records(lines: list[str], keys: Collection[str], delimiters: str, ragged: bool) -> Records | None:
    if (found := _heading_line(lines, keys, delimiters)) is None:
        return None
    return _from_line(lines, *found, quoted=delimiters != "\t", ragged=ragged and found[1] == "\t")


def _from_line(
    lines: list[str], start: int, delimiter: str, *, quoted: bool, pad: bool = False, ragged: bool = False
) -> Records:
    """`pad` allows for R, which writes no heading over the names of its rows."""
    quoting: Any = csv.QUOTE_MINIMAL if quoted else csv.QUOTE_NONE
    reader = csv.reader(
        io.StringIO("\n".join(lines[start:])), delimiter=delimiter, skipinitialspace=True, quoting=quoting
    )
    try:
        numbered = [(start + reader.line_num, [_text(cell) for cell in row]) for row in reader]
    except csv.Error as error:
        raise MsevoError(
            f"a quotation mark before line {start + reader.line_num} is never closed."
        ) from error
    (_, headings), *rest = [(line, row) for line, row in numbered if any(row)]
    while not headings[-1]:
        headings.pop()
    if pad and quoted and lines[start].startswith('"') and rest:
        shifted = all(len(row) == len(headings) + 1 for _, row in rest) and any(row[-1] for _, row in rest)
        headings = ["", *headings] if shifted and headings[0] else headings
    width = len(headings)
    rest = [
        (line, row) for line, row in rest if row[:width] != headings and (any(row[1:]) or row[0][0] != "#")
    ]
    for line, row in rest:
        if any(row[width:]) and not ragged:
            raise MsevoError(f"line {line} has more cells than there are headings.")
    over = [text.cells_of(line, delimiter) for line in lines[max(start - _MOST_BANNERS, 0) : start]]
    margin = 0
    while not headings[margin] and not any(any(row[margin : margin + 1]) for _, row in rest):
        margin += 1
    headings = headings[margin:]
    rows, above = (
        [(row + [""] * width)[margin:width] for row in own] for own in ([row for _, row in rest], over)
    )
    units = _units_in(rows[0], headings) if len(rows) > 1 else []
    first = 1 if units else 0
    return Records(headings, rows[first:], [line for line, _ in rest[first:]], delimiter, units, above)


def _units_in(row: list[str], headings: list[str]) -> list[str]:
    """Empty if it is no row of units. A heading that is merged over both rows stands in both."""
    own = ["" if cell == heading else cell for cell, heading in zip(row, headings, strict=True)]
    return own if all(_UNIT.fullmatch(cell) for cell in own if cell) else []


def _text(cell: str) -> str:
    """Without the apostrophe that keeps a spreadsheet from running it."""
    cell = cell.strip()
    return cell[1:] if cell.startswith(("'=", "'+", "'-", "'@")) else cell
