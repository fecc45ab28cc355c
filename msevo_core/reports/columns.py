"""One declaration of a column serves the window, the terminal, the PDF, text files, workbooks and JSON."""

import dataclasses
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Generic, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from msevo_core.formatting import MISSING, fixed, plain, titled, with_error
from msevo_core.reports.tables import Cell, Table, cell_of

Row = TypeVar("Row")
Format = Callable[[Any], str]

DOUBT_MARK = "▲"


def decimals(count: int) -> Format:
    return lambda value: fixed(value, count)


def digits(count: int) -> Format:
    return lambda value: plain(float(f"{value:.{count}g}"), max(count, 7))


@dataclass(frozen=True, eq=False)
class Column(Generic[Row]):
    key: str
    """In JSON and in files. Programs read it, so it never changes."""
    label: str = ""
    """For people. A column without one is only for programs."""
    of: Callable[[Row], Any] | NDArray[Any] | None = None
    """Its value in a row; by default, the attribute `key`. An array has the values of the rows 0, 1, 2…"""
    unit: str = ""
    format: Format = plain
    help: str = ""
    error: Callable[[Row], Any] | None = None
    """The standard error, which programs get in a column of its own."""
    text: Callable[[Row], str] | None = None
    """For people, where the value alone does not say enough."""
    doubt: Callable[[Row], str] | None = None
    """Why a row's value is not to be relied on. People see a mark beside it."""
    heading: str = ""
    """In files, where that is not the key."""

    @property
    def title(self) -> str:
        return titled(self.label, self.unit)

    def value(self, row: Row) -> Any:
        if isinstance(self.of, np.ndarray):
            return _plain(self.of[row])  # type: ignore[call-overload]
        return _plain(self.of(row) if self.of else getattr(row, self.key))

    def error_in(self, row: Row) -> float | None:
        return _plain(self.error(row)) if self.error else None

    def shown(self, row: Row) -> str:
        if self.text:
            return self.text(row) or ""
        if (value := self.value(row)) is None:
            return MISSING
        if isinstance(cell := cell_of(value), str | None):
            return cell or ""
        return with_error(value, self.error_in(row)) if self.error else self.format(value)

    def within(self, part_of: Callable[[Any], Row | None]) -> "Column[Any]":
        """The same column, for rows that hold one of its own. Where they hold none, it has no value."""

        def through(read: Callable[[Row], Any] | None) -> Any:
            return read and (lambda row: None if (part := part_of(row)) is None else read(part))

        reads = {name: through(getattr(self, name)) for name in ("error", "text", "doubt")}
        return dataclasses.replace(self, of=through(self.value), **reads)

    def for_programs(self) -> Iterator["Column[Row]"]:
        yield self
        if self.error:
            yield Column(
                f"{self.key}_error",
                "",
                self.error,
                self.unit,
                heading=self.heading and f"{self.heading} error",
            )


@dataclass(frozen=True, eq=False)
class Listing(Generic[Row]):
    """Rows of any kind, under their columns."""

    name: str
    columns: Sequence[Column[Row]]
    rows: Sequence[Row]

    def only(self, *keys: str) -> Self:
        """In this order. A key that it lacks is passed over."""
        by_key = {column.key: column for column in self.columns}
        return dataclasses.replace(self, columns=[by_key[key] for key in keys if key in by_key])

    def without(self, *keys: str) -> Self:
        return dataclasses.replace(
            self, columns=[column for column in self.columns if column.key not in keys]
        )

    def for_people(self) -> Self:
        return dataclasses.replace(self, columns=[column for column in self.columns if column.label])

    def records(self) -> list[dict[str, Any]]:
        """For JSON."""
        columns = self._for_programs()
        return [{column.key: column.value(row) for column in columns} for row in self.rows]

    def table(self) -> Table:
        """For files, at full precision."""
        columns = self._for_programs()
        rows = ([cell_of(column.value(row)) for column in columns] for row in self.rows)
        units = {column.key: column.unit for column in columns if not column.heading}
        return Table(self.name, [column.heading or column.key for column in columns], rows, units)

    def printed(self, name: str = "", in_print: int | None = None) -> Table:
        """For the terminal and the PDF."""
        columns = self.for_people().columns

        def cell(column: Column[Row], row: Row) -> Cell:
            return column.shown(row) + (f" {DOUBT_MARK}" if column.doubt and column.doubt(row) else "")

        rows = ([cell(column, row) for column in columns] for row in self.rows)
        return Table(name, [column.title for column in columns], rows, in_print=in_print)

    def _for_programs(self) -> list[Column[Row]]:
        return [part for column in self.columns for part in column.for_programs()]


def _plain(value: Any) -> Any:
    """As JSON can hold it."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return list(map(_plain, value))
    return None if isinstance(value, float) and not math.isfinite(value) else value
