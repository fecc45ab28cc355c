"""A diode array's text export: a row for each time, and a column for each wavelength."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from msevo_core.arrays import Floats
from msevo_core.data import Trace
from msevo_core.errors import MsevoError
from msevo_core.readers.options import ReadOptions
from msevo_core.readers.tables import numbers
from msevo_core.readers.tables.grid import CellGrid
from msevo_core.settings import AUTO

_TELLING_COLUMNS = 6


@dataclass(frozen=True)
class Field:
    """As written. `signal` has a column for each of the `wavelengths`."""

    times: Floats
    wavelengths: Floats
    signal: Floats
    mark: str

    def traces(self, y_unit: str, per_minute: float = 1.0) -> list[Trace]:
        return [
            Trace(self.times / per_minute, y, f"{wavelength:.7g} nm", "min", y_unit)
            for wavelength, y in zip(self.wavelengths.tolist(), self.signal.T, strict=True)
        ]


def field_in(
    grid: CellGrid, start: int, options: ReadOptions, *, stop: int | None = None, first: int = 1
) -> Field:
    """At `start` is the row of wavelengths, of which the first is in the column `first`, from 0."""
    grid.check_size(span := range(start, len(grid.lines) if stop is None else stop))
    mark = options.decimal
    if mark == AUTO:
        telling = (cells[:_TELLING_COLUMNS] for _, cells in grid.rows(span))
        mark = numbers.decimal_mark(telling, grid.delimiter)
    rows = grid.rows(span)
    top, headings = next(rows, (start + 1, []))
    wavelengths = _values(headings[first:], mark, top)
    if not (wavelengths.size and (wavelengths > 0.0).all()):
        raise MsevoError(f"line {top} should hold the wavelengths.")
    values = []
    # Empower has a line with only this word under the wavelengths.
    for line, cells in itertools.dropwhile(lambda row: row[1] == ["Time"], rows):
        if len(cells) != len(headings):
            raise MsevoError(
                f"line {line} should hold {len(headings)} values but has {len(cells)}, "
                "so it is cut short or edited."
            )
        values.append(_values([cells[0], *cells[first:]], mark, line))
    if not values:
        raise MsevoError("it has no spectra under its wavelengths, so it is cut short.")
    table = np.array(values)
    return Field(table[:, 0], wavelengths, table[:, 1:], mark)


def _values(cells: Sequence[str], mark: str, line: int) -> Floats:
    return numbers.values_of(cells, mark, [line] * len(cells))
