"""Tables, and their form as CSV or TSV."""

import csv
import io
import itertools
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from msevo_core.errors import MsevoError
from msevo_core.files import replacing
from msevo_core.formatting import plain

Cell = str | float | int | None

DELIMITERS = {".csv": ",", ".tsv": "\t", ".txt": "\t"}


@dataclass(frozen=True)
class Table:
    name: str
    columns: Sequence[str]
    rows: Iterable[Sequence[Cell]]
    units: Mapping[str, str] = field(default_factory=dict)
    """By column, for a workbook's headings. Those of a CSV file stay bare, because programs read them."""

    in_print: int | None = None
    """If it can run to many pages: so many of its first rows go into a PDF."""

    def texts(self) -> Iterator[list[str]]:
        """The rows, for people."""
        return ([cell if isinstance(cell, str) else plain(cell) for cell in row] for row in self.rows)


def cell_of(value: Any) -> Cell:
    """Of a value in a JSON record."""
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    return " ".join(map(str, value)) or None if isinstance(value, list) else value


def leaves(plain: Any, name: str) -> Iterator[tuple[str, Cell]]:
    """Nested values as rows of a dotted name and a value."""
    if isinstance(plain, dict | list):
        for key, item in plain.items() if isinstance(plain, dict) else enumerate(plain, 1):
            yield from leaves(item, f"{name}.{key}")
    else:
        yield name, str(plain).lower() if isinstance(plain, bool) else plain


def nullable(values: NDArray[Any]) -> list[Any]:
    """As nested lists, with None for NaN, which JSON cannot hold."""
    return np.where(np.isfinite(values), values.astype(object), np.array(None)).tolist()


def check_suffix(path: Path, suffixes: Sequence[str]) -> None:
    if path.suffix.lower() not in suffixes:
        raise MsevoError(f"{path.name} cannot be written: its name must end in one of {', '.join(suffixes)}.")


def write_table(path: Path, table: Table) -> None:
    check_suffix(path, list(DELIMITERS))
    # The byte-order mark is what tells Excel that the file is UTF-8.
    content = as_text(table, DELIMITERS[path.suffix.lower()]).encode("utf-8-sig", errors="replace")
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
