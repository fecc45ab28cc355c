"""What a table's cells show, and what typing or a click in them does."""

import functools
import html
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from PySide6.QtCore import (
    QLocale,
)
from PySide6.QtGui import QColor, QIcon

from msevo_app.theme import Theme
from msevo_core import MsevoError
from msevo_core.arrays import Floats
from msevo_core.formatting import plain, with_error
from msevo_core.reports import tables
from msevo_core.reports.columns import Column


@dataclass(frozen=True, slots=True)
class Cell:
    text: str = ""
    value: float | None = None
    error: float | None = None
    decoration: QIcon | QColor | None = None
    tip: str = ""
    typed: Callable[[float | None], None] | None = None
    """Makes the cell editable. Given the number, or None if the cell was emptied."""
    worded: Callable[[str], None] | None = None
    """Makes the cell editable as text."""
    pressed: Callable[[], None] | None = None
    """Makes the cell a button."""

    @property
    def editable(self) -> bool:
        return self.typed is not None or self.worded is not None

    @classmethod
    def number(cls, value: float | None, error: float | None = None) -> "Cell":
        return cls(with_error(value, error), value, error)

    @classmethod
    def of(cls, content: tables.Cell, digits: int) -> "Cell":
        return cls(content) if isinstance(content, str) else cls(plain(content, digits), content)

    @classmethod
    def of_column(cls, column: Column[Any], row: Any, theme: Theme) -> "Cell":
        value, doubt = column.value(row), column.doubt(row) if column.doubt else ""
        number = value if isinstance(value, int | float) and not isinstance(value, bool) else None
        sign = theme.icon("alert", theme.colours.warning) if doubt else None
        tip = (doubt or column.help) and f"<p>{html.escape(doubt or column.help)}</p>".replace("\n", "<br>")
        return cls(column.shown(row), number, column.error_in(row), sign, tip)

    @classmethod
    def entry(cls, value: float | None, typed: Callable[[float | None], None], tip: str) -> "Cell":
        return cls("" if value is None else plain(value, 6), value, tip=tip, typed=typed)


class LazyRows(Sequence[Sequence[Cell]]):
    """Rows that are made only when they are looked at, for tables of many thousands."""

    def __init__(
        self,
        count: int,
        row: Callable[[int], Sequence[Cell]],
        values: Callable[[int], Floats] | None = None,
        quick: Sequence[int] = (),
    ) -> None:
        """`values` gives a column's numbers, by which it then sorts without making its rows.

        For the columns in `quick` that takes no time, so they are made wide enough for their largest.
        """
        self.values, self.quick = values, quick
        self._indices, self._row = range(count), functools.lru_cache(maxsize=256)(row)

    def __len__(self) -> int:
        return len(self._indices)

    def __getitem__(self, index: Any) -> Any:
        chosen = self._indices[index]
        return [self._row(number) for number in chosen] if isinstance(chosen, range) else self._row(chosen)


def typed_number(text: str) -> float | None:
    """A comma is a decimal mark. Where it could be this desktop's thousands separator, it is refused."""
    text = text.strip().replace("−", "-")
    grouping = QLocale.system().decimalPoint() != "," and len(text.rpartition(",")[2]) == 3
    try:
        return (
            float(text if grouping and not text.lstrip("-").startswith("0") else text.replace(",", "."))
            if text
            else None
        )
    except ValueError:
        raise MsevoError(f"'{text}' is not a number; write it like 1234.5.") from None
