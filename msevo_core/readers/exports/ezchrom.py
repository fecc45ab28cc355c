"""The ASCII export of EZChrom and Shimadzu's CLASS-VP: a header, then each channel's values in turn."""

import math
import re
from collections.abc import Iterator

import numpy as np

from msevo_core.data import Trace
from msevo_core.errors import MsevoError
from msevo_core.readers import limits, units
from msevo_core.readers.inputs import Input
from msevo_core.readers.options import ReadOptions
from msevo_core.readers.spectra.peak_lists import number_on
from msevo_core.readers.tables import numbers
from msevo_core.readers.tables.grid import CellGrid, Row

_COUNTS = re.compile(r'(?:^|[\r\n]) ?"?Total Data Points:"? *([\t,;|])')
_HEADER_LINES = 200
_ROUNDING = 1e-3
"""The multiplier that makes minutes of seconds is written as 0.016667."""


def recognises(source: Input) -> bool:
    text = source.head_text
    return _COUNTS.search(text) is not None and "Sampling Rate:" in text and "Axis Multiplier:" in text


def read(source: Input, options: ReadOptions) -> Iterator[Trace]:
    lines = source.lines()
    delimiter = found[1] if (found := _COUNTS.search(source.head_text)) else "\t"
    top = CellGrid(lines, delimiter).rows(range(min(len(lines), _HEADER_LINES)))
    header = {cells[0][:-1]: (line, cells[1:]) for line, cells in top if cells[0].endswith(":")}
    counts = _counts(header)
    rates, x_factors, y_factors = (
        _factors(header, key, len(counts))
        for key in ("Sampling Rate", "X Axis Multiplier", "Y Axis Multiplier")
    )
    x_titles, y_titles = (_cells(header, key, len(counts))[1] for key in ("X Axis Title", "Y Axis Title"))
    mark = "comma" if "," in header["Sampling Rate"][1][0] else "point"
    padding = f'{delimiter}" '
    places = [
        k for k in range(max(line for line, _ in header.values()), len(lines)) if lines[k].strip(padding)
    ]
    limits.check_count("it", sum(counts), len(places))
    start = 0
    for channel, count in enumerate(counts):
        source.tick()
        indices, start = places[start : start + count], start + count
        y = numbers.values_of([lines[k].strip(padding) for k in indices], mark, [k + 1 for k in indices])
        _check_axis(x_titles[channel], x_factors[channel])
        with np.errstate(all="ignore"):
            x, y = np.arange(count) / rates[channel] / 60.0, y * y_factors[channel]
        if count:
            yield Trace(x, y, f"channel {channel + 1}", "min", y_titles[channel])


def _cells(header: dict[str, Row], key: str, channels: int | None = None) -> Row:
    if key not in header:
        raise MsevoError(f"its header lacks {key}, so it is cut short or edited.")
    line, cells = header[key]
    cells = cells[:-1] if cells[-1:] in (["Hz"], ["Pts."]) else cells
    if not cells or len(cells) != (channels or len(cells)):
        raise MsevoError(f"line {line} should hold one value for each channel.")
    return line, cells


def _counts(header: dict[str, Row]) -> list[int]:
    line, cells = _cells(header, "Total Data Points")
    if not all(cell.isdecimal() for cell in cells):
        raise MsevoError(f"line {line} should hold each channel's number of points.")
    counts = [int(number_on(line, cell)) for cell in cells]
    limits.check_points(max(counts))
    limits.check_cells(len(counts), sum(counts))
    return counts


def _factors(header: dict[str, Row], key: str, channels: int) -> list[float]:
    line, cells = _cells(header, key, channels)
    factors = [number_on(line, cell) for cell in cells]
    if min(factors) <= 0.0:
        raise MsevoError(f"its {key} on line {line} should be above zero.")
    return factors


def _check_axis(title: str, factor: float) -> None:
    """The multiplier only turns seconds into the title's unit, so the rate alone gives exact times."""
    unit, per_minute = units.x_unit(f"({title})")
    if unit != "min" or not math.isclose(60.0 * factor, per_minute, rel_tol=_ROUNDING):
        raise MsevoError(
            f"its X Axis Multiplier of {factor:g} does not turn seconds into '{title[:30]}', "
            "so its times are in doubt."
        )
