"""Excel workbooks. Each sheet is read as a table."""

import dataclasses
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

from msevo_core.data import Trace
from msevo_core.errors import MsevoError, Stopped
from msevo_core.readers import limits
from msevo_core.readers.inputs import Input
from msevo_core.readers.options import AmbiguousTable, ReadOptions
from msevo_core.readers.tables import table
from msevo_core.readers.tables.grid import CellGrid
from msevo_core.readers.tables.other_tables import OtherTable
from msevo_core.readers.text import to_half_width

_MERGED = re.compile(rb'<(?:\w+:)?mergeCell ref="([A-Z]{1,3})([1-9]\d{0,6}):[A-Z]{1,3}(\d{1,7})"')


def recognises(source: Input) -> bool:
    return source.head.startswith(b"PK\x03\x04")


def read(source: Input, options: ReadOptions) -> Iterator[Trace | str]:
    sheets, found, notes = sheets_of(source), {}, []
    kinds = []
    for title, grid in sheets.items():
        try:
            found[title] = table.unlabelled_traces(grid, options)
        except (AmbiguousTable, Stopped):
            raise
        except MsevoError as error:
            notes.append(f"the sheet '{title}' was left out, as {error}")
            kinds += [error.kind] if isinstance(error, OtherTable) else []
            if len(sheets) == 1:
                raise
    if notes and not found:
        raise OtherTable(notes[0], kinds[0]) if kinds else MsevoError(notes[0])
    for title, traces in found.items():
        yield from (
            dataclasses.replace(trace, name=f"{title}: {trace.name}")
            if len(found) > 1 and isinstance(trace, Trace)
            else trace
            for trace in traces
        )
    yield from notes


def sheets_of(source: Input, *, fill_merged: bool = False, percents: bool = False) -> dict[str, CellGrid]:
    """Those that are not empty. A formula gives its last value.

    With `fill_merged`, a cell that is merged over several rows gives its value to each. With `percents`, one
    that shows 0.5% is that, and not 0.005.
    """
    import openpyxl  # slow to import

    content = io.BytesIO(source.whole())
    try:
        _check_archive(archive := zipfile.ZipFile(content))
        sheets, cells = {}, 0
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions, which do not matter here
            for sheet in openpyxl.load_workbook(content, read_only=True, data_only=True).worksheets:
                sheet.reset_dimensions()  # type: ignore[attr-defined, unused-ignore]
                rows = []
                shown = (list(map(_as_shown, row)) for row in sheet.iter_rows())
                for row in shown if percents else sheet.iter_rows(values_only=True):
                    cells += len(row) + 1
                    limits.check_points(cells / 2)
                    texts = ("" if cell is None else " ".join(str(cell).split()) for cell in row)
                    rows.append(list(map(to_half_width, texts)))
                    source.tick()
                if fill_merged:
                    _fill_merged(rows, archive.read(sheet._worksheet_path), source)  # type: ignore[attr-defined, unused-ignore]
                if any(map(any, rows)):
                    sheets[sheet.title] = CellGrid.of_sheet(rows, source.tick)
    except MsevoError:
        raise
    except Exception as error:  # openpyxl lets through whatever zip and XML raise
        raise MsevoError("it is a workbook that is damaged or cut short.") from error
    return sheets


def _as_shown(cell: Any) -> Any:
    # A sign in quotes or after a backslash is only text, and does not scale the value.
    if isinstance(cell.value, int | float) and "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format):
        return f"{100.0 * cell.value:.12g}%"
    return cell.value


def _fill_merged(rows: list[list[str]], sheet: bytes, source: Input) -> None:
    from openpyxl.utils import column_index_from_string

    for letters, first, last in _MERGED.findall(sheet):
        column = column_index_from_string(letters.decode()) - 1
        merged = rows[int(first) - 1 : int(last)]
        value = merged[0][column : column + 1] if merged else []
        for row in merged[1:]:
            if any(row) and value:
                row[: column + 1] = [*(row + [""] * column)[:column], *value]
        source.tick()


def _check_archive(archive: zipfile.ZipFile) -> None:
    parts = archive.infolist()
    if not any(part.filename.startswith("xl/") for part in parts):
        raise MsevoError("it is a zip archive, not an .xlsx workbook; unpack it, or save it as .xlsx or CSV.")
    if sum(part.file_size for part in parts) > limits.WHOLE_BYTES:
        raise limits.too_large(limits.WHOLE_BYTES)
    for part in parts:
        if part.filename.endswith((".xml", ".rels")) and b"<!ENTITY" in archive.read(part).replace(
            b"\0", b""
        ):
            raise MsevoError(
                "it declares XML entities, which Excel never does, and which msevo does not expand."
            )
