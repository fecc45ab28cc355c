"""Tables that are known by their headings: sample sheets, and tables of peaks."""

import csv
import io
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

from msevo_core.errors import MsevoError
from msevo_core.readers import text, workbook
from msevo_core.readers.inputs import Input

_DELIMITERS = "\t;,|"
_MOST_TITLE_LINES = 20


@dataclass(frozen=True)
class Records:
    headings: list[str]
    rows: list[list[str]]
    """Each as long as the headings."""
    lines: list[int]
    delimiter: str

    def place(self, heading: str) -> int | None:
        return next((k for k, each in enumerate(self.headings) if each.lower() == heading), None)

    def column(self, heading: str) -> list[str]:
        place = self.place(heading)
        return ["" if place is None else row[place] for row in self.rows]


def records_of(source: Input, keys: Collection[str]) -> Records | None:
    """From the first line that has one of these headings; None if it is no such table."""
    if source.is_folder:
        return None
    if workbook.recognises(source):
        sheets = (_records(lines, keys, "\t") for lines in workbook.sheets_of(source).values())
        return next(filter(None, sheets), None)
    if _heading_line(source.head_text.splitlines(), keys, _DELIMITERS) is None:
        return None
    return _records(source.lines(), keys, _DELIMITERS)


def _heading_line(lines: list[str], keys: Collection[str], delimiters: str) -> tuple[int, str] | None:
    for index, line in enumerate(lines[:_MOST_TITLE_LINES]):
        for delimiter in sorted(delimiters, key=line.count, reverse=True):
            if any(cell.lower() in keys for cell in text.cells_of(line[:2000], delimiter)):
                return index, delimiter
    return None


def _records(lines: list[str], keys: Collection[str], delimiters: str) -> Records | None:
    if (found := _heading_line(lines, keys, delimiters)) is None:
        return None
    start, delimiter = found
    quoting: Any = csv.QUOTE_NONE if delimiters == "\t" else csv.QUOTE_MINIMAL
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
    width = len(headings)
    rest = [
        (line, row) for line, row in rest if row[:width] != headings and (any(row[1:]) or row[0][0] != "#")
    ]
    for line, row in rest:
        if any(row[width:]):
            raise MsevoError(f"line {line} has more cells than there are headings.")
    return Records(
        headings, [(row + [""] * width)[:width] for _, row in rest], [line for line, _ in rest], delimiter
    )


def _text(cell: str) -> str:
    """Without the apostrophe that keeps a spreadsheet from running it."""
    cell = cell.strip()
    return cell[1:] if cell.startswith(("'=", "'+", "'-", "'@")) else cell
