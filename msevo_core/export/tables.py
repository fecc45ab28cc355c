"""Writing tables as CSV, TSV or an Excel workbook."""

import csv
import io
import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from msevo_core.errors import MsevoError
from msevo_core.files import replacing

Cell = str | float | int | None

_DELIMITERS = {".csv": ",", ".tsv": "\t", ".txt": "\t"}
SUFFIXES = (*_DELIMITERS, ".xlsx")
_EXCEL_ROWS, _EXCEL_COLUMNS = 1_048_576, 16_384


@dataclass(frozen=True)
class Table:
    name: str
    columns: Sequence[str]
    rows: Iterable[Sequence[Cell]]


def titled(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name


def leaves(plain: Any, name: str) -> Iterator[tuple[str, Cell]]:
    """Nested settings as rows of a dotted name and a value."""
    if isinstance(plain, dict | list):
        for key, item in plain.items() if isinstance(plain, dict) else enumerate(plain, 1):
            yield from leaves(item, f"{name}.{key}")
    else:
        yield name, str(plain).lower() if isinstance(plain, bool) else plain


def nullable(values: NDArray[Any]) -> list[Any]:
    """As nested lists, with None for NaN, which JSON cannot hold."""
    return np.where(np.isfinite(values), values.astype(object), np.array(None)).tolist()


def check_suffix(path: Path, suffixes: Sequence[str] = SUFFIXES) -> None:
    if path.suffix.lower() not in suffixes:
        raise MsevoError(f"{path.name} cannot be written: its name must end in one of {', '.join(suffixes)}.")


def write_tables(path: Path, tables: Sequence[Table]) -> None:
    """A workbook gets a sheet for each. A text file holds only the first."""
    check_suffix(path)
    if path.suffix.lower() == ".xlsx":
        content = _workbook(tables)
    else:
        # The byte-order mark is what tells Excel that the file is UTF-8.
        content = as_text(tables[0], _DELIMITERS[path.suffix.lower()]).encode("utf-8-sig", errors="replace")
    with replacing(path) as temporary:
        temporary.write_bytes(content)


def as_text(table: Table, delimiter: str, decimal_mark: str = ".") -> str:
    text = io.StringIO()
    rows = itertools.chain([table.columns], table.rows)
    csv.writer(text, delimiter=delimiter).writerows(
        [_written(cell, decimal_mark) for cell in row] for row in rows
    )
    return text.getvalue()


def _written(cell: Cell, decimal_mark: str) -> str:
    if isinstance(cell, str):
        # A spreadsheet would run text that starts like a formula.
        return f"'{cell}" if cell.lstrip().startswith(("=", "+", "-", "@")) else cell
    return str(cell).replace(".", decimal_mark) if cell is not None and math.isfinite(cell) else ""


def _workbook(tables: Sequence[Table]) -> bytes:
    import xlsxwriter  # slow to import, and seldom needed

    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        bold = book.add_format({"bold": True, "bottom": 1})
        for table in tables:
            if len(table.columns) > _EXCEL_COLUMNS:
                table = Table(
                    table.name, ["This table has more columns than Excel allows; export it as CSV."], ()
                )
            rows = iter(table.rows)
            for part in itertools.count(1):
                sheet = book.add_worksheet(table.name if part == 1 else f"{table.name} {part}")
                sheet.freeze_panes(1, 0)
                for column, heading in enumerate(table.columns):
                    sheet.write_string(0, column, heading, bold)
                    sheet.set_column(column, column, max(len(heading) + 2, 24 if column == 0 else 13))
                row = 0
                for row, cells in enumerate(itertools.islice(rows, _EXCEL_ROWS - 1), 1):
                    for column, cell in enumerate(cells):
                        if isinstance(cell, str):
                            sheet.write_string(row, column, cell.encode(errors="replace").decode())
                        elif cell is not None and math.isfinite(cell):
                            sheet.write_number(row, column, cell)
                if row < _EXCEL_ROWS - 1:
                    break
    return content.getvalue()
